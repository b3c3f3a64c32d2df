"""Checks the methods of fitting against known answers, over many seeds. It takes about 40 CPU minutes.

python reproduce/samplers.py [modes] [ranges] [ridge] [ridge_by_nuts] [ranks] [METHOD ...]

Naming methods limits `modes` and `ranks` to those.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from comparison import Comparison
from scipy import stats

import tbcompile
from tbcompile.calibration.fit import SAMPLERS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import known_posteriors as known

FALSE_ALARM = 1e-3
METHODS = ("smc", "nuts", "metropolis", "optimise", "search")
CHOSEN = [method for method in METHODS if method in sys.argv[1:]] or METHODS
# For each method that gives a posterior, the settings of its simulation-based calibration.
RANKED = {
    "smc": {"chains": 2, "samples": 200, "ess": 100, "r_hat": 1.05},
    "nuts": {"ess": 100, "r_hat": 1.05},
}


def modes(check):
    """A wrong share is one further out than 3.3 standard errors, at the effective sample size of 400."""
    model, (share, log_evidence) = tbcompile.load(known.two_modes()), known.two_modes_exactly()
    check.heading("Two modes, in 100 seeds", "exact")
    for method in CHOSEN:
        limit = {"iterations": 1000} if method == "nuts" else {}
        fits = [model.calibrate(method, seed=seed, **limit) for seed in range(100)]
        errors = np.abs([(fit["a"] < 1).mean() - share for fit in fits])
        is_wrong = errors > 0.053 if method in SAMPLERS else [fit.best["a"] > 1 for fit in fits]
        converged = np.array([fit.converged for fit in fits])
        wrong = (converged & is_wrong).sum()
        check.require(f"{method}: {converged.sum()} converged, of which {wrong} are wrong", not wrong)
        if method == "smc":
            shares = np.array([(fit.tree["posterior"]["a"] < 1).mean() for fit in fits])
            check.absolute("smc: the furthest P(a < 1)", shares[np.abs(shares - share).argmax()], share, 0.03)
            _evidence(check, fits, log_evidence)


def ranges(check):
    fits = [tbcompile.load(known.box()).calibrate(seed=seed) for seed in range(20)]
    check.heading("A box of ranges, in 20 seeds", "exact")
    _distribution(check, fits, stats.uniform(0.45, 0.1).cdf)
    _evidence(check, fits, np.log(1e-4))


def ridge(check):
    fits = [tbcompile.load(known.ridge()).calibrate("smc", seed=seed) for seed in range(20)]
    check.heading("A curved ridge, in 20 seeds", "exact")
    _distribution(check, fits, known.ridge_cdf)
    _evidence(check, fits, np.log(np.log(100) / 100))


def ridge_by_nuts(check):
    fit = tbcompile.load(known.ridge()).calibrate("nuts", seed=1)
    check.heading(f"A curved ridge, by nuts. {fit.message}", "exact")
    _distribution(check, [fit], known.ridge_cdf)


def ranks(check):
    check.heading("Simulation-based calibration, on 200 epidemics", "")
    for method in (method for method in RANKED if method in CHOSEN):
        columns = known.calibration_ranks(tbcompile.load, method, 200, **RANKED[method]).T
        for name, column in zip(("beta", "gamma", "seen", "log-likelihood"), columns, strict=True):
            p = stats.chisquare(np.bincount(column // 2, minlength=10)).pvalue
            check.require(f"{method}: the ranks of {name} are uniform, with p = {p:.3f}", p > FALSE_ALARM)


def _distribution(check, fits, cdf):
    converged, runs = (
        sum(fit.converged for fit in fits),
        np.median([f.tree.attrs["evaluations"] for f in fits]),
    )
    check.require(f"{converged} converged, in a median of {runs:,.0f} runs", converged == len(fits))
    for name in fits[0]:
        pooled = stats.kstest(np.concatenate([fit[name] for fit in fits]), cdf).statistic
        check.absolute(
            f"{name}: Kolmogorov's distance, all seeds", pooled, 0, 1.95 / np.sqrt(400 * len(fits))
        )


def _evidence(check, fits, exact):
    ratios = np.exp([fit.tree.attrs["log_evidence"] - exact for fit in fits])
    check.absolute("mean evidence, over the exact one", ratios.mean(), 1, 3.3 * stats.sem(ratios))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tbcompile.RunWarning)
    comparison = Comparison()
    for part in (modes, ranges, ridge, ridge_by_nuts, ranks):
        if part.__name__ in sys.argv[1:] or set(sys.argv[1:]) <= set(METHODS):
            part(comparison)
    comparison.finish()
