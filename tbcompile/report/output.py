"""Plots and reports of results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from tbcompile.errors import option_error
from tbcompile.files import atomic_write, check_writable
from tbcompile.ir.program import Program
from tbcompile.report.document.blocks import Document, Paragraph, Section, as_html
from tbcompile.report.document.description import Description, require_suffix, write_text
from tbcompile.report.document.provenance import as_parameters, provenance_section, settings_of
from tbcompile.report.document.result_sections import result_sections
from tbcompile.report.plots import charts, decisions
from tbcompile.report.plots.fits import fit_charts
from tbcompile.report.plots.trajectories import run_charts
from tbcompile.report.results import gather

Outputs = Sequence[str] | str | None


def plot(
    program: Program, result: Any, path: str | os.PathLike[str] | None, outputs: Outputs
) -> charts.Figure:
    suffix = None if path is None else require_suffix(path, [".png", ".svg", ".pdf"])
    results = gather(program, _flat([result]), outputs)
    drawn = list(run_charts(program, results.runs, results.outputs)) if results.runs else []
    drawn += [
        chart
        for comparison in results.comparisons
        for chart in decisions.comparison_charts(program, comparison)
    ]
    drawn += [chart for fit in results.fits for chart in fit_charts(program, fit)]
    drawn += [
        chart
        for analysis in results.sensitivities
        for chart in decisions.sensitivity_charts(analysis, results.outputs)
    ]
    if not drawn:
        raise option_error("there is nothing to plot", "Give a result, or a list of them.")
    figure = charts.figure_of(drawn)
    if path is not None and suffix:
        content = charts.rendered(figure, suffix[1:])
        with atomic_write(path) as temporary:
            temporary.write_bytes(content)
    return figure


def report(program: Program, path: str | os.PathLike[str], given: Sequence[Any], outputs: Outputs) -> None:
    """The model is described with the scenario and the parameters of the first result."""
    require_suffix(path, [".html"])
    check_writable(path)
    results = gather(program, _flat(given), outputs)
    scenario, changed, varied = settings_of(
        program, next((attributes for _, attributes in results.records()), {})
    )
    others = [str(attributes.get("scenario")) for _, attributes in results.records()]
    others += [str(name) for comparison in results.comparisons for name in comparison["scenario"].values]
    described = Description(program, scenario, as_parameters(program, changed), beside=others).document
    sections = list(result_sections(program, results))
    for section in described.sections:
        if varied and section.title in ("Parameters", "Reproduction numbers"):
            note = (
                f"The results use fitted or drawn values of {', '.join(varied)}. Here, each has the spec's."
            )
            section = Section(section.title, [Paragraph(note), *section.blocks])
        sections.append(section)
    cautions = [results.caution, *(f"The fit: {fit.message}" for fit in results.fits if not fit.converged)]
    opening = [Paragraph(caution, is_warning=True) for caution in cautions if caution]
    sections[0] = Section(sections[0].title, [*opening, *sections[0].blocks])
    sections.append(provenance_section(program, results))
    write_text(as_html(Document(described.title, described.summary, sections)), path)


def _flat(given: Sequence[Any]) -> list[Any]:
    return [result for item in given for result in (item if isinstance(item, list | tuple) else [item])]
