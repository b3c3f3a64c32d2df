"""What a spec may mean, but seldom does. Each lint is a warning on loading."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from tbcompile.binding.inputs import Inputs
from tbcompile.binding.mentions import affecting, name_of, names_in, read_by_targets
from tbcompile.binding.scenario_lints import lint_scenarios
from tbcompile.errors import Code
from tbcompile.frontend.compartments import parts_named
from tbcompile.ir.nodes import Depends
from tbcompile.ir.program import Program
from tbcompile.spec import syntax
from tbcompile.spec.base import KeyPath

_EARLY_YEARS = 5  # of counting before the discount reference
_BURN_IN_YEARS = 25  # before the first intervention
_OTHER_CLOCK_YEARS = 1000  # between a time in a formula and the run
_REFERENCE_YEARS = 50  # before the run. A year of prices may lie a little before it.
_DEATH = re.compile(r"dead|death|mort|deceased|fatal|(?<![a-z])(die[ds]?|dying)(?![a-z])", re.IGNORECASE)


def lint(program: Program) -> None:
    """Of a program that has no faults."""
    _lint_structure(program)
    _lint_unused(program)
    _lint_economics(program)
    _lint_clock(program)
    lint_scenarios(program)
    economics = program.spec.economics
    warn_of_early_counting(program, [*economics.costs, *[*economics.effects, *economics.gains][:1]])


def _lint_structure(program: Program) -> None:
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
    _lint_tallies(program)
    if not (spec.initial or spec.agents.population or any(not flow.source for _, flow in spec.all_flows())):
        problem = "there is no `initial` and no entry, so every compartment stays empty"
        lint(("compartments",), Code.LIKELY_SLIP, problem, "Give the first people under `initial`.")
    elif not program.agent_features:
        _lint_empty_sources(program)


def _lint_tallies(program: Program) -> None:
    """A compartment that is named as the dead, and that nobody leaves, but that counts among the living."""
    flows = [each for each in program.transitions if each.path[0] not in ("strata", "demography")]
    left = {each.source for each in flows if each.source and not _is_of_all(program, each.flow)}
    is_denominator = bool(program.spec.transmission or program.spec.demography) or "all" in program.used
    for array in program.counted if is_denominator else ():
        entering = [each.flow for each in flows if any(own.compartment is array for own in each.branches)]
        words = [array.name, program.spec.compartment(array.name).label or ""]
        is_named = any(map(_DEATH.search, words)) or all(map(_DEATH.search, entering))
        is_stated = "counted" in getattr(program.spec.compartments[array.name], "model_fields_set", ())
        if entering and is_named and array not in left and not is_stated:
            problem = f"{array.name} looks like a tally of the dead, but is counted in the population"
            remedy = f"Write `{array.name}: {{counted: false}}` under `compartments`."
            program.source.lint(("compartments", array.name), Code.LIKELY_SLIP, problem, remedy)


def _is_of_all(program: Program, flow: str) -> bool:
    entry = program.spec.flows.get(flow)
    return bool(entry and "all" in map(name_of, entry.source or ()))


def _lint_empty_sources(program: Program) -> None:
    spec = program.spec
    filled = {branch.compartment for own in program.transitions for branch in own.branches}
    filled |= {array for key in spec.initial for array, _ in parts_named(program, key)}
    for name, flow in spec.flows.items():
        sources = [program.compartments.get(name_of(source)) for source in flow.source or ()]
        if sources and all(source and source not in filled for source in sources):
            problem = f"nobody is ever in {', '.join(map(str, sources))}, so the flow never acts"
            remedy = "Give people there under `initial`, or add a flow that leads there."
            program.source.lint(("flows", name), Code.UNUSED, problem, remedy)


def _lint_unused(program: Program) -> None:
    """An inherited entry is left alone: replacing a flow need not mean removing its parameters."""
    spec, source = program.spec, program.source
    results = [*program.outputs, *read_by_targets(program), *names_in(spec.interventions), "discounted"]
    read = affecting(program, results, program.scenarios, {})
    changes = [entry.parameters | entry.series for entry in spec.scenarios.values()]
    changed = {name_of(key) for own in changes for key in own}
    for section in ("parameters", "series", "age_functions", "let"):
        for name in getattr(spec, section):
            if name not in read and (name in changed or not source.is_inherited((section, name))):
                problem = f"no flow, output or target depends on the {program.kinds[name]} '{name}'"
                source.lint((section, name), Code.UNUSED, problem, "Use it, or remove it.")
    for key in spec.calibration.priors if spec.calibration else ():
        own, path = spec.parameters.get(key), ("parameters", key, "prior")
        if own and own.prior and not source.is_inherited(path):
            problem = f"calibration.priors gives {key} another prior, so this one is not used"
            source.lint(path, Code.OVERRIDDEN, problem, "Keep one of the two.")


def _lint_economics(program: Program) -> None:
    spec, economics, lint = program.spec, program.spec.economics, program.source.lint
    discount, has_effects = economics.discount, bool(economics.effects or economics.gains)
    has_costs = bool(economics.costs) or "discounted" in names_in([spec.outputs, spec.let])
    for key in ("discount", "start"):
        if getattr(economics, key) is not None and not (has_costs or has_effects):
            remedy = "Add `costs` or `effects` under `economics`, or remove it."
            lint(("economics", key), Code.UNUSED, "there is no cost, effect or discounted() for it", remedy)
    if discount and discount.effects_rate is not None and has_costs and not has_effects:
        remedy = "Add `effects` under `economics`, or remove it."
        lint(("economics", "discount", "effects_rate"), Code.UNUSED, "there is no effect to discount", remedy)
    for name in names_in([discount.rate, discount.effects_rate] if discount else []):
        entry = spec.parameters.get(name) or spec.series.get(name)
        if entry and entry.per == "year" and program.years_per_unit != 1:
            problem = f"`per` takes '{name}' to the model's time unit, but a discount rate is always yearly"
            lint(("economics", "discount"), Code.LIKELY_SLIP, problem, f"Remove `per` from '{name}'.")
    if discount and discount.reference is not None and "discount_reference" in program.times:
        inputs = Inputs(program)
        reference, span = float(inputs.evaluator.over(program.times["discount_reference"])[0]), inputs.span()
        if (span.start - reference) * program.years_per_unit > _REFERENCE_YEARS:
            problem = f"totals are discounted to {reference:g}, but the run starts at {span.start:g}"
            lint(("economics", "discount"), Code.OUTSIDE_RUN, problem, "Give a `reference` within the run.")
    if economics.start is not None:
        inputs = Inputs(program)
        start, span = float(inputs.evaluator.over(program.times["counting_start"])[0]), inputs.span()
        if not span.start <= start < span.end:
            problem = f"counting starts at {start:g}, but the run is from {span.start:g} to {span.end:g}"
            lint(("economics", "start"), Code.OUTSIDE_RUN, problem, "Give a time within the run.")
        elif span.start < (first := _first_change(inputs)) < start - span.epsilon:
            problem = f"an intervention starts at {first:g}, but nothing is counted until {start:g}"
            remedy = f"Give `start: {first:g}`, so that its first costs and effects count."
            lint(("economics", "start"), Code.LIKELY_SLIP, problem, remedy)


def _lint_clock(program: Program) -> None:
    """`t < 30` in a run from 2000 was meant as 30 years after its start."""
    spec, discount = program.spec, program.spec.economics.discount
    formulas: dict[KeyPath, object] = {("let", name): given for name, given in spec.let.items()}
    formulas |= {("flows", name): flow.rate or flow.count for name, flow in spec.flows.items()}
    formulas |= {("outputs", name): output.value for name, output in spec.outputs.items()}
    for kind in ("costs", "effects", "gains"):
        formulas |= {("economics", kind, name): x for name, x in getattr(spec.economics, kind).items()}
    if discount:
        formulas |= {
            ("economics", "discount", key): getattr(discount, key) for key in ("rate", "effects_rate")
        }
    for path, given in formulas.items():
        for time in _times_compared(given) if isinstance(given, str) else ():
            start = Inputs(program).span().start
            if time > 0 and (start - time) * program.years_per_unit > _OTHER_CLOCK_YEARS:
                problem = (
                    f"t is compared with {time:g}, but the run starts at {start:g}, so this never switches"
                )
                remedy = f"Give the time on the run's clock, as in {start + time:g}."
                program.source.lint(path, Code.LIKELY_SLIP, problem, remedy)


def _times_compared(text: str) -> Iterator[float]:
    for part in syntax.walk(syntax.parse(text)):
        if isinstance(part, syntax.Chain) and part.operators[0] in syntax.COMPARISONS:
            for pair in pairwise(part.operands):
                if syntax.Name("t") in pair:
                    yield from (side.value for side in pair if isinstance(side, syntax.Number))


def warn_of_early_counting(program: Program, totals: Iterable[str]) -> None:
    """A run that starts long before the decision should neither count nor discount those years."""
    economics = program.spec.economics
    totals = [name for name in totals if name in economics.costs | economics.effects | economics.gains]
    if economics.start is not None or not totals:
        return
    inputs = Inputs(program)
    start, years = inputs.span().start, program.years_per_unit
    if economics.discount and economics.discount.reference is not None:
        later = float(inputs.evaluator.over(program.times["discount_reference"])[0])
        is_early, event = (later - start) * years > _EARLY_YEARS, "the discount reference"
    else:
        later = _first_change(inputs)
        is_early, event = _BURN_IN_YEARS < (later - start) * years < math.inf, "the first intervention"
    if not is_early:
        return
    path = ("economics", "discount") if economics.discount else ("economics",)
    gap, remedy = (
        f"{(later - start) * years:.3g} years before {event}",
        f"Add `start: {later:g}` to `economics`.",
    )
    if counted := [name for name in totals if _is_counted(inputs, name, (start + later) / 2)]:
        problem = f"{', '.join(counted)} would be counted from {start:g}, {gap}"
        program.source.warn(path, Code.EARLY_COSTS, problem, remedy)
    elif economics.discount and economics.discount.reference is None:
        program.source.warn(path, Code.EARLY_COSTS, f"totals are discounted to {start:g}, {gap}", remedy)


def _first_change(inputs: Inputs) -> float:
    """When the first intervention starts that the baseline lacks."""
    program, scenarios = inputs.program, inputs.program.spec.scenarios
    shared = scenarios["baseline"].interventions if "baseline" in scenarios else []
    listed = {name for entry in scenarios.values() for name in entry.interventions if name not in shared}
    starts = (program.openings[name] for name in listed)
    ordered = program.graph.ordered
    return min((float(inputs.evaluator.over(at, ordered(at.axes)).min()) for at in starts), default=math.inf)


def _is_counted(inputs: Inputs, total: str, time: float) -> bool:
    """Whether the total would grow then, if there were someone in every compartment."""
    program = inputs.program
    tracked = {tracker.array: tracker.integrand for tracker in program.trackers}
    integrand = tracked.get(program.outputs[total].array)
    if integrand is None or Depends.PERSON in integrand.deps:
        return True
    state = {array: np.ones((1, *array.shape)) for array in [*program.compartments.values(), *tracked]}
    return bool(np.nan_to_num(inputs.at(time, state).array(integrand)).any())
