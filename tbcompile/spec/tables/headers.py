"""Finds a table's header among titles and notes, and its columns by name."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from tbcompile.spec.ranges import time_range
from tbcompile.spec.strata import Stratum, age_range, fold
from tbcompile.spec.tables.numerals import is_number, is_value
from tbcompile.spec.tables.sheet import Row

VALUE = "value"
"""The name that a table's `column` goes by once it has been read."""
Names = Sequence[Sequence[str]]
"""A column's possible headers, in ranks. A later rank counts only if the table has none of an earlier."""
POINT_NAMES: dict[str, Names] = {
    "time": (("time", "year", "t"), ("period", "time_period")),
    "age": (("age",), ("age_group", "age_band", "age_grp", "ages")),
}

_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|[%*:]+)$")
_UNIT_CELL = re.compile(r"[(\[][^\W\d][^%]*[)\]]|per [\w, ]+|-")  # % would leave the values in doubt
_NOTE = re.compile(r"(?:sources?|notes?|data)\b|[*†©]|\S+\s+\S+\s+\S", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_LABEL_PREFIX = re.compile(r"(?:other|contacts?)[\s_.]+|[ax](?=\d)", re.IGNORECASE)
_BAND_FROM_R = re.compile(r"X(\d+)\.(\d*)")  # read.csv turns 0-4 into X0.4, and 75+ into X75.
_YEAR_PREFIX = re.compile(r"^(?:x|y|yr|year)[\s_.]?(?=\d{4})", re.IGNORECASE)
_SUMS = {"total", "totals", "sum", "grand_total"}
_EVERYONE = {"all", "all_ages", "both", "both_sexes", "btsx", "persons", "overall"}
_TITLE_ROWS = 100


def without_unit(header: str) -> str:
    """'Rate (per year)' is a header for `rate`."""
    return _UNIT.sub("", header[:200].lstrip("# "))


# A wide table's headers are compared with every name that a column might have.
_folded = lru_cache(maxsize=1024)(fold)


@lru_cache(maxsize=1024)
def _squeezed(header: str) -> str:
    return re.sub(r"[_.]", "", fold(without_unit(header)))


def matching(headers: Sequence[str], name: str) -> list[int]:
    """The columns with this name: exactly, or else but for case and spacing, or else but for a unit."""
    if name and name in headers:
        return [index for index, header in enumerate(headers) if header == name]
    # Without its point, the age 1.5 would be 15.
    loose = (without_unit, name) if name[:1].isdigit() else (_squeezed, re.sub(r"[_.]", "", fold(name)))
    for form, wanted in ((_folded, fold(name)), loose):
        if matches := [index for index, header in enumerate(headers) if header and form(header) == wanted]:
            return matches
    return []


def first_matching(headers: Sequence[str], names: Names) -> list[int]:
    """The columns that have a name of the first rank that any has."""
    ranks = (sorted({column for name in rank for column in matching(headers, name)}) for rank in names)
    return next(filter(None, ranks), [])


def point_kind(name: str) -> str | None:
    """'time' or 'age', if the name is a usual header for one."""
    return next((kind for kind, names in POINT_NAMES.items() if first_matching([name], names)), None)


def is_sum(label: str) -> bool:
    return fold(label).rstrip(":") in _SUMS


def is_total(label: str) -> bool:
    """Whether a label stands for all the levels together."""
    return is_sum(label) or fold(label) in _EVERYONE


def level_in(header: str, stratum: str) -> str:
    """The level in a wide table's header, which may read 'contact_15', 'A15' or 'location urban'."""
    if (band := _BAND_FROM_R.fullmatch(header)) and (not band[2] or int(band[2]) > int(band[1])):
        return f"{band[1]}-{band[2]}" if band[2] else f"{band[1]}+"
    label = header[prefix.end() :] if (prefix := _LABEL_PREFIX.match(header)) else header
    label = re.sub(rf"^{re.escape(stratum)}[\s_.=:]+", "", label, flags=re.IGNORECASE)
    return label if age_range(label) else without_unit(label) or label


def point_in(header: str, kind: str) -> str | None:
    """The time or the age that a header gives, as in '2010 [YR2010]' or 'age 15-19'."""
    label = level_in(header, "age") if kind == "age" else _YEAR_PREFIX.sub("", without_unit(header))
    is_point = is_number(label) or (age_range(label) if kind == "age" else time_range(label))
    return label if is_point else None


@dataclass(frozen=True)
class Expected:
    """What a header may hold: `names` of columns, or in a wide table the labels that `is_level` knows."""

    names: Sequence[str]
    is_level: Callable[[str], bool] = lambda label: False
    along: str | None = None
    """'time' or 'age', if the table has them: in a column, or else as its headers."""
    mixing: Mapping[str, Stratum] = field(default_factory=dict)
    """The strata that a matrix without labels could go by."""

    def score(self, row: Row) -> tuple[int, int]:
        cells = list(dict.fromkeys(row.filled))[:200]
        names = {_squeezed(name) for name in self.names}
        return sum(_squeezed(cell) in names for cell in cells), sum(map(self.is_level, cells))


def header_position(rows: list[Row], expected: Expected) -> int:
    """The first row that holds most of what is expected; or else the last before the numbers start."""
    top = rows[:_TITLE_ROWS]
    widths = Counter(len(row.filled) for row in top if has_number(row) and not is_comment(row))
    width = max(widths, key=lambda size: (widths[size], size), default=1)
    wide_enough = [index for index, row in enumerate(top) if len(row.filled) >= min(width, 2)]
    # Three full rows of numbers are data, under a header that has been passed.
    full = [index for index in wide_enough if len(top[index].filled) >= width and has_number(top[index])]
    last = full[2] if len(full) > 2 and width > 8 else len(top)
    scores = {index: expected.score(top[index]) for index in wide_enough if index <= last}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0] or scores[best][1] > 1:
        # Data may hold a name by chance, as the vaccine BCG is that of a series, and numbers that are ages.
        for index in (index for index in scores if index < best and has_number(top[best])):
            is_named = 0 < scores[index][0] == scores[best][0] or _are_years(top[index])
            if is_named and len(set(top[index].filled)) >= len(top[best].filled):
                return index
        return best
    candidates = [index for index in wide_enough if not is_comment(top[index])] or wide_enough
    data = next((index for index in candidates if index in full), 0)
    if expected.along == "time" and _are_years(top[data]):
        return data
    above = [index for index in candidates if index < data and not is_units(top[index])]
    # A first row of data that has a blank cell also stands above the first full one.
    worded = [index for index in above if len(top[index].filled) >= width and not has_number(top[index])]
    return max(worded or above, default=candidates[0])


