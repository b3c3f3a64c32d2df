"""Fixed partitions of the slots into groups."""

from dataclasses import dataclass

import numpy as np

from tbcompile.engines.population.data import Indices, Layer
from tbcompile.engines.population.membership import stable_order
from tbcompile.engines.population.sizes import Sampler, sizes_to_hold, starts


@dataclass(frozen=True)
class GroupPlan:
    size: Sampler
    of: str | None


def build_layers(plans: dict[str, GroupPlan], people: int, rng: np.random.Generator) -> dict[str, Layer]:
    """One layer for each plan. A nested plan comes after the one that it holds."""
    slot_start = np.arange(people + 1, dtype=np.int32)
    since, until = np.full(people, -np.inf, np.float32), np.full(people, np.inf, np.float32)
    layers: dict[str, Layer] = {}
    for name, plan in plans.items():
        group_start = starts(sizes_to_hold(people, plan.size, rng))
        group_start[-1] = people
        if plan.of is None:
            members = stable_order(rng.integers(2**31, size=people, dtype=np.int32))  # a quick shuffle
        else:
            members = layers[plan.of].interval_slot
            group_start = _nearest_edges(layers[plan.of].group_start, group_start)
        group = np.empty(people, np.int32)
        group[members] = slot_start[: len(group_start) - 1].repeat(group_start[1:] - group_start[:-1])
        layers[name] = Layer(group_start, members, since, until, slot_start, group, np.empty(0, np.int32))
    return layers


def _nearest_edges(allowed: Indices, wanted: Indices) -> Indices:
    midpoints = (allowed[:-1] + allowed[1:]) / 2
    return np.unique(allowed[np.searchsorted(midpoints, wanted)])
