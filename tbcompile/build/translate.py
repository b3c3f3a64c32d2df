"""From .pyx to C. Cython runs in this process, since starting it costs more than a kernel does."""

import importlib
from pathlib import Path
from threading import Lock

from tbcompile.errors import Code, Diagnostic, RunError

DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    # The rest shrink the C that each module carries.
    "binding": False,
    "auto_pickle": False,
    "always_allow_keywords": False,
    "emit_code_comments": False,
}

_cython_in_use = Lock()  # its compiler has global state


def translate(source: Path) -> bytes:
    """The C for `source`, which is the same for every system."""
    with _cython_in_use:
        cython = importlib.import_module("Cython.Compiler.Main")
        options = cython.CompilationOptions(
            compiler_directives=dict(DIRECTIVES),
            include_path=[str(source.parent)],
            use_listing_file=True,
            errors_to_stderr=False,
        )
        result = cython.compile_single(str(source), options, source.stem)
    if result.num_errors or not result.c_file:
        faults = Path(result.listing_file).read_text(encoding="utf-8", errors="replace").strip()
        remedy = "This is a fault in tbcompile: please report it, with the spec."
        raise RunError(Diagnostic(Code.BUILD, f"Cython refused the generated code\n{faults[:4000]}", remedy))
    return Path(result.c_file).read_bytes()
