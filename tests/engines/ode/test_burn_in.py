"""Runs that start at equilibrium, or after a burn-in, against closed forms."""

import numpy as np
import pytest

import tbcompile
from tbcompile import RunError, RunWarning, SpecError
from tbcompile.engines.ode.burn_in import BurnIn

SPEC_KEYS = "Time.burn_in"

# People are born per head, in place of the dead, or in a fixed number, as the parameters choose.
SIR = {
    "time": {"start": 2000, "end": 2010, "burn_in": "equilibrium"},
    "compartments": ["S", "I", "R"],
    "parameters": {
        "beta": 6,
        "gamma": 2,
        "mu": 0.02,
        "fertility": 0.02,
        "arrivals": 0,
        "seeds": 1,
        "opens": 2000,
    },
    "series": {"mixing": {"points": {1990: 5, 2000: 1, 2005: 2}, "interpolation": "step"}},
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "beta * mixing"}},
    "flows": {
        "birth": {"to": "S", "count": "fertility * (S + I + R) + arrivals"},
        "infection": {"from": "S", "to": "I", "rate": "force"},
        "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        "death": {"from": "all", "rate": "mu"},
    },
    "initial": {"S": "1e4 - seeds", "I": "seeds"},
    "interventions": {
        "faster": {"start": "opens", "multiply": {"gamma": 1.5}},
        "later": {"start": 2004, "multiply": {"gamma": 1.2}},
    },
    "scenarios": {
        "faster": {"interventions": ["faster"]},
        "later": {"interventions": ["later"]},
        "milder": {"parameters": {"beta": 4}},
    },
    "outputs": {"cases": "cumulative(infection, initial=7)"},
}


def endemic(beta=6, gamma=2, births=0.02, people=1e4):
    """`births` are per head. Deaths at one rate for all do not change the shares."""
    susceptible = np.minimum((gamma + births) / beta, 1)
    infectious = births * (1 - susceptible) / (gamma + births)
    return people * np.array([susceptible, infectious, 1 - susceptible - infectious])


def start_of(result, names="SIR"):
    return np.array([result[name].isel(time=0) for name in names])


def with_burn_in(spec, burn_in):
    return tbcompile.load(spec | {"time": spec["time"] | {"burn_in": burn_in}})


@pytest.fixture(scope="module")
def sir():
    return tbcompile.load(SIR)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, endemic()),
        ({"fertility": 0.05}, endemic(births=0.05)),
        ({"fertility": 0.005}, endemic(births=0.005)),
        ({"fertility": 0, "arrivals": 5e5}, endemic(people=2.5e7)),
        ({"fertility": 0.01, "arrivals": 1}, endemic(people=100)),
        ({"fertility": 0.04, "arrivals": 100}, endemic(births=0.05)),
        ({"seeds": 1e-9}, endemic()),
        ({"seeds": 0}, [1e4, 0, 0]),
        ({"beta": 1.5}, [1e4, 0, 0]),
        ({"beta": 2.03}, endemic(beta=2.03)),
        ({"beta": 156, "gamma": 52}, endemic(156, 52)),  # between its first epidemics, I is below 1e-100
    ],
    ids=str,
)
def test_the_equilibrium_has_its_closed_form(sir, parameters, expected):
    np.testing.assert_allclose(start_of(sir.run(parameters=parameters, times=2000)), expected, 1e-7, 1e-8)


def test_it_stays_until_a_rate_changes_and_integrals_start_afresh(sir):
    result, (susceptible, infectious, _) = sir.run(), endemic()
    np.testing.assert_allclose(result["I"][:6], infectious, rtol=1e-7)
    np.testing.assert_allclose(result["cases"][:6], 7 + 6e-4 * susceptible * infectious * np.arange(6), 1e-7)
    assert result["I"][6] > 2 * infectious


