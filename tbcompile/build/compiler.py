"""Finding a C compiler, and the flags that it is given."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PureWindowsPath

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

    @property
    def is_zig(self) -> bool:
        return not {"zig", "ziglang", "python-zig"}.isdisjoint(self._programs())

    @property
    def is_gcc(self) -> bool:
        """As far as its name tells, which on Windows is far enough."""
        return not self.is_zig and any(name == "cc" or "gcc" in name for name in self._programs())

    def is_apple_stub(self) -> bool:
        """Without its developer tools, macOS has programs in their place that open a dialogue and fail."""
        if sys.platform != "darwin" or os.path.dirname(self.command[0]) != "/usr/bin":
            return False
        select = shutil.which("xcode-select", path=f"{os.environ.get('PATH', '')}:/usr/bin")
        return bool(select and subprocess.run([select, "--print-path"], capture_output=True).returncode)

    def _programs(self) -> list[str]:
        return [PureWindowsPath(word).stem.lower() for word in self.command]  # it reads either kind of slash


def find_compiler() -> Compiler:
    """The first of `compilers()`. Whether it works shows only when something must be built."""
    if compiler := next(compilers(), None):
        return compiler
    raise no_compiler("no C compiler was found, and one is needed to build a model")


def compilers() -> Iterator[Compiler]:
    """$CC alone if it is set. Else the system's, then the ziglang package's, which on Windows comes first."""
    if chosen := os.environ.get("CC", "").strip():
        words = [chosen] if os.path.isfile(chosen) else _words_of("CC")  # a path may hold spaces
        if PureWindowsPath(words[0]).stem.lower() in ("cl", "clang-cl"):
            raise no_compiler(f"CC names '{words[0]}', which does not take gcc's flags", "Unset CC. ")
        if words[0] == "ziglang":
            if not (compiler := _zig(*words[2 if words[1:2] == ["cc"] else 1 :])):
                raise no_compiler("CC names ziglang, which is not installed")
        elif not (compiler := _on_path(*words)):
            first_step = "Correct or unset CC; CC=ziglang chooses that package. "
            raise no_compiler(f"CC names '{words[0]}', which is not a program", first_step)
        yield compiler
        return
    for name in ("zig", "gcc", "cc", "clang") if sys.platform == "win32" else ("cc", "gcc", "clang", "zig"):
        if compiler := _zig() if name == "zig" else _on_path(name):
            yield compiler


def compiler_flags() -> list[str]:
    """The flags of every build on every system. None lets the compiler change a floating-point result."""
    return [
        "-O2",
        "-fpeel-loops",  # unrolls loops over a few levels; clang does that unasked, and ignores the flag
        "-ffp-contract=off",
        "-fno-math-errno",
        "-fsigned-char",  # as on x86-64; Linux on ARM has it unsigned
        "-Wno-psabi",
        "-g0",
        "-pipe",
        "-fvisibility=hidden",
        "-DNDEBUG",
        "-DCYTHON_CLINE_IN_TRACEBACK=0",
        "-DCYTHON_COMPRESS_STRINGS=0",
        "-shared",
        *_extra_flags(),
    ]


def _extra_flags() -> list[str]:
    flags = _words_of("TBCOMPILE_CFLAGS")
    if unsafe := {"-ffast-math", "-Ofast", "-ffinite-math-only", "-funsafe-math-optimizations"} & set(flags):
        message = f"TBCOMPILE_CFLAGS holds {min(unsafe)}, which would change results and hide invalid rates"
        raise option_error(message, "Remove that flag.")
    return flags


def _words_of(variable: str) -> list[str]:
    words = shlex.shlex(os.environ.get(variable, ""), posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":  # paths hold backslashes and apostrophes
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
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


def _zig(*arguments: str) -> Compiler | None:
    if not importlib.util.find_spec("ziglang"):
        return None
    from importlib.metadata import version

    identity = " ".join(["ziglang", version("ziglang"), *arguments])
    return Compiler((sys.executable, "-m", "ziglang", "cc", *arguments), identity)


def no_compiler(message: str, first_step: str = "") -> RunError:
    return RunError(Diagnostic(Code.NO_COMPILER, message, first_step + HOW_TO_GET_A_COMPILER))
