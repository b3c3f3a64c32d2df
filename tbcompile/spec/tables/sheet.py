"""Rows of cells as a file holds them, before any is known to be a header."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice, tee
from pathlib import Path
from typing import NamedTuple

from tbcompile import limits
from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.strata import fold, plain

# Commas come last, as they also stand within the numbers and notes of the other kinds.
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_GUARDED_TEXT = re.compile(r"""="(.*)"|'(.*?)'?""")
_NEEDS_CLEANING = re.compile(r"[^!-&(-<>-~]")  # white space, ' and =, and all that is not ASCII
_DECIMAL_COMMA = re.compile(r"(-?\d+)(?:,\d+)?(?:e[-+]?\d+)?\s*", re.IGNORECASE)
_SAMPLE_LINES = 300

Unread = Iterator[tuple[int, list[str]]]


class Row(NamedTuple):
    line: int
    cells: list[str]
    columns: Sequence[int] | None = None
    """Where each cell stands in the file, if the table has been reshaped."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. A workbook's sheet has a `name`, and a text file a `delimiter`.

    Of a long text file, `rows` holds enough to find the header, and `later_rows` reads the others.
    """

    path: Path
    rows: list[Row]
    name: str | None = None
    delimiter: str | None = None
    quotes_first_cells: bool = False
    unread: Unread = field(default_factory=lambda: iter(()))

    def diagnostic(self, row: Row | None, code: Code, message: str, remedy: str) -> Diagnostic:
        if self.name is not None:
            message = f"sheet '{self.name}', {message}"
        if row is None:
            return Diagnostic(code, message, remedy, str(self.path))
        text = (self.delimiter or " | ").join(row.cells[:50])
        return Diagnostic(code, message, remedy, str(self.path), row.line, text)

    def later_rows(self, tests: Mapping[int, Callable[[str], bool]], width: int) -> list[Row]:
        """Those whose cells may pass each column's test. Others cost neither cleaning nor memory."""
        rows = self.unread
        for column, test in tests.items():
            rows = _passing(rows, column, test, width)
        return collect(map(_cleaned, rows), self.path)


def _passing(rows: Unread, column: int, test: Callable[[str], bool], width: int) -> Unread:
    """Also lets through what an error may have to name: the first row with each label, a row that is too
    long, and a blank label under one that passed.
    """
    verdicts: dict[str, bool] = {}
    passed = True
    for row in rows:
        cells = row[1]
        cell = cells[column] if column < len(cells) else ""
        verdict = verdicts.get(cell)
        if verdict is None:
            verdict = verdicts[cell] = test(clean(cell))
            yield row
        elif verdict or (passed and not cell) or (len(cells) > width and any(cells[width:])):
            yield row
        passed = verdict


def clean(cell: str) -> str:
    """A cell without padding, or the quoting that keeps a spreadsheet from reading '5-14' as a date."""
    cell = " ".join(plain(cell).split())
    if cell.startswith(("=", "'")) and (guarded := _GUARDED_TEXT.fullmatch(cell)):
        return (guarded[1] or guarded[2] or "").strip()
    return cell


def _cleaned(row: tuple[int, list[str]]) -> Row:
    line, cells = row
    if _NEEDS_CLEANING.search("".join(cells)):
        cells = [clean(cell) if cell and _NEEDS_CLEANING.search(cell) else cell for cell in cells]
    return Row(line, cells)


def collect(rows: Iterable[Row], path: Path, most: int | None = None) -> list[Row]:
    """The rows that are not blank, within the limit on cells."""
    kept, cells = [], 0
    for row in rows:
        cells += max(len(row.cells), len("".join(row.cells)) // 100, 1)
        if cells > limits.TABLE_CELLS:
            message = f"the table has more than {limits.TABLE_CELLS:,} cells"
            remedy = "Keep only the rows that are needed. In a text file, `where` can choose them."
            raise SpecError(Diagnostic(Code.LIMIT, message, remedy, str(path), row.line))
        if any(row.cells):
            kept.append(row)
            if len(kept) == most:
                break
    return kept


def delimited_sheet(lines: Iterator[str], path: Path, names: Sequence[str] = ()) -> Sheet:
    """Splits lines at whichever of tabs, semicolons, bars, commas and spaces divides them into columns.

    `names` are headers that the table may have.
    """
    first = next(lines, "")
    declared = _DECLARED_DELIMITER.match(first)
    lines, ahead = tee(chain(["\n" if declared else first], lines))
    sample = list(islice(filter(str.strip, islice(ahead, 100 * _SAMPLE_LINES)), _SAMPLE_LINES))
    del ahead  # or every line would be kept for it
    delimiter = declared[1] if declared else "\t" if _is_one_column(sample, names) else _delimiter(sample)
    unread = _split(lines, delimiter, path)
    rows = collect(map(_cleaned, unread), path, _SAMPLE_LINES)
    return Sheet(path, rows, None, delimiter, all(line[0] == '"' for line in sample), unread)


def _is_one_column(sample: list[str], names: Sequence[str]) -> bool:
    """Whether one name heads numbers with decimal commas. Before R's commas, the rows are numbered."""
    if not sample or fold(sample[0].strip().strip('"')) not in map(fold, names):
        return False
    wholes = [match[1] for line in sample[1:] if (match := _DECIMAL_COMMA.fullmatch(line))]
    return len(wholes) == len(sample) - 1 and wholes != [str(row) for row in range(1, len(sample))]


def _delimiter(sample: list[str]) -> str:
    lines = [re.sub(r'"[^"]*"', "_", line) for line in sample if not line.startswith(("#", "```"))]
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(lines, candidate))
    if _regularity(lines, delimiter):
        return delimiter
    # Spaces also stand within names and numbers, so they must divide every line alike. R's header is short.
    counts = [len(line.split()) for line in lines]
    is_regular = len(set(counts[1:])) == 1 and counts[-1] > 1 and counts[-1] - counts[0] in (0, 1)
    return " " if is_regular and (counts[0] > 1 or sample[-1][0] == '"') else ","


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines the delimiter divides, counting twice those that it divides alike."""
    counts = Counter(count for line in lines if (count := line.count(delimiter)))
    return counts.total() + max(counts.values(), default=0)


def _split(lines: Iterator[str], delimiter: str, path: Path) -> Unread:
    # An extra line shows up a quote that is never closed, by being swallowed.
    is_ended = False

    def extra_line() -> Iterator[str]:
        nonlocal is_ended
        is_ended = True
        yield "\n"

    reader = csv.reader(chain(lines, extra_line()), delimiter=delimiter, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if is_ended and cells:
                break
            if is_ended:
                return
            yield line, cells
            line = reader.line_num + 1
    message = "a quote that opens on this line is never closed, or a cell is far too long"
    raise SpecError(Diagnostic(Code.TABLE_LAYOUT, message, "Close or remove the quote.", str(path), line))
