"""Sequential Monte Carlo, and the search for missed modes, against answers that are known exactly."""

import numpy as np
import pytest
from scipy import stats
from support import known_posteriors as known
from support.known_posteriors import algebraic, near, within
from support.warned import warned

import tbcompile
from tbcompile import SpecError
from tbcompile.calibration import ranges
from tbcompile.calibration.method import Problem
from tbcompile.calibration.priors import Marginal, Priors
from tbcompile.calibration.smc.emulator import Emulator
from tbcompile.calibration.smc.moves import KINDS, Moves
from tbcompile.calibration.smc.particles import Level, Particles
from tbcompile.calibration.smc.sampler import Smc
from tbcompile.jobs import Job

KS_LIMIT = 1.95 / np.sqrt(400)  # the 0.1% point, at the effective sample size that convergence promises
SMALL = {"chains": 2, "samples": 60, "ess": 10, "r_hat": 1.5, "seed": 1}


def four(targets, **calibration):
    """One kernel serves every spec of this shape."""
    outputs = {"w": "a", "x": "b", "y": "a + b", "z": "c"}
    return tbcompile.load(algebraic(dict.fromkeys("abc", "uniform(0, 1)"), outputs, targets, **calibration))


def quietly(model, *arguments, **options):
    return warned(lambda: model.calibrate(*arguments, **options))[0]


def test_two_modes_get_their_weights_and_the_evidence():
    share, log_evidence = known.two_modes_exactly()
    fit, warnings = warned(lambda: tbcompile.load(known.two_modes()).calibrate("smc", seed=3))
    assert (fit.converged, warnings) == (True, [])
    assert (fit["a"] < 1).mean() == pytest.approx(share, abs=0.03)
    assert fit.tree.attrs["log_evidence"] == pytest.approx(log_evidence, abs=0.4)


def test_chains_that_all_began_in_one_mode_have_not_converged():
    fit = quietly(tbcompile.load(known.two_modes()), seed=3)
    assert fit.summary().loc["a", "r_hat"] < 1.01
    assert (fit["a"] > 1).all()
    assert not fit.converged
    assert "missed another mode, where a is about 0.1" in fit.message


@pytest.mark.parametrize("seed", range(4))
def test_the_optimiser_ends_in_the_higher_mode(seed):
    fit = quietly(tbcompile.load(known.two_modes()), "optimise", seed=seed)
    assert fit.best["a"] == pytest.approx(0.1118, abs=1e-3)


def test_ranges_are_filled_uniformly_by_default():
    fit = tbcompile.load(known.box()).calibrate(seed=1)
    assert (fit.tree.attrs["method"], fit.converged) == ("smc", True)
    assert np.log(fit.tree.attrs["share_of_prior"]) == pytest.approx(np.log(1e-4), abs=0.4)
    assert len(np.unique(np.column_stack(list(fit.values())), axis=0)) == 1000
    for values in fit.values():
        assert 0.45 <= values.min() <= values.max() <= 0.55
        assert stats.kstest(values, stats.uniform(0.45, 0.1).cdf).statistic < KS_LIMIT


def test_a_curved_ridge_is_filled():
    fit = tbcompile.load(known.ridge()).calibrate("smc", seed=1)
    assert fit.converged
    assert stats.kstest(fit["a"], known.ridge_cdf).statistic < KS_LIMIT


def test_ranges_and_a_likelihood_act_together():
    open_ended = {"likelihood": "range", "high": {1: 0.25}}
    fit = quietly(four({"w": within(0.6, 0.7), "y": near(1, 0.01), "z": open_ended}), seed=1)
    assert fit.converged
    assert stats.kstest(fit["a"] + fit["b"], stats.norm(1, 0.01).cdf).statistic < KS_LIMIT
    assert stats.kstest(fit["c"], stats.uniform(0, 0.25).cdf).statistic < KS_LIMIT
    # The likelihood integrates to 1 over b, so the evidence is the share of the priors that fits.
    assert np.log(fit.tree.attrs["share_of_prior"]) == pytest.approx(np.log(0.025), abs=0.25)
    assert fit.tree.attrs["log_evidence"] == pytest.approx(np.log(0.025), abs=0.3)


