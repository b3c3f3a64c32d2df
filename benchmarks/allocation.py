"""Sets `allocate` beside a fine grid over three programmes, and times five with ten budgets and 200 draws.

    python benchmarks/allocation.py [SPEC] [--with NAME=TEXT]... [--draws FIT.nc] [--quick]

The spec needs priors, and an `allocation` with a `scenario`, an effect to `minimise`, five parameters and
a list of budgets.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np

import tbcompile
from tbcompile.binding.overrides import CHOSEN
from tbcompile.engines.futures import Futures
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings

GRID, BUDGETS, DRAWS = 21, 10, 200


def totals(model, vary, points):
    """The effect and the cost at each row of `points`, by plain runs."""
    asked = model.spec.allocation
    draws = dict(zip(vary, np.transpose(points), strict=True))
    end = model.spec.time.end if asked.time is None else asked.time
    runs = model.run(asked.scenario, draws=draws, times=end, outputs=[asked.minimise, "total_cost"])
    return [runs[name].values.reshape(len(points), -1).sum(axis=1) for name in runs.data_vars]


def totals_from_one_past(model, vary, points):
    """The same bits, ten times as fast."""
    asked = model.spec.allocation
    end = model.spec.time.end if asked.time is None else asked.time
    settings = Settings(asked.scenario, times=[end], outputs=[asked.minimise, "total_cost"], threads=1)
    futures = Futures(Runner(model._program, settings, [CHOSEN + name for name in vary]), [])
    outputs = futures.solve(points, np.zeros(len(points), np.int64)).outputs
    found = [outputs[name].reshape(len(points), -1).sum(axis=1) for name in settings.outputs]
    some = slice(None, None, len(points) // 8)
    np.testing.assert_array_equal(np.array(found)[:, some], totals(model, vary, points[some]))
    return found


def beside_a_grid(model, side):
    vary = dict(list(model.spec.allocation.vary.items())[:3])
    points = np.array([*itertools.product(*(np.linspace(*bounds, side) for bounds in vary.values()))])
    effects, costs = totals_from_one_past(model, vary, points)
    budgets = costs.min() + np.ptp(costs) * np.geomspace(
        0.005, 0.9, BUDGETS
    )  # cheap programmes fill up early
    every = list(model.spec.economics.costs)
    chosen = model.allocate(vary, budget=budgets, yearly_budget=[], costs=every, incremental=False, threads=1)
    effect, cost = totals(model, vary, chosen["choice"].values)
    best = np.array([effects[costs <= budget].min() for budget in budgets])
    print(f"Three programmes, against the best of {len(points):,} points:")
    print(f"{'budget':>14} {'cost / budget':>14} {'allocate':>12} {'grid':>12}")
    for row in zip(budgets, cost / budgets, effect, best, strict=True):
        print("{:14,.0f} {:14.9f} {:12,.2f} {:12,.2f}".format(*row))
    is_no_worse = (effect <= best * (1 + 1e-7)).all() and (cost <= budgets * (1 + 1e-7)).all()
    print(f"Less than the grid's best by {(1 - effect / best).min():.3%} to {(1 - effect / best).max():.3%}.")
    print("Never worse than the grid." if is_no_worse else "WORSE than the grid.")
    return is_no_worse


def timed(model, draws):
    vary = dict(list(model.spec.allocation.vary.items())[:5])
    runs = []

    def count(label, done, total):
        runs.extend([total] * (done == total))

    wall, cpu = time.perf_counter(), time.process_time()
    result = model.allocate(vary, draws=draws, seed=1, progress=count, threads=1)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(result["choice"].to_pandas().round(3))
    print(
        f"{len(vary)} programmes, {result.sizes['budget']} budgets and {result.attrs['samples']} draws:",
        end=" ",
    )
    print(f"{sum(runs):,} runs in {wall:.0f} s, and {cpu:.0f} s of CPU (target: about 300 s)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default=Path(__file__).with_name("programmes.yaml"))
    parser.add_argument("--with", dest="variables", action="append", default=[])
    parser.add_argument("--draws", type=tbcompile.Fit.open, default=DRAWS)
    parser.add_argument("--quick", action="store_true", help="a coarse grid, and 8 draws")
    given = parser.parse_args()
    model = tbcompile.load(given.spec, dict(text.split("=", 1) for text in given.variables))
    is_no_worse = beside_a_grid(model, 5 if given.quick else GRID)
    timed(model, 8 if given.quick else given.draws)
    raise SystemExit(not is_no_worse)


if __name__ == "__main__":
    main()
