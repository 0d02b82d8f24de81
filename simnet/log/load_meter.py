"""The observer of a run made for planning: what each arc carried, and who went without."""

import io
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.log.other_traffic import OtherTraffic
from simnet.log.outcomes import EARLIER, FATES, JOINS, PEOPLE, Group, Outcomes, count
from simnet.network import Network
from simnet.state.ledger import BITS_PER_MBIT, Footprint
from simnet.state.observer import OUTCOMES, Observer, Participation, Records
from simnet.state.sessions import Reason, Receiver, Session

_SECONDS, _RISES_FROM, _RISES_TO = range(3)
_LAST_QUARTER = 0.75
_JOINS_PER_REQUEST = 100
"""So many joins that change no tree take about as long to simulate as one that does."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """One run. An arc's level is its load and background, in the meter's unit and rounded up."""

    levels: Floats
    """A row for each level that an arc had in the window: the arc, the level, the seconds spent
    there, and how often a reservation raised the load from it and to it."""
    standing: Ints
    """Each arc's lowest level in the last quarter of the window."""
    peak: Ints
    """Each arc's highest level at any instant, warm-up included."""
    firm: Ints
    """As `OtherTraffic.firm_levels`."""
    overloaded: float
    """The arcs' time above capacity, summed, as a share of the window."""
    lost_mbps: float
    """The most demands that had no path."""
    used: Bools
    """The arcs that ever carried a stream."""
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
    """Its memory follows the number of levels, not the length of the run."""

    def __init__(
        self,
        network: Network,
        warmup: float,
        duration: float,
        unit_mbps: float,
        other: OtherTraffic,
    ) -> None:
        self.reserved: Floats = np.zeros(len(network.tail))
        """To be replaced by the ledger's own array."""
        self._warmup, self._duration = warmup, duration
        self._late = warmup + _LAST_QUARTER * (duration - warmup)
        self._unit = unit_mbps * BITS_PER_MBIT
        self._other = other
        self._load = [0.0] * len(network.tail)
        self._level = [self._level_of(arc, 0.0) for arc in range(len(network.tail))]
        self._since = [warmup] * len(network.tail)
        self._peak, self._standing = self._level.copy(), [np.iinfo(np.int64).max] * len(self._load)
        self._used = np.zeros(len(network.tail), dtype=np.bool_)
        self._levels: defaultdict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0] * 3)
        self._is_open = False
        self._outcomes, self._stranded = Outcomes(warmup), np.zeros(len(FATES), np.int64)
        self._streams_of_participants = 0
        self._first_receivers: set[int] = set()
        """Each session and node that has viewers when the window opens."""
        self._watched_s = np.zeros(len(network.nodes))
        self._sent, self._sessions = np.zeros(len(network.nodes)), 0
        self._outage_s = self._protected_s = self._requests = self._top_rate = 0.0

    def session_opened(self, session: Session, now: float) -> None:
        self._top_rate = max(self._top_rate, session.rate)
        self._sent[list(session.sources)] += 1
        self._sessions += 1

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        self._stranded[FATES.index(reason)] += 1

    def tree_changed(
        self, session: Session, now: float, kind: str, arcs: Footprint, work: int, reroutes: int
    ) -> None:
        if now >= self._warmup and not self._is_open:
            self._open_window()
        for arc in arcs:
            load = self.reserved.item(arc)
            level = self._level_of(arc, load)
            if self._is_open:
                self._dwell(arc, now)
            if load > self._load[arc]:
                self._used[arc], self._peak[arc] = True, max(self._peak[arc], level)
                if self._is_open:
                    self._rise(arc, self._level[arc], level)
            self._load[arc], self._level[arc] = load, level

    def demands_moved(self, rates: Floats, lost_mbps: float, now: float) -> None:
        if now >= self._warmup and not self._is_open:
            self._open_window()
        for arc in range(len(rates)) if self._is_open else ():
            self._dwell(arc, now)
        self._other.move(rates, lost_mbps)
        self._level = [self._level_of(arc, load) for arc, load in enumerate(self._load)]
        self._peak = list(map(max, self._peak, self._level))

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

    def finish(self, controller: str | None, replayed: Sequence[bool]) -> Measurement:
        """`replayed` says of each workload whether it has the same viewers for every seed."""
        if not self._is_open:
            self._open_window()
        for arc in range(len(self._load)):
            self._dwell(arc, self._duration)
        for number, table in self._outcomes.by_workload.items():
            if count(table, PEOPLE) and not replayed[number - 1]:
                table[EARLIER] = 0
        outcomes = self._outcomes.total
        joins, participants = count(outcomes, JOINS), count(outcomes, [Group.PARTICIPANTS])
        return Measurement(
            np.array([(*place, *row) for place, row in self._levels.items()], np.float64),
            np.array(self._standing),
            np.array(self._peak),
            self._other.firm_levels(np.array(self._peak), self._unit),
            self._other.overload_s / (self._duration - self._warmup),
            self._other.lost_mbps,
            self._used,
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

    def _level_of(self, arc: int, load: float) -> int:
        return -int(-(load + self._other.now[arc]) // self._unit)

    def _open_window(self) -> None:
        """What an arc carries already counts as one reservation."""
        self._is_open = True
        for arc, load in enumerate(self._load):
            if load:
                self._rise(arc, self._level_of(arc, 0.0), self._level[arc])

    def _rise(self, arc: int, before: int, after: int) -> None:
        self._levels[arc, before][_RISES_FROM] += 1
        self._levels[arc, after][_RISES_TO] += 1

    def _dwell(self, arc: int, now: float) -> None:
        level = self._level[arc]
        self._levels[arc, level][_SECONDS] += now - self._since[arc]
        self._other.dwell(arc, self._load[arc], now - self._since[arc])
        self._since[arc] = now
        if now > self._late and level < self._standing[arc]:
            self._standing[arc] = level
