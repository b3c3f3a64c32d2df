"""Tables that could give a wrong number in silence, and files that are packed or very large."""

import gzip
import io
import tracemalloc
import zipfile

import pytest

import tbcompile
from tbcompile import SpecError, limits
from tbcompile.spec.source import Folder
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import TableRef, points_by_level, read_draw_table, read_table, values_by_level
from warned import codes, warned

AGES = {"age": Stratum("age", ("0", "5", "15"), (0, 5, 15, 100))}
BANDS = "age,n\n0-4,1\n5-14,2\n15-19,4\n20-64,8\n65+,16\n"
STARTS = "age,n\n0,1\n5,2\n15,4\n20,8\n65,16\n"
COUNTRIES = "iso,name,year,n\n" + "".join(
    f'C{country},"Côte, {country}",{year},{country + year}\n' for country in range(40) for year in range(50)
)


@pytest.fixture
def file(tmp_path):
    def write(content, name="t.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def value(path, **keys):
    return values_by_level(TableRef(file=path.name, **keys), Folder(path.parent), AGES, "n").values.tolist()


def refusal(work):
    with pytest.raises(SpecError) as caught:
        work()
    return caught.value.diagnostics[0]


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("text", "ages", "total", "cut"),
    [
        (BANDS, "18-64", 8, "'15-19', so all of that is left out"),
        (BANDS, ">= 19", 24, "'15-19'"),
        (BANDS, {"from": 15, "to": 99}, 12, "'65+'"),
        (STARTS, "18-64", 8, "'15', so all of that is left out"),
        (STARTS, "15-49", 12, "'20', so all of that is kept"),
        (BANDS, "15-64", 12, None),
        (BANDS, "15-65", 12, None),
        (BANDS, "> 14", 28, None),
        (BANDS, "<15", 3, None),
        (BANDS, ["0-14", "15-64"], 15, None),
        (BANDS, {"from": 5, "not": "15-19"}, 26, None),
        (STARTS, "15-64", 12, None),
        (STARTS, ["0-14", "15-64"], 15, None),
        (BANDS + "15+,28\n", "5-64", 14, None),
    ],
)
def test_a_range_that_cuts_a_band_warns(file, text, ages, total, cut):
    read, found = warned(lambda: value(file(text), where={"age": ages}, sum_over="age"))
    assert read == total
    assert [cut in warning.message for warning in found] == [True] * bool(cut)


def test_a_cut_band_is_seen_though_its_rows_are_never_kept(file):
    rows = "".join(f"C{country},{row}\n" for country in range(200) for row in BANDS.split()[1:])
    where = {"iso": "C150", "age": "18-64"}
    assert codes(lambda: value(file("iso,age,n\n" + rows), where=where, sum_over="age")) == ["W204"]


@pytest.mark.parametrize(("more", "where"), [("", {}), ("BBB,BCG,5,15,0\n", {"iso": "AAA"})])
def test_a_cell_with_the_entry_s_name_does_not_make_its_row_the_header(file, more, where):
    path = file("iso,vaccine,2016,2015,2014\nAAA,BCG,74,15,5\n" + more)
    ((years, values),) = points_by_level(
        TableRef(file=path.name, where=where), Folder(path.parent), AGES, "bcg"
    ).points
    assert (years.tolist(), values.tolist()) == ([2014, 2015, 2016], [5, 15, 74])


@pytest.mark.parametrize(
    ("text", "wanted", "offered"),
    [
        ("k,n\nIraq,1\nIran (Islamic Republic of),2\n", "Iran", "Iran (Islamic Republic of)"),
        ("k,n\n2020-2025,1\n2025-2030,2\n", 2025, "2025-2030"),
    ],
)
def test_the_row_that_is_offered_is_the_one_meant(file, text, wanted, offered):
    assert f"Did you mean '{offered}'" in refusal(lambda: value(file(text), where={"k": wanted})).remedy
    assert value(file(text), where={"k": offered}) == 2


def test_a_total_that_only_some_sums_have_is_named(file):
    path = file("age,sex,n\n0,m,1\n0,f,2\n0,a,3\n5,m,3\n5,f,4\n15,m,5\n15,f,6\n")
    assert "`where: {sex: {not: 'a'}}`" in refusal(lambda: value(path, sum_over="sex")).remedy
    assert value(path, sum_over="sex", where={"sex": {"not": "a"}}) == [3, 7, 11]


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (BANDS.replace(",n", ",mx"), {"combine": "sum"}, ["W103"]),
        (BANDS.replace(",n", ",mx"), {"combine": "mean"}, []),
        (BANDS.replace(",n", ",cases per year"), {"combine": "sum"}, []),
        ("iso3,e_inc_100k\nAAA,1\nBBB,3\n", {"sum_over": "iso3"}, ["W103"]),
        ("cause,rate\nTB,1\nHIV,3\n", {"sum_over": "cause"}, []),
    ],
)
def test_rates_of_different_people_do_not_add_up(file, text, keys, expected):
    spec = {"time": {"end": 1}, "strata": {"age": {"bands": [0, 5, 15]}}, "compartments": ["S"]}
    spec |= {"parameters": {"x": {"file": str(file(text)), **keys}}, "initial": {"S[0]": 1}}
    spec |= {"flows": {"leaving": {"from": "S", "rate": "x"}}}
    assert codes(lambda: tbcompile.load(spec)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r\n0.1\n\n0.3\n", ["W204"]),
        ('r\n""\n0.1\n0.3\n', ["W204"]),
        ("r\n\n0.1\n\n0.3\n\n", []),
        ("Draws\n\nr\n0.1\n# adapted\n0.3\n\nSource: a fit\n", []),
        ("r\n0,1\n0,3\n", []),
        ("name,r\nmedian,0.1\nmax,0.3\n", []),
    ],
)
def test_a_column_of_draws(file, text, expected):
    draws, found = warned(lambda: read_draw_table(file(text), {"r": "year"}))
    assert (draws["r"].tolist(), [warning.code for warning in found]) == ([0.1, 0.3], expected)


