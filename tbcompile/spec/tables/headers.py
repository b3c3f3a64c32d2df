"""Finds a table's header among titles and notes, and its columns by name."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tbcompile.spec.strata import fold
from tbcompile.spec.tables.numerals import is_number
from tbcompile.spec.tables.sheet import Row

_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|[%*:]+)$")
_UNIT_CELL = re.compile(r"[(\[][^\W\d][^%]*[)\]]|per \w+|-")  # % would leave the values in doubt
_NOTE = re.compile(r"(?:sources?|notes?|data)\b|[*†©]|\S+\s+\S+\s+\S", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_TITLE_ROWS = 100


def without_unit(header: str) -> str:
    """'Rate (per year)' is a header for `rate`."""
    return _UNIT.sub("", header[:200].lstrip("# "))


def _squeezed(header: str) -> str:
    return re.sub(r"[_.]", "", fold(without_unit(header)))


def matching(headers: Sequence[str], name: str) -> list[int]:
    """The columns with this name: exactly, or else but for case and spacing, or else but for a unit."""
    for form, wanted in ((str, name), (fold, fold(name)), (_squeezed, re.sub(r"[_.]", "", fold(name)))):
        if matches := [index for index, header in enumerate(headers) if header and form(header) == wanted]:
            return matches
    return []


@dataclass(frozen=True)
class Expected:
    """What a header may hold: `names` of columns, or in a wide table the labels that `is_level` knows."""

    names: Sequence[str]
    is_level: Callable[[str], bool] = lambda label: False

    def score(self, row: Row) -> tuple[int, int]:
        cells = list(dict.fromkeys(row.filled))[:200]
        names = {_squeezed(name) for name in self.names}
        return sum(_squeezed(cell) in names for cell in cells), sum(map(self.is_level, cells))


def header_position(rows: list[Row], expected: Expected) -> int:
    """The first row that holds most of what is expected; or else the last before the numbers start."""
    top = rows[:_TITLE_ROWS]
    widths = Counter(len(row.filled) for row in top if _has_number(row) and not _is_comment(row))
    width = max(widths, key=lambda size: (widths[size], size), default=1)
    wide_enough = [index for index, row in enumerate(top) if len(row.filled) >= min(width, 2)]
    scores = {index: expected.score(top[index]) for index in wide_enough}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0] or scores[best][1] > 1:
        return best
    candidates = [index for index in wide_enough if not _is_comment(top[index])] or wide_enough
    data = next((i for i in candidates if len(top[i].filled) >= width and _has_number(top[i])), 0)
    above = [index for index in candidates if index < data and not _is_units(top[index])]
    # A first row of data that has a blank cell also stands above the first full one.
    worded = [index for index in above if len(top[index].filled) >= width and not _has_number(top[index])]
    return max(worded or above, default=candidates[0])


def body(rows: list[Row], header: Row) -> list[Row]:
    """The rows under a header, without comments, units, repeats of the header, and notes at the foot."""
    kept = [row for row in rows if not _is_comment(row) and row.filled != header.filled]
    if kept and _is_units(kept[0]):
        del kept[0]
    end = len(kept)
    while end and len(header.filled) > 1 and _is_note(kept[end - 1]):
        end -= 1
    return kept[:end]


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.filled))


def _is_units(row: Row) -> bool:
    return all(_UNIT_CELL.fullmatch(cell) for cell in row.filled)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "```")) and not _SPREADSHEET_ERROR.fullmatch(row.cells[0])


def _is_note(row: Row) -> bool:
    """'Source: ...', which its commas may have split, or some words alone in their row."""
    first, *rest = row.filled
    if re.match(r"(?:sources?|notes?)\s*:", first, re.IGNORECASE):
        return True
    return not rest and not is_number(first) and bool(_NOTE.match(first))
