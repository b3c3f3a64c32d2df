"""The section of a description that holds the equations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from tbcompile.frontend import selection
from tbcompile.frontend.compartments import parts_named
from tbcompile.frontend.shorthand import one_off_costs
from tbcompile.ir.program import Program
from tbcompile.report.document.blocks import Block, Equations, Heading, Paragraph, Section
from tbcompile.report.math import formulas as f
from tbcompile.report.math.equations import Dynamics
from tbcompile.report.math.forces import force
from tbcompile.report.math.translation import Translator
from tbcompile.spec import syntax
from tbcompile.spec.schema import Economics


def equations(program: Program, hooks: Sequence[str]) -> dict[str, list[f.Equation]]:
    """By heading."""
    spec, write = program.spec, Translator(program)
    dynamics = Dynamics(program, hooks, write)
    groups: dict[str, list[f.Equation]] = {}
    if program.agent_features:
        steps = map(dynamics.step_of_one_person, dynamics.flows)
        groups["Flows of one person"] = [equation for step in steps for equation in step]
    else:
        groups["Compartments"] = [dynamics.derivative(array) for array in program.compartments.values()]
    groups["Forces of infection"] = [e for name in spec.transmission for e in force(program, name, write)]
    traits = spec.agents.traits
    groups["Traits of each person"] = [_defined(write, name, given, "~") for name, given in traits.items()]
    shared = (pair for group in spec.agents.groups.values() for pair in group.traits.items())
    groups["Traits of each group"] = [_defined(write, name, given, "~") for name, given in shared]
    groups["History of people whose record starts in a compartment"] = list(_histories(program, write))
    groups["Definitions"] = [_defined(write, name, given) for name, given in spec.let.items()]
    groups["Functions of age"] = list(_age_functions(program, write))
    groups["Flows, in people per " + (spec.time.unit if spec.time else "year")] = amounts = []
    groups["Initial values"] = [_initial(program, write, key, given) for key, given in spec.initial.items()]
    write.outputs = [name for name in program.outputs if name not in program.kinds]
    outputs = [_defined(write, name, out.value, note=out.label or "") for name, out in spec.outputs.items()]
    groups["Outputs"] = [*outputs, *_totals(program, dynamics)]
    shown: dict[str, f.Equation] = {}
    while not program.agent_features and (due := write.used & dynamics.flows.keys() - shown.keys()):
        shown |= {name: dynamics.amount(name) for name in due}
    amounts += [shown[name] for name in dynamics.flows if name in shown]
    groups["Definitions"][:0] = dynamics.named.values()
    return {heading: group for heading, group in groups.items() if group}


def equations_section(program: Program, hooks: Sequence[str]) -> Section:
    blocks: list[Block] = [Paragraph(" ".join(_conventions(program, hooks)))]
    for heading, group in equations(program, hooks).items():
        blocks += [Heading(heading), Equations(group)]
        if heading == "Outputs" and (words := " ".join(_integrals(program))):
            blocks.append(Paragraph(words))
    return Section("Equations", blocks)


def _defined(write: Translator, name: str, given: Any, relation: str = "=", note: str = "") -> f.Equation:
    scope = write.scope(axes := write.axes(given))
    return f.Equation(write.symbol(name, axes, scope), write.formula(given, scope), relation, note)


def _histories(program: Program, write: Translator) -> Iterator[f.Equation]:
    for flow, starts in program.spec.agents.time_since.items():
        since = f.Applied(f.Word("time_since"), (f.Symbol(flow),))
        for name, given in starts.items():
            yield replace(_defined(write, name, given, "~", f"in {name}"), left=since)


def _age_functions(program: Program, write: Translator) -> Iterator[f.Equation]:
    write.exact_age = True
    for name, entry in program.spec.age_functions.items():
        if entry.value is not None:
            plain = _defined(write, name, entry.value)
            note = ", ".join(filter(None, [entry.label, entry.per and f"per {entry.per}"]))
            yield f.Equation(f.Applied(plain.left, (f.Symbol("age"),)), plain.right, note=note)
    write.exact_age = False


def _initial(program: Program, write: Translator, key: str, given: Any) -> f.Equation:
    ((array, selected),) = parts_named(program, key)
    scope = write.scope(array.axes)
    scope |= {axis: write.level(axis, min(levels)) for axis, levels in selected.items() if len(levels) == 1}
    is_partial = write.within(selected, scope) != f.ONE
    note = f"for {key.partition('[')[2].rstrip('] ')}" if is_partial else ""
    return f.Equation(write.symbol(array.name, array.axes, scope), write.formula(given, scope), note=note)


def _totals(program: Program, dynamics: Dynamics) -> Iterator[f.Equation]:
    for kind in ("cost", "effect", "gain"):
        for name, given in getattr(program.spec.economics, f"{kind}s").items():
            if name not in one_off_costs(program.spec):
                yield dynamics.total(name, given, kind)


def _conventions(program: Program, hooks: Sequence[str]) -> Iterator[str]:
    spec, letters = program.spec, Translator(program).letters
    if letters:
        yield f"Indices: {', '.join(f'{letter} is {name}' for name, letter in letters.items())}."
        yield "A primed index is a contact's, or one that is summed over."
        yield "A condition in square brackets is 1 where it holds and 0 elsewhere."
    if program.agent_features:
        yield "The model follows individuals: a rate is one person's hazard, and 'after' is a duration."
        if spec.agents.traits:
            yield "In a sum over contacts, infectiousness is of the contact's traits."
    elif yearly := [name for name, entry in spec.strata.items() if entry.ageing]:
        yield f"At each whole year, each {yearly[0]} but the last passes 1 over its width to the next."
    elif program.graph.age:
        yield "ageing.rate is 1 over a band's width, and 0 in the last band; nobody ages into the first."
    yield from _population(program)
    if spec.age_functions:
        yield "A function of age stands for its mean over a band, or for agents its value at the exact age."
    if any(entry.per for entry in [*spec.parameters.values(), *spec.series.values()]):
        yield "Rates that are given in another time unit enter converted to the model's."
    acting = [spec.interventions[name] for name in hooks]
    if any(hook.flows for hook in acting) and not program.agent_features:
        yield "An intervention's strength runs from 0 to 1, and"
        yield "its length is the integral of that over one window."
    if any(hook.move or hook.set or hook.multiply for hook in acting):
        yield "Interventions change parameters, and move people at an instant, as their table says."
    yield f"Time t is in {spec.time.unit if spec.time else 'year'}s."


def _population(program: Program) -> Iterator[str]:
    spec = program.spec
    if uncounted := [name for name, array in program.compartments.items() if array not in program.counted]:
        yield f"The population does not count {', '.join(uncounted)}."
    for name in (name for name, flow in spec.all_flows() if flow.net is not None):
        yield f"{name} is {name}_in - {name}_out."
    if entry := spec.demography:
        yield f"At the start and at each multiple of {str(entry.every or 'a year').removesuffix('.0')},"
        yield f"the baseline is rescaled to {entry.follow}, and other scenarios by the same factors."
        if entry.births:
            yield f"Those whom the first age lacks are born into {', '.join(entry.births)}."


def _integrals(program: Program) -> Iterator[str]:
    spec = program.spec
    texts = [*(entry.value for entry in spec.outputs.values()), *spec.let.values()]
    trees = [syntax.parse(cell) for text in texts for _, cell in selection.cells_of_map(program.graph, text)]
    called = {part.function for tree in trees for part in syntax.walk(tree) if isinstance(part, syntax.Call)}
    if "cumulative" in called:
        yield "cumulative(x) is the integral of x since the start; with a decay r, it solves dy/dt = x - r y."
    if (called or spec.economics.costs) and any(hook.move for hook in spec.interventions.values()):
        yield "In an integral or a total, a move's name adds its people at the instant of the move."
    if "period" in called:
        yield "period(x) is the integral of x over the reporting period that starts at t."
    if program.period_lengths:
        yield "period(x, h) is the integral of x from t to t + h."
    yield from _discounting(spec.economics)
    if "discounted" in called:
        yield "discounted(x) is the integral of discount(t) * x since the start."


def _discounting(economics: Economics) -> Iterator[str]:
    def written(given: float | str | None) -> str:
        return "the start" if given is None else str(given).removesuffix(".0")

    if discount := economics.discount:
        when = written(economics.start if discount.reference is None else discount.reference)
        for name, given in (("discount", discount.rate), ("effects_discount", discount.effects_rate)):
            if given is not None:
                rate = f"{given * 100:g}%" if isinstance(given, float) else given
                yield f"{name}(t) discounts to {when} at {rate} a year."
        if isinstance(discount.rate, str) or isinstance(discount.effects_rate, str):
            yield f"It is exp(-y), where y is the integral of log(1 + rate) over the years from {when}."
    if economics.start is not None:
        later = "" if discount else ", and 1 from then on"
        yield f"Nothing is counted before {written(economics.start)}: discount(t) is 0 there{later}."
