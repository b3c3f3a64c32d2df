"""Stiff models: right to the tolerance, in few steps, and with the same bits in any company."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import tbcompile
from random_specs import COMPARTMENTS, random_spec
from tbcompile.engines.runner import Runner
from tbcompile.engines.settings import Settings

ROBERTSON = {
    "time": {"end": "last", "report_every": "last"},
    "compartments": ["A", "B", "C"],
    "parameters": {"last": 40},
    "flows": {
        "slow": {"from": "A", "to": "B", "rate": 0.04},
        "back": {"from": "B", "to": "A", "rate": "1e4 * C"},
        "fast": {"from": "B", "to": "C", "rate": "3e7 * B"},
    },
    "initial": {"A": 1},
    "intended": {"flows.fast": "W103"},
}
# Each fast rate is 1 unless a test raises it. Births replace deaths in each place.
CASCADE = {
    "time": {"start": 2000, "end": 2030},
    "strata": {"age": {"bands": [0, 5, 15, 30, 50, 65]}, "place": ["town", "farm"]},
    "compartments": ["S", "I", "W"],
    "parameters": {
        **dict.fromkeys(["result", "commuting", "surge", "fading", "speed"], 1),
        "beta": 3,
        "sociable": {"value": {0: 0.5, 5: 1.5, 15: 2, 30: 1, 50: 0.7, 65: 0.3}},
    },
    "series": {"campaign": {"points": {2000: 0, 2010: 1, 2020: 0}, "interpolation": "step"}},
    "transmission": {
        "force": {"infectiousness": {"I": 1}, "contacts": "speed * beta * (sociable + other(sociable)) / 12"}
    },
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "force"},
        "recovery": {"from": "I", "to": "S", "rate": "speed"},
        "testing": {"from": "I", "to": "W", "rate": 0.5},
        "cure": {"from": "W", "to": "S", "rate": "result + surge * campaign"},
        "out": {"from": "all[town]", "to": "same[farm]", "rate": "commuting"},
        "home": {"from": "all[farm]", "to": "same[town]", "rate": "2 * commuting"},
        "death": {"from": "all", "rate": 0.02},
        "birth": {"to": "S[age.0]", "count": "sum(death, by=place)"},
    },
    "initial": {"S[town]": "1000 * sociable", "I[town]": "10 * sociable"},
    "interventions": {"faster": {"start": 2022.5, "multiply": {"result": 2}}},
    "scenarios": {"faster": {"interventions": ["faster"]}},
    "outputs": {"cured": "cumulative(sum(cure))", "recent": "cumulative(sum(testing), decay=fading)"},
    "economics": {"effects": {"cases": "sum(infection)"}},
}


@pytest.fixture(scope="module")
def cascade():
    return tbcompile.load(CASCADE)


def by_radau(times, result=1, commuting=1, surge=1, fading=1, speed=1, campaign=(0, 1, 0)):
    """CASCADE, written out. The campaign's values last equally long."""
    sociable, ageing = (
        np.array([0.5, 1.5, 2, 1, 0.7, 0.3]),
        np.array([1 / 5, 1 / 10, 1 / 15, 1 / 20, 1 / 15, 0]),
    )

    def change(_, state, cure):
        people = state[:-2].reshape(3, 6, 2)
        S, I, W = people  # noqa: E741
        force = speed * 3 * (sociable[:, None] + sociable) / 12 @ (I.sum(axis=1) / people.sum(axis=(0, 2)))
        infections = force[:, None] * S - speed * I
        d = np.array([cure * W - infections, infections - 0.5 * I, 0.5 * I - cure * W]) - 0.02 * people
        d += commuting * (people[..., :1] - 2 * people[..., 1:]) * [-1, 1]
        d += np.roll(ageing[:, None] * people, 1, axis=1) - ageing[:, None] * people
        d[0, 0] += 0.02 * people.sum(axis=(0, 1))
        return [*d.ravel(), cure * W.sum(), 0.5 * I.sum() - fading * state[-1]]

    state, rows = np.append(np.multiply.outer(np.outer([1000, 10, 0], sociable), [1, 0]), [0, 0]), []
    length = 30 / len(campaign)
    for number, effort in enumerate(campaign):
        own = [since for time in times if 0 < (since := time - 2000 - number * length) <= length]
        cure = result + surge * effort
        solved = solve_ivp(
            change, (0, length), state, "Radau", dense_output=True, args=[cure], rtol=1e-9, atol=1e-12
        )
        state, rows = solved.y[:, -1], [*rows, *solved.sol(own).T]
    return np.array(rows)


