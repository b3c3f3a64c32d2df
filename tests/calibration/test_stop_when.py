"""`calibration.stop_when` rules out the runs that meet it, in fits only."""

import numpy as np
import pytest
from scipy import stats
from support.warned import warned

import tbcompile
from tbcompile import RunError, SpecError

SPEC_KEYS = "Calibration.stop_when"
ANYTHING = {"D": {"likelihood": "range", "low": {1: 0}}}


def deaths(stop_when, **calibration):
    """Of 20 people, each has died by time 1 with the chance `p`."""
    return {
        "time": {"start": 0, "end": 1},
        "compartments": ["S", "D"],
        "parameters": {"p": {"value": 0.9, "prior": "uniform(0, 1)"}},
        "flows": {"death": {"from": "S", "to": "D", "rate": "-log(1 - p)"}},
        "initial": {"S": 20},
        "outputs": {"dead": "D / 20", "total": "cumulative(death)"},
        "calibration": {"stop_when": stop_when, "targets": ANYTHING, **calibration},
    }


@pytest.mark.parametrize("method", ["smc", "metropolis", "search"])
def test_the_runs_that_meet_it_are_ruled_out_and_are_no_failures(method):
    model = tbcompile.load(deaths("dead > 0.42"))
    fit, warnings = warned(lambda: model.calibrate(method, seed=1))
    assert (warnings, fit.tree.attrs["failures"]) == ([], 0)
    assert 0.4 < fit["p"].max() <= 0.42
    assert model.run()["dead"][-1] == pytest.approx(0.9)


@pytest.mark.parametrize(("engine", "replicates"), [("stochastic", 3), ("agents", 1)])
def test_it_rules_out_single_replicates(engine, replicates):
    """Every count from 0 to 20 is as likely, and 9 of them pass."""
    model = tbcompile.load(deaths("dead > 0.42", engine=engine, replicates=replicates))
    fit = model.calibrate(seed=1, chains=2, r_hat=1.02)
    assert fit.tree.attrs["failures"] == 0
    assert fit.tree.attrs["share_of_prior"] == pytest.approx(9 / 21, abs=0.052)  # 3.3 standard errors

    def cdf(p):
        return np.mean([stats.beta(1 + count, 21 - count).cdf(p) for count in range(9)], axis=0)

    assert stats.kstest(fit["p"], cdf).statistic < 1.95 / np.sqrt(400)


def test_a_condition_on_parameters_may_rule_out_the_specs_own_values():
    assert 0.49 < tbcompile.load(deaths("p > 0.5")).calibrate(seed=1)["p"].max() <= 0.5


def test_a_burn_in_may_pass_through_it():
    spec = deaths("S > 15") | {"time": {"start": 0, "end": 1, "burn_in": 1}}
    assert 0.25 <= tbcompile.load(spec).calibrate(seed=1)["p"].min() < 0.26


def test_a_condition_that_every_run_meets_is_named():
    with pytest.raises(RunError, match=r"calibration.stop_when: the run was given up at time 0"):
        tbcompile.load(deaths("dead > -1")).calibrate(seed=1, samples=20)


@pytest.mark.parametrize(
    ("condition", "message"),
    [("dead", "not a condition"), ("ded > 1", "dead"), ("total > 1", "cumulative"), ("D >", "E201")],
)
def test_a_faulty_condition_is_refused_on_loading(condition, message):
    with pytest.raises(SpecError, match=rf"(?s)(?=.*stop_when).*{message}"):
        tbcompile.load(deaths(condition))
