"""TBVx for India gives what its authors' program does."""

import pytest

import tbcompile


@pytest.fixture
def load(repository, reference):
    variables = {"data": str(reference / "tbvx")}
    return lambda country: tbcompile.load(
        repository / "reproduce/tbvx.yaml", variables=variables | {"country": country}
    )


def test_india(load):
    model = load("IND")
    baseline, vaccine = (model.run(scenario=name, times=[2019.5, 2051]) for name in model.scenarios)
    rates = [float(baseline[name][0]) for name in ("incidence", "notifications", "tb_deaths")]
    assert rates == pytest.approx([204.035, 155.012, 32.400], rel=1e-3)
    averted = [float(baseline[name][1] - vaccine[name][1]) for name in ("cases", "deaths")]
    assert averted == pytest.approx([9814, 1352], rel=5e-3)


@pytest.mark.parametrize(
    "country", ["CHN", "DZA"]
)  # one's table has a header, and the other has no vaccine year
def test_other_countries_load(load, country):
    assert load(country).scenarios == ["baseline", "vaccine"]
