"""Importing a compiled module, which is built first if the cache lacks it."""

import importlib.machinery
import importlib.util
from collections.abc import Mapping
from pathlib import Path
from threading import Lock
from types import MappingProxyType, ModuleType

from tbcompile.build.cache import cached_file
from tbcompile.build.compiler import compiler_flags, find_compiler
from tbcompile.build.recipe import Recipe
from tbcompile.errors import Code, Diagnostic, RunError

_MOST_ATTEMPTS = 3
_CANNOT_LOAD = (
    "If programs may not run from this folder (by `noexec`, a virus scanner or a policy of Windows), set "
    "TBCOMPILE_CACHE to one from which they may. If memory is capped, raise the cap."
)

_loaded: dict[str, ModuleType] = {}
_locks: dict[str, Lock] = {}


def load_module(
    source: str,
    *,
    includes: Mapping[str, str] = MappingProxyType({}),
    defines: Mapping[str, int] = MappingProxyType({}),
    numpy_random: bool = False,
    vectorised: bool = False,
) -> ModuleType:
    """The extension module compiled from the .pyx text `source`.

    `includes` maps file names to texts that are placed beside the source, `defines` are C macros, and
    `numpy_random` makes NumPy's C library of distributions available. The loops of a `vectorised` module
    are turned into SIMD code, which takes longer to build. Threads may build different modules at once.
    """
    macros = [f"-D{name}={value:d}" for name, value in sorted(defines.items())]
    recipe = Recipe(source, includes, find_compiler(), [*compiler_flags(), *macros], numpy_random, vectorised)
    with _locks.setdefault(recipe.name, Lock()):
        if recipe.name not in _loaded:
            _loaded[recipe.name] = _built_and_imported(recipe)
        return _loaded[recipe.name]


def _built_and_imported(recipe: Recipe) -> ModuleType:
    attempts = 0
    while True:
        path = cached_file(recipe.name, importlib.machinery.EXTENSION_SUFFIXES[-1], recipe.build)
        try:
            return _import(recipe.module_name, path)
        except ImportError as error:
            attempts += 1  # another process may have evicted the file, and even stored it again
            if attempts == _MOST_ATTEMPTS:
                message = f"cannot load a compiled module: {error}"
                raise RunError(Diagnostic(Code.BUILD, message, _CANNOT_LOAD)) from error


def _import(name: str, path: Path) -> ModuleType:
    loader = importlib.machinery.ExtensionFileLoader(name, str(path))
    spec = importlib.machinery.ModuleSpec(name, loader, origin=str(path))
    module = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
