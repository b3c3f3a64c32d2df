"""Chains that all began in one mode agree with one another, so a scout looks for any other."""

from dataclasses import replace

import numpy as np

from tbcompile.calibration.method import Outcome, Problem
from tbcompile.calibration.priors import Floats
from tbcompile.calibration.smc.sampler import OutOfTime
from tbcompile.calibration.smc.scout import Scout
from tbcompile.jobs.job import Session

_NEGLIGIBLE = 0.01  # of the posterior


def checked_for_modes(
    problem: Problem, session: Session, outcome: Outcome, draws: Floats, deadline: float
) -> Outcome:
    """`draws` are the outcome's, a row each, in the coordinates of `Space`."""
    try:
        scout = Scout(problem, session, outcome.evaluations, deadline)
    except OutOfTime:
        session.checkpoint.unfinished = True
        message = "NOT CONVERGED by the time limit: the chains agree, but other modes were not ruled out."
        return replace(outcome, converged=False, message=message)
    missed, runs = scout.outside(draws, outcome.scores.ravel()), scout.runs
    evaluations, failures = outcome.evaluations + runs.evaluations, outcome.failures + runs.failures
    outcome = replace(outcome, evaluations=evaluations, failures=failures)
    if len(missed) <= _NEGLIGIBLE * len(scout.points):
        return outcome
    values, example = np.concatenate(outcome.values), missed[len(missed) // 2]
    at = int(np.argmax(np.abs(example - values.mean(axis=0)) / values.std(axis=0)))
    message = (
        f"NOT CONVERGED: the chains agree, but missed another mode, where {problem.priors.names[at]} "
        f"is about {example[at]:.4g} and not {np.median(values[:, at]):.4g}. Do not rely on these draws: "
        "use the method smc, which weighs separate modes."
    )
    return replace(outcome, converged=False, message=message)
