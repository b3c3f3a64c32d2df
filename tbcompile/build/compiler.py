"""Finding a C compiler, and the flags that it is given."""

import importlib.util
import os
import platform
import shlex
import shutil
import sys
from dataclasses import dataclass

from tbcompile.errors import Code, Diagnostic, RunError, option_error

HOW_TO_GET_A_COMPILER = (
    "Run `pip install ziglang` (tbcompile's `compiler` extra), which needs no administrator. Or install "
    "the system's: `apt install gcc libc6-dev`, `dnf install gcc`, or `xcode-select --install` on macOS."
)


@dataclass(frozen=True)
class Compiler:
    """A command that takes gcc's arguments, and a text that changes when that compiler does."""

    command: tuple[str, ...]
    identity: str


def find_compiler() -> Compiler:
    """$CC if it is set, else the system's compiler, else the one in the ziglang package."""
    if chosen := _words_of("CC"):
        if compiler := _on_path(*chosen):
            return compiler
        raise _no_compiler(f"CC names '{chosen[0]}', which is not a program", "Correct or unset CC. ")
    for name in ("cc", "gcc", "clang"):
        if compiler := _on_path(name):
            return compiler
    if importlib.util.find_spec("ziglang"):
        from importlib.metadata import version

        return Compiler((sys.executable, "-m", "ziglang", "cc"), f"ziglang {version('ziglang')}")
    raise _no_compiler("no C compiler was found, and one is needed to build a model")


def compiler_flags() -> list[str]:
    """The flags of every build. None of them lets the compiler change a floating-point result."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64", "i386", "i686")
    return [
        "-O2",
        "-march=native" if is_x86 else "-mcpu=native",
        "-fpeel-loops",  # unrolls loops over a few levels; clang does that unasked, and ignores the flag
        "-ffp-contract=off",
        "-fno-math-errno",
        "-Wno-psabi",
        "-g0",
        "-pipe",
        "-fPIC",
        "-fvisibility=hidden",
        "-DNDEBUG",
        "-DCYTHON_CLINE_IN_TRACEBACK=0",
        "-DCYTHON_COMPRESS_STRINGS=0",
        "-shared",
        *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []),
        *_extra_flags(),
    ]


def _extra_flags() -> list[str]:
    flags = _words_of("TBCOMPILE_CFLAGS")
    if unsafe := {"-ffast-math", "-Ofast", "-ffinite-math-only", "-funsafe-math-optimizations"} & set(flags):
        message = f"TBCOMPILE_CFLAGS holds {min(unsafe)}, which would change results and hide invalid rates"
        raise option_error(message, "Remove that flag.")
    return flags


def _words_of(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""), posix=os.name == "posix")
    except ValueError as error:
        raise option_error(f"cannot read {variable}: {error}", f"Correct or unset {variable}.") from None


def _on_path(name: str, *arguments: str) -> Compiler | None:
    executable = shutil.which(name)
    if executable is None:
        return None
    # The file stands for the version: asking the compiler would slow every cached run.
    status = os.stat(executable)
    identity = f"{os.path.realpath(executable)} {status.st_size} {int(status.st_mtime)} {arguments}"
    return Compiler((os.path.abspath(executable), *arguments), identity)


def _no_compiler(message: str, first_step: str = "") -> RunError:
    return RunError(Diagnostic(Code.NO_COMPILER, message, first_step + HOW_TO_GET_A_COMPILER))
