"""The log probability of each observation, given the model's value. All are normalised."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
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


def _simulate_normal(random: Generator, modelled: Floats, data: Floats, sd: Floats) -> Any:
    return modelled + sd * random.standard_normal(modelled.shape)


def _simulate_lognormal(random: Generator, modelled: Floats, data: Floats, sd: Floats) -> Any:
    return modelled * np.exp(sd * random.standard_normal(modelled.shape))


def _simulate_poisson(random: Generator, modelled: Floats, data: Floats) -> Any:
    mean = _at_least_zero(modelled)
    return _where_valid(mean < 1e18, random.poisson, mean)


def _simulate_negative_binomial(random: Generator, modelled: Floats, data: Floats, dispersion: Floats) -> Any:
    mean = _at_least_zero(modelled)
    is_valid = (mean >= 0) & (dispersion > 0)
    return _simulate_poisson(
        random, _where_valid(is_valid, random.gamma, dispersion, mean / dispersion), data
    )


def _simulate_binomial(random: Generator, modelled: Floats, data: Floats, trials: Floats) -> Any:
    share = _at_least_zero(modelled)
    return _where_valid(
        (share <= 1) & (trials >= 0), random.binomial, np.rint(trials).astype(np.int64), share
    )


def _simulate_beta(random: Generator, modelled: Floats, data: Floats, sd: Floats) -> Any:
    size = modelled * (1 - modelled) / sd**2 - 1
    return _where_valid(size > 0, random.beta, modelled * size, (1 - modelled) * size)


def _no_data(random: Generator, modelled: Floats, *arguments: Floats) -> Any:
    return modelled


def _where_valid(is_valid: Any, draw: Callable[..., Any], *arguments: Any) -> Any:
    """NaN where a run failed, or gave a value that the distribution cannot have."""
    return np.where(is_valid, draw(*(np.where(is_valid, argument, 1) for argument in arguments)), np.nan)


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
    simulate: Callable[..., Any] = _no_data  # new data, from a generator and the arguments of `term`


_NUMBER = Rule(np.isfinite, "a finite number")
_POSITIVE = Rule(lambda x: np.isfinite(x) & (x > 0), "above 0")
_COUNT = Rule(lambda x: np.isfinite(x) & (x >= 0) & (x == np.round(x)), "a whole count")
_NONZERO = Rule(lambda x: np.isfinite(x) & (x != 0), "a number other than 0")
_SHARE = Rule(lambda x: (x > 0) & (x < 1), "between 0 and 1")
_BOUND = Rule(lambda x: ~np.isnan(x), "a number")

LIKELIHOODS = {
    "normal": Likelihood(_normal, {"data": _NUMBER, "sd": _POSITIVE}, _simulate_normal),
    "lognormal": Likelihood(_lognormal, {"data": _POSITIVE, "sd": _POSITIVE}, _simulate_lognormal),
    "poisson": Likelihood(_poisson, {"data": _COUNT}, _simulate_poisson),
    "negative_binomial": Likelihood(
        _negative_binomial, {"data": _COUNT, "dispersion": _POSITIVE}, _simulate_negative_binomial
    ),
    "binomial": Likelihood(_binomial, {"data": _COUNT, "trials": _COUNT}, _simulate_binomial),
    "beta": Likelihood(_beta, {"data": _SHARE, "sd": _POSITIVE}, _simulate_beta),
    "range": Likelihood(_range, {"low": _BOUND, "high": _BOUND}),
    "relative_error": Likelihood(_relative_error, {"data": _NONZERO}),
}

_INTERVAL_WIDTH = 3.92  # of 95%, in standard deviations


def _by_interval(name: str, ends: Rule, scaled: Callable[[Floats], Floats] = np.asarray) -> Likelihood:
    def with_sd(function: Callable[..., Any]) -> Callable[..., Any]:
        def converted(*arguments: Any) -> Any:
            *others, low, high = arguments
            return function(*others, (scaled(high) - scaled(low)) / _INTERVAL_WIDTH)

        return converted

    plain = LIKELIHOODS[name]
    keys = {"data": plain.keys["data"], "low": ends, "high": ends}
    return Likelihood(with_sd(plain.term), keys, with_sd(plain.simulate))


BY_INTERVAL = {
    "normal": _by_interval("normal", _NUMBER),
    "lognormal": _by_interval("lognormal", _POSITIVE, np.log),
    "beta": _by_interval("beta", Rule(lambda x: (x >= 0) & (x <= 1), "from 0 to 1")),
}


def likelihood_of(target: Target) -> Likelihood:
    """`low` and `high` may stand in place of `sd`."""
    has_interval = target.sd is None and (target.low, target.high) != (None, None)
    return (BY_INTERVAL if has_interval else {}).get(target.likelihood) or LIKELIHOODS[target.likelihood]
