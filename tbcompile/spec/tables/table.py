"""A table that has been read: columns by name, and errors that name the cell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tbcompile.errors import Code, Diagnostic, SpecError, did_you_mean
from tbcompile.spec.tables.headers import matching
from tbcompile.spec.tables.numerals import Notation, NumberError, is_missing
from tbcompile.spec.tables.ref import TableRef
from tbcompile.spec.tables.sheet import Row, Sheet

Column = str | int
"""A column's name, or its position from 0."""

MOST_ERRORS = 20


def raise_any(faults: Sequence[Diagnostic]) -> None:
    """Raises the faults together, in the file's order, with a count in place of those past the first few."""
    ordered = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or float("inf"))
    if len(ordered) > MOST_ERRORS:
        message = f"and {len(ordered) - MOST_ERRORS} more faults in this table"
        ordered[MOST_ERRORS:] = [Diagnostic(ordered[-1].code, message, "Fix those above.", ordered[0].file)]
    if ordered:
        raise SpecError(*ordered)


@dataclass(frozen=True)
class Table:
    """Rows under a header. A row's number counts from 0, and `len` gives how many there are."""

    ref: TableRef
    sheet: Sheet
    header: Row
    rows: list[Row]
    headers: tuple[str, ...]
    """As written, or as `columns` renames them. A column without a header has ''."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def path(self) -> Path:
        return self.sheet.path

    @property
    def names(self) -> list[str]:
        """The headers, but for blank ones and those that `where` has used up."""
        return [self.headers[column] for column in self.unfiltered if self.headers[column]]

    @property
    def unfiltered(self) -> list[int]:
        """The columns that `where` does not fix."""
        fixed = {self.index(name) for name in self.ref.where}
        return [column for column in range(len(self.headers)) if column not in fixed]

    def has(self, name: str) -> bool:
        """Whether a column has this name, in any letter case and spacing, with or without a unit."""
        return bool(matching(self.headers, name))

    def index(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        matches = matching(self.headers, column) or matching(self.header.cells, column)
        if len(matches) == 1:
            return matches[0]
        if matches:
            message = f"columns {' and '.join(map(_letters, matches))} are both called '{column}'"
            raise self.layout_error(message, "Rename or remove one of them.")
        listed = ", ".join(filter(None, self.headers[:12]))
        otherwise = f"The columns are: {listed}. Add it, or name it with `columns: {{{column}: its header}}`."
        remedy = did_you_mean(column, filter(None, self.headers), otherwise)
        raise self.layout_error(f"the table has no column '{column}'", remedy)

    def texts(self, column: Column) -> list[str]:
        index = self.index(column)
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: Column, blank: float | None = None) -> NDArray[np.float64]:
        """The column's numbers. A blank cell, or NA, gives `blank`, and is an error if that is None."""
        index, cells = self.index(column), self.texts(column)
        values, faults = np.full(len(cells), np.nan if blank is None else blank), []
        for row, cell in enumerate(cells):
            if not is_missing(cell):
                try:
                    values[row] = self.notation.read(cell)
                except NumberError as error:
                    problem, remedy = error.args
                    faults.append(self.diagnostic(row, index, f"'{cell[:40]}' {problem}", remedy))
            elif blank is None:
                problem = f"'{cell}' gives no value" if cell else "the cell is blank"
                remedy = "Write the number, 0 included. Formulas need a workbook saved with their results."
                faults.append(self.diagnostic(row, index, problem, remedy))
        raise_any(faults or list(self._doubtful_percentages(index, cells, values)))
        return values

    @cached_property
    def notation(self) -> Notation:
        if self.ref.decimal:
            return Notation(self.ref.decimal, declared=True)
        cells = (cell for row in self.sheet.rows if row.line > self.header.line for cell in row.cells)
        return Notation.infer(cells, self.sheet.delimiter)

    def error(
        self, row: int | None, column: Column, message: str, remedy: str, code: Code = Code.TABLE_CELL
    ) -> SpecError:
        """An error that names a cell. The row None is the header."""
        return SpecError(self.diagnostic(row, column, message, remedy, code))

    def diagnostic(
        self, row: int | None, column: Column, message: str, remedy: str, code: Code = Code.TABLE_CELL
    ) -> Diagnostic:
        index, place = self.index(column), self.header if row is None else self.rows[row]
        header = self.header.cells[index][:40] if index < len(self.header.cells) else ""
        under = f" (column '{header}')" if header and row is not None else ""
        message = f"cell {self.address(row, index)}{under}: {message}"
        return self.sheet.diagnostic(place, code, message, remedy)

    def address(self, row: int | None, column: int) -> str:
        """As a spreadsheet names the cell: B7."""
        return f"{_letters(column)}{(self.header if row is None else self.rows[row]).line}"

    def layout_error(self, message: str, remedy: str, code: Code = Code.TABLE_LAYOUT) -> SpecError:
        """An error about the table as a whole, placed at its header."""
        return SpecError(self.sheet.diagnostic(self.header, code, message, remedy))

    def _doubtful_percentages(
        self, column: int, cells: list[str], values: NDArray[np.float64]
    ) -> Iterable[Diagnostic]:
        """A bare 45 among percentages, or under a header with %, could mean 45 or 0.45."""
        bare = [row for row, cell in enumerate(cells) if not is_missing(cell) and "%" not in cell]
        header = self.headers[column]
        if "%" in header and "percent" not in header.lower() and any(values[bare]):
            remedy = (
                "Write % in each cell to read 45% as 0.45. To take the numbers as they stand, "
                f"name the column in the spec: `column: '{header}'`, or under `columns`."
            )
            yield self.diagnostic(None, column, "the header has a % sign, but its cells do not", remedy)
        elif any("%" in cell for cell in cells):
            for row in (row for row in bare if abs(values[row]) > 1):
                message = f"'{cells[row]}' has no % sign, though others in its column do"
                yield self.diagnostic(row, column, message, "Write % in all of the cells, or in none.")


def _letters(column: int) -> str:
    quotient, remainder = divmod(column, 26)
    return (_letters(quotient - 1) if quotient else "") + chr(ord("A") + remainder)
