"""Calibration from a spec: scores against hand calculation, and recovery of known parameters."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import tbcompile
from fitting_specs import PEOPLE, RATE_NAMES, RATE_PRIORS, RATES, by_group, exact_cases, ill, onset_spec
from tbcompile import Fit, RunError, RunWarning, SpecError
from tbcompile.calibration import read_draws

TOTAL = ill(2).sum()
PINNED = {"spread": "uniform(20, 20.000000001)"}


def score(targets, **options):
    """The score of the spec's own values."""
    model = tbcompile.load(onset_spec(priors=PINNED, targets=targets))
    found = model.calibrate("search", rounds=1, samples=2, **options).tree["sample_stats"].to_dataset()
    return next(iter(found.values())).item()


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ({"data": {2: 1000}, "sd": 15, "weight": 0.5}, 0.5 * stats.norm(TOTAL, 15).logpdf(1000)),
        ({"data": {2: 1000}, "sd": "spread + 0.01 * observed"}, stats.norm(TOTAL, 30).logpdf(1000)),
        (
            {"data": {2: 1000, 0: 3}, "sd": {0: 2, 2: 9}},
            stats.norm([TOTAL, 0], [9, 2]).logpdf([1000, 3]).sum(),
        ),
        ({"data": {"1-3": 900}, "sd": 50}, stats.norm(sum(map(ill, (1, 2, 3))).sum() / 3, 50).logpdf(900)),
        (
            {"data": {2: 1000}, "likelihood": "lognormal", "sd": 0.1},
            stats.lognorm(0.1, 0, TOTAL).logpdf(1000),
        ),
        ({"data": {2: 1000}, "likelihood": "poisson"}, stats.poisson(TOTAL).logpmf(1000)),
        (
            {"data": {2: 1000}, "likelihood": "negative_binomial", "dispersion": "spread"},
            stats.nbinom(20, 20 / (20 + TOTAL)).logpmf(1000),
        ),
        (
            {"output": "share[low]", "data": {2: 30}, "likelihood": "binomial", "trials": 200},
            stats.binom(200, ill(2)[0] / PEOPLE[0]).logpmf(30),
        ),
        (
            {"output": "I", "data": {2: by_group([500, 400])}, "sd": "spread * n / 1000"},
            stats.norm(ill(2), [60, 20]).logpdf([500, 400]).sum(),
        ),
        ({"likelihood": "range", "low": {2: 900}, "high": 1000}, 0),
        ({"likelihood": "range", "high": {2: 1000}}, 0),
        (
            {"output": "I", "data": {2: by_group([500, 400])}, "likelihood": "relative_error"},
            np.hypot(*(1 - ill(2) / [500, 400])) / 2,
        ),
    ],
)
def test_each_kind_of_target_scores_as_by_hand(target, expected):
    assert score({"ill": target}) == pytest.approx(expected, rel=1e-6)


def test_targets_from_long_and_wide_tables_score_as_inline(tmp_path):
    (tmp_path / "long.csv").write_text("Year,group,I,sd\n1,low,280,9\n2-4,High risk,590,7\nTotal,,870,\n")
    (tmp_path / "wide.csv").write_text("time,low,high risk,hihg\n1,280,,1\n2-4,,590,2\n")
    long, wide = ({"file": str(tmp_path / name)} for name in ("long.csv", "wide.csv"))
    inline = score({"I": {"data": {1: {"low": 280}, "2-4": {"high risk": 590}}, "sd": {1: 9, "2-4": 7}}})
    assert score({"I": {"data": long, "sd": long}}) == inline
    with (
        pytest.warns(RunWarning, match="no value in B3, C2"),
        pytest.warns(RunWarning, match="'hihg' is not"),
    ):
        assert score({"I": {"data": wide, "sd": long}}) == inline
    one_level = score({"I": {"output": "I[low]", "data": long, "sd": long}})
    assert one_level == pytest.approx(stats.norm(ill(1)[0], 9).logpdf(280))


def test_a_table_of_draws_may_have_notes(tmp_path):
    (tmp_path / "draws.csv").write_text("draw,price,Remarks\n1,40,checked\n2,45,\n")
    assert {name: list(values) for name, values in read_draws(tmp_path / "draws.csv").items()} == {
        "price": [40, 45]
    }


