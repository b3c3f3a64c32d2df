"""The population into which a reproduction number brings its first case."""

from collections.abc import Mapping

import numpy as np

from tbcompile.analysis.coinfection import statuses
from tbcompile.analysis.infection import Roles, undefined
from tbcompile.binding.inputs import Inputs
from tbcompile.engines.ode.burn_in import BurnIn
from tbcompile.engines.settings import DEFAULT_RTOL
from tbcompile.ir.nodes import Array, Floats
from tbcompile.ir.program import Program


def all_susceptible(
    program: Program,
    roles: Roles,
    people: Mapping[Array, Floats],
    plain: Mapping[Array, Floats] | None = None,
) -> dict[Array, Floats]:
    """Everyone else joins the susceptible people of their own stratum, in proportion to those.

    If `people` holds a tape's slots, `plain` has their values.
    """
    common, numbers = program.common_axes, plain or people

    def totals(array: Array, values: Floats) -> Floats:
        partial = tuple(place for place, axis in enumerate(array.axes) if axis not in common)
        return np.asarray(np.asarray(values).sum(axis=partial))

    def spread(array: Array, values: Floats) -> Floats:
        return np.asarray(values).reshape(
            [program.graph.sizes[axis] if axis in common else 1 for axis in array.axes]
        )

    state = {array: values * (array in roles.susceptible) for array, values in people.items()}
    for array, origins in roles.origins.items():
        if array not in program.counted:
            continue
        is_empty = sum(totals(origin, numbers[origin]) for origin in origins) == 0
        weights = {origin: people[origin] for origin in origins}
        weights[origins[0]] = weights[origins[0]] + spread(origins[0], np.asarray(is_empty, float))
        each = totals(array, people[array]) / sum(totals(origin, weights[origin]) for origin in origins)
        for origin in origins:
            state[origin] = state[origin] + weights[origin] * spread(origin, each)
    if plain is None and not any(values.any() for values in state.values()):
        raise undefined("there are no people", "Give `initial` values, or a later `time`.")
    return state


def disease_free_equilibrium(
    inputs: Inputs, time: float, roles: Roles | None, people: Mapping[Array, Floats]
) -> dict[Array, Floats]:
    """Where these susceptible people settle at the rates of `time`, with no infection of any kind."""
    program, known = inputs.program, statuses(inputs.program)
    for status in known:
        people = status.cleared(people)
    search, arrays = BurnIn(inputs, DEFAULT_RTOL, None, time), list(program.compartments.values())
    search.prepare(1)
    start = np.concatenate([np.ravel(people[array]) for array in arrays])[np.newaxis]
    settled = search.solve(np.empty((1, 0)), np.zeros(1, np.int32), start)
    for failure in settled.failures.values():
        cause = failure.message.removeprefix("time.burn_in: ")
        raise undefined(
            f"without infection, {cause}", "Leave out `equilibrium`, to take the people of `time`."
        )
    parts = np.split(settled.people[0], np.cumsum([array.size for array in arrays])[:-1])
    state = {array: part.reshape(array.shape) for array, part in zip(arrays, parts, strict=True)}
    for array in roles.infected if roles else ():
        if state[array].sum() > 1e-9 * settled.people.sum():
            cause = (
                f"people enter {array.name} with nobody to infect them, so no equilibrium is free of disease"
            )
            raise undefined(cause, "Set that flow to 0 with `parameters`, or leave out `equilibrium`.")
    return all_susceptible(program, roles, state) if roles else state
