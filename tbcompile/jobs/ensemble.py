"""A model's runs as a job: every scenario, draw and replicate, here or on a cluster."""

from __future__ import annotations

import dataclasses
import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tbcompile import __version__
from tbcompile.build import lane_count
from tbcompile.engines.results import spec_hash
from tbcompile.engines.runner import Runner, Solution
from tbcompile.engines.settings import Settings
from tbcompile.errors import Code, Diagnostic, RunError, SpecError
from tbcompile.frontend.builder import build_program
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Program
from tbcompile.jobs.checkpoint import Arrays
from tbcompile.jobs.job import Job, Session
from tbcompile.spec.base import KeyPath
from tbcompile.spec.source import Source

_FAILURE = "!failure"


class Ensemble:
    """A runner for each scenario, all with one seed. A worker gets the spec, and builds for its own CPU."""

    def __init__(
        self,
        program: Program,
        settings: Settings,
        varying: Sequence[str],
        job: Job,
        scenarios: Sequence[str] = (),
    ) -> None:
        completed = settings.completed(program)
        if completed.seed is not None:
            completed = replace(completed, seed=job.seeded(settings.seed))
        if job.cluster is not None and settings.threads is None:
            completed = replace(completed, threads=1)  # the cluster runs a task on each of its threads
        self.job = job
        self._prepare(program, completed, tuple(varying), tuple(scenarios or [str(completed.scenario)]))

    def _prepare(
        self, program: Program, settings: Settings, varying: tuple[str, ...], scenarios: tuple[str, ...]
    ) -> None:
        self.program, self.settings, self.varying, self.scenarios = program, settings, varying, scenarios
        self.runners = [Runner(program, replace(settings, scenario=name), varying) for name in scenarios]

    def __getstate__(self) -> tuple[Any, ...]:
        document = self.program.source_spec
        work = (self.settings, self.varying, self.scenarios)
        return (
            __version__,
            spec_hash(self.program),
            replace(document, source=_AnchoredSource(document.source.positions)),
            work,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        version, expected_hash, document, work = state
        if version != __version__:
            raise ImportError(f"it has tbcompile {__version__}, not {version}")
        remedy = "Keep the spec's tables unchanged, on a file system that the workers share."
        try:
            program = build_program(document)
        except SpecError as error:
            message = f"a worker cannot load the spec: {error.diagnostics[0].message}"
            raise RunError(
                replace(error.diagnostics[0], code=Code.CLUSTER, message=message, remedy=remedy)
            ) from None
        if spec_hash(program) != expected_hash:
            raise RunError(Diagnostic(Code.CLUSTER, "a worker sees different tables", remedy))
        self._prepare(program, *work)

    @property
    def is_random(self) -> bool:
        return self.settings.engine != "ode"

    @property
    def replicates(self) -> int:
        return self.settings.replicates or 1

    @property
    def runs_at_once(self) -> int:
        return (self.settings.threads or 1) * (1 if self.is_random else lane_count())

    def identity(self) -> dict[str, object]:
        """All that decides the results, besides the draws."""
        options = {key: value for key, value in vars(self.settings).items() if key != "threads"}
        work = {"spec": spec_hash(self.program), "scenario": self.scenarios, "drawn parameters": self.varying}
        return options | work

    def solve(self, values: Floats | None, identity: Mapping[str, object] | None = None) -> list[Solution]:
        """One for each scenario. `identity` adds to what a checkpoint records."""
        job = self.job
        labels = self.scenarios if len(self.scenarios) > 1 else ["runs"]
        draws = np.empty((1, 0)) if values is None else values
        if job.cluster is None and job.checkpoint is None:
            return [
                runner.solve(values, progress=job.progress and functools.partial(job.progress, label))
                for runner, label in zip(self.runners, labels, strict=True)
            ]
        self.runners[0].require_room(len(draws) * self.replicates)
        with job.start(self, self.identity() | {"draws": draws, **(identity or {})}) as session:
            return [self._solve_in(session, draws, index, label) for index, label in enumerate(labels)]

    def _solve_in(self, session: Session, draws: Floats, index: int, label: str) -> Solution:
        """A task is a range of runs, which may begin or end among one draw's replicates."""
        each = self.replicates

        def arguments(start: int, stop: int) -> tuple[Any, ...]:
            first = start // each
            return index, draws[first : -(-stop // each)], first, start % each, stop - start

        arrays = session.rows(_solve_runs, arguments, len(draws) * each, self.runs_at_once, label)
        texts = arrays.pop(_FAILURE, ())
        failures = {divmod(run, each): _decoded(text) for run, text in enumerate(texts) if text}
        shaped = {name: array.reshape(len(draws), each, *array.shape[1:]) for name, array in arrays.items()}
        return Solution(shaped, failures)


@dataclass
class _AnchoredSource(Source):
    """A worker may have started in another folder."""

    working_folder: Path = field(default_factory=Path.cwd)

    def folder(self, path: KeyPath) -> Path:
        position = self.position(path)
        return self.working_folder / (position.file.parent if position and position.file else "")


def _solve_runs(
    ensemble: Ensemble, index: int, draws: Floats, first_draw: int, skipped: int, runs: int
) -> Arrays:
    each, done, row = ensemble.replicates, 0, 0
    pieces, texts = [], {}
    while done < runs:
        replicates = range(skipped, min(each, skipped + runs - done))
        rows = (runs - done) // each if len(replicates) == each else 1
        pieces.append(ensemble.runners[index].solve(draws[row : row + rows], first_draw + row, replicates))
        for (draw, replicate), diagnostic in pieces[-1].failures.items():
            texts[done + draw * each + replicate] = json.dumps(dataclasses.astuple(diagnostic)).encode()
        done, row, skipped = done + rows * len(replicates), row + rows, 0
    arrays = {
        name: np.concatenate([piece.outputs[name].reshape(-1, *array.shape[2:]) for piece in pieces])
        for name, array in pieces[0].outputs.items()
    }
    return arrays | ({_FAILURE: np.array([texts.get(run, b"") for run in range(runs)])} if texts else {})


def _decoded(text: bytes) -> Diagnostic:
    code, *rest = json.loads(text)
    return Diagnostic(Code(code), *rest)
