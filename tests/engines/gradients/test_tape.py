"""What a tape gives, against NumPy and scipy."""

import numpy as np
import pytest
from scipy import special
from support.differences import central_differences, runner_of

import tbcompile
from tbcompile.engines.gradients.tape import Tape, apply
from tbcompile.engines.gradients.traced import TracedInputs
from tbcompile.ir.operations import OPERATIONS, VALUES

pytestmark = pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")
FUNCTIONS = {name: (value, OPERATIONS[name].arity) for name, value in VALUES.items() if name != "perron"}
FUNCTIONS |= {"log1p": (np.log1p, 1), "gammaln": (special.gammaln, 1), "betaln": (special.betaln, 2)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_operation_and_its_derivatives(name):
    (function, arity), tape = FUNCTIONS[name], Tape()
    result = apply(name, *tape.new_inputs(arity))
    values = np.random.default_rng(1).uniform(0.1, 3, (11, arity))
    np.testing.assert_allclose(tape.function([result])(values)[:, 0], function(*values.T), rtol=1e-13)
    expected = central_differences(lambda rows: function(*rows.T), values[0], np.full(arity, 1e-4))
    np.testing.assert_allclose(tape.pull_back([result])(values, np.ones((11, 1)))[0], expected, atol=1e-9)


def test_the_log_of_the_beta_function_keeps_its_digits_at_a_huge_dispersion():
    tape = Tape()
    logged = tape.function([special.betaln(*tape.new_inputs(2))])
    sizes = np.array([2e4, 1e8, 1e14])
    exact = np.log(2 / (sizes * (sizes + 1) * (sizes + 2)))
    np.testing.assert_allclose(logged(np.column_stack([np.full(3, 3.0), sizes]))[:, 0], exact, rtol=1e-13)


LAYERED = {
    "time": {"start": 0, "end": 2, "burn_in": 5},
    "strata": {"sex": ["f", "m"], "place": ["a", "b", "c"]},
    "compartments": ["X"],
    "parameters": {
        "k": {"value": {"f": 0.2, "m": "2 * top"}, "range": [0, "4 * top"]},
        "top": 0.3,
        "size": {"a": 1, "b": 2, "c": "3 * top"},
        "mean": "sum(k * size) / 6",
        "weekly": {"value": "top / 52", "per": "week"},
        "opens": 0.1,
    },
    "series": {"s": {"points": {"f": {0: "top", 1: 2}, "m": {"opens": 1, 0.2: 3}}, "per": "month"}},
    "flows": {"out": {"from": "X", "rate": "k * mean * weekly * s * (top > 0.3)"}},
    "initial": {"X": "size * k"},
    "interventions": {"more": {"start": "opens - 0.1", "multiply": {"mean": 2}}},
    "scenarios": {"changed": {"interventions": ["more"], "parameters": {"k[f]": "k * 1.1"}}},
}


@pytest.mark.parametrize("scenario", ["baseline", "changed"])
def test_the_inputs_of_a_run_and_their_validity(scenario):
    given = {"k[f]": 0.7, "top": 0.3, "opens": 0.1, "scaled: size[b]": 1}
    runner = runner_of(tbcompile.load(LAYERED), given, scenario=scenario)
    values = np.array([*given.values()]) * np.random.default_rng(1).uniform(0.2, 2.2, (40, len(given)))
    runner.plan.bind_inputs(0)
    tape = Tape()
    traced, drawn = TracedInputs(runner.inputs, tape.new_inputs(len(given))), runner.inputs.with_draws(values)
    played = tape.function([*traced.given(runner.plan.layout), traced.is_valid()])(values)
    np.testing.assert_allclose(played[:, :-1], runner.plan.varying_values(drawn, len(values)), rtol=1e-13)
    invalid = {draw for draw, _ in drawn.problems()}
    assert set(np.flatnonzero(played[:, -1] == 0)) == invalid and 0 < len(invalid) < len(values)

    tape, held_back = Tape(), runner.burn_in.inputs
    switch = TracedInputs(held_back, tape.new_inputs(len(given))).evaluator.array(
        runner.program.switches["more"]
    )
    is_early = (values[:, 2] < 0.1) & (scenario == "changed")
    np.testing.assert_array_equal(tape.function(switch)(values)[:, 0], is_early)