@pytest.mark.parametrize("text", ["draw,r\n1,0.1\n2,0.3\nMean,0.2\n", ",r\nmean,0.2\nmin,0.1\nstd,0.1\n"])
def test_a_summary_is_no_draw(file, text):
    fault = refusal(lambda: read_draw_table(file(text), {"r": "year"}))
    assert (fault.line, "summary" in fault.message) == (4, True)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    "data",
    [
        COUNTRIES.encode(),
        COUNTRIES.replace("\n", "\r\n").encode("utf-8-sig"),
        gzip.compress(COUNTRIES.encode("utf-16")),
        gzip.compress(b"sep=,\n" + COUNTRIES.encode()),
        zipped(API_data=COUNTRIES, Metadata_Country="a,b\n1,2\n"),
    ],
    ids=["plain", "marked", "utf-16", "gzip", "zip"],
)
def test_a_packed_or_large_file_reads_as_the_plain_one(file, monkeypatch, data, is_large):
    if is_large:
        monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    assert value(file(data), where={"name": "Côte, 33", "year": 7}) == 40


def test_the_rows_that_are_left_out_of_a_large_file_take_no_memory(file, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    path = file(gzip.compress(b"iso,note,n\n" + (b"AAA," + b"x" * 200 + b",1\n") * 50_000 + b"BBB,,2\n"))
    tracemalloc.start()
    try:
        table = read_table(TableRef(file=path.name, where={"iso": "BBB"}), Folder(path.parent))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (table.numbers("n").tolist(), table.rows[0].line) == ([2], 50_002)
    assert peak < 2_000_000  # a fifth of the text


@pytest.mark.parametrize(
    ("data", "limit", "code", "remedy", "followed"),
    [
        (gzip.compress(COUNTRIES.encode())[:-50], "TABLE_BYTES", "E101", "again", COUNTRIES),
        (zipped(one=COUNTRIES, two=COUNTRIES), "TABLE_BYTES", "E101", "Unpack it", COUNTRIES),
        (COUNTRIES.encode("cp1252"), "TABLE_BYTES", "E102", "`encoding: cp1252`", {"encoding": "cp1252"}),
        (gzip.compress(COUNTRIES.encode()), "UNPACKED_BYTES", "E109", "Keep only", COUNTRIES[:900]),
        (COUNTRIES, "FILE_BYTES", "E109", "Keep only", COUNTRIES[:900]),
    ],
    ids=["cut", "several", "code page", "unpacked", "stored"],
)
def test_remedies_for_damaged_and_oversized_files(file, monkeypatch, data, limit, code, remedy, followed):
    for name in {limit, "TABLE_BYTES"}:
        monkeypatch.setattr(limits, name, 1000)
    where = {"iso": "C0", "year": 7}
    fault = refusal(lambda: value(file(data), where=where))
    assert (fault.code, remedy in fault.remedy) == (code, True)
    data, keys = (followed.rpartition("\n")[0], {}) if isinstance(followed, str) else (data, followed)
    assert value(file(data), where=where, **keys) == 7


def test_where_brings_a_table_within_the_limit_on_cells(file, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 2000)
    assert "`where`" in refusal(lambda: value(file(COUNTRIES))).remedy
    assert value(file(COUNTRIES), where={"iso": "C33", "year": 7}) == 40


@pytest.mark.parametrize(
    ("start", "rate", "warnings"), [(1990, "x", []), (1989, "x", ["W204"]), (1990, "x(t - 5)", ["W204"])]
)
def test_blanks_that_a_run_never_reaches_are_quiet(tmp_path, start, rate, warnings):
    (table := tmp_path / "x.csv").write_text("year,x\n1980,1\n1985,\n1990,3\n2000,4\n")
    spec = {
        "time": {"start": start, "end": 2000},
        "compartments": ["S"],
        "series": {"x": {"file": str(table)}},
        "flows": {"birth": {"to": "S", "count": rate}},
    }
    assert codes(lambda: tbcompile.load(spec)) == warnings
