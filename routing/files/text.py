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
from itertools import chain
from pathlib import Path
from typing import IO, cast

from routing.errors import InputError

MOST_BYTES = 256 * 2**20
"""The limit on the unpacked size of a file that is held in memory whole."""

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as plain .xlsx or as CSV",
    b"%PDF-": "a PDF, not data; save the table as CSV",
    b"PAR1\x15": "a Parquet file; save the table as CSV",
    b"\xfd7zXZ\0": "packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"BZh91AY&SY": "packed with bzip2; unpack it, or pack it with gzip",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
# Text is not Windows-1252 if it has a character of UTF-8, or a word in another script.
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
    marked = _marked_encoding(opening, encoding)
    if not strict:
        deque(_chunks(path, most_bytes), maxlen=0)
    if not strict or (fault := _first_fault(path, marked or "utf-8", most_bytes)) is None:
        file = TextFile(path, marked or "utf-8")
    elif marked is None and _is_western(path, most_bytes):
        note = f"{path.name} is not UTF-8, and was read as Windows-1252 (set encoding)."
        file = TextFile(path, "cp1252", (note,))
    else:
        line, is_at_end = fault
        raise InputError(
            f"{path}, line {line}: this is not {marked or 'UTF-8'} text"
            f"{', or it is cut off' * is_at_end}; "
            "save the file as UTF-8, or for a network or a trace set encoding"
        )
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
    """All of a file, unpacked, unless it is too large."""
    with _unpacked(path) as stream:
        size = path.stat().st_size
        while chunk := stream.read(_CHUNK):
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


def _marked_encoding(start: bytes, given: str | None) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(start)
    name = declared[1].decode() if declared else ""
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return name if is_encoding(name) and not name.lower().startswith("utf") else None


def _is_western(path: Path, most_bytes: int) -> bool:
    if any(map(_NOT_WESTERN.search, _chunks(path, most_bytes))):
        return False
    return _first_fault(path, "cp1252", most_bytes) is None


def _first_fault(path: Path, encoding: str, most_bytes: int) -> tuple[int, bool] | None:
    """The first line that is not text, and whether the file ends within a character."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line, held = 1, ""
    for chunk in chain(_chunks(path, most_bytes), [b""]):
        try:
            text = held + decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            return line + chunk.count(b"\n", 0, getattr(error, "start", 0)), not chunk
        # Whether the last NULs end a line shows only in the next chunk.
        held = text[len(text.rstrip("\0")) :][-2:] if chunk else ""
        nul = _STRAY_NUL.search(text) if "\0" in text else None
        if nul and nul.start() < len(text) - len(held):
            return line + text.count("\n", 0, nul.start()), False
        line += text.count("\n")
    return None
