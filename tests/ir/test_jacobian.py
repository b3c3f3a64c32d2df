"""Derivatives of the equations, against central differences of the slow evaluator and of the trackers."""

import os

import numpy as np
import pytest
from scipy import sparse

import tbcompile
from random_specs import random_spec
from slow_fields import Field, cells
from slow_model import GRID, Moment, SlowModel
from tbcompile.binding.inputs import Inputs
from tbcompile.ir.equations import Equations
from tbcompile.ir.jacobian import Jacobian

TIME, STEP = 11.8, 1e-3


def along(program, inputs, state, direction, arrays):
    """The derivative of each array's rate of change, in one direction."""
    seeds = {array: sparse.csr_array(change.reshape(-1, 1)) for array, change in direction.items()}
    at = inputs.at(TIME, {array: values[np.newaxis] for array, values in state.items()})
    equations = Equations(program)
    jacobian = Jacobian(equations, at, seeds)
    zero = {array: np.zeros((array.size, 1)) for array in arrays}
    return {
        a: sum((jacobian.of_term(term).toarray() for term in equations.terms(a)), zero[a]) for a in arrays
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("TBCOMPILE_RANDOM_SPECS", 12))))
def test_people_against_the_slow_evaluator(seed):
    spec, rng = random_spec(seed), np.random.default_rng(seed)
    program, slow = tbcompile.load(spec)._program, SlowModel(spec, "everything")
    arrays = list(program.compartments.values())
    state, direction = ({a: rng.uniform(low, 1000, a.shape) for a in arrays} for low in (500, -1000))

    def levels(array):
        return {axis: slow.strata[axis] for axis in array.axes}

    def change(step):
        fields = {}
        for array in arrays:
            values = iter((state[array] + step * direction[array]).ravel())
            fields[array.name] = Field(levels(array), lambda cell, values=values: next(values))
        moment = Moment(slow, TIME, TIME + GRID / 4, fields)
        transfers = [transfer for name in slow.flows for transfer in moment.transfers(name)]
        changes = moment.change(transfers + slow.ageing(moment.state))
        return np.array([changes[a.name].at(cell) for a in arrays for cell in cells(levels(a))])

    derived = along(program, Inputs(program, "everything"), state, direction, arrays)
    expected = (change(STEP) - change(-STEP)) / (2 * STEP)
    np.testing.assert_allclose(np.vstack(list(derived.values())).ravel(), expected, rtol=1e-5, atol=1e-4)


def test_trackers_and_curves_of_the_state_match_closed_forms():
    spec = {
        "time": {"start": 10, "end": 12},
        "compartments": ["S", "I"],
        "series": {"crowding": {"points": {0: 0, 10: 1, 20: 8, 30: 27}, "interpolation": "cubic"}},
        "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": 6}},
        "flows": {"infection": {"from": "S", "to": "I", "rate": "force"}},
        "initial": {"S": 1},
        "outputs": {"recent": "cumulative(crowding(I), decay=0.1 * I)"},
        "economics": {"discount": {"rate": 0.03}, "costs": {"care": "50 * infection"}},
    }
    program = tbcompile.load(spec)._program
    S, infected, recent, care = (program.outputs[name].array for name in ("S", "I", "recent", "care"))
    state = {S: np.array(75.0), infected: np.array(25.0), recent: np.array(4.0)}
    derived = along(program, Inputs(program), state, {infected: np.ones(1)}, [infected, recent, care])
    infections = 6 * 75 * 75 / 100**2
    expected = [infections, 3 * 25**2 / 1000 - 0.1 * 4, 50 * infections / 1.03**1.8]
    assert [change.item() for change in derived.values()] == pytest.approx(expected, rel=1e-12)
