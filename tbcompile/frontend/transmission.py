"""Forces of infection: sums over the contact's strata, or routes from person to person."""

import math
from functools import partial
from typing import Any

from tbcompile.errors import Code, fault
from tbcompile.frontend.compartments import parts_named
from tbcompile.frontend.draft import Draft
from tbcompile.frontend.people import mean_over_people, needs_records, person_expression, uses_lineage
from tbcompile.frontend.resolver import Mode, Symbol
from tbcompile.frontend.value import DYNAMIC, PERSONAL, Value, require_deps, require_within
from tbcompile.ir.algebra import add, factors, formula, mul, op, reindex, terms
from tbcompile.ir.graph import Graph
from tbcompile.ir.nodes import Array, Const, Depends, Level, Node, Op, Stage, Var, leaves, stage_of
from tbcompile.ir.people import Route
from tbcompile.spec.dynamics import Transmission
from tbcompile.spec.strata import OTHER
from tbcompile.spec.world import layer_names, link_names


def declare_forces(program: Draft) -> None:
    def define(name: str, mode: Mode) -> Value:
        return program.resolver.once((name, "force"), ("transmission", name), partial(_force, program, name))

    for name in program.spec.transmission:
        symbol = Symbol("force of infection", ("transmission", name), partial(define, name))
        program.resolver.declare(name, symbol)


def _force(program: Draft, name: str) -> Value:
    entry, graph = program.spec.transmission[name], program.graph
    jobs = [partial(_weights, program, name, key) for key in entry.infectiousness]
    resolved: list[Any] = program.resolver.gather([partial(_contacts, program, name), *jobs])
    contacts: Value = resolved[0]
    weights: list[tuple[Array, Value]] = [pair for pairs in resolved[1:] for pair in pairs]
    if entry.within is not None or uses_lineage(program.spec):
        return _route(program, name, contacts, weights)
    if idle := [key for key in ("pairwise", "weight", "distance") if getattr(entry, key) is not None]:
        raise fault(Code.NO_EFFECT, f"`{idle[0]}` needs `within`", "Add `within`, or remove it.")
    # People are pooled over every stratum that `contacts` does not tell apart.
    mixed = [axis for axis in graph.strata if OTHER + axis in contacts.axes]
    if partial_strata := [axis for axis in mixed if axis not in program.common_axes]:
        problem = f"not everyone has a level of {partial_strata[0]}, so people cannot mix by it"
        raise fault(Code.STRATA, problem, "Weight it under `infectiousness` instead.")
    sources = []
    for array, weight in weights:
        node = weight.node
        if needs_records(program, weight, array):
            node = mean_over_people(program, array, weight, ("transmission", name), "the infectiousness")
        sources.append(graph.define(f"{name}_from_{array.name}", mul(node, array.ref), mixed).ref)
    infectious = graph.define(f"{name}_infectious", add(*sources), mixed)
    everyone = add(*(graph.define(f"all_{c.name}", c.ref, mixed).ref for c in program.compartments.values()))
    share = op("ratio", infectious.ref, everyone)
    prevalence = graph.to_contact(graph.define(f"{name}_prevalence", share).ref)
    personal = [factor for factor in factors(contacts.exact) if Depends.PERSON in factor.deps]
    if any(axis.startswith(OTHER) for factor in personal for axis in factor.axes):
        personal = []
    shared = mul(*(factor for factor in factors(contacts.exact) if factor not in personal))

    def over_contacts(node: Node) -> Node:
        node = mul(require_deps(node, DYNAMIC), prevalence)
        for axis in mixed:
            node = _total(graph, name, node, axis)
        return graph.define(name, node).ref

    exact = mul(*personal, over_contacts(shared if personal else contacts.node))
    if Depends.PERSON in contacts.node.deps:
        return Value.of(exact)
    program.forces[name] = graph.define(name, over_contacts(contacts.node))
    return Value(program.forces[name].ref, exact)


def _contacts(program: Draft, name: str) -> Value:
    with program.resolver.entry("transmission", name, "contacts"):
        value = program.resolver.resolve(program.spec.transmission[name].contacts).filled(program.graph)
        require_deps(value.exact, PERSONAL)
        # A negative entry could hide in a positive sum. Large terms are left alone, so as not to form them.
        for factor in factors(value.node):
            size = math.prod(program.graph.sizes[axis] for axis in factor.axes)
            is_mixing = bool(factor.axes - program.graph.strata.keys())
            if is_mixing and stage_of(factor.deps) < Stage.TIME and size <= 10_000:
                path, problem = ("transmission", name, "contacts"), "a factor of the contacts is {value}"
                program.graph.check(factor, path, Code.BAD_RATE, problem, "Keep it finite and not negative.")
        return value


