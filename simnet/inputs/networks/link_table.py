"""A table with a row per link."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.inputs.batches import Batch, doubtful_names
from simnet.inputs.columns import NO_VALUE, shown
from simnet.inputs.headers import Wanted
from simnet.inputs.networks.layout import Layout, lay_out
from simnet.inputs.networks.limits import MOST_LINKS, check_counts
from simnet.inputs.networks.links import interpret, pairing_note
from simnet.inputs.networks.roles import VALUES, link_schema
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.networks.shapes import is_matrix, starts_with_places
from simnet.inputs.networks.speeds import is_saturated
from simnet.inputs.numbers import Numbers
from simnet.inputs.rows import Row, is_number
from simnet.inputs.table import Table

_OF_A_PORT = ("speed", "linkspeed", "bandwidth", "bw")
"""Routers give these in bit/s or kbit/s, and often do not say so."""
_NO_PORTS_MBPS = 1e7


def read_link_table(path: Path, name: str, settings: NetworkRules) -> Layout:
    wanted = Wanted(link_schema(settings, True), ("source", "target"), partial(_guess, path))
    table = Table(path, wanted, settings.encoding)
    rows = table.whole(MOST_LINKS)
    rows, nodes = (rows, None) if table.has_header else _without_counts(rows, table)
    table.notes += _doubtful_headers(rows)
    layout = lay_out_rows(rows, name, settings, table.separator, table.notes, more_nodes=nodes)
    return replace(layout, notes=(*layout.notes, *table.unused()))


def lay_out_rows(
    rows: Batch,
    name: str,
    settings: NetworkRules,
    separator: str,
    notes: list[str],
    directed: bool = False,
    more_nodes: pl.Series | None = None,
) -> Layout:
    ends = pl.DataFrame([rows.names("source"), rows.names("target")])
    # Seeded draws go by node and by arc, so neither may depend on the order of the rows.
    names = [*ends, *([] if more_nodes is None else [more_nodes])]
    nodes = pl.concat(names).unique().sort()
    check_counts(rows.path, len(nodes))
    order = ends.with_row_index().sort("source", "target", maintain_order=True)["index"]
    rows = rows.take(order.to_numpy())
    tail, head = (np.array(nodes.search_sorted(end), dtype=np.int64) for end in ends[order])
    numeric = [key for key in rows.columns if key.partition(".")[0] in VALUES]
    cells = _Cells(rows, Numbers(numeric, settings.decimal, separator, notes))
    links = interpret(cells, tail, head, settings, notes, directed=directed, strict=True)
    lines = {"line": rows.lines.astype(np.float64)}
    links = links._replace(there={**links.there, **lines}, back={**links.back, **lines})
    notes += [*doubtful_names(nodes), *pairing_note(links, not directed and not settings.opposite)]
    return lay_out(name, nodes.to_list(), links, notes=notes)


class _Cells:
    """A table's rows as `LinkCells`."""

    def __init__(self, rows: Batch, numbers: Numbers) -> None:
        self.columns, self.error = rows.columns, rows.error
        self._rows, self._numbers = rows, numbers

    def numbers(self, key: str, signed: bool) -> Floats:
        values, column = self._numbers.read(self._rows, key, signed), self.columns[key]
        if key.startswith("capacity") and column.unit is None and column.name in _OF_A_PORT:
            is_bare = ~self._rows.cells[key].str.contains("[A-Za-z]$").to_numpy()
            too_fast = is_bare & (values >= _NO_PORTS_MBPS) & ~is_saturated(values)
            problem = 'is too much to be in Mbit/s; set units.capacity, such as "bps" or "kbps"'
            self._rows.refuse(too_fast, key, problem)
        return values

    def words(self, key: str) -> list[str]:
        return self._rows.cells[key].to_list()


