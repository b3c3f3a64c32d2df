"""A run that reuses what an earlier one prepared cannot be told from a first run."""

import gc
import pickle
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import tbcompile
from tbcompile.engines import labels, prepared
from tbcompile.engines.runner import Runner

SPEC = {
    "time": {"start": 2000, "end": "last", "burn_in": "lead"},
    "strata": {"age": {"bands": [0, 15]}, "place": ["town", "farm"]},
    "compartments": ["S", "I"],
    "parameters": {
        **{"last": 2010, "lead": 0, "begins": 2004, "peak": 2005, "height": 1, "spare": 1, "extra": 0},
        "cure": {"value": 1, "range": [0, "top"]},
        "top": 1e6,
        "onset": {"value": 0.1, "range": [0, 1]},
        "half": "onset / 2",
        "risk": {"value": {"town": 2, "farm": 1}},
        "price": 3,
    },
    "series": {"trend": {"points": {2000: 1, "peak": "height", 2009: 0.5}}},
    "flows": {
        "falling_ill": {"from": "S", "to": "I", "rate": "half * risk * trend"},
        "recovery": {"from": "I", "to": "S", "rate": "cure"},
    },
    "initial": {"S[age.0, town]": 500, "S[age.15, farm]": 1000},
    "interventions": {"care": {"start": "begins", "set": {"cure": 3}, "multiply": {"onset": "1 + extra"}}},
    "scenarios": {"care": {"interventions": ["care"]}, "dear": {"parameters": {"price": 5}}},
    "outputs": {
        "cases": {"value": "period(sum(falling_ill, by=place))", "label": "Cases"},
        "bill": "price * period(sum(recovery))",
    },
    "intended": {"parameters.spare": "W101"},
}


@pytest.fixture
def model():
    return tbcompile.load(SPEC)


@pytest.fixture
def reuses(monkeypatch):
    """A list that grows with each run that a prepared runner solves."""
    calls, solve = [], Runner.solve_alone
    monkeypatch.setattr(Runner, "solve_alone", lambda *given: calls.append(1) or solve(*given))
    return calls


