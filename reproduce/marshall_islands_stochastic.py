"""The Marshall Islands on the stochastic engine against its ODEs.

The spec starts with one case among 418 people, from which TB often dies out, so both engines start here from
10,000 times as many. A mean must lie within 4 standard errors of the ODE's value. The step is the length
of the campaigns' ramps.
"""

import numpy as np
from comparison import Comparison
from scipy import stats

import tbcompile

START = {name: f"10000 * {name}" for name in ("start_population", "initial_infectious")}
OUTPUTS = ["population", "prevalence", "ltbi_percent", "incidence", "notifications", "mortality"]
TIMES = [2000, 2018, 2026, 2050]


def main():
    model, comparison = tbcompile.load("marshall_islands"), Comparison()
    options = {"scenario": "acf_ltbi_5y", "parameters": START, "outputs": OUTPUTS, "times": TIMES}
    expected = model.run(**options)
    result = model.run(engine="stochastic", step=0.01, seed=1, replicates=24, **options)
    comparison.heading("Screening every five years: means of 24 runs", expected="ODE")
    for name in OUTPUTS:
        for time, values, value in zip(TIMES, result[name].values.T, expected[name].values, strict=True):
            comparison.relative(f"{name}, {time}", np.mean(values), value, 4 * stats.sem(values) / value)
    comparison.finish()


if __name__ == "__main__":
    main()