def _guess(path: Path, rows: list[Row]) -> dict[str, int]:
    """Without a header, a row is two nodes and perhaps a cost."""
    if is_matrix([cells for _, cells in rows]):
        raise InputError(
            f'{path}: this looks like a matrix; set network.matrix = "delay", "cost" or '
            '"capacity", or if its rows are links, add a header'
        )
    first, later = rows[0][1], [cells for _, cells in rows[1:]]
    if len(first) == 2:
        nodes = {cell for cells in later for cell in cells}
        is_link = bool(nodes & set(first)) or all(map(is_number, first))
        is_list = all(len(cells) == 2 for cells in later)
        return {"source": 0, "target": 1} if is_link and is_list else {}
    cost = first[2] if len(first) > 2 else "no number"
    is_cost = is_number(cost) or (cost != "" and cost.lower() in NO_VALUE)
    return {"source": 0, "target": 1, "cost": 2} if is_cost else {}


def _doubtful_headers(rows: Batch) -> list[str]:
    """A note on a row that may be another table's header: it follows a gap, and no other row
    names either of its nodes."""
    after_gaps = np.flatnonzero(np.diff(rows.lines[:-1]) > 1) + 1
    if not len(after_gaps):
        return []
    source, target = rows.cells["source"], rows.cells["target"]
    occurs_once = np.minimum(*pl.concat([source, target]).is_unique().to_numpy().reshape(2, -1))
    return [
        f"Line {rows.lines[row]} is taken as a link between {shown(source[row])} and "
        f"{shown(target[row])}, which no other row names. If it is the header of another table, "
        "delete that table: its rows are taken as links too."
        for row in after_gaps[occurs_once[after_gaps]][:1].tolist()
    ]


def _without_counts(rows: Batch, table: Table) -> tuple[Batch, pl.Series | None]:
    """The rows that are links, checked against any counts, and the nodes if those come first."""
    above = {line: " ".join(cells).split() for line, cells in table.above}
    lines = [line for line, words in above.items() if re.fullmatch("[0-9]{1,99}", "".join(words))]
    lines = lines[:1] if lines and len(above[lines[0]]) > 1 else lines[:2]
    counts = [int(word) for line in lines for word in above[line]]
    ends, every = rows.cells.select("source", "target"), np.arange(len(rows.lines))
    is_pairs = not above and len(table.header.cells) == 2
    if is_pairs and ends.row(0) == tuple(map(str, _counts(ends[1:]))):
        note = "is taken as the counts of nodes and links, not as a link (add a header)."
        table.notes.append(f"Line {rows.lines[0]} {note}")
        return rows.take(every[1:]), None
    # Inet lists each node with its coordinates, in as many columns as a link has.
    source, target = ends
    listed = source[: source.is_first_distinct().arg_min()]
    has_list = len(listed) > 1 and {*source[len(listed) :], *target[len(listed) :]} <= {*listed}
    if has_list and counts in ([len(listed)], [len(listed), len(source) - len(listed)]):
        table.use_lines_above(lines)
        table.notes.append(f"{len(listed):,} rows list the nodes; their coordinates are not used.")
        return rows.take(every[len(listed) :]), listed
    if len(counts) < 2:
        if has_list and starts_with_places(ends.head(3).rows()):
            raise table.error("the first rows may be nodes, not links; delete them or add a header")
        if has_list and len({*target[: len(listed)]} - {*listed}) > 2:
            table.notes.append(f"The first {len(listed):,} rows are taken as links, not as nodes.")
        return rows, None
    nodes, links = _counts(ends)
    # A node may have no link, and so be counted but never named.
    if counts != [links, nodes] and not (counts[0] >= nodes and links in counts[1:]):
        raise InputError(
            f"{rows.path}, line {lines[0]}: {counts[0]} nodes and {counts[-1]} links are announced,"
            f" but {links:,} links follow, among {nodes:,} nodes; correct or delete the counts"
        )
    if nodes not in counts:
        table.notes.append(f"The links name {nodes:,} nodes, which is not the count given.")
    table.use_lines_above(lines)
    return rows, None


def _counts(ends: pl.DataFrame) -> tuple[int, int]:
    return pl.concat(ends.get_columns()).n_unique(), len(ends)