def test_only_the_targets_that_conflict_are_named_and_the_nearest_set_is_given():
    targets = {"w": within(0.6, 0.7), "x": within(0.6, 0.7), "y": within(0.5, 0.9), "z": within(0.2, 0.3)}
    fit, warnings = warned(lambda: four(targets).calibrate(seed=1, chains=2, samples=200))
    assert not fit.converged
    assert fit.message in warnings
    for miss in ("NO SET FITS", "w at 1 (too low)", "x at 1 (too low)", "y at 1 (too high)"):
        assert miss in fit.message
    assert "z at 1" not in fit.message
    a = np.linspace(0.45, 0.6, 1501)
    squares = 2 * (np.log(0.6 / a) / np.log(0.7 / 0.6)) ** 2 + (np.log(2 * a / 0.9) / np.log(0.9 / 0.5)) ** 2
    assert [fit.best["a"], fit.best["b"]] == pytest.approx([a[squares.argmin()]] * 2, abs=0.005)


def deaths(engine, targets, **calibration):
    """Of 20 people, each has died by time 1 with the chance `p`."""
    spec = {
        "time": {"start": 0, "end": 1},
        "compartments": ["S", "D"],
        "parameters": {"p": {"value": 0.5, "prior": "uniform(0, 1)"}},
        "flows": {"death": {"from": "S", "to": "D", "rate": "-log(1 - p)"}},
        "initial": {"S": 20},
        "calibration": {"engine": engine, "targets": targets, **calibration},
    }
    return tbcompile.load(spec)


@pytest.mark.parametrize(("engine", "replicates"), [("stochastic", 3), ("agents", 1)])
def test_a_range_on_a_random_engine_gives_the_exact_posterior(engine, replicates):
    """Every count from 0 to 20 is as likely, and 8 deaths give a beta(9, 13)."""
    model = deaths(engine, {"D": within(8, 8)}, replicates=replicates)
    fit = model.calibrate(seed=1, chains=2, samples=400, keep=800, r_hat=1.02)
    assert fit.converged
    assert stats.kstest(fit["p"], stats.beta(9, 13).cdf).statistic < KS_LIMIT
    assert np.log(fit.tree.attrs["share_of_prior"]) == pytest.approx(-np.log(21), abs=0.35)


def test_failed_runs_are_counted_and_fit_nothing():
    priors = Priors({"a": Marginal("uniform", (0, 1))})
    with Job().start(lambda values, first: np.where(values[:, 0] > 0.02, np.nan, 0.0), {}) as session:
        outcome = Smc()(Problem(priors, 1), session)
    assert outcome.converged
    assert outcome.failures > 0.5 * outcome.evaluations
    assert outcome.attributes["log_evidence"] == pytest.approx(np.log(0.02), abs=0.15)
    assert stats.kstest(outcome.values.ravel(), stats.uniform(0, 0.02).cdf).statistic < KS_LIMIT


@pytest.mark.parametrize("kind", range(KINDS))
def test_each_kind_of_move_keeps_its_level_even_when_it_was_learnt_badly(kind):
    random, level = np.random.default_rng(1), Level(0.0, 1.0)

    def measured(points):
        """The first coordinate is cut off at 0, and the second is normal(0.5, 0.5) after its likelihood."""
        beyond, log_likelihoods = -points[:, :1], -1.5 * (points[:, 1:] - 2 / 3) ** 2
        return Particles(
            points, log_likelihoods, np.maximum(beyond, 0), beyond, np.sqrt(3) * (points[:, 1:] - 2 / 3)
        )

    guides = random.normal([1.5, 0], 0.7, (200, 2))
    wrong = measured(guides + 0.4)
    runs = Particles(guides, wrong.log_likelihoods, wrong.distances, wrong.overshoots + 1, wrong.residuals)
    is_bounded = np.array([True, False])
    moves = Moves(guides, Emulator(runs, runs, is_bounded, random), level, is_bounded, random)
    start = points = np.column_stack([np.abs(random.normal(size=4000)), random.normal(0.5, 0.5, 4000)])
    for _ in range(10):
        ends, log_ratios = moves.propose(points, np.full(len(points), kind))
        gains = level.log_weights(measured(ends)) - level.log_weights(measured(points))
        points = np.where((np.log(random.random(len(points))) < gains + log_ratios)[:, None], ends, points)
    assert (points != start).any(axis=1).mean() > 0.3
    assert stats.kstest(points[:, 0], stats.halfnorm.cdf).pvalue > 1e-3
    assert stats.kstest(points[:, 1], stats.norm(0.5, 0.5).cdf).pvalue > 1e-3


