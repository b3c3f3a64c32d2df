"""Which of the kernel's functions computes which array."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import sympy

from tbcompile.codegen.hoisting import Hoister
from tbcompile.codegen.loops import Statement, assignment
from tbcompile.ir.layout import Layout
from tbcompile.ir.nodes import Array, Role, Stage, Uses
from tbcompile.ir.symbolic import Symbolic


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
            self.hoister.within(symbolic.convert(found.node), Stage.PERSON, ())
            for found in program.people.expressions
        ]
        changes = list(self._changes())
        used = [*(statement.expression for statement in changes), *self.personal]
        driving = self._needed(
            [*layout.driving, *(a for found in used for a in self.hoister.arrays_in(found))]
        )
        tracked = self._needed(layout.tracked)
        everything = self._needed([*layout.work, *driving])
        done = {*driving, *(array for array in everything if array.stage <= Stage.SEGMENT)}
        # A random engine overwrites the amounts between `flows` and `track`, so what follows from them is redone.
        after_flows = self._needed(layout.tracked, stop=lambda array: array.role is Role.AMOUNT)
        redone = [a for a in after_flows if Uses.FLOW in a.uses and a.role is not Role.AMOUNT]
        amounts = self._needed(array for array in tracked if array.role is Role.AMOUNT)
        starts = [(program.compartments[name], array) for name, array in program.initial.items()]
        self.functions: dict[str, list[Statement]] = {
            "setup": self._computing(array for array in everything if array.stage is Stage.RUN),
            "segment": self._computing(array for array in everything if array.stage is Stage.SEGMENT),
            "at_time": self._computing(array for array in driving if array.stage is Stage.TIME),
            "initial": self._computing(a for a in self._needed(layout.starting) if a.stage > Stage.SEGMENT)
            + self._copying([*starts, *((found.array, found.initial) for found in program.trackers)], "y"),
            "slope": self._computing(array for array in driving if array.stage is Stage.STATE) + changes,
            "flows": self._computing(array for array in amounts if array not in done),
            "track": self._computing(
                a for a in after_flows if a in redone or (a not in done and a not in amounts)
            )
            + self._copying(((found.array, found.slope) for found in program.trackers), "dy"),
            "report": self._computing(array for array in self._needed(layout.reported) if array not in done),
        }

    def _changes(self) -> Iterator[Statement]:
        program = self.layout.program
        derived = [
            (array, *self.symbolic.derivative(program, array)) for array in program.compartments.values()
        ]
        for array, change, _ in sorted(derived, key=lambda found: len(found[0].axes)):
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
        found: dict[Array, None] = {}

        def visit(array: Array) -> None:
            if array not in found and array in self.hoister.definitions:
                for parent in () if stop(array) else self.hoister.arrays_in(self.hoister.definitions[array]):
                    visit(parent)
                found[array] = None

        for root in roots:
            visit(root)
        return list(found)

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
