"""The ODE engine against exact solutions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

import tbcompile
from random_specs import COMPARTMENTS, random_spec

SIR = {
    "time": {"end": 400, "report_every": 100},
    "compartments": ["S", "I", "R"],
    "parameters": {"beta": 2, "gamma": 1},
    "transmission": {"lambda": {"infectiousness": {"I": 1}, "contacts": "beta"}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "lambda"},
        "recovery": {"from": "I", "to": "R", "rate": "gamma"},
    },
    "initial": {"S": 9990, "I": 10},
}


def decay_spec(unit="year", length=1):
    """Two competing exits. `length` is a year in the model's unit."""
    return {
        "time": {"start": 5 * length, "end": 15 * length, "unit": unit, "report_every": length},
        "compartments": ["X", "Cured"],
        "parameters": {"cure": {"value": 0.3, "per": "year"}, "death": 0.001, "interest": 0.03},
        "flows": {
            "cured": {"from": "X", "to": "Cured", "rate": "cure"},
            "died": {"from": "X", "rate": "death", "per": "day"},
        },
        "initial": {"X": 1000},
        "outputs": {
            "deaths": "cumulative(died)",
            "yearly": "period(cured)",
            "fading": f"cumulative(cured, decay=2 / {length}, initial=7)",
        },
        "economics": {
            "discount": {"rate": "interest", "reference": 4 * length},
            "costs": {"annuity": f"100 / {length}", "treatment": "10 * cured"},
        },
    }


@pytest.mark.parametrize(("unit", "length"), [("year", 1), ("week", 365.25 / 7)])
def test_decay_and_its_trackers_in_any_time_unit(unit, length):
    result = tbcompile.load(decay_spec(unit, length)).run()
    years, cure, death, force = np.arange(11), 0.3, 0.36525, math.log(1.03)
    leaving = cure + death
    left = 1000 * np.exp(-leaving * years)
    expected = {
        "X": left,
        "Cured": cure / leaving * (1000 - left),
        "deaths": death / leaving * (1000 - left),
        "yearly": cure / leaving * left * (1 - math.exp(-leaving)),
        "fading": 7 * np.exp(-2 * years) + cure * (left - 1000 * np.exp(-2 * years)) / (2 - leaving),
        "annuity": 100 / 1.03 * (1 - 1.03**-years) / force,
        "treatment": 10 / 1.03 * cure * (1000 - left * 1.03**-years) / (leaving + force),
    }
    expected["total_cost"] = expected["annuity"] + expected["treatment"]
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, rtol=1e-6, err_msg=name)


def test_the_error_follows_rtol():
    model = tbcompile.load(decay_spec())
    exact = 1000 * np.exp(-0.66525 * np.arange(11))
    errors = [np.abs(model.run(rtol=rtol)["X"] / exact - 1).max() for rtol in (1e-4, 1e-7, 1e-10)]
    assert errors[0] > errors[1] > errors[2]
    assert (np.array(errors) < [1e-3, 1e-6, 1e-9]).all()


def test_a_value_does_not_depend_on_which_times_and_outputs_are_asked_for():
    model = tbcompile.load(decay_spec())
    whole = model.run()
    for name in ("X", "yearly", "fading", "total_cost"):
        part = model.run(times=[15, 7], outputs=[name])
        assert list(part.data_vars) == [name]
        np.testing.assert_allclose(part[name], whole[name].sel(time=[15, 7]), rtol=1e-6)


@pytest.fixture(scope="module")
def sir():
    return tbcompile.load(SIR)


@settings(max_examples=20)
@given(st.floats(0.1, 20), st.floats(0.5, 5))
def test_the_final_size_of_an_epidemic(sir, reproduction_number, gamma):
    result = sir.run(parameters={"beta": reproduction_number * gamma, "gamma": gamma})
    spared = (
        -lambertw(-0.999 * reproduction_number * math.exp(-reproduction_number)).real / reproduction_number
    )
    assert result["S"][-1] == pytest.approx(10_000 * spared, rel=1e-5)


@pytest.mark.parametrize("seed", [4, 5])
def test_a_closed_model_conserves_people(seed):
    spec = random_spec(seed, is_closed=True)
    result = tbcompile.load(spec).run(scenario="everything", rtol=1e-4)
    people = sum(result[name].sum(result[name].dims[1:]) for name in COMPARTMENTS)
    np.testing.assert_allclose(people, people[0].item(), rtol=1e-12)
    assert not np.allclose(result["S"][-1], result["S"][0], rtol=0.01)
