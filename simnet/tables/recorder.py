"""The observer that writes a run's tables."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from routing.arrays import Floats
from simnet.events.observer import CHANGES, RESERVING, Observer, TreeChange
from simnet.events.sessions import Hop, Receiver, Session
from simnet.events.tree_arcs import TreeArcs
from simnet.load.audiences import unicast_audiences
from simnet.load.history import RouteHistory
from simnet.load.meter import FlowQueue
from simnet.load.paths import NO_PATH, PathSteps
from simnet.load.service import Served, UnicastAudience
from simnet.network.failures import Failure, link_changes
from simnet.network.model import Network
from simnet.network.routes import OtherTraffic, Routes
from simnet.spec import RunSpec
from simnet.tables.batches import Batches
from simnet.tables.behind_overload import WayLog
from simnet.tables.causes import CauseLog
from simnet.tables.changes import ChangeLog
from simnet.tables.columns import SUMMARY, Sink
from simnet.tables.entries import EntryLog
from simnet.tables.joins import JoinLog
from simnet.tables.sessions import BANDWIDTH, COST, DELIVERED, SessionLog
from simnet.tables.sites import SiteLog
from simnet.tables.tally import Figures, Tally
from simnet.tables.traffic import TrafficLog, interval_ends
from simnet.workloads.outcomes import (
    BLOCKED,
    EARLIER,
    JOINS,
    PEOPLE,
    Group,
    Participation,
    Records,
    count,
    not_served,
    speaks_for_earlier,
)

_ROW_TABLES = ("participants", "failures", "gaps", "floors", "prices", "workloads")


class Recorder(Observer):
    """Sends tables to the sink as the run goes on, and makes its summary."""

    def __init__(self, spec: RunSpec, network: Network, sink: Sink) -> None:
        self._network, self._sink, self._workloads = network, sink, spec.workloads
        self._window = self._warmup, self._duration = spec.window
        self._names, self._tally = network.nodes, Tally(self._warmup)
        audiences = unicast_audiences(spec, network)
        is_routed = audiences or network.demands is not None
        changes = link_changes(spec.failures_on(network), network) if is_routed else iter(())
        self._history = history = RouteHistory(Routes(network), changes, self._window, spec.streams)
        self.paths, self._causes = history.paths, CauseLog(network, sink)
        self._sites, self._ways = SiteLog(spec, network, history), WayLog(self.paths, self._window)
        steps = logged_steps(audiences, history, self, self._new_logs, self._sites, self._ways)
        flows = FlowQueue(history.paths, steps)
        ends = interval_ends(*self._window, spec.log.intervals)
        self._traffic = TrafficLog(network, sink, self._warmup, ends, flows)
        self._session_logs: list[SessionLog] = []
        self._sessions, self._joins = self._new_logs(is_unicast=False)
        logs = self._sessions, self._traffic.arcs, self._causes
        self._changes = ChangeLog(network, sink, self._window, *logs)
        self._entries = EntryLog(network, self._window)
        self._tables = {name: Batches(name, sink) for name in _ROW_TABLES}

    def catch_up(self, now: float) -> None:
        """Log the unicast viewers up to now. They otherwise wait until the meter needs them."""
        self._changes.flush()
        self._traffic.arcs.catch_up(now)

    def session_opened(self, session: Session, now: float) -> None:
        self._sessions.opened(session, now)

    def session_closed(self, session: Session, now: float) -> None:
        self._sessions.closed(session, now)

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        self._joins.add(joins, participants)
        self._changes.flush()
        self._sessions.write_ended()

    def tree_changed(self, session: Session, now: float, change: TreeChange) -> None:
        kind, arcs, of, footprint, work, reroutes = change
        if kind == "switch" and now >= self._warmup:
            self._tally.switches += 1
            self._tally.reroutes += reroutes
        number, what, cost = session.number, CHANGES.index(kind), 0.0
        for tree in session.trees:
            cost += tree.cost
        counts = work, reroutes, len(footprint), self._causes.number_of(session.origins)
        self._changes.add((number, now, what, cost, *counts), footprint)
        self._entries.add(number, now, arcs, 1 if kind in RESERVING else -1, of)

    def outage_changed(self, receiver: Receiver, viewers: int, now: float) -> None:
        if viewers:
            self._joins.outage_changed(receiver.session, receiver.node, viewers, now)

    def watched(self, way: Sequence[Hop], of: TreeArcs, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._ways.add_branch(way, of, viewer_seconds)

    def protected(self, session: Session, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._traffic.protected_s += viewer_seconds
            self._sessions.protected(session, viewer_seconds)

    def delay_served(self, delay_ms: float, now: float) -> None:
        if delay_ms > self._tally.delay_ms_max and now >= self._warmup:
            self._tally.delay_ms_max = delay_ms

    def delay_repaired(self, now: float) -> None:
        self._tally.delay_repairs += now >= self._warmup

    def failed(self, failure: Failure) -> None:
        start, end, (node, other, member, is_site) = failure
        what = self._names[node], None if other is None else self._names[other], member, is_site
        self._tables["failures"].add((start, end if end < math.inf else self._duration, *what))

    def links_changed(self, other: OtherTraffic, failed_ports: Floats, now: float) -> None:
        self._changes.flush()  # The meter takes its steps in order of time.
        self._traffic.links_changed(other, failed_ports, now)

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

    def peak_sampled(self, utilization: float, floor: float) -> None:
        self._tally.peaks += (1, utilization, floor)

    def participant_resolved(self, who: Participation) -> None:
        self._tally.outcomes.add_participant(who)
        start, counted, setup_ms = max(who.start, 0.0), who.start >= self._warmup, None
        if who.outcome == "served" and who.last_data is not None:
            setup_ms = (max(who.last_data, 0.0) - start) * 1000
            if counted and who.streams:
                self._tally.participant_setup.add([setup_ms])
        person = (start, who.workload, who.meeting, who.name, self._names[who.node])
        ending = (who.streams, counted, who.outcome, who.reason, setup_ms)
        self._tables["participants"].add((*person, *ending))

    def finish(self) -> Figures:
        self.catch_up(self._duration)
        for number, workload in enumerate(self._workloads, 1):
            table = self._tally.outcomes.by_workload[number]
            if not self._warmup and not speaks_for_earlier(table, workload.is_replayed):
                table[Group.INITIAL], table[Group.EARLIER] = table[Group.EARLIER], 0
            joins = count(table, JOINS), count(table, JOINS, BLOCKED)
            shares = [(count(table, who), not_served(table, who)) for who in (PEOPLE, EARLIER)]
            totals = np.sum([log.rates_by_workload[number] for log in self._session_logs], axis=0)
            rates = totals[[BANDWIDTH, DELIVERED]].tolist()
            self._tables["workloads"].add((number, *joins, *shares[0], *shares[1], *rates))
        for batches in (*self._tables.values(), self._sessions.rows):
            batches.flush()
        rates_adapt = any(log.rates_adapt for log in self._session_logs)
        figures = self._tally.figures(rates_adapt) | self._entries.finish()
        figures |= self._traffic.finish(
            self._entries.peak, self._sites.finish(self._traffic.egress_peak)
        )
        figures["viewers_behind_overload"] = self._ways.viewers_behind(self._traffic.overloaded)
        self._causes.finish(
            self._traffic.utilization_peak,
            self._traffic.moved,
            self._sites.sent.by_path,
            self._history,
        )
        return {column: figures[column] for column in SUMMARY}

    def _new_logs(self, is_unicast: bool = True) -> tuple[SessionLog, JoinLog]:
        """The trees, and each unicast audience, number their own sessions and need own logs."""
        sessions = SessionLog(self._names, self._sink, self._duration - self._warmup, is_unicast)
        self._session_logs.append(sessions)
        totals = self._traffic, self._tally
        return sessions, JoinLog(self._network, self._sink, self._window, sessions, *totals)


def logged_steps(
    audiences: list[UnicastAudience],
    history: RouteHistory,
    observer: Observer,
    new_logs: Callable[[], tuple[SessionLog, JoinLog]],
    sites: SiteLog,
    ways: WayLog,
) -> Iterator[tuple[float, PathSteps]]:
    """The load of all audiences, for a `FlowQueue`. A batch is logged when it is fetched."""

    def of_audience(audience: UnicastAudience) -> Iterator[tuple[float, PathSteps]]:
        sessions, joins = new_logs()
        for batch in audience.served(history):
            if batch.watching:
                ways.add_unicast(batch.watching.copies, batch.feed, batch.uplink)
            for steps in _log(batch, history, observer, sessions, joins, sites):
                yield batch.since, steps
        sessions.rows.flush()

    return heapq.merge(*map(of_audience, audiences), key=lambda batch: batch[0])


def _log(
    batch: Served,
    history: RouteHistory,
    observer: Observer,
    sessions: SessionLog,
    joins: JoinLog,
    sites: SiteLog,
) -> list[PathSteps]:
    for session, time in batch.opened:
        sessions.opened(session, time)
    sites.add_displaced(batch.displaced)
    if watching := batch.watching:
        copies = watching.copies
        joins.add(watching.joins, batch.names)
        dark = copies.path == NO_PATH
        joins.add_outages(
            watching.joins[watching.join_of[dark]], copies.start[dark], copies.end[dark]
        )
        observer.delay_served(watching.delay_ms_max, history.warmup)
    for flows in batch.carried:
        bits, (hops, cost) = sites.sent.add(flows), history.paths.lengths(flows.path)
        sessions.find(flows.session).add({BANDWIDTH: bits * hops, COST: bits * cost})
    for who in batch.people:
        observer.participant_resolved(who)
    for session, time in batch.closed:
        sessions.closed(session, time)
    sessions.write_ended()
    return [history.steps(flows) for flows in batch.carried]
