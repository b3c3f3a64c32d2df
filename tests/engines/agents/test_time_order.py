"""What people do to each other happens on the state of that instant, whatever the step."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import tbcompile
from monte_carlo import assert_mean
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings

STEPS = [1 / 4, 1 / 12, 1 / 52]
# Each group of compartments is its own case.
APART = {
    "time": {"end": 2},
    "strata": {"place": {"levels": ["out", "jail"], "only": ["Free", "Held"]}},
    "compartments": [
        "Ill",
        "Known",
        "Lost",
        "Begun",
        "Asking",
        "Bed",
        "Trying",
        "Ward",
        "Free",
        "Held",
        "Fresh",
        "Done",
    ],
    "flows": {
        "diagnosis": {"from": "Ill", "to": "Known", "rate": 3},
        "begin": {"from": "Known", "to": "Begun", "after": 0.01},
        "enter": {"from": "Trying", "to": "Ward", "rate": "20 * (Ward < 7)"},
        "discharge": {"from": "Ward", "to": "Trying", "rate": 5},
        "arrest": {"from": ["Free[out]", "Held[out]"], "to": "same[jail]", "rate": 0.5},
        "release": {"from": "Free", "to": "Free[out]", "after": "where(place == jail, 0.3, 1e9)"},
        "parole": {"from": "Held[jail]", "to": "Held[out]", "after": 0.3},
        "birth": {"to": "Fresh", "count": 100},
        "check": {"from": "Fresh", "to": "Fresh", "rate": 0},
        "therapy": {"from": "Fresh", "to": "Done", "rate": "time_since(check) < 1"},
    },
    "initial": {
        "Ill": 2000,
        "Asking": 300,
        "Trying": 200,
        "Free[out]": 1000,
        "Held[out]": 1000,
        "Fresh": 100,
    },
    "interventions": {
        "follow": {
            "trigger": "diagnosis",
            "steps": {"lost": {"from": "Known", "probability": 0.2, "to": "Lost"}},
        },
        "call": {"start": 0.1, "move": {"from": "Asking", "to": "Asking", "share": 1}},
        "admit": {
            "trigger": "call",
            "steps": {"bed": {"from": "Asking", "probability": "Bed < 50", "to": "Bed"}},
        },
        "gate": {"trigger": "arrest", "where": "jail", "steps": {"xray": {}}},
    },
    "scenarios": {"baseline": {"interventions": ["follow", "call", "admit", "gate"]}},
    "outputs": {
        "share_lost": "cumulative(lost) / cumulative(diagnosis)",
        "unscreened": "cumulative(sum(arrest) - sum(xray))",
        "days_known": "cumulative(Known) / cumulative(begin)",
        "beds_by_year": "period(bed)",
    },
}
HOMES = {
    "time": {"end": 2},
    "compartments": ["S", "E", "I", "R"],
    "parameters": {
        "outside": 0.3,
        "home_rate": 3,
        "air_rate": 0,
        "leaving": 0,
        "fading": 0,
        "first": 0,
        "finding": 2,
    },
    "agents": {"groups": {"household": {"size": 3}}},
    "transmission": {
        "home": {
            "within": "household",
            "pairwise": True,
            "contacts": "home_rate",
            "infectiousness": {"I": 1},
        },
        "air": {
            "within": "everyone",
            "contacts": "air_rate",
            "infectiousness": {"I": "exp(-fading * time_since(onset))"},
        },
    },
    "flows": {
        "infection": {"from": "S", "to": "E", "rate": "outside + home + air"},
        "onset": {"from": "E", "to": "I", "rate": "4 * (outside > 0)"},
        "diagnosis": {"from": "I", "to": "R", "rate": "finding"},
        "transfer": {"from": "R", "after": "where(leaving, 0.003, 1e9)", "replaced_by": "newcomer"},
        "newcomer": {"to": "S"},
    },
    "initial": {"I": "first", "S": "3000 - first"},
    "interventions": {
        "trace": {
            "trigger": "diagnosis",
            "select": "household",
            "steps": {
                "listed": {"then": "treated"},
                "treated": {"from": ["E", "I"], "probability": 0.8, "to": "R"},
            },
        },
        "sweep": {"start": 1, "steps": {"cured": {"from": "I", "to": "R"}}},
    },
    "scenarios": {"tracing": {"interventions": ["trace"]}, "sweeping": {"interventions": ["sweep"]}},
    "outputs": {"each": "cumulative(listed) / cumulative(trace)", "late": "cumulative((t >= 1) * infection)"},
}


@pytest.fixture(scope="module")
def homes():
    return tbcompile.load(HOMES)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.filterwarnings("error")
def test_hooks_limits_and_durations_act_at_their_own_instant(step):
    result = tbcompile.load(APART).run(step=step, seed=1, replicates=20)
    end = result.isel(time=-1)
    assert_mean(end["share_lost"].values[:, None], 0.2)
    np.testing.assert_allclose(end["days_known"], 0.01, rtol=2e-3)
    assert (end["Bed"] == 50).all()
    assert (result["beds_by_year"] == [50, 0, 0]).all()
    assert result["Ward"].max() == 7
    assert_mean(end["Free"].sel(place="jail").values[:, None], 1000 * 0.3 / 2.3)
    assert_mean(end["Held"].sel(place="jail").values[:, None], 1000 * 0.3 / 2.3)
    np.testing.assert_allclose(end["unscreened"], 0, atol=1e-9)
    assert (end["Done"] == 0).all()


def household_chain():
    """The expected people in each compartment after two years, from a household of three's Markov chain."""
    states = list(itertools.product("SEIR", repeat=3))
    rates = np.zeros((64, 64))
    for row, state in enumerate(states):
        for at, own in enumerate(state):
            rate = {"S": 0.3 + 3 * state.count("I"), "E": 4, "I": 2, "R": 0}[own]
            traced = [
                {other: 0.2, "R": 0.8} if own == "I" and other in "EI" else {other: 1} for other in state
            ]
            traced[at] = {"EIRR"["SEIR".index(own)]: 1}
            for after in itertools.product(*traced):
                rates[row, states.index(after)] += rate * np.prod(
                    [by[x] for by, x in zip(traced, after, strict=True)]
                )
    chances = expm(2 * (rates - np.diag(rates.sum(axis=1))))[0]
    return {name: 1000 * chances @ [state.count(name) for state in states] for name in "SEIR"}


