"""Checkpoints on file systems whose locks are missing, or reach only one node."""

import errno
import json
import os
import shutil
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from tbcompile import RunWarning, SpecError, locks
from tbcompile.build import cache
from tbcompile.jobs import Job, checkpoint, lease

FAILURES = {name: getattr(errno, name) for name in ("ENOLCK", "EOPNOTSUPP", "ENOSYS")}


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.02)
    monkeypatch.setattr(checkpoint, "SAVE_EVERY", 0)


@pytest.fixture(params=[*FAILURES, "one node only"])
def poor_locks(request, monkeypatch):
    def set_lock(descriptor, is_wanted):
        if number := FAILURES.get(request.param):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(locks, "_set_lock", set_lock)


def count(folder, during=lambda start: None, node="first"):
    """Resumes or runs a job on a node, and returns the rows that it had to compute."""
    computed = []

    def work(context, start, stop):
        during(start)
        computed.extend(range(start, stop))
        return {"row": np.arange(start, stop)}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: node)
        with Job(checkpoint=folder, resume=True).start(None, {}) as session:
            assert session.rows(work, lambda *ends: ends, 10)["row"].tolist() == list(range(10))
    return computed


def killed_job(tmp_path):
    """The folder as it stood in the middle of a job, which is what a kill leaves."""
    ignored = shutil.ignore_patterns(lease.LOCK)  # Windows lets nobody read it
    count(
        tmp_path / "job",
        lambda at: at == 1 and shutil.copytree(tmp_path / "job", tmp_path / "left", ignore=ignored),
    )
    assert (tmp_path / "left" / lease.OWNER).exists()
    return tmp_path / "left"


def test_a_killed_job_resumes_on_another_node(poor_locks, tmp_path):
    assert count(killed_job(tmp_path), node="second") == list(range(1, 10))
    assert not list(tmp_path.iterdir())


def test_with_locks_a_killed_job_resumes_on_its_node_without_a_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(lease.Lease, "_watch", lambda *any: pytest.fail("waited"))
    assert count(killed_job(tmp_path)) == list(range(1, 10))


def test_a_running_job_is_not_taken_from_another_node(poor_locks, tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "SILENT_BEATS", 1000)

    def second_job(start):
        with pytest.raises(SpecError, match="in use"):
            count(tmp_path / "job", node="second")

    assert count(tmp_path / "job", second_job) == list(range(10))


def test_a_job_that_was_taken_for_dead_leaves_the_folder_to_its_successor(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "BEAT_SECONDS", 1000)

    def taken(start):
        if start:
            (tmp_path / lease.OWNER).write_text(json.dumps({"token": "another"}))

    with pytest.warns(RunWarning, match="Another job has taken"):
        count(tmp_path, taken)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {lease.OWNER, lease.LOCK, "job.json", "part-000001.npz"}


def test_the_build_cache_needs_no_locks(poor_locks, tmp_path, monkeypatch):
    monkeypatch.setenv("TBCOMPILE_CACHE", str(tmp_path))
    assert cache.cached_file("key", ".so", lambda: b"content").read_bytes() == b"content"


def test_what_a_file_browser_leaves_does_not_spoil_a_checkpoint(tmp_path):
    folder = killed_job(tmp_path)
    for name in (".DS_Store", "desktop.ini", "Thumbs.db"):
        (folder / name).touch()
    assert count(folder) == list(range(1, 10))
    assert not folder.exists()


def test_windows_locks_a_byte_and_frees_it(tmp_path, monkeypatch):
    holders = set()

    def locking(descriptor, mode, size):
        if (mode == "take" and holders) or (mode == "free" and descriptor not in holders):
            raise PermissionError(errno.EACCES, "locking violation")
        holders.symmetric_difference_update([descriptor])

    monkeypatch.setitem(
        sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="take", LK_UNLCK="free")
    )
    monkeypatch.setattr(sys, "platform", "win32")
    with locks.file_lock(tmp_path / "lock") as first, locks.file_lock(tmp_path / "lock") as second:
        assert (first, second) == (locks.Locking.HELD, locks.Locking.BUSY)
    assert not holders
