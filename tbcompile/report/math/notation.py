"""Writes formulas as plain text, with the parentheses and line breaks that every notation shares."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from tbcompile.report.math import formulas as f

_RELATIONS = ("<", "<=", ">", ">=", "==", "!=", "=", "in", "~", "->")
_PRECEDENCE = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(_RELATIONS, 4), "+": 5, "-": 5, "*": 6}
SUM, PRODUCT, QUOTIENT, ATOM = 5, 6, 7, 9
_UNBROKEN_WIDTH = 76


class Piece(NamedTuple):
    """A part of a formula that a line may break before. `width` is about that of its letters."""

    text: str
    width: int

    def after(self, sign: str) -> Piece:
        return Piece(sign + self.text, self.width + 3)


def printable(text: object) -> str:
    """On one line, without the control codes that a terminal would obey and XML forbids."""
    line = " ".join(str(text).split())
    return "".join(mark for mark in line if mark.isprintable() or mark in "\u200c\u200d")


class Text:
    """Close to the language of specs. The other notations replace its parts."""

    signs: ClassVar[dict[str, str]] = {"==": "="}
    quotient = PRODUCT  # how tightly a fraction binds

    def write(self, formula: f.Formula, least: int = 0) -> str:
        """In parentheses, if it binds less tightly than `least`."""
        written = self.row([piece.text for piece in self.pieces(formula)])
        return self.fenced("(", written, ")") if self._precedence(formula) < least else written

    def pieces(self, formula: f.Formula) -> list[Piece]:
        match formula:
            case f.Joined():
                return self._joined(formula)
            case f.Total(indices, body):
                return self.total(self._listed(indices), body)
        return [Piece(self._whole(formula), f.width(formula))]

    def _whole(self, formula: f.Formula) -> str:
        match formula:
            case f.Number(value):
                return self.number(_digits(value))
            case f.Word(text):
                return self.word(text)
            case f.Index(letter, primes):
                return self.index(letter, primes)
            case f.Symbol(name, indices):
                return self.symbol(name, [self.write(index) for index in indices])
            case f.Fraction(top, bottom):
                return self.fraction(top, bottom)
            case f.Power(base, exponent):
                return self.power(self.write(base, ATOM), exponent)
            case f.Applied(function, arguments):
                return self.row([self.write(function), self.fenced("(", self._listed(arguments), ")")])
            case f.Indicator(condition):
                return self.fenced("[", self.write(condition), "]")
            case f.Listed(items):
                return self.fenced("{", self._listed(items), "}")
            case f.Cases(rows):
                return self.cases([(self.write(value), self._when(condition)) for value, condition in rows])
            case f.Derivative(symbol):
                return self.derivative(self.write(symbol))
        raise AssertionError(formula)

    def _joined(self, formula: f.Joined) -> list[Piece]:
        level, pieces = self._precedence(formula), list[Piece]()
        for position, (operator, operand) in enumerate(zip(formula.operators, formula.operands, strict=True)):
            binds = self._precedence(operand)
            is_last_sum = isinstance(operand, f.Total) and position == len(formula.operands) - 1
            is_bare = binds > level or (binds == level and (is_last_sum or self._merges(operator, operand)))
            parts = self._operand(operand, is_bare)
            if operator == "*" and f.width(formula) < _UNBROKEN_WIDTH:
                parts[0] = parts[0].after(self.times(formula.operands[position - 1], operand))
            elif operator:
                parts[0] = parts[0].after(self.sign(operator, is_first=not position))
            pieces += parts
        return pieces

    def _operand(self, operand: f.Formula, is_bare: bool) -> list[Piece]:
        """A short operand is never broken."""
        if not is_bare:
            return [Piece(self.write(operand, ATOM), f.width(operand) + 2)]
        if f.width(operand) < _UNBROKEN_WIDTH:
            return [Piece(self.write(operand), f.width(operand))]
        return self.pieces(operand)

    def _merges(self, operator: str, operand: f.Formula) -> bool:
        """Whether an operand of the same precedence can do without parentheses."""
        if isinstance(operand, f.Joined):
            return self._precedence(operand) == SUM and operator in ("", "+") and not operand.operators[0]
        return isinstance(operand, f.Fraction) or (isinstance(operand, f.Total) and self.quotient == PRODUCT)

    def _precedence(self, formula: f.Formula) -> int:
        match formula:
            case f.Joined(operators):
                return _PRECEDENCE[operators[-1]]
            case f.Number(value) if value < 0:
                return SUM
            case f.Number(value) if "e" in _digits(value):
                return QUOTIENT
            case f.Fraction():
                return self.quotient
            case f.Total() | f.Cases():
                return ATOM if self.quotient == PRODUCT else PRODUCT
            case f.Power():
                return ATOM - 1
        return ATOM

    def _listed(self, items: Sequence[f.Formula]) -> str:
        return self.row([self.comma().join(map(self.write, items))])

    def _when(self, condition: f.Formula | None) -> str:
        if condition is None:
            return self.word("otherwise")
        return self.row([self.word("if"), self.space(), self.write(condition)])

    def row(self, parts: Sequence[str]) -> str:
        return "".join(parts)

    def comma(self) -> str:
        return ", "

    def space(self) -> str:
        return " "

    def sign(self, operator: str, is_first: bool = False) -> str:
        return operator.replace("not", "not ") if is_first else f" {self.signs.get(operator, operator)} "

    def times(self, left: f.Formula, right: f.Formula) -> str:
        return " * "

    def number(self, text: str) -> str:
        return text

    def word(self, text: str) -> str:
        return printable(text)

    def index(self, letter: str, primes: int) -> str:
        return letter + "'" * primes

    def symbol(self, name: str, indices: list[str]) -> str:
        return printable(name) + (f"[{','.join(indices)}]" if indices else "")

    def fenced(self, opening: str, inside: str, closing: str) -> str:
        return opening + inside + closing

    def fraction(self, top: f.Formula, bottom: f.Formula) -> str:
        return f"{self.write(top, PRODUCT)} / {self.write(bottom, QUOTIENT)}"

    def power(self, base: str, exponent: f.Formula) -> str:
        return f"{base}^{self.write(exponent, ATOM)}"

    def total(self, indices: str, body: f.Formula) -> list[Piece]:
        first, *others = self.pieces(body)
        *pieces, last = [first.after(f"sum_{{{indices.replace(', ', ',')}}}("), *others]
        return [*pieces, Piece(f"{last.text})", last.width)]

    def cases(self, rows: list[tuple[str, str]]) -> str:
        return "{" + "; ".join(f"{value} {condition}" for value, condition in rows) + "}"

    def derivative(self, symbol: str) -> str:
        return f"d{symbol}/dt"


TEXT = Text()


def _digits(value: float) -> str:
    """Round numbers from 100,000 up take an exponent."""
    is_round = abs(value) >= 1e5 and float(f"{value:.3g}") == value
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.3g}" if is_round else f"{value:.12g}")
