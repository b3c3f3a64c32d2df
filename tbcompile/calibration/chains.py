"""Metropolis steps for a group of chains, taken together so that each solve fills the lanes and threads.

Most proposals are rejected, so spare lanes try each chain's next proposals as if the present one will be
(prefetching). A guess that turns out wrong is dropped: the chain is the one that single steps would give.
"""

from dataclasses import dataclass

import numpy as np

from tbcompile.calibration.method import Problem, Scorer
from tbcompile.calibration.priors import Floats

_FURTHEST_GUESS = 8


@dataclass(frozen=True)
class Block:
    """Some iterations of some chains, with their random numbers. Arrays are over (chain, iteration, ...)."""

    start: Floats
    start_scores: Floats
    steps: Floats
    log_uniforms: Floats
    covariance: Floats
    first_draw: int
    all_chains: int


@dataclass(frozen=True)
class Trace:
    coordinates: Floats
    scores: Floats
    accepted: Floats
    failures: int


def advance(scorer: Scorer, problem: Problem, block: Block) -> Trace:
    chains, length, _ = block.steps.shape
    space, position = problem.space, block.start.copy()
    density = (block.start_scores + space.log_prior(position)).tolist()
    log_uniforms = block.log_uniforms.tolist()
    coordinates = np.repeat(position[:, None], length, axis=1)
    scores = np.repeat(block.start_scores[:, None], length, axis=1)
    accepted, failures = np.zeros(chains), 0
    reached = [0] * chains
    # On a random engine a proposal's row decides its random numbers, so the chains must keep in step.
    width = chains if problem.random else problem.width * -(-chains // problem.width)
    while tries := _next_tries(reached, length, width):
        which, when = np.array(tries).T
        proposals = space.moved(position[which], block.steps[which, when], block.covariance)
        new_scores = scorer(space.values(proposals), block.first_draw + reached[0] * block.all_chains)
        densities = (new_scores + space.log_prior(proposals)).tolist()
        moved = set()
        for row, (chain, iteration) in enumerate(tries):
            if chain in moved:
                continue
            reached[chain] += 1
            failures += densities[row] != densities[row]
            if log_uniforms[chain][iteration] < densities[row] - density[chain]:
                moved.add(chain)
                accepted[chain] += 1
                density[chain] = densities[row]
                coordinates[chain, iteration:] = position[chain] = proposals[row]
                scores[chain, iteration:] = new_scores[row]
    return Trace(coordinates, scores, accepted, failures)


def _next_tries(reached: list[int], length: int, width: int) -> list[tuple[int, int]]:
    """(chain, iteration) for each lane: every chain's next, then further ones, for laggards first."""
    laggards = sorted(range(len(reached)), key=reached.__getitem__)
    tries: list[tuple[int, int]] = []
    for ahead in range(_FURTHEST_GUESS):
        tries += [(chain, reached[chain] + ahead) for chain in laggards if reached[chain] + ahead < length]
        if len(tries) >= width:
            break
    return tries[:width]
