"""Values over named strata, as plain dicts, for the slow evaluator."""

import itertools


class Field:
    """A number for each combination of the levels in `axes`, a map from strata to their levels."""

    def __init__(self, axes, value_at):
        self.axes = axes
        self.values = {tuple(cell.values()): value_at(cell) for cell in cells(axes)}

    def at(self, cell):
        return self.values[tuple([cell[axis] for axis in self.axes])]

    def total(self, by=()):
        result = Field({axis: self.axes[axis] for axis in by}, lambda cell: 0.0)
        for cell in cells(self.axes):
            result.add(cell, self.at(cell))
        return result

    def add(self, cell, amount):
        self.values[tuple([cell[axis] for axis in self.axes])] += amount

    def select(self, picks):
        """One named level drops its stratum; a set of levels keeps it, with zero elsewhere."""
        single = {axis: level for axis, level in picks.items() if isinstance(level, str)}
        axes = {axis: levels for axis, levels in self.axes.items() if axis not in single}
        return Field(axes, lambda cell: self.at(cell | single) if matches(cell | single, picks) else 0.0)


def cells(axes):
    return [dict(zip(axes, levels, strict=True)) for levels in itertools.product(*axes.values())]


def matches(cell, picks):
    return all(
        cell[axis] == pick if isinstance(pick, str) else cell[axis] in pick for axis, pick in picks.items()
    )


def constant(number):
    return Field({}, lambda cell: float(number))


def apply(function, *fields):
    axes = {axis: levels for field in fields for axis, levels in field.axes.items()}
    return Field(axes, lambda cell: float(function(*[field.at(cell) for field in fields])))
