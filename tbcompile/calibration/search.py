"""Iterated Latin hypercube search (Guzzetta et al. 2015), for models too noisy or slow for a chain."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from tbcompile.calibration.method import NothingFits, Outcome, Problem, best_first
from tbcompile.calibration.priors import latin_hypercube
from tbcompile.errors import option_error
from tbcompile.jobs.job import Session


@dataclass(frozen=True)
class Search:
    """Each round samples the box that encloses the best `percentile` of the round before."""

    rounds: int = 3
    samples: int = 1000
    percentile: float = 10.0
    keep: int | None = None

    def __post_init__(self) -> None:
        if (self.keep or 0) > (tried := self.rounds * self.samples):
            raise option_error(f"keep is {self.keep}, of {tried} sets tried", "Keep fewer, or try more.")
        if self.rounds > 1 and self._enclosed < 2:
            problem = f"the best {self.percentile:g}% of {self.samples} samples is one point, and not a box"
            raise option_error(problem, "Raise `samples` or `percentile`.")

    @property
    def _enclosed(self) -> int:
        return max(1, math.ceil(self.samples * self.percentile / 100))

    def __call__(self, problem: Problem, session: Session) -> Outcome:
        priors, keep = problem.priors, self.keep or min(100, max(1, self.samples // 10))
        box = np.array([np.zeros(len(priors)), np.ones(len(priors))])
        boxes, tried, scored = [], [], []
        for index in range(self.rounds):
            unit = latin_hypercube(self.samples, len(priors), problem.generator(index))
            cube = box[0] + (box[1] - box[0]) * unit
            boxes.append(priors.from_unit(box))
            tried.append(priors.from_unit(cube))
            label = f"round {index + 1} of {self.rounds}"
            scored.append(problem.score(session, tried[-1], index * self.samples, label))
            best = best_first(scored[-1])
            if len(best) >= 2:
                threshold = scored[-1][best[: self._enclosed][-1]]
                inside = cube[scored[-1] >= threshold]  # ties stay in the box
                box = np.array([inside.min(axis=0), inside.max(axis=0)])
        values, scores = np.concatenate(tried), np.concatenate(scored)
        kept = best_first(scores)[:keep]
        if not len(kept):
            raise NothingFits(values, scores, 1)
        sets = f"{len(kept)} of {len(scores):,} parameter sets"
        message = f"Kept the best {sets}, from {self.rounds} rounds."
        if len(kept) < keep:
            message = f"Only {sets} are possible; {keep} were asked for."
        tables = {
            "box": (("round", "bound", "parameter"), np.array(boxes)),
            "tried": (("round", "sample", "parameter"), np.array(tried)),
            "score": (("round", "sample"), np.array(scored)),
        }
        chosen, converged = (values[None, kept], scores[None, kept]), len(kept) == keep
        failures, attributes = int(np.isnan(scores).sum()), asdict(self) | {"keep": len(kept)}
        return Outcome(*chosen, converged, message, len(scores), failures, attributes, tables)
