"""What a gradient costs, and the effective samples a CPU second beside the first release's Metropolis.

An effective sample size is the least bulk one of any parameter. Times leave out compiling, and count all
else: the burn-in, the look for other modes, and the runs for the fit's tables.
"""

import sys
import warnings

import harness
import numpy as np

sys.path.append(str(harness.ROOT / "tests"))

RELEASE = "fdb1800"
PARTS = ("gradients", "stiff", "linear", "hundreds", "marshall")
STANDARD_ERRORS = 4.5  # by which the worst of up to 200 means or spreads may miss


def spec_of(name):
    from support.known_posteriors import linear

    return linear(name)[0] if isinstance(name, int) else name


def with_a_walk():
    """The Marshall Islands, with a detection rate that also wanders yearly, which makes 200 parameters."""
    walk = {"points": {1838: 1, 2019: 1}, "prior": "random_walk(sd=0.02, every=1)"}
    rate = "wander * screening * detection_rr * sensitivity + acf_sensitivity * acf"
    flows = {"detection": {"from": "I", "to": "T", "rate": rate}}
    return {"extends": "marshall_islands", "series": {"wander": walk}, "flows": flows}


def gradient_cost(has_walk):
    """The number of parameters; a gradient with its score, over a solve alone; and its worst error."""
    from support.differences import central_differences, relative_errors

    import tbcompile
    from tbcompile.binding.inputs import Inputs
    from tbcompile.calibration.declared_priors import free_priors
    from tbcompile.calibration.scoring import ModelScorer, target_times
    from tbcompile.calibration.targets import read_targets
    from tbcompile.engines.settings import Settings
    from tbcompile.jobs import Ensemble, Job

    program = tbcompile.load(with_a_walk() if has_walk else "marshall_islands")._program
    priors, targets = free_priors(program, ["baseline"], {}), read_targets(Inputs(program))
    wanted = {"times": target_times(targets), "outputs": [own.output for own in targets], "threads": 1}
    usual, tight = (
        ModelScorer(Ensemble(program, Settings(rtol=rtol, **wanted), priors.names, Job()))
        for rtol in (1e-6, 1e-11)
    )
    values = priors.from_unit(np.random.default_rng(1).uniform(0.1, 0.9, (8, len(priors))))
    works = (lambda: usual.with_gradients(values)), (lambda: usual(values, 0))
    gradient, solve = np.min([[harness.timed(work).cpu_seconds for work in works] for _ in range(4)], axis=0)
    spreads, checked = values.std(axis=0), np.unique(np.linspace(0, len(priors) - 1, 19).astype(int))

    def score(some):
        points = np.tile(values[0], (len(some), 1))
        points[:, checked] = some
        return tight(points, 0)

    differences = central_differences(score, values[0, checked], 1e-2 * spreads[checked])
    errors = relative_errors(tight.with_gradients(values[:1])[1][0, checked], differences, spreads[checked])
    return len(priors), gradient / solve, errors.max()


def cascade_cost(states, rate, burn_in):
    """Of the care cascade with one fast rate: a gradient over a solve, and its worst error."""
    import care_cascade as cascade
    from support.differences import every_output, runner_of, worst_error

    import tbcompile

    model, given = tbcompile.load(cascade.spec(states, burn_in=burn_in)), {"beta": 10, "result": rate}
    values = np.array([*given.values()]) * np.linspace(0.9, 1.1, 8)[:, None]
    path, _ = every_output(runner_of(model, given, 1e-6, outputs=cascade.OUTPUTS), values[0])
    works = (lambda: path.differentiate(values)), (lambda: path(values))
    gradient, solve = (harness.timed(work).cpu_seconds for work in works)
    return gradient / solve, worst_error(model, given, 1e-2, rtol=1e-10, outputs=cascade.OUTPUTS)[0]


def fitted(name, method, **settings):
    import tbcompile

    warnings.simplefilter("ignore")
    model = tbcompile.load(spec_of(name))
    model.calibrate(method, seed=2, threads=1, max_seconds=1e-3, keep=8)
    timing = harness.timed(lambda: model.calibrate(method, seed=1, threads=1, **settings), 1)
    summary = timing.value.summary()
    columns = {key: summary[key].tolist() for key in ("mean", "sd", "ess_bulk", "ess_tail")}
    return columns | {"seconds": timing.cpu_seconds, "converged": timing.value.converged}


