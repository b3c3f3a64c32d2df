"""A random walk over a series' points."""

import numpy as np
import pytest
from scipy import special
from support.warned import warned

import tbcompile
from tbcompile import SpecError

SPEC_KEYS = "Series.prior AgeFunction.prior"


def spec(series, **sections):
    return {
        "time": {"start": 0, "end": 4},
        "strata": {"place": ["town", "farm"]},
        "compartments": ["S"],
        "parameters": {"spread": 0.2, "level": 0.4},
        "series": {"rate": series},
        "flows": {"birth": {"to": "S[town]", "count": "abs(sum(rate)) * (level + spread)"}},
        "initial": {"S": {"town": 1, "farm": 1}},
        "outputs": {"x": "rate"},
    } | sections


def walk(arguments, points=None, **keys):
    return {"points": points or {0: 0.2, 4: 0.6}, "prior": f"random_walk({arguments})", **keys}


@pytest.mark.parametrize(
    ("scale", "forward"), [("log", np.log), ("logit", special.logit), ("linear", np.asarray)]
)
def test_draws_have_the_covariance_of_a_walk_about_the_given_values(scale, forward):
    model = tbcompile.load(spec(walk(f"sd=0.02, scale={scale}, every=1.5")))
    times = np.array([0, 1.5, 3, 4])
    gone = forward(model.run(draws=4000, seed=1, times=times)["x"].values) - forward(0.2 + 0.1 * times)
    np.testing.assert_allclose(gone.mean(axis=0), 0, atol=1e-3)
    # A variance of 4,000 draws has a standard error of 2.2%, and the least correlation one of 3%.
    np.testing.assert_allclose(np.cov(gone.T) / 0.02**2, np.minimum.outer(times, times), rtol=0.1, atol=1e-9)
    np.testing.assert_allclose(model.run(times=times)["x"], 0.2 + 0.1 * times)


@pytest.mark.parametrize("engine", ["ode", "stochastic", "agents"])
def test_a_table_by_level_shares_one_walk(engine, tmp_path):
    (tmp_path / "rate.csv").write_text("year,place,rate\n0,town,1\n4,town,3\n0,farm,5\n4,farm,5\n")
    priors = {"priors": {"rate": "random_walk(spread, every=2)"}}
    model = tbcompile.load(spec({"file": str(tmp_path / "rate.csv")}, calibration=priors))
    result = model.run(parameters={"rate_step_2": 1, "rate_step_4": 2}, times=[0, 2, 4], engine=engine)
    expected = np.array([[1, 5], [2, 5], [3, 5]]) * np.exp(0.2 * np.sqrt(2) * np.array([[0], [1], [3]]))
    np.testing.assert_allclose(result["x"].squeeze(), expected)


@pytest.mark.parametrize("method", ["smc", "metropolis", "optimise", "search"])
def test_every_method_fits_it_as_a_gaussian_process_would(method, tmp_path):
    data, times = np.array([0.7, 0.3, 0.6]), np.array([1, 2, 4])
    targets = {"x": {"data": dict(zip(times.tolist(), data.tolist(), strict=True)), "sd": 0.1}}
    series = walk("sd=spread, scale=linear, every=1", {0: "level", 4: "level"})
    model = tbcompile.load(spec(series, calibration={"targets": targets}))
    fit = model.calibrate(method, seed=1)
    prior = 0.2**2 * np.minimum.outer(np.arange(5), np.arange(5))
    gain = prior[:, times] @ np.linalg.inv(prior[np.ix_(times, times)] + 0.01 * np.eye(3))
    fit.save(tmp_path / "fit.nc")
    points = tbcompile.Fit.open(tmp_path / "fit.nc").tree["series"]["rate"]
    np.testing.assert_allclose(model.run(draws=fit)["x"], points)
    if method == "search":  # which ranks sets by their likelihood alone
        np.testing.assert_allclose(points[0, times], data, atol=0.1)  # the best is within the data's sd
    else:  # 3.3 standard errors of the widest point, at an effective sample size of 400
        np.testing.assert_allclose(points.mean("sample"), 0.4 + gain @ (data - 0.4), atol=0.026)
    if method == "smc":
        model.report(tmp_path / "report.html", fit)
        assert "Fitted series" in (tmp_path / "report.html").read_text("utf-8")


def test_a_long_walk_with_a_fitted_spread_loads_and_is_described():
    priors = {"priors": {"spread": "lognormal(median=0.1, sigma=0.3)"}}
    model, warnings = warned(lambda: tbcompile.load(spec(walk("spread, every=1/240"), calibration=priors)))
    assert warnings == []
    assert len(np.unique(model.run(draws=5, seed=1)["x"][:, -1])) == 5
    assert "rate_step_3_5" in str(model.describe())
    steps = {f"rate_step_{time}": 1 for time in ("0_1", "1", "3_5", "4")}
    assert model.run(parameters=steps)["x"][-1] == pytest.approx(0.6 * np.exp(4 * 0.2 / np.sqrt(240)))
    assert tbcompile.load(model.spec).run()["x"].equals(model.run()["x"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (spec({"points": {0: 1, 4: 1}, "prior": "normal(0, 1)"}), "is one random walk"),
        (spec(walk("every=1")), "takes `sd`"),
        (spec(walk("sd=-1")), "positive numbers"),
        (spec(walk("sd=sprad")), "spread"),
        (spec(walk("0.1, scale=probit")), "not a scale"),
        (spec(walk("0.1, every=1e-9")), "over 1,000 points"),
        (spec(walk("0.1", {0: 1})), "two points"),
        (spec(walk("0.1", {0: 0, 4: 1})), "scale=linear"),
        (spec(walk("0.1, scale=logit", {0: 0.5, 4: 1})), "rate is 1 at 4"),
        (spec(walk("0.1", {0: 1, "level": 1})), "point at 'level'"),
        (spec(walk("0.1, every=1", interpolation="cubic")), "change the shape"),
        (spec({0: 1}, age_functions={"risk": walk("0.1")}), "only an entry of `series`"),
        (spec({0: 1}, scenarios={"other": {"series": {"rate": walk("0.1")}}}), "only an entry of `series`"),
        (spec({0: 1}, calibration={"priors": {"level": "random_walk(0.1)"}}), "is for a series"),
    ],
)
def test_a_walk_that_cannot_be_is_refused(given, message):
    with pytest.raises(SpecError, match=message):
        tbcompile.load(given)
