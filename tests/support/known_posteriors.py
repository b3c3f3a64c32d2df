"""Fits whose answers are known, for the tests and for reproduce/samplers.py."""

import numpy as np
from scipy import stats


def algebraic(priors, outputs, targets, **calibration):
    """A spec whose outputs are formulas of its parameters: S is 1 at time 1, when they are observed."""
    return {
        "time": {"start": 0, "end": 1},
        "compartments": ["S"],
        "parameters": {name: {"value": 0.5, "prior": prior} for name, prior in priors.items()},
        "flows": {"birth": {"to": "S", "count": 1}},
        "initial": {"S": 0},
        "outputs": {name: f"({formula}) * S" for name, formula in outputs.items()},
        "calibration": {"targets": targets, **calibration},
    }


def within(low, high, **keys):
    return {"likelihood": "range", "low": {1: low}, "high": {1: high}, **keys}


def near(value, sd):
    return {"data": {1: value}, "sd": sd}


def two_modes():
    """The narrow mode, at 0.11, holds 88.5% of the posterior, and the wide one at 3.58 the rest."""
    outputs = {"x": "a * exp(-a)", "y": "a"}
    return algebraic({"a": "uniform(0, 10)"}, outputs, {"x": near(0.1, 0.002), "y": near(0, 1.2)})


def two_modes_exactly():
    """By quadrature: the chance that `a` is under 1, and the log evidence."""
    a = np.linspace(0, 10, 200_001)
    density = stats.norm.pdf(0.1, a * np.exp(-a), 0.002) * stats.norm.pdf(0, a, 1.2)
    return density[a < 1].sum() / density.sum(), np.log(density.mean())


def box():
    """One set in 10,000 fits."""
    outputs = dict(zip("wxyz", "abcd", strict=True))
    targets = dict.fromkeys(outputs, within(0.45, 0.55))
    return algebraic(dict.fromkeys("abcd", "uniform(0, 1)"), outputs, targets)


def ridge(sd=0.01):
    """Only the product is observed, so the posterior lies along a hyperbola."""
    return algebraic(dict.fromkeys("ab", "uniform(0, 10)"), {"x": "a * b"}, {"x": near(1, sd)})


def ridge_cdf(a):
    """Of a thin ridge: the density is in proportion to 1 / a, from 0.1 to 10."""
    return np.clip(np.log(10 * a) / np.log(100), 0, 1)


def epidemic(cases, **calibration):
    times = range(1, len(cases) + 1)
    return {
        "time": {"start": 0, "end": len(cases)},
        "compartments": ["S", "I", "R"],
        "parameters": {
            "beta": {"value": 2, "prior": "uniform(0.5, 3)"},
            "gamma": {"value": 0.5, "prior": "lognormal(median=0.5, sigma=0.4)"},
            "seen": {"value": 0.5, "prior": "beta(4, 4)"},
        },
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "beta * I / 1000"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
        "initial": {"S": 990, "I": 10},
        "outputs": {"found": "seen * I"},
        "calibration": {
            "targets": {"found": {"likelihood": "poisson", "data": dict(zip(times, cases, strict=True))}},
            **calibration,
        },
    }


def calibration_ranks(load, method, fits, draws=19, **settings):
    """Simulation-based calibration (Talts et al. 2018), of any method that gives a posterior.

    Each row has the ranks, among `draws` of a fit, of the true parameters and of their log-likelihood.
    A right method gives every rank from 0 to `draws` the same chance.
    """
    random, model, ranks = np.random.default_rng(1), load(epidemic([1] * 5)), []

    def expected(values):
        return model.run(draws=values, times=[1, 2, 3, 4, 5])["found"].values

    for seed in range(fits):
        truth = {"beta": random.uniform(0.5, 3), "gamma": random.lognormal(np.log(0.5), 0.4)}
        truth["seen"] = random.beta(4, 4)
        cases = random.poisson(expected({name: [value] for name, value in truth.items()})[0])
        fit = load(epidemic(cases.tolist())).calibrate(method, seed=seed, keep=draws, **settings)
        sets = {name: np.append(value, fit[name]) for name, value in truth.items()}
        columns = [*sets.values(), stats.poisson.logpmf(cases, expected(sets)).sum(axis=1)]
        ranks.append([(column[1:] < column[0]).sum() for column in columns])
    return np.array(ranks)


def linear(size, seed=0):
    """A spec, and its posterior's mean and covariance.

    People arrive at a fitted rate in each of `size` years, and leave at 0.3 a year. Their number is observed
    yearly with normal errors, so it is linear in the rates, and neighbouring rates are strongly correlated.
    """
    years, random = np.arange(size), np.random.default_rng(seed)
    design = np.tril(np.exp(-0.3 * (years[:, None] - years))) * (1 - np.exp(-0.3)) / 0.3
    data = design @ random.normal(100, 10, size) + random.normal(0, 2, size)
    covariance = np.linalg.inv(design.T @ design / 4 + np.eye(size) / 100)
    spec = {
        "time": {"start": 0, "end": size},
        "compartments": ["X"],
        "parameters": {f"r{year}": {"value": 100, "prior": "normal(100, 10)"} for year in range(size)},
        "series": {
            "arrivals": {"points": {year: f"r{year}" for year in range(size)}, "interpolation": "step"}
        },
        "flows": {"arrive": {"to": "X", "count": "arrivals"}, "leave": {"from": "X", "rate": 0.3}},
        "initial": {"X": 0},
        "calibration": {"targets": {"X": {"data": dict(enumerate(data.tolist(), 1)), "sd": 2}}},
    }
    return spec, covariance @ (design.T @ data / 4 + 1), covariance
