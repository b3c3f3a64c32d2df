"""The Marshall Islands model against the authors' program, at default settings. Nothing is fitted here.

The expected figures are those of their program at its maximum-likelihood parameters, solved tightly on the
spec's inputs. A folder of its full outputs, as expected_<scenario>.csv, may be given to compare every row.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from comparison import Comparison

import tbcompile

TOLERANCE = 1e-3
SCENARIOS = ["baseline", "no_intervention", "acf_2y", "acf_ltbi_5y"]
OUTPUTS = ["population", "prevalence", "ltbi_percent", "incidence", "notifications", "mortality"]
EXPECTED = {
    ("baseline", 2000): [42991.4, 3774.06, 42.0479, 973.673, 92.4346, 444.046],
    ("baseline", 2019): [50487.1, 679.752, 23.5544, 254.985, 245.609, 78.8532],
    ("baseline", 2050): [60069.8, 93.6173, 6.79782, 64.9353, 31.8165, 13.0996],
    ("no_intervention", 2050): [59408.2, 306.055, 16.808, 178.432, 74.4339, 42.5504],
    ("acf_2y", 2050): [60226.0, 44.0601, 5.63516, 44.1401, 30.4924, 6.17364],
    ("acf_ltbi_5y", 2050): [60383.9, 0.224433, 0.0154602, 0.151936, 0.0763399, 0.031148],
}
RATES = {"onset_rate": "onset", "notification_rate": "notified", "tb_death_rate": "tb_deaths"}


def load():
    """The shipped model, also reporting its flows at an instant."""
    return tbcompile.load({"extends": "marshall_islands", "outputs": RATES})


def as_the_authors_report(model, scenario):
    """A table by year, in which a flow is the mean of its rates at that time and a tenth of a year before."""
    years = np.arange(2000.0, 2051.0)
    result = model.run(scenario, times=np.column_stack([years - 0.1, years]).ravel())
    before, now = result.isel(time=slice(0, None, 2)), result.isel(time=slice(1, None, 2))
    rates = (now[list(RATES)] + before[list(RATES)].assign_coords(time=now["time"])) / 2
    columns = {}
    for place in [None, *result["location"].values]:
        flows = rates.sel(location=place) if place else rates.sum("location")
        here = {n: now[f"{n}_by_location"].sel(location=place) if place else now[n] for n in OUTPUTS[:3]}
        here["incidence"] = 1e5 * flows["onset_rate"] / here["population"]
        here["notifications"] = flows["notification_rate"]
        here["mortality"] = 1e5 * flows["tb_death_rate"] / here["population"]
        columns |= {f"{name}_{place}" if place else name: found.values for name, found in here.items()}
    return pd.DataFrame(columns, index=years.astype(int))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    model, comparison = load(), Comparison()
    tables = {scenario: as_the_authors_report(model, scenario) for scenario in SCENARIOS}
    for (scenario, year), figures in EXPECTED.items():
        comparison.heading(f"{scenario}, {year}", "program")
        for name, figure in zip(OUTPUTS, figures, strict=True):
            comparison.relative(name, tables[scenario].loc[year, name], figure, TOLERANCE)
    for scenario in SCENARIOS if folder else []:
        comparison.heading(f"{scenario}: the worst year and location", "program")
        expected = pd.read_csv(folder / f"expected_{scenario}.csv", index_col="year").loc[2000:]
        for name in OUTPUTS:
            worst = year, column = (tables[scenario] / expected - 1).filter(like=name).abs().stack().idxmax()
            comparison.relative(
                f"{column}, {year}", tables[scenario].loc[worst], expected.loc[worst], TOLERANCE
            )

    print("\nEvery scenario in 2050, with flows as calendar-year totals")
    last = {name: model.run(name, times=[2050], outputs=OUTPUTS).to_dataframe() for name in model.scenarios}
    print(pd.concat(last).droplevel("time")[OUTPUTS].round(2).to_string())
    comparison.finish()


if __name__ == "__main__":
    main()
