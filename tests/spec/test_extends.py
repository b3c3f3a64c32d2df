"""`extends`, and the forms in which a spec may be given."""

import pytest
import xarray as xr
from ruamel.yaml import YAML

import tbcompile

BASE = """\
time: {start: 0, end: 5}
strata: {place: [urban, rural]}
compartments: [X]
parameters:
  k: {value: 0.1, range: [0, 1]}
  twice: 2 * k
  people: {file: people.csv}
flows:
  out: {from: X, rate: twice}
  spare: {from: X, rate: 0.5}
initial: {X: people}
economics:
  discount: {rate: 0.03}
  costs: {care: sum(X)}
"""
CHILD = """\
extends: base/model.yaml
time: {end: 3}
compartments: [Y]
parameters: {k: 2}
flows:
  out: {from: X, to: Y, rate: twice}
  spare: null
economics:
  costs: {moves: sum(out)}
"""
WHOLE = """\
economics: {discount: {rate: 0.03}, costs: {care: sum(X), moves: sum(out)}}
initial: {X: people}
flows: {out: {from: X, to: Y, rate: twice}}
parameters: {twice: 2 * k, k: 2, people: {urban: 60, rural: 40}}
compartments: [X, Y]
strata: {place: [urban, rural]}
time: {start: 0, end: 3}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "model.yaml").write_text(BASE)
    (tmp_path / "base" / "people.csv").write_text("place,people\nurban,60\nrural,40\n")
    (tmp_path / "child.yaml").write_text(CHILD)
    return tmp_path


def test_a_child_adds_replaces_and_removes_entries_and_tables_stay_beside_the_parent(folder):
    whole = tbcompile.load(YAML(typ="safe").load(WHOLE)).run()
    xr.testing.assert_allclose(tbcompile.load(folder / "child.yaml").run(), whole, rtol=1e-10)


def test_a_path_a_dict_and_a_spec_give_the_same_model(tmp_path):
    (tmp_path / "whole.yaml").write_text(WHOLE)
    data, from_file = YAML(typ="safe").load(WHOLE), tbcompile.load(str(tmp_path / "whole.yaml"))
    for given in (data, tbcompile.Spec(**data), from_file.spec):
        xr.testing.assert_equal(tbcompile.load(given).run(), from_file.run())


def test_the_nearest_of_several_ancestors_wins(folder):
    (folder / "grandchild.yaml").write_text("extends: child.yaml\nparameters: {twice: 3 * k}")
    spec = tbcompile.load(folder / "grandchild.yaml").spec
    assert (spec.parameters["k"].value, spec.parameters["twice"].value, spec.time.end) == (2, "3 * k", 3)


def test_a_bundled_spec_is_extended_by_name():
    extended = tbcompile.load({"extends": "hill_us", "parameters": {"beta": 9}})
    xr.testing.assert_equal(extended.run(), tbcompile.load("hill_us").run(parameters={"beta": 9}))


def test_each_error_points_into_the_file_that_holds_it(folder):
    (folder / "base" / "model.yaml").write_text(BASE.replace("2 * k", "2 * kk"))
    (folder / "child.yaml").write_text(CHILD.replace("to: Y", "to: Z"))
    with pytest.raises(tbcompile.SpecError) as caught:
        tbcompile.load(folder / "child.yaml")
    places = {(found.file, found.line) for found in caught.value.diagnostics}
    assert places == {(str(folder / "base" / "model.yaml"), 6), (str(folder / "child.yaml"), 6)}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("extends: absent.yaml", "E101"),
        ("extends: child.yaml", "E204"),
        ("extends: [base/model.yaml]", "E107"),
        ("extends: base/model.yaml\nflows: {sprae: null}", "E"),
    ],
)
def test_a_bad_extends_is_refused(folder, text, code):
    (folder / "child.yaml").write_text(text)
    with pytest.raises(tbcompile.SpecError, match=rf"child\.yaml:\d: error {code}"):
        tbcompile.load(folder / "child.yaml")
