"""Each publisher's file, read from a spec as it comes, gives what pandas gives by hand."""

import numpy as np
import pandas as pd
import pytest

from tbcompile.binding.inputs import Inputs
from tbcompile.calibration.targets import read_targets
from tbcompile.pipeline import build_program
from tbcompile.spec.loader import read_spec
from warned import warned


@pytest.fixture(autouse=True)
def _among_the_files(reference, monkeypatch):
    if not (reference.parent / "public_data").is_dir():
        pytest.skip("the public files are absent")
    monkeypatch.chdir(reference.parent / "public_data")


def program_of(bands, warnings=(), **sections):
    strata = {"age": {"bands": bands}, "sex": ["male", "female"]}
    spec = {
        "time": {"start": 2000, "end": 2020},
        "strata": strata,
        "compartments": ["S"],
        "initial": {"S": 0},
    }
    program, caught = warned(lambda: build_program(read_spec(spec | sections)))
    assert [warning.code for warning in caught] == list(warnings)
    return program


def parameter(bands, **entry):
    return program_of(bands, parameters={"x": entry}).parameters["x"].table


def series(bands, warnings=(), **entry):
    """A row for each time, and a column for each cell."""
    (curve,) = program_of(bands, warnings, series={"x": entry}).curves.values()
    return pd.concat([pd.Series(y, x) for x, y in curve.points], axis=1)


def target(bands, output, **entry):
    program = program_of(bands, outputs={"y": output}, calibration={"targets": {"y": entry}})
    return read_targets(Inputs(program))[0].numbers


def same(read, by_hand):
    np.testing.assert_allclose(np.squeeze(read), by_hand, rtol=1e-12)
    if isinstance(read, pd.DataFrame):
        assert list(read.index) == [float(time) for time in by_hand.index]


def by_band(frame, bands, column, *more):
    band = np.searchsorted(bands, frame.AgeGrpStart, side="right")
    return frame.groupby(["Time", band, *more])[column].sum().unstack(list(range(1, 2 + len(more))))


def test_un_population():
    entry = {"file": "wpp_population.csv", "combine": "sum"}
    people = parameter([0, 15], **entry, where={"ISO3_code": "KIR", "year": 2020}, scale=1000)
    assert people[1] == pytest.approx(80_900, abs=50)
    frame = pd.read_csv(entry["file"]).query("ISO3_code == 'VNM'")
    same(series([0, 5, 15], **entry, where={"ISO3_code": "VNM"}), by_band(frame, [0, 5, 15], "PopTotal"))


def test_un_deaths():
    frame, bands = pd.read_csv("wpp_deaths.csv").query("ISO3_code == 'PHL'"), [*range(81), 90]
    read = series(["0:80", 90], file="wpp_deaths.csv", where={"ISO3_code": "PHL"}, combine="sum")
    same(read, by_band(frame, bands, "DeathTotal"))
    columns = {"male": "DeathMale", "female": "DeathFemale"}
    frame = pd.read_csv("wpp_deaths_viet_nam.csv").melt(["Time", "AgeGrpStart"], list(columns.values()))
    by_hand = by_band(frame, [0, 15], "value", frame.variable == "DeathFemale")
    same(series([0, 15], file="wpp_deaths_viet_nam.csv", columns=columns, combine="sum"), by_hand)


def test_un_fertility():
    frame = pd.read_csv("wpp_fertility_kiribati.csv", index_col="Year") / 1000
    by_hand = frame.rename(columns=int).reindex(columns=range(100), fill_value=0)
    same(series("0:99", file="wpp_fertility_kiribati.csv", fill=0, scale=0.001), by_hand)


def test_un_life_table_weighted_by_population():
    rates = pd.read_csv("wpp_life_table.csv", encoding="cp1252").query("code == 'VNM'").mx.to_numpy()
    people = (
        pd.read_csv("wpp_population.csv").query("ISO3_code == 'VNM' and Time == 2028").PopTotal.to_numpy()
    )
    read = parameter(
        [0, 5],
        file="wpp_life_table.csv",
        where={"code": "VNM"},
        column="mx",
        columns={"age": "AgeGrpStart"},
        weights={"file": "wpp_population.csv", "where": {"ISO3_code": "VNM", "year": 2028}},
    )
    same(read, [(rates[0] + 4 * rates[1]) / 5, np.average(rates[2:], weights=people[1:])])


def test_who_life_tables():
    bands, where = [0, 1, "5:85:5"], {"Indicator": "nMx"}
    frame = pd.read_csv("gho_life_table_nigeria.csv", header=1)
    by_hand = frame[frame.Indicator.str.startswith("nMx")][["Male", "Female"]]
    same(parameter(bands, file="gho_life_table_nigeria.csv", where=where), by_hand)
    frame = pd.read_csv("gho_life_table_sweden.csv", skiprows=[1])
    by_hand = frame[frame.iloc[:, 0].str.startswith("nMx")].iloc[:, 2:].T.sort_index()
    same(series(bands, file="gho_life_table_sweden.csv", where=where), by_hand)


