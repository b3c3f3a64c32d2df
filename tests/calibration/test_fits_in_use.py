"""A best set acts as a draw does, a fit says when it is out of date, and slips in a fit are named."""

import math

import numpy as np
import pytest
from support.warned import codes, warned

import tbcompile
from tbcompile import RunError, SpecError

SEARCH = {"method": "search", "samples": 50, "rounds": 1, "keep": 5, "seed": 1}
ILL = {"data": {1: {"town": 37, "farm": 37}}, "sd": 5}
PRIOR = "uniform(0.1, 2)"


def load(parameters=(), priors=(), targets=(), **sections):
    """In each place, 100 exp(-cure - death) are still ill after a year."""
    given = {"cure": {"town": 1, "farm": 1}, "stay": 2, "scale": 0, "death": "scale / stay", "price": 1}
    spec = {
        "time": {"end": 2},
        "strata": {"place": ["town", "farm"]},
        "compartments": ["I"],
        "parameters": given | dict(parameters),
        "flows": {"leaving": {"from": "I", "rate": "cure + death"}},
        "initial": {"I": {"town": 100, "farm": 100}},
        "scenarios": {"double": {"parameters": {"cure": "2 * cure"}}},
        "outputs": {"ill": "I", "total": "sum(I)"},
        "economics": {"effects": {"years": "sum(I)"}, "costs": {"spend": "price * sum(leaving)"}},
        "calibration": {"priors": {"cure": PRIOR} | dict(priors), "targets": {"ill": ILL} | dict(targets)},
    }
    return tbcompile.load(spec | sections)


def ill(result):
    return result["ill"].sel(time=1).values.ravel()


@pytest.mark.parametrize(
    ("options", "farm"),
    [
        ({"parameters": {"cure": "2 * cure"}}, 37),
        ({"scenario": "double"}, 37),
        ({"parameters": {"cure[farm]": 1.1}}, 100 * math.exp(-1.1)),
    ],
)
def test_the_best_set_gives_the_fitted_values_whatever_acted_on_it(options, farm):
    fit = load().calibrate("optimise", seed=1, **options)
    result, found = warned(lambda: load().run(parameters=fit.best))
    assert (ill(result), found) == (pytest.approx([37, farm], rel=1e-4), [])


def test_scenarios_act_on_the_best_set_and_the_caller_comes_last():
    best = load().calibrate("optimise", seed=1).best
    assert ill(load().run("double", parameters=best)) == pytest.approx([100 * 0.37**2] * 2, rel=1e-4)
    assert ill(load().run(parameters=best | {"cure": "3 * cure"}))[0] == pytest.approx(5.0653, rel=1e-4)
    result, (warning,) = warned(lambda: load().run("double", parameters=best | {"cure": 0.5}))
    assert (ill(result)[0], warning.code) == (pytest.approx(100 * math.exp(-0.5)), "W102")
    years = [200 * (1 - 0.37 ** (2 * k)) / (-k * math.log(0.37)) for k in (1, 2)]
    assert load().compare(parameters=best)["effect"].values.ravel() == pytest.approx(years, rel=1e-4)


def test_sensitivity_keeps_a_formula_that_the_fit_held():
    fit = load().calibrate("optimise", parameters={"cure": "2 * cure", "scale": 0.2}, seed=1)
    by_hand = {"cure": 2 * fit.best["cure"], "scale": 0.2}
    priors = {"stay": "uniform(1, 3)", "price": "uniform(1, 2)"}
    sobol = {"method": "sobol", "priors": priors, "samples": 64, "seed": 1, "outputs": "total"}
    found, expected = (load().sensitivity(parameters=own, **sobol) for own in (fit.best, by_hand))
    assert found.equals(expected)
    elasticity = {"method": "elasticity", "vary": "cure", "outputs": "total"}
    for given in ({"draws": fit}, {"parameters": fit.best}):
        found = load().sensitivity(**elasticity, **given)["elasticity"].item()
        assert found == pytest.approx(-2 * by_hand["cure"], rel=1e-4)


def test_a_best_fit_beside_sampled_priors_keeps_the_formula():
    fit = load().calibrate("optimise", parameters={"cure": "2 * cure"}, seed=1)
    outputs = {"ill": "I", "total": "sum(I)", "bill": "price * (sum(I) - 50)"}  # 74 are ill, not 27
    priced = load(priors={"price": "uniform(1, 2)"}, outputs=outputs)
    assert priced.sensitivity(draws=fit, outputs="bill", time=1)["prcc"].item() > 0.99


