"""A target's numbers by time and stratum, from a map in the spec or from a table."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from tbcompile.errors import Code, RunWarning, SpecError, did_you_mean, fault
from tbcompile.frontend.draft import Draft
from tbcompile.ir.nodes import Const
from tbcompile.spec.base import KeyPath, expression_value
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import Table, TableRef, read_table
from tbcompile.spec.tables.layout import POINT_COLUMNS, axis_names, is_total
from tbcompile.spec.tables.table import raise_any

_TIME = r"\s*(-?\d+(?:\.\d*)?(?:e-?\d+)?)\s*"
_WHEN = re.compile(rf"{_TIME}(?:(?:[-\u2010-\u2015]|to){_TIME})?")
Strata = Mapping[str, Stratum]


@dataclass(frozen=True)
class Point:
    """A time, or a span of them if `last` is later than `first`; and a level of some strata."""

    first: float
    last: float
    levels: Mapping[str, int]
    value: float


def read_points(
    program: Draft, path: KeyPath, given: Mapping[str, Any], axes: Sequence[str], selected: Mapping[str, int]
) -> list[Point]:
    """`path` ends in the target's name and the key. Of a table, only the `selected` levels are taken."""
    strata = {axis: program.graph.axes[axis] for axis in axes}
    if "file" in given:
        listed = _from_table(program, path, given, strata)
        return [p for p in listed if all(p.levels.get(axis, at) == at for axis, at in selected.items())]
    strata = {axis: stratum for axis, stratum in strata.items() if axis not in selected}
    points: list[Point] = []
    for when, inner in given.items():
        with program.source.at(*path, when):
            first, last = _when(when)
            points += [Point(first, last, *cell) for cell in _by_level(program, inner, strata, {})]
    return points


def _when(text: str) -> tuple[float, float]:
    match = _WHEN.fullmatch(text)
    if match is None or float(match[2] or match[1]) < float(match[1]):
        remedy = "Write a time such as 2018, or a span such as 2001-2011. Levels go inside times."
        raise fault(Code.BAD_VALUE, f"'{text[:40]}' is not a time", remedy)
    return float(match[1]), float(match[2] or match[1])


def _by_level(
    program: Draft, given: Any, strata: Strata, outer: dict[str, int]
) -> Iterator[tuple[dict[str, int], float]]:
    if not isinstance(given, Mapping):
        try:
            node = program.resolver.fixed(expression_value(given))
        except SpecError:
            raise
        except ValueError as error:
            raise fault(Code.BAD_VALUE, str(error), "Correct it.") from None
        if not isinstance(node, Const):
            raise fault(Code.NOT_HERE, "a value in a map by time cannot use parameters", "Give a number.")
        yield outer, node.value
        return
    for label, inner in given.items():
        axis, level = _level(str(label), {axis: s for axis, s in strata.items() if axis not in outer})
        yield from _by_level(program, inner, strata, outer | {axis: level})


def _level(label: str, strata: Strata) -> tuple[str, int]:
    levels = {axis: stratum.find(label.removeprefix(f"{axis}.")) for axis, stratum in strata.items()}
    matches = [(axis, level) for axis, level in levels.items() if level is not None]
    if len(matches) > 1:
        remedy = f"Write {matches[0][0]}.{label} or {matches[1][0]}.{label}."
        raise fault(Code.STRATA, f"'{label}' is a level of more than one stratum", remedy)
    if not matches:
        known = [level for stratum in strata.values() for level in stratum.levels]
        remedy = did_you_mean(label, known) if known else "Remove it: the output has no further strata."
        raise fault(Code.UNKNOWN_NAME, f"'{label[:40]}' is not a level of the output", remedy)
    return matches[0]


def _from_table(program: Draft, path: KeyPath, given: Mapping[str, Any], strata: Strata) -> list[Point]:
    """Rows are times, and perhaps levels; the values are in one column, or in one for each level."""
    *_, target, key = map(str, path)
    value_names = ["value", *([target] if key == "data" else []), key]
    if "column" not in given and key != "data":
        value_names = [key]
    headers = {axis: axis_names(strata)[axis] for axis in strata}
    expected = [*value_names, *POINT_COLUMNS["time"], *(name for names in headers.values() for name in names)]
    table = read_table(_table_ref(given), program.source.folder(path), expect=expected)
    when = _first_of(table, POINT_COLUMNS["time"])
    if when is None:
        raise table.layout_error("the table has no column of times", "Head one `time` or `year`.")
    by = {axis: column for axis in strata if (column := _first_of(table, headers[axis])) is not None}
    across = {axis: stratum for axis, stratum in strata.items() if axis not in by}
    columns = _value_columns(table, value_names, across, [when, *by.values()])
    values = {column: table.numbers(column, blank=math.nan) for column in columns}
    labels = {column: table.texts(column) for column in (when, *by.values())}
    points, faults = [], []
    rows = [row for row in range(len(table)) if not any(is_total(cells[row]) for cells in labels.values())]
    for row in rows:
        column = when
        try:
            first, last = _when(labels[when][row].replace(",", "."))
            levels = {}
            for axis, column in by.items():
                levels[axis] = _level(labels[column][row], {axis: strata[axis]})[1]
        except SpecError as error:
            faults += [table.diagnostic(row, column, d.message, d.remedy) for d in error.diagnostics]
            continue
        points += [Point(first, last, levels | own, values[name][row]) for name, own in columns.items()]
    raise_any(faults)
    blanks = ((row, name) for name in columns for row in rows if math.isnan(values[name][row]))
    gaps = [table.address(row, table.index(name)) for row, name in blanks]
    if gaps and key == "data":
        cells = ", ".join(gaps[:5]) + ", ..." * (len(gaps) > 5)
        warnings.warn(f"{table.path}: no value in {cells}, so no observation", RunWarning, stacklevel=2)
    return [point for point in points if not math.isnan(point.value)]


def _table_ref(given: Mapping[str, Any]) -> TableRef:
    try:
        return TableRef.model_validate(given)
    except ValidationError as error:
        detail = error.errors()[0]
        key = str(detail["loc"][0])
        if detail["type"] == "extra_forbidden":
            remedy = did_you_mean(key, TableRef.model_fields)
            raise fault(Code.UNKNOWN_KEY, f"unknown key '{key}'", remedy) from None
        raise fault(Code.BAD_VALUE, f"{key}: {detail['msg']}", "Correct it.") from None


def _first_of(table: Table, names: Any) -> str | None:
    return next((name for name in names if table.has(name)), None)


def _value_columns(
    table: Table, names: list[str], strata: Strata, labels: list[str]
) -> dict[str, dict[str, int]]:
    if (name := _first_of(table, names)) is not None:
        return {name: {}}
    for axis, stratum in strata.items():
        levels = {header: stratum.find(header) for header in table.names}
        if wide := {header: {axis: level} for header, level in levels.items() if level is not None}:
            for header in (header for header in levels if header not in wide):
                if table.index(header) not in map(table.index, labels) and not is_total(header):
                    message = f"{table.path}: '{header}' is not a level of {axis}, so its column is not read"
                    warnings.warn(message, RunWarning, stacklevel=2)
            return wide
    remedy = f"Head one `{names[0]}`, or name it with `column`."
    listed = ", ".join(table.names[:12])
    raise table.layout_error("the table has no column of values", f"{remedy} The columns are: {listed}.")
