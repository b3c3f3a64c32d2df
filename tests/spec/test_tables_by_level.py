"""Long and wide tables as arrays over strata."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tbcompile.errors import Code, RunWarning, SpecError
from tbcompile.spec.source import Folder
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import TableRef, points_by_level, values_by_level

AGE = Stratum("age", ("0", "5", "15"), (0, 5, 15, 100))
STRATA = {"age": AGE, "place": Stratum("place", ("north", "far_south"))}
FINE = "age,0-4,5-9,10-14,15+\n0-4,1,2,3,4\n5-9,5,6,7,8\n10-14,9,10,11,12\n15+,13,14,15,16\n"


def read(folder, text, reader=values_by_level, along=(), **keys):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return reader(TableRef(file="table.csv", **keys), Folder(folder), STRATA, "rate", *along)[:2]


def over(order, axes, values):
    return values.transpose([axes.index(axis) for axis in order]).tolist()


def as_lists(points):
    return [(x.tolist(), y.tolist()) for x, y in points]


@pytest.mark.parametrize(
    ("level", "labels"),
    [
        (0, ["0", "0-4", "00\u201304", "<5", "under 5", "[0,5)", "Age 0 to 4 years"]),
        (1, ["5.0", "5-14", "5_14", "5 - 15"]),
        (2, ["15+", "\u226515", "15 and over", "15plus", "15-99"]),
        (None, ["0-14", "5-9", "5+", "15-49", "10", "adult", ""]),
    ],
)
def test_age_labels(level, labels):
    assert [AGE.find(label) for label in labels] == [level] * len(labels)


@pytest.mark.parametrize(
    "text",
    [
        "age,place,rate\n0,north,1\n0,far_south,2\n5,north,3\n5,far_south,4\n15,north,5\n15,far_south,6",
        "n,Place,Age group\n6,Far South,15+\n5,NORTH,15+\n4,far-south,5-14\n"
        "3,north,5-14\n2,far south,<5\n1,north,<5",
        "age,north,far_south,note\n0-4,1,2,a\n5-14,3,4,\n15+,5,6,\n",
        ",north,far_south,Total\n0-4,1,2,3\n5-14,3,4,7\n15+,5,6,11\nTotal,9,12,21\n",
        "Rates\n\nisland,15+,0-4,5-14\nfar_south,6,2,4\nnorth,5,1,3\n",
        "place,rate_0,rate_5,rate_15\nnorth,1,3,5\nfar_south,2,4,6\n",
    ],
)
def test_long_and_wide_tables_agree(tmp_path, text):
    assert over(["age", "place"], *read(tmp_path, text)) == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    "text",
    [
        ",0,5,15\n0,0,5,15\n5,4,5,6\n15,7,8,9\n",
        "age,contact_0,contact_5,contact_15\n0,0,5,15\n5,4,5,6\n15,7,8,9\n",
        "other_age,0-4,5-14,15+\n0-4,0,4,7\n5-14,5,5,8\n15+,15,6,9\n",
        "contact age,age,value\n0,0,0\n5,0,5\n15,0,15\n0,5,4\n5,5,5\n15,5,6\n0,15,7\n5,15,8\n15,15,9\n",
    ],
)
def test_the_row_of_a_matrix_is_the_person_at_risk(tmp_path, text):
    assert over(["age", "other_age"], *read(tmp_path, text)) == [[0, 5, 15], [4, 5, 6], [7, 8, 9]]


def test_a_column_is_chosen_by_name_and_rows_by_where(tmp_path):
    text = "place,rate,high\nnorth,1,2\nfar_south,3,4\n"
    assert read(tmp_path, text)[1].tolist() == [1, 3]
    assert read(tmp_path, text, column="high")[1].tolist() == [2, 4]
    assert over([], *read(tmp_path, text, where={"place": "north"})) == 1
    with pytest.raises(SpecError, match="no effect"):
        read(tmp_path, text, columns={"sex": "high"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,rate\n0,1\n15,3\n", "no value for age 5"),
        ("age,north\n0,1\n5,2\n15,3\n", "no value for age 0, place far_south"),
        ("age,rate\n0,1\n5,2\n15,3\n5-14,4\n", "cell B5 .* second value for age 5; the first is in B3"),
        ("age,rate\n0,1\n5,2\n15,3\n65,4\n", "cell A5 .* not a level of age"),
        ("age,rate\n0-4,1\nMay-14,2\n15+,3\n", "into a date"),
        ("place,rate\nnorth,1\nfar_suoth,2\n", "Did you mean 'far_south'"),
        ("place,low,high\nnorth,1,2\nfar_south,3,4\n", "Name one with `column`"),
        ("age,north,far_south,east\n0,1,2,3\n", "cell D1: 'east' is not a level of place"),
        ("0,1,2,3\n5,4,5,6\n15,7,8,9\n", "error E30"),
        ("place,rate (low),value\nnorth,1,2\nfar_south,3,4\n", "could be 'rate'"),
        (FINE, "need `weights`"),
    ],
)
def test_missing_repeated_and_unknown_levels_are_errors(tmp_path, text, words):
    with pytest.raises(SpecError, match=words):
        read(tmp_path, text)


def test_faults_in_different_columns_come_together(tmp_path):
    with pytest.raises(SpecError) as caught:
        read(tmp_path, "place,rate\nnorth,one\neast,2\n")
    assert [(fault.code, fault.line) for fault in caught.value.diagnostics] == [
        (Code.TABLE_CELL, 2),
        (Code.TABLE_CELL, 3),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,place,rate\n2010,north,2\n2000,north,1\n2000,far_south,3\n2010,far_south,4\n",
        "t,north,far_south\n2000,1,3\n2010,2,4\n",
        "place,unit,2010,2000\nnorth,x,2,1\nfar_south,x,4,3\n",
    ],
)
def test_series_long_and_wide(tmp_path, text):
    axes, points = read(tmp_path, text, points_by_level)
    assert (axes, as_lists(points)) == (("place",), [([2000, 2010], [1, 2]), ([2000, 2010], [3, 4])])


def test_a_gap_in_a_wide_series_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(RunWarning, match="no value in C3"):
        _, points = read(tmp_path, "year,north,far_south\n2000,1,3\n2010,2,\n", points_by_level)
    assert as_lists(points) == [([2000, 2010], [1, 2]), ([2000], [3])]


def test_age_is_the_axis_of_an_age_function(tmp_path):
    axes, points = read(tmp_path, "age,risk\n30,2\n2.5,1\n", points_by_level, ["age"])
    assert (axes, as_lists(points)) == ((), [([2.5, 30], [1, 2])])


def test_weights_average_over_the_person_and_add_over_the_contact(tmp_path):
    (tmp_path / "people.csv").write_text("age,people\n0,7\n5,10\n8,20\n10,10\n15,5\n50,5\n")
    weights = {"file": "people.csv"}
    _, matrix = read(tmp_path, FINE, weights=weights)
    np.testing.assert_allclose(matrix, [[1, 5, 4], [6, 15, 9], [13, 29, 16]])
    _, rates = read(tmp_path, "age,rate\n0,1\n5,2\n10,6\n15,3\n50,5\n", weights=weights)
    np.testing.assert_allclose(rates, [1, 3, 4])
    _, points = read(
        tmp_path, "year,0,5,10,15\n2000,1,2,6,3\n2010,1,4,8,3\n", points_by_level, weights=weights
    )
    np.testing.assert_allclose(points[1], [[2000, 2010], [3, 5]])


@pytest.mark.parametrize(
    ("people", "words"),
    [
        ("0,1\n5,0\n10,0\n15,1\n", "add up to 0"),
        ("0,1\n5,-1\n10,2\n15,1\n", "negative"),
        ("0-4,1\n5-7,1\n10-14,1\n15+,1\n", "no value for age 8 up to 10"),
    ],
)
def test_weights_must_fit_the_bands(tmp_path, people, words):
    (tmp_path / "people.csv").write_text(f"age,people\n{people}")
    with pytest.raises(SpecError, match=words):
        read(tmp_path, FINE, weights={"file": "people.csv"})


CELLS = st.sampled_from(
    [
        "age",
        "place",
        "year",
        "rate",
        "north",
        "far_south",
        "Total",
        "0",
        "5",
        "15+",
        "1,5",
        "",
        '"',
        "#",
        "9%",
    ]
)


@pytest.mark.filterwarnings("ignore::tbcompile.errors.RunWarning")
@settings(max_examples=400)
@given(
    st.lists(st.lists(CELLS, max_size=4).map(";".join), max_size=5).map("\n".join),
    st.sampled_from([values_by_level, points_by_level]),
    st.sampled_from([{}, {"weights": {"file": "table.csv"}}, {"where": {"place": "north"}}]),
)
def test_any_table_gives_finite_numbers_or_a_coded_error(tmp_path_factory, text, reader, keys):
    try:
        _, values = read(tmp_path_factory.getbasetemp(), text, reader, **keys)
    except SpecError as error:
        assert all(fault.remedy for fault in error.diagnostics)
    else:
        assert np.isfinite(np.hstack(values) if isinstance(values, list) else values).all()
