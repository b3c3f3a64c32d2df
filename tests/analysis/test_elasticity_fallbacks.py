"""Where there is no gradient, differences give the closed form, say why, and leave the rest exact."""

import numpy as np
import pytest

import tbcompile

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")


def exact(formula, values):
    """Each elasticity, by a complex step."""
    stepped = [formula(**values | {name: x * (1 + 1e-30j)}) for name, x in values.items()]
    return np.imag(stepped) / 1e-30 / formula(**values)


MIXED = dict(beta=2, within=3, gamma=0.5, across=1, size=10)


@pytest.fixture(scope="module")
def mixed():
    matrix = {"a": {"a": "within", "b": "across"}, "b": {"a": "across", "b": 1}}
    return tbcompile.load(
        {
            "time": {"end": 2},
            "strata": {"group": ["a", "b"]},
            "compartments": ["S", "I", "C"],
            "parameters": MIXED | {"survey": {"value": matrix}, "radius": "spectral_radius(survey)"},
            "transmission": {
                "force": {"infectiousness": {"I": 1}, "contacts": "beta * radius * same(group)"}
            },
            "flows": {
                "infection": {"from": "S", "to": "I", "rate": "force"},
                "cure": {"from": "I", "to": "S", "rate": "gamma"},
                "decay": {"from": "C", "to": "S", "rate": "gamma * radius"},
            },
            "initial": {"S": {"a": 90, "b": 90}, "C": {"a": "size", "b": "size"}},
            "scenarios": {"fast": {"parameters": {"gamma": "2 * gamma"}}},
            "outputs": {"left": "C[a]"},
        }
    )


def radius(within, across, **_):
    return (within + 1 + np.sqrt((within - 1) ** 2 + 4 * across**2)) / 2


def left(**x):
    return x["size"] * np.exp(-2 * x["gamma"] * radius(**x))


def r0(**x):
    return x["beta"] * radius(**x) / x["gamma"] * 90 / (90 + x["size"])


@pytest.mark.parametrize(
    ("output", "arguments", "formula"),
    [
        ("left", {}, left),
        ("R0", {}, r0),
        ("left", dict(scenario="fast", reference="baseline"), lambda **x: 1 - left(**x) / x["size"]),
        ("left", dict(draws={"size": [5, 15]}), left),
    ],
)
def test_a_matrix_under_a_spectral_radius_leaves_the_others_exact(mixed, output, arguments, formula):
    result = mixed.sensitivity(method="elasticity", outputs=output, vary=list(MIXED), **arguments).squeeze()
    assert result["is_exact"].values.tolist() == [True, False, True, False, True]
    errors = abs(result["elasticity"] - exact(formula, MIXED))
    assert (errors < np.where(result["is_exact"], 1e-8, 1e-5)).all()
    assert "to within, across are finite differences: spectral_radius()" in result.attrs["cautions"]


def test_with_only_such_parameters_or_a_drawn_matrix_all_are_differences(mixed):
    for vary, draws in ((["within", "across"], None), (["gamma", "size"], {"within": [3, 3]})):
        result = mixed.sensitivity(method="elasticity", outputs="left", vary=vary, draws=draws).squeeze()
        expected = dict(zip(MIXED, exact(left, MIXED), strict=True))
        np.testing.assert_allclose(result["elasticity"], [expected[name] for name in vary], atol=1e-5)
        assert not result["is_exact"].any() and "of the outputs are finite" in result.attrs["cautions"]


def assert_by_differences(spec, values, formula, why):
    model = tbcompile.load({"time": {"end": 1}, "parameters": values} | spec)
    result = model.sensitivity(method="elasticity", outputs="R0", vary=list(values)).squeeze()
    assert result["value"] == pytest.approx(formula(**values))
    assert (abs(result["elasticity"] - exact(formula, values)) <= result["error"]).all()
    assert (result["error"] < 1e-7).all() and not result["is_exact"].any()
    assert f"The elasticities of R0 are finite differences: {why}" in result.attrs["cautions"]


def test_r0_of_an_infection_that_a_stratum_records():
    spec = {
        "strata": {"hiv": ["neg", "pos"]},
        "compartments": ["P"],
        "transmission": {"sex": {"infectiousness": {"all": "hiv == pos"}, "contacts": "beta"}},
        "flows": {
            "infection": {"from": "all[neg]", "to": "same[pos]", "rate": "sex"},
            "death": {"from": "all", "rate": "mu + extra * (hiv == pos)"},
        },
        "initial": {"P": {"neg": 99, "pos": 1}},
    }
    values, why = dict(beta=0.3, mu=0.02, extra=0.08), "the infection is recorded in a stratum"
    assert_by_differences(spec, values, lambda beta, mu, extra: beta / (mu + extra), why)


def test_r0_where_entrants_replace_infected_people():
    """A share of those who die in L come back to it, so it is left at nu + (1 - share) mu."""
    spec = {
        "compartments": ["S", "L", "I"],
        "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "beta"}},
        "flows": {
            "infection": {"from": "S", "to": "L", "rate": "force"},
            "onset": {"from": "L", "to": "I", "rate": "nu"},
            "death": {"from": "L", "rate": "mu"},
            "birth": {"to": "L", "count": "share * death"},
            "cure": {"from": "I", "to": "S", "rate": "gamma"},
        },
        "initial": {"S": 99, "I": 1},
    }

    def formula(beta, nu, mu, share, gamma):
        return beta * nu / (nu + (1 - share) * mu) / gamma

    values = dict(beta=5, nu=0.1, mu=0.05, share=0.6, gamma=1)
    assert_by_differences(spec, values, formula, "some who enter an infected compartment")
