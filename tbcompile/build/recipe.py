"""Everything that decides a compiled module, and the steps that make it."""

import functools
import importlib.metadata
import logging
import os
import platform
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, run

from tbcompile.build.cache import cache_folder, digest
from tbcompile.build.compiler import HOW_TO_GET_A_COMPILER, Compiler
from tbcompile.build.cpu import cpu_features
from tbcompile.build.translate import DIRECTIVES, translate
from tbcompile.errors import Code, Diagnostic, RunError

_NO_SPACE = "Free some disk space, or set TMPDIR to a folder that you may write to."
# What a compiler's output means, for the failures that are the machine's and not tbcompile's.
_KNOWN_FAILURES = {
    "No space left": (Code.WRITE, _NO_SPACE),
    "NoSpaceLeft": (Code.WRITE, _NO_SPACE),
    "quota exceeded": (Code.WRITE, _NO_SPACE),
    "File too large": (Code.WRITE, _NO_SPACE),
    "Python.h: No such": (Code.NO_COMPILER, "Install Python's headers, as by `apt install python3-dev`."),
    "'Python.h' file not": (Code.NO_COMPILER, "Install Python's headers, as by `apt install python3-dev`."),
    "xcode-select": (Code.NO_COMPILER, "Run `xcode-select --install`."),
}
_OTHER_FAILURE = (
    "Check CC and TBCOMPILE_CFLAGS if you set them. If the compiler builds other programs, this is a fault "
    f"in tbcompile: please report it. To get another compiler: {HOW_TO_GET_A_COMPILER}"
)


@dataclass(frozen=True)
class Recipe:
    """A module's source and the way to compile it."""

    source: str
    includes: Mapping[str, str]
    compiler: Compiler
    flags: Sequence[str]
    numpy_random: bool

    @functools.cached_property
    def name(self) -> str:
        """A module name that two recipes share only if either one's module would serve for both."""
        return "tbcompile_" + digest(
            self.source,
            dict(self.includes),
            self.compiler.identity,
            list(self.flags),
            DIRECTIVES,
            _version("Cython"),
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
                for name, text in {**self.includes, f"{self.name}.pyx": self.source}.items():
                    (folder / name).write_text(text, encoding="utf-8")
                translate(folder / f"{self.name}.pyx")
                _run_compiler(self._compiler_command("module.so"), folder)
                return (folder / "module.so").read_bytes()
        except OSError as error:
            message = f"cannot build in the temporary folder: {error.strerror or error}"
            raise RunError(Diagnostic(Code.WRITE, message, _NO_SPACE)) from error

    def _compiler_command(self, output: str) -> list[str]:
        headers = [".", sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
        libraries = []
        if self.numpy_random:
            import numpy

            headers.append(numpy.get_include())
            libraries += [f"-L{Path(numpy.__file__).parent / 'random' / 'lib'}", "-lnpyrandom"]
        if sys.platform == "win32":
            libraries += [f"-L{sys.base_prefix}/libs", f"-lpython3{sys.version_info.minor}"]
        searched = [f"-I{folder}" for folder in headers]
        files = [f"{self.name}.c", "-o", output]
        return [*self.compiler.command, *self.flags, *searched, *files, *libraries, "-lm"]


@functools.cache
def _version(package: str) -> str:
    return importlib.metadata.version(package)


def _python_abi() -> list[object]:
    return [sysconfig.get_config_var("EXT_SUFFIX"), sys.version_info[:3], platform.libc_ver()]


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
