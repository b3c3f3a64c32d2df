"""The expression language, read by Python's own parser and evaluated cell by cell."""

import ast
import functools
import math
import operator

from slow_fields import Field, apply, constant

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.And: lambda *sides: all(sides),
    ast.Or: lambda *sides: any(sides),
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "tanh", "sin", "cos")}
FUNCTIONS |= {"abs": abs, "min": min, "max": max, "where": lambda test, yes, no: yes if test else no}


@functools.cache
def parse(text):
    return ast.parse(text.replace("^", "**"), mode="eval").body


class Expressions:
    """A subclass says what names and its own functions mean. No two strata may share a level."""

    def __init__(self, strata):
        self.strata = strata

    def name(self, name):
        raise NotImplementedError

    def call(self, tree):
        raise NotImplementedError

    def value(self, given):
        """Of a number, an expression, or a map of them by level."""
        if isinstance(given, dict):
            stratum = self.stratum_of(next(iter(given)))
            inner = {str(level): self.value(entry) for level, entry in given.items()}
            axes = {axis: levels for field in inner.values() for axis, levels in field.axes.items()}
            return Field(axes | {stratum: self.strata[stratum]}, lambda cell: inner[cell[stratum]].at(cell))
        return self.walk(parse(given)) if isinstance(given, str) else constant(given)

    def number(self, given):
        return self.value(given).at({})

    def stratum_of(self, level):
        return next(name for name, levels in self.strata.items() if str(level) in levels)

    def target(self, text):
        """The name and the picked levels in `name` or `name[levels]`."""
        tree = parse(text)
        return (tree.id, {}) if isinstance(tree, ast.Name) else (tree.value.id, self.picks(tree.slice))

    def picks(self, tree):
        picks = {}
        for item in tree.elts if isinstance(tree, ast.Tuple) else [tree]:
            if isinstance(item, ast.Compare):
                holds, bound = OPERATORS[type(item.ops[0])], item.comparators[0].value
                picks[item.left.id] = {band for band in self.strata[item.left.id] if holds(int(band), bound)}
                continue
            level = ast.unparse(item).rpartition(".")[2]
            stratum = self.stratum_of(level)
            picks[stratum] = {picks[stratum], level} if stratum in picks else level
        return picks

    def walk(self, tree):
        match tree:
            case ast.Constant(number):
                return constant(number)
            case ast.Name(name):
                return self.name(name)
            case ast.UnaryOp(sign, operand):
                return apply(OPERATORS[type(sign)], self.walk(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return apply(OPERATORS[type(sign)], self.walk(left), self.walk(right))
            case ast.BoolOp(sign, sides):
                return apply(OPERATORS[type(sign)], *map(self.walk, sides))
            case ast.Subscript(value, selection):
                return self.walk(value).select(self.picks(selection))
            case ast.Call(ast.Name(function), arguments) if function in FUNCTIONS:
                return apply(FUNCTIONS[function], *map(self.walk, arguments))
            case ast.Call(ast.Name("sum"), [value], keywords):
                by = [part.id for by in keywords for part in ast.walk(by) if isinstance(part, ast.Name)]
                return self.walk(value).total(by)
            case ast.Call(ast.Name("other"), [value]):
                return as_contact(self.walk(value))
            case ast.Call(ast.Name("same"), [ast.Name(stratum)]):
                axes = dict.fromkeys([stratum, f"other {stratum}"], self.strata[stratum])
                return Field(axes, lambda cell: float(cell[stratum] == cell[f"other {stratum}"]))
        return self.call(tree)


def as_contact(field):
    axes = {f"other {axis}": levels for axis, levels in field.axes.items()}
    return Field(axes, lambda cell: field.at({axis: cell[f"other {axis}"] for axis in field.axes}))
