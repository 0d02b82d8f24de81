"""The observer that writes a run's tables."""

import math
from collections.abc import Sequence

import numpy as np

from routing.arrays import Floats
from simnet.failure_schedule import Failure
from simnet.log.batches import Batches
from simnet.log.changes import ChangeLog
from simnet.log.joins import JoinLog
from simnet.log.outcomes import BLOCKED, EARLIER, JOINS, PEOPLE, count, not_served
from simnet.log.sessions import BANDWIDTH, DELIVERED, SessionLog
from simnet.log.tables import SUMMARY, Sink
from simnet.log.tally import Figures, Tally
from simnet.log.traffic import TrafficLog, interval_ends
from simnet.network import Network
from simnet.state.ledger import Footprint
from simnet.state.observer import CHANGES, Observer, Participation, Records
from simnet.state.sessions import Receiver, Session

_ROW_TABLES = ("participants", "failures", "gaps", "floors", "prices", "workloads")


class Recorder(Observer):
    """Sends tables to the sink as the run goes on, and makes its summary."""

    def __init__(
        self, network: Network, sink: Sink, warmup: float, duration: float, intervals: int
    ) -> None:
        self._names, self._warmup, self._duration = network.nodes, warmup, duration
        window, self._tally = (warmup, duration), Tally(warmup)
        self._traffic = TrafficLog(network, sink, warmup, interval_ends(*window, intervals))
        self._sessions = sessions = SessionLog(network.nodes, sink, duration - warmup)
        self._changes = ChangeLog(network, sink, window, sessions, self._traffic.arcs)
        self._joins = JoinLog(network, sink, window, sessions, self._traffic, self._tally)
        self._tables = {name: Batches(name, sink) for name in _ROW_TABLES}

    def session_opened(self, session: Session, now: float) -> None:
        self._sessions.opened(session, now)
        self._tally.rates_adapt |= session.stream.group is not None

    def session_closed(self, session: Session, now: float) -> None:
        self._sessions.closed(session, now)

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        self._joins.add(joins, participants)
        self._changes.flush()
        self._sessions.write_ended()

    def tree_changed(
        self, session: Session, now: float, kind: str, arcs: Footprint, work: int, reroutes: int
    ) -> None:
        if kind == "switch" and now >= self._warmup:
            self._tally.switches += 1
            self._tally.reroutes += reroutes
        what, cost = CHANGES.index(kind), session.tree.cost
        if session.standby is not None:
            cost += session.standby.tree.cost
        self._changes.add((session.number, now, what, cost, work, reroutes, len(arcs)), arcs)

    def outage_changed(self, receiver: Receiver, viewers: int, now: float) -> None:
        if viewers:
            self._joins.outage_changed(receiver.session, receiver.node, viewers, now)

    def protected(self, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._traffic.protected_s += viewer_seconds

    def delay_served(self, delay_ms: float, now: float) -> None:
        if delay_ms > self._tally.delay_ms_max and now >= self._warmup:
            self._tally.delay_ms_max = delay_ms

    def delay_repaired(self, now: float) -> None:
        self._tally.delay_repairs += now >= self._warmup

    def failed(self, failure: Failure) -> None:
        start, end, (node, other, member) = failure
        what = self._names[node], None if other is None else self._names[other], member
        self._tables["failures"].add((start, end if end < math.inf else self._duration, *what))

    def demands_moved(self, rates: Floats, lost_mbps: float, now: float) -> None:
        self._changes.flush()  # The meter takes its steps in order of time.
        self._traffic.move_demands(rates, lost_mbps, now)

    def graded(
        self, session: Session, receivers: int, cost: float, best: float, lower: float, now: float
    ) -> None:
        proven = lower >= best
        gap = 0.0 if cost <= lower else cost / lower - 1 if lower else math.inf
        (self._tally.gaps if proven else self._tally.gap_bounds).append(gap)
        where = (now, session.workload, session.name)
        self._tables["gaps"].add((*where, receivers, cost, best, lower, proven))

    def floor_sampled(
        self, now: float, viewers: int, unserved: int, floor: float, prices: Floats
    ) -> None:
        self._tally.floors += (viewers, unserved, floor)
        self._tables["floors"].add((now, viewers, unserved, floor))
        for arc in np.flatnonzero(prices > 0).tolist():
            self._tables["prices"].add((now, arc, prices.item(arc)))

    def participant_resolved(self, who: Participation) -> None:
        self._tally.outcomes.add_participant(who)
        counted, setup_ms = who.start >= self._warmup, None
        if who.outcome == "served" and who.last_data is not None:
            setup_ms = (who.last_data - who.start) * 1000
            if counted and who.streams:
                self._tally.participant_setup.add([setup_ms])
        person = (who.start, who.workload, who.meeting, who.name, self._names[who.node])
        ending = (who.streams, counted, who.outcome, who.reason, setup_ms)
        self._tables["participants"].add((*person, *ending))

    def finish(self, workloads: int = 1) -> Figures:
        for number in range(1, workloads + 1):
            table = self._tally.outcomes.by_workload[number]
            joins = count(table, JOINS), count(table, JOINS, BLOCKED)
            shares = [(count(table, who), not_served(table, who)) for who in (PEOPLE, EARLIER)]
            rates = self._sessions.rates_by_workload[number][[BANDWIDTH, DELIVERED]].tolist()
            self._tables["workloads"].add((number, *joins, *shares[0], *shares[1], *rates))
        for batches in (*self._tables.values(), self._sessions.rows):
            batches.flush()
        figures = self._tally.figures() | self._traffic.finish()
        return {column: figures[column] for column in SUMMARY}
