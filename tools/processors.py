"""Run the engines' tests as other processors would, on an x86-64 Debian machine.

arm64   Debian's arm64 Python under qemu-user, with two lanes of NEON
avx2    x86-64 without AVX-512, with four lanes
sse2    x86-64 without AVX, with two lanes

Arguments after `--` go to pytest; the default is tests/engines. It needs `apt install qemu-user` and the
`compiler` extra. The arm64 packages are unpacked into a folder of their own, and nothing is installed.

Emulation is slow, so only the tests themselves are emulated. The C compiler is a native one, and the x86-64
runs come first and leave sympy's and Cython's work in the build cache.
"""

import argparse
import importlib.metadata
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# For each x86-64 run: TBCOMPILE_CPU, and qemu's processor. NumPy's wheels need SSE4.2, which Nehalem has.
X86 = {"avx2": ("avx2", "Haswell"), "sse2": ("baseline", "Nehalem")}
PROCESSORS = (*X86, "arm64")
DEBIAN_PACKAGES = ("python3", "libpython3-dev", "libstdc++6")
TEST_PACKAGES = ("pytest", "hypothesis", "networkx")


def script(path, *command):
    """An executable that passes its arguments on. `$0` stands for its own path."""
    words = ['"$0"' if word == "$0" else shlex.quote(str(word)) for word in command]
    path.write_text(f'#!/bin/sh\nexec {" ".join(words)} "$@"\n')
    path.chmod(0o755)
    return path


def qemu(architecture):
    return shutil.which(f"qemu-{architecture}") or sys.exit("qemu is missing: run `apt install qemu-user`.")


def unpack_debian(folder, system):
    """apt resolves and checks the packages, with lists and a state of its own."""
    for part in ("lists/partial", "archives/partial"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    settings = {"APT::Architecture": "arm64", "APT::Architectures": "arm64", "Dir::Cache": folder}
    settings |= {"Dir::State": folder, "Dir::State::status": folder / "status"}
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    fetch = ["install", "--download-only", "--no-install-recommends", *DEBIAN_PACKAGES]
    subprocess.run([*apt, *fetch], check=True)
    for package in folder.glob("archives/*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, system], check=True)
    if not (system / "lib").exists():
        (system / "lib").symlink_to("usr/lib")


def install_wheels(folder, python_version):
    """Cython is held to this environment's release, so that its cached work serves both."""
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    needed += [*TEST_PACKAGES, f"cython=={importlib.metadata.version('cython')}"]
    platforms = [
        f"--platform=manylinux{tag}_aarch64" for tag in ("2014", *(f"_2_{n}" for n in range(17, 37)))
    ]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--only-binary=:all:"]
    subprocess.run(
        [*pip, *platforms, f"--python-version={python_version}", "-t", folder, *needed], check=True
    )


def arm64(folder):
    """The interpreter and its environment variables."""
    system, wheels, ready = folder / "arm64", folder / "arm64-wheels", folder / "arm64-ready"
    emulator, python = qemu("aarch64"), system / "usr/bin/python3"
    zig = importlib.util.find_spec("ziglang") or sys.exit("zig is missing: run `pip install ziglang`.")
    if not ready.exists():
        unpack_debian(folder / "apt", system)
        install_wheels(wheels, python.resolve().name.removeprefix("python"))
        ready.touch()
    # Python takes this script for itself, so the processes that a test starts are emulated too.
    launcher = script(python.with_name("emulated"), emulator, "-L", system, "-0", "$0", python)
    cc = [Path(zig.origin).with_name("zig"), "cc", "-target", "aarch64-linux-gnu"]
    cc += ["-idirafter", system / "usr/include"]  # Debian keeps pyconfig.h apart
    variables = {"CC": shlex.join(map(str, cc)), "TBCOMPILE_CPU": "baseline"}
    return [launcher], variables | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(wheels)])}


def x86(name, is_emulated):
    level, model = X86[name]
    emulator = [qemu("x86_64"), "-cpu", model] if is_emulated else []
    # Left to itself, NumPy's OpenBLAS takes an emulated Nehalem for a processor with other instructions.
    variables = {"TBCOMPILE_CPU": level, "OPENBLAS_CORETYPE": model, "PYTHONPATH": str(ROOT)}
    return [*emulator, sys.executable], variables


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=PROCESSORS, action="append", help="one processor; may be repeated")
    parser.add_argument(
        "--emulate", action="store_true", help="emulate x86-64 too, so that a wider instruction would crash"
    )
    parser.add_argument("--folder", type=Path, default=Path.home() / ".cache" / "tbcompile-processors")
    parser.add_argument("tests", nargs="*", default=["tests/engines"])
    arguments = parser.parse_args()
    folder, outcomes = arguments.folder.absolute(), {}
    for name in arguments.only or PROCESSORS:
        print(f"\n== {name}", flush=True)
        python, variables = arm64(folder) if name == "arm64" else x86(name, arguments.emulate)
        environment = {"TBCOMPILE_CACHE": str(folder / "cache"), **os.environ, **variables}
        began = time.monotonic()
        done = subprocess.run([*python, "-m", "pytest", "-q", *arguments.tests], cwd=ROOT, env=environment)
        outcomes[name] = done.returncode, time.monotonic() - began
    for name, (status, seconds) in outcomes.items():
        print(f"{name:<6}{'FAILED' if status else 'passed'} in {seconds:.0f} s")
    sys.exit(any(status for status, _ in outcomes.values()))


if __name__ == "__main__":
    main()
