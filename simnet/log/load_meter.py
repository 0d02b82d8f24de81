"""The observer of a run made for planning: what each arc carried, and who went without."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.log.load_history import LoadHistory
from simnet.log.outcomes import EARLIER, FATES, JOINS, PEOPLE, Group, Outcomes, count
from simnet.network import BITS_PER_MBIT
from simnet.state.ledger import Footprint
from simnet.state.observer import OUTCOMES, Observer, Participation, Records
from simnet.state.sessions import Reason, Receiver, Session

_JOINS_PER_REQUEST = 100
"""So many joins that change no tree take about as long to simulate as one that does."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """One run. Loads are in Mbit/s, with background and demands."""

    pool: Ints
    """By arc, the arc under which `levels`, `standing` and `peak` count its load. That is the first
    member of its bundle where trees may take any member, and otherwise the arc itself."""
    levels: Floats
    """A row for each load that a pool had in the window: its arc, the load, the seconds spent
    there, and how often a reservation raised the load from it and to it."""
    standing: Floats
    """The lowest load in the last quarter of the window."""
    peak: Floats
    """The highest load at any instant, warm-up included."""
    firm: Floats
    """With less capacity, an arc would overload rather than refuse. That is its peak if demands
    moved onto it. Elsewhere it is the other traffic, with the trees that this may return to."""
    overloaded: float
    """The arcs' time above capacity, summed, as a share of the window."""
    used: Bools
    """The arcs whose pool ever carried a stream."""
    lost_mbps: float
    """The most demands that had no path."""
    outcomes: Ints
    """As in `simnet.log.outcomes`. Those who came before the window are left out where the
    window's own joins are a fair sample of them."""
    admissions: int
    """Joins in the window, with all the streams that one participant needs taken as one."""
    stranded: Ints
    """By fate, how often a node that had lost its branch was refused another."""
    watched_s: Floats
    """By node, the time that served viewers spent in the window, their outages included."""
    outage_s: float
    protected_s: float
    requests: float
    """About how many branches the window had, old or new: the size of the sample, and its cost."""
    top_rate_mbps: float
    controller: str
    """Its node, if the user has placed it."""
    sent: Floats
    """By node, the share of the sessions of which it is a source."""

    @property
    def viewer_s(self) -> float:
        return float(self.watched_s.sum())

    def packed(self) -> bytes:
        file = io.BytesIO()
        np.savez_compressed(file, **vars(self))
        return file.getvalue()

    @classmethod
    def unpacked(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls(**{name: a if a.ndim else a.item() for name, a in arrays.items()})


class LoadMeter(Observer):
    """Gathers a `Measurement`."""

    reserved: Floats
    """The ledger's own array, to be set before the run."""

    def __init__(self, history: LoadHistory, nodes: int, warmup: float, duration: float) -> None:
        self._history, self._warmup, self._duration = history, warmup, duration
        self._outcomes, self._stranded = Outcomes(warmup), np.zeros(len(FATES), np.int64)
        self._streams_of_participants = 0
        self._first_receivers: set[int] = set()
        """Each session and node that has viewers when the window opens."""
        self._watched_s, self._sent, self._sessions = np.zeros(nodes), np.zeros(nodes), 0
        self._outage_s = self._protected_s = self._requests = self._top_rate = self._lost = 0.0

    def session_opened(self, session: Session, now: float) -> None:
        self._top_rate = max(self._top_rate, session.rate)
        self._sent[list(session.sources)] += 1
        self._sessions += 1

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        self._stranded[FATES.index(reason)] += 1

    def tree_changed(
        self, session: Session, now: float, kind: str, arcs: Footprint, work: int, reroutes: int
    ) -> None:
        self._history.reserve(arcs, now, self.reserved)

    def demands_moved(self, rates: Floats, lost_mbps: float, now: float) -> None:
        self._history.move_demands(rates, now)
        self._lost = max(self._lost, lost_mbps)

    def protected(self, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._protected_s += viewer_seconds

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        inside = joins["counted"] & (joins["start"] >= self._warmup)
        self._outcomes.add_joins(joins)
        served = joins[joins["outcome"] == OUTCOMES.index("served")]
        spans = np.stack([served["served_at"], np.fmin(served["end"], self._duration)])
        (watched,) = np.diff(np.maximum(spans, self._warmup), axis=0)
        self._watched_s += np.bincount(served["node"], watched, len(self._watched_s))
        self._outage_s += float(served["outage"].sum())
        self._requests += np.sum(inside & joins["branch"]) + inside.sum() / _JOINS_PER_REQUEST
        first = served[(served["start"] <= self._warmup) & ~(served["end"] <= self._warmup)]
        self._first_receivers.update(np.unique(first["session"] << 32 | first["node"]).tolist())

    def participant_resolved(self, who: Participation) -> None:
        self._outcomes.add_participant(who)
        self._streams_of_participants += who.streams * (who.start >= self._warmup)

    def finish(
        self, controller: str | None, replayed: Sequence[bool], trees_stay: bool
    ) -> Measurement:
        """`replayed` says of each workload whether it has the same viewers for every seed."""
        for number, table in self._outcomes.by_workload.items():
            if count(table, PEOPLE) and not replayed[number - 1]:
                table[EARLIER] = 0
        outcomes = self._outcomes.total
        joins, participants = count(outcomes, JOINS), count(outcomes, [Group.PARTICIPANTS])
        return Measurement(
            self._history.pool,
            *self._history.levels(),
            *self._history.limits(trees_stay),
            self._lost,
            outcomes,
            joins - self._streams_of_participants + participants,
            self._stranded,
            self._watched_s,
            self._outage_s,
            self._protected_s,
            float(min(self._requests + len(self._first_receivers), joins)),
            self._top_rate / BITS_PER_MBIT,
            controller or "",
            self._sent / max(self._sessions, 1),
        )
