"""Interventions at dates, until a condition, by count and at a cost; budgets; extended scenarios."""

import numpy as np
import pytest

import tbcompile
from tbcompile import SpecError

SPEC_KEYS = "Intervention.at Intervention.until Intervention.cost Move.count Scenario.extends"
ENGINES = {"ode": {}, "stochastic": {"seed": 1}, "agents": {"seed": 1}}
close = np.testing.assert_allclose

HOOKS = {
    "rounds": {
        "at": [1, "second", 4],
        "until": "protected >= enough",
        "move": {"from": "S", "to": "V", "count": "doses"},
        "cost": 1000,
    },
    "finding": {
        "start": 1,
        "until": "sum(I) < goal",
        "flows": {"found": {"from": "I", "to": "T", "rate": "speed"}},
    },
    "drives": {"at": [1, 3], "duration": 0.5, "multiply": {"effort": 3, "cure": 2}},
}
SPEC = {
    "time": {"end": 5, "report_every": 0.5},
    "strata": {"place": ["town", "farm"]},
    "compartments": ["S", "V", "I", "T", "R"],
    "parameters": {"second": 2.5, "doses": 300, "enough": 1e9, "goal": 500, "speed": 0.5, "leaving": 0},
    "series": {"effort": {"points": {0: 0.1}}},
    "flows": {"cure": {"from": "R", "rate": "effort"}, "discharge": {"from": "T", "rate": "leaving"}},
    "initial": {"S": {"town": 600, "farm": 200}, "I": {"town": 1500, "farm": 500}, "R[town]": 10_000},
    "interventions": HOOKS,
    "scenarios": {
        **{name: {"interventions": [name]} for name in HOOKS},
        "more": {"extends": "rounds", "parameters": {"doses": 100}},
        "both": {"extends": ["more", "finding"], "parameters": {"doses": "2 * doses"}},
    },
    "outputs": {"protected": "sum(V)", "ill": "sum(I)"},
    "economics": {"discount": 0.1, "costs": {"vaccine": "2 * sum(rounds)"}, "effects": {"illness": "sum(I)"}},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


@pytest.mark.parametrize("engine", ENGINES)
def test_rounds_move_a_count_on_their_dates_and_pay_each_time(model, engine):
    run = model.run(scenario="rounds", engine=engine, **ENGINES[engine]).squeeze()
    close(run.protected, [0, 0, 300, 300, 300, 600, 600, 600, 800, 800, 800])
    close(run.V.sel(time=1), [225, 75])
    factors = 1.1 ** -np.array([1, 2.5, 4])
    close(run.rounds_one_off[-1], 1000 * factors.sum())
    close(run.total_cost[-1], factors @ [1600, 1600, 1400])
    ended = model.run(
        scenario="rounds", parameters={"enough": 500}, engine=engine, **ENGINES[engine]
    ).squeeze()
    close([ended.protected[-1], ended.rounds_one_off[-1]], [600, 1000 * factors[:2].sum()])


@pytest.mark.parametrize("leaving", [0, 1e5])  # the second is stiff
def test_the_end_of_an_intervention_is_located_exactly_for_each_draw(model, leaving):
    goals, given = np.array([1500, 500, 777, 3000, 10]), {"leaving": leaving}
    run = model.run(scenario="finding", draws={"goal": goals}, parameters=given, rtol=1e-9)
    falling = 2000 * np.exp(-0.5 * np.maximum(run.time.values - 1, 0))
    close(run.ill, np.maximum(falling, np.minimum(goals, 2000)[:, np.newaxis]), rtol=1e-7)
    assert (
        model.run(scenario="finding", parameters=given | {"goal": 777}, rtol=1e-9).ill == run.ill[2]
    ).all()


def test_an_intervention_that_has_ended_stays_so_and_fades():
    hook = {"until": "X > 1", "ramp_down": 2, "flows": {"gain": {"to": "X", "count": 2}}}
    spec = {
        "time": {"end": 9},
        "compartments": ["X"],
        "flows": {"loss": {"from": "X", "rate": 1}},
        "interventions": {"help": hook},
        "scenarios": {"help": {"interventions": "help"}},
        "outputs": {"given": "cumulative(gain)"},
    }
    close(tbcompile.load(spec).run(scenario="help").given[-1], 2 * np.log(2) + 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("engine", "step", "least"), [("stochastic", 0, 499), ("stochastic", 0.01, 485), ("agents", 0.01, 485)]
)
def test_random_engines_end_it_at_the_event_or_the_step_that_meets_the_condition(model, engine, step, least):
    run = model.run(scenario="finding", engine=engine, step=step, seed=3, replicates=3)
    assert ((least <= run.ill[:, -1]) & (run.ill[:, -1] < 500)).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_series_and_a_flow_are_multiplied_in_each_window(model, engine):
    run = model.run(scenario="drives", engine=engine, **ENGINES[engine]).squeeze()
    # Among 10,000 people, the standard deviation is under 1.4% of the expected number.
    close(run.R.sum("place")[-1], 1e4 * np.exp(-0.4 - 0.6), rtol=1e-6 if engine == "ode" else 0.05)


def test_a_scenario_extends_others_and_its_values_build_on_theirs(model):
    run = model.run(scenario="both").isel(time=-1)
    close([run.protected, run.ill], [600, 500], rtol=1e-6)
    compared = model.compare(scenarios=["both"]).sel(scenario="both").squeeze()
    close([compared.cost, compared.effect], [run.total_cost, run.illness], rtol=1e-6)
    assert "until sum(I) < goal" in " ".join(str(model.describe(scenario="both")).split())


BUDGET = {
    "time": {"end": 5},
    "compartments": ["I", "T"],
    "let": {"spent": "cumulative(50 * finding)"},
    "flows": {"finding": {"from": "I", "to": "T", "rate": "0.1 * (spent < 500)"}},
    "initial": {"I": 100},
}


@pytest.mark.parametrize(
    "options", [{}, {"engine": "stochastic", "step": 0}, {"engine": "agents", "step": 0.001}]
)
def test_a_rate_reads_what_has_been_spent(options):
    run = tbcompile.load(BUDGET).run(outputs=["T"], **options, **({"seed": 1} if options else {}))
    close(run["T"].squeeze()[-1], 10, rtol=1e-6)


def test_a_budget_by_stratum_and_in_a_burn_in():
    spec = BUDGET | {"strata": {"place": ["a", "b"]}, "initial": {"I": {"a": 100, "b": 20}}}
    with pytest.raises(SpecError, match="strata must be written out"):
        tbcompile.load(spec)
    spec |= {"let": {"spent": "cumulative(sum(50 * finding, by=place))"}}
    close(tbcompile.load(spec).run()["T"][-1], [10, 20 * (1 - np.exp(-0.5))], rtol=1e-6)
    run = tbcompile.load(spec | {"time": {"end": 5, "burn_in": 3}}).run()
    close(run["T"][[0, -1], 0], 100 * (1 - np.exp(-0.3)) + np.array([0, 10]), rtol=1e-6)


@pytest.mark.parametrize(
    ("hook", "problem"),
    [
        ({"at": [2, 1], "cost": 1}, "rising order"),
        ({"at": [-1, 1], "cost": 1}, "before the run starts"),
        ({"at": [1], "start": 1, "cost": 1}, "takes the place of `start`"),
        ({"at": [1, 2], "multiply": {"cure": 2}}, "have no length"),
        ({"at": [1, 2], "duration": 1.5, "multiply": {"cure": 2}}, "runs into the next"),
        ({"until": 2030, "multiply": {"cure": 2}}, "takes a condition"),
        ({"until": "I < 5", "multiply": {"cure": 2}}, "varies by place"),
        ({"set": {"cure": 2}}, "changes only parameters"),
        ({"move": {"from": "S", "to": "V"}}, "either a `share` or a `count`"),
        ({"cost": "S"}, "varies by place"),
    ],
)
def test_what_cannot_be_meant_is_refused(hook, problem):
    with pytest.raises(SpecError, match=problem):
        tbcompile.load(SPEC | {"interventions": HOOKS | {"drives": hook}})


@pytest.mark.parametrize(("parent", "problem"), [("round", "unknown scenario"), ("both", "in a circle")])
def test_a_scenario_extends_only_another(parent, problem):
    with pytest.raises(SpecError, match=problem):
        tbcompile.load(SPEC | {"scenarios": SPEC["scenarios"] | {"more": {"extends": parent}}})
