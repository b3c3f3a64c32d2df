"""Which of the kernel's functions computes which array.

An engine calls them in order of how seldom their values change, so each array is computed in the first
function that can know it, and every later one finds it in the workspace. Only trackers and reports are
optional: each of their statements carries the bits of all that need it, and runs only if one of those is
wanted.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import sympy
from sympy.core.parameters import distribute

from tbcompile.codegen.hoisting import Hoister
from tbcompile.codegen.loops import Statement, assignment
from tbcompile.ir.equations import Equations, Term
from tbcompile.ir.layout import Layout
from tbcompile.ir.nodes import ZERO, Array, Const, Depends, Node, Role, Stage
from tbcompile.ir.program import PersonExpression

_LARGEST_LOCAL, _MOST_LOCALS = 16, 128  # at most 128 kB of stack


class Schedule:
    """`functions` holds each function's statements, and `personal` each person expression."""

    def __init__(self, layout: Layout, equations: Equations) -> None:
        self.layout = layout
        self.equations = equations
        program = layout.program
        self.hoister = Hoister(program.graph, equations)
        for array in layout.work:
            self.hoister.define(array)
        self.personal = [
            self.hoister.within(
                equations.convert(personal.node), Stage.PERSON, (), _name(personal), personal.path
            )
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
        roots = {tracker.array: tracker.parts for tracker in trackers}
        amounts = set(self._needed(a for a in self._needed(self.layout.tracked) if a.role is Role.AMOUNT))
        after = set(self._needed(self.layout.tracked, stop=lambda array: array.role is Role.AMOUNT))

        def is_in_track(array: Array) -> bool:
            is_redone = Depends.FLOW in array.deps and array.role is not Role.AMOUNT
            return array in after and (is_redone or (array not in done and array not in amounts))

        copies = [
            replace(
                _summed(array, [(term.expression, "") for term in self.equations.terms(array)]),
                needed_by=self.layout.bit(array),
            )
            for array in roots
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
        """Each compartment's own terms in one statement, and then those that come from other levels."""
        terms = {array: self.equations.terms(array) for array in self.layout.program.compartments.values()}
        for array in sorted(terms, key=lambda array: len(array.axes)):
            yield _summed(array, [self._hoisted(term) for term in terms[array] if term.is_aligned])
        for term in (term for listed in terms.values() for term in listed if not term.is_aligned):
            yield replace(
                _summed(term.target, [self._hoisted(term)]), index=term.index, axes=term.axes, adds=True
            )

    def _hoisted(self, term: Term) -> tuple[sympy.Expr, str]:
        flows = list(dict.fromkeys(transition.flow for transition in term.transitions))
        name = f"{flows[0]}_into_{term.target.name}" if term.branch else f"leaving_{term.target.name}"
        origin = term.transitions[0].path if term.branch else ("compartments", term.target.name)
        with distribute(False):
            evaluated = term.expression.doit()
        return self.hoister.within(evaluated, Stage.STATE, term.axes, name, origin), ", ".join(flows)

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
                self.equations.convert(_initial(value)),
                holder,
            )
            for target, value in sorted(pairs, key=lambda pair: pair[0].axes)
        ]


def _summed(array: Array, terms: list[tuple[sympy.Expr, str]]) -> Statement:
    total = sympy.Add(*(expression for expression, _ in terms), evaluate=False)
    return Statement(array, array.axes, array.axes, total, "dy", terms=tuple(terms))


def _initial(array: Array | None) -> Node:
    return ZERO if array is None else array.expression if isinstance(array.expression, Const) else array.ref


def _name(personal: PersonExpression) -> str:
    return "_".join(map(str, personal.path[-2:]))
