"""Who is counted, net flows, yearly ageing, a population that follows a series, and mixing matrices."""

import numpy as np
import pytest
from scipy.linalg import expm

import tbcompile
from tbcompile import RunError, SpecError
from warned import warned

SPEC_KEYS = """
    Compartment.counted Compartment.label Flow.net StratumEntry.ageing Spec.demography
    Demography.follow Demography.every Demography.births
"""
close = np.testing.assert_allclose


def refusal(spec, **options):
    with pytest.raises((SpecError, RunError)) as caught:
        tbcompile.load(spec).run(**options)
    return caught.value.diagnostics[0]


TALLY = {
    "time": {"end": 200},
    "compartments": {"S": None, "I": "Ill", "Dead": {"label": "Deaths so far", "counted": False}},
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": 3}},
    "flows": {
        "birth": {"to": "S", "count": "death"},
        "infection": {"from": "S", "to": "I", "rate": "force"},
        "cure": {"from": "I", "to": "S", "rate": 0.8},
        "death": {"from": "I", "to": "Dead", "rate": 0.2},
    },
    "initial": {"S": 990, "I": 10},
    "outputs": {"living": "sum(all)"},
}


def test_an_uncounted_compartment_is_in_no_denominator_and_starts_afresh_after_a_burn_in():
    model = tbcompile.load(TALLY)
    last = model.run().isel(time=-1)
    close([last.I, last.living], [2000 / 3, 1000], rtol=1e-6)
    assert last.Dead.attrs["long_name"] == "Deaths so far"
    close(model.reproduction_numbers().R0, 3)
    for burn_in in ("equilibrium", 100):
        run = tbcompile.load(TALLY | {"time": {"end": 3, "burn_in": burn_in}}).run()
        close(run.I, 2000 / 3, rtol=1e-6)
        close(run.Dead, 400 / 3 * run.time, rtol=1e-6)


def test_a_tally_of_the_dead_that_is_counted_brings_a_warning():
    _, (warning,) = warned(lambda: tbcompile.load(TALLY | {"compartments": ["S", "I", "Dead"]}))
    assert warning.code == "W103"
    assert "Dead: {counted: false}" in warning.remedy
    assert not warned(
        lambda: tbcompile.load(TALLY | {"compartments": ["S", "I", {"Dead": {"counted": True}}]})
    )[1]


MIGRATION = {
    "time": {"end": 10},
    "compartments": ["S", "R"],
    "series": {"arrivals": {"points": {0: 1000, 10: -1000}}},
    "flows": {"migration": {"from": "all", "to": "S", "net": "arrivals"}},
    "initial": {"S": 2500, "R": 5000},
    "outputs": {"gained": "cumulative(migration)", "left": "cumulative(migration_out)"},
}


@pytest.mark.parametrize("engine", ["ode", "stochastic", "agents"])
def test_a_net_flow_enters_one_compartment_and_leaves_all_in_proportion(engine):
    options = {} if engine == "ode" else {"replicates": 20, "seed": 1}
    run = tbcompile.load(MIGRATION).run(engine=engine, **options).sel(time=10)
    close(run.S + run.R, 7500 + run.gained)
    # A mean of 20 has a standard deviation of under 12.
    close([run.S.mean(), run.R.mean(), run.left.mean()], [3750, 3750, 2500], atol=50 if options else 1e-3)


def test_a_negative_count_points_to_net():
    flows = {"migration": {"to": "S", "count": "arrivals"}}
    assert "`net`" in refusal(MIGRATION | {"flows": flows, "outputs": {}}).remedy


COHORTS = {
    "time": {"start": 2000, "end": 2004, "report_every": 0.5},
    "strata": {"age": {"bands": [0, 1, 2, 6], "ageing": "yearly"}},
    "compartments": ["S", {"Dead": {"counted": False}}],
    "parameters": {"births": 0, "mu": 0.1},
    "flows": {
        "birth": {"to": "S[0]", "count": "births"},
        "death": {"from": "all", "to": "Dead", "rate": "mu"},
    },
    "initial": {"S[0]": 1000},
}
OLDER = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0.75, 0], [0, 0, 0.25, 1]])


def test_cohorts_move_up_together_at_each_whole_year_and_the_dead_do_not():
    model = tbcompile.load(COHORTS)
    run = model.run()
    for time in run.time.values:
        moved = np.linalg.matrix_power(OLDER, int(time - 2000))[:, 0]
        close(run.S.sel(time=time), 1000 * np.exp(-0.1 * (time - 2000)) * moved, rtol=1e-6)
    close(run.Dead[-1, 0], 1000 * (1 - np.exp(-0.1)), rtol=1e-6)
    chance = model.run(engine="stochastic", seed=1, parameters={"mu": 0}).S.squeeze()
    assert chance.sel(time=2002.5).values.tolist() == [0, 0, 1000, 0]
    assert "birthdays" in refusal(COHORTS, engine="agents").remedy
    assert "whole year" in str(model.describe())


