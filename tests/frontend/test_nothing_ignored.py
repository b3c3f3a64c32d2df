"""What a spec says either changes the result or is refused: no pulse is stepped over, no entry dropped."""

import math

import pytest

import tbcompile

PULSES = {
    "window": ("where(t > 2000 and t < 2000.01, 50, 0)", 0.5),
    "distance": ("50 * (abs(t - 1900) < 0.005)", 0.5),
    "bell": ("50 * exp(-((t - 1950) / 0.01) ^ 2)", 0.5 * math.sqrt(math.pi)),
    "smooth_window": ("(tanh(20 * (t - 2020)) - tanh(20 * (t - 2021))) / 2", 1),
    "season": (f"0.5 * (sin({math.tau} * t) > 0.999)", 0.5 * 250 * math.acos(0.999) / math.pi),
}
BASE = {
    "time": {"end": 10},
    "strata": {"place": ["town", "farm"]},
    "compartments": ["X", "Y"],
    "parameters": {"k": {"town": 0.1, "farm": 0.2}, "n": 5},
    "flows": {"out": {"from": "X", "to": "Y", "rate": "k"}},
    "initial": {"X[town]": "n"},
}
MOVE = {"start": 5, "move": {"from": "X", "share": 0.5}}


def hooked(hook):
    return {"interventions": {"hook": hook}, "scenarios": {"acting": {"interventions": ["hook"]}}}


@pytest.mark.parametrize("name", PULSES)
def test_a_brief_pulse_written_in_t_is_not_stepped_over(name):
    rate, exposure = PULSES[name]
    flows = {"out": {"from": "X", "to": "Y", "rate": rate}}
    spec = {
        "time": {"start": 1800, "end": 2050},
        "compartments": ["X", "Y"],
        "flows": flows,
        "initial": {"X": 1},
    }
    # The season's 500 jumps are found by error control alone; missing one of its pulses would cost 0.7%.
    tolerance = 1e-3 if name == "season" else 1e-5
    left = tbcompile.load(spec).run(times=[2050])["X"].item()
    assert left == pytest.approx(math.exp(-exposure), rel=tolerance)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(hooked({"start": 2, "set": {"n": 9}}), id="a hook on an initial value"),
        pytest.param(
            hooked({"start": 2, "set": {"n": 0}}) | {"economics": {"discount": "n / 100", "costs": {"c": 1}}},
            id="a hook on the discount rate",
        ),
        pytest.param(
            hooked(MOVE) | {"flows": {"refill": {"to": "Y", "count": "hook"}}}, id="a move as a count"
        ),
        pytest.param(hooked(MOVE) | {"outputs": {"y": "cumulative(hook ^ 2)"}}, id="a move squared"),
        pytest.param({"economics": {"costs": {"once": "1000 * (t == 5)"}}}, id="a cost at an instant"),
        pytest.param(
            {"strata": {"place": ["town", "farm"], "kind": ["source", "value"]}}, id="keys as levels"
        ),
    ],
)
def test_an_entry_that_would_be_ignored_is_refused(change):
    tbcompile.load(BASE)
    with pytest.raises(tbcompile.SpecError):
        tbcompile.load(BASE | change)


@pytest.mark.parametrize(("option", "value"), [("parameters", 1), ("draws", [1])])
def test_two_values_for_one_level_are_refused(option, value):
    with pytest.raises(tbcompile.SpecError, match="town"):
        tbcompile.load(BASE).check(**{option: {"k[town]": value, "k[place.town]": value}})
