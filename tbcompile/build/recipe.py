"""Everything that decides a compiled module, and the steps that make it."""

import contextlib
import functools
import importlib.metadata
import logging
import os
import platform
import sys
import sysconfig
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, run

from tbcompile.build.cache import cache_folder, cached_bytes, digest
from tbcompile.build.compiler import HOW_TO_GET_A_COMPILER, Compiler, compilers, no_compiler
from tbcompile.build.cpu import cpu_features, cpu_level
from tbcompile.build.target import Target, this_system
from tbcompile.build.translate import DIRECTIVES, translate
from tbcompile.errors import Code, Diagnostic, RunError

_NO_SPACE = "Free some disk space, or set TMPDIR to a folder that you may write to."
_NO_MEMORY = "Raise the limit on memory, or build first on a larger machine with `tbcompile compile`."
# What a compiler's output means, for the failures that are the machine's and not tbcompile's.
_KNOWN_FAILURES = {
    "No space left": (Code.WRITE, _NO_SPACE),
    "NoSpaceLeft": (Code.WRITE, _NO_SPACE),
    "quota exceeded": (Code.WRITE, _NO_SPACE),
    "File too large": (Code.WRITE, _NO_SPACE),
    "Python.h: No such": (Code.NO_COMPILER, "Install Python's headers, as by `apt install python3-dev`."),
    "'Python.h' file not": (Code.NO_COMPILER, "Install Python's headers, as by `apt install python3-dev`."),
    "xcode-select": (Code.NO_COMPILER, HOW_TO_GET_A_COMPILER),
    "xcrun: error": (Code.NO_COMPILER, HOW_TO_GET_A_COMPILER),
    "memory exhausted": (Code.LIMIT, _NO_MEMORY),
    "out of memory": (Code.LIMIT, _NO_MEMORY),
    "OutOfMemory": (Code.LIMIT, _NO_MEMORY),
}
_OTHER_FAILURE = (
    "Check CC and TBCOMPILE_CFLAGS if you set them. If the compiler builds other programs, this is a fault "
    "in tbcompile: please report it. To try another compiler, run `pip install ziglang` and set CC=ziglang."
)


@dataclass(frozen=True)
class Recipe:
    """A module's source and the way to compile it."""

    source: str
    includes: Mapping[str, str]
    compiler: Compiler
    flags: Sequence[str]
    numpy_random: bool
    vectorised: bool = False
    target: Target = field(default_factory=this_system)
    cpu: str = field(default_factory=cpu_level)

    @functools.cached_property
    def module_name(self) -> str:
        """Covers all that Cython reads, so that builds for other lanes or processors share its C."""
        return "tbcompile_" + digest(self.source, dict(self.includes), DIRECTIVES, _version("Cython"))

    @functools.cached_property
    def name(self) -> str:
        """A name that two recipes share only if either one's module would serve for both."""
        return "tbcompile_" + digest(
            self.module_name,
            self.compiler.identity,
            self._flags(self.compiler),
            self.numpy_random and _version("numpy"),
            sorted(cpu_features()),
            _python_abi(),
        )

    def build(self) -> bytes:
        """Compile in a private folder, and return the content of the shared library."""
        logging.getLogger(__name__).info("Compiling. Later runs of this model will start at once.")
        try:
            with tempfile.TemporaryDirectory(prefix="tbcompile-", ignore_cleanup_errors=True) as scratch:
                folder = Path(scratch)
                self._write_sources(folder)
                self._compile(folder)
                return (folder / "module.so").read_bytes()
        except OSError as error:
            message = f"cannot build in the temporary folder: {error.strerror or error}"
            raise RunError(Diagnostic(Code.WRITE, message, _NO_SPACE)) from error

    def _write_sources(self, folder: Path) -> None:
        source = folder / f"{self.module_name}.pyx"
        files = {**self.includes, **self.target.extra_files(self.numpy_random), source.name: self.source}
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
        packed = cached_bytes(self.module_name, ".z", lambda: zlib.compress(translate(source), 1))
        (folder / "module.c").write_bytes(zlib.decompress(packed))

    def _compile(self, folder: Path) -> None:
        """A compiler that can build nothing gives way to the next. Any other failure is reported."""
        failures = []
        for compiler in self._candidates():
            try:
                _run_compiler(self._command(compiler, "module.c"), folder)
                return
            except RunError as failure:
                if self._can_build(compiler, folder):
                    raise
                failures.append(failure)
        raise failures[0] if failures else no_compiler("Apple's developer tools are not installed")

    def _candidates(self) -> Iterator[Compiler]:
        unique = {compiler.identity: compiler for compiler in [*compilers(), self.compiler]}
        ordered = [unique.pop(self.compiler.identity), *unique.values()]
        return (compiler for compiler in ordered if not compiler.is_apple_stub())

    def _can_build(self, compiler: Compiler, folder: Path) -> bool:
        (folder / "trial.c").write_bytes(b"#include <Python.h>\nint trial(void) { return 0; }\n")
        with contextlib.suppress(RunError):
            _run_compiler(self._command(compiler, "trial.c"), folder)
            return True
        return False

    def _flags(self, compiler: Compiler) -> list[str]:
        vectorising = self.target.vectorising(compiler) if self.vectorised else []
        return [*self.target.flags(compiler, self.cpu), *vectorising, *self.flags]

    def _command(self, compiler: Compiler, source: str) -> list[str]:
        searched = [f"-I{folder}" for folder in [".", *self.target.headers(self.numpy_random)]]
        libraries = self.target.libraries(self.numpy_random)
        return [*compiler.command, *self._flags(compiler), *searched, source, "-o", "module.so", *libraries]


@functools.cache
def _version(package: str) -> str:
    return importlib.metadata.version(package)


def _python_abi() -> list[object]:
    # Elsewhere `libc_ver` would read the whole of Python's program, which Microsoft's Store forbids.
    libc = platform.libc_ver() if sys.platform == "linux" else None
    return [sysconfig.get_config_var("EXT_SUFFIX"), sys.version_info[:3], libc]


def _run_compiler(command: Sequence[str], folder: Path) -> None:
    # zig keeps a cache of its own, by default in a home folder that may be read-only.
    defaults = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), "ZIG_LOCAL_CACHE_DIR": str(folder)}
    environment = {**defaults, **os.environ, "LC_MESSAGES": "C"}
    try:
        done = run(command, cwd=folder, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT)
    except OSError as error:
        message = f"cannot start the C compiler: {error}"
        raise RunError(Diagnostic(Code.NO_COMPILER, message, HOW_TO_GET_A_COMPILER)) from error
    if done.returncode:
        output = done.stdout.decode(errors="replace").strip()
        known = (meaning for sign, meaning in _KNOWN_FAILURES.items() if sign in output)
        code, remedy = next(known, (Code.BUILD, _OTHER_FAILURE))
        message = f"the C compiler failed with status {done.returncode}\n{output[:4000]}".strip()
        raise RunError(Diagnostic(code, message, remedy))
