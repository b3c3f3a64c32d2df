"""One runner for every engine: prepared once, then solved for any draws and replicates."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tbcompile import limits
from tbcompile.binding.inputs import Inputs
from tbcompile.binding.validation import faults_at_start
from tbcompile.engines.batches import Batch, Progress, in_batches
from tbcompile.engines.compiled import compiled
from tbcompile.engines.ode.engine import OdeEngine
from tbcompile.engines.outcomes import OUTCOME, Status, explain
from tbcompile.engines.plan import Plan
from tbcompile.engines.settings import Settings, usable_memory
from tbcompile.errors import Code, Diagnostic, RunWarning, SpecError, option_error
from tbcompile.frontend.builder import for_individuals
from tbcompile.ir.nodes import Array, Floats
from tbcompile.ir.program import Program

_BATCH_VALUES = 400_000
_BRIEF_WORK = 20_000


@dataclass
class Solution:
    """Outputs by draw, replicate, time and strata. A run that failed is NaN, and `failures` says why."""

    outputs: dict[str, Floats]
    failures: dict[tuple[int, int], Diagnostic] = field(default_factory=dict)  # by position in the outputs


class Engine(Protocol):
    runs_at_once: int

    def prepare(self, runs: int) -> None: ...

    def run(self, batch: Batch) -> dict[Array, Floats]:
        """Fills the batch's rows, and gives any statistics by run and time."""


class Runner:
    """`varying` names the parameters, or levels of them, that differ among draws."""

    def __init__(self, program: Program, settings: Settings, varying: Sequence[str] = ()) -> None:
        self.settings = settings = settings.completed(program)
        self.program = for_individuals(program) if settings.engine == "agents" else program
        self.varying = tuple(varying)
        self.inputs = Inputs(self.program, settings.scenario or "", settings.parameters, varying)
        self.inputs.require_valid()
        for name in self.inputs.overrides.keys() - program.resolver.used:
            warnings.warn(f"nothing uses the parameter '{name}', so its value does not matter", RunWarning, 2)
        times, outputs = settings.times, list(settings.outputs or ())
        assert not isinstance(times, float | int)
        self.plan = Plan(compiled(self.program), self.inputs, times, outputs, settings.engine == "ode")
        self.times = self.plan.times
        self.engine = self._engine()
        self._is_prepared = False

    def _engine(self) -> Engine:
        if self.settings.rtol is not None:
            return OdeEngine(self.plan, self.settings.rtol)
        from tbcompile.engines.stochastic import RandomEngine

        return RandomEngine(self.plan, self.settings)

    def require_room(self, runs: int) -> None:
        limit = int(min(limits.RESULT_VALUES, usable_memory() / 8))
        if (size := runs * len(self.plan.rows) * max(len(self.plan.columns), 1)) > limit:
            problem = f"the result would hold {size:,} values, and the limit is {limit:,}"
            raise option_error(problem, "Ask for fewer `outputs`, `times`, draws or replicates.", Code.LIMIT)

    def check(self, values: Floats | None = None) -> None:
        """Raises for what shows without solving: the size of the result, and the values at the start."""
        self.require_room((1 if values is None else len(values)) * (self.settings.replicates or 1))
        inputs = self.inputs if values is None else self.inputs.with_draws(values[:1])
        if faults := list(faults_at_start(inputs)):
            raise SpecError(*faults)

    def solve(
        self,
        values: Floats | None = None,
        first_draw: int = 0,
        replicates: range | None = None,
        progress: Progress | None = None,
    ) -> Solution:
        """`values` has a row for each draw. A run's streams follow from the seed, its draw and replicate."""
        draws = np.empty((1, 0)) if values is None else np.asarray(values, np.float64)
        numbers = range(self.settings.replicates or 1) if replicates is None else replicates
        plan, runs = self.plan, len(draws) * len(numbers)
        self.require_room(runs)
        if not self._is_prepared:
            self.engine.prepare(runs)
            self._is_prepared = True
        arrays = {name: self.program.outputs[name].array for name in plan.outputs}
        is_direct = not plan.late
        rows = np.empty((runs if is_direct else 0, len(plan.rows), len(plan.columns)))
        outputs = (
            {}
            if is_direct
            else {name: np.empty((runs, len(self.times), *a.shape)) for name, a in arrays.items()}
        )
        failures: dict[tuple[int, int], Diagnostic] = {}

        def work(part: slice, cancelled: NDArray[np.int32]) -> None:
            draw, replicate = np.divmod(np.arange(part.start, part.stop), len(numbers))
            first, count = int(draw[0]), int(draw[-1] - draw[0]) + 1
            inputs = self.inputs.with_draws(draws[first : first + count])
            batch = Batch(
                plan.varying_values(inputs, count)[draw - first if len(numbers) > 1 else slice(None)],
                rows[part] if is_direct else np.empty((len(draw), *rows.shape[1:])),
                np.zeros((len(draw), OUTCOME)),
                inputs,
                draw - first,
                np.column_stack([first_draw + draw, numbers.start + numbers.step * replicate]),
                cancelled,
                runs,
            )
            refused = dict(reversed(list(inputs.problems())))
            if refused:
                batch.outcomes[np.isin(batch.draws, list(refused)), 0] = Status.BAD_INPUT
            statistics = self.engine.run(batch)
            for run in np.flatnonzero(batch.outcomes[:, 0]):
                batch.rows[run] = np.nan
                diagnostic = refused.get(int(batch.draws[run])) or explain(plan.compiled, batch.outcomes[run])
                failures[int(draw[run]), int(replicate[run])] = diagnostic
            if not is_direct:
                for name, finished in plan.finished(batch.rows, statistics).items():
                    outputs[name][part] = finished
                    outputs[name][part][batch.outcomes[:, 0] != 0] = np.nan

        largest = _BATCH_VALUES // (
            len(plan.varying_offsets) + (0 if is_direct else len(plan.rows) * len(plan.columns)) + 16
        )
        is_brief = self.settings.engine == "ode" and plan.full_size < _BRIEF_WORK
        in_batches(
            work, runs, self.engine.runs_at_once, largest, self.settings.threads or 1, progress, is_brief
        )
        finished = plan.finished(rows, {}) if is_direct else outputs
        shaped = {
            name: series.reshape(len(draws), len(numbers), *series.shape[1:])
            for name, series in finished.items()
        }
        return Solution(shaped, dict(sorted(failures.items())))
