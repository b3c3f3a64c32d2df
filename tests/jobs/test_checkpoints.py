"""A job's rows and its checkpoint folder, with a plain function as the work."""

import contextlib
import json

import numpy as np
import pytest

import tbcompile
from tbcompile.errors import RunWarning, SpecError
from tbcompile.jobs import Job, checkpoint

ROWS = 500
SQUARES = np.arange(ROWS) ** 2


def squares(folder=None, resume=False, stop_at=None, identity="one", computed=None, during=lambda: None):
    def work(context, start, stop):
        if stop_at is not None and stop > stop_at:
            raise KeyboardInterrupt
        during()
        if computed is not None:
            computed.extend(range(start, stop))
        return {"square": np.arange(start, stop) ** 2}

    with Job(checkpoint=folder, resume=resume).start(None, {"spec": identity}) as session:
        return session.rows(work, lambda start, stop: (start, stop), ROWS, grain=4)["square"]


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """The folder of a job that was stopped with 68 rows done, in two parts."""
    monkeypatch.setattr(checkpoint, "SAVE_EVERY", 0)
    with pytest.raises(KeyboardInterrupt):
        squares(tmp_path / "job", stop_at=100)
    return tmp_path / "job"


def test_ctrl_c_saves_what_is_done_and_resuming_does_only_the_rest(tmp_path):
    before, after = [], []
    with pytest.raises(KeyboardInterrupt):
        squares(tmp_path / "job", stop_at=100, computed=before)
    np.testing.assert_array_equal(squares(tmp_path / "job", resume=True, computed=after), SQUARES)
    assert before
    assert before + after == list(range(ROWS))
    assert not list(tmp_path.iterdir())


def test_a_damaged_part_is_done_again(interrupted):
    part = interrupted / "part-000001.npz"
    part.write_bytes(part.read_bytes()[:-30])
    computed = []
    with pytest.warns(RunWarning, match="damaged"):
        np.testing.assert_array_equal(squares(interrupted, resume=True, computed=computed), SQUARES)
    assert computed == [0, 1, 2, 3, *range(68, ROWS)]


def test_a_refused_checkpoint_is_left_as_it_was(interrupted):
    before = {path.name: path.read_bytes() for path in interrupted.iterdir()}
    with pytest.raises(SpecError, match=r"E403.*another job, which differs in: spec"):
        squares(interrupted, resume=True, identity="two")
    with pytest.raises(SpecError, match="--resume"):
        squares(interrupted)
    assert {path.name: path.read_bytes() for path in interrupted.iterdir()} == before
    (interrupted / "job.json").write_text(json.dumps({"format": 99, "job": {}}))
    with pytest.raises(SpecError, match="format 99"):
        squares(interrupted, resume=True)


def test_a_folder_of_other_files_is_not_taken(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(SpecError, match="is not a checkpoint"):
        squares(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_two_jobs_cannot_share_a_checkpoint(tmp_path):
    def second_job():
        with pytest.raises(SpecError, match="in use"):
            squares(tmp_path / "job", resume=True)

    np.testing.assert_array_equal(squares(tmp_path / "job", during=second_job), SQUARES)


def test_a_full_disk_costs_the_checkpoint_but_not_the_result(tmp_path, monkeypatch):
    def full(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoint, "SAVE_EVERY", 0)
    monkeypatch.setattr(np, "savez", full)
    with pytest.warns(RunWarning, match="checkpoint is behind"):
        np.testing.assert_array_equal(squares(tmp_path / "job"), SQUARES)


def test_resuming_starts_afresh_when_nothing_was_saved_but_needs_a_folder(tmp_path):
    np.testing.assert_array_equal(squares(tmp_path / "job", resume=True), SQUARES)
    with pytest.raises(SpecError, match="nothing to resume"):
        squares(resume=True)


@pytest.mark.parametrize(
    ("rate", "options", "cause"),
    [
        ("k", {}, None),
        ("where(k / 100 <= 0.35, 1, 2)", {}, "decided by rounding"),
        ("k", {"engine": "stochastic", "seed": 1}, "depended on the times"),
        ("k", {"engine": "stochastic", "seed": 1, "step": 0}, "drew other events"),
        ("I", {"engine": "stochastic", "seed": 1, "step": 0.01}, "was misread"),
    ],
)
def test_work_from_a_corrected_engine_is_done_again_and_other_work_is_kept(tmp_path, rate, options, cause):
    spec = {"time": {"end": 1}, "compartments": ["I"], "parameters": {"k": 1}, "initial": {"I": 50}}
    model = tbcompile.load(spec | {"flows": {"cure": {"from": "I", "rate": rate}}})
    options, counts = {"draws": {"k": np.linspace(1, 2, 300)}, "threads": 1, **options}, []

    def interrupt(label, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        model.run(checkpoint=tmp_path / "job", progress=interrupt, **options)
    manifest = json.loads((file := tmp_path / "job" / "job.json").read_text())
    file.write_text(json.dumps({"format": 1, "job": manifest["job"]}))  # as the first release wrote it
    with pytest.warns(RunWarning, match=f"{cause}.*done again") if cause else contextlib.nullcontext():
        resumed = model.run(
            checkpoint=tmp_path / "job", resume=True, progress=lambda *told: counts.append(told[1]), **options
        )
    assert (counts[0] == 0) == bool(cause)
    assert resumed.identical(model.run(**options))
