"""Slips in national models: exact ages, changes to what is followed, births, bands and names."""

import numpy as np
import pytest

import tbcompile
from tbcompile import RunError, SpecError
from warned import warned

AGES = {
    "time": {"end": 2},
    "strata": {"age": {"bands": [0, 15], "max": 75}},
    "compartments": ["S"],
    "flows": {"death": {"from": "S", "rate": "0.1 * (age >= 15)"}},
    "initial": {"S": {0: 1000, 15: 3000}},
}
EXACT = {
    "flows.death.rate": {"flows": {"death": {"from": "S", "rate": "0.1 * (age > 14)"}}},
    "outputs.mean_age": {"outputs": {"mean_age": "sum(age * S) / sum(S)"}},
}
BEYOND_AGENTS = {
    "ageing: yearly": {"strata": {"age": {"bands": [0, 15], "ageing": "yearly"}}},
    "demography": {"demography": {"follow": 4000}},
    "burn_in": {"time": {"end": 2, "burn_in": 5}},
}


def refusal(spec, **options):
    with pytest.raises((SpecError, RunError)) as caught:
        tbcompile.load(spec).run(**options)
    (diagnostic,) = caught.value.diagnostics
    return diagnostic


@pytest.mark.parametrize("entry", EXACT)
def test_an_exact_age_does_not_choose_agents_in_silence(entry):
    spec = AGES | EXACT[entry]
    _, (warning,) = warned(lambda: tbcompile.load(spec).check())
    assert warning.code == "W103"
    assert warning.message.startswith(f"{entry}: this reads each person's exact age")
    assert "age >= 15" in refusal(spec, engine="ode").remedy
    for meant in ({"agents": {"step": 0.1}}, {"intended": {entry: "W103"}}):
        assert not warned(lambda meant=meant: tbcompile.load(spec | meant).check())[1]
    assert not warned(lambda: tbcompile.load(spec).check(engine="agents"))[1]


def test_a_run_warns_of_an_exact_age_and_both_remedies_give_equations():
    run, (warning,) = warned(lambda: tbcompile.load(AGES | EXACT["flows.death.rate"]).run(seed=1))
    assert (run.attrs["engine"], warning.code) == ("agents", "W103")
    banded = AGES | {"age_functions": {"years": "age"}, "outputs": {"mean_age": "sum(years * S) / sum(S)"}}
    run, warnings = warned(lambda: tbcompile.load(banded).run())
    assert (run.attrs["engine"], warnings) == ("ode", [])
    assert run.mean_age[0].item() == pytest.approx((7.5 + 3 * 45) / 4)


@pytest.mark.parametrize("key", BEYOND_AGENTS)
@pytest.mark.parametrize("entry", EXACT)
def test_beside_what_agents_lack_the_exact_age_is_blamed(entry, key):
    with pytest.raises(SpecError, match=rf"{entry}: .*exact age.*{key}"):
        tbcompile.load(AGES | EXACT[entry] | BEYOND_AGENTS[key])


@pytest.mark.parametrize("key", BEYOND_AGENTS)
def test_a_model_that_is_meant_for_agents_is_told_what_they_lack(key):
    flows = {"death": {"from": "S", "after": "80 - age"}}
    why = refusal(AGES | {"flows": flows} | BEYOND_AGENTS[key])
    assert key in why.message
    assert "exact age" not in why.message


FOLLOWED = {
    "time": {"start": 2000, "end": 2004},
    "strata": {"age": {"bands": [0, 1, 2], "ageing": "yearly"}},
    "compartments": ["S", {"Away": {"counted": False}}],
    "parameters": {"size": 1, "scale": "2 * size", "every": 1},
    "series": {"un": {"points": {age: {2000: 100} for age in range(3)}}},
    "flows": {"leaving": {"from": "S", "to": "Away", "count": "0.001 * scale * un * (S > 1)"}},
    "initial": {"S": "un"},
    "demography": {"follow": "scale * un", "births": "S", "every": "every"},
}


