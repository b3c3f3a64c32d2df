"""Ages, traits, histories and durations against closed forms. Each group of compartments is its own case."""

import numpy as np
import pytest
from scipy import integrate, stats

import tbcompile
from monte_carlo import assert_mean

PEOPLE = 2000
YEARS = np.arange(9.0)
STARTS = ["Frail", "Sorted", "Early", "Waiting", "Fixed", "Drawn", "Cycling", "Recalled", "Veteran"]
HISTORIES = {
    "time": {"end": 8},
    "compartments": [*STARTS, "Infected", "High", "Low", "Done", "Counted", "Returned"],
    "parameters": {"v": 2, "course": 2.5},
    "agents": {
        "as_counts": ["Counted"],
        "traits": {"frailty": "gamma(mean=1, variance=v)", "rank": "uniform(0, 1)", "twice": "2 * rank"},
        "time_since": {"infection": {"Veteran": "uniform(0, 4)"}},
    },
    "flows": {
        "failing": {"from": "Frail", "rate": "0.4 * frailty"},
        "sorting": {"from": "Sorted", "to": {"High": "rank", "Low": "rest"}, "after": 0.5},
        "leaving": {"from": "High", "rate": "twice > 1"},
        "clearing": {"from": "Early", "rate": "0.1 * time_since(infection) * (time_since(infection) < 100)"},
        "infection": {"from": "Waiting", "to": "Infected", "rate": 0.5},
        "progression": {"from": ["Infected", "Veteran"], "rate": "2 * exp(-time_since(infection))"},
        "completion": {"from": "Fixed", "to": "Done", "after": "course"},
        "default": {"from": "Fixed", "rate": 0.2},
        "ending": {"from": "Drawn", "after": "gamma(shape=3, scale=1)"},
        "cycle": {"from": "Cycling", "to": "Cycling", "after": 0.03},
        "forgetting": {"from": "Recalled", "to": "Counted", "rate": "where(rank < 0.5, 5, 0)"},
        "returning": {"from": "Counted", "to": "Returned", "rate": 5},
        "lapsing": {"from": "Returned", "rate": "where(rank < 0.5, 5, 0)"},
    },
    "initial": dict.fromkeys(STARTS, PEOPLE),
    "outputs": {"cycles": "cumulative(cycle)", "failing_now": "failing"},
}
AGES = {
    "time": {"end": 96, "unit": "month", "report_every": 12},
    "strata": {"age": {"bands": [0, 2, 5], "max": 30}},
    "compartments": ["Cohort", "Born", "Mortal", "Banded", "Seated"],
    "age_functions": {"mortality": {"value": "0.02 * exp(0.3 * age)", "per": "year"}},
    "agents": {"as_counts": ["Banded"]},
    "flows": {
        "birth": {"to": "Born[0]", "count": 500, "per": "year"},
        "death": {"from": "Mortal", "rate": "mortality"},
        "old_age": {"from": "Seated", "after": "12 * (4 - age)", "replaced_by": "newcomer"},
        "newcomer": {"to": "Seated[0]"},
    },
    "initial": {f"{name}[0]": PEOPLE for name in ("Cohort", "Mortal", "Banded", "Seated")},
    "outputs": {"replaced": "cumulative(sum(newcomer))"},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(HISTORIES)


@pytest.fixture(scope="module", params=[0.1, 0.02])
def shares(model, request):
    return model.run(step=request.param, seed=1, replicates=30) / PEOPLE


@pytest.fixture(scope="module")
def by_age():
    return tbcompile.load(AGES).run(step=1, seed=1, replicates=30) / PEOPLE


def mean_over(function, low, high):
    return integrate.quad_vec(function, low, high)[0] / (high - low)


def test_the_frail_leave_first(shares):
    assert_mean(shares["Frail"], (1 + 2 * 0.4 * YEARS) ** -0.5)
    assert_mean(shares["failing_now"], 0.4 * (1 + 2 * 0.4 * YEARS) ** -1.5)


def test_a_trait_follows_its_parameters(model):
    result = model.run(draws={"v": [0.25, 4]}, seed=1, replicates=20, outputs=["Frail"]) / PEOPLE
    for draw, variance in enumerate([0.25, 4]):
        assert_mean(result["Frail"][draw], (1 + variance * 0.4 * YEARS) ** (-1 / variance))


def test_a_trait_is_kept_for_life_and_seen_by_shares_and_other_traits(shares):
    assert_mean(shares["Low"][:, 1:], 0.5)
    assert_mean(shares["High"][:, 1:], 1 / 8 + 3 / 8 * np.exp(0.5 - YEARS[1:]))


def test_traits_are_drawn_afresh_after_a_stay_among_counts(shares):
    assert_mean(shares["Returned"][:, -1], 0.25)


def test_a_hazard_falls_with_the_time_since_a_flow(shares):
    def survivors(t):
        return integrate.quad(lambda s: 0.5 * np.exp(-0.5 * (t - s) - 2 * (1 - np.exp(-s))), 0, t)[0]

    assert_mean(shares["Infected"], [survivors(t) for t in YEARS])


def test_a_history_from_before_the_start(shares):
    assert_mean(shares["Veteran"], mean_over(lambda s: np.exp(-2 * np.exp(-s) * (1 - np.exp(-YEARS))), 0, 4))
    assert (shares["Early"] == 1).all()


def test_a_fixed_duration_competes_with_a_rate(shares):
    assert_mean(shares["Fixed"], np.exp(-0.2 * YEARS) * (YEARS < 2.5))
    assert_mean(shares["Done"], np.exp(-0.5) * (YEARS > 2.5))


def test_a_drawn_duration(shares):
    assert_mean(shares["Drawn"], stats.gamma(3).sf(YEARS))


def test_durations_shorter_than_a_step_add_up_exactly(shares):
    np.testing.assert_allclose(shares["cycles"].sel(time=[1, 2, 8]) - [33, 66, 266], 0, atol=1e-9)


def test_agents_age_exactly_and_counts_by_bands(by_age):
    under_2, under_5 = (np.clip((limit - YEARS) / 2, 0, 1) for limit in (2, 5))
    assert_mean(by_age["Cohort"], np.transpose([under_2, under_5 - under_2, 1 - under_5]))
    assert_mean(by_age["Banded"].sel(age=0), np.exp(-YEARS / 2))


def test_newborns_start_at_age_zero(by_age):
    years_in_band = np.clip(YEARS[:, None] - [0, 2, 5], 0, [2, 3, 99])
    assert_mean(by_age["Born"], 500 / PEOPLE * years_in_band)


def test_a_hazard_follows_the_exact_age(by_age):
    expected = mean_over(lambda age: np.exp(-0.02 / 0.3 * np.exp(0.3 * age) * np.expm1(0.3 * YEARS)), 0, 2)
    assert_mean(by_age["Mortal"].sum("age"), expected)


def test_leavers_are_replaced_at_once(by_age):
    np.testing.assert_allclose(by_age["Seated"].sum("age"), 1)
    assert_mean(by_age["replaced"], [0, 0, 0, 0.5, 1, 1, 1, 1.5, 2])


@pytest.mark.parametrize("engine", ["ode", "stochastic"])
def test_other_engines_refuse_each_personal_flow_by_name(model, engine):
    assert model.engines == ("agents",)
    with pytest.raises(tbcompile.SpecError) as caught:
        model.run(engine=engine)
    assert {found.code for found in caught.value.diagnostics} == {"E402"}
    for flow in ("failing", "sorting", "progression", "completion", "ending"):
        assert f"flows.{flow}" in str(caught.value)


@pytest.mark.parametrize(
    ("agents", "flow"),
    [
        ({"as_counts": ["Y"]}, {"rate": 1}),
        ({"as_counts": ["X"]}, {"after": 1}),
        ({"as_counts": ["X"]}, {"rate": "exp(-time_since(out))"}),
        ({"as_counts": ["X"], "traits": {"u": "uniform(0, 1)"}}, {"rate": "u"}),
        ({"time_since": {"out": {"X": 1}}}, {"rate": 1}),
        ({"step": -1}, {"rate": 1}),
        ({}, {"rate": "uniform(0, 1)"}),
        ({}, {"rate": 1, "after": 1}),
        ({}, {"rate": "age"}),
    ],
    ids=str,
)
def test_what_could_not_act_is_refused(agents, flow):
    spec = {
        "time": {"end": 1},
        "compartments": ["X"],
        "agents": agents,
        "flows": {"out": {"from": "X", **flow}},
    }
    with pytest.raises(tbcompile.SpecError):
        tbcompile.load(spec).check(engine="agents")


@pytest.mark.parametrize(("parameters", "words"), [({"course": -1}, "duration"), ({"v": -1}, "trait")])
def test_a_bad_personal_value_stops_the_run(model, parameters, words):
    with pytest.raises((tbcompile.RunError, tbcompile.SpecError), match=words):
        model.run(parameters=parameters, seed=1)
