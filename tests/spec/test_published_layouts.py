"""Tables in the layouts that their publishers use. Where one is refused or warns, the remedy is followed."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from ruamel.yaml import YAML

from tbcompile import SpecError, limits
from tbcompile.binding.inputs import Inputs
from tbcompile.calibration.declared_priors import read_priors
from tbcompile.calibration.targets import read_targets
from tbcompile.engines.population.profiles import Reader
from tbcompile.ir.nodes import Const
from tbcompile.pipeline import build_program
from tbcompile.spec.loader import read_spec
from tbcompile.spec.source import Source
from tbcompile.spec.tables import TableRef, read_draw_table
from warned import warned

SPEC_KEYS = (
    "TableRef.labels TableRef.header TableRef.ignore TableRef.sum_over TableRef.scale TableRef.combine "
    "TableRef.fill Parameter.combine Series.combine AgeFunction.combine"
)
MATRIX = [[2.5, 1, 3], [0.5, 8, 4], [0.25, 2, 9]]
FIVE_YEARS = "age,people\n0-4,10\n5-9,20\n10-14,30\n15-19,40\n20+,50\n"
SEXES = {"sex": ["male", "female"]}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program_of(bands=(0, 5, 15), strata=None, **sections):
    strata = {"age": {"bands": bands}, **(strata or {})}
    spec = {"time": {"start": 2000, "end": 2020}, "strata": strata, "compartments": ["S"]}
    return build_program(read_spec(spec | {"initial": {"S": 0}, "outputs": {"y": "x"}} | sections))


def read(section, text, keys, **model):
    """The entry's numbers, and its warnings. A series gives {time: value} for each cell."""
    with open("t.csv", "w", encoding="utf-8") as file:
        file.write(text or "")
    entry = keys if text is None else {"file": "t.csv", **keys}

    is_matrix = model.pop("is_matrix", False)

    def work():
        if section == "targets":
            outputs = model.pop("outputs", {"y": "sum(S)"})
            targets = {"y": {"data": entry, "sd": 1}}
            program = program_of(outputs=outputs, calibration={"targets": targets}, **model)
            (target,) = read_targets(Inputs(program))
            return {
                (first, cell): y
                for (first, _, cell), y in zip(target.places, target.numbers["data"], strict=True)
            }
        program = program_of(**{section: {"x": entry}}, **model, **({"outputs": {}} if is_matrix else {}))
        if is_matrix:
            return program.parameters["x"].table.round(12).tolist()
        if section == "series":
            (curve,) = program.curves.values()
            pairs = (zip(*points, strict=True) for points in curve.points)
            return [
                dict([n.value if isinstance(n, Const) else n for n in pair] for pair in own) for own in pairs
            ]
        return Inputs(program).at_start().array(program.outputs["y"].array)[0].round(12).tolist()

    return warned(work)


