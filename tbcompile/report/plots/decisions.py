"""Plots and tables of comparisons and of sensitivity analyses."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tbcompile.analysis.economics import decision
from tbcompile.ir.program import Program
from tbcompile.report.plots import charts
from tbcompile.report.results import samples_of

_CLOUD_POINTS = 3000
_PRICES = 61
_MOST_TORNADOES, _MOST_COLUMNS = 6, 40


def wording(program: Program, comparison: xr.Dataset) -> tuple[str, str]:
    """The effect's name, and what a scenario does to it."""
    effect = str(comparison.attrs.get("effect", "effect"))
    return effect, "gained" if effect in program.spec.economics.gains else "averted"


def comparison_charts(program: Program, comparison: xr.Dataset) -> Iterator[charts.Chart]:
    """At the comparison's last time."""
    last, reference = comparison.isel(time=-1), str(comparison.attrs["reference"])
    names = [str(name) for name in last["scenario"].values]
    styles = charts.scenario_styles(list(dict.fromkeys([reference, *names])), program.scenarios)
    benefit = " ".join(wording(program, comparison))
    when = f"by {float(last['time']):g}, against {reference}"
    is_sampled = "averted_samples" in last

    def bars(figure: Any) -> None:
        (axes,) = charts.panels(figure, [""])
        order = [at for at in np.argsort(-last["averted"].values) if names[at] != reference]
        shown, rows = last.isel(scenario=order), range(len(order))
        axes.barh(rows, shown["averted"], 0.65, color=[styles[names[at]]["color"] for at in order])
        if is_sampled:
            axes.hlines(rows, shown["averted_low"], shown["averted_high"], charts.INK, linewidth=1)
        charts.label_rows(axes, [names[at] for at in order])
        charts.amounts(axes.xaxis)
        axes.set_xlabel(charts.short(benefit, 100))

    caption = "Bars are means, and lines hold 95% of the paired runs." * is_sampled
    yield charts.Chart(f"Effect {when}", caption, 0.8 + 0.26 * len(names), bars)
    if "incremental_cost" not in last:
        return
    caption = "The line is the efficient frontier: no scenario, nor mix of them, lies below it."
    caption += " Small dots are single runs." * is_sampled
    height = max(4.4, 0.22 * len(names) + 0.4)
    draw = partial(_plane, last, styles, benefit)
    yield charts.Chart(f"Cost-effectiveness plane {when}", caption, height, draw)
    if is_sampled and reference in names:
        caption = "The share of runs in which each scenario has the greatest net benefit. "
        caption += "A scenario that is never the best is left out."
        draw = partial(_curves, acceptability(comparison.isel(time=[-1])), styles, benefit)
        yield charts.Chart("Cost-effectiveness acceptability", caption, 3.6, draw)


def acceptability(comparison: xr.Dataset) -> xr.DataArray:
    """By scenario and price, up to twice the frontier's dearest step or any price that was asked about."""
    ratios = [comparison[name].values for name in ("icer", "cost_per_averted")]
    tops = [2 * np.abs(ratio[np.isfinite(ratio)]).max(initial=0.0) for ratio in ratios]
    is_priced = "willingness_to_pay" in comparison.dims
    asked = comparison["willingness_to_pay"].values if is_priced else np.zeros(1)
    prices = np.union1d(np.linspace(0, max(tops[0] or tops[1] or 1.0, asked.max()), _PRICES), asked)
    averted, cost = comparison["averted_samples"], comparison["incremental_cost_samples"]
    curves = decision(averted, cost, comparison.attrs["reference"], True, prices.tolist())
    return curves["acceptability"].isel(time=0)


