"""The Marshall Islands baseline (150 compartments, 1800 to 2050) through `model.run`, against summerepi2.

Both take the 17 fitted parameters as arguments and return yearly population, prevalence, LTBI and
notifications by location. tbcompile runs at rtol 1e-6, and summerepi2 at the tightest tolerance that is
no more accurate. One run is the mean of a loop over different values. Compiling is left out for both.
summerepi2 is over ten times slower with the CPU runtime that jax has had since 0.4.32, so it gets the older
one, in two releases; `--survey` times others too. The two take turns, and each keeps its least time.
"""

import harness
import numpy as np

SPEC = harness.ROOT / "specs" / "marshall_islands.yaml"
LOCATIONS = ["majuro", "ebeye", "other"]
CHECKED = ["population", "prevalence", "ltbi_percent"]
OUTPUTS = [f"{name}_by_location" for name in [*CHECKED, "notifications"]]
JAX = {  # the release, and its flags
    "0.4.28": ("0.4.28", ""),
    "0.4.31": ("0.4.31", ""),
    "0.4.38 with the old runtime": ("0.4.38", "--xla_cpu_use_thunk_runtime=false"),
    "0.4.38": ("0.4.38", ""),
}
ITS_OWN_FLAGS = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
FASTEST = ["0.4.38 with the old runtime", "0.4.31"]
LOOP = 16


def error(values, truth):
    """The largest relative error by output, location and year from 2000."""
    return float(np.abs(np.asarray(values) / truth - 1).max())


def draws(fitted, count):
    """Sets within 5% of the fit (the year within 5% of its prior's width), as a sampler would visit."""
    generator = np.random.default_rng(1)
    spreads = {name: 1.0 if value > 1800 else 0.05 * value for name, value in fitted.items()}
    return {name: value + spreads[name] * generator.uniform(-1, 1, count) for name, value in fitted.items()}


def one_by_one(fitted):
    sample = draws(fitted, LOOP)
    return [{name: float(values[number]) for name, values in sample.items()} for number in range(LOOP)]


def inputs():
    """The spec's scalar parameters, and those among them that are fitted."""
    from ruamel.yaml import YAML

    entries = YAML(typ="safe").load(SPEC)["parameters"]
    values = {name: entry.get("value") for name, entry in entries.items()}
    values = {name: float(value) for name, value in values.items() if isinstance(value, int | float)}
    values["share_other"] = 1 - values["share_majuro"] - values["share_ebeye"]
    fitted = [name for name in values if "prior" in entries[name] and not name.startswith("sd_")]
    return values, {name: values[name] for name in fitted}


def time_tbcompile(fitted, count):
    import tbcompile

    model = tbcompile.load(SPEC)

    def run(rtol=1e-6, **options):
        return model.run(outputs=OUTPUTS, rtol=rtol, threads=1, **options)

    def checked(result):
        recent = result.sel(time=slice(2000, None))
        return np.array([recent[name].transpose("location", "time") for name in OUTPUTS[:3]])

    truth, sample = checked(run(parameters=fitted, rtol=1e-11)), draws(fitted, count)
    sets = one_by_one(fitted)
    single = harness.timed(lambda: [run(parameters=own) for own in sets], repeats=20)
    batch = harness.timed(lambda: run(draws=sample))
    return {
        "single": single.cpu_seconds / LOOP,
        "batch": batch.cpu_seconds / count,
        "error": error(checked(run(parameters=fitted)), truth),
        "truth": truth,
    }


def time_summer(values, fitted, truth, target, tolerances, sizes):
    import jax

    jax.devices()  # reads XLA_FLAGS, which importing summerepi2 replaces
    import marshall_peer

    model, chosen = marshall_peer.build(values, fitted), None
    for rtol in tolerances:
        solver = {"rtol": rtol, "atol": rtol}
        run = model.get_runner(fitted, list(fitted), include_full_outputs=False, solver_args=solver).function
        outputs = run(fitted)["derived_outputs"]
        measured = error([[outputs[f"{n}_{place}"][200:] for place in LOCATIONS] for n in CHECKED], truth)
        if chosen and measured < target:
            break
        chosen = run, {"rtol": rtol, "error": measured}
    run, figures = chosen

    def seconds(function, sets):
        jax.block_until_ready(function(sets[0]))
        return harness.timed(lambda: [jax.block_until_ready(function(own)) for own in sets]).cpu_seconds

    single, mapped = seconds(run, one_by_one(fitted)) / LOOP, jax.jit(jax.vmap(run))
    batches = [seconds(mapped, [draws(fitted, size)]) / size for size in sizes]
    return {**figures, "single": single, "batch": min([single, *batches])}


def summer_on(jax, **arguments):
    release, flags = JAX[jax]
    python = harness.peer_python(
        "summer", "summerepi2==1.3.6", f"jax=={release}", f"jaxlib=={release}", "numpy<2"
    )
    environment = {"XLA_FLAGS": f"{flags} {ITS_OWN_FLAGS}".strip()}
    peer = harness.isolated(time_summer, python=python, environment=environment, **arguments).value
    if peer["error"] > 1e-3:
        raise SystemExit("The two programs do not solve the same model.")
    return peer


def least(turns):
    return turns[0] | {kind: min(turn[kind] for turn in turns) for kind in ("single", "batch")}


def describe(run):
    return f"{run['single'] * 1e3:7.2f} ms, {run['batch'] * 1e3:.2f} ms in a batch, error {run['error']:.0e}"


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--survey", action="store_true", help="time summerepi2 on every listed jax")
    arguments = parser.parse_args()
    quick = arguments.quick
    report = harness.Report("The Marshall Islands model: CPU time for one run, on one core", quick)
    values, fitted = inputs()
    tolerances = [1e-6] if quick else [1e-6, 3e-7, 1e-7, 3e-8, 1e-8]
    our_turns, their_turns = [], []
    for jax in FASTEST[:1] if quick else JAX if arguments.survey else FASTEST:
        ours = harness.isolated(time_tbcompile, fitted=fitted, count=128 if quick else 1024).value
        shared = {"values": values, "fitted": fitted, "truth": ours["truth"], "target": ours["error"]}
        peer = summer_on(jax, tolerances=tolerances, sizes=[16, 64] if arguments.survey else [16], **shared)
        report.figure(f"summerepi2, rtol {peer['rtol']:.0e}, jax {jax}", describe(peer))
        tolerances = [peer["rtol"]]
        our_turns.append(ours)
        their_turns.append(peer)
    ours, peer = least(our_turns), least(their_turns)
    report.figure("tbcompile, rtol 1e-06", describe(ours))
    report.at_least("one run, over summerepi2's fastest", peer["single"] / ours["single"], 15)
    report.at_least("a run in a batch, over summerepi2's fastest", peer["batch"] / ours["batch"], 50)
    report.finish()


if __name__ == "__main__":
    main()
