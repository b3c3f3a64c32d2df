"""What a fast rate costs in a care cascade, and the same runs by CVODES through CasADi.

The wait for a result goes from 4 a year to 365 and 36,500. A batch's error is the greatest relative error of
any state or output at any year, in its first and last draws, beside CVODES at rtol 1e-12.

CVODES runs compiled C, and is timed with each of several linear solvers, of which the fastest counts. Its
tolerance is the tightest of a ladder that still leaves its error at or above ours, which favours it.
"""

import os
import tempfile
from functools import partial

import care_cascade as cascade
import harness
import numpy as np

RATES = 4, 365, 36_500
RTOL = 1e-6
DRAWS = {70: 512, 6400: 16}
LADDER = 10 ** np.arange(-5, -11.1, -0.5)
# Whether the Jacobian follows the sums over strata, which make it dense; the iteration; the factorisation.
LINEAR_SOLVERS = {
    70: [(True, "direct", "csparse"), (True, "direct", "lapacklu"), (False, "direct", "csparse")],
    6400: [(False, "direct", "csparse"), (False, "direct", "qr"), (False, "gmres", "csparse")],
}


def error_of(rows, exact):
    return float(np.abs(np.array(rows)[:, 1:] / np.array(exact)[:, 1:] - 1).max())


def ours(states, draws, repeats):
    """CPU seconds by kind of work and rate, with the rates taking turns; and the rows that are judged."""
    import tbcompile

    model, seconds, rows = tbcompile.load(cascade.spec(states)), {}, {}
    betas = {"beta": np.linspace(*cascade.BETA, draws)}
    kinds = {"one run": {"rtol": RTOL}, "batch": {"rtol": RTOL, "draws": betas}}
    kinds |= {"one run at rtol 1e-8": {}, "batch at rtol 1e-8": {"draws": betas}}
    for kind, options in kinds.items():
        runs = [partial(model.run, parameters={"result": rate}, threads=1, **options) for rate in RATES]
        turns = [
            [harness.timed(partial(run, outputs=cascade.OUTPUTS), 1) for run in runs] for _ in range(repeats)
        ]
        seconds[kind] = [min(timing.cpu_seconds for timing in own) for own in zip(*turns, strict=True)]
        if "draws" in options:
            results = [run(draws={"beta": cascade.BETA}) for run in runs]
            names, shape = [*cascade.COMPARTMENTS, "treated"], (2, cascade.YEARS + 1, -1)
            rows[kind] = [np.dstack([own[name].values.reshape(shape) for name in names]) for own in results]
    return seconds, rows


def with_breakpoints(repeats):
    """CPU seconds of one run by rate, where something changes every year."""
    import tbcompile

    series, ageing = cascade.spec(70), cascade.spec(70)
    efforts = np.linspace(1, 2, cascade.YEARS + 1) + np.random.default_rng(1).uniform(
        -0.1, 0.1, cascade.YEARS + 1
    )
    series["series"] = {"effort": {"points": dict(enumerate(efforts.tolist(), 2000))}}
    series["flows"]["testing"]["rate"] = "2 * effort"
    ageing["strata"]["age"]["ageing"] = "yearly"
    seconds = {}
    for kind, spec in (("a yearly series", series), ("yearly ageing", ageing)):
        run = partial(tbcompile.load(spec).run, outputs=cascade.OUTPUTS, rtol=RTOL, threads=1)
        runs = [partial(run, parameters={"result": rate}) for rate in RATES]
        turns = [[harness.timed(run, 1).cpu_seconds for run in runs] for _ in range(repeats)]
        seconds[f"one run with {kind}"] = np.min(turns, axis=0)
    return seconds


def equations(states, is_exact):
    """For CasADi: the same model, with the treated as a last state."""
    import casadi as ca

    (ages, regions), names = cascade.SIZES[states], cascade.COMPARTMENTS
    x, p = ca.MX.sym("x", states + 1), ca.MX.sym("p", 2)
    cells = ca.vertsplit(x[:states], ages * regions)
    people = {name: ca.reshape(own, regions, ages) for name, own in zip(names, cells, strict=True)}
    everyone = ca.sum1(sum(people.values()))
    infectious = ca.sum1(sum(weight * people[name] for name, weight in cascade.INFECTIOUS.items()))
    sums = ca.horzcat(p[0] * (infectious / everyone) @ cascade.mixing(states).T, ca.sum2(everyone))
    if not is_exact:
        inner = ca.MX.sym("sums", sums.sparsity())
        sums = ca.Function("held", [inner], [inner], {"is_diff_in": [False], "never_inline": True})(sums)
    ageing = np.append(1 / np.diff(cascade.edges(states)), 0)
    onward = ca.sparsify(ca.DM(np.diag(ageing[:-1], 1) - np.diag(ageing + cascade.MU)))
    change = {name: own @ onward for name, own in people.items()}
    change["S"][:, 0] += cascade.BIRTHS * sums[ages] / regions
    force = ca.repmat(sums[:ages], regions, 1)
    flows = cascade.FLOWS | {"care_seeking": ("I", "Seeking", np.tile(cascade.access(states), (ages, 1)).T)}
    flows |= {"treatment": ("Waiting", "T", p[1]), "infection": ("S", "E", force)}
    flows |= {name: (name, "E", cascade.IMMUNE * force) for name in "LR"}
    for source, target, rate in flows.values():
        moving = people[source] * rate
        change[source] -= moving
        if target:
            change[target] += moving
    treated = p[1] * ca.sum1(ca.vec(people["Waiting"]))
    return {"x": x, "p": p, "ode": ca.vertcat(*map(ca.vec, change.values()), treated)}


