"""Fixtures and settings shared by every test."""

import os
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

REPOSITORY = Path(__file__).resolve().parent.parent

# The same examples every run, and no deadline, since an example may have to compile.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_configure(config):
    """Give the run an empty build cache, unless one is named. Workers and subprocesses inherit it."""
    if not os.environ.get("TBCOMPILE_CACHE"):
        cache = os.environ["TBCOMPILE_CACHE"] = tempfile.mkdtemp(prefix="tbcompile-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def repository():
    """The root of the checkout."""
    return REPOSITORY


@pytest.fixture(scope="session")
def reference():
    """The folder of published figures that may lie beside the checkout. Without it the test is skipped."""
    folder = REPOSITORY.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the folder of reference figures is absent")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its exit status, and returns its `out` and `err`."""
    from tbcompile.cli import main

    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return printed

    return call
