"""Iterated Latin hypercube search (Guzzetta et al. 2015), for models too noisy or slow for a chain."""

from __future__ import annotations

import math

import numpy as np

from tbcompile.calibration.method import NothingFits, Outcome, Problem, best_first
from tbcompile.calibration.priors import latin_hypercube
from tbcompile.engines.jobs.job import Session
from tbcompile.errors import option_error


def search(
    problem: Problem,
    session: Session,
    *,
    rounds: int = 3,
    samples: int = 1000,
    percentile: float = 10.0,
    keep: int | None = None,
) -> Outcome:
    """Each round samples the box that encloses the best `percentile` of the round before."""
    keep = keep or min(100, max(1, samples // 10))
    enclosed = math.ceil(samples * percentile / 100)
    if keep > rounds * samples:
        raise option_error(f"keep is {keep}, of {rounds * samples} sets tried", "Keep fewer, or try more.")
    if rounds > 1 and enclosed < 2:
        message = f"the best {percentile:g}% of {samples} samples is one point, which leaves no box to search"
        raise option_error(message, "Raise samples or percentile.")
    priors = problem.priors
    box = np.array([np.zeros(len(priors)), np.ones(len(priors))])
    boxes, tried, scored = [], [], []
    for index in range(rounds):
        cube = box[0] + (box[1] - box[0]) * latin_hypercube(samples, len(priors), problem.generator(index))
        boxes.append(priors.from_unit(box))
        tried.append(priors.from_unit(cube))
        scored.append(problem.score(session, tried[-1], index * samples, f"round {index + 1} of {rounds}"))
        best = best_first(scored[-1])
        if len(best) >= 2:
            inside = cube[best[scored[-1][best] >= scored[-1][best[:enclosed][-1]]]]  # ties stay in the box
            box = np.array([inside.min(axis=0), inside.max(axis=0)])
    values, scores = np.concatenate(tried), np.concatenate(scored)
    kept = best_first(scores)[:keep]
    if not len(kept):
        raise NothingFits(values, scores, 1)
    message = f"Kept the best {len(kept)} of {len(scores):,} parameter sets, from {rounds} rounds."
    if len(kept) < keep:
        message = f"Only {len(kept)} of {len(scores):,} parameter sets are possible; {keep} were asked for."
    return Outcome(
        values[None, kept],
        scores[None, kept],
        converged=len(kept) == keep,
        message=message,
        evaluations=len(scores),
        failures=int(np.isnan(scores).sum()),
        facts={"rounds": rounds, "samples": samples, "percentile": percentile, "keep": len(kept)},
        tables={
            "box": (("round", "bound", "parameter"), np.array(boxes)),
            "tried": (("round", "sample", "parameter"), np.array(tried)),
            "score": (("round", "sample"), np.array(scored)),
        },
    )
