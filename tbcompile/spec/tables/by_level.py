"""A parameter's or a series' table as arrays over the model's strata."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tbcompile.errors import Code
from tbcompile.spec.source import Folder
from tbcompile.spec.strata import OTHER, Stratum, fold
from tbcompile.spec.tables.bands import Floats, along_axis, averaging, membership, own_bands
from tbcompile.spec.tables.cells import Points, labels_of, read_cells
from tbcompile.spec.tables.headers import Expected
from tbcompile.spec.tables.layout import (
    POINT_COLUMNS,
    axis_names,
    could_be_level,
    find_layout,
    header_label,
    stratum_of,
)
from tbcompile.spec.tables.numerals import is_number
from tbcompile.spec.tables.reader import VALUE, find_table, no_effect
from tbcompile.spec.tables.ref import TableRef
from tbcompile.spec.tables.table import Table

Strata = Mapping[str, Stratum]


def values_by_level(
    ref: TableRef, folder: Folder, strata: Strata, name: str
) -> tuple[tuple[str, ...], Floats]:
    """A parameter's axes and values. `name` heads its column of values, unless `column` says otherwise."""
    contents = _read(ref, folder, strata, name, along=None, fine=ref.weights is not None)
    values = contents.dense([0.0])
    if ref.weights:
        values = _aggregated(contents, values, ref.weights, folder, strata)
    return contents.axes, values[..., 0]


def points_by_level(
    ref: TableRef, folder: Folder, strata: Strata, name: str, along: str = "time"
) -> tuple[tuple[str, ...], list[tuple[Floats, Floats]]]:
    """The axes of a series or an age function, and the sorted (x, y) points of each cell, in C order."""
    if along == "age":
        strata = {key: stratum for key, stratum in strata.items() if stratum.edges is None}
    contents = _read(ref, folder, strata, name, along, fine=ref.weights is not None)
    if ref.weights is None:
        columns = (np.array(sorted(points.items())).T.copy() for points in contents.cells)
        return contents.axes, [(x, y) for x, y in columns]
    times = sorted(contents.cells[0])
    if any(sorted(points) != times for points in contents.cells):
        message = "the series have different times, so their age bands cannot be combined"
        remedy = "Give every band a value at each time."
        raise contents.table.layout_error(message, remedy, Code.TABLE_COVERAGE)
    values = _aggregated(contents, contents.dense(times), ref.weights, folder, strata)
    return contents.axes, [(np.array(times), y) for y in values.reshape(-1, len(times))]


@dataclass(frozen=True)
class _Found:
    table: Table
    axes: tuple[str, ...]
    strata: Strata
    cells: list[Points]

    def dense(self, points: list[float]) -> Floats:
        """An array over the axes, and lastly the points."""
        shape = [len(stratum_of(axis, self.strata).levels) for axis in self.axes]
        return np.array([[cell[point] for point in points] for cell in self.cells]).reshape(*shape, -1)


def _read(ref: TableRef, folder: Folder, strata: Strata, name: str, along: str | None, fine: bool) -> _Found:
    """With `fine`, the age bands are the table's own rather than the model's."""
    names = [name, VALUE, *(POINT_COLUMNS[along] if along else ())]
    names += [header for headers in axis_names(strata).values() for header in headers]

    def is_level(header: str) -> bool:
        labels = ((header_label(header, stratum), stratum) for stratum in strata.values())
        return any(s.find(x) is not None if is_number(x) else could_be_level(x, s) for x, s in labels)

    def shortened(header: str) -> str:
        """A wide table may put the name before each level: death_rate_15."""
        rest = fold(header).removeprefix(fold(name) + "_")
        return rest if rest != fold(header) and is_level(rest) else header

    table = find_table(ref, folder, Expected(names, lambda header: is_level(shortened(header))))
    table = replace(table, headers=tuple(map(shortened, table.headers)))
    layout = find_layout(table, strata, name, along)
    for renamed in ref.columns:
        if renamed not in ref.where and table.index(shortened(renamed)) not in layout.used:
            raise no_effect(f"columns: {renamed}", f"'{renamed}' is no stratum, level or column of values")
    strata = dict(strata)
    for axis in layout.axes:
        if fine and axis in strata and strata[axis].edges:
            strata[axis] = own_bands(axis, labels_of(table, layout, axis, strata[axis]))
    return _Found(table, layout.axes, strata, read_cells(table, layout, strata, series=along is not None))


def _aggregated(
    contents: _Found, values: Floats, weights: TableRef, folder: Folder, strata: Strata
) -> Floats:
    """A mean over the person's fine bands, weighted by population, and a sum over the contact's."""
    age = next((axis for axis in contents.axes if axis in strata and strata[axis].edges), None)
    if age is None:
        raise no_effect("weights", "the table is not by age band")
    members = membership(contents.strata[age], strata[age], str(contents.table.path))
    population = _population(weights, folder, contents.strata[age])
    mean = averaging(members, population, strata[age], str(folder.file(weights.file)))
    values = along_axis(mean, values, contents.axes.index(age))
    if OTHER + age in contents.axes:
        values = along_axis(members, values, contents.axes.index(OTHER + age))
    return values


def _population(ref: TableRef, folder: Folder, bands: Stratum) -> Floats:
    """The people in each of the bands, from a table whose own bands may be finer still."""
    if ref.weights:
        raise no_effect("weights", "a table of weights is added up, not averaged")
    contents = _read(ref, folder, {bands.name: bands}, "population", along=None, fine=True)
    if contents.axes != (bands.name,):
        message = f"weights must be by {bands.name} alone"
        raise contents.table.layout_error(message, "Give one row for each band.")
    people = contents.dense([0.0])[:, 0]
    if (people < 0).any():
        message = f"the weight of age {contents.strata[bands.name].levels[int(people.argmin())]} is negative"
        raise contents.table.layout_error(message, "Give the number of people in each band.", Code.RANGE)
    return membership(contents.strata[bands.name], bands, str(contents.table.path)) @ people
