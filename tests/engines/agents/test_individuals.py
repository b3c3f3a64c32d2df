"""Traits that change, people's own values in outputs, groups, campaigns, capacities and strains."""

import math

import numpy as np
import pytest

import tbcompile
from monte_carlo import assert_mean
from warned import codes, warned

SPEC_KEYS = (
    "Flow.set Move.set Step.set Group.traits Group.keep Agents.capacities Capacity.of Capacity.places "
    "Capacity.queue Transmission.by Agents.step"
)
OWN = {
    "time": {"end": 2},
    "strata": {"age": {"bands": [0, 15, 65]}},
    "compartments": ["I", "S", "V", "L"],
    "age_functions": {"risk": "0.5 * (15 <= age < 25)", "life_left": "max(70 - age, 0)", "young": "age < 5"},
    "agents": {"step": 0.5, "traits": {"tests": 0, "other": 1}},
    "flows": {
        "death": {"from": "I", "rate": "risk"},
        "test": {
            "from": "L",
            "to": "same",
            "rate": "2 * (tests < 1)",
            "set": {"tests": "other", "other": "tests"},
        },
    },
    "initial": {"I[15]": 5000, "S[0]": 3000, "L[15]": 1000},
    "interventions": {
        "jabs": {"start": 0, "move": {"from": "S", "to": "V", "share": "young", "set": {"tests": 5}}}
    },
    "scenarios": {"baseline": {"interventions": ["jabs"]}},
    "outputs": {
        "lost": "cumulative(sum(life_left * death))",
        "losing": "sum(life_left * death)",
        "tested": "sum(tests * L)",
        "swapped": "sum((tests + other) * L)",
        "time_tested": "cumulative(sum(tests * L))",
        "time_young": "cumulative(sum(young * V))",
        "marked": "sum(tests * V) / sum(V)",
    },
}


def test_outputs_take_each_persons_own_age_and_traits():
    model = tbcompile.load(OWN)
    result = model.run(seed=1, replicates=40)
    end = result.isel(time=-1)
    ages, times = np.meshgrid(np.arange(15.005, 25, 0.01), np.arange(0.005, 2, 0.01))
    dying = 100 * 0.5 * np.exp(-0.5 * times) * (ages + times < 25) * (70 - ages - times)
    expected = {"lost": dying.sum() * 1e-4, "tested": 1000 * (1 - math.exp(-4)), "swapped": 1000, "marked": 5}
    expected |= {"time_tested": 1000 * (2 - (1 - math.exp(-4)) / 2), "time_young": 1000 * (2 - 2 / 5)}
    for name, value in expected.items():
        assert_mean(end[name].values[:, None], value, bias=1e-3 * (name == "lost"), label=name)
    assert_mean(result["losing"].values[:, :1], 100 * 0.5 * 10 * 50)
    assert end["V"].sel(age=15).max() == 0
    assert set(model.history(flows="test", seed=1)["tests"]) == {0}
    assert "test.set.tests" in str(model.describe()).replace("_", ".")


TOWN = {
    "time": {"end": 20, "report_every": 10},
    "compartments": ["S"],
    "parameters": {"births": 0, "people": 2000, "villages": 100, "only_arm": 0},
    "agents": {
        "step": 0.5,
        "groups": {
            "household": {"size": 4},
            "village": {
                "of": "household",
                "size": 100,
                "keep": "number",
                "traits": {"arm": "balanced(0, 1)"},
            },
        },
        "networks": {"friends": {"degree": 6, "kinds": {"close": 0.5, "far": "rest"}}},
    },
    "flows": {"birth": {"to": "S", "count": "births * S"}, "survey": {"from": "S", "to": "S", "rate": 0.2}},
    "initial": {"S": "people"},
    "interventions": {
        "ask": {
            "trigger": "survey",
            "select": ["household", {"among": "friends", "then": "phoned"}],
            "steps": {"met": {}, "phoned": {}},
        },
        "visit": {
            "start": 1,
            "select": {"among": "village", "probability": "arm >= only_arm", "at_most": "villages"},
            "steps": {"seen": {}},
        },
        "poll": {
            "start": 1,
            "every": 5,
            "probability": "arm",
            "select": {"among": "everyone", "at_most": 30},
            "steps": {"polled": {}},
        },
    },
    "scenarios": {"baseline": {"interventions": ["ask", "visit", "poll"]}},
    "outputs": {
        "sizes": "sum(S, by=village)",
        "arms": "sum(arm * S, by=village) / sizes",
        "visited": "cumulative(sum(seen, by=village))",
        "polls": "cumulative(sum(polled, by=village))",
        "housemates": "period(met) / period(survey)",
        "degree": "period(phoned) / period(survey)",
    },
}


