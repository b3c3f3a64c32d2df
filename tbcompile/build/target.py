"""The system that a module is built for, and what its compiler and linker must be told."""

import functools
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from tbcompile.build.compiler import Compiler

_MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}
_ZIG_SYSTEMS = {"win32": "windows-gnu", "darwin": "macos"}
# NumPy's library for Windows is made by Microsoft's compiler. So it asks for that one's C libraries, its mark
# of floating point, and some functions by their addresses in a DLL, which MinGW's older C library lacks.
_MICROSOFT_STAND_INS = {
    "libMSVCRT.a": "!<arch>\n",
    "libOLDNAMES.a": "!<arch>\n",
    "microsoft.c": """#include <math.h>
int _fltused;
#if defined(__MINGW32__) && !defined(_UCRT)
void *__imp_expm1 = expm1, *__imp_log1p = log1p, *__imp_log1pf = log1pf;
#endif
""",
}


@dataclass(frozen=True)
class Target:
    """Only the check that cross-links for other systems has any but `this_system()`."""

    system: str  # as sys.platform
    machine: str
    python_headers: tuple[Path, ...]
    python_library: Path  # which only Windows links to
    numpy_folder: Path

    def flags(self, compiler: Compiler, cpu: str) -> list[str]:
        """`cpu` is one of `cpu.LEVELS`."""
        flags = self._cpu_flags(compiler, cpu)
        if compiler.is_zig and self.system in _ZIG_SYSTEMS:
            # With a named target zig uses its own headers, and looks for no SDK.
            flags += ["-target", f"{self.machine}-{_ZIG_SYSTEMS[self.system]}"]
        elif self.system == "darwin":  # Python may be an Intel one, under Rosetta
            flags += ["-arch", self.machine.replace("aarch64", "arm64")]
        elif self.system == "win32" and compiler.is_gcc:
            # MinGW's gcc misaligns AVX values on the stack (its bug 54412), and Python does not search PATH
            # for gcc's own DLL.
            flags += ["-Wa,-muse-unaligned-vector-move", "-static-libgcc"]
        if self.system == "win32":
            # Older Pythons' headers define this only for Microsoft's compiler, and take pointers for 32 bits.
            flags += ["-DMS_WIN64="]
            return flags + (["-DPy_GIL_DISABLED=1"] if self.python_library.stem.endswith("t") else [])
        return flags + ["-fPIC"] + (["-undefined", "dynamic_lookup"] if self.system == "darwin" else [])

    def vectorising(self, compiler: Compiler) -> list[str]:
        """No sum is reordered, so no result changes. Without traps, both sides of a choice can be run."""
        flags = ["-ftree-vectorize", "-fno-trapping-math"] + ["-fvect-cost-model=dynamic"] * compiler.is_gcc
        return flags + ["-mprefer-vector-width=512"] * (self.machine == "x86_64")

    def headers(self, numpy_random: bool) -> list[Path]:
        return [*self.python_headers, *([self.numpy_folder / "_core" / "include"] if numpy_random else [])]

    def extra_files(self, numpy_random: bool) -> dict[str, str]:
        """What must lie beside the source, by name."""
        return _MICROSOFT_STAND_INS if numpy_random and self.system == "win32" else {}

    def libraries(self, numpy_random: bool) -> list[str]:
        random = [f"-L{self.numpy_folder / 'random' / 'lib'}", "-lnpyrandom"] if numpy_random else []
        if self.system != "win32":
            return [*random, "-lm"]
        python = [f"-L{self.python_library.parent}", f"-l{self.python_library.stem}"]
        return [*(["microsoft.c", "-L."] if numpy_random else []), *random, *python]

    def _cpu_flags(self, compiler: Compiler, cpu: str) -> list[str]:
        if self.machine in ("x86_64", "i686"):
            baseline = "x86_64" if compiler.is_zig else "x86-64"
            return [f"-march={ {'native': 'native', 'avx2': 'haswell', 'baseline': baseline}[cpu] }"]
        # Apple's default is its own first chip, and some releases of its clang refuse `native`.
        return ["-mcpu=native"] if cpu == "native" and self.system == "linux" else []


@functools.cache
def this_system() -> Target:
    import platform

    import numpy

    # On Windows, `platform` names the hardware even where Python is an emulated x86-64 program.
    machine = sysconfig.get_platform().removeprefix("win-") if sys.platform == "win32" else platform.machine()
    headers = tuple(Path(sysconfig.get_path(kind)) for kind in ("include", "platinclude"))
    release = f"3{sys.version_info.minor}{'t' if sysconfig.get_config_var('Py_GIL_DISABLED') else ''}"
    library = Path(sys.base_prefix, "libs", f"python{release}.lib")
    return Target(
        sys.platform, _MACHINES.get(machine, machine), headers, library, Path(numpy.__file__).parent
    )
