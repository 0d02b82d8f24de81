"""Observes a run and writes its tables. It changes nothing in the model."""

import math
from collections.abc import Collection

from simnet.log.batches import Batches
from simnet.log.tables import SUMMARY, Sink
from simnet.log.tally import Figures, Tally
from simnet.log.traffic import TrafficLog
from simnet.model.sessions import BITS_PER_MBIT, Outcome, Reason, Session, Site, Viewer
from simnet.network import Network
from simnet.workloads.requests import Attendance

_NOT_SERVED = (None,) * 7
_ROW_TABLES = ("joins", "participants", "changes", "sessions", "failures", "gaps")


class Recorder:
    def __init__(self, network: Network, sink: Sink, warmup: float, ends: list[float]) -> None:
        self.traffic = TrafficLog(network, sink, warmup, ends)
        self.warmup, self._duration = warmup, ends[-1]
        self._names = network.nodes
        self._tally = Tally()
        self._outage = 0.0
        self._tables = {table: Batches(table, sink) for table in _ROW_TABLES}

    def join_ended(
        self,
        viewer: Viewer,
        outcome: Outcome,
        end: float | None,
        reason: Reason | None = None,
        outage: float | None = None,
    ) -> None:
        session, setup, tally = viewer.site.session, viewer.setup, self._tally
        counted = viewer.time >= self.warmup
        if counted:
            assert session.totals is not None
            session.totals.joins += 1
            tally.outcomes[outcome] += 1
            if setup is not None:
                tally.setup.add(setup[0])
                if viewer.branch:
                    tally.branch_setup.add(setup[0])
            elif reason is not None:
                session.totals.blocked += 1
                tally.outcomes[reason] += 1
        if outage:
            self._outage += outage
        self._tables["joins"].add(
            (
                viewer.time,
                session.workload,
                session.name,
                self._names[viewer.site.node],
                viewer.participant,
                session.rate / BITS_PER_MBIT,
                end,
                viewer.branch,
                counted,
                outcome,
                reason,
                *(setup or _NOT_SERVED),
                session.max_delay_ms,
                outage,
            )
        )

    def delivery_changed(self, site: Site, viewers: int, now: float) -> None:
        """Viewers at the site start to get data; a negative number stop."""
        session, totals = site.session, site.session.totals
        assert totals is not None and site.unicast is not None
        hops, cost = site.unicast
        rate = viewers * session.rate
        self.traffic.audience.deliver(viewers, rate, hops, cost, now)
        bits = rate * (self._duration - (now if now > self.warmup else self.warmup))
        totals.delivered += bits
        totals.unicast += bits * hops

    def delay_served(self, delay_ms: float, now: float) -> None:
        if delay_ms > self._tally.delay_ms_max and now >= self.warmup:
            self._tally.delay_ms_max = delay_ms

    def holding_changed(
        self,
        session: Session,
        kind: str,
        added: Collection[int],
        removed: Collection[int],
        cost: float,
        now: float,
        work: int = 0,
        reroutes: int = 0,
    ) -> None:
        """`cost` is that of the arcs added, less that of those removed."""
        totals = session.totals
        assert totals is not None
        bits = session.rate * (self._duration - (now if now > self.warmup else self.warmup))
        totals.bandwidth += bits * (len(added) - len(removed))
        totals.cost += bits * cost
        if kind == "switch" and now >= self.warmup:
            self._tally.switches += 1
            self._tally.reroutes += reroutes
        where = (now, session.workload, session.name, kind)
        self._tables["changes"].add((*where, added, removed, session.tree.cost, work, reroutes))

    def delay_repaired(self, now: float) -> None:
        self._tally.delay_repairs += now >= self.warmup

    def session_ended(self, session: Session, now: float) -> None:
        totals = session.totals
        assert totals is not None
        scale = BITS_PER_MBIT * (self._duration - self.warmup)
        traffic = (totals.bandwidth, totals.cost, totals.delivered, totals.unicast)
        self._tables["sessions"].add(
            (
                session.workload,
                session.name,
                session.group,
                self._names[session.source],
                session.rate / BITS_PER_MBIT,
                totals.start,
                now,
                totals.joins,
                totals.blocked,
                *(max(bits, 0.0) / scale for bits in traffic),
            )
        )

    def participant_resolved(
        self,
        meeting: tuple[int, str],
        person: Attendance,
        streams: int,
        outcome: Outcome,
        reason: Reason | None,
        last_data: float | None,
    ) -> None:
        counted, setup_ms = person.start >= self.warmup, None
        if outcome == "served" and last_data is not None:
            setup_ms = (last_data - person.start) * 1000
        if counted:
            self._tally.participants[outcome] += 1
            if setup_ms is not None and streams:
                self._tally.participant_setup.add(setup_ms)
        who = (person.start, *meeting, person.name, self._names[person.node])
        self._tables["participants"].add((*who, streams, counted, outcome, reason, setup_ms))

    def failure(self, start: float, end: float, node: int, other: int | None) -> None:
        names = self._names[node], None if other is None else self._names[other]
        self._tables["failures"].add((start, end if end < math.inf else self._duration, *names))

    def graded(
        self, session: Session, receivers: int, cost: float, best: float, lower: float, now: float
    ) -> None:
        proven = lower >= best
        gap = 0.0 if cost <= lower else cost / lower - 1 if lower else math.inf
        (self._tally.gaps if proven else self._tally.gap_bounds).append(gap)
        where = (now, session.workload, session.name)
        self._tables["gaps"].add((*where, receivers, cost, best, lower, proven))

    def finish(self) -> Figures:
        for batches in self._tables.values():
            batches.flush()
        figures = self._tally.figures() | self.traffic.finish() | {"outage_s": self._outage}
        return {column: figures[column] for column in SUMMARY}
