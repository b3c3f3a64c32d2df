"""The ODE engine's driver: a compiled explicit method, and LSODA on the same kernel when that is too slow."""

import math
import threading
import warnings
from functools import partial
from typing import Any

import numpy as np

from tbcompile.build import lane_count
from tbcompile.engines.batches import Batch, Pool
from tbcompile.engines.constants import Outcome, Status
from tbcompile.engines.plan import Plan
from tbcompile.ir.nodes import Floats

_MOST_IMPLICIT_STEPS = 200_000
_LARGEST_DENSE_SYSTEM = 20_000
_LSODA = threading.Lock()  # it keeps its state in globals
# Its failures are reported as errors. A filter set only around the call would not be safe among threads.
warnings.filterwarnings("ignore", "lsoda: ", UserWarning, r"scipy\.integrate")


class OdeEngine:
    step: float | None = None

    def __init__(self, plan: Plan, rtol: float) -> None:
        self.plan, self.rtol = plan, rtol
        self.runs_at_once = lane_count()
        self._solvers = {lanes: Pool(partial(self._solver, lanes)) for lanes in (1, lane_count())}

    def prepare(self, runs: int) -> None:
        self.plan.bind_inputs(self.plan.compiled.modules("ode", self._lanes(runs))[1].WORK_SIZE)

    def advance(self, batch: Batch, until: float, pause: float = math.inf) -> None:
        is_early = min(until, pause) < self.plan.last_row
        with self._solvers[self._lanes(batch.runs_in_job)].borrowed() as solver:
            batch.keep_states(solver.state_size, is_early)
            solver.advance(batch, 0, len(batch.rows), until, pause)
        if self.plan.size <= _LARGEST_DENSE_SYSTEM and not is_early:
            for run in np.flatnonzero(batch.outcomes[:, Outcome.STATUS] == Status.STIFF):
                with _LSODA, self._solvers[1].borrowed() as solver:
                    self._implicit(solver, batch, int(run))

    @staticmethod
    def _lanes(runs: int) -> int:
        return 1 if runs == 1 else lane_count()

    def _solver(self, lanes: int) -> Any:
        runtime, kernel = self.plan.compiled.modules("ode", lanes)
        return runtime.Solver(kernel, self.plan, self.rtol)

    def _implicit(self, solver: Any, batch: Batch, run: int) -> None:
        from scipy.integrate import LSODA

        plan, outcome, steps = self.plan, batch.outcomes[run], 0
        outcome[:] = 0
        atol, slack = solver.open(batch.values[run], batch.rows[run], outcome)
        # LSODA controls a mean error, and its global error runs higher, so it gets a tighter tolerance.
        control = {"rtol": max(self.rtol / 10, 1e-13), "atol": atol, "max_step": plan.max_step}
        time, state = plan.span.start, np.empty(plan.size)
        stop = solver.enter(time, state, True)
        while time < plan.last_row and not outcome[0]:
            solver.check(time, state)
            stepper = LSODA(solver.derivative, time, state, stop, **control)
            while stepper.status == "running" and not outcome[0]:
                stepper.step()
                steps += 1
                lowest = int(np.argmin(stepper.y[: plan.people]))
                if stepper.y[lowest] < -1e4 * slack:
                    outcome[:] = Status.NEGATIVE, lowest, stepper.y[lowest], stepper.t
                elif stepper.status == "failed" or steps > _MOST_IMPLICIT_STEPS or batch.cancelled[0]:
                    outcome[:] = Status.STIFF, 0, 0, stepper.t
                elif not np.isfinite(stepper.y).all():
                    solver.check(stepper.t, state)
                    outcome[:] = outcome if outcome[0] else (Status.STIFF, 0, 0, stepper.t)
                else:
                    state = self._not_negative(stepper.y)
                    solver.check(stepper.t, state)
                reached = min(stepper.t, stop - plan.span.epsilon)
                while not outcome[0] and (row := solver.upcoming()) <= reached:
                    solver.write(self._not_negative(stepper.dense_output()(row)))
            if not outcome[0]:
                time, stop = stop, solver.enter(stop, state, False)

    def _not_negative(self, state: Floats) -> Floats:
        return np.concatenate([np.maximum(state[: self.plan.people], 0), state[self.plan.people :]])
