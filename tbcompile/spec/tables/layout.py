"""Works out what each column of a long or wide table is: a stratum, the time, or values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tbcompile.errors import Code
from tbcompile.spec.strata import OTHER, Stratum, age_range, fold
from tbcompile.spec.tables.headers import matching, without_unit
from tbcompile.spec.tables.numerals import is_missing, is_number
from tbcompile.spec.tables.reader import VALUE
from tbcompile.spec.tables.table import Table, raise_any

POINT_COLUMNS = {"time": ("time", "year", "t"), "age": ("age",)}
_CONTACT_PREFIX = re.compile(r"(?:other|contacts?)[\s_.]+|x(?=\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    keys: dict[str, int]
    """The column that holds each axis's labels."""
    values: list[int]
    """One column in a long table, and several in a wide one."""
    across: str | None = None
    """The axis that the headers of a wide table run over."""
    points: int | None = None
    """The column of times or ages. A series without one has them as its headers."""

    @property
    def used(self) -> set[int | None]:
        return {*self.keys.values(), *self.values, self.points}

    @property
    def axes(self) -> tuple[str, ...]:
        return (*self.keys, self.across) if self.across else tuple(self.keys)


def axis_names(strata: Mapping[str, Stratum]) -> dict[str, list[str]]:
    """The headers that each axis may have."""
    names = {}
    for name in strata:
        names[name] = [name, f"{name}_group", f"{name}_band"]
        names[OTHER + name] = [OTHER + name, f"contact_{name}", f"{name}_contact", f"{name}_of_contact"]
    return names


def stratum_of(axis: str, strata: Mapping[str, Stratum]) -> Stratum:
    return strata[axis if axis in strata else axis.removeprefix(OTHER)]


def is_total(label: str) -> bool:
    return fold(label).rstrip(":") in {"total", "totals", "sum", "grand_total"}


def header_label(header: str, stratum: Stratum) -> str:
    """The level in a wide table's header, which may read 'contact_15' or 'location urban'."""
    if stratum.find(header) is not None:
        return header
    label = _CONTACT_PREFIX.sub("", header, count=1) if _CONTACT_PREFIX.match(header) else header
    label = re.sub(rf"^{re.escape(stratum.name)}[\s_.=:]+", "", label, flags=re.IGNORECASE)
    return without_unit(label) or label


def could_be_level(label: str, stratum: Stratum) -> bool:
    """Any age counts, so that bands which are not the model's get an error of their own."""
    return stratum.find(label) is not None or (stratum.edges is not None and age_range(label) is not None)


def find_layout(table: Table, strata: Mapping[str, Stratum], name: str, along: str | None) -> Layout:
    free = table.unfiltered
    points = _take(table, free, POINT_COLUMNS[along]) if along else None
    named = {axis: _take(table, free, names) for axis, names in axis_names(strata).items()}
    keys = {axis: column for axis, column in named.items() if column is not None}
    value = _take(table, free, [VALUE] if table.ref.column else [name, VALUE])
    keys |= _unnamed_keys(table, free, strata, keys)
    if along and points is None:
        dated = [column for column in free if is_number(table.headers[column])]
        if value is not None or not dated:
            table.index(along)  # raises, with the remedy for a missing column
        _refuse_numbers(table, [column for column in free if column not in dated], f"a value of {along}")
        return Layout(keys, dated)
    if value is not None:
        return Layout(keys, [value], points=points)
    wide = _wide(table, free, strata, keys, points)
    return wide or Layout(keys, [_only_numbers(table, free)], points=points)


def _take(table: Table, free: list[int], names: Sequence[str]) -> int | None:
    """Removes from `free` the column that has one of the names."""
    headers = [header if column in free else "" for column, header in enumerate(table.headers)]
    renamed = [name for name in names if name in table.ref.columns]
    matches = sorted({column for name in renamed or names for column in matching(headers, name)})
    if len(matches) > 1:
        message = f"both this column and that of {table.address(None, matches[0])} could be '{names[0]}'"
        remedy = f"Remove or rename one, or choose with `columns: {{{names[0]}: its header}}`."
        raise table.error(None, matches[1], message, remedy, Code.TABLE_LAYOUT)
    if matches:
        free.remove(matches[0])
    return matches[0] if matches else None


