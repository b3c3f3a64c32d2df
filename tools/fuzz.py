"""Mutated specs and tables, under caps on memory and time: each must run, or get a coded error.

python tools/fuzz.py                      10,000 mutants; every one that loads is run
python tools/fuzz.py --no-run             more changes of structure, checked and emitted but not built
python tools/fuzz.py --first N --count 1  one mutant again, with its traceback

A valid mutant can ask for years of work, as with a population that grows for 2,000 years. One that a random
engine is still running at the cap is interrupted as by Ctrl-C, must then stop, and is listed as "long".
"""

import argparse
import contextlib
import io
import multiprocessing
import os
import re
import resource
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
import zlib
from collections import Counter
from pathlib import Path

import mutation

import tbcompile
from tbcompile import cli
from tbcompile.errors import Code

MEMORY_BYTES = 4 * 2**30
INTERRUPT_SECONDS, KILL_SECONDS = 2, 20  # of CPU time, so that a busy machine changes nothing
WAIT_SECONDS = 900  # for a mutant that blocks; long enough for a first build


def fuzz(numbers, must_run):
    """For each mutant: its number, "ran", "long", "refused" or "FAULT", and its kernel, code or traceback."""
    context, waiting = multiprocessing.get_context("spawn"), list(numbers)
    while waiting:
        receiver, sender = context.Pipe(duplex=False)
        with tempfile.TemporaryDirectory(prefix="tbcompile-fuzz-") as folder:
            worker = context.Process(target=_work, args=(waiting, must_run, folder, sender), daemon=True)
            worker.start()
            sender.close()
            try:
                with contextlib.suppress(EOFError):
                    while waiting and receiver.poll(WAIT_SECONDS):
                        outcome = receiver.recv()
                        yield waiting.pop(0), *outcome
            finally:
                worker.kill()
                worker.join()
        if waiting:
            is_hung = worker.exitcode in (-signal.SIGPROF, -signal.SIGKILL)
            yield waiting.pop(0), "FAULT", "hung" if is_hung else f"crashed with status {worker.exitcode}"


def described(number, must_run):
    made = mutation.mutant(number, must_run)
    return f"mutant {number} of {made.seed}: {made.how}"


def _work(numbers, must_run, folder, sender):
    os.chdir(shutil.copytree(mutation.SEEDS, folder, dirs_exist_ok=True))
    for engine in ("ode", "stochastic") if must_run else ():  # building the runtimes is no mutant's time
        tbcompile.load("epidemic.yaml").compile(engine)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's complaints are no message for a user
    warnings.simplefilter("ignore", tbcompile.RunWarning)
    for number in numbers:
        made = mutation.mutant(number, must_run)
        for name, data in made.files.items():
            Path(name).write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, KILL_SECONDS)  # unhandled, so it ends compiled code too
        sender.send(_outcome(made.spec or f"{made.seed}.yaml", number, must_run))
        for name in made.files:
            shutil.copy(mutation.SEEDS / name, name)


def _outcome(spec, number, must_run):
    try:
        try:
            return _use(tbcompile.load(spec), number, must_run)
        except (tbcompile.SpecError, tbcompile.RunError) as error:
            assert all(isinstance(found.code, Code) and found.remedy for found in error.diagnostics)
            assert error.diagnostics[0].code is not Code.BUILD, "the compiler rejects the kernel"
            if must_run and isinstance(spec, str) and number % 4 == 0:
                _refused_by_command(spec)
            return "refused", error.diagnostics[0].code.value
    except Exception:
        return "FAULT", traceback.format_exc()


def _use(model, number, must_run):
    engine = model.engines[0 if number % 3 else number // 3 % len(model.engines)]
    scenario = model.scenarios[-1 if number % 4 else 0]
    options = {"engine": engine, "seed": None if engine == "ode" else number, "threads": 1}
    model.check(scenario, **options)
    kernel = zlib.crc32(model.source(engine).encode())
    try:
        if must_run and engine != "ode":
            model.compile(engine)
            signal.setitimer(signal.ITIMER_VIRTUAL, INTERRUPT_SECONDS)
        if must_run and model.spec.calibration:
            model.calibrate(**options | {"seed": number})
        elif must_run:
            model.run(scenario, **options)
    except KeyboardInterrupt:
        return "long", f"interrupted on the {engine} engine"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return "ran", kernel


def _refused_by_command(file):
    """If `load` refuses the file, the command line must say so and exit with 2."""
    with contextlib.suppress(tbcompile.SpecError):
        tbcompile.load(file)
        return
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        try:
            cli.main(["run", file])
        except SystemExit as ending:
            assert ending.code == 2 and re.search(r"error E\d{3}", printed.getvalue()), printed.getvalue()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--no-run", dest="must_run", action="store_false")
    given = parser.parse_args()
    seen = {outcome: Counter() for outcome in ("ran", "long", "refused", "FAULT")}
    with tempfile.TemporaryDirectory(prefix="tbcompile-fuzz-") as cache:
        os.environ.setdefault("TBCOMPILE_CACHE", cache)  # hundreds of kernels that nobody will want again
        os.environ.setdefault("TBCOMPILE_CFLAGS", "-O0")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        for number, outcome, detail in fuzz(range(given.first, given.first + given.count), given.must_run):
            seen[outcome][detail] += 1
            if outcome in ("long", "FAULT"):
                print(described(number, given.must_run), detail, sep="\n", flush=True)
            if (number + 1 - given.first) % 500 == 0:
                print(*(f"{kind} {found.total()}" for kind, found in seen.items()), sep=", ", flush=True)
    ran, long, refused, faults = seen.values()
    print(f"{ran.total():,} {'ran' if given.must_run else 'passed'}, on {len(ran):,} different kernels")
    print(f"{long.total():,} were still running at the cap, and stopped when interrupted")
    codes = ", ".join(f"{count} {code}" for code, count in sorted(refused.items()))
    print(f"{refused.total():,} were refused: {codes}")
    print(f"{faults.total():,} gave a traceback, crashed or hung")
    print(f"{sum(os.times()[:4]):.0f} CPU seconds")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