@pytest.fixture(scope="module")
def town():
    return tbcompile.load(TOWN)


def test_campaigns_choose_whole_groups_or_people_by_their_traits(town):
    end = town.run(seed=1, parameters={"only_arm": 1, "villages": 4}).isel(time=-1, replicate=0)
    assert end["village"].values.tolist() == list(range(20))
    assert sorted(end["arms"].values) == [0] * 10 + [1] * 10
    assert sorted(end["visited"].values.round()) == [0] * 16 + [100] * 4
    assert (end["visited"] + end["polls"])[end["arms"] == 0].max() == 0
    assert end["polls"].sum() == pytest.approx(4 * 30)
    seen = town.history(flows="seen", seed=1, parameters={"only_arm": 1, "villages": 4})
    assert set(seen["village"]) == set(np.flatnonzero(end["visited"]))
    assert set(seen["household"].value_counts()) == {4} and set(seen["arm"]) == {1}
    assert "balanced" in town.describe()._repr_html_()


def test_households_and_degrees_hold_as_the_population_grows(town):
    end = town.run(seed=1, parameters={"births": 0.05}, replicates=10).isel(time=-1)
    assert_mean(end["S"].values[:, None], 2000 * math.e, bias=1e-3)
    assert end["sizes"].sum("village").equals(end["S"])
    assert end["housemates"].mean().item() == pytest.approx(3, abs=0.03)
    assert end["degree"].mean().item() == pytest.approx(6, abs=0.1)
    assert set(np.unique(end["arms"])) == {0, 1}


def ward(**capacity):
    return {
        "time": {"end": 200, "report_every": 200},
        "compartments": ["W", "T"],
        "parameters": {"beds": 2},
        "agents": {"step": 1, "capacities": {"ward": {"of": "T", "places": "beds", **capacity}}},
        "flows": {
            "arrival": {"to": "W", "count": 1.5},
            "start": {"from": "W", "to": "T", "after": 0},
            "finish": {"from": "T", "rate": 1},
        },
        "outputs": {"busy": "cumulative(T) / 200"},
    }


def test_a_queue_is_first_come_first_served_with_erlangs_wait():
    spec = ward(queue=True) | {"time": {"end": 3000, "report_every": 3000}}
    model = tbcompile.load(spec | {"outputs": {"queued": "cumulative(waiting(ward) * W) / 3000"}})
    assert_mean(model.run(seed=1, replicates=20)["queued"].values[:, -1:], 27 / 14, bias=0.01)  # of M/M/2
    assert model.history(flows="start", seed=1)["person"].is_monotonic_increasing


def test_without_a_queue_erlangs_share_is_turned_away():
    spec = ward()
    spec["flows"] = {"arrival": {"to": "T", "count": 1.5}, "finish": spec["flows"]["finish"]}
    busy = tbcompile.load(spec).run(seed=1, replicates=100)["busy"].values[:, -1:]
    assert_mean(busy, 1.5 * (1 - 1.125 / 3.625), bias=0.005)


def strains(**force):
    return {
        "time": {"end": 2},
        "strata": {"strain": {"levels": ["ds", "dr"], "only": ["I"]}},
        "compartments": ["U", "I"],
        "parameters": {"fitness": {"ds": 1, "dr": 0.7}},
        "transmission": {
            "force": {"by": "strain", "infectiousness": {"I": "fitness"}, "contacts": 3} | force
        },
        "flows": {
            "infection": {"from": "U", "to": "I", "rate": "force"},
            "takeover": {"from": "I", "to": "I", "rate": "where(same(strain), 0, 0.5) * force"},
            "recovery": {"from": "I", "to": "U", "rate": 1},
        },
        "initial": {"U": 9000, "I": {"ds": 200, "dr": 800}},
        "outputs": {"infected": "cumulative(infection)", "taken": "cumulative(takeover)"},
    }


