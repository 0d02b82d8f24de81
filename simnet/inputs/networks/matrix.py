"""A table of one value: a row for each tail, and a column for each head."""

import re
from collections import Counter
from itertools import compress
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Bools
from routing.errors import listing
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import (
    NO_VALUE,
    Column,
    Schema,
    named_column,
    plain,
    shown,
)
from simnet.inputs.headers import likeliest, readings
from simnet.inputs.networks.attributes import as_text
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.limits import check_counts
from simnet.inputs.networks.link_table import lay_out_rows
from simnet.inputs.networks.pivots import below_captions
from simnet.inputs.networks.roles import ENDS, ROUND_TRIP, VALUES, link_schema
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.networks.shapes import diagonal, is_matrix, is_no_link, is_value
from simnet.inputs.numbers import Numbers
from simnet.inputs.rounding import scaled
from simnet.inputs.rows import Reading, Row, counts_up, is_comment, is_number, trimmed

_TOTAL = re.compile(r"(?i)\b(totals?|sum|all|average|avg|mean|median|min|max)\b")

Cell = tuple[str, str, str, int]
"""The names of its tail and its head, its text, and its line."""


class Matrix:
    """The cells of a matrix that state anything."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        ways = readings(path, encoding)
        sheets = (way for way in ways if way.sheet and way.top_data)
        way = next((w for w in sheets if is_matrix([c for _, c in w.top_data])), None)
        way = way or likeliest(ways)
        self._path, self.separator, self.notes = path, way.separator, list(way.notes)
        caption, is_turned, rows = below_captions(path, _rows(path, way), self.notes)
        corner, heads, tails, rows = _labelled(path, rows, self.notes)
        self._titles = caption, corner
        """What says which value the cells hold, and perhaps its unit."""
        self.nodes = list(dict.fromkeys([*heads, *tails]))
        self.is_square = len(self.nodes) == len(heads) == len(tails)
        self.pairs = len(heads) * len(tails) - len(set(heads) & set(tails))
        """The number of cells between two different nodes."""
        self.entries: list[Cell] = [
            (head, tail, cell, line) if is_turned else (tail, head, cell, line)
            for tail, (line, cells) in zip(tails, rows, strict=True)
            for head, cell in zip(heads, cells, strict=False)
            if cell.lower() not in NO_VALUE
        ]

    def batch(self, entries: list[Cell], key: str, schema: Schema) -> Batch:
        """The entries as the rows of a table, with their values in the column `key`."""
        types = dict.fromkeys(("source", "target", key), pl.String) | {"line": pl.Int64}
        frame = pl.DataFrame(entries, schema=types, orient="row")
        columns = {end: Column(end, role, None) for end, role in ENDS.items()}
        if key in schema.roles:
            titled = (_column(key, title, schema, self._path) for title in self._titles)
            columns[key] = max(titled, key=lambda each: (bool(each.unit), each.heading != key))
        batch = Batch(self._path, columns, frame, np.array(frame["line"], dtype=np.int64))
        batch.refuse_uncomputed()
        return batch


def read_matrix(path: Path, name: str, key: str, settings: NetworkRules) -> Layout:
    matrix = Matrix(path, settings.encoding)
    entries, notes = matrix.entries, matrix.notes
    links = [entry for entry in entries if not is_no_link(entry[2])]
    links = list(compress(links, ~_placeholders(matrix, links, key, settings)))
    kept = {cell for _, _, cell, _ in links}
    if voids := [cell for tail, head, cell, _ in entries if tail != head and cell not in kept]:
        notes.append(f"{listing(dict.fromkeys(voids))} is taken as no link: {len(voids):,} cells.")
    place = {node: number for number, node in enumerate(matrix.nodes)}
    sides = {place[tail] < place[head] for tail, head, *_ in links if tail != head}
    # Zeros in the other half say that there is no way back; empty cells leave it open.
    is_half = (matrix.is_square and len(sides) == 1) and all(
        (place[tail] < place[head]) in sides for tail, head, *_ in entries if tail != head
    )
    if is_half:
        notes.append("Half of the matrix is empty, so each entry is a two-way link.")
    batch, nodes = matrix.batch(links, key, link_schema(settings)), pl.Series(matrix.nodes)
    return lay_out_rows(batch, name, settings, matrix.separator, notes, not is_half, nodes)


def _placeholders(matrix: Matrix, links: list[Cell], key: str, settings: NetworkRules) -> Bools:
    """Which cells hold `no_link`. Without that key, a number such as 9999 is refused."""
    batch = matrix.batch(links, key, Schema.of(settings, VALUES))
    values = Numbers([key], settings.decimal, matrix.separator, []).read(batch, key)
    values = scaled(values, 1 / batch.columns[key].factor)
    *_, second, largest = np.nan, np.nan, *np.unique(values[[a != b for a, b, *_ in links]])
    if settings.no_link is None and largest > 0:
        fix = f"set network.no_link = {largest:.15g}, or no_link = 0 if it is a {key}"
        is_nines = re.fullmatch(r"9{2,}(\.9+)?", f"{largest:.15g}")
        is_huge = key != "capacity" and largest >= 1e6 and largest >= 1000 * second
        if is_huge or (is_nines and largest > 900 and largest >= 2 * second):
            batch.refuse(values == largest, key, f"may stand for no link; {fix}")
        if is_nines or (key != "capacity" and largest >= 100 * second):
            matrix.notes.append(f"{largest:.15g} is taken as a link, not as no link ({fix}).")
    return np.asarray(values == settings.no_link)


def _rows(path: Path, way: Reading) -> list[Row]:
    rows: list[Row] = []
    count = 0
    with way.rows() as every:
        for line, cells in every:
            words = trimmed(cells)
            if words and not is_comment(words):
                rows.append((line, [as_text(cell) for cell in cells[: len(words)]]))
                count += len(words)
                check_counts(path, links=count)
    return rows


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
    elif _has_other_names(top, tails):
        has_corner = any(len(cells) <= len(top) for _, cells in body)
        corner, heads, rows = top[0] * has_corner, top[has_corner:], beside_names
        alone = sorted(set(heads) ^ set(tails))
        alike = Counter(map(plain, alone))
        # Zeros along the diagonal show that each row and its column are one node, spelled twice.
        is_square = len(heads) == len(tails) and all(map(is_no_link, diagonal(c for _, c in rows)))
        for name in (n for n in alone if is_square or _TOTAL.search(n) or alike[plain(n)] > 1):
            fix = "delete any totals, and spell each node's name in one way"
            raise InputError(f"{path}: rows and columns differ in {name!r}; {fix}")
        notes.append(f"These nodes have only a row, or only a column: {listing(alone)}.")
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
            f"{unmatched}; give each row and each column a node's name"
        )
    widest = max(len(cells) for _, cells in rows)
    for line, cells in rows:
        if len(cells) > len(heads) or widest < len(heads) - 1:
            raise InputError(
                f"{path}, line {line}: this is not a square table, since it has {len(heads):,} "
                f"rows and this one has {len(cells):,} values; add or delete some"
            )
    for name, count in (Counter(heads) | Counter(tails)).items():
        if count > 1 or not name:
            raise InputError(f"{path}: the name {shown(name)} is empty or repeated; correct it")
    return corner, heads, tails, rows


def _has_other_names(top: list[str], tails: list[str]) -> bool:
    """Whether rows and columns have names, though not the same. Numbers need some in common."""
    are_words = not all(map(is_value, top[1:])) and not all(map(is_value, tails))
    return are_words or (not is_value(top[0]) and not set(tails).isdisjoint(top[1:]))


def _are_names(cells: list[str]) -> bool:
    """Whether the cells are words, or numbers that count up."""
    return not all(map(is_value, cells)) or counts_up(cells)


def _starts_with_names(path: Path, rows: list[Row]) -> bool:
    """Whether the first row and column are names. In a symmetric matrix, values match too."""
    top = rows[0][1]
    if not all(map(is_value, top)):
        return True
    if is_number(top[0]):
        return False
    if _are_names(top[1:]) or len({*diagonal(cells for _, cells in rows)}) > 1:
        return True
    raise InputError(
        f"{path}, line {rows[0][0]}: these numbers may be names or values; "
        "write 'from' in the first cell if they are names, and 0 if they are values"
    )


def _column(key: str, title: str, schema: Schema, path: Path) -> Column:
    """The column of values. A title may state its unit: "delay_us", "RTT (us)" or "us"."""
    role = schema.roles[key]
    unit = named_column(re.sub(r"[()\[\]]", " ", f"{key} {title}"), role).unit
    heading = title if unit or ROUND_TRIP.search(title) else key
    found = schema.candidates(key, [title]) or [Column(heading, role, unit)]
    return schema.settled(key, found, [found[0].heading], str(path))
