"""Gives each run its social world: groups that are drawn afresh, or a population that all runs share."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tbcompile.binding.inputs import Inputs
from tbcompile.binding.sampling import Sampler
from tbcompile.engines.agents.social import SocialSetup
from tbcompile.engines.channels import Ints
from tbcompile.engines.population import Residents, World, build_groups, build_population, check_world
from tbcompile.engines.stochastic.setup import table
from tbcompile.errors import Code, fault
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Program, per_program
from tbcompile.ir.transitions import Kind

_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Census:
    """A population's own count of its people. A home is a level of its label and a band of age."""

    counts: Floats  # by step and home
    cells: Ints  # each home's cell in the population's compartment
    home_of: Ints  # by cell of any compartment
    slots: Ints  # by home: the range of slots that holds its first residents
    absent: NDArray[np.uint64]  # a bit for each slot that is empty at the start
    initial_offsets: Ints
    bands: int
    event_flows: list[int]  # of births and of immigrants; -1 for none
    is_unwatched: list[bool]  # whether neither the log nor a hook asks who takes those flows
    claims_everyone: bool  # residents need records from the start, if anything can happen to them unprompted


def check_social_world(program: Program, inputs: Inputs | None = None) -> None:
    inputs, agents = inputs or Inputs(program), program.spec.agents
    if agents.groups or agents.networks or agents.population:
        sections = agents.groups, agents.networks, agents.population
        check_world(*sections, program.graph.strata, Sampler(inputs), program.source, *_years(inputs))
    for route in program.people.routes:
        if route.distance is not None:
            _kernel(inputs, route.name, route.distance, np.array([1.0, 100.0]))


def population_of(program: Program, inputs: Inputs | None = None) -> World:
    inputs, population = inputs or Inputs(program), program.spec.agents.population
    assert population is not None
    strata = program.graph.strata
    return build_population(population, *_years(inputs), strata, Sampler(inputs), program.source)


def _years(inputs: Inputs) -> tuple[float, float]:
    """How long a population's history is, the last row's period included, and the year that it starts."""
    span, years = inputs.span(), inputs.program.years_per_unit
    return (span.end + span.report_every - span.start) * years, span.start * years


def _kernel(inputs: Inputs, route: str, expression: float | str, distances: Floats) -> Floats:
    with inputs.program.source.at("transmission", route, "distance"):
        weights = Sampler(inputs).sample(expression, None, distances.size, distance=distances.ravel())
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise fault(Code.RANGE, "a weight is negative or not finite", "Correct the expression.")
    return weights.reshape(distances.shape)


