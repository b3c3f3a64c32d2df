"""Which flows infect, and which compartments hold the susceptible and the infected, read from the spec."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tbcompile.binding.inputs import Inputs
from tbcompile.errors import Code, SpecError, did_you_mean, fault, option_error
from tbcompile.frontend.compartments import parts_named
from tbcompile.ir.nodes import Array, Depends, Floats, ancestry
from tbcompile.ir.program import Kind, Program, Transition

Edges = Mapping[Array, set[Array]]


@dataclass(frozen=True)
class Roles:
    """A compartment that is neither susceptible nor infected holds the recovered."""

    infections: list[Transition]
    susceptible: list[Array]
    infected: list[Array]
    infectious: list[Array]
    origins: dict[Array, list[Array]]  # the susceptible compartments that each other one's people came from


def undefined(cause: str, remedy: str) -> SpecError:
    return fault(Code.NOT_HERE, f"there is no next-generation matrix: {cause}", remedy)


def continuous(program: Program) -> list[Transition]:
    return [transition for transition in program.transitions if transition.kind in (Kind.RATE, Kind.AGEING)]


def follows_state(transition: Transition) -> bool:
    """Whether it is anything but a fixed multiple of its source."""
    parts = [transition.rate, *(branch.share for branch in transition.branches)]
    return any(part and part.deps & (Depends.STATE | Depends.FLOW) for part in parts)


def reach(starts: Iterable[Array], edges: Edges, barred: Iterable[Array] = ()) -> set[Array]:
    """The starts and all that they lead to, without entering what is barred."""
    closed = set(barred)
    reached = set(starts) - closed
    waiting = list(reached)
    while waiting:
        new = edges.get(waiting.pop(), set()) - reached - closed
        reached |= new
        waiting += new
    return reached


def find_roles(inputs: Inputs, time: float, named: Sequence[str] | None = None) -> Roles:
    """`named` are the susceptible compartments, where the caller knows better."""
    program = inputs.program
    everyone = list(program.compartments.values())
    flows = _Flows(inputs, time)
    if not flows.risk:
        remedy = "Declare a force of infection under `transmission`, and use it in a flow's rate."
        raise undefined("no flow infects the people of a compartment", remedy)
    for name in named or ():
        if name not in program.compartments:
            raise option_error(f"unknown compartment {name!r}", did_you_mean(str(name), program.compartments))
    susceptible = {program.compartments[name] for name in named} if named else _never_infected(inputs, flows)
    if not susceptible & flows.risk.keys() or susceptible & flows.infectious:
        remedy = "Name as `susceptible` the compartments that can be infected and are not infectious."
        raise undefined(
            "no compartment holds only people who are free of infection and at risk of it", remedy
        )
    infected = reach(flows.infectious, _reversed(flows.unaided), susceptible)
    led_to = {origin: reach([origin], flows.every, susceptible - {origin}) for origin in susceptible}

    def ordered(arrays: Iterable[Array]) -> list[Array]:
        return sorted(arrays, key=everyone.index)

    origins = {
        array: ordered([origin for origin in susceptible if array in led_to[origin]] or susceptible)
        for array in everyone
        if array not in susceptible
    }
    return Roles(
        flows.infections, ordered(susceptible), ordered(infected), ordered(flows.infectious), origins
    )


class _Flows:
    """The flows as a graph of compartments. `unaided` holds those that run with nobody else infected."""

    def __init__(self, inputs: Inputs, time: float) -> None:
        program = inputs.program
        everyone = list(program.compartments.values())
        self.every: dict[Array, set[Array]] = defaultdict(set)
        self.unaided: dict[Array, set[Array]] = defaultdict(set)
        self.entries: list[set[Array]] = []
        driven: dict[Transition, tuple[set[Array], float]] = {}
        for transition in continuous(program):
            source, targets = transition.source, _targets(transition)
            drivers, alone = _declared_drivers(program, transition), True
            if source and follows_state(transition):
                # The source with each compartment in turn, and last with all of them.
                present = np.vstack([np.eye(len(everyone)), np.ones(len(everyone))])
                present[:, everyone.index(source)] = 1
                state = {array: _filled(array, held) for array, held in zip(everyone, present.T, strict=True)}
                moved = inputs.at(time, state).array(transition.amount).reshape(len(present), -1).mean(axis=1)
                alone = bool(moved[everyone.index(source)] > 0)
                if not alone:  # a force may be written out, as in beta * I / N
                    drivers |= {array for array, people in zip(everyone, moved, strict=False) if people > 0}
                if drivers:
                    driven[transition] = drivers, float(moved[-1])
            if source is None:
                self.entries.append(targets)
                continue
            self.every[source] |= targets
            if alone or not drivers:
                self.unaided[source] |= targets
        declared = {transition: _declared_drivers(program, transition) for transition in driven}
        self.infections = [
            transition
            for transition, (drivers, _) in driven.items()
            if declared[transition] or drivers & reach(_targets(transition), self.unaided)
        ]
        self.infectious = {array for transition in self.infections for array in driven[transition][0]}
        self.risk: dict[Array, float] = defaultdict(float)
        for infection in self.infections:
            if infection.source and infection.branches:
                self.risk[infection.source] += driven[infection][1]


def _never_infected(inputs: Inputs, flows: _Flows) -> set[Array]:
    """The compartments that people can be in without ever having been infected."""
    program = inputs.program
    start = inputs.at(inputs.span().start)
    people = {array: start.array(program.initial[name]).sum() for name, array in program.compartments.items()}
    at_risk = [array for array in people if array in flows.risk and array not in flows.infectious]
    # The largest compartment at the greatest risk is susceptible even if infection is also imported into it.
    seeds = {
        array
        for array in at_risk
        if all(people[array] >= people[other] and flows.risk[array] >= flows.risk[other] for other in at_risk)
    }
    carriers = reach(flows.infectious, _reversed(flows.unaided), seeds)
    after_infection = reach(
        (array for transition in flows.infections for array in _targets(transition)), flows.unaided
    )
    seeds |= people.keys() - after_infection
    for targets in flows.entries:
        # Where infected people enter, the recovered may too: only those at greatest risk are surely not.
        exposed = sorted(
            (array for array in at_risk if array in targets - carriers), key=flows.risk.__getitem__
        )
        seeds |= set(exposed[-1:]) if targets & carriers else targets
    reached = reach(seeds, flows.unaided, carriers)
    for array in sorted(at_risk, key=lambda array: -people[array]):  # closed groups, whose people all recover
        if array not in carriers and array not in reach(reached & flows.risk.keys(), flows.every):
            reached |= reach([array], flows.unaided, carriers)
    return reached


def _declared_drivers(program: Program, transition: Transition) -> set[Array]:
    """The infectious compartments of the forces that its rate uses."""
    used = ancestry([transition.rate] if transition.rate else [])
    return {
        array
        for name, force in program.forces.items()
        if force in used
        for key in program.spec.transmission[name].infectiousness
        for array, _ in parts_named(program, key)
    }


def _targets(transition: Transition) -> set[Array]:
    return {branch.compartment for branch in transition.branches}


def _filled(array: Array, people: Floats) -> Floats:
    return np.broadcast_to(people.reshape(-1, *(1,) * len(array.shape)), (len(people), *array.shape))


def _reversed(edges: Edges) -> Edges:
    turned: dict[Array, set[Array]] = defaultdict(set)
    for source, targets in edges.items():
        for target in targets:
            turned[target].add(source)
    return turned
