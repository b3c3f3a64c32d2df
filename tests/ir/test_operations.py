"""Each entry of the table of operations agrees with itself: in NumPy, in the kernel and in its derivative."""

import random

import numpy as np
import pytest

import tbcompile
from tbcompile.ir.equations import Equations
from tbcompile.ir.evaluate import Evaluator
from tbcompile.ir.nodes import Op, Var
from tbcompile.ir.operations import OPERATIONS, VALUES

PUBLIC = {name: "abc"[: operation.arity] for name, operation in OPERATIONS.items() if operation.is_public}
EMPTY = {"time": {"end": 1}, "compartments": ["I"], "initial": {"I": 1}}


def test_the_kernel_gives_numpys_values():
    draws = dict(zip("abc", np.random.default_rng(1).uniform(0.01, 4, (3, 50)), strict=True))
    calls = {
        f"of_{name}": f"{name}({', '.join(f'{x} * I' for x in letters)})" for name, letters in PUBLIC.items()
    }
    model = tbcompile.load(EMPTY | {"parameters": dict.fromkeys("abc", 1), "outputs": calls})
    result = model.run(draws=draws, times=[0])
    for name, letters in PUBLIC.items():
        expected = VALUES[name](*(draws[letter] for letter in letters))
        np.testing.assert_allclose(result[f"of_{name}"].values.ravel(), expected, rtol=1e-13)


@pytest.mark.parametrize("name", [name for name in VALUES if name != "perron"])  # which takes a whole matrix
def test_a_derivative_matches_central_differences(name):
    equations = Equations(tbcompile.load(EMPTY)._program)
    variables = [Var(f"x{at}") for at in range(OPERATIONS[name].arity + 2 * OPERATIONS[name].is_variadic)]
    expression = equations.convert(Op(name, tuple(variables)), as_written=True)
    points = np.random.default_rng(2).uniform(0.2, 3, (len(variables), 40))
    points[0] *= np.resize([1, -1], 40) if name not in ("log", "sqrt", "pow") else 1

    def value(at):
        return VALUES[name](*at) if len(at) <= OPERATIONS[name].arity else value([value(at[:2]), *at[2:]])

    for variable, step in zip(variables, 1e-6 * np.eye(len(variables))[..., np.newaxis], strict=True):
        derivative = equations.node(expression.diff(equations.symbol(variable)))
        found = Evaluator({}, None, dict(zip(variables, points, strict=True))).over(derivative)
        expected = (value(points + step) - value(points - step)) / 2e-6
        np.testing.assert_allclose(np.broadcast_to(found, 40), expected, rtol=1e-6, atol=1e-8)


def arithmetic(chooser, depth):
    if not depth:
        return chooser.choice(["a", "b", "c", "100", "3", "0.1"])
    form = chooser.choice(["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} / 100)", "({} * {} * a)"])
    return form.format(arithmetic(chooser, depth - 1), arithmetic(chooser, depth - 1))


def test_a_comparison_is_decided_alike_as_a_parameter_and_in_the_kernel():
    chooser = random.Random(3)
    texts = ["a / 100", "exp(b)", "tanh(c)", "a^3", *(f"b / 7 + {arithmetic(chooser, 2)}" for _ in range(20))]
    parameters, outputs = {"a": 35, "b": 0.7, "c": 1.1, "start": 35}, {"issue": "a / 100 <= 0.35"}
    lets = {"A": "I", "B": "b * (t < 5)"}  # the same numbers, known only as the run goes
    for number, text in enumerate(texts):
        parameters[f"p{number}"], outputs[f"fixed{number}"] = text, f"({text}) == p{number}"
        if not any(function in text for function in ("exp", "tanh", "^")):
            lets[f"named{number}"] = text.replace("a", "A").replace("b", "B")
            outputs[f"changing{number}"] = f"named{number} == p{number}"
    spec = EMPTY | {"parameters": parameters, "let": lets, "outputs": outputs, "initial": {"I": "a"}}
    model, draws = tbcompile.load(spec), np.random.default_rng(4).uniform(0.1, 3, (2, 30))
    result = model.run(draws=dict(zip("bc", draws, strict=True)), times=[0])
    assert [name for name in outputs if not (result[name] == 1).all()] == []
