"""Gradients against central differences of ordinary runs, and against closed forms."""

import os

import numpy as np
import pytest
from support.differences import cells_of, every_output, runner_of, worst_error
from support.random_specs import random_spec

import tbcompile
from tbcompile.engines.gradients.path import Path
from tbcompile.engines.gradients.tape import Untraceable

pytestmark = pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")
TOLERANCE = 1e-5


def agree(spec, given=None, **settings):
    worst, errors = worst_error(tbcompile.load(spec), given or cells_of(spec), **settings)
    assert worst < TOLERANCE, errors


@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("TBCOMPILE_GRADIENT_SPECS", "1"))))
def test_random_specs(seed):
    agree(random_spec(seed), step=1e-4, scenario="everything")


TIMED = {
    "time": {"start": 0, "end": 6},
    "strata": {"age": {"bands": [0, 5, 15], "max": 40}},
    "compartments": ["S", "I", "V"],
    "parameters": {
        **dict(opens=1.3, lasts=1.45, rise=0.37, swept=2.21, gap=1.57, switch=3.33, knot=2.62, lag=0.41),
        **dict(low=0.2, high=0.7, share=0.3, boost=1.8, adult=11.3, bend=7.7, seeded=12.0),
    },
    "series": {
        "spline": {
            "points": {0: "low", 1.1: 0.3, "knot": "high", 4.4: "low * high", 5.7: 0.4},
            "interpolation": "cubic",
        },
        "arc": {"points": {0: "low", "knot": "high", 5.7: 0.4}, "interpolation": "cubic"},
        "steps": {"points": {0: "low", "knot + 1": "high"}, "interpolation": "step"},
        "curve": {"points": {0.5: "low", "knot": "high"}, "interpolation": "sigmoid"},
    },
    "age_functions": {
        "risk": "where(age < adult, low, 1)",
        "care": {"points": {2: "low", "bend": "high", 20: 1}},
    },
    "flows": {
        "onset": {
            "from": "S",
            "to": "I",
            "rate": "risk * spline * sum(I) / 100 + arc / (20 + exp(-0.2 * (t - knot)))",
        },
        "cure": {"from": "I", "to": "S", "rate": "care * steps(t - lag) + where(t < switch, curve, low)"},
    },
    "initial": {"S": {0: 20, 5: 30, 15: "50 - seeded"}, "I": {0: 1, 5: 2, 15: "seeded"}},
    "interventions": {
        "drive": {"start": "opens", "duration": "lasts", "ramp": "rise", "multiply": {"share": "boost"}},
        "rounds": {"start": "swept", "every": "gap", "move": {"from": "S", "to": "V", "share": "share"}},
        "waning": {"start": "opens + 1", "flows": {"loss": {"from": "V", "to": "S", "rate": "share"}}},
    },
    "scenarios": {"all": {"interventions": ["drive", "rounds", "waning"]}},
    "outputs": {
        "yearly": "period(sum(onset)) / period(sum(S))",
        "doses": "period(sum(rounds))",
        "now": "cure",
    },
    "economics": {"discount": {"rate": "low / 2"}, "costs": {"given": "rounds * (1 + t) * sum(I)"}},
}


def test_fitted_times_points_and_functions_of_age():
    agree(TIMED, step=1e-4, scenario="all")


def test_a_gradient_has_the_same_bits_in_any_company():
    given = cells_of(TIMED)
    values = np.array([*given.values()]) * np.random.default_rng(1).uniform(0.9, 1.1, (11, len(given)))
    values[3, list(given).index("knot")] = 9  # out of order
    path, _ = every_output(runner_of(tbcompile.load(TIMED), given, 1e-6, scenario="all"), values[0])
    together = path.differentiate(values)
    assert np.isnan(together.gradients).any(axis=(1, 2)).tolist() == [draw == 3 for draw in range(11)]
    np.testing.assert_array_equal(path(values).values, together.values)
    for draw in (0, 4, 10):
        alone = path.differentiate(values[[draw]], runs=8)
        np.testing.assert_array_equal(alone.gradients[0], together.gradients[draw])


def cascade(births="0.02 * (S + E + I + T)", **time):
    return {
        "time": {"start": 0, "end": 20, "report_every": 2.5, **time},
        "compartments": ["S", "E", "I", "T"],
        "parameters": dict(
            beta=12.0, onset=0.11, fast=3.0, cure=1.9, mu=0.015, people=990.0, when=7.7, held=1.0
        ),
        "flows": {
            "birth": {"to": "S", "count": f"held * ({births}) + (1 - held) * 14"},
            "infection": {"from": "S", "to": "E", "rate": "beta * (I + T / 4) / (S + E + I + T)"},
            "activation": {"from": "E", "to": "I", "rate": "onset"},
            "care": {"from": "I", "to": "T", "rate": "fast * where(t < when, 1, 1.5)"},
            "cured": {"from": "T", "to": "S", "rate": "cure"},
            "death": {"from": "all", "rate": "mu"},
            "fatal": {"from": "I", "rate": 0.2},
        },
        "initial": {"S": "people", "I": 10},
        "outputs": {"notified": "period(care)"},
    }


@pytest.mark.parametrize(
    ("burn_in", "fast", "held"),
    [
        (None, 4e4, 1),
        (30, 3, 1),
        (30, 900, 0),
        ("equilibrium", 3, 1),
        ("equilibrium", 3, 0),
        ("equilibrium", 900, 1),
    ],
)
def test_stiff_runs_burn_ins_and_equilibria(burn_in, fast, held):
    spec = cascade(**({"burn_in": burn_in} if burn_in else {}))
    given = {name: value for name, value in spec["parameters"].items() if name != "held"} | {"fast": fast}
    agree(spec, given, parameters={"held": held}, step=3e-3)


