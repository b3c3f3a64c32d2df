"""Warnings about series and age functions whose data do not reach the run's times or the model's ages."""

import numpy as np

from tbcompile.binding.inputs import Inputs, Span
from tbcompile.binding.mentions import affecting
from tbcompile.errors import Code
from tbcompile.ir.program import Curve, Program
from tbcompile.spec.ranges import Limits
from tbcompile.spec.tables.ages import OLD_AGE

_LEAST_SHARE = 0.1  # of the run. Holding the last year's data through a projection is ordinary.


def lint_curves(program: Program) -> None:
    """Only where the run reads a curve by its name alone: `risk(x)` may be read anywhere, and a target's
    formula reads a series only at the times of its data.
    """
    if not any(curve.covers for curve in program.curves.values()) and not program.scenario_curves:
        return
    names = program.used & affecting(program, program.outputs, program.scenarios, {})
    for scenario, curves in [("baseline", program.curves), *program.scenario_curves.items()]:
        span = None
        for curve in (curve for curve in curves.values() if curve.path[-1] in names):
            if curve.covers and curve.path[0] == "age_functions":
                _lint_ages(program, curve, curve.covers)
            elif curve.covers:
                span = span or Inputs(program, scenario).span()
                _lint_times(program, curve, curve.covers, span)


def _lint_times(program: Program, curve: Curve, covers: Limits, span: Span) -> None:
    first, last = covers
    data = f"the data are from {first:g} to {last:g}, and the run from {span.start:g} to {span.end:g}"
    is_table = isinstance(curve.points[0][0], np.ndarray)
    if first == last:
        return
    if last < span.start or first > span.end:
        remedy = "Correct the times or the run. For a constant, use a parameter."
        program.source.lint(curve.path, Code.OUTSIDE_RUN, f"{data}, so one value holds throughout", remedy)
    elif is_table and last - first < _LEAST_SHARE * (span.end - span.start):
        problem = f"{data}, so the end values hold for nearly all of it"
        program.source.lint(curve.path, Code.HELD_CONSTANT, problem, "Give data for more of the run.")


def _lint_ages(program: Program, curve: Curve, covers: Limits) -> None:
    """A curve that ends at 0 says what holds beyond. Mid-band points start half a band late."""
    edges = program.graph.age.edges if program.graph.age else None
    table = program.spec.age_functions[str(curve.path[-1])].table
    if edges is None or (table and table.fill is not None):
        return
    xs = curve.points[0][0]
    slack = (xs[1] - xs[0]) / 2 if isinstance(xs, np.ndarray) and len(xs) > 1 and xs[0] % 1 else 0.0
    ends = [any(getattr(ys[end], "value", ys[end]) != 0 for _, ys in curve.points) for end in (0, -1)]
    held = [f"below {covers[0]:g}"] * bool(ends[0] and covers[0] - slack > edges[0])
    held += [f"from {covers[1]:g} on"] * (ends[1] and covers[1] < min(edges[-1], OLD_AGE))
    if held:
        problem = f"the data have no ages {' or '.join(held)}, so the nearest value holds there"
        way = "`fill: 0` or `fill: nearest`" if isinstance(xs, np.ndarray) else "a band for those ages"
        program.source.lint(curve.path, Code.HELD_CONSTANT, problem, f"Say what holds there, with {way}.")