def solved(model, **settings):
    """The outputs of one run, and the steps that it tried."""
    runner = Runner(model._program, Settings(**settings))
    outputs = {name: series[0, 0] for name, series in runner.solve().outputs.items()}
    engine = runner.engine
    stiff = engine._stiff_solvers[1]._idle
    steps = engine._solvers[1]._idle[0].attempts + sum(own.attempts + own.implicit_attempts for own in stiff)
    return outputs, steps, bool(stiff)


@pytest.mark.parametrize(
    "fast",
    [{"result": 365}, {"commuting": 1e5}, {"surge": 36_500}, {"fading": 1e6}, {"speed": 3000}],
    ids=str,
)
def test_stiffness_of_every_kind_meets_the_tolerance_in_few_steps(cascade, fast):
    times = np.arange(2000.37, 2030, 0.61).tolist()
    outputs, steps, is_stiff = solved(cascade, parameters=fast, rtol=1e-6, times=times)
    rows = np.hstack([outputs[name].reshape(len(times), -1) for name in ("S", "I", "W")])
    rows = np.column_stack([rows, outputs["cured"], outputs["recent"]])
    np.testing.assert_allclose(rows, by_radau(times, **fast), rtol=2e-6)
    # The explicit method alone would take over 3,000.
    assert is_stiff and steps < 1200
    np.testing.assert_allclose(rows[:, :-2].sum(axis=1), 6060, rtol=1e-9 if "commuting" in fast else 1e-11)


def test_a_fast_rate_that_jumps_every_year_meets_the_tolerance():
    efforts, times = np.random.default_rng(1).uniform(0.5, 1.5, 30), np.arange(2000.37, 2030, 0.61).tolist()
    campaign = {"points": dict(enumerate(efforts.tolist(), 2000)), "interpolation": "step"}
    model = tbcompile.load(CASCADE | {"series": {"campaign": campaign}})
    outputs, steps, is_stiff = solved(model, parameters={"surge": 36_500}, rtol=1e-6, times=times)
    rows = np.hstack([outputs[name].reshape(len(times), -1) for name in ("S", "I", "W")])
    np.testing.assert_allclose(rows, by_radau(times, surge=36_500, campaign=efforts)[:, :-2], rtol=2e-6)
    # The explicit method alone would take over 300,000.
    assert is_stiff and steps < 3000


def test_a_model_that_is_not_stiff_never_builds_the_stiff_solver(cascade):
    assert not any(
        solved(model)[2] for model in (cascade, tbcompile.load("starter"), tbcompile.load("marshall_islands"))
    )


def test_a_rate_too_fast_for_the_calendar_to_show(cascade):
    instant, fast = (cascade.run(parameters={"result": rate}).sel(time=2030) for rate in (1e14, 1e9))
    np.testing.assert_allclose(instant["I"], fast["I"], rtol=1e-7)
    np.testing.assert_allclose(instant["W"], 0.5e-14 * instant["I"], rtol=1e-4)


@pytest.mark.parametrize(
    ("last", "published"),
    [
        # By scipy's Radau at rtol 1e-13. SUNDIALS' cvRoberts_dns prints 0.7158, 9.185e-6 and 0.2842.
        (40, [0.7158270687, 9.185534765e-6, 0.2841637457]),
        # The University of Bari's Test Set for IVP Solvers: `solut` in rober.f, revision 1.2 of 2006.
        (1e11, [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]),
    ],
)
def test_robertsons_problem(last, published):
    result = tbcompile.load(ROBERTSON).run(parameters={"last": last}).isel(time=-1)
    np.testing.assert_allclose([result[name] for name in "ABC"], published, rtol=1e-7)


def test_the_error_follows_rtol_between_steps():
    spec = ROBERTSON | {"flows": ROBERTSON["flows"] | {"back": {"from": "B", "to": "A", "rate": 500}}}
    del spec["intended"]
    spec["flows"]["fast"] = {"from": "B", "to": "C", "rate": 2000}
    model, times = tbcompile.load(spec), np.linspace(0.013, 40, 200)
    exact = np.array(
        [expm(t * np.array([[-0.04, 500, 0], [0.04, -2500, 0], [0, 2000, 0]]))[:, 0] for t in times]
    )
    for rtol in (1e-4, 1e-7, 1e-10):
        result = model.run(times=times, rtol=rtol)
        np.testing.assert_allclose(np.transpose([result[name] for name in "ABC"]), exact, rtol=2 * rtol)


