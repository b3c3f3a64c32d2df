"""A cheap guess at a level's weights, by quadratic regression on recent runs. It only guides proposals."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tbcompile.calibration.priors import Floats
from tbcompile.calibration.smc.particles import Level, Particles

_MOST_ENDS = 32
_RUNS_A_TERM = 2.5
_LEARNT_FROM = 0.9  # the worst runs are far from where the particles are, and would bend the fit
_RIDGE = 1e-6
_STEEPNESS = 5.0  # of the fall in log weight outside the level, for each standard error of the guess


def quantiles(points: Floats, is_bounded: NDArray[np.bool_]) -> Floats:
    """With each bounded prior's coordinate as its quantile, in which a model is usually straighter."""
    return np.where(is_bounded, special.ndtr(points), points)


class Emulator:
    """Predicts the log-likelihood, and the overshoot of those ends of ranges that are most often missed."""

    def __init__(self, runs: Particles, level: Level, is_bounded: NDArray[np.bool_]) -> None:
        self._tolerance, self._is_bounded = level.tolerance, is_bounded
        log_weights = Level(power=level.power).log_weights(runs)
        is_used = runs.nearest <= np.quantile(runs.nearest, _LEARNT_FROM)
        is_used &= log_weights >= np.quantile(log_weights, 1 - _LEARNT_FROM)
        runs = runs[is_used]
        misses = (runs.overshoots > 0).sum(axis=0)
        ends = np.argsort(-misses, kind="stable")[: min(_MOST_ENDS, np.count_nonzero(misses))]
        answers = np.clip(np.column_stack([runs.overshoots[:, ends], log_weights[is_used]]), -1e50, 1e50)

        count, dimensions = runs.points.shape
        inputs = self._inputs(runs.points)
        self._centre, self._spread = inputs.mean(axis=1)[:, None], inputs.std(axis=1)[:, None] + 1e-12
        has_enough = count > _RUNS_A_TERM * dimensions * (dimensions + 7) / 2
        self._pairs = np.triu_indices(dimensions) if has_enough else np.diag_indices(dimensions)
        terms = self._terms(runs.points)
        gram = terms @ terms.T + _RIDGE * count * np.eye(len(terms))
        self._coefficients = np.linalg.solve(gram, terms @ answers).T
        residuals = answers.T - self._coefficients @ terms
        self._errors = residuals.std(axis=1)[:-1, None] / max(1 - len(terms) / count, 0.1) + 1e-9

    def log_weights(self, points: Floats) -> Floats:
        guesses = self._coefficients @ self._terms(points)
        beyond = np.maximum(guesses[:-1], 0)
        distances = np.sqrt((beyond**2).sum(axis=0))
        outside = np.maximum(distances - self._tolerance, 0) / (distances + 1e-100)
        squares = ((outside * beyond / self._errors) ** 2).sum(axis=0)
        weights: Floats = guesses[-1] - _STEEPNESS * (np.sqrt(1 + squares) - 1)
        return weights

    def _inputs(self, points: Floats) -> Floats:
        return np.vstack([quantiles(points, self._is_bounded).T, points.T[self._is_bounded]])

    def _terms(self, points: Floats) -> Floats:
        """Over (term, point). The normal scores of bounded priors resolve what happens near their ends."""
        scaled = np.ascontiguousarray((self._inputs(points) - self._centre) / self._spread)
        products = scaled[self._pairs[0]] * scaled[self._pairs[1]]
        return np.vstack([np.ones(len(points)), scaled, scaled[points.shape[1] :] ** 2, products])
