"""The Hill model against the published cost-effectiveness study, at default settings. Nothing is fitted."""

from comparison import Comparison

import tbcompile

TIMES = [2024.8, 2049.6, 2074.4, 2099.2]  # the rows printed as 2025, 2050, 2075 and 2100
CASES_AVERTED = {
    "cure_5": [1115.12, 3406.41, 4976.77, 5942.02],
    "cure_10": [2231.70, 6821.27, 9967.15, 11900.90],
    "cure_25": [5592.43, 17117.18, 25021.33, 29880.03],
    "cure_50": [11227.57, 34447.71, 50389.58, 60189.49],
}
COST_PER_CASE_AVERTED = {
    "cure_5": [67908.81, 28938.23, 21044.88, 18130.11],
    "cure_10": [67855.46, 28878.70, 20989.16, 18076.11],
    "cure_25": [67654.07, 28699.15, 20820.53, 17912.95],
    "cure_50": [67332.53, 28404.13, 20541.77, 17642.64],
}
DEATHS_AVERTED = {"cure_10": 1025, "cure_25": 2573, "cure_50": 5185}
FURTHER_CASES = {"us": 1.03, "foreign": 0.64}

# The authors' stored baseline in 2099.2: people by origin, then discounted totals.
PEOPLE = {
    "S": (580986722, 114221154),
    "F": (62.5882251, 2349.7286),
    "L": (28948.7465, 8280956.87),
    "I": (76.8903776, 6380.34509),
    "J": (31.7118507, 2631.44176),
}
TOTALS = {"cases": 328159.048, "deaths": 29832.3088, "total_cost": 1.29910518e10}


def tables(model, comparison):
    table = model.compare(effect="cases", times=TIMES)
    for title, name, published in (
        ("Table 2: discounted cases averted", "averted", CASES_AVERTED),
        ("Table 3: dollars per case averted", "cost_per_averted", COST_PER_CASE_AVERTED),
    ):
        comparison.heading(title)
        for scenario, row in published.items():
            for time, figure in zip(TIMES, row, strict=True):
                comparison.relative(
                    f"{scenario}, {time}", table[name].sel(scenario=scenario, time=time), figure, 5e-4
                )


def baseline(model, comparison):
    comparison.heading("The baseline in 2099.2")
    last = model.run(times=TIMES).isel(time=-1)
    for name, by_origin in PEOPLE.items():
        for origin, figure in zip(("us", "foreign"), by_origin, strict=True):
            comparison.relative(f"{name}[{origin}]", last[name].sel(origin=origin), figure, 2e-4)
    for name, figure in TOTALS.items():
        comparison.relative(name, last[name], figure, 2e-4)


def other_results(model, comparison):
    comparison.heading("Results given in the text")
    deaths = model.compare(effect="deaths", times=TIMES)["averted"].isel(time=-1)
    for scenario, figure in DEATHS_AVERTED.items():
        comparison.relative(f"deaths averted, {scenario}", deaths.sel(scenario=scenario), figure, 1e-3)

    saved = (model.run(times=TIMES) - model.run(scenario="cure_25", times=TIMES)).isel(time=-1)
    billions = (saved["active_tb_cost"] + saved["latent_tb_cost"]) / 1e9
    comparison.absolute("billions of treatment costs saved, cure_25", billions, 1.283, 0.0005)

    threshold = model.allocate({"cure_share": [0, 1]}, scenario="cure_25", meet="incidence <= 1")["choice"]
    comparison.absolute("share cured for 1 case a million in 2100", threshold.item(), 0.95, 0.025)

    def all_cases(parameters):
        last = model.run(parameters=parameters, rtol=1e-10).isel(time=-1)  # one case in a million is sought
        return (last["acute_cases"] + last["reactivated_cases"]).sum()

    for origin, figure in FURTHER_CASES.items():
        further = all_cases({f"index_cases[{origin}]": 1}) - all_cases({})
        comparison.relative(f"cases that follow one case, {origin}", further, figure, 0.02)


def main():
    model, comparison = tbcompile.load("hill_us"), Comparison()
    for part in (tables, baseline, other_results):
        part(model, comparison)
    comparison.finish()


if __name__ == "__main__":
    main()