def _plane(last: xr.Dataset, styles: dict[str, dict[str, Any]], benefit: str, figure: Any) -> None:
    (axes,) = charts.panels(figure, [""])
    axes.axhline(0, color=charts.MUTED, linewidth=0.8)
    axes.axvline(0, color=charts.MUTED, linewidth=0.8)
    efficient = last.isel(scenario=np.flatnonzero(last["dominance"].values == "none")).sortby("averted")
    axes.plot(efficient["averted"], efficient["incremental_cost"], color=charts.INK, linewidth=1)
    handles = {}
    for place, name in enumerate(map(str, last["scenario"].values)):
        own = last.isel(scenario=place)
        style: dict[str, Any] = styles[name] | {"linestyle": "", "markersize": 8, "markeredgecolor": "white"}
        if samples_of(own):
            x, y = (own[f"{key}_samples"].values.ravel() for key in ("averted", "incremental_cost"))
            every = -(-len(x) * last.sizes["scenario"] // _CLOUD_POINTS)
            axes.scatter(x[::every], y[::every], 6, style["color"], alpha=0.3, linewidths=0)
        (handles[name],) = axes.plot(own["averted"], own["incremental_cost"], zorder=3, **style)
    charts.amounts(axes.xaxis)
    axes.set(xlabel=charts.short(benefit, 100), ylabel="incremental cost")
    charts.legend(axes, handles, loc="center left", bbox_to_anchor=(1.01, 0.5))


def _curves(curves: xr.DataArray, styles: dict[str, dict[str, Any]], benefit: str, figure: Any) -> None:
    (axes,) = charts.panels(figure, [""])
    handles = {}
    for name, shares in zip(map(str, curves["scenario"].values), curves.values, strict=True):
        if shares.any():
            (handles[name],) = axes.plot(curves["willingness_to_pay"], shares, markersize=0, **styles[name])
    charts.amounts(axes.xaxis)
    axes.set(xlabel=f"willingness to pay, per unit of {charts.short(benefit, 80)}", ylim=(-0.02, 1.02))
    axes.set_ylabel("probability of being the best")
    charts.legend(axes, handles, loc="center left", bbox_to_anchor=(1.01, 0.5))


def sensitivity_charts(result: xr.Dataset, outputs: Sequence[str] | None) -> Iterator[charts.Chart]:
    """A tornado for each of a few outputs, or one grid of colours for many."""
    cells = [str(cell) for cell in result["output"].values]
    cells = [cell for cell in cells if not outputs or cell in outputs or cell.partition("[")[0] in outputs]
    result = result.sel(output=cells).transpose("parameter", "output")
    names = result["parameter"].values
    prcc, p_values = result["prcc"].values, result["p_value"].values
    title = "Partial rank correlations" + (f" at {result.attrs['time']:g}" if "time" in result.attrs else "")
    caption = "Near 1 or -1, the output rises or falls steadily with the parameter, "
    caption += "the others being allowed for."

    def tornadoes(figure: Any) -> None:
        for column, axes in enumerate(charts.panels(figure, cells, across=2)):
            order = np.argsort(-np.abs(np.nan_to_num(prcc[:, column])), kind="stable")
            values = prcc[order, column]
            colours = np.where(values > 0, charts.ACCENT, charts.line_style(0)["color"])
            bars = axes.barh(range(len(names)), values, 0.7, color=colours)
            for bar, p_value in zip(bars, p_values[order, column], strict=True):
                bar.set_alpha(1.0 if p_value < 0.05 else 0.3)
            labels = ["" if np.isnan(value) else f"{value:z.2f}" for value in values]
            axes.bar_label(bars, labels, padding=2, fontsize=7.5)
            axes.axvline(0, color=charts.MUTED, linewidth=0.8)
            axes.set(xlim=(-1.22, 1.22), xticks=[-1, -0.5, 0, 0.5, 1])
            charts.label_rows(axes, list(names[order]))

    def grid(figure: Any) -> None:
        (axes,) = charts.panels(figure, [""])
        shown = prcc[:, :_MOST_COLUMNS].T
        mesh = axes.pcolormesh(range(len(names)), range(len(shown)), shown, cmap="RdBu_r", vmin=-1, vmax=1)
        for (row, column), value in np.ndenumerate(shown if len(names) <= 24 else np.empty((0, 0))):
            if p_values[column, row] < 0.05:
                colour = "white" if abs(value) > 0.6 else charts.INK
                axes.text(column, row, f"{value:z.2f}", ha="center", va="center", fontsize=7, color=colour)
        labels = [charts.short(name, 28) for name in names]
        axes.set_xticks(
            range(len(names)), labels, rotation=45, ha="right", rotation_mode="anchor", parse_math=False
        )
        charts.label_rows(axes, cells[: len(shown)])
        axes.grid(visible=False)
        figure.colorbar(mesh, ax=axes, shrink=0.6)

    if len(cells) > _MOST_TORNADOES:
        title += f" (the first {_MOST_COLUMNS} outputs; choose with `outputs`)" * (len(cells) > _MOST_COLUMNS)
        height = 1.7 + 0.24 * min(len(cells), _MOST_COLUMNS)
        yield charts.Chart(title, f"{caption} Figures are printed where p < 0.05.", height, grid)
    elif cells:
        height = charts.grid_shape(len(cells), 2)[0] * (0.8 + 0.21 * len(names))
        yield charts.Chart(title, f"{caption} Pale bars have p of 0.05 or more.", height, tornadoes)