def outcome(model, **arguments):
    """The result or the error's text, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = model.run(**arguments)
        except (tbcompile.SpecError, tbcompile.RunError) as error:
            result = f"{type(error)}: {error}"
    return result, [(str(own.message), own.filename, own.lineno) for own in caught]


def require_as_ordinary(model, **arguments):
    ours, our_warnings = outcome(model, **arguments)
    ordinary, their_warnings = outcome(model, progress=lambda *_: None, **arguments)
    assert our_warnings == their_warnings
    assert type(ours) is type(ordinary)
    if isinstance(ordinary, str):
        assert ours == ordinary
    else:
        xr.testing.assert_identical(ours, ordinary)
    return ours, our_warnings


LOOPS = {  # the values of each call in turn, and how many of the calls reuse a runner
    "the same": ([{}] * 3, 2),
    "one number": ([{"cure": x} for x in (1, 2.5, np.float32(0.3), np.int64(4), 1e5, 2)], 5),
    "a formula's input": ([{"onset": x, "cure": 2} for x in (0.1, 0.2, 0.3)], 2),
    "one at a time": ([{"onset": x, "cure": y} for x, y in ((0.1, 1), (0.2, 1), (0.1, 2), (0.3, 4))], 3),
    "a series": ([{"peak": 2003 + x, "height": x} for x in (1, 2, 3)], 2),
    "a level": ([{"risk[farm]": 7, "risk": x} for x in (1, 2, 3)], 2),
    "beside formulas": (
        [{"cure": "2 * height", "risk": {"town": 1, "farm": 4}, "onset": x} for x in (0.1, 0.2)],
        1,
    ),
    "under a formula": ([{"risk[farm]": "3 * risk", "risk": x} for x in (1, 2, 3)], 0),
    "a start": ([{"begins": x} for x in (2003, 1990, 2007.5)], 2),
    "after a burn-in": ([{"lead": 5, "begins": x, "onset": x / 1e4} for x in (2003, 1990, 2007.5)], 2),
    "the end": ([{"last": x, "cure": x / 1e3} for x in (2010, 2012, 2014)], 0),
    "the end, now and then": ([{"last": x} for x in (2010, 2010, 2012, 2012)], 2),
    "the sign of zero": ([{"price": x} for x in (0.0, 0.0, -0.0)], 2),
}


@pytest.mark.parametrize("scenario", [None, "care"])
@pytest.mark.parametrize("loop", LOOPS)
def test_a_loop_gives_the_bits_and_attributes_of_first_runs(model, reuses, loop, scenario):
    sets, reused = LOOPS[loop]
    for parameters in sets:
        result, _ = require_as_ordinary(model, scenario=scenario, parameters=parameters)
        assert isinstance(result, xr.Dataset), result
    assert len(reuses) == reused


def test_a_loop_has_the_exact_solution(model):
    for onset in (0.1, 0.4, 0.9):
        parameters = {"onset": onset, "cure": 0, "height": 1, "risk": 1}
        healthy = model.run(parameters=parameters, times=[2004], outputs="S")["S"].sum().item()
        assert healthy == pytest.approx(model.run(times=2000)["S"].sum().item() * np.exp(-2 * onset))


@pytest.mark.parametrize(
    "wrong",
    [
        {"onset": 2},
        {"onset": np.nan},
        {"onset": True},
        {"onset": 10**400},
        {"top": 0.5},
        {"peak": 2020},
        {"height": -1},
    ],
    ids=lambda wrong: str(wrong)[:20],
)
def test_a_fault_in_a_loop_is_reported_as_in_a_first_run_and_harms_no_later_run(model, wrong):
    for step in (0.1, 0.2, 0.3):
        sound = {"onset": step, "top": 5 + step, "peak": 2005 + step, "height": step}
        assert isinstance(require_as_ordinary(model, parameters=sound)[0], xr.Dataset)
        assert isinstance(require_as_ordinary(model, parameters=sound | wrong)[0], str)


def test_options_that_only_look_equal_are_still_refused(model):
    for options in [{"threads": 1}] * 2 + [{"threads": True}, {"threads": 1.0}, {"threads": 1, "seed": 0}]:
        result, _ = require_as_ordinary(model, **options)
    assert "no effect" in result


@pytest.mark.parametrize(
    ("scenario", "key", "counts"),
    [
        ("dear", "price", [1] * 4),
        (None, "extra", [1] * 4),
        ("care", "cure", [0, 0, 1, 0]),
        (None, "spare", [0] * 4),
    ],
)
def test_each_call_warns_as_a_first_run_would(model, reuses, scenario, key, counts):
    calls = [require_as_ordinary(model, scenario=scenario, parameters={key: x}) for x in (1, 2, 3, 4)]
    assert [len(warned) for _, warned in calls] == counts
    assert len(reuses) >= 2


def test_an_unused_parameter_is_warned_of_once_in_each_call():
    with pytest.warns(tbcompile.RunWarning):
        model = tbcompile.load(SPEC | {"intended": {}})
    assert [len(require_as_ordinary(model, parameters={"spare": x})[1]) for x in (1, 2, 3)] == [1, 1, 1]


def test_the_caller_may_change_its_own_arguments_between_calls(model):
    times, outputs, parameters = np.array([2001.0, 2002]), ["I"], {"risk": {"town": 1, "farm": 1}, "cure": 1}
    changes = [
        lambda: times.put(1, 2005),
        lambda: outputs.append("cases"),
        lambda: parameters["risk"].update(farm=3),
        lambda: parameters.update(cure=np.array(2.0)),
        lambda: parameters["cure"].fill(4),
    ]
    for change in changes:
        for _ in range(2):
            before, _ = require_as_ordinary(model, times=times, outputs=outputs, parameters=parameters)
        change()
        after, _ = require_as_ordinary(model, times=times, outputs=outputs, parameters=parameters)
        assert not after.equals(before)


@pytest.mark.parametrize("is_known", [True, False])
def test_results_share_nothing_that_can_be_changed(model, monkeypatch, is_known):
    assert labels.has_known_layout(), "xarray has changed, so results are labelled slowly"
    monkeypatch.setattr(labels, "has_known_layout", lambda: is_known)
    results = [model.run() for _ in range(4)]
    kept = results[0].copy(deep=True)
    for spoilt in results[:3]:
        for name, variable in spoilt.variables.items():
            assert not np.shares_memory(variable.values, results[3][name].values)
            variable.attrs["long_name"] = variable.encoding["dtype"] = "spoilt"
        for name in spoilt.data_vars:
            spoilt[name].values[:] = -1
        spoilt.indexes["time"].name = spoilt.attrs["spec"] = "spoilt"
        spoilt.coords["more"] = [1, 2]
        del spoilt["bill"]
    for result in (results[3], model.run()):
        xr.testing.assert_identical(result, kept)
        assert result.indexes["time"].name == "time"
        assert not any(variable.encoding for variable in result.variables.values())


@pytest.mark.parametrize("is_known", [True, False])
def test_each_batch_has_its_own_draws_and_status(model, monkeypatch, is_known):
    monkeypatch.setattr(labels, "has_known_layout", lambda: is_known)
    onset = np.array([0.1, 0.2])
    first = model.run(draws={"onset": onset})
    onset[1] = 2
    with pytest.warns(tbcompile.RunWarning, match="1 of 2 runs failed"):
        second = model.run(draws={"onset": onset})
    xr.testing._assert_internal_invariants(second, check_default_indexes=True)
    assert list(second.coords) == ["draw", "time", "age", "place", "status", "onset"]
    assert (first["onset"].values.tolist(), second["onset"].values.tolist()) == ([0.1, 0.2], [0.1, 2])
    assert (first["status"] == "ok").all()
    assert (second["status"] == "ok").values.tolist() == [True, False]


def test_a_result_is_what_xarray_would_have_made(model):
    result = [model.run() for _ in range(2)][-1]
    xr.testing._assert_internal_invariants(result, check_default_indexes=True)
    made = xr.Dataset(
        {name: (own.dims, own.values, own.attrs) for name, own in result.items()},
        {"time": np.arange(2000.0, 2011), "age": [0, 15], "place": np.array(["town", "farm"], object)},
        result.attrs,
    )
    assert repr(result) == repr(made)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)), made)
    assert result["cases"].sel(time=2003, place="farm") == made["cases"][3, 1]
    assert result["cases"].attrs == {"long_name": "Cases"}


def test_threads_and_pickled_copies_share_a_model(model):
    sets = [{"cure": 1 + number % 7, "onset": 0.1 * (1 + number // 40)} for number in range(120)]
    expected = model.run(draws={key: [own[key] for own in sets] for key in sets[0]})["cases"].values
    size = len(pickle.dumps(model))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda own: model.run(parameters=own)["cases"].values, sets))
    np.testing.assert_array_equal(results, expected)
    assert len(pickle.dumps(model)) == size
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.run(parameters=sets[5])["cases"], expected[5])


def test_few_runners_are_kept_and_they_go_with_the_model():
    def kept():
        gc.collect()
        return sum(
            isinstance(own, prepared.Prepared) and own._program is program() for own in gc.get_objects()
        )

    model = tbcompile.load(SPEC)
    program = weakref.ref(model._program)
    for time in np.repeat(np.linspace(2001, 2009, 20), 2):
        rows = weakref.ref(model.run(times=[time], outputs="I")["I"].values.base)
    assert kept() == 8
    assert rows() is None
    del model
    gc.collect()
    assert program() is None
