"""R0 of one infection among several, and at the disease-free equilibrium, against closed forms."""

import json

import pytest

import tbcompile
from tbcompile import SpecError

WITH_HIV = {
    "time": {"end": 300},
    "strata": {"hiv": ["neg", "pos"]},
    "compartments": ["U", "L", "I"],
    "parameters": {"positive": 0, "imported": 0},
    "transmission": {
        "tb": {"infectiousness": {"I": 1}, "contacts": 10},
        "sex": {"infectiousness": {"all": "hiv == pos"}, "contacts": 0.3},
    },
    "flows": {
        "birth": {"to": "U[neg]", "count": 20},
        "arrival": {"to": "L[neg]", "count": "imported"},
        "infection": {"from": "U", "to": "L", "rate": "tb"},
        "onset": {"from": "L", "to": "I", "rate": "where(hiv == pos, 1, 0.1)"},
        "cure": {"from": "I", "to": "U", "rate": 1},
        "hiv_infection": {"from": "all[neg]", "to": "same[pos]", "rate": "sex"},
        "death": {"from": "all", "rate": 0.02},
    },
    "initial": {"U": {"neg": "999 - positive", "pos": "positive"}, "I[neg]": 1},
}
TB_ALONE = 10 * (0.1 / 0.12) / 1.02


@pytest.fixture(scope="module")
def with_hiv():
    return tbcompile.load(WITH_HIV)


def r0(model, **options):
    return model.reproduction_numbers(**options)["R0"].item()


def test_each_infection_has_its_own(with_hiv):
    assert r0(with_hiv) == r0(with_hiv, infection="tb") == pytest.approx(TB_ALONE)
    assert r0(with_hiv, infection="sex", parameters={"positive": 200}) == pytest.approx(0.3 / 0.02)
    shown = " ".join(str(with_hiv.describe()).split())
    assert "R0 is 8.17" in shown and "tb 8.170 sex 15.00" in shown
    assert "R0 is 15.0" in str(with_hiv.describe(infection="sex"))


def test_another_infection_that_is_present_acts_on_it(with_hiv):
    force, positive = 0.3 * 0.2, 1 / 1.02  # the chance of disease for the HIV-positive
    negative = (0.1 + force * positive) / (0.12 + force)
    expected = 10 / 1.02 * (0.8 * negative + 0.2 * positive)
    assert r0(with_hiv, parameters={"positive": 200}) == pytest.approx(expected)
    assert r0(with_hiv, parameters={"positive": 200}, equilibrium=True) == pytest.approx(TB_ALONE)


def test_imported_infection_leaves_no_disease_free_equilibrium(with_hiv):
    with pytest.raises(SpecError, match="no equilibrium is free of disease"):
        r0(with_hiv, parameters={"imported": 1}, equilibrium=True)


@pytest.mark.parametrize(("infection", "message"), [("tbb", "mean 'tb'"), (["tb", "sex"], "one at a time")])
def test_a_bad_choice_is_refused(with_hiv, infection, message):
    with pytest.raises(SpecError, match=message):
        r0(with_hiv, infection=infection)


def test_strains_in_compartments_of_their_own():
    model = tbcompile.load(
        {
            "time": {"end": 1},
            "compartments": ["S", "Ds", "Dr"],
            "transmission": {
                "sensitive": {"infectiousness": {"Ds": 1}, "contacts": 6},
                "resistant": {"infectiousness": {"Dr": 1}, "contacts": 2},
            },
            "flows": {
                "first": {"from": "S", "to": "Ds", "rate": "sensitive"},
                "second": {"from": "S", "to": "Dr", "rate": "resistant"},
                "amplification": {"from": "Ds", "to": "Dr", "rate": 0.5},
                "cure": {"from": ["Ds", "Dr"], "to": "S", "rate": 1},
            },
            "initial": {"S": 900, "Ds": 90, "Dr": 10},
        }
    )
    assert [r0(model, infection=name) for name in (None, "sensitive", "resistant")] == pytest.approx(
        [4, 4, 2]
    )


def test_at_the_disease_free_equilibrium_vaccination_and_births_have_settled():
    model = tbcompile.load(
        {
            "time": {"end": 20},
            "compartments": ["S", "V", "I"],
            "parameters": {"vaccination": 0.03},
            "flows": {
                "birth": {"to": "S", "count": 40},
                "vaccine": {"from": "S", "to": "V", "rate": "vaccination"},
                "infection": {"from": "S", "to": "I", "rate": "0.005 * I"},
                "cure": {"from": "I", "to": "S", "rate": 0.98},
                "death": {"from": "all", "rate": 0.02},
            },
            "initial": {"S": 990, "I": 10},
            "interventions": {"more": {"start": 10, "set": {"vaccination": 0.08}}},
            "scenarios": {"more": {"interventions": ["more"]}},
        }
    )
    assert r0(model) == pytest.approx(5)
    assert r0(model, equilibrium=True) == pytest.approx(0.005 * 40 / 0.05)
    assert r0(model, scenario="more", time=10, equilibrium=True) == pytest.approx(0.005 * 40 / 0.1)
    assert "disease-free equilibrium" in " ".join(str(model.describe(equilibrium=True)).split())


def test_on_the_command_line(cli, tmp_path):
    (tmp_path / "both.yaml").write_text(json.dumps(WITH_HIV))
    assert "R0 is 15.0" in cli("describe both.yaml --infection sex").out
    assert "R0 is 8.17" in cli("describe both.yaml --set positive=200 --equilibrium").out
    assert "Did you mean 'tb'" in cli("describe both.yaml --infection tbb", 2).err
