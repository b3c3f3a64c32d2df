"""The Murray and Western Cape specs: their structure, and a few runs beside the published figures."""

import csv

import numpy as np
import pytest

import tbcompile

CASES = ["first_case", "primary", "reactivation"]
AGES = {"child": "0_10", "teen": "11_20", "adult": "21_plus"}


@pytest.fixture(scope="module")
def murray():
    return tbcompile.load("murray_clusters")


@pytest.fixture(scope="module")
def cape():
    return tbcompile.load("western_cape")


def test_murray_settings_start_as_the_papers_table(murray, reference):
    with (reference / "murray_clusters" / "settings.csv").open() as file:
        for row in csv.DictReader(file):
            start = murray.run(row["setting"], seed=1, times=[0]).squeeze()
            people = start["S"] + start["L"]
            assert people.sum() == 39_999
            assert people.sel(hiv="positive").sum() == pytest.approx(
                4e4 * float(row["hiv_prevalence"]), abs=8
            )
            for level, suffix in AGES.items():
                size = 4e4 * float(row[f"share_age_{suffix}"])
                found = people.sel(age_group=level), start["L"].sel(age_group=level)
                assert found[0].sum() == pytest.approx(size, abs=5)
                assert found[1].sum() == pytest.approx(size * float(row[f"infected_{suffix}"]), abs=5)
                vaccinated = found[0].sel(bcg="vaccinated").sum()
                assert vaccinated == pytest.approx(size * float(row[f"bcg_{suffix}"]), abs=5)


def test_murray_has_one_forced_case_and_a_strain_for_each_reactivation(murray):
    history = murray.history("sudan", flows=CASES, seed=1)
    assert history[history["flow"] == "first_case"]["time"].tolist() == [0]
    first_of_strain = history.drop_duplicates("strain")
    assert "primary" not in set(first_of_strain["flow"])
    end = murray.run("sudan", seed=1, times=[4]).squeeze()
    assert end["incidence"] == pytest.approx(len(history) / 1.6)
    assert end["largest_cluster"] == history["strain"].value_counts().max()


def test_murray_incidence_is_fitted_in_a_prison(murray):
    result = murray.run("ny_prison", seed=1, replicates=10, times=[4])
    assert result["incidence"].mean().item() == pytest.approx(581, rel=0.15)


def test_murray_prophylaxis_prevents_primary_disease(murray):
    without, given = (
        murray.run("us_prison", parameters={"prophylaxis": share}, seed=1, replicates=10, times=[4])["cases"]
        for share in (0, 1)
    )
    assert given.mean() < 0.8 * without.mean()


def test_western_cape_keeps_its_rules(cape):
    flows = ["treatment", "dropout", "completion", "newcomer", "tb_death", "death_on_treatment", "old_age"]
    history = cape.history(flows=flows, parameters={"people": 3000}, seed=1)
    counts = history["flow"].value_counts()
    assert counts["newcomer"] == counts[["tb_death", "death_on_treatment", "old_age"]].sum()
    before = history.groupby("person")[["time", "form"]].shift()
    completed, dropped = (history["flow"] == flow for flow in ("completion", "dropout"))
    assert np.allclose((history["time"] - before["time"])[completed], 0.5)
    assert dropped.sum() > 20
    assert (history["form"] == before["form"])[dropped].all()
    lives = history[history["flow"].isin(["newcomer", "old_age"])].groupby("person")["time"].diff().dropna()
    assert len(lives) > 1000
    assert np.allclose(lives, 45)


def test_western_cape_predicts_the_shares_of_disease(cape):
    end = cape.run(seed=1, replicates=2, times=[80]).mean("replicate").squeeze()
    shares = [100 * end[f"{name}_share"].item() for name in ("household", "repeated", "non_repeated")]
    assert shares == pytest.approx([12.6, 8.16, 79.3], abs=5)
    assert sum(shares) == pytest.approx(100)
    assert end["k"].item() == pytest.approx(0.147, rel=0.25)
