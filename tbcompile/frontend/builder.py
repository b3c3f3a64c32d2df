"""From a validated spec to a Program, one call a stage."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from tbcompile.binding.validation import check_values
from tbcompile.errors import Code, Diagnostic, SpecError, fault
from tbcompile.frontend import functions, lineage
from tbcompile.frontend.compartments import declare_compartments, define_initial
from tbcompile.frontend.curves import Curves
from tbcompile.frontend.event_hooks import check_agent_options, define_event_hooks
from tbcompile.frontend.flows import Flows
from tbcompile.frontend.outputs import DIMENSIONS, Outputs
from tbcompile.frontend.parameters import Parameters
from tbcompile.frontend.people import declare_people, define_histories
from tbcompile.frontend.resolver import Mode, Resolver, Scope, Skipped, Symbol
from tbcompile.frontend.selection import make_stratum
from tbcompile.frontend.timing import Timing
from tbcompile.frontend.transmission import declare_forces
from tbcompile.frontend.value import Value
from tbcompile.ir.graph import Graph
from tbcompile.ir.program import Program
from tbcompile.spec.loader import Document
from tbcompile.spec.quantities import DAYS_IN
from tbcompile.spec.schema import Time
from tbcompile.spec.source import first_faults
from tbcompile.spec.strata import OTHER, Stratum


def build_program(document: Document, is_individual: bool = False) -> Program:
    """The model of a spec, or a SpecError with every fault that could be found."""
    faults = list(document.faults)
    strata = _strata(document, faults)
    spec = document.spec
    for section in ("time", "compartments"):
        if not getattr(spec, section) and not any(path[0] == section for path in document.dropped):
            faults.append(
                document.source.diagnostic((), Code.MISSING_KEY, f"`{section}` is missing", "Add it.")
            )
    if strata is None or not spec.compartments:
        raise first_faults(faults)
    time = spec.time or Time(end=1.0)
    graph = Graph(strata)
    resolver = Resolver(graph, document.source)
    resolver.faults = faults
    resolver.broken = document.lost_names
    years = DAYS_IN[time.unit] / DAYS_IN["year"]
    program = Program(
        document,
        spec.model_copy(update={"time": time}),
        document.source,
        graph,
        resolver,
        is_individual,
        years,
    )
    with suppress(Skipped):
        _resolve(program)
        check_values(program)
    if resolver.faults:
        raise first_faults(
            sorted(resolver.faults, key=lambda diagnostic: (diagnostic.file or "", diagnostic.line or 0))
        )
    return program


def for_individuals(program: Program) -> Program:
    """The same model with age functions at exact ages."""
    if program.is_individual or not program.quadratures:
        return program
    if "individual" not in program.derived:
        program.derived["individual"] = build_program(program.source_spec, is_individual=True)
    individual: Program = program.derived["individual"]
    return individual


def _resolve(program: Program) -> None:
    resolver, spec = program.resolver, program.spec
    timing = Timing(program)
    functions.register(resolver)
    lineage.register(program)
    declare_people(program)
    declare_compartments(program)
    parameters = Parameters(program, timing)
    curves = Curves(program)
    for name in spec.let:
        resolver.declare(name, Symbol("`let` entry", ("let", name), partial(_let, program, name)))
    declare_forces(program)
    flows = Flows(program, timing)
    outputs = Outputs(program, timing)

    for key in ("start", "end", "report_every"):
        with suppress(Skipped):
            program.times[key] = timing.clock(key)
    if spec.agents.step is not None:
        with resolver.attempt("agents", "step"):
            program.times["step"] = resolver.fixed(spec.agents.step)
    for name in spec.interventions:
        with suppress(Skipped):
            timing.window(name)
    for name, symbol in list(resolver.symbols.items()):
        if symbol.kind not in ("stratum", "function of age"):
            with resolver.attempt(*symbol.path):
                resolver.lookup(name)
    parameters.finish()
    curves.finish()
    flows.finish()
    define_initial(program)
    outputs.finish()
    define_event_hooks(program)
    define_histories(program)
    check_agent_options(program)


def _let(program: Program, name: str, mode: Mode) -> Value:
    return program.resolver.named(name, program.resolver.resolve(program.spec.let[name], Scope(mode)))


def _strata(document: Document, faults: list[Diagnostic]) -> dict[str, Stratum] | None:
    """None if any is faulty, since nothing else can then be checked."""
    strata: dict[str, Stratum] = {}
    for name, entry in document.spec.strata.items():
        try:
            with document.source.at("strata", name):
                if name in DIMENSIONS or (
                    name.startswith(OTHER) and name[len(OTHER) :] in document.spec.strata
                ):
                    raise fault(
                        Code.DUPLICATE_NAME, f"'{name}' is the name of another dimension", "Rename it."
                    )
                if entry.bands and any(stratum.edges for stratum in strata.values()):
                    raise fault(Code.CONFLICT, "only one stratum can be bands of age", "Use `levels` here.")
                strata[name] = make_stratum(name, entry)
        except SpecError as error:
            faults += error.diagnostics
    is_whole = len(strata) == len(document.spec.strata) and not any(
        p[0] == "strata" for p in document.dropped
    )
    return strata if is_whole else None
