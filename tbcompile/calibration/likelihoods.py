"""The log probability of each observation, given the model's value. All are normalised."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tbcompile.calibration.priors import Floats
from tbcompile.spec.calibration import Target

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def _normal(modelled: Floats, data: Floats, sd: Floats) -> Any:
    return -0.5 * ((data - modelled) / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI


def _lognormal(modelled: Floats, data: Floats, sd: Floats) -> Any:
    """The model gives the median."""
    return _normal(np.log(modelled), np.log(data), sd) - np.log(data)


def _poisson(modelled: Floats, data: Floats) -> Any:
    mean = _at_least_zero(modelled)
    return special.xlogy(data, mean) - mean - special.gammaln(data + 1)


def _negative_binomial(modelled: Floats, data: Floats, dispersion: Floats) -> Any:
    ratio = _at_least_zero(modelled) / dispersion
    ways = -np.log(data + dispersion) - special.betaln(data + 1, dispersion)
    return ways + special.xlogy(data, ratio) - (data + dispersion) * np.log1p(ratio)


def _binomial(modelled: Floats, data: Floats, trials: Floats) -> Any:
    """The model gives the proportion, and the data count the positives."""
    share = np.where(modelled > 1, np.nan, _at_least_zero(modelled))
    ways = -np.log1p(trials) - special.betaln(data + 1, trials - data + 1)
    return ways + special.xlogy(data, share) + special.xlog1py(trials - data, -share)


def _beta(modelled: Floats, data: Floats, sd: Floats) -> Any:
    """The model gives the mean. No beta distribution has a variance of mean * (1 - mean) or more."""
    size = modelled * (1 - modelled) / sd**2 - 1
    a, b = np.where(size > 0, modelled * size, np.nan), (1 - modelled) * size
    return special.xlogy(a - 1, data) + special.xlog1py(b - 1, -data) - special.betaln(a, b)


def _range(modelled: Floats, low: Floats, high: Floats) -> Any:
    return np.where((low <= modelled) & (modelled <= high), 0.0, -np.inf)


def _relative_error(modelled: Floats, data: Floats) -> Any:
    """Not a probability: minus the square that goes under the root of F."""
    return -(((data - modelled) / data) ** 2)


def _at_least_zero(modelled: Floats) -> Any:
    """A solver leaves an empty compartment a hair below zero; a truly negative mean is impossible."""
    return np.where(modelled < -1e-9, np.nan, np.maximum(modelled, 0))


@dataclass(frozen=True)
class Rule:
    """What the values under one key of a target must be."""

    holds: Callable[[Floats], Any]
    wording: str


@dataclass(frozen=True)
class Likelihood:
    """`keys` are those of the target that `term` takes after the model's values. NaN means impossible."""

    term: Callable[..., Any]
    keys: dict[str, Rule]


_NUMBER = Rule(np.isfinite, "a finite number")
_POSITIVE = Rule(lambda x: np.isfinite(x) & (x > 0), "above 0")
_COUNT = Rule(lambda x: np.isfinite(x) & (x >= 0) & (x == np.round(x)), "a whole count")
_NONZERO = Rule(lambda x: np.isfinite(x) & (x != 0), "a number other than 0")
_SHARE = Rule(lambda x: (x > 0) & (x < 1), "between 0 and 1")
_BOUND = Rule(lambda x: ~np.isnan(x), "a number")

LIKELIHOODS = {
    "normal": Likelihood(_normal, {"data": _NUMBER, "sd": _POSITIVE}),
    "lognormal": Likelihood(_lognormal, {"data": _POSITIVE, "sd": _POSITIVE}),
    "poisson": Likelihood(_poisson, {"data": _COUNT}),
    "negative_binomial": Likelihood(_negative_binomial, {"data": _COUNT, "dispersion": _POSITIVE}),
    "binomial": Likelihood(_binomial, {"data": _COUNT, "trials": _COUNT}),
    "beta": Likelihood(_beta, {"data": _SHARE, "sd": _POSITIVE}),
    "range": Likelihood(_range, {"low": _BOUND, "high": _BOUND}),
    "relative_error": Likelihood(_relative_error, {"data": _NONZERO}),
}

_INTERVAL_WIDTH = 3.92  # of 95%, in standard deviations


def _by_interval(name: str, ends: Rule, scaled: Callable[[Floats], Floats] = np.asarray) -> Likelihood:
    def term(modelled: Floats, data: Floats, low: Floats, high: Floats) -> Any:
        return LIKELIHOODS[name].term(modelled, data, (scaled(high) - scaled(low)) / _INTERVAL_WIDTH)

    return Likelihood(term, {"data": LIKELIHOODS[name].keys["data"], "low": ends, "high": ends})


BY_INTERVAL = {
    "normal": _by_interval("normal", _NUMBER),
    "lognormal": _by_interval("lognormal", _POSITIVE, np.log),
    "beta": _by_interval("beta", Rule(lambda x: (x >= 0) & (x <= 1), "from 0 to 1")),
}


def likelihood_of(target: Target) -> Likelihood:
    """`low` and `high` may stand in place of `sd`."""
    has_interval = target.sd is None and (target.low, target.high) != (None, None)
    return (BY_INTERVAL if has_interval else {}).get(target.likelihood) or LIKELIHOODS[target.likelihood]
