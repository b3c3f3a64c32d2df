import pickle
import warnings

import pytest

import tbcompile

SPEC_KEYS = "Spec.intended"
SPEC = """\
time: {end: 1}
compartments: [S, I]
transmission:
  air: {infectiousness: {I: 1}, contacts: 3}
initial: {S: 1}
"""


def warned(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [warning.message.diagnostic for warning in caught]


def loading(tmp_path, more=""):
    (file := tmp_path / "spec.yaml").write_text(SPEC + more)
    return lambda: pickle.loads(pickle.dumps(tbcompile.load(file)))


def test_a_warning_comes_once_with_its_line_and_a_way_to_mark_it(tmp_path):
    (diagnostic,) = warned(loading(tmp_path))
    assert (diagnostic.code, diagnostic.line) == ("W101", 4)
    assert warned(loading(tmp_path, diagnostic.remedy.split("`")[-2])) == []


@pytest.mark.parametrize("mark", ["{transmission.air: W103}", "{initial: W101}"])
def test_a_mark_silences_only_its_own_code_and_entry(tmp_path, mark):
    assert len(warned(loading(tmp_path, f"intended: {mark}"))) == 1


@pytest.mark.parametrize(
    ("mark", "words"),
    [
        ("{transmission.ari: W101}", "Did you mean 'transmission.air'"),
        ("{air: W101}", "no entry 'air'"),
        ("{transmission.air: W999}", "not a warning's code"),
        ("{transmission.air: E209}", "not a warning's code"),
    ],
)
def test_a_mark_must_name_an_entry_and_a_warning(tmp_path, mark, words):
    with pytest.raises(tbcompile.SpecError, match=words):
        loading(tmp_path, f"intended: {mark}")()


def test_an_inherited_mark_may_outlive_its_entry(tmp_path):
    loading(tmp_path, "intended: {transmission.air: W101}")
    child = {"extends": tmp_path / "spec.yaml", "transmission": {"air": None}}
    assert warned(lambda: tbcompile.load(child)) == []
