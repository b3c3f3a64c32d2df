"""Priors, likelihoods and the three methods of fitting, on scores whose answer is known in closed form."""

import functools

import numpy as np
import pytest
from scipy import stats

from tbcompile.calibration import metropolis
from tbcompile.calibration.likelihoods import LIKELIHOODS
from tbcompile.calibration.method import NothingFits, Problem
from tbcompile.calibration.metropolis import Metropolis
from tbcompile.calibration.optimise import Optimise
from tbcompile.calibration.priors import Marginal, Priors
from tbcompile.calibration.search import Search
from tbcompile.errors import SpecError
from tbcompile.jobs import Job

KNOWN = {
    Marginal("uniform", (2, 5)): stats.uniform(2, 3),
    Marginal("triangular", (1, 2, 6)): stats.triang(0.2, 1, 5),
    Marginal("triangular", (1, 6, 6)): stats.triang(1, 1, 5),
    Marginal("normal", (3, 2)): stats.norm(3, 2),
    Marginal("normal", (0.1, 1), (0, 2)): stats.truncnorm(-0.1, 1.9, 0.1, 1),
    Marginal("lognormal", (0.5, 0.3)): stats.lognorm(0.3, scale=np.exp(0.5)),
    Marginal("beta", (2, 5)): stats.beta(2, 5),
    Marginal("gamma", (1.5, 0.75)): stats.gamma(3, scale=0.5),
}
SQUARE = [Marginal("uniform", (0, 1))] * 2


def fitted(method, marginals, score, job=None, width=16, seed=1, likelihood=True, random=False, **settings):
    priors = Priors({f"p{at}": marginal for at, marginal in enumerate(marginals)})
    with (job or Job()).start(lambda values, first_draw: score(values), {}) as session:
        return method(**settings)(Problem(priors, seed, width, random, likelihood), session)


def bowl(values):
    return -0.5 * (((values - [0.3, 0.8]) / 0.05) ** 2).sum(axis=1)


def test_priors_match_scipy():
    priors = Priors({str(at): marginal for at, marginal in enumerate(KNOWN)})
    quantiles = np.array([1e-6, 0.1, 0.5, 0.77, 1 - 1e-6])
    expected = np.column_stack([known.ppf(quantiles) for known in KNOWN.values()])
    cube = np.tile(quantiles[:, None], len(KNOWN))
    np.testing.assert_allclose(priors.from_unit(cube), expected, rtol=1e-7)
    np.testing.assert_allclose(priors.from_normal(stats.norm.ppf(cube)), expected, rtol=1e-7)
    density = sum(known.logpdf(column) for known, column in zip(KNOWN.values(), expected.T, strict=True))
    np.testing.assert_allclose(priors.log_density(expected), density)


def test_a_prior_keeps_its_precision_far_out_in_the_tail():
    priors = Priors({"x": Marginal("normal", (0, 1))})
    np.testing.assert_allclose(priors.from_normal(np.array([[20.0], [-20.0]])), [[20], [-20]])


@pytest.mark.parametrize(
    ("name", "modelled", "arguments", "expected"),
    [
        ("normal", 3.0, (4, 2), stats.norm(3, 2).logpdf(4)),
        ("lognormal", 3.0, (4, 0.2), stats.lognorm(0.2, scale=3).logpdf(4)),
        ("poisson", 3.5, (6,), stats.poisson(3.5).logpmf(6)),
        ("poisson", 0.0, (0,), 0),
        ("negative_binomial", 3.5, (6, 2), stats.nbinom(2, 2 / 5.5).logpmf(6)),
        ("negative_binomial", 3.5, (0, 1e12), stats.poisson(3.5).logpmf(0)),
        ("binomial", 0.3, (4, 20), stats.binom(20, 0.3).logpmf(4)),
        ("binomial", 1.2, (20, 20), np.nan),
        ("range", 3.0, (1, 3), 0),
        ("range", 3.1, (1, 3), -np.inf),
    ],
)
def test_likelihoods_are_normalised(name, modelled, arguments, expected):
    term = LIKELIHOODS[name].term(np.array(modelled), *map(np.float64, arguments))
    np.testing.assert_allclose(term, expected, rtol=1e-9)


