"""The remedies for a failed run, a limit, a checkpoint and a damaged file lead to the right number."""

import math

import numpy as np
import pytest

import tbcompile
from tbcompile import TbcompileError, limits
from tbcompile.jobs import Job

DECAYED = 100 * math.exp(-2)


def load(flow=None, **sections):
    """Unless `flow` says otherwise, 100 exp(-t) are left."""
    spec = {"time": {"end": 2}, "compartments": ["I"], "initial": {"I": 100}}
    return tbcompile.load(spec | {"flows": {"f": {"from": "I", **(flow or {"rate": 1})}}} | sections)


def left(model, **options):
    return float(model.run(**options)["I"].isel(time=-1).mean())


def advice(work, code):
    with pytest.raises(TbcompileError) as caught:
        work()
    assert caught.value.diagnostics[0].code == code
    return caught.value.diagnostics[0].remedy


@pytest.mark.parametrize(
    ("flow", "code", "words", "mended", "expected"),
    [
        ({"rate": "1 - t"}, "E501", "max(..., 0)", {"rate": "max(1 - t, 0)"}, 100 * math.exp(-0.5)),
        ({"count": 80}, "E502", "use a `rate`", {"rate": 1}, DECAYED),
        # 80 a year leave until t = 1, and then 4 I.
        ({"count": 80}, "E502", "min()", {"count": "min(80, 4 * I)"}, 20 * math.exp(-4)),
    ],
)
def test_a_run_that_fails(flow, code, words, mended, expected):
    assert words in advice(lambda: left(load(flow)), code)
    assert left(load(mended)) == pytest.approx(expected, rel=1e-5)


def test_too_many_times(monkeypatch):
    monkeypatch.setattr(limits, "REPORT_ROWS", 100)
    assert "report_every" in advice(lambda: left(load(time={"end": 2, "report_every": 0.01})), "E109")
    assert left(load(time={"end": 2, "report_every": 0.1})) == pytest.approx(DECAYED)


def test_too_large_a_result(monkeypatch):
    monkeypatch.setattr(limits, "RESULT_VALUES", 100)
    model = load(time={"end": 2, "report_every": 0.01})
    assert "`times`" in advice(lambda: left(model), "E109")
    assert left(model, times=[2]) == pytest.approx(DECAYED)


def test_too_many_steps():
    options = {"engine": "stochastic", "seed": 1, "replicates": 100}
    assert "longer `step`" in advice(lambda: left(load(), step=1e-9, **options), "E109")
    assert left(load(), step=0.1, **options) == pytest.approx(DECAYED, abs=1.4)  # four standard errors


def test_a_checkpoint_that_is_refused(tmp_path):
    def squares(folder, resume=False, spec="one", stop_at=math.inf):
        def work(context, start, stop):
            if stop > stop_at:
                raise KeyboardInterrupt
            return {"square": np.arange(start, stop) ** 2}

        with Job(checkpoint=tmp_path / folder, resume=resume).start(None, {"spec": spec}) as session:
            return session.rows(work, lambda start, stop: (start, stop), 200, grain=4)["square"].tolist()

    with pytest.raises(KeyboardInterrupt):
        squares("job", stop_at=100)
    expected = [row**2 for row in range(200)]
    assert "folder" in advice(lambda: squares("job", resume=True, spec="two"), "E403")
    assert squares("other", spec="two") == expected
    assert "--resume" in advice(lambda: squares("job"), "E403")
    assert squares("job", resume=True) == expected


def test_a_fit_that_is_damaged(tmp_path):
    calibration = {"priors": {"k": "uniform(0, 2)"}, "targets": {"I": {"data": {2: DECAYED}, "sd": 1}}}
    fit = load({"rate": "k"}, parameters={"k": 0.5}, calibration=calibration).calibrate("optimise", seed=1)
    fit.save(path := tmp_path / "fit.nc")
    path.write_bytes(path.read_bytes()[:2000])
    assert "`Fit.save`" in advice(lambda: tbcompile.Fit.open(path), "E101")
    fit.save(path)
    assert tbcompile.Fit.open(path).best["k"] == pytest.approx(1, abs=1e-3)
