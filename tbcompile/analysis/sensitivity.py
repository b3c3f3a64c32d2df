"""How much each uncertain parameter matters: a Latin hypercube, and partial rank correlations."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tbcompile.analysis.compare import solve_paired, times_or_end
from tbcompile.analysis.noise import SOLVER_ERROR
from tbcompile.analysis.prcc import partial_rank_correlations
from tbcompile.binding.mentions import name_of
from tbcompile.binding.overrides import HELD, acting
from tbcompile.calibration.draws import Draws, resolve_draws
from tbcompile.calibration.entries import cell_name
from tbcompile.calibration.fit import Fit
from tbcompile.calibration.priors import Floats
from tbcompile.engines.results import provenance
from tbcompile.engines.settings import Settings
from tbcompile.errors import Code, did_you_mean, option_error
from tbcompile.frontend import selection
from tbcompile.ir.program import Program
from tbcompile.jobs import Ensemble, Job
from tbcompile.spec.source import Source

DEFAULT_SAMPLES = 1000


def sensitivity(
    program: Program,
    settings: Settings,
    job: Job,
    samples: int | None = None,
    reference: str | None = None,
    draws: Any = None,
    priors: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """`settings.times` is one time, and `settings.outputs` may select levels."""
    if settings.times is not None and not isinstance(settings.times, numbers.Real):
        raise option_error(f"`time` cannot be {settings.times!r}", "Give one number.")
    scenarios = [settings.scenario or "baseline", *([] if reference is None else [reference])]
    if scenarios[0] == reference:
        raise option_error(f"{reference} cannot be its own reference", "Name another `scenario`.")
    cells, is_default = _cells(program, settings.outputs), settings.outputs is None
    if draws is not None and (samples is not None or priors is not None):
        problem = "`samples` and `priors` have no effect beside `draws`"
        raise option_error(problem, "Give one or the other.", Code.NO_EFFECT)
    if priors is not None and not isinstance(priors, Mapping):
        raise option_error("`priors` must be a mapping", "Write priors={'beta': 'uniform(5, 15)'}.")
    if draws is None:
        draws = DEFAULT_SAMPLES if samples is None else samples
    settings = replace(settings, outputs=[name for name, _ in cells.values()])
    drawn = resolve_draws(program, settings, job, draws, () if reference is None else scenarios, priors)
    scenarios[0] = drawn.settings.scenario or "baseline"
    drawn = _without_constants(drawn) if isinstance(draws, Fit) else drawn
    names, values = drawn.names, np.asarray(drawn.values)
    run = replace(drawn.settings, times=times_or_end(program, drawn.settings, scenarios))
    ensemble = Ensemble(program, run, names, job, scenarios)
    _require_varied(ensemble, values)
    solutions, complete = solve_paired(ensemble, drawn)

    def means(outputs: Mapping[str, Floats]) -> Floats:
        by_cell = [outputs[name].reshape(*complete.shape, -1)[..., at] for name, at in cells.values()]
        runs = np.stack(by_cell, -1)
        total: Floats = runs.sum(axis=1, where=complete[..., None]) / complete.sum(axis=1, keepdims=True)
        return total

    with np.errstate(all="ignore"):
        outcomes, *base = (means(solution.outputs) for solution in solutions)
        outcomes = 1 - outcomes / base[0] if base else outcomes
    solved = complete.any(axis=1)
    size = 1.0 if base else np.where(np.isfinite(outcomes), np.abs(outcomes), 0).max(axis=0)
    noise = np.broadcast_to(SOLVER_ERROR * (ensemble.settings.rtol or 0.0) * size, len(cells))
    result = _correlated(program.source, names, values[solved], list(cells), outcomes[solved], noise)
    if is_default and result["prcc"].notnull().any():
        result = result.dropna("output", how="all")
    attributes = provenance(ensemble.runners[0]) | {"time": float(ensemble.runners[0].times[0])}
    attributes |= drawn.attributes | {"samples": int(solved.sum()), "reference": reference}
    return result.assign_attrs({key: value for key, value in attributes.items() if value is not None})


def _without_constants(drawn: Draws) -> Draws:
    """A best fit is held, while the priors that it left out vary."""
    columns = dict(zip(drawn.names, np.asarray(drawn.values).T, strict=True))
    if not (varying := {name: values for name, values in columns.items() if np.ptp(values)}):
        return drawn
    held = {HELD + name: float(values[0]) for name, values in columns.items() if name not in varying}
    settings = replace(drawn.settings, parameters={**held, **(drawn.settings.parameters or {})})
    return Draws(list(varying), np.column_stack(list(varying.values())), settings, drawn.attributes)


def _cells(program: Program, given: Sequence[str] | str | None) -> dict[str, tuple[str, int]]:
    """Each outcome's name, with its output and its cell of that."""
    everything = [name for name, output in program.outputs.items() if output.kind != "compartment"]
    cells, texts = {}, [given] if isinstance(given, str) else given
    for text in (everything or program.outputs) if texts is None else texts:
        name, items = selection.split_target(str(text))
        if name not in program.outputs:
            raise option_error(f"unknown output {name!r}", did_you_mean(name, program.outputs))
        array = program.outputs[name].array
        chosen = selection.as_sets(selection.pick(program.graph, items, array.axes))
        for cell, index in enumerate(np.ndindex(array.shape)):
            levels = dict(zip(array.axes, index, strict=True))
            if all(levels[axis] in allowed for axis, allowed in chosen.items()):
                cells[cell_name(program.graph, name, levels)] = name, cell
    return cells


