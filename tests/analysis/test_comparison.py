"""`compare` and `sensitivity` on a model whose outputs have a closed form."""

import numpy as np
import pytest

import tbcompile
from fitting_specs import PEOPLE, RATE_NAMES, RATE_PRIORS, RATES, ill, onset_spec
from tbcompile import RunError, RunWarning, SpecError
from tbcompile.analysis.prcc import partial_rank_correlations


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(onset_spec(priors=RATE_PRIORS | {"price": "uniform(40, 60)"}))


def averted(time, rates=RATES):
    return (ill(time, rates) - ill(time / 2, rates)).sum(axis=-1)


def test_the_defaults_are_the_first_effect_every_scenario_and_the_end(model):
    result = model.compare()
    assert (result.attrs["effect"], list(result["time"])) == ("onsets", [10])
    assert list(result["scenario"]) == ["baseline", "half", "same"]
    np.testing.assert_allclose(result["averted"][:, 0], [0, averted(10), 0], rtol=1e-6)
    extra = 5e4 - 50 * averted(10)
    np.testing.assert_allclose(result["incremental_cost"][:, 0], [0, extra, 0], rtol=1e-5)
    np.testing.assert_allclose(result["cost_per_averted"][:, 0], [np.nan, extra / averted(10), np.nan], 1e-5)


def test_a_gain_another_reference_and_a_plain_output(model):
    well_years = [(ill(4, rates) / rates).sum() for rates in (RATES, RATES / 2)]
    gained = model.compare("well_years", times=4, scenarios="baseline", reference="half")["averted"]
    assert gained.sel(scenario="baseline").item() == pytest.approx(well_years[0] - well_years[1])
    assert model.compare("ill", times=[4, 2])["averted"][1].values == pytest.approx([averted(4), averted(2)])


def test_a_difference_within_the_solvers_tolerance_is_flagged():
    spec = onset_spec() | {"scenarios": {"slight": {"parameters": {"protection": 1e-7}}}}
    with pytest.warns(RunWarning, match="In slight, what is averted is within"):
        tbcompile.load(spec).compare(rtol=1e-6)


def test_draws_are_paired_and_a_failed_one_is_left_out_of_every_scenario(model):
    rates = np.array([0.1, 0.2, -1, 0.4])
    with pytest.warns(RunWarning, match="1 of 4 runs failed"):
        result = model.compare(draws={"k": rates}, willingness_to_pay=[0, 1e4]).sel(scenario="half", time=10)
    expected = np.where(rates > 0, averted(10, rates[:, None]), np.nan)
    np.testing.assert_allclose(result["averted_samples"], expected, rtol=1e-6)
    assert result["averted_low"] == pytest.approx(np.nanquantile(expected, 0.025))
    assert list(result["acceptability"]) == pytest.approx([0, 1])
    with pytest.raises(RunError, match=r"scenario baseline.*outside its range"):
        model.compare(draws={"k": [-1, -2]})


@pytest.mark.parametrize("engine", ["stochastic", "agents"])
def test_random_engines_pair_the_scenarios_by_seed(model, engine):
    result = model.compare(engine=engine, replicates=40, step=0.25, seed=1).sel(time=10)
    assert not result["averted_samples"].sel(scenario="same").any()
    unpaired_error = np.sqrt(PEOPLE.sum() / 2 / 40)
    assert result["averted"].sel(scenario="half") == pytest.approx(averted(10), abs=3 * unpaired_error)
    unseeded = model.compare(engine=engine, step=1, scenarios="same")
    assert not unseeded["averted"].any()


def test_dalys_and_qalys_of_the_teaching_spec():
    teaching = tbcompile.load("dalys")
    dalys = teaching.compare().sel(time=2040)
    assert list(dalys["scenario"][dalys["dominance"] == "extended"]) == ["find_few"]
    # With this utility, a QALY gained is 0.9 of a DALY averted.
    qalys = teaching.compare("qalys", parameters={"utility_ill": 0.9 * (1 - 0.333)}).sel(time=2040)
    np.testing.assert_allclose(qalys["averted"], 0.9 * dalys["averted"], rtol=1e-4)


