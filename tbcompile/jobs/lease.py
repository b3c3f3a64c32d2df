"""One job's sole use of a folder, on any file system and from any node.

The system's lock may be missing, or may reach only one node. So the holder also rewrites a small file every
second, and removes it at the end. A newcomer who finds that file watches it: if it changes, its job is alive,
and if it stands still, its job was killed. No two clocks are compared. A holder that was only suspended sees
another's name in the file when it wakes, and writes no more.
"""

import contextlib
import itertools
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from tbcompile.locks import Locking, file_lock

LOCK, OWNER = "job.lock", ".owner"
BEAT_SECONDS = 1.0
SILENT_BEATS = 8


class InUse(Exception):
    """A running job holds the folder."""


class Lease:
    def __init__(self, folder: Path, locking: Locking) -> None:
        self._file = folder / OWNER
        self._kind = {"host": socket.gethostname(), "locking": locking.name}
        self._is_locked = locking is Locking.HELD
        self._token = os.urandom(8).hex()

    def is_lost(self) -> bool:
        """Whether another job has taken the folder, and perhaps finished with it."""
        return self._owner().get("token", self._token) != self._token or not os.path.exists(self._file)

    def take(self) -> None:
        owner = self._owner()
        # If the owner held the lock that we now hold, it is surely dead.
        if os.path.exists(self._file) and not (self._is_locked and self._kind.items() <= owner.items()):
            self._watch(owner)
        self._file.write_bytes(self._record(0))
        if not self._is_locked:
            time.sleep(BEAT_SECONDS / 10)  # of two that start together, the later writer wins
            if self.is_lost():
                raise InUse

    def beat_until(self, ended: threading.Event) -> None:
        for beat in itertools.count(1):
            if ended.wait(BEAT_SECONDS) or self.is_lost():
                return
            # In place, since a full disk still allows that.
            with contextlib.suppress(OSError), self._file.open("r+b") as file:
                file.write(self._record(beat))

    def release(self) -> None:
        if not self.is_lost():
            with contextlib.suppress(OSError):
                self._file.unlink()

    def _watch(self, owner: dict[str, object]) -> None:
        for _ in range(4 * SILENT_BEATS):
            time.sleep(BEAT_SECONDS / 4)
            latest = self._owner()
            if not os.path.exists(self._file):
                return
            if latest != owner:
                raise InUse

    def _record(self, beat: int) -> bytes:
        return json.dumps({**self._kind, "token": self._token, "beat": beat}).encode()

    def _owner(self) -> dict[str, object]:
        try:
            return dict(json.loads(self._file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}


@contextlib.contextmanager
def leased(folder: Path) -> Iterator[Lease]:
    with file_lock(folder / LOCK) as locking:
        if locking is Locking.BUSY:
            raise InUse
        lease, ended = Lease(folder, locking), threading.Event()
        lease.take()
        heart = threading.Thread(target=lease.beat_until, args=[ended], daemon=True)
        try:
            heart.start()
            yield lease
        finally:
            ended.set()
            if heart.is_alive():
                heart.join()
            lease.release()