def _weights(program: Draft, name: str, key: str) -> list[tuple[Array, Value]]:
    path = ("transmission", name, "infectiousness", key)
    with program.resolver.entry(*path):
        given = program.spec.transmission[name].infectiousness[key]
        weight = program.resolver.resolve(given).filled(program.graph)
        require_deps(weight.exact, PERSONAL)
        weights = []
        for array, selected in parts_named(program, key):
            require_within(program.graph, weight, array.axes, array.name)
            weights.append((array, weight.map(partial(program.graph.within, selected))))
        if not weight.node.deps & Depends.PERSON:
            problem = f"the infectiousness of {key} is {{value}}"
            remedy = "It must be finite and not negative."
            program.graph.check(weight.node, path, Code.BAD_RATE, problem, remedy)
        return weights


def _total(graph: Graph, name: str, node: Node, stratum: str) -> Node:
    """The sum over one of the contact's strata, of only those factors that vary by it."""
    axis = OTHER + stratum
    if axis not in node.axes:
        return mul(Const(graph.sizes[axis]), node)
    inside = [factor for factor in factors(node) if axis in factor.axes]
    outside = [factor for factor in factors(node) if axis not in factor.axes]
    same = op("eq", Level(stratum), Level(axis))
    for position, factor in enumerate(inside):
        others = mul(*inside[:position], *inside[position + 1 :])
        if factor == same:
            return mul(*outside, reindex(others, {axis: stratum}))
        if isinstance(factor, Op) and factor.name == "where" and factor.arguments[0] == same:
            factor = formula("same * (a - b) + b", same=same, a=factor.arguments[1], b=factor.arguments[2])
        if len(terms(factor)) > 1 and Level(axis) in leaves(factor):
            totals = (_total(graph, name, mul(term, others), stratum) for term in terms(factor))
            return mul(*outside, add(*totals))
    summand = mul(*inside)
    return mul(*outside, graph.define(f"{name}_over_{stratum}", summand, summand.axes - {axis}).ref)


def _route(program: Draft, name: str, contacts: Value, weights: list[tuple[Array, Value]]) -> Value:
    entry, agents, path = program.spec.transmission[name], program.spec.agents, ("transmission", name)
    within = entry.within or "everyone"
    known = [*layer_names(agents.groups, agents.population), *link_names(agents.networks), "everyone"]
    if within not in known:
        with program.resolver.entry(*path, "within"):
            raise program.resolver.unknown("group or network", within, known)
    if contacts.axes - program.graph.strata.keys():
        problem = (
            "where infections are traced from person to person, `contacts` cannot use the contact's strata"
        )
        raise fault(Code.NOT_HERE, problem, "Weight the source under `infectiousness`, or use groups.")
    is_network = within in link_names(agents.networks)
    _require_route_options(entry, is_network, has_places=agents.population is not None)
    if entry.weight is not None and entry.weight not in agents.traits:
        raise program.resolver.unknown("trait", entry.weight, agents.traits)
    infectiousness = []
    for array in dict.fromkeys(array for array, _ in weights):
        node = add(*(weight.exact for source, weight in weights if source is array))
        personal = person_expression(program, node, (*path, "infectiousness"), "the infectiousness")
        infectiousness.append((array, personal))
    weight = None if entry.weight is None else list(agents.traits).index(entry.weight)
    pairwise = is_network or bool(entry.pairwise)
    program.people.routes.append(Route(name, within, pairwise, weight, entry.distance, infectiousness))
    if entry.within is not None:
        program.agent_features[(*path, "within")] = "transmission within groups"
    return Value.of(mul(Var("route", len(program.people.routes) - 1), contacts.exact))


def _require_route_options(entry: Transmission, is_network: bool, has_places: bool) -> None:
    if is_network and entry.pairwise is False:
        raise fault(Code.CONFLICT, "in a network, `contacts` is always with each link", "Remove `pairwise`.")
    if (is_network or entry.pairwise) and (entry.weight is not None or entry.distance is not None):
        problem = "`weight` and `distance` choose among members, but here each member is met"
        raise fault(Code.CONFLICT, problem, "Put the weight in `contacts`.")
    if entry.distance is not None and not (has_places and entry.within == "everyone"):
        raise fault(Code.CONFLICT, "`distance` needs places", "Add agents.population and `within: everyone`.")