def test_the_emulator_learns_a_curved_model_and_its_slopes_are_those_of_its_weights():
    random, level = np.random.default_rng(1), Level(0.0, 0.5)
    points = random.standard_normal((3500, 6))
    shares = stats.norm.cdf(points)
    residuals = np.column_stack([9 * shares[:, 0] * shares[:, 1] - 2, np.tanh(points[:, 4] + points[:, 5])])
    scores = -0.5 * (residuals**2).sum(axis=1, keepdims=True) + 0.3 * points[:, 3:4]
    runs = Particles(points, scores, 0 * scores, points[:, :0], residuals)
    emulator, fresh = Emulator(runs[:3000], runs[:3000], np.arange(6) < 3, random), runs[3000:]
    exact = level.log_weights(fresh)
    assert np.median(np.abs(emulator.log_weights(fresh.points, level) - exact)) < 0.05 * exact.std()
    steps = 1e-6 * np.eye(6)
    ahead, behind = (emulator.log_weights(points[0] + own, level) for own in (steps, -steps))
    np.testing.assert_allclose(emulator.slopes(points[:1], level)[0], (ahead - behind) / 2e-6, atol=1e-6)


def test_the_share_that_is_left_at_a_tolerance_is_not_overstated():
    """With uniform distances, the share within a tolerance is that tolerance."""
    random, ratios = np.random.default_rng(1), []
    for distances in random.random((1500, 20, 1)):
        tolerance = Level().following(Particles(distances, 0 * distances, *[distances] * 3)).tolerance
        ratios.append((distances <= tolerance).mean() / tolerance)
    assert np.mean(ratios) == pytest.approx(1, abs=3.3 * stats.sem(ratios))


def test_the_last_copies_are_parted_by_a_few_runs_of_their_own():
    batches = []

    def progress(label, done, total):
        if label.startswith("stage"):
            batches.append(total)

    fit = four({"w": within(0.6, 0.7), "y": within(0.9, 1), "z": within(0, 0.5)}).calibrate(
        seed=1, keep=2000, samples=500, progress=progress
    )
    assert fit.converged
    assert len(np.unique(np.column_stack(list(fit.values())), axis=0)) == 2000
    assert batches[-1] <= 0.03 * 2000


def test_populations_that_agree_by_luck_do_not_understate_the_error_of_the_evidence():
    """A share of a half, from 120 draws, has a relative error of the root of 1 / 120."""
    model = four({"w": within(0, 0.5)})
    errors = [quietly(model, **SMALL | {"seed": seed}).tree.attrs["log_evidence_se"] for seed in range(4)]
    assert min(errors) > 0.75 / np.sqrt(120)


def test_a_range_with_no_width_is_called_too_narrow():
    assert "too narrow to hit" in quietly(four({"w": within(0.6, 0.6)}), **SMALL).message


@pytest.mark.parametrize("method", ["metropolis", "nuts"])
def test_chains_that_have_settled_apart_give_up_early(method):
    fit = quietly(
        tbcompile.load(algebraic({"a": "normal(0, 1)"}, {"x": "a^2"}, {"x": near(1, 0.05)})), method, seed=1
    )
    assert not fit.converged
    assert "settled in different modes, where a is about -" in fit.message
    assert fit.tree.attrs["iterations"] < 8000


@pytest.mark.parametrize(("method", "keep"), [("metropolis", 4000), ("nuts", 1000)])
def test_chains_run_on_until_they_have_the_draws_to_keep(method, keep):
    fit = quietly(four({"w": near(0.5, 0.1)}), method, seed=1, keep=keep, ess=10, r_hat=1.5)
    assert len(fit["a"]) == keep


