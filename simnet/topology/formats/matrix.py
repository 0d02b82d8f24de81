"""A square table of one value: a row for each tail, and a column for each head."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

from routing.errors import listing
from simnet.errors import InputError
from simnet.reading.batches import Batch
from simnet.reading.columns import NO_VALUE, Column, Schema, is_unit, not_used, shown, spelled_alike
from simnet.reading.headers import likeliest, readings
from simnet.reading.rows import Reading, Row, counts_up, is_comment, is_number, trimmed
from simnet.topology.formats.attributes import as_text
from simnet.topology.formats.link_table import lay_out_rows
from simnet.topology.formats.roles import ENDS, link_schema
from simnet.topology.formats.shapes import is_matrix, is_no_link, is_value
from simnet.topology.layout import Layout
from simnet.topology.limits import check_counts
from simnet.topology.rules import NetworkRules

Cell = tuple[str, str, str, int]
"""The names of its row and its column, its text, and its line."""


class Square:
    """The cells of a square table that state anything."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        ways = readings(path, encoding)
        sheets = (way for way in ways if way.sheet and way.top_data)
        way = next((w for w in sheets if is_matrix([c for _, c in w.top_data])), None)
        way = way or likeliest(ways)
        self._path, self.separator, self.notes = path, way.separator, list(way.notes)
        rows = _rows(path, way, self.notes)
        self._corner, self.nodes, tails, rows = _labelled(path, rows, self.notes)
        self.entries: list[Cell] = [
            (tail, head, cell, line)
            for tail, (line, cells) in zip(tails, rows, strict=True)
            for head, cell in zip(self.nodes, cells, strict=False)
            if cell.lower() not in NO_VALUE
        ]

    def batch(self, entries: list[Cell], key: str, schema: Schema) -> Batch:
        """As the rows of a table. Their values have the role `key`, if the schema has that."""
        types = dict.fromkeys(("source", "target", key), pl.String) | {"line": pl.Int64}
        frame = pl.DataFrame(entries, schema=types, orient="row")
        columns = {end: Column(end, role, None) for end, role in ENDS.items()}
        if key in schema.roles:
            columns[key] = _column(key, self._corner, schema, self._path)
        batch = Batch(self._path, columns, frame, np.array(frame["line"], dtype=np.int64))
        batch.refuse_uncomputed()
        return batch


def read_matrix(path: Path, name: str, key: str, settings: NetworkRules) -> Layout:
    square = Square(path, settings.encoding)
    entries, heads, notes = square.entries, square.nodes, square.notes
    links = [entry for entry in entries if not is_no_link(entry[2])]
    if voids := [cell for tail, head, cell, _ in entries if tail != head and is_no_link(cell)]:
        notes.append(f"{listing(dict.fromkeys(voids))} is taken as no link: {len(voids):,} cells.")
    place = {node: number for number, node in enumerate(heads)}
    sides = {place[tail] < place[head] for tail, head, *_ in links if tail != head}
    # Zeros in the other half say that there is no way back; empty cells leave it open.
    is_half = len(sides) == 1 and all(
        (place[tail] < place[head]) in sides for tail, head, *_ in entries if tail != head
    )
    if is_half:
        notes.append("Half of the matrix is empty, so each entry is a two-way link.")
    batch, nodes = square.batch(links, key, link_schema(settings)), pl.Series(heads)
    return lay_out_rows(batch, name, settings, square.separator, notes, not is_half, nodes)


def _rows(path: Path, way: Reading, notes: list[str]) -> list[Row]:
    rows: list[Row] = []
    count = 0
    with way.rows() as every:
        for line, cells in every:
            words = trimmed(cells)
            if words and not is_comment(words):
                rows.append((line, [spelled_alike(as_text(cell)) for cell in cells[: len(words)]]))
                count += len(words)
                check_counts(path, links=count)
    # A title, or the count of nodes, may come first.
    first = next((place for place, (_, cells) in enumerate(rows) if len(cells) > 1), len(rows))
    if len(rows) - first < 2:
        raise InputError(f"{path}: a matrix needs two rows and two columns; add some")
    notes += not_used("Lines above the matrix", (cells[0] for _, cells in rows[:first]))
    return rows[first:]


def _labelled(
    path: Path, rows: list[Row], notes: list[str]
) -> tuple[str, list[str], list[str], list[Row]]:
    """The corner's text, the names of the columns and of the rows, and the rows of values."""
    (line, top), body = rows[0], rows[1:]
    tails = [cells[0] for _, cells in body]
    corner, beside_names = "", [(number, cells[1:]) for number, cells in body]
    if sorted(tails) == sorted(top):
        heads, rows = top, beside_names
    elif sorted(tails) == sorted(top[1:]) and _starts_with_names(path, rows):
        corner, heads, rows = top[0], top[1:], beside_names
    elif all(map(is_value, tails)) and len(top) == len(body) and _are_names(top):
        heads, tails, rows = top, top, body
    elif all(map(is_value, top[1:])) and not is_value(top[0]):
        heads = tails = [top[0], *tails]
        rows = [(line, top[1:]), *beside_names]
    elif all(map(is_value, top)):
        heads = tails = [str(number) for number in range(len(rows))]
        notes.append(f"The matrix has no names: its nodes are 0 to {len(rows) - 1}.")
    else:
        unmatched = listing(name[:40] for name in sorted(set(top[1:]) ^ set(tails))) or "a name"
        raise InputError(
            f"{path}, line {line}: this is not a square table, since rows and columns differ in "
            f"{unmatched}; give them the same names, each once"
        )
    widest = max(len(cells) for _, cells in rows)
    for line, cells in rows:
        if len(cells) > len(heads) or widest < len(heads) - 1:
            raise InputError(
                f"{path}, line {line}: this is not a square table, since it has {len(heads):,} "
                f"rows and this one has {len(cells):,} values; add or delete some"
            )
    for name, count in Counter(heads).items():
        if count > 1 or not name:
            raise InputError(f"{path}: the name {shown(name)} does not tell a node; correct it")
    return corner, heads, tails, rows


def _are_names(cells: list[str]) -> bool:
    """Words, or numbers that count up."""
    return not all(map(is_value, cells)) or counts_up(cells)


def _starts_with_names(path: Path, rows: list[Row]) -> bool:
    """The first row of a symmetric matrix without names equals its first column too."""
    top = rows[0][1]
    if not all(map(is_value, top)):
        return True
    if is_number(top[0]):
        return False
    diagonal = {"".join(cells[n : n + 1]) for n, (_, cells) in enumerate(rows)}
    if _are_names(top[1:]) or len(diagonal) > 1:
        return True
    raise InputError(
        f"{path}, line {rows[0][0]}: these numbers may be names or values; "
        "write 'from' in the first cell if they are names, and 0 if they are values"
    )


def _column(key: str, corner: str, schema: Schema, path: Path) -> Column:
    """The corner may state the unit: "delay_us", "RTT (us)", or just "us"."""
    role = schema.roles[key]
    word = re.split(r"[\s_(\[]", corner.rstrip(")]"))[-1]
    unit = word if role.dimension and is_unit(word, role) else None
    found = schema.candidates(key, [corner]) or [Column(corner if unit else key, role, unit)]
    return schema.settled(key, found, [found[0].heading], str(path))
