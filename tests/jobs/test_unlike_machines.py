"""Jobs that meet another NumPy or another system, and clusters that grow."""

import io
import os
import pickle
import time
from pathlib import Path, PureWindowsPath, WindowsPath

import numpy as np
import pytest

import tbcompile
from fitting_specs import RATE_PRIORS, exact_cases, onset_spec
from tbcompile import RunError, SpecError
from tbcompile.jobs import Job, executors, job

pytestmark = pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")

SPEC = onset_spec(priors=RATE_PRIORS, targets={"cases": {"data": exact_cases(), "sd": 20}})
SEEDED = {
    "run": {"engine": "stochastic", "replicates": 5, "step": 1, "seed": 1, "threads": 1},
    "calibrate": {"iterations": 75, "seed": 1, "threads": 1},
}
UNSEEDED = {"draws": {"k": np.linspace(0.1, 0.3, 50)}, "threads": 1}
LOCAL = {
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 50,
    "memory_limit": None,
}
LOCAL |= {
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


def interrupt(call, folder, options):
    def progress(label, done, total):
        if list(folder.glob("*.npz")):
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tbcompile.jobs.checkpoint.SAVE_EVERY", 0)
        call(checkpoint=folder, progress=progress, **options)


@pytest.mark.parametrize("method", SEEDED)
def test_seeded_work_resumes_only_under_its_own_release_of_numpy(model, method, tmp_path, monkeypatch):
    call, release = getattr(model, method), executors.numpy_release()
    interrupt(call, tmp_path / "job", SEEDED[method])
    monkeypatch.setattr(np, "__version__", "2.99.0")
    with pytest.raises(SpecError, match=rf"(?s)E403.*NumPy {release}.*2\.99.*numpy=={release}\.\*"):
        call(checkpoint=tmp_path / "job", resume=True, **SEEDED[method])
    monkeypatch.setattr(np, "__version__", f"{release}.99")
    call(checkpoint=tmp_path / "job", resume=True, **SEEDED[method])
    assert not (tmp_path / "job").exists()


def test_work_without_random_numbers_resumes_under_any(model, tmp_path, monkeypatch):
    interrupt(model.run, tmp_path / "job", UNSEEDED)
    monkeypatch.setattr(np, "__version__", "2.99.0")
    assert model.run(checkpoint=tmp_path / "job", resume=True, **UNSEEDED).equals(model.run(**UNSEEDED))


def test_a_worker_with_another_numpy_is_refused_seeded_work_only(model, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(job, "numpy_release", lambda: "2.99")
    with distributed.LocalCluster(n_workers=1, processes=False, **LOCAL) as cluster:
        with pytest.raises(RunError, match=rf"(?s)E505.*NumPy {np.__version__}.*numpy==2\.99"):
            model.run(cluster=cluster, **SEEDED["run"])
        assert model.run(cluster=cluster, **UNSEEDED).equals(model.run(**UNSEEDED))


def pause(context, seconds, rows=1):
    time.sleep(seconds)
    return {"row": np.zeros(rows)}


class Grown(Exception):
    pass


@pytest.mark.parametrize("kind", ["rows", "chains"])
def test_an_adaptive_cluster_grows_to_its_maximum(kind, monkeypatch):
    """Tasks and dask's target are both a tenth of their usual times. Chains take as long as that target."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(job, "TASK_SECONDS", 0.1)
    with distributed.LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster:
        cluster.adapt(maximum=6, interval="50ms", target_duration="500ms", wait_count=100)

        def look(*progress):
            if len(cluster.scheduler.workers) == 6:
                raise Grown

        running = Job(cluster=cluster.scheduler_address if kind == "rows" else cluster, progress=look)
        with pytest.raises(Grown), running.start(None, {}) as session:
            if kind == "rows":
                session.rows(
                    pause, lambda start, stop: ((stop - start) / 20, stop - start), 600, label="rows"
                )
            for _ in range(10):
                groups = min(8, session.workers.slots())
                look(*session.workers.map(pause, ((group, (0.6,)) for group in range(groups))))


@pytest.mark.skipif(os.name != "posix", reason="the worker must not be on Windows")
def test_a_model_from_windows_runs_on_a_worker_with_another_system(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "n.csv").write_text("group,n\nlow,70\nhigh risk,30\n")
    spec = SPEC | {"parameters": SPEC["parameters"] | {"n": {"file": "data\\n.csv"}}}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        model = tbcompile.load(spec)
    (tmp_path / "data" / "n.csv").unlink()

    class OnWindows(pickle.Pickler):
        def reducer_override(self, value):
            if not isinstance(value, Path):
                return NotImplemented
            return WindowsPath, PureWindowsPath("C:" if value.is_absolute() else "", value).parts

    OnWindows(sent := io.BytesIO()).dump(model)
    received = executors._FromAnySystem(io.BytesIO(sent.getvalue())).load()
    assert received.run()["S"].isel(time=0).values.tolist() == [70, 30]


def test_a_scheduler_that_goes_away_ends_the_wait_with_a_coded_error():
    distributed = pytest.importorskip("distributed")

    def tasks():
        yield 0, (0,)
        cluster.sync(cluster.scheduler.close)

    with (
        pytest.importorskip("dask.config").set({"distributed.comm.timeouts.connect": "2s"}),
        distributed.LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster,
        distributed.Client(cluster.scheduler_address, set_as_default=False) as client,
        pytest.raises(RunError, match="E505"),
        Job(cluster=client).start(None, {}) as session,
    ):
        list(session.workers.map(pause, tasks()))
