"""Plots of runs over time, with their intervals and the spec's targets."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from tbcompile.analysis.economics import INTERVAL
from tbcompile.calibration.targets import read_targets
from tbcompile.ir.inputs import Inputs
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Program
from tbcompile.report import charts
from tbcompile.report.results import samples_of, strata_of
from tbcompile.report.translation import level_label

_MOST_LINES, _MOST_BANDS = 100, 4
_IN_LEGEND = 12


@dataclass(frozen=True)
class Line:
    times: Floats
    mean: Floats
    ends: Floats | None  # of the interval, where there are several runs
    target: tuple[str, str]  # its output, and the labels of its levels


@dataclass(frozen=True)
class Observed:
    first: float
    last: float
    value: float
    low: float
    high: float


Panels = dict[str, dict[str, Line]]


def run_charts(
    program: Program, runs: Mapping[str, xr.Dataset], outputs: Sequence[str] | None
) -> Iterator[charts.Chart]:
    """Several scenarios are set side by side in the outputs that are one number, or in those asked for."""
    first, run = next(iter(runs.items()))
    names = [str(name) for name in outputs or run.data_vars if any(name in each for each in runs.values())]
    stocks = [] if outputs else [name for name in names if name in program.compartments]
    names = [name for name in names if name not in stocks]
    observed = _observations(program)
    chart = partial(_chart, program, observed, run)
    if len(runs) > 1:
        compared = (
            names if outputs else [name for name in names if not strata_of(run[name])] or names or stocks
        )
        panels: Panels = {}
        for scenario, each in runs.items():
            for name in (name for name in compared if name in each):
                for levels, line in _lines(program, each[name], is_summed=name in stocks).items():
                    panels.setdefault(_title(each[name], levels), {})[scenario] = line
        styles = charts.scenario_styles(list(runs), program.scenarios)
        yield from chart("Scenarios over time", panels, styles)
        names, stocks = ([name for name in group if name not in compared] for group in (names, stocks))
    where = f", in {first}" if len(runs) > 1 else ""
    by_level = {_title(run[name]): _lines(program, run[name]) for name in names}
    yield from chart(f"Outputs by stratum{where}" if len(runs) > 1 else "Outputs over time", by_level)
    totals = {_title(run[name]): _lines(program, run[name], is_summed=True) for name in stocks}
    yield from chart(f"People in each compartment{where}", totals)


def summary(array: xr.DataArray) -> tuple[Floats, Floats | None]:
    """The mean by time and cell, and the ends of the interval if there are several runs. Failed runs are NaN."""
    samples = samples_of(array)
    runs = math.prod(array.sizes[name] for name in samples)
    values = array.transpose(*samples, "time", ...).values.reshape(runs, array.sizes["time"], -1)
    values = np.where(np.isfinite(values), values, np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        quantile = np.nanquantile if np.isnan(values).any() else np.quantile
        return np.nanmean(values, axis=0), quantile(
            values, list(INTERVAL.values()), axis=0
        ) if runs > 1 else None


def _title(array: xr.DataArray, levels: str = "") -> str:
    label = array.attrs.get("long_name")
    return (f"{label} ({array.name})" if label else str(array.name)) + (f": {levels}" if levels else "")


def _lines(program: Program, array: xr.DataArray, is_summed: bool = False) -> dict[str, Line]:
    array = array.sum(strata_of(array), skipna=False, keep_attrs=True) if is_summed else array
    strata = strata_of(array)
    mean, ends = summary(array)
    labels = [[_label(program, name, level) for level in array[name].values] for name in strata]
    lines = {}
    for place, cell in enumerate(np.ndindex(*map(len, labels))):
        levels = ", ".join(own[at] for own, at in zip(labels, cell, strict=True))
        if not strata or np.isfinite(mean[:, place]).any():
            own_ends = None if ends is None else ends[..., place]
            lines[levels] = Line(array["time"].values, mean[:, place], own_ends, (str(array.name), levels))
    return lines


def _label(program: Program, stratum: str, level: Any) -> str:
    found = program.graph.strata.get(stratum)
    at = found.find(level if isinstance(level, str) else f"{level:g}") if found else None
    return str(level) if at is None else level_label(program, stratum, at)


def _observations(program: Program) -> dict[tuple[str, str], list[Observed]]:
    inputs = Inputs(program)
    found: dict[tuple[str, str], list[Observed]] = {}
    for target in read_targets(inputs):
        blank = np.full(len(target.places), np.nan)
        given = {key: target.argument(key, inputs)[0] for key in (*target.numbers, *target.formulas)}
        with np.errstate(all="ignore"):
            values = given.get("data", blank) / given.get("trials", 1.0)
            reach = 1.96 * np.outer([-1, 1], given.get("sd", blank))
            low, high = values * np.exp(reach) if target.entry.likelihood == "lognormal" else values + reach
        ends = zip(target.places, values, given.get("low", low), given.get("high", high), strict=True)
        for (first, last, cell), *numbers in ends:
            index = zip(target.array.axes, np.unravel_index(cell, target.array.shape), strict=True)
            levels = ", ".join(level_label(program, axis, int(at)) for axis, at in index)
            found.setdefault((target.output, levels), []).append(Observed(first, last, *numbers))
    return found


def _chart(
    program: Program,
    observed: Mapping[tuple[str, str], list[Observed]],
    run: xr.Dataset,
    title: str,
    panels: Panels,
    styles: Mapping[str, dict[str, Any]] | None = None,
) -> Iterator[charts.Chart]:
    """`styles` are those of scenarios, which share one legend. Levels have a legend in each panel."""
    if not panels:
        return
    shown = dict(list(panels.items())[: charts.MOST_PANELS])
    lines = [line for panel in shown.values() for line in panel.values()]
    points = [point for key in {line.target for line in lines} for point in observed.get(key, ())]
    start = _window_start(shown, points) if styles else -math.inf
    unit = program.spec.time.unit if program.spec.time else "year"
    notes = [
        f"Time is in {unit}s"
        + (f", from {start:g}, shortly before the scenarios part." if start > -math.inf else ".")
    ]
    if any(line.ends is not None for line in lines):
        count = math.prod(run.sizes[name] for name in samples_of(run))
        is_crowded = max(map(len, shown.values())) > _MOST_BANDS
        notes.append(f"Lines are means of {count:,} runs, and bands hold 95% of them.")
        notes += [f"Among more than {_MOST_BANDS} lines, only the first has its band."] * is_crowded
    notes += ["Dots are the calibration targets, with their ranges or 95% intervals."] * bool(points)
    if len(shown) < len(panels) or max(map(len, shown.values())) > _MOST_LINES:
        title += f" (at most {charts.MOST_PANELS} panels of {_MOST_LINES} lines; choose with `outputs`)"

    def draw(figure: Any) -> None:
        handles: dict[str, Any] = {}
        for axes, panel in zip(charts.panels(figure, list(shown)), shown.values(), strict=True):
            drawn = _draw_panel(axes, panel, observed, styles, start)
            handles |= drawn
            if not styles and any(drawn) and len(drawn) <= _IN_LEGEND:
                charts.legend(axes, drawn, fontsize=7.5, ncols=1 + (len(drawn) > 5), labelspacing=0.2)
        if styles:
            charts.legend_below(figure, handles)

    yield charts.Chart(title, " ".join(notes), charts.grid_height(len(shown), legend=len(styles or ())), draw)


def _window_start(panels: Panels, points: Sequence[Observed]) -> float:
    """A long run-in, during which all scenarios agree and nothing was observed, is left out."""
    times, parting = next(line.times for panel in panels.values() for line in panel.values()), math.inf
    for first, *others in (list(panel.values()) for panel in panels.values()):
        for line in others:
            if not np.array_equal(line.times, times) or not np.array_equal(first.times, times):
                return -math.inf
            differs = ~np.isclose(line.mean, first.mean, rtol=1e-4, atol=0, equal_nan=True)
            parting = min(parting, times[differs].min(initial=math.inf))
    start = min(
        [
            parting - (times[-1] - parting) / 2,
            *(point.first - (times[-1] - point.first) / 20 for point in points),
        ]
    )
    is_late = math.isfinite(parting) and times[0] + (times[-1] - times[0]) / 2 < start < times[-3:][0]
    return float(times[times <= start][-1]) if is_late else -math.inf


def _draw_panel(
    axes: Axes,
    panel: Mapping[str, Line],
    observed: Mapping[tuple[str, str], list[Observed]],
    styles: Mapping[str, dict[str, Any]] | None,
    start: float,
) -> dict[str, Any]:
    handles = {}
    for number, (label, line) in enumerate(list(panel.items())[:_MOST_LINES]):
        style = dict(styles[label]) if styles else charts.line_style(number)
        kept = line.times >= start
        style["marker"] = "o" if kept.sum() < 4 else ""
        style["zorder"] = 2.5 if number == 0 else 2
        (handles[label],) = axes.plot(line.times[kept], line.mean[kept], markersize=4, **style)
        if line.ends is not None and (number == 0 or len(panel) <= _MOST_BANDS):
            if kept.sum() == 1:
                axes.vlines(line.times[kept], *line.ends[:, kept], color=style["color"])
            axes.fill_between(
                line.times[kept], *line.ends[:, kept], color=style["color"], alpha=0.16, linewidth=0
            )
        for point in observed.get(line.target, ()) if number == 0 or not styles else ():
            draw_observed(axes, point, style["color"] if len(panel) > 1 and not styles else charts.INK)
    low, high = axes.dataLim.intervaly
    if 0 <= low < 0.6 * high:
        axes.set_ylim(bottom=0)
    return handles


def draw_observed(axes: Axes, point: Observed, colour: str) -> None:
    """An observation over a span of time has a bar across it."""
    middle = (point.first + point.last) / 2
    ends = [end for end in (point.low, point.high) if math.isfinite(end)]
    axes.plot([middle] * len(ends), ends, color=colour, linewidth=1, marker="_", markersize=5, zorder=3)
    axes.plot([point.first, point.last], [point.value] * 2, color=colour, linewidth=1, zorder=3)
    axes.plot(middle, point.value, "o", color=colour, markersize=4.5, markerfacecolor="white", zorder=4)
