"""The Marshall Islands model with 3, 30 and 300 locations: 150, 1,500 and 15,000 states.

Its flows are in proportion to its states. Each size is loaded and compiled in a fresh process, from a cache
with only the model-free runtime. Memory is the peak of a process that loads and runs it, libraries included.
"""

import resource
import tempfile
import warnings
from pathlib import Path

import harness
import numpy as np

SPECS = harness.ROOT / "specs"
STATES_IN_A_LOCATION = 50


def spec(locations, folder):
    """Locations differ in size and in detection, and each has Majuro's case finding and LTBI screening."""
    from ruamel.yaml import YAML

    entries = YAML(typ="safe").load(SPECS / "marshall_islands.yaml")
    for entry in [*entries["parameters"].values(), *entries["series"].values()]:
        if "file" in entry:
            entry["file"] = str(SPECS / entry["file"])
    names = entries["strata"]["location"] = [f"island_{number}" for number in range(locations)]
    sizes, detection = np.linspace(1, 3, locations), np.linspace(1, 2, locations)
    rows = (",".join(map(str, row)) for row in zip(names, sizes / sizes.sum(), detection, strict=True))
    table = Path(folder) / "locations.csv"
    table.write_text("\n".join(["location,location_share,detection_rr", *rows]))
    for name in ("location_share", "detection_rr"):
        del entries["let"][name]
        entries["parameters"][name] = {"file": str(table)}
    entries["parameters"] |= {"acf_includes_children": 1, "sd_notifications": 1}  # maps by real location
    entries["let"]["location_mixing"] = "0.95 * same(location) + 0.05 * other(location_share)"
    for name in ("local_acf", "local_ltbi_screening"):
        entries["series"][name]["points"] = dict.fromkeys(names, entries["series"][name]["points"]["majuro"])
    return entries | {"scenarios": {}, "calibration": None}


def load(locations):
    import tbcompile

    # The warnings are of the three real locations' parameters, which are now unused.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return tbcompile.load(spec(locations, folder))


def cpu_seconds():
    """With those of the C compiler, which is another process."""
    usages = map(resource.getrusage, [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def time_compile(locations):
    import tbcompile.model  # noqa: F401 - importing is not compiling

    started = cpu_seconds()
    load(locations).compile()
    return cpu_seconds() - started


def time_step(locations, repeats):
    from tbcompile.engines.runner import Runner
    from tbcompile.engines.settings import Settings

    model, options = load(locations), {"outputs": ["prevalence", "incidence"], "rtol": 1e-6, "threads": 1}
    model.run(**options)
    runner = Runner(model._program, Settings(**options))
    seconds = harness.timed(runner.solve, repeats).cpu_seconds
    with runner.engine._solvers[1].borrowed() as solver:
        return seconds / (solver.attempts / repeats)


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("The cost of more states, on one core", quick)
    figures = {}
    with tempfile.TemporaryDirectory() as cache:
        environment = {"TBCOMPILE_CACHE": cache}
        harness.isolated(time_compile, environment=environment, locations=2)  # builds the runtime
        for locations in [3, 300] if quick else [3, 30, 300]:
            compiling = harness.isolated(time_compile, environment=environment, locations=locations).value
            repeats = 2 if quick else 3000 // locations
            step, peak = harness.isolated(
                time_step, environment=environment, locations=locations, repeats=repeats
            )
            figures[locations] = np.array([compiling, step, peak])
            text = f"compiles in {compiling:.1f} s, {step * 1e6:.1f} us a step, {peak:.0f} MB"
            report.figure(f"{locations * STATES_IN_A_LOCATION:,} states", text)
    compiling, step, memory = figures[300] / figures[3]
    report.at_most("100 times the flows: time to compile", compiling, 2)
    report.at_most("100 times the flows: time for a step", step, 100)
    report.at_most("100 times the flows: memory", memory, 100)
    report.finish()


if __name__ == "__main__":
    main()
