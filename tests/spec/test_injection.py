"""Nothing in a spec is run as Python, Cython, C or a template."""

import math
import re

import pytest

import tbcompile

DECAY = {"time": {"end": 1}, "compartments": ["X"], "initial": {"X": 100}}
CODE = [
    "__import__('pathlib').Path({marker!r}).touch()",
    "open({marker!r}, 'w')",
    "eval('1')",
    "X.__class__",
    "(lambda: 1)()",
    "[1 for x in X]",
    "1; import os",
    "1\nimport os",
    "{{{{ 7 * 7 }}}}",
    "1 /* */ + system(0)",
    "Symbol(X)",
]


@pytest.mark.parametrize("code", CODE)
def test_code_is_refused_as_an_expression_a_name_or_a_new_value(tmp_path, code):
    marker = tmp_path / "marker"
    code = code.format(marker=str(marker))
    for change in ({"outputs": {"y": code}}, {"parameters": {code: 1}}, {"compartments": ["X", code]}):
        with pytest.raises(tbcompile.SpecError):
            tbcompile.load(DECAY | change)
    with pytest.raises(tbcompile.SpecError):
        tbcompile.load(DECAY | {"parameters": {"k": 1}}).run(parameters={"k": code})
    assert not marker.exists()


def test_a_yaml_tag_builds_no_object(tmp_path):
    (tmp_path / "model.yaml").write_text(f"name: !!python/object/apply:os.mkdir ['{tmp_path}/marker']")
    with pytest.raises(tbcompile.SpecError):
        tbcompile.load(tmp_path / "model.yaml")
    assert not (tmp_path / "marker").exists()


def test_free_text_never_becomes_code():
    text = '"""\nraise SystemExit("PAYLOAD")\n*/ #error PAYLOAD\n{{ PAYLOAD }} \\'
    spec = {
        "name": text,
        "description": text,
        "time": {"end": 1},
        "strata": {"place": [text, "plain"]},
        "compartments": {"X": text},
        "parameters": {"k": {"value": {text: 1, "plain": 2}, "label": text, "source": text}},
        "flows": {"out": {"from": "X", "rate": "k", "label": text}},
        "initial": {"X": {text: 100, "plain": 100}},
        "outputs": {"others": {"value": "sum(X[place != plain])", "label": text}},
    }
    model = tbcompile.load(spec)
    for engine in model.engines:
        assert not re.search(r"\bPAYLOAD\b", model.source(engine))  # a level may be part of an identifier
    assert model.run()["others"][-1] == pytest.approx(100 / math.e)


def test_names_that_mean_something_to_python_c_or_sympy_are_only_names():
    names = "lambda beta gamma E N pi oo nan inf NULL int cdef def None True if import w y dy self real lit"
    names = [
        *names.split(),
        "Work",
        "slope",
        "errno",
        "__class__",
        "x",
        "x_",
        "x_2",
        "X",
        "β",
        "größe",
        "ﬁ",
        "fi",
    ]
    values = {name: math.sqrt(place + 2) for place, name in enumerate(names)}
    spec = {
        "time": {"end": 1},
        "strata": {"double": ["for", "while"]},
        "compartments": ["I", "S", "return"],
        "parameters": values,
        "flows": {"class": {"from": "I", "to": "return", "rate": f"({' + '.join(names)}) / 100"}},
        "initial": {"I": {"for": 1, "while": 2}},
        "outputs": {f"out{place}": f"{name} * sum(I + return)" for place, name in enumerate(names)},
    }
    last = tbcompile.load(spec).run().isel(time=-1)
    assert last["I"].sel(double="for") == pytest.approx(math.exp(-sum(values.values()) / 100))
    assert [last[name].item() / 3 for name in spec["outputs"]] == pytest.approx(list(values.values()))
