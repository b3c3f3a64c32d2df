"""The stochastic engine's exact method beside rebop: `starter` with a million people for 100 years.

Both report each year. tbcompile runs the bundled spec with all its outputs, discounted costs among them, and
rebop gives only the compartments. rebop is timed in each way that it can be given the model, and its fastest
counts. Each contender is timed by the least CPU time of its runs, in turns.

The two must agree in distribution: over 1,000 runs of 10,000 people, no compartment's last count may differ
by Kolmogorov and Smirnov's test at 0.001. At full size, means of 20 runs must be within 4 standard errors.

The last figure has no peer. It is the time of an event in a care cascade of 6,400 states.
"""

import itertools
from functools import partial

import care_cascade as cascade
import harness
import numpy as np

YEARS = 100
PER_MILLION = {"S": 690_000, "E": 8_500, "L": 300_000, "I": 1000}
BETA, MU, MU_TB = 10, 1 / 70, 0.2
STEPS = [("E", "L", 1), ("E", "I", 0.1), ("L", "I", 0.001), ("I", "L", 1)]


def initial(people):
    return {name: count * people // 1_000_000 for name, count in PER_MILLION.items()}


def ours(people, runs):
    """The least time of a run, and each run's last counts."""
    import yaml

    import tbcompile

    spec = yaml.safe_load((harness.ROOT / "specs" / "starter.yaml").read_text())
    spec["time"]["end"] = spec["time"]["start"] + YEARS
    model = tbcompile.load(spec | {"initial": initial(people)})
    run = partial(model.run, engine="stochastic", step=0, threads=1)
    run(seed=0)
    timings = [harness.timed(partial(run, seed=seed), 1) for seed in range(runs)]
    return min(own.cpu_seconds for own in timings), [last_counts(own.value) for own in timings]


def theirs(people, runs, births, sparse):
    import rebop

    system = rebop.Gillespie()
    if births == "as one formula":
        system.add_reaction(f"{MU} * (S + E + L + I) + {MU_TB} * I", [], ["S"])
    for name in PER_MILLION:
        rate = MU + MU_TB * (name == "I")
        system.add_reaction(rate, [name], [])
        if births == "by mass action":
            system.add_reaction(rate, [name], [name, "S"])
    system.add_reaction(f"{BETA} * S * I / (S + E + L + I)", ["S"], ["E"])
    for source, target, rate in STEPS:
        system.add_reaction(rate, [source], [target])
    run = partial(system.run, initial(people), YEARS, YEARS, sparse=sparse)
    timings = [harness.timed(partial(run, rng=seed), 1) for seed in range(runs)]
    return min(own.cpu_seconds for own in timings), [last_counts(own.value) for own in timings]


def last_counts(result):
    return [result[name].isel(time=-1).item() for name in PER_MILLION]


def stratified(years):
    """Seconds an event, with 1.6 million people."""
    import tbcompile

    spec = cascade.spec(6400, end=2000 + years)
    events = " + ".join(f"sum({name})" for name in spec["flows"])
    model = tbcompile.load(spec | {"outputs": {"events": f"cumulative({events})"}})
    timing = harness.timed(partial(model.run, engine="stochastic", step=0, seed=1, outputs=["events"]))
    return timing.cpu_seconds / timing.value["events"].isel(time=-1).item()


def main():
    from scipy.stats import ks_2samp, ttest_ind

    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("The exact method beside rebop, on one core", quick)
    peer = partial(harness.isolated, theirs, python=harness.peer_python("rebop", "rebop==0.9.2"))
    people, runs = (100_000, 100) if quick else (1_000_000, 1000)
    contenders = {"tbcompile": partial(harness.isolated, ours)}
    for births, sparse in itertools.product(["as one formula", "by mass action"], [False, True]):
        contenders[f"rebop, births {births}, sparse={sparse}"] = partial(peer, births=births, sparse=sparse)
    turns = [[own(people=people, runs=5).value[0] for own in contenders.values()] for _ in range(3)]
    times = dict(zip(contenders, np.min(turns, axis=0), strict=True))
    pair = ["tbcompile", min(list(times)[1:], key=times.get)]
    for name in pair:
        report.figure(name, f"{times[name] * 1e3:.0f} ms")
    report.at_least("Speed over rebop's", times[pair[1]] / times[pair[0]], 2)

    def samples(people, runs):
        return [contenders[name](people=people, runs=runs).value[1] for name in pair]

    scores, chances = ttest_ind(*samples(people, 20)).statistic, ks_2samp(*samples(10_000, runs)).pvalue
    report.at_most("Greatest difference of means, in standard errors", np.abs(scores).max(), 4, "")
    report.at_least("Least p-value of the counts of 10,000 people", chances.min(), 0.001, "")
    seconds = harness.isolated(stratified, years=1 if quick else 5).value
    report.figure("An event among 6,400 states", f"{seconds * 1e6:.2f} microseconds")
    report.finish()


if __name__ == "__main__":
    main()
