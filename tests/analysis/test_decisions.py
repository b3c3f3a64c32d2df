"""Dominance, net benefit and partial rank correlations, against slow second implementations."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tbcompile.analysis.economics import comparison_table, decision, frontier
from tbcompile.analysis.prcc import partial_rank_correlations


def by_scenario(**draws):
    values = np.array(list(draws.values()), dtype=float)[:, None]
    return xr.DataArray(values, {"scenario": list(draws), "time": [1.0]}, ("scenario", "time", "draw"))


def test_a_worked_frontier():
    icers, dominance = frontier(np.array([0, 1, 4, 3, 5, 4.0]), np.array([0, 50, 100, 120, 200, 100.0]))
    assert list(dominance) == ["none", "extended", "none", "simple", "none", "none"]
    np.testing.assert_array_equal(icers, [np.nan, np.nan, 25, np.nan, 100, 25])


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-5, 5)), min_size=1, max_size=8))
def test_the_frontier_holds_the_strategies_that_are_best_at_some_price(points):
    benefit, cost = np.array(points, dtype=float).T
    _, dominance = frontier(benefit, cost)
    prices = np.array([top / bottom for top in range(1, 12) for bottom in range(1, 12)])
    net = prices[:, None] * benefit - cost
    assert list(dominance == "none") == list((net > net.max(axis=1, keepdims=True) - 1e-9).any(axis=0))
    beaten = [any(b >= p[0] and c <= p[1] and (b, c) != p for b, c in points) for p in points]
    assert list(dominance == "simple") == beaten


def test_differences_are_paired_and_a_failed_draw_leaves_every_scenario():
    cases = by_scenario(base=[100, 200, 300, 400, 999], test=[90, 180, 270, 360, np.nan])
    cost = by_scenario(base=[5, 5, 5, 5, 5], test=[305] * 5)
    result = decision(cases, cost, "base", willingness_to_pay=[0, 12, 30]).sel(time=1)
    test = result.sel(scenario="test")
    assert result["effect"].values.tolist() == [250, 225]
    assert (test["averted"], test["incremental_cost"], test["cost_per_averted"]) == (25, 300, 12)
    assert [test["averted_low"], test["averted_high"]] == pytest.approx([10.75, 39.25])
    assert [test[f"share_averted{end}"] for end in ("", "_low", "_high")] == pytest.approx([0.1] * 3)
    assert test["net_benefit"].values.tolist() == [-300, 0, 450]
    assert test["acceptability"].values.tolist() == [0, 0.5, 0.875]
    np.testing.assert_allclose(result["acceptability"].sum("scenario"), 1)
    assert len(comparison_table(result.expand_dims("time"))) == 6


def test_a_gain_counts_upwards_and_a_ratio_of_either_sign_has_no_interval():
    years = by_scenario(base=[10, 10], test=[9, 15])
    result = decision(years, by_scenario(base=[0, 0], test=[8, 8]), "base", is_gain=True).sel(scenario="test")
    assert (result["averted"], result["cost_per_averted"]) == (2, 4)
    assert result["cost_per_averted_low"].isnull()


def test_prcc_is_the_correlation_of_rank_residuals():
    random = np.random.default_rng(1)
    inputs = random.random((60, 3))
    inputs[:, 2] += inputs[:, 0]
    outcomes = np.column_stack([np.exp(inputs @ [3, -1, 0]) + random.random(60), random.integers(0, 4, 60)])
    coefficients, p_values = partial_rank_correlations(inputs, outcomes)
    x, y = stats.rankdata(inputs, axis=0), stats.rankdata(outcomes, axis=0)
    for row, column in np.ndindex(3, 2):
        others = np.column_stack([np.ones(60), np.delete(x, row, axis=1)])
        residuals = [v - others @ np.linalg.lstsq(others, v)[0] for v in (x[:, row], y[:, column])]
        expected = np.corrcoef(residuals)[0, 1]
        t = expected * np.sqrt(56 / (1 - expected**2))
        assert coefficients[row, column] == pytest.approx(expected)
        assert p_values[row, column] == pytest.approx(2 * stats.t(56).sf(abs(t)), rel=1e-6, abs=0)


def test_prcc_is_undefined_where_nothing_is_left_to_explain():
    inputs = np.random.default_rng(1).random((30, 2))
    coefficients, _ = partial_rank_correlations(inputs, np.column_stack([np.ones(30), -(inputs[:, 0] ** 3)]))
    np.testing.assert_allclose(coefficients, [[np.nan, -1], [np.nan, np.nan]])
    with pytest.raises(np.linalg.LinAlgError):
        partial_rank_correlations(np.column_stack([inputs, inputs[:, 0] ** 2]), inputs)
