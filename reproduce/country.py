"""Fits `country` to 2000-2014 and predicts 2015-2019: python reproduce/country.py FOLDER [RESULTS]

FOLDER holds the public tables. The model, priors and likelihoods are the shipped ones; only the years of
the targets differ. A fit that is already in RESULTS is not made again.
Nothing here was chosen after seeing a prediction.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tbcompile

COUNTRIES = {
    "IDN": ("Indonesia", 1),
    "KIR": ("Kiribati", 1),
    "PHL": ("Philippines", 2),
    "VNM": ("Viet Nam", 2),
}
ESTIMATED, NOTIFIED = [2000, 2007, 2014], [2000, 2004, 2007, 2011, 2014]
PREDICTED = [2015, 2016, 2017, 2018, 2019]
COLUMNS = {"incidence": "e_inc_100k", "mortality": "e_mort_exc_tbhiv_100k", "notifications": "c_newinc"}
NOTIFICATION_SD = 0.15  # the spec's


def model_of(folder, code):
    name, workbook = COUNTRIES[code]
    variables = {"data": str(folder), "country": code, "name": name, "prem": str(workbook)}
    shipped = tbcompile.load("country", variables=variables).spec.calibration
    targets = shipped.model_dump(exclude_defaults=True)["targets"]
    for output, target in targets.items():
        for table in (target[key] for key in ("data", "low", "high") if key in target):
            table["where"]["year"] = NOTIFIED if output == "notifications" else ESTIMATED
    return tbcompile.load({"extends": "country", "calibration": {"targets": targets}}, variables=variables)


def fitted(model, file):
    if file and file.exists():
        return tbcompile.Fit.open(file)
    started = time.process_time()
    fit = model.calibrate("smc", samples=250, rtol=1e-4, seed=1, threads=1)
    print(f"Fitted in {time.process_time() - started:.0f} CPU seconds.")
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        fit.save(file)
    return fit


def predictions(folder, code, model, fit):
    """A row for each figure of WHO's, with 95% intervals of the model's value, and of a new observation.

    The second adds the error that the likelihood gave to the observation of 2014.
    """
    tables = (
        pd.read_csv(folder / f"who_{name}.csv").query(f"iso3 == '{code}'")
        for name in ("burden", "notifications")
    )
    burden, notified = (table.set_index("year") for table in tables)
    who, random = burden.assign(c_newinc=notified.c_newinc), np.random.default_rng(1)
    run = model.run(draws=fit, times=PREDICTED, outputs=list(COLUMNS), threads=1)
    for output, column in COLUMNS.items():
        sd, last = NOTIFICATION_SD, who.loc[ESTIMATED[-1]]
        if output != "notifications":
            sd = np.log(last[f"{column}_hi"] / last[f"{column}_lo"]) / 3.92
        for year in PREDICTED:
            values, figure = run[output].sel(time=year).to_numpy(), who.loc[year, column]
            low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
            least, most = np.quantile(values * random.lognormal(0, sd, (20, len(values))), [0.025, 0.975])
            row = {"country": COUNTRIES[code][0], "output": output, "year": year, "who": figure}
            row |= {"median": median, "low": low, "high": high, "least": least, "most": most}
            yield row | {"in_model": low <= figure <= high, "in_predictive": least <= figure <= most}


def main():
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        print("Skipped: give the folder of the public tables.")
        return
    warnings.simplefilter("always", tbcompile.RunWarning)
    folder, rows = Path(sys.argv[1]).resolve(), []
    for code in COUNTRIES:
        model = model_of(folder, code)
        fit = fitted(model, Path(sys.argv[2], f"{code}.nc") if sys.argv[2:] else None)
        print(f"{COUNTRIES[code][0]}: {fit.message}", flush=True)
        assert fit.tree["targets"]["time"].astype(float).max() < PREDICTED[0]
        rows += predictions(folder, code, model, fit)
    table, inside = pd.DataFrame(rows), ["in_model", "in_predictive"]
    print(table.to_string(index=False, float_format="{:,.1f}".format))
    counts = table.groupby(["country", "output"])[inside].sum().unstack()
    print("\nOf five years, those inside:", counts.to_string(), sep="\n")
    print(f"\nOf all {len(table)} figures:", table[inside].sum().to_string(), sep="\n")
    errors = (table["median"] / table.who - 1).abs().groupby(table.output).median()
    print("\nThe median's error, as a median:", errors.to_string(float_format="{:.0%}".format), sep="\n")


if __name__ == "__main__":
    main()
