"""An error's remedy, when it is followed, gives a spec that loads and has the right number."""

import pytest

import tbcompile
from tbcompile import SpecError
from tbcompile.binding.inputs import Inputs

BASE = """\
time: {end: 10}
strata: {place: [town, farm], organ: {levels: [lung, other], only: [I]}}
compartments: [S, I]
parameters:
  k: 2
  daily: {value: 0.002, per: day}
  faster: {value: 0.004, per: day}
  by_place: {town: 1, farm: 3}
series: {s: {0: 5, 10: 6}}
flows: {cure: {from: I, to: S, rate: daily}}
initial: {S: by_place, "I[lung]": 10 * by_place}
outputs: {y: k}
"""
TARGET = "calibration: {{targets: {{y: {{{}}}}}}}"
PRIOR = "calibration: {{priors: {{{}}}}}"
HOOK = "scenarios: {{baseline: {{interventions: h}}}}\ninterventions: {{h: {{{}}}}}"
SCENARIO = "scenarios: {{baseline: {{parameters: {{{}}}}}}}"
DAILY, TWICE = "\noutputs: {y: daily / 365.25}", "\nlet: {x: 2 * faster}"


def output(text):
    return f"outputs: {{y: '{text}'}}"


# A broken entry, words of its remedy, the entry with the remedy followed, and then y at the start.
CASES = [
    ("parameters: {k: 2 * s}", "goes under `let`", "parameters: {k: null}\nlet: {k: 2 * s}", 10),
    (
        HOOK.format("start: s, set: {k: 3}"),
        "parameters only here",
        HOOK.format("start: by_place, set: {k: 3}"),
        2,
    ),
    (output("cumulative(period(cure))"), "write the flow itself", output("sum(cure) / daily"), 40),
    ("economics: {costs: {c: period(cure)}}", "write the flow itself", "economics: {costs: {c: cure}}", 2),
    (output("sum(S + I)"), "sum(..., by=place)", output("sum(S + sum(I, by=place))"), 44),
    (output("ln(k)"), "log()", output("exp(log(k))"), 2),
    (output("pow(k, 3)"), "a ^ b", output("k ^ 3"), 8),
    (output("2 k"), "'*'", output("2 * k"), 4),
    (output("k(2)"), "'*'", output("k * (2)"), 4),
    (output("5-14"), "spaces", output("5 - 14"), -9),
    (output("K"), "'k'", output("k"), 2),
    (output("place"), "place == town", output("sum(S * (place == town))"), 1),
    (output("t == 0"), "a window", output("0 <= t < 1"), 1),
    (output("S[twn]"), "'town'", output("S[town]"), 1),
    (output("k[town]"), "Remove", output("k"), 2),
    (output("discounted(k)"), "discount: {rate: 0.03}", "economics: {discount: {rate: 0.03}}", 2),
    ("outputs: {y: max(k, 3)}", "quote", output("max(k, 3)"), 3),
    ("economics: {discount: 3}", "0.03", "economics: {discount: 0.03}", 2),
    (
        "economics: {discount: by_place / 100}",
        "Select one level",
        "economics: {discount: 'by_place[town] / 100'}",
        2,
    ),
    ("initial: {S: 4}", "shares", "initial: {S: 4 * by_place / sum(by_place)}\n" + output("sum(S)"), 4),
    ("parameters: {by_place: {town: 1}}", "each level", "parameters: {by_place: {town: 1, farm: 0}}", 2),
    ("parameters: {k: {value: 2, range: [0, 1]}}", "widen", "parameters: {k: {value: 2, range: [0, 2]}}", 2),
    (
        "parameters: {daily: {value: faster, per: day}}",
        "Remove `per`",
        "parameters: {daily: faster}" + DAILY,
        0.004,
    ),
    (
        SCENARIO.format("daily: x") + TWICE,
        "Write out 'x'",
        SCENARIO.format("daily: 2 * faster") + DAILY,
        0.008,
    ),
    (
        HOOK.format("set: {daily: x}") + TWICE,
        "Write out 'x'",
        HOOK.format("set: {daily: 2 * faster}") + DAILY,
        0.008,
    ),
    (
        SCENARIO.format("s: 1"),
        "a parameter",
        "series: {s: {0: k}}\n" + SCENARIO.format("k: 1") + "\n" + output("s"),
        1,
    ),
    (
        SCENARIO.format("k: by_place"),
        "for each place",
        "parameters: {k: {town: 2, farm: 2}}\n" + SCENARIO.format("k: by_place") + "\n" + output("sum(k)"),
        4,
    ),
    (
        HOOK.format("set: {by_place: 2}"),
        "a scenario's `parameters`",
        SCENARIO.format("by_place: 2") + "\n" + output("sum(S)"),
        4,
    ),
    (
        HOOK.format("every: 2, set: {k: 3}"),
        "`duration`",
        HOOK.format("every: 2, duration: 1, set: {k: 3}"),
        3,
    ),
    (HOOK.format("start: 1"), "Add set", HOOK.format("set: {k: 3}"), 3),
    (TARGET.format("data: {1: 2}"), "95% interval", TARGET.format("data: {1: 2}, low: 1, high: 3"), 2),
    (TARGET.format("data: {1: 2}, low: 1"), "Add it", TARGET.format("data: {1: 2}, low: 1, high: 3"), 2),
    (TARGET.format("data: {1: 2}, sd: 1, low: 1"), "either", TARGET.format("data: {1: 2}, sd: 1"), 2),
    (TARGET.format("low: {1: 2}"), "likelihood: range", TARGET.format("low: {1: 2}, likelihood: range"), 2),
    (
        TARGET.format("data: {1: 2}, low: 3, high: 4"),
        "no more than",
        TARGET.format("data: {1: 2}, low: 1, high: 4"),
        2,
    ),
    (TARGET.format("data: 2, sd: 1"), "by time", TARGET.format("data: {1: 2}, sd: 1"), 2),
    (TARGET.format("data: {1: 2}, sd: {1: k}"), "one formula", TARGET.format("data: {1: 2}, sd: k"), 2),
    (
        TARGET.format("data: {1: 2}, sd: sum(S)"),
        "observed",
        TARGET.format("data: {1: 2}, sd: 0.1 * observed"),
        2,
    ),
    (
        TARGET.format("data: {11: 2}, sd: 1"),
        "lengthen",
        "time: {end: 11}\n" + TARGET.format("data: {11: 2}, sd: 1"),
        2,
    ),
    (
        TARGET.format("output: S, data: {1: 2}, sd: 1"),
        "select a level",
        TARGET.format("output: 'S[town]', data: {1: 2}, sd: 1"),
        2,
    ),
    (
        PRIOR.format("k: 'gamma(1, 2)'"),
        "gamma(mean=..., sd=...)",
        PRIOR.format("k: 'gamma(mean=1, sd=2)'"),
        2,
    ),
    (PRIOR.format("k: 'normal(by_place, 1)'"), "Select", PRIOR.format("k: 'normal(by_place[town], 1)'"), 2),
    (
        PRIOR.format("k: 'beta(low=6, high=9)'"),
        "between 0 and 1",
        PRIOR.format("k: 'beta(low=0.6, high=0.9)'"),
        2,
    ),
    ("calibration: {rounds: 2}", "set `method`", "calibration: {rounds: 2, method: search}", 2),
    ("calibration: {replicates: 2}", "stochastic", "calibration: {replicates: 2, engine: stochastic}", 2),
]
# A refused call of `check`, words of its remedy, and the call with the remedy followed.
CALLS = [
    ({"seed": 1}, "engine='stochastic'", {"seed": 1, "engine": "stochastic"}),
    ({"rtol": 1e-6, "engine": "stochastic"}, "Leave it out", {"engine": "stochastic"}),
    ({"parameters": {"k": [1, 2]}}, "use `draws`", {"draws": {"k": [1, 2]}}),
    ({"draws": {"by_place": [[1, 2, 3]]}}, "(draws, *(2,))", {"draws": {"by_place": [[1, 2]]}}),
    ({"times": [11]}, "in that span", {"times": [10]}),
    ({"outputs": "Y"}, "'y'", {"outputs": "y"}),
]
pytestmark = pytest.mark.filterwarnings("ignore::tbcompile.RunWarning")


@pytest.fixture
def load(tmp_path):
    (tmp_path / "base.yaml").write_text(BASE)

    def extended(text):
        (file := tmp_path / "spec.yaml").write_text(f"extends: base.yaml\n{text}\n")
        return tbcompile.load(file)

    return extended


def remedies(work):
    with pytest.raises(SpecError) as raised:
        work()
    return " ".join(diagnostic.remedy for diagnostic in raised.value.diagnostics)


@pytest.mark.parametrize(("broken", "words", "mended", "expected"), CASES)
def test_a_spec_s_remedy(load, broken, words, mended, expected):
    assert words in remedies(lambda: load(broken))
    (model := load(mended)).check()
    program = model._program
    assert Inputs(program).at_start().array(program.outputs["y"].array) == pytest.approx(expected)


@pytest.mark.parametrize(("broken", "words", "mended"), CALLS)
def test_an_argument_s_remedy(load, broken, words, mended):
    assert words in remedies(lambda: load("").check(**broken))
    load("").check(**mended)
