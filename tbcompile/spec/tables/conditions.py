"""Which cells a condition of `where` keeps."""

import math
import re
from collections.abc import Set
from typing import Any

from tbcompile.spec.base import listed
from tbcompile.spec.ranges import Limits, time_range
from tbcompile.spec.strata import age_range, fold, plain

_COMPARISON = re.compile(r"([<>]=?)\s*(-?\d+\.?\d*)|(\d+\.?\d*)\s*\+")
_MARKUP = re.compile(r"</?[a-z]+>|&nbsp;|\*+")  # left by copying from a page, or marking a footnote


def chosen(condition: Any, cells: Set[str]) -> set[str]:
    """Text is a label if some cell has it, as an age group may be 0-14, and otherwise a range."""
    if not isinstance(condition, dict):
        return set[str]().union(
            *(_named(item, cells) or _in_range(item, cells) for item in listed(condition))
        )
    ends = (condition.get("from", -math.inf), condition.get("to", math.inf))
    kept = {cell for cell in cells if _lies_within(cell, ends)} if condition.keys() - {"not"} else set(cells)
    return kept - chosen(condition.get("not", []), cells)


def may_choose(condition: Any, cell: str) -> bool:
    """Whether a cell could be chosen, whatever the other cells are."""
    return isinstance(condition, dict) or bool(chosen(condition, {cell}))


def is_one_label(condition: Any, cells: Set[str]) -> bool:
    return isinstance(condition, str) and bool(_named(condition, cells))


def unmatched(condition: Any, cells: Set[str]) -> list[str]:
    """The items of a condition that no cell meets. One under `not` counts only if it looks misspelt."""
    if isinstance(condition, dict):
        return [item for item in unmatched(condition.get("not", []), cells) if _numbers_in(item) is None]
    return [item for item in listed(condition) if not chosen(item, cells)]


def _named(wanted: str, cells: Set[str]) -> set[str]:
    """A cell such as 'nMx - age-specific death rate' may be named by its code."""
    key = _key(wanted)
    same = {cell for cell in cells if _key(cell) == key}
    return same or {cell for cell in cells if " - " in cell and fold(cell.partition(" - ")[0]) == key}


def _key(text: str) -> Any:
    try:
        return float(text.replace(",", ".")) if text[-1:].isdigit() and "_" not in text else _label_key(text)
    except ValueError:
        return _label_key(text)


def _label_key(text: str) -> Any:
    """0-4 is the same band as '0 to 4 years'."""
    ages = age_range(text)
    return fold(_MARKUP.sub("", text)).rstrip(".") if ages is None else ages[0] if ages[1] is None else ages


def _in_range(wanted: str, cells: Set[str]) -> set[str]:
    ends = _range(plain(wanted))
    return {cell for cell in cells if _lies_within(cell, ends)} if ends else set()


def _range(text: str) -> Limits | None:
    if match := _COMPARISON.fullmatch(text):
        sign, number = match[1] or ">=", float(match[2] or match[3])
        far = math.inf if sign[0] == ">" else -math.inf
        near = number if "=" in sign else math.nextafter(number, far)
        return min(near, far), max(near, far)
    times = time_range(text.replace(":", " to "))
    return (times[0], times[1]) if times and times[1] is not None else None


def _numbers_in(cell: str) -> tuple[float, float | None] | None:
    return time_range(cell.replace(",", ".")) or age_range(cell)


def _lies_within(cell: str, ends: Limits) -> bool:
    if (numbers := _numbers_in(cell)) is None:
        return False
    first, last = numbers
    if last is not None and cell.lower().startswith(("<", "under")):
        last -= 1
    return ends[0] <= first and (first if last is None else last) <= ends[1]
