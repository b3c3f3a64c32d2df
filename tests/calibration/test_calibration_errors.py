"""Priors as written, and the faults of a calibration section, which `load` reports."""

import numpy as np
import pytest
from scipy import stats

import tbcompile
from fitting_specs import RATE_NAMES, RATE_PRIORS, onset_spec
from tbcompile import SpecError

GOOD = {"ill": {"data": {2: 1000}, "sd": 10}}


def drawn(spec, samples=200):
    return tbcompile.load(spec).run(draws=samples, seed=1, times=0, outputs="ill").coords


@pytest.mark.parametrize(
    ("key", "text", "known"),
    [
        ("price", "triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("price", "normal(price, spread / 4)", stats.norm(50, 5)),
        ("price", "lognormal(median=3, sigma=0.5)", stats.lognorm(0.5, 0, 3)),
        ("price", "beta(2, 5)", stats.beta(2, 5)),
        ("price", "gamma(shape=3, rate=2)", stats.gamma(3, scale=0.5)),
        ("price", "exponential(rate=4)", stats.expon(scale=0.25)),
        ("k[low]", "normal(k, 0.2)", stats.truncnorm(-0.5, 24.5, 0.1, 0.2)),
    ],
)
def test_draws_from_a_prior_fill_each_slice_of_its_distribution_once(key, text, known):
    slices = known.cdf(drawn(onset_spec(priors={key: text}))[key].values) * 200
    assert sorted(slices.astype(int)) == list(range(200))


def test_a_priors_arguments_follow_the_scenario_but_a_change_to_its_own_parameter_acts_once():
    spec = onset_spec(priors={"price": "uniform(price, price + spread)"})
    spec["scenarios"] = {"other": {"parameters": {"spread": 2, "price": "10 * price"}}}
    model = tbcompile.load(spec)
    prices = model.run("other", draws=100, times=0)["price"]
    assert [prices.min(), prices.max()] == pytest.approx([50, 52], abs=0.02)
    with pytest.raises(SpecError, match="differs among the scenarios"):
        model.compare(draws=10)


def test_the_section_replaces_a_parameters_prior_level_by_level():
    spec = onset_spec(priors={"k[group.low]": "uniform(3, 4)"})
    spec["parameters"]["k"]["prior"] = RATE_PRIORS["k"]
    found = drawn(spec)
    assert "k[low]" not in found
    assert found["k[group.low]"].min() > 3 > 1 > found[RATE_NAMES[1]].max()


@pytest.mark.parametrize(
    ("priors", "expected"),
    [
        ({"prices": "uniform(0, 1)"}, "E202.*Did you mean 'price'"),
        ({"price": "unifrom(0, 1)"}, "E202.*Did you mean 'uniform'"),
        ({"price": "poisson(3)"}, "not a kind of prior"),
        ({"price": 3}, "E107"),
        ({"price": "uniform(2, 1)"}, "low below high"),
        ({"price": "triangular(0, 2, 1)"}, "rising order"),
        ({"price": "beta(mean=0.5, sd=0.9)"}, "E208"),
        ({"price": "gamma(1, 2)"}, "not the arguments of gamma"),
        ({"price": "normal(sum(I), 1)"}, "E206"),
        ({"price": "normal(spread, 1)", "spread": "uniform(1, 2)"}, "another parameter that has a prior"),
        ({"price": RATE_PRIORS["k"]}, "not divided by group"),
        ({"k": "normal(k, 1)"}, "varies by group"),
        ({"k": "uniform(-1, 1)"}, r"outside the range of k, \[0, 5\]"),
        ({"k": "normal(50, 1)"}, "outside the range"),
        ({"k[low]": "uniform(0, 1)", "k[group.low]": "uniform(0, 2)"}, "the same level"),
    ],
)
def test_bad_priors(priors, expected):
    with pytest.raises(SpecError, match=f"(?s){expected}"):
        tbcompile.load(onset_spec(priors=priors))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"output": "il"}, "Did you mean 'ill'"),
        ({"output": "I"}, "I is divided by group, but this is not"),
        ({"output": "I", "data": {2: {"lwo": 3}}}, "Did you mean 'low'"),
        ({"output": "I[group != low]"}, "E205"),
        ({"data": {11: 1}}, "outside the run"),
        ({"data": {"1-2.5": 1}}, "whole number of rows"),
        ({"data": {"soon": 1}}, "not a time"),
        ({"data": {2: 1, "2.0": 1}}, "two values for ill at 2"),
        ({"data": {2: "price"}}, "cannot use parameters"),
        ({"data": {2: None}}, "E107"),
        ({"data": 1000}, "must say when"),
        ({"data": {"file": "absent.csv"}}, "E101"),
        ({"data": {"file": "absent.csv", "colum": "x"}}, "Did you mean 'column'"),
        ({"sd": None}, "needs `sd`"),
        ({"sd": 0}, "above 0"),
        ({"sd": {3: 1}}, "no value for ill at 2"),
        ({"sd": "sum(I)"}, "E206"),
        ({"pooled": True}, "no replicates to pool"),
        ({"trials": 5}, "E209"),
        ({"likelihood": "poisson"}, "E209"),
        ({"likelihood": "poisson", "sd": None, "data": {2: 1.5}}, "whole count"),
        ({"likelihood": "binomial", "sd": None, "trials": 999}, "no more than `trials`"),
        ({"likelihood": "relative_error", "sd": None, "data": {2: 0}}, "other than 0"),
        ({"likelihood": "range", "sd": None, "data": None, "low": {2: 5}, "high": 4}, "no more than `high`"),
        ({"likelihood": "range", "sd": None, "data": None, "low": {2: 5}, "weight": 2}, "no weight"),
    ],
)
def test_bad_targets(changes, expected):
    with pytest.raises(SpecError, match=f"(?s){expected}"):
        tbcompile.load(onset_spec(targets={"ill": GOOD["ill"] | changes}))