READINGS = [
    ("parameters", FIVE_YEARS, {"combine": "sum", "scale": 1000}, {}, [10_000, 50_000, 90_000]),
    ("parameters", FIVE_YEARS, {"combine": "mean"}, {}, [10, 25, round((40 * 5 + 50 * 80) / 85, 12)]),
    ("parameters", FIVE_YEARS, {"combine": "sum"}, {"bands": ["0:2", 10]}, [2, 2, 26, 120]),
    ("parameters", "age,risk\n0-1,0.1\n2+,0.2\n", {}, {"bands": "0:3"}, [0.1, 0.1, 0.2, 0.2]),
    ("parameters", "age,n\n0-1,1\n1-5,2\n5-15,3\n15+,4\n", {"combine": "sum"}, {}, [3, 3, 4]),
    ("parameters", "age,n\n0-14,9\n0-4,1\n5-14,8\n15plus,4\nall,13\n", {}, {}, [1, 8, 4]),
    ("parameters", "age,n\n0-14,9\n0-4,1\n5-14,7\n15plus,4\nall,13\n", {}, {"bands": [0, 15]}, [9, 4]),
    ("parameters", "age,r\n5-14,0.5\n", {"fill": "nearest"}, {}, [0.5, 0.5, 0.5]),
    ("parameters", "age,r\n5,4\n10,2\n15,17\n", {"fill": 0, "combine": "mean"}, {}, [0, 3, 1]),
    ("parameters", "age,a,b\n0,1,2\n5,3,4\n15,5,6\n", {"column": ["a", "b"]}, {}, [3, 7, 11]),
    ("parameters", "age,sex,n\n0+,m,1\n0+,f,2\n0+,all,3\n", {"sum_over": "sex"}, {"bands": [0]}, [3]),
    (
        "parameters",
        "sex,n\nm,1\nf,2\na,3\n",
        {"labels": {"male": "m", "female": "f"}},
        {"strata": SEXES},
        [1, 2],
    ),
    ("parameters", "Both sexes,Male,Female\n3,1,2\n", {}, {"strata": SEXES}, [1, 2]),
    (
        "parameters",
        "m014,f014,m15,f15,other\n1,2,3,4,5\n",
        {"columns": {"0-14, male": "m014", "0-14, female": "f014", "15+, male": "m15", "15+, female": "f15"}},
        {"strata": SEXES, "bands": [0, 15]},
        [[1, 2], [3, 4]],
    ),
    ("parameters", "iso,2010,2011\nA,1,2\nB,3,4\n", {"where": {"iso": "B", "year": 2011}}, {}, 4),
    ("parameters", "code,v\nnMx - death rate,1\nex - years left,2\n", {"where": {"code": "ex"}}, {}, 2),
    *(
        ("parameters", text, {}, {}, MATRIX)
        for text in (
            "2.5,1,3\n.5,8,4\n.25,2,9\n",
            "2.5 1 3\n.5 8 4\n.25 2 9\n",
            "X1,X2,X3\n2.5,1,3\n.5,8,4\n.25,2,9\n",
            '"","V1","V2","V3"\n"1",2.5,1,3\n"2",.5,8,4\n"3",.25,2,9\n',
            ",0,1,2\n0,2.5,1,3\n1,.5,8,4\n2,.25,2,9\n",
            "A0\tA5\tA15\n2.5\t1\t3\n.5\t8\t4\n.25\t2\t9\n",
            "age,X0.4,X5.14,X15.\n0-4,2.5,1,3\n5-14,.5,8,4\n15+,.25,2,9\n",
            '"[0,5)" "[5,15)" "15+"\n"[0,5)" 2.5 1 3\n"[5,15)" .5 8 4\n"15+" .25 2 9\n',
        )
    ),
    (
        "parameters",
        "1,2\n3,4\n",
        {"header": ["0-1", "2+"]},
        {"bands": "0:2"},
        [[0.5, 0.5, 2]] * 2 + [[1.5, 1.5, 4]],
    ),
    (
        "parameters",
        "1,2\n3,4\n",
        {"header": [0, 2], "combine": "repeat"},
        {"bands": "0:2"},
        [[1, 1, 2], [1, 1, 2], [3, 3, 4]],
    ),
    ("parameters", None, {"0-1": 0.1, "2+": 0.2}, {"bands": "0:3"}, [0.1, 0.1, 0.2, 0.2]),
    ("parameters", None, {"value": {"0-14": 30, "15+": 7}, "combine": "sum"}, {}, [10, 20, 7]),
    (
        "parameters",
        None,
        {"0-1": {"0-1": 1, "2+": 2}, "2+": {"0-1": 3, "2+": 4}},
        {"bands": "0:2"},
        [[0.5, 0.5, 2]] * 2 + [[1.5, 1.5, 4]],
    ),
    (
        "series",
        None,
        {"points": {"0-14": {2000: 3}, "15+": {2000: 7}}, "combine": "sum"},
        {},
        [{2000: 1}, {2000: 2}, {2000: 7}],
    ),
    ("series", None, {"2000-2005": 1, "2005-2010": 2}, {}, [{2002.5: 1, 2007.5: 2}]),
    ("series", "Time,mx\n2000-2004,1\n2005-2009,2\n", {}, {}, [{2002.5: 1, 2007.5: 2}]),
    ("series", "Time,mx\n2000-2005,1\n2005-2010,2\n", {"interpolation": "step"}, {}, [{2000: 1, 2005: 2}]),
    (
        "series",
        "c,2000,2010\nA,11 000 [9500 - 20 000],12 [<10 - 14] (A note.)\n",
        {},
        {},
        [{2000: 11_000, 2010: 12}],
    ),
    ("series", "c,id,2000 [YR2000],2010 [YR2010]\nA,7,1,2\n", {}, {}, [{2000: 1, 2010: 2}]),
    (
        "series",
        ",2019,,2010,\n,Male,Female,Male,Female\nr,1,2,3,4\n",
        {"column": "Male"},
        {},
        [{2010: 3, 2019: 1}],
    ),
    *(
        (
            "series",
            "year,n\n1990,1\n2000,2\n2010,3\n2020,4\n",
            {"where": {"year": rows}},
            {},
            [{2000: 2, 2010: 3}],
        )
        for rows in ([2000, 2010], "2000-2015", {"from": 1995, "not": 2020}, {"not": ["<2000", "2020+"]})
    ),
    *(
        (
            "series",
            f"{top}A,2000,1,2,3\nA,2010,4,5,6\n",
            {"header": ["country", "year", "0:2"], "combine": "sum"},
            {"bands": [0, 1]},
            [{2000: 1, 2010: 4}, {2000: 5, 2010: 11}],
        )
        for top in ("", "Country,Year,0,1,2\n")
    ),
    ("age_functions", "age,mx\n<1 year,6\n1-4 years,1\n5-14,3\n15+,4\n", {}, {}, [2, 3, 4]),
    ("age_functions", None, {"0": 6, "1-4": 1, "5-14": 3, "15-99": 4}, {}, [2, 3, 4]),
    ("age_functions", "Year,5,14\n2000,2,2\n", {"where": {"Year": 2000}, "fill": 0}, {}, [0, 2, 0]),
    (
        "targets",
        "Made,today\n\nCode,2010,2011,\nA,2,1,\nB,5,4,\n",
        {"where": {"Code": "A"}},
        {},
        {(2010, 0): 2, (2011, 0): 1},
    ),
    (
        "targets",
        "year,age_group,best\n2019,0-4,1\n2019,5-14,2\n2019,15plus,4\n2019,all,7\n",
        {"combine": "sum"},
        {"bands": [0, 15], "outputs": {"y": "S"}},
        {(2019, 0): 3, (2019, 1): 4},
    ),
]


