"""A value that is read of another person, or at another time, than meant: the warning and its remedy."""

import pytest

import tbcompile
from warned import codes, warned

CARE = {"from": "I", "to": "T", "after": 0.25}
TESTING = CARE | {"set": {"n": "bernoulli(1)"}}
ARREST = {"from": "all[out]", "to": "same[jail]", "after": 0.125}
RELEASE = {"from": "all[jail]", "to": "same[out]", "after": 0.5}
BY_LENGTH = {"from": "T", "to": "S", "after": "0.5 + n"}
COUNTING = {"set": {"n": "n + 1"}}
WARD = {"capacities": {"ward": {"of": "T", "places": 0, "queue": True}}}


def spec_with(hook=None, agents=None, output="sum(n * T)", **flows):
    return {
        "time": {"end": 1},
        "strata": {"place": ["out", "jail"]},
        "compartments": ["S", "I", "T"],
        "agents": {"traits": {"n": 0}} | (agents or {}),
        "flows": {"care": CARE} | flows,
        "initial": {"I[out]": 1, "S[jail]": 3},
        "interventions": {"hook": hook} if hook else {},
        "scenarios": {"baseline": {"interventions": ["hook"] if hook else []}},
        "outputs": {"x": output},
    }


def tracing(selection=1, hook=1, eligible=1, **flows):
    entry = {
        "trigger": "care",
        "probability": hook,
        "select": {"among": "home", "probability": selection, "eligible": eligible},
        "steps": {"seen": {}},
    }
    return spec_with(entry, {"groups": {"home": {"size": 4, "traits": {"poor": 1}}}}, COUNT_SEEN, **flows)


def extending(**step):
    hook = {"trigger": "care", "steps": {"extend": {"delay": 0.125, "set": {"n": 1}, **step}}}
    return spec_with(hook, output="cumulative(sum(T))", cure=BY_LENGTH)


def raising(hook):
    return spec_with({"start": 0.5} | hook, {"traits": {"n": "bernoulli(p)"}}) | {"parameters": {"p": 0}}


COUNT_SEEN = "cumulative(sum(seen))"
IN_JAIL = "cumulative(sum(I[jail] + T[jail]))"
ONCE = ARREST | {"from": ["I[out]"]}
# The spec that surprises, a part of its warning, the spec with the remedy, and the value that was meant.
CASES = {
    "a contact's stratum": (
        tracing(selection="place == jail"),
        "index case",
        tracing(eligible="place == jail"),
        3,
    ),
    "a contact's trait": (tracing(selection="n == 0"), "index case", tracing(selection="poor"), 3),
    "a hook on a new draw": (
        tracing(hook="n", care=TESTING),
        "from before 'care'",
        tracing(selection="n", care=TESTING),
        3,
    ),
    "an output of a new draw": (
        spec_with(output="cumulative(sum(n * care))", care=TESTING),
        "from before 'care'",
        spec_with(
            {"trigger": "care", "steps": {"seen": {}}}, output="cumulative(sum(n * seen))", care=TESTING
        ),
        1,
    ),
    "a duration that is extended": (extending(), "sets 'n'", extending(**{"from": "T", "to": "T"}), 0.75),
    "a limit to patience": (
        spec_with(
            agents=WARD, output="sum(I)", leaving={"from": "I", "after": "where(waiting(ward), 0.5, 1e9)"}
        ),
        "nobody waits yet",
        spec_with(agents=WARD, output="sum(I)", leaving={"from": "I", "rate": "100 * waiting(ward)"}),
        0,
    ),
    "a visit that recurs": (
        spec_with(visit={"from": "T", "to": "same", "after": 0.2} | COUNTING),
        "does not recur",
        spec_with({"trigger": "care", "steps": {"visit": {"delay": 0.2, "then": "visit"} | COUNTING}}),
        3,
    ),
    "a sentence": (
        spec_with(output=IN_JAIL, arrest=ONCE, release=RELEASE),
        "starts afresh",
        spec_with(
            output=IN_JAIL, arrest=ONCE, release=RELEASE | {"after": "max(0.5 - time_since(arrest), 0)"}
        ),
        0.5,
    ),
    "a trait of a parameter that changes": (
        raising({"set": {"p": 1}}),
        "does not follow",
        raising({"steps": {"change": {"set": {"n": "bernoulli(1)"}}}}),
        1,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_it_warns_and_the_remedy_gives_what_was_meant(name):
    surprising, text, remedied, meant = CASES[name]
    (warning,) = warned(lambda: tbcompile.load(surprising))[1]
    assert warning.code == "W401" and text in str(warning)
    assert codes(lambda: tbcompile.load(remedied)) == []
    assert tbcompile.load(remedied).run(seed=1)["x"].values[0, -1] == pytest.approx(meant)


def test_growth_that_changes_peoples_arms_warns_and_its_remedy_keeps_them():
    def trial(**keep):
        village = {"size": 10, "traits": {"arm": "balanced(0, 1)"}, **keep}
        agents = {"traits": {"first_arm": "arm"}, "groups": {"village": village}}
        spec = spec_with(
            agents=agents, output="sum((arm != first_arm) * S)", birth={"to": "S[out]", "count": 100}
        )
        return tbcompile.load(spec | {"initial": {"S[out]": 100}}).run(seed=1)["x"].values[0, -1]

    changed, (warning,) = warned(trial)
    assert changed > 0 and warning.code == "W401" and "'arm'" in str(warning)
    assert warned(lambda: trial(keep="number")) == (0, [])


def test_a_sum_by_a_trait_is_refused_with_the_way_to_write_it():
    with pytest.raises(tbcompile.SpecError, match=r"sum\(\(n == 1\)"):
        tbcompile.load(spec_with(output="sum(T, by=n)"))


@pytest.fixture(scope="module")
def clocks():
    """The one who is ill takes `care` at 0.25. The three in S never do."""
    spec = spec_with(visit={"from": ["S", "T"], "to": "same", "after": 0.5, "set": {"n": "time_since(care)"}})
    outputs = {
        "total": "sum(time_since(care) * (S + T))",
        "logged": "sum(log(1 + time_since(care)) * S)",
        "kept": "sum(n * (S + T))",
        "total_of_takers": "sum((time_since(care) < 1e6) * time_since(care) * (S + T))",
        "kept_of_takers": "sum((n < 1e6) * n * (S + T))",
        "capped": "sum(min(time_since(care), 2) * (S + T))",
        "faded": "sum((S + T) / (1 + time_since(care)))",
    }
    return tbcompile.load(spec | {"outputs": outputs})


@pytest.mark.parametrize("name", ["total", "logged", "kept"])
def test_a_sum_that_would_count_never_as_1e9_stops_the_run(clocks, name):
    with pytest.raises(tbcompile.RunError, match=rf"(?s)outputs\.{name}.*time_since\(care\) is 1e9.*< 1e6"):
        clocks.run(seed=1, outputs=[name])


def test_a_sum_that_leaves_out_or_caps_those_who_never_took_the_flow_is_right(clocks):
    meant = {"total_of_takers": 0.75, "kept_of_takers": 0.5, "capped": 6.75, "faded": 1 / 1.75}
    end = clocks.run(seed=1, outputs=list(meant)).isel(time=-1)
    assert {name: end[name].item() for name in meant} == pytest.approx(meant)
