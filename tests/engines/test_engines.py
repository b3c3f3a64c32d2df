"""One spec means the same in every engine, and random runs are repeatable."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import tbcompile
from monte_carlo import assert_mean
from random_specs import random_spec

COHORT = {
    "time": {"end": 4},
    "strata": {"place": ["town", "farm"]},
    "compartments": ["X", "Cured", "Stock"],
    "parameters": {"people": {"town": 300, "farm": 100}, "cure": 0.3, "death": 0.2, "taken": 0, "fall": 0},
    "flows": {
        "cured": {"from": "X", "to": "Cured", "rate": "cure"},
        "died": {"from": "X", "rate": "death - fall * t"},
        "used": {"from": "Stock[town]", "count": "taken"},
    },
    "initial": {"X": "people", "Stock[town]": 20},
    "interventions": {
        "faster": {"start": 2, "multiply": {"cure": 1.1}},
        "brief": {"start": 1.501, "end": 1.502, "flows": {"reached": {"from": "X", "coverage": 0.5}}},
        "sweep": {"start": 1, "every": 2, "move": {"from": "X", "to": "Cured", "share": 0.25}},
    },
    "scenarios": {
        "faster": {"interventions": ["faster"]},
        "campaigns": {"interventions": ["brief", "sweep"]},
    },
    "outputs": {
        "lost": "cumulative(died + reached)",
        "yearly_cures": "period(cured + sweep)",
        "time_ill": "cumulative(X)",
    },
    "economics": {
        "discount": 0.1,
        "costs": {"care": "10 * sum(cured) + 3 * sum(sweep) + sum(X)"},
        "effects": {"deaths": "sum(died)"},
    },
}
EXACT = {"engine": "stochastic", "step": 0}
STEPPED = [{"engine": "stochastic", "step": 0.05}, {"engine": "agents", "step": 0.05}]
every_method = pytest.mark.parametrize("method", [EXACT, *STEPPED], ids=["exact", "stochastic", "agents"])
both_engines = pytest.mark.parametrize("engine", ["stochastic", "agents"])


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(COHORT)


@pytest.mark.parametrize(
    ("seed", "engine", "people", "as_counts"),
    [(0, "stochastic", 1e9, []), (1, "agents", 20_000, []), (1, "agents", 20_000, ["S", "I"])],
)
def test_a_random_spec_has_the_means_of_its_odes(seed, engine, people, as_counts):
    model = tbcompile.load(random_spec(seed, people) | {"agents": {"as_counts": as_counts}})
    expected = model.run("everything")
    result = model.run("everything", engine=engine, step=1 / 64, seed=1, replicates=40)
    for name in expected.data_vars:
        assert result[name].dims == ("replicate", *expected[name].dims)
        assert_mean(result[name], expected[name], bias=1e-3, label=name)


@every_method
def test_brief_campaigns_moves_and_costs_have_the_means_of_the_odes(model, method):
    expected, result = model.run("campaigns"), model.run("campaigns", seed=1, replicates=400, **method)
    for name in expected.data_vars:
        assert_mean(result[name], expected[name], bias=1e-3, label=name)


@every_method
def test_trackers_count_exactly_the_people_who_moved(model, method):
    result = model.run("campaigns", seed=1, replicates=5, **method)
    assert (result["X"] % 1 == 0).all()
    np.testing.assert_allclose(result["X"] + result["Cured"] + result["lost"] - [300, 100], 0, atol=1e-9)
    np.testing.assert_allclose(result["yearly_cures"][:, :4].sum("time"), result["Cured"][:, 4], atol=1e-9)


@every_method
def test_compare_agrees_with_the_odes(model, method):
    expected = model.compare(times=[4]).sel(scenario="campaigns")
    result = model.compare(times=[4], seed=1, replicates=200, **method).sel(scenario="campaigns")
    for name in ("averted", "incremental_cost"):
        assert_mean(result[f"{name}_samples"].values.reshape(-1, 1), expected[name], bias=1e-3, label=name)


@every_method
def test_scenarios_are_paired(model, method):
    baseline, faster = (model.run(name, seed=1, replicates=200, **method)["X"] for name in (None, "faster"))
    xr.testing.assert_equal(baseline.sel(time=[0, 1, 2]), faster.sel(time=[0, 1, 2]))
    assert (baseline - faster).sel(time=3).var("replicate").sum() < baseline.sel(time=3).var(
        "replicate"
    ).sum()


@every_method
def test_a_run_depends_only_on_its_seed_and_number(model, method):
    def run(**options):
        return model.run("campaigns", draws={"cure": [0.3, 0.3]}, **method, **options)

    result = run(seed=7, replicates=9, threads=1)
    xr.testing.assert_equal(run(seed=7, replicates=9, threads=4), result)
    xr.testing.assert_equal(run(seed=7, replicates=3), result.isel(replicate=slice(3)))
    assert len(np.unique(result["care"].sel(time=4))) == 18
    assert not np.isin(run(seed=8, replicates=9)["care"].sel(time=4), result["care"]).any()
    unseeded = run()
    xr.testing.assert_equal(run(seed=unseeded.attrs["seed"]), unseeded)


@both_engines
def test_asking_for_fewer_outputs_changes_no_number(model, engine):
    whole = model.run("campaigns", engine=engine, seed=1, replicates=3)
    part = model.run("campaigns", engine=engine, seed=1, replicates=3, outputs=["X"], times=[3])
    xr.testing.assert_equal(part["X"], whole["X"].sel(time=[3]))


@both_engines
def test_fractional_initial_values_are_rounded_without_bias(model, engine):
    parameters = {"people": {"town": 0.3, "farm": 2.9}}
    start = model.run(engine=engine, parameters=parameters, times=[0], seed=1, replicates=2000)["X"][:, 0]
    assert set(start[:, 0].values) == {0, 1}
    assert set(start[:, 1].values) == {2, 3}
    assert_mean(start, [0.3, 2.9])


@both_engines
def test_competing_risks_are_pooled_even_in_a_long_step(model, engine):
    with pytest.warns(tbcompile.RunWarning, match="step"):
        result = model.run(engine=engine, parameters={"cure": 3, "death": 1}, step=1, seed=1, replicates=200)
    gone = np.array([300, 100]) * (1 - np.exp(-4))
    assert_mean(result["Cured"].sel(time=1), 0.75 * gone)
    assert_mean(result["lost"].sel(time=1), 0.25 * gone)


@every_method
def test_a_count_takes_only_the_people_there_are(model, method):
    stock = model.run(parameters={"taken": 15}, seed=1, replicates=50, **method)["Stock"].sel(place="town")
    assert stock.min() == 0 == stock.sel(time=4).max()


@every_method
def test_a_negative_rate_stops_the_run(model, method):
    with pytest.raises(tbcompile.RunError, match=r"rate of died is -.* at time 2"):
        model.run(parameters={"fall": 0.1}, seed=1, **method)


@both_engines
def test_the_default_step_is_fine_enough_for_fast_rates(model, engine):
    parameters = {"cure": 300, "people": 5000}
    result = model.run(engine=engine, parameters=parameters, times=[0.1], seed=1, replicates=20)
    assert result.attrs["step"] < 0.5 / 300
    assert_mean(result["time_ill"], model.run(parameters=parameters, times=[0.1])["time_ill"], bias=0.005)


@both_engines
def test_the_step_check_reports_the_change_from_halving_the_step(model, engine):
    options = {"engine": engine, "parameters": {"people": 20_000}, "seed": 1, "replicates": 10}
    row = model.check_step(step=1, **options).set_index("output").loc["time_ill[town]"]
    whole, half = (model.run(step=step, **options)["time_ill"][:, -1, 0].mean().item() for step in (1, 0.5))
    assert (row["mean"], row["change"]) == pytest.approx((whole, half - whole))
    if engine == "stochastic":  # the trapezoid overstates a decaying curve's area
        assert -row["change"] > 4 * row["standard_error"]
    else:  # agents' time in a compartment is exact
        assert abs(row["change"]) < 4 * row["standard_error"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@every_method
def test_ctrl_c_ends_a_run_that_would_take_hours(model, method):
    model.compile(method["engine"])
    options = method | {"step": method["step"] and 1e-6, "parameters": {"people": 1e6}, "replicates": 100_000}
    script = (
        "import signal, threading, tbcompile; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"model = tbcompile.load({COHORT!r}); model.run(engine={method['engine']!r});"
        "threading.Timer(0.3, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start();"
        f"model.run(threads=2, **{options!r})"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert ended.returncode == -signal.SIGINT, ended.stderr


def test_a_result_records_numpys_version(model):
    assert model.run().attrs["numpy"] == np.__version__
