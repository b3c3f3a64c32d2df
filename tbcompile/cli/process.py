"""Changes to the whole process, made only when it is the command's own and not a caller's."""

import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class _WithoutDask(PathFinder):
    """Where xarray finds dask it imports it, with much of SciPy, only to ask whether an array is dask's.

    None in `sys.modules` would not do: later releases of xarray take any entry there for dask itself.
    """

    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return None if fullname in ("dask", "distributed") else super().find_spec(fullname, path, target)


def begin() -> None:
    gc.disable()  # imports make many objects and no garbage, and searching them takes a fifth of a short run
    atexit.register(gc.freeze)  # as does searching them on the way out
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        # A file or a pipe would get the system's code page, which cannot hold every label.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def prepare_for(options: Mapping[str, Any]) -> None:
    """Import what a command with these options needs, and then let garbage be collected again."""
    if options.get("cluster") is None:
        sys.meta_path[:] = [_WithoutDask if finder is PathFinder else finder for finder in sys.meta_path]
    if "spec" in options:
        importlib.import_module("tbcompile.model")
    gc.freeze()
    gc.enable()
