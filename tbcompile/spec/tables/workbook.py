"""The sheets of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tbcompile import limits
from tbcompile.errors import Code, Diagnostic, SpecError, did_you_mean
from tbcompile.spec.strata import fold
from tbcompile.spec.tables.numerals import UNCALCULATED, Exact
from tbcompile.spec.tables.sheet import Row, Sheet, clean, collect

_MERGED_DOWN = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_SAVE_AGAIN = "Save it again as .xlsx, without a password, or as CSV."
# openpyxl's warnings about parts that hold no values, and about a cell that gets an error of its own.
_HARMLESS = (
    "Workbook contains no|.* extension is not supported|Failed to load a conditional|Cannot parse header"
    "|Unknown type for|Print area cannot|Defined names for|.* contains (an )?invalid|.* is marked as a date"
)


def is_workbook(data: bytes) -> bool:
    """By content, as names mislead. The second signature is that of .xls and of locked workbooks."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheets(data: bytes, path: Path, name: str | None) -> list[Sheet]:
    """The named sheet, or else all that are visible. Formulas give the values that were saved with them."""
    import openpyxl

    # The filter stays, since taking one away is not safe among threads. Adding it again makes no second.
    warnings.filterwarnings("ignore", _HARMLESS, UserWarning, r"openpyxl\.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_unpacked_size(archive, path)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return [_sheet(page, archive, path) for page in _chosen(book.worksheets, name)]
    except SpecError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        message = f"this is not an xlsx workbook that can be read ({str(error)[:100]})"
        raise SpecError(Diagnostic(Code.FILE, message, _SAVE_AGAIN, str(path))) from None


def _check_unpacked_size(archive: zipfile.ZipFile, path: Path) -> None:
    # zipfile unpacks no more than a part declares, so the declared sizes can be trusted.
    if sum(part.file_size for part in archive.infolist()) > limits.TABLE_BYTES:
        message = f"unpacked, the workbook is larger than the limit of {limits.TABLE_BYTES:,} bytes"
        raise SpecError(Diagnostic(Code.LIMIT, message, "Save the sheet that is needed as CSV.", str(path)))


def _chosen(pages: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return [page for page in pages if page.sheet_state == "visible"]
    exact = [page for page in pages if page.title == name]
    if named := exact or [page for page in pages if fold(page.title) == fold(name)]:
        return named
    remedy = did_you_mean(name, [page.title for page in pages])
    raise SpecError(Diagnostic(Code.TABLE_LAYOUT, f"the workbook has no sheet '{name}'", remedy))


def _sheet(page: Any, archive: zipfile.ZipFile, path: Path) -> Sheet:
    page.reset_dimensions()  # many programs write them wrongly
    xml = archive.read(page._worksheet_path)
    formulas = _uncalculated(xml, archive)

    def all_rows() -> Iterator[Row]:
        for line, values in enumerate(page.iter_rows(values_only=True), start=1):
            cells = [_text(value) for value in values]
            for column in formulas.get(line, ()):
                cells[column] = UNCALCULATED
            yield Row(line, cells)

    rows = collect(all_rows(), path)
    _fill_merged(rows, xml)
    return Sheet(path, rows, name=page.title)


def _uncalculated(xml: bytes, archive: zipfile.ZipFile) -> dict[int, list[int]]:
    """By row, the columns of formulas that have no result. Some libraries save 0 as the result of each."""
    results = dict(_saved_results(xml)) if _FORMULA.search(xml) else {}
    is_filler = set(results.values()) == {"0"} and "xl/workbook.xml" in archive.namelist()
    is_filler = is_filler and bool(_CALCULATE_ON_OPENING.search(archive.read("xl/workbook.xml")))
    columns: dict[int, list[int]] = {}
    for (line, column), result in results.items():
        if result is None or is_filler:
            columns.setdefault(line, []).append(column)
    return columns


def _saved_results(xml: bytes) -> Iterator[tuple[tuple[int, int], str | None]]:
    from openpyxl.utils import coordinate_to_tuple

    line = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.endswith("}row"):
            line, column = int(row.get("r", line + 1)), 0
            for cell in row:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None:
                    result = cell.findtext("{*}v")
                    yield (line, column - 1), result if cell.get("t") == "str" else result or None
            row.clear()


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else clean(str(value))


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """A cell that is merged down several rows belongs to each, though it is stored only in the first."""
    from openpyxl.utils import column_index_from_string

    position = {row.line: index for index, row in enumerate(rows)}
    for letters, first, last in _MERGED_DOWN.findall(xml):
        column, top = column_index_from_string(letters.decode()) - 1, position.get(int(first))
        if top is None or column >= len(rows[top].cells):
            continue
        for row in rows[top + 1 : top + 1 + int(last) - int(first)]:
            if row.line <= int(last) and column < len(row.cells):
                row.cells[column] = rows[top].cells[column]
