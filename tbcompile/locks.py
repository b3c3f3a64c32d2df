"""The system's lock on a file, which it frees when the holder dies. Not every file system has one."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from enum import Enum, auto
from pathlib import Path

_POLL_SECONDS = 0.05


class Locking(Enum):
    HELD = auto()
    BUSY = auto()
    UNSUPPORTED = auto()  # as on Lustre without `flock`, NFS without its lock daemon, and many FUSE mounts


@contextlib.contextmanager
def file_lock(path: Path, patience: float = 0) -> Iterator[Locking]:
    """Try for `patience` seconds, and say how it went. Only a file that cannot be opened is an error."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        deadline = time.monotonic() + patience
        while (outcome := _attempt(descriptor)) is Locking.BUSY and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        yield outcome
    finally:
        # Closing is not enough: a forked child may share the descriptor, and Windows frees locks late.
        with contextlib.suppress(OSError, ImportError):
            _set_lock(descriptor, False)
        os.close(descriptor)


def _attempt(descriptor: int) -> Locking:
    try:
        _set_lock(descriptor, True)
    except (OSError, ImportError) as error:
        is_busy = getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES)
        return Locking.BUSY if is_busy else Locking.UNSUPPORTED
    return Locking.HELD


def _set_lock(descriptor: int, is_wanted: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if is_wanted else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if is_wanted else fcntl.LOCK_UN)