@pytest.mark.parametrize(("section", "text", "keys", "model", "expected"), READINGS)
def test_a_layout_gives_its_values_and_no_warning(section, text, keys, model, expected):
    is_matrix = np.ndim(expected) == 2 and "strata" not in model
    assert read(section, text, keys, **model, is_matrix=is_matrix) == (expected, [])


REMEDIES = [
    ("parameters", FIVE_YEARS, {}, "E302", {}, [10, 50, 90]),
    ("parameters", FIVE_YEARS, {"weights": {"file": "t.csv"}}, "W103", {}, [10, 50, 90]),
    ("parameters", "age,people\n0-14,30\n15+,7\n", {}, "W103", {}, [10, 20, 7]),
    ("parameters", "age,n\n0,30\n15,7\n", {}, "E303", {}, [10, 20, 7]),
    ("parameters", "age,r\n5-14,0.5\n", {}, "E303", {}, [0, 0.5, 0]),
    ("parameters", "age,n\n5-14,2\n", {"combine": "sum", "fill": "nearest"}, "E110", {}, [0, 2, 0]),
    ("parameters", "age,r\n0,1\n5,1\n15,17\n20,17\n", {"combine": "mean"}, "W202", {}, [1, 1, 2]),
    ("parameters", "age,r\n0-4,1\n5-14,2\n15+,3\n10-19,9\n", {}, "E302", {}, [1, 2, 3]),
    ("parameters", "AgeGrp,AgeGrpStart,r\n0,0,1\n14-May,5,2\n15+,15,3\n", {}, "E302", {}, [1, 2, 3]),
    ("parameters", "year,r\n2000,1\n2010,2\n", {}, "E303", {}, 1),
    ("parameters", "male,female,east\n1,2,3\n", {}, "E301", {"strata": SEXES}, [1, 2]),
    ("parameters", "1,2\n3,4\n", {}, "E301", {"bands": [0]}, None),
    ("parameters", "k,n\nm,1\nf,2\na,3\n", {"sum_over": "k"}, "W103", {}, 3),
    ("parameters", "r (per day)\n1\n", {}, "W203", {}, 365.25),
    ("parameters", "r\n(per day)\n1\n", {"per": "week"}, "W203", {}, 365.25),
    ("parameters", "delay (months)\n6\n", {}, "W203", {}, 0.5),
    ("parameters", "people (thousands)\n6\n", {}, "W203", {}, 6000),
    ("parameters", 'r,"cases per 100,000"\na,200\n', {}, "W203", {}, 0.002),
    ("parameters", "coverage (%)\n50\n", {}, "E302", {}, 0.5),
    ("series", "year,n\n2000,1\n2005,\n2010,3\n", {}, "W204", {}, [{2000: 1, 2010: 3}]),
    ("series", "c,2000,2005,2010\nA,1,<5 [<5 - 9],3\n", {}, "W204", {}, [{2000: 1, 2010: 3}]),
    ("age_functions", "age,r\n5,2\n14,2\n", {}, "W202", {}, [0, 2, 0]),
    ("targets", "year,n (thousands)\n2005,1\n", {}, "W203", {}, {(2005, 0): 1000}),
    ("targets", "year,n\n2005,1\n2010,NA\n", {}, "W204", {}, {(2005, 0): 1}),
]


