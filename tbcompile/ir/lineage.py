"""Outputs that are computed from who infected whom."""

from __future__ import annotations

from functools import partial

from tbcompile.ir.functions import names_in, require_arguments
from tbcompile.ir.nodes import Role, Uses
from tbcompile.ir.program import Program, Statistic
from tbcompile.ir.resolver import Scope
from tbcompile.ir.value import FIXED, Value, require_uses, require_within
from tbcompile.spec import syntax

# Each takes the flows that count as cases, and these keywords: numbers, or names of a kind of symbol.
STATISTICS: dict[str, dict[str, str]] = {
    "proportion_unique": {"since": "number", "window": "number"},
}


def register(program: Program) -> None:
    program.resolver.functions |= dict.fromkeys(STATISTICS, partial(_statistic, program))


def _statistic(program: Program, call: syntax.Call, scope: Scope) -> Value:
    resolver, keywords = program.resolver, STATISTICS[call.function]
    require_arguments(call, None, keywords)

    def named(tree: syntax.Syntax, kind: str) -> list[str]:
        return names_in(
            tree, [name for name, symbol in resolver.symbols.items() if symbol.kind == kind], kind
        )

    statistic = Statistic(
        call.function, [name for tree in call.arguments for name in named(tree, "flow")], {}, {}
    )
    for keyword, tree in call.keywords:
        if keywords[keyword] == "number":
            value = resolver.walk(tree, scope)
            require_within(program.graph, value, (), f"`{keyword}`")
            statistic.numbers[keyword] = require_uses(value.node, FIXED)
        else:
            statistic.names[keyword] = named(tree, keywords[keyword])
    array = program.graph.array(call.function, (), Role.LATE, Uses.LATE)
    program.people.statistics[array] = statistic
    return Value.of(array.ref)