@pytest.mark.parametrize("step", STEPS)
def test_tracing_matches_the_households_markov_chain(homes, step):
    end = homes.run("tracing", step=step, seed=1, replicates=60).isel(time=-1)
    for name, expected in household_chain().items():
        assert_mean(end[name].values[:, None], expected, label=name)


@pytest.mark.parametrize("step", STEPS)
def test_an_investigation_outlasts_its_index_case(homes, step):
    assert homes.run("tracing", parameters={"leaving": 1}, step=step, seed=1)["each"][0, -1] == pytest.approx(
        2
    )


@pytest.mark.parametrize("step", STEPS)
def test_infectiousness_ends_and_fades_within_a_step(homes, step):
    only_air = {"outside": 0, "home_rate": 0, "finding": 0, "first": 100, "air_rate": 5}
    swept = homes.run("sweeping", parameters=only_air, step=step, seed=1).isel(time=-1)
    assert (swept["late"].item(), swept["I"].item()) == (0, 0) and swept["E"] > 300
    fading = homes.run(
        parameters=only_air | {"fading": 50, "air_rate": 100}, step=step, seed=1, replicates=40
    )
    assert_mean(fading["S"].values[:, -1:], 2900 * np.exp(-100 * 2 / 3000))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.filterwarnings("ignore:the step")
def test_people_who_join_a_count_can_leave_it_in_the_same_step(step):
    flows = {
        "finish": {"from": "T", "to": "R", "after": "uniform(0, 1)"},
        "relapse": {"from": "R", "rate": 2},
    }
    spec = {"time": {"end": 1}, "compartments": ["T", "R"], "flows": flows, "initial": {"T": 10_000}}
    result = tbcompile.load(spec | {"agents": {"as_counts": ["R"]}}).run(step=step, seed=1, replicates=20)
    assert_mean(result["R"].values[:, -1:], 5000 * (1 - np.exp(-2)))


@pytest.mark.parametrize(
    ("file", "scenario"),
    [
        ("tools/seeds/individuals.yaml", "traced"),
        ("tools/seeds/town.yaml", None),
        ("examples/prison.yaml", "screening"),
        ("examples/cluster_trial.yaml", "trial"),
        ("specs/starter.yaml", None),
    ],
)
def test_a_restored_run_gives_the_unbroken_runs_bits(repository, file, scenario):
    runner = Runner(tbcompile.load(repository / file)._program, Settings(scenario, engine="agents", seed=1))
    runner.prepare(2)
    plan, streams = runner.plan, np.array([[0, 0], [0, 1]])

    def start():
        rows = np.full((2, len(plan.rows), len(plan.columns)), np.nan)
        return runner.start(np.empty((1, 0)), streams, rows, np.zeros(1, np.int32), 2)

    unbroken, batch = start(), start()
    runner.engine.advance(unbroken, plan.last_row)
    for share in (0.13, 0.5, 0.52, 0.9):
        runner.engine.advance(
            batch, plan.last_row, pause=plan.span.start + share * (plan.last_row - plan.span.start)
        )
        state = batch.state()
        runner.engine.advance(batch, plan.last_row)  # going on must not spoil the state that was taken
        batch = start()
        batch.restore(state)
    runner.engine.advance(batch, plan.last_row)
    assert not unbroken.outcomes.any()
    np.testing.assert_array_equal(batch.rows, unbroken.rows)
    np.testing.assert_equal(batch.statistics, unbroken.statistics)
