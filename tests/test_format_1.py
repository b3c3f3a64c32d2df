"""Files that release 0.1.0 stored, which every later release must open. Never rewrite them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tbcompile

STORED = Path(__file__).parent / "fixtures" / "format_1"
PEOPLE = np.array([600, 400])
YEARS = np.arange(5)
CURES = np.arange(1, 101) / 128  # exact in binary, so the same on any machine


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(STORED / "model.yaml")


def still_ill(cure, years):
    return np.exp(-np.multiply.outer(cure, years))[..., np.newaxis] * PEOPLE


def test_the_spec_means_what_it_meant(model):
    result = model.run("faster", draws={"cure": [0.5, 0.25]})
    np.testing.assert_allclose(result["I"], still_ill([0.5, 0.25], [0, 1, 2, 4, 6]), rtol=1e-6)
    stored = tbcompile.open_result(STORED / "result.nc")
    assert result.attrs["spec_hash"] == stored.attrs["spec_hash"]
    for name in stored:
        np.testing.assert_allclose(result[name], stored[name], rtol=1e-6)


@pytest.mark.parametrize("name", ["result.nc", "result.csv"])
def test_a_result_opens_whole(name):
    result = tbcompile.open_result(STORED / name)
    assert set(result) - {"cure"} == {"I", "R", "cured", "treatment", "total_cost", "years_ill"}
    assert result["I"].dims == ("draw", "time", "place")
    assert result["place"].values.tolist() == ["urban", "rural"]
    np.testing.assert_array_equal(result["time"], 2000 + YEARS)
    np.testing.assert_allclose(result["I"], still_ill([0.5, 0.25], [0, 1, 2, 4, 6]), rtol=1e-6)


def test_a_result_keeps_its_labels_and_origin():
    result = tbcompile.open_result(STORED / "result.nc")
    assert result["cured"].attrs == {"long_name": "Cured in the year"}
    assert (result["cure"].values.tolist(), result["status"].values.tolist()) == ([0.5, 0.25], ["ok", "ok"])
    origin = {"spec": "stored", "scenario": "faster", "engine": "ode", "rtol": 1e-8, "version": "0.1.0"}
    assert origin.items() <= result.attrs.items()


def test_a_fit_opens_whole_and_serves_as_draws(model):
    fit = tbcompile.Fit.open(STORED / "fit.nc")
    assert set(fit.tree.children) == {"posterior", "sample_stats", "diagnostics", "targets"}
    assert (fit.converged, fit.tree.attrs["method"], fit.tree.attrs["seed"]) == (True, "metropolis", 1)
    assert fit.best["cure"] == pytest.approx(np.log(1000 / 368) / 2, rel=1e-3)
    assert fit.summary().loc["cure", "r_hat"] < 1.05
    np.testing.assert_allclose(fit.targets()["modelled"], fit.targets()["observed"], atol=5)
    np.testing.assert_allclose(model.run(draws=fit)["I"], still_ill(fit["cure"], YEARS), rtol=1e-6)


def test_a_checkpoint_resumes_where_it_stopped(model, tmp_path):
    folder, counts = shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint"), []
    result = model.run(
        draws={"cure": CURES},
        checkpoint=folder,
        resume=True,
        progress=lambda label, done, total: counts.append(done),
    )
    assert 0 < counts[0] < counts[-1] == len(CURES)
    np.testing.assert_allclose(result["I"], still_ill(CURES, YEARS), rtol=1e-6)
    assert not folder.exists()