def test_each_draw_has_its_own_with_the_same_bits_in_any_company(sir):
    rng = np.random.default_rng(2)
    draws = {"beta": rng.uniform(1, 20, 43), "fertility": rng.uniform(0.01, 0.04, 43)}
    draws["arrivals"] = 50.0 * (np.arange(43) % 5 == 1)
    result, free = sir.run(draws=draws, threads=3), draws["arrivals"] == 0
    expected = endemic(draws["beta"], births=draws["fertility"])
    np.testing.assert_allclose(start_of(result)[:, free], expected[:, free], 1e-7, 1e-8)
    for draw in (0, 1, 6, 11, 42):
        alone = sir.run(parameters={name: values[draw] for name, values in draws.items()})
        np.testing.assert_array_equal(alone["I"], result["I"][draw])


def test_only_an_intervention_that_began_earlier_acts_in_it(sir):
    result = sir.run("faster", draws={"opens": [2000, 1999, 2003]})
    np.testing.assert_allclose(start_of(result).T, [endemic(), endemic(gamma=3), endemic()], rtol=1e-7)
    assert result["I"][0, 1] < 0.5 * result["I"][0, 0]
    np.testing.assert_allclose(start_of(sir.run("milder")), endemic(beta=4), rtol=1e-7)


def test_scenarios_share_it_unless_their_parameters_differ(sir, monkeypatch):
    solved, solve = [], BurnIn.solve
    monkeypatch.setattr(BurnIn, "solve", lambda self, *rest: solved.append(self) or solve(self, *rest))
    compared = sir.compare("cases")
    assert (
        {"baseline", "milder"} <= {own.inputs.scenario for own in solved} <= {"baseline", "milder", "faster"}
    )
    baseline = sir.run()["cases"][-1]
    for scenario in sir.scenarios:
        averted = compared["averted"].sel(scenario=scenario).item()
        assert averted == (baseline - sir.run(scenario)["cases"][-1]).item()


@pytest.mark.parametrize("gamma", [2, 3000])
def test_a_length_of_time_is_an_earlier_start_at_the_same_rates(gamma):
    parameters = {"beta": gamma + 0.2, "gamma": gamma, "fertility": 0.03, "seeds": 1 / gamma}
    earlier = SIR | {"time": {"start": 1970, "end": 2010}}
    earlier["series"] = {"mixing": {"points": {1990: 1, 2000: 1, 2005: 2}, "interpolation": "step"}}
    expected = tbcompile.load(earlier).run(parameters=parameters, times=2000)
    result = with_burn_in(SIR, "600 * mu + 18").run("faster", parameters=parameters, times=2000)
    np.testing.assert_allclose(start_of(result), start_of(expected), 1e-6, 1e-9)
    assert result["cases"][0] == 7


@pytest.mark.parametrize("engine", ["stochastic", "agents"])
def test_the_random_engines_start_from_it(sir, engine):
    result = sir.run(engine=engine, seed=1, replicates=2, draws={"beta": [4, 6]}, times=[2000])
    assert np.abs(start_of(result) - endemic(np.array([4, 6]))[..., None]).max() < 1


def test_a_model_without_equations_refuses_it():
    flows = SIR["flows"] | {"recovery": {"from": "I", "to": "R", "after": "1 / gamma"}}
    with pytest.raises(SpecError, match=r"time\.burn_in.*differential equations"):
        tbcompile.load(SIR | {"flows": flows})


@pytest.mark.parametrize(("given", "message"), [(-1, "cannot last -1"), ("equilibrum", "mean 'equilibrium'")])
def test_a_bad_length_is_refused(given, message):
    with pytest.raises(SpecError, match=message):
        with_burn_in(SIR, given).check()


def test_a_bistable_model_goes_where_its_initial_values_lead():
    spec = {
        "time": {"end": 1, "burn_in": "equilibrium"},
        "compartments": ["S", "I"],
        "parameters": {"seeds": 1},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "6.25e-6 * I^2"},
            "recovery": {"from": "I", "to": "S", "rate": 1},
        },
        "initial": {"S": "1000 - seeds", "I": "seeds"},
    }
    # The roots are 0, 200 (unstable) and 800.
    seeds = np.append([1, 1000], np.linspace(180, 220, 400))
    result = tbcompile.load(spec).run(draws={"seeds": seeds})
    np.testing.assert_allclose(result["I"][:, 0], 800 * (seeds > 200), 1e-8, 1e-8)
    np.testing.assert_allclose(result["S"] + result["I"], 1000, rtol=1e-9)


