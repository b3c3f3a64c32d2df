"""Populations that a fixed number of migrants would empty, or fill for ever, start at their stable mix."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import fsolve

import tbcompile
from tbcompile import RunError

SIS = {
    "time": {"end": 1, "burn_in": "equilibrium"},
    "compartments": ["S", "I", {"Dead": {"counted": False}}],
    "parameters": {"fertility": 0.02, "migrants": -10, "newborn": 0, "treated": 0},
    "flows": {
        "birth": {"to": "S", "count": "fertility * sum(all) + newborn"},
        "death": {"from": "all", "to": "Dead", "rate": 0.02},
        "infection": {"from": "S", "to": "I", "rate": "2 * sum(I) / sum(all)"},
        "cure": {"from": "I", "to": "S", "rate": 1},
        "treatment": {"from": "I", "to": "S", "count": "treated"},
        "migration": {"from": "all", "to": "S", "net": "migrants"},
    },
    "initial": {"S": 9900, "I": 100},
}
DRAWS = {"fertility": np.repeat([0.01, 0.02, 0.0205, 0.03], 2), "migrants": np.tile([-10.0, 10.0], 4)}


def test_each_draw_has_its_closed_form_and_the_bits_of_a_run_alone():
    model = tbcompile.load(SIS)
    run = model.run(draws=DRAWS, times=0).isel(time=0)
    people = np.where(np.arange(8) == 1, 1e3, 1e4)  # that one has a size of its own: 10 / (0.02 - 0.01)
    entering = np.where(np.arange(8) == 1, 0.02, DRAWS["fertility"] + DRAWS["migrants"].clip(0) / 1e4)
    np.testing.assert_allclose(run.S + run.I, people, 1e-8)
    np.testing.assert_allclose(run.I, people * (1 - entering) / 2, 1e-7)
    for draw in (0, 2, 3):
        alone = model.run(parameters={name: values[draw] for name, values in DRAWS.items()}, times=0)
        assert alone.I.item() == run.I[draw].item()


def test_a_count_that_drains_a_population_with_a_size_of_its_own_still_fails():
    """It would settle at 500 people, too few for 1,000 treatments a year."""
    given = {"fertility": 0, "newborn": 20, "treated": 1000}
    spec = SIS | {"initial": {"S": 5000, "I": 5000}}
    with pytest.raises(RunError, match=r"in the burn-in|no equilibrium"):
        tbcompile.load(spec).run(parameters=given)


@pytest.mark.parametrize("migrants", [-10, 10])
def test_r0_has_its_disease_free_equilibrium(migrants):
    model = tbcompile.load(
        SIS
        | {"flows": {k: v for k, v in SIS["flows"].items() if k != "treatment"}}
        | {"parameters": {"fertility": 0.02, "migrants": migrants, "newborn": 0}}
    )
    numbers = model.reproduction_numbers(equilibrium=True)
    assert pytest.approx(2 / (1.02 + max(-migrants, 0) / 1e4)) == numbers.R0
    assert numbers.attrs["susceptible"] == ["S"]


def test_with_ages_it_is_the_mix_that_stays_as_the_total_changes():
    flows = {name: SIS["flows"][name] for name in ("death", "infection", "cure")}
    flows["birth"] = {"to": "S[0]", "count": "fertility * sum(all)"}
    flows["migration"] = {"from": "all", "to": "S", "net": "migrants * mix"}
    parameters = {"fertility": 0.02, "migrants": -10, "mix": {0: 0.3, 15: 0.7}}
    spec = SIS | {"strata": {"age": {"bands": [0, 15]}}, "parameters": parameters, "flows": flows}
    run = tbcompile.load(spec | {"initial": {"S": "9900 * mix", "I": "100 * mix"}}).run(draws=DRAWS, times=0)

    def imbalance(state, fertility, migrants):
        people = state.reshape(2, 2)
        net, moved = migrants * np.array([0.3, 0.7]), 2e-4 * people[1].sum() * people[0] - people[1]
        change = np.outer([-1, 1], moved) + np.outer(people[:, 0], [-1, 1]) / 15
        change -= people * (0.02 + (-net).clip(0) / people.sum(axis=0))
        change[0] += net.clip(0) + np.array([1e4 * fertility, 0])
        return (change - people * change.sum() / 1e4).ravel() + people.sum() - 1e4

    for draw in (0, 2, 3, 4, 5):
        values = (DRAWS["fertility"][draw], DRAWS["migrants"][draw])
        expected = fsolve(imbalance, [1e3, 4e3, 1e3, 4e3], values, xtol=1e-12)
        np.testing.assert_allclose(np.ravel([run.S[draw], run.I[draw]]), expected, 1e-7)


def test_with_yearly_ageing_it_is_the_mix_that_each_year_returns_to():
    spec = {
        "time": {"end": 1, "burn_in": "equilibrium"},
        "strata": {"age": {"bands": [0, 1, 11], "ageing": "yearly"}},
        "compartments": ["S"],
        "parameters": {"fertility": 0.02, "migrants": -10},
        "flows": {
            "birth": {"to": "S[0]", "count": "fertility * sum(all)"},
            "death": {"from": "all", "rate": 0.02},
            "migration": {"to": "S[11]", "net": "migrants"},
        },
        "initial": {"S[11]": 1e4},
    }
    model, older = tbcompile.load(spec), np.array([[0, 0, 0], [1, 0.9, 0], [0, 0.1, 1]])
    run = model.run(draws=DRAWS, times=0).S[:, 0]
    for draw, (fertility, migrants) in enumerate(zip(*DRAWS.values(), strict=True)):
        rates = np.diag([-0.02, -0.02, -0.02, 0])  # the last state is a constant 1
        rates[0, :3] += fertility
        rates[2, 3] = migrants
        year, people = older @ expm(rates)[:3], np.array([0, 0, 1e4])
        for _ in range(4000):
            people = year @ np.append(people, 1)
            people *= 1 if draw == 1 else 1e4 / people.sum()
        np.testing.assert_allclose(run[draw], people, 1e-6, 1e-9)
    alone = model.run(parameters={"fertility": 0.03, "migrants": 10}, times=0)
    np.testing.assert_array_equal(alone.S[0], run[7])
    with pytest.raises(RunError, match="no equilibrium"):  # it creeps up to a size of its own, so is not held
        model.run(parameters={"fertility": 0.0199, "migrants": 100})