def test_a_draw_has_the_same_bits_whichever_of_its_neighbours_are_stiff(cascade):
    rng = np.random.default_rng(1)
    draws = {
        name: 10 ** (rng.uniform(2, 4, 37) * (rng.random(37) < 0.3)) for name in ("result", "surge", "speed")
    }
    together = cascade.run("faster", draws=draws, threads=1, rtol=1e-6)
    others = cascade.run(
        "faster", draws={name: own[::-3] for name, own in draws.items()}, threads=3, rtol=1e-6
    )
    for draw in range(0, 37, 3):
        alone = cascade.run("faster", parameters={name: own[draw] for name, own in draws.items()}, rtol=1e-6)
        for name in alone:
            np.testing.assert_array_equal(alone[name], together[name][draw])
            np.testing.assert_array_equal(alone[name], others[name][(36 - draw) // 3])


@pytest.mark.parametrize("runs", [1, 11])
def test_a_stiff_run_can_be_paused_and_restored(cascade, runs):
    runner = Runner(cascade._program, Settings("faster"), ["result"])
    runner.prepare(runs)
    values, streams = np.geomspace(3e4, 1, runs)[:, None], np.column_stack([range(runs), [0] * runs])

    def start():
        rows = np.full((runs, len(runner.plan.rows), len(runner.plan.columns)), np.nan)
        return runner.start(values, streams, rows, np.zeros(1, np.int32), runs)

    unbroken, batch = start(), start()
    runner.engine.advance(unbroken, 2030)
    for time in (2000.0001, 2000.01, 2003.3, 2010, 2010.002, 2021, 2029.9):
        runner.engine.advance(batch, 2030, pause=time)
        assert np.isnan(batch.rows[:, runner.plan.rows >= time]).all()
        state, batch = batch.state(), start()
        batch.restore(state)
    runner.engine.advance(batch, 2030)
    np.testing.assert_array_equal(batch.rows, unbroken.rows)


def test_scenarios_share_a_stiff_past_exactly(cascade):
    from tbcompile.engines.branching import find_branches
    from tbcompile.engines.runner import solve_together

    runners = [Runner(cascade._program, Settings(name), ["result"]) for name in cascade.scenarios]
    values, branches = np.geomspace(1, 1e5, 9)[:, None], find_branches(runners)
    assert branches[1][1] == pytest.approx(2022.5)
    shared = solve_together(runners, branches, values)[1].outputs
    for name, series in runners[1].solve(values).outputs.items():
        np.testing.assert_array_equal(shared[name], series)


@pytest.mark.parametrize("seed", [4, 5])
def test_a_random_closed_model_with_a_fast_flow_conserves_people(seed):
    spec = random_spec(seed, is_closed=True)
    name, flow = next((name, flow) for name, flow in spec["flows"].items() if "rate" in flow)
    spec["flows"][name] = flow | {"rate": f"1e5 * ({flow['rate']})"}
    model = tbcompile.load(spec)
    outputs, _, is_stiff = solved(model, scenario="everything", rtol=1e-6)
    people = sum(outputs[name].reshape(len(outputs[name]), -1).sum(axis=1) for name in COMPARTMENTS)
    assert is_stiff
    np.testing.assert_allclose(people, people[0], rtol=1e-10)


FAULTY = {
    "time": {"end": 20},
    "compartments": ["A", "B", "C"],
    "parameters": {"fall": 0, "taken": 0, "jump": 0, "slide": 0},
    "flows": {
        "slow": {"from": "A", "to": "B", "rate": "0.1 - fall * t + jump * (A < 500)"},
        "fast": {"from": "B", "to": "C", "rate": 1e4},
        "removal": {"from": "A", "count": "taken"},
        "overflow": {"from": "C", "rate": "slide * (C > 100)"},
    },
    "initial": {"A": 1000},
}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"fall": 0.01}, r"rate of slow is -.* at time (10\b|9\.9999)"),
        ({"taken": 100}, r"A runs out of people at time 6\.931"),
        ({"slide": 5}, r"could not get past time 1\.0"),
    ],
)
def test_a_stiff_run_that_fails_says_why_and_when(parameters, message):
    with pytest.raises(tbcompile.RunError, match=message):
        tbcompile.load(FAULTY).run(parameters=parameters)


def test_a_stiff_run_goes_over_a_jump_that_depends_on_the_state():
    result = tbcompile.load(FAULTY).run(parameters={"jump": 0.2})
    np.testing.assert_allclose(result["A"][-1], 500 * np.exp(-0.3 * (20 - 10 * np.log(2))), rtol=1e-6)
