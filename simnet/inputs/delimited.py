"""The rows of a delimited file: one by one, or a block at a time where they are regular."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from routing.arrays import Ints
from routing.files.text import TextFile
from simnet.errors import InputError
from simnet.inputs.rows import BLANKS, Row

MOST_LINE_LENGTH = 100_000
_CHUNK = 2**18


@contextmanager
def delimited(file: TextFile, separator: str) -> Iterator["DelimitedRows"]:
    with file.open() as text:
        yield DelimitedRows(file.path, text, separator)


class DelimitedRows:
    """An iterator over a file's rows, which can also look at the lines ahead and skip them."""

    def __init__(self, path: Path, text: IO[str], separator: str) -> None:
        self._path, self._text, self._separator = path, text, separator
        self._ahead = io.BytesIO()
        self._line = 0
        """The last line that was given or skipped."""
        self._reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=True)

    def __iter__(self) -> Iterator[Row]:
        return self

    def __next__(self) -> Row:
        line = self._line + 1
        try:
            cells = next(self._reader)
            if self._line > line and _runs_on(cells, self._separator):
                raise csv.Error("a quotation mark is not closed")
        except csv.Error as error:
            raise InputError(f"{self._path}, line {line}: {error}; check its quotes") from None
        return line, cells

    def regular_block(self, count: int, width: int) -> tuple[Ints, pl.DataFrame] | None:
        """The numbers and the trimmed cells of the next `count` lines.

        None, and nothing is taken, unless each line is plainly a row: it has `width` cells and no
        quotes, is no comment, and holds something after its first cell.
        """
        block, count = self._look_ahead(count)
        mark = self._separator.encode()
        others = bytes(set(range(256)) - set(mark + b'\n"\0'))
        if mark == b" " or not count or width < 2:
            return None
        if block.translate(None, others) != (mark * (width - 1) + b"\n") * count:
            return None
        # Without a header, Polars would take a first cell such as "x^2" for packed data.
        header = self._separator.join(map(str, range(width))).encode() + b"\n"
        cells = pl.read_csv(
            header + block,
            separator=self._separator,
            infer_schema=False,
            empty_string_is_null=False,
        )
        blanks = [c for c in BLANKS if c not in ("\n", self._separator) and c.encode()[:1] in block]
        if blanks:
            cells = cells.select(pl.all().str.strip_chars("".join(blanks)))
        is_title = pl.all_horizontal(pl.exclude("0") == "")
        comments = (pl.first().str.starts_with(c) for c in "#%/" if c.encode() in block)
        if cells.select(pl.any_horizontal(is_title, *comments).any()).item():
            return None
        self._ahead.seek(len(block))
        self._line += count
        return np.arange(self._line - count, self._line) + 1, cells

    def _look_ahead(self, count: int) -> tuple[bytes, int]:
        """Up to `count` whole lines and how many they are; none if one may be too long."""
        chunks = [self._ahead.read()]
        lengths = [_line_lengths(chunks[0])]
        while sum(map(len, lengths)) < count and chunks[-1][-1:] in (b"", b"\n"):
            if not (text := self._text.read(_CHUNK) + self._text.readline(MOST_LINE_LENGTH)):
                break
            chunks.append(text.encode(errors="replace"))
            lengths.append(_line_lengths(chunks[-1]))
        ahead = b"".join(chunks)
        self._ahead = io.BytesIO(ahead)
        wanted = np.concatenate(lengths)[:count]
        # A last line without its end belongs to the same batch as those before it.
        is_cut = len(wanted) < count and not ahead.endswith(b"\n")
        if is_cut or (wanted >= MOST_LINE_LENGTH).any():
            return b"", 0
        return ahead[: wanted.sum()], len(wanted)

    def _lines(self) -> Iterator[str]:
        while line := self._ahead.readline().decode() or self._text.readline(MOST_LINE_LENGTH):
            self._line += 1
            if len(line) >= MOST_LINE_LENGTH:
                raise InputError(
                    f"{self._path}, line {self._line}: it is past the limit of "
                    f"{MOST_LINE_LENGTH:,} characters; a table has a line per row"
                )
            yield line.replace("\0", "")


def _line_lengths(chunk: bytes) -> Ints:
    return np.diff(np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n")), prepend=-1)


def _runs_on(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell has swallowed whole rows, which would be lost without a word."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in later_lines)
