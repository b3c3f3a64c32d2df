"""Expressions as syntax trees. Nothing here evaluates text, so a spec cannot run code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tbcompile import limits
from tbcompile.errors import Code, SpecError, fault


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Label:
    """A level that is quoted, or that names its stratum: `"0-4"`, `origin.foreign`."""

    level: str
    stratum: str | None = None


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: Syntax


@dataclass(frozen=True)
class Chain:
    """Operands joined by operators of one precedence; flat, so that a long sum is not a deep tree."""

    operands: tuple[Syntax, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Syntax, ...]
    keywords: tuple[tuple[str, Syntax], ...] = ()


@dataclass(frozen=True)
class Items:
    """A bracketed list, as in `by=[age, location]`."""

    items: tuple[Syntax, ...]


@dataclass(frozen=True)
class Select:
    target: Syntax
    items: tuple[Syntax, ...]


Syntax = Number | Name | Label | Unary | Chain | Call | Items | Select

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not")

_LOOKALIKES = str.maketrans("\u2212\u2013\u00d7\u2018\u2019\u201c\u201d", "--*''\"\"")
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:\s*%(?!\s*[\w(]))?)
    |(?P<name>[^\W\d]\w*(?:\.\w+)?)|(?P<quoted>"[^"]*"|'[^']*')
    |(?P<symbol>\*\*|[<>=!]=|[-+*/^<>=(),\[\]])|(?P<stray>\S))""",
    re.VERBOSE,
)
_DATE = re.compile(r"(19|20)\d\d([-/])\d\d\2\d\d|\d\d?([-/])\d\d?\3(19|20)\d\d")
_RANGE = re.compile(r"([0-9]+(?:\.[0-9]+)?)-([0-9]+(?:\.[0-9]+)?)")
_YEARS = re.compile(r"(19|20)\d\d-\d\d")
_REMEDIES = {
    ",": "Write numbers with a decimal point and no separators.",
    "=": "Compare with '=='.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "if": "Write where(condition, a, b).",
    "per": "Give the unit as a key of its own: {value: 10, per: year}.",
}


def parse(expression: float | str) -> Syntax:
    """The tree of an expression; a SpecError if it is not one."""
    return _parse_text(expression) if isinstance(expression, str) else Number(float(expression))


def parse_selection(text: str) -> tuple[Syntax, ...]:
    """What would stand between the brackets of a selection."""
    return _Parser(text).items("")


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Syntax:
    _refuse_date_or_range(text.translate(_LOOKALIKES).strip())
    parser = _Parser(text)
    tree = parser.expression()
    parser.expect("")
    return tree


def _refuse_date_or_range(text: str) -> None:
    """As arithmetic, 2020-01-01 is 2018 and 5-14 is -9, which nobody means."""
    if _DATE.fullmatch(text):
        raise fault(Code.SYNTAX, f"{text} is a date", "Write a time as a number: mid-2020 is 2020.5.")
    if (ends := _RANGE.fullmatch(text)) and (float(ends[1]) < float(ends[2]) or _YEARS.fullmatch(text)):
        remedy = "Give one number. For a subtraction, put spaces around the '-'."
        raise fault(Code.SYNTAX, f"{text[:60]} looks like a range", remedy)


def children(tree: Syntax) -> tuple[Syntax, ...]:
    match tree:
        case Unary(_, operand):
            return (operand,)
        case Chain(items, _) | Items(items):
            return items
        case Call(_, arguments, keywords):
            return (*arguments, *(value for _, value in keywords))
        case Select(target, items):
            return (target, *items)
    return ()


def walk(tree: Syntax) -> Iterator[Syntax]:
    yield tree
    for child in children(tree):
        yield from walk(child)


def substitute(tree: Syntax, values: Mapping[str, Syntax]) -> Syntax:
    """Replaces names in plain arithmetic."""
    match tree:
        case Name(name):
            return values.get(name, tree)
        case Unary(operator, operand):
            return Unary(operator, substitute(operand, values))
        case Chain(operands, operators):
            return Chain(tuple(substitute(operand, values) for operand in operands), operators)
        case Call(function, arguments, keywords):
            return Call(function, tuple(substitute(argument, values) for argument in arguments), keywords)
    return tree


