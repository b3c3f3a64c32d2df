"""Expressions that are evaluated outside a kernel, to build a social world."""

from contextlib import suppress
from functools import partial

import numpy as np

from tbcompile.binding.inputs import Inputs
from tbcompile.errors import Code, fault
from tbcompile.frontend.builder import scratch
from tbcompile.frontend.resolver import Mode, Scope
from tbcompile.frontend.value import Value, require_deps, require_within
from tbcompile.ir.distributions import DISTRIBUTIONS
from tbcompile.ir.evaluate import Evaluator
from tbcompile.ir.nodes import Array, Depends, Floats, Node, Var, leaves
from tbcompile.ir.program import Program, per_program


class Sampler:
    """Over the parameters of one draw, as given."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs

    def value(self, expression: float | str) -> float:
        value = float(self.sample(expression, None, 1)[0])
        if 1e100 < abs(value) < np.inf:  # its products would overflow
            raise fault(Code.RANGE, f"the value is {value:g}", "Give a number under 1e100.")
        return value

    def sample(
        self, expression: float | str, rng: np.random.Generator | None, size: int, **variables: Floats
    ) -> Floats:
        """`size` values. Without `rng`, a random draw is refused."""
        node = _resolved(self.inputs.program, expression, tuple(variables), rng is not None)
        known: dict[Array | Var, Floats]
        known = {Var(f"given {name}"): np.asarray(x, np.float64) for name, x in variables.items()}
        draws = {f"draw_{name}": partial(_drawn, name, rng, size) for name in DISTRIBUTIONS}
        evaluator = Evaluator(self.inputs.program.graph.sizes, self._shared, known, draws)
        return np.full(size, evaluator.over(node), np.float64)

    def _shared(self, array: Array) -> Floats:
        if len(values := self.inputs.evaluator.array(array)) > 1:
            problem = f"all draws share one population, so '{array.name}' cannot differ among them"
            raise fault(Code.NOT_HERE, problem, "Set it under `parameters`, and run once for each value.")
        return values


@per_program(256)
def _resolved(program: Program, expression: float | str, variables: tuple[str, ...], can_draw: bool) -> Node:
    local = {name: Value.of(Var(f"given {name}")) for name in variables}
    with scratch(program) as child:
        value = child.resolver.resolve(expression, Scope(Mode.GIVEN, local))
        require_within(child.graph, value, (), "the social world")
        for leaf in leaves(value.exact):
            if not (isinstance(leaf, Var) and leaf.name.startswith("given ")):
                require_deps(leaf, Depends.NOTHING)
        if Depends.HOOK in child.resolver.resolve(expression, Scope(local=local)).exact.deps:
            problem = "an intervention changes this, but the social world is built before the run"
            raise fault(Code.NOT_HERE, problem, "Change it in a scenario's `parameters` instead.")
    return require_deps(value.exact, Depends.PERSON | (Depends.RANDOM if can_draw else Depends.NOTHING))


def _drawn(
    name: str, rng: np.random.Generator | None, size: int, serial: Floats, *arguments: Floats
) -> Floats:
    with suppress(ValueError, OverflowError):
        parts = (np.full(size, part) for part in arguments)
        values = np.asarray(DISTRIBUTIONS[name].sample(rng, *parts), np.float64)
        if np.isfinite(values).all():
            return values
    raise fault(Code.RANGE, f"the arguments of {name}() are out of range", "Check their signs and order.")
