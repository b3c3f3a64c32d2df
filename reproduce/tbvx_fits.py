"""Fits TBVx to India twice, and then to each of 30 countries: python reproduce/tbvx_fits.py FOLDER RESULTS

FOLDER holds the model's tables. RESULTS gets each fit and what the vaccine averts in it. The same command
goes on from where it was stopped. Codes after it, such as `IND VNM`, choose countries.

Two seeds agree if the Kolmogorov-Smirnov test, at their effective sample sizes, tells apart none of the 19
parameters, nor the cases averted, at a level of 1% for all 20 together.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from comparison import Comparison

import tbcompile

SPEC = Path(__file__).with_name("tbvx.yaml")
RTOL = 0.01
SETS, MOST_RUNS, FALSE_ALARM = 1000, 100_000, 0.01
FULL = {"samples": 250}  # in each of four populations, all of which are kept
SMALL = {"chains": 2, "samples": 100, "keep": 50, "ess": 50, "r_hat": 1.1, "iterations": 150}


def study(folder, results, country, name, **settings):
    """A fit, and for each of its sets the thousands of cases and deaths that the vaccine averts by 2050."""
    fit_file, averted_file = results / f"{name}.nc", results / f"{name}.csv"
    if not averted_file.exists():
        model = tbcompile.load(SPEC, variables={"data": str(folder), "country": country})
        if not fit_file.exists():
            started, checkpoint = time.process_time(), results / f"{name}.checkpoint"
            job = {
                "checkpoint": checkpoint,
                "resume": checkpoint.exists(),
                "threads": 1,
                "rtol": RTOL,
                "progress": show,
            }
            model.calibrate("smc", **job, **settings).save(fit_file)
            print(f"Fitted {name} in {time.process_time() - started:.0f} CPU s", file=sys.stderr, flush=True)
        partial = averted_file.with_suffix(".part")
        averted(model, tbcompile.Fit.open(fit_file)).to_csv(partial, index=False)
        partial.replace(averted_file)
    return tbcompile.Fit.open(fit_file), pd.read_csv(averted_file)


def show(label, done, total):
    if done == total:
        print(f"  {label}: {total:,} runs, at {time.process_time():.0f} CPU s", file=sys.stderr, flush=True)


def averted(model, fit):
    """In thousands. The spec's effects count from the vaccine's first year."""
    effects, options = ["cases", "deaths"], {"draws": fit, "times": [2051], "threads": 1}
    baseline, vaccine = (model.run(name, outputs=effects, **options) for name in ("baseline", "vaccine"))
    return pd.DataFrame({name: (baseline[name] - vaccine[name]).to_numpy().ravel() for name in effects})


def meeting(fit):
    """How many distinct sets meet every range, in the fresh runs of the fit's table."""
    table = fit.tree["targets"]
    fits = ((table["modelled"] >= table["low"]) & (table["modelled"] <= table["high"])).all("point")
    return len(pd.DataFrame(dict(fit))[fits.to_numpy()].drop_duplicates())


def interval(values, digits):
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
    return f"{median:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f})"


def india(check, folder, results):
    from scipy import stats

    studies = [study(folder, results, "IND", f"IND_seed_{seed}", seed=seed, **FULL) for seed in (1, 2)]
    for seed, (fit, saved) in enumerate(studies, 1):
        runs = fit.tree.attrs["evaluations"]
        print(f"\nIndia, seed {seed}. {fit.message}")
        check.require(f"{meeting(fit):,} distinct sets meet all nine ranges", meeting(fit) >= SETS)
        check.require(f"{runs:,} runs, of at most {MOST_RUNS:,}", fit.converged and runs <= MOST_RUNS)
        print(*(f"  Million {name} averted: {interval(saved[name] / 1e3, 2)}" for name in saved), sep="\n")
    first, second = (dict(fit) | {"cases averted": saved.cases} for fit, saved in studies)
    sizes = pd.concat([fit.summary().ess_bulk.clip(upper=SETS) for fit, _ in studies], axis=1)
    sizes.loc["cases averted"] = sizes.min()
    limits = stats.kstwobign.isf(FALSE_ALARM / len(sizes)) * np.sqrt((1 / sizes).sum(axis=1))
    check.heading("Kolmogorov's distance between the seeds", "")
    for name, limit in limits.items():
        check.absolute(name, stats.ks_2samp(first[name], second[name]).statistic, 0, limit)


def countries(folder, results, listed):
    print("\n| Country | `calibrated` | Fits | Runs | One prior set in | Cases averted | Deaths averted |")
    print("|---|---|---|---|---|---|---|")
    notes = []
    for code, country in listed.iterrows():
        fit, saved = study(folder, results, code, code, seed=1, **SMALL)
        cells = [country["name"], country.calibrated, "No", f"{fit.tree.attrs['evaluations']:,}", "", "", ""]
        if meeting(fit):
            share = fit.tree.attrs.get("share_of_prior")
            cells[2] = "Yes" if fit.converged else "Yes, not converged"
            cells[4] = f"{float(f'{1 / share:.1g}'):,.0f}" if share else ""
            cells[5:] = interval(saved.cases, 0), interval(saved.deaths, 0)
        notes += [f"{country['name']}: {fit.message}"] * (not fit.converged)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print("", *notes, sep="\n")


def main():
    if len(sys.argv) < 3 or sys.argv[1].startswith("-"):
        print("Skipped: give the folder of TBVx's tables, and one for the results.")
        return
    warnings.simplefilter("ignore", tbcompile.RunWarning)  # each fit's message is printed
    folder, results, check = Path(sys.argv[1]).resolve(), Path(sys.argv[2]), Comparison()
    listed = pd.read_csv(folder / "countries.csv", index_col="country").query("data_included == 1")
    if unknown := set(sys.argv[3:]) - set(listed.index):
        sys.exit(f"No tables for {', '.join(sorted(unknown))}. Choose from {', '.join(listed.index)}.")
    listed = listed.loc[sys.argv[3:] or listed.index]
    results.mkdir(parents=True, exist_ok=True)
    if "IND" in listed.index:
        india(check, folder, results)
    countries(folder, results, listed)
    check.finish()


if __name__ == "__main__":
    main()
