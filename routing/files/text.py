"""The one place that opens, unpacks and decodes a user's file."""

import codecs
import gzip
import io
import re
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

import chardet

from routing.errors import InputError

MOST_BYTES = 256 * 2**20
"""The limit on the unpacked size of a file that is held in memory whole."""

_CHUNK = _LONGEST_LINE = 2**20
_MARKED = ("utf-8-sig", "utf-16", "utf-32")
"""The encodings that a file declares with a byte-order mark."""
_ENCODINGS = (*_MARKED, "utf-16-le", "utf-16-be", "utf-8", "ascii", "cp1252")
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as plain .xlsx or as CSV",
    b"%PDF-": "a PDF, not data; save the table as CSV",
    b"PAR1\x15": "a Parquet file; save the table as CSV",
    b"\xfd7zXZ\0": "packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"BZh91AY&SY": "packed with bzip2; unpack it, or pack it with gzip",
}
# A declaration that can be read as ASCII is not in UTF-16, whatever it says.
_DECLARED = re.compile(rb"""(?i)\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""")
# A character of UTF-8, or a word in another script, would be garbled as Windows-1252.
_NOT_WESTERN = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|\xe2[\x80-\xbf]{2}|[\x80-\xff]{4}")
# Programs in C, such as BRITE, may write a line with the NUL that ends its string.
_STRAY_NUL = re.compile(r"\0(?!\0?[\r\n])")
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<(!doctype html|html|head|body)\b", re.I
)


@dataclass(frozen=True)
class TextFile:
    """A file that is known to be text within the limits."""

    path: Path
    encoding: str
    notes: tuple[str, ...] = ()
    """What had to be assumed."""

    def read(self, characters: int = -1) -> str:
        """The text, with every kind of line end as a newline."""
        with self.open() as text:
            return text.read(characters).lstrip("\ufeff").replace("\0", "")

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Open the text for reading in constant memory. A NUL may come before the end of a line."""
        with (
            _unpacked(self.path) as stream,
            io.TextIOWrapper(stream, self.encoding, "replace") as text,
        ):
            yield text


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The text of a file in any usual encoding, packed with gzip or not."""
    return examine(Path(path), most_bytes).read()


def read_bytes(path: Path) -> bytes:
    """The content of a file that is not text, packed with gzip or not."""
    return b"".join(_chunks(path, MOST_BYTES))


def examine(
    path: Path, most_bytes: int = MOST_BYTES, encoding: str | None = None, *, strict: bool = True
) -> TextFile:
    """Find the encoding and check the whole file, in constant memory.

    Unless `strict`, what cannot be decoded is replaced: for formats whose data is all ASCII.
    """
    opening = first_bytes(path)
    for mark, problem in _NOT_TEXT.items():
        if opening.startswith(mark):
            raise InputError(f"{path}: this is {problem}")
    if (declared := _DECLARED.match(opening)) and is_encoding(declared[1].decode()):
        encoding = encoding or declared[1].decode()
    found = _detected_encoding(path, most_bytes)
    file = TextFile(path, found if found in _MARKED else encoding or found)
    if found == "cp1252" and not encoding:
        note = f"{path.name} is not UTF-8, and was read as Windows-1252 (set encoding)."
        file = TextFile(path, found, (note,))
    if strict:
        _check_text(file, most_bytes)
    else:  # The limit holds all the same, and only unpacking shows a file's size.
        deque(_chunks(path, most_bytes), maxlen=0)
    start = file.read(_CHUNK)
    if not start.strip():
        raise InputError(f"{path}: the file is empty; save or download it again")
    if _WEB_PAGE.match(start[:4096]):
        raise InputError(f"{path}: this is an HTML page, not data; download the raw file")
    return file


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a folder or a device; name a file")
        with path.open("rb") as stream:
            if stream.peek(2).startswith(b"\x1f\x8b"):
                yield cast(IO[bytes], gzip.GzipFile(fileobj=stream))
            else:
                yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is cut off or damaged; copy it again") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def first_bytes(path: Path) -> bytes:
    with _unpacked(path) as stream:
        return stream.read(1024)


def _chunks(path: Path, most_bytes: int) -> Iterator[bytes]:
    """All of a file, unpacked and cut at the ends of lines, unless it is too large."""
    with _unpacked(path) as stream:
        size = path.stat().st_size
        while chunk := stream.read(_CHUNK) + stream.readline(_LONGEST_LINE):
            if max(size, stream.tell()) > most_bytes:
                raise too_large(path, most_bytes)
            yield chunk


def too_large(path: Path, most_bytes: int) -> InputError:
    return InputError(
        f"{path}: unpacked, it is past the limit of {most_bytes / 2**20:,.4g} MiB; use a part of it"
    )


def is_encoding(name: str) -> bool:
    try:
        return " \n".encode(name).decode(name) == " \n" and name not in ("idna", "punycode")
    except (LookupError, ValueError):
        return False


def _detected_encoding(path: Path, most_bytes: int) -> str:
    """A long log may have its first accent anywhere, so the chunk that holds it is the sample.

    UTF-16 is told by its first chunk's NULs, since a later one may begin within a character.
    """
    telling = (each for each in _chunks(path, most_bytes) if not each.isascii() or b"\0" in each)
    sample = next(telling, first_bytes(path))
    found = chardet.detect(
        sample, include_encodings=_ENCODINGS, max_bytes=len(sample) + 1, compat_names=False
    )["encoding"]
    is_garbled = found == "cp1252" and any(map(_NOT_WESTERN.search, _chunks(path, most_bytes)))
    return "UTF-8" if is_garbled or found in (None, "ascii", "utf-8") else str(found)


def _check_text(file: TextFile, most_bytes: int) -> None:
    """Refuse the first line that is not text in the file's encoding."""
    line = 1
    try:
        for text in codecs.iterdecode(_chunks(file.path, most_bytes), file.encoding):
            nul = _STRAY_NUL.search(text) if "\0" in text else None
            line += text.count("\n", 0, nul.start() if nul else None)
            if nul:
                break
        else:
            return
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object.count(b"\n", 0, error.start)
    raise InputError(
        f"{file.path}, line {line}: this is not {file.encoding} text; see whether the file is cut "
        "off, save it as UTF-8, or for a network or a trace set encoding"
    )
