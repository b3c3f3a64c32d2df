"""`allocate`, against closed forms. Cases arise at a known rate, so every total can be written down."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import tbcompile
from tbcompile import RunError, SpecError
from tbcompile.engines.futures import Futures
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings
from tbcompile.report.tables import allocation_headline
from warned import codes, warned

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")
SPEC_KEYS = """Spec.allocation Spec.goals Allocation.vary Allocation.scenario Allocation.reference
Allocation.minimise Allocation.maximise Allocation.willingness_to_pay Allocation.budget Allocation.costs
Allocation.yearly_budget Allocation.meet Allocation.time Allocation.starts Goal.output Goal.time
Goal.at_most Goal.at_least Goal.fall Goal.since Goal.label Allocation.incremental"""

BURDEN, POWER, PLACES = np.array([100.0, 60, 30]), np.array([0.02, 0.05, 0.01]), ["urban", "rural", "camp"]
VARY = {f"spend[{place}]": [0, 500] for place in PLACES}


def by_place(values):
    return {"value": dict(zip(PLACES, map(float, values), strict=True))}


def load(**sections):
    """From `begin`, spending x a year in a place multiplies its cases by exp(-power x^shape)."""
    return tbcompile.load(
        {
            "time": {"start": 2000, "end": 2030},
            "strata": {"place": PLACES},
            "compartments": ["C"],
            "parameters": {
                "burden": by_place(BURDEN),
                "power": by_place(POWER),
                "spend": by_place([0, 0, 0]) | {"range": [0, 1e12]},
                "begin": by_place([2020] * 3),
                "spending": by_place([0, 0, 0]),
                **dict(scale=1, shape=1, rate=0, fixed=0, care=0, trend=0, idle=0),
            },
            "flows": {
                "onset": {
                    "to": "C",
                    "count": "scale * burden * exp(-power * spending^shape - trend * (t - 2000))",
                }
            },
            "interventions": {"programmes": {"start": "begin", "set": {"spending": "spend"}}},
            "scenarios": {"funded": {"interventions": ["programmes"], "parameters": {"spend": 7}}},
            "outputs": {"incidence": "sum(onset)", "local": "onset", "other": "idle"},
            "economics": {
                "start": 2020,
                "discount": {"rate": "rate"},
                "costs": {"programme": "spending + fixed * (spending > 0)", "treatment": "care * onset"},
                "effects": {"cases": "onset"},
                "gains": {"health": "200 - sum(onset)"},
            },
            "goals": {
                "halved": {
                    "output": "incidence",
                    "time": 2025,
                    "fall": 0.5,
                    "since": 2015,
                    "label": "By half",
                },
                "rural": {"output": "local[rural]", "at_most": 6},
                "health": {"at_least": 1000},
            },
            "allocation": {"vary": VARY, "minimise": "cases", "budget": 1000},
        }
        | sections
    )


@pytest.fixture(scope="module")
def model():
    return load()


@pytest.fixture(scope="module")
def bare():
    return load(allocation=None)


def at_margin(margin, burden=BURDEN, power=POWER):
    """Each place is funded until one more unit averts this many cases."""
    return np.maximum(np.log(burden * power / margin) / power, 0)


def best(budget, years=10, **kinds):
    return at_margin(
        brentq(lambda m: (years * at_margin(m, **kinds)).sum() - budget, 1e-12, 1e3, xtol=1e-15), **kinds
    )


def cases(spend):
    return 10 * (BURDEN * np.exp(-POWER * spend)).sum()


def assert_choice(result, expected, unit=1.0):
    np.testing.assert_allclose(result["choice"] / unit, expected, atol=0.1)


@pytest.mark.parametrize(("key", "years"), [("budget", 1), ("yearly_budget", 10)])
def test_an_incremental_budget_is_on_top_of_what_the_reference_spends(model, key, years):
    """Care costs 2 a case, so the baseline spends 3,800, and what a programme saves of that is free again."""
    asked = {"budget": [], key: 300 / years, "parameters": {"care": 2}}
    extra = model.allocate(incremental=True, **asked)
    margin = brentq(lambda m: 10 * at_margin(m).sum() + 2 * cases(at_margin(m)) - 4100, 1e-3, 0.5)
    assert_choice(extra, at_margin(margin))
    assert (extra["spent"], extra["reference_spent"]) == pytest.approx((300, 3800), rel=1e-5)
    assert "beyond what baseline spends on them (3,800" in allocation_headline(extra)
    total = model.allocate(**asked | {key: 4100 / years})
    assert_choice(total, at_margin(margin))
    assert total["spent"] == pytest.approx(4100) and "including what baseline" in allocation_headline(total)
    with pytest.raises(RunError, match="incremental: true"):
        model.allocate(**asked)
    with pytest.raises(SpecError, match="there is no budget"):
        model.allocate(budget=[], incremental=True)


def test_each_draw_is_set_against_its_own_reference(model):
    result = model.allocate(
        budget=1000, incremental=True, draws={"scale": [0.2, 1.3, 1.5]}, parameters={"care": 2}
    )
    assert result["chance_within_budget"] == pytest.approx(2 / 3)  # a greater burden saves more


def test_a_frontier_matches_diminishing_returns(model):
    budgets = [0, 50, 1000, 3000]
    result = model.allocate(budget=budgets[::-1])
    assert result["budget"].values.tolist() == budgets
    expected = [np.zeros(3), *map(best, budgets[1:])]
    assert_choice(result, expected)
    np.testing.assert_allclose(result["effect"], [*map(cases, expected)], rtol=1e-6)
    np.testing.assert_allclose(result["averted"], 1900 - result["effect"], atol=1e-4)
    np.testing.assert_allclose(result["spent"], budgets, rtol=1e-6, atol=1e-4)
    assert (result["agreeing_starts"] == 8).all()


def test_bounds_far_wider_than_the_budget_do_no_harm(model):
    assert_choice(model.allocate({key: [0, 1e7] for key in VARY}), best(1000))


def test_bounds_hold(model):
    result = model.allocate({"spend[urban]": [0, 20], "spend[rural]": [0, 500], "spend[camp]": [30, 40]})
    assert_choice(result, [20, 50, 30])  # the margins there are 1.34, 0.25 and 0.22


def test_a_gain_gives_the_same_choice(model):
    result = model.allocate(maximise="health")
    assert_choice(result, best(1000))
    assert float(result["averted"]) == pytest.approx(1900 - cases(best(1000)), rel=1e-6)


def test_discounting_and_staggered_starts(model):
    begin = np.array([2020, 2023, 2026.5])
    years = (1.05 ** (2020 - begin) - 1.05**-10) / math.log(1.05)
    result = model.allocate(parameters={"rate": 0.05, "begin": by_place(begin)["value"]}, budget=1500)
    assert_choice(result, best(1500, years))


def test_the_horizon_is_that_of_the_budget_too(model):
    assert_choice(model.allocate(time=2025), best(1000, 5))


def test_a_yearly_budget_is_not_discounted(bare):
    result = bare.allocate(VARY, yearly_budget=[60, 100], parameters={"rate": 0.05})
    assert_choice(result, [best(600), best(1000)])
    np.testing.assert_allclose(result["yearly_spent"], [[60] * 10, [100] * 10], rtol=1e-6)


def test_a_yearly_budget_can_rise(bare):
    """Before 2025 only the towns spend, and are held to 10; later the others share the rest."""
    begin = by_place([2020, 2025, 2025])["value"]
    result = bare.allocate(VARY, yearly_budget={2020: 10, 2025: 200}, parameters={"begin": begin})
    assert_choice(result, [10, *best(1900, burden=BURDEN[1:], power=POWER[1:])])


def test_both_budgets_hold(model):
    assert_choice(model.allocate(budget=[300, 2000], yearly_budget=100), [best(300), best(1000)])


def test_a_campaign_on_new_years_day_is_paid_in_that_year():
    model = tbcompile.load(
        {
            "time": {"start": 0, "end": 36, "unit": "month"},
            "compartments": ["S", "V"],
            "parameters": {"reach": 0.1},
            "initial": {"S": 1000},
            "interventions": {"round": {"start": 12, "move": {"from": "S", "to": "V", "share": "reach"}}},
            "scenarios": {"campaign": {"interventions": ["round"]}},
            "economics": {"costs": {"doses": "2 * round"}, "effects": {"at_risk": "S"}},
        }
    )
    result = model.allocate({"reach": [0, 1]}, yearly_budget={0: 0, 12: 500, 24: 0})
    np.testing.assert_allclose(result["yearly_spent"], [0, 500, 0], atol=1e-3)


def test_net_benefit(bare):
    for named in ({}, {"maximise": "net_benefit"}, {"maximise": "health"}):
        result = bare.allocate(VARY, willingness_to_pay=4, parameters={"care": 1}, **named)
        assert_choice(result, spend := at_margin(1 / 5))
        assert float(result["net_benefit"]) == pytest.approx(
            5 * (1900 - cases(spend)) - 10 * spend.sum(), rel=1e-6
        )


def test_a_budget_pays_the_costs_that_are_named(model):
    assert_choice(model.allocate(costs="programme", parameters={"care": 1}), best(1000))
    result = model.allocate(budget=2000, parameters={"care": 1})
    spend = best(brentq(lambda x: x + cases(best(x)) - 2000, 500, 2000))
    assert_choice(result, spend)


def test_the_least_cost_that_meets_a_goal(bare):
    result = bare.allocate(VARY, meet="halved", parameters={"trend": 0.01})
    spend = best(brentq(lambda x: cases(best(x)) * math.exp(-0.1) - 950, 1, 5000))
    assert_choice(result, spend)
    assert float(result["cost"]) == pytest.approx(10 * spend.sum(), rel=1e-6)
    assert result["reached"].item() == pytest.approx(95 * math.exp(-0.15), rel=1e-6)


def test_goals_on_a_level_and_on_a_gain(bare, model):
    assert_choice(bare.allocate(VARY, meet="rural"), [0, math.log(10) / 0.05, 0])
    assert_choice(bare.allocate(VARY, meet="health"), best(brentq(lambda x: cases(best(x)) - 1000, 1, 5000)))
    assert_choice(
        model.allocate(meet="local[camp] <= 27"), [*best(894.6, burden=BURDEN[:2], power=POWER[:2]), 10.54]
    )


def test_a_threshold_needs_no_costs(bare):
    result = bare.allocate({"spend[rural]": [0, 500]}, meet="rural", parameters={"care": 1000})
    assert result["choice"].item() == pytest.approx(math.log(10) / 0.05, rel=1e-7)
    assert result["reached"].item() <= 6
    falling, _ = warned(lambda: bare.allocate({"scale": [0.1, 2]}, meet="incidence <= 95", time=2010))
    assert falling["choice"].item() == pytest.approx(0.5, rel=1e-7)


def test_the_threshold_of_elimination_in_the_hill_model():
    hill = tbcompile.load("hill_us")
    found = hill.allocate({"cure_share": [0, 1]}, scenario="cure_25", meet="incidence <= 1")["choice"].item()
    assert found == pytest.approx(0.95, abs=0.025)  # the paper's figure
    run, _ = warned(lambda: hill.run("cure_25", parameters={"cure_share": found}))
    assert run["incidence"][-1] == pytest.approx(1, rel=1e-6)


def test_the_mean_over_draws_is_what_is_least(model):
    """The best for the mean is not the best for the mean parameters."""
    power = np.random.default_rng(1).permutation(np.linspace(0.002, 0.1, 40))
    result = model.allocate(
        {"spend[urban]": [0, 500], "spend[rural]": [0, 500]}, draws={"power[urban]": power}, budget=1070
    )
    urban = brentq(
        lambda x: np.mean(100 * power * np.exp(-power * x)) - 3 * np.exp(-0.05 * (100 - x)), 0, 100
    )
    assert_choice(result, [urban, 100 - urban])
    averted = (
        1000 * (1 - np.exp(-power * urban))
        + 600 * (1 - np.exp(-0.05 * (100 - urban)))
        + 300 * (1 - np.exp(-0.07))
    )
    assert float(result["averted_low"]) == pytest.approx(np.quantile(averted, 0.025), rel=1e-3)


def test_the_chance_of_keeping_to_a_budget(model):
    result = model.allocate(draws={"care": np.linspace(0, 0.2, 20)})
    assert (float(result["spent"]), float(result["chance_within_budget"])) == (pytest.approx(1000), 0.5)


def test_fixed_costs_make_the_starts_disagree_and_the_best_is_kept(model):
    result, (warning,) = warned(lambda: model.allocate(parameters={"fixed": 30}))
    options = [
        np.array(mask) * best(1000 - 300 * sum(mask), burden=np.where(mask, BURDEN, 1e-9))
        for mask in np.ndindex(2, 2, 2)
        if any(mask)
    ]
    assert_choice(result, min(options, key=cases))
    assert (warning.code, "disagree" in warning.message) == ("W307", True)
    assert "disagree" in result.attrs["cautions"] and result["agreeing_starts"] < 8
    assert codes(lambda: model.allocate(parameters={"fixed": 30}, starts=1)) == []


def test_increasing_returns(model):
    given = {"shape": 2, "power": by_place(POWER / 200)["value"]}
    result, _ = warned(lambda: model.allocate(parameters=given, budget=600))
    shares = np.array([(a, b, 200 - a - b) for a in range(201) for b in range(201 - a)]) * 0.3
    assert result["effect"] <= (10 * BURDEN * np.exp(-POWER / 200 * shares**2)).sum(axis=1).min() * (1 + 1e-6)


def test_it_says_when_no_choice_is_feasible(model, bare):
    with pytest.raises(
        RunError, match=r"(?s)E506.*no choice is feasible.*against 1,000 for 'budget'.*`costs`"
    ):
        model.allocate(parameters={"care": 2})
    with pytest.raises(RunError, match="E506"):
        model.allocate(meet="incidence <= 5")
    with pytest.raises(RunError, match=r"E506.*spend\[rural\] = 10,"):
        bare.allocate({"spend[rural]": [0, 10]}, meet="rural")
    result, (warning,) = warned(lambda: model.allocate(budget=[100, 1000], meet="halved"))
    assert "at a budget of 100, no choice is feasible" in warning.message
    assert result["choice"][0].isnull().all()
    assert_choice(result.sel(budget=1000), best(1000))


def test_it_says_when_a_parameter_has_no_effect(model):
    result, (warning,) = warned(lambda: model.allocate(VARY | {"idle": [1, 2]}))
    assert (warning.code, "idle has no effect on cases" in warning.message) == ("W101", True)
    assert_choice(result, [*best(1000), 1])
    assert codes(lambda: model.allocate(parameters={"begin[camp]": 2040})) == ["W101"]
    with pytest.raises(SpecError, match=r"E209.*no effect on cases by 2030 in the scenario baseline"):
        warned(lambda: model.allocate(scenario="baseline"))


def test_choices_that_do_not_mean_what_they_seem(model, bare):
    assert "W304" in codes(lambda: model.allocate({"scale": [0.5, 1]}))
    assert "W102" in codes(lambda: model.allocate(VARY | {"spending": [0, 1]}))
    assert "W102" in codes(lambda: model.allocate(draws={"spend": [1, 2]}))
    assert codes(lambda: bare.allocate({"spend[rural]": [100, 200]}, meet="rural")) == ["W307"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"engine": "stochastic"}, "allocate needs the ode engine.*stochastic"),
        ({"engine": "agents"}, "allocate needs the ode engine.*agents"),
        ({"vary": {"spnd": [0, 1]}}, "`vary`.*spend"),
        ({"vary": {"spend": [2, 1]}}, "least value and then a greater"),
        ({"vary": {"spend": [-1, 1]}}, "outside its range"),
        ({"vary": {"spend[moon]": [0, 1]}}, "moon"),
        ({"parameters": {"spend": 3}}, "gives spend.urban. too"),
        ({"minimise": "health"}, "more is better.*maximise"),
        ({"maximise": "cases"}, "less is better.*minimise"),
        ({"minimise": "cases", "maximise": "health"}, "both"),
        ({"maximise": "net_benefit"}, "willingness_to_pay"),
        ({"minimise": "local"}, "3 levels"),
        ({"budget": "much"}, "expected a number"),
        ({"budget": math.nan}, "finite"),
        ({"budget": [1, 2], "yearly_budget": [1, 2]}, "both budgets are lists"),
        ({"yearly_budget": {2020: 1, 2022.5: 2}}, "no year of the budget begins at 2022.5"),
        ({"budget": [], "costs": "programme"}, "no budget"),
        ({"costs": "program"}, "programme"),
        ({"meet": "halve"}, "halved"),
        ({"time": 2040}, "outside the run"),
        ({"time": 2010}, "nothing is counted"),
        ({"reference": "none"}, "unknown scenario"),
        ({"starts": 0}, "`starts`"),
        ({"seed": 1}, "no effect"),
    ],
)
def test_what_is_refused(model, arguments, expected):
    with pytest.raises(SpecError, match=f"(?s){expected}"):
        model.allocate(**arguments)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"allocation": {"vary": {"spnd": [0, 1]}}}, "allocation.vary"),
        ({"allocation": {"vary": VARY, "budget": [1, "x"]}}, "allocation.budget"),
        ({"goals": {"incidence": {"fall": 0.5}}}, "`fall` and `since` together"),
        ({"goals": {"incidence": {"fall": 90, "since": 2015}}}, "goals.incidence.fall"),
        ({"goals": {"incidence": {"fall": 0.5, "since": 1990}}}, "goals.incidence.*outside the run"),
        ({"goals": {"incidence": {"at_most": 1, "at_least": 0}}}, "one of"),
        ({"goals": {"end_tb": {"at_most": 1}}}, "unknown output"),
    ],
)
def test_faults_of_the_spec_show_on_loading(sections, expected):
    with pytest.raises(SpecError, match=expected):
        load(**sections)


def test_the_reference_can_be_another_scenario(model):
    result = model.allocate(reference="funded")
    assert float(result["averted"]) == pytest.approx(cases(7) - cases(best(1000)), rel=1e-6)


def test_a_shared_past_changes_no_bit():
    program = tbcompile.load("dalys")._program
    runner = Runner(
        program, Settings("find_few", outputs=["dalys", "total_cost"]), ["beta", "chosen: coverage"]
    )
    futures, draws = Futures(runner, ["beta"]), np.array([0, 1, 0, 1, 2])
    values = np.column_stack([9.0 + draws, np.linspace(0, 1, 5)])
    assert futures.parting == pytest.approx(2025)
    for rows in (slice(2), slice(None)):
        shared, whole = futures.solve(values[rows], draws[rows]), runner.solve(values[rows])
        assert all((shared.outputs[name] == whole.outputs[name]).all() for name in whole.outputs)


def test_a_search_resumes_from_its_checkpoint(model, tmp_path, monkeypatch):
    calls, solve = [], Futures.solve

    def counted(self, values, draws):
        calls.append(len(values))
        if sum(calls) > limit:
            raise KeyboardInterrupt
        return solve(self, values, draws)

    monkeypatch.setattr(Futures, "solve", counted)
    limit = math.inf
    whole, runs = model.allocate(), sum(calls)
    calls[:], limit = [], 0.7 * runs
    with pytest.raises(KeyboardInterrupt):
        model.allocate(checkpoint=tmp_path / "kept")
    with pytest.raises(SpecError, match="another job"):
        model.allocate(checkpoint=tmp_path / "kept", resume=True, budget=999)
    calls[:], limit = [], 0.4 * runs
    xr.testing.assert_identical(model.allocate(checkpoint=tmp_path / "kept", resume=True), whole)


def test_a_cluster_gives_the_same(model):
    distributed = pytest.importorskip("distributed")
    arguments = dict(yearly_budget=80, starts=1, draws={"scale": [0.9, 1.2]})
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        xr.testing.assert_identical(model.allocate(cluster=client, **arguments), model.allocate(**arguments))


def test_with_a_burn_in_and_a_fit():
    """Plain runs of the choice give what was promised."""
    spec = {"extends": "dalys", "time": {"start": 2020, "end": 2040, "burn_in": "equilibrium"}}
    spec["calibration"] = {"targets": {"incidence": {"data": {2020: 60}, "sd": 20}}}
    model = tbcompile.load(spec)
    fit, _ = warned(
        lambda: model.calibrate("search", samples=100, rounds=1, keep=12, seed=1, parameters={"kappa": 0.9})
    )
    result = model.allocate({"coverage": [0, 1]}, scenario="find_cases", budget=1.5e6, draws=fit)
    given = {"coverage": result["choice"].item()}
    run = model.run("find_cases", draws=fit, parameters=given, times=2040).mean()
    assert float(run["total_cost"]) == pytest.approx(1.5e6, rel=1e-6)
    assert float(run["dalys"]) == pytest.approx(float(result["effect"]), rel=1e-9)
    assert "kappa = 0.9" in result.attrs["from_fit"]
