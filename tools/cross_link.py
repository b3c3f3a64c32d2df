"""Link every runtime and a kernel for Windows and macOS with zig, by the commands that would run there.

NumPy's library and headers are those of its wheel for each system, so this needs a package index. Python's
headers are this machine's, under a small configuration for the other system, and the import library for
Windows is made from this Python's names. It shows that the C compiles and that every name resolves. Nothing
is run, and it does not optimise, which takes most of a compiler's time.
"""

import argparse
import ctypes
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy

import tbcompile
from tbcompile import codegen
from tbcompile.build import cache_folder, compiler, modules
from tbcompile.build.target import Target
from tbcompile.codegen.headers import headers
from tbcompile.engines import compiled
from tbcompile.engines.gradients import tape

ZIG = (sys.executable, "-m", "ziglang")
# The system, the machine, the tag of NumPy's wheel, the level of processor, and its lanes.
SYSTEMS = {
    "windows": ("win32", "x86_64", "win_amd64", "avx2", 4),
    "macos": ("darwin", "aarch64", "macosx_14_0_arm64", "native", 2),
    "macos-intel": ("darwin", "x86_64", "macosx_14_0_x86_64", "avx2", 4),
}
UNOPTIMISED = ("-Xclang", "-disable-llvm-passes")  # -O0 would make zig build other C libraries, for debugging
MAGIC = {"win32": b"MZ", "darwin": b"\xcf\xfa\xed\xfe"}
COMMON_CONFIGURATION = """
#define SIZEOF_SHORT 2
#define SIZEOF_INT 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T SIZEOF_VOID_P
#define HAVE_WCHAR_H 1
#define HAVE_STDDEF_H 1
#define HAVE_ERRNO_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_SSIZE_T 1
#include <stdio.h>
#include <sys/types.h>
"""
CONFIGURATIONS = {
    "win32": """
#include <io.h>
#define MS_WINDOWS
#define MS_WIN32
#define NT_THREADS
#define Py_ENABLE_SHARED 1
#define HAVE_DECLSPEC_DLL
#define SIZEOF_LONG 4
#define SIZEOF_WCHAR_T 2
#ifdef MS_WIN64
#define SIZEOF_VOID_P 8
#else
#define SIZEOF_VOID_P 4
#endif
""",
    "darwin": """
#define HAVE_UNISTD_H 1
#define HAVE_PTHREAD_H 1
#define SIZEOF_LONG 8
#define SIZEOF_WCHAR_T 4
#define SIZEOF_VOID_P 8
""",
}


def recipes(lanes):
    """What the engines would build for each .pyx file and for one model, by label."""
    asked, model = {}, tbcompile.load("starter")
    with mock.patch.object(modules, "_built_and_imported", lambda recipe: recipe):
        for file in sorted(Path(compiled.__file__).parent.rglob("*.pyx")):
            recipe = compiled._runtime(file.stem, 1)
            # The random engines take one run at a time.
            asked[file.stem] = recipe if recipe.numpy_random else compiled._runtime(file.stem, lanes)
        asked["kernel"] = compiled.compiled(model._program).kernel(lanes)
        asked["tape"], layout = tape.player(), compiled.compiled(model._program).layout
        source = codegen.adjoint_source(
            layout, {own.given for own in model._program.parameters.values()}, True
        )
        asked["adjoint kernel"] = modules.load_module(source, includes=headers(), defines={"LANES": lanes})
    return asked


def numpy_for(tag):
    """The folder of the package, from the wheel of this release for another system."""
    folder = cache_folder() / "cross-link" / f"{numpy.__version__}-{tag}"
    if not folder.exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
        with tempfile.TemporaryDirectory() as whole:
            subprocess.run([*pip, "--platform", tag, "-t", whole, f"numpy=={numpy.__version__}"], check=True)
            for part in ("_core/include", "random/lib"):
                shutil.copytree(Path(whole, "numpy", part), folder / part)
    return folder


def python_for(system, folder):
    """The headers' folder and the import library."""
    headers = shutil.copytree(sysconfig.get_path("include"), folder / "include")
    (headers / "pyconfig.h").write_text(CONFIGURATIONS[system] + COMMON_CONFIGURATION)
    library = folder / f"python3{sys.version_info.minor}.lib"
    if system == "win32":
        text = "".join(file.read_text("utf-8") for file in headers.rglob("*.h"))
        names = {name for name in re.findall(r"\b_?Py\w+", text) if hasattr(ctypes.pythonapi, name)}
        (folder / "python.def").write_text("\n".join([f"LIBRARY {library.stem}.dll", "EXPORTS", *names]))
        command = [*ZIG, "dlltool", "-m", "i386:x86-64", "-d", folder / "python.def", "-l", library]
        subprocess.run(command, check=True)
    return headers, library


def fault_of(recipe):
    try:
        library = recipe.build()
    except tbcompile.RunError as error:
        return str(error)
    if not library.startswith(MAGIC[recipe.target.system]):
        return "it is a library for another system"
    if f"PyInit_{recipe.module_name}".encode() not in library:
        return "it has no entry point"
    if recipe.target.system == "darwin":  # where any missing name is left for the loader to find
        return unresolved(library)
    return None


def unresolved(library):
    """The names that a Mach-O library leaves open, and that neither Python nor the C library has."""
    words, at = numpy.frombuffer(library, "<u4", len(library) // 4), 8
    while words[at] != 2:  # the command that describes the symbol table
        at += int(words[at + 1]) // 4
    table, count, texts = map(int, words[at + 2 : at + 5])
    symbol = numpy.dtype(
        [("name", "<u4"), ("kind", "u1"), ("", "u1"), ("", "u1"), ("home", "u1"), ("", "<u8")]
    )
    symbols = numpy.frombuffer(library, symbol, count, table)
    is_open = (symbols["kind"] == 1) & numpy.isin(symbols["home"], (0, 0xFE))  # undefined, and in no library
    starts = texts + symbols["name"][is_open]
    names = [library[start + 1 : library.index(0, start)].decode() for start in starts]
    missing = [name for name in names if not hasattr(ctypes.pythonapi, name)]
    return f"nothing defines {', '.join(missing)}" if missing else None if names else "it imports nothing"


def link_for(name):
    system, machine, tag, cpu, lanes = SYSTEMS[name]
    zig = compiler.Compiler((*ZIG, "cc"), "zig")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        headers, library = python_for(system, Path(folder))
        target = Target(system, machine, (headers,), library, numpy_for(tag))
        asked = {
            label: replace(recipe, compiler=zig, target=target, cpu=cpu, flags=[*recipe.flags, *UNOPTIMISED])
            for label, recipe in recipes(lanes).items()
        }
        with mock.patch("tbcompile.build.recipe.compilers", list):  # no other compiler may stand in
            return dict(zip(asked, pool.map(fault_of, asked.values()), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("systems", nargs="*", help=f"of {', '.join(SYSTEMS)}; by default the first two")
    failures = 0
    for name in parser.parse_args().systems or list(SYSTEMS)[:2]:
        began = time.monotonic()
        faults = link_for(name)
        linked = ", ".join(label for label, fault in faults.items() if not fault)
        print(f"{name}: linked {linked or 'nothing'} in {time.monotonic() - began:.0f} s", flush=True)
        for label, fault in faults.items():
            if fault:
                failures += 1
                print(f"{name}: {label} FAILED: {fault}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
