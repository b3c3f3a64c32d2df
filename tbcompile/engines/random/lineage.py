"""The log of agents' events, and the outputs that are computed from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tbcompile.engines.random.social import SocialSetup
from tbcompile.ir.inputs import Inputs
from tbcompile.ir.nodes import Floats
from tbcompile.ir.program import Statistic

# The same as `Event` in contacts.pxi. `source` and `target` are cells; `person` and `infector` are serial numbers.
# `infection` is the row at which the person was last infected, and `parent` the row at which their infector was;
# -1 if before the record began. A strain is named after the first person to carry it.
_WHOLE = "flow source target person strain infection infector route parent record sibling unused"
EVENT = np.dtype([("time", np.float64), *((name, np.int32) for name in _WHOLE.split())])


@dataclass(frozen=True)
class Events:
    """One run's log: every infection by a route, and every event of the flows asked for. Not sorted by time."""

    rows: np.ndarray
    setup: SocialSetup

    def of_flows(self, flows: list[str]) -> np.ndarray:
        found = self.rows[np.isin(self.rows["flow"], [self.setup.flows.index(flow) for flow in flows])]
        return found[np.argsort(found["time"], kind="stable")]


def logged_flows(statistic: Statistic) -> list[str]:
    """The flows whose events a statistic reads."""
    return statistic.flows


def statistic_values(statistic: Statistic, events: Events, times: Floats, inputs: Inputs) -> Floats:
    """The statistic at each time, from the events up to then."""
    numbers = {key: float(inputs.evaluator.over(node)[0]) for key, node in statistic.numbers.items()}
    cases = events.of_flows(statistic.flows)
    cases = cases[cases["time"] >= numbers.get("since", -np.inf)]
    sizes = [np.unique(cases["strain"][cases["time"] <= time], return_counts=True)[1] for time in times]
    return np.array([np.sum(found == 1) / found.sum() if len(found) else np.nan for found in sizes])
