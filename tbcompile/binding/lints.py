"""What a spec may mean, but seldom does. Each lint becomes a warning on loading."""

from collections.abc import Iterator

from tbcompile.binding.inputs import Inputs
from tbcompile.ir.program import Program


def lint_structure(program: Program) -> Iterator[str]:
    spec = program.spec
    listed = {name for entry in spec.scenarios.values() for name in entry.interventions}
    for name in spec.interventions:
        if name not in listed:
            yield f"no scenario lists the intervention '{name}', so it never acts"
    for name in spec.transmission:
        if name not in program.used:
            yield f"no flow uses the force of infection '{name}'"
    if not (spec.initial or spec.agents.population or any(not flow.source for _, flow in spec.all_flows())):
        yield "there is no `initial` and no entry, so every compartment stays empty"


def lint_timing(inputs: Inputs) -> Iterator[str]:
    program, span = inputs.program, inputs.span()
    scenario = program.spec.scenarios.get(inputs.scenario)
    for name in scenario.interventions if scenario else ():
        if (start := program.openings.get(name)) is not None:
            first = inputs.evaluator.over(start, program.graph.ordered(start.axes)).min()
            if first >= span.end + span.report_every:
                yield f"the intervention '{name}' starts at {first:g}, after the run has ended"