def test_the_scenario_of_the_data_is_the_specs_unless_the_caller_names_one():
    targets = {"ill": {"data": {2: float(ill(1).sum())}, "likelihood": "relative_error"}}
    model = tbcompile.load(onset_spec(priors=PINNED, targets=targets, scenario="half", rounds=1, samples=2))
    assert model.calibrate().targets()["modelled"].item() == pytest.approx(ill(1).sum())
    assert model.calibrate(scenario="baseline").targets()["modelled"].item() == pytest.approx(TOTAL)


def test_the_specs_tolerance_serves_the_ode_engine_only():
    targets = {"ill": {"data": {2: 1000}, "sd": 10}}
    model = tbcompile.load(onset_spec(priors=PINNED, targets=targets, rtol=1e-3))
    fits = [
        model.calibrate("search", rounds=1, samples=2, **options)
        for options in ({}, {"rtol": 1e-9}, {"engine": "stochastic", "step": 1})
    ]
    assert [found.tree.attrs.get("rtol") for found in fits] == [1e-3, 1e-9, None]


@pytest.fixture(scope="module")
def noisy():
    """Yearly cases with normal noise of sd 20, and a model that fits both rates and that sd."""
    random = np.random.default_rng(3)
    data = {t: by_group(random.normal(list(row.values()), 20)) for t, row in exact_cases(range(10)).items()}
    priors = RATE_PRIORS | {"spread": "lognormal(median=spread, sigma=1)"}
    return data, tbcompile.load(onset_spec(priors=priors, targets={"cases": {"data": data, "sd": "spread"}}))


@pytest.fixture(scope="module")
def fit(noisy):
    return noisy[1].calibrate(seed=1, keep=50, threads=1)


def test_the_sampler_and_the_optimiser_match_a_posterior_on_a_grid(noisy, fit):
    data, model = noisy
    axes = [np.linspace(0.06, 0.14, 81), np.linspace(0.12, 0.44, 81), np.linspace(10, 55, 91)]
    *rates, sd = np.meshgrid(*axes, indexing="ij", sparse=True)
    log_density = stats.lognorm(1, 0, 20).logpdf(sd)
    for rate, people, group in zip(rates, PEOPLE, data[0], strict=True):
        errors = (row[group] + people * np.exp(-rate * t) * np.expm1(-rate) for t, row in data.items())
        log_density = log_density - 0.5 * sum(error**2 for error in errors) / sd**2 - len(data) * np.log(sd)
    weights = np.exp(log_density - log_density.max())
    mode = np.unravel_index(weights.argmax(), weights.shape)
    summary, best = fit.summary(), model.calibrate("optimise", seed=1).best
    assert fit.converged
    assert (summary["r_hat"] < 1.01).all() and (summary["ess_bulk"] > 400).all()
    for at, (name, truth) in enumerate(zip([*RATE_NAMES, "spread"], [*RATES, 20], strict=True)):
        values = np.broadcast_to([*rates, sd][at], weights.shape)
        mean = np.average(values, weights=weights)
        spread = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert summary.loc[name, "mean"] == pytest.approx(mean, abs=0.15 * spread)  # 3 / sqrt(400)
        assert summary.loc[name, "sd"] == pytest.approx(spread, rel=0.12)
        assert summary.loc[name, "mean"] == pytest.approx(truth, abs=3 * spread)
        assert best[name] == pytest.approx(axes[at][mode[at]], abs=np.diff(axes[at])[0])


