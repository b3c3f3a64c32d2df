"""One full-size run of the Arkansas programme, 2000 to 2014, beside Starsim's person-years a second."""

import tempfile

import harness
import starsim_peer

YEARS = 15


def build(scale):
    import tbcompile
    from tbcompile.engines.agents.worlds import population_of

    program = tbcompile.load({"extends": "arkansas", "parameters": {"scale": scale}})._program
    return harness.timed(lambda: population_of(program), repeats=1).cpu_seconds


def ours(scale, replicates):
    import tbcompile

    model = tbcompile.load("arkansas")
    outputs = ["population", "incidence", "incidence_by_age"]
    settings = {
        "engine": "agents",
        "seed": 1,
        "threads": 1,
        "outputs": outputs,
        "parameters": {"scale": scale},
    }

    def run(count):
        return model.run("programme", replicates=count, times=range(2000, 2000 + YEARS), **settings)

    run(1)
    alone, batch = harness.timed(lambda: run(1)), harness.timed(lambda: run(replicates))
    person_years = float(batch.value["population"].sum()) / replicates
    return {"alone": alone.cpu_seconds, "each": batch.cpu_seconds / replicates, "person_years": person_years}


def main():
    quick = harness.options(__doc__).parse_args().quick
    report = harness.Report("Arkansas: a whole state with contact investigation", quick)
    scale, replicates, peer_size = (0.05, 5, (20_000, 1)) if quick else (1, 20, (100_000, 2))
    with tempfile.TemporaryDirectory() as cache:
        fresh = {"environment": {"TBCOMPILE_CACHE": cache}, "scale": scale}
        built = harness.isolated(build, **fresh)
        harness.isolated(ours, replicates=1, **fresh)  # compiles, which is no part of a run's memory
        found, megabytes = harness.isolated(ours, replicates=replicates, **fresh)
    peer = peer_size[0] * peer_size[1] / starsim_peer.run(*peer_size).value["cpu_seconds"]
    report.figure("Building the population, once", f"{built.value:.1f} s, {built.peak_megabytes:,.0f} MB")
    report.figure("Person-years in a run", f"{found['person_years']:,.0f}")
    report.figure("A call that makes one run", f"{found['alone']:.3f} s")
    report.figure(f"Each of {replicates} runs in one call (goal: 0.05 s)", f"{found['each']:.3f} s")
    report.figure("Starsim, person-years a second", f"{peer:,.0f}")
    report.at_least(
        "Person-years a second of one run, over Starsim's", found["person_years"] / found["alone"] / peer, 300
    )
    report.figure("The same, among many", f"{found['person_years'] / found['each'] / peer:,.0f}x")
    report.at_most("Peak memory", megabytes, 1000, " MB")
    report.finish()


if __name__ == "__main__":
    main()
