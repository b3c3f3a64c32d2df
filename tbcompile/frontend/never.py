"""A clock reads 1e9 for someone who never took its flows. That suits a test or a decay, but ruins a sum."""

from tbcompile.frontend.draft import Draft
from tbcompile.frontend.people import person_expression
from tbcompile.ir.algebra import formula, rewrite
from tbcompile.ir.nodes import Const, Node, Var
from tbcompile.ir.people import PersonExpression, trait_names
from tbcompile.ir.steps import attributes_in
from tbcompile.ir.transitions import NEVER


def guard_against_never(program: Draft, weight: PersonExpression) -> PersonExpression | None:
    """True of a person whose weight would differ if another great number stood for never."""
    clocks = _clocks_behind(program)
    read = [leaf for leaf in dict.fromkeys(attributes_in(weight.node)) if leaf in clocks]
    if not read:
        return None

    def stretched(leaf: Node) -> Node:
        if leaf not in read:
            return leaf
        times = Const(2 + read.index(leaf))  # unlike, or the gap between two clocks would not change
        return formula("where(abs(x) < never, x, times * x)", x=leaf, never=Const(NEVER), times=times)

    test = formula("abs(b - a) > 1e-6 * (1 + abs(a))", a=weight.node, b=rewrite(weight.node, stretched))
    behind = " or ".join(dict.fromkeys(_written(program, clocks[leaf]) for leaf in read))
    what = f"{behind} is 1e9 for someone who never took the flow, so their part of this sum"
    guard = person_expression(program, test, weight.path, what)
    tests = " * ".join(f"({_written(program, leaf)} < 1e6)" for leaf in read)
    guard.remedy = f"Leave them out, here and in any denominator, by multiplying by {tests}."
    return guard


def _clocks_behind(program: Draft) -> dict[Node, Var]:
    """Each clock, and each trait that is set from one."""
    clocks: dict[Node, Var] = {}
    for number in range(len(program.people.clocks)):
        clocks[Var("since", number)] = Var("since", number)
    assigned = [pair for transition in program.transitions for pair in transition.assignments.items()]
    for _ in program.spec.agents.traits:  # one may be set from another
        for trait, value in assigned:
            for leaf in filter(clocks.__contains__, attributes_in(value.node)):
                clocks.setdefault(Var("trait", trait), clocks[leaf])
    return clocks


def _written(program: Draft, attribute: Var) -> str:
    if attribute.name == "trait":
        return trait_names(program.spec)[attribute.number]
    return f"time_since({', '.join(program.people.clocks[attribute.number])})"
