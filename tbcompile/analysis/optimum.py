"""The least of an objective over the unit cube, within limits, by SLSQP from several starts.

A function here gives a row for each point: the objective, a cost that breaks ties, and then by how much each
limit is exceeded. The starts are followed on a `pilot`, which is cheap, and their best ends on the `exact`
function. Whatever is called feasible was found so by the exact function.
"""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from tbcompile.analysis.derivatives import Batched, derivatives
from tbcompile.ir.nodes import Floats

LIMITS = slice(2, None)
_LADDER = 4.0 ** np.arange(-9, 1)
_MOST_STEPS, _MOST_FOLLOWED = 60, 3
# As shares of the objective's range, or of a parameter's reach:
_AGREEMENT, _HOPELESS, _APART = 1e-3, 0.25, 0.05
_ROUGH, _FINE = 1e-7, 1e-9

# It clips such a step itself.
warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)


@dataclass(frozen=True)
class Optimum:
    point: Floats  # if none is feasible, the nearest to that
    is_feasible: bool
    is_settled: bool = True
    agreeing: int = 0
    rival: Floats | None = None  # the best end of the starts that disagree
    twin: Floats | None = None  # another point that is as good


def find_optimum(
    exact: Batched, pilot: Batched, size: int, noise: Floats, rtol: float, starts: int, earlier: Floats | None
) -> Optimum:
    """`noise` is the solver's error in each column, and `earlier` the optimum under tighter limits."""
    origin = np.zeros((1, size))
    shift = exact(origin) - pilot(origin)

    def rough(points: Floats) -> Floats:
        return pilot(points) + shift

    reach, tried = _reach(rough, size, noise)
    spread = np.array([*itertools.islice(_spread(size), max(starts, 8))]) * reach
    tried = np.vstack([tried, spread, *([] if earlier is None else [earlier])])
    scale = np.maximum(np.ptp(rough(tried), axis=0), np.maximum(100 * noise, 1e-300))
    search = _Search(reach, scale, np.maximum(noise, 1e-8 * scale), rtol)
    first = min(tried, key=lambda point: search.rank(rough, point))
    ends = [search.descend(rough, start, _ROUGH).point for start in [first, *spread[: starts - 1]]]
    ends.sort(key=lambda end: search.rank(rough, end))
    gaps = [(rough(end[np.newaxis])[0, 0] - rough(ends[0][np.newaxis])[0, 0]) / scale[0] for end in ends]
    gaps = [np.inf if search.rank(rough, end)[0] else gap for end, gap in zip(ends, gaps, strict=True)]
    followed = {0: search.descend(exact, ends[0], _FINE)}
    for at, end in enumerate(ends):
        is_hopeful = gaps[at] < _HOPELESS or not any(own.is_feasible for own in followed.values())
        is_new = all(search.are_apart(end, ends[other]) for other in followed)
        if is_hopeful and is_new and len(followed) < _MOST_FOLLOWED:
            followed[at] = search.descend(exact, end, _FINE)
    winner = min(followed, key=lambda at: search.rank(exact, followed[at].point))
    best = followed[winner]
    if earlier is not None and search.rank(exact, earlier) < search.rank(exact, best.point):
        best = search.descend(exact, earlier, _FINE)
    if not best.is_feasible:
        return best
    level = search.rank(exact, best.point)[1] + 10 * _FINE * scale[0]
    ties = [own for own in [best, *followed.values()] if search.rank(exact, own.point) <= (0, level)]
    best = min(ties, key=lambda own: exact(own.point[np.newaxis])[0, 1])
    twin = next((own.point for own in ties if search.are_apart(own.point, best.point)), None)
    agrees = [
        not search.are_apart(end, ends[winner]) or abs(gap - min(gaps[winner], 1e300)) <= _AGREEMENT
        for end, gap in zip(ends, gaps, strict=True)
    ]
    rival = next((end for end, is_same in zip(ends, agrees, strict=True) if not is_same), None)
    return replace(best, agreeing=sum(agrees), rival=rival, twin=twin)


def _reach(function: Batched, size: int, noise: Floats) -> tuple[Floats, Floats]:
    """How far each parameter can usefully go alone, and the points on the way.

    Bounds may be far wider than a budget allows, and steps and tolerances must suit the part that matters.
    """
    points = np.eye(size)[:, np.newaxis] * np.append(0, _LADDER)[:, np.newaxis]
    values = function(points.reshape(-1, size)).reshape(size, len(_LADDER) + 1, -1)
    is_over = values[..., LIMITS] > noise[LIMITS]
    change = values[..., 0] - values[:, :1, 0]
    has_turned = (change > noise[0]) & (np.minimum.accumulate(change, axis=1) < -noise[0])
    is_far = ((is_over != is_over[:, :1]).any(axis=-1) | has_turned)[:, 1:]
    is_far[:, -1] = True
    # A fixed cost passes a budget at the first rung, which says nothing of the scale.
    reach = np.where(is_far[:, 0], 1.0, _LADDER[is_far.argmax(axis=1)])
    return reach, points[points.sum(axis=-1) <= reach[:, np.newaxis]]