def test_sensitivity_correlates_a_hypercube_of_the_priors_with_each_level_of_each_output(model):
    result = model.sensitivity(200, seed=1, time=2)
    drawn = model.run(draws=200, seed=1, times=0)
    inputs = np.column_stack([drawn[name] for name in result["parameter"].values])
    people = ill(2, inputs[:, :2])
    expected = partial_rank_correlations(
        inputs, np.column_stack([people.sum(1), people[:, 0] * inputs[:, 2]])
    )
    found = result.sel(output=["ill", "care[low]"])
    np.testing.assert_allclose([found["prcc"], found["p_value"]], expected, rtol=1e-6)
    assert list(result["parameter"]) == [*RATE_NAMES, "price"]
    assert "vaccine" not in result["output"]  # it is constant
    assert model.sensitivity(20, outputs=["vaccine", "I[low]"])["prcc"].isnull().values[0].tolist() == [
        True,
        False,
    ]


def test_sensitivity_of_the_share_averted_on_given_draws_and_other_priors(model):
    rates = np.random.default_rng(1).uniform(0.05, 0.5, (30, 2))
    options = {"scenario": "half", "reference": "baseline", "outputs": "ill"}
    result = model.sensitivity(draws=dict(zip(RATE_NAMES, rates.T, strict=True)), **options)
    share = averted(10, rates) / ill(10, rates).sum(axis=1)
    np.testing.assert_allclose(result["prcc"], partial_rank_correlations(rates, share[:, None])[0])
    random = {"engine": "stochastic", "replicates": 3, "step": 1, "seed": 1}
    other = model.sensitivity(30, priors={"k": "uniform(0.05, 0.5)"}, **options, **random)
    assert other["prcc"].sel(parameter="k").item() < -0.95


def test_the_us_analysis_has_the_published_leading_coefficients():
    """The standard error of each is under 0.01 here; reproduce/ holds all 72, at 100,000 samples."""
    outputs = ["incidence", "latent_tb_cost", "active_tb_cost"]
    prcc = tbcompile.load("hill_us_sensitivity").sensitivity(4000, outputs=outputs, seed=1)["prcc"]
    assert prcc.sel(parameter="sigma_L").values == pytest.approx([-0.9303, 0.9612, -0.9284], abs=0.025)
    assert prcc.sel(parameter="nu_L[foreign]", output="incidence") == pytest.approx(0.7871, abs=0.025)
    assert prcc.sel(parameter="cost_latent", output="latent_tb_cost") == pytest.approx(0.8515, abs=0.025)


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("compare", {"effect": "onset"}, "Did you mean 'onsets'"),
        ("compare", {"effect": "share"}, "may not add up"),
        ("compare", {"scenarios": "baseline"}, "no scenario to compare"),
        ("compare", {"reference": "halve"}, "Did you mean 'half'"),
        ("compare", {"willingness_to_pay": [-1]}, "from 0 up"),
        ("compare", {"draws": 2.5}, "cannot draw"),
        ("compare", {"seed": 1}, "no effect"),
        ("sensitivity", {"samples": 5}, "too few"),
        ("sensitivity", {"time": [1, 2]}, "one number"),
        ("sensitivity", {"reference": "baseline"}, "its own reference"),
        ("sensitivity", {"draws": {"price": range(9)}, "samples": 9}, "no effect"),
        ("sensitivity", {"draws": {"price": [1] * 9}}, "the same in every run"),
        ("sensitivity", {"draws": {"price": range(9), "n": range(1, 10)}}, "determine those of another"),
    ],
)
def test_bad_options(model, method, options, expected):
    with pytest.raises(SpecError, match=expected):
        getattr(model, method)(**options)
