"""Draws on the way in, and labelled results on the way out."""

from __future__ import annotations

import hashlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel

from tbcompile import __version__
from tbcompile.binding.overrides import target_of
from tbcompile.engines.runner import Runner, Solution
from tbcompile.errors import RunError, RunWarning, option_error
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Program
from tbcompile.spec.base import KeyPath
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import TableRef

_FAILURES_SHOWN = 3


def table_files(program: Program) -> list[Path]:
    """Every table that the spec names."""

    def search(value: Any, path: KeyPath) -> Iterator[Path]:
        if isinstance(value, TableRef):
            yield value.path(program.source.folder(path))
        elif isinstance(value, dict) and isinstance(value.get("file"), str):
            yield program.source.folder(path) / value["file"]
        for key, inner in dict(value).items() if isinstance(value, BaseModel | dict) else ():
            yield from search(inner, (*path, key))

    return list(dict.fromkeys(search(program.spec, ())))


def spec_hash(program: Program) -> str:
    """Of the spec with all that it extends, and of its tables' contents."""
    if "hash" not in program.derived:
        digest = hashlib.sha256(program.spec.model_dump_json(exclude_defaults=True).encode())
        for file in table_files(program):
            digest.update(file.read_bytes() if file.is_file() else b"")
        program.derived["hash"] = digest.hexdigest()
    return str(program.derived["hash"])


def draw_columns(program: Program, draws: Any) -> tuple[list[str], Floats]:
    """The names and a row of values for each draw, from a mapping, a DataFrame, a Dataset or a fit."""
    if not hasattr(draws, "keys") or not list(draws.keys()):
        raise option_error(
            "`draws` must map parameters to their values", "Write draws={'beta': [9, 10, 11]}."
        )
    columns: dict[str, Floats] = {}
    for key in draws.keys():  # noqa: SIM118 - a DataFrame is not a dict
        try:
            values = np.atleast_1d(np.asarray(draws[key], np.float64))
        except (TypeError, ValueError):
            raise option_error(
                f"the draws of {key} are not numbers", "Give one number for each draw."
            ) from None
        if values.ndim == 1:
            columns[str(key)] = values
            continue
        given = target_of(program, str(key))[0].given
        if values.shape[1:] != given.shape or "[" in key:
            problem = f"the draws of {key} have the shape {values.shape}"
            raise option_error(
                problem, f"Give one number for each draw, or the shape (draws, *{given.shape})."
            )
        for cell in np.ndindex(given.shape):
            levels = (
                f"{axis}.{program.graph.axes[axis].levels[at]}"
                for axis, at in zip(given.axes, cell, strict=True)
            )
            columns[f"{key}[{', '.join(levels)}]"] = values[(slice(None), *cell)]
    if len(lengths := {len(values) for values in columns.values()}) > 1 or 0 in lengths:
        problem = f"the draws have the lengths {', '.join(map(str, sorted(lengths)))}"
        raise option_error(problem, "Give each parameter the same number of values, at least one.")
    return list(columns), np.column_stack(list(columns.values()))


def provenance(runner: Runner) -> dict[str, Any]:
    program, settings = runner.program, runner.settings
    values = {name: runner.inputs.parameter(name) for name in program.parameters}
    parameters = {name: value[0].tolist() for name, value in values.items() if len(value) == 1}
    attributes = {
        "spec": program.spec.name,
        "spec_hash": spec_hash(program),
        "scenario": settings.scenario,
        "parameters": json.dumps(parameters),
        "engine": settings.engine,
        "seed": settings.seed,
        "rtol": settings.rtol,
        "step": getattr(runner.engine, "step", None),
        "version": __version__,
    }
    return {key: value for key, value in attributes.items() if value is not None}


def report_failures(runner: Runner, solution: Solution, values: Floats | None) -> None:
    """Raises if every run failed, and warns if some did."""
    runs = int(np.prod(next(iter(solution.outputs.values())).shape[:2]))
    named = [
        diagnostic
        if runs == 1 and values is None
        else diagnostic.about(_run_name(runner, values, draw, replicate))
        for (draw, replicate), diagnostic in list(solution.failures.items())[:_FAILURES_SHOWN]
    ]
    if len(solution.failures) == runs:
        raise RunError(*named)
    if named:
        heading = f"{len(solution.failures)} of {runs} runs failed and are NaN; `status` says why for each."
        warnings.warn("\n".join([heading, *map(str, named)]), RunWarning, stacklevel=3)


def _run_name(runner: Runner, values: Floats | None, draw: int, replicate: int) -> str:
    parts = [] if runner.settings.engine == "ode" else [f"replicate {replicate}"]
    if values is not None:
        drawn = ", ".join(
            f"{name}={value:.6g}" for name, value in zip(runner.varying[:6], values[draw], strict=False)
        )
        parts.insert(0, f"draw {draw} ({drawn}{', ...' if len(runner.varying) > 6 else ''})")
    return ", ".join(parts)


def coordinate(stratum: Stratum) -> Any:
    """Bands are labelled by their first age, as numbers."""
    if stratum.edges is None:
        return np.array(stratum.levels, object)
    starts = np.array(stratum.edges[:-1])
    return starts.astype(np.int64) if (starts % 1 == 0).all() else starts


def to_dataset(runner: Runner, solution: Solution, values: Floats | None = None) -> xr.Dataset:
    """`values` are the draws, if the result is to have that dimension."""
    if values is not None or runner.settings.engine != "ode":
        return _labelled(runner, solution, values)
    # Labelling takes xarray as long as a solve takes us, so a run like the last one copies its labels.
    key = (tuple(solution.outputs), runner.times.tobytes())
    last_key, last = runner.program.derived.get("labels", (None, None))
    if last is None or key != last_key:
        last = _labelled(runner, solution, None)
        runner.program.derived["labels"] = key, last
    result: xr.Dataset = last.copy(data={name: series[0, 0] for name, series in solution.outputs.items()})
    result.attrs = provenance(runner)
    return result


def _labelled(runner: Runner, solution: Solution, values: Floats | None) -> xr.Dataset:
    program = runner.program
    present = {"draw": values is not None, "replicate": runner.settings.engine != "ode"}
    leading = tuple(name for name, is_present in present.items() if is_present)
    pick = tuple(slice(None) if is_present else 0 for is_present in present.values())
    variables = {}
    for name, series in solution.outputs.items():
        output = program.outputs[name]
        attributes = {"long_name": output.label} if output.label else None
        variables[name] = xr.Variable(
            (*leading, "time", *output.array.axes), series[pick], attributes, fastpath=True
        )
    shape = next(iter(solution.outputs.values())).shape[:2]
    used = {axis for name in solution.outputs for axis in program.outputs[name].array.axes}
    coordinates: dict[str, Any] = {
        name: np.arange(size) for name, size in zip(present, shape, strict=True) if present[name]
    }
    coordinates["time"] = runner.times
    coordinates |= {axis: coordinate(program.graph.axes[axis]) for axis in program.graph.ordered(used)}
    if leading:
        status = np.full(shape, "ok", object)
        for position, failure in solution.failures.items():
            status[position] = f"{failure.code}: {failure.message}"
        coordinates["status"] = xr.Variable(leading, status[pick], fastpath=True)
    for name, column in zip(runner.varying, () if values is None else values.T, strict=False):
        coordinates[f"drawn_{name}" if name in variables or name in coordinates else name] = ("draw", column)
    return xr.Dataset(variables, coordinates, provenance(runner))
