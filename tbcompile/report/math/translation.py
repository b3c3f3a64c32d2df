"""Turns a spec's expressions into formulas, with an index for each stratum that a name varies by."""

import string
from collections.abc import Container, Iterable, Mapping
from typing import Any

from tbcompile.frontend import selection
from tbcompile.frontend.builder import reopened
from tbcompile.frontend.lineage import STATISTICS
from tbcompile.ir.graph import Selected
from tbcompile.ir.program import Program
from tbcompile.report.math import formulas as f
from tbcompile.spec import syntax
from tbcompile.spec.strata import OTHER

Scope = Mapping[str, f.Formula]
"""What each axis stands at: an index or a level."""

TIME = f.Symbol("t")
_IN_USE = "#"  # marks an index in a scope, so that it stays taken when its axis moves on


class Translator:
    def __init__(self, program: Program) -> None:
        self.program = reopened(program)
        self.graph = self.program.graph
        self.used: set[str] = set()
        self.exact_age = False  # whether `age` is a person's own, rather than a band
        self.outputs: Iterable[str] = ()  # names that stand for outputs here
        self.letters: dict[str, str] = {}
        for name in (*self.graph.strata, *program.people.group_counts):
            taken = {symbol.rpartition("_")[2] for symbol in program.kinds}
            taken |= {*self.letters.values(), "t", "d"}
            choices = (letter for letter in name.lower() + string.ascii_lowercase if letter.isalpha())
            self.letters[name] = next((letter for letter in choices if letter not in taken), name)

    def scope(self, axes: Iterable[str], outer: Scope | None = None) -> dict[str, f.Formula]:
        """`outer`, with an index that is not yet in use for each of these axes."""
        scope = dict(outer or {})
        for axis in self.graph.ordered(axes):
            is_contact = axis not in self.letters
            index = f.Index(self.letters[axis.removeprefix(OTHER) if is_contact else axis], int(is_contact))
            while index in scope.values():
                index = f.Index(index.letter, index.primes + 1)
            scope[axis] = scope[f"{_IN_USE}{index}"] = index
        return scope

    def summing(
        self, axes: Iterable[str], kept: Container[str], outer: Scope
    ) -> tuple[list[f.Formula], dict[str, f.Formula]]:
        """The indices of a sum over the axes that are not `kept`, and the scope inside it."""
        summed = [axis for axis in axes if axis not in kept]
        inner = self.scope(summed, outer)
        return [inner[axis] for axis in summed], inner

    def for_contact(self, axes: Iterable[str], scope: Scope) -> dict[str, f.Formula]:
        """The scope in which these strata, and no others, stand at the contact's levels."""
        in_use = {key: index for key, index in scope.items() if key.startswith(_IN_USE)}
        return in_use | {axis: scope[OTHER + axis] for axis in axes}

    def level(self, axis: str, level: int) -> f.Word:
        return f.Word(level_label(self.program, axis, level))

    def symbol(self, name: str, axes: Iterable[str], scope: Scope) -> f.Symbol:
        ordered = self.graph.ordered(axes)
        placed = self.scope(set(ordered) - scope.keys(), scope)
        return f.Symbol(name, tuple(placed[axis] for axis in ordered))

    def within(self, selected: Selected, scope: Scope) -> f.Formula:
        """1 at the selected levels. An axis that stands at a level already needs no saying."""
        sizes = self.graph.sizes
        open_axes = (axis for axis in selected if not isinstance(scope.get(axis), f.Word))
        conditions = [self._among(a, selected[a], scope) for a in open_axes if len(selected[a]) < sizes[a]]
        return f.product(*map(f.Indicator, conditions))

    def axes(self, given: Any) -> set[str]:
        """Of a number, an expression or a map by level."""
        if not isinstance(given, Mapping):
            return self._axes(syntax.parse(given))
        cells = selection.cells_of_map(self.graph, given)
        return {axis for levels, inner in cells for axis in (*levels, *self.axes(inner))}

    def formula(self, given: Any, scope: Scope) -> f.Formula:
        if not isinstance(given, Mapping):
            return self._convert(syntax.parse(given), scope)
        rows = []
        for levels, inner in selection.cells_of_map(self.graph, given):
            here = {axis: self.level(axis, level) for axis, level in levels.items()}
            open_axes = [axis for axis in levels if not isinstance(scope.get(axis), f.Word)]
            if any(scope[axis] != word for axis, word in here.items() if axis not in open_axes):
                continue
            value = self.formula(inner, {**scope, **here})
            if not open_axes:
                return value
            tests = tuple(self._among(axis, frozenset([levels[axis]]), scope) for axis in open_axes)
            rows.append((value, f.Joined(("", *["and"] * len(tests[1:])), tests) if tests[1:] else tests[0]))
        return f.Cases(tuple(rows))

    def _among(self, axis: str, levels: frozenset[int], scope: Scope) -> f.Formula:
        index = self.symbol("", [axis], scope).indices[0]
        words = tuple(self.level(axis, level) for level in sorted(levels))
        if len(words) == 1:
            return f.related(index, "==", words[0])
        return f.related(index, "in", f.Listed(words))

    def _name_axes(self, name: str) -> set[str]:
        if name in self.outputs:
            return set(self.program.outputs[name].array.axes)
        if name == "all":
            return set(self.program.common_axes)
        if name not in self.program.kinds or name in self.graph.strata:
            return set()
        axes = set(self.program.resolver.lookup(name).axes)
        return self._without_age(axes) if self.exact_age else axes

    def _without_age(self, axes: set[str]) -> set[str]:
        return axes - {self.graph.age.name} if self.graph.age else axes

    def _curve_axes(self, name: str) -> set[str]:
        axes = self._name_axes(name)
        return axes if name in self.program.spec.series else self._without_age(axes)

    def _comparison(self, tree: syntax.Chain) -> tuple[str, frozenset[int]] | None:
        compared = selection.comparison(self.graph, tree)
        return None if compared and self.exact_age and self.graph.strata[compared[0]].edges else compared

    def _axes(self, tree: syntax.Syntax) -> set[str]:
        match tree:
            case syntax.Name(name):
                return self._name_axes(name)
            case syntax.Chain() if compared := self._comparison(tree):
                return {compared[0]}
            case syntax.Select(target, items):
                axes = self._axes(target)
                picks = selection.pick(self.graph, items, axes)
                return axes - {axis for axis, pick in picks.items() if isinstance(pick, int)}
            case syntax.Call(function, (argument,), _) if self._is_curve(function):
                return self._axes(argument) | self._curve_axes(function)
            case syntax.Call("sum", _, keywords):
                return {name for _, kept in keywords for name in _names(kept)}
            case syntax.Call("other", (argument,), _):
                return {OTHER + axis for axis in self._axes(argument)}
            case syntax.Call("same", arguments, _):
                return {side + name for part in arguments for name in _names(part) for side in ("", OTHER)}
            case syntax.Call(function, _, _) if self._takes_names(function):
                return set()
        return set[str]().union(*map(self._axes, syntax.children(tree)))

    def _is_curve(self, name: str) -> bool:
        return name in self.program.spec.series or name in self.program.spec.age_functions

    def _takes_names(self, function: str) -> bool:
        return function in ("time_since", "waiting") or function in STATISTICS

    def _convert(self, tree: syntax.Syntax, scope: Scope, is_condition: bool = False) -> f.Formula:
        match tree:
            case syntax.Number(value):
                return f.Number(value)
            case syntax.Name(name):
                self.used.add(name)
                symbol = self.symbol(name, self._name_axes(name), scope)
                return f.Applied(symbol, (TIME,)) if name in self.program.spec.series else symbol
            case syntax.Unary("not", operand):
                negation = f.Joined(("not",), (self._convert(operand, scope, True),))
                return negation if is_condition else f.Indicator(negation)
            case syntax.Unary(operator, operand):
                return f.Joined((operator,), (self._convert(operand, scope),))
            case syntax.Chain(_, operators) if operators[0] in ("and", "or", *syntax.COMPARISONS):
                condition = self._condition(tree, scope)
                return condition if is_condition else f.Indicator(condition)
            case syntax.Chain():
                return self._arithmetic(tree, scope)
            case syntax.Select(target, items):
                picks = selection.pick(self.graph, items, self._axes(target))
                fixed = {axis: self.level(axis, at) for axis, at in picks.items() if isinstance(at, int)}
                inner = {**scope, **fixed}
                return f.product(self.within(selection.as_sets(picks), inner), self._convert(target, inner))
            case syntax.Call():
                return self._call(tree, scope)
            case syntax.Items(items):
                return f.Listed(tuple(self._convert(item, scope) for item in items))
        return f.Word(tree.level)

    def _condition(self, tree: syntax.Chain, scope: Scope) -> f.Formula:
        if compared := self._comparison(tree):
            return self._among(*compared, scope)
        is_logic = tree.operators[0] in ("and", "or")
        operands = tuple(self._convert(operand, scope, is_logic) for operand in tree.operands)
        return f.Joined(("", *tree.operators), operands)

    def _arithmetic(self, tree: syntax.Chain, scope: Scope) -> f.Formula:
        parts = tuple(self._convert(operand, scope) for operand in tree.operands)
        if tree.operators[0] == "**":
            return f.Power(*parts)
        if tree.operators[0] in "+-":
            return f.Joined(("", *tree.operators), parts)
        first = parts[0]
        is_negated = isinstance(first, f.Joined) and first.operators == ("-",)
        factors = list(first.operands) if is_negated and isinstance(first, f.Joined) else [first]
        for operator, part in zip(tree.operators, parts[1:], strict=True):
            if operator == "*":
                factors.append(part)
            else:  # only the nearest factor goes over the bar, so that a long product can still be broken
                factors[-1] = f.Fraction(factors[-1], part)
        return f.signed_sum([], [f.product(*factors)]) if is_negated else f.product(*factors)

    def _call(self, tree: syntax.Call, scope: Scope) -> f.Formula:
        function, arguments = tree.function, tree.arguments
        if self._is_curve(function):
            symbol = self.symbol(function, self._curve_axes(function), scope)
            return f.Applied(symbol, (self._convert(arguments[0], scope),))
        if function == "sum":
            axes = self.graph.ordered(self._axes(arguments[0]))
            indices, inner = self.summing(axes, self._axes(tree), scope)
            return f.total(indices, self._convert(arguments[0], inner))
        if function == "other":
            placed = self.scope(self._axes(tree) - scope.keys(), scope)
            return self._convert(arguments[0], self.for_contact(self._axes(arguments[0]), placed))
        if function == "same":
            return f.product(*map(f.Indicator, self._same(tree, scope)))
        if function == "where":
            test, tests = arguments[0], []
            if isinstance(test, syntax.Call) and test.function == "same":
                tests = self._same(test, scope)
            condition = tests[0] if len(tests) == 1 else self._convert(test, scope, True)
            values = [self._convert(argument, scope) for argument in arguments[1:]]
            return f.Cases(((values[0], condition), (values[1], None)))
        convert = self._verbatim if self._takes_names(function) else lambda part: self._convert(part, scope)
        named = [f.related(f.Word(key), "=", convert(value)) for key, value in tree.keywords]
        return f.Applied(f.Word(function), (*map(convert, arguments), *named))

    def _verbatim(self, tree: syntax.Syntax) -> f.Formula:
        """An argument that names flows, routes or people, rather than standing for their values."""
        match tree:
            case syntax.Name(name):
                return f.Symbol(name)
            case syntax.Items(items):
                return f.Listed(tuple(map(self._verbatim, items)))
            case syntax.Select(target, items):
                conditions = (f.Indicator(self._verbatim(item)) for item in items)
                return f.product(self._verbatim(target), *conditions)
            case syntax.Chain(operands, operators) if operators[0] in ("and", "or", *syntax.COMPARISONS):
                return f.Joined(("", *operators), tuple(map(self._verbatim, operands)))
            case syntax.Unary("not", operand):
                return f.Joined(("not",), (self._verbatim(operand),))
        return self._convert(tree, {})

    def _same(self, tree: syntax.Call, scope: Scope) -> list[f.Formula]:
        pairs = (self.symbol("", [name, OTHER + name], scope) for x in tree.arguments for name in _names(x))
        return [f.related(pair.indices[0], "==", pair.indices[1]) for pair in pairs]


def level_label(program: Program, axis: str, level: int) -> str:
    """A band of age is shown as its range."""
    stratum = program.graph.axes[axis]
    if stratum.edges is None:
        return stratum.levels[level]
    first, end = stratum.edges[level : level + 2]
    if level == len(stratum.levels) - 1:
        return f"{first:g}+"
    if first % 1 or end % 1:
        return f"{first:g} to <{end:g}"
    return f"{first:g}" if end - first == 1 else f"{first:g}-{end - 1:g}"


def _names(tree: syntax.Syntax) -> list[str]:
    items = tree.items if isinstance(tree, syntax.Items) else [tree]
    return [item.name for item in items if isinstance(item, syntax.Name)]
