"""The `draws` of a job: given values, or so many from the priors."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tbcompile import limits
from tbcompile.engines.results import draw_columns
from tbcompile.engines.settings import Settings, engines_of
from tbcompile.errors import option_error
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Program
from tbcompile.jobs import Job


@dataclass(frozen=True)
class Draws:
    """`settings` are those to run them with. `attributes` holds the seed that drew them, if one did."""

    names: Sequence[str]
    values: Floats | None
    settings: Settings
    attributes: dict[str, object]


def resolve_draws(
    program: Program,
    settings: Settings,
    job: Job,
    draws: Any,
    scenarios: Sequence[str] = (),
    priors: Mapping[str, Any] | None = None,
) -> Draws:
    """A number asks for a Latin hypercube of the spec's priors, or of `priors`."""
    if draws is None:
        return Draws([], None, settings, {})
    if not isinstance(draws, numbers.Real):
        return Draws(*draw_columns(program, draws), settings, {})
    from tbcompile.calibration.declared_priors import free_priors
    from tbcompile.calibration.priors import latin_hypercube

    seed, settings = with_seed(program, settings, job)
    completed = settings.completed(program)
    free = free_priors(program, scenarios or [str(completed.scenario)], completed.parameters or {}, priors)
    most = most_sets(len(free))
    if not isinstance(draws, numbers.Integral) or isinstance(draws, bool) or not 0 < int(draws) <= most:
        raise option_error(f"cannot draw {draws!r} samples", f"Give a whole number from 1 to {most:,}.")
    cube = latin_hypercube(int(draws), len(free), np.random.default_rng(seed))
    return Draws(free.names, free.from_unit(cube), settings, {"seed": seed})


def most_sets(parameters: int) -> int:
    """Sampling and ranking them takes several copies."""
    return limits.RESULT_VALUES // (10 * parameters)


def with_seed(program: Program, settings: Settings, job: Job) -> tuple[int, Settings]:
    """A seed to sample with, and settings in which a random engine shares it. The ODE engine takes none."""
    seed = job.seeded(settings.seed)
    is_ode = (settings.engine or engines_of(program)[0]) == "ode"
    return seed, replace(settings, seed=None if is_ode else seed)
