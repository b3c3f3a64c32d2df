"""A log of who joined which group when, and the layer that it becomes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tbcompile.engines.world.data import Indices, Layer, Times
from tbcompile.engines.world.sizes import starts

NO_GROUP = -1


class SpellLog:
    def __init__(self) -> None:
        self._entries: list[tuple[Indices, Indices, Times]] = []

    def join(self, people: NDArray[np.integer], groups: NDArray[np.integer], time: float | Times) -> None:
        """Ends any earlier spell of these people. Each person's calls come in order of time."""
        times = np.broadcast_to(np.asarray(time, np.float32), len(people))
        self._entries.append((people.astype(np.int32), groups.astype(np.int32), times))

    def finish(self, seat_of: Indices, leaves: Times, groups: int = 0) -> Layer:
        """Empties the log. `seat_of` gives each person's seat, and `leaves` is by seat."""
        people, group, since = (np.concatenate(column) for column in zip(*self._entries, strict=True))
        self._entries.clear()
        order = stable_order(seat_of[people])
        seat, group, since = seat_of[people[order]], group[order], since[order]
        until = leaves[seat]
        np.copyto(until[:-1], since[1:], where=seat[1:] == seat[:-1])
        held = (group != NO_GROUP) & (since < until)
        seat, group, since, until = seat[held], group[held], since[held], until[held]
        seat_start = starts(np.bincount(seat, minlength=len(leaves)))
        del order, people, held
        order = stable_order(group)
        spells = seat[order], since[order], until[order]
        return Layer(starts(np.bincount(group, minlength=groups)), *spells, seat_start, group, inverse(order))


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
