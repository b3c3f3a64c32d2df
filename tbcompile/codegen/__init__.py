"""From the intermediate representation to Cython text."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from tbcompile.ir.layout import Layout

_FOLDER = Path(__file__).parent


def kernel_source(layout: Layout) -> str:
    from tbcompile.codegen.emit import emit_kernel  # imports sympy, which a cached run does without

    return emit_kernel(layout)


@cache
def headers() -> dict[str, str]:
    """The files that a kernel includes, by name."""
    return {file.name: file.read_text("utf-8") for file in sorted((_FOLDER / "include").iterdir())}


@cache
def generator_version() -> str:
    """Changes whenever the same layout might give different text."""
    files = [*_FOLDER.glob("*.py"), *_FOLDER.glob("templates/*"), *(_FOLDER.parent / "ir").glob("*.py")]
    files.append(_FOLDER.parent / "spec" / "distributions.py")
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()
