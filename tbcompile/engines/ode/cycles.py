"""The equilibrium of a model whose people age or are rescaled in yearly jumps.

It is a fixed point of the map from one year to the next, found by following the run itself, so it is
the one that the initial values lead to. Each draw is judged alone, and keeps the lap in which it settled.
"""

from collections.abc import Callable

import numpy as np

from tbcompile.engines.channels import Ints
from tbcompile.engines.constants import Outcome, Status
from tbcompile.ir.nodes import Floats

LAP_YEARS, _MOST_LAPS = 50, 400

Lap = Callable[[Floats, Floats], Floats]
"""Takes each draw's people on by one lap, unless its row of outcomes already holds a failure."""


def settle(
    lap: Lap, initial: Floats, outcomes: Floats, populations: Ints, tolerance: float, length: float
) -> Floats:
    """`populations` numbers each cell's, with -1 for a tally. Failures are left in `outcomes`."""
    members = [populations == number for number in range(populations.max() + 1)]

    def sizes(people: Floats) -> Floats:
        totals = [np.ascontiguousarray(people[:, own]).sum(axis=1) for own in members]
        return np.column_stack([*totals, np.ones(len(people))])[:, populations]

    def ratio(above: Floats, below: Floats) -> Floats:
        return np.divide(above, below, out=np.ones_like(above), where=below > 0)

    people = lap(initial, outcomes)
    # Where twice the people stay twice as many, there is no size to settle at, and only the mix can.
    is_held = np.abs(ratio(sizes(lap(2 * initial, outcomes.copy())), sizes(people)) - 2) < 100 * tolerance
    size, before, going = sizes(initial), initial, outcomes[:, Outcome.STATUS] == Status.OK
    for _ in range(_MOST_LAPS):
        people = np.where(is_held & going[:, np.newaxis], people * ratio(size, sizes(people)), people)
        # A trace of infection that is rising will not stay a trace, but one that is falling will.
        change, total = (people - before) * (populations >= 0), sizes(people)
        excess = np.abs(change) - tolerance * (people + np.where(change > 0, 1e-9, 1e-3) * total)
        going &= (excess > 0).any(axis=1)
        if not going.any():
            return people
        own = outcomes.copy()
        own[~going, Outcome.STATUS] = Status.BAD_INPUT
        before, people = people, np.where(going[:, np.newaxis], lap(people, own), people)
        outcomes[going] = own[going]
        going &= outcomes[:, Outcome.STATUS] == Status.OK
    outcomes[going, Outcome.STATUS], outcomes[going, Outcome.WHEN] = Status.UNSETTLED, _MOST_LAPS * length
    outcomes[going, Outcome.OFFSET] = excess[going].argmax(axis=1)
    return people
