"""The time to compile a new small spec, against the build of an empty Cython module.

Each is timed in a fresh process, with the shared runtime already in the cache. The spec's time runs from
`load` to its first result, so it holds checking, the import of sympy, derivation, Cython and the C
compiler. The empty module is built in two ways: by Cython's own `cythonize -i`, and by tbcompile's
builder, which is quicker and is the yardstick for the target.
"""

import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness


def empty_by_cythonize():
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "empty.pyx").touch()
        command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "-3", "empty.pyx"]
        started = time.perf_counter()
        built = subprocess.run(command, cwd=folder, capture_output=True)
        return None if built.returncode else time.perf_counter() - started  # it needs setuptools


def empty_by_tbcompile():
    from tbcompile.build import load_module

    return harness.timed(lambda: load_module(f"# {secrets.token_hex()}\n"), repeats=1).seconds


def first_results(names):
    """Seconds from loading to the first result, for specs whose kernels differ by an output's name."""
    from tbcompile import load

    def run(name):
        return load({"extends": "hill_us", "outputs": {name: f"sum(I) * {int(name[1:])}.5"}}).run()

    return [harness.timed(lambda name=name: run(name), repeats=1).seconds for name in names]


def cached_command():
    command = [sys.executable, "-m", "tbcompile", "run", "hill_us"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return harness.timed(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL)).seconds


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("Compiling a new spec of the Hill model's size, on one core", quick)
    with tempfile.TemporaryDirectory() as cache:

        def measure(function, **arguments):
            return harness.isolated(function, environment={"TBCOMPILE_CACHE": cache}, **arguments).value

        (cold,) = measure(first_results, names=["x0"])
        rounds = [
            (
                measure(empty_by_tbcompile),
                *measure(first_results, names=[f"x{2 * index + 1}", f"x{2 * index + 2}"]),
            )
            for index in range(1 if quick else 5)
        ]
        empty, new, second = map(min, zip(*rounds, strict=True))
        standard = measure(empty_by_cythonize)
        (cached,) = measure(first_results, names=["x0"])
        command = measure(cached_command)

    report.figure("empty module, by cythonize -i", f"{standard:.2f} s" if standard else "needs setuptools")
    report.figure("empty module, by tbcompile's builder", f"{empty:.2f} s")
    report.figure("first spec on a machine, with the runtime", f"{cold:.2f} s")
    report.figure("new spec", f"{new:.2f} s")
    report.figure("another new spec in the same process", f"{second:.2f} s")
    report.figure("cached spec", f"{cached:.2f} s")
    report.figure("cached `tbcompile run hill_us`, with Python's start", f"{command:.2f} s")
    report.at_most("new spec / empty module", new / empty, 3)
    report.finish()


if __name__ == "__main__":
    main()
