"""Adaptive Metropolis (Haario, Saksman and Tamminen 2001), with one covariance learnt from all the chains.

The chains move through a `Space`, in blocks of iterations. Between blocks the proposal adapts, the
state is checkpointed, and convergence is tested. A block's random numbers depend only on the seed and its
first iteration, so neither threads, workers nor a resumption can change a chain.
"""

from __future__ import annotations

import dataclasses
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbcompile.calibration import diagnostics
from tbcompile.calibration.chains import Block, Trace, advance
from tbcompile.calibration.method import NothingFits, Outcome, Problem, best_first
from tbcompile.calibration.priors import Floats, latin_hypercube
from tbcompile.engines.jobs.job import Session
from tbcompile.errors import option_error

STORED_DRAWS = 4000
"""A chain that outgrows this is thinned by half, so memory and checkpoints stay small."""

_START_ATTEMPTS = 10
_FIRST_TEST = 200
_TEST_GROWTH = 1.1


@dataclass(frozen=True)
class _State:
    """`history` holds every `thin`th iteration, over (chain, draw, parameter)."""

    position: Floats
    scores: Floats
    log_scales: Floats
    history: Floats
    history_scores: Floats
    accepted: Floats
    start_draws: int
    failures: int
    iteration: int = 0
    thin: int = 1
    next_test: int = _FIRST_TEST


