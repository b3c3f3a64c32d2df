"""The Western Cape model. Incidence, HIV prevalence and k are fitted; the shares by route are predicted.

With --refit, each scenario is fitted afresh instead of being read from the spec.
"""

import argparse

import numpy as np
from comparison import Comparison

import tbcompile

# Percent of disease: the paper's baseline, and the range over its sensitivity analyses.
PUBLISHED = {
    "household_share": (12.6, 11.6, 13.4),
    "repeated_share": (8.16, 5.97, 12.5),
    "non_repeated_share": (79.3, 74.6, 81.3),
}
TARGETS = {"k": 0.147, "incidence": 924, "hiv_prevalence": 0.159}
OTHERS = ["top_20_percent", "top_2_percent", "prevalence", "hiv_share"]
# The paper's range leaves out the first. The second rests on a share that is lost, and is reported apart.
NOT_IN_RANGE = ["half_casual_risk", "repeated_casual"]


def simulate(model, scenario, replicates, parameters):
    """Each output at the end. The seed is not the one that was fitted with."""
    outputs, end = [*PUBLISHED, *TARGETS, *OTHERS], model.spec.time.end
    result = model.run(
        scenario, parameters=parameters, seed=2018, replicates=replicates, times=[end], outputs=outputs
    )
    return result.squeeze("time")


def refitted(model, scenario, held):
    fit = model.calibrate(scenario=scenario, parameters=held, seed=1)
    values = {name: float(np.median(draws)) for name, draws in fit.items()}
    print(f"  {scenario}: " + ", ".join(f"{name} {value:.3g}" for name, value in values.items()))
    return held | values


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit", action="store_true", help="fit each scenario first")
    parser.add_argument("--replicates", type=int, default=4, help="runs of each; 4x in the baseline")
    options = parser.parse_args()
    model, comparison = tbcompile.load("western_cape"), Comparison()

    fitted = refitted(model, "baseline", {}) if options.refit else {}
    baseline = simulate(model, "baseline", 4 * options.replicates, fitted)
    means = baseline.mean("replicate")
    comparison.heading("Fitted", "target")
    for name, target in TARGETS.items():
        comparison.relative(name, means[name], target, 0.15)
    comparison.heading("Predicted: percent of disease")
    for name, (published, _, _) in PUBLISHED.items():
        comparison.absolute(name, 100 * means[name], published, 5)
    errors = 100 * baseline.std("replicate", ddof=1) / np.sqrt(baseline.sizes["replicate"])
    print("  Standard errors: " + ", ".join(f"{errors[name].item():.1f}" for name in PUBLISHED))
    print("  Also predicted: " + ", ".join(f"{name} {means[name].item():.3g}" for name in OTHERS))

    print("\nScenarios                incidence       k  household  repeated  non-repeated")
    shares = {}
    for scenario in model.scenarios[1:]:
        own = refitted(model, scenario, {"hiv_rate": fitted["hiv_rate"]}) if options.refit else {}
        means = simulate(model, scenario, options.replicates, own).mean("replicate")
        shares[scenario] = household, repeated, other = [100 * means[name].item() for name in PUBLISHED]
        fit = f"{means['incidence'].item():10.0f}{means['k'].item():8.3f}"
        print(f"  {scenario:<22}{fit}{household:11.1f}{repeated:10.1f}{other:14.1f}", flush=True)
    excess = shares["repeated_casual"][1] - PUBLISHED["repeated_share"][2]
    print(
        f"\nA known miss: repeated_casual's repeated share is {excess:.1f} points over the published range."
    )
    for name, value in (("casual_daily", 0), ("casual_daily", 1), ("talk_share", 0.5)):
        result = simulate(model, "repeated_casual", options.replicates, {name: value})
        found = ", ".join(f"{100 * result[share].mean().item():.1f}" for share in PUBLISHED)
        print(f"  Its shares with the assumed {name} at {value}: {found}")
    ranged = np.array([row for scenario, row in shares.items() if scenario not in NOT_IN_RANGE])
    comparison.heading("Predicted: the range of the other eight sensitivity analyses")
    for (name, (_, low, high)), column in zip(PUBLISHED.items(), ranged.T, strict=True):
        comparison.absolute(f"{name}, least", column.min(), low, 5)
        comparison.absolute(f"{name}, greatest", column.max(), high, 5)
    comparison.finish()


if __name__ == "__main__":
    main()