def _require_varied(ensemble: Ensemble, values: Floats) -> None:
    names, parameters = ensemble.varying, ensemble.settings.parameters or {}
    if len(values) < len(names) + 3:
        problem = f"{len(values)} samples are too few for {len(names)} parameters"
        raise option_error(problem, f"Give at least {len(names) + 3}, and better some hundreds.")
    varied = acting(ensemble.program, ensemble.scenarios, parameters, names)
    columns = zip(names, values.T, strict=True)
    if idle := [name for name, drawn in columns if name not in varied or not np.ptp(drawn)]:
        remedy = "Leave it out of `draws`; give a fixed value in `parameters`."
        raise option_error(f"{idle[0]} is the same in every run", remedy, Code.NO_EFFECT)


def _correlated(
    source: Source, names: Sequence[str], values: Floats, outputs: list[str], outcomes: Floats, noise: Floats
) -> xr.Dataset:
    """An outcome that varies by no more than the solver's error is constant, and has no coefficient."""
    table = np.full((2, len(names), len(outputs)), np.nan)
    groups: dict[bytes, list[int]] = {}
    finite = np.isfinite(outcomes)
    for column, (name, usable) in enumerate(zip(outputs, finite.T, strict=True)):
        own = outcomes[usable, column]
        if 0 < len(own) < len(values):
            problem = f"{name} is not a number in {len(values) - len(own):,} samples, which it leaves out"
            remedy = "Look for a division by zero in it, or narrow the priors."
            source.warn(("outputs", name_of(name)), Code.LIKELY_SLIP, problem, remedy)
        if len(own) >= len(names) + 3 and np.ptp(own) > noise[column]:
            groups.setdefault(usable.tobytes(), []).append(column)
    for columns in groups.values():
        rows = finite[:, columns[0]]
        try:
            table[:, :, columns] = partial_rank_correlations(values[rows], outcomes[rows][:, columns])
        except np.linalg.LinAlgError:
            problem = "the ranks of some drawn parameters determine those of another"
            raise option_error(problem, "Give more distinct draws, or leave that parameter out.") from None
    index = {"parameter": list(names), "output": outputs}
    return xr.Dataset({"prcc": (tuple(index), table[0]), "p_value": (tuple(index), table[1])}, index)