def cvodes(states, solver, rtol, is_compiled=True):
    """A function from beta and the rate to rows by year."""
    import casadi as ca

    is_exact, scheme, factorisation = solver
    regions = cascade.SIZES[states][1]
    start = np.append(
        np.repeat([cascade.INITIAL.get(name, 0) / regions for name in cascade.COMPARTMENTS], states // 10), 0
    )
    options = {"reltol": rtol, "abstol": rtol * 1e-9 * start.sum(), "max_num_steps": 10**6}
    options |= {"newton_scheme": scheme, "linear_solver": factorisation, "expand": is_exact}
    if is_compiled:
        options["jit_cleanup"] = False
        options |= {
            "jit": True,
            "compiler": "shell",
            "jit_options": {"flags": ["-O2", "-march=native"], "cleanup": False},
        }
    years = np.arange(cascade.YEARS + 1.0).tolist()
    solve = ca.integrator("solve", "cvodes", equations(states, is_exact), 0, years, options)
    return lambda beta, rate: solve(x0=start, p=[beta, rate])["xf"]


def rows_of(solve, rate):
    return [solve(beta, rate).full().T for beta in cascade.BETA]


def peer(states, rows):
    """Our errors; and for each fast rate, CVODES's CPU seconds a run, its linear solver and its error."""
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # CasADi writes its C here
        solvers = LINEAR_SOLVERS[states]
        exact = [rows_of(cvodes(states, solvers[0], 1e-12, False), rate) for rate in RATES]
        errors = {kind: list(map(error_of, own, exact)) for kind, own in rows.items()}
        fastest = []
        for rate, truth, allowed in list(zip(RATES, exact, errors["batch"], strict=True))[1:]:
            rtol = LADDER[0]
            for tighter in LADDER[1:]:
                if error_of(rows_of(cvodes(states, solvers[0], tighter, False), rate), truth) < allowed:
                    break
                rtol = tighter
            timings = []
            for solver in solvers:
                solve = cvodes(states, solver, rtol)
                seconds = harness.timed(
                    partial(solve, np.mean(cascade.BETA), rate), 3 if states > 100 else 20
                )
                timings.append((seconds.cpu_seconds, solver, error_of(rows_of(solve, rate), truth)))
            fastest.append(min(timings))
        return errors, fastest


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--states", nargs="+", type=int, choices=DRAWS)
    arguments = parser.parse_args()
    report = harness.Report("A fast rate in a care cascade, on one core", arguments.quick)
    python = harness.peer_python("casadi", "casadi", "numpy")
    for states in arguments.states or ([70] if arguments.quick else DRAWS):
        draws, repeats = (16, 2) if arguments.quick else (DRAWS[states], 4 if states > 100 else 10)
        seconds, rows = harness.isolated(ours, states=states, draws=draws, repeats=repeats).value
        if states == 70:
            seconds |= harness.isolated(with_breakpoints, repeats=3 * repeats).value
        errors, fastest = harness.isolated(peer, python=python, states=states, rows=rows).value
        for kind, (slow, *fast) in seconds.items():
            for rate, own in zip(RATES[1:], fast, strict=True):
                report.at_most(
                    f"{states:,} states, {kind}: {rate:,} over 4 ({slow * 1e3:.3g} ms)", own / slow, 3
                )
        for (kind, own), rtol in zip(errors.items(), (RTOL, 1e-8), strict=True):
            report.at_most(f"{states:,} states, {kind}: error over rtol", max(own[1:]) / rtol, 1)
        stiff = zip(RATES[1:], seconds["batch"][1:], errors["batch"][1:], fastest, strict=True)
        for rate, own, our_error, (theirs, solver, error) in stiff:
            figures = (
                f"{theirs * 1e3:.3g} ms, error {error:.1e} (ours {own / draws * 1e3:.3g} ms, {our_error:.1e})"
            )
            report.figure(f"CVODES at {rate:,}, by {solver}", figures)
            report.at_least(
                f"{states:,} states, at {rate:,}: CVODES over a run in a batch", theirs * draws / own, 3
            )
    report.finish()


if __name__ == "__main__":
    main()
