"""Tells a matrix from a list of links, where no header does."""

import re
from collections.abc import Iterable, Sequence

from simnet.inputs.columns import NO_VALUE
from simnet.inputs.rows import TOP_ROWS, is_number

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


def header_place(rows: Sequence[Sequence[str]]) -> int:
    """Which row names a matrix's columns, below any title, count or pivot table's captions.

    A row of captions has at most two different words, and names no row of the matrix.
    """
    first = next((place for place, cells in enumerate(rows) if len(cells) > 1), len(rows))
    for place in range(first, min(len(rows) - 2, TOP_ROWS)):
        words, tails = {*rows[place]} - {""}, {cells[0] for cells in rows[place + 2 :]}
        if len(words) > 2 or words & {*tails, rows[place + 1][0]}:
            break
        is_header = tails & {*rows[place + 1][1:]} or not any(map(is_value, rows[place + 1]))
        if len(rows[place + 1]) > 2 and is_header and not any(map(is_value, words)):
            return place + 1
    return first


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
