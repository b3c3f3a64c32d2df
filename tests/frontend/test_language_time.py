"""Series, timed hooks and time units, against closed forms."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import tbcompile

X, Y = [1900, 1910, 1915, 1940, 1950], [1, 3, 2, 6, 5]
CURVES = {
    "linear": lambda t: np.interp(t, X, Y),
    "step": lambda t: np.take(Y, np.maximum(np.searchsorted(X, t, side="right") - 1, 0)),
    "cubic": lambda t: CubicSpline(X, Y)(np.clip(t, X[0], X[-1])),
    "sigmoid": lambda t: sigmoid(t),
}
WEEK = 7 / 365.25
HOOKS = {
    "set_early": {"start": 1900, "end": 1920, "set": {"risk": 0.02}},
    "double": {"start": 1905, "end": 1930, "multiply": {"risk": 2}},
    "set_late": {"start": 1910, "end": 1915, "set": {"risk": 0.05}},
    "ramped": {
        "start": 1900,
        "end": 1920,
        "ramp": 10,
        "ramp_down": 4,
        "where": "town",
        "set": {"risk": 0.03},
    },
    "campaign": {
        "start": "opening",
        "duration": "length",
        "flows": {"screening": {"from": "A", "to": "B", "coverage": 0.8}},
    },
    "rounds": {
        "start": 1900,
        "end": 1930,
        "every": 10,
        "duration": 2,
        "ramp": 1,
        "where": "farm",
        "flows": {"visits": {"from": "A", "to": "B", "coverage": 0.5}},
    },
    "sweep": {"start": 1900, "end": 1930, "every": 10, "move": {"from": "A", "to": "B", "share": 0.25}},
    "send_back": {"start": 1900, "move": {"from": "B", "to": "A[town]", "share": 1}},
}
SCENARIOS = {
    "overlapping": ["set_late", "double", "set_early"],
    "both_moves": ["send_back", "sweep"],
    **{name: [name] for name in ("ramped", "campaign", "rounds", "sweep")},
}


def sigmoid(t):
    piece = np.clip(np.searchsorted(X, t, side="right") - 1, 0, len(X) - 2)
    share = (t - np.take(X, piece)) / np.diff(X)[piece]
    inside = np.take(Y, piece) + np.diff(Y)[piece] / (1 + np.exp(8 - 16 * np.clip(share, 0, 1)))
    return np.where(t <= X[0], Y[0], np.where(t >= X[-1], Y[-1], inside))


@pytest.fixture(scope="module")
def model():
    series = {kind: {"points": dict(zip(X, Y, strict=True)), "interpolation": kind} for kind in CURVES}
    outputs = {f"{kind}_lagged": f"{kind}(t - lag)" for kind in CURVES}
    outputs |= {f"{kind}_area": f"cumulative({kind}(t - lag))" for kind in CURVES}
    return tbcompile.load(
        {
            "time": {"start": 1800, "end": 2050},
            "strata": {"place": ["town", "farm"]},
            "compartments": ["A", "B"],
            "parameters": {"risk": 0, "lag": {"town": 0, "farm": 7.5}, "opening": 2000, "length": WEEK},
            "series": {
                **series,
                "spike": {"town": {2000: 0, 2000.01: 100, 2000.02: 0}, "farm": {1990: 2}},
            },
            "flows": {"loss": {"from": "A", "to": "B", "rate": "risk"}},
            "initial": {"A": {"town": 1, "farm": 1}},
            "interventions": HOOKS,
            "scenarios": {name: {"interventions": hooks} for name, hooks in SCENARIOS.items()},
            "outputs": {
                **outputs,
                "risk_now": "risk",
                "spike_area": "cumulative(spike)",
                "swept": "cumulative(sum(sweep))",
                "screened": "period(sum(screening))",
            },
        }
    )


@pytest.mark.parametrize("kind", CURVES)
def test_interpolations_at_a_lag_by_stratum(model, kind):
    times = np.arange(1890, 1965, 2.5)  # on every point, and between them
    found = model.run(times=times)[f"{kind}_lagged"]
    np.testing.assert_allclose(found, CURVES[kind](times[:, None] - [0, 7.5]), rtol=1e-7)


@pytest.mark.parametrize("kind", CURVES)
def test_series_are_integrated_across_their_breakpoints(model, kind):
    midpoints = 1800 + (np.arange(250_000)[:, None] + 0.5) / 1000
    expected = CURVES[kind](midpoints - [0, 7.5]).sum(axis=0) / 1000
    np.testing.assert_allclose(model.run(times=[2050])[f"{kind}_area"][0], expected, rtol=1e-6)


def test_a_brief_spike_in_a_series_is_not_stepped_over(model):
    np.testing.assert_allclose(model.run(times=[2050], rtol=1e-3)["spike_area"][0], [1, 500], rtol=1e-6)


@pytest.mark.parametrize("rtol", [None, 1e-3])
def test_a_one_week_campaign_in_250_years_is_never_stepped_over(model, rtol):
    openings = np.append(np.random.default_rng(1).uniform(1800, 2049, 200), [1800, 2000, 2050 - WEEK])
    result = model.run("campaign", draws={"opening": openings}, times=[2050], rtol=rtol)
    np.testing.assert_allclose(result["A"], 0.2, rtol=rtol or 1e-6)


def test_coverage_is_reached_whatever_the_window(model):
    result = model.run("campaign", parameters={"length": 2}, times=[1999, 2000, 2001, 2002])
    np.testing.assert_allclose(
        result["screened"], 2 * np.array([0, 1 - 0.2**0.5, 0.2**0.5 - 0.2, 0]), atol=1e-6
    )


def test_the_last_set_wins_and_then_multipliers_apply(model):
    # The order is that of the spec, not of the scenario's list.
    result = model.run("overlapping", times=[1899, 1900, 1905, 1910, 1915, 1920, 2050]).sel(place="town")
    np.testing.assert_allclose(result["risk_now"], [0, 0.02, 0.04, 0.1, 0.04, 0, 0])
    assert result["A"][-1] == pytest.approx(np.exp(-5 * (0.02 + 0.04 + 0.1 + 0.04)), rel=1e-6)


def test_ramps_are_linear_and_keep_to_their_strata(model):
    result = model.run("ramped", parameters={"risk": 0.01}, times=[1900, 1905, 1910, 1920, 1921, 1924, 2050])
    np.testing.assert_allclose(
        result["risk_now"].sel(place="town"), [0.01, 0.02, 0.03, 0.03, 0.025, 0.01, 0.01]
    )
    np.testing.assert_allclose(result["A"][-1], np.exp([-2.5 - 0.02 * (5 + 10 + 2), -2.5]), rtol=1e-6)


def test_repeated_windows_each_reach_their_coverage_until_the_end(model):
    result = model.run("rounds", times=[1900, 1902, 1910, 1912, 1922, 2050])
    np.testing.assert_allclose(result["A"].sel(place="farm"), [1, 0.5, 0.5, 0.25, 0.125, 0.125], rtol=1e-6)
    np.testing.assert_allclose(result["A"].sel(place="town"), 1)


def test_moves_happen_once_each_and_count_as_flows(model):
    result = model.run("sweep", times=[1899.999, 1900, 1909, 1910, 1920, 2050])
    remaining = 0.75 ** np.array([0, 1, 1, 2, 3, 3])
    np.testing.assert_allclose(result["A"].sel(place="town"), remaining)
    np.testing.assert_allclose(result["swept"], 2 * (1 - remaining))


def test_moves_at_one_instant_follow_the_order_of_the_spec(model):
    np.testing.assert_allclose(model.run("both_moves", times=[1900])["A"][0], [1.25, 0.75])


@pytest.mark.parametrize(("unit", "days"), [("year", 365.25), ("week", 7)])
def test_rates_in_their_own_units_are_converted_once(unit, days):
    model = tbcompile.load(
        {
            "time": {"end": 365.25 / days, "unit": unit, "report_every": 365.25 / days},
            "strata": {"age": {"bands": [0, 5]}},
            "compartments": ["A", "B", "C", "D"],
            "parameters": {"daily": {"value": 0.002, "per": "day"}, "twice": "2 * daily"},
            "series": {"monthly": {"points": {0: 0.1}, "per": "month"}},
            "flows": {
                "from_a": {"from": "A", "rate": "twice"},
                "from_b": {"from": "B", "rate": "monthly"},
                "from_c": {"from": "C", "rate": 0.01, "per": "week"},
            },
            "initial": {f"{name}[0]": 1 for name in "ABCD"},
        }
    )
    young = model.run(parameters={"daily": 0.001}).isel(time=-1, age=0)
    exponents = np.array([2 * 0.001 * 365.25, 0.1 * 12, 0.01 * 365.25 / 7, 0]) + 1 / 5
    np.testing.assert_allclose([young[name] for name in "ABCD"], np.exp(-exponents), rtol=1e-6)


def test_converting_a_rate_twice_is_refused():
    spec = {
        "time": {"end": 1},
        "compartments": ["A"],
        "parameters": {"daily": {"value": 0.002, "per": "day"}},
        "flows": {"loss": {"from": "A", "rate": "daily", "per": "day"}},
        "initial": {"A": 1},
    }
    with pytest.raises(tbcompile.SpecError, match="twice"):
        tbcompile.load(spec)
