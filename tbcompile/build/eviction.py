"""Keeps the build cache under its size limit, by deleting what was used longest ago.

It takes no lock. A file goes whole, in one unlink, and a reader that misses it makes it again. Only files
with the cache's own kinds of name are counted or deleted, since the folder may be one that holds others.
"""

import contextlib
import os
import re
import time
import zlib
from pathlib import Path

from tbcompile.errors import option_error

DEFAULT_SIZE = "2GB"
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_SIZE = re.compile(r"\s*(\d+\.?\d*(?:e\d\d?)?)\s*([kmgt]?)b?\s*", re.IGNORECASE)
_OURS = re.compile(r"(v\d+-)?[0-9a-f]{32}\.\w+|\.partial-[0-9a-f]{12}\.\w+")
_ABANDONED_SECONDS = 3600  # until then, a partial file or an empty entry may have a maker at work
_SCAN_EVERY = 0.01  # of the limit, in bytes stored


def size_limit() -> float:
    """In bytes."""
    given = os.environ.get("TBCOMPILE_CACHE_SIZE") or DEFAULT_SIZE
    if not (size := _SIZE.fullmatch(given)):
        message = f"TBCOMPILE_CACHE_SIZE is '{given}', which is not a size"
        raise option_error(message, "Write it as 500MB or 20GB, or unset it.")
    return float(size[1]) * _UNITS[size[2].lower()]


def mark_used(path: Path) -> None:
    """Set the time of access ourselves, as most systems do so rarely or never."""
    with contextlib.suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))


def evict(cache: Path, spared: Path) -> None:
    """`spared` has just been stored, and is about to be used."""
    # Listing a full cache takes longer than compiling. So a file's name decides, as a fair draw weighted by
    # its size, whether to look: no count has to be shared among processes.
    if zlib.crc32(spared.name.encode()) / 2**32 * _SCAN_EVERY * size_limit() > spared.stat().st_size:
        return
    entries = list(cache.glob("v[0-9]/*/*/"))
    files: list[tuple[float, int, Path]] = []
    for folder in [*entries, cache / "populations"]:
        with contextlib.suppress(OSError):
            names = os.listdir(folder)
            if names in ([], [".lock"]) and _is_abandoned(folder):
                _remove_if_empty(folder)
            for path in (folder / name for name in names if _OURS.fullmatch(name)):
                if not path.name.startswith("."):
                    status = path.stat()
                    files.append((max(status.st_atime, status.st_mtime), status.st_size, path))
                elif _is_abandoned(path):
                    path.unlink()
    excess = sum(size for _, size, _ in files) - size_limit()
    for _, size, path in sorted(files):
        if excess <= 0:
            break
        if path.name != spared.name:
            with contextlib.suppress(OSError):  # Windows refuses to delete a module that a process has loaded
                path.unlink(missing_ok=True)
                excess -= size
                _remove_if_empty(path.parent)


def _is_abandoned(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _ABANDONED_SECONDS


def _remove_if_empty(folder: Path) -> None:
    if folder.name != "populations":
        (folder / ".lock").unlink(missing_ok=True)
        folder.rmdir()
