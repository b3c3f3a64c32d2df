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

_loaded: dict[str, ModuleType] = {}
_locks: dict[str, Lock] = {}


def load_module(
    source: str,
    *,
    includes: Mapping[str, str] = MappingProxyType({}),
    defines: Mapping[str, int] = MappingProxyType({}),
    numpy_random: bool = False,
) -> ModuleType:
    """The extension module compiled from the .pyx text `source`.

    `includes` maps file names to texts that are placed beside the source, `defines` are C macros, and
    `numpy_random` makes NumPy's C library of distributions available. Threads may build different
    modules at the same time.
    """
    macros = [f"-D{name}={value:d}" for name, value in sorted(defines.items())]
    recipe = Recipe(source, includes, find_compiler(), [*compiler_flags(), *macros], numpy_random)
    with _locks.setdefault(recipe.name, Lock()):
        if recipe.name not in _loaded:
            path = cached_file(recipe.name, importlib.machinery.EXTENSION_SUFFIXES[-1], recipe.build)
            _loaded[recipe.name] = _import(recipe.name, path)
        return _loaded[recipe.name]


def _import(name: str, path: Path) -> ModuleType:
    loader = importlib.machinery.ExtensionFileLoader(name, str(path))
    spec = importlib.machinery.ModuleSpec(name, loader, origin=str(path))
    try:
        module = importlib.util.module_from_spec(spec)
        loader.exec_module(module)
    except ImportError as error:
        remedy = "If this disk forbids running programs (noexec), set TBCOMPILE_CACHE to a folder on another."
        raise RunError(Diagnostic(Code.BUILD, f"cannot load a compiled module: {error}", remedy)) from error
    return module
