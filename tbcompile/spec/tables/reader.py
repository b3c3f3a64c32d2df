"""From a file to a table: picks the sheet, finds the header, renames columns and filters rows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tbcompile.errors import Code, Diagnostic, SpecError, did_you_mean
from tbcompile.spec.source import Folder
from tbcompile.spec.strata import fold
from tbcompile.spec.tables.headers import Expected, body, header_position
from tbcompile.spec.tables.numerals import is_number
from tbcompile.spec.tables.ref import TableRef
from tbcompile.spec.tables.sheet import Sheet, delimited_sheet
from tbcompile.spec.tables.table import Table, raise_any
from tbcompile.spec.tables.workbook import is_workbook, workbook_sheets
from tbcompile.spec.text import decode

VALUE = "value"
"""The name that a table's `column` goes by once it has been read."""


def read_table(ref: TableRef, folder: Folder, *, expect: Sequence[str] = ()) -> Table:
    """Reads a table. `expect` lists columns that it may have, to tell its header from titles above it."""
    if ref.weights:
        raise no_effect("weights", "only parameters and series are aggregated by age")
    return find_table(ref, folder, Expected(expect))


def find_table(ref: TableRef, folder: Folder, expected: Expected) -> Table:
    renames = {**ref.columns, **({VALUE: ref.column} if ref.column else {})}
    expected = replace(expected, names=[*expected.names, *renames.values(), *ref.where])
    path = folder.file(ref.file)
    sheets = _sheets(ref, path, folder.read(ref.file))
    tables = [_under_header(ref, sheet, expected) for sheet in sheets if sheet.rows]
    if not tables:
        raise SpecError(Diagnostic(Code.TABLE_LAYOUT, "the table is empty", "Add its rows.", str(path)))
    table = _only_candidate(tables, expected)
    if not table.rows:
        raise table.layout_error("there are no rows under the header", "Give a header, then rows of values.")
    _check_row_lengths(table)
    return _filtered(_renamed(table, renames))


def no_effect(key: str, reason: str) -> SpecError:
    return SpecError(Diagnostic(Code.NO_EFFECT, f"`{key}` has no effect here: {reason}", "Remove it."))


def _sheets(ref: TableRef, path: Path, data: bytes) -> list[Sheet]:
    if is_workbook(data):
        if ref.encoding:
            raise no_effect("encoding", f"'{ref.file}' is a workbook")
        return workbook_sheets(data, path, ref.sheet)
    if ref.sheet:
        raise no_effect("sheet", f"'{ref.file}' is a text file")
    return [delimited_sheet(decode(data, path, ref.encoding), path)]


def _under_header(ref: TableRef, sheet: Sheet, expected: Expected) -> Table:
    position = header_position(sheet.rows, expected)
    header = sheet.rows[position]
    return Table(ref, sheet, header, body(sheet.rows[position + 1 :], header), tuple(header.cells))


def _only_candidate(tables: list[Table], expected: Expected) -> Table:
    """Of a workbook's sheets, the one that can be meant. Covers and notes hold no table of numbers."""
    numeric = [t for t in tables if any(is_number(cell) for row in t.rows for cell in row.cells)] or tables
    candidates = [table for table in numeric if any(expected.score(table.header))] or numeric
    if len(candidates) > 1:
        names = ", ".join(f"'{table.sheet.name}'" for table in candidates)
        message = f"several sheets of '{tables[0].path}' could hold the table: {names}"
        raise SpecError(Diagnostic(Code.TABLE_LAYOUT, message, "Name one with `sheet`."))
    return candidates[0]


def _check_row_lengths(table: Table) -> None:
    """A delimiter inside a number or a note shifts the cells after it."""
    named = max(column for column, header in enumerate(table.headers) if header) + 1
    faults = []
    for number, row in enumerate(table.rows):
        beyond = [column for column in range(named, len(row.cells)) if row.cells[column]]
        overflows = table.sheet.delimiter and beyond and beyond[-1] >= len(table.headers)
        if overflows or (named in beyond and is_number(row.cells[named])):
            message = f"'{row.cells[beyond[0]][:40]}' stands to the right of the last header"
            remedy = "Give its column a header, or put quotes around a cell that holds the delimiter."
            faults.append(table.diagnostic(number, beyond[0], message, remedy, Code.TABLE_LAYOUT))
    raise_any(faults)


def _renamed(table: Table, renames: dict[str, str]) -> Table:
    chosen = {table.index(header): name for name, header in renames.items()}
    if len(chosen) < len(renames):
        message = "`column` and `columns` give one column two names"
        raise SpecError(Diagnostic(Code.CONFLICT, message, "Name each column once."))
    taken = {fold(name) for name in renames}
    kept = ("" if fold(header) in taken else header for header in table.headers)
    return replace(table, headers=tuple(chosen.get(column, header) for column, header in enumerate(kept)))


def _filtered(table: Table) -> Table:
    for name, wanted in table.ref.where.items():
        cells = table.texts(name)
        labels = {cell for cell in set(cells) if _same(cell, wanted)}
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in labels]
        if not rows:
            message = f"no row has '{wanted}' in the column '{name}'"
            raise table.layout_error(message, did_you_mean(wanted, cells), Code.TABLE_COVERAGE)
        table = replace(table, rows=rows)
    return table


def _same(cell: str, wanted: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == float(wanted)
    except ValueError:
        return fold(cell) == fold(wanted)
