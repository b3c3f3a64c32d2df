"""A fit that is used after its spec's dynamics were edited brings a warning. A spec may grow without one."""

import pytest
from support.warned import codes, warned

import tbcompile

SEARCH = {"method": "search", "samples": 50, "rounds": 1, "keep": 5, "seed": 1}
LEAVING = {"from": "I", "rate": "cure * effort"}


@pytest.fixture
def load(tmp_path):
    def load(effort=1, **sections):
        (tmp_path / "effort.csv").write_text(f"year,effort\n0,1\n2,{effort}\n")
        spec = {
            "time": {"end": 2},
            "compartments": ["I"],
            "parameters": {"cure": {"value": 1, "prior": "uniform(0.2, 2)"}, "extra": 0},
            "series": {"effort": {"file": str(tmp_path / "effort.csv")}},
            "flows": {"leaving": LEAVING},
            "initial": {"I": 100},
            "outputs": {"ill": "I", "more": "extra"},
            "calibration": {"targets": {"ill": {"data": {1: 37}, "sd": 5}}},
        }
        return tbcompile.load(spec | {key: spec.get(key, {}) | own for key, own in sections.items()})

    return load


@pytest.mark.parametrize("engine", ["ode", "stochastic"])
@pytest.mark.parametrize(
    ("edit", "entry"),
    [
        ({"flows": {"leaving": LEAVING | {"rate": "2 * cure * effort"}}}, "flows.leaving"),
        ({"flows": {"death": {"from": "I", "rate": 0.1}}}, "flows.death"),
        ({"effort": 2}, "series.effort"),
        ({"initial": {"I": 200}}, "initial.I"),
        ({"time": {"start": -1}}, "time.start"),
        ({"outputs": {"ill": "I / 2"}}, "outputs.ill"),
        ({"time": {"end": 5}, "outputs": {"more": "2 * extra", "new": "I"}}, None),
        (
            {"economics": {"effects": {"years": "I"}}, "outputs": {"ill": {"value": "I", "label": "Ill"}}},
            None,
        ),
    ],
)
def test_an_edit_that_reaches_the_targets_warns(load, engine, edit, entry):
    fit = load().calibrate(engine=engine, **SEARCH)
    _, found = warned(lambda: load(**edit).check(draws=fit))
    assert [(warning.code, entry in warning.message) for warning in found] == [("W306", True)] * bool(entry)


def test_an_edit_that_leaves_the_fitted_values_as_they_were_is_quiet(load):
    fit = load().calibrate(**SEARCH)
    grown = load(flows={"leaving": LEAVING | {"rate": "cure * effort + extra"}})
    assert codes(lambda: grown.run(draws=fit)) == []