def test_the_sampler_recovers_conjugate_posteriors():
    """A correlated normal likelihood under normal priors, a binomial under beta, a Poisson under gamma."""
    precision = np.linalg.inv([[0.04, 0.57], [0.57, 9.0]])
    centre = np.array([2.0, -4.0])
    covariance = np.linalg.inv(precision + np.eye(2) / 25)
    mean = covariance @ precision @ centre

    def score(values):
        away, share, rate = values[:, :2] - centre, values[:, 2], values[:, 3]
        normal = -0.5 * np.einsum("ni,ij,nj->n", away, precision, away)
        return normal + 3 * np.log(share) + 37 * np.log1p(-share) + 12 * np.log(rate) - 4 * rate

    marginals = [*[Marginal("normal", (0, 5))] * 2, Marginal("beta", (2, 2)), Marginal("gamma", (2, 2))]
    outcome = fitted(Metropolis, marginals, score, ess=2000)
    draws = outcome.values.reshape(-1, 4)
    exact = [
        *map(stats.norm, mean, np.sqrt(np.diag(covariance))),
        stats.beta(5, 39),
        stats.gamma(14, scale=0.2),
    ]
    assert outcome.converged
    for column, known in zip(draws.T, exact, strict=True):
        assert stats.kstest(column, known.cdf).statistic < 0.043  # 1.9 / sqrt(2000): the 0.1% point
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    # A correlation's standard error is (1 - rho^2) / sqrt(ESS), and 3.29 of them is the same 0.1% point.
    allowed = 3.29 * (1 - expected**2) / np.sqrt(2000)
    assert np.corrcoef(draws[:, :2].T)[0, 1] == pytest.approx(expected, abs=allowed)


def test_a_flat_likelihood_returns_the_priors():
    outcome = fitted(Metropolis, KNOWN, lambda values: np.zeros(len(values)), ess=1000)
    for column, known in zip(outcome.values.reshape(-1, len(KNOWN)).T, KNOWN.values(), strict=True):
        assert stats.kstest(column, known.cdf).statistic < 0.06  # 1.9 / sqrt(1000)
        assert known.support()[0] <= column.min() <= column.max() <= known.support()[1]


def test_a_correlated_posterior_against_its_bounds_matches_rejection_sampling():
    """Reflecting each coordinate on its own, or clipping, would bias this one."""

    def ridge(values):
        return -0.5 * ((values[:, 0] - 2 * values[:, 1] + values[:, 2] - 0.6) / 0.05) ** 2 + 2 * (
            values[:, 0] - 1
        )

    random = np.random.default_rng(1)
    tried = np.column_stack([random.random((1_000_000, 2)), random.triangular(0, 1, 1, 1_000_000)])
    exact = tried[np.log(random.random(len(tried))) < ridge(tried)]
    outcome = fitted(Metropolis, [*SQUARE, Marginal("triangular", (0, 1, 1))], ridge, ess=2000)
    for column, known in zip(outcome.values.reshape(-1, 3).T, exact.T, strict=True):
        assert stats.ks_2samp(column, known).statistic < 0.043


def test_the_chains_find_their_way_along_a_narrow_valley():
    """The posterior is a speck in the priors, and a thousand times longer than it is wide."""
    whitening = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0] * np.logspace(5, 2, 8)

    def speck(values):
        return -0.5 * (((values - 0.3) @ whitening) ** 2).sum(axis=1)

    outcome = fitted(Metropolis, SQUARE * 4, speck, width=32, iterations=3000, burn_in=2000)
    np.testing.assert_allclose(((outcome.values - 0.3) @ whitening).std(axis=(0, 1)), 1, rtol=0.2)


def test_an_unbiased_but_noisy_likelihood_gives_the_exact_posterior():
    random = np.random.default_rng(1)

    def estimate(values):
        with np.errstate(divide="ignore"):
            return np.log((random.binomial(20, values, (len(values), 10)) == 8).mean(axis=1))

    outcome = fitted(Metropolis, SQUARE[:1], estimate, random=True, ess=1000)
    assert outcome.converged
    assert stats.kstest(outcome.values.ravel(), stats.beta(9, 13).cdf).statistic < 0.06


def test_a_failed_solve_is_a_counted_rejection():
    failed = []

    def score(values):
        failed.append((values[:, 0] > 0.6).sum())
        return np.where(values[:, 0] > 0.6, np.nan, 0.0)

    outcome = fitted(Metropolis, SQUARE, score, width=1, chains=2, ess=1000)
    assert stats.kstest(outcome.values[..., 0].ravel(), stats.uniform(0, 0.6).cdf).statistic < 0.06
    assert 0.95 * sum(failed) < outcome.failures <= sum(failed)  # a few are guesses that were dropped


