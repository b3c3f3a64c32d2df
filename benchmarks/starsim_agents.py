"""Agents with households and casual contacts: person-years a second against Starsim's, and by population.

Both run the same model in weekly steps on one core, and each time includes building the population.
The target is against Starsim with casual contacts as a random network, where it too knows each infector.
It is also timed with a mixing pool in their place, which is its fastest form but has no casual infectors.
"""

import math
import statistics

import harness
import starsim_peer
from starsim_peer import HOUSEHOLDS, RATES, SHARES, WEEKS

REPLICATES = 20


def spec(people, years):
    route = {"infectiousness": {"I": "spread"}}
    return {
        "time": {"end": years},
        "compartments": ["S", "E", "L", "I", "T"],
        "parameters": {**RATES, "people": people},
        "agents": {
            "step": 1 / WEEKS,
            "traits": {"spread": "gamma(mean=1, variance=infectiousness_variance)"},
            "groups": {"household": {"size": HOUSEHOLDS}},
        },
        "transmission": {
            "home": {**route, "within": "household", "pairwise": True, "contacts": "household_rate"},
            "casual": {**route, "within": "everyone", "contacts": "casual_rate"},
        },
        "flows": {
            "first_infection": {"from": "S", "to": "E", "rate": "home + casual"},
            "later_infection": {"from": "L", "to": "E", "rate": "reinfection * (home + casual)"},
            "settling": {"from": "E", "to": "L", "rate": "stabilisation"},
            "primary": {"from": "E", "to": "I", "rate": "progression"},
            "late": {"from": "L", "to": "I", "rate": "reactivation"},
            "treatment": {"from": "I", "to": "T", "rate": "diagnosis"},
            "cure": {"from": "T", "to": "L", "after": "treatment_years"},
            "tb_death": {"from": "I", "rate": "tb_mortality", "replaced_by": "birth"},
            "death": {"from": "all", "rate": "mortality", "replaced_by": "birth"},
            "birth": {"to": "S"},
        },
        "initial": {name: f"{share} * people" for name, share in SHARES.items()}
        | {"S": "people - E - L - I"},
        "outputs": {"cases": "cumulative(primary + late)"},
    }


def agents(people, years, replicates):
    import tbcompile

    model = tbcompile.load(spec(people, years))

    def cases(replicates=1):
        result = model.run(seed=1, replicates=replicates, threads=1, times=[years], outputs=["cases"])
        return result["cases"].values.ravel()

    counts = cases(replicates)
    return {"cases": counts, "cpu_seconds": harness.timed(cases, repeats=5).cpu_seconds}


def main():
    quick = harness.options(__doc__).parse_args().quick
    people, years = (20_000, 4) if quick else (100_000, 20)
    report = harness.Report(f"{people:,} agents for {years} years, in weekly steps", quick)
    ours = harness.isolated(agents, people=people, years=years, replicates=REPLICATES)
    seconds = ours.value["cpu_seconds"]
    mean, sd = statistics.mean(ours.value["cases"]), statistics.stdev(ours.value["cases"])

    def describe(label, outcome, cases):
        speed, incidence = people * years / outcome.value["cpu_seconds"], 1e5 * cases / people / years
        memory = outcome.peak_megabytes
        report.figure(label, f"{speed:,.0f} person-years/s, {memory:,.0f} MB, {incidence:.0f} per 100,000")

    describe(f"tbcompile (cases: mean of {REPLICATES} runs)", ours, mean)
    for casual in ("network", "pool"):
        peer = starsim_peer.run(people, years, casual)
        describe(f"Starsim, casual contacts by a {casual}", peer, peer.value["cases"])
        gap = abs(peer.value["cases"] - mean) / (sd * math.sqrt(1 + 1 / REPLICATES))
        report.at_most("  its cases differ from ours by", gap, 3, unit=" sd")
        ratio = peer.value["cpu_seconds"] / seconds
        if casual == "network":
            report.at_least("  our speed over its", ratio, 200)
        else:
            report.figure("  our speed over its", f"{ratio:,.2f}x")
    larger = harness.isolated(agents, people=10 * people, years=years, replicates=1)
    report.at_most("Ten times the people cost", larger.value["cpu_seconds"] / seconds, 15)
    report.figure("  in memory", f"{larger.peak_megabytes:,.0f} MB")
    report.finish()


if __name__ == "__main__":
    main()
