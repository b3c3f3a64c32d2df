"""Jobs that are cut up, killed and resumed, or sent to a cluster, give the undisturbed result."""

import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

import tbcompile
from fitting_specs import RATE_PRIORS, exact_cases, onset_spec
from tbcompile import RunError, SpecError
from tbcompile.jobs import executors as workers
from tbcompile.jobs import job

pytestmark = pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")

SPEC = onset_spec(priors=RATE_PRIORS, targets={"cases": {"data": exact_cases(), "sd": 20}})
RANDOM = {"engine": "stochastic", "replicates": 5, "step": 1}
CALLS = {
    "ode draws": ("run", {"draws": {"k": [0.2] * 20 + [-1] + [0.3] * 28}}),
    "replicates": ("run", {"draws": {"k": [0.1, -1, 0.3]}, "seed": 1, **RANDOM}),
    "compare": ("compare", {"draws": 4, "seed": 1, **RANDOM}),
    "sensitivity": ("sensitivity", {"samples": 100, "seed": 1}),
    "metropolis": ("calibrate", {"iterations": 75, "seed": 1}),
    "random metropolis": (
        "calibrate",
        {"method": "metropolis", "iterations": 50, "keep": 5, "seed": 1, **RANDOM},
    ),
    "smc": ("calibrate", {"method": "smc", "chains": 2, "samples": 40, "iterations": 12, "seed": 1}),
    "random smc": (
        "calibrate",
        {"method": "smc", "chains": 2, "samples": 20, "iterations": 4, "keep": 4, "seed": 1, **RANDOM},
    ),
    "nuts": ("calibrate", {"method": "nuts", "iterations": 24, "chains": 9, "keep": 9, "seed": 1}),
    "optimise": ("calibrate", {"method": "optimise", "iterations": 8, "seed": 1}),
    "search": ("calibrate", {"samples": 20, "seed": 1, **RANDOM}),
}

# Dies in the middle of its fourth write to the checkpoint.
KILLED = """
import json, os, signal, sys
import numpy as np
import tbcompile
from tbcompile.jobs import checkpoint
from tbcompile.jobs import job

checkpoint.SAVE_EVERY = job.TASK_SECONDS = 0
save, writes = np.savez, []

def dying(path, **arrays):
    save(path, **arrays)
    writes.append(path)
    if len(writes) == 4:
        os.truncate(path, path.stat().st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)

np.savez = dying
spec, method, options = json.loads(sys.argv[1])
getattr(tbcompile.load(spec), method)(**options)
"""


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


@pytest.fixture(autouse=True)
def smallest_tasks(monkeypatch):
    monkeypatch.setattr(job, "TASK_SECONDS", 0)


def call(model, name, **more):
    method, options = CALLS[name]
    result = getattr(model, method)(**options | more)
    return result.tree if method == "calibrate" else result


def on_report(number, action):
    """A progress function that acts on its nth call."""
    reports = []

    def progress(label, done, total):
        reports.append(done)
        if len(reports) == number:
            action()

    return progress


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("name", CALLS)
def test_an_interrupted_job_resumes_to_the_same_result_on_other_threads(model, name, tmp_path):
    folder = tmp_path / "job"
    with pytest.raises(KeyboardInterrupt):
        call(model, name, checkpoint=folder, threads=1, progress=on_report(3, interrupt))
    reports = []
    resumed = call(
        model, name, checkpoint=folder, resume=True, threads=2, progress=lambda *r: reports.append(r)
    )
    assert reports[0][1] > 0
    assert resumed.identical(call(model, name))
    assert not folder.exists()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("name", ["metropolis", "sensitivity"])
def test_a_job_killed_in_mid_write_resumes_with_the_seed_that_it_took(model, name, tmp_path):
    method, options = CALLS[name]
    unseeded = options | {"checkpoint": str(tmp_path / "job"), "seed": None, "threads": 1}
    unseeded |= {"samples": 8} if method == "calibrate" else {}
    killed = subprocess.run([sys.executable, "-c", KILLED, json.dumps([SPEC, method, unseeded])], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert list((tmp_path / "job").glob(".partial-*"))
    resumed = call(model, name, **unseeded, resume=True)
    assert resumed.identical(
        call(model, name, **unseeded | {"checkpoint": None, "seed": resumed.attrs["seed"]})
    )


def test_a_checkpoint_of_another_spec_or_other_options_is_refused(model, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        call(model, "sensitivity", checkpoint=tmp_path, progress=on_report(3, interrupt))
    other = tbcompile.load(SPEC | {"initial": {"S": "2 * n"}})
    with pytest.raises(SpecError, match=r"E403.*differs in: spec\b"):
        call(other, "sensitivity", checkpoint=tmp_path, resume=True)
    with pytest.raises(SpecError, match=r"differs in: parameters\b"):
        call(model, "sensitivity", checkpoint=tmp_path, resume=True, parameters={"price": 1})


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50, "memory_limit": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("name", CALLS)
def test_a_cluster_gives_the_local_result(model, name, client):
    assert call(model, name, cluster=client).identical(call(model, name))


def test_workers_get_the_tables_that_the_model_was_loaded_with(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text("group,n\nlow,70\nhigh risk,30\n")
    model = tbcompile.load(SPEC | {"parameters": SPEC["parameters"] | {"n": {"file": "n.csv"}}})
    np.testing.assert_array_equal(model.run(cluster=client)["S"].isel(time=0), [70, 30])
    (tmp_path / "n.csv").write_text("group,n\nlow,1\nhigh risk,1\n")
    np.testing.assert_array_equal(model.run(cluster=client)["S"].isel(time=0), [70, 30])


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_job_survives_a_killed_worker(model, client):
    victim = next(iter(client.run(os.getpid).values()))
    progress = on_report(4, lambda: os.kill(victim, signal.SIGKILL))
    result = call(model, "compare", cluster=client.scheduler.address, progress=progress)
    assert victim not in client.run(os.getpid).values()
    assert result.identical(call(model, "compare"))


def test_a_scheduler_that_is_not_there_is_a_coded_error(model, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound but not listening, so that nothing else can answer
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match="E505"):
            model.run(cluster=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(SpecError, match="neither an address nor a client"):
        model.run(cluster=4)
