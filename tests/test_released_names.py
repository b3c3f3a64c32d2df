"""Nothing that a release made public may be lost. Additions pass.

fixtures/released/ has a record of each release, made by support/public_names.py. A record never changes.
"""

import json
import tempfile
from pathlib import Path

import pytest

import tbcompile
from public_names import LISTS
from tbcompile.cli import main

RECORDS = {
    file.stem: json.loads(file.read_text(encoding="utf-8"))
    for file in sorted((Path(__file__).parent / "fixtures" / "released").glob("*.json"))
}
SPEC = {
    "time": {"end": 2},
    "strata": {"place": ["town", "farm"]},
    "compartments": ["S", "I"],
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": 2}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "force"},
        "cure": {"from": "I", "to": "S", "rate": "x"},
    },
    "initial": {"S": {"town": 50, "farm": 50}, "I": {"town": 5, "farm": 5}},
    "parameters": {"x": 0.5},
    "economics": {"discount": 0.03},
}
# For each part of the language, what a spec adds to SPEC in order to make such a call.
USES = {
    "output": lambda call: {"outputs": {"y": call}},
    "rate": lambda call: {"flows": SPEC["flows"] | {"death": {"from": "I", "rate": call}}},
    "trait": lambda call: {"agents": {"traits": {"y": call}}, **USES["rate"]("abs(y)")},
    "prior": lambda call: {"parameters": {"x": {"value": 0.5, "prior": call, "range": [0, None]}}},
}


def recorded(title):
    return [(name, own) for record in RECORDS.values() for name, own in record.get(title, {}).items()]


def lost(then, now):
    """An argument may have become optional, or gained a position."""
    missing = []
    for name, parts in then:
        if name not in now:
            missing.append(name)
            continue
        kept = {str(part) for part in now[name]}
        kept |= {part.partition(":")[2] for part in kept}
        kept |= {part.removesuffix("=") for part in kept}
        missing += [f"{name}: {part}" for part in parts if str(part) not in kept]
    return missing


@pytest.mark.parametrize("title", LISTS)
def test_no_released_name_is_lost(title):
    assert recorded(title)
    assert lost(recorded(title), LISTS[title]()) == []


def test_losses_are_noticed_and_additions_are_not():
    then = [("f", ["0:a", "1:b=", "c="])]
    assert not lost(then, {"f": ["0:a=", "1:b=", "2:c=", "d="], "g": []})
    assert lost(then, {"g": []}) == ["f"]
    assert lost(then, {"f": ["0:b=", "1:a", "c"]}) == ["f: 0:a", "f: 1:b=", "f: c="]


def test_a_fit_is_a_mapping_with_a_tree(repository):
    fit = tbcompile.Fit.open(repository / "tests" / "fixtures" / "format_1" / "fit.nc")
    assert list(dict(fit)) == list(fit.tree["posterior"].data_vars)


@pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")
@pytest.mark.parametrize(
    ("call", "use"), [(call, use) for call, uses in recorded("language") for use in uses]
)
def test_a_spec_can_still_call(call, use):
    tbcompile.load(SPEC | USES[use](call))


@pytest.mark.parametrize("use", USES)
def test_a_call_of_no_function_would_be_noticed(use):
    with pytest.raises(tbcompile.SpecError, match="E202"):
        tbcompile.load(SPEC | USES[use]("withdrawn(1)"))


@pytest.mark.parametrize(("variable", "effect"), recorded("environment"))
def test_an_environment_variable_is_still_read(variable, effect, tmp_path, monkeypatch, capsys):
    """The record gives a value, and what then shows in the fault of a build that is stopped as it starts."""

    def stop(*arguments, **options):
        raise ZeroDivisionError(f"building in {Path(tempfile.gettempdir()).name}")

    value, expected = effect
    monkeypatch.chdir(tmp_path)
    Path("scratch").mkdir()
    # No other test may have built this kernel already.
    Path("spec.yaml").write_text(json.dumps(SPEC | {"outputs": {"released": "tanh(I)"}}), encoding="utf-8")
    monkeypatch.setenv("TBCOMPILE_CACHE", "cache")
    monkeypatch.delenv("TBCOMPILE_TRACEBACK", raising=False)
    monkeypatch.setenv(variable, value)
    monkeypatch.setattr(tempfile, "tempdir", None)  # Python reads TMPDIR once
    monkeypatch.setattr(tempfile, "mkdtemp", stop)
    with pytest.raises((SystemExit, ZeroDivisionError)) as ending:
        main(["compile", "spec.yaml"])
    assert expected in f"{capsys.readouterr().err} raised {ending.typename}"
