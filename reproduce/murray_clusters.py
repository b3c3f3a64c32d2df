"""Murray's nine settings and six determinants. Incidence is fitted; everything about clusters is predicted.

With --refit, each setting's transmissibility is fitted afresh instead of being read from the spec.
"""

import argparse

import numpy as np
from comparison import Comparison

import tbcompile

# Murray 2002, Emerg Infect Dis 8:363, Table 1: incidence, proportion unique, largest cluster, annual risk.
PUBLISHED = {
    "sudan": (190, 0.181, 87, 0.025),
    "ny_prison": (581, 0.253, 19, 0.046),
    "algeria": (32, 0.432, 9, 0.003),
    "us_prison": (82, 0.289, 17, 0.005),
    "netherlands": (14, 0.490, 15, 0.001),
}
UNPUBLISHED = {"afghanistan": 179, "malawi": 375, "cuba": 16.3, "us": 8.4}  # WHO's incidence for 1997
AFGHANISTAN_UNIQUE = 0.11
DOUBLED = {"adult_reactivation": 0.001}
OUTPUTS = ["incidence", "proportion_unique", "largest_cluster", "mean_cluster", "infection_risk"]


def simulate(model, scenario, replicates, **parameters):
    """Each output at four years, by replicate. The seed is not the one that was fitted with."""
    result = model.run(
        scenario, parameters=parameters, seed=2002, replicates=replicates, times=[4], outputs=OUTPUTS
    )
    return {name: result[name].values.ravel() for name in OUTPUTS}


def refitted(model, scenario, **parameters):
    fit = model.calibrate(scenario=scenario, parameters=parameters, seed=1)
    value = float(np.median(fit["transmissibility"]))
    print(f"  {scenario}: transmissibility {value:.3g}")
    return {**parameters, "transmissibility": value}


def spread(values, form):
    """The mean, and the range of 95% of runs."""
    low, high = np.percentile(values, [2.5, 97.5])
    return f"{values.mean():{form}} ({low:{form}}-{high:{form}})"


def print_table(title, runs):
    print(
        f"\n{title}\n  {'':<18}{'incidence':>18}{'unique':>20}{'largest':>16}{'mean size':>11}{'risk, %':>9}"
    )
    for name, run in runs.items():
        print(
            f"  {name:<18}{spread(run['incidence'], '.0f'):>18}{spread(run['proportion_unique'], '.2f'):>20}"
            f"{spread(run['largest_cluster'], '.0f'):>16}{run['mean_cluster'].mean():11.1f}"
            f"{100 * run['infection_risk'].mean():9.2f}"
        )
        if name in PUBLISHED:
            incidence, unique, largest, risk = PUBLISHED[name]
            print(f"  {'  published':<18}{incidence:18}{unique:20}{largest:16}{'':11}{100 * risk:9.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit", action="store_true", help="fit each setting first")
    parser.add_argument("--replicates", type=int, default=200, help="runs of each setting; the paper has 20")
    options = parser.parse_args()
    model, comparison = tbcompile.load("murray_clusters"), Comparison()
    fitted = {name: refitted(model, name) if options.refit else {} for name in (*PUBLISHED, *UNPUBLISHED)}
    runs = {name: simulate(model, name, options.replicates, **fitted[name]) for name in fitted}

    comparison.heading("Fitted: mean incidence per 100,000", "target")
    for name, target in ({name: row[0] for name, row in PUBLISHED.items()} | UNPUBLISHED).items():
        comparison.relative(name, runs[name]["incidence"].mean(), target, 0.15)

    print_table("Predicted: means, with the range of 95% of runs", runs)
    print(f"  The paper's text gives {AFGHANISTAN_UNIQUE} as Afghanistan's proportion unique.")

    # Each strain starts with a reactivation, so these bound the unique cases whatever the transmissibility.
    print("\nA year per 100,000: the model's new strains, and the published unique cases")
    for name, (incidence, unique, _, _) in PUBLISHED.items():
        strains = np.mean(runs[name]["incidence"] / runs[name]["mean_cluster"])
        print(f"  {name:<18}{strains:8.1f}{incidence * unique:8.1f}")

    print("\nWith twice the rate of reactivation, which is Murray and Salomon's, and fitted again")
    doubled = {
        name: simulate(model, name, options.replicates, **refitted(model, name, **DOUBLED, best_fit=centre))
        for name, centre in (("algeria", 0.2), ("netherlands", 0.02))
    }
    print_table("Predicted", doubled)

    determinants = [name for name in model.scenarios if name not in (*fitted, "baseline")]
    varied = {
        name: simulate(model, name, options.replicates // 2, **fitted["algeria"]) for name in determinants
    }
    print_table("Predicted: the determinants in Algeria, for which the paper's figures are lost", varied)
    comparison.finish()


if __name__ == "__main__":
    main()
