"""A stratum's levels, and the ways in which people write them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

OTHER = "other_"
"""Prefix of the axis that runs over a contact's stratum: a mixing matrix is over (age, other_age)."""

_AGE = r"(\d{1,3}(?:\.\d+)?)"
_UNIT = r"(?:\s*(?:years?|yrs?|y)(?:\s+old)?)?"
_UPWARDS = r"(?:\+|_?plus|(?:and|or|&) (?:over|older|above|more))"
_AGE_PREFIX = re.compile(r"age[ds]?[\s_]*")
_AGE_LABELS = {
    "start": re.compile(rf"{_AGE}{_UNIT}"),
    "range": re.compile(rf"\[?{_AGE}\s*(?:[-_]|to)\s*{_AGE}[)\]]?{_UNIT}|\[{_AGE},\s*{_AGE}[)\]]"),
    "open": re.compile(
        rf"(?:>=|\u2265)\s*{_AGE}{_UNIT}|{_AGE}{_UNIT}\s*{_UPWARDS}{_UNIT}|\[{_AGE},\s*inf[)\]]"
    ),
    "under": re.compile(rf"(?:<|under)\s*{_AGE}{_UNIT}"),
}
_SPACING = re.compile(r"[\s_-]+")
_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u2018\u2019"), "'"),
    **dict.fromkeys(map(ord, "\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060"), ""),
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
}


def plain(text: str) -> str:
    """Text without the typographic dashes, full-width forms and unseen marks that come with pasting."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_LOOKALIKES)).strip()


def age_range(label: str) -> tuple[float, float | None] | None:
    """The ages that a label such as '15', '0-4', '<5' or '50+' names: (first, last written or None)."""
    label = plain(label).lower()
    start = prefix.end() if (prefix := _AGE_PREFIX.match(label)) else 0
    for form, pattern in _AGE_LABELS.items():
        if match := pattern.fullmatch(label, start):
            ages = [float(group) for group in match.groups() if group is not None]
            if form == "under":
                return 0.0, ages[0]
            if ages[-1] < ages[0]:
                return None
            return ages[0], {"start": None, "range": ages[-1], "open": float("inf")}[form]
    return None


def fold(label: str) -> str:
    """A label without the differences of case, spacing and hyphens that carry no meaning."""
    return _SPACING.sub("_", plain(label).casefold())


@dataclass(frozen=True)
class Stratum:
    """A named dimension. Age bands also have `edges`: each band's first age, then the oldest age."""

    name: str
    levels: tuple[str, ...]
    edges: tuple[float, ...] | None = None

    def find(self, label: str) -> int | None:
        """The level that a label names, or None."""
        if label in self._exact:
            return self._exact[label]
        if self.edges is not None:
            return self._find_band(label, self.edges)
        return self._folded.get(fold(label))

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {level: index for index, level in enumerate(self.levels)}

    @cached_property
    def _folded(self) -> dict[str, int | None]:
        """None where two levels fold alike."""
        levels: dict[str, int | None] = {}
        for index, level in enumerate(map(fold, self.levels)):
            levels[level] = None if level in levels else index
        return levels

    @staticmethod
    def _find_band(label: str, edges: tuple[float, ...]) -> int | None:
        ages = age_range(label)
        if ages is None or ages[0] not in edges[:-1]:
            return None
        first, last = ages
        band = edges.index(first)
        end = edges[band + 1]
        fits = last in (None, end, end - 1) or (last == float("inf") and band == len(edges) - 2)
        return band if fits else None
