"""The value of information, Sobol indices and elasticities, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import tbcompile
from tbcompile import SpecError
from tbcompile.analysis import comparison_table
from warned import codes, warned

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")
PI = f"uniform({-math.pi}, {math.pi})"


@pytest.fixture(scope="module")
def toy():
    """In one year, acting averts a + bend (b^2 - 1) + twist a c, and costs b."""
    return tbcompile.load(
        {
            "time": {"end": 1},
            "compartments": ["C"],
            "parameters": {
                "a": {"value": 1, "prior": "normal(1, 2)"},
                "b": {"value": 1, "prior": "normal(0.5, 1)"},
                "c": {"value": 1, "prior": "normal(0, 1)"},
                **dict(on=0, bend=0, twist=0, arrivals=0),
            },
            "flows": {"arrival": {"to": "C", "count": "arrivals * (20 - on * a)"}},
            "scenarios": {"act": {"parameters": {"on": 1}}},
            "outputs": {"kinked": "max(a, 1)"},
            "economics": {
                "costs": {"price": "on * b"},
                "effects": {"harm": "-on * (a + bend * (b^2 - 1) + twist * a * c)", "arrived": "arrival"},
            },
        }
    )


def normal_loss(mean, sd):
    z = abs(mean) / sd
    return sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def test_the_value_of_information_matches_the_normal_loss(toy):
    """The loss has an sd of under 1.2 times its scale, so 20,000 draws give it to about 2%; 5% is allowed."""
    prices = np.array([0.5, 1, 3])
    result = toy.compare(draws=20_000, seed=1, willingness_to_pay=prices).isel(time=0)
    mean = prices - 0.5
    np.testing.assert_allclose(result["evpi"], normal_loss(mean, np.hypot(2 * prices, 1)), rtol=0.05)
    np.testing.assert_allclose(result["evppi"].sel(parameter="a"), normal_loss(mean, 2 * prices), rtol=0.05)
    np.testing.assert_allclose(
        result["evppi"].sel(parameter="b"), normal_loss(mean, 1), rtol=0.05, atol=0.015
    )
    assert (result["evppi"].sel(parameter="c") == 0).all()


def test_the_value_of_one_parameter_matches_nested_monte_carlo(toy):
    given, random = {"bend": 1, "twist": 0.5}, np.random.default_rng(2)
    outer, inner = stats.norm.ppf((np.arange(100) + 0.5) / 100, 0.5), 400
    others = {
        name: np.tile(random.permutation(stats.norm.ppf((np.arange(inner) + 0.5) / inner, *at)), 100)
        for name, at in (("a", (1, 2)), ("c", (0, 1)))
    }
    runs = toy.run("act", draws={"b": outer.repeat(inner), **others}, parameters=given, times=1)
    benefit = (-runs["harm"] - runs["price"]).values.reshape(100, inner).mean(axis=1)
    nested = np.maximum(benefit, 0).mean() - max(benefit.mean(), 0)
    result = toy.compare(draws=20_000, seed=1, willingness_to_pay=1, parameters=given)
    assert result["evppi"].sel(parameter="b").item() == pytest.approx(nested, abs=0.02)


def test_it_does_not_depend_on_the_reference_and_is_in_the_table(toy):
    one, other = (
        toy.compare(draws=200, seed=1, willingness_to_pay=[1, 2], reference=name, scenarios=toy.scenarios)
        for name in toy.scenarios
    )
    np.testing.assert_allclose(one["evppi"], other["evppi"], atol=1e-9)
    table = comparison_table(one)
    assert list(table.columns[-4:]) == ["evpi", "evppi[a]", "evppi[b]", "evppi[c]"] and len(table) == 4
    assert "evppi" not in toy.compare(draws=10, seed=1, willingness_to_pay=1)


def test_chance_is_not_taken_for_something_to_learn(toy):
    """Only c varies, and it does nothing. Information is worth nothing, however the runs fall."""
    arguments = dict(effect="arrived", draws={"c": np.linspace(0, 1, 60)}, engine="stochastic", seed=1)
    arguments |= dict(parameters={"arrivals": 1}, willingness_to_pay=1)
    single, _ = warned(lambda: toy.compare(**arguments))
    assert "evpi" not in single and single["evppi"].item() == 0
    _, warnings = warned(lambda: toy.compare(replicates=4, **arguments))
    assert any("chance swells the EVPI" in own.message for own in warnings)


def test_sobol_indices_match_ishigamis_function():
    """Random samples of this size would leave standard errors of up to 0.004."""
    formula = "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"
    parameters = {name: {"value": 0, "prior": PI} for name in "abc"}
    spec = {"time": {"end": 1}, "compartments": ["C"], "initial": {"C": 1}, "parameters": parameters}
    result = tbcompile.load(spec | {"outputs": {"y": formula}}).sensitivity(65536, method="sobol", seed=1)
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    for name, parts in (("first_order", [v1, v2, 0]), ("total_order", [v1 + v13, v2, v13])):
        exact, own = np.array(parts) / (v1 + v2 + v13), result.sel(output="y")
        np.testing.assert_allclose(own[name], exact, atol=0.01)
        assert (own[f"{name}_low"] < exact).all() and (exact < own[f"{name}_high"]).all()
        assert (own[f"{name}_high"] - own[f"{name}_low"] < 0.1).all()


def test_sobol_indices_leave_out_chance(toy):
    """Arrivals are Poisson about 20 - a. Chance is most of their variance, yet a explains all the rest."""
    arguments = dict(method="sobol", scenario="act", outputs="arrived", engine="stochastic", seed=1)
    result = toy.sensitivity(4096, replicates=4, parameters={"arrivals": 1}, **arguments)
    np.testing.assert_allclose(result["total_order"][:, 0], [1, 0, 0], atol=0.15)
    np.testing.assert_allclose(result["first_order"][:, 0], [1, 0, 0], atol=0.15)
    with pytest.raises(SpecError, match="replicates"):
        toy.sensitivity(**arguments)


@pytest.fixture(scope="module")
def starter():
    return tbcompile.load("starter")


def starter_r0(beta=10, mu=1 / 70, nu_E=0.1, kappa=1, nu_L=0.001, detection=1, mu_tb=0.2):
    later = nu_L / (nu_L + mu)
    return beta * (nu_E + kappa * later) / (nu_E + kappa + mu) / (detection * (1 - later) + mu_tb + mu)


def test_elasticities_of_r0_match_the_closed_form(starter):
    """The formula is differentiated by a complex step, which is exact to rounding."""
    values = dict(beta=10, mu=1 / 70, nu_E=0.1, kappa=1, nu_L=0.001, detection=1, mu_tb=0.2)
    result = starter.sensitivity(method="elasticity", outputs="R0").sel(output="R0")
    for name, value in values.items():
        exact = starter_r0(**{name: value * (1 + 1e-30j)}).imag / 1e-30 / starter_r0()
        own = result.sel(parameter=name)
        assert abs(own["elasticity"] - exact) < 1e-14 < own["error"] < 1e-11
    assert result["elasticity"].sel(parameter="cost_treatment") == 0
    assert result["is_exact"].all() and "cautions" not in result.attrs


GROUPS = dict(contact=0.03, apart=0.2, gamma=0.5, mu=0.1, births=30, size=100, extra=3)


def groups(**time):
    """Infection grows with the number of people, which goes from `size` towards births / mu."""
    return tbcompile.load(
        {
            "time": {"end": 10, **time},
            "strata": {"group": ["a", "b"]},
            "compartments": ["S", "I"],
            "parameters": GROUPS | {"beta": "contact^2", "risk": {"value": {"a": 1, "b": "extra"}}},
            "let": {"met": {"a": "I[a] + apart * I[b]", "b": "I[b] + apart * I[a]"}},
            "flows": {
                "birth": {"to": {"S[a]": 0.5, "S[b]": "rest"}, "count": "2 * births"},
                "death": {"from": "all", "rate": "mu"},
                "infection": {"from": "S", "to": "I", "rate": "beta * risk * met"},
                "cure": {"from": "I", "to": "S", "rate": "gamma"},
            },
            "initial": {"S": {"a": "size - 1", "b": "size - 1"}, "I": {"a": 1, "b": 1}},
        }
    )


def groups_r0(years, contact, apart, gamma, mu, births, size, extra):
    people = births / mu + (size - births / mu) * np.exp(-mu * years)
    radius = (1 + extra + np.sqrt((1 - extra) ** 2 + 4 * extra * apart**2)) / 2
    return contact**2 * people * radius / (gamma + mu)


@pytest.mark.parametrize(
    ("entry", "time", "years", "tolerance"),
    [({}, None, 0, 1e-13), ({}, 5, 5, 1e-10), ({"burn_in": 3}, None, 3, 1e-10)],
)
def test_elasticities_of_r0_go_through_formulas_and_the_people(entry, time, years, tolerance):
    result = groups(**entry).sensitivity(method="elasticity", outputs="R0", time=time, vary=list(GROUPS))
    stepped = [groups_r0(years, **GROUPS | {name: x * (1 + 1e-30j)}) for name, x in GROUPS.items()]
    exact = np.imag(stepped) / 1e-30 / groups_r0(years, **GROUPS)
    np.testing.assert_allclose(result["elasticity"][:, 0], exact, rtol=0, atol=tolerance)
    assert result["is_exact"].all()


def test_without_a_gradient_there_are_differences_and_a_reason():
    """People arrive twice as fast until there are `size`, so they come to 10 speed + size / 2."""
    model = tbcompile.load(
        {
            "time": {"end": 10},
            "compartments": ["C"],
            "parameters": {"size": 4, "speed": 1},
            "flows": {"arrival": {"to": "C", "count": "speed * where(C < size, 2, 1)"}},
        }
    )
    result = model.sensitivity(method="elasticity")
    np.testing.assert_allclose(result["elasticity"][:, 0], [2 / 12, 10 / 12], atol=1e-5)
    assert not result["is_exact"].any()
    assert "finite differences" in result.attrs["cautions"] and "on the state" in result.attrs["cautions"]


def test_elasticities_of_outputs_match_closed_forms():
    """Each place decays at its rate, from a switch time on. `share` is at the top of its range."""
    model = tbcompile.load(
        {
            "time": {"start": 2000, "end": "last"},
            "strata": {"place": ["urban", "rural"]},
            "compartments": ["I"],
            "parameters": {
                "k": {"value": {"urban": 0.1, "rural": 0.3}},
                "share": {"value": 1, "range": [0, 1]},
                "size": "1000 * share^2",
                **dict(switch=2006, last=2010),
            },
            "flows": {"cure": {"from": "I", "rate": "k * (t >= switch)"}},
            "initial": {"I": {"urban": "size", "rural": "size"}},
            "scenarios": {"fast": {"parameters": {"k": "2 * k"}}},
        }
    )
    result = model.sensitivity(method="elasticity")
    assert list(result["parameter"].values) == ["k", "share", "size", "switch"]
    exact = np.array([[-0.4, -1.2], [2, 2], [1, 1], [200.6, 601.8]])
    assert (abs(result["elasticity"] - exact) <= result["error"]).all()
    assert (result["error"] < 1e-9 * np.maximum(abs(exact), 1)).all() and result["is_exact"].all()
    fast = dict(method="elasticity", scenario="fast", vary="k[rural]")
    np.testing.assert_allclose(model.sensitivity(**fast)["elasticity"], [[0, -2.4]], atol=1e-7)
    averted = model.sensitivity(reference="baseline", **fast)["elasticity"]
    np.testing.assert_allclose(averted, [[0, 1.2 / (math.exp(1.2) - 1)]], atol=1e-7)
    k = np.array([0.1, 0.5])
    mean = model.sensitivity(method="elasticity", vary="k", draws={"k": k})["elasticity"]
    np.testing.assert_allclose(mean, np.average(-4 * k, weights=np.exp(-4 * k)), atol=1e-7)
    with pytest.raises(SpecError, match="last sets the times"):
        model.sensitivity(method="elasticity", vary="last")


def test_a_kink_is_owned_up_to(toy):
    assert codes(lambda: toy.sensitivity(method="elasticity", outputs="kinked")) == ["W305"]
    with pytest.warns(tbcompile.RunWarning):
        result = toy.sensitivity(method="elasticity", outputs="kinked", vary=["a", "b"])
    assert result["is_exact"][:, 0].values.tolist() == [False, True] and " to a " in result.attrs["cautions"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"method": "sobel"}, "sobol"),
        ({"method": "sobol", "draws": {"a": [1, 2]}}, "independent priors"),
        ({"method": "sobol", "samples": 3}, "from 16"),
        ({"method": "elasticity", "samples": 100}, "`samples` cannot act"),
        ({"method": "elasticity", "engine": "stochastic"}, "needs the ode engine"),
        ({"method": "elasticity", "vary": "aa"}, "aa"),
        ({"vary": "a"}, "`vary` cannot act"),
    ],
)
def test_what_is_refused(toy, arguments, expected):
    with pytest.raises(SpecError, match=f"(?s){expected}"):
        toy.sensitivity(**arguments)


def test_one_parameter_is_never_worth_more_than_all(toy):
    """Only a varies, so the two are equal, and a spline errs to either side."""
    draws, prices = (
        {"a": np.linspace(0.1, 2, 60), "c": np.linspace(0.1, 2, 60) ** -3},
        np.linspace(0.2, 3, 15),
    )
    result = toy.compare(draws=draws, willingness_to_pay=prices, parameters={"twist": 0.2})
    assert (result["evppi"] <= result["evpi"]).all()
    assert (result["evppi"].max("parameter") > 0.8 * result["evpi"]).any()


def test_copies_of_a_set_do_not_make_an_idle_parameter_worth_learning(toy):
    random = np.random.default_rng(0)
    sets = {name: random.normal(1, 1, 60) for name in "abc"}

    def evppi(draws):
        return toy.compare(draws=draws, willingness_to_pay=1)["evppi"].squeeze()

    copied = evppi({name: values.repeat(30) for name, values in sets.items()})
    assert copied.sel(parameter="c") == 0
    np.testing.assert_allclose(copied, evppi(sets), rtol=0.05)
    few = {name: values[:10].repeat(30) for name, values in sets.items()}
    result, (warning,) = warned(lambda: toy.compare(draws=few, willingness_to_pay=1))
    assert "evppi" not in result and "count as 10" in warning.message
    # Values that combine freely are no copies. Learning a gains 2 half of the time.
    grid = {"a": np.tile([-1, 3, -1, 3], 20), "c": np.tile([0, 0, 1, 1], 20)}
    np.testing.assert_allclose(evppi(grid), [1, 0], atol=1e-6)


@pytest.mark.parametrize("replicates", [2, 10])
def test_sobol_indices_that_chance_swamps_are_left_blank(toy, replicates):
    arguments = dict(
        method="sobol", scenario="act", outputs=["arrived", "kinked"], engine="stochastic", seed=1
    )
    arguments |= dict(parameters={"arrivals": 1}, priors={"a": "uniform(1, 1.1)"}, replicates=replicates)
    result, (warning,) = warned(lambda: toy.sensitivity(256, **arguments))
    assert "chance hides whatever the parameters do to arrived," in warning.message
    np.testing.assert_allclose(result["total_order"][0], [np.nan, 1], atol=0.05)


def test_a_failed_run_is_not_taken_for_a_division_by_zero(toy):
    arguments = dict(method="sobol", outputs="arrived", priors={"arrivals": "normal(1, 0.6)"}, seed=1)
    result, (warning,) = warned(lambda: toy.sensitivity(256, **arguments))
    assert "runs failed" in warning and result["total_order"].item() == pytest.approx(1, abs=0.15)


@pytest.fixture(scope="module")
def places():
    """Acting adds a in town and 2 b on the farm to a gain of 10 each, and takes as much from a harm."""
    priors = {name: {"value": 1, "prior": "uniform(0, 1)"} for name in "ab"}
    return tbcompile.load(
        {
            "time": {"end": 1},
            "strata": {"place": ["town", "farm"]},
            "compartments": ["C"],
            "initial": {"C": {"town": 1, "farm": 1}},
            "parameters": priors | {"on": 0, "benefit": {"value": {"town": "on * a", "farm": "2 * on * b"}}},
            "scenarios": {"act": {"parameters": {"on": 1}}},
            "outputs": {"local": "benefit"},
            "economics": {"effects": {"harm": "10 - benefit"}, "gains": {"health": "10 + benefit"}},
        }
    )


def test_against_a_reference_a_gain_has_the_sign_that_compare_gives(places):
    arguments = dict(scenario="act", reference="baseline", outputs=["harm[town]", "health[town]"])
    assert (places.sensitivity(50, seed=1, **arguments)["prcc"].sel(parameter="a") > 0.99).all()
    local = places.sensitivity(method="elasticity", vary="a", **arguments)
    np.testing.assert_allclose([local["value"], local["elasticity"][0]], [[0.1, 0.1], [1, 1]])


def test_the_levels_of_an_effect_can_be_summed(places):
    arguments = dict(scenario="act", outputs="sum(health)")
    shares = places.sensitivity(1024, method="sobol", seed=1, **arguments)
    np.testing.assert_allclose(shares["total_order"].sel(output="sum(health)"), [0.2, 0.8], atol=0.01)
    local = places.sensitivity(method="elasticity", vary=["a", "b"], reference="baseline", **arguments)
    np.testing.assert_allclose(local["elasticity"][:, 0], [1 / 3, 2 / 3])
    gained = places.compare(effect="health")["share_averted"].sel(scenario="act")
    assert local["value"].item() == pytest.approx(gained.item()) == 3 / 20
    assert "sum(health)" in [axes.get_title("left") for axes in places.plot(shares).axes]
    with pytest.raises(SpecError, match="may not add up"):
        places.sensitivity(outputs="sum(local)")


@pytest.mark.parametrize(
    "arguments", [dict(method="sobol", outputs="R0"), dict(method="elasticity", outputs="r0")]
)
def test_it_is_told_how_to_ask_for_r0(toy, arguments):
    with pytest.raises(SpecError, match="Give it as R0 to `sensitivity`, with the method elasticity"):
        toy.sensitivity(**arguments)
