"""Files as people save them give the clean file's cells, or an error that names the cell."""

import datetime
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tbcompile import limits
from tbcompile.errors import Code, SpecError
from tbcompile.spec.source import Folder
from tbcompile.spec.tables import TableRef, read_table

ROWS = [["place", "rate"], ["north", 0.125], ["south", 1234.5]]


def read(folder, text, expect=("place", "rate"), **keys):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return read_table(TableRef(file="table.csv", **keys), Folder(folder), expect=expect)


def workbook(folder, sheets, edit=lambda book: None, **keys):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(folder / "book.xlsx")
    return read_table(TableRef(file="book.xlsx", **keys), Folder(folder), expect=["place", "rate"])


@pytest.mark.parametrize("expect", [(), ("place", "rate")])
@pytest.mark.parametrize(
    "text",
    [
        "place,rate\nnorth,0.125\nsouth,1234.5",
        "place\trate\nnorth\t0.125\nsouth\t1234.5\n",
        "place;rate\nnorth;0,125\nsouth;1.234,5\n",
        "place;rate\nnorth;0.125\nsouth;1'234.5\n",
        "sep=|\nplace|rate\nnorth|0.125\nsouth|1\xa0234.5\n",
        '"place", "rate"\n"north", "0,125"\n"south", "1234,5"\n',
        'place,rate\nnorth,12.5%\nsouth,"123,450 %"\n',
        'place,rate\nnorth,$0.125\nsouth,"$1,234.50"\n',
        " PLACE , Rate (per year) ,\n\n north\u200b ,1.25E-01,\n,,\n south ,+1234.5,\n\n\n",
        "Table 3: rates, by place\nExported,yesterday\n\nplace,rate\nnorth,.125\nsouth,1234.5\n",
        "place,rate\n,(per year)\nnorth,0.125\n#east,7\nplace,rate\nsouth,1234.5\n\nSource: WHO\n",
        ',place,rate,note\n0,north,0.125,"a, b;\nc"\n1,south,1234.5,\n',
    ],
)
def test_dialects_give_the_clean_result(tmp_path, text, expect):
    table = read(tmp_path, text, expect)
    assert table.texts("place") == ["north", "south"]
    assert table.numbers("rate").tolist() == [0.125, 1234.5]


@pytest.mark.parametrize(
    ("rows", "line", "words"),
    [
        ('north,"1,234"', 2, "cell B2 .* could be 1.234 or 1234"),
        ('north,"0,5"\nsouth,1.296', 3, "could be 1.296 or 1296"),
        ("north,0,5", 2, "cell C2.* right of the last header"),
        ("north,1\nsouth,", 3, "cell B3 .* blank"),
        ("north,1\nsouth", 3, "cell B3 .* blank"),
        ("north,NA", 2, "no value"),
        ("north,#DIV/0!", 2, "not a number"),
        ("north,inf", 2, "not a number"),
        ("north,1e999", 2, "too large"),
        ("north,10²", 2, "not a number"),
        ("north,1_000", 2, "not a number"),
        ("north,12 34", 2, "not a number"),
        ("north,2020-01-02", 2, "a date"),
        ("north,5%\nsouth,45", 3, "no % sign"),
        ('north,1\n"south,2\neast,3', 3, "never closed"),
    ],
)
def test_doubtful_cells_are_named(tmp_path, rows, line, words):
    with pytest.raises(SpecError, match=words) as caught:
        read(tmp_path, f"place,rate\n{rows}\n").numbers("rate")
    (fault,) = caught.value.diagnostics
    assert (fault.file, fault.line) == (str(tmp_path / "table.csv"), line)


def test_decimal_settles_a_doubtful_number(tmp_path):
    text = "place;rate\nnorth;1.234\n"
    with pytest.raises(SpecError, match="decimal"):
        read(tmp_path, text).numbers("rate")
    assert read(tmp_path, text, decimal=".").numbers("rate") == [1.234]
    assert read(tmp_path, text, decimal=",").numbers("rate") == [1234]


def test_a_percent_header_must_be_named_to_be_read_as_it_stands(tmp_path):
    text = "place,rate (%)\nnorth,45\n"
    with pytest.raises(SpecError, match="header has a % sign"):
        read(tmp_path, text).numbers("rate")
    assert read(tmp_path, text, columns={"rate": "rate (%)"}).numbers("rate") == [45]


