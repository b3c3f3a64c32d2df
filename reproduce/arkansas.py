"""Sets the Arkansas model beside the census, its calibration data and Guzzetta et al. 2015.

The population and the fit are held to tolerances. The rest are predictions, which are shown and not tested.
"""

import argparse

import numpy as np
import pandas as pd
from comparison import Comparison

import tbcompile
from tbcompile.engines.agents.worlds import population_of

LAST = {"time": -1}
YEARS = slice(2001, 2011)
# CDC AtlasPlus. These were not used in the calibration.
LATER_INCIDENCE = {2012: 2.4, 2013: 2.4, 2014: 3.1}
FOREIGN_BORN = {
    (2001, 2003): 72 / 426,
    (2004, 2007): 145 / 459,
    (2008, 2011): 86 / 328,
    (2001, 2011): 303 / 1213,
}
# Percentages, with 95% intervals: the paper's abstract and section E3 of its appendix.
AVERTED = {"cases": "18.6 (12.1-25.9)", "deaths": "23.7 (16.4-30.6)"}
SETTINGS = {"home": "13.6 (9.1-19.6)", "school_or_work": "23.2 (13.1-35.1)", "community": "64.1 (47.3-84.7)"}
CLUSTERS = "diagnosis, found, since=2004, until=2012, window=1"
CLUSTER_SIZES = {"2": (2, 2), "3 to 5": (3, 5), "6 or more": (6, 1e6)}
CLUSTER_AGES = {"under 15": "all[age < 15]", "15 and over": "all[age >= 15]", "65 and over": "all[age >= 65]"}


def data_file(model, name):
    return next(file for file in model.files if file.name == "ages.csv").with_name(name)


def best_sets(model, file=None):
    return pd.read_csv(file or data_file(model, "best_sets.csv")).drop(columns="draw", errors="ignore")


def with_surveys(model):
    """The programme, with a count of each smear-positive case's contacts before it treats any of them."""
    surveys, outputs = {}, {}
    for setting, among in (
        ("household", {}),
        ("workplace", {"sample": "sampled", "at_least": 20, "at_most": 200}),
    ):
        seen, infected, ill = (f"{setting}_{state}" for state in ("contacts", "infected", "ill"))
        surveys[f"{setting}_survey"] = {
            "start": 2001,
            "trigger": "diagnosis",
            "probability": "form == smear_positive",
            "select": {"among": setting, **among},
            "steps": {
                seen: {"then": ill},
                ill: {"from": "I", "else": infected},
                infected: {"from": [*"ELR"]},
            },
        }
        outputs |= {f"n_{flow}": f"cumulative(sum({flow}))" for flow in (seen, infected, ill)}
    for number, among in enumerate(CLUSTER_AGES.values()):
        outputs[f"clustered_{number}"] = f"1 - proportion_unique({CLUSTERS}, among={among})"
    for number, (least, most) in enumerate(CLUSTER_SIZES.values()):
        outputs[f"clusters_{number}"] = f"cluster_count({CLUSTERS}, at_least={least}, at_most={most})"
    outputs["transmitted"] = "transmitted_cases(diagnosis, found, since=2001)"
    outputs["reactivations"] = "cumulative((t >= 2001) * sum(reactivation))"
    # Hooks run in the spec's order, so the investigation is moved behind the surveys.
    investigation = model.spec.interventions["investigation"].model_dump(by_alias=True, exclude_unset=True)
    scenarios = {}
    for name, scenario in model.spec.scenarios.items():
        hooks = ["follow_up" if hook == "investigation" else hook for hook in scenario.interventions]
        hooks += list(surveys) if name == "programme" else []
        scenarios[name] = scenario.model_dump(exclude_unset=True) | {"interventions": hooks}
    interventions = {"investigation": None, **surveys, "follow_up": investigation}
    return tbcompile.load(
        {"extends": "arkansas", "interventions": interventions, "scenarios": scenarios, "outputs": outputs}
    )


