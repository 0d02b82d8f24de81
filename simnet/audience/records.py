"""Joins that have ended, gathered in an array on their way to the observer."""

import math
import struct
from typing import Any

import numpy as np

from simnet.state.observer import JOIN, OUTCOMES, REASONS, SERVICE, Observer, Records
from simnet.state.sessions import Outcome, Reason, Viewer

_RECORDS_PER_BATCH = 50_000
_PACKED = struct.Struct("".join(JOIN[name].char for name in JOIN.names or ()))
"""It writes one record in a fifth of NumPy's time."""
_NOT_SERVED = (math.nan,) * len(SERVICE)


def record_of(
    viewer: Viewer,
    outcome: Outcome,
    reason: Reason | None = None,
    end: float = math.nan,
    outage: float = math.nan,
    participant: int = 0,
) -> tuple[Any, ...]:
    """The fields of a `JOIN`."""
    receiver = viewer.receiver
    where = (receiver.session.number, receiver.node, participant, receiver.session.workload)
    flags = (OUTCOMES.index(outcome), REASONS.index(reason), viewer.branch, viewer.time >= 0)
    return (
        viewer.time,
        end,
        *(viewer.service or _NOT_SERVED),
        outage,
        *where,
        *flags,
        viewer.downgraded,
        viewer.outlasts_warmup,
    )


class EndedJoins:
    """The model adds records one by one, and the crowd kernel writes them in place."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self.records: Records = np.empty(_RECORDS_PER_BATCH, JOIN)
        self._bytes = self.records.view(np.uint8).data
        self.count = 0
        self._participants: list[str | None] = [None]

    def add(
        self, viewer: Viewer, outcome: Outcome, reason: Reason | None, end: float, outage: float
    ) -> None:
        participant = 0
        if viewer.participant is not None:
            participant = len(self._participants)
            self._participants.append(viewer.participant)
        record = record_of(viewer, outcome, reason, end, outage, participant)
        _PACKED.pack_into(self._bytes, self.count * JOIN.itemsize, *record)
        self.filled_to(self.count + 1)

    def extend(self, records: Records) -> None:
        while len(records):
            part, records = np.split(records, [len(self.records) - self.count])
            self.records[self.count : self.count + len(part)] = part
            self.filled_to(self.count + len(part))

    def filled_to(self, count: int) -> None:
        self.count = count
        if count == len(self.records):
            self.flush()

    def flush(self) -> None:
        records = self.records[: self.count]
        _move_to_time_zero(records)
        self._observer.joins_ended(records, self._participants)
        self.count, self._participants = 0, [None]


def _move_to_time_zero(records: Records) -> None:
    """Those who were there before the run began have no setup in it, unless they still wait."""
    early = np.flatnonzero(~records["counted"])
    for time in ("start", "served_at", "end"):
        records[time][early] = np.maximum(records[time][early], 0)
    served = early[~np.isnan(records["served_at"][early])]
    for part in SERVICE[1:-1]:
        records[part][served] = 0
    for part in ("setup_ms", "queueing_ms"):
        records[part][served] = 1000 * records["served_at"][served]