def test_all_faults_come_at_once_up_to_a_cap(tmp_path):
    with pytest.raises(SpecError, match="and 30 more") as caught:
        read(tmp_path, "place,rate\n" + "north,x\n" * 50).numbers("rate")
    assert [fault.line for fault in caught.value.diagnostics[:-1]] == list(range(2, 22))


def test_a_blank_in_the_first_row_does_not_make_it_the_header(tmp_path):
    table = read(tmp_path, "a,b,c\n(kg),(m),(s)\n1,2,\n4,5,6\n7,8,9\n", expect=())
    assert table.numbers("a").tolist() == [1, 4, 7]


def test_where_column_and_columns(tmp_path):
    text = "iso,year,region,low,best\nMHL,2020.0,north,1,2\nMHL,2021,north,3,4\nFSM,2020,north,5,NA\n"
    table = read(
        tmp_path, text, where={"ISO": "mhl", "year": 2020}, column="best", columns={"place": "region"}
    )
    assert (table.names, table.numbers("value").tolist()) == (["place", "low", "value"], [2])
    assert read(tmp_path, text).numbers("best", blank=-1).tolist() == [2, 4, -1]
    with pytest.raises(SpecError, match="Did you mean 'MHL'"):
        read(tmp_path, text, where={"iso": "MHI"})


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("", {}, "empty"),
        ("place,rate\n", {}, "no rows"),
        ("place,rat\nnorth,1\n", {}, "Did you mean 'rat'"),
        ("place,rate,rate\nnorth,1,2\n", {}, "B and C are both called"),
        ("place,rate\nnorth,1\n", {"sheet": "one"}, "`sheet` has no effect"),
        ("place,rate\nnorth,1\n", {"weights": {"file": "table.csv"}}, "`weights` has no effect"),
    ],
)
def test_bad_layouts_are_refused(tmp_path, text, keys, words):
    with pytest.raises(SpecError, match=words):
        read(tmp_path, text, **keys).numbers("rate")


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    rows = [["Rates"], [], *([None, *row] for row in ROWS)]
    table = workbook(tmp_path, {"Cover": [["About"], ["Made in", 2020]], "Data": rows})
    assert table.numbers("rate").tolist() == [0.125, 1234.5]


def test_sheets_that_could_both_be_meant(tmp_path):
    sheets = {"2019": ROWS, "2020": [ROWS[0], ["north", 1.234]]}
    with pytest.raises(SpecError, match="Name one with `sheet`"):
        workbook(tmp_path, sheets)
    assert workbook(tmp_path, sheets, sheet=2020, decimal=",").numbers("rate") == [1.234]


def test_merged_labels_belong_to_each_row(tmp_path):
    table = workbook(tmp_path, {"Data": ROWS}, lambda book: book["Data"].merge_cells("A2:A3"))
    assert table.texts("place") == ["north", "north"]


@pytest.mark.parametrize("cell", [datetime.date(2020, 5, 14), "=1+1", True])
def test_workbook_cells_that_hold_no_number(tmp_path, cell):
    with pytest.raises(SpecError, match="sheet 'Data', cell B4"):
        workbook(tmp_path, {"Data": [*ROWS, ["east", cell]]}).numbers("rate")


def test_limits_and_damage(tmp_path, monkeypatch):
    def code(name):
        with pytest.raises(SpecError) as caught:
            read_table(TableRef(file=name), Folder(tmp_path))
        return caught.value.diagnostics[0].code

    monkeypatch.setattr(limits, "TABLE_BYTES", 10_000)
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "0" * 100_000)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "packed.xlsx").read_bytes()[:50])
    (tmp_path / "long.csv").write_text("1,2\n" * 51)
    assert [code("packed.xlsx"), code("long.csv"), code("cut.xlsx")] == [Code.LIMIT, Code.LIMIT, Code.FILE]


@settings(max_examples=60)
@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=4), st.sampled_from([",.", "\t.", ";,"]))
def test_written_numbers_come_back_exactly(tmp_path_factory, values, dialect):
    delimiter, mark = dialect
    rows = "".join(f"x{delimiter}{repr(value).replace('.', mark)}\n" for value in values)
    table = read(tmp_path_factory.getbasetemp(), f"place{delimiter}rate\n{rows}")
    assert table.numbers("rate").tolist() == values
