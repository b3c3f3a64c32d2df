"""The sections of a report that show results."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from tbcompile.calibration.fit import Fit
from tbcompile.ir.program import Program
from tbcompile.report.document.blocks import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Picture,
    Section,
    Table,
    rounded,
)
from tbcompile.report.plots import charts, decisions
from tbcompile.report.plots.fits import fit_charts
from tbcompile.report.plots.lines import lines_of
from tbcompile.report.plots.trajectories import run_charts
from tbcompile.report.results import Results, samples_of, strata_of

_MOST_ROWS, _MOST_COLUMNS = 200, 7
_VERDICTS = {"simple": "dominated", "extended": "dominated by a mix"}


def result_sections(program: Program, results: Results) -> Iterator[Section]:
    for comparison in results.comparisons:
        yield Section("Comparison of scenarios", list(_comparison(program, comparison)))
    if results.runs:
        pictures = _pictures(run_charts(program, results.runs, results.outputs))
        yield Section("Projections", [*_failures(results), *pictures, *_final_values(program, results)])
    for fit in results.fits:
        yield Section("Calibration", list(_fit(program, fit)))
    for sensitivity in results.sensitivities:
        if blocks := list(_pictures(decisions.sensitivity_charts(sensitivity, results.outputs))):
            yield Section("Sensitivity", [_about_sensitivity(sensitivity), *blocks])


def _pictures(drawn: Iterable[charts.Chart]) -> Iterator[Block]:
    for chart in drawn:
        yield Heading(chart.title)
        svg = charts.rendered(charts.figure_of([chart], is_titled=False), "svg").decode()
        yield Picture(svg, chart.title, chart.caption)


def _with_interval(value: float, low: float = math.nan, high: float = math.nan, unit: str = "") -> Figure:
    def shown(number: float) -> str:
        text = f"{rounded(number / 1e6)}M" if 1e7 <= abs(number) < 1e15 else rounded(number, 3 if unit else 4)
        return text and text + unit

    is_spread = math.isfinite(low + high) and low != high
    return Figure(shown(value) + (f" ({shown(low)} to {shown(high)})" if is_spread else ""))


def _cell(row: xr.Dataset, name: str, unit: str = "") -> Figure:
    values = (float(row.get(key, math.nan)) for key in (name, f"{name}_low", f"{name}_high"))
    value, low, high = (value * (100 if unit == "%" else 1) for value in values)
    return _with_interval(value, low, high, unit)


def _comparison(program: Program, comparison: xr.Dataset) -> Iterator[Block]:
    effect, verb = decisions.wording(program, comparison)
    yield Paragraph(" ".join(_headline(program, comparison)))
    header = ["Scenario", "Meaning", effect, verb.capitalize(), "Share", "Incremental cost"]
    header += [f"Cost per unit {verb}", "ICER"]
    scenarios = range(comparison.sizes["scenario"])
    for time in range(comparison.sizes["time"])[-max(1, _MOST_ROWS // len(scenarios)) :]:
        if comparison.sizes["time"] > 1:
            yield Heading(f"By {float(comparison['time'][time]):g}")
        yield Table(header, [_compared(program, comparison.isel(time=time, scenario=at)) for at in scenarios])
    if "icer" in comparison:
        yield Paragraph(
            "The ICER is the extra cost of each further unit, beside the next cheaper scenario that is not "
            "dominated. A scenario is dominated if another, or a mix of two, does as well for no more money."
        )
    if "net_benefit" in comparison:
        priced = comparison.isel(time=-1)
        priced = priced if "willingness_to_pay" in priced.dims else priced.expand_dims("willingness_to_pay")
        prices = range(priced.sizes["willingness_to_pay"])
        rows = [_choice(priced.isel(willingness_to_pay=at)) for at in prices[:: math.ceil(len(prices) / 20)]]
        header = ["Willingness to pay", "Best scenario", "Its net benefit", "Chance that it is best"]
        yield Table(header, rows)
    yield from _pictures(decisions.comparison_charts(program, comparison))


def _headline(program: Program, comparison: xr.Dataset) -> Iterator[str]:
    effect, verb = decisions.wording(program, comparison)
    reference, last = comparison.attrs["reference"], comparison.isel(time=-1)
    best = last.isel(scenario=int(np.argmax(last["averted"].fillna(-np.inf).values)))
    yield f"By {float(last['time']):g},"
    if best["averted"] > 0:
        yield f"the greatest effect is that of {best['scenario'].item()}:"
        yield f"{_cell(best, 'averted')} {effect} {verb},"
        yield f"or {_cell(best, 'share_averted', '%')} of those in {reference}."
    else:
        yield f"no scenario does better than {reference} in {effect}."
    economics = program.spec.economics
    if (economics.discount or economics.start is not None) and effect not in program.spec.outputs:
        start = "the start" if economics.start is None else str(economics.start).removesuffix(".0")
        yield f"Costs and effects are {'discounted ' if economics.discount else ''}totals since {start}."
    if "averted_low" in comparison:
        yield f"Figures are means of {comparison.attrs.get('samples', 'the')} paired runs (95% intervals)."


def _compared(program: Program, row: xr.Dataset) -> list[Any]:
    name = row["scenario"].item()
    entry = program.spec.scenarios.get(name)
    changes = [_cell(row, "averted"), _cell(row, "share_averted", "%"), _cell(row, "incremental_cost")]
    ratio = verdict = ""
    if "icer" in row:
        verdict = _VERDICTS.get(str(row["dominance"].item())) or _cell(row, "icer") or "cheapest"
        if row["averted"] > 0:
            ratio = "saves money" if row["incremental_cost"] < 0 else _cell(row, "cost_per_averted")
    if name == row.attrs["reference"]:
        changes = [Figure()] * len(changes)
    return [name, entry and entry.label, _cell(row, "effect"), *changes, Figure(ratio), Figure(verdict)]


def _choice(priced: xr.Dataset) -> list[Any]:
    best = priced.isel(scenario=int(np.argmax(priced["net_benefit"].values)))
    chance = Figure(f"{float(best['acceptability']):.0%}" if "averted_low" in best else "")
    return [float(best["willingness_to_pay"]), best["scenario"].item(), _cell(best, "net_benefit"), chance]


def _failures(results: Results) -> Iterator[Block]:
    for name, run in results.runs.items():
        if "status" in run.coords and (failed := int((run["status"] != "ok").sum())):
            text = f"In {name}, {failed:,} of {run['status'].size:,} runs failed and are left out."
            yield Paragraph(text, is_warning=True)


def _final_values(program: Program, results: Results) -> Iterator[Block]:
    first = next(iter(results.runs.values()))
    names = [str(name) for name in results.outputs or first.data_vars if name in first]
    names = [name for name in names if not strata_of(first[name])]
    if not results.outputs:
        names = [name for name in names if name not in program.compartments] or names
    time = float(first["time"][-1])

    def cell(run: xr.Dataset, name: str) -> Figure:
        if name not in run or time not in run["time"].values or strata_of(run[name]):
            return Figure()
        line = lines_of(program, run[name].sel(time=[time]))[""]
        low, high = (math.nan, math.nan) if line.ends is None else line.ends.ravel()
        return _with_interval(line.mean.item(), low, high)

    yield from [Heading(f"Values at time {time:g}")] * bool(names)
    if len(results.runs) <= 3:
        runs = results.runs.values()
        rows = [[key, first[key].attrs.get("long_name"), *(cell(run, key) for run in runs)] for key in names]
        yield Table(["Output", "Meaning", *results.runs], rows)
        return
    across = 4 if samples_of(first) else _MOST_COLUMNS
    for part in (names[start : start + across] for start in range(0, len(names), across)):
        rows = [[label, *(cell(run, name) for name in part)] for label, run in results.runs.items()]
        yield Table(["Scenario", *part], rows)


def _fit(program: Program, fit: Fit) -> Iterator[Block]:
    yield Paragraph(f"Method: {fit.tree.attrs.get('method', 'unknown')}. {fit.message}")
    table = fit.summary()
    columns = {"best": "Best fit", "50%": "Median", "2.5%": "2.5%", "97.5%": "97.5%", "r_hat": "R\u2011hat"}
    columns |= {"ess_bulk": "Effective draws", "ess_tail": "In the tails"}
    kept = [key for key in columns if key in table]

    def shown(key: str, value: float) -> Any:
        return Figure(format(value, ".3f" if key == "r_hat" else ",.0f" if "ess" in key else ".5g"))

    labels = {name: entry.label for name, entry in program.spec.parameters.items()}
    rows = [
        [name, labels.get(str(name).partition("[")[0]), *(shown(key, row[key]) for key in kept)]
        for name, row in table.iterrows()
    ]
    yield Table(["Parameter", "Meaning", *(columns[key] for key in kept)], rows)
    yield from _pictures(fit_charts(program, fit))
    targets = fit.targets()
    yield Heading("Targets" + f" (the first {_MOST_ROWS})" * (len(targets) > _MOST_ROWS))
    declared = program.spec.calibration.targets if program.spec.calibration else {}
    rows = []
    for row in targets.head(_MOST_ROWS).to_dict("records"):
        ends = [row.get(end, math.nan) for end in ("low", "high")]
        observed = Figure(rounded(row["observed"]) or f"{ends[0]:g} to {ends[1]:g}")
        modelled = _with_interval(row["modelled"], row["modelled_low"], row["modelled_high"])
        entry = declared.get(row["target"])
        label, source = (entry.label, entry.source) if entry else (None, None)
        rows.append([row["output"], label, row["time"], observed, modelled, source])
    yield Table(["Output", "Meaning", "Time", "Observed", "Modelled", "Source"], rows)


def _about_sensitivity(result: xr.Dataset) -> Paragraph:
    attributes = result.attrs
    text = f"From {attributes.get('samples', 'the')} sets of {result.sizes['parameter']} parameters"
    text += f", in the scenario {attributes['scenario']}." if "scenario" in attributes else "."
    if "reference" in attributes:
        text += f" Each outcome is the share of an output that it averts, beside {attributes['reference']}."
    return Paragraph(text)
