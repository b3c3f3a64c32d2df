"""The checks that need numbers: ranges, shares and rates, in every scenario."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.ir.graph import Check
from tbcompile.ir.inputs import Inputs
from tbcompile.ir.nodes import Uses
from tbcompile.ir.program import Program

TOLERANCE = 1e-12
"""How far below zero rounding may take a checked value."""


def check_values(program: Program) -> None:
    resolver, spec = program.resolver, program.spec
    for scenario, entry in spec.scenarios.items():
        for name in entry.interventions:
            with resolver.attempt("scenarios", scenario, "interventions"):
                if name not in spec.interventions:
                    raise resolver.unknown("intervention", name, spec.interventions)
    used = {name for entry in spec.scenarios.values() for name in entry.interventions}
    for name in spec.interventions:
        if name not in used:
            program.notes.append(f"no scenario lists the intervention '{name}', so it never acts")
    seen: set[tuple[str | None, int | None, Code, str]] = set()
    for scenario in program.scenarios:
        with suppress(KeyError) if resolver.faults else suppress():  # a broken spec may lack its times
            for found in _faults_in(program, scenario):
                if (key := (found.file, found.line, found.code, found.message)) not in seen:
                    seen.add(key)
                    is_own = scenario == "baseline" or found.message.startswith("scenarios.")
                    resolver.faults.append(found if is_own else found.about(f"in scenario {scenario}"))


def failed_check(
    program: Program, check: Check, cell: int, value: float, time: float | None = None
) -> Diagnostic:
    levels = program.graph.describe_levels(
        check.array.axes, map(int, np.unravel_index(cell, check.array.shape))
    )
    problem = check.problem.replace("{value}", f"{value:.10g}" if check.shown else f"{value:.4g}")
    problem += (f" for {levels}" if levels else "") + ("" if time is None else f" at time {time:.8g}")
    code = Code.RANGE if time is None and check.code is Code.BAD_RATE else check.code
    return program.source.diagnostic(check.path, code, problem, check.remedy)


def _faults_in(program: Program, scenario: str) -> Iterator[Diagnostic]:
    try:
        inputs = Inputs(program, scenario)
        inputs.require_valid()
        inputs.span()
    except SpecError as error:
        yield from (program.source.place(("scenarios", scenario), found) for found in error.diagnostics)
        return
    yield from faults_at_start(inputs)


def faults_at_start(inputs: Inputs) -> Iterator[Diagnostic]:
    program, start, reported = inputs.program, inputs.at(inputs.span().start), set()
    for check in program.graph.checks:
        # What changes as the run goes is left to the run, which names the time.
        if check.array.uses & (Uses.STATE | Uses.FLOW) or (
            Uses.TIME in check.array.uses and check.path[0] != "initial"
        ):
            continue
        values = start.array(check.array).ravel()
        if (
            len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= -TOLERANCE))))
            and check.path not in reported
        ):
            reported.add(check.path)
            shown = start.array(check.shown or check.array).ravel()[bad[0]]
            yield failed_check(program, check, int(bad[0]), float(shown))
