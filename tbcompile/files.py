"""Writing a file so that it appears whole or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from tbcompile.errors import Code, Diagnostic, RunError, option_error

StrPath = str | os.PathLike[str]

_NOT_WRITABLE = "Choose a folder that you may write to."
_REMEDIES = {
    errno.ENOSPC: "Free some disk space, or choose a folder on another disk.",
    errno.EDQUOT: "Free some of your disk quota, or choose a folder on another disk.",
    errno.EFBIG: "Raise the limit on file size, or ask for fewer results.",
    errno.ENOENT: "Create the folder first, or choose one that exists.",
    errno.EISDIR: "Give the name of a file, not of a folder.",
    errno.EACCES: _NOT_WRITABLE,
    errno.EPERM: _NOT_WRITABLE,
    errno.EROFS: _NOT_WRITABLE,
}


def require_suffix(path: StrPath, suffixes: Sequence[str]) -> str:
    """The format that a file's name asks for."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        remedy = f"End the name with {' or '.join(suffixes)}."
        raise option_error(f"cannot tell the format of '{path}'", remedy)
    return suffix


def write_error(path: StrPath, error: OSError) -> RunError:
    """The coded error for a failure to write `path`."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    remedy = _REMEDIES.get(error.errno or 0, "Check that the folder is writable and the disk has space.")
    return RunError(Diagnostic(Code.WRITE, f"cannot write the file: {cause}", remedy, file=os.fspath(path)))


@contextlib.contextmanager
def atomic_write(path: StrPath) -> Iterator[Path]:
    """Yield an empty temporary file, which replaces `path` if the block ends without an exception.

    The temporary file has the target's suffix, for writers that choose a format by it. An `OSError`
    becomes a `RunError`. Whatever goes wrong, an earlier file at `path` is left as it was.
    """
    try:
        with _temporary_beside(path) as (temporary, target):
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())  # some file systems report a full disk only now
            with contextlib.suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
    except OSError as error:
        raise write_error(path, error) from error


def write_file(path: StrPath, content: str | bytes | memoryview) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def check_writable(path: StrPath) -> None:
    """Raise now what `atomic_write(path)` would raise after a long computation, as far as can be known."""
    try:
        with _temporary_beside(path):
            pass
    except OSError as error:
        raise write_error(path, error) from error


@contextlib.contextmanager
def _temporary_beside(path: StrPath) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    if target.exists() and not target.is_file():  # a rename would replace a device or a pipe
        raise OSError(errno.EISDIR, "") if target.is_dir() else OSError("it is not a regular file")
    temporary = target.with_name(f".partial-{os.urandom(6).hex()}{target.suffix}")
    temporary.touch(exist_ok=False)
    try:
        yield temporary, target
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
