"""Reads a viewing log into arrays, a batch of rows at a time."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.inputs.batches import Batch, doubtful_names
from simnet.inputs.columns import Role, Schema, spelled_alike, unmet_places
from simnet.inputs.foreign import read_as
from simnet.inputs.headers import Wanted
from simnet.inputs.numbers import Numbers
from simnet.inputs.records import LoggedStream, ViewingLog
from simnet.inputs.settings import TraceFormat
from simnet.inputs.spans import TIME_ROLES, Spans
from simnet.inputs.table import Table
from simnet.units import RATE

MOST_ROWS = 100_000_000
_MOST_EVENTS = 20_000_000
"""Joins are paired with leaves in memory, at about 460 bytes a row."""
_TIES_AT_ONCE = 8192

_ROLES = {
    **TIME_ROLES,
    # Where a log has both, its "session" is one viewer's visit and its "channel" is the stream.
    "session": Role(
        "channel channelid channelname session sessionid sessionname stream streamid group content"
    ),
    "source": Role("source sourcenode src origin sender server from"),
    "receiver": Role(
        "receiver receivernode destination dest dst target to node site pop viewer client"
    ),
    "rate": Role("rate bitrate bandwidth bw", RATE, "Mbps"),
    "viewers": Role("viewers viewercount numviewers numberofviewers listeners", sparse=True),
}


@read_as("a viewing log: a table with a row per viewing")
def read_trace(path: Path, settings: TraceFormat) -> ViewingLog:
    table = _open(path, settings)
    numeric = ("start", "end", "duration", "rate")
    numbers = Numbers(numeric, settings.decimal, table.separator, table.notes)
    spans = Spans(table, numbers, settings, settings.defaults.duration)
    names = _Names(settings)
    parts: list[list[NDArray[Any]]] = [[], [], [], []]
    counts: list[Floats] = []
    for rows in [table.whole(_MOST_EVENTS)] if spans.has_events else table.batches(MOST_ROWS):
        batch, *times = spans.read(rows, ("session", "receiver"))
        rate = _rates(batch, numbers, settings.defaults.rate)
        columns: list[NDArray[Any]] = [*times, names.sessions_of(batch, rate)]
        columns.append(names.receivers_of(batch))
        for part, column in zip(parts, columns, strict=True):
            part.append(column)
        if "viewers" in batch.columns and not counts and not _has_counts(batch, settings):
            del table.columns["viewers"]
        if "viewers" in batch.columns:
            counts.append(_viewers(batch, numbers))
    start, end, session, receiver = (np.concatenate(parts.pop(0)) for _ in range(4))
    spans.shift_to_run(start, end)
    session, receiver = _ranks(names.sessions)[session], _ranks(names.receivers)[receiver]
    order = _order(start, session, receiver, end)
    for column in (start, end, session, receiver):
        column[:] = column[order]
    if counts:
        copies = _copies(table, np.concatenate(counts))[order]
        start, end, session, receiver = (c.repeat(copies) for c in (start, end, session, receiver))
    sessions = tuple(sorted(entry for _, entry in names.sessions.values()))
    receivers = tuple(sorted((name, line) for name, (_, line) in names.receivers.items()))
    notes = [*table.notes, *table.unused(), *unmet_places(names.unmet)]
    notes += doubtful_names(pl.Series(sorted(names.sessions)))
    return ViewingLog(path, start, end, session, receiver, sessions, receivers, (*notes,))


def _open(path: Path, settings: TraceFormat) -> Table:
    defaults = settings.defaults.model_dump(exclude_none=True)
    ignored = {*settings.ignore, *["end_date"] * ("date" in settings.ignore)}
    for key in ignored & {"source", "rate"} - defaults.keys():
        raise InputError(f"{path}: ignore leaves no {key}; set defaults.{key}")
    schema = Schema.of(settings, {key: _ROLES[key] for key in _ROLES if key not in ignored})
    required = ["end" if "start" in ignored else "start or end"]
    required += [key for key in ("session", "source", "receiver", "rate") if key not in defaults]
    table = Table(path, Wanted(schema, required, where=settings.where), settings.encoding)
    table.note_defaults(defaults)
    return table


def _rates(batch: Batch, numbers: Numbers, default: float | None) -> Floats:
    if "rate" not in batch.columns:
        return np.full(len(batch.lines), default)
    rate = np.nan_to_num(numbers.read(batch, "rate"), nan=default or 0)
    batch.refuse(rate <= 0, "rate", "must be a bit rate above 0")
    return rate


def _has_counts(batch: Batch, settings: TraceFormat) -> bool:
    """Whether the column "viewers" holds counts. It may also hold names, or nothing."""
    return bool(settings.columns.viewers) or batch.cells["viewers"].str.contains(r"^[-+.\d]").any()


def _viewers(batch: Batch, numbers: Numbers) -> Floats:
    count = numbers.read(batch, "viewers")
    problem = 'must be a whole number of viewers; correct it, or set ignore = ["viewers"]'
    batch.refuse(count != np.floor(count), "viewers", problem)
    return count


def _copies(table: Table, counts: Floats) -> Ints:
    total, heading = counts.sum(), table.columns["viewers"].heading
    fix = 'set ignore = ["viewers"]'
    if not 0 < total <= MOST_ROWS:
        limit = f"a log must have from 1 to {MOST_ROWS:,}; use another part of it, or {fix}"
        raise table.error(f"{heading!r} adds up to {total:,.0f} viewings, and {limit}")
    table.notes.append(f"Rows count as {heading!r} says: {total:,.0f} viewings in all ({fix}).")
    return counts.astype(np.int64)


class _Names:
    """Numbers sessions and receivers in the order in which they appear."""

    def __init__(self, settings: TraceFormat) -> None:
        self.sessions: dict[str, tuple[int, LoggedStream]] = {}
        self.receivers: dict[str, tuple[int, int]] = {}
        self._defaults = settings.defaults
        self._nodes = {spelled_alike(place): node for place, node in settings.nodes.items()}
        self.unmet = dict(self._nodes)
        """The places in `nodes` that no row has had."""

    def _nodes_of(self, batch: Batch, key: str) -> list[str]:
        places = batch.names(key, getattr(self._defaults, key)).to_list()
        for place in places:
            self.unmet.pop(place, None)
        return [self._nodes.get(place, place) for place in places]

    def sessions_of(self, batch: Batch, rate: Floats) -> NDArray[np.int32]:
        rows, repeats = batch.distinct("session", "source", "rate")
        batch = batch.take(rows)
        names = batch.names("session", self._defaults.session)
        streams = zip(names, self._nodes_of(batch, "source"), rate[rows].tolist(), strict=True)
        numbers = np.empty(len(rows), dtype=np.int32)
        for row, (name, source, mbps) in enumerate(streams):
            entry = LoggedStream(name, source, mbps, int(batch.lines[row]))
            numbers[row], first = self.sessions.setdefault(name, (len(self.sessions), entry))
            for key, here, there in (("source", source, first.source), ("rate", mbps, first[2])):
                if here != there:
                    problem = (
                        f"session {name!r} has the {key} {here!r} here, but {there!r} on line "
                        f"{first.line}; a session has one {key}, so give each its own name, "
                        f'or set ignore = ["{key}"] and defaults.{key}'
                    )
                    raise batch.error(row, key, problem)
        return numbers[repeats]

    def receivers_of(self, batch: Batch) -> NDArray[np.int32]:
        rows, repeats = batch.distinct("receiver")
        names = self._nodes_of(batch.take(rows), "receiver")
        numbers = [
            self.receivers.setdefault(name, (len(self.receivers), line))[0]
            for name, line in zip(names, batch.lines[rows].tolist(), strict=True)
        ]
        return np.array(numbers, dtype=np.int32)[repeats]


def _ranks(names: dict[str, Any]) -> NDArray[np.int32]:
    """For each name in order of appearance, its place in the alphabet."""
    rank = {name: place for place, name in enumerate(sorted(names))}
    return np.array([rank[name] for name in names], dtype=np.int32)


def _order(start: Floats, *ties: NDArray[Any]) -> Ints:
    """The order of the rows by start, and then by the other keys."""
    order = np.argsort(start)
    start = start[order]
    # Ties are settled a slice at a time, which takes less memory and less time than all at once.
    cuts = np.unique(np.searchsorted(start, start[::_TIES_AT_ONCE]))[1:]
    for rows, starts in zip(np.split(order, cuts), np.split(start, cuts), strict=True):
        if (starts[1:] == starts[:-1]).any():
            rows[:] = rows[np.lexsort([*(key[rows] for key in reversed(ties)), starts])]
    return order
