"""Partial strata, ageing, age functions and mixing, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import tbcompile

EDGES = np.array([0, 5, 15, 60])
AGE_MIXING = np.array([[4, 1, 2], [3, 9, 0.5], [0.7, 6, 5]])
PLACE_MIXING = np.array([[0.9, 0.1], [0.3, 0.7]])
HEALTHY = np.array([[100, 200], [300, 50], [400, 700]])
SICK = np.array([[1, 8], [20, 3], [5, 40]])


def by_level(values, *strata):
    if not strata:
        return float(values)
    return {level: by_level(inner, *strata[1:]) for level, inner in zip(strata[0], values, strict=True)}


@pytest.fixture(scope="module")
def model():
    ages, places = ["0-4", "5-14", "15+"], ["town", "farm"]
    return tbcompile.load(
        {
            "time": {"end": 10},
            "strata": {
                "age": {"bands": [0, 5, 15], "max": 60},
                "place": places,
                "organ": {"levels": ["lung", "bone"], "only": ["I"]},
            },
            "compartments": ["S", "I", "R"],
            "parameters": {
                "onset_rate": 0.3,
                "midpoint": 12,
                "split": {"lung": 0.8, "bone": 0.2},
                "cure_rate": {"lung": 1, "bone": 0.5},
                "age_mixing": by_level(AGE_MIXING, ages, ages),
                "place_mixing": by_level(PLACE_MIXING, places, places),
                "sick": by_level(SICK, ages, places),
            },
            "age_functions": {
                "logistic": "1 / (1 + exp(midpoint - age))",
                "older": "age >= midpoint",
                "waning": {"midpoint": 0, 30: 1},
            },
            "transmission": {
                "mixed": {
                    "infectiousness": {"I[lung]": 1, "I[bone]": 0.25},
                    "contacts": "age_mixing * place_mixing",
                },
                "pooled": {"infectiousness": {"I": 1}, "contacts": "age_mixing"},
            },
            "flows": {
                "onset": {"from": "S", "to": {"I": "split"}, "rate": "onset_rate"},
                "cure": {"from": "I", "to": "R", "rate": "cure_rate"},
            },
            "initial": {"S": by_level(HEALTHY, ages, places), "I": "sick * split"},
            "outputs": {
                "by_age": "sum(S + R, by=age) + sum(I, by=age)",
                "adult_cases": "sum(I[age >= 15])",
                **{f"{name}_value": name for name in ("logistic", "older", "waning", "mixed", "pooled")},
            },
        }
    )


def test_people_split_on_entry_and_add_up_on_exit(model):
    result = model.run().sum(["age", "place"])
    t, cure = result["time"].values[:, None], np.array([1, 0.5])
    from_healthy = HEALTHY.sum() * 0.3 * (np.exp(-0.3 * t) - np.exp(-cure * t)) / (cure - 0.3)
    sick = [0.8, 0.2] * (SICK.sum() * np.exp(-cure * t) + from_healthy)
    np.testing.assert_allclose(result["I"], sick, rtol=1e-5)
    recovered = SICK.sum() + HEALTHY.sum() * (1 - np.exp(-0.3 * t[:, 0])) - sick.sum(axis=1)
    np.testing.assert_allclose(result["R"], recovered, rtol=1e-5, atol=1e-9)


def test_bands_empty_at_one_over_their_width(model):
    ageing = np.array([[-1 / 5, 0, 0], [1 / 5, -1 / 10, 0], [0, 1 / 10, 0]])
    expected = [expm(ageing * t) @ (HEALTHY + SICK).sum(axis=1) for t in range(11)]
    np.testing.assert_allclose(model.run()["by_age"], expected, rtol=1e-6)


@pytest.mark.parametrize("midpoint", [12, 3.3, 21])
def test_age_functions_are_band_means_that_follow_parameters(model, midpoint):
    result = model.run(parameters={"midpoint": midpoint}, times=[0]).isel(time=0)
    integrals = {
        "logistic": np.logaddexp(0, EDGES - midpoint),
        "older": np.maximum(EDGES - midpoint, 0),
        "waning": (np.clip(EDGES, midpoint, 30) - midpoint) ** 2 / (60 - 2 * midpoint)
        + np.maximum(EDGES - 30, 0),
    }
    for name, integral in integrals.items():
        np.testing.assert_allclose(
            result[f"{name}_value"], np.diff(integral) / np.diff(EDGES), rtol=1e-6, atol=1e-12
        )


def test_mixing_by_two_strata_equals_the_full_matrix(model):
    start = model.run(times=[0]).isel(time=0)
    prevalence = (0.8 + 0.25 * 0.2) * SICK / (HEALTHY + SICK)
    expected = np.kron(AGE_MIXING, PLACE_MIXING) @ prevalence.ravel()
    np.testing.assert_allclose(start["mixed_value"].values.ravel(), expected)
    np.testing.assert_allclose(start["pooled_value"], AGE_MIXING @ (SICK.sum(1) / (HEALTHY + SICK).sum(1)))
    assert start["adult_cases"] == pytest.approx(SICK[2].sum())


def epidemic(strata, shares):
    """Stratified or not, with the same rates everywhere. People enter in the given shares."""
    split = "organ_share" if strata else 1
    return tbcompile.load(
        {
            "time": {"end": 40, "report_every": 10},
            "strata": strata,
            "compartments": ["S", "L", "I"],
            "parameters": {"beta": 8, "fast": 0.1, "cure": 0.5, "mu": 0.02, **shares},
            "transmission": {"lambda": {"infectiousness": {"I": 1}, "contacts": "beta"}},
            "flows": {
                "birth": {
                    "to": "S[0]" if strata else "S",
                    "count": "0.03 * (sum(S + L) + sum(I)) * place_share",
                },
                "infection": {"from": "S", "to": {"I": f"fast * {split}", "L": "rest"}, "rate": "lambda"},
                "reactivation": {"from": "L", "to": {"I": split}, "rate": 0.002},
                "recovery": {"from": "I", "to": "L", "rate": "cure"},
                "death": {"from": "all", "rate": "mu"},
            },
            "initial": {"S": "1e4 * age_share * place_share", "I": f"10 * age_share * place_share * {split}"},
            "outputs": {"cases": "cumulative(sum(reactivation))"},
        }
    )


@pytest.fixture(scope="module")
def plain_and_stratified():
    strata = {
        "age": {"bands": [0, 5, 15]},
        "place": ["town", "farm"],
        "organ": {"levels": ["lung", "bone"], "only": ["I"]},
    }
    shares = {
        "young": 0.5,
        "urban": 0.5,
        "pulmonary": 0.5,
        "age_share": {0: "young / 3", 5: "2 * young / 3", 15: "1 - young"},
        "place_share": {"town": "urban", "farm": "1 - urban"},
        "organ_share": {"lung": "pulmonary", "bone": "1 - pulmonary"},
    }
    return epidemic({}, {"age_share": 1, "place_share": 1}), epidemic(strata, shares)


@settings(max_examples=30)
@given(
    st.fixed_dictionaries(
        {
            "beta": st.floats(0, 20),
            "fast": st.floats(0, 1),
            "cure": st.floats(0.1, 3),
            "mu": st.floats(0, 0.1),
        }
    ),
    st.fixed_dictionaries(dict.fromkeys(["young", "urban", "pulmonary"], st.floats(0, 1))),
)
def test_strata_without_adjustments_leave_totals_unchanged(plain_and_stratified, rates, shares):
    plain, stratified = plain_and_stratified
    expected = plain.run(parameters=rates, rtol=1e-10)
    totals = stratified.run(parameters=rates | shares, rtol=1e-10).sum(["age", "place", "organ"])
    for name in expected:
        np.testing.assert_allclose(totals[name], expected[name], rtol=1e-7, atol=1e-7)
