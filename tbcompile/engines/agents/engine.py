"""The agent engine's driver: it gives each run its social world, and turns its log into statistics."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.random import SeedSequence

from tbcompile.engines.agents.lineage import Events, statistic_values
from tbcompile.engines.agents.setup import AgentSetup
from tbcompile.engines.agents.social import SocialSetup, is_social
from tbcompile.engines.agents.worlds import Worlds, check_social_world
from tbcompile.engines.batches import Batch
from tbcompile.engines.constants import EVENT, Outcome
from tbcompile.engines.plan import Plan
from tbcompile.engines.settings import Settings
from tbcompile.engines.stochastic.engine import StochasticEngine


class AgentEngine(StochasticEngine):
    def __init__(self, plan: Plan, settings: Settings) -> None:
        super().__init__(plan, settings)
        statistics = plan.program.people.statistics
        self._statistics = {array: statistics[array] for array in plan.late if array in statistics}
        self._logged = {flow for statistic in self._statistics.values() for flow in statistic.flows}
        self._listener: Callable[[Events], None] | None = None
        if not plan.inputs.has_draws:
            check_social_world(plan.program, plan.inputs)

    def listen(self, flows: Collection[str], listener: Callable[[Events], None]) -> None:
        """Before the first run: asks for each run's log of these flows."""
        self._logged |= set(flows)
        self._listener = listener

    def prepare(self, runs: int) -> None:
        super().prepare(runs)
        threads, self._worlds = min(self.settings.threads or 1, runs), None
        if self._logged or is_social(self.plan.program):
            setup = SocialSetup(self.plan, self._length, threads, self._logged)
            self._worlds = Worlds(setup, self.plan.inputs)
        self._setup = self._worlds.setup if self._worlds else AgentSetup(self.plan, self._length, threads)

    def advance(self, batch: Batch, until: float, pause: float = math.inf) -> None:
        assert min(until, pause) >= self.plan.last_row, "people's records are no part of a state"
        shape = len(batch.rows), len(self.plan.times)
        batch.statistics.update({array: np.full(shape, np.nan) for array in self._statistics})
        super().advance(batch, until)

    def _simulate(
        self, simulator: Any, batch: Batch, run: int, seeds: SeedSequence, until: float, pause: float
    ) -> None:
        if self._worlds:
            inputs = batch.inputs.of_draw(int(batch.draws[run]))
            world, census = self._worlds.for_run(inputs, seeds.spawn(1)[0])
            simulator.inhabit(world, census)
            simulator.set_nearness(self._worlds.nearness(world, inputs))
        super()._simulate(simulator, batch, run, seeds, until, pause)
        if self._worlds and self._logged and not batch.outcomes[run, Outcome.STATUS]:
            events = Events(np.frombuffer(simulator.events(), EVENT), self._worlds.setup)
            if self._listener:
                self._listener(events)
            for array, statistic in self._statistics.items():
                batch.statistics[array][run] = statistic_values(statistic, events, self.plan.times, inputs)

    def _simulator(self) -> Any:
        simulation = self._runtime.AgentSimulation if self._worlds else self._runtime.Hazards
        return simulation(self._kernel, self.plan, self._setup)