def _unnamed_keys(
    table: Table, free: list[int], strata: Mapping[str, Stratum], named: Mapping[str, int]
) -> dict[str, int]:
    """Columns that list a stratum's levels under another header, or under none, as a matrix's rows do."""
    keys: dict[str, int] = {}
    filled = [column for column in range(len(table.headers)) if any(table.texts(column))]
    for column in list(free):
        labels = {label for label in table.texts(column) if not is_total(label)}
        if all(map(is_number, labels)) and [column] != filled[:1]:
            continue  # values that happen to look like levels
        fitting = [s.name for s in strata.values() if s.name not in named and _lists_levels(labels, s)]
        if len(fitting) > 1 or (fitting and fitting[0] in keys):
            message = f"it is not clear which stratum this column holds: {' or '.join(fitting)}"
            remedy = f"Head it with the stratum's name, or with {OTHER}{fitting[0]} for the contact's side."
            raise table.error(None, column, message, remedy, Code.TABLE_LAYOUT)
        if fitting:
            keys[fitting[0]] = column
            free.remove(column)
    return keys


def _lists_levels(labels: set[str], stratum: Stratum) -> bool:
    levels = {stratum.find(label) for label in labels}
    if not any(map(is_number, labels)):
        return 2 * sum(could_be_level(label, stratum) for label in labels) > len(labels)
    return levels >= set(range(len(stratum.levels))) and all(could_be_level(x, stratum) for x in labels)


def _wide(
    table: Table, free: list[int], strata: Mapping[str, Stratum], keys: dict[str, int], points: int | None
) -> Layout | None:
    labels = {s: {c: header_label(table.headers[c], s) for c in free} for s in strata.values()}
    columns = {s: [c for c in free if could_be_level(labels[s][c], s)] for s in labels}
    fit = {s: (len(columns[s]), len(columns[s]) == len(s.levels), s.name not in keys) for s in labels}
    best = [stratum for stratum in fit if columns[stratum] and fit[stratum] == max(fit.values())]
    if not best:
        return None
    stratum = best[0]
    if len(best) > 1:
        message = f"the headers could be levels of {' or of '.join(other.name for other in best)}"
        raise table.layout_error(message, f"Put the stratum's name before each: {stratum.name}_LEVEL.")
    across = OTHER + stratum.name if stratum.name in keys else stratum.name
    if across in keys:
        return None
    _refuse_numbers(table, [c for c in free if c not in columns[stratum]], f"a level of {stratum.name}")
    return Layout(keys, columns[stratum], across, points)


def _numeric(table: Table, columns: list[int]) -> list[int]:
    """The columns that have a header and hold mostly numbers. The others are notes, or a row index."""

    def mostly_numbers(column: int) -> bool:
        cells = [cell for cell in table.texts(column) if not is_missing(cell)]
        return 2 * sum(map(is_number, cells)) >= len(cells) > 0

    return [c for c in columns if table.headers[c] and not is_total(table.headers[c]) and mostly_numbers(c)]


def _refuse_numbers(table: Table, others: list[int], wanted: str) -> None:
    """Beside the values of a wide table, another column of numbers is more likely a slip than a note."""
    remedy = "Correct the header, remove the column, or fix its value with `where`."
    messages = {column: f"'{table.headers[column]}' is not {wanted}" for column in _numeric(table, others)}
    raise_any([table.diagnostic(None, c, text, remedy, Code.TABLE_LAYOUT) for c, text in messages.items()])


def _only_numbers(table: Table, free: list[int]) -> int:
    headed = [column for column in free if table.headers[column]]
    candidates = _numeric(table, free) or headed
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise table.layout_error("the table has no column of values", f"Add one, headed '{VALUE}'.")
    listed = ", ".join(table.headers[column] for column in candidates[:12])
    raise table.layout_error(f"several columns could hold the values: {listed}", "Name one with `column`.")
