"""Which of the kernel's functions computes which array."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import sympy

from tbcompile.codegen.hoisting import Hoister
from tbcompile.codegen.loops import Statement, assignment
from tbcompile.ir.equations import Symbolic
from tbcompile.ir.layout import Layout
from tbcompile.ir.nodes import Array, Depends, Role, Stage

_LARGEST_LOCAL, _MOST_LOCALS = 16, 128  # at most 128 kB of stack


class Schedule:
    """`functions` holds each function's statements, and `personal` each person expression."""

    def __init__(self, layout: Layout, symbolic: Symbolic) -> None:
        self.layout = layout
        self.symbolic = symbolic
        program = layout.program
        self.hoister = Hoister(program.graph, symbolic)
        for array in layout.work:
            self.hoister.define(array)
        self.personal = [
            self.hoister.within(symbolic.convert(personal.node), Stage.PERSON, ())
            for personal in program.people.expressions
        ]
        changes = list(self._changes())
        used = [*(statement.expression for statement in changes), *self.personal]
        driving = self._needed(
            [*layout.driving, *(a for expression in used for a in self.hoister.arrays_in(expression))]
        )
        everything = self._needed([*layout.work, *driving])
        done = {*driving, *(array for array in everything if array.stage <= Stage.SEGMENT)}
        starts: list[tuple[Array, Array | None]] = [
            (program.compartments[name], array) for name, array in program.initial.items()
        ]
        starts += [(tracker.array, tracker.initial) for tracker in program.trackers]
        self.functions: dict[str, list[Statement]] = {
            "setup": self._computing(array for array in everything if array.stage is Stage.RUN),
            "segment": self._computing(array for array in everything if array.stage is Stage.SEGMENT),
            "at_time": self._computing(array for array in driving if array.stage is Stage.TIME),
            "initial": self._computing(a for a in self._needed(layout.starting) if a.stage > Stage.SEGMENT)
            + self._copying(starts, "y"),
            "rhs": self._computing(array for array in driving if array.stage is Stage.STATE) + changes,
            **self._tracking(done),
            "report": self._if_wanted(
                {reported: [reported] for reported in layout.reported}, lambda a: a not in done
            ),
        }

    def private_arrays(self) -> list[Array]:
        """Small arrays that every reader computes for itself. As locals, they need never reach memory."""
        layout = self.layout
        shared = {*layout.driving, *layout.reported, *layout.program.graph.breakpoints}
        shared.update(filter(None, (tracker.decay for tracker in layout.program.trackers)))
        shared.update(array for expression in self.personal for array in self.hoister.arrays_in(expression))
        for statements in self.functions.values():
            read = {
                array for statement in statements for array in self.hoister.arrays_in(statement.expression)
            }
            shared |= read - {statement.target for statement in statements}
        private = [
            array
            for array in self.hoister.definitions
            if array.role is Role.COMPUTED and array.stage > Stage.SEGMENT and array not in shared
            if array.size <= _LARGEST_LOCAL
        ]
        return private[:_MOST_LOCALS]

    def _tracking(self, done: set[Array]) -> dict[str, list[Statement]]:
        """A random engine overwrites the amounts between `flows` and `track`, so what follows is redone."""
        trackers = self.layout.program.trackers
        roots = {tracker.array: [tracker.rhs, *filter(None, [tracker.decay])] for tracker in trackers}
        amounts = set(self._needed(a for a in self._needed(self.layout.tracked) if a.role is Role.AMOUNT))
        after = set(self._needed(self.layout.tracked, stop=lambda array: array.role is Role.AMOUNT))

        def is_in_track(array: Array) -> bool:
            is_redone = Depends.FLOW in array.deps and array.role is not Role.AMOUNT
            return array in after and (is_redone or (array not in done and array not in amounts))

        copies = [
            replace(statement, needed_by=self.layout.bit(tracker.array))
            for tracker in trackers
            for statement in self._copying([(tracker.array, tracker.rhs)], "dy")
        ]
        return {
            "flows": self._if_wanted(roots, lambda array: array in amounts and array not in done),
            "track": self._if_wanted(roots, is_in_track) + copies,
        }

    def _if_wanted(
        self, roots: dict[Array, list[Array]], is_here: Callable[[Array], bool]
    ) -> list[Statement]:
        """Computes an array only if a tracker or output that needs it is wanted."""
        bits: dict[Array, int] = defaultdict(int)
        for owner, arrays in roots.items():
            for array in filter(is_here, self._needed(arrays)):
                bits[array] |= self.layout.bit(owner)
        return [replace(statement, needed_by=bits[statement.target]) for statement in self._computing(bits)]

    def _changes(self) -> Iterator[Statement]:
        program = self.layout.program
        derived = [
            (array, *self.symbolic.derivative(program, array)) for array in program.compartments.values()
        ]
        for array, change, _ in sorted(derived, key=lambda entry: len(entry[0].axes)):
            yield from assignment(
                array, array.axes, self.hoister.within(change, Stage.STATE, array.axes), "dy"
            )
        for array, _, inflows in derived:
            for inflow in inflows:
                expression = self.hoister.within(inflow.expression, Stage.STATE, inflow.axes)
                yield Statement(array, inflow.index, inflow.axes, expression, "dy", adds=True)

    def _needed(
        self, roots: Iterable[Array], stop: Callable[[Array], bool] = lambda array: False
    ) -> list[Array]:
        """The computed arrays that the roots need, each after its own."""
        visited: dict[Array, None] = {}

        def visit(array: Array) -> None:
            if array not in visited and array in self.hoister.definitions:
                for parent in () if stop(array) else self.hoister.arrays_in(self.hoister.definitions[array]):
                    visit(parent)
                visited[array] = None

        for root in roots:
            visit(root)
        return list(visited)

    def _computing(self, arrays: Iterable[Array]) -> list[Statement]:
        statements = []
        for array in arrays:
            axes = self.layout.program.graph.ordered({*array.axes, *(array.expression or array).axes})
            statements += assignment(array, axes, self.hoister.definitions[array])
        return statements

    def _copying(self, pairs: Iterable[tuple[Array, Array | None]], holder: str) -> list[Statement]:
        return [
            Statement(
                target,
                target.axes,
                target.axes,
                self.symbolic.symbol(value.ref) if value else sympy.S.Zero,
                holder,
            )
            for target, value in sorted(pairs, key=lambda pair: pair[0].axes)
        ]
