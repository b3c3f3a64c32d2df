"""Moves each part of an expression to where it is computed least often."""

import functools
import operator
from collections.abc import Iterable

import sympy
from sympy.core.parameters import distribute

from tbcompile.ir.equations import Equations
from tbcompile.ir.graph import Graph
from tbcompile.ir.nodes import Array, Depends, Ref, Role, Stage, stage_of
from tbcompile.spec.base import KeyPath

_PARTS = dict(zip(Stage, ("fixed", "in_segment", "at_time", "part", "part"), strict=True))


class Hoister:
    """A part that changes less often than the whole, or over fewer strata, becomes an array of its own."""

    def __init__(self, graph: Graph, equations: Equations) -> None:
        self.graph = graph
        self.equations = equations
        self.definitions: dict[Array, sympy.Expr] = {}
        self.temporaries: list[Array] = []
        self._known: dict[sympy.Expr, Array] = {}
        self._attributes: dict[sympy.Expr, tuple[Depends, frozenset[str]]] = {}

    def define(self, array: Array) -> None:
        if array.expression is not None and array.role is not Role.INPUT:
            expression, axes = self.equations.definition(array), array.expression.axes | set(array.axes)
            self.definitions[array] = self.within(expression, array.stage, axes, array.name, array.origin)
            if array.role is Role.COMPUTED and set(array.axes) == array.expression.axes:
                self._known.setdefault(expression, array)

    def within(
        self, expression: sympy.Expr, stage: Stage, axes: Iterable[str], name: str, origin: KeyPath
    ) -> sympy.Expr:
        """As it is computed at this stage, in loops over these axes. Its parts take its name."""
        self._owner = name.partition("#")[0], origin
        with distribute(False):
            return self._hoisted(expression, stage, frozenset(axes))

    def arrays_in(self, expression: sympy.Expr) -> list[Array]:
        leaves = (self.equations.leaves[symbol] for symbol in sorted(expression.free_symbols, key=str))
        return [leaf.array for leaf in leaves if isinstance(leaf, Ref)]

    def _hoisted(self, expression: sympy.Expr, stage: Stage, axes: frozenset[str]) -> sympy.Expr:
        if expression.is_Atom or (-expression).is_Atom:
            return expression
        deps, own = self._attributes_of(expression)
        # A random draw belongs to one person, however few strata it varies by.
        if stage_of(deps) < stage or (stage < Stage.PERSON and own < axes) or expression in self._known:
            return self._temporary(expression)
        parts = list(expression.args)
        if expression.is_Add or expression.is_Mul:
            # A sign costs nothing.
            movable = [(p, *self._attributes_of(p)) for p in parts if not (expression.is_Mul and p == -1)]
            groups = [[part for part, flags, _ in movable if stage_of(flags) < stage]]
            if len(groups[0]) < 2 and stage < Stage.PERSON:
                ordered = self.graph.ordered(axes)
                groups = [[part for part, _, over in movable if axis not in over] for axis in ordered]
            group = max(groups, key=len, default=[])
            if len(group) > 1 and not (-(shared := expression.func(*group))).is_Atom:
                rest = expression.func(self._temporary(shared), *(p for p in parts if p not in group))
                return self._hoisted(rest, stage, axes)
        return expression.func(*(self._hoisted(part, stage, axes) for part in parts))

    def _temporary(self, expression: sympy.Expr) -> sympy.Expr:
        if expression not in self._known:
            deps, axes = self._attributes_of(expression)
            definition = self._hoisted(expression, stage_of(deps), axes)
            ordered = self.graph.ordered(axes)
            shape = tuple(self.graph.sizes[axis] for axis in ordered)
            name = f"{self._owner[0]}_{_PARTS[stage_of(deps)]}#{len(self.temporaries)}#"
            array = Array(name, ordered, shape, Role.COMPUTED, deps, origin=self._owner[1])
            self.temporaries.append(array)
            self.definitions[array] = definition
            self._known[expression] = array
        return self.equations.symbol(self._known[expression].ref)

    def _attributes_of(self, expression: sympy.Expr) -> tuple[Depends, frozenset[str]]:
        if expression not in self._attributes:
            leaves = [self.equations.leaves[symbol] for symbol in expression.free_symbols]
            deps = functools.reduce(operator.or_, (leaf.deps for leaf in leaves), Depends.NOTHING)
            self._attributes[expression] = (deps, frozenset[str]().union(*(leaf.axes for leaf in leaves)))
        return self._attributes[expression]
