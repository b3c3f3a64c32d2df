"""What a spec may mean, but seldom does. Each lint is a warning on loading."""

from tbcompile.binding.inputs import Inputs
from tbcompile.errors import Code
from tbcompile.ir.program import Program


def lint_structure(program: Program) -> None:
    spec, lint = program.spec, program.source.lint
    listed = {name for entry in spec.scenarios.values() for name in entry.interventions}
    for name in spec.interventions:
        if name not in listed:
            problem = f"no scenario lists the intervention '{name}', so it never acts"
            lint(("interventions", name), Code.UNUSED, problem, "List it under a scenario's `interventions`.")
    for name in spec.transmission:
        if name not in program.used:
            problem = f"no flow uses the force of infection '{name}'"
            lint(("transmission", name), Code.UNUSED, problem, "Use it in the `rate` of a flow.")
    if not (spec.initial or spec.agents.population or any(not flow.source for _, flow in spec.all_flows())):
        problem = "there is no `initial` and no entry, so every compartment stays empty"
        lint(("compartments",), Code.LIKELY_SLIP, problem, "Give the first people under `initial`.")


def lint_timing(inputs: Inputs) -> None:
    program, span = inputs.program, inputs.span()
    scenario = program.spec.scenarios.get(inputs.scenario)
    for name in scenario.interventions if scenario else ():
        if (start := program.openings.get(name)) is not None:
            first = inputs.evaluator.over(start, program.graph.ordered(start.axes)).min()
            if first >= span.end + span.report_every:
                problem = f"the intervention '{name}' starts at {first:g}, after the run has ended"
                remedy = "Start it earlier, or raise `time.end`."
                program.source.lint(("interventions", name, "start"), Code.OUTSIDE_RUN, problem, remedy)
