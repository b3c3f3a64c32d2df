"""A case-control study: a hook that lists people at random, and their exact ages in the history."""

import numpy as np
import pytest

import tbcompile
from monte_carlo import assert_mean

STUDY = {
    "time": {"end": 12, "unit": "month"},
    "strata": {"age": {"bands": [0, 15]}},
    "compartments": ["S", "I", "T", "D"],
    "parameters": {"controls": 4},
    "agents": {"traits": {"first_age": "age"}},
    "flows": {"diagnosis": {"from": "I", "to": "T", "after": 6}, "death": {"from": "D", "after": 1}},
    "initial": {"S[0]": 30, "I[15]": 11, "D[15]": 50},
    "interventions": {
        "recruit": {
            "trigger": "diagnosis",
            "select": {"among": "everyone", "at_most": "controls"},
            "steps": {"asked": {"then": "healthy"}, "healthy": {"from": "S"}},
        }
    },
    "scenarios": {"baseline": {"interventions": ["recruit"]}},
    "outputs": {"n": "cumulative(sum(asked))", "well": "cumulative(sum(healthy))"},
}


@pytest.fixture(scope="module")
def study():
    return tbcompile.load(STUDY)


@pytest.mark.parametrize(("controls", "listed"), [(4, 4), (1000, 40)])
def test_a_hook_lists_living_others_at_random(study, controls, listed):
    result = study.run(seed=1, replicates=100, parameters={"controls": controls})
    assert result["n"].values[:, -1] == pytest.approx(11 * listed)
    assert_mean(result["well"].values[:, -1:], 11 * listed * 30 / 40)


def test_a_history_has_exact_ages_in_years(study):
    events = study.history(seed=1)
    assert len(events) > 100
    np.testing.assert_allclose(events["exact_age"], events["first_age"] + events["time"] / 12)