@pytest.mark.parametrize("engine", ["ode", "stochastic"])
@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ({"parameters": {"cure": {"value": {"town": 1, "farm": 1}, "per": "month"}}}, "parameters.cure"),
        ({"parameters": {"death": "scale / stay ** 2"}}, "parameters.death"),
        ({"parameters": {"cure": {"town": 1, "farm": 0.5}}}, "parameters.cure"),
        ({"parameters": {"cure": {"town": 0.5, "farm": 1}}}, None),
        ({"targets": {"ill": ILL | {"data": {1: {"town": 37, "farm": 45}}}}}, "other data"),
        ({"targets": {"ill": ILL | {"sd": "0.1 * observed"}}}, "other data"),
        ({"targets": {"ill": ILL | {"data": {2: {"town": 9, "farm": 9}} | ILL["data"]}}}, None),
        ({"targets": {"total": {"data": {2: 30}, "sd": 3}}}, None),
        ({"priors": {"scale": "uniform(0, 0.3)"}}, "another prior for scale"),
        ({"priors": {"stay": "uniform(1, 3)"}}, "without this prior"),
        ({"priors": {"price": "uniform(1, 3)"}}, None),
    ],
)
def test_an_edit_to_what_the_draws_mean_or_answer_warns(engine, edit, said):
    def edited(priors=(), parameters=(), targets=()):
        priors = {"cure[town]": PRIOR, "scale": "uniform(0, 0.2)"} | dict(priors)
        return load(parameters, calibration={"priors": priors, "targets": {"ill": ILL} | dict(targets)})

    fit, _ = warned(lambda: edited().calibrate(engine=engine, **SEARCH))
    _, found = warned(lambda: edited(**edit).check(draws=fit))
    assert [(own.code, said in own.message) for own in found] == [("W306", True)] * bool(said)


def test_a_new_prior_that_the_caller_holds_is_quiet():
    fit = load().calibrate(**SEARCH)
    assert (
        codes(lambda: load(priors={"stay": "uniform(1, 3)"}).check(draws=fit, parameters={"stay": 2})) == []
    )


@pytest.mark.parametrize(("method", "expected"), [("search", []), ("metropolis", ["W306"])])
def test_an_edited_prior_on_a_cost_warns_only_if_the_old_draws_are_used(method, expected):
    fit, _ = warned(lambda: load(priors={"price": "uniform(1, 2)"}).calibrate(method, seed=1))
    assert codes(lambda: load(priors={"price": "uniform(1, 3)"}).check(draws=fit)) == expected


def test_an_edit_to_a_random_walk_warns():
    def walking(sd):
        series = {"effort": {"points": {0: 1, 2: 1}, "prior": f"random_walk(sd={sd})"}}
        return load(series=series, outputs={"ill": "I * effort"})

    fit, _ = warned(lambda: walking(0.1).calibrate(**SEARCH))
    assert codes(lambda: walking(0.3).check(draws=fit)) == ["W306"]


def test_a_fit_that_did_not_converge_warns_where_it_is_used():
    with pytest.warns(tbcompile.RunWarning, match="NOT CONVERGED"):
        fit = load().calibrate("metropolis", iterations=20, seed=1)
    for given in ({"draws": fit}, {"parameters": fit.best}):
        with pytest.warns(tbcompile.RunWarning, match="W306.*did not converge"):
            load().run(**given)


@pytest.mark.parametrize("method", ["optimise", "metropolis"])
def test_a_prior_that_reaches_the_targets_only_through_a_replaced_formula(method):
    def said(priors, **options):
        model = load({"scale": 0.2}, {"stay": "uniform(1, 3)"} | priors)
        _, found = warned(lambda: model.calibrate(method, seed=1, **options))
        return [own.message for own in found if own.code == "W101"]

    (message,) = said({"death": "uniform(0, 0.5)"})
    assert "no target depends on stay" in message
    assert said({}) == said({}, parameters={"death": "2 * death"}) == []


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ({"sd": "10%"}, ["W103"]),
        ({"sd": {1: "10%"}}, ["W103"]),
        ({"sd": "10% * observed"}, []),
        ({"sd": "2%", "data": {1: {"town": 0.3, "farm": 0.2}}}, []),
        ({"sd": 15, "likelihood": "lognormal"}, ["W103"]),
        ({"sd": "10%", "likelihood": "lognormal"}, []),
    ],
)
def test_a_spread_on_the_wrong_scale(target, expected):
    assert codes(lambda: load(targets={"ill": ILL | target})) == expected


def test_a_spread_cannot_read_an_output():
    with pytest.raises(SpecError, match=r"(?s)the output 'ill'.*observed"):
        load(targets={"ill": ILL | {"sd": "0.1 * ill"}})


def test_a_range_of_no_width_warns_and_the_error_points_to_smc():
    model = load(targets={"total": {"likelihood": "range", "low": {1: 74}, "high": {1: 74}}})
    with pytest.warns(tbcompile.RunWarning, match="equals `high` at 1"), pytest.raises(RunError, match="smc"):
        model.calibrate(**SEARCH)
    assert codes(lambda: model.calibrate(engine="stochastic", **SEARCH | {"samples": 1000})) == []


def test_a_prior_that_piles_up_by_itself_is_not_blamed_on_the_fit():
    model = load(priors={"scale": "gamma(shape=0.1, rate=10)"})
    fit, found = warned(lambda: model.calibrate("smc", seed=1))
    assert (np.median(fit["scale"]) < 0.001, found) == (True, [])


def test_the_same_unseeded_call_is_told_to_resume(tmp_path):
    options = {"method": "metropolis", "checkpoint": tmp_path / "work"}
    with pytest.warns(tbcompile.RunWarning):
        seed = load().calibrate(max_seconds=1e-9, seed=1, **options).tree.attrs["seed"]
    with pytest.raises(SpecError, match=r"--resume \(resume=True\) and no seed"):
        load().calibrate(**options)
    assert load().calibrate(resume=True, **options).tree.attrs["seed"] == seed
