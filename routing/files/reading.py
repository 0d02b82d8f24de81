"""From a path or a text to an instance, whichever the format."""

import codecs
import gzip
import os
import zlib

from routing.files.contents import SteinerFile
from routing.files.lines import Lines, SteinerFileError, quoted
from routing.files.or_library import parse_or_library
from routing.files.stp import MAGIC, parse_stp

MOST_BYTES = 256 * 2**20
_CHUNK = 2**20
_OPENING = 2**16
_GZIP_MAGIC = b"\x1f\x8b"


def read_steiner(path: str | os.PathLike[str]) -> SteinerFile:
    """Read an STP, PACE or OR-Library file, gzipped or not. Raises `SteinerFileError`."""
    name = os.fspath(path)
    try:
        data = _unpacked(name)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise SteinerFileError(f"{name} cannot be read: {reason}") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only comments hold more than ASCII, so their encoding does not matter.
    return parse_steiner(data.decode("utf-16" if is_wide else "utf-8", "replace"), name)


def parse_steiner(text: str, name: str) -> SteinerFile:
    """Parse a file's text. `name` is what errors call it."""
    lines = Lines(text, name)
    words = lines.peek()
    if words is None:
        raise lines.error("the file is empty")
    if _opens_stp(words):
        return parse_stp(lines).finished()
    if _opens_or_library(words):
        return parse_or_library(lines).finished()
    raise lines.error(
        f"{quoted(' '.join(words))} does not begin a Steiner instance; expected 'SECTION Graph' "
        "or an STP header, or OR-Library's numbers of nodes and edges"
    )


def looks_like_steiner(text: str) -> bool:
    """Whether a text begins like one of the three formats. Its first few lines are enough."""
    lines = iter(Lines(text[:_OPENING], ""))
    first, second = next(lines, [""]), next(lines, [])
    return _opens_stp(first) or (_opens_or_library(first) and len(second) == 3)


def _opens_stp(words: list[str]) -> bool:
    return words[0].lower() in (MAGIC, "section")


def _opens_or_library(words: list[str]) -> bool:
    return len(words) == 2 and all(word.isdecimal() for word in words)


def _unpacked(name: str) -> bytearray:
    data = bytearray()
    with open(name, "rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
        while os.path.getsize(name) <= MOST_BYTES and len(data) <= MOST_BYTES:
            chunk = stream.read(_CHUNK)
            if not chunk:
                return data
            data += chunk
    raise SteinerFileError(f"{name} is larger than the limit of {MOST_BYTES >> 20} MiB, unpacked")
