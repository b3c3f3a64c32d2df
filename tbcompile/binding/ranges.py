"""Whether parameters are within their ranges."""

import sys
from collections.abc import Iterator, Sequence

import numpy as np

from tbcompile.binding.overrides import Override
from tbcompile.errors import Code, Diagnostic
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Parameter, Program


class Screen:
    """Passes a whole table of draws at once, where each column is a parameter with a fixed range."""

    def __init__(self, columns: int) -> None:
        self._least = np.full((1, columns), -sys.float_info.max)
        self._most = -self._least

    def limit(self, column: int, low: Floats | None, high: Floats | None) -> None:
        if low is not None:
            self._least[:, column] = np.maximum(self._least[:, column], low)
        if high is not None:
            self._most[:, column] = np.minimum(self._most[:, column], high)

    def passes(self, draws: Floats) -> bool:
        return bool(np.count_nonzero((draws >= self._least) & (draws <= self._most)) == draws.size)


def out_of_range(
    program: Program,
    parameter: Parameter,
    overrides: Sequence[Override],
    values: Floats,
    low: Floats | None,
    high: Floats | None,
) -> Iterator[tuple[int, Diagnostic]]:
    """By draw."""
    valid = np.isfinite(values)
    for bound, holds in ((low, np.greater_equal), (high, np.less_equal)):
        if bound is not None:
            valid = valid & (holds(values, bound) | (np.abs(values - bound) < 1e-14))
    if valid.all():
        return
    for draw in np.flatnonzero(~valid.reshape(len(valid), -1).all(axis=1)):
        cell = np.unravel_index(np.argmin(valid[draw]), parameter.given.shape)
        value, least, most = (
            default if part is None else np.broadcast_to(part, valid.shape)[draw][cell]
            for part, default in ((values, 0.0), (low, -np.inf), (high, np.inf))
        )
        levels = program.graph.describe_levels(parameter.given.axes, map(int, cell))
        problem = f"{parameter.name} is {value:g}{f' for {levels}' if levels else ''}"
        remedy = "Make it a finite number."
        if np.isfinite(value):
            problem += f", outside its range [{least:g}, {most:g}]"
            remedy = "Correct the value, or widen the range."
        causes = [own.path for own in overrides if own.mask[cell]]
        path = (causes[-1] if causes else None) or ("parameters", parameter.name)
        yield int(draw), program.source.diagnostic(path, Code.RANGE, problem, remedy)
