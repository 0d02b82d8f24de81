"""Tells a matrix from a list of links, where no header does."""

import re
from collections.abc import Iterable, Sequence

from simnet.reading.columns import NO_VALUE
from simnet.reading.rows import TOP_ROWS, is_number

_NO_LINK = re.compile(r"-?(0+|0*[.,]0+)(e[-+]?\d+)?|-1([.,]0+)?(e\+?0+)?|inf(inity)?|\u221e|x")
_PLACE = re.compile(r"[^.]+ -?\d+\.\d*[1-9]\d*")


def is_matrix(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first rows are named like the columns, or have nothing on the diagonal."""
    top, labels = rows[0], [cells[0] for cells in rows[1:]]
    width = max(map(len, rows))
    if width < 3 or not min(width, TOP_ROWS - 4) <= len(rows) <= width:
        return False
    heads = top[1:] if len(top) == width else top
    if len(set(labels)) < len(labels) or not set(labels) <= set(heads):
        return all(map(is_no_link, diagonal(rows)))
    values = (cell for cells in rows[1:] for cell in cells[1:])
    is_named = not any(map(is_number, labels)) and all(map(is_value, values))
    return is_named or all(map(is_no_link, diagonal(rows)[1:]))


def diagonal(rows: Iterable[Sequence[str]]) -> list[str]:
    return ["".join(cells[place : place + 1]) for place, cells in enumerate(rows)]


def starts_with_places(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first three rows are like "ams 52.3 4.9": a node and its coordinates."""
    return sum(bool(_PLACE.fullmatch(" ".join(row[:2]))) for row in rows[:3]) == 3


def is_value(cell: str) -> bool:
    """Whether a cell of a matrix is a number, perhaps with a unit, or no link."""
    return is_no_link(cell) or bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,' eE+-]*[^\d]{0,9}", cell))


def is_no_link(cell: str) -> bool:
    """Whether a cell of a matrix is empty, 0, -1 or infinite."""
    return cell.lower() in NO_VALUE or bool(_NO_LINK.fullmatch(cell.lower()))
