"""Clusters and secondary cases, from arrays of cases in order of time."""

import math

import numpy as np
from numpy.typing import NDArray

from tbcompile.ir.nodes import Floats

Wholes = NDArray[np.integer]
Flags = NDArray[np.bool_]

_LEAST_K, _GREATEST_K = 1e-12, 1e7


def clusters(strains: Wholes, times: Floats, window: float) -> Wholes:
    """Each case's cluster: those of one strain, for as long as each follows another within the window."""
    order = np.argsort(strains, kind="stable")
    opens = np.ones(len(order), bool)
    opens[1:] = (np.diff(strains[order]) != 0) | (np.diff(times[order]) > window)
    cluster = np.empty(len(order), np.int64)
    cluster[order] = np.cumsum(opens) - 1
    return cluster


def sources(
    people: Wholes, times: Floats, was_infectious: Flags, is_infectious: Flags, infectors: Wholes, at: Floats
) -> Wholes:
    """The case of each infector that was under way `at` the time that they infected, or -1.

    That is their latest case, unless it ended their infectiousness, as a diagnosis does. Then it is their
    next, if they came to that infectious.
    """
    if not len(people):
        return np.full(len(infectors), -1)
    order, stride = np.argsort(people, kind="stable"), len(people) + 1
    keys = people[order].astype(np.int64) * stride + order
    wanted = infectors.astype(np.int64) * stride + np.searchsorted(times, at, "right")
    position = np.searchsorted(keys, wanted)
    latest, following = order.take(position - 1, mode="clip"), order.take(position, mode="clip")
    has_latest = (position > 0) & (people[latest] == infectors) & (is_infectious | ~was_infectious)[latest]
    has_following = (position < len(order)) & (people[following] == infectors) & was_infectious[following]
    return np.where(has_latest, latest, np.where(has_following, following, -1))


def dispersion(counts: Wholes) -> float:
    """The maximum likelihood k of a negative binomial, whose variance is mean + mean^2 / k."""
    from scipy.optimize import brentq

    if not counts.any():
        return math.nan
    mean = counts.mean()
    above = len(counts) - np.cumsum(np.bincount(counts))

    def score(log_k: float) -> float:
        k = math.exp(log_k)
        return float(np.sum(above / (k + np.arange(len(above))))) - len(counts) * math.log1p(mean / k)

    if counts.var() <= mean or score(math.log(_GREATEST_K)) >= 0:
        return math.inf
    return math.exp(brentq(score, math.log(_LEAST_K), math.log(_GREATEST_K)))


def top_share(counts: Wholes, top: float) -> float:
    """The share of the total that the greatest `top` of the counts make, with part of the last if need be."""
    if not counts.any():
        return math.nan
    running = np.append(0, np.cumsum(np.sort(counts)[::-1]))
    return float(np.interp(top * len(counts), np.arange(len(running)), running) / running[-1])
