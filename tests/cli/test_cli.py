"""The commands that solve a model give what the API gives."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tbcompile

FITTED = """
extends: starter
calibration:
  priors: {beta: "uniform(5, 15)", mu_tb: "uniform(0.1, 0.3)"}
  targets:
    prevalence: {data: {2021: 80, 2030: 53}, sd: 3}
"""


@pytest.fixture(scope="module")
def model():
    return tbcompile.load("starter")


@pytest.fixture
def fitted(cli):
    Path("fitted.yaml").write_text(FITTED)
    return tbcompile.load("fitted.yaml")


def table(printed):
    return pd.read_csv(io.StringIO(printed.out), sep=r"\s+", na_values="-")


def test_run_has_the_defaults_of_the_api(cli, model):
    assert cli("run starter --out r.nc").out == ""
    xr.testing.assert_identical(tbcompile.open_result("r.nc"), model.run())
    assert [path.name for path in Path().iterdir()] == ["r.nc"]


def test_every_option_of_run_reaches_the_api(cli, model):
    Path("draws.csv").write_text("nu_L\n0.001\n0.002\n")
    options = "--scenario find_cases --set beta=9 --set mu=1/60 --times 2030:2031:0.5,2039.2 --rtol 1e-4"
    options += " --outputs incidence --outputs I,S --draws draws.csv --threads 1"
    for name in ("r.nc", "r.csv"):
        cli(f"run starter {options} --out {name}")
    expected = model.run(
        "find_cases",
        parameters={"beta": 9, "mu": 1 / 60},
        times=[2030, 2030.5, 2031, 2039.2],
        rtol=1e-4,
        outputs=["incidence", "I", "S"],
        draws={"nu_L": [0.001, 0.002]},
    )
    xr.testing.assert_identical(tbcompile.open_result("r.nc"), expected)
    np.testing.assert_array_equal(tbcompile.open_result("r.csv")["I"], expected["I"])


def test_a_piped_table_is_whole_and_has_a_column_for_each_level(cli):
    printed = table(cli("run hill_us --times 2000:2100:0.25 --set nu_L[us]=0.002"))
    expected = tbcompile.load("hill_us").run(times=printed["time"], parameters={"nu_L[us]": 0.002})
    assert len(printed) == 401
    by_origin = expected["incidence_by_origin"].sel(origin="foreign")
    np.testing.assert_allclose(printed["incidence_by_origin[foreign]"], by_origin, rtol=1e-4)


def test_many_runs_are_printed_as_a_mean_and_an_interval(cli, model):
    Path("draws.csv").write_text("beta\n8\n9\n12\n")
    printed = table(cli("run starter --draws draws.csv --times 2025,2030 --outputs I"))
    values = model.run(draws={"beta": [8, 9, 12]}, times=2030)["I"].values
    assert list(printed["statistic"]) == ["mean", "2.5%", "97.5%"] * 2
    expected = [values.mean(), *np.quantile(values, [0.025, 0.975])]
    np.testing.assert_allclose(printed["I"][3:], expected, rtol=1e-5)


def test_a_failed_draw_is_a_warning_on_standard_error(cli):
    Path("draws.csv").write_text("beta\n8\n-1\n")
    printed = cli("run starter --draws draws.csv")
    assert printed.err.startswith("warning: 1 of 2 runs failed")
    assert table(printed)["incidence"].notna().all()


def test_compare_prints_and_writes_the_same_table(cli, model):
    options = "--effect deaths --reference find_cases --times 2035 --willingness-to-pay 1e4 --set beta=11"
    printed = table(cli(f"compare starter {options} --out c.csv"))
    expected = model.compare(
        "deaths", reference="find_cases", times=2035, willingness_to_pay=1e4, parameters={"beta": 11}
    )
    for name in ("averted", "incremental_cost", "net_benefit"):
        np.testing.assert_allclose(printed[name], expected[name].values.ravel(), rtol=1e-5)
        np.testing.assert_allclose(pd.read_csv("c.csv")[name], expected[name].values.ravel(), rtol=1e-14)


def test_compare_takes_some_scenarios(cli):
    printed = table(cli("compare hill_us --scenario cure_5,cure_10 --scenario cure_50"))
    assert list(printed["scenario"]) == ["baseline", "cure_5", "cure_10", "cure_50"]


def test_sensitivity_writes_its_four_columns(cli, fitted):
    cli("sensitivity fitted.yaml --samples 40 --outputs incidence --time 2030 --seed 1 --out s.csv")
    written = pd.read_csv("s.csv")
    assert list(written) == ["parameter", "output", "prcc", "p_value"]
    expected = fitted.sensitivity(40, outputs="incidence", time=2030, seed=1)
    np.testing.assert_allclose(written["prcc"], expected["prcc"].values.ravel())


def test_a_stored_fit_serves_as_draws(cli, fitted):
    printed = cli(
        "calibrate fitted.yaml --method search --rounds 2 --samples 60 --keep 5 --seed 3 --out fit.nc"
    )
    expected = fitted.calibrate("search", rounds=2, samples=60, keep=5, seed=3)
    assert expected.message in printed.out
    cli("run fitted.yaml --draws fit.nc --out r.nc")
    np.testing.assert_array_equal(tbcompile.open_result("r.nc")["beta"], expected["beta"])


def test_compile_writes_the_kernel_and_leaves_a_run_nothing_to_build(cli, model, monkeypatch):
    cli("compile starter --out kernel.pyx")
    assert Path("kernel.pyx").read_text() == model.source()
    monkeypatch.setattr("tbcompile.build.recipe.Recipe.build", lambda self: pytest.fail("built again"))
    Path("draws.csv").write_text("beta\n" + "9\n" * 40)
    cli("run starter --draws draws.csv")


def test_a_random_run_names_the_seed_that_repeats_it(cli):
    line = "run starter --engine stochastic --step 1/12 --replicates 3 --times 2022"
    first = cli(line)
    again = cli(f"{line} --seed {first.err.split()[-1]}")
    assert (again.out, again.err) == (first.out, "")


def test_the_history_is_of_the_run_that_is_reported(cli):
    cli("run starter --times 2020,2021 --history h.csv --flows treatment --out r.nc")
    events = pd.read_csv("h.csv")
    assert set(events["flow"]) == {"treatment"}
    assert len(events) == tbcompile.open_result("r.nc")["notifications"].sel(time=2020).item() > 50


def test_check_step(cli, model):
    printed = table(
        cli("run starter --check-step --step 0.5 --times 2022 --replicates 4 --seed 2 --out s.csv")
    )
    expected = model.check_step(step=0.5, times=2022, replicates=4, seed=2)
    np.testing.assert_allclose(printed["change"], expected["change"], rtol=1e-3)
    pd.testing.assert_frame_equal(pd.read_csv("s.csv"), expected, check_dtype=False)


def test_a_number_of_draws_samples_the_priors(cli, fitted):
    cli("run fitted.yaml --draws 6 --seed 4 --out r.nc --plot r.svg")
    xr.testing.assert_identical(tbcompile.open_result("r.nc"), fitted.run(draws=6, seed=4))
    assert "<svg" in Path("r.svg").read_text()


def test_describe(cli, model):
    expected = str(model.describe("find_cases", parameters={"beta": 12.345}, time=2030))
    assert cli("describe starter --scenario find_cases --set beta=12.345 --time 2030").out == f"{expected}\n"
    cli("describe starter --out flows.svg")
    assert "<svg" in Path("flows.svg").read_text()


def test_report_runs_and_compares_the_scenarios(cli, monkeypatch):
    reported = []
    monkeypatch.setattr(tbcompile.Model, "report", lambda self, *given, outputs: reported.append(given))
    cli("report starter --effect deaths --set beta=11")
    path, comparison, *runs = reported.pop()
    assert (path, comparison.attrs["effect"]) == (Path("starter.html"), "deaths")
    assert [run.attrs["scenario"] for run in runs] == ["baseline", "find_cases"]
    assert comparison["effect"].sel(scenario="find_cases").item() == pytest.approx(
        runs[1]["deaths"][-1].item()
    )


def test_report_of_a_stored_result(cli):
    cli("run starter --outputs incidence --out r.nc")
    assert "--set cannot act with stored results" in cli("report starter r.nc --set beta=9", status=2).err
    cli("report starter r.nc --out sent.html")
    assert "incidence" in Path("sent.html").read_text()
