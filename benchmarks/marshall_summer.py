"""The Marshall Islands baseline (150 compartments, 1800 to 2050) through `model.run`, against summerepi2.

Both take the 17 fitted parameters as arguments and return yearly population, prevalence, LTBI and
notifications by location. tbcompile runs at rtol 1e-6, and summerepi2 at the tightest tolerance that is
no more accurate. Compiling is left out for both. summerepi2's speed depends much on the release of jax, so it
is timed both as it installs and with the oldest jax that it accepts.
"""

import harness
import numpy as np

SPEC = harness.ROOT / "specs" / "marshall_islands.yaml"
LOCATIONS = ["majuro", "ebeye", "other"]
CHECKED = ["population", "prevalence", "ltbi_percent"]
OUTPUTS = [f"{name}_by_location" for name in [*CHECKED, "notifications"]]
PEERS = {
    "as installed": ["summerepi2==1.3.6"],
    "on jax 0.4.28": ["summerepi2==1.3.6", "jax==0.4.28", "jaxlib==0.4.28", "numpy<2"],
}


def error(values, truth):
    """The largest relative error by output, location and year from 2000."""
    return float(np.abs(np.asarray(values) / truth - 1).max())


def draws(fitted, count):
    """Sets within 5% of the fit (the year within 5% of its prior's width), as a sampler would visit."""
    generator = np.random.default_rng(1)
    spreads = {name: 1.0 if value > 1800 else 0.05 * value for name, value in fitted.items()}
    return {name: value + spreads[name] * generator.uniform(-1, 1, count) for name, value in fitted.items()}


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
    single = harness.timed(lambda: run(parameters=fitted), repeats=100)
    batch = harness.timed(lambda: run(draws=sample))
    return {
        "single": single.cpu_seconds,
        "batch": batch.cpu_seconds / count,
        "error": error(checked(single.value), truth),
        "truth": truth,
    }


def time_summer(values, fitted, truth, target, tolerances, sizes):
    import jax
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

    def seconds(function, parameters):
        jax.block_until_ready(function(parameters))
        return harness.timed(lambda: jax.block_until_ready(function(parameters))).cpu_seconds

    single, mapped = seconds(run, fitted), jax.jit(jax.vmap(run))
    batches = [seconds(mapped, draws(fitted, size)) / size for size in sizes]
    return {**figures, "single": single, "batch": min(single, *batches)}


def describe(run):
    return f"{run['single'] * 1e3:7.2f} ms, {run['batch'] * 1e3:.2f} ms in a batch, error {run['error']:.0e}"


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("The Marshall Islands model: CPU time for one run, on one core", quick)
    values, fitted = inputs()
    ours = harness.isolated(time_tbcompile, fitted=fitted, count=128 if quick else 1024).value
    report.figure("tbcompile, rtol 1e-06", describe(ours))
    peers = {}
    for label, requirements in PEERS.items():
        peers[label] = peer = harness.isolated(
            time_summer,
            python=harness.peer_python("summer", *requirements),
            values=values,
            fitted=fitted,
            truth=ours["truth"],
            target=ours["error"],
            tolerances=[1e-6] if quick else [1e-5, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8],
            sizes=[16] if quick else [16, 64],
        ).value
        report.figure(f"summerepi2 {label}, rtol {peer['rtol']:.0e}", describe(peer))
        if peer["error"] > 1e-3:
            raise SystemExit("The two programs do not solve the same model.")
    installed, oldest = peers.values()
    report.at_least("one run, over its run as installed", installed["single"] / ours["single"], 100)
    report.at_least("a run in a batch, over its run as installed", installed["single"] / ours["batch"], 250)
    report.figure(
        "a run in a batch, over the same under jax.vmap", f"{installed['batch'] / ours['batch']:.0f}x"
    )
    for kind, label in (("single", "one run"), ("batch", "a run in a batch")):
        report.figure(f"{label}, over the same on jax 0.4.28", f"{oldest[kind] / ours[kind]:.1f}x")
    report.finish()


if __name__ == "__main__":
    main()