@pytest.mark.parametrize(
    ("engine", "force"),
    [
        ("ode", {}),
        ("ode", {"by": None, "contacts": "3 * same(strain)"}),
        ("stochastic", {}),
        ("agents", {}),
        ("agents", {"within": "everyone"}),
    ],
)
def test_the_infected_take_their_sources_strain(engine, force):
    from scipy.integrate import solve_ivp

    def change(t, y):
        ill, susceptible = y[:2], 10_000 - y[:2].sum()
        rates = 3 * ill * [1, 0.7] / 10_000
        taken = 0.5 * rates * ill[::-1]
        return [*(rates * susceptible + taken - taken[::-1] - ill), *(rates * susceptible), *taken]

    expected = solve_ivp(change, (0, 2), np.array([200.0, 800, 0, 0, 0, 0]), rtol=1e-9).y[:, -1]
    model = tbcompile.load(strains(**force))
    end = model.run(engine=engine, **({} if engine == "ode" else {"seed": 1, "replicates": 20})).isel(time=-1)
    found = np.concatenate([end[name].values for name in ("I", "infected", "taken")], axis=-1)
    if engine == "ode":
        np.testing.assert_allclose(found, expected, rtol=1e-6)
        assert model.reproduction_numbers()["R0"].item() == pytest.approx(3)
    else:
        assert_mean(found, expected, bias=2e-3)
    assert "force" in str(model.describe())


def test_the_step_matters_only_to_rates_that_are_shared():
    def ill(step, **force):
        return tbcompile.load(strains(**force) | {"agents": {"step": step}}).run(engine="agents", seed=1)["I"]

    assert not ill(0.1).equals(ill(0.05))
    assert ill(0.1, within="everyone").equals(ill(0.05, within="everyone"))


@pytest.mark.parametrize("name", ["cluster_trial", "prison"])
def test_an_example_runs_without_a_warning(repository, name, tmp_path):
    def work():
        model = tbcompile.load(repository / "examples" / f"{name}.yaml")
        return model, model.run(model.scenarios[1], seed=1, replicates=4), model.compare(seed=1, replicates=2)

    (model, result, compared), warnings = warned(work)
    assert [warning for warning in warnings if getattr(warning, "code", "") != "W305"] == []
    model.report(tmp_path / "report.html", result, compared)
    end = result.isel(time=-1).mean("replicate")
    if name == "prison":
        assert result["on_ward"].max() == 8 and end["delay"][1] > end["delay"][0]
    else:
        assert end["prevalence_screened"] < 0.8 * end["prevalence_control"]


BASE = {
    "time": {"end": 1},
    "strata": {"place": ["out", "jail"]},
    "compartments": ["S", "I", "T"],
    "agents": {"traits": {"n": 0}},
    "flows": {"onset": {"from": "S", "to": "I", "rate": 1}, "care": {"from": "I", "to": "T", "rate": 1}},
    "initial": {"S[out]": 10},
}
CURE = {"from": "T", "to": "S", "after": 1}
MOVING = {"from": "all[out]", "to": "same[jail]", "rate": 1}


def spec_with(hook=None, outputs=None, agents=None, **flows):
    spec = BASE | {
        "flows": BASE["flows"] | flows,
        "agents": BASE["agents"] | (agents or {}),
        "outputs": outputs or {},
    }
    return spec | (
        {"interventions": {"hook": hook}, "scenarios": {"baseline": {"interventions": ["hook"]}}}
        if hook
        else {}
    )


def hooked(**step):
    return spec_with(
        {"trigger": "care", "steps": {"first": step, **({"second": {}} if "else" in step else {})}}
    )


