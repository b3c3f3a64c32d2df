"""Costs and effects of scenarios, as a decision: differences, the efficient frontier and net benefit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tbcompile.ir.nodes import Floats

SAMPLE_DIMENSIONS = ("draw", "replicate")
INTERVAL = {"low": 0.025, "high": 0.975}


def decision(
    effect: xr.DataArray,
    cost: xr.DataArray | None,
    reference: str,
    is_gain: bool = False,
    willingness_to_pay: Sequence[float] = (),
    tolerance: float = 0.0,
) -> xr.Dataset:
    """Both arrays are over scenario and time, and perhaps draw and replicate, by which scenarios are paired.

    A sample that is missing in one scenario is left out of all. Ratios are ratios of means. Totals within
    the relative `tolerance` of one another are tied in every ratio and verdict.
    """
    samples = tuple(name for name in SAMPLE_DIMENSIONS if name in effect.dims)
    dimensions, row = ("scenario", "time", *samples), effect.get_index("scenario").get_loc(reference)
    effects = effect.transpose(*dimensions).values
    costs = effects if cost is None else cost.transpose(*dimensions).values
    complete = ~np.isnan(effects + costs).any(axis=(0, 1))
    averted, extra = effects - effects[row] if is_gain else effects[row] - effects, costs - costs[row]
    kept = {"averted": averted, "incremental_cost": extra}
    # From here on, the last axis is of the complete samples.
    effects, costs, averted, extra = (values[:, :, complete] for values in (effects, costs, averted, extra))
    columns: dict[str, Any] = {}

    def summarise(name: str, values: Floats, mean: Floats | None = None) -> None:
        columns[name] = values.mean(axis=-1) if mean is None else mean
        for end, share in INTERVAL.items() if samples else ():
            columns[f"{name}_{end}"] = np.quantile(values, share, axis=-1)
        if samples and name in kept:
            columns[f"{name}_samples"] = dimensions, np.where(complete, kept[name], np.nan)

    columns["effect"] = effects.mean(axis=-1)
    summarise("averted", averted)
    summarise("share_averted", *_ratio(averted, effects[[row]]))
    coordinates: dict[Any, Any] = dict(effect.coords)
    if cost is not None:
        columns["cost"] = costs.mean(axis=-1)
        summarise("incremental_cost", extra)
        effects, costs = _tied(effects if is_gain else -effects, tolerance), _tied(costs, tolerance)
        averted, extra = effects - effects[row], costs - costs[row]
        summarise("cost_per_averted", *_ratio(extra, averted))
        verdicts = map(frontier, averted.mean(axis=-1).T, extra.mean(axis=-1).T)
        columns["icer"], columns["dominance"] = map(np.transpose, zip(*verdicts, strict=True))
        if len(prices := np.array(willingness_to_pay)):
            coordinates["willingness_to_pay"] = prices
            benefit = prices[:, np.newaxis] * averted[:, :, np.newaxis] - extra[:, :, np.newaxis]
            summarise("net_benefit", benefit)
            is_best = benefit == benefit.max(axis=0)
            columns["acceptability"] = (is_best / is_best.sum(axis=0)).mean(axis=-1)
    axes = ("scenario", "time", "willingness_to_pay")
    labelled = {key: x if isinstance(x, tuple) else (axes[: x.ndim], x) for key, x in columns.items()}
    return xr.Dataset(labelled, coordinates)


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
    table = wide_table(summary, order)
    return table[["scenario", *table.columns.drop("scenario")]]


def wide_table(result: xr.Dataset, rows: Sequence[str]) -> pd.DataFrame:
    """Along any other dimension, a variable has a column for each label, as in `evppi[beta]`."""
    columns = {}
    for name, array in result.items():
        if other := next((dimension for dimension in array.dims if dimension not in rows), None):
            for at, label in enumerate(array[other].values.tolist()):
                text = label if isinstance(label, str) else f"{label:.10g}"
                columns[f"{name}[{text}]"] = array.isel({other: at}, drop=True)
        else:
            columns[str(name)] = array
    table = (
        xr.Dataset(columns).to_dataframe(rows)
        if rows
        else pd.DataFrame([{k: x.item() for k, x in columns.items()}])
    )
    return table[list(columns)].reset_index(drop=not rows)


def _tied(totals: Floats, tolerance: float) -> Floats:
    """Over the scenarios on the first axis, a total that is close to the next lower one takes its value."""
    order = np.argsort(totals, axis=0)
    rising = np.take_along_axis(totals, order, axis=0)
    for rank in range(1, len(rising)):
        is_close = rising[rank] - rising[rank - 1] <= tolerance * np.abs(rising[rank])
        rising[rank] = np.where(is_close, rising[rank - 1], rising[rank])
    return np.take_along_axis(rising, np.argsort(order, axis=0), axis=0)


def _ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """By sample, and of the means. It has no interval where its denominator can be zero or of either sign."""
    mean = bottom.mean(axis=-1)
    is_one_signed = (bottom.min(axis=-1, keepdims=True) > 0) | (bottom.max(axis=-1, keepdims=True) < 0)
    return top / np.where(is_one_signed, bottom, np.nan), top.mean(axis=-1) / np.where(mean, mean, np.nan)