def test_the_derivative_of_a_decay_by_its_rate_and_by_when_it_begins():
    spec = {
        "time": {"start": 0, "end": 3},
        "compartments": ["X"],
        "parameters": {"rate": 0.7, "begins": 1.2},
        "flows": {"out": {"from": "X", "rate": "rate * (t > begins)"}},
        "initial": {"X": 50},
    }
    path = Path(runner_of(tbcompile.load(spec), spec["parameters"]), lambda outputs, _: outputs["X"][[1, 3]])
    left = 50 * np.exp(-0.7 * 1.8)
    gradients = path.differentiate(np.array([[0.7, 1.2]] * 2)).gradients[0]
    np.testing.assert_allclose(gradients, [[0, 0], [-1.8 * left, 0.7 * left]], rtol=1e-8)


@pytest.mark.parametrize(
    ("rate", "is_refused"),
    [
        ("where(I > 30, 2, 1)", True),
        ("1 + (sin(t) > onset)", True),
        ("1 + (sin(t) > 0.5)", False),
        ("where(I + T > 0, min(1, 30 / (I + T)), 1)", False),
    ],
)
def test_a_jump_that_the_fit_moves_is_refused_by_its_entry(rate, is_refused):
    spec = cascade()
    spec["flows"]["cured"]["rate"] = f"cure * ({rate})"
    path = Path(runner_of(tbcompile.load(spec), ["onset"]), lambda outputs, _: outputs["I"])
    assert ["flows.cured" in str(obstacle) for obstacle in path.obstacles()] == [True] * is_refused


def test_an_equilibrium_that_depends_on_its_path_is_refused():
    spec = cascade(burn_in="equilibrium")
    closed = {"parameters": {"held": 1, "mu": 0, "cure": 0}}
    spec["flows"] = {name: flow for name, flow in spec["flows"].items() if name not in ("birth", "fatal")}
    spec["flows"]["infection"]["rate"] = "beta * held * I / 1000"
    path = Path(runner_of(tbcompile.load(spec), ["beta"], **closed), lambda outputs, _: outputs["S"][:1])
    with pytest.raises(tbcompile.SpecError, match=r"time\.burn_in.*depends on the way"):
        path.differentiate(np.array([[9.0]] * 2))


def national(burn_in, **changes):
    growing = {0: {2000: 50, 2010: "young"}, 1: {2000: 45, 2010: 60}, 2: {2000: 400, 2010: 520}}
    rounds = {
        "at": ["when", 2004.6],
        "move": {"from": "I", "to": "S", "count": "doses"},
        "cost": "price * doses",
    }
    return {
        "time": {"start": 2000, "end": 2006, "burn_in": burn_in},
        "strata": {"age": {"bands": [0, 1, 2], "ageing": "yearly"}},
        "compartments": {"S": "Well", "I": "Ill", "Dead": {"label": "Dead", "counted": False}},
        "parameters": dict(
            beta=1.4, cure=0.8, young=70.0, when=2002.3, doses=9.0, price=3.0, dead=2.0, ill=0.1
        ),
        "series": {"un": {"points": growing}},
        "let": {"spent": "cumulative(sum(recovery))"},
        "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "beta"}},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "force"},
            "recovery": {"from": "I", "to": "S", "rate": "cure / (1 + spent / 5000)"},
            "death": {"from": "I", "to": "Dead", "rate": 0.1},
        },
        "initial": {"S": "(1 - ill) * un", "I": "ill * un", "Dead": "dead * un / 100"},
        "demography": {"follow": "un", "births": "S"},
        "interventions": {"rounds": rounds | changes},
        "scenarios": {"baseline": {"interventions": ["rounds"]}, "other": {"parameters": {"cure": 1}}},
        "economics": {"discount": {"rate": 0.05}},
    }


def test_yearly_ageing_demography_tallies_counts_and_one_off_costs():
    spec = national(3.5)
    agree(spec, scales=[value if value < 2000 else 1 for value in spec["parameters"].values()])


def test_what_a_run_decides_for_itself_is_refused():
    model = tbcompile.load(national("equilibrium", until="sum(I) < 5"))
    obstacles = Path(runner_of(model, ["beta"]), lambda outputs, _: outputs["I"][0]).obstacles()
    assert [own.message.partition(":")[0] for own in obstacles] == [
        "time.burn_in",
        "interventions.rounds.until",
    ]
    with pytest.raises(Untraceable, match="demography"):
        Path(runner_of(model, ["beta"], scenario="other"), lambda outputs, _: outputs["I"][0])


def test_a_path_without_a_gradient_still_gives_the_values_of_plain_runs():
    runner = runner_of(tbcompile.load(national("equilibrium", until="sum(I) < 5")), ["beta", "young"], 1e-8)
    values = np.array([[1.4, 70], [1.1, 60], [1.7, 90]])
    path, plain = every_output(runner, values[0])
    np.testing.assert_allclose(path(values).values[:, 0], plain(values), rtol=1e-10)


def test_a_tally_at_an_equilibrium():
    spec = cascade(burn_in="equilibrium")
    spec["compartments"] = dict.fromkeys(spec["compartments"], "") | {"D": {"counted": False}}
    spec["flows"]["fatal"]["to"] = "D"
    agree(spec, {"beta": 12, "mu": 0.015, "people": 990})
