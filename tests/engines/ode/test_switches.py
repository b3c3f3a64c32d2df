"""Conditions on counts that hold for much less than a step."""

import numpy as np
import pytest

import tbcompile

SPEC = {
    "time": {"end": 100},
    "compartments": ["I", "J", "C", "A", "B"],
    "parameters": {"low": 500, "high": 505, "top": 1e9, "fast": 0, "paid": 0},
    "let": {"is_within": "low < I < high"},
    "flows": {
        "fall": {"from": "I", "to": "J", "rate": 0.02},
        "death": {"from": "J", "rate": 0.04},  # so J = 1000 (x - x^2), with x = exp(-0.02 t)
        "loss": {"from": "C", "rate": "is_within"},
        "there": {"from": "A", "to": "B", "rate": "fast"},
        "back": {"from": "B", "to": "A", "rate": "fast * I / 1000"},
    },
    "initial": {"I": 1000, "C": 1000, "A": 10},
    "interventions": {"care": {"start": 0, "until": "is_within or J > top", "set": {"paid": 1}}},
    "scenarios": {"caring": {"interventions": ["care"]}},
    "outputs": {"years": "cumulative(paid)", "above": "cumulative(J > top)"},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


@pytest.mark.parametrize("fast", [0, 5000])
def test_a_narrow_band_is_found_by_a_rate_and_by_until(model, fast):
    high = np.array([500.05, 505, 520])
    result = model.run("caring", parameters={"fast": fast}, draws={"high": high}, times=[100]).isel(time=0)
    np.testing.assert_allclose(result["C"], 1000 * np.exp(-np.log(high / 500) / 0.02), rtol=1e-5)
    np.testing.assert_allclose(result["years"], np.log(1000 / high) / 0.02, rtol=1e-6)


@pytest.mark.parametrize("fast", [0, 5000])
def test_the_top_of_a_peak_is_found(model, fast):
    top = 250 * np.array([0.99, 0.9999, 1.0001])
    result = model.run("caring", parameters={"fast": fast, "high": 0}, draws={"top": top}, times=[100]).isel(
        time=0
    )
    first, last = (-np.log(0.5 + sign * np.sqrt(0.25 - top[:2] / 1000)) / 0.02 for sign in (1, -1))
    np.testing.assert_allclose(result["years"], [*first, 100], rtol=1e-5)
    np.testing.assert_allclose(result["above"], [*(last - first), 0], rtol=1e-3)
