"""From a path or a text to an instance, whichever the format."""

import os
from pathlib import Path

from routing.errors import InputError
from routing.files.contents import SteinerFile
from routing.files.lines import Lines, SteinerFileError, quoted
from routing.files.or_library import parse_or_library
from routing.files.stp import MAGIC, parse_stp
from routing.files.text import MOST_BYTES, examine

_OPENING = 2**16


def read_steiner(path: str | os.PathLike[str]) -> SteinerFile:
    """Read an STP, PACE or OR-Library file, gzipped or not. Raises `SteinerFileError`."""
    try:
        # Only comments hold more than ASCII, so their encoding does not matter.
        text = examine(Path(path), MOST_BYTES, strict=False).read()
    except InputError as error:
        reason = str(error).removeprefix(f"{Path(path)}: ")
        raise SteinerFileError(f"{os.fspath(path)} cannot be read: {reason}") from None
    return parse_steiner(text, os.fspath(path))


def parse_steiner(text: str, name: str) -> SteinerFile:
    """Parse a file's text. `name` is what errors call it."""
    lines, opening = Lines(text, name), Lines(text, name)
    if (words := next(iter(opening), None)) is None:
        raise opening.error("the file is empty")
    if _opens_stp(words):
        lines.format = "a Steiner instance in STP format"
        return parse_stp(lines).finished()
    if _opens_or_library(words):
        lines.format = "a Steiner instance in OR-Library format"
        return parse_or_library(lines).finished()
    raise opening.error(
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
