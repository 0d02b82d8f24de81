"""What the model tells those who watch it, with the ended joins gathered into batches."""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.events.ledger import Footprint
from simnet.events.sessions import Hop, Receiver, Session, Viewer
from simnet.events.tree_arcs import TreeArcs
from simnet.network.failures import Failure
from simnet.network.routes import OtherTraffic
from simnet.workloads.outcomes import (
    JOIN,
    OUTCOMES,
    REASONS,
    SERVICE,
    Outcome,
    Participation,
    Reason,
    Records,
)

RESERVING = ("graft", "switch")
CHANGES = (*RESERVING, "retire", "prune", "failure")


class TreeChange(NamedTuple):
    """What one of a session's trees has reserved or released."""

    kind: str
    """One of CHANGES. Those in RESERVING reserve, and the others release."""
    arcs: list[int]
    of: TreeArcs
    """What `arcs` are: the network's own, or legs."""
    footprint: Footprint
    work: int = 0
    reroutes: int = 0


class Observer:
    """Hears what happens in a run, and changes nothing. This one ignores it all."""

    def session_opened(self, session: Session, now: float) -> None: ...

    def session_closed(self, session: Session, now: float) -> None:
        """All its joins have ended, and come with the next `joins_ended` at the latest."""

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        """The records are overwritten afterwards."""

    def tree_changed(self, session: Session, now: float, change: TreeChange) -> None: ...

    def outage_changed(self, receiver: Receiver, viewers: int, now: float) -> None:
        """Viewers lose their data. A negative number get it back, or leave without."""

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        """The node has lost its branch, and no other can be built at present."""

    def watched(self, way: Sequence[Hop], of: TreeArcs, viewer_seconds: float, now: float) -> None:
        """Watched with data that came by these hops, and by all above them. The seconds lie wholly
        before, or after, the warm-up's end."""

    def protected(self, session: Session, viewer_seconds: float, now: float) -> None:
        """Watched on two disjoint paths. They lie wholly before, or after, the warm-up's end."""

    def delay_served(self, delay_ms: float, now: float) -> None: ...

    def delay_repaired(self, now: float) -> None: ...

    def failed(self, failure: Failure) -> None: ...

    def links_changed(self, other: OtherTraffic, failed_ports: Floats, now: float) -> None:
        """From now on each arc has this other traffic, and these bit/s of failed ports."""

    def graded(
        self, session: Session, receivers: int, cost: float, best: float, lower: float, now: float
    ) -> None: ...

    def floor_sampled(
        self, now: float, viewers: int, unserved: int, floor: float, prices: Floats
    ) -> None: ...

    def peak_sampled(self, utilization: float, floor: float) -> None: ...

    def participant_resolved(self, who: Participation) -> None: ...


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
