"""Event hooks on groups and networks, and the replacement of people who leave them."""

import numpy as np
import pytest

import tbcompile

PEOPLE, FIRST = 40_000, 2000
HOOKS = {
    "visit": {
        "trigger": "diagnosis",
        "probability": "coverage",
        "select": [
            {"among": "household", "probability": "at_home"},
            {
                "among": "block",
                "probability": "nearby",
                **{"sample": "sampled", "at_least": "least", "at_most": "most"},
            },
            {"among": "friends", "probability": "by_link", "then": "phoned"},
            {"among": "infectees", "probability": "named", "then": "phoned"},
        ],
        "steps": {
            "listed": {"then": "newcomer", "delay": "wait"},
            "newcomer": {"from": "N", "else": "treated"},
            "treated": {"from": "E", "to": "R", "probability": 0.6},
            "phoned": {},
        },
    },
    "ring": {
        "trigger": ["diagnosis", "found"],
        "select": "household",
        "steps": {"found": {"from": "S", "to": "R", "probability": "sensitivity"}},
    },
    "single_ring": {
        "trigger": ["diagnosis", "seen"],
        "skip_screened": True,
        "select": "household",
        "steps": {"seen": {"from": "S", "to": "R", "probability": "sensitivity"}},
    },
    "endless": {"trigger": ["diagnosis", "asked"], "select": "household", "steps": {"asked": {}}},
}
SPEC = {
    "time": {"end": 3},
    "compartments": ["S", "I", "E", "R", "N"],
    "parameters": {
        **{"people": PEOPLE, "first": FIRST, "size": 4, "degree": 0, "contact": 0, "sensitivity": 0.3},
        **{"coverage": 1, "at_home": 0, "nearby": 0, "by_link": 0, "named": 0, "wait": 0},
        **{"sampled": 1, "least": 0, "most": 1000},
        **{"leaving": 0, "replacing": 0, "swapping": 0, "arriving": 0, "turnover": 0},
    },
    "agents": {
        "step": 1 / 20,
        "groups": {"household": {"size": "size"}, "block": {"of": "household", "size": "10 * size"}},
        "networks": {"friends": {"degree": "degree"}},
    },
    "transmission": {
        "home": {
            "within": "household",
            "pairwise": True,
            "infectiousness": {"I": 1},
            "contacts": "contact * (t < 1)",
        }
    },
    "flows": {
        "infection": {"from": "S", "to": "E", "rate": "home"},
        "diagnosis": {"from": "I", "to": "R", "after": 1.52},
        "departure": {"from": "S", "rate": "leaving * (t < 0.5)"},
        "arrival": {"to": "N", "count": "arriving * (0.5 <= t < 1)"},
        "old_age": {"from": ["S", "N"], "rate": "turnover", "replaced_by": "birth"},
        "death": {"from": "E", "rate": "replacing", "replaced_by": "birth"},
        "death_with_swap": {"from": "E", "rate": "swapping * (t >= 1)", "replaced_by": "birth", "swap": True},
        "birth": {"to": "N"},
    },
    "initial": {"I": "first", "S": "people - first"},
    "interventions": HOOKS,
    "scenarios": {name: {"interventions": [name]} for name in HOOKS},
    "outputs": {
        f"all_{name}": f"cumulative({name})"
        for name in ("visit", *HOOKS["visit"]["steps"], "found", "seen", "infection", "birth", "departure")
    },
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


def totals(model, scenario="visit", time=3, **parameters):
    result = model.run(scenario, parameters=parameters, seed=1, times=[time])
    return {name.removeprefix("all_"): round(result[name].item()) for name in result.data_vars}


@pytest.mark.parametrize(
    ("parameters", "step", "each"),
    [
        ({"at_home": 1}, "listed", 3),
        ({"nearby": 1}, "listed", 39),
        ({"at_home": 1, "nearby": 1}, "listed", 39),
        ({"nearby": 1, "sampled": 0.2}, "listed", 8),
        ({"nearby": 1, "sampled": 0.2, "least": 20}, "listed", 20),
        ({"nearby": 1, "sampled": 0.2, "least": 50}, "listed", 39),
        ({"nearby": 1, "most": 5}, "listed", 5),
        ({"by_link": 1, "degree": 6}, "phoned", 6),
    ],
)
def test_a_hook_lists_each_person_once(model, parameters, step, each):
    assert totals(model, **parameters)[step] == each * FIRST


def test_probabilities_multiply(model):
    found = totals(model, coverage=0.5, at_home=0.4)
    assert found["visit"] == pytest.approx(0.5 * FIRST, rel=0.07)
    assert found["listed"] == pytest.approx(0.4 * 3 * found["visit"], rel=0.07)


def test_infectees_are_those_whom_the_person_infected(model):
    found = totals(model, named=1, contact=0.5)
    assert found["phoned"] == found["infection"] > FIRST


def test_steps_wait_and_then_treat_their_share(model):
    parameters = {"at_home": 1, "contact": 50, "wait": 1, "size": 2}
    assert totals(model, time=2.5, **parameters)["listed"] == 0
    found = totals(model, time=2.55, **parameters)
    assert found["treated"] == pytest.approx(0.6 * found["infection"], rel=0.06)
    assert found["E"] == found["infection"] - found["treated"]


def test_a_hook_does_nothing_outside_its_scenario(model):
    assert totals(model, "baseline", at_home=1)["listed"] == 0


def test_each_investigation_tests_afresh_unless_the_group_is_skipped(model):
    """In households of 3, someone who is missed has a second chance if the third member is found."""
    alone = 1 - FIRST / 240_000
    twice = 1 - 0.7**2
    for scenario, step, chance in (("single_ring", "seen", 0.3), ("ring", "found", 0.3 + 0.7 * 0.3 * 0.3)):
        expected = 2 * FIRST * alone * (alone * chance + (1 - alone) * twice / 2)
        runs = model.run(scenario, parameters={"size": 3, "people": 240_000}, seed=1, replicates=4, times=[3])
        assert runs[f"all_{step}"].mean().item() == pytest.approx(expected, rel=0.04)


def test_a_hook_that_never_ends_stops_the_run(model):
    with pytest.raises(tbcompile.RunError, match=r"'endless' triggers itself.*limit"):
        totals(model, "endless", people=40, first=1)


def test_replacements_keep_every_group_whole(model):
    result = model.run("visit", parameters={"turnover": 0.3, "at_home": 1}, seed=1)
    assert (sum(result[name] for name in SPEC["compartments"]) == PEOPLE).all()
    assert result["all_birth"][0, -1].item() == pytest.approx(3 * 0.3 * (PEOPLE - FIRST), rel=0.02)
    assert result["all_listed"][0, -1].item() == pytest.approx(3 * FIRST, rel=0.01)


def test_a_swap_moves_newcomers_away_from_where_people_died(model):
    parameters = {"at_home": 1, "contact": 50, "size": 2, "first": 400}
    in_place, swapped = (totals(model, **parameters, **{rate: 15}) for rate in ("replacing", "swapping"))
    assert in_place["newcomer"] == in_place["birth"] > 380
    assert swapped["birth"] > 380
    assert swapped["newcomer"] < 0.25 * 400
    assert swapped["listed"] == pytest.approx(400, abs=15)


def test_entrants_fill_the_places_of_those_who_left(model):
    found = totals(model, leaving=1, arriving=20_000, at_home=1)
    assert found["departure"] == pytest.approx((1 - np.exp(-0.5)) * (PEOPLE - FIRST), rel=0.02)
    assert found["newcomer"] == pytest.approx(3 * FIRST * found["N"] / PEOPLE, rel=0.07)
    assert found["listed"] == pytest.approx(
        3 * FIRST * (1 - (found["departure"] - found["N"]) / PEOPLE), rel=0.02
    )


def visit(**keys):
    return {**SPEC, "interventions": {**HOOKS, "visit": {**HOOKS["visit"], **keys}}}


STEPS = HOOKS["visit"]["steps"]


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        (visit(trigger="cure"), "unknown flow 'cure'"),
        ({**SPEC, "interventions": {**HOOKS, "a": {"trigger": "b"}, "b": {"trigger": "a"}}}, "in a circle"),
        (visit(trigger=[]), "needs a `trigger`"),
        (visit(select="village"), "unknown group or network 'village'"),
        (visit(select={"among": "household", "ago": 1}), "only a population's groups"),
        (visit(select={"among": "block", "at_least": 3}), "needs `sample`"),
        (visit(select={"among": "block", "then": "fed"}), "unknown step 'fed'"),
        (visit(select="household"), "no step leads to 'phoned'"),
        (visit(steps={**STEPS, "phoned": {"then": "phoned"}}), "leads back to itself"),
        (visit(steps={}), "nothing is done"),
        (visit(skip_screened=True), "one of its own steps"),
        (visit(set={"contact": 0}), "acts through `steps`"),
    ],
)
def test_bad_hooks_are_refused(spec, complaint):
    with pytest.raises(tbcompile.SpecError, match=complaint):
        tbcompile.load(spec)


@pytest.mark.parametrize("parameters", [{"coverage": 1.2}, {"at_home": -0.1}, {"at_home": 1, "wait": -1}])
def test_numbers_out_of_range_stop_the_run(model, parameters):
    with pytest.raises((tbcompile.RunError, tbcompile.SpecError), match=r"interventions\.visit"):
        totals(model, **parameters)
