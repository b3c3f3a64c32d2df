"""What ArviZ reads from a fit, and what a fit's best set brings with it."""

import numpy as np
import pytest
from scipy import stats
from support.fitting_specs import RATE_PRIORS, exact_cases, onset_spec
from support.warned import warned

import tbcompile
from tbcompile.calibration.likelihoods import BY_INTERVAL, LIKELIHOODS

TARGETS = {
    "cases": {"data": exact_cases(), "sd": 10, "weight": 0.5},
    "ill": {"data": {2: 995}, "likelihood": "poisson"},
    "bound": {"output": "ill", "likelihood": "range", "high": {1: 4000}},
}
SMALL = {"chains": 2, "samples": 100, "iterations": 300, "ess": 20, "r_hat": 1.2, "seed": 1}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(onset_spec(priors=RATE_PRIORS, targets=TARGETS))


@pytest.mark.parametrize("method", ["smc", "metropolis"])
def test_arviz_cross_validates_and_plots_a_saved_fit(model, method, tmp_path):
    fit, _ = warned(lambda: model.calibrate(method, **SMALL))
    terms = fit.tree["log_likelihood"]["targets"]
    assert terms.sizes["point"] == 13
    np.testing.assert_allclose(terms.sum("point"), fit.tree["sample_stats"]["log_likelihood_sum"])
    assert fit.tree["observed_data"]["ill"].values.tolist() == [995]
    assert fit.tree["posterior_predictive"]["cases"].std(["chain", "draw"]).min() > 8
    fit.save(tmp_path / "fit.nc")
    assert tbcompile.Fit.open(tmp_path / "fit.nc") == fit
    arviz = pytest.importorskip("arviz")
    data = arviz.from_netcdf(tmp_path / "fit.nc")
    assert 0 < arviz.loo(data).p_loo < 3
    assert np.size(arviz.plot_ppc(data, var_names=["cases"], num_pp_samples=5)) == 1


def test_a_random_engine_has_predictions_but_no_terms(model):
    fit, _ = warned(lambda: model.calibrate(engine="stochastic", **SMALL | {"iterations": 2}))
    assert fit.tree["posterior_predictive"]["cases"].shape == (2, 100, 12)
    assert "log_likelihood" not in fit.tree


@pytest.mark.parametrize(
    ("likelihood", "modelled", "arguments", "expected"),
    [
        (LIKELIHOODS["normal"], 3, [2], stats.norm(3, 2)),
        (BY_INTERVAL["normal"], 3, [1, 4.92], stats.norm(3, 1)),
        (LIKELIHOODS["lognormal"], 3, [0.5], stats.lognorm(0.5, scale=3)),
        (LIKELIHOODS["poisson"], 3.5, [], stats.poisson(3.5)),
        (LIKELIHOODS["negative_binomial"], 3.5, [2], stats.nbinom(2, 2 / 5.5)),
        (LIKELIHOODS["binomial"], 0.3, [20], stats.binom(20, 0.3)),
        (LIKELIHOODS["beta"], 0.25, [np.sqrt(0.25 * 0.75 / 9)], stats.beta(2, 6)),
    ],
)
def test_simulated_data_follow_their_likelihood(likelihood, modelled, arguments, expected):
    values = np.append(np.full(10_000, modelled), np.nan)
    data = likelihood.simulate(np.random.default_rng(1), values, np.array(1.0), *map(np.array, arguments))
    assert np.isnan(data[-1])
    at = expected.ppf([0.1, 0.5, 0.9])
    np.testing.assert_allclose((data[:-1, None] <= at).mean(axis=0), expected.cdf(at), atol=0.0195)


def test_the_best_set_brings_the_engine_and_held_values(model):
    made_with = {"engine": "stochastic", "parameters": {"protection": 0.3}}
    fit, _ = warned(lambda: model.calibrate("search", samples=20, rounds=1, seed=1, **made_with))
    result = model.run(parameters=fit.best, seed=1)
    by_hand = model.run(parameters={**fit.best, "protection": 0.3}, engine="stochastic", seed=1)
    np.testing.assert_array_equal(result["ill"], by_hand["ill"])
    assert "protection = 0.3" in result.attrs["from_fit"]
    assert model.run(parameters=fit.best | {"price": 1}).attrs["engine"] == "stochastic"
    varied = model.run(parameters=fit.best, draws={"protection": [0, 1]}, engine="ode")
    assert varied["ill"][0, -1] > varied["ill"][1, -1] == 0


@pytest.mark.parametrize("name", ["fit.nc", "draws.csv"])
def test_draws_may_be_the_name_of_a_file(model, name, tmp_path):
    fit, _ = warned(lambda: model.calibrate("search", samples=20, rounds=1, seed=1))
    fit.save(tmp_path / name)
    np.testing.assert_allclose(model.run(draws=str(tmp_path / name))["ill"], model.run(draws=fit)["ill"])
