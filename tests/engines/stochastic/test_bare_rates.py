"""A rate, count, share or decay that is just the name of a compartment or of an integral."""

import warnings

import pytest

import tbcompile
from monte_carlo import assert_mean

SPEC = {
    "time": {"end": 1},
    "compartments": ["Y", "Z", "W", "X", "One"],
    "let": {"clock": "cumulative(2)"},
    "flows": {
        "entry": {"to": "Y", "count": "X"},
        "exit": {"from": "Z", "to": {"Y": "One", "W": "rest"}, "rate": "X"},
        "ageing_out": {"from": "W", "rate": "clock"},
    },
    "initial": {"X": 3, "One": 1, "Z": 100, "W": 100},
    "outputs": {"fading": "cumulative(5, decay=X)"},
}


@pytest.mark.parametrize(("engine", "step"), [("stochastic", 0), ("stochastic", 0.01), ("agents", 0.01)])
def test_it_has_the_means_of_the_odes(engine, step):
    with warnings.catch_warnings(
        action="ignore", category=tbcompile.RunWarning
    ):  # that X may be meant per head
        model = tbcompile.load(SPEC)
    expected, result = model.run(), model.run(engine=engine, step=step, seed=1, replicates=200)
    for name in ("Y", "Z", "W", "fading"):
        assert_mean(result[name], expected[name], bias=1e-2, label=name)
