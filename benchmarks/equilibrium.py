"""`burn_in: equilibrium` beside a burn-in that is long enough, for draws of a care cascade.

The population grows, so the error is of the shares of the people, beside 3,000 years at rtol 1e-12. The
burn-in is the shortest of a ladder, at the loosest rtol, that brings every share within 1e-8, the default
tolerance. The equilibrium must be at least as close. Only the burn-in itself is timed.

A long burn-in turns to the stiff solver as it goes quiet. So the same years are also timed in the first
release, whose explicit method is what a burn-in has cost until now.
"""

from functools import partial

import care_cascade as cascade
import harness
import numpy as np

RELEASE = "fdb1800"
ACCURACY = 1e-8
DRAWS = {70: 256, 6400: 8}


def compare(states, draws, rate):
    import tbcompile
    from tbcompile.engines.runner import Runner
    from tbcompile.engines.settings import Settings

    def prepared(burn_in, rtol=None):
        model = tbcompile.load(cascade.spec(states, burn_in=burn_in))
        runner = Runner(model._program, Settings(parameters={"result": rate}, rtol=rtol), ["beta"])
        runner.prepare(draws)
        return partial(runner.burn_in.solve, cancelled=np.zeros(1, np.int32))

    def shares(solve):
        people = solve(np.array(cascade.BETA, float)[:, None]).people
        return people / people.sum(axis=1, keepdims=True)

    def error(solve):
        return np.abs(shares(solve) / exact - 1).max()

    exact, settling = shares(prepared(3000, 1e-12)), prepared("equilibrium")
    years = next(years for years in range(300, 3000, 50) if error(prepared(years, 1e-10)) < 0.7 * ACCURACY)
    rtol = next(
        rtol for rtol in (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10) if error(prepared(years, rtol)) < ACCURACY
    )
    betas, contenders = np.linspace(*cascade.BETA, draws)[:, None], (settling, prepared(years, rtol))
    settled_error = error(settling)
    turns = [[harness.timed(partial(own, betas), 1).cpu_seconds for own in contenders] for _ in range(4)]
    return years, rtol, settled_error, *np.min(turns, axis=0) / draws


def early_start(states, draws, rate, years, rtol):
    import tbcompile

    model = tbcompile.load(cascade.spec(states, start=0, end=years))
    options = {"parameters": {"result": rate}, "draws": {"beta": np.linspace(*cascade.BETA, draws)}}
    run = partial(model.run, times=[years], outputs=["prevalence"], rtol=rtol, threads=1, **options)
    return harness.timed(run, 2).cpu_seconds / draws


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("Equilibrium beside a burn-in, on one core", quick)
    for states, rate in [(70, 4)] if quick else [(70, 4), (70, 365), (6400, 4)]:
        size = {"states": states, "draws": 8 if quick else DRAWS[states], "rate": rate}
        years, rtol, error, settling, loosest = harness.isolated(compare, **size).value
        release = harness.release_environment(RELEASE)
        explicit = harness.isolated(early_start, environment=release, years=years, rtol=rtol, **size).value
        label = f"{states:,} states, rate {rate}"
        report.at_most(f"{label}: error over {ACCURACY:g}, in {settling * 1e3:.3g} ms", error / ACCURACY, 1)
        report.at_most(f"{label}: time over {years} years at rtol {rtol:g}", settling / loosest, 0.2)
        report.at_most(f"{label}: over the same in the release", settling / explicit, 0.2)
    report.finish()


if __name__ == "__main__":
    main()
