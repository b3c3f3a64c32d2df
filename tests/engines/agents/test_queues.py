"""Those who wait for a place: their branch, their level, and what outputs and hooks see of them."""

import pytest

import tbcompile
from monte_carlo import assert_mean


def last(result, name):
    return result[name].values[0, -1].tolist()


def test_those_who_wait_do_not_draw_their_branch_again():
    spec = {
        "time": {"end": 3},
        "compartments": ["I", "T", "R"],
        "agents": {"step": 1, "capacities": {"ward": {"of": "T", "places": 20, "queue": True}}},
        "flows": {"triage": {"from": "I", "to": {"T": 0.5, "R": "rest"}, "rate": 10}},
        "initial": {"I": 200},
        "outputs": {"queued": "waiting(ward) * I"},
    }
    result = tbcompile.load(spec).run(seed=1, replicates=100)
    assert_mean(result["queued"].values[:, -1:], 80)
    assert_mean(result["R"].values[:, -1:], 100)


@pytest.fixture(scope="module")
def moving():
    """All need a place at 0.1, and those who still wait move south at 0.2. A stay lasts 0.5."""
    return tbcompile.load(
        {
            "time": {"end": 2},
            "strata": {"place": ["north", "south"]},
            "compartments": ["I", "T"],
            "parameters": {"beds": {"north": 5, "south": 10}},
            "agents": {"step": 1, "capacities": {"ward": {"of": "T", "places": "beds", "queue": True}}},
            "flows": {
                "admission": {"from": "I", "to": "T", "after": 0.1},
                "moving": {"from": "I[north]", "to": "I[south]", "after": 0.2},
                "discharge": {"from": "T", "after": 0.5},
            },
            "initial": {"I[north]": 100},
            "interventions": {"apology": {"trigger": "admission", "probability": "waiting(ward)"}},
            "scenarios": {"baseline": {"interventions": ["apology"]}},
            "outputs": {
                "admitted": "cumulative(admission)",
                "had_waited": "cumulative(waiting(ward) * admission)",
                "apologies": "cumulative(sum(apology))",
                "queued": "waiting(ward) * I",
                "waiting_inside": "sum(waiting(ward) * T)",
            },
        }
    )


@pytest.mark.parametrize(("north", "south", "admitted"), [(5, 10, 40), (0, 10, 40), (5, 1000, 95)])
def test_after_a_change_of_level_people_wait_for_the_new_levels_places(moving, north, south, admitted):
    result = moving.run(seed=1, parameters={"beds": {"north": north, "south": south}})
    assert last(result, "admitted") == pytest.approx([north, admitted])
    assert last(result, "queued") == [0, 100 - north - admitted]


def test_the_admitted_are_seen_to_have_waited(moving):
    result = moving.run(seed=1)
    assert last(result, "had_waited") == pytest.approx([0, 40])
    assert last(result, "apologies") == pytest.approx(40)
    assert last(result, "waiting_inside") == 0


def test_people_stop_waiting_when_they_need_no_place_or_outgrow_the_flow():
    spec = {
        "time": {"end": 2},
        "strata": {"strain": ["ds", "dr"], "age": {"bands": [0, 1]}},
        "compartments": ["I", "C", "T", "X"],
        "agents": {"step": 1, "capacities": {"ward": {"of": "T[dr]", "places": 0, "queue": True}}},
        "flows": {
            "retest": {"from": "I[dr]", "to": "I[ds]", "after": 0.3},
            "child": {"from": "C[0]", "to": "T", "after": 0},
        },
        "initial": {"I[dr, 1]": 100, "C[dr, 0]": 50},
        "interventions": {
            "offer": {
                "start": 0.1,
                "steps": {
                    "treat": {"from": "I", "to": "T", "then": "done"},
                    "done": {"from": "T", "to": "X"},
                },
            }
        },
        "scenarios": {"baseline": {"interventions": ["offer"]}},
        "outputs": {"queued": "sum(waiting(ward) * (I + C))", "treated": "sum(X)"},
    }
    result = tbcompile.load(spec).run(seed=1, times=[0, 2])
    assert result["queued"].values[0].tolist() == [50, 0]
    assert last(result, "treated") == 100


@pytest.mark.parametrize("step", [2, 1 / 12])
def test_places_that_change_with_time_open_and_close_at_their_instant(step):
    """Both have 5 t places until t = 1, and then lose them as fast. Only the ward has a queue."""
    spec = {
        "time": {"end": 2, "report_every": 2},
        "compartments": ["I", "T", "J", "U"],
        "series": {"beds": {"points": {0: 0, 1.02: 5.1, 2: 0.2}}},
        "agents": {
            "capacities": {
                "ward": {"of": "T", "places": "beds", "queue": True},
                "clinic": {"of": "U", "places": "5.1 - 5 * abs(t - 1.02)"},
            }
        },
        "flows": {
            "admission": {"from": "I", "to": "T", "after": 0},
            "visit": {"from": "J", "to": "U", "rate": 100},
            "discharge": {"from": "U", "to": "J", "after": 0.1},
        },
        "initial": {"I": 10, "J": 10},
    }
    history = tbcompile.load(spec).history(seed=1, step=step)
    admitted = history[history["flow"] == "admission"]
    assert admitted["time"].tolist() == pytest.approx([0.2, 0.4, 0.6, 0.8, 1], abs=1e-8)
    clinic = history[history["flow"] != "admission"]
    is_visit = clinic["flow"] == "visit"
    inside = (2 * is_visit - 1).cumsum()
    assert (inside <= 5.1 - 5 * abs(clinic["time"] - 1.02))[is_visit].all()
    assert inside.max() == 5  # the fifth place is open for 0.04, and is sought at a rate of 600
    assert clinic["time"].iloc[0] == pytest.approx(0.2, abs=0.01)
