"""Metropolis-Hastings proposals for particles, each with the term that makes its acceptance exact.

No one kind suits every posterior, so each particle picks one at random, and those that have lately carried
particles furthest are picked most. They are learnt from other particles than those that they move: a
proposal that is fitted to a particle favours where that particle already is, and biases the result.
"""

import math
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tbcompile.calibration.priors import NORMAL_LIMIT, Floats
from tbcompile.calibration.smc.emulated import EmulatedChain, Move, Proposal, log_prior
from tbcompile.calibration.smc.emulator import Emulator, quantiles
from tbcompile.calibration.smc.mixture import fit_mixture
from tbcompile.calibration.smc.particles import Level

_STRIDES = (1.0, 0.6, 0.3, 0.1)
_SCALES = (1.0, 0.3, 0.03)
KINDS = len(_STRIDES) + len(_SCALES) + 2
STILL = -1  # the kind of a particle that is to stay where it is
FIRST_TALLY = np.array([[1.0] * (KINDS - 1) + [3.0], [1.0] * KINDS])  # the emulator is usually best
_EXPLORED = 0.12


class Moves:
    """`guides` are particles at the level."""

    def __init__(
        self,
        guides: Floats,
        emulator: Emulator | None,
        level: Level,
        is_bounded: NDArray[np.bool_],
        random: np.random.Generator,
    ) -> None:
        self._guides, self._is_bounded, self._random = guides, is_bounded, random
        self._emulator, self._level = emulator, level
        self._mixture = fit_mixture(guides, random)
        self._usual_scale = 2.38 / math.sqrt(2 * guides.shape[1])
        self._kinds: list[Move] = [
            *(partial(self._within_mixture, stride) for stride in _STRIDES),
            *(partial(self._by_quantiles, scale * self._usual_scale) for scale in _SCALES),
            partial(self._by_difference, 1.0),  # leaps between modes
            self._emulated,
        ]

    def propose(self, points: Floats, kinds: NDArray[np.intp]) -> Proposal:
        ends, log_ratios = points.copy(), np.zeros(len(points))
        for kind in np.unique(kinds[kinds != STILL]):
            rows = kinds == kind
            ends[rows], log_ratios[rows] = self._kinds[kind](points[rows])
        is_new = (ends != points).any(axis=1) & (np.abs(ends) < NORMAL_LIMIT).all(axis=1)
        return ends, np.where(is_new, log_ratios, -np.inf)

    def _within_mixture(self, stride: float, points: Floats) -> Proposal:
        ends = self._mixture.moved(points, stride, self._random)
        back = self._mixture.log_density(points) - self._mixture.log_density(ends)
        return ends, back + log_prior(ends) - log_prior(points)

    def _by_difference(self, scale: float, points: Floats) -> Proposal:
        """Differential evolution (ter Braak 2006)."""
        ends = points + self._differences(self._guides, scale, len(points))
        return ends, log_prior(ends) - log_prior(points)

    def _by_quantiles(self, scale: float, points: Floats) -> Proposal:
        """The same among the quantiles of bounded priors, where a ridge that fills them is straight."""
        bounded, starts = self._is_bounded, quantiles(points, self._is_bounded)
        ends = starts + self._differences(self._guide_quantiles, scale, len(points))
        is_inside = ((ends[:, bounded] > 0) & (ends[:, bounded] < 1)).all(axis=1)
        ends[:, bounded] = special.ndtri(ends[:, bounded])
        ends[~is_inside] = points[~is_inside]
        return ends, log_prior(ends[:, ~bounded]) - log_prior(points[:, ~bounded])

    def _differences(self, among: Floats, scale: float, count: int) -> Floats:
        first, second = among[self._random.integers(len(among), size=(2, count))]
        steps: Floats = scale * self._random.uniform(0.9, 1.1, (count, 1)) * (first - second)
        return steps

    @cached_property
    def _guide_quantiles(self) -> Floats:
        return quantiles(self._guides, self._is_bounded)

    @cached_property
    def _chain(self) -> Move:
        jump = partial(self._within_mixture, 1.0)
        if self._emulator is None:
            return jump
        return EmulatedChain(self._emulator, self._level, self._guides, jump, self._random)

    def _emulated(self, points: Floats) -> Proposal:
        return self._chain(points)


def chances(tally: Floats) -> Floats:
    """Of picking each kind. `tally` holds the squared distances that each has moved, and its tries."""
    merits = (tally[0] / (tally[1] + 1e-9) + 1e-30) ** 3
    shares: Floats = (1 - _EXPLORED) * merits / merits.sum() + _EXPLORED / KINDS
    return shares
