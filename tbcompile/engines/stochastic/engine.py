"""The driver of the random engines."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from tbcompile.engines.agents.lineage import EVENT, Events, logged_flows, statistic_values
from tbcompile.engines.agents.setup import AgentSetup, CountSetup
from tbcompile.engines.agents.social import SocialSetup, is_social
from tbcompile.engines.agents.worlds import Worlds, check_social_world
from tbcompile.engines.batches import Batch, Pool
from tbcompile.engines.outcomes import Status
from tbcompile.engines.plan import Plan
from tbcompile.engines.settings import Settings
from tbcompile.engines.stochastic.step import choose_step
from tbcompile.errors import RunWarning
from tbcompile.ir.nodes import Array, Floats

_TOO_COARSE = 1.0


class RandomEngine:
    runs_at_once = 1

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self.plan = plan
        self.settings = settings
        self._length, self._is_exact = choose_step(plan, settings)
        self.step = 0.0 if self._is_exact else self._length
        statistics = plan.program.people.statistics
        self._statistics = {array: statistics[array] for array in plan.late if array in statistics}
        self._logged = {flow for statistic in self._statistics.values() for flow in logged_flows(statistic)}
        self._listener: Callable[[Events], None] | None = None
        self._simulators = Pool(self._simulator)
        self._threads = settings.threads or 1
        self._has_warned = False
        if not plan.inputs.has_draws:
            check_social_world(plan.program, plan.inputs)

    def listen(self, flows: Collection[str], listener: Callable[[Events], None]) -> None:
        """Before the first run: asks for each run's log of these flows."""
        self._logged |= set(flows)
        self._listener = listener

    def prepare(self, runs: int) -> None:
        self._threads = min(self._threads, runs)
        self.plan.bind_inputs(self.plan.compiled.modules("random", 1)[1].WORK_SIZE)
        self._worlds = Worlds(self.setup, self.plan.inputs) if isinstance(self.setup, SocialSetup) else None

    @cached_property
    def setup(self) -> CountSetup:
        if self.settings.engine == "stochastic":
            return CountSetup(self.plan, self._length, self._is_exact)
        if self._logged or is_social(self.plan.program):
            return SocialSetup(self.plan, self._length, self._threads, self._logged)
        return AgentSetup(self.plan, self._length, self._threads)

    def run(self, batch: Batch) -> dict[Array, Floats]:
        statistics = {
            array: np.full((len(batch.rows), len(self.plan.times)), np.nan) for array in self._statistics
        }
        with self._simulators.borrowed() as simulator:
            for run in np.flatnonzero(batch.outcomes[:, 0] == Status.OK):
                if batch.cancelled[0]:
                    break
                for array, values in self._simulate(simulator, batch, int(run)).items():
                    statistics[array][run] = values
        return statistics

    def _simulate(self, simulator: Any, batch: Batch, run: int) -> dict[Array, Floats]:
        seeds = np.random.SeedSequence(self.settings.seed, spawn_key=batch.streams[run].tolist())
        if self._worlds:
            inputs = batch.inputs.of_draw(int(batch.draws[run]))
            world, census = self._worlds.for_run(inputs, seeds.spawn(1)[0])
            simulator.inhabit(world, census)
            simulator.set_nearness(self._worlds.nearness(world, inputs))
        key = int(seeds.generate_state(1, np.uint64)[0])
        coarsest = simulator.simulate(
            batch.values[run], batch.rows[run], batch.outcomes[run], batch.cancelled, key
        )
        if coarsest > _TOO_COARSE and not self._has_warned:
            self._has_warned = True
            advice = (
                f"the step of {self.step:.3g} is {coarsest:.3g} times the shortest mean stay in a compartment"
            )
            warnings.warn(f"{advice}; `check_step` shows whether it matters", RunWarning, stacklevel=1)
        if not self._logged or batch.outcomes[run, 0] or not isinstance(self.setup, SocialSetup):
            return {}
        events = Events(np.frombuffer(simulator.events(), EVENT), self.setup)
        if self._listener:
            self._listener(events)
        return {
            array: statistic_values(statistic, events, self.plan.times, inputs)
            for array, statistic in self._statistics.items()
        }

    def _simulator(self) -> Any:
        runtime, kernel = self.plan.compiled.modules("random", 1)
        classes = {
            CountSetup: runtime.TauLeap,
            AgentSetup: runtime.Hazards,
            SocialSetup: runtime.AgentSimulation,
        }
        return classes[type(self.setup)](kernel, self.plan, self.setup)
