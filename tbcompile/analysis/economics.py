"""Costs and effects of scenarios, as a decision: differences, the efficient frontier and net benefit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

SAMPLE_DIMENSIONS = ("draw", "replicate")
INTERVAL = {"low": 0.025, "high": 0.975}


def decision(
    effect: xr.DataArray,
    cost: xr.DataArray | None,
    reference: str,
    is_gain: bool = False,
    willingness_to_pay: Sequence[float] = (),
) -> xr.Dataset:
    """Both arrays are over scenario and time, and perhaps draw and replicate, by which scenarios are paired.

    A sample that is missing in one scenario is left out of all. Ratios are ratios of means.
    """
    samples = [name for name in SAMPLE_DIMENSIONS if name in effect.dims]
    complete = (effect if cost is None else effect + cost).notnull().all(["scenario", "time"])
    effect = effect.where(complete)
    base = effect.sel(scenario=reference, drop=True)
    averted = (effect - base if is_gain else base - effect).transpose(*effect.dims)
    result = xr.Dataset({"effect": effect.mean(samples), **_summarised("averted", averted, samples)})
    result.update(_ratio("share_averted", averted, base, samples))
    if cost is not None:
        cost = cost.where(complete)
        extra = cost - cost.sel(scenario=reference, drop=True)
        result.update({"cost": cost.mean(samples), **_summarised("incremental_cost", extra, samples)})
        result.update(_ratio("cost_per_averted", extra, averted, samples))
        means = (
            result[name].transpose("time", "scenario").values for name in ("averted", "incremental_cost")
        )
        icers, dominance = zip(*map(frontier, *means), strict=True)
        result["icer"] = ("time", "scenario"), np.array(icers)
        result["dominance"] = ("time", "scenario"), np.array(dominance)
        if len(willingness_to_pay):
            price = xr.DataArray(list(willingness_to_pay), {"willingness_to_pay": list(willingness_to_pay)})
            benefit = price * averted - extra
            result.update(
                {"net_benefit": benefit.mean(samples), **_interval("net_benefit", benefit, samples)}
            )
            is_best = benefit == benefit.max("scenario")
            result["acceptability"] = (is_best / is_best.sum("scenario")).where(complete).mean(samples)
    return result.transpose("scenario", "time", ...)


def frontier(benefit: NDArray[Any], cost: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.str_]]:
    """Each strategy's ICER against the next cheaper one on the efficient frontier, and how it is dominated.

    Dominance is `simple` when another strategy is no dearer and no worse, `extended` when a mix of two
    others is, and otherwise `none`. Strategies that tie in both respects share their verdict.
    """
    points, original = np.unique(np.column_stack([cost, -benefit]), axis=0, return_inverse=True)
    cost, benefit = points[:, 0], -points[:, 1]
    dominance = np.full(len(points), "simple", dtype="U8")
    icers = np.full(len(points), np.nan)
    efficient = [0]
    for candidate in range(1, len(points)):
        if benefit[candidate] <= benefit[efficient[-1]]:
            continue
        while True:
            last = efficient[-1]
            icers[candidate] = (cost[candidate] - cost[last]) / (benefit[candidate] - benefit[last])
            if not icers[candidate] < icers[last]:
                break
            dominance[efficient.pop()], icers[last] = "extended", np.nan
        efficient.append(candidate)
    dominance[efficient] = "none"
    return icers[original], dominance[original]


def comparison_table(comparison: xr.Dataset) -> pd.DataFrame:
    """One row for each scenario, time and willingness to pay; without the samples."""
    summary = comparison.drop_dims(SAMPLE_DIMENSIONS, errors="ignore")
    order = [name for name in ("time", "willingness_to_pay", "scenario") if name in summary.dims]
    table = summary.to_dataframe(order).reset_index()
    return table[["scenario", *order[:-1], *summary.data_vars]]


def _summarised(name: str, values: xr.DataArray, samples: list[str]) -> dict[str, xr.DataArray]:
    kept = {f"{name}_samples": values} if samples else {}
    return {name: values.mean(samples), **_interval(name, values, samples), **kept}


def _interval(name: str, values: xr.DataArray, samples: list[str]) -> dict[str, xr.DataArray]:
    return {
        f"{name}_{end}": values.quantile(share, samples).drop_vars("quantile")
        for end, share in INTERVAL.items()
        if samples
    }


def _ratio(name: str, top: xr.DataArray, bottom: xr.DataArray, samples: list[str]) -> dict[str, xr.DataArray]:
    """A ratio has no interval where its denominator can be zero or of either sign."""
    mean = bottom.mean(samples)
    one_signed = (bottom.min(samples) > 0) | (bottom.max(samples) < 0)
    interval = _interval(name, top / bottom.where(one_signed, 1.0), samples)
    ends = {key: end.where(one_signed) for key, end in interval.items()}
    return {name: top.mean(samples) / mean.where(mean != 0), **ends}
