"""TBVx for India, beside its authors' program: python reproduce/tbvx.py FOLDER

The folder holds the model's tables, and `expected_IND.csv`, which that program gave at the spec's values.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import tbcompile

SPEC = Path(__file__).with_name("tbvx.yaml")
AGES = {"0-99": "age >= 0", "0-14": "age < 15", "15-99": "age >= 15"}
COLUMNS = {
    "population": "sum(all[{}])",
    "incidence": "1e5 * sum(onset[{0}]) / sum(all[{0}])",
    "notifications": "1e5 * sum(treatment[{0}]) / sum(all[{0}])",
    "tb_deaths": "1e5 * sum(dying[{0}]) / sum(all[{0}])",
    "prevalence": "1e5 * sum((Ds + Dc)[{0}]) / sum(all[{0}])",
    "subclinical_share": "sum(Ds[{0}]) / sum((Ds + Dc)[{0}])",
    "access_ratio": "sum((Ds + Dc)[high, {0}]) / sum((Ds + Dc)[low, {0}])",
    "cases_year": "period(sum(onset[{}]), 1)",
    "notifications_year": "period(sum(treatment[{}]), 1)",
    "tb_deaths_year": "period(sum(dying[{}]), 1)",
}
ROW_TOLERANCE, AVERTED_TOLERANCE = 0.001, 0.005


def both(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our figures and the authors', by scenario, middle of the year and ages."""
    names = {(column, ages): f"{column}_{ages.replace('-', '_')}" for column in COLUMNS for ages in AGES}
    outputs = {name: COLUMNS[column].format(AGES[ages]) for (column, ages), name in names.items()}
    model = tbcompile.load({"extends": str(SPEC), "outputs": outputs}, variables={"data": str(folder)})
    theirs = pd.read_csv(folder / "expected_IND.csv", index_col=["scenario", "ages", "time"]).sort_index()
    ours = pd.DataFrame(np.nan, theirs.index, list(COLUMNS))
    for scenario in ("baseline", "vaccine"):
        run = model.run(scenario=scenario, times=np.arange(1900, 2051, 0.5), outputs=list(outputs))
        for (column, ages), name in names.items():
            times = theirs.loc[scenario, ages].index.to_numpy() - 0.5 * column.endswith("_year")
            ours.loc[(scenario, ages), column] = run[name].sel(time=times).to_numpy()
    return ours, theirs[list(COLUMNS)]


def errors(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Relative, except where the authors have 0."""
    return (ours - theirs).abs() / theirs.where(theirs != 0, 1)


def averted(table: pd.DataFrame) -> pd.Series:
    """Millions of cases and deaths, from the vaccine's first year to 2050."""
    years = table.xs("0-99", level="ages")[["cases_year", "tb_deaths_year"]]
    return (years.loc["baseline"] - years.loc["vaccine"]).sum() / 1000


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        print("Skipped: give the folder of TBVx's tables.")
        return 0
    ours, theirs = both(Path(sys.argv[1]).resolve())
    worst = errors(ours, theirs).groupby("scenario").max()
    print("Greatest relative error of any row:", worst.T.to_string(float_format="{:.1e}".format), sep="\n")
    totals = pd.DataFrame({"ours": averted(ours), "theirs": averted(theirs)})
    print("\nMillions averted:", totals.to_string(float_format="{:.4f}".format), sep="\n")
    are_near = ((totals.ours / totals.theirs - 1).abs() < AVERTED_TOLERANCE).all()
    return 0 if are_near and worst.loc["baseline"].max() < ROW_TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
