"""An error's remedy, followed in the file or in the entry, gives the right value."""

import openpyxl
import pytest

import tbcompile
from tbcompile import SpecError
from tbcompile.spec import yaml_reader
from tbcompile.spec.source import Folder
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import TableRef, points_by_level, read_draw_table, values_by_level
from warned import warned

STRATA = {"sex": Stratum("sex", ("male", "female")), "age": Stratum("age", ("0", "5"), (0, 5, 100))}
GOOD = "sex,rate\nmale,1\nfemale,2\n"


def read(folder, text, reader=values_by_level, **keys):
    (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return reader(TableRef(file="t.csv", **keys), Folder(folder), STRATA, "rate")[1]


@pytest.mark.parametrize(
    ("text", "keys", "remedy", "followed"),
    [
        ("sex,rate\nm,1\nf,2\n", {}, "`labels:", {"labels": {"male": "m", "female": "f"}}),
        (GOOD + "x,3\n", {}, "`where: {sex: {not: 'x'}}`", {"where": {"sex": {"not": "x"}}}),
        ("sex,a,b\nmale,1,5\nfemale,2,6\n", {}, "Name one with `column`", {"column": "a"}),
        ("a,b\n1,2\n", {}, "`columns: {level:", {"columns": {"male": "a", "female": "b"}}),
        ("sex,rate,value\nmale,1,5\nfemale,2,6\n", {}, "`columns: {rate:", {"columns": {"rate": "rate"}}),
        ("p,q,rate\nmale,male,1\nfemale,male,2\n", {}, "`ignore`", {"ignore": "q"}),
        ("sex,k,rate\nmale,a,1\nmale,b,0\nfemale,a,1\nfemale,b,1\n", {}, "`sum_over: k`", {"sum_over": "k"}),
        ("sex;rate\nmale;1.000\nfemale;2.000\n", {}, "`decimal", {"decimal": "."}),
        (
            "sex,rate,x\nmale,1,Томск\nfemale,2,\n".encode("cp1251"),
            {},
            "`encoding: cp1251`",
            {"encoding": "cp1251"},
        ),
        ("0,1\n5,2\n", {}, "`header", {"header": ["age", "value"]}),
        ("0-4,2-9,5+\n1,7,2\n", {}, "`ignore: ['2-9']`", {"ignore": "2-9"}),
        (
            "band,rate\n0-4,1\n2-9,7\n5+,2\n",
            {},
            "`where: {band: {not: '2-9'}}`",
            {"where": {"band": {"not": "2-9"}}},
        ),
        (GOOD, {"column": "rat"}, "Did you mean 'rate'", {"column": "rate"}),
        (GOOD, {"sheet": "one"}, "Remove it", {"sheet": None}),
        (GOOD, {"column": "rate", "ignore": "rate"}, "Name each column once", {"ignore": []}),
        ("sex,rate\nmale,1\n", {}, "Add it", GOOD),
        ("sex,rate\nmale,1\n,2\n", {}, "Write the level", GOOD),
        ("sex,rate\nmale,1\nfemale,\n", {}, "Write the number", GOOD),
        (GOOD + "male,3\n", {}, "Remove one", GOOD),
        ('sex,rate\nmale,1\n"female,2\n', {}, "Close or remove the quote", GOOD),
        ("sex,rate\nmale,1,0\nfemale,2\n", {}, "put quotes around", 'sex,rate\nmale,"1,0"\nfemale,2\n'),
        ("sex,rate\nmale,100%\nfemale,200\n", {}, "Write % in all", "sex,rate\nmale,100%\nfemale,200%\n"),
        ("age,rate\n0,1\n14-May,2\n", {}, "first age alone", "age,rate\n0,1\n5,2\n"),
        (b"\xef\xbb\xbf" + GOOD.encode() + b"# \xe9\n", {}, "Type that character again", GOOD + "# é\n"),
    ],
)
def test_a_remedy_leads_to_the_values(tmp_path, text, keys, remedy, followed):
    with pytest.raises(SpecError) as caught:
        read(tmp_path, text, **keys)
    assert remedy in caught.value.diagnostics[0].remedy
    text, keys = (followed, keys) if isinstance(followed, str) else (text, keys | followed)
    assert warned(lambda: read(tmp_path, text, **keys).tolist()) == ([1, 2], [])


@pytest.mark.parametrize(
    ("text", "remedy", "keys"),
    [
        ("when,rate\n2000,1\n2010,2\n", "`columns: {time:", {"columns": {"time": "when"}}),
        ("c,2000,2O05,2010\na,1,7,2\n", "`ignore`", {"ignore": "2O05"}),
        ("a,2000,1\na,2010,2\n", "`header:", {"header": ["country", "year", "rate"]}),
    ],
)
def test_a_remedy_leads_to_the_series(tmp_path, text, remedy, keys):
    with pytest.raises(SpecError, match=remedy):
        read(tmp_path, text, points_by_level)
    ((times, values),) = read(tmp_path, text, points_by_level, **keys)
    assert (times.tolist(), values.tolist()) == ([2000, 2010], [1, 2])


def test_a_second_column_of_ages_may_be_the_contacts(tmp_path):
    text = "age,met,rate\n0-4,0-4,1\n0-4,5+,2\n5+,0-4,3\n5+,5+,4\n"
    with pytest.raises(SpecError, match=r"`columns: \{other_age: met\}`"):
        read(tmp_path, text)
    assert read(tmp_path, text, columns={"other_age": "met"}).tolist() == [[1, 2], [3, 4]]


def test_remedies_for_draws_name_no_key(tmp_path):
    (tmp_path / "draws.csv").write_text("beta;k\n1.234;1\n")
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        sheet.append(["beta"])
        sheet.append([1])
    book.save(tmp_path / "draws.xlsx")
    for name in ("draws.csv", "draws.xlsx"):
        with pytest.raises(SpecError, match=r"remedy: Save [^`]+$"):
            read_draw_table(tmp_path / name)


def test_the_count_of_further_faults_comes_last(tmp_path):
    (tmp_path / "t.csv").write_text("year,x\n" + "".join(f"{year},many\n" for year in range(30)))
    with pytest.raises(SpecError) as caught:
        tbcompile.load({"extends": "starter", "series": {"x": {"file": str(tmp_path / "t.csv")}}})
    assert "10 more faults" in caught.value.diagnostics[-1].message


def test_a_target_is_fitted_to_the_rows_within_the_run(tmp_path):
    (tmp_path / "t.csv").write_text("year,n\n1980,1\n2025,2\n")

    def load(**keys):
        target = {"data": {"file": str(tmp_path / "t.csv"), **keys}, "sd": 1}
        return tbcompile.load({"extends": "starter", "calibration": {"targets": {"prevalence": target}}})

    (warning,) = warned(load)[1]
    assert warning.code == "W201"
    assert "`where: {year: 2020-2040}`" in warning.remedy
    assert warned(lambda: load(where={"year": "2020-2040"}))[1] == []


def test_a_description_shows_how_a_table_is_read(tmp_path):
    (tmp_path / "t.csv").write_text("iso,age,n\nKIR,15-49,2\n")
    entry = {"file": str(tmp_path / "t.csv"), "where": {"iso": "KIR"}, "fill": 0, "scale": 0.25}
    spec = {
        "time": {"end": 1},
        "strata": {"age": {"bands": [0, 5, 15, 50]}},
        "compartments": ["S"],
        "initial": {"S[0]": 1},
        "age_functions": {"x": entry},
        "flows": {"death": {"from": "S", "rate": "x * risk"}},
        "let": {"risk": {"0-14": 1, "15+": 2}},
    }
    shown = tbcompile.load(spec).describe()._repr_html_()
    assert all(words in shown for words in ("iso: KIR", "fill 0", "scale 0.25"))


@pytest.mark.parametrize("spec", ["starter", "marshall_islands", "western_cape"])
def test_both_parsers_read_a_spec_alike(spec, repository, monkeypatch):
    def read_spec():
        data, source, faults = yaml_reader.read_yaml(repository / "specs" / f"{spec}.yaml")
        return data, source.positions, faults

    with monkeypatch.context() as patch:
        patch.delattr(yaml_reader._Reader, "document")
        fast = read_spec()
    monkeypatch.delattr("yaml.CBaseLoader")
    assert read_spec() == fast


@pytest.mark.parametrize(
    ("text", "remedy", "followed"),
    [
        ("a:\n\tb: 1", "Indent with spaces", "a:\n  b: 1"),
        ("a: {b: 1", "Close every bracket", "a: {b: 1}"),
        ("a: {b: 1, b: 2}", "Remove or rename one", "a: {b: 1}"),
        ("a: {b: 1,0}", "decimal point", "a: {b: 1.0}"),
        ("a: {b: !!int 1}", "Remove the tag", "a: {b: 1}"),
        ("c: 1\n---\na: {b: 1}", "Remove the '---'", "c: 1\na: {b: 1}"),
        ("a: {b: *x}\nc: &x 1", "Define the anchor first", "c: &x 1\na: {b: *x}"),
        ("a: {b: 1}\nc: d: e", "Quote text", "a: {b: 1}\nc: 'd: e'"),
    ],
)
def test_a_remedy_mends_the_yaml(tmp_path, text, remedy, followed):
    file = tmp_path / "spec.yaml"
    file.write_text(text)
    try:
        faults = yaml_reader.read_yaml(file)[2]
    except SpecError as error:
        faults = error.diagnostics
    assert remedy in faults[0].remedy
    file.write_text(followed)
    data, _, faults = yaml_reader.read_yaml(file)
    assert (data["a"], faults) == ({"b": 1}, [])
