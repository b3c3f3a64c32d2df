"""TBVx over its priors, beside hand-written C: python benchmarks/tbvx.py FOLDER

The folder holds the model's tables, and `yardstick.py`, which builds and times the C.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np

import tbcompile

SPEC = Path(__file__).parent.parent / "reproduce" / "tbvx.yaml"
# In the order in which the C gives them.
TARGETS = ["subclinical_share", "access_ratio", "child_incidence", "adult_incidence", "incidence"]
TARGETS += ["child_notifications", "adult_notifications", "notifications", "tb_deaths"]
ERROR, ROUNDS = 1e-4, 3


def main(folder: Path) -> None:
    peer = runpy.run_path(str(folder / "yardstick.py"))
    sample = peer["draws"]()
    draws = dict(zip(peer["PRIORS"], sample.T, strict=True))

    def load() -> tuple[float, tbcompile.Model]:
        began = time.process_time()
        model = tbcompile.load(SPEC, variables={"data": str(folder)})
        return time.process_time() - began, model

    def solve(rtol: float) -> tuple[float, np.ndarray]:
        began = time.process_time()
        run = model.run(draws=draws, times=[2019.5], outputs=TARGETS, rtol=rtol, threads=1)
        return (time.process_time() - began) / len(sample), run[TARGETS].to_array().values[:, :, 0].T

    def worst(found: np.ndarray) -> float:
        """Of the draws in which TB lasts. Where it dies out, the ratios are of next to nobody."""
        lasts = exact[:, TARGETS.index("incidence")] > 1
        return float(np.abs(found / exact - 1)[lasts].max())

    model = load()[1]
    exact = solve(1e-6)[1]
    rtol = next(rtol for rtol in (1e-2, 1e-3, 1e-4, 1e-5) if worst(solve(rtol)[1]) <= ERROR)
    rounds = [(solve(rtol), peer["solve"](sample), load()) for _ in range(ROUNDS)]
    ours, theirs, loading = (min(own[side][0] for own in rounds) for side in range(3))
    astray = (np.abs(rounds[0][1][1] / exact - 1).max(axis=1) > 0.01).sum()
    print(f"tbcompile  {1e3 * ours:.2f} ms a run, at rtol {rtol:g}; worst error {worst(rounds[0][0][1]):.1e}")
    print(f"C          {1e3 * theirs:.2f} ms a run; over 1% out in {astray} of {len(sample)} draws")
    print(f"ratio      {ours / theirs:.2f}")
    print(
        f"loading    {loading:.2f} s, or {loading / ours:.0f} of our runs and {loading / theirs:.0f} of C's"
    )


if __name__ == "__main__":
    if folders := [Path(argument).resolve() for argument in sys.argv[1:] if not argument.startswith("-")]:
        main(folders[0])
    else:
        print("Skipped: give the folder of TBVx's tables.")