def _spread(size: int) -> Iterator[Floats]:
    """Starts with every parameter raised, with each alone, then with others: a fixed cost makes each a valley."""
    random = np.random.default_rng(0)
    yield from 0.4 * np.vstack([np.ones(size), np.eye(size)[: size * (size > 1)]])
    yield from 0.4 * (1 - np.eye(size))[: size * (size > 2)]
    while True:
        yield random.random(size) * (random.random(size) < (0.75 if size > 1 else 1))


@dataclass(frozen=True)
class _Search:
    reach: Floats
    scale: Floats
    tolerance: Floats
    rtol: float

    def rank(self, function: Batched, point: Floats) -> tuple[float, float]:
        """Less is better: how far outside the limits, and then the objective."""
        values = function(point[np.newaxis])[0]
        excess = np.where(values > self.tolerance, values / self.scale, 0)[LIMITS]
        return float(excess @ excess), float(values[0])

    def are_apart(self, one: Floats, other: Floats) -> bool:
        return bool((np.abs(one - other) > _APART * self.reach).any())

    def descend(self, function: Batched, start: Floats, accuracy: float) -> Optimum:
        """It never ends at a worse point than it has seen."""
        accuracy = max(accuracy, self.tolerance[0] / self.scale[0] / 100)
        seen: list[Floats] = []
        is_settled = self._slsqp(function, start, accuracy, seen)
        if self.rank(function, seen[-1])[0] and not is_settled:
            self._approach(function, min(seen, key=lambda point: self.rank(function, point)), seen)
            if not self.rank(function, seen[-1])[0]:
                is_settled = self._slsqp(function, seen[-1], accuracy, seen)
        best = min(seen, key=lambda point: self.rank(function, point))
        excess, value = self.rank(function, best)
        if not excess and self.rank(function, seen[-1]) <= (0, value + 100 * accuracy * self.scale[0]):
            best = seen[-1]  # the other gains only by using up the tolerance of a limit
        return Optimum(best, not excess, is_settled)

    def _point(self, z: Floats) -> Floats:
        """The search goes in units of the reach. A rounding is not to switch a fixed cost on."""
        point = z * self.reach
        return np.where(z < 1e-10, 0, np.where(point > 1 - 1e-10, 1, point))

    def _slopes(self, function: Batched, z: Floats) -> Floats:
        """By column and parameter."""
        point, steps = self._point(z), np.sqrt(self.rtol) * self.reach
        return derivatives(function, point, np.where(point + steps > 1, -steps, steps))[0].T * self.reach

    def _minimise(self, start: Floats, **arguments: object) -> optimize.OptimizeResult:
        bounds: Sequence[tuple[float, float]] = [(0, 1 / own) for own in self.reach]
        return optimize.minimize(x0=start / self.reach, bounds=bounds, **arguments)

    def _slsqp(self, function: Batched, start: Floats, accuracy: float, seen: list[Floats]) -> bool:
        # SLSQP has one accuracy for the objective and the limits, so each limit gets a unit to match.
        units = self.tolerance[LIMITS] / accuracy / 2

        def values(z: Floats) -> Floats:
            seen.append(self._point(z))
            return np.asarray(function(seen[-1][np.newaxis])[0])

        limits = {
            "type": "ineq",
            "fun": lambda z: -values(z)[LIMITS] / units,
            "jac": lambda z: -self._slopes(function, z)[LIMITS] / units[:, np.newaxis],
        }
        result = self._minimise(
            start,
            method="SLSQP",
            fun=lambda z: values(z)[0] / self.scale[0],
            jac=lambda z: self._slopes(function, z)[0] / self.scale[0],
            constraints=[limits] * bool(len(units)),
            options={"ftol": accuracy, "maxiter": _MOST_STEPS},
        )
        values(result.x)
        return bool(result.success or (result.nit < _MOST_STEPS and not self.rank(function, seen[-1])[0]))

    def _approach(self, function: Batched, start: Floats, seen: list[Floats]) -> None:
        """Comes as near to the limits as it can, whatever the objective."""

        def distance(z: Floats) -> tuple[float, Floats]:
            values = function(self._point(z)[np.newaxis])[0]
            excess = np.maximum((values + 100 * self.tolerance) / self.scale, 0)[LIMITS]
            return excess @ excess, 2 * (excess / self.scale[LIMITS]) @ self._slopes(function, z)[LIMITS]

        options = {"maxfun": _MOST_STEPS, "ftol": 1e-14, "gtol": 1e-10}
        seen.append(self._point(self._minimise(start, method="L-BFGS-B", fun=distance, jac=True, options=options).x))
