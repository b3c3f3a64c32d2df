"""The model in sympy, and the equations that follow from its flows. Only this part of `ir` imports sympy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy.core.parameters import distribute

from tbcompile.ir.algebra import mul
from tbcompile.ir.nodes import ONE, ZERO, Array, Const, Index, Level, Next, Node, Op, Ref, Var
from tbcompile.ir.program import Program

STREAM = Var("stream")
"""The random stream: an argument of every draw, which ties the draw to one person."""


@dataclass(frozen=True)
class Inflow:
    """A term that is added at `index`, for each level of `axes`."""

    index: tuple[Index | Next, ...]
    axes: tuple[str, ...]
    expression: sympy.Expr


class Symbolic:
    """Converts expressions, and remembers the leaf behind each symbol.

    Functions stay opaque to sympy, which would turn exp(t - 2000) into 0 * exp(t) and is slow on min.
    """

    def __init__(self) -> None:
        self.leaves: dict[sympy.Symbol, Node] = {}

    def symbol(self, leaf: Node) -> sympy.Symbol:
        match leaf:
            case Ref(array, index):
                name = f"{array.name}{list(index)}"
            case Var(variable, number):
                name = f"${variable}{number}"
            case _:
                assert isinstance(leaf, Level)
                name = f"@{leaf.index}"
        symbol = sympy.Symbol(name)
        self.leaves[symbol] = leaf
        return symbol

    def convert(self, node: Node) -> sympy.Expr:
        with distribute(False):
            return self._convert(node)

    def _convert(self, node: Node) -> sympy.Expr:
        if isinstance(node, Const):
            is_whole = abs(node.value) < 2**31 and float(node.value).is_integer()
            return sympy.Integer(int(node.value)) if is_whole else sympy.Float(node.value)
        if not isinstance(node, Op):
            return self.symbol(node)
        parts = [self._convert(argument) for argument in node.arguments]
        if node.name in ("add", "mul"):
            return (sympy.Add if node.name == "add" else sympy.Mul)(*parts)
        if node.name == "div":
            return parts[0] / parts[1]
        if node.name == "pow" and parts[1].is_Integer and abs(parts[1]) <= 4 and not parts[0].has(sympy.Pow):
            return parts[0] ** parts[1]
        if node.name.startswith("draw_"):
            parts.insert(0, self.symbol(STREAM))
        return sympy.Function(node.name)(*parts)

    def derivative(self, program: Program, compartment: Array) -> tuple[sympy.Expr, list[Inflow]]:
        """The change in a compartment at each of its levels, and the inflows that come from other levels."""
        leaving = [transition for transition in program.transitions if transition.source is compartment]
        rates = [
            self.convert(transition.rate.ref)
            for transition in leaving
            if transition.rate and transition.is_per_head
        ]
        counts = [
            transition.amount
            for transition in leaving
            if not transition.is_per_head and transition.amount.expression != ZERO
        ]
        inflows = list(self._inflows(program, compartment))
        aligned = [inflow for inflow in inflows if inflow.index == inflow.axes == compartment.axes]
        with distribute(False):
            change = sympy.Add(
                *(inflow.expression for inflow in aligned),
                *(-self.convert(amount.ref) for amount in counts),
                sympy.Mul(-1, sympy.Add(*rates), self.convert(compartment.ref)),
            )
        return change, [inflow for inflow in inflows if inflow not in aligned]

    def _inflows(self, program: Program, compartment: Array) -> Iterator[Inflow]:
        for transition in program.transitions:
            people = transition.amount.expression if transition.is_per_head else transition.amount.ref
            for branch in transition.branches if transition.amount.expression != ZERO else ():
                # Where each person has their own share, the engine decides, and there is no equation.
                if (
                    branch.compartment is compartment
                    and people
                    and (branch.share or not branch.personal_share)
                ):
                    node = (
                        branch.amount.ref
                        if branch.amount
                        else mul(people, branch.share.ref if branch.share else ONE)
                    )
                    yield Inflow(branch.index, branch.axes, self.convert(node))
