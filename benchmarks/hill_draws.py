"""100,000 draws of the Hill model from 2000 to 2100 through `model.run`, against heyoka, diffrax and scipy.

Each contender returns the incidence and the two discounted treatment costs of 2100. tbcompile runs at
rtol 1e-6, and each peer at the tolerance that gives it the same measured error. The peers are timed on fewer
draws, as their cost is linear. Compiling is left out for all. tbcompile and heyoka take turns, and each keeps
its least CPU time. diffrax is timed on the newest jax, and on the last that has the older CPU runtime.
"""

import harness
import hill_peers
import numpy as np
from hill_peers import CHECKED_DRAWS, END, OUTPUTS, RANGES

FULL_SIZE = 100_000
TURNS = 3
JAXES = {
    "the newest jax": (["diffrax"], ""),
    "jax 0.4.38": (["diffrax", "jax==0.4.38", "jaxlib==0.4.38"], "--xla_cpu_use_thunk_runtime=false"),
}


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
    return f"{run['cpu_seconds'] * FULL_SIZE:8.2f} s{error}"


def fastest(trials):
    return min(trials, key=lambda trial: trial["cpu_seconds"])


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report(f"The Hill model: CPU seconds for {FULL_SIZE:,} draws", quick)
    count = 20_000 if quick else FULL_SIZE
    truth, python = hill_peers.exact(), harness.peer_python("heyoka", "--only-binary=:all:", "heyoka")

    own, trials = [], []
    for _ in range(1 if quick else TURNS):
        run, peak = harness.isolated(time_tbcompile, count=count, threads=1, times=[END])
        own.append(run | {"error": hill_peers.error(run["values"], truth)})
        matched = {"truth": truth.tolist(), "target": own[0]["error"]}
        sizes = [8] if quick else [4, 8, 16, 32]
        trials += harness.isolated(
            hill_peers.time_heyoka, python=python, count=16_384, sizes=sizes, **matched
        ).value
    ours, heyoka = fastest(own), fastest(trials)
    report.figure("tbcompile", describe(ours))
    yearly, yearly_peak = harness.isolated(time_tbcompile, count=count, threads=1, times=None)
    report.figure("tbcompile, reporting every year", describe(yearly))
    report.figure(f"heyoka, tolerance {heyoka['rtol']:.1e}, batches of {heyoka['batch']}", describe(heyoka))
    for name, (requirements, flags) in list(JAXES.items())[quick:]:
        diffrax = fastest(
            harness.isolated(
                hill_peers.time_diffrax,
                python=harness.peer_python("diffrax", *requirements),
                environment={"XLA_FLAGS": flags},
                count=2048 if quick else 8192,
                methods=["Tsit5"] if quick else ["Tsit5", "Dopri5"],
                sizes=[512] if quick else [64, 256, 1024],
                **matched,
            ).value
        )
        report.figure(
            f"diffrax on {name}, {diffrax['method']}, batches of {diffrax['batch']}", describe(diffrax)
        )
    odeint = harness.isolated(hill_peers.time_odeint, count=100 if quick else 500, **matched).value
    report.figure(f"scipy odeint, rtol {odeint['rtol']:.1e}", describe(odeint))

    report.at_least("speed over heyoka", heyoka["cpu_seconds"] / ours["cpu_seconds"], 2.5)
    gain, threaded_peak = harness.isolated(gain_from_two_threads, cores=2, count=count)
    report.at_least("two threads over one", gain, 1.7)
    report.at_most("peak memory", max(peak, threaded_peak), 500, " MB")
    report.at_most("peak memory, reporting every year", yearly_peak, 500, " MB")
    report.finish()


if __name__ == "__main__":
    main()
