"""Parameter sets with what their runs gave, and the path of distributions that they follow.

A level weighs a set by the mean, over its replicates, of likelihood^power for those within `tolerance` of the
ranges. A particle keeps the runs that it was accepted with, so the path ends at the exact posterior for any
number of replicates (Del Moral, Doucet and Jasra 2012). The tolerance falls to 0 before the power rises.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbcompile.calibration.priors import Floats

_KEPT_BY_TOLERANCE = 0.25
_KEPT_BY_POWER = 0.5


@dataclass(frozen=True)
class Particles:
    """Every array has a row for each set. A run that failed or was ruled out has an infinite distance."""

    points: Floats  # in coordinates in which the priors are standard normal
    log_likelihoods: Floats  # by replicate, leaving out the ranges
    distances: Floats  # by replicate
    overshoots: Floats  # by end of a range: the mean over replicates
    residuals: Floats  # by observation that is no range, or run of them: likewise

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> "Particles":
        return Particles(*(array[rows] for array in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["Particles"]) -> "Particles":
        return Particles(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def replaced(self, rows: NDArray[np.intp], others: "Particles") -> "Particles":
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(others))
        return Particles.joined([self, others])[order]

    @property
    def nearest(self) -> Floats:
        """The distance of each set's best replicate."""
        least: Floats = self.distances.min(axis=1)
        return least


@dataclass(frozen=True)
class Level:
    tolerance: float = float(np.finfo(float).max)
    power: float = 0.0

    def log_weights(self, particles: Particles) -> Floats:
        is_within = particles.distances <= self.tolerance
        terms = np.where(is_within, self.power * np.where(is_within, particles.log_likelihoods, 0), -np.inf)
        weights: Floats = np.logaddexp.reduce(terms, axis=1) - np.log(terms.shape[1])
        return weights

    def shortfalls(self, particles: Particles) -> Floats:
        """What the next level will rank the sets by: the less, the better."""
        return particles.nearest if self.tolerance else -POSTERIOR.log_weights(particles)

    def following(self, particles: Particles) -> "Level":
        """The furthest level at which a fair share of these particles still counts."""
        present = self.log_weights(particles)

        def kept(level: Level) -> float:
            return effective_share(level.log_weights(particles) - present)

        tolerance = self.tolerance
        if tolerance:
            # Leaving out the greatest makes progress even where most of the sets tie.
            within = np.unique(particles.distances[particles.distances <= tolerance])
            options = within[:-1] if len(within) > 1 else within
            at = bisect.bisect_left(options, _KEPT_BY_TOLERANCE, key=lambda option: kept(Level(option)))
            at = min(at, len(options) - 1)
            tolerance = float(options[at])
            if tolerance and at + 1 < len(within):
                # Stopping at the last set kept, and not the first one lost, would inflate the evidence.
                tolerance = float(np.nextafter(within[at + 1], 0))
        if tolerance:
            return Level(tolerance)
        wanted = _KEPT_BY_POWER * kept(Level(0.0, self.power))
        if wanted < 0.9 * _KEPT_BY_POWER and kept(POSTERIOR) < 1.99 * wanted:
            return Level(0.0)  # meeting the ranges is step enough
        # The steps that are needed span many orders of magnitude.
        powers = self.power + (1 - self.power) * np.logspace(0, -300, 30_001)
        at = bisect.bisect_left(powers, wanted, key=lambda power: kept(Level(0.0, power)))
        return Level(0.0, float(powers[min(at, len(powers) - 1)])) if at else POSTERIOR


POSTERIOR = Level(0.0, 1.0)


def effective_share(log_weights: Floats) -> float:
    """Kish's effective sample size, as a share of the sample."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum() / len(weights))


def resampled(log_weights: Floats, size: int, random: np.random.Generator) -> NDArray[np.intp]:
    """Systematic resampling. It keeps the order, so that relatives stay side by side."""
    totals = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(totals / totals[-1], (np.arange(size) + 1 - random.random()) / size)