def test_who_estimates_and_notifications():
    frame = pd.read_csv("who_burden.csv").query("iso3 == 'IDN' and year <= 2019")
    rows = {"file": "who_burden.csv", "where": {"iso3": "IDN", "year": "2000-2019"}}
    ends = {"low": rows | {"column": "e_inc_100k_lo"}, "high": rows | {"column": "e_inc_100k_hi"}}
    read = target([0], "sum(S)", likelihood="range", **ends)
    same([read["low"], read["high"]], [frame.e_inc_100k_lo, frame.e_inc_100k_hi])
    frame = pd.read_csv("who_notifications.csv", index_col="year").query("iso3 == 'KIR'")
    assert 0 < frame.index[frame.c_newinc.isna()].max() < 2000  # blanks before the run need no warning
    read = series([0], file="who_notifications.csv", where={"iso3": "KIR"}, column="c_newinc")
    same(read, frame.c_newinc.dropna())
    columns = {"0-14": ["newrel_m014", "newrel_f014"], "15+": ["newrel_m15plus", "newrel_f15plus"]}
    read = parameter(
        [0, 15], file="who_notifications.csv", where={"iso3": "KIR", "year": 2019}, columns=columns
    )
    same(read, [frame.loc[2019, own].sum() for own in columns.values()])


@pytest.mark.parametrize(
    "groups", [["0-14", "15plus"], ["0-4", "5-14", "15-24", "25-34", "35-44", "45-54", "55-64", "65plus"]]
)
def test_who_estimates_by_age_and_sex(groups):
    frame = pd.read_csv("who_age_sex.csv").query("iso3 == 'KIR' and risk_factor == 'all'")
    by_hand = frame.pivot(index="age_group", columns="sex", values="best").loc[groups, ["m", "f"]]
    where, labels = {"iso3": "KIR", "risk_factor": "all"}, {"male": "m", "female": "f"}
    bands = [int(group.split("-")[0].removesuffix("plus")) for group in groups]
    read = target(bands, "S", data={"file": "who_age_sex.csv", "where": where, "labels": labels}, sd=1)
    same(read["data"], by_hand.to_numpy().ravel())


def test_years_as_headers():
    frame = pd.read_csv("world_bank_population.csv", skiprows=4, index_col="Country Code")
    read = series([0], file="world_bank_population.csv", where={"Country Code": "KIR", "year": "1960-2016"})
    same(read, frame.loc["KIR", "1960":"2016"].astype(float))
    by_hand = pd.read_csv("bcg_coverage.csv", index_col="ISO_code").loc["KIR", "2016":][::-1].astype(float)
    same(series([0], file="bcg_coverage.csv", where={"ISO_code": "KIR"}, scale=0.01), by_hand / 100)


@pytest.mark.parametrize("file", ["unaids_art.xlsx", "unaids_hiv.xlsx"])
def test_unaids(file):
    cells = pd.read_excel(file, index_col="Country").loc["Argentina"]
    by_hand = cells.str.partition("[")[0].str.replace(r"\s", "", regex=True).astype(float)
    same(series([0], file=file, where={"Country": "Argentina"}), by_hand)


@pytest.mark.parametrize(
    ("file", "sheet", "header"), [("prem_2017_1.xlsx", "Kiribati", 0), ("prem_2017_2.xlsx", "Viet Nam", None)]
)
def test_prem(file, sheet, header):
    matrix = pd.read_excel(file, sheet, header=header).to_numpy()
    same(parameter("0:75:5", file=file, sheet=sheet), matrix)
    band = np.minimum(np.arange(100) // 5, 15)
    by_hand = matrix[np.ix_(band, band)] / np.bincount(band)[band]
    same(parameter("0:99", file=file, sheet=sheet, header="0:75:5"), by_hand)


@pytest.mark.parametrize("country", ["IND", "CHN"])
def test_the_inputs_of_the_vaccine_model(reference, country, monkeypatch):
    monkeypatch.chdir(reference / "tbvx")
    bands, file = ["0:80", 90], f"countries/{country}/demographics.csv"
    frame = pd.read_csv(file, header=0 if country == "CHN" else None, index_col=1).iloc[:, 1:]
    by_hand = frame.T.groupby(np.searchsorted([*range(81), 90], range(100), side="right")).sum().T
    same(series(bands, file=file, header=["country", "year", "0:99"], combine="sum"), by_hand)
    file, band = f"countries/{country}/contacts.txt", np.minimum(np.arange(82) // 5, 15)
    same(
        parameter(bands, file=file, combine="repeat"),
        pd.read_csv(file, sep="\t").to_numpy()[np.ix_(band, band)],
    )
    by_hand = pd.read_csv("countries.csv", index_col="country").ep[country]
    same(parameter(bands, file="countries.csv", where={"country": country}, column="ep"), by_hand)
    rows = {"file": "targets.csv", "where": {"country": country, "name": "TB_inci_0_14"}}
    read = target(bands, "sum(S)", likelihood="range", low=rows, high=rows)
    by_hand = pd.read_csv("targets.csv", index_col=["country", "name"]).loc[country, "TB_inci_0_14"]
    same([read["low"], read["high"]], [by_hand.lo, by_hand.hi])