@pytest.mark.parametrize("reinfection", [2e-3, 2e-2])
def test_with_a_backward_bifurcation_it_is_where_a_long_burn_in_ends(reinfection):
    spec = {
        "time": {"end": 1},
        "compartments": ["S", "E", "I"],
        "parameters": {"seeds": 1, "reinfection": reinfection},
        "flows": {
            "birth": {"to": "S", "count": "0.02 * (S + E + I)"},
            "death": {"from": "all", "rate": 0.02},
            "infection": {"from": "S", "to": "E", "rate": "0.008 * I"},
            "onset": {"from": "E", "to": "I", "rate": "0.002 + reinfection * I"},
            "cure": {"from": "I", "to": "S", "rate": 1},
        },
        "initial": {"S": "1000 - seeds", "I": "seeds"},
    }
    draws = {"seeds": np.geomspace(1, 300, 200)}
    settled, long = (with_burn_in(spec, given).run(draws=draws)["I"][:, 0] for given in ("equilibrium", 3e4))
    assert (long < 1e-6).any() and (long > 1).any()
    np.testing.assert_allclose(settled, long, 1e-6, 1e-7)


def test_separate_regions_each_reach_their_stable_ages_at_their_own_size():
    spec = {
        "time": {"end": 1, "burn_in": "equilibrium"},
        "strata": {"age": {"bands": [0, 20]}, "region": ["north", "south"]},
        "compartments": ["P"],
        "parameters": {"fertility": {"value": {"north": 0.02, "south": 0.08}}},
        "flows": {
            "birth": {"to": "P[0]", "count": "fertility * P[20]"},
            "death": {"from": "P", "rate": 0.03},
        },
        "initial": {"P[0]": {"north": 100, "south": 900}},
    }
    people = tbcompile.load(spec).run()["P"][0]
    gross = -0.025 + np.sqrt(0.025**2 + 0.05 * np.array([0.02, 0.08]))  # growth plus deaths
    np.testing.assert_allclose(people.sum("age"), [100, 900], rtol=1e-12)
    np.testing.assert_allclose(people[0] / people[1], gross / 0.05, rtol=1e-7)


def test_a_cycle_has_no_equilibrium_and_spoils_no_other_draw():
    """The Brusselator, which cycles if b > 2."""
    spec = {
        "time": {"end": 1, "burn_in": "equilibrium"},
        "compartments": ["X", "Y"],
        "parameters": {"b": 1},
        "flows": {
            "entry": {"to": "X", "count": 1},
            "exit": {"from": "X", "rate": 1},
            "away": {"from": "X", "to": "Y", "rate": "b"},
            "back": {"from": "Y", "to": "X", "rate": "X^2"},
        },
        "initial": {"X": 2, "Y": 1},
    }
    with pytest.warns(RunWarning, match="time.burn_in: no equilibrium is reached"):
        result = tbcompile.load(spec).run(draws={"b": [1, 1.9, 2.05, 3]})
    np.testing.assert_allclose(start_of(result, "XY").T, [[1, 1], [1, 1.9], [np.nan] * 2, [np.nan] * 2], 1e-7)


@pytest.mark.parametrize("parameters", [{}, {"fertility": 0, "arrivals": 200}])
def test_a_tally_of_the_dead_has_no_equilibrium(parameters):
    flows = SIR["flows"] | {"death": {"from": ["S", "I", "R"], "to": "Dead", "rate": "mu"}}
    with pytest.raises(RunError, match="no equilibrium is reached"):
        tbcompile.load(SIR | {"compartments": [*"SIR", "Dead"], "flows": flows}).run(parameters=parameters)


def test_a_bad_rate_in_it_is_named(sir):
    with pytest.raises(RunError, match=r"in the burn-in.*count of birth"):
        sir.run(parameters={"arrivals": -100})


def test_the_description_and_reproduction_numbers_know_of_it(sir):
    assert "starts at the equilibrium" in str(sir.describe())
    assert sir.reproduction_numbers()["R0"] == pytest.approx(6 / 2.02)
