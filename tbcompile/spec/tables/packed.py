"""Text files that are compressed, or too large to hold as text. The large ones are read a line at a time."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, cast

from tbcompile import limits
from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.text import decode, stream_encoding

_GZIP = b"\x1f\x8b"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_BESIDE_THE_DATA = ("Metadata_", "._")  # the World Bank's notes, and what macOS adds to an archive
_LONGEST_LINE = 10_000_000


def is_packed(data: bytes) -> bool:
    """Whether a file is gzip, or a zip archive of text files, which a workbook is not."""
    return data.startswith(_GZIP) or bool(_text_members(data))


def lines_of(data: bytes, path: Path, encoding: str | None) -> Iterator[str]:
    """The file's lines, with plain line ends."""
    with _unpacked(data, path) as stream:
        head = stream.read(limits.TABLE_BYTES + 1) if is_packed(data) else data
    if len(head) > limits.TABLE_BYTES:
        return _streamed(data, path, stream_encoding(head[:4096], path, encoding))
    # StringIO would hold four bytes for each character.
    recoded = decode(head, path, encoding).encode(errors="replace")
    return io.TextIOWrapper(io.BytesIO(recoded), "utf-8", newline="\n")


def _text_members(data: bytes) -> list[str]:
    if data.startswith(b"PK"):
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # damage is reported later
            files = [] if "[Content_Types].xml" in archive.namelist() else archive.namelist()
            texts = [name for name in files if name.lower().endswith(_TEXT_SUFFIXES)]
            return [name for name in texts if not PurePosixPath(name).name.startswith(_BESIDE_THE_DATA)]
    return []


@contextmanager
def _unpacked(data: bytes, path: Path) -> Iterator[IO[bytes]]:
    members = _text_members(data)
    if len(members) > 1:
        message = f"the archive holds several tables, such as '{members[0][:80]}' and '{members[1][:80]}'"
        raise SpecError(Diagnostic(Code.FILE, message, "Unpack it, and name one of them.", str(path)))
    try:
        if members:
            with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(members[0]) as member:
                yield member
        elif data.startswith(_GZIP):
            with gzip.open(io.BytesIO(data)) as stream:
                yield cast(IO[bytes], stream)
        else:
            yield io.BytesIO(data)
    # RuntimeError is for a password, or a method of compression that Python lacks.
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        message = f"the file cannot be unpacked ({str(error)[:100]})"
        remedy = "Download it again, or unpack it and name the file inside."
        raise SpecError(Diagnostic(Code.FILE, message, remedy, str(path))) from None


def _streamed(data: bytes, path: Path, encoding: str) -> Iterator[str]:
    size = number = 0
    with _unpacked(data, path) as stream, io.TextIOWrapper(stream, encoding) as text:
        try:
            while line := text.readline(_LONGEST_LINE):
                size, number = size + len(line), number + 1
                if size > limits.UNPACKED_BYTES or len(line) == _LONGEST_LINE:
                    is_line = size <= limits.UNPACKED_BYTES
                    what, most = ("line", _LONGEST_LINE) if is_line else ("text", limits.UNPACKED_BYTES)
                    message = f"the {what} is longer than the limit of {most:,} characters"
                    remedy = "Keep only the part that is needed."
                    raise SpecError(Diagnostic(Code.LIMIT, message, remedy, str(path), number))
                yield line
        except UnicodeDecodeError as error:
            line_number = number + 1 + error.object[: error.start].count(b"\n")
            message = f"the byte 0x{error.object[error.start]:02x} is not valid {error.encoding}"
            remedy = "The code page of so large a file is not guessed. Name it, as in `encoding: cp1252`."
            raise SpecError(Diagnostic(Code.ENCODING, message, remedy, str(path), line_number)) from None