@pytest.mark.parametrize(("section", "text", "keys", "code", "model", "expected"), REMEDIES)
def test_the_first_key_in_a_remedy_mends_the_table(section, text, keys, code, model, expected):
    try:
        (fault,) = read(section, text, keys, **model)[1]
    except SpecError as error:
        fault = error.diagnostics[0]
    assert fault.code == code
    advice = YAML(typ="safe").load(re.findall(r"`(\w+: [^`]+)`", fault.remedy)[0])
    keys = {key: value for key, value in keys.items() if f"in place of any `{key}`" not in fault.remedy}
    if expected is None:  # the matrix's bands are known, but not how to combine them
        advice, expected = advice | {"combine": "sum"}, [[10]]
        model = model | {"is_matrix": True}
    assert read(section, text, keys | advice, **model) == (expected, [])


@pytest.mark.parametrize(
    ("section", "text", "keys", "words"),
    [
        ("parameters", "0,1\n5,2\n15,3\n", {}, "header"),
        ("parameters", "2.1,1.2\n.6,8.4\n.3,1.1\n", {}, "no header"),
        ("parameters", "1,2\n3,4\n", {"header": "0:2"}, "3 names, but the table has 2 columns"),
        (
            "parameters",
            "age,n\n" + "".join(f"{a},1\n" for a in range(90) if a != 37),
            {"combine": "sum"},
            "37 up to 38",
        ),
        ("parameters", "a,n\n0-14,1\n0-4,2\n", {"sum_over": "a"}, "overlap"),
        ("parameters", "age,k,n\n0-14,m,1\n0-14,f,1\n15+,m,1\n", {"sum_over": "k"}, "lack a row for 'f'"),
        ("parameters", "n\n1\n", {"combine": "sum"}, "no effect"),
        ("parameters", "n\n1\n", {"fill": "nearest"}, "no effect"),
        ("parameters", "n\n1\n", {"labels": {"male": "m"}}, "no effect"),
        ("parameters", "n\n45%\n", {"scale": 0.01}, "twice"),
        ("parameters", "value\n<100\n", {}, "a bound"),
        ("parameters", "iso,n\nAAA,1\n", {"where": {"iso": ["AAA", "AAB"]}}, "no row has 'AAB'"),
        ("parameters", None, {"value": 1, "combine": "sum"}, "Remove `combine`"),
        ("age_functions", None, {"points": {0: 1}, "combine": "sum"}, "no 'combine'"),
        ("age_functions", None, {"0-4": 1, "10+": 2}, "leave a gap"),
    ],
)
def test_doubtful_readings_are_refused(section, text, keys, words):
    with pytest.raises(SpecError, match=words):
        read(section, text, keys)


