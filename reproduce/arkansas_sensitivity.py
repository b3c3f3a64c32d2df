"""The sensitivity analyses of sections E4 and E5 of the appendix of Guzzetta et al. 2015.

The outcomes are the shares of cases and deaths that the programme averts in 2001-2014.
"""

import argparse

from arkansas import best_sets
from comparison import Comparison

import tbcompile

# Table E4.
RANGES = {
    "test_sensitivity": "uniform(0.7, 0.9)",
    "diagnosis_sensitivity": "uniform(0.9, 1)",
    "named": "uniform(0.5, 1)",
}


def show(title, result):
    table = (
        result.to_dataframe().unstack("output").swaplevel(axis=1).sort_index(axis=1, ascending=[True, False])
    )
    print(f"\n{title}\n{table.round(3).to_string()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2, help="runs of each of the best sets, for E4")
    parser.add_argument("--samples", type=int, default=400, help="for E5; the paper drew 1000")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    model, comparison = tbcompile.load("arkansas"), Comparison()
    averted = {"scenario": "programme", "reference": "baseline", "outputs": ["cases", "deaths"]}
    averted |= {"seed": 3, "threads": options.threads}

    fitted = model.sensitivity(draws=best_sets(model), replicates=options.replicates, **averted)
    show("E4: the free parameters, over the best sets. The paper finds none significant.", fitted)
    tracing = model.sensitivity(options.samples, priors=RANGES, **averted)
    show("E5: the investigation's parameters, at the best set.", tracing)
    for outcome in averted["outputs"]:
        strongest = abs(tracing["prcc"].sel(output=outcome)).idxmax("parameter").item()
        comparison.require(
            f"For {outcome}, naming infectees matters most, as published", strongest == "named"
        )
    comparison.finish()


if __name__ == "__main__":
    main()
