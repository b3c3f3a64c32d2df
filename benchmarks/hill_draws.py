"""100,000 draws of the Hill model from 2000 to 2100 through `model.run`, against diffrax and scipy.

Each contender returns the incidence and the two discounted treatment costs of 2100. tbcompile runs at
rtol 1e-6, and each peer at the tolerance that gives it the same measured error. The peers are timed on fewer
draws, as their cost is linear. Compiling is left out for all.
"""

import harness
import hill_peers
import numpy as np
from hill_peers import CHECKED_DRAWS, END, OUTPUTS, RANGES

FULL_SIZE = 100_000


def time_tbcompile(count, threads, times):
    import tbcompile

    model = tbcompile.load(harness.ROOT / "specs" / "hill_us.yaml")

    def run(sample):
        draws = dict(zip(RANGES, sample.T, strict=True))
        return model.run(draws=draws, outputs=OUTPUTS, times=times, rtol=1e-6, threads=threads)

    sample = hill_peers.draws(count)
    run(sample[:CHECKED_DRAWS])
    timing = harness.timed(lambda: run(sample), repeats=5)
    checked = timing.value.sel(time=END).isel(draw=slice(CHECKED_DRAWS))
    return {
        "seconds": timing.seconds / count,
        "cpu_seconds": timing.cpu_seconds / count,
        "values": np.stack([checked[name].values for name in OUTPUTS], axis=1),
    }


def gain_from_two_threads(count):
    """The median over runs that alternate, so that a machine whose speed drifts treats both alike."""
    import tbcompile

    model = tbcompile.load(harness.ROOT / "specs" / "hill_us.yaml")
    draws = dict(zip(RANGES, hill_peers.draws(count).T, strict=True))

    def seconds(threads):
        options = {"outputs": OUTPUTS, "times": [END], "rtol": 1e-6, "threads": threads}
        return harness.timed(lambda: model.run(draws=draws, **options), repeats=1).seconds

    seconds(2)
    return float(np.median([seconds(1) / seconds(2) for _ in range(15)]))


def describe(run):
    error = f", error {run['error']:.1e}" if "error" in run else ""
    return f"{run['seconds'] * FULL_SIZE:8.2f} s ({run['cpu_seconds'] * FULL_SIZE:.2f} s of CPU){error}"


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report(f"The Hill model: seconds for {FULL_SIZE:,} draws", quick)
    count = 20_000 if quick else FULL_SIZE
    truth = hill_peers.exact()

    ours, peak = harness.isolated(time_tbcompile, count=count, threads=1, times=[END])
    ours["error"] = hill_peers.error(ours["values"], truth)
    report.figure("tbcompile, one thread", describe(ours))
    threaded, threaded_peak = harness.isolated(time_tbcompile, cores=2, count=count, threads=2, times=[END])
    report.figure("tbcompile, two threads", describe(threaded))
    yearly, yearly_peak = harness.isolated(time_tbcompile, count=count, threads=1, times=None)
    report.figure("tbcompile, one thread, reporting every year", describe(yearly))

    matched = {"truth": truth.tolist(), "target": ours["error"]}
    odeint = harness.isolated(hill_peers.time_odeint, count=100 if quick else 1000, **matched).value
    report.figure(f"scipy odeint, rtol {odeint['rtol']:.1e}", describe(odeint))
    trials = harness.isolated(
        hill_peers.time_diffrax,
        python=harness.peer_python("diffrax", "diffrax"),
        count=2048 if quick else 16_384,
        methods=["Tsit5"] if quick else ["Tsit5", "Dopri5"],
        sizes=[512] if quick else [64, 256, 1024, 4096, 16_384],
        **matched,
    ).value
    diffrax = min(trials, key=lambda trial: trial["seconds"])
    label = f"diffrax {diffrax['method']}, rtol {diffrax['rtol']:.1e}, batches of {diffrax['batch']}"
    report.figure(label, describe(diffrax))

    report.at_least("speed over diffrax", diffrax["seconds"] / ours["seconds"], 10)
    report.at_least("speed over scipy odeint", odeint["seconds"] / ours["seconds"], 200)
    gain = harness.isolated(gain_from_two_threads, cores=2, count=count).value
    report.at_least("two threads over one", gain, 1.7)
    report.at_most("peak memory", max(peak, threaded_peak), 500, " MB")
    report.at_most("peak memory, reporting every year", yearly_peak, 500, " MB")
    report.finish()


if __name__ == "__main__":
    main()
