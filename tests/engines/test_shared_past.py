"""Scenarios start from one another's state only where that changes no bit of their results."""

import os
import random

import numpy as np
import pytest

import tbcompile
from random_specs import random_spec
from tbcompile.engines.settings import Settings
from tbcompile.jobs import Ensemble, Job

SPEC = {
    "time": {"start": 2000, "end": 2030},
    "compartments": ["S", "I"],
    "parameters": {"k": 1, "early": 0.1, "begins": 2010, "price": 1, "seed": 10, "share": 0.5, "boost": 1},
    "series": {
        "cover": {"points": {2000: 0.1, 2005: 0.2, 2015: 0.3, 2025: "0.3 * boost"}},
        "late": {"points": {1990: 0, 2008: 0, 2018: 0, 2019: 1}},
    },
    "let": {"ramp": "min(max((t - 2012) / 5, 0), 1)"},
    "flows": {
        "onset": {
            "from": "S",
            "to": "I",
            "rate": "early * cover + k * late / 10 + where(t < 2021, 0, price)",
        },
        "cure": {"from": "I", "to": "S", "rate": "1 + (share - 0.5) * ramp"},
    },
    "initial": {"S": 1000, "I": "seed"},
    "interventions": {
        "rounds": {"start": "begins", "every": 3, "duration": 1, "ramp": 0.2, "multiply": {"early": 0.5}},
        "sweep": {"start": 2016, "move": {"from": "I", "to": "S", "share": 0.5}},
        "at_once": {"move": {"from": "I", "to": "S", "share": 0.5}},
    },
    "outputs": {"cases": "cumulative(onset)"},
}
OTHER_FUTURE = {"points": {2000: 0.1, 2005: 0.2, 2015: 0.3, 2020: 0.9}}
SCENARIOS = {  # and the time at which each leaves the baseline
    "rounds": ({"interventions": ["rounds"]}, 2010),
    "sweep": ({"interventions": ["sweep"]}, 2016),
    "at_once": ({"interventions": ["at_once"]}, None),
    "series": ({"series": {"cover": OTHER_FUTURE}}, 2015),
    "point": ({"parameters": {"boost": 2}}, 2015),
    "times_series": ({"parameters": {"k": "2 * k"}}, 2018),
    "times_ramp": ({"parameters": {"share": 0.9}}, 2012),
    "behind_where": ({"parameters": {"price": 2}}, 2021),
    "rate": ({"parameters": {"early": 0.2}}, None),
    "initial": ({"parameters": {"seed": 20}}, None),
    "idle": ({"parameters": {"begins": 2011}}, 2030),
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC | {"scenarios": {name: entry for name, (entry, _) in SCENARIOS.items()}})


def branch_times(model, scenarios, draws=None, job=None, **options):
    """When each scenario branches, once its results are found to be those of a run by itself."""
    values = None if draws is None else np.column_stack(list(draws.values()))
    ensemble = Ensemble(model._program, Settings(**options), list(draws or ()), job or Job(), scenarios)
    for runner, together in zip(ensemble.runners, ensemble.solve(values), strict=True):
        alone = runner.solve(values)
        assert together.failures == alone.failures
        for name, expected in alone.outputs.items():
            np.testing.assert_array_equal(
                together.outputs[name], expected, f"{runner.settings.scenario}: {name}"
            )
    return {scenarios[number]: round(time, 6) for number, (_, time) in ensemble._branches.items()}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_branches_when_it_first_differs(model, name):
    assert branch_times(model, ["baseline", name]).get(name) == SCENARIOS[name][1]


@pytest.mark.parametrize("options", [{}, {"engine": "stochastic", "seed": 1, "replicates": 2}])
def test_many_scenarios_with_draws_that_fail_in_some_and_a_checkpoint(model, options, tmp_path):
    draws = {"k": [1, 2, -50, 0.5, 3], "early": [0.1, 0.2, 0.1, -1, 0.3]}
    times = branch_times(model, model.scenarios, draws, Job(checkpoint=tmp_path / "job"), **options)
    assert times.items() >= {"rounds": 2010, "times_series": 2018, "behind_where": 2021}.items()


@pytest.mark.parametrize("options", [{}, {"engine": "stochastic", "seed": 1}])
def test_the_price_of_a_flow_does_not_matter_until_it_begins(options):
    screen = {"from": "S", "to": "same", "rate": "share"}
    spec = {
        "time": SPEC["time"],
        "compartments": ["S", "I"],
        "strata": {"place": ["urban", "rural"]},
        "initial": {"S[urban]": 1000, "S[rural]": 500},
        "interventions": {"find": {"start": 2014, "where": "urban", "flows": {"screen": screen}}},
        "outputs": {"spent": "cumulative((1 + share) * sum(screen))"},
        "parameters": {"share": 0.5, "early": 0.1},
        "flows": {"onset": {"from": "S", "to": "I", "rate": "early"}},
        "scenarios": {
            "few": {"interventions": ["find"]},
            "many": {"interventions": ["find"], "parameters": {"share": 0.9}},
        },
    }
    assert branch_times(tbcompile.load(spec), ["few", "many"], **options) == {"many": 2014}


def test_a_start_that_is_drawn_shares_nothing(model):
    assert branch_times(model, ["baseline", "rounds"], {"begins": [2020, 2001]}) == {}


def test_the_marshall_islands_share_two_centuries():
    model = tbcompile.load("marshall_islands")
    times = branch_times(model, model.scenarios, outputs=["incidence"], times=[2030, 2050], rtol=1e-5)
    assert (times["acf_2y"], times["acf_5y"], times["diabetes_up"]) == (2017, 2021, 2020)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TBCOMPILE_RANDOM_SPECS", 2))))
def test_random_scenarios(seed):
    spec, chooser = random_spec(seed, people=100), random.Random(seed)
    scalars = [name for name, value in spec["parameters"].items() if not isinstance(value, dict)]
    for number in range(6):
        changed = {name: f"0.9 * {name}" for name in chooser.sample(scalars, chooser.choice([0, 0, 1]))}
        hooks = chooser.sample(list(spec["interventions"]), chooser.randrange(3))
        spec["scenarios"][f"s{number}"] = {"interventions": hooks, "parameters": changed}
    model = tbcompile.load(spec)
    for options in ({}, {"engine": "stochastic", "seed": seed}):
        branch_times(model, model.scenarios, **options)
