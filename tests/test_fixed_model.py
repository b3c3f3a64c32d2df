"""A model is fixed when it loads: neither files, nor callers, nor other threads change it."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import tbcompile
from tbcompile import RunWarning, SpecError

SPEC = """
time: {end: 4}
strata: {age: {bands: [0, 15], max: 60}, place: [urban, rural]}
compartments: [I, R]
parameters:
  k: {value: 0.5, prior: "uniform(0.1, 1)"}
  b: 1
  spare: 2
  people: {file: people.csv}
series: {effort: {file: effort.csv}}
age_functions: {risk: 1 + age / 60, unread: age * k}
let: {bu: "b[urban]"}
flows: {cure: {from: I, to: R, rate: k * b * risk * effort}}
initial: {I: people}
interventions: {drive: {start: 1, where: urban, multiply: {b: 2}}}
scenarios: {driven: {interventions: [drive]}}
outputs: {ill: sum(I)}
calibration: {targets: {ill: {data: {file: ill.csv}, sd: 5}}}
"""
TABLES = {
    "people.csv": "age,place,people\n0,urban,100\n0,rural,200\n15,urban,300\n15,rural,400\n",
    "effort.csv": "time,effort\n0,1\n4,0.5\n",
    "ill.csv": "time,value\n1,500\n2,280\n",
}


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"model.yaml": SPEC, **TABLES}.items():
        (tmp_path / name).write_text(text)
    return tbcompile.load("model.yaml")


def results(model):
    runs = [model.run("driven", engine=engine, seed=1) for engine in ("stochastic", "agents")]
    return [model.run("driven"), *runs]


def assert_same(first, second):
    assert all(one.identical(other) for one, other in zip(first, second, strict=True))


@pytest.mark.parametrize("is_deleted", [False, True])
def test_tables_are_read_once_and_the_hash_is_of_those_bytes(model, tmp_path, monkeypatch, is_deleted):
    twin = tbcompile.load("model.yaml")
    before, best = results(twin), twin.calibrate("optimise", seed=1).best
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text.replace("00", "90").replace("0.5", "0.7"))
    assert tbcompile.load("model.yaml").run().attrs["spec_hash"] != before[0].attrs["spec_hash"]
    for name in TABLES if is_deleted else ():
        (tmp_path / name).unlink()
    monkeypatch.chdir(tmp_path.parent)
    assert_same(results(model), before)
    assert_same(results(pickle.loads(pickle.dumps(model))), before)
    assert model.calibrate("optimise", seed=1).best == best
    assert model.files == [tmp_path / name for name in ("model.yaml", *TABLES)]


def test_a_populations_tables_are_read_once(tmp_path):
    (sizes := tmp_path / "sizes.csv").write_text("size,value\n2,1\n")
    spec = {
        "time": {"end": 1},
        "compartments": ["S", "I"],
        "agents": {"groups": {"home": {"size": {"file": str(sizes)}}}},
        "transmission": {"f": {"within": "home", "infectiousness": {"I": 1}, "contacts": 1e3}},
        "flows": {"infection": {"from": "S", "to": "I", "rate": "f"}},
        "initial": {"S": 999, "I": 1},
    }
    model = tbcompile.load(spec)
    sizes.write_text("size,value\n50,1\n")
    assert model.run(seed=1)["I"].values[0, -1] == 2


MEDDLING = [
    lambda model: model.run(parameters={"k": "where(sin(t) > 0, 1, 2)"}),
    lambda model: model.run(parameters={"k": "max(t - 1.234, 0)"}),
    lambda model: model.run(parameters={"k": "sum(cumulative(I))"}),
    lambda model: model.run(parameters={"k": "time_since(cure)"}),
    lambda model: model.run(parameters={"k": "sum(unread)"}),
    lambda model: model.run(parameters={"k": "effort(t - 0.3)"}),
    lambda model: model.run(parameters={"k": "0.1 * unread(3) * spare"}),
    lambda model: model.sensitivity(20, priors={"k": "uniform(0, abs(t - 0.7))"}),
    lambda model: model.spec.parameters.clear(),
    lambda model: model.spec.scenarios["driven"].interventions.clear(),
    lambda model: model.run("driven")["I"].values.fill(0),
    lambda model: str(model.describe()),
]


def test_no_call_changes_the_model_whether_refused_or_not(model):
    before, kernel = results(tbcompile.load("model.yaml")), tbcompile.load("model.yaml").source()
    for meddle in MEDDLING:
        with suppress(SpecError):
            meddle(model)
    assert model.source() == kernel
    assert_same(results(model), before)
    with pytest.warns(RunWarning, match="nothing uses the parameter 'spare'"):
        model.run(parameters={"spare": 3})


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.run(parameters={"k": "bu"}),
        lambda model: model.run(parameters={"people": {"urban": "bu", "rural": 1}}),
        lambda model: model.sensitivity(20, priors={"k": "uniform(0, bu)"}),
    ],
)
def test_a_value_that_cannot_be_resolved_is_refused_every_time(model, call):
    for _ in range(2):
        with pytest.raises(SpecError):
            call(model)


def test_threads_share_a_model(model):
    def work(k):
        with suppress(SpecError):
            model.run(parameters={"k": f"where(sin(t) > {k / 20}, 1, 2)"})
        return model.run("driven", parameters={"k": f"k * risk({k})"}, engine="agents", seed=k)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(16)))
    assert_same(together, map(work, range(16)))


def test_a_model_can_be_copied_and_sent_to_another_process(model):
    expected = model.run("driven")
    assert_same([copy.copy(model).run("driven"), copy.deepcopy(model).run("driven")], [expected] * 2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(pool.submit(model.run, "driven").result()["I"], expected["I"])
