"""The equations of the infected compartments, linearised where nobody is infected."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tbcompile.analysis.infection import Roles, continuous, follows_state, undefined
from tbcompile.binding.inputs import Inputs
from tbcompile.binding.validation import TOLERANCE, failed_check
from tbcompile.errors import Code, SpecError, fault
from tbcompile.ir.evaluate import Evaluator
from tbcompile.ir.layout import Layout
from tbcompile.ir.nodes import Array, Depends, Floats
from tbcompile.ir.program import Program, Transition

MOST_CELLS = 20_000
_VALUES_AT_ONCE = 2_000_000
_TRACE = 1e-60  # people: enough for a guard such as where(I > 0, ...), and too few to infect anyone
_SEED = 1e-7  # of the smallest susceptible group


@dataclass
class Linearised:
    """d(infected)/dt = (F - V) @ infected, as sparse matrices over cells."""

    program: Program
    cells: dict[Array, slice]
    F: Any
    V: Any
    infection_flows: list[str]

    def label(self, cell: int) -> str:
        return _label(self.program, self.cells, cell)


def _label(program: Program, cells: Mapping[Array, slice], cell: int) -> str:
    array = next(array for array, own in cells.items() if cell < own.stop)
    levels = map(int, np.unravel_index(cell - cells[array].start, array.shape))
    described = program.graph.describe_levels(array.axes, levels)
    return f"{array.name} ({described})" if described else array.name


def linearise(inputs: Inputs, time: float, roles: Roles, state: Mapping[Array, Floats]) -> Linearised:
    """`state` is free of infection."""
    system = _System(inputs, time, roles, state)
    empty = sparse.csr_array((system.size, system.size))
    linear = Linearised(inputs.program, system.cells, empty, empty, [])
    relevant = [
        transition
        for transition in continuous(inputs.program)
        if transition.source in system.cells
        or any(branch.compartment in system.cells for branch in transition.branches)
    ]
    slopes = system.slopes(
        [
            transition
            for transition in relevant
            if follows_state(transition) and not system.is_steady(transition)
        ]
    )
    for transition in relevant:
        if transition.source in system.cells:
            change = slopes[transition] if transition in slopes else system.per_head(transition)
            if (change - sparse.diags_array(change.diagonal())).min() < 0:
                raise _not_linear(transition)
            linear.V = linear.V - change
        elif transition in slopes and (F := slopes[transition].maximum(0)).max() > 0:
            linear.F = linear.F + F
            if transition.flow not in linear.infection_flows:
                linear.infection_flows.append(transition.flow)
    return linear


def _not_linear(transition: Transition, people: str = "the people infected") -> SpecError:
    cause = f"while infection is rare, the flow {transition.flow} is not in proportion to {people}"
    return undefined(cause, "Give it a rate per head, or choose a `time` at which no stratum is empty.")


class _System:
    def __init__(self, inputs: Inputs, time: float, roles: Roles, state: Mapping[Array, Floats]) -> None:
        self.inputs, self.time, self.roles, self.state = inputs, time, roles, state
        self.layout = Layout(inputs.program)
        ends = np.cumsum([array.size for array in roles.infected]).tolist()
        self.cells = {a: slice(end - a.size, end) for a, end in zip(roles.infected, ends, strict=True)}
        self.size: int = ends[-1]
        if self.size > MOST_CELLS:
            problem = (
                f"the model has {self.size:,} infected states; reproduction numbers allow {MOST_CELLS:,}"
            )
            raise fault(Code.LIMIT, problem, "Use fewer strata or levels.")
        self.free = inputs.at(time, {array: values[np.newaxis] for array, values in state.items()})
        trace = _TRACE * np.random.default_rng(0).uniform(1, 2, (2, self.size))
        self.traces = self._with_infected(trace)
        for check in inputs.program.graph.checks:
            if check.path[0] != "initial" and not check.array.deps & (Depends.STATE | Depends.FLOW):
                values = self.free.array(check.array).ravel()
                for cell in np.flatnonzero(~(np.isfinite(values) & (values >= -TOLERANCE))):
                    shown = self.free.array(check.shown or check.array).ravel()[cell]
                    raise SpecError(failed_check(inputs.program, check, int(cell), float(shown), time))

    def is_steady(self, transition: Transition) -> bool:
        """Whether infected people leave at a rate per head that does not depend on how a trace is spread."""
        parts = filter(None, [transition.rate, *(branch.share for branch in transition.branches)])
        values = (self.traces.array(part) for part in parts)
        is_same = (
            np.isfinite(at_traces).all() and np.allclose(at_traces[0], at_traces[-1], 1e-12, _TRACE**0.5)
            for at_traces in values
        )
        return transition.source in self.cells and transition.is_per_head and all(is_same)

    def per_head(self, transition: Transition) -> Any:
        """What one person in each cell adds to every cell, by a flow with a steady rate per head."""
        assert transition.source and transition.rate
        source, axes = transition.source, transition.axes
        rates = self._at_trace(transition.rate, axes)
        origins = self._cells(source, axes)
        parts = [(-rates, origins, origins)]
        for branch in transition.branches:
            if branch.compartment in self.cells:
                rates = self._at_trace(transition.rate, branch.axes)
                shares = self._at_trace(branch.share, branch.axes) if branch.share else 1.0
                targets = self._cells(branch.compartment, branch.axes, branch.index)
                parts.append((np.maximum(rates * shares, 0), targets, self._cells(source, branch.axes)))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, columns)), (self.size, self.size))

    def _at_trace(self, array: Array, axes: tuple[str, ...]) -> Floats:
        values = self.traces.over(array.ref, axes)[0].ravel()
        return np.where(np.abs(values) < _TRACE**0.5, 0, values)

    def slopes(self, transitions: list[Transition]) -> dict[Transition, Any]:
        """The same for flows that follow the state, by seeding each infected cell with very few people."""
        base = {transition: self._changes(transition, self.free, 1) for transition in transitions}
        for transition, change in base.items():
            if not np.isfinite(change).all() or (transition.source in self.cells and change.any()):
                raise _not_linear(transition)
        # What brings infection even when there is none is importation, which no case caused.
        kept = [
            transition
            for transition in transitions
            if transition in self.roles.infections or not base[transition].any()
        ]
        seed = _SEED * min(values[values > 0].min(initial=np.inf) for values in self.state.values())
        width = max(1, _VALUES_AT_ONCE // sum(array.size for array in self.state))
        blocks: dict[Transition, list[Any]] = {transition: [] for transition in kept}
        is_seeded = np.zeros(self.size, bool)
        is_plain = all(
            transition in self.roles.infections and transition.source not in self.cells for transition in kept
        )
        for array in self.roles.infectious if is_plain else self.cells:
            is_seeded[self.cells[array]] = True
        columns = np.flatnonzero(is_seeded)
        for part in np.split(columns, range(width, len(columns), width)):
            count, seeds = len(part), seed * (part[:, np.newaxis] == np.arange(self.size))
            near, far = self._with_infected(seeds), self._with_infected(2 * seeds)
            for transition in kept:
                once = (self._changes(transition, near, count) - base[transition]) / seed
                twice = (self._changes(transition, far, count) - base[transition]) / (2 * seed)
                # A slope that doubles with the seed is a product of two rare things, such as reinfection.
                slope = np.where(np.abs(twice) > 1.5 * np.abs(once), 0, 2 * once - twice)
                is_bent = ((slope != 0) & ~(np.abs(twice - once) <= 0.01 * np.abs(once))).any(axis=1)
                if is_bent.any():
                    cell = _label(self.inputs.program, self.cells, int(part[np.argmax(is_bent)]))
                    raise _not_linear(transition, f"the people in {cell}")
                blocks[transition].append(sparse.csc_array(slope.T))
        spread = sparse.eye_array(self.size, format="csr")[columns]
        return {
            transition: sparse.hstack(parts, format="csr") @ spread for transition, parts in blocks.items()
        }

    def _with_infected(self, people: Floats) -> Evaluator:
        """`people` has a row for each state, and a column for each infected cell."""
        state = {array: values[np.newaxis] for array, values in self.state.items()}
        state |= {array: people[:, cells].reshape(-1, *array.shape) for array, cells in self.cells.items()}
        return self.inputs.at(self.time, state)

    def _changes(self, transition: Transition, evaluator: Evaluator, count: int) -> Floats:
        """What the flow adds to each infected cell, in each of `count` states."""
        change = np.zeros((count, self.size))
        if transition.source in self.cells:
            change[:, self.cells[transition.source]] -= evaluator.array(transition.amount).reshape(
                -1, transition.source.size
            )
        for branch in transition.branches:
            if branch.compartment in self.cells:
                people = evaluator.over(transition.amount.ref, branch.axes)
                if branch.share:
                    with np.errstate(invalid="ignore"):
                        people = np.where(
                            people == 0, 0, people * evaluator.over(branch.share.ref, branch.axes)
                        )
                targets = self._cells(branch.compartment, branch.axes, branch.index)
                np.add.at(change.T, targets, people.reshape(len(people), -1).T)
        return change

    def _cells(self, array: Array, axes: tuple[str, ...], index: Any = None) -> Any:
        return self.layout.offsets(array, axes, index) - self.layout.start[array] + self.cells[array].start
