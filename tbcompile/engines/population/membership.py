"""A log of who joined which group when, and the layer that it becomes.

Only joinings are logged. An interval ends at its person's next entry, or when they leave the population, so a
slot's intervals never overlap. Joining NO_GROUP ends one without starting another.
"""

import numpy as np
from numpy.typing import NDArray

from tbcompile.engines.population.data import Indices, Layer, Times
from tbcompile.engines.population.sizes import starts

NO_GROUP = -1


class MembershipLog:
    def __init__(self) -> None:
        self._entries: list[tuple[Indices, Indices, Times]] = []

    def join(self, people: NDArray[np.integer], groups: NDArray[np.integer], time: float | Times) -> None:
        """Ends any earlier interval of these people. Each person's calls come in order of time."""
        times = np.broadcast_to(np.asarray(time, np.float32), len(people))
        self._entries.append((people.astype(np.int32), groups.astype(np.int32), times))

    def finish(self, slot_of: Indices, leaves: Times, groups: int = 0) -> Layer:
        """Empties the log. `slot_of` gives each person's slot, and `leaves` is by slot."""
        people, group, since = (np.concatenate(column) for column in zip(*self._entries, strict=True))
        self._entries.clear()
        order = stable_order(slot_of[people])
        slot, group, since = slot_of[people[order]], group[order], since[order]
        until = leaves[slot]
        np.copyto(until[:-1], since[1:], where=slot[1:] == slot[:-1])
        held = (group != NO_GROUP) & (since < until)
        slot, group, since, until = slot[held], group[held], since[held], until[held]
        slot_start = starts(np.bincount(slot, minlength=len(leaves)))
        del order, people, held
        order = stable_order(group)
        group_start = starts(np.bincount(group, minlength=groups))
        return Layer(group_start, slot[order], since[order], until[order], slot_start, group, inverse(order))


def inverse(order: Indices) -> Indices:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def stable_order(keys: Indices) -> Indices:
    """A stable argsort, several times faster than NumPy's: the index rides in the key's low half."""
    packed = keys.astype(np.int64)
    packed <<= 32
    packed |= np.arange(len(keys), dtype=np.int32)
    packed.sort()
    return packed.astype(np.int32)
