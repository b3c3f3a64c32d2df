"""A store of files that is safe under concurrent writers, killed writers and damage.

An entry is a folder that holds one file, named by the checksum of its content. So a single rename
publishes both, and a reader needs no lock and no permission to write.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from tbcompile.build.eviction import evict, mark_used, size_limit
from tbcompile.errors import Code, Diagnostic, RunError
from tbcompile.files import long_path, write_file
from tbcompile.locks import file_lock

_LAYOUT = "v1"
_LOCK_PATIENCE_SECONDS = 300
_STORE_ATTEMPTS = 20  # every other process may evict the folder between its creation and the write
_LONGEST_INSIDE = 100  # characters of a path within the cache


def cache_folder() -> Path:
    """The folder that holds compiled modules. It may be deleted whenever nothing is running."""
    if chosen := os.environ.get("TBCOMPILE_CACHE"):
        return Path(chosen).expanduser().absolute()
    import platformdirs

    return platformdirs.user_cache_path("tbcompile", appauthor=False)


def digest(*parts: object) -> str:
    """A name for JSON-like `parts` that is the same in every process."""
    return _checksum(json.dumps(parts, sort_keys=True).encode())


def cached_text(key: str, make: Callable[[], str]) -> str:
    """The text stored under `key`, which must cover everything that `make` depends on."""
    return cached_bytes(key, ".txt", lambda: make().encode()).decode()


def cached_bytes(key: str, suffix: str, make: Callable[[], bytes]) -> bytes:
    entry = _entry("text", digest(key))
    if stored := _find(entry, suffix):
        return stored[1]
    content = make()
    # The content is in hand, so a cache that cannot keep it costs only time.
    with contextlib.suppress(OSError, RunError):
        _store(entry, suffix, content)
    return content


def cached_file(key: str, suffix: str, make: Callable[[], bytes]) -> Path:
    """The path of the intact file stored under `key`, made first if there is none."""
    size_limit()  # so that a bad one is refused by the first run, and not by some later build
    entry = _entry("modules", key)
    if stored := _find(entry, suffix):
        return stored[0]
    with _cache_errors():
        _create(entry)
    with _one_maker(entry):
        if stored := _find(entry, suffix):
            return stored[0]
        content = make()
        with _cache_errors():
            return _store(entry, suffix, content)


def trim_cache(newest: Path) -> None:
    """Bring the cache under its size limit, now that the file `newest` has been added to it."""
    with contextlib.suppress(OSError):
        evict(_root(), newest)


def _root() -> Path:
    return long_path(cache_folder(), room=_LONGEST_INSIDE)


def _entry(kind: str, name: str) -> Path:
    return _root() / _LAYOUT / kind / name


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _find(entry: Path, suffix: str) -> tuple[Path, bytes] | None:
    try:
        names = sorted(os.listdir(entry))
    except OSError:
        return None
    for name in names:
        if name.endswith(suffix) and not name.startswith("."):
            with contextlib.suppress(OSError):
                content = (entry / name).read_bytes()
                if name == _checksum(content) + suffix:
                    mark_used(entry / name)
                    return entry / name, content
    return None


def _create(entry: Path) -> None:
    _root().mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds code that will be run
    if entry.is_file():
        entry.unlink(missing_ok=True)
    with contextlib.suppress(FileExistsError):  # `exist_ok` fails if an eviction then takes the folder
        entry.mkdir(parents=True)


def _store(entry: Path, suffix: str, content: bytes) -> Path:
    path = entry / (_checksum(content) + suffix)
    for attempt in range(1, _STORE_ATTEMPTS + 1):
        try:
            _create(entry)
            write_file(path, content)
            break
        except (OSError, RunError) as error:
            # Windows will not replace a module that another maker has loaded, and an eviction may have
            # taken the folder.
            if stored := _find(entry, suffix):
                return stored[0]
            was_evicted = isinstance(error.__cause__ or error, FileNotFoundError)
            if attempt >= (_STORE_ATTEMPTS if was_evicted else 2):
                raise
    trim_cache(path)
    return path


@contextlib.contextmanager
def _one_maker(entry: Path) -> Iterator[None]:
    """Let one process make an entry while the others wait. The system frees a killed holder's lock.

    The lock only saves work, so a file system without locks, or a stuck holder, does not stop a build.
    """
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            held.enter_context(file_lock(entry / ".lock", _LOCK_PATIENCE_SECONDS))
        yield


@contextlib.contextmanager
def _cache_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, RunError) as error:
        cause = error.__cause__ or error
        reason = getattr(cause, "strerror", None) or cause
        message = f"cannot write to the build cache {cache_folder()}: {reason}"
        remedy = "Set TBCOMPILE_CACHE to a folder that you may write to, on a disk with free space."
        raise RunError(Diagnostic(Code.WRITE, message, remedy)) from error