class Worlds:
    def __init__(self, setup: SocialSetup, inputs: Inputs) -> None:
        self.setup, self.program, self.inputs = setup, setup.program, inputs
        self._shared: tuple[World, Census] | None = None

    def for_run(self, inputs: Inputs, seeds: np.random.SeedSequence) -> tuple[World, Census | None]:
        program, agents = self.program, self.program.spec.agents
        if agents.population:
            with _BUILDING:
                self._shared = self._shared or self._population()
            return self._shared
        if not (agents.groups or agents.networks):
            return World(0, {}, {}), None
        start = inputs.at(inputs.span().start)
        people = sum(float(start.array(array).sum()) for array in program.initial.values())
        if not people <= self.setup.most_records:
            problem = f"the model starts with {people:.3g} people"
            problem += ", which is past the limit for agents in groups"
            raise program.source.error(("initial",), Code.LIMIT, problem, "Use a smaller population.")
        size, rng = math.ceil(people - 1e-6), np.random.default_rng(seeds)
        world = build_groups(agents.groups, agents.networks, size, Sampler(inputs), program.source, rng)
        return self._in_order(world), None

    def nearness(self, world: World, inputs: Inputs) -> dict[int, Floats]:
        """By route: from each place, the running total of distance's weight times each place's intervals."""
        totals = {}
        for number, route in enumerate(self.program.people.routes):
            if route.distance is not None and world.residents:
                weights = _kernel(inputs, route.name, route.distance, world.residents.distances)
                totals[number] = np.cumsum(weights * np.diff(world.layers["place"].group_start), axis=1)
        return totals

    def _in_order(self, world: World) -> World:
        layers = {name: world.layers[name] for name in self.setup.layers}
        return replace(world, layers=layers, links={name: world.links[name] for name in self.setup.links})

    def _population(self) -> tuple[World, Census]:
        program, setup = self.program, self.setup
        population = program.spec.agents.population
        assert population is not None
        world, (years, _) = population_of(program, self.inputs), _years(self.inputs)
        assert world.residents is not None
        strata = list(program.graph.strata)
        edges = np.array([-np.inf, *setup.edges[1:-2], np.inf])
        label = setup.levels[:, strata.index(population.label.stratum)] if population.label else 0
        home_of = (label * (len(edges) - 1) + setup.band).astype(np.int32)
        own_cells = setup.layout.offsets(home := program.compartments[population.compartment])
        order = np.argsort(home_of[own_cells])
        step = setup.step * program.years_per_unit
        counts, slots, absent = _count(program, world.residents, tuple(edges), len(order), step, years)
        flows = program.spec.flows
        events = {flow.event: setup.flows.index(name) for name, flow in flows.items() if flow.event}
        event_flows = [events.get("birth", -1), events.get("immigration", -1)]
        triggers = {setup.flows.index(flow) for hook in program.people.hooks for flow in hook.trigger}
        exits = (each for each in program.transitions if each.source is home and not each.is_only_by_routes)
        unprompted = any(each.kind in (Kind.RATE, Kind.MOVE, Kind.AFTER) for each in exits)
        is_infectious = any(c is home for route in program.people.routes for c, _ in route.infectiousness)
        has_history = any(name == home.name for _, name in program.people.clock_starts)
        is_averaged = any(compartment is home for _, compartment, _ in program.people.means)
        claims_everyone = bool(unprompted or is_infectious or has_history or is_averaged or setup.traits)
        is_unwatched = [not setup.is_logged[flow] and flow not in triggers for flow in event_flows]
        initial_offsets = setup.layout.offsets(program.people.residents or home)[order]
        tables = counts, own_cells[order], home_of, slots, absent, initial_offsets
        census = Census(*tables, len(edges) - 1, event_flows, is_unwatched, claims_everyone)
        return self._in_order(world), census


@per_program(4)
def _count(
    program: Program, people: Residents, edges: tuple[float, ...], homes: int, step: float, years: float
) -> tuple[Floats, Ints, NDArray[np.uint64]]:
    """A Census's `counts`, `slots` and `absent`."""
    bands, steps = len(edges) - 1, math.ceil(years / step) + 2
    counts, slots = np.zeros((steps, homes)), []
    for home in range(homes):
        youngest, oldest = edges[home % bands], edges[home % bands + 1]
        first, end = np.searchsorted(people.level, np.array([home // bands, home // bands + 1], np.int8))
        births = people.birth[first:end].astype(np.float64)
        slots.append(first + np.searchsorted(births, [-oldest, min(-youngest, 0)], "right"))
        low, high = np.searchsorted(births, [-oldest, years + 2 * step - youngest], "right")
        since = np.maximum(people.enters[first:end][low:high], births[low:high] + youngest)
        until = np.minimum(people.leaves[first:end][low:high], births[low:high] + oldest)
        for times, sign in ((since, 1), (until, -1)):
            places = np.clip(np.ceil(times[since < until] / step), 0, steps).astype(np.int64)
            counts[:, home] += sign * np.cumsum(np.bincount(places, minlength=steps + 1))[:steps]
    is_absent = np.append(people.enters > 0, np.ones(64 - len(people.enters) % 64, bool))
    return counts, table(slots, 2), np.packbits(is_absent, bitorder="little").view(np.uint64)
