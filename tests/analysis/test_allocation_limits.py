"""`allocate` with one-off costs, very wide bounds and goals as users write them, against closed forms."""

import math
import pickle

import numpy as np
import pytest

import tbcompile
from tbcompile import SpecError
from tbcompile.analysis.question import Question
from tbcompile.engines.settings import Settings
from tbcompile.jobs import Ensemble, Job
from tbcompile.report.plots.lines import goal_lines
from tbcompile.report.plots.trajectories import run_charts
from tbcompile.report.tables import allocation_headline

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")
X = {"x": [0, 1]}


@pytest.fixture(scope="module")
def model():
    """In months. Each round takes a share x of those left in A, at 10 a head; y is paid for as it goes."""
    return tbcompile.load(
        {
            "time": {"end": 48, "unit": "month"},
            "strata": {"age": {"bands": [0, 5, 15]}},
            "compartments": ["A", "B"],
            "initial": {"A": {0: 0, 5: 0, 15: 100}},
            "parameters": dict(x=0, y=0, z=0, first=12, counted=12, on=0),
            "let": {"heads": "A + B"},
            "interventions": {
                "rounds": {
                    "at": ["first", 24, 30, 48],
                    "move": {"from": "A", "to": "B", "share": "x"},
                    "cost": "10 * x * sum(A)",
                },
                "launch": {"start": 36, "cost": 70},
                "steady": {"start": 12, "set": {"on": 1}},
            },
            "scenarios": {
                "rounds": {"interventions": ["rounds", "steady"]},
                "launched": {"interventions": ["launch"]},
            },
            "outputs": {"done": "sum(B) / 100"},
            "economics": {
                "start": "counted",
                "discount": {"rate": 0.1},
                "costs": {"adults": "on * (y + z) * heads[age >= 15] / 12"},
                "effects": {"risk": "A", "harm": "3 * exp(-on * y) + 2 * exp(-on * z)"},
            },
            "goals": {
                "total": {"output": "risk", "at_most": 1000},
                "older": {"output": "A[age >= 5]", "fall": "40%", "since": 0, "time": 12},
                "level": {"output": "B[15]", "at_least": 20},
            },
            "allocation": {"vary": X, "scenario": "rounds"},
        }
    )


def test_one_off_costs_count_undiscounted_in_the_year_that_they_open(model):
    """The second year has two rounds: 1000 x (1 - x) (2 - x). That at the horizon is in no year."""
    result = model.allocate(yearly_budget=250, starts=1)
    x = result["choice"].item()
    assert 1000 * x * (1 - x) * (2 - x) == pytest.approx(250) and x < 0.25
    np.testing.assert_allclose(result["yearly_spent"], [1000 * x, 250, 0], atol=1e-4)


def test_a_one_off_cost_at_the_start_counts_and_one_before_the_budget_does_not(model):
    early = dict(parameters={"first": 0, "counted": 0}, starts=1)
    result = model.allocate(yearly_budget={0: 100, 12: 1e4}, **early)
    np.testing.assert_allclose(result["yearly_spent"], [100, 0, 171, 0], atol=1e-4)
    result = model.allocate({"x": [0, 0.3]}, yearly_budget={24: 171}, **early)
    np.testing.assert_allclose(result["yearly_spent"], [171, 0], atol=1e-4)


def test_the_references_one_off_costs_are_allowed_for(model):
    asked = dict(yearly_budget=100, incremental=True, reference="launched", minimise="harm", starts=1)
    result = model.allocate({"y": [0, 5]}, **asked)  # y costs 100 a year, at one level of three
    assert result["choice"].item() == pytest.approx(1)
    np.testing.assert_allclose(result["yearly_spent"], [100, 100, 30], atol=1e-4)


def test_a_worker_is_sent_the_yearly_one_off_costs(model):
    program = Question(model._program, {"yearly_budget": 1}, {}).solvable()
    sent = pickle.loads(pickle.dumps(Ensemble(program, Settings(), [], Job(), ["rounds"])))
    assert sum(bool(own.lump) for own in sent.program.trackers) == 6  # three for each intervention


@pytest.mark.parametrize("greatest", [1e6, 1e10])
def test_bounds_may_be_far_wider_than_is_useful(model, greatest):
    asked = dict(vary={"y": [0, 1], "z": [0, greatest]}, minimise="harm", starts=2)
    lead = math.log(3 / 2) / 2
    result = model.allocate(yearly_budget=100, **asked)
    np.testing.assert_allclose(result["choice"], [0.5 + lead, 0.5 - lead], atol=2e-3)
    result = model.allocate(willingness_to_pay=100 / 12, **asked)
    np.testing.assert_allclose(result["choice"], [1, math.log(2)], atol=2e-3)


def test_buying_nothing_changes_nothing(model):
    result = model.allocate({"y": [0, 1]}, minimise="harm", budget=0, incremental=True, starts=1)
    assert [result[key].item() for key in ("choice", "averted", "incremental_cost", "spent")] == [0] * 4


def test_limits_may_be_strict_or_percentages(model):
    for goal in ("older", "done > 40%", "A < 60"):
        assert model.allocate(meet=goal, time=12)["choice"].item() == pytest.approx(0.4)
    assert "the goals older and level," in allocation_headline(model.allocate(meet=["older", "level"]))
    assert "x: 0 to 1" in str(model.describe())


def test_what_cannot_act_is_refused(model):
    with pytest.raises(SpecError, match="`starts`: a threshold is found by a scan"):
        model.allocate(meet="older", starts=3)
    with pytest.raises(TypeError, match="Did you mean 'time'"):
        model.allocate(times=[24])


def test_goals_for_totals_and_for_levels_of_compartments_are_drawn(model):
    runs = {name: model.run(name, parameters={"x": 0.5}) for name in ("baseline", "rounds")}
    values = [own.value for goals in goal_lines(model._program, runs["rounds"]).values() for own in goals]
    assert values == pytest.approx([1000, 60, 20])
    for shown in (runs, {"rounds": runs["rounds"]}):
        *_, chart = run_charts(model._program, shown, None)
        assert chart.title == "Other goals"
    figure = model.plot(runs["rounds"], outputs=["risk"])
    (panel,) = [axes for axes in figure.axes if "total" in [text.get_text() for text in axes.texts]]
    np.testing.assert_allclose(panel.lines[0].get_ydata(), runs["rounds"]["risk"].sum("age"))
