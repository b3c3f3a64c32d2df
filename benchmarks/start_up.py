"""The time of a cached `tbcompile run starter`, as a ratio to `python -c "import xarray"`.

Each is a fresh process on one core. They alternate, and the ratio is of the medians of their CPU times. The
package is a copy with its bytecode compiled, as pip leaves it. The second figure hides dask, as if it were
not installed. The last, which has no target, is for a checkout in which Python may not keep bytecode.
"""

import compileall
import importlib.util
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, THREAD_LIMITS, Report, options

TARGET = 1.5
# What pip's `tbcompile` script holds.
COMMAND = "import sys; from tbcompile.cli import main; sys.exit(main())"
HIDE_DASK = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in ("dask", "distributed") else find(name, *rest)
"""


def cpu_seconds(folder, *arguments):
    environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1") | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-B", "-c", *arguments]
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return usage.ru_utime + usage.ru_stime


def medians(folder, prefix, repeats):
    contenders = [[prefix + COMMAND, "run", "starter"], [prefix + "import xarray"]]
    rounds = [[cpu_seconds(folder, *words) for words in contenders] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]  # the first fills the cache


def main():
    quick = options(__doc__).parse_args().quick
    report, repeats = Report("Start-up", quick), 3 if quick else 11
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    cases = {"with dask": ""} if importlib.util.find_spec("dask") else {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("tbcompile", "specs"):
            shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
        from_source = medians(folder, "", repeats)
        compileall.compile_dir(folder, quiet=1)
        for label, prefix in (cases | {"without dask": HIDE_DASK}).items():
            ours, theirs = medians(folder, prefix, repeats)
            report.at_most(f"{label}: {ours:.2f} s beside {theirs:.2f} s", ours / theirs, TARGET)
    report.figure("with no bytecode", f"{from_source[0] / from_source[1]:.2f}x")
    report.finish()


if __name__ == "__main__":
    main()
