"""The commands that help to write a spec: new, schema and shell completion."""

import json
import os
from pathlib import Path

import jsonschema
import pytest

import tbcompile
from tbcompile.spec.bundled import bundled_specs
from tbcompile.spec.json_schema import json_schema
from tbcompile.spec.yaml_reader import read_yaml


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    return jsonschema.Draft202012Validator(json_schema())


def test_the_starter_runs_under_its_new_name(cli):
    cli("new 'my model'")
    assert tbcompile.load("my model.yaml").spec.name == "my model"
    assert "find_cases" in cli("compare 'my model.yaml'").out


@pytest.mark.parametrize("name", bundled_specs())
def test_a_copy_of_a_bundled_spec_loads_with_its_data(cli, name):
    cli(f"new study/mine.yml --from {name}")
    copy, original = tbcompile.load("study/mine.yml"), read_yaml(bundled_specs()[name])[0]
    assert copy.spec.name == "mine"
    assert set(original.get("scenarios", {})) <= set(copy.scenarios)
    if "extends" not in original:
        assert all(file.resolve().is_relative_to(Path("study").resolve()) for file in copy.files)


def test_new_never_overwrites(cli):
    cli("new marshall_islands")
    assert "would overwrite marshall_islands.yaml" in cli("new marshall_islands", status=2).err
    cli("new second --from marshall_islands")  # unchanged data is shared
    credits = Path("data/marshall_islands/README.md")
    credits.write_text("edited")
    assert str(credits) in cli("new third --from marshall_islands", status=2).err
    assert credits.read_text() == "edited"
    assert not Path("third.yaml").exists()


def test_new_suggests_a_bundled_name(cli):
    assert "Did you mean 'hill_us'" in cli("new mine --from hil_us", status=2).err
    assert os.listdir() == []


def test_schema_prints_what_it_writes(cli):
    cli("schema --out schema.json")
    assert json.loads(cli("schema").out) == json.loads(Path("schema.json").read_text()) == json_schema()


@pytest.mark.parametrize("name", bundled_specs())
def test_the_schema_accepts_every_bundled_spec(validator, name):
    assert [error.json_path for error in validator.iter_errors(read_yaml(bundled_specs()[name])[0])] == []


@pytest.mark.parametrize(
    "faulty",
    [
        {"flow": {}},
        {"flows": {"f": {"from": "S", "rat": 1}}},
        {"parameters": {"p": {"value": 1, "sorce": "x"}}},
        {"series": {"s": {"file": "a.csv", "interpolation": "spline"}}},
        {"time": {"start": 0}},
    ],
)
def test_the_schema_catches_slips(validator, faulty):
    assert not validator.is_valid(faulty)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sens", "sensitivity"),
        ("run star", "starter"),
        ("run loc", "local.yaml"),
        ("run starter --engine ag", "agents"),
        ("run starter --scenario f", "find_cases"),
    ],
)
def test_shell_completion(cli, monkeypatch, typed, offered):
    Path("local.yaml").touch()
    monkeypatch.setenv("_TBCOMPILE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"tbcompile {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli("").out.split() == [offered]


def test_version(cli):
    assert cli("--version").out == f"tbcompile {tbcompile.__version__}\n"