def test_a_prior_for_a_wide_band_is_refused():
    entry = {"value": {"0-14": 0.5, "15+": 1}, "prior": {"0-14": "uniform(0, 2)", "15+": "uniform(0, 2)"}}
    with pytest.raises(SpecError, match="holds several of the model's bands"):
        read_priors(program_of(parameters={"x": entry}), "baseline", {})


def test_a_target_takes_no_band_that_is_wider_than_the_models():
    text = "year,age,n\n2010,0-14,3\n2010,15+,4\n"
    with pytest.raises(SpecError, match=re.escape("`where: {age: '0-14'}`")):
        read("targets", text, {}, outputs={"y": "S"})
    followed = read("targets", text, {"where": {"age": "0-14"}}, outputs={"y": "sum(S[age < 15])"})
    assert followed == ({(2010, 0): 3}, [])


def test_a_population_reads_the_same_layouts(tmp_path):
    rows = (f"A,2000,{band},{sex},5\n" for band in ("0-14", "15+") for sex in "mf")
    (tmp_path / "t.csv").write_text("iso,Time,AgeGrp,sex,deaths\n" + "".join(rows))
    reader = Reader(None, Source())
    ref = TableRef(file="t.csv", where={"iso": "A"}, sum_over="sex", scale="1/1000")
    rates = reader.curve(("mortality",), ref, "age", np.array([3.0, 40.0]), 1, extend=True)
    assert (rates.tolist(), reader.faults) == ([0.01, 0.01], [])


def test_people_in_a_wide_band_are_never_repeated():
    with pytest.raises(SpecError, match="combine: sum"):
        program_of(initial={"S": {"0-14": 30, "15+": 7}}, outputs={})


@pytest.mark.parametrize(
    ("text", "keys", "code"),
    [
        ("year,n\n1980,1\n1990,2\n", {}, "W201"),
        (None, {0: 1, 10: 2}, "W201"),
        ("year,n\n2010,1\n2011,2\n", {}, "W202"),
        ("time (days),n\n2000,1\n2020,2\n", {}, "W203"),
        ("iso,year,n\nA,2000,1\n,2010,2\nB,2000,3\n", {"where": {"iso": "A"}}, "W204"),
    ],
)
def test_a_series_that_misses_the_run_warns(text, keys, code):
    assert [warning.code for warning in read("series", text, keys)[1]] == [code]
    assert read("series", text, keys, intended={"series.x": code})[1] == []


def test_a_series_that_only_a_target_reads_may_be_short(tmp_path):
    (tmp_path / "t.csv").write_text("year,x\n2010,1\n2011,2\n")
    sections = {"series": {"x": {"file": "t.csv"}}, "outputs": {"y": "sum(S)"}}
    targets = {"y": {"data": {2010: 1}, "sd": "x"}}
    assert warned(lambda: program_of(**sections, calibration={"targets": targets}))[1] == []


