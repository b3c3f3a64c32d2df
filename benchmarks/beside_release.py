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


def starter_loop(load, size, is_changed):
    """A user's own loop of 100 runs."""
    model = load("starter")
    sets = [{"beta": 10 + number / 100} if is_changed else None for number in range(100)]

    def work():
        for parameters in sets:
            model.run(parameters=parameters)

    return work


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


def frailty(load, size, sigma):
    spec = {
        "time": {"end": 20},
        "compartments": ["L", "I"],
        "agents": {"traits": {"frailty": f"lognormal(mu=-{sigma}^2 / 2, sigma={sigma})"}},
        "flows": {"onset": {"from": "L", "to": "I", "rate": "0.005 * frailty"}},
        "initial": {"L": 200_000 * size},
    }
    model = load(spec)
    return lambda: model.run(seed=1, threads=1)


def tiny_replicates(load, size):
    """A hundred people in households, for five years in weekly steps."""
    import starsim_agents

    spec = starsim_agents.spec(100, 5)
    spec["agents"]["groups"]["household"]["size"] = "1 + poisson(3)"
    model = load(spec)
    return lambda: model.run(seed=1, threads=1, replicates=int(500 * size), times=[5], outputs=["cases"])


def paired_variance(size):
    """Of the cases that Arkansas's programme averts, over what it would be if the runs were independent."""
    import tbcompile

    options = {"parameters": {"scale": size}, "seed": 1, "replicates": max(10, int(200 * size)), "threads": 1}
    model = tbcompile.load("arkansas")
    runs = (model.run(name, times=[2015], outputs=["cases"], **options) for name in ("baseline", "programme"))
    without, under = (run["cases"].values.ravel() for run in runs)
    return (without - under).var() / (without.var() + under.var())


HILL = {"name": "hill_us", "scaled": ["population_2000", "cases_2000"], "engine": "agents", "step": 0.01}
COMPARED = {"method": "compare", "effect": "incidence", "scenarios": AFTER_2020}
ARKANSAS = {"name": "arkansas", "scaled": ["scale"], "scenario": "programme", "outputs": ["incidence"]}
WORK = {  # the function, its arguments, how often to repeat it, and the greatest share of the release's time
    "hill_draws": (hill_draws, {}, 2, NO_SLOWER),
    "starter_repeated": (starter_loop, {"is_changed": False}, 10, 0.2),
    "starter_changed": (starter_loop, {"is_changed": True}, 10, 0.2),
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
    "arkansas": (random_run, ARKANSAS, 3, 1 / 1.5),
    "arkansas_batch": (random_run, ARKANSAS | {"replicates": 10}, 1, 1 / 1.5),
    "even_frailty": (frailty, {"sigma": 0.1}, 5, NO_SLOWER),
    "skewed_frailty": (frailty, {"sigma": 2}, 2, NO_SLOWER),
    "tiny_replicates": (tiny_replicates, {}, 2, NO_SLOWER),
}
IN_NO_MORE_MEMORY = ("hill_agents", "households", "arkansas")


def cpu_seconds(name, size):
    import tbcompile

    function, arguments, repeats, _ = WORK[name]
    work = function(tbcompile.load, size, **arguments)
    work()
    return harness.timed(work, repeats).cpu_seconds


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*WORK, "paired"], default=[*WORK, "paired"])
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    report = harness.Report(f"Beside release {RELEASE}, on one core", arguments.quick)
    size, rounds = (0.05, 1) if arguments.quick else (1, arguments.rounds)
    contenders = [{}, harness.release_environment(RELEASE)]
    seconds = {}
    for name in (name for name in arguments.only if name in WORK):
        turns = [
            [harness.isolated(cpu_seconds, environment=own, name=name, size=size) for own in contenders]
            for _ in range(rounds)
        ]
        (ours, memory), (theirs, their_memory) = (
            map(min, zip(*own, strict=True)) for own in zip(*turns, strict=True)
        )
        figures = f"{ours:.3g} s, {memory:.0f} MB ({theirs:.3g} s, {their_memory:.0f} MB)"
        report.at_most(f"{name}: {figures}", ours / theirs, WORK[name][3])
        seconds[name] = ours
        if name in IN_NO_MORE_MEMORY:
            report.at_most("  memory", memory / their_memory, 1.02)
    if seconds.keys() >= {"even_frailty", "skewed_frailty"}:
        report.at_most("skewed frailty over even", seconds["skewed_frailty"] / seconds["even_frailty"], 3)
    if "tiny_replicates" in seconds:
        report.at_most("a tiny replicate", 1000 * seconds["tiny_replicates"] / int(500 * size), 0.4, " ms")
    if "paired" in arguments.only:
        report.at_most("Arkansas's paired variance", harness.isolated(paired_variance, size=size).value, 0.31)
    report.finish()


if __name__ == "__main__":
    main()
