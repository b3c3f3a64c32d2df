"""A short run of tools/fuzz.py."""

import sys
from collections import Counter
from unittest import mock

import pytest

from scripts import reproduction


@pytest.fixture
def fuzz(repository):
    """Its workers import it afresh, so it stays on the path."""
    with mock.patch.object(sys, "path", [str(repository / "tools"), *sys.path]):
        yield reproduction("fuzz", "tools")


@pytest.mark.parametrize(("numbers", "must_run"), [(range(250), False), (range(15), True)])
def test_each_mutant_runs_or_gets_a_coded_error(fuzz, numbers, must_run):
    outcomes = list(fuzz.fuzz(numbers, must_run))
    faults = [f"{fuzz.described(n, must_run)}\n{detail}" for n, kind, detail in outcomes if kind == "FAULT"]
    assert not faults, "\n".join(faults)
    counts = Counter(kind for _, kind, _ in outcomes)
    assert counts.total() == len(numbers)
    assert counts["ran"] and counts["refused"]