@pytest.mark.parametrize(
    "change", [{"multiply": {"un": 2}}, {"set": {"scale": 3}}, {"multiply": {"size": 2}}]
)
def test_an_intervention_cannot_change_what_is_followed(change):
    hooked = {
        "interventions": {"more": {"start": 2002} | change},
        "scenarios": {"more": {"interventions": "more"}},
    }
    why = refusal(FOLLOWED | hooked)
    assert why.message.startswith("interventions.more.")
    assert "`demography.follow` reads this" in why.message


@pytest.mark.parametrize(
    ("births", "problem"),
    [("S[1]", "an older one"), ("Away", "not counted"), ({"S": 0.5, "S[2]": 0.5}, "older")],
)
def test_births_fill_only_the_first_age_of_the_living(births, problem):
    assert problem in refusal(FOLLOWED | {"demography": FOLLOWED["demography"] | {"births": births}}).message


def test_births_that_come_too_seldom_say_so():
    spec = FOLLOWED | {"demography": FOLLOWED["demography"] | {"births": "S[0]"}}
    assert "`every`" in refusal(spec, parameters={"every": 2}).remedy
    np.testing.assert_allclose(tbcompile.load(spec).run().S, 200)


def test_yearly_moves_keep_to_the_calendar():
    spec = FOLLOWED | {"time": {"start": 2000.5, "end": 2002}, "initial": {"S[0]": 8}, "flows": {}}
    del spec["demography"], spec["parameters"], spec["series"]
    run = tbcompile.load(spec).run(times=[2000.9, 2001, 2001.5, 2002])
    assert run.S.values.argmax(axis=1).tolist() == [0, 1, 1, 2]


def test_an_output_may_have_the_name_of_a_level():
    outputs = {"pos": "sum(all[pos])", "neg": "sum(S * (hiv == neg))", "share": "pos / (pos + neg)"}
    spec = AGES | {"strata": {"hiv": ["neg", "pos"]}, "flows": {}, "initial": {"S": {"neg": 30, "pos": 10}}}
    run = tbcompile.load(spec | {"outputs": outputs}).run(times=0)
    assert [run[name].item() for name in outputs] == [10, 30, 0.25]
    assert "circle" in refusal(spec | {"outputs": {"pos": "pos + sum(S[pos])"}}).message


def test_a_description_shows_each_value_that_a_scenario_inherits():
    twice = {"parameters": {"mu": "2 * mu"}}
    spec = AGES | {"parameters": {"mu": 0.1}, "flows": {"death": {"from": "S", "rate": "mu"}}}
    model = tbcompile.load(spec | {"scenarios": {"high": twice, "higher": twice | {"extends": "high"}}})
    (row,) = [line for line in str(model.describe()).splitlines() if line.lstrip().startswith("higher")]
    assert row.endswith("mu: 2 * mu; then mu: 2 * mu")


@pytest.mark.parametrize(
    ("bands", "words"),
    [
        ("0:100", "max: 105"),
        (["0:5", "5:20:5"], "5 comes after 5"),
        (["0-4", "5-14", "15+"], "first age of each band"),
        ("0-75", "first age of each band"),
    ],
)
def test_bad_bands_are_told_what_is_wrong(bands, words):
    assert words in str(refusal(AGES | {"strata": {"age": {"bands": bands}}}))


def test_the_uns_hundred_ages_load_with_the_max_that_is_advised():
    strata = {"age": {"bands": "0:100", "max": 105}}
    assert "100+" in str(tbcompile.load(AGES | {"strata": strata, "initial": {"S[100]": 1}}).describe())


def test_rest_in_a_map_by_level_is_blamed():
    assert "'rest' is no level" in refusal(AGES | {"parameters": {"risk": {"0-14": 1, "rest": 2}}}).message


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("force", "is a force of infection"),
        ("risk", "is a `let` entry"),
        ("migration_out", "Multiply migration as"),
    ],
)
def test_a_name_that_cannot_be_multiplied_is_not_called_unknown(name, words):
    spec = AGES | {
        "let": {"risk": "2 * force"},
        "transmission": {"force": {"infectiousness": {"S": 1}, "contacts": 1}},
        "flows": {"death": {"from": "S", "rate": "risk"}, "migration": {"to": "S", "net": {0: 1, 15: -1}}},
        "interventions": {"less": {"multiply": {name: 0.5}}},
        "scenarios": {"less": {"interventions": "less"}},
    }
    assert words in str(refusal(spec))