def test_a_fit_is_stored_reopened_and_used_as_draws(noisy, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    fit.save(tmp_path / "fit.csv")
    assert Fit.open(tmp_path / "fit.nc") == fit
    assert Fit.open(tmp_path / "fit.nc").targets().equals(fit.targets())
    for draws in (fit, read_draws(tmp_path / "fit.nc"), read_draws(tmp_path / "fit.csv")):
        result = noisy[1].run(draws=draws, times=3, outputs="I")["I"].isel(time=0)
        np.testing.assert_allclose(result, ill(3, np.column_stack([fit[name] for name in RATE_NAMES])), 1e-6)
        assert result.sizes["draw"] == 50


def test_a_stored_fit_opens_in_arviz(fit, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    fit.save(tmp_path / "fit.nc")
    r_hat = arviz.rhat(arviz.from_netcdf(tmp_path / "fit.nc"))
    assert [r_hat[name].item() for name in fit] == pytest.approx(list(fit.summary()["r_hat"]))


def test_a_newer_fit_and_other_files_are_refused(fit, tmp_path):
    newer = fit.tree.copy()
    newer.attrs["tbcompile_fit_format"] = 99
    Fit(newer).save(tmp_path / "newer.nc")
    tbcompile.save(xr.Dataset({"x": 1.0}), tmp_path / "result.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "newer.nc").read_bytes()[:2000])
    for name, words in {
        "newer": "format 99",
        "result": "not a fit",
        "cut": "damaged",
        "none": "no such",
    }.items():
        with pytest.raises(SpecError, match=words):
            Fit.open(tmp_path / f"{name}.nc")


def test_a_short_fit_warns_and_is_the_same_on_any_threads(noisy):
    with pytest.warns(RunWarning, match="NOT CONVERGED"):
        one, two = (noisy[1].calibrate(iterations=50, seed=1, threads=threads) for threads in (1, 2))
    assert not one.converged
    assert one.tree["posterior"].equals(two.tree["posterior"])


def test_a_parameter_that_the_caller_or_the_scenario_sets_is_not_fitted():
    priors = RATE_PRIORS | {"protection": "uniform(0, 1)"}
    model = tbcompile.load(onset_spec(priors=priors, targets={"cases": {"data": exact_cases(), "sd": 1}}))
    with pytest.warns(RunWarning, match="scenario sets protection"):
        found = model.calibrate("optimise", scenario="half", parameters={"k[low]": 0.2}, seed=1)
    assert found.best == pytest.approx({RATE_NAMES[1]: 0.6}, rel=1e-5)


def test_failed_solves_are_counted_and_reported():
    targets = {"ill": {"likelihood": "range", "low": {2: 0}}}
    model = tbcompile.load(onset_spec(priors={"protection": "uniform(0.5, 1.5)"}, targets=targets))
    with pytest.warns(RunWarning, match="50 of 100 solves failed"):
        found = model.calibrate("search", rounds=1, samples=100, keep=50)
    assert found["protection"].max() <= 1


def test_a_target_out_of_reach_is_named():
    targets = {"ill": {"likelihood": "range", "low": {2: 5000}}}
    with pytest.raises(RunError, match=r"(?s)0 of 1,280 sets.*targets.ill: ill is \S+ at 2"):
        tbcompile.load(onset_spec(priors=RATE_PRIORS, targets=targets)).calibrate("metropolis")


def test_the_search_recovers_known_rates_on_a_random_engine():
    targets = {"cases": {"data": exact_cases(), "likelihood": "relative_error"}}
    section = {"engine": "stochastic", "replicates": 4, "samples": 100, "keep": 10}
    model = tbcompile.load(onset_spec(priors=RATE_PRIORS, targets=targets, **section))
    found = model.calibrate(seed=1, step=0.5)
    assert [np.median(found[name]) for name in RATE_NAMES] == pytest.approx(RATES, rel=0.1)
    assert found.tree["targets"]["modelled"].shape == (40, 12)
    assert found == model.calibrate(seed=1, step=0.5, threads=1)


def test_replicates_average_the_likelihood_and_not_its_log():
    """Averaged over many runs, a range around one count has the binomial probability of that count."""
    targets = {"I": {"likelihood": "range", "low": {4: {"low": 7}}, "high": 7}}
    found = score(targets, engine="stochastic", replicates=2000, step=0.5, parameters={"n": 20}, seed=1)
    assert np.exp(found) == pytest.approx(stats.binom(20, -np.expm1(-0.4)).pmf(7), abs=0.03)  # 3.5 errors


def test_a_pooled_target_scores_the_mean_of_the_replicates():
    """One run strays from the mean by a third here, and the mean of 400 by under 2%."""
    target = {"data": {2: float(ill(2).dot(10 / PEOPLE))}, "likelihood": "relative_error"}
    errors = []
    for pooled in (False, True):
        section = {"engine": "stochastic", "replicates": 400, "rounds": 1, "samples": 1}
        model = tbcompile.load(
            onset_spec(priors=PINNED, targets={"ill": target | {"pooled": pooled}}, **section)
        )
        found = model.calibrate(parameters={"n": 10}, step=0.5, seed=1)
        errors.append(found.tree["sample_stats"]["relative_error"].item())
    assert errors[0] > 0.2 > 0.05 > errors[1]
