"""Each kind of work that the other benchmarks time, as a share of the time that the first release takes.

The two take turns in fresh processes, and each keeps its least CPU time, so that a machine's drift treats
both alike. A tenth over the release is within that drift.
"""

import random

import harness

RELEASE = "fdb1800"
NO_SLOWER = 1.1
AFTER_2020 = ["contact_treatment", "diabetes_down", "diabetes_up"]


def hill_draws(load, size):
    import hill_peers

    model, draws = load("hill_us"), hill_peers.draws(int(100_000 * size))
    options = {"outputs": hill_peers.OUTPUTS, "times": [hill_peers.END], "rtol": 1e-6, "threads": 1}
    return lambda: model.run(draws=dict(zip(hill_peers.RANGES, draws.T, strict=True)), **options)


def marshall(load, size, method="run", **options):
    call = getattr(load("marshall_islands"), method)
    if "draws" in options:
        options |= {"draws": max(8, int(options["draws"] * size)), "seed": 1}
    return lambda: call(threads=1, **options)


def many_states(load, size):
    import scaling_states

    model = scaling_states.load(max(3, int(300 * size)))
    return lambda: model.run(outputs=["prevalence", "incidence"], rtol=1e-6, threads=1)


def new_spec(load, size):
    return lambda: load({"extends": "hill_us", "outputs": {"new": f"sum(I) * {random.random()}"}}).run()


def random_run(load, size, name, scaled=(), **options):
    model, parameters = load(name), {key: f"{size} * {key}" for key in scaled}
    return lambda: model.run(parameters=parameters, seed=1, threads=1, **options)


def households(load, size):
    import starsim_agents

    model = load(starsim_agents.spec(100_000 * size, 20))
    return lambda: model.run(seed=1, threads=1, times=[20], outputs=["cases"])


HILL = {"name": "hill_us", "scaled": ["population_2000", "cases_2000"], "engine": "agents", "step": 0.01}
COMPARED = {"method": "compare", "effect": "incidence", "scenarios": AFTER_2020}
ARKANSAS = {"name": "arkansas", "scaled": ["scale"], "scenario": "programme", "outputs": ["incidence"]}
WORK = {  # the function, its arguments, how often to repeat it, and the greatest share of the release's time
    "hill_draws": (hill_draws, {}, 2, NO_SLOWER),
    "marshall_run": (marshall, {"rtol": 1e-6}, 30, NO_SLOWER),
    "marshall_batch": (marshall, {"rtol": 1e-6, "draws": 200}, 2, NO_SLOWER),
    "marshall_compare": (marshall, COMPARED, 20, 0.5),
    "marshall_compare_draws": (marshall, COMPARED | {"draws": 64}, 1, 0.5),
    "many_states": (many_states, {}, 2, NO_SLOWER),
    "new_spec": (new_spec, {}, 3, NO_SLOWER),
    "stochastic": (random_run, {"name": "hill_us", "engine": "stochastic", "replicates": 10}, 3, NO_SLOWER),
    "exact": (random_run, {"name": "starter", "engine": "stochastic", "step": 0}, 5, NO_SLOWER),
    "hill_agents": (random_run, HILL, 1, NO_SLOWER),
    "households": (households, {}, 5, NO_SLOWER),
    "arkansas": (random_run, ARKANSAS, 3, NO_SLOWER),
}


def cpu_seconds(name, size):
    import tbcompile

    function, arguments, repeats, _ = WORK[name]
    work = function(tbcompile.load, size, **arguments)
    work()
    return harness.timed(work, repeats).cpu_seconds


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--only", nargs="+", choices=WORK, default=WORK)
    arguments = parser.parse_args()
    report = harness.Report(f"Beside release {RELEASE}, on one core", arguments.quick)
    size, rounds = (0.05, 1) if arguments.quick else (1, 3)
    contenders = [{}, harness.release_environment(RELEASE)]
    for name in arguments.only:
        turns = [
            [harness.isolated(cpu_seconds, environment=own, name=name, size=size) for own in contenders]
            for _ in range(rounds)
        ]
        (ours, memory), (theirs, their_memory) = (
            map(min, zip(*own, strict=True)) for own in zip(*turns, strict=True)
        )
        figures = f"{ours:.3g} s, {memory:.0f} MB ({theirs:.3g} s, {their_memory:.0f} MB)"
        report.at_most(f"{name}: {figures}", ours / theirs, WORK[name][3])
    report.finish()


if __name__ == "__main__":
    main()
