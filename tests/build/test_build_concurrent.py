"""Eight processes compile one spec at once, and the one that is building is killed."""

import json
import secrets
import subprocess
import sys

import pytest

import tbcompile

# The processes are forked after the imports, to spare the test eight start-ups.
EIGHT_AT_ONCE = """
import json, multiprocessing, os, signal, sys
import sympy, tbcompile.model
from tbcompile.build import recipe

spec, run_compiler = json.loads(sys.argv[1]), recipe._run_compiler

def compile_or_die(command, folder):
    with open("builds", "a") as log:
        log.write("x")
    if os.path.getsize("builds") == 1:
        (folder / "module.so").write_bytes(b"half a module")
        os.kill(os.getpid(), signal.SIGKILL)
    run_compiler(command, folder)

def work():
    os.write(1, b"%r\\n" % float(tbcompile.load(spec).run()["marked"][-1]))

recipe._run_compiler = compile_or_die
processes = [multiprocessing.get_context("fork").Process(target=work) for _ in range(8)]
for process in processes:
    process.start()
for process in processes:
    process.join()
print(sorted(process.exitcode for process in processes))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there is it safe to fork after the imports")
def test_the_others_succeed_and_the_cache_stays_sound(tmp_path, monkeypatch):
    expected = float(tbcompile.load("starter").run()["I"][-1])  # this builds the runtime
    factor = 2 + secrets.randbelow(10**9)  # so that no cache holds the kernel
    spec = {"extends": "starter", "outputs": {"marked": f"{factor} * I"}}
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [sys.executable, "-c", EIGHT_AT_ONCE, json.dumps(spec)]

    *values, statuses = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=280).splitlines()

    assert json.loads(statuses) == [-9] + [0] * 7
    assert list(map(float, values)) == pytest.approx([factor * expected] * 7)
    assert (tmp_path / "builds").read_text() == "xx", "one process takes over, and the rest wait for it"
    monkeypatch.setattr("tbcompile.build.recipe.Recipe.build", lambda self: pytest.fail("built again"))
    assert float(tbcompile.load(spec).run()["marked"][-1]) == float(values[0])
