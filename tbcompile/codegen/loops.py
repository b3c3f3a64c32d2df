"""Statements, and the loop nests that hold them."""

import itertools
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy

from tbcompile.codegen.printing import Printer, plain
from tbcompile.codegen.wrapping import INDENT, WIDTH, continued, wrapped
from tbcompile.ir.nodes import Array, Index, Next, Ref

LOCALS = 24
"""How many common subexpressions of one loop can be kept in local variables."""


@dataclass(frozen=True)
class Statement:
    """target[index] = expression, for each level of `axes`."""

    target: Array
    index: tuple[Index | Next, ...]
    axes: tuple[str, ...]
    expression: sympy.Expr
    holder: str = "w"
    adds: bool = False
    needed_by: int = 0  # bits of the kernel's `wanted`; 0 if it always runs
    terms: tuple[tuple[sympy.Expr, str], ...] = ()  # of a sum, each with the flows that it stands for

    @property
    def is_plain(self) -> bool:
        return not self.adds and self.index == self.axes


def assignment(target: Array, axes: Sequence[str], expression: sympy.Expr) -> list[Statement]:
    """The statements that fill an array, adding up over those of `axes` that it lacks."""
    if tuple(axes) == target.axes:
        return [Statement(target, target.axes, target.axes, expression)]
    summed = (*target.axes, *(axis for axis in axes if axis not in target.axes))
    clearing = Statement(target, target.axes, target.axes, sympy.Integer(0))
    return [clearing, Statement(target, target.axes, summed, expression, adds=True)]


def lines_of(statements: Iterable[Statement], printer: Printer) -> Iterator[str]:
    for bits, run in itertools.groupby(statements, key=lambda statement: statement.needed_by):
        if bits:
            yield f"{INDENT}if wanted & {bits:#x}:"
        yield from _loop_lines(run, printer, INDENT * (1 + bool(bits)))


def _loop_lines(statements: Iterable[Statement], printer: Printer, margin: str) -> Iterator[str]:
    """Neighbouring statements over the same strata share their loops, where the order allows."""
    nest: list[Statement] = []
    for statement in statements:
        if nest and not _can_join(nest, statement, printer):
            yield from _nest_lines(nest, printer, margin)
            nest = []
        nest.append(statement)
    if nest:
        yield from _nest_lines(nest, printer, margin)


def _can_join(nest: list[Statement], statement: Statement, printer: Printer) -> bool:
    shared = nest[0].axes
    depth = len(shared)
    if statement.axes[:depth] != shared or not nest[0].is_plain or len(nest) >= 24:
        return False
    # A deeper statement can join only if each pass of the shared loops finishes its own elements.
    if statement.index[:depth] != shared or (statement.axes and not shared):
        return False
    written = {earlier.target for earlier in nest if earlier.holder == "w"}
    read = (printer.equations.leaves[symbol] for symbol in statement.expression.free_symbols)
    return all(ref.index[:depth] == shared for ref in read if isinstance(ref, Ref) and ref.array in written)


def _nest_lines(nest: list[Statement], printer: Printer, margin: str) -> Iterator[str]:
    open_axes: tuple[str, ...] = ()
    shared = len(nest[0].axes)
    for statement in nest:
        kept = min(len(open_axes), shared)
        shortened = [position.axis for position in statement.index if isinstance(position, Next)]
        for depth, axis in list(enumerate(statement.axes))[kept:]:
            size = printer.layout.program.graph.sizes[axis] - (axis in shortened)
            yield f"{margin}{INDENT * depth}for {printer.counter(axis)} in range({size}):"
        open_axes = statement.axes
        indent = margin + INDENT * len(open_axes)
        target = printer.element(statement.target, statement.index, statement.holder)
        head = f"{target} {'+=' if statement.adds else '='} "
        if any(flows for _, flows in statement.terms):
            yield from (f"{indent}{head}(", *_term_lines(statement, printer, indent + INDENT), f"{indent})")
            continue
        if statement.holder == "w":
            yield from _comment(printer.heading(statement.target.origin), indent)
        common, expression = _with_locals(statement.expression)
        for local, value in common:
            yield from wrapped(f"{local} = ", printer.real(value), indent)
        yield from wrapped(head, printer.real(expression), indent)


def _term_lines(statement: Statement, printer: Printer, indent: str) -> Iterator[str]:
    for position, (expression, flows) in enumerate(statement.terms):
        text = printer.real(expression)
        lines = continued(f"- {text[1:]}" if text[0] == "-" else f"+ {text}" if position else text, indent)
        commented = f"{lines[0]}  # {plain(flows)}"
        yield from [commented, *lines[1:]] if len(commented) <= WIDTH else [*_comment(flows, indent), *lines]


def _comment(text: str, indent: str) -> list[str]:
    return textwrap.wrap(plain(text), WIDTH, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _with_locals(expression: sympy.Expr) -> tuple[list[tuple[sympy.Symbol, sympy.Expr]], sympy.Expr]:
    compound = [part for part in sympy.preorder_traversal(expression) if not part.is_Atom]
    if len(set(compound)) < len(compound):
        common, (reduced,) = sympy.cse(expression, symbols=sympy.numbered_symbols("common"))
        if len(common) <= LOCALS:
            return common, reduced
    return [], expression