def metropolis(
    problem: Problem,
    session: Session,
    *,
    chains: int = 8,
    iterations: int = 100_000,
    burn_in: int | None = None,
    max_seconds: float = math.inf,
    r_hat: float = 1.01,
    ess: int = 400,
    samples: int | None = None,
    keep: int = 1000,
) -> Outcome:
    """Runs until every parameter meets `r_hat` and `ess`, or a limit is reached."""
    samples = samples or 16 * chains
    _check(chains, iterations, burn_in, samples)
    deadline = time.monotonic() + max_seconds
    saved: dict[str, Any] = {
        name: array if array.ndim else array.item() for name, array in session.checkpoint.state().items()
    }
    state = _State(**saved) if saved else _start(problem, session, chains, samples)
    most_stored = max(STORED_DRAWS, 16 * max(ess, keep) // chains)
    worst, limit = 0, f"the limit of {iterations:,} iterations"
    while state.iteration < iterations:
        session.checkpoint.set_state({name: np.asarray(value) for name, value in vars(state).items()})
        if state.iteration and time.monotonic() > deadline:
            session.checkpoint.unfinished, limit = True, f"the time limit, at {state.iteration:,} iterations"
            break
        length = min(int(np.clip(state.iteration // 20, 25, 250)), iterations - state.iteration)
        state = _extended(state, _run_block(problem, session, state, length), most_stored)
        session.progress("iterations", state.iteration, iterations)
        if state.iteration >= max(state.next_test, (burn_in or 0) + _FIRST_TEST):
            state = dataclasses.replace(state, next_test=int(state.iteration * _TEST_GROWTH))
            failing = _first_unconverged(_kept(problem, state, burn_in)[0], r_hat, ess, worst)
            if failing is None:
                break
            worst = failing
    return _outcome(problem, state, burn_in, r_hat, ess, keep, limit)


def _check(chains: int, iterations: int, burn_in: int | None, samples: int) -> None:
    if chains < 2:
        raise option_error("one chain cannot show that it has converged", "Run at least 2; 8 cost no more.")
    if burn_in is not None and burn_in >= iterations:
        raise option_error(
            f"burn_in is {burn_in}, of {iterations} iterations", "Make it less than iterations."
        )
    if samples < chains:
        raise option_error(f"{samples} samples cannot start {chains} chains", "Give at least one for each.")


def _start(problem: Problem, session: Session, chains: int, samples: int) -> _State:
    """Each chain starts at its own point of a Latin hypercube: one of those that fit best."""
    dimensions = len(problem.priors)
    points, scores = np.empty((0, dimensions)), np.empty(0)
    for attempt in range(_START_ATTEMPTS):
        cube = problem.space.from_unit(latin_hypercube(samples, dimensions, problem.generator(0, attempt)))
        found = problem.score(session, problem.space.values(cube), len(scores), "starting points")
        points, scores = np.vstack([points, cube]), np.append(scores, found)
        if len(best := best_first(scores)[:chains]) == chains:
            return _State(
                position=points[best],
                scores=scores[best],
                log_scales=np.full(chains, -1.0),
                history=np.empty((chains, 0, dimensions)),
                history_scores=np.empty((chains, 0)),
                accepted=np.zeros(chains),
                start_draws=len(scores),
                failures=int(np.isnan(scores).sum()),
            )
    raise NothingFits(problem.space.values(points), scores, chains)


def _proposal_root(state: _State) -> Floats:
    """Haario's 2.38^2 / d times the covariance within chains, over the later half of their history.

    Forgetting the first half forgets the way in from the start. Until there are many more moves than
    dimensions, the correlations are shrunk, or the chains would stay in the span of their first moves.
    """
    dimensions = state.position.shape[1]
    recent = state.history[:, state.history.shape[1] // 2 :]
    moves = int((np.diff(recent[..., 0]) != 0).sum())
    covariance = np.eye(dimensions)
    if moves >= 10:
        centred = (recent - recent.mean(axis=1, keepdims=True)).reshape(-1, dimensions)
        covariance = np.einsum("ni,nj->ij", centred, centred) / len(centred)
        shrinkage = (dimensions / (dimensions + moves)) ** 2 + 1e-10
        covariance = (1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance) + 1e-30)
    root: Floats = 2.38 / math.sqrt(dimensions) * np.linalg.cholesky(covariance).astype(float)
    return root


def _run_block(problem: Problem, session: Session, state: _State, length: int) -> Trace:
    chains, dimensions = state.position.shape
    random = problem.generator(1, state.iteration)
    root = _proposal_root(state)
    normals = random.standard_normal((chains, length, dimensions))
    steps = np.einsum("c,ij,cnj->cni", np.exp(state.log_scales), root, normals)
    log_uniforms = -random.standard_exponential((chains, length))
    first_draw = state.start_draws + state.iteration * chains

    def task(group: Any) -> tuple[int, tuple[Problem, Block]]:
        first = int(group[0])
        arrays = (state.position[group], state.scores[group], steps[group], log_uniforms[group])
        return first, (problem, Block(*arrays, root @ root.T, first_draw + first, chains))

    groups = np.array_split(np.arange(chains), min(chains, session.workers.slots()))
    finished = dict(session.workers.map(advance, map(task, groups)))
    traces = [finished[first] for first in sorted(finished)]
    return Trace(
        np.concatenate([trace.coordinates for trace in traces]),
        np.concatenate([trace.scores for trace in traces]),
        np.concatenate([trace.accepted for trace in traces]),
        sum(trace.failures for trace in traces),
    )


def _extended(state: _State, trace: Trace, most_stored: int) -> _State:
    _, length, dimensions = trace.coordinates.shape
    stored = slice(-(state.iteration + 1) % state.thin, None, state.thin)
    history = np.concatenate([state.history, trace.coordinates[:, stored]], axis=1)
    history_scores = np.concatenate([state.history_scores, trace.scores[:, stored]], axis=1)
    thin = state.thin
    if history.shape[1] > most_stored:
        history, history_scores, thin = history[:, 1::2], history_scores[:, 1::2], 2 * thin
    best_acceptance = 0.234 + 0.2 / dimensions
    gain = 3 / (1 + state.iteration / 200) ** 0.7  # it must die away for the chain to keep its target
    longest = 0.5 * math.log(2 * dimensions)  # between walls, longer steps only bounce more
    return dataclasses.replace(
        state,
        position=trace.coordinates[:, -1],
        scores=trace.scores[:, -1],
        log_scales=np.minimum(state.log_scales + gain * (trace.accepted / length - best_acceptance), longest),
        history=history,
        history_scores=history_scores,
        accepted=state.accepted + trace.accepted,
        failures=state.failures + trace.failures,
        iteration=state.iteration + length,
        thin=thin,
    )


def _discarded(state: _State, burn_in: int | None) -> int:
    """In stored draws. A time limit can come before the burn-in ends; the last draw is then kept."""
    wanted = state.iteration // 4 if burn_in is None else burn_in
    return min(wanted // state.thin, state.history.shape[1] - 1)


def _kept(problem: Problem, state: _State, burn_in: int | None) -> tuple[Floats, Floats]:
    first = _discarded(state, burn_in)
    return problem.space.values(state.history[:, first:]), state.history_scores[:, first:]


def _first_unconverged(values: Floats, r_hat: float, ess: int, suspect: int) -> int | None:
    """Starting with the parameter that failed last time makes most tests cost one parameter's."""
    for column in np.roll(np.arange(values.shape[2]), -suspect).tolist():
        draws = values[..., column]
        if not (diagnostics.r_hat(draws) < r_hat and diagnostics.effective_size(draws) > ess):
            return int(column)
    return None


def _outcome(
    problem: Problem, state: _State, burn_in: int | None, r_hat: float, ess: int, keep: int, limit: str
) -> Outcome:
    values, scores = _kept(problem, state, burn_in)
    columns = np.moveaxis(values, 2, 0)
    r_hats = np.array([diagnostics.r_hat(column) for column in columns])
    sizes = np.array([diagnostics.effective_size(column) for column in columns])
    converged = bool((r_hats < r_hat).all() and (sizes > ess).all())
    names = problem.priors.names
    figures = (
        f"R-hat is up to {r_hats.max():.4f} ({names[r_hats.argmax()]}) and the effective sample size "
        f"down to {sizes.min():.0f} ({names[sizes.argmin()]})"
    )
    message = f"Converged after {state.iteration:,} iterations of {len(values)} chains: {figures}."
    if not converged:
        message = (
            f"NOT CONVERGED by {limit}: {figures}, where under {r_hat:g} and over {ess} are needed. "
            "Do not rely on these draws: run for longer."
        )
    return Outcome(
        values,
        scores,
        converged=converged,
        message=message,
        evaluations=state.start_draws + state.iteration * len(values),
        failures=state.failures,
        facts={
            "iterations": state.iteration,
            "burn_in": _discarded(state, burn_in) * state.thin,
            "thin": state.thin,
            "keep": min(keep, scores.size),
        },
        tables={
            "r_hat": (("parameter",), r_hats),
            "ess_bulk": (("parameter",), sizes),
            "ess_tail": (("parameter",), np.array([diagnostics.effective_size(c, "tail") for c in columns])),
            "acceptance": (("chain",), state.accepted / state.iteration),
        },
    )
