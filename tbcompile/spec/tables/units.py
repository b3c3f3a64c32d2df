"""Units that a header names, and that reading the numbers does not convert."""

import re

from tbcompile.spec.strata import fold

_TIME = r"(day|week|month|year|annum|yr)"
_RATE = re.compile(
    rf"(?:\bper|_per|/)[\s_.-]?(?:(?:person|capita)[\s_-])?{_TIME}s?(?![a-z])|[(\[]{_TIME}\^?-1"
)
_ADVERB = re.compile(r"[(\[](daily|weekly|monthly|yearly|annual)[)\]]")
_DURATION = re.compile(rf"[(\[](?:in )?{_TIME}s?[)\]]")
_UNITS = {"annum": "year", "yr": "year", "daily": "day", "annual": "year"}
_DENOMINATOR = re.compile(r"(?:\bper|_per|/)[\s_.]?(100k|million|thousand|10{1,2}(?:[, .]?000)+|100)(?!\d)")
_MULTIPLE = re.compile(r"(?:[(\[]|\bin[ _])(?:x ?)?(thousand|million|'?000|1,?000)s?(?![\d,-])")
_SIZES = {"100k": 1e5, "million": 1e6, "thousand": 1e3, "000": 1e3, "'000": 1e3}


def rate_unit(header: str) -> str | None:
    """The time unit in 'rate (per day)'."""
    match = _RATE.search(header.lower()) or _ADVERB.search(header.lower())
    return _unit(match) if match else None


def duration_unit(header: str) -> str | None:
    """The time unit in 'delay (days)'."""
    match = _DURATION.search(header.lower())
    return _unit(match) if match else None


def scale_in(header: str) -> float | None:
    """What turns the numbers under 'people (thousands)' or 'births per 1,000' into plain ones."""
    if match := _DENOMINATOR.search(header.lower()):
        return 1 / _size(match[1])
    if match := _MULTIPLE.search(header.lower()):
        return _size(match[1])
    return 0.01 if re.search(r"[(\[]per ?cent", header.lower()) else None


def is_named_for(name: str, unit: str) -> bool:
    """Whether a name such as rate_per_day or daily_contacts shows that the unit is known."""
    return bool(re.search(f"{unit}|{unit.replace('day', 'dai')}ly", fold(name)))


def _unit(match: re.Match[str]) -> str:
    word = next(filter(None, match.groups()))
    return _UNITS.get(word, word.removesuffix("ly"))


def _size(text: str) -> float:
    return _SIZES.get(text) or float(re.sub(r"\D", "", text))
