"""Assigns each value of a table to its levels, and checks that every level has one and only one."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from tbcompile.errors import Code, Diagnostic, RunWarning, SpecError, did_you_mean
from tbcompile.spec.strata import Stratum, age_range
from tbcompile.spec.tables.layout import Layout, header_label, is_total, stratum_of
from tbcompile.spec.tables.numerals import NumberError, is_date, is_missing
from tbcompile.spec.tables.table import MOST_ERRORS, Table, raise_any

Levels = tuple[int, ...]
Points = dict[float, float]
"""Values by time or age. A parameter has one, at 0."""


def labels_of(table: Table, layout: Layout, axis: str, stratum: Stratum) -> list[str]:
    """An axis's label in each row, or over each column of values."""
    if axis in layout.keys:
        return table.texts(layout.keys[axis])
    return [header_label(table.headers[column], stratum) for column in layout.values]


def read_cells(table: Table, layout: Layout, strata: Mapping[str, Stratum], series: bool) -> list[Points]:
    """The points of each combination of levels, in C order."""
    by_axis = {axis: stratum_of(axis, strata) for axis in layout.axes}
    reader = _Reader(_without_totals(table, layout, by_axis), layout, by_axis, series, [])
    curves = reader.points()
    if not reader.faults:  # a bad label would otherwise count again as a missing level
        reader.faults.extend(itertools.islice(reader.missing(curves), MOST_ERRORS))
    raise_any(reader.faults)
    reader.warn_of_gaps()
    return [curves[levels] for levels in sorted(curves)]


def _without_totals(table: Table, layout: Layout, by_axis: Mapping[str, Stratum]) -> Table:
    totals = set()
    for axis, column in [*layout.keys.items(), *([("", layout.points)] if layout.points is not None else [])]:
        for row, label in enumerate(table.texts(column)):
            if is_total(label) and (not axis or by_axis[axis].find(label) is None):
                totals.add(row)
    return replace(table, rows=[row for number, row in enumerate(table.rows) if number not in totals])


@dataclass
class _Reader:
    table: Table
    layout: Layout
    by_axis: Mapping[str, Stratum]
    series: bool
    faults: list[Diagnostic]

    def points(self) -> dict[Levels, Points]:
        layout = self.layout
        keys = [self._levels(axis) for axis in layout.keys]
        across = self._levels(layout.across) if layout.across else None
        down = None if layout.points is None else self._numbers(layout.points, None)
        # Only in a wide table can a series lack a point that the others have.
        blank = math.nan if self.series and len(layout.values) > 1 else None
        curves: dict[Levels, Points] = {}
        first: dict[tuple[Levels, float], tuple[int, int]] = {}
        for position, column in enumerate(layout.values):
            heading = self._header_point(column) if self.series and down is None else 0.0
            for row, value in enumerate(self._numbers(column, blank)):
                levels = (*(key[row] for key in keys), *([across[position]] if across else []))
                point = heading if down is None else down[row]
                if -1 in levels or math.isnan(point) or math.isnan(value):
                    continue
                if (earlier := first.setdefault((levels, point), (row, column))) != (row, column):
                    self._repeated(row, column, levels, point, earlier)
                curves.setdefault(levels, {})[point] = value
        return curves

    def missing(self, curves: Mapping[Levels, Points]) -> Iterator[Diagnostic]:
        remedy = "Add it. A level that is left out is never taken as 0."
        for levels in itertools.product(*(range(len(s.levels)) for s in self.by_axis.values())):
            if levels not in curves:
                message = f"the table has no value for {self._describe(levels) or 'any row'}"
                yield from self.table.layout_error(message, remedy, Code.TABLE_COVERAGE).diagnostics

    def warn_of_gaps(self) -> None:
        columns = {column: self.table.texts(column) for column in self.layout.values}
        gaps = [(row, at) for at, own in columns.items() for row, cell in enumerate(own) if is_missing(cell)]
        if gaps:
            cells = ", ".join(self.table.address(*gap) for gap in gaps[:5]) + ", ..." * (len(gaps) > 5)
            message = f"{self.table.path}: no value in {cells}; each series uses the points that it has"
            warnings.warn(message, RunWarning, stacklevel=2)

    def _levels(self, axis: str) -> list[int]:
        """Each label's level, or -1 with a fault."""
        stratum, column = self.by_axis[axis], self.layout.keys.get(axis)
        labels = labels_of(self.table, self.layout, axis, stratum)
        levels = {label: stratum.find(label) for label in set(labels)}
        for position, label in enumerate(labels):
            if levels[label] is None:
                row, place = (None, self.layout.values[position]) if column is None else (position, column)
                self.faults.append(self.table.diagnostic(row, place, *_unknown_level(label, stratum)))
        return [-1 if (level := levels[label]) is None else level for label in labels]

    def _numbers(self, column: int, blank: float | None) -> list[float]:
        try:
            return list(map(float, self.table.numbers(column, blank)))
        except SpecError as error:
            self.faults.extend(error.diagnostics)
            return [math.nan] * len(self.table)

    def _header_point(self, column: int) -> float:
        header = self.table.headers[column]
        try:
            return self.table.notation.read(header)
        except NumberError as error:
            problem, remedy = error.args
            self.faults.append(self.table.diagnostic(None, column, f"'{header}' {problem}", remedy))
            return math.nan

    def _repeated(self, row: int, column: int, levels: Levels, point: float, first: tuple[int, int]) -> None:
        what = f" for {self._describe(levels)}" if levels else ""
        what += f" at {point:g}" if self.series else ""
        message = f"a second value{what}; the first is in {self.table.address(*first)}"
        remedy = "Remove one. If another column tells them apart, choose with `where`, or name its stratum."
        self.faults.append(self.table.diagnostic(row, column, message, remedy, Code.TABLE_COVERAGE))

    def _describe(self, levels: Levels) -> str:
        pairs = zip(self.by_axis.items(), levels, strict=True)
        return ", ".join(f"{axis} {stratum.levels[level]}" for (axis, stratum), level in pairs)


def _unknown_level(label: str, stratum: Stratum) -> tuple[str, str]:
    if not label:
        return f"the {stratum.name} is blank", "Write the level in every row."
    message = f"'{label[:40]}' is not a level of {stratum.name}"
    if stratum.edges is None:
        return message, did_you_mean(label, stratum.levels)
    if is_date(label):
        return message, "A spreadsheet has turned the band into a date. Write its first age alone."
    starts = ", ".join(f"{start:g}" for start in stratum.edges[:-1])
    finer = " Finer bands need `weights`, and no gaps or overlaps." if age_range(label) else ""
    return message, f"The bands start at {starts}.{finer}"
