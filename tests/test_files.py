"""Writing files on Windows, macOS and network disks, whose ways are imitated here."""

import errno
import os
import sys
from pathlib import Path

import pytest

from tbcompile import RunError, files


@pytest.fixture
def refusals(monkeypatch):
    """As on Windows: each item of the list is one rename that finds the file open in another program."""
    waiting, replace = [], Path.replace

    def unless_open(path, target):
        if waiting:
            raise PermissionError(waiting.pop(), "Access is denied")
        replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(files, "_WINDOWS_PAUSES", [0] * 3)
    return waiting


def test_a_virus_scanner_is_waited_for_and_a_spreadsheet_is_named(refusals, tmp_path):
    refusals += [errno.EACCES] * 3
    files.write_file(tmp_path / "out.csv", "first")
    refusals += [errno.EACCES] * 4
    with pytest.raises(RunError, match="Close the file"):
        files.write_file(tmp_path / "out.csv", "second")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "first"}


def test_windows_finds_an_open_file_or_a_forbidden_name_before_the_work(refusals, tmp_path, monkeypatch):
    def held(*arguments):
        raise PermissionError(errno.EACCES, "in use by another process")

    with pytest.raises(RunError, match="a name that this disk allows"):
        files.check_writable(tmp_path / "run 12:30.csv")
    (tmp_path / "out.csv").touch()
    monkeypatch.setattr(Path, "open", held)
    with pytest.raises(RunError, match="Close the file"):
        files.check_writable(tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("start", "extended"), [("C:\\", "\\\\?\\C:\\"), ("\\\\host\\share\\", "\\\\?\\UNC\\host\\share\\")]
)
def test_long_paths_take_the_extended_form_on_windows(monkeypatch, start, extended):
    monkeypatch.setattr(sys, "platform", "win32")
    path = Path(start + (name := "x" * 200))
    assert files.long_path(path) == path
    assert str(longer := files.long_path(path, room=60)) == extended + name
    assert files.long_path(longer, room=60) == longer


def test_a_disk_that_cannot_be_flushed_is_written_but_a_full_one_is_reported(tmp_path, monkeypatch):
    def fsync(descriptor):
        raise OSError(numbers.pop(), "")

    numbers = [errno.ENOSPC, errno.EINVAL]
    monkeypatch.setattr(os, "fsync", fsync)
    files.write_file(tmp_path / "out.csv", "first")
    with pytest.raises(RunError, match="Free some disk space"):
        files.write_file(tmp_path / "out.csv", "second")
    assert (tmp_path / "out.csv").read_text() == "first"


def test_an_input_under_another_name_is_not_overwritten(cli):
    Path("draws.csv").write_text("beta\n9\n")
    os.link("draws.csv", "other.csv")  # as DRAWS.csv is on a disk that ignores case
    assert "would overwrite" in cli("run starter --draws draws.csv --out other.csv", status=2).err


@pytest.mark.parametrize(("system", "is_same"), [("darwin", True), ("win32", True), ("linux", False)])
def test_new_files_that_differ_only_in_case_are_one_on_a_laptop(monkeypatch, system, is_same):
    monkeypatch.setattr(sys, "platform", system)
    assert files.is_same_file("events.csv", "Events.csv") == is_same
