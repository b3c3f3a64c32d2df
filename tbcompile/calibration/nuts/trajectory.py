"""One iteration of multinomial NUTS (Hoffman and Gelman 2014; Betancourt 2017), under a unit metric.

The path is doubled, forwards or back at random, until it turns on itself. A subtree that turns or diverges
within is dropped whole, since no path through it could have been built from its other points: that keeps the
iteration reversible. Each function is a generator, which yields a position and is sent its `Point`, so that
many chains can share one call of the solver without waiting for one another's iterations.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from tbcompile.calibration.priors import Floats

_DIVERGENT = 1000.0  # error in energy


class Point(NamedTuple):
    position: Floats
    density: float  # its log: -inf where impossible, and NaN where the solve failed
    gradient: Floats
    score: float


T = TypeVar("T")
Asking = Generator[Floats, Point, T]
_End = tuple[Point, Floats]  # and the momentum there


class _Tree(NamedTuple):
    first: _End
    last: _End
    momentum: Floats  # summed over its points
    log_weight: float
    chosen: Point


@dataclass
class Trajectory:
    random: np.random.Generator
    step: float
    steps: int = 0
    acceptance: float = 0.0  # summed over the steps
    has_met_wall: bool = False
    has_diverged: bool = False
    energy: float = 0.0

    def follow(self, start: Point, most_doublings: int) -> Asking[Point]:
        momentum = self.random.standard_normal(len(start.position))
        self.energy = 0.5 * float(momentum @ momentum) - start.density
        tree, chosen, step = (
            _Tree((start, momentum), (start, momentum), momentum, 0.0, start),
            start,
            self.step,
        )
        for depth in range(most_doublings):
            if self.random.random() < 0.5:
                tree, step = tree._replace(first=tree.last, last=tree.first), -step
            if (new := (yield from self._grow(tree.last, step, depth))) is None:
                break
            if self.random.standard_exponential() > tree.log_weight - new.log_weight:
                chosen = new.chosen
            if (joined := self._joined(tree, new)) is None:
                break
            tree = joined
        return chosen

    def _grow(self, end: _End, step: float, depth: int) -> Asking[_Tree | None]:
        if depth:
            near = yield from self._grow(end, step, depth - 1)
            far = near and (yield from self._grow(near.last, step, depth - 1))
            return near and far and self._joined(near, far)
        momentum = end[1] + 0.5 * step * end[0].gradient
        point = yield end[0].position + step * momentum
        self.steps += 1
        if not math.isfinite(point.density):  # a wall, which is no fault of the steps
            self.has_met_wall = True
            return None
        momentum += 0.5 * step * point.gradient
        error = 0.5 * float(momentum @ momentum) - point.density - self.energy
        if not error < _DIVERGENT:
            self.has_diverged = True
            return None
        self.acceptance += math.exp(-max(error, 0))
        return _Tree((point, momentum), (point, momentum), momentum, -error, point)

    def _joined(self, near: _Tree, far: _Tree) -> _Tree | None:
        """None if the two turn back, as a whole or across their seam."""
        total = near.momentum + far.momentum
        spans = [(total, near.first, far.last)]
        if near.first[0] is not near.last[0]:
            spans.append((near.momentum + far.first[1], near.first, far.first))
            spans.append((far.momentum + near.last[1], near.last, far.last))
        for summed, one, other in spans:
            if summed.dot(one[1]) <= 0 or summed.dot(other[1]) <= 0:
                return None
        gap = abs(near.log_weight - far.log_weight)
        log_weight = max(near.log_weight, far.log_weight) + math.log1p(math.exp(-gap))
        is_far = self.random.standard_exponential() > log_weight - far.log_weight
        return _Tree(near.first, far.last, total, log_weight, far.chosen if is_far else near.chosen)
