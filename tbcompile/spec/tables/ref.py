"""How a spec names a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tbcompile.errors import Code, SpecError, fault
from tbcompile.spec.base import Section, Text, json_types, listed
from tbcompile.spec.ranges import with_runs


def _texts(value: Any) -> str | list[str]:
    items = listed(value)
    if not items or not all(isinstance(item, str | int | float) for item in items):
        raise ValueError("expected text or a number, or a list of them")
    return [str(item) for item in items] if items is value else str(value)


def _condition(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return _texts(value)
    if not value or value.keys() - {"from", "to", "not"}:
        raise ValueError("expected a value, a list, a range such as 2000-2019, or a map of from, to and not")
    return {key: _texts(inner) if key == "not" else _number(inner) for key, inner in value.items()}


def _number(value: Any) -> float:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        top, is_fraction, bottom = str(value).partition("/")
        with suppress(ValueError, ZeroDivisionError):
            if math.isfinite(number := float(top) / float(bottom if is_fraction else 1)):
                return number
    raise ValueError("expected a number, such as 1000, 1e-5 or 1/365")


def _fill(value: Any) -> Any:
    try:
        return value if value == "nearest" else _number(value)
    except ValueError:
        raise ValueError("expected a number, or nearest") from None


Combine = Literal["sum", "mean", "repeat"]
Condition = Annotated[
    str | list[str] | dict[str, Any],
    BeforeValidator(_condition),
    json_types("string", "number", "boolean", "array", "object"),
]
OneOrSum = Annotated[str | list[str], BeforeValidator(_texts), json_types("string", "number", "array")]
Headers = Annotated[
    list[Text],
    BeforeValidator(lambda value: with_runs(listed(value))),
    json_types("string", "number", "array"),
]
Factor = Annotated[float, Field(gt=0), BeforeValidator(_number), json_types("number", "string")]
Fill = Annotated[float | Literal["nearest"], BeforeValidator(_fill), json_types("number", "string")]


class TableRef(Section):
    """A table in a CSV, TSV or xlsx file."""

    file: str = Field(min_length=1, description="The file, relative to the spec's folder.")
    sheet: Text | None = Field(None, description="The sheet of a workbook, when several could be meant.")
    column: OneOrSum | None = Field(None, description="The column of values, or a list of columns to add.")
    where: dict[Text, Condition] = Field({}, description="Keeps rows by a value, a list, a range, or `not`.")
    columns: dict[Text, OneOrSum] = Field({}, description="The file's header for each name that differs.")
    labels: dict[Text, Text] = Field({}, description="The file's word for each level that differs.")
    header: Headers = Field([], description='Names for the columns of a file that has none: [year, "0:99"].')
    ignore: Headers = Field([], description="Columns to leave out.")
    sum_over: Headers = Field([], description="Adds up the rows that differ only in these columns.")
    scale: Factor | None = Field(None, description="Multiplies each value: 1000 for thousands.")
    combine: Combine | None = Field(None, description="For other age bands: sum for counts, mean for rates.")
    fill: Fill | None = Field(None, description="For ages that the table lacks, or a lone blank cell.")
    encoding: str | None = Field(None, description="The code page of a text file, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where it is in doubt.")
    weights: TableRef | None = Field(None, description="Population by age, to weight the table's age bands.")

    def refuse(self, keys: str, reason: str) -> None:
        """Raises if any of the keys is given."""
        for key in keys.split():
            if getattr(self, key) not in (None, [], {}):
                raise no_effect(key, reason)


def no_effect(key: str, reason: str) -> SpecError:
    return fault(Code.NO_EFFECT, f"`{key}` has no effect here: {reason}", "Remove it.")
