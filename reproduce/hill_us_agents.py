"""The Hill model with one agent for each infected person, against its ODEs: 200 runs at full size.

It draws normal Q-Q plots of 2100, as the paper's Figure 5 does. Runs are kept under --out as they finish, so
an interrupted study goes on from where it stopped. Delete that folder to start again.
"""

import argparse
from pathlib import Path

import xarray as xr
from comparison import Comparison
from matplotlib.figure import Figure
from scipy import stats

import tbcompile

REPORTED = {
    "times": [2100],
    "outputs": ["incidence", "population", "incidence_by_origin", "population_by_origin"],
}
RUNS_A_FILE = 4
LEAST_P_VALUE = 0.001


def study(model, runs, folder, threads):
    """Each file's runs have that file's number as their seed."""
    folder.mkdir(parents=True, exist_ok=True)
    parts = []
    for seed in range(-(-runs // RUNS_A_FILE)):
        file = folder / f"{model.spec.name}-{seed}.nc"
        if not file.exists():
            options = {"step": 0.01, "seed": seed, "replicates": RUNS_A_FILE, "threads": threads}
            tbcompile.save(model.run(engine="agents", **options, **REPORTED), file)
            print(f"{(seed + 1) * RUNS_A_FILE} of {runs} runs", flush=True)
        parts.append(tbcompile.open_result(file))
    return xr.concat(parts, "replicate")


def quantities(result):
    last = result.sel(time=2100)
    for name in ("incidence", "population"):
        yield name, last[name].values
        for origin in last["origin"].values:
            yield f"{name}, {origin}", last[f"{name}_by_origin"].sel(origin=origin).values


def plot(samples, file):
    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, (name, values) in zip(figure.subplots(2, 3).flat, samples.items(), strict=True):
        millions = name.startswith("population")
        stats.probplot(values / 1e6 if millions else values, plot=axes)
        axes.lines[0].set_markersize(2)
        axes.ticklabel_format(useOffset=False)
        axes.set(title=name, xlabel="normal quantile", ylabel="millions" if millions else "cases a million")
    figure.savefig(file, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spec", default="hill_us", choices=["hill_us", "hill_us_time_since"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--out", type=Path, default=Path("build") / "hill_us_agents")
    options = parser.parse_args()

    samples = dict(
        quantities(study(tbcompile.load(options.spec), options.runs, options.out, options.threads))
    )
    comparison = Comparison()
    comparison.heading(f"Means in 2100 over {len(samples['incidence'])} runs", expected="ODE")
    for name, expected in quantities(tbcompile.load("hill_us").run(**REPORTED)):
        # The US-born have about 130 cases a year by then, so a short study cannot fix their mean to 1%.
        tolerance = max(0.01, 3 * stats.sem(samples[name]) / expected) if name == "incidence, us" else 0.01
        comparison.relative(name, samples[name].mean(), float(expected), tolerance)
    print(f"\nStandard deviations, and Shapiro and Wilk's test of normality (p above {LEAST_P_VALUE})")
    for name, values in samples.items():
        p_value = stats.shapiro(values).pvalue
        comparison.require(f"{name:<44}{values.std(ddof=1):16,.6g}{p_value:16.3f}", p_value > LEAST_P_VALUE)
    plot(samples, picture := options.out / f"{options.spec}_qq.png")
    print(f"\nThe Q-Q plots are in {picture}.")
    comparison.finish()


if __name__ == "__main__":
    main()
