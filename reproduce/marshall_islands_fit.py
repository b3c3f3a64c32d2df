"""Fits the Marshall Islands model to Table S3, sets the posterior beside Table S4, and projects from it.

The published posterior came from another likelihood, so it is shown and not tested against.
"""

import argparse
import time
from unittest import mock

import pandas as pd
from comparison import Comparison

import tbcompile
from tbcompile.engines.runner import Runner

# Table S4 of the supplement of Ragonnet et al.: the 2.5th, 50th and 97.5th percentiles.
PUBLISHED = {
    "start_population": (335, 522, 737),
    "contact_rate": (0.444, 0.599, 0.792),
    "progression_multiplier": (1.45, 1.79, 1.99),
    "screening_inflection_time": (2000, 2010, 2020),
    "screening_shape": (0.0709, 0.0823, 0.0967),
    "screening_final_rate": (0.435, 0.525, 0.547),
    "detection_rr_ebeye": (1.47, 1.83, 1.99),
    "detection_rr_other": (0.704, 1.22, 1.46),
    "rr_diabetes": (4.6, 4.95, 5),
    "rr_infection_latent": (0.203, 0.345, 0.479),
    "rr_infection_recovered": (0.246, 0.58, 0.905),
    "pt_efficacy": (0.756, 0.801, 0.849),
    "awareness_rr": (1.05, 1.3, 1.48),
    "tb_death_smear_positive": (0.335, 0.337, 0.38),
    "tb_death_smear_negative": (0.017, 0.0196, 0.0304),
    "self_cure_smear_positive": (0.178, 0.184, 0.256),
    "self_cure_smear_negative": (0.073, 0.073, 0.0896),
}


def with_authors_likelihood():
    """A series of notifications weighs as one point, has a fixed spread, and is read as its year begins."""
    model = tbcompile.load("marshall_islands")
    table = pd.read_csv(
        next(file for file in model.files if file.name == "notifications.csv"), index_col="year"
    )
    data = {year - 0.05: row.to_dict() for year, row in table.iterrows()}
    target = {"output": "notification_rate", "data": data, "sd": "sd_notifications", "weight": 1 / len(data)}
    calibration = {
        "priors": dict.fromkeys(model.spec.calibration.priors),
        "targets": {"notifications_by_location": target},
    }
    return {
        "extends": "marshall_islands",
        "outputs": {"notification_rate": "notified"},
        "calibration": calibration,
    }


def timed_fit(model, seed):
    """The fit, and its seconds in all, of CPU, and inside solves."""
    solve, solving = Runner.solve, []

    def timed_solve(*arguments, **options):
        began = time.perf_counter()
        solution = solve(*arguments, **options)
        solving.append(time.perf_counter() - began)
        return solution

    model.run(draws=2, seed=seed, times=1800)  # builds the kernel
    began, cpu = time.perf_counter(), time.process_time()
    with mock.patch.object(Runner, "solve", timed_solve):
        fit = model.calibrate(seed=seed)
    return fit, time.perf_counter() - began, time.process_time() - cpu, sum(solving)


def interval(median, low, high, digits=3):
    rounded = [f"{float(f'{value:.{digits}g}'):g}" for value in (median, low, high)]
    return "{} ({} to {})".format(*rounded)


def show_posterior(summary):
    print(f"\n{'Median (95% interval)':<28}{'here':<32}{'Table S4':<32}{'R-hat':>7}{'bulk ESS':>10}")
    for name, row in summary.iterrows():
        low, median, high = PUBLISHED.get(name, (None, None, None))
        published = interval(median, low, high) if median else ""
        here = interval(row["50%"], row["2.5%"], row["97.5%"], 4 if row["50%"] > 1000 else 3)
        print(f"{name:<28}{here:<32}{published:<32}{row['r_hat']:7.4f}{row['ess_bulk']:10.0f}")


def show_projections(model, fit):
    times, outputs = 2050, ["incidence", "mortality"]
    runs = {name: model.run(name, draws=fit, times=times, outputs=outputs) for name in model.scenarios}
    print(f"\n{'In 2050, per 100,000':<22}{'incidence':<34}{'mortality':<34}% below baseline incidence")
    for name, run in runs.items():
        last, base = run.sel(time=2050), runs["baseline"].sel(time=2050)
        columns = (last["incidence"], last["mortality"], 100 * (1 - last["incidence"] / base["incidence"]))
        cells = [interval(*column.quantile([0.5, 0.025, 0.975]).values) for column in columns]
        print(f"{name:<22}" + "".join(f"{cell:<34}" for cell in cells))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", help="save the fit to this .nc or .csv file")
    parser.add_argument("--authors-likelihood", action="store_true", help="fit as the authors' program does")
    arguments = parser.parse_args()
    model = tbcompile.load(with_authors_likelihood() if arguments.authors_likelihood else "marshall_islands")
    fit, seconds, cpu_seconds, solving = timed_fit(model, arguments.seed)
    if arguments.out:
        fit.save(arguments.out)
    summary, added = fit.summary(), seconds / solving - 1
    print(f"{fit.message}\n{seconds:.0f} s ({cpu_seconds:.0f} s of CPU); the aim is 300 s on two cores.")
    show_posterior(summary)
    print(f"\n{fit.targets().drop(columns='target').to_string(index=False, float_format='{:.0f}'.format)}")
    show_projections(model, fit)
    print()
    comparison = Comparison()
    comparison.require(f"R-hat is at most {summary['r_hat'].max():.4f}", summary["r_hat"].max() < 1.01)
    comparison.require(
        f"Bulk ESS is at least {summary['ess_bulk'].min():.0f}", summary["ess_bulk"].min() > 400
    )
    comparison.require(f"The sampler adds {added:.1%} to the time of its solves", added < 0.25)
    comparison.finish()


if __name__ == "__main__":
    main()
