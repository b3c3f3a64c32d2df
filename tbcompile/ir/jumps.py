"""What a run decides as it goes. Each has a HELD array, which the engine writes and the kernel reads."""

from dataclasses import dataclass

from tbcompile.ir.nodes import Array

NOT_YET = 1e300
"""The time of a stop that has not come."""


@dataclass(frozen=True, eq=False)
class Stop:
    """An intervention's `until`. The engine sets `time` to the first at which `is_met` is not 0."""

    time: Array
    is_met: Array


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A step by which `demography` meets its series. `value` is the run's own while `given` is negative."""

    flow: str  # the move that reads it
    value: Array
    given: Array  # the baseline's
    is_due: Array
    number: Array  # of the rescaling, from 0 at the start
