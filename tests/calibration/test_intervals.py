"""Priors and targets from published intervals, and the distributions that they need, against scipy."""

import math

import numpy as np
import pytest
from scipy import stats
from support.fitting_specs import onset_spec
from support.warned import codes

import tbcompile
from tbcompile import SpecError
from tbcompile.calibration.declared_priors import free_priors

SPEC = {
    "time": {"start": 2000, "end": 2020},
    "compartments": ["S"],
    "initial": {"S": 1},
    "outputs": {"y": "k * S"},
}
DATA, LOW, HIGH = np.array([0.2, 0.19]), np.array([0.14, 0.15]), np.array([0.27, 0.235])
SD = (HIGH - LOW) / 3.92


def prior(text, **entry):
    model = tbcompile.load(SPEC | {"parameters": {"k": {"value": 0.2, "prior": text, **entry}}})
    return free_priors(model._program, ["baseline"], {})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("loguniform(1e-4, 0.5)", stats.loguniform(1e-4, 0.5)),
        ("student_t(3, 10, 2)", stats.t(3, 10, 2)),
        ("normal(mean=5, low=1, high=8)", stats.norm(5, 3.5 / stats.norm.ppf(0.975))),
        ("lognormal(median=2, low=1, high=4)", stats.lognorm(math.log(2) / stats.norm.ppf(0.975), scale=2)),
    ],
)
def test_quantiles_and_densities(text, expected):
    shares = np.array([1e-9, 0.025, 0.4, 0.5, 0.9, 1 - 1e-6])
    values = prior(text).from_unit(shares[:, None])
    np.testing.assert_allclose(values[:, 0], expected.ppf(shares), rtol=1e-8)
    np.testing.assert_allclose(prior(text).log_density(values), expected.logpdf(values[:, 0]), rtol=1e-8)


def test_a_range_truncates_student_s_t():
    whole = stats.t(2, 0.1, 1)
    median = prior("student_t(2, 0.1, 1)", range=[0, None]).from_unit(np.array([[0.5]]))
    assert whole.sf(median.item()) == pytest.approx(whole.sf(0) / 2)


@pytest.mark.parametrize("start", ["normal(", "lognormal(", "gamma(", "beta(", "student_t(df=4, "])
@pytest.mark.parametrize("ends", [(0.6, 0.9), (1e-5, 3e-4), (0.01, 0.99), (0.49, 0.5)])
def test_an_interval_holds_95_per_cent(start, ends):
    frozen = prior(f"{start}low={ends[0]}, high={ends[1]})").marginals["k"].frozen()
    np.testing.assert_allclose(frozen.cdf(ends), [0.025, 0.975], rtol=1e-6)


@pytest.mark.parametrize(
    "text", ["beta(low=60, high=90)", "gamma(mean=5, low=1, high=3)", "loguniform(0, 1)"]
)
def test_priors_that_cannot_be(text):
    with pytest.raises(SpecError, match="E208"):
        prior(text)


def beta(k):
    size = k * (1 - k) / SD**2 - 1
    return stats.beta(k * size, (1 - k) * size)


def by_time(values):
    return dict(zip([2010, 2011], values.tolist(), strict=True))


INTERVAL = {"low": by_time(LOW), "high": by_time(HIGH)}
SERIES = {"series": {"lo": by_time(LOW), "hi": by_time(HIGH)}, "let": {"spread": "(hi - lo) / 3.92"}}


@pytest.mark.parametrize(
    ("keys", "sections", "expected"),
    [
        (INTERVAL, {}, lambda k: stats.norm(k, SD)),
        (
            INTERVAL | {"likelihood": "lognormal"},
            {},
            lambda k: stats.lognorm(np.log(HIGH / LOW) / 3.92, scale=k),
        ),
        (INTERVAL | {"likelihood": "beta"}, {}, beta),
        ({"sd": by_time(SD), "likelihood": "beta"}, {}, beta),
        ({"sd": "spread"}, SERIES, lambda k: stats.norm(k, SD)),
        ({"sd": "5 * k * spread"}, SERIES, lambda k: stats.norm(k, 5 * k * SD)),
        ({"sd": "s"}, {"series": {"s": {2009: 0, 2011: "k"}}}, lambda k: stats.norm(k, [k / 2, k])),
    ],
)
def test_likelihoods(keys, sections, expected):
    calibration = {"priors": {"k": "uniform(0.1, 0.4)"}, "targets": {"y": {"data": by_time(DATA), **keys}}}
    model = tbcompile.load(SPEC | sections | {"parameters": {"k": 0.2}, "calibration": calibration})
    tried = model.calibrate("search", samples=30, rounds=1, seed=1).tree["diagnostics"]
    scores = [expected(k).logpdf(DATA).sum() for k in tried["tried"].values.ravel()]
    np.testing.assert_allclose(tried["score"].values.ravel(), scores, rtol=1e-9)


def test_slips_in_a_published_interval_are_pointed_out(tmp_path):
    (tmp_path / "share.csv").write_text("year,mid,lo,hi\n2,60,50,120\n")

    def load(likelihood="normal", prior="uniform(0, 1)", **high):
        table = {"file": str(tmp_path / "share.csv"), "scale": 0.01}
        ends = {"low": table | {"column": "lo"}, "high": table | {"column": "hi"} | high}
        target = {"data": table | {"column": "mid"}, "likelihood": likelihood, **ends}
        target["high"] = {key: value for key, value in target["high"].items() if value is not None}
        return tbcompile.load(onset_spec(priors={"k": prior}, targets={"ill": target}))

    assert codes(load) == []
    assert codes(lambda: load(scale=None)) == ["W203"]
    assert codes(lambda: load(prior="lognormal(median=3, low=0.1, high=3.2)")) == ["W103"]
    with pytest.raises(tbcompile.SpecError, match="a table needs `file`"):
        load(file=None)
    with pytest.raises(tbcompile.SpecError, match="use `likelihood: normal`"):
        load("beta")
