"""The bundled national model follows the UN's figures, and its programmes save lives that are kept."""

import numpy as np
import pandas as pd
import pytest

import tbcompile

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")
COUNTRIES = [
    ("VNM", "Viet Nam", "2"),
    ("IDN", "Indonesia", "1"),
    ("PHL", "Philippines", "2"),
    ("KIR", "Kiribati", "1"),
]


def test_each_programme_saves_lives_at_a_cost():
    model = tbcompile.load("country")
    baseline, *others = (model.run(name, times=[2024, 2050]) for name in model.scenarios)
    assert len(others) == 6
    for run in others:
        assert (run.population[0] == baseline.population[0]).all()
        assert run.population[1].sum() > baseline.population[1].sum()
        assert run.dalys[1] < baseline.dalys[1]
        assert run.total_cost[1] > baseline.total_cost[1]


@pytest.mark.parametrize(("country", "name", "prem"), COUNTRIES)
def test_it_follows_the_published_population_by_age(reference, country, name, prem):
    folder = reference.parent / "public_data"
    model = tbcompile.load(
        "country", variables={"data": str(folder), "country": country, "name": name, "prem": prem}
    )
    un = pd.read_csv(folder / "wpp_population.csv").query("ISO3_code == @country and Time <= 2050")
    un = 1000 * un.groupby(["Time", un.AgeGrpStart.clip(upper=75)]).PopTotal.sum().unstack()
    np.testing.assert_allclose(model.run().population, un, rtol=0.005)
