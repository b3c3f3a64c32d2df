"""One spec for many countries."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import tbcompile
from tbcompile import SpecError
from warned import codes, warned

SPEC_KEYS = "Spec.variables"
SPEC = """\
variables: {country: IND, data: data}
time: {end: 1}
compartments: [S]
parameters:
  people: {file: "{data}/people.csv", column: size, where: {iso3: "{country}"}}
initial: {S: people}
"""


def write(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text)
    return file


def people(model):
    return float(model.run(times=0)["S"][0])


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """The spec is in a folder of its own, away from the caller's."""
    monkeypatch.chdir(tmp_path)
    write("study/spec.yaml", SPEC)
    write("study/data/people.csv", "iso3,size,other\nIND,1400,1\nKIR,126,2\n")


def changed(old, new, **variables):
    return tbcompile.load(write("study/changed.yaml", SPEC.replace(old, new)), variables)


def test_the_caller_comes_before_the_spec_and_the_spec_before_its_parent():
    write("child.yaml", "extends: study/spec.yaml\nvariables: {country: KIR}")
    assert people(tbcompile.load("study/spec.yaml")) == 1400
    assert people(tbcompile.load("child.yaml")) == 126
    assert people(tbcompile.load("child.yaml", variables={"country": "IND"})) == 1400


def test_variables_last_through_pickling_and_enter_the_hash_and_the_report():
    india, kiribati = (tbcompile.load("study/spec.yaml", {"country": name}) for name in ("IND", "KIR"))
    Path("study/data/people.csv").unlink()
    result = pickle.loads(pickle.dumps(kiribati)).run()
    assert float(result["S"][0]) == 126
    assert json.loads(result.attrs["variables"]) == {"country": "KIR", "data": "data"}
    assert result.attrs["spec_hash"] != india.run().attrs["spec_hash"]
    kiribati.report("report.html")
    assert "country = KIR" in Path("report.html").read_text("utf-8")


def test_a_model_s_spec_can_be_loaded_for_another_country():
    spec = tbcompile.load("study/spec.yaml", {"data": Path("study/data")}).spec
    assert people(tbcompile.load(spec, {"country": "KIR"})) == 126


@pytest.mark.parametrize("folder", ["mine", "data", "a/b"])
def test_a_path_is_relative_to_whoever_gave_it(folder):
    write(f"{folder}/people.csv", "iso3,size\nIND,7\n")
    model = tbcompile.load("study/spec.yaml", {"data": folder})
    assert people(model) == 7
    assert codes(lambda: tbcompile.load("study/spec.yaml", {"data": folder})) == []
    assert Path(folder, "people.csv").resolve() in [file.resolve() for file in model.files]
    write(f"other/{folder}/people.csv", "iso3,size\nIND,8\n")
    write("other/child.yaml", f"extends: ../study/spec.yaml\nvariables: {{data: {folder}}}")
    assert people(tbcompile.load("other/child.yaml")) == 8


@pytest.mark.parametrize("file", ["{data}.csv", "{data}/people.csv"])
def test_a_name_that_is_no_path_of_the_caller_s_stays_beside_the_spec(file):
    write("study/" + file.format(data="new"), "iso3,size\nIND,9\n")
    write("new.csv", "iso3,size\nIND,-1\n")
    assert people(changed("{data}/people.csv", file, data="new")) == 9


def test_the_spec_s_file_never_stands_in_silently_for_one_that_the_caller_s_folder_lacks():
    Path("data").mkdir()
    assert codes(lambda: tbcompile.load("study/spec.yaml", {"data": "data"})) == ["W103"]


def test_columns_bare_braces_and_variables_of_variables():
    assert people(changed("column: size", 'column: "{what}"', what="other")) == 1
    assert people(changed('"{country}"', "{country}", country="KIR")) == 126
    write("study/KIR/data/people.csv", "iso3,size\nKIR,5\n")
    assert people(changed("data: data", 'data: "{country}/data"', country="KIR")) == 5


def test_other_braces_are_plain_text():
    write("study/{old}.csv", "iso3,size\n{x},3\n")
    text = SPEC.partition("\n")[2].replace("{data}/people", "{old}").replace("{country}", "{x}")
    assert people(tbcompile.load(write("study/old.yaml", text))) == 3


@pytest.mark.parametrize(
    ("old", "new", "variables", "words"),
    [
        ("", "", {"contry": "KIR"}, "Did you mean 'country'"),
        ("", "", {"country": ["KIR"]}, "cannot be"),
        ('"{country}"', '"{contry}"', {}, "no variable 'contry'. Did you mean 'country'"),
        ("{data}/", "{folder}/", {}, "no variable 'folder'. Define it"),
        ("country: IND", "country: null", {}, "--with country=TEXT"),
        ("data: data", 'data: "{data}/x"', {}, "circle"),
    ],
)
def test_slips_are_refused(old, new, variables, words):
    with pytest.raises(SpecError, match=words):
        changed(old, new, **variables)


def test_an_unused_variable_is_warned_of():
    _, (warning,) = warned(lambda: changed('"{country}"', "IND", country="KIR"))
    assert (warning.code, warning.line) == ("W101", 1)


@pytest.mark.parametrize(
    "command", ["check", "describe", "compile", "run", "compare", "calibrate", "sensitivity", "report"]
)
def test_every_command_takes_variables(cli, command):
    assert "no row has 'XYZ'" in cli(f"{command} study/spec.yaml --with country=XYZ", 2).err


def test_the_command_line(cli):
    assert "126" in cli("run study/spec.yaml --with country=KIR --with data=study/data").out
    assert "NAME=TEXT" in cli("run study/spec.yaml --with KIR", 2).err
    assert "twice" in cli("run study/spec.yaml --with country=KIR --with country=IND", 2).err


def test_a_variable_moves_only_its_own_entry_s_file():
    write("data/people.csv", "iso3,size\nIND,7\n")
    fixed = "  fixed: {file: data/people.csv, column: size, where: {iso3: IND}}\ninitial: {S: people + fixed}"
    assert people(changed("initial: {S: people}", fixed, data="data")) == 1407


def test_sheets_and_lists_of_rows():
    with pd.ExcelWriter("study/data/people.xlsx") as book:
        for country, size in {"IND": 11, "KIR": 12}.items():
            table = pd.DataFrame({"iso3": [country, "XXX"], "size": [size, -1]})
            table.to_excel(book, sheet_name=country, index=False)
    table = '.xlsx", sheet: "{country}", column: size, where: {iso3: ["{country}"]}'
    assert people(changed('.csv", column: size, where: {iso3: "{country}"}', table, country="KIR")) == 12
