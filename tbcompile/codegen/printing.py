"""Expressions as Cython text. No text of a spec reaches it, except names cut down to ASCII identifiers."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable

import sympy

from tbcompile.ir.equations import STREAM, Symbolic
from tbcompile.ir.layout import TIMES, Layout
from tbcompile.ir.nodes import Array, Index, Level, Next, Ref, Role, Var
from tbcompile.spec.distributions import FORMS

_CURVE_FUNCTIONS = ("locate", "fetch", "lookup")


class Printer:
    def __init__(self, layout: Layout, symbolic: Symbolic, private: Iterable[Array]) -> None:
        self.private = set(private)
        self.layout = layout
        self.symbolic = symbolic
        self._identifiers: dict[Hashable, str] = {}
        self._taken: set[str] = set()

    def member(self, array: Array) -> str:
        return self._identifier(array, array.name)

    def counter(self, axis: str) -> str:
        return self._identifier(axis, axis)

    def element(self, array: Array, index: Iterable[Index | Next], holder: str | None = None) -> str:
        if array.role in (Role.STATE, Role.TRACKER):
            holder = holder or "y"
        else:
            holder = "local" if array in self.private else "w"
        return f"{holder}.{self.member(array)}{''.join(f'[{self._index(position)}]' for position in index)}"

    def real(self, expression: sympy.Expr) -> str:
        """Of the kernel's type even if it is a plain number, which C would not spread over the lanes."""
        return (
            f"lit({_number(expression)})"
            if expression.is_number and expression.is_Atom
            else self.text(expression)
        )

    def text(self, expression: sympy.Expr) -> str:
        if expression.is_Symbol:
            return self._leaf(expression)
        if expression.is_Atom:
            return _number(expression)
        if expression.is_Add:
            terms = sorted(map(self.text, expression.args), key=lambda term: term.startswith("-"))
            return terms[0] + "".join(
                f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:]
            )
        if expression.is_Mul or expression.is_Pow:
            return self._product(expression)
        name, arguments = expression.func.__name__, list(expression.args)
        if name.startswith("draw_"):
            values = [*map(self.real, arguments[2:]), "0", "0"][:3]
            return f"draw(stream, {list(FORMS).index(name.removeprefix('draw_'))}, {', '.join(values)})"
        first = ["curves(w)"] if name in _CURVE_FUNCTIONS else []
        return f"{name}_({', '.join([*first, *map(self.real, arguments)])})"

    def bounds(self, expression: sympy.Expr) -> str:
        """An interval that holds the expression's value for every person in the ranges `low` to `high`."""
        leaf = self.symbolic.leaves.get(expression)
        if isinstance(leaf, Var) and leaf.name not in TIMES:
            slot = self.layout.person_slot(leaf)
            return f"between(low[{slot}], high[{slot}])"
        if expression.is_Atom:
            return f"exactly({self.text(expression)})"
        parts = [self.bounds(part) for part in expression.args]
        if expression.is_Add or expression.is_Mul:
            result = parts[0]
            for part in parts[1:]:
                result = f"bound_{'add' if expression.is_Add else 'mul'}({result}, {part})"
            return result
        name = "pow" if expression.is_Pow else expression.func.__name__
        return f"bound_{name}({', '.join((['curves(w)'] if name in _CURVE_FUNCTIONS else []) + parts)})"

    def _product(self, expression: sympy.Expr) -> str:
        coefficient, factors = expression.as_coeff_mul(rational=False)
        above = [] if abs(coefficient) == 1 else [_number(abs(coefficient))]
        below: list[str] = []
        for factor in factors:
            base, power = factor.args if factor.is_Pow else (factor, 1)
            text = self.real(base)
            (above if power > 0 else below).extend(
                [text if base.is_Atom or base.is_Function else f"({text})"] * abs(power)
            )
        if below and all(factor.is_Pow and factor.exp < 0 for factor in factors):
            above = [f"lit({_number(abs(coefficient))})"]
        divisor = "" if not below else f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return f"{'-' if coefficient.is_extended_negative else ''}{' * '.join(above)}{divisor}"

    def _leaf(self, symbol: sympy.Symbol) -> str:
        leaf = self.symbolic.leaves.get(symbol)
        if isinstance(leaf, Ref):
            return self.element(leaf.array, leaf.index)
        if isinstance(leaf, Level):
            return f"lit({self._index(leaf.index)})"
        if isinstance(leaf, Var) and leaf != STREAM:
            return f"w.{leaf.name}" if leaf.name in TIMES else f"person[{self.layout.person_slot(leaf)}]"
        return str(symbol)  # a local made by common-subexpression elimination

    def _index(self, position: Index | Next) -> str:
        if isinstance(position, Next):
            return f"{self.counter(position.axis)} + 1"
        return str(position) if isinstance(position, int) else self.counter(position)

    def _identifier(self, key: Hashable, name: str) -> str:
        if key not in self._identifiers:
            # The closing underscore keeps clear of the keywords of Python and C.
            stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60]
            stem = stem if stem[:1].isalpha() else f"x{stem}"
            stem = stem if isinstance(key, Array) else f"{stem}_at"
            candidates = (f"{stem}_{count or ''}" for count in range(len(self._taken) + 1))
            self._identifiers[key] = next(
                identifier for identifier in candidates if identifier not in self._taken
            )
            self._taken.add(self._identifiers[key])
        return self._identifiers[key]


def _number(number: sympy.Expr) -> str:
    value = float(number) if number.is_extended_real else math.nan
    return repr(value).replace("inf", "INFINITY").replace("nan", "NAN")
