"""A fit brings all that made it, and says when it should not be trusted."""

import math
from pathlib import Path

import numpy as np
import pytest

import tbcompile
from warned import codes, warned

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")
SEARCH = {"method": "search", "samples": 400, "rounds": 1, "keep": 40, "seed": 1}


def spec(price_prior=None, observed=37, **calibration):
    """100 exp(-(cure + death + extra)) are still ill after a year."""
    price = {"value": 100} | ({"prior": price_prior} if price_prior else {})
    return {
        "time": {"end": 1},
        "compartments": ["I"],
        "parameters": {
            "cure": {"value": 1, "prior": "uniform(0.2, 2)"},
            "death": 0,
            "extra": 0,
            "price": price,
        },
        "flows": {"leaving": {"from": "I", "rate": "cure + death + extra"}},
        "initial": {"I": 100},
        "scenarios": {"programme": {"parameters": {"extra": 1, "death": "death / 2"}}},
        "economics": {"costs": {"spend": "price * extra"}, "effects": {"ill": "I"}},
        "calibration": {"targets": {"I": {"data": {1: observed}, "sd": 2}}} | calibration,
    }


def model(*arguments, **keywords):
    return tbcompile.load(spec(*arguments, **keywords))


def still_ill(result):
    return float(result["I"].sel(time=1).mean())


def test_the_engine_and_step_are_the_fit_s_unless_others_are_given(cli):
    fit = model().calibrate(engine="stochastic", step=0.05, **SEARCH)
    for result in (model().run(draws=fit), model().sensitivity(draws=fit, outputs="I")):
        assert (result.attrs["engine"], result.attrs["step"]) == ("stochastic", 0.05)
    assert model().run(draws=fit, step=0.1).attrs["step"] == 0.1
    assert "may not match its targets on the ode" in model().run(draws=fit, engine="ode").attrs["from_fit"]
    assert codes(lambda: model().run(draws=fit, rtol=1e-6)) == ["W306"]
    fit.save("fit.nc")
    Path("spec.yaml").write_text(model().spec.model_dump_json(exclude_unset=True))
    for command in ("run", "compare", "report"):
        assert "stochastic, with step 0.05" in cli(f"{command} spec.yaml --draws fit.nc --seed 1").err
    assert "stochastic, with step 0.05" in Path("spec.html").read_text("utf-8")
    assert "stochastic" in cli("check spec.yaml --draws fit.nc").out
    assert codes(lambda: fit.save("fit.csv")) == ["W306"]


@pytest.mark.parametrize("is_format_1", [False, True])
def test_held_values_lie_under_the_scenario_s_and_the_caller_s(is_format_1):
    fit = model().calibrate("optimise", parameters={"death": 0.4}, rtol=1e-9, seed=1)
    if is_format_1:
        del fit.tree.attrs["held"], fit.tree.attrs["uninformed"]
    result = model().run(draws=fit)
    assert (still_ill(result), result.attrs["rtol"]) == (pytest.approx(37, abs=1e-3), 1e-9)
    assert still_ill(model().run("programme", draws=fit)) == pytest.approx(37 * math.exp(-0.8), rel=1e-4)
    assert still_ill(model().run(draws=fit, parameters={"death": 0})) == pytest.approx(
        37 * math.exp(0.4), rel=1e-4
    )


def test_the_fit_s_scenario_is_run_unless_another_is_named():
    fitted = model(observed=20)
    fit = fitted.calibrate("optimise", scenario="programme", seed=1)
    declared = model(observed=20, scenario="programme").run(draws=fit).attrs
    assert (declared["scenario"], "under the scenario programme" in declared["from_fit"]) == (
        "baseline",
        True,
    )
    assert still_ill(fitted.run(draws=fit)) == pytest.approx(20, abs=1e-3)
    assert still_ill(fitted.run("baseline", draws=fit)) == pytest.approx(20 * math.e, rel=1e-4)


