"""From the intermediate representation to Cython text."""

import hashlib
from collections.abc import Set
from functools import cache
from pathlib import Path

from tbcompile.ir.layout import Layout
from tbcompile.ir.nodes import Array

_FOLDER = Path(__file__).parent


def kernel_source(layout: Layout) -> str:
    from tbcompile.codegen.emit import emit_kernel  # imports sympy, which a cached run does without

    return emit_kernel(layout)


def partials_source(layout: Layout) -> str:
    from tbcompile.codegen.partials import emit_partials

    return emit_partials(layout)


def adjoint_source(layout: Layout, varying: Set[Array], times_vary: bool) -> str:
    from tbcompile.codegen.adjoint import emit_adjoint

    return emit_adjoint(layout, varying, times_vary)


@cache
def generator_version() -> str:
    """Changes whenever the same layout might give different text."""
    files = [*_FOLDER.glob("*.py"), *_FOLDER.glob("templates/*"), *(_FOLDER.parent / "ir").glob("*.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()
