"""NumPy, pandas and xarray values in `parameters`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tbcompile
from tbcompile import SpecError

PLACES = ["town", "farm"]
MIXING = np.array([[1.0, 2.0], [3.0, 4.0]])
SPEC = {
    "time": {"end": 1},
    "strata": {"place": PLACES, "age": {"bands": [0, 1]}},
    "compartments": ["S", "I"],
    "parameters": {
        "k": 1,
        "cure": {"town": 1, "farm": 1},
        "risk": {0: 1, 1: 1},
        "C": {place: {"town": 1, "farm": 1} for place in PLACES},
        "ill": {"town": 0.1, "farm": 0.5},
    },
    "transmission": {"force": {"infectiousness": {"I": 1}, "contacts": "C"}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "k * risk * force"},
        "recovery": {"from": "I", "to": "S", "rate": "cure"},
    },
    "initial": {"I[0]": "100 * ill", "S[0]": "100 * (1 - ill)"},
    "outputs": {"k_now": "k", "cure_now": "cure", "risk_now": "risk", "force_now": "force"},
}


@pytest.fixture(scope="module")
def model():
    return tbcompile.load(SPEC)


def at_start(model, **parameters):
    return model.run(parameters=parameters, times=[0]).isel(time=0)


@pytest.mark.parametrize("number", [xr.DataArray(2.5), np.array(2.5), np.float32(2.5)])
def test_a_single_number_may_be_of_any_library(model, number):
    result = at_start(model, k=number, cure={"town": number, "farm": 1})
    assert (result["k_now"].item(), result["cure_now"].values.tolist()) == (2.5, [2.5, 1])


def test_values_go_by_their_labels_and_not_by_their_order(model):
    series = pd.Series({"farm": 3, "town": 2}).rename_axis("place")
    for given in (series, series.to_xarray()):
        assert at_start(model, cure=given)["cure_now"].values.tolist() == [2, 3]


def test_a_result_can_be_given_back(model):
    doubled = 2 * at_start(model, risk={0: 3, 1: 4})["risk_now"]
    assert at_start(model, risk=doubled)["risk_now"].values.tolist() == [6, 8]


def test_a_matrix_has_the_person_at_risk_in_its_rows(model):
    array = xr.DataArray(MIXING, {"place": PLACES, "other_place": PLACES})
    for given in (pd.DataFrame(MIXING, PLACES, PLACES), array, array.T):
        np.testing.assert_allclose(at_start(model, C=given)["force_now"], MIXING @ [0.1, 0.5], rtol=1e-12)


def test_checkpoints_and_descriptions_take_them(model, tmp_path):
    given = {"cure": xr.DataArray([2, 3], {"place": PLACES}), "k": xr.DataArray(2)}
    plain = {"cure": {"town": 2, "farm": 3}, "k": 2}
    assert model.run(parameters=given, checkpoint=tmp_path / "kept").identical(model.run(parameters=plain))
    assert str(model.describe(parameters=given)) == str(model.describe(parameters=plain))
    assert isinstance(given["k"], xr.DataArray)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (pd.Series([2.0, 3.0]), "use `draws`"),
        (np.array([2.0, 3.0]), "a map by level"),
        (pd.Series([2.0, 3.0, 4.0], [0, 1, 1]), "a level more than once"),
        (xr.DataArray([2.0, 3.0], dims="age"), "does not name its levels of age"),
        (xr.DataArray([2.0, 3.0], {"draw": [0, 1]}), "goes by draw"),
        (xr.DataArray([2.0, 3.0], {"dose": [0, 1]}), "dose"),
        (xr.DataArray([2.0], {"age": [0]}), "no value for age"),
        (xr.DataArray([2.0, np.nan], {"age": [0, 1]}), "finite"),
    ],
)
def test_what_does_not_name_each_level_once_is_refused(model, given, words):
    with pytest.raises(SpecError, match=rf"(?s)parameters\['risk'\].*{words}"):
        model.check(parameters={"risk": given})