def run(report, name, method, in_release=False, **settings):
    environment = harness.release_environment(RELEASE) if in_release else None
    fit = harness.isolated(fitted, environment=environment, name=name, method=method, **settings).value
    fit = {key: np.array(value) for key, value in fit.items()}
    size, ending = fit["ess_bulk"].min(), "" if fit["converged"] else ", not converged"
    label = f"{name}: {method}{' of the release' * in_release}"
    report.figure(label, f"{size:,.0f} effective samples in {fit['seconds']:.1f} s{ending}")
    return fit | {"speed": size / fit["seconds"]}


def exactly(report, size, fit):
    from support.known_posteriors import linear

    _, mean, covariance = linear(size)
    sd = np.sqrt(np.diag(covariance))
    means = np.abs(fit["mean"] - mean) / sd * np.sqrt(fit["ess_bulk"])
    spreads = np.abs(fit["sd"] / sd - 1) * np.sqrt(2 * np.minimum(fit["ess_tail"], fit["ess_bulk"]))
    report.at_least("  converged", float(fit["converged"]), 1, "")
    report.at_most("  the worst mean, in standard errors", means.max(), STANDARD_ERRORS, "")
    report.at_most("  the worst spread, in standard errors", spreads.max(), STANDARD_ERRORS, "")


def gradients(report, limit):
    for has_walk in (False, True):
        count, cost, error = harness.isolated(gradient_cost, has_walk=has_walk).value
        report.at_most(f"Marshall Islands, {count} parameters: a gradient", cost, 6, " solves")
        report.at_most("  from central differences, in millionths", 1e6 * error, 10, "")


def stiff(report, limit):
    for states in (70,) if report.quick else (70, 6400):
        for rate, burn_in in ((4, None), (365, None), (36_500, None), (4, "equilibrium")):
            cost, error = harness.isolated(cascade_cost, states=states, rate=rate, burn_in=burn_in).value
            label = f"{states} states, a rate of {rate}{', from equilibrium' * bool(burn_in)}"
            report.figure(label, f"{cost:.1f} solves")
            report.at_most("  from central differences, in millionths", 1e6 * error, 10, "")


def linear(report, limit):
    size = 10 if report.quick else 50
    ours, theirs = (
        run(report, size, "nuts"),
        run(report, size, "metropolis", True, max_seconds=min(limit, 120)),
    )
    exactly(report, size, ours)
    report.at_least("  effective samples a second, over the release's", ours["speed"] / theirs["speed"], 20)


def hundreds(report, limit):
    size = 20 if report.quick else 200
    exactly(report, size, fit := run(report, size, "nuts"))
    report.at_most("  CPU time", fit["seconds"], 600, " s")


def marshall(report, limit):
    """By smc, the best method for it. Each has its default settings, and runs until it has converged."""
    ours, theirs = (
        run(report, "marshall_islands", method, in_release, max_seconds=limit)
        for method, in_release in (("smc", False), ("metropolis", True))
    )
    error = np.sqrt(sum(fit["sd"] ** 2 / fit["ess_bulk"] for fit in (ours, theirs)))
    means = np.abs(ours["mean"] - theirs["mean"]) / error
    error = np.sqrt(sum(0.5 / np.minimum(fit["ess_tail"], fit["ess_bulk"]) for fit in (ours, theirs)))
    spreads = np.abs(np.log(ours["sd"] / theirs["sd"])) / error
    report.at_least("  converged", float(ours["converged"]), 1, "")
    for name, gaps in (("mean", means), ("spread", spreads)):
        report.at_most(
            f"  the worst {name} from the release's, in standard errors", gaps.max(), STANDARD_ERRORS, ""
        )
    report.at_least("  effective samples a second, over the release's", ours["speed"] / theirs["speed"], 4)


def main():
    parser = harness.options(__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--limit", type=float, default=3600, help="seconds for each fit that may be long")
    arguments = parser.parse_args()
    report = harness.Report("Fitting, on one core", arguments.quick)
    for part in (gradients, stiff, linear, hundreds, marshall):
        if part.__name__ in arguments.only:
            part(report, 3 if arguments.quick else arguments.limit)
    report.finish()


if __name__ == "__main__":
    main()
