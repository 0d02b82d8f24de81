"""A file of demands: a table, a square matrix, or SNDlib's or REPETITA's."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from routing.arrays import Ints
from routing.files.text import examine
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import Role, Schema, unit_note
from simnet.inputs.foreign import read_as
from simnet.inputs.headers import Header, Wanted, likeliest, readings
from simnet.inputs.networks.demand_list import DemandList
from simnet.inputs.networks.limits import MOST_DEMANDS
from simnet.inputs.networks.line_files import repetita_demands
from simnet.inputs.networks.matrix import Matrix
from simnet.inputs.networks.roles import ENDS, VALUES
from simnet.inputs.networks.rules import DemandSettings
from simnet.inputs.networks.shapes import header_place, is_matrix, is_value
from simnet.inputs.networks.sndlib import native_demands, xml_demands
from simnet.inputs.numbers import Numbers
from simnet.inputs.rows import Row, is_number, is_workbook
from simnet.inputs.table import Table
from simnet.units import RATE

_RATE = Role("rate demand traffic load bandwidth bw throughput volume value", RATE, "Mbps")
_TIMES = {
    "date": Role("date day weekday month", sparse=True),
    "time": Role("time timestamp datetime timeutc starttime start interval sample", sparse=True),
    "hour": Role("hour hourofday", sparse=True),
    "minute": Role("minute", sparse=True),
}
"""Together they tell the samples of a series apart."""
_MARKED = (
    ("SNDlib XML", xml_demands, r"\A\s*<(?s:.*?)(?<=<)(networkStructure|demands)\b"),
    ("SNDlib", native_demands, r"\A\?SNDlib|^(NODES|DEMANDS)[ \t]*\([ \t]*$"),
    ("REPETITA's demands", repetita_demands, r"^DEMANDS \d+\s+label\b"),
)


class _WantedDemands(Wanted):
    def is_lookalike(self, header: Header) -> bool:
        """Whether this is a table of links, which also has a source, a target and a rate."""
        of_links = Schema(VALUES)
        return header.title.casefold() in ("links", "edges") or any(
            of_links.candidates(key, header.cells) for key in ("cost", "delay", "length")
        )


def read_demands(path: Path, settings: DemandSettings) -> DemandList:
    if not is_workbook(path):
        file = examine(path, encoding=settings.encoding)
        start = file.read(100_000)
        for name, parse, mark in _MARKED:
            if re.search(mark, start, re.MULTILINE):
                _refuse_where(path, settings)
                with read_as(name):
                    return parse(file.read(), str(path), settings.units.rate)
    is_relative = settings.total is not None or settings.busiest is not None
    roles = {**ENDS, "rate": _RATE._replace(takes_amounts=is_relative), **_TIMES}
    schema = Schema.of(settings, roles)
    wanted = _WantedDemands(schema, ("source", "target", "rate"), _guess, settings.where)
    ways = readings(path, settings.encoding)
    has_header = any(not wanted.missing(cells) for way in ways for _, cells in way.top)
    tops = [way.top_data for way in ways if way.sheet] or [likeliest(ways).top_data]
    if not has_header and any(map(_has_a_matrix_on_each_line, tops)):
        raise InputError(
            f"{path}: this looks like a series with a whole matrix on each line, which names no "
            "nodes; convert it to a table with the columns time, from, to and rate"
        )
    if not has_header and any(map(_is_meant_as_matrix, tops)):
        _refuse_where(path, settings)
        with read_as("a matrix of demands"):
            matrix = Matrix(path, settings.encoding)
            rows = matrix.batch(matrix.entries, "rate", schema)
            stated = sum(tail != head for tail, head, *_ in matrix.entries)
            if blank := matrix.pairs - stated:
                matrix.notes.append(f"Cells without a value are taken as no demand: {blank:,}.")
            return _listed(rows, settings, matrix.separator, matrix.notes)
    with read_as("a row per demand; a matrix would have nodes' names on top and at the left"):
        table = Table(path, wanted, settings.encoding)
        found = _listed(table.whole(MOST_DEMANDS), settings, table.separator, table.notes)
        return replace(found, notes=(*found.notes, *table.unused()))


def _refuse_where(path: Path, settings: DemandSettings) -> None:
    if settings.where or settings.columns.time:
        raise InputError(f"{path}: this is no table of rows; leave out where and columns.time")


def _has_a_matrix_on_each_line(top: list[Row]) -> bool:
    """Abilene's has five figures for each pair. A square of numbers is one matrix."""
    rows = [cells for _, cells in top]
    if not rows or len(rows) == len(rows[0]) or not all(map(is_number, chain(*rows))):
        return False
    widths = {count * nodes**2 for count in (1, 5) for nodes in range(3, len(rows[0]))}
    return {*map(len, rows)} == {len(rows[0])} & widths


