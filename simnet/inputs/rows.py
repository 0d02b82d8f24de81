"""Rows of text, whatever they come from."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from routing.files.text import first_bytes

BLANKS = " \t\n\u00a0\u202f\u200b\ufeff\x1a"
TOP_ROWS = 50
UNCOMPUTED = " (a formula with no stored value)"
"""The text of an uncomputed cell is its address, followed by this."""

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")

Row = tuple[int, list[str]]
"""A line number and its cells."""


class Merged(str):
    """The text of a workbook's merged cell, in a place other than its first."""


@dataclass(frozen=True)
class Reading:
    """One way to read a file as rows: with some separator, or one sheet of a workbook."""

    rows: Callable[[], AbstractContextManager[Iterator[Row]]]
    separator: str = ""
    sheet: str = ""
    notes: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The format's own default for the key `where`."""

    @cached_property
    def top(self) -> list[Row]:
        """The first rows that hold anything, trimmed."""
        with self.rows() as rows:
            written = ((line, trimmed(cells)) for line, cells in rows)
            return list(islice((row for row in written if row[1]), TOP_ROWS))

    @cached_property
    def top_data(self) -> list[Row]:
        """Those of `top` that are not comments."""
        return [row for row in self.top if not is_comment(row[1])]


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(b"PK\x03\x04")


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "//"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, or start from 1."""
    return any(cells == [str(n + base) for n in range(len(cells))] for base in (0, 1))


def trimmed(cells: list[str]) -> list[str]:
    """The cells without blanks around them, copies of merged cells, or empty cells at the end."""
    kept = ["" if isinstance(cell, Merged) else cell.strip(BLANKS) for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept
