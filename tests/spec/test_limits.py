"""Past each limit comes a refusal, before memory or time is spent; large real models are within them."""

import json
import tracemalloc

import pytest

import tbcompile
from tbcompile import limits

DECAY = {
    "time": {"end": 1},
    "compartments": ["X"],
    "parameters": {"k": 1},
    "flows": {"out": {"from": "X", "rate": "k"}},
    "initial": {"X": 10},
}
WIDE = {name: [f"{name}{level}" for level in range(1000)] for name in "abc"}


def with_rate(rate, **sections):
    return DECAY | {"flows": {"out": {"from": "X", "rate": rate}}} | sections


def chain(length, formula, first):
    return {"x0": first} | {f"x{n}": formula.replace("@", f"x{n - 1}") for n in range(1, length + 1)}


def refusal(work):
    """The message of a limit that was met with under 30 MB taken."""
    tracemalloc.start()
    try:
        with pytest.raises(tbcompile.TbcompileError, match="E109") as caught:
            work()
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.fixture(scope="module", autouse=True)
def _imported():
    """So that no import counts as memory taken."""
    tbcompile.load(DECAY).check(engine="agents")


ALIASES = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12))
TEXTS = {
    "size": ("#" * (limits.SPEC_BYTES + 1), "larger than"),
    "aliases": ("a0: &a0 1\n" + ALIASES, "with aliases written out"),
    "aliases of a long text": (f"a: &a {'x' * 30_000}\nb: [{'*a, ' * 700}]", "with aliases written out"),
    "nesting": ("a: " + "[" * 50 + "]" * 50, "nested over"),
    "nesting by aliases": (f"a: &a {'[' * 30}{']' * 30}\nb: {'[' * 30}*a{']' * 30}", "nested over"),
}


@pytest.mark.parametrize(("text", "words"), TEXTS.values(), ids=TEXTS)
def test_a_file_past_a_limit_is_refused(tmp_path, text, words):
    (tmp_path / "model.yaml").write_text(text)
    assert words in refusal(lambda: tbcompile.load(tmp_path / "model.yaml"))


ENDLESS = {}
ENDLESS["let"] = ENDLESS
SPECS = {
    "a dict that holds itself": (ENDLESS, "deeply nested"),
    "brackets": (with_rate("(" * 50 + "k" + ")" * 50), "nested over"),
    "terms": (with_rate(" + ".join(["k"] * 1001)), "terms long"),
    "depth": (with_rate("x150", let=chain(150, "exp(-@)", "k")), "too large or deep"),
    "depth, last first": (with_rate("k", let=dict(reversed(chain(150, "@ / 2", "k").items()))), "deep"),
    "doubling": (with_rate("k", age_functions=chain(40, "exp(@) + log(@)", "age")), "too large or deep"),
    "new values": (
        DECAY
        | {"parameters": {"k": 1} | dict.fromkeys(chain(100, "", 1), 1)}
        | {"scenarios": {"s": {"parameters": {f"x{n}": f"x{n + 1}" for n in range(100)}}}},
        "each defined from the next",
    ),
    "compartments": (DECAY | {"compartments": ["X", *chain(2000, "", 0)]}, "2,000 compartments"),
    "states": (DECAY | {"strata": {"a": WIDE["a"], "b": WIDE["b"], "d": ["y", "n"]}}, "2,000,000 states"),
    "combinations": (DECAY | {"strata": WIDE}, "combinations of levels"),
    "values": (
        DECAY
        | {"strata": {"a": WIDE["a"], "b": WIDE["b"]}, "let": {f"x{n}": f"{n} + X" for n in range(201)}},
        "200,000,000 values",
    ),
    "groups": (DECAY | {"agents": {"groups": {f"g{n}": {"size": 2} for n in range(33)}}}, "32 groups"),
}


@pytest.mark.parametrize(("spec", "words"), SPECS.values(), ids=SPECS)
def test_a_spec_past_a_limit_is_refused(spec, words):
    assert words in refusal(lambda: tbcompile.load(spec))


RUNS = {
    "rows": ({"time": {"end": 1, "report_every": 1e-7}}, {}, "would report"),
    "result": ({}, {"engine": "stochastic", "replicates": 10**9}, "would hold"),
    "steps": ({}, {"engine": "stochastic", "step": 1e-9}, "would take"),
}


@pytest.mark.parametrize(("sections", "options", "words"), RUNS.values(), ids=RUNS)
def test_a_run_past_a_limit_is_refused(sections, options, words):
    model = tbcompile.load(DECAY | sections)
    assert words in refusal(lambda: model.run(**options))


def test_too_many_agents_are_refused():
    with pytest.raises(tbcompile.TbcompileError, match=r"E109.*2e\+09 people"):
        tbcompile.load(DECAY | {"initial": {"X": 2e9}}).run(engine="agents", seed=1)


def test_specs_extend_one_another_up_to_the_limit(tmp_path):
    (tmp_path / "0.yaml").write_text(json.dumps(DECAY))
    for depth in range(1, limits.EXTENDS_DEPTH + 2):
        (tmp_path / f"{depth}.yaml").write_text(f"extends: {depth - 1}.yaml")
    assert tbcompile.load(tmp_path / f"{limits.EXTENDS_DEPTH}.yaml").spec.initial == {"X": 10}
    assert "extend one another" in refusal(lambda: tbcompile.load(tmp_path / f"{depth}.yaml"))


def test_the_formulas_are_counted(monkeypatch):
    monkeypatch.setattr(limits, "FORMULAS", 50)
    assert "50 formulas" in refusal(lambda: tbcompile.load(DECAY | {"let": chain(50, "X * @", "k")}))


@pytest.mark.parametrize("entry", ["y", {"valeu": 1, "label": ""}], ids=["of meaning", "of form"])
def test_a_flood_of_faults_is_cut_short(entry):
    with pytest.raises(tbcompile.SpecError) as caught:
        tbcompile.load(DECAY | {"parameters": {"k": 1} | {f"p{n}": entry for n in range(300)}})
    assert len(caught.value.diagnostics) == limits.FAULTS + 1
    assert "over 100 faults" in caught.value.diagnostics[-1].message


def test_long_definitions_within_the_limits_are_checked_and_emitted():
    parameters = chain(300, "@", 0.5) | {"k": 1}
    tbcompile.load(with_rate("k", parameters=parameters)).check(draws={"x0": [1, 2]})
    assert tbcompile.load(with_rate("x60", let=chain(60, "0.5 * @ + 0.25 * @", "abs(k)"))).source()
    assert tbcompile.load(with_rate("exp(-x60)", let=chain(60, "0.5 * @ + 0.25 * @", "t"))).source()
    assert tbcompile.load(with_rate("k" + " / (1 + X)" * 190)).source()


def test_a_hundred_ages_in_three_thousand_places_are_within_the_limits():
    places = {f"p{n}": 1 + n for n in range(3000)}
    strata = {"place": list(places), "age": {"bands": list(range(100))}}
    spec = with_rate("k", strata=strata, parameters={"k": places}, initial={"X[0]": "k"})
    tbcompile.load(spec).check()


def test_the_manual_states_every_limit(repository):
    page = (repository / "docs" / "limits.md").read_text()
    stated = {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}
    assert {name for name, value in stated.items() if f" {value} " not in page} == set()
