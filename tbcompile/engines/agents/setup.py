"""The tables that the compiled agent engine reads, beyond the stochastic one's. -1 stands for none."""

from collections import Counter

import numpy as np

from tbcompile import limits
from tbcompile.engines.channels import Ints, joined
from tbcompile.engines.constants import ClockStart
from tbcompile.engines.plan import Plan
from tbcompile.engines.settings import usable_memory
from tbcompile.engines.stochastic.setup import CountSetup, table
from tbcompile.ir.algebra import is_linear_in_flows
from tbcompile.ir.nodes import Array, Depends, Stage, Var, ancestry, arrays_in, leaves, stage_of
from tbcompile.ir.people import PersonExpression
from tbcompile.ir.transitions import Kind


def number_of(expression: PersonExpression | None) -> int:
    return expression.number if expression else -1


class AgentSetup(CountSetup):
    def __init__(self, plan: Plan, step: float, threads: int) -> None:
        program = plan.program
        super().__init__(plan, step, False, set(program.compartments) - set(program.spec.agents.as_counts))
        people, layout, channels, age = program.people, self.layout, self.channels, program.graph.age
        flows = (transition.flow for transition in program.transitions if transition.kind is not Kind.AGEING)
        self.flows = list(dict.fromkeys(flows))
        self.flow = self.by_channel(
            len(self.flows) if transition.kind is Kind.AGEING else self.flows.index(transition.flow)
            for transition in program.transitions
        )
        self.personal = self.by_channel(number_of(transition.personal) for transition in program.transitions)
        self.compartment = self.by_cell(range(len(program.compartments)))
        self.levels = self._levels()
        self.years_per_unit = program.years_per_unit
        self.edges = np.array([*age.edges, -1.0] if age and age.edges else [])
        strata = list(program.graph.strata)
        self.band = self.levels[:, strata.index(age.name)] if age else 0 * self.compartment
        self.older = np.full(layout.people_size, -1, np.int32)
        ageing = np.flatnonzero(self.kind == Kind.AGEING.value)
        self.older[channels.source[ageing]] = channels.target[channels.first_branch[ageing]]
        self.durations = self.by_source_of(self.kind == Kind.AFTER.value)
        self.has_timers = bool(age or len(self.durations[1]) or program.spec.agents.population)
        self._describe_branches()
        self._describe_attributes()
        self.repeated = table(self._most_repeated(personal) for personal in people.expressions)
        self.varies = table(stage_of(each.node.deps & ~_OWN) > Stage.SEGMENT for each in people.expressions)
        means = joined(layout.offsets(mean) for mean, _, _ in people.means)
        cells = joined(layout.offsets(compartment) for _, compartment, _ in people.means)
        numbers = joined(np.full(mean.size, personal.number, np.int32) for mean, _, personal in people.means)
        self.weights = np.stack([means, cells, numbers])[:, means >= 0]
        self.key_clock = self.by_cell(map(self._key_clock, program.compartments.values()))
        self.means_each_step = self._flows_feed_back()
        # Every thread may hold a whole population, and the machine must not be run out of memory.
        record_bytes = 16 + 8 * (self.traits + self.clocks) + 64 * self.has_timers
        self.most_records = min(limits.AGENTS, usable_memory() / threads / record_bytes)

    def _levels(self) -> Ints:
        strata, blocks = list(self.program.graph.strata), []
        for array in self.program.compartments.values():
            blocks.append(np.full((array.size, len(strata)), -1, np.int32))
            for axis, grid in zip(array.axes, np.indices(array.shape), strict=True):
                blocks[-1][:, strata.index(axis)] = grid.ravel()
        return np.concatenate(blocks)

    def _describe_branches(self) -> None:
        channels, age = self.channels, self.program.graph.age
        owners = np.repeat(channels.transition, np.diff(channels.first_branch))
        self.restarts, self.is_newborn = np.zeros((2, len(owners)), np.int32)
        for number, transition in enumerate(self.program.transitions):
            for order, branch in enumerate(transition.branches):
                offsets = (owners == number) & (channels.branch == order)
                self.restarts[offsets] = not branch.keeps_compartment
                named = dict(zip(branch.compartment.axes, branch.index, strict=True))
                self.is_newborn[offsets] = age is not None and named[age.name] == 0

    def _describe_attributes(self) -> None:
        program, people = self.program, self.program.people
        names = list(program.spec.agents.traits)
        self.traits, self.clocks = len(names), len(people.clocks)
        # Each trait was resolved after those that it uses.
        columns = [1 + names.index(name) for name in people.traits]
        self.trait_order = table([*columns, *map(number_of, people.traits.values())])
        restarts = [[flow in clock for clock in people.clocks] for flow in [*self.flows, ""]]
        self.restarted = table(restarts, self.clocks)
        entered = {(each.flow, to.compartment.name) for each in program.transitions for to in each.branches}
        self.clock_starts = table(
            people.clock_starts[number, name].number
            if (number, name) in people.clock_starts
            else (ClockStart.JUST_NOW if any((flow, name) in entered for flow in clock) else ClockStart.NEVER)
            for name in program.compartments
            for number, clock in enumerate(people.clocks)
        )

    def _most_repeated(self, expression: PersonExpression) -> int:
        variables = (leaf for leaf in leaves(expression.node) if isinstance(leaf, Var))
        attributes = [variable for variable in variables if Depends.PERSON in variable.deps]
        repeated = [attribute for attribute, count in Counter(attributes).most_common(1) if count > 1]
        return self.layout.person_slot(repeated[0]) if repeated else -1

    def _key_clock(self, compartment: Array) -> int:
        """The clock that a compartment's hazards read most, of those that restart only as people move."""
        program = self.program
        hazards = [t.personal for t in program.transitions if t.source is compartment and t.kind is Kind.RATE]
        variables = (leaf for hazard in hazards if hazard for leaf in leaves(hazard.node))
        clocks = (leaf for leaf in variables if isinstance(leaf, Var) and leaf.name == "since")
        hooks = program.spec.interventions.keys()
        read = Counter(clock for clock in clocks if hooks.isdisjoint(program.people.clocks[clock.number]))
        return self.layout.person_slot(read.most_common(1)[0][0]) if read else -1

    def _flows_feed_back(self) -> bool:
        """Whether a rate, or a tracker that takes expected flows, reads a flow whose hazard is personal."""
        program = self.program
        means = {transition.mean for transition in program.transitions}
        readers = [transition.factor or transition.rate for transition in program.transitions]
        readers += [branch.share for transition in program.transitions for branch in transition.branches]
        readers += [array for personal in program.people.expressions for array in arrays_in(personal.node)]
        readers += [each.integrand for each in program.trackers if not is_linear_in_flows(each.integrand.ref)]
        return any(array in means for array in ancestry(filter(None, readers)))


_OWN = Depends.PERSON | Depends.RANDOM