RELAPSE = {"cure": CURE, "relapse": {"from": "S", "to": "I", "rate": "time_since(cure) < 1"}}
COUNTING = {"from": "T", "to": "same", "rate": 1, "set": {"n": "n + 1"}}
WARD = {"of": "T", "places": 1}
STAY = {"from": "I", "to": "T", "after": 1}
REMEDIED = {
    "a clock that starts at zero": (
        spec_with(**RELAPSE),
        spec_with(agents={"time_since": {"cure": {"S": 1e9}}}, **RELAPSE),
    ),
    "a duration that restarts": (
        spec_with(cure=CURE, visit=COUNTING | {"to": "T"}),
        spec_with(cure=CURE, visit=COUNTING),
    ),
    "a duration that runs on": (
        spec_with(arrest=MOVING, cure=CURE | {"after": {"out": 1, "jail": 2}}),
        spec_with(
            arrest=MOVING, cure=CURE | {"from": "T[out]"}, jail_cure=CURE | {"from": "T[jail]", "after": 2}
        ),
    ),
    "a trait that does not follow": (
        spec_with(agents={"traits": {"n": 0, "m": "2 * n"}}, visit=COUNTING),
        spec_with(outputs={"x": "sum(m * T)"}, visit=COUNTING) | {"let": {"m": "2 * n"}},
    ),
    "traits lost among counts": (spec_with(agents={"as_counts": ["S"]}, cure=CURE), spec_with(cure=CURE)),
    "a step that nobody passes": (hooked(**{"from": "I"}), hooked(**{"from": "T"})),
    "a step that nobody fails": (hooked(**{"else": "second"}), hooked(probability=0.5, **{"else": "second"})),
    "a flow with no rate": (
        spec_with(outputs={"x": "cure"}, cure=CURE),
        spec_with(outputs={"x": "period(cure)"}, cure=CURE),
    ),
    "a duration turned away": (
        spec_with(agents={"capacities": {"ward": WARD}}, care=STAY),
        spec_with(agents={"capacities": {"ward": WARD | {"queue": True}}}, care=STAY),
    ),
}


@pytest.mark.parametrize("name", REMEDIED)
def test_a_surprising_rule_warns_and_its_remedy_is_quiet(name):
    surprising, remedied = REMEDIED[name]
    assert codes(lambda: tbcompile.load(surprising)) == ["W401"]
    assert codes(lambda: tbcompile.load(remedied).check()) == []


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        (spec_with(death={"from": "I", "rate": 1, "set": {"n": 1}}), "`set` is lost"),
        (spec_with(visit=COUNTING | {"set": {"m": 1}}), "unknown trait 'm'"),
        (spec_with(visit=COUNTING | {"rate": "balanced(0, 1)"}), "Use it in a trait"),
        (spec_with(outputs={"x": "n"}), "multiply it by people"),
        (spec_with(agents={"as_counts": ["S"]}, outputs={"x": "sum(n * S)"}), "Remove S from `as_counts`"),
        (
            spec_with(agents={"groups": {"g": {"size": 2, "traits": {"a": "n"}}}}),
            "differ between its members",
        ),
        (
            spec_with(agents={"groups": {"g": {"size": 2}}}, outputs={"x": "sum(cumulative(I), by=g)"}),
            "innermost",
        ),
        (
            spec_with(agents={"groups": {"g": {"size": 2, "keep": "size"}}}, outputs={"x": "sum(I, by=g)"}),
            "no new g",
        ),
        (spec_with(agents={"capacities": {"a": WARD, "b": WARD}}), "two capacities"),
        (spec_with(agents={"capacities": {"a": WARD}}, outputs={"x": "sum(waiting(a) * I)"}), "nobody waits"),
        (spec_with({"start": 0, "select": "infectees", "steps": {"a": {}}}), "no index case"),
        (
            spec_with({"start": 0, "select": {"among": "everyone", "at_most": "n"}, "steps": {"a": {}}}),
            "one number",
        ),
        (strains(by="colour"), "unknown stratum"),
        (strains(infectiousness={"U": 1}), "no strain to pass on"),
        (
            strains()
            | {"flows": {"infection": {"from": "U", "to": "I", "rate": "force + 0.1"}}, "outputs": {}},
            "once for each",
        ),
    ],
)
def test_what_cannot_act_is_refused(spec, complaint):
    with pytest.raises(tbcompile.SpecError, match=complaint):
        tbcompile.load(spec)
