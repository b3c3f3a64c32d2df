"""How a spec names a table."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from tbcompile.spec.base import Section, Text


class TableRef(Section):
    """A table in a CSV, TSV or xlsx file."""

    file: str = Field(min_length=1, description="The file, relative to the spec's folder.")
    sheet: Text | None = Field(None, description="The sheet of a workbook, when several could be meant.")
    column: Text | None = Field(None, description="The column of values, when there are several.")
    where: dict[Text, Text] = Field({}, description="Keeps the rows in which each column has this value.")
    columns: dict[Text, Text] = Field({}, description="The file's header for each name that differs.")
    encoding: str | None = Field(None, description="The code page of a text file, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where it is in doubt.")
    weights: TableRef | None = Field(
        None, description="Population by age, to aggregate finer age bands to those of the model."
    )
