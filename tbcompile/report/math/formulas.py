"""Mathematics as a reader sees it, in the spec's own names. `notation` writes it out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Word:
    """Text that is set upright and as it stands, such as a level."""

    text: str


@dataclass(frozen=True)
class Index:
    """A letter that runs over the levels of a stratum."""

    letter: str
    primes: int = 0


@dataclass(frozen=True)
class Symbol:
    name: str
    indices: tuple[Formula, ...] = ()


@dataclass(frozen=True)
class Joined:
    """Each operand follows its operator, and the operators share a precedence. The first may be empty."""

    operators: tuple[str, ...]
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Fraction:
    top: Formula
    bottom: Formula


@dataclass(frozen=True)
class Power:
    base: Formula
    exponent: Formula


@dataclass(frozen=True)
class Applied:
    function: Formula
    arguments: tuple[Formula, ...]


@dataclass(frozen=True)
class Indicator:
    """1 where the condition holds, and 0 elsewhere."""

    condition: Formula


@dataclass(frozen=True)
class Listed:
    items: tuple[Formula, ...]


@dataclass(frozen=True)
class Total:
    indices: tuple[Formula, ...]
    body: Formula


@dataclass(frozen=True)
class Cases:
    """Values beside their conditions. None stands for `otherwise`."""

    rows: tuple[tuple[Formula, Formula | None], ...]


@dataclass(frozen=True)
class Derivative:
    of: Symbol


Atom = Number | Word | Index | Symbol
Formula = Atom | Joined | Fraction | Power | Applied | Indicator | Listed | Total | Cases | Derivative
ZERO, ONE = Number(0.0), Number(1.0)


@dataclass(frozen=True)
class Equation:
    left: Formula
    right: Formula
    relation: str = "="
    note: str = ""


def related(left: Formula, operator: str, right: Formula) -> Joined:
    return Joined(("", operator), (left, right))


def product(*factors: Formula) -> Formula:
    kept = [part for factor in factors for part in _factors(factor) if part != ONE]
    if len(kept) < 2:
        return kept[0] if kept else ONE
    return Joined(("", *"*" * (len(kept) - 1)), tuple(kept))


def signed_sum(added: Iterable[Formula], taken: Iterable[Formula] = ()) -> Formula:
    terms = [*(("+", term) for term in added), *(("-", term) for term in taken)]
    if not terms or (len(terms) == 1 and terms[0][0] == "+"):
        return terms[0][1] if terms else ZERO
    signs, operands = zip(*terms, strict=True)
    return Joined((signs[0].strip("+"), *signs[1:]), operands)


def total(indices: Iterable[Formula], body: Formula) -> Formula:
    listed = tuple(indices)
    return Total(listed, body) if listed else body


def _factors(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, Joined) and "*" in formula.operators else (formula,)


def width(formula: Formula) -> int:
    """About how many letters wide it is when typeset."""
    match formula:
        case Number(value):
            return len(f"{value:.12g}")
        case Word(text):
            return len(text)
        case Symbol(name, indices):
            return len(name) + sum(map(width, indices))
        case Joined(_, parts) | Listed(parts):
            return sum(width(part) + 3 for part in parts) - 1
        case Fraction(top, bottom):
            return max(width(top), width(bottom))
        case Power(base, exponent):
            return width(base) + width(exponent)
        case Applied(function, arguments):
            return width(function) + width(Listed(arguments))
        case Indicator(inner) | Total(_, inner) | Derivative(inner):
            return width(inner) + 3
        case Cases(rows):
            return max(width(value) + width(condition or Word("otherwise")) + 6 for value, condition in rows)
    return 2
