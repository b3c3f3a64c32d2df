"""A resolved expression, with the facts that keep people from being counted twice."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from tbcompile.errors import Code, fault
from tbcompile.ir.graph import Graph, Selected
from tbcompile.ir.nodes import Depends, Node, Stage, stage_of


@dataclass(frozen=True)
class Value:
    """`node` holds for a whole stratum and `exact` for one person; they differ only for agents."""

    node: Node
    exact: Node
    people: int = 0  # the power of "people" in its unit: 1 for a compartment or a flow, 0 for a ratio
    selected: Selected = field(default_factory=dict)

    @classmethod
    def of(cls, node: Node, people: int = 0) -> Value:
        return cls(node, node, people)

    @property
    def axes(self) -> frozenset[str]:
        return self.node.axes | self.exact.axes

    @property
    def is_personal(self) -> bool:
        return stage_of(self.exact.deps) is Stage.PERSON

    def map(self, change: Callable[[Node], Node]) -> Value:
        node = change(self.node)
        return replace(self, node=node, exact=node if self.exact is self.node else change(self.exact))

    def filled(self, graph: Graph) -> Value:
        """With zero at the levels that a selection leaves out."""
        return replace(self.map(lambda node: graph.within(self.selected, node)), selected={})


def combine(operation: Callable[..., Node], values: Sequence[Value], people: int = 0) -> Value:
    """An operation on values. It holds at the levels that all of them select."""
    node = operation(*(value.node for value in values))
    is_shared = all(value.exact is value.node for value in values)
    selected: dict[str, frozenset[int]] = {}
    for value in values:
        for axis, levels in value.selected.items():
            selected[axis] = selected.get(axis, levels) & levels
            if not selected[axis]:
                raise fault(Code.STRATA, f"the selections of {axis} share no level", "Sum each one first.")
    return Value(node, node if is_shared else operation(*(value.exact for value in values)), people, selected)


def require_addable(graph: Graph, values: Sequence[Value]) -> None:
    """Refuses a sum that would repeat people over strata that they lack, or drop some terms' levels."""
    axes = graph.ordered(axis for value in values for axis in value.axes)
    for value in values:
        if value.people > 0 and (missing := repeated_over(graph, axes, value.axes)):
            kept = ", ".join(graph.ordered(value.axes))
            remedy = f"sum(..., by={f'[{kept}]' if ',' in kept else kept})" if kept else "sum(...)"
            raise fault(
                Code.STRATA,
                f"people who are not divided by {missing[0]} would be counted once for each of its levels",
                f"Wrap the terms that have {missing[0]} in {remedy}, or multiply the others by shares.",
            )
    for axis in axes:
        if len({value.selected.get(axis) for value in values if axis in value.axes}) > 1:
            problem = f"the terms cover different levels of {axis}"
            raise fault(Code.STRATA, problem, "Select the same levels in each, or use where(..., x, 0).")


def repeated_over(graph: Graph, axes: Iterable[str], own: Iterable[str]) -> list[str]:
    """The axes along which something over `own` would be copied."""
    return [axis for axis in graph.ordered(set(axes) - set(own)) if graph.sizes[axis] > 1]


def require_within(graph: Graph, value: Value, axes: Iterable[str], owner: str) -> None:
    if extra := graph.ordered(value.axes - set(axes)):
        if extra[0] not in graph.strata:
            raise fault(Code.STRATA, "this depends on a contact's stratum", "Use it in `contacts`.")
        problem = f"this varies by {extra[0]}, which {owner} does not"
        raise fault(Code.STRATA, problem, f"Select one level of {extra[0]}, or sum over it.")


_RESTRICTED = (
    (
        Depends.RANDOM,
        "a random draw",
        "Give it as a `prior`, or draw it for each person under agents.traits.",
    ),
    (
        Depends.ROUTE,
        "a force that passes from person to person",
        "Use it in a flow's rate, and report the flow.",
    ),
    (Depends.PERSON, "one person's age, traits or history", "Use it in a rate, or put age in age_functions."),
    (Depends.LATE, "a value known only after the run, such as period()", "Use it in outputs only."),
    (
        Depends.MOVE,
        "a move, which is instant",
        "Use it, times any factor, in cumulative(), period() or a cost.",
    ),
    (Depends.TRACKER, "cumulative() or discounted()", "Use them in outputs only."),
    (Depends.STATE | Depends.FLOW, "compartments or flows", "Use parameters only, or define it under `let`."),
    (Depends.TIME | Depends.NOW, "time", "Use parameters only, or define it under `let`."),
    (Depends.CURVE, "a series or an age function", "Use parameters only, or define it under `let`."),
)

FIXED = Depends.NOTHING
DYNAMIC = Depends.CURVE | Depends.HOOK | Depends.NOW | Depends.TIME | Depends.STATE | Depends.FLOW
PERSONAL = DYNAMIC | Depends.PERSON


def require_deps(node: Node, allowed: Depends) -> Node:
    for deps, what, remedy in _RESTRICTED:
        if node.deps & deps & ~allowed:
            raise fault(Code.NOT_HERE, f"this cannot depend on {what}", remedy)
    return node