@pytest.mark.parametrize("how", ["added later", "kept out", "optimised"])
def test_a_prior_on_a_cost_reaches_the_interval(how):
    priced = model("uniform(50, 150)")
    if how == "optimised":
        fit, found = warned(lambda: priced.calibrate("optimise", seed=1))
        assert [warning.code for warning in found] == ["W101"]
        assert priced.sensitivity(draws=fit, scenario="programme", outputs="spend")["prcc"].item() > 0.99
    else:
        fit = (
            model().calibrate(**SEARCH)
            if how == "added later"
            else priced.calibrate(parameters={"price": 100}, **SEARCH)
        )
    result = priced.compare(draws=fit).sel(scenario="programme", time=1)
    ends = [float(result[f"incremental_cost_{end}"]) for end in ("low", "high")]
    assert ends == pytest.approx([52.5, 147.5], abs=2.5)  # the width of a slice of the hypercube
    np.testing.assert_allclose(priced.run(draws=fit)["price"], result["incremental_cost_samples"])
    assert (priced.run(draws=fit, seed=2)["price"] != priced.run(draws=fit)["price"]).all()


def test_a_cost_that_was_held_at_another_value_stays_there_with_a_warning():
    priced = model("uniform(50, 150)")
    fit = priced.calibrate(parameters={"price": 120}, **SEARCH)
    result, (warning,) = warned(lambda: priced.compare(draws=fit))
    assert warning.code == "W102"
    assert result["incremental_cost_high"].max() == pytest.approx(120)
    priced.compare(draws=fit, parameters={"price": 120})


def test_a_fit_is_not_silently_used_for_another_country_or_other_values(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "ill.csv").write_text("iso3,year,value\nAAA,1,37\nBBB,1,50\n")
    data = {"file": "{data}/ill.csv", "where": {"iso3": "{country}"}}
    given = spec(targets={"I": {"data": data, "sd": 2}}) | {
        "variables": {"country": "AAA", "data": tmp_path / "a"}
    }
    fit = tbcompile.load(given).calibrate(**SEARCH)

    def using(changes=(), **variables):
        other = given | {"parameters": given["parameters"] | dict(changes)}
        return codes(lambda: tbcompile.load(other, variables).check(draws=fit))

    assert using(country="BBB") == using({"death": 0.1}) == ["W306"]
    assert using(data=tmp_path / "b") == using({"price": 7}) == []


@pytest.mark.parametrize("method", ["optimise", "search", "metropolis"])
def test_a_fit_on_a_bound_and_far_from_its_target(method):
    assert codes(lambda: model(observed=95).calibrate(method, seed=1)) == ["W301", "W302"]
    assert codes(lambda: model("uniform(50, 150)" * (method == "metropolis")).calibrate(method, seed=1)) == []


def test_a_fit_in_the_far_tail_of_its_prior():
    given = spec()
    given["parameters"]["cure"]["prior"] = "normal(0.2, 0.1)"
    assert codes(lambda: tbcompile.load(given).calibrate("optimise", seed=1)) == ["W301"]


def test_pooling_needs_replicates():
    pooled = model(engine="stochastic", targets={"I": {"data": {1: 37}, "sd": 2, "pooled": True}})
    assert codes(lambda: pooled.calibrate(**SEARCH)) == ["W101"]
    assert codes(lambda: pooled.calibrate(replicates=2, **SEARCH)) == []


@pytest.mark.parametrize("every", [5, 1 / 12])
@pytest.mark.parametrize("output", ["year", "spend"])
def test_a_period_and_a_cost_are_targets_whatever_the_rows(every, output):
    """At a rate of 1, those who leave from time 0.5 to 1.5 are 100 (exp(-0.5) - exp(-1.5))."""
    data = {0.5 if output == "year" else 1.5: 100 * (math.exp(-0.5) - math.exp(-1.5))}
    given = spec(targets={output: {"data": data, "sd": 0.01}}) | {
        "time": {"end": 2, "report_every": every},
        "outputs": {"year": "period(leaving, 1)", "priced": "price"},
        "economics": {"start": 0.5, "costs": {"spend": "leaving"}},
    }
    given["parameters"]["cure"]["prior"] = "uniform(0.2, 1.09)"  # the count peaks at a rate of log(3)
    assert tbcompile.load(given).calibrate("optimise", seed=1).best["cure"] == pytest.approx(1, rel=1e-4)
