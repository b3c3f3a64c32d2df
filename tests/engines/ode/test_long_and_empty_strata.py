"""Runs that are vectorised along a long stratum, and levels that are left out while they are empty."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tbcompile
from tbcompile.engines.compiled import compiled
from tbcompile.engines.ode import engine

AGES = 27  # no whole number of registers
AGE = np.arange(AGES)
MIXING = np.exp(-abs(AGE[:, None] - 0.7 * AGE) / 9) / 10  # not symmetric
SPEC = {
    "time": {"start": 0, "end": 6},
    "strata": {"cover": ["none", "fresh", "waned", "bought"], "age": {"bands": [f"0:{AGES - 1}"]}},
    "compartments": ["S", "I", "R"],
    "parameters": {
        "beta": 3,
        "opening": 2,
        "uptake": 0.5,
        "sold": 0,
        "taken": 0,
        "years": {"value": {age: age for age in range(AGES)}},
        "risk": {"value": {"none": 1, "fresh": 0.2, "waned": 0.7, "bought": 0.4}},
    },
    "let": {"mixing": "exp(-abs(years - 0.7 * other(years)) / 9) / 10"},
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "beta * mixing"}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "risk * force"},
        "recovery": {"from": "I", "to": "R", "rate": 1},
        "vaccination": {"from": "S[none]", "to": "S[fresh]", "rate": "(t >= opening) * uptake * t"},
        "waning": {"from": "S[fresh]", "to": "S[waned]", "rate": 0.3},
        "removal": {"from": "R[bought]", "count": "taken + 0 * years"},
    },
    "interventions": {"sale": {"at": 4, "move": {"from": "S[none]", "to": "S[bought]", "share": "sold"}}},
    "scenarios": {"market": {"interventions": ["sale"]}},
    "initial": {"S[none]": "1000 + 0 * years", "I[none]": "1 + years"},
    "outputs": {"cases": "cumulative(sum(infection, by=cover))", "padded": "cumulative(sum(infection + 1))"},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


def by_hand(beta, opening, uptake, sold):
    risk, ageing = np.array([1, 0.2, 0.7, 0.4])[:, None], np.append(np.ones(AGES - 1), 0)

    def slope(t, state, is_open):
        people = state[:-4].reshape(3, 4, AGES)
        infected = people[0] * risk * beta * (MIXING @ (people[1].sum(0) / people.sum((0, 1))))
        change = np.array([-infected, infected - people[1], people[1]]) - ageing * people
        change[..., 1:] += people[..., :-1]
        for old, rate in ((0, is_open * uptake * t), (1, 0.3)):
            change[0, old] -= rate * people[0, old]
            change[0, old + 1] += rate * people[0, old]
        return np.append(change, infected.sum(1))

    state = np.zeros(12 * AGES + 4)
    people = state[:-4].reshape(3, 4, AGES)
    people[0, 0], people[1, 0] = 1000, 1 + AGE
    times = sorted({0, min(opening, 6), 4, 6})
    for start, end in pairwise(times):
        if start == 4:
            people[0, 3], people[0, 0] = sold * people[0, 0], (1 - sold) * people[0, 0]
        state[:] = solve_ivp(slope, (start, end), state, args=(start >= opening,), rtol=1e-11, atol=1e-12).y[
            :, -1
        ]
    return state[-4:]


DRAWS = {
    "beta": [3, 4, 2, 3, 5],
    "opening": [1, 9, 5, 9, 0],
    "uptake": [0.5, 1, 0.2, 0, 0],
    "sold": [0.3, 0, 0, 0.5, 0],
}


def test_levels_fill_by_flows_and_by_moves_as_they_do_by_hand(model):
    layout = compiled(model._program).layout
    assert (layout.long_axis, list(layout.occupied)) == ("age", ["cover"])
    found = model.run(scenario="market", draws=DRAWS, times=[6], threads=1).isel(time=0)
    expected = np.array([by_hand(*values) for values in zip(*DRAWS.values(), strict=True)])
    np.testing.assert_allclose(found["cases"], expected, rtol=1e-7)
    np.testing.assert_allclose(found["padded"], expected.sum(1) + 6 * 4 * AGES, rtol=1e-7)


def test_neither_the_width_nor_leaving_levels_out_changes_a_bit(model, monkeypatch):
    usual = model.run(scenario="market", draws=DRAWS, threads=1)
    # In lanes, a level is left out only while it is empty in every draw.
    monkeypatch.setattr(engine.OdeEngine, "_lanes_for", lambda self, runs: engine.lanes_for(runs))
    together = tbcompile.load(SPEC).run(scenario="market", draws=DRAWS, threads=1)
    assert usual.equals(together)


def test_taking_people_from_an_empty_level_is_still_an_error(model):
    with pytest.raises(tbcompile.RunError, match="R"):
        model.run(parameters={"taken": 1})
