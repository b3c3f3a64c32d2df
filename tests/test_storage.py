"""Stored results, and the atomic writing beneath them."""

import csv
import os
import stat
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tbcompile import storage
from tbcompile.errors import Code, RunError, SpecError
from tbcompile.files import atomic_write, check_writable
from tbcompile.storage import open_result, save, write_csv

LABELS = ["=1+1", "+", "-2+3", "@SUM(A1)", "'=quoted", "\tx", "-1", "0-4", "NA", "05", 'é, "a"']


@pytest.fixture
def result():
    random = np.random.default_rng(1)
    return xr.Dataset(
        {
            "incidence": ("time", [1 / 3, np.nan, 1e-300]),
            "I": (("replicate", "time", "value"), random.random((2, 3, len(LABELS)))),
            "rate[a/b]": 7.0,
            "verdict": ("time", ["a", "=b", "c"]),
        },
        {"time": [2000.0, 2000.1, 2099.2], "value": LABELS, "replicate": [0, 1]},
        {"seed": 2**100, "engine": "ode", "step": None, "parameters": {"a[x]": [1.5]}, "ok": True, "n": 3},
    )


@contextmanager
def files_limited_to(size):
    """Writes past `size` bytes fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_netcdf_keeps_everything(result, tmp_path):
    save(result, tmp_path / "r.nc")
    xr.testing.assert_identical(open_result(tmp_path / "r.nc"), result)


def test_csv_keeps_every_digit_and_label(result, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_ROWS_AT_ONCE", 7)
    save(result, tmp_path / "r.csv")
    xr.testing.assert_equal(open_result(tmp_path / "r.csv"), result)


def test_csv_does_not_repeat_a_total_for_each_stratum(tmp_path):
    variables = {"N": ("time", [3.0]), "S": (("origin", "time"), [[1.0], [2.0]])}
    save(xr.Dataset(variables, {"origin": ["a", "b"], "time": [0.5]}), tmp_path / "r.csv")
    expected = "time,origin,variable,value\n0.5,,N,3.0\n0.5,a,S,1.0\n0.5,b,S,2.0\n"
    assert (tmp_path / "r.csv").read_text() == expected


def test_no_cell_is_a_formula(tmp_path):
    write_csv(pd.DataFrame({"=name": LABELS, "x": -1.5}), tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {cell for cell in cells if cell[0] in "=+-@\t"} == {"-1", "-1.5"}


def test_a_later_format_is_refused(result, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storage, "RESULT_FORMAT", storage.RESULT_FORMAT + 1)
        save(result, tmp_path / "r.nc")
    with pytest.raises(SpecError, match=Code.FORMAT_VERSION):
        open_result(tmp_path / "r.nc")


@pytest.mark.parametrize("name", ["r.nc", "r.csv"])
def test_absent_foreign_and_cut_files_get_a_coded_error(result, tmp_path, name):
    path = tmp_path / name
    with pytest.raises(SpecError, match="No such file"):
        open_result(path)
    save(result, path)
    for content in (path.read_bytes()[:900], b"a,b\n1,2\n", b""):
        path.write_bytes(content)
        with pytest.raises(SpecError, match=Code.FILE):
            open_result(path)


def test_an_unknown_suffix_is_refused(result, tmp_path):
    with pytest.raises(SpecError, match=r"\.csv or \.nc"):
        save(result, tmp_path / "r.xlsx")


@pytest.mark.parametrize("name", ["r.nc", "r.csv"])
def test_a_full_disk_leaves_the_earlier_result(result, tmp_path, name):
    path = tmp_path / name
    path.write_text("earlier")
    with pytest.raises(RunError, match=Code.WRITE), files_limited_to(500):
        save(result, path)
    assert path.read_text() == "earlier"
    assert os.listdir(tmp_path) == [name]


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_links_and_permissions_survive(tmp_path):
    (tmp_path / "real").touch(mode=0o600)
    (tmp_path / "link").symlink_to("real")
    with atomic_write(tmp_path / "link") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o600


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_places_that_cannot_hold_a_file_are_known_in_advance(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, sign in [("absent/a", "Create the folder"), (".", "not of a folder"), ("pipe", "regular file")]:
        with pytest.raises(RunError, match=sign):
            check_writable(tmp_path / path)
    check_writable(tmp_path / "fine")
    assert os.listdir(tmp_path) == ["pipe"]