def test_plain_levels_age_yearly_too_and_a_move_to_the_next_level_says_so():
    spec = COHORTS | {"strata": {"age": {"levels": list("abcd"), "ageing": "yearly"}}, "initial": {"S[a]": 8}}
    spec |= {"flows": {}, "parameters": {}}
    assert tbcompile.load(spec).run().S.sel(time=2002).values.tolist() == [0, 0, 8, 0]
    birthday = {"start": 2001, "every": 1, "move": {"from": "all", "to": "same[age + 1]", "share": 1}}
    assert "ageing: yearly" in refusal(spec | {"interventions": {"birthday": birthday}}).remedy


@pytest.mark.parametrize(
    ("start", "burn_in"), [(2000, "equilibrium"), (2000.25, "equilibrium"), (2000, 300.5)]
)
def test_a_burn_in_ages_yearly_and_finds_the_fixed_point_of_the_year(start, burn_in):
    model = tbcompile.load(COHORTS | {"time": {"start": start, "end": 2003, "burn_in": burn_in}})
    births = np.array([50.0, 70.0, 90.0])
    run = model.run(draws={"births": births}, times=[2001])
    born = OLDER[:, 0] * (1 - np.exp(-0.1)) / 0.1
    close(run.S[:, 0], np.outer(births, np.linalg.solve(np.eye(4) - np.exp(-0.1) * OLDER, born)), rtol=1e-6)
    assert (run.S[1] == model.run(parameters={"births": 70}, times=[2001]).S).all()


def test_a_growing_population_that_ages_yearly_starts_at_its_stable_mix():
    flows = COHORTS["flows"] | {"birth": {"to": "S[0]", "count": "0.12 * sum(S)"}}
    spec = COHORTS | {"time": {"end": 1, "burn_in": "equilibrium"}, "flows": flows, "parameters": {"mu": 0.1}}
    values, vectors = np.linalg.eig(OLDER @ expm(np.outer([0.12, 0, 0, 0], np.ones(4)) - 0.1 * np.eye(4)))
    mix = vectors[:, values.real.argmax()].real
    close(tbcompile.load(spec).run().S[0], 1000 * mix / mix.sum(), rtol=1e-6, atol=1e-9)


FOLLOWED = {
    "time": {"start": 2000, "end": 2010},
    "strata": {"age": {"bands": [0, 1, 2], "ageing": "yearly"}},
    "compartments": ["S", "I"],
    "parameters": {"mu": 0.5, "cure": 0, "spacing": 1, "share": 1},
    "series": {
        "un": {"points": {age: {2000: size, 2010: 2 * size} for age, size in enumerate([1e4, 2e4, 7e4])}}
    },
    "flows": {
        "onset": {"from": "S", "to": "I", "rate": 0.1},
        "recovery": {"from": "I", "to": "S", "rate": "cure"},
        "death": {"from": "I", "rate": "mu"},
    },
    "initial": {"S": "un / 2", "I": "un / 10"},
    "demography": {"follow": "un", "every": "spacing", "births": "S"},
    "interventions": {"care": {"start": 2004.5, "set": {"cure": "2 * share"}}},
    "scenarios": {"care": {"interventions": ["care"]}},
    "outputs": {"people": "all"},
    "economics": {"effects": {"deaths": "sum(death)"}},
}


def by_hand(mu):
    """The people of both scenarios, by year, compartment and age."""

    def half_year(people, cure):
        return expm(np.array([[-0.1, cure], [0.1, -cure - mu]]) / 2) @ people

    un = np.array([1e4, 2e4, 7e4])
    rows = [np.array([np.outer([5 / 6, 1 / 6], un)] * 2)]
    for year in range(1, 11):
        both = [
            half_year(half_year(own, cure * (year > 5)), cure * (year > 4))
            for own, cure in zip(rows[-1], (0, 2), strict=True)
        ]
        both = np.array(both) @ np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]])
        both[:, 0, 0] = both.sum(axis=(1, 2))
        rows.append(both * un * (1 + year / 10) / both[0].sum(axis=0))
    return np.array(rows).transpose(1, 0, 2, 3)


def test_the_baseline_follows_the_series_and_other_scenarios_keep_the_lives_they_save():
    model, rates = tbcompile.load(FOLLOWED), [0.2, 0.5, 0.9]
    alone = [model.run(scenario=name, draws={"mu": rates}) for name in ("baseline", "care")]
    for draw, mu in enumerate(rates):
        for run, expected in zip(alone, by_hand(mu), strict=True):
            close(np.stack([run.S[draw], run.I[draw]], axis=1), expected, rtol=1e-6, atol=1e-6)
    assert (alone[1].people[:, -1] > 1.02 * alone[0].people[:, -1]).all()
    assert (model.run(scenario="care", parameters={"mu": 0.9}).people == alone[1].people[2]).all()
    for reference in ("baseline", "care"):
        compared = model.compare(reference=reference, draws={"mu": rates})
        for name, run in zip(("baseline", "care"), alone, strict=True):
            close(compared.effect.sel(scenario=name).squeeze(), run.deaths[:, -1].mean(), rtol=1e-6)