def _is_meant_as_matrix(top: list[Row]) -> bool:
    """True also for a faulty matrix, such as one with totals, so that the error names the fault."""
    rows = [
        cells for _, cells in top[header_place([cells for _, cells in top]) :] if len(cells) > 1
    ]
    if len(rows) < 2:
        return False
    named_alike = {cells[0] for cells in rows[1:]} & set(rows[0])
    names = [*rows[0][1:], *(cells[0] for cells in rows[1:])]
    values = (cell for cells in rows[1:] for cell in cells[1:])
    has_names = not any(map(is_value, names)) and all(map(is_value, values))
    return is_matrix(rows) or has_names or (len(rows[0]) > 3 and len(named_alike) > 1)


def _guess(rows: list[Row]) -> dict[str, int]:
    """Without a header, a row is two nodes and a rate."""
    first = rows[0][1]
    return {"source": 0, "target": 1, "rate": 2} if len(first) == 3 and is_number(first[2]) else {}


def _listed(rows: Batch, settings: DemandSettings, separator: str, notes: list[str]) -> DemandList:
    rate = Numbers(["rate"], settings.decimal, separator, notes).read(rows, "rate")
    rows.refuse(np.isnan(rate), "rate", "needs a rate; write 0 for none")
    column, in_cell = rows.columns["rate"], rows.cells["rate"].str.contains("[A-Za-z]$").to_numpy()
    is_bare = (column.unit is None) & ~in_cell & (rate > 0)
    if in_cell.any():
        rows.refuse(is_bare, "rate", "has no unit, but other rates have; add one")
    names = pl.concat([rows.names("source"), rows.names("target")])
    nodes = names.unique(maintain_order=True)
    lines = np.tile(rows.lines, 2)[names.is_first_distinct().to_numpy()]
    ends = names.cast(pl.Enum(nodes)).to_physical().to_numpy().astype(np.int64).reshape(2, -1)
    times, sample = _samples(rows, ends[0] * len(nodes) + ends[1])
    return DemandList(
        str(rows.path),
        dict(zip(nodes, lines.tolist(), strict=True)),
        ends,
        rate,
        has_unit=not is_bare.any(),
        notes=tuple(note for note in notes if note != unit_note("rate", column)),
        times=times,
        sample=sample,
    )


def _samples(rows: Batch, pair: Ints) -> tuple[tuple[str, ...], Ints | int]:
    """The distinct times, and each row's place among them."""
    keys = [key for key in _TIMES if key in rows.cells.columns and (rows.cells[key] != "").any()]
    if not keys:
        return ("",), 0
    for key in keys:
        rows.refuse((rows.cells[key] == "").to_numpy(), key, "needs a time, as other rows have")
    written = rows.cells.select(pl.concat_str(keys, separator=" ")).to_series()
    times = written.unique(maintain_order=True)
    sample = written.cast(pl.Enum(times)).to_physical().to_numpy().astype(np.int64)
    # If each row had a time of its own, no sample would hold the network's whole load.
    listed = len(np.unique(pair * len(times) + sample))
    if 2 * listed <= len(times) * len(np.unique(pair)):
        raise InputError(
            f"{rows.path}: its {len(times):,} times each list half of the pairs or fewer, so they "
            "may not be whole samples; give the rows of one sample the same time, add rows of 0, "
            f"or delete the column {rows.columns[keys[-1]].heading!r} to add all rows up"
        )
    return tuple(times), sample