def test_prefetching_leaves_the_chains_as_they_were():
    single, wide = (fitted(Metropolis, SQUARE, bowl, width=width, iterations=300) for width in (1, 64))
    np.testing.assert_array_equal(single.values, wide.values)
    assert single.failures == wide.failures == 0
    assert not np.array_equal(single.values, fitted(Metropolis, SQUARE, bowl, seed=2, iterations=300).values)


def test_chains_start_apart_and_two_modes_are_not_called_converged():
    def two_modes(values):
        return -0.5 * ((np.abs(values[:, 0] - 0.5) - 0.3) / 0.002) ** 2

    outcome = fitted(Metropolis, SQUARE, two_modes, iterations=600, burn_in=1)
    assert len(np.unique(outcome.values[:, 0, 1])) == 8
    assert not outcome.converged
    assert "NOT CONVERGED by the limit of 600 iterations" in outcome.message


def test_settings_shape_the_chains(monkeypatch):
    whole = fitted(Metropolis, SQUARE, bowl, chains=3, iterations=190, burn_in=40)
    assert whole.values.shape == (3, 150, 2)
    loose, strict = (fitted(Metropolis, SQUARE, bowl, ess=50, r_hat=limit) for limit in (1.2, 1.01))
    assert loose.attributes["iterations"] < strict.attributes["iterations"]
    monkeypatch.setattr(metropolis, "STORED_DRAWS", 60)
    thinned = fitted(
        Metropolis, SQUARE, bowl, chains=3, iterations=190, burn_in=40, ess=1, keep=1, r_hat=1.0001
    )
    assert (thinned.attributes["thin"], thinned.values.shape[1]) == (4, 190 // 4 - 10)


@pytest.mark.parametrize("method", [functools.partial(Metropolis, iterations=400), Optimise])
def test_a_fit_stopped_by_its_time_limit_can_go_on(method, tmp_path):
    folder = tmp_path / "checkpoint"
    stopped = fitted(method, SQUARE, bowl, Job(checkpoint=folder), max_seconds=1e-9)
    assert not stopped.converged
    assert "time limit" in stopped.message
    resumed = fitted(method, SQUARE, bowl, Job(checkpoint=folder, resume=True))
    np.testing.assert_array_equal(resumed.values, fitted(method, SQUARE, bowl).values)
    assert not folder.exists()


def test_the_optimiser_finds_the_posterior_mode_and_a_bound():
    marginals = [Marginal("normal", (0, 0.05)), Marginal("uniform", (0, 0.7))]
    outcome = fitted(Optimise, marginals, bowl)
    assert outcome.converged
    np.testing.assert_allclose(outcome.values.ravel(), [0.15, 0.7], atol=1e-4)
    without_prior = fitted(
        Optimise, marginals[::-1], lambda values: bowl(values[:, ::-1] * 3), likelihood=False
    )
    np.testing.assert_allclose(without_prior.values.ravel(), [0.8 / 3, 0.1], atol=1e-4)
    assert not fitted(Optimise, marginals, bowl, iterations=2).converged


def test_the_search_shrinks_to_the_best_percentile_and_keeps_the_best_of_all_rounds():
    outcome = fitted(Search, SQUARE, bowl, rounds=3, samples=200, percentile=5, keep=30)
    box, tried, score = (outcome.tables[name][1] for name in ("box", "tried", "score"))
    for index in range(2):
        best = tried[index, np.argsort(-score[index])[:10]]
        np.testing.assert_allclose(box[index + 1], [best.min(axis=0), best.max(axis=0)])
        slices = (tried[index + 1] - box[index + 1, 0]) / np.diff(box[index + 1], axis=0) * 200
        assert (np.arange(200) == np.sort(slices.astype(int), axis=0).T).all()
    np.testing.assert_array_equal(outcome.scores[0], np.sort(score.ravel())[::-1][:30])
    np.testing.assert_allclose(outcome.values[0, 0], [0.3, 0.8], atol=0.01)


@pytest.mark.parametrize("method", [Metropolis, Optimise, Search])
def test_impossible_targets_stop_the_fit(method):
    with pytest.raises(NothingFits):
        fitted(method, SQUARE, lambda values: np.full(len(values), -np.inf))


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        (Metropolis, {"chains": 1}),
        (Metropolis, {"iterations": 10, "burn_in": 10}),
        (Metropolis, {"samples": 3}),
        (Optimise, {"samples": 3}),
        (Search, {"samples": 10, "keep": 31}),
        (Search, {"samples": 10, "percentile": 1}),
    ],
)
def test_settings_that_cannot_work_are_refused(method, settings):
    with pytest.raises(SpecError, match="E401"):
        fitted(method, SQUARE, bowl, **settings)
