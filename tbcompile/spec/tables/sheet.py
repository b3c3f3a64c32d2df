"""Rows of cells as a file holds them, before any is known to be a header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tbcompile import limits
from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.strata import plain

# Commas come last, as they also stand within the numbers and notes of the other kinds.
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_GUARDED_TEXT = re.compile(r"""="(.*)"|'(.*?)'?""")
_SAMPLE_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. A workbook's sheet has a `name`, and a text file a `delimiter`."""

    path: Path
    rows: list[Row]
    name: str | None = None
    delimiter: str | None = None

    def diagnostic(self, row: Row | None, code: Code, message: str, remedy: str) -> Diagnostic:
        if self.name is not None:
            message = f"sheet '{self.name}', {message}"
        if row is None:
            return Diagnostic(code, message, remedy, str(self.path))
        text = (self.delimiter or " | ").join(row.cells[:50])
        return Diagnostic(code, message, remedy, str(self.path), row.line, text)


def clean(cell: str) -> str:
    """A cell without padding, or the quoting that keeps a spreadsheet from reading '5-14' as a date."""
    cell = " ".join(plain(cell).split())
    if cell.startswith(("=", "'")) and (guarded := _GUARDED_TEXT.fullmatch(cell)):
        return (guarded[1] or guarded[2] or "").strip()
    return cell


def collect(rows: Iterable[Row], path: Path) -> list[Row]:
    """The rows that are not blank, within the limit on cells."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row.cells) or 1
        if cells > limits.TABLE_CELLS:
            message = f"the table has more than {limits.TABLE_CELLS:,} cells"
            remedy = "Keep only the rows and columns that are needed."
            raise SpecError(Diagnostic(Code.LIMIT, message, remedy, str(path), row.line))
        if any(row.cells):
            kept.append(row)
    return kept


def delimited_sheet(text: str, path: Path) -> Sheet:
    """Splits text at whichever of tabs, semicolons, bars and commas divides it into columns."""
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        sample = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(sample, candidate))
        if not _regularity(sample, delimiter):
            delimiter = ","
    return Sheet(path, collect(_split(text, delimiter, path), path), delimiter=delimiter)


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines the delimiter divides, counting twice those that it divides alike."""
    unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines if not line.startswith("#"))
    counts = Counter(count for line in unquoted if (count := line.count(delimiter)))
    return counts.total() + max(counts.values(), default=0)


def _split(text: str, delimiter: str, path: Path) -> Iterable[Row]:
    # An extra line shows up a quote that is never closed, by being swallowed.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    line, last_line = 1, text.count("\n") + 2
    with suppress(csv.Error):
        for cells in reader:
            if cells and reader.line_num == last_line:
                break
            yield Row(line, [clean(cell) for cell in cells])
            line = reader.line_num + 1
    if line <= last_line:
        message = "a quote that opens on this line is never closed, or a cell is far too long"
        raise SpecError(Diagnostic(Code.TABLE_LAYOUT, message, "Close or remove the quote.", str(path), line))