def test_weights_may_be_coarser_than_the_table_and_change_with_time(tmp_path):
    (tmp_path / "pop.csv").write_text("year,age,people\n2000,0-4,10\n2000,5+,10\n2020,0-4,30\n2020,5+,10\n")
    text = "year,0,1-4,5+\n2000,6,1,8\n2010,6,1,8\n"
    curves, warnings = read("series", text, {"weights": {"file": "pop.csv"}}, bands=[0])
    assert (curves, warnings) == ([pytest.approx({2000: (20 + 80) / 20, 2010: (40 + 80) / 30})], [])


def test_a_target_takes_its_bounds_from_the_cells(tmp_path):
    (tmp_path / "t.csv").write_text("Country,2010\nA,10 [9 - 12]\n")
    target = {"likelihood": "range", "low": {"file": "t.csv"}, "high": {"file": "t.csv"}}
    program = program_of(outputs={"y": "sum(S)"}, calibration={"targets": {"y": target}})
    numbers = read_targets(Inputs(program))[0].numbers
    assert (numbers["low"], numbers["high"]) == ([9], [12])


def test_rows_that_where_leaves_out_count_towards_no_limit(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    text = "iso,year,n\n" + "".join(f"{iso},{year},1\n" for iso in "ABCD" for year in range(1800, 2100))
    assert len(read("series", text, {"where": {"iso": "d"}})[0][0]) == 300


@pytest.mark.parametrize("result", [b"<v />", b"<v>0</v>"])
@pytest.mark.parametrize("row", [["=1+1", "=2+2"], [3, "=2+2"]])
def test_formulas_that_were_never_calculated_are_refused(tmp_path, row, result):
    book = openpyxl.Workbook()
    for cells in (["a", "b"], [1, 2], row):
        book.active.append(cells)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("book.xlsx", "w") as saved:
        for name in plain.namelist():
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", result, plain.read(name)))
    with pytest.raises(SpecError, match=r"cell [AB]3.*never been calculated"):
        read_draw_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "Posterior draws\n\nBETA,k[urban] ,note\n1,2,run 1\n3,4,run 2\n",
        '"beta" "k[urban]"\n"1" 1 2\n"2" 3 4\n',
        "Unnamed: 0,.chain,beta (per year),k[urban],lp__\n0,1,1,2,-5\n1,1,3,4,-6\nTotal,2,4,6,-11\n",
        "draw,parameter,value\n1,beta,1\n1,k[urban],2\n2,k[urban],4\n2,beta,3\n",
    ],
)
def test_draws_as_people_save_them(tmp_path, text):
    (tmp_path / "draws.csv").write_text(text)
    draws = read_draw_table(tmp_path / "draws.csv", {"beta": "year", "k": "year"})
    assert {name: own.tolist() for name, own in draws.items()} == {"beta": [1, 3], "k[urban]": [2, 4]}


def test_a_range_of_bands():
    assert program_of(["0:80", 90], outputs={}).graph.age.edges == (*range(81), 90, 100)
    with pytest.raises(SpecError, match="first:last:step"):
        program_of(["0:5:75"], outputs={})


@pytest.mark.parametrize("seed", range(10))
def test_counts_keep_their_total_in_any_bands(seed):
    rng = np.random.default_rng(seed)
    own, bands = (sorted({0, *rng.integers(1, 90, 8).tolist()}) for _ in range(2))
    counts = rng.integers(0, 100, len(own))
    labels = [f"{first}-{end - 1}" for first, end in zip(own, [*own[1:], 100], strict=True)]
    text = "age,n\n" + "".join(f"{label},{count}\n" for label, count in zip(labels, counts, strict=True))
    by_year = np.repeat(counts / np.diff([*own, 100]), np.diff([*own, 100]))
    values, _ = read("parameters", text, {"combine": "sum"}, bands=bands)
    assert values == pytest.approx(np.add.reduceat(by_year, bands))
