"""The Hill model with a record for each of about 10 million infected people, from 2000 to 2100, on one core.

The yardstick is the least that a simulator which visits everyone could do: draw 10 million uniform numbers at
each of the 10,000 steps. It is timed on fewer steps. Every run reports all its outputs every year.
"""

import harness

STEP, YEARS, INFECTED = 0.01, 100, 10_000_000


def time_run(spec, scale, step, repeats):
    import tbcompile

    model = tbcompile.load(harness.ROOT / "specs" / f"{spec}.yaml")
    model.run(engine="agents", parameters=scaled(1e-4), times=[2001])
    options = {"engine": "agents", "parameters": scaled(scale), "step": step, "seed": 1, "threads": 1}
    return harness.timed(lambda: model.run(**options), repeats)[:2]


def scaled(scale):
    return {name: f"{scale} * {name}" for name in ("population_2000", "cases_2000")}


def time_uniforms(people):
    import numpy as np

    generator, numbers = np.random.default_rng(1), np.zeros(people)
    timing = harness.timed(lambda: generator.random(out=numbers), repeats=20)
    return timing.seconds * YEARS / STEP, timing.cpu_seconds * YEARS / STEP


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("The Hill model as agents", quick)
    size = 0.1 if quick else 1

    def measure(label, function, **arguments):
        (seconds, cpu_seconds), peak = harness.isolated(function, **arguments)
        report.figure(label, f"{seconds:8.2f} s ({cpu_seconds:.2f} s of CPU), {peak:,.0f} MB")
        return cpu_seconds if quick else seconds, peak

    def run(label, spec="hill_us", scale=size, step=STEP):
        return measure(label, time_run, spec=spec, scale=scale, step=step, repeats=1 if quick else 2)

    uniforms, _ = measure("NumPy's uniforms", time_uniforms, people=int(size * INFECTED))
    whole, peak = run("hill_us")
    variant, _ = run("hill_us_time_since", spec="hill_us_time_since")
    fewer, _ = run("hill_us, a tenth of the people", scale=size / 10)
    finer, _ = run("hill_us, a tenth of the step", step=STEP / 10)
    report.at_least("speed over drawing the uniforms", uniforms / whole, 25)
    report.at_most("peak memory", peak, 1000, " MB")
    report.at_most("time with time since infection", variant / whole, 3)
    report.at_most("time with ten times the people", whole / fewer, 15)
    report.at_most("time with a tenth of the step", finer / whole, 2)
    report.finish()


if __name__ == "__main__":
    main()
