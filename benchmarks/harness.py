"""What the benchmarks share. It needs only the standard library, so a peer's environment can import it.

A benchmark defines each contender as a module-level function that takes and returns JSON data and imports
its libraries inside. `isolated` calls one in a fresh process, and `Report` prints the ratios.
"""

from __future__ import annotations

import argparse
import hashlib
import importlib
import inspect
import json
import os
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
PEERS = Path(os.environ.get("TBCOMPILE_PEERS") or Path.home() / ".cache" / "tbcompile-peers")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    value: Any


class Outcome(NamedTuple):
    value: Any
    peak_megabytes: float


def options(description: str | None) -> argparse.ArgumentParser:
    """A parser that has the flags of every benchmark."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes; targets are not judged")
    return parser


def _cpu_time() -> float:
    """With that of finished children, such as the C compiler."""
    return time.process_time() + os.times().children_user + os.times().children_system


def timed(work: Callable[[], Any], repeats: int = 3) -> Timing:
    """The fastest of several calls. Warm up first where the first call compiles."""
    fastest, least_cpu, value = float("inf"), float("inf"), None
    for _ in range(repeats):
        value = None  # so that two results are never in memory at once
        started, cpu_started = time.perf_counter(), _cpu_time()
        value = work()
        fastest = min(fastest, time.perf_counter() - started)
        least_cpu = min(least_cpu, _cpu_time() - cpu_started)
    return Timing(fastest, least_cpu, value)


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of a peer's own environment, made on first use under $TBCOMPILE_PEERS."""
    digest = hashlib.sha256(repr((sys.version_info[:2], requirements)).encode()).hexdigest()[:8]
    folder = PEERS / f"{name}-{digest}"
    python, finished = folder / "bin" / "python", folder / "finished"
    if not finished.exists():
        print(f"Installing {' '.join(requirements)} into {folder}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        uv = shutil.which("uv", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
        install = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
        subprocess.run([*install, "--quiet", *requirements], check=True)
        finished.touch()
    return python


def release_environment(commit: str) -> dict[str, str]:
    """For `isolated`: makes `import tbcompile` give an earlier release, taken from git's history."""
    folder = PEERS / f"tbcompile-{commit}"
    if not folder.exists():
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", commit], check=True)
    return {"PYTHONPATH": str(folder), "TBCOMPILE_CACHE": str(PEERS / f"cache-{commit}")}


def isolated(
    function: Callable[..., Any],
    *,
    python: Path | str = sys.executable,
    cores: int = 1,
    environment: dict[str, str] | None = None,
    **arguments: Any,
) -> Outcome:
    """Calls `function(**arguments)` in a fresh process that is pinned to `cores` cores."""
    limits = dict.fromkeys(THREAD_LIMITS, str(cores))
    with tempfile.TemporaryDirectory() as folder:
        message = Path(folder) / "message.json"
        request = {"file": inspect.getfile(function), "name": function.__name__, "arguments": arguments}
        message.write_text(json.dumps({**request, "cores": cores}))
        subprocess.run([python, __file__, message], check=True, env=os.environ | limits | (environment or {}))
        return Outcome(*json.loads(message.read_text()))


def hardware() -> str:
    """The processor, its number of cores, and the versions of the system and of Python."""
    processor = _proc_field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


class Report:
    """Prints figures and targets under the hardware. `finish` exits non-zero if a full run missed one."""

    def __init__(self, title: str, quick: bool = False) -> None:
        self.quick = quick
        self.missed = 0
        print(f"{title}{' (quick: targets are not judged)' if quick else ''}\n{hardware()}\n", flush=True)

    def figure(self, label: str, text: str) -> None:
        print(f"  {label:<58}{text}", flush=True)

    def at_least(self, label: str, value: float, target: float, unit: str = "x") -> None:
        self._judge(label, f"{value:,.2f}{unit} (target: at least {target:g}{unit})", value >= target)

    def at_most(self, label: str, value: float, target: float, unit: str = "x") -> None:
        self._judge(label, f"{value:,.2f}{unit} (target: at most {target:g}{unit})", value <= target)

    def finish(self) -> None:
        sys.exit(1 if self.missed else 0)

    def _judge(self, label: str, text: str, met: bool) -> None:
        missed = not met and not self.quick
        self.missed += missed
        self.figure(label, text + ("  MISSED" if missed else ""))


def _proc_field(file: str, name: str) -> str | None:
    lines = Path(file).read_text().splitlines() if Path(file).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)


def _peak_megabytes() -> float:
    # On Linux, getrusage would also count the parent's peak from before the fork.
    if high_water := _proc_field("/proc/self/status", "VmHWM"):
        return int(high_water.split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _serve(message: Path) -> None:
    request = json.loads(message.read_text())
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-request["cores"] :])
    file = Path(request["file"])
    sys.path.insert(0, str(file.parent))
    value = getattr(importlib.import_module(file.stem), request["name"])(**request["arguments"])
    message.write_text(json.dumps([value, _peak_megabytes()], default=lambda array: array.tolist()))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