RELATIVE = {"output": "ill", "data": {2: 1000}, "likelihood": "relative_error"}


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ({"rounds": 2}, "`rounds` has no effect on the method metropolis"),
        ({"method": "optimise", "engine": "stochastic"}, "chase the noise"),
        ({"replicates": 2}, "no effect on the ode engine"),
        ({"scenario": "halve"}, "Did you mean 'half'"),
        ({"chains": 1}, "one chain"),
        ({"method": "search", "samples": 5, "keep": 16}, "keep is 16"),
        ({"method": "metropolis", "targets": {"f": RELATIVE}}, "needs a likelihood"),
        ({"targets": GOOD | {"f": RELATIVE}}, "cannot be added to a likelihood"),
    ],
)
def test_bad_settings(section, expected):
    with pytest.raises(SpecError, match=expected):
        tbcompile.load(onset_spec(**{"priors": RATE_PRIORS, "targets": GOOD} | section))


def test_all_faults_come_at_once_with_their_lines(tmp_path):
    (tmp_path / "seen.csv").write_text("year,incidence\n2021,90\nlater,80\n")
    (tmp_path / "fit.yaml").write_text(
        "extends: starter\ncalibration:\n  priors:\n    beta: uniform(9, 5)\n  targets:\n"
        "    prevalence:\n      data: {2021: 100}\n      sd: -1\n"
        "    incidence: {data: {file: seen.csv}, sd: 1}\n"
    )
    with pytest.raises(SpecError) as raised:
        tbcompile.load(tmp_path / "fit.yaml")
    places = [(found.file.rsplit(".")[-1], found.line) for found in raised.value.diagnostics]
    assert places == [("yaml", 4), ("yaml", 8), ("csv", 3)]


@pytest.mark.parametrize(
    ("section", "options", "expected"),
    [
        ({"priors": RATE_PRIORS}, {}, "no targets"),
        ({"targets": GOOD}, {}, "no parameter has a prior"),
        (None, {"parameters": {"k": 1}}, "is set to a value"),
        (None, {"chains": np.int64(0)}, "`chains` cannot be 0"),
        (None, {"method": "gibbs"}, "`method` cannot be 'gibbs'"),
        (None, {"method": "search", "chains": 4}, "no effect"),
        (None, {"chains": 10**9}, "E109"),
        (None, {"checkpoint": True}, "path of a folder"),
        (None, {"seed": -1}, "`seed` cannot be"),
    ],
)
def test_bad_calls(section, options, expected):
    model = tbcompile.load(onset_spec(**section or {"priors": RATE_PRIORS, "targets": GOOD}))
    with pytest.raises(SpecError, match=expected):
        model.calibrate(**options)