def test_ranks_of_the_truth_are_uniform():
    """A small simulation-based calibration; reproduce/samplers.py has the full one."""
    settings = {"chains": 2, "samples": 60, "ess": 10, "r_hat": 1.5}
    ranks, _ = warned(lambda: known.calibration_ranks(tbcompile.load, "smc", 16, 3, **settings))
    for column in ranks.T:
        assert stats.chisquare(np.bincount(column, minlength=4)).pvalue > 1e-3


def test_a_miss_is_measured_in_widths_and_is_never_rounded_away():
    low, high = np.array([-1, 10, -np.inf, 3, 1e9]), np.array([1, 20, 4, 3, 2e9])
    beyond = ranges.overshoots(np.array([4, 5, 6, 3, np.nextafter(2e9, np.inf)]), low, high)
    np.testing.assert_allclose(np.maximum(beyond[:4], 0), [[0, 1.5], [1, 0], [0, 0.5], [0, 0]], atol=1e-3)
    assert ranges.distance(beyond[4]) > 0
    assert ranges.distance(ranges.overshoots(np.array(np.nan), low[0], high[0])) == np.inf


@pytest.mark.parametrize(
    ("keys", "options", "method"),
    [
        ({}, {}, "smc"),
        ({"samples": 50, "keep": 5}, {}, "smc"),
        ({"method": "search"}, {}, "search"),
        ({"rounds": 1}, {}, "search"),
        ({"burn_in": 10, "iterations": 30}, {}, "metropolis"),
        ({}, {"burn_in": 10, "iterations": 30}, "metropolis"),
        ({"samples": 10, "iterations": 30}, {}, "metropolis"),
    ],
)
def test_settings_of_another_method_keep_that_method(keys, options, method):
    fit = quietly(four({"w": within(0.1, 0.9)}, **keys), seed=1, **options)
    assert fit.tree.attrs["method"] == method


def test_limits_stop_it_and_a_resumed_fit_is_the_unbroken_one(tmp_path):
    model = four({"w": within(0.6, 0.7), "y": near(1, 0.01)})
    assert "limit of 2 iterations" in quietly(model, iterations=2, **SMALL).message
    job = {"checkpoint": tmp_path / "job", "max_seconds": 1e-9, **SMALL}
    fits = [quietly(model, **job)]
    while (tmp_path / "job").exists():
        assert "Go on from here" in fits[-1].message
        fits.append(quietly(model, **job, resume=True))
    assert len(fits) > 3
    assert not fits[0].converged
    assert "NOT CONVERGED by the time limit" in fits[0].message
    assert fits[0].summary()[["r_hat", "ess_bulk"]].isna().all(axis=None)
    assert fits[-1] == quietly(model, **SMALL, threads=1)


def test_a_checkpoint_from_before_smc_was_the_default_resumes_by_its_own_method(tmp_path):
    model, options = four({"w": within(0.1, 0.9)}), {"seed": 1, "iterations": 60}
    quietly(model, "metropolis", checkpoint=tmp_path / "job", max_seconds=1e-9, **options)
    with pytest.raises(SpecError, match="another job"):
        model.calibrate("smc", checkpoint=tmp_path / "job", resume=True, **options)
    resumed = quietly(model, checkpoint=tmp_path / "job", resume=True, **options)
    assert resumed == quietly(model, "metropolis", **options)


def test_settings_shape_the_populations():
    model = four({"w": within(0.6, 0.7)})
    fit = quietly(model, **SMALL | {"chains": 3, "keep": 7})
    assert (fit.converged, fit.tree["posterior"]["a"].shape, len(fit["a"])) == (True, (3, 60), 7)
    assert not quietly(model, **SMALL | {"ess": 1000}).converged
    # Independent draws have an R-hat under 1 about half the time, so even this limit can be met.
    usual, strict = (quietly(model, **SMALL | limit) for limit in ({}, {"r_hat": 1.000001}))
    assert strict.tree.attrs["evaluations"] > usual.tree.attrs["evaluations"]
    assert strict.converged == (strict.summary()["r_hat"].max() < 1.000001)


@pytest.mark.parametrize(
    "settings", [{"chains": 1}, {"samples": 5}, {"samples": 50, "keep": 201}, {"rounds": 2}]
)
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(SpecError):
        four({"w": within(0.6, 0.7)}).calibrate("smc", **settings)