def check_population(comparison, model):
    world = population_of(model._program)
    people, census = world.residents, pd.read_csv(data_file(model, "ages.csv"))
    for year, time in ((2000, 0), (2010, 10.25)):
        present = (people.enters <= time) & (time < people.leaves)
        found = np.bincount(np.minimum((time - people.birth[present]) // 10, 8).astype(int))
        counted = np.bincount(census.index // 10, census[f"people_{year}"])
        comparison.heading(f"Ages in {year}, % of {found.sum():,} ({counted.sum():,.0f} counted)", "census")
        for band, shares in enumerate(zip(found / found.sum(), counted / counted.sum(), strict=True)):
            label = f"{10 * band} to {10 * band + 9}" if band < 8 else "80 and over"
            comparison.absolute(label, *np.round(100 * np.array(shares), 2), 1)
    table = pd.read_csv(data_file(model, "household_sizes.csv"))
    for year in (2000, 2007, 2014):
        households = world.layers["household"].groups_at(year - 2000)
        found = np.bincount(np.minimum(np.bincount(households[households >= 0]), 7))[1:]
        comparison.heading(f"Households in {year}, %", "table")
        for size, share, expected in zip(table["size"], found / found.sum(), table["share"], strict=True):
            comparison.absolute(f"of {size}", round(100 * share, 2), 100 * expected, 1)


def show(label, value, expected=""):
    print(f"  {label:<44}{value:>20}{expected:>20}")


def heading(title, expected="published"):
    print(f"\n{title}")
    show("", "model", expected)


def spread(values, mean=None, digits=1):
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return f"{np.nanmean(values) if mean is None else mean:.{digits}f} ({low:.{digits}f}-{high:.{digits}f})"


def check_fit(comparison, model, programme):
    targets = model.spec.calibration.targets
    by_year = {int(year): rate for year, rate in targets["incidence"].data.items()}
    by_age = targets["incidence_by_age"].data["2001-2011"]
    modelled = {
        "year": programme["incidence"].sel(time=YEARS).rename(time="year"),
        "age": programme["incidence_by_age"].sel(time=YEARS).mean("time"),
    }
    for axis, observed, allowed in (("year", by_year, 0.15), ("age", by_age, 0.25)):
        heading(f"Fitted: cases per 100,000 by {axis}, 2001-2011", "observed")
        runs = modelled[axis].transpose(axis, ...).values.reshape(len(observed), -1)
        for label, rate, values in zip(observed, observed.values(), runs, strict=True):
            show(str(label), spread(values, digits=2), str(rate))
        error = np.mean(np.abs(runs.mean(axis=1) / list(observed.values()) - 1))
        comparison.require(f"Mean relative error {error:.1%}, allowed {allowed:.0%}", error < allowed)


def show_averted(runs):
    heading("Predicted: % averted in 2001-2014, against passive diagnosis")
    for scenario in ("programme", "smear_positive_only", "targets_2015"):
        for effect in ("cases", "deaths", "reactivations"):
            left, passive = (runs[name][effect].isel(LAST) for name in (scenario, "baseline"))
            averted = spread(100 * (1 - left / passive), 100 * float(1 - left.mean() / passive.mean()))
            show(f"{scenario}: {effect}", averted, AVERTED.get(effect, "") if scenario == "programme" else "")


def show_averted_by_transmission(runs):
    """The programme can only avert transmitted cases, and incidence alone does not say how many there are."""
    left, passive = (runs[name].isel(LAST).mean("replicate") for name in ("programme", "baseline"))
    share = (left["transmitted"] / left["cases"]).values
    heading("% of cases and of deaths averted, by thirds of the sets", "")
    for third in np.array_split(np.argsort(share), min(3, len(share))):
        averted = (100 * (1 - left[name][third].sum() / passive[name][third].sum()) for name in AVERTED)
        label = f"{share[third].min():.0%} to {share[third].max():.0%} of cases transmitted"
        show(label, ", ".join(f"{float(value):.1f}" for value in averted))


def show_predictions(programme):
    end = programme.isel(LAST)
    heading("Predicted: % of recently transmitted cases, by setting")
    for setting, published in SETTINGS.items():
        show(setting, spread(100 * end[f"share_{setting}"]), published)
    show("(% of all cases that are transmitted)", spread(100 * end["transmitted"] / end["cases"]))
    heading("Predicted: % of cases who are foreign-born", "observed")
    for (first, last), share in FOREIGN_BORN.items():
        cases = programme["notifications_by_origin"].sel(time=slice(first, last)).sum("time")
        show(
            f"{first}-{last}",
            spread(100 * cases.sel(origin="foreign") / cases.sum("origin")),
            f"{100 * share:.1f}",
        )
    heading("Predicted: cases per 100,000", "observed")
    for year, rate in LATER_INCIDENCE.items():
        show(str(year), spread(programme["incidence"].sel(time=year), digits=2), str(rate))
    heading("Predicted: clusters of 2004-2011, with a year between cases", "")
    show("% of cases clustered", spread(100 * end["clustered"]))
    for number, ages in enumerate(CLUSTER_AGES):
        show(f"  aged {ages}", spread(100 * end[f"clustered_{number}"]))
    for number, size in enumerate(CLUSTER_SIZES):
        show(f"clusters of {size}", spread(end[f"clusters_{number}"]))
    heading("Predicted: % of smear-positive cases' contacts", "other studies")
    studies = {"workplace_infected": "29 (16-51)", "household_ill": "0.68"}
    for setting in ("household", "workplace"):
        for state in ("infected", "ill"):
            share = 100 * end[f"n_{setting}_{state}"] / end[f"n_{setting}_contacts"]
            show(f"{setting}: {state}", spread(share, digits=2), studies.get(f"{setting}_{state}", ""))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2, help="runs of each set; the paper made 100")
    parser.add_argument("--sets", help="a CSV file of parameter sets, in place of those shipped")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    model, comparison = tbcompile.load("arkansas"), Comparison()
    check_population(comparison, model)
    surveyed, sets = with_surveys(model), best_sets(model, options.sets)
    settings = {"draws": sets, "seed": 2, "replicates": options.replicates, "threads": options.threads}
    runs = {"programme": surveyed.run("programme", **settings)}
    for scenario in ("baseline", "smear_positive_only", "targets_2015"):
        runs[scenario] = surveyed.run(scenario, outputs=["cases", "deaths", "reactivations"], **settings)
    print(f"\nMeans, and the middle 95% of {len(sets)} parameter sets x {options.replicates} runs.")
    check_fit(comparison, model, runs["programme"])
    show_averted(runs)
    show_averted_by_transmission(runs)
    show_predictions(runs["programme"])
    comparison.finish()


if __name__ == "__main__":
    main()