def test_rescaling_keeps_to_every():
    spec = FOLLOWED | {
        "strata": {"age": {"bands": [0, 1, 2]}},
        "demography": {"follow": "un", "every": "spacing"},
    }
    people = tbcompile.load(spec).run(parameters={"spacing": 5}).people.sum("age")
    assert np.isclose(people, np.linspace(1e5, 2e5, 11)).tolist() == [year % 5 == 0 for year in range(11)]


def test_the_stochastic_engine_follows_in_whole_people():
    model = tbcompile.load(FOLLOWED)
    baseline, care = (
        model.run(scenario=name, engine="stochastic", replicates=10, seed=2) for name in model.scenarios
    )
    assert (baseline.S % 1 == 0).all()
    assert abs(baseline.people - model.run().people).max() < 2
    assert (care.S.sel(time=2004) == baseline.S.sel(time=2004)).all()
    close(care.people.sel(time=2010).mean("replicate"), by_hand(0.5)[1, -1].sum(axis=0), rtol=0.01)


def test_an_age_that_nothing_fills_stops_the_run():
    why = refusal(FOLLOWED | {"demography": {"follow": "un", "every": "spacing"}})
    assert "nobody to scale up" in why.message
    assert "`births`" in why.remedy


def test_a_scenario_with_a_population_of_its_own_follows_it_with_a_warning():
    high = {"series": {"un": {"points": {2000: 5e4}}}}
    model = tbcompile.load(FOLLOWED | {"scenarios": FOLLOWED["scenarios"] | {"high": high}})
    run, (warning,) = warned(lambda: model.run(scenario="high"))
    close(run.people, 5e4)
    assert "scaled away" in warning.message


def test_matrices_are_made_reciprocal_and_scaled_to_a_radius():
    survey, people = np.array([[8.0, 3, 1], [1, 5, 2], [0, 4, 3]]), np.array([100.0, 500, 200])
    levels = list("abc")
    spec = {
        "time": {"end": 1},
        "strata": {"group": levels},
        "compartments": ["S", "I"],
        "parameters": {
            "survey": {
                a: dict(zip(levels, row.tolist(), strict=True)) for a, row in zip(levels, survey, strict=True)
            },
            "people": dict(zip(levels, people.tolist(), strict=True)),
            "power": 1,
            "mixing": "reciprocal(survey ^ power, people)",
            "scaled": "2.5 * mixing / spectral_radius(mixing)",
        },
        "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "scaled"}},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "force"},
            "cure": {"from": "I", "to": "S", "rate": 1},
        },
        "initial": {"S": "people"},
        "outputs": {
            "made": "sum(reciprocal(survey, all), by=group)",
            "received": "sum(transpose(survey), by=group)",
            "radius": "spectral_radius(survey ^ power)",
        },
    }
    model = tbcompile.load(spec)
    close(model.reproduction_numbers().R0, 2.5, rtol=1e-9)
    run, totals = model.run(draws={"power": [1, 2]}, times=[0]).isel(time=0), survey * people[:, np.newaxis]
    close(run.made[0], (totals + totals.T).sum(axis=1) / 2 / people)
    close(run.received[0], survey.sum(axis=0))
    close(run.radius, [np.abs(np.linalg.eigvals(survey**power)).max() for power in (1, 2)], rtol=1e-9)
    assert "fixed for the run" in refusal(spec | {"outputs": {"x": "spectral_radius(survey * I)"}}).message
    assert "spectral_radius" in str(model.describe())


def test_floor_steps_exactly_in_time_and_in_age():
    spec = {
        "time": {"end": 3.5, "report_every": 0.5},
        "strata": {"age": {"bands": [0, 13], "max": 20}},
        "compartments": ["S"],
        "age_functions": {"fives": "floor(age / 5)"},
        "initial": {"S": 0},
        "outputs": {"year": "floor(t)", "area": "cumulative(floor(2 * t))", "mean": "fives"},
    }
    run = tbcompile.load(spec).run()
    assert run.year.values.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    close(run.area[-1], 10.5, rtol=1e-9)
    close(run["mean"][0], [11 / 13, 19 / 7])


def test_a_fit_of_another_scenario_takes_each_draws_baseline():
    observed = by_hand(0.3)[1, -1].sum()
    target = {"data": {2010: float(observed)}, "sd": 10}
    calibration = {"scenario": "care", "priors": {"mu": "uniform(0.1, 0.6)"}, "targets": {"everyone": target}}
    spec = FOLLOWED | {"outputs": {"everyone": "sum(all)"}, "calibration": calibration}
    model = tbcompile.load(spec)
    fit = model.calibrate("optimise", seed=1)
    close(model.run("care", draws=fit).everyone.sel(time=2010), observed, atol=1)


def test_fill_stands_for_a_lone_blank_cell(tmp_path):
    (tmp_path / "years.csv").write_text("country,year_due,other\nA,2031,1\nB,,2\n")
    for country, expected in (("A", 2031), ("B", 2040)):
        due = {
            "file": str(tmp_path / "years.csv"),
            "where": {"country": country},
            "column": "year_due",
            "fill": 2040,
        }
        spec = {
            "time": {"end": 1},
            "compartments": ["S"],
            "parameters": {"due": due},
            "initial": {"S": "due"},
        }
        assert tbcompile.load(spec).run().S[0] == expected
