"""Random graphs with given degrees and a given clustering coefficient.

Each person spends the same share of their links on a circle, in which all know each other, and the rest
on people chosen at random. That share sets the clustering, and leaves the degrees as they were drawn.
A link between slots a < b is held as the one number a << 32 | b, so that sorting finds repeats.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tbcompile import limits
from tbcompile.engines.population.data import Indices, Links
from tbcompile.engines.population.sizes import (
    Sampler,
    Wholes,
    apportion,
    from_frequencies,
    round_at_random,
    starts,
)
from tbcompile.errors import Code, option_error

_SLOT = (1 << 32) - 1
_CLUSTERING_AIM = 0.008
_CLUSTERING_TOLERANCE = 0.02
_ATTEMPTS = 8
_SAMPLED_PAIRS = 30_000  # a standard error under 0.003
_REPAIRS = 30
_LOST_LINKS = 0.02


@dataclass(frozen=True)
class NetworkPlan:
    degree: Sampler
    clustering: float
    kinds: dict[str, float]
    avoid: list[str]


def build_links(
    name: str, plan: NetworkPlan, people: int, avoided: list[Indices], rng: np.random.Generator
) -> dict[str, Links]:
    """The network and each of its kinds. `avoided` holds each slot's group in the layers to avoid."""
    degree = plan.degree(rng, people)
    if degree.sum() > limits.AGENTS:
        problem = f"{people:,} people with this degree need {degree.sum() // 2:,} links, which is too many"
        raise option_error(problem, "Use fewer people, or a group in place of a network.", Code.LIMIT)
    pairs, links = _clustered(np.minimum(degree, people - 1), plan.clustering, avoided, rng)
    if 2 * len(pairs) < (1 - _LOST_LINKS) * degree.sum() - 2:
        room = f"only {2 * len(pairs) / people:.3g} links each, of the {degree.mean():.3g} asked for"
        remedy = "Use more people, a lower degree, or smaller groups in `avoid`."
        raise option_error(f"{people:,} people leave room for {room}", remedy, Code.RANGE)
    built = {name: links}
    if plan.kinds:
        kind = from_frequencies(np.array(list(plan.kinds.values())))(rng, len(pairs))
        built |= {key: _as_links(pairs[kind == index], people) for index, key in enumerate(plan.kinds)}
    return built


def _clustered(
    degree: Wholes, target: float, avoided: list[Indices], rng: np.random.Generator
) -> tuple[Wholes, Links]:
    low, high, share = 0.0, 1.0, np.sqrt(target)
    for _ in range(_ATTEMPTS):
        pairs = _circles(round_at_random(share * degree, rng), rng)
        pairs = _complete(np.sort(pairs[_allowed(pairs, avoided)]), degree, avoided, rng)
        links = _as_links(pairs, len(degree))
        if target == 0:
            return pairs, links
        reached = _clustering(pairs, links, rng)
        if abs(reached - target) <= _CLUSTERING_AIM:
            return pairs, links
        low, high = (share, high) if reached < target else (low, share)
        share *= np.sqrt(target / max(reached, 1e-9))
        if not low < share < high:
            share = (low + high) / 2
    if abs(reached - target) > _CLUSTERING_TOLERANCE:
        problem = f"a clustering of {target:g} is out of reach with these degrees among {len(degree):,} "
        problem += f"people: the nearest was {reached:.2f}"
        raise option_error(problem, "Use more people, or ask for a clustering nearer to that.", Code.RANGE)
    return pairs, links


def _circles(wanted: Wholes, rng: np.random.Generator) -> Wholes:
    """Links that put each person in a circle with `wanted` others, or the next smaller that can be filled."""
    shuffled = rng.permutation(np.flatnonzero(wanted))
    queue = shuffled[np.argsort(-wanted[shuffled], kind="stable")]
    wanting_at_least = np.cumsum(np.bincount(wanted)[::-1])[::-1]
    pairs, placed = [np.empty(0, np.int64)], 0
    for others in range(len(wanting_at_least) - 1, 0, -1):
        if count := (wanting_at_least[others] - placed) // (others + 1) * (others + 1):
            circles = queue[placed : placed + count].reshape(-1, others + 1)
            first, second = np.triu_indices(others + 1, 1)
            pairs.append(_pair(circles[:, first], circles[:, second]).ravel())
            placed += count
    return np.concatenate(pairs)


def _complete(fixed: Wholes, degree: Wholes, avoided: list[Indices], rng: np.random.Generator) -> Wholes:
    """Adds links at random until everyone has their degree, as far as that can be done."""
    people = len(degree)
    ends = np.repeat(np.arange(people), degree - np.bincount(_ends(fixed), minlength=people))
    added = np.empty(0, np.int64)
    for repair in range(_REPAIRS):
        rng.shuffle(ends)
        half = len(ends) // 2
        proposed = np.sort(_pair(ends[:half], ends[half : 2 * half]))
        good = _allowed(proposed, avoided) & ~_among(proposed, fixed) & ~_among(proposed, added)
        good[1:] &= proposed[1:] != proposed[:-1]
        added = np.sort(np.concatenate([added, proposed[good]]), kind="stable")
        refused = proposed[~good]
        if not len(refused) or repair == _REPAIRS - 1:
            break
        # Ends that only suit each other need fresh partners, so as many good links are undone.
        undone = rng.choice(len(added), min(len(refused), len(added)), replace=False)
        ends = np.concatenate([_ends(refused), _ends(added[undone]), ends[2 * half :]])
        added = np.delete(added, undone)
    return np.sort(np.concatenate([fixed, added]), kind="stable")


def _clustering(pairs: Wholes, links: Links, rng: np.random.Generator) -> float:
    """The share that are linked, in a sample of all the pairs who have a contact in common."""
    degree = np.diff(links.start).astype(np.float64)
    if degree.max() < 2:
        return 0.0
    centre = np.repeat(np.arange(len(degree)), apportion(_SAMPLED_PAIRS, degree * (degree - 1), rng.random()))
    contacts = degree[centre].astype(np.int64)
    first = rng.integers(contacts)
    second = (first + rng.integers(1, contacts)) % contacts
    one, other = (links.neighbour[links.start[centre] + pick].astype(np.int64) for pick in (first, second))
    return float(_among(np.sort(_pair(one, other)), pairs).mean())


def _pair(one: Wholes, other: Wholes) -> Wholes:
    pairs: Wholes = np.minimum(one, other) << 32 | np.maximum(one, other)
    return pairs


def _ends(pairs: Wholes) -> Wholes:
    return np.concatenate([pairs >> 32, pairs & _SLOT])


def _allowed(pairs: Wholes, avoided: list[Indices]) -> NDArray[np.bool_]:
    one, other = pairs >> 32, pairs & _SLOT
    allowed: NDArray[np.bool_] = one != other
    for group in avoided:
        allowed &= group[one] != group[other]
    return allowed


def _among(pairs: Wholes, ordered: Wholes) -> NDArray[np.bool_]:
    if not len(ordered):
        return np.zeros(len(pairs), bool)
    is_listed: NDArray[np.bool_] = ordered.take(np.searchsorted(ordered, pairs), mode="clip") == pairs
    return is_listed


def _as_links(pairs: Wholes, people: int) -> Links:
    both_ways = np.sort(np.concatenate([pairs, (pairs & _SLOT) << 32 | pairs >> 32]))
    return Links(starts(np.bincount(both_ways >> 32, minlength=people)), (both_ways & _SLOT).astype(np.int32))
