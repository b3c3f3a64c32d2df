"""What depends on a drawn parameter is read from the formulas, and never from the values that they give."""

import numpy as np
import pytest

import tbcompile

DATA = {1: 3, 2: -3, 3: 3, 4: -3}


def spec(**changes):
    parameters = {
        "s": {"value": 2, "prior": "uniform(0.5, 10)"},
        "k": {"value": 1, "prior": "uniform(0, 10)"},
    }
    return {
        "time": {"end": 4},
        "compartments": ["I"],
        "parameters": parameters | {"floored": "where(s > 1, s, 1)"},
        "initial": {"I": 1},
        "outputs": {"nothing": "0 * I", "shown": "k * I"},
        **changes,
    }


@pytest.mark.parametrize("sd", ["where(s > 1, s, 1)", "floored", "1 + (s > 3.5) * 9 + (s < 2.5) * 9 + 2"])
def test_a_targets_formula_follows_a_fitted_parameter_through_a_condition(sd):
    model = tbcompile.load(spec(calibration={"targets": {"nothing": {"data": DATA, "sd": sd}}}))
    best = model.calibrate("optimise", parameters={"k": 1}, seed=1).best["s"]
    assert best == pytest.approx(3, abs=0.5 if "3.5" in sd else 0.01)  # the root mean square of the data


def test_a_prior_acts_through_a_new_value_that_only_its_tail_changes():
    model = tbcompile.load(spec(scenarios={"capped": {"parameters": {"k": "where(k > 9, k, 1)"}}}))
    result = model.run("capped", draws=50, seed=1, times=[0])
    np.testing.assert_array_equal(result["shown"].values.ravel(), np.where(result["k"] > 9, result["k"], 1))
    assert (result["shown"] > 9).sum() == 5