class _Parser:
    """Recursive descent, loosest operator first."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.depth = 0
        self.tokens: list[tuple[str, str]] = []
        for match in _TOKEN.finditer(text.translate(_LOOKALIKES).strip()):
            kind = match.lastgroup or ""
            self.tokens.append((kind, match[kind]))
            if len(self.tokens) > limits.EXPRESSION_TOKENS:
                raise self._too_large(f"over {limits.EXPRESSION_TOKENS} terms long")
        self.tokens += [("end", "")] * 2

    @property
    def ahead(self) -> str:
        return self.tokens[self.position][1]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][1]

    def expect(self, token: str) -> None:
        if self.ahead != token:
            raise self._unexpected()
        self.position += 1

    def expression(self) -> Syntax:
        return self._chain(("or",), lambda: self._chain(("and",), self._negation))

    def items(self, closing: str) -> tuple[Syntax, ...]:
        trees = [self.expression()]
        while self.ahead == ",":
            self.take()
            trees.append(self.expression())
        self.expect(closing)
        return tuple(trees)

    def _chain(self, operators: tuple[str, ...], operand: Callable[[], Syntax]) -> Syntax:
        operands, written = [operand()], []
        while self.ahead in operators:
            written.append(self.take())
            operands.append(operand())
        return Chain(tuple(operands), tuple(written)) if written else operands[0]

    def _negation(self) -> Syntax:
        if self.ahead == "not":
            return Unary(self.take(), self._nested(self._negation))
        return self._chain(
            COMPARISONS, lambda: self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))
        )

    def _signed(self) -> Syntax:
        if self.ahead in ("+", "-"):
            return Unary(self.take(), self._nested(self._signed))
        base = self._nested(self._atom)
        while self.ahead == "[":
            self.take()
            items = self._nested(lambda: Items(self.items("]")))
            base = Select(base, children(items))
        if self.ahead in ("**", "^"):
            self.take()
            return Chain((base, self._nested(self._signed)), ("**",))
        return base

    def _nested(self, rule: Callable[[], Syntax]) -> Syntax:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self._too_large(f"nested over {limits.NESTING} deep")
        tree = rule()
        self.depth -= 1
        return tree

    def _atom(self) -> Syntax:
        kind, token = self.tokens[self.position]
        if kind == "number":
            return self._number(self.take())
        if kind == "quoted":
            return Label(self.take()[1:-1])
        if kind == "name" and "." in token:
            stratum, level = self.take().split(".")
            return Label(level, stratum)
        if kind == "name" and token not in KEYWORDS:
            self.take()
            return self._call(token) if self.ahead == "(" else Name(token)
        if token not in ("(", "["):
            raise self._unexpected()
        items = self.items(")" if self.take() == "(" else "]")
        return items[0] if token == "(" and len(items) == 1 else Items(items)

    def _number(self, token: str) -> Number:
        value = float(token.rstrip("%").rstrip()) / (100 if token.endswith("%") else 1)
        if not math.isfinite(value):
            raise fault(Code.RANGE, f"{token[:30]} is too large", "Use a number under 1e308.")
        return Number(value)

    def _call(self, function: str) -> Call:
        arguments: list[Syntax] = []
        keywords: dict[str, Syntax] = {}
        self.expect("(")
        while self.ahead != ")":
            if arguments or keywords:
                self.expect(",")
            if self.tokens[self.position + 1][1] == "=" and self.ahead not in keywords:
                keyword, _ = self.take(), self.take()
                keywords[keyword] = self.expression()
            else:
                arguments.append(self.expression())
        self.take()
        return Call(function, tuple(arguments), tuple(keywords.items()))

    def _unexpected(self) -> SpecError:
        kind, token = self.tokens[self.position]
        if kind == "end":
            problem = "it ends too soon"
            remedy = "Complete it. Inside {...}, quote an expression with a comma."
        elif token in _REMEDIES:
            problem, remedy = f"'{token}' is out of place", _REMEDIES[token]
        elif kind == "number" == self.tokens[self.position - 1][0]:
            problem, remedy = f"there is a space before {token[:30]}", _REMEDIES[","]
        elif kind in ("name", "number") or token == "(":
            problem, remedy = f"an operator is missing before '{token}'", "Write products with '*'."
        else:
            problem, remedy = f"{token!r} is out of place", "Use numbers, names, + - * / ^ and comparisons."
        return fault(Code.SYNTAX, f"cannot read {self.text[:120]!r}: {problem}", remedy)

    def _too_large(self, how: str) -> SpecError:
        return fault(Code.LIMIT, f"the expression is {how}", "Name its parts under 'let'.")