def _are_years(row: Row) -> bool:
    """Whether the row's numbers are years in even steps, as over a table of countries."""
    years = [
        int(cell) if cell.isdecimal() and len(cell) == 4 else 0 for cell in row.filled if is_number(cell)
    ]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return (
        len(years) > 2 and all(1800 <= year <= 2200 for year in years) and len(steps) == 1 and 0 not in steps
    )


def body(rows: list[Row], header: Row) -> list[Row]:
    """The rows under a header, without comments, repeats of the header, and notes at the foot."""
    names = header.filled
    is_repeat = (names[0] in row.cells and row.filled == names for row in rows)
    kept = [row for row, repeats in zip(rows, is_repeat, strict=True) if not repeats and not is_comment(row)]
    end = len(kept)
    while end and _is_note(kept[end - 1], is_single=len(names) == 1):
        end -= 1
    return kept[:end]


def has_number(row: Row) -> bool:
    return any(is_value(cell) for cell in row.cells if cell)


def is_units(row: Row) -> bool:
    return all(_UNIT_CELL.fullmatch(cell) for cell in row.filled)


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "```")) and not _SPREADSHEET_ERROR.fullmatch(row.cells[0])


def _is_note(row: Row, is_single: bool) -> bool:
    """'Source: ...', which its commas may have split, or some words alone in their row."""
    first, *rest = row.filled
    if re.match(r"(?:sources?|notes?|last updated)\s*:", first, re.IGNORECASE):
        return True
    return not rest and not is_single and not is_value(first) and bool(_NOTE.match(first))
