"""The table `joins`, and all that follows from what viewers got."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from routing.arrays import Bools, Floats, Ints
from simnet.events.sessions import Session
from simnet.network.model import BITS_PER_MBIT, Network
from simnet.network.routes import Routes
from simnet.tables.batches import ROWS_PER_BATCH, Batches
from simnet.tables.columns import Sink
from simnet.tables.sessions import BLOCKED, DELIVERED, JOINS, UNICAST, Periods, SessionLog
from simnet.tables.tally import Tally
from simnet.tables.traffic import TrafficLog
from simnet.workloads.outcomes import OUTCOMES, REASONS, SERVICE, Records

_SERVED, _BLOCKED = OUTCOMES.index("served"), OUTCOMES.index("blocked")
_PAIRS_KEPT = 50_000

Senders = tuple[int, ...]


class JoinLog:
    """A served viewer counts from their first data to their leave, less their outages."""

    def __init__(
        self,
        network: Network,
        sink: Sink,
        window: tuple[float, float],
        sessions: SessionLog,
        traffic: TrafficLog,
        tally: Tally,
    ) -> None:
        self._table, self._window = Batches("joins", sink), window
        self._sessions, self._traffic, self._tally = sessions, traffic, tally
        self._nodes, self._unicast = pl.Series(network.nodes, dtype=pl.String), _ByUnicast(network)
        self._outages: list[tuple[float, int, float, int, Senders]] = []

    def outage_changed(self, session: Session, node: int, viewers: int, now: float) -> None:
        self._outages.append((now, viewers, session.rate, node, session.origins))
        if len(self._outages) >= ROWS_PER_BATCH:
            self._subtract_outages()

    def add(self, joins: Records, participants: Sequence[str | None]) -> None:
        periods = self._sessions.find(joins["session"])
        counted = joins["counted"] & (joins["start"] >= self._window[0])
        self._write(joins, participants, periods, counted)
        self._tally.add_joins(joins, counted)
        periods.add({JOINS: counted, BLOCKED: counted & (joins["outcome"] == _BLOCKED)})
        served = np.flatnonzero(joins["outcome"] == _SERVED)
        self._deliver(joins, served, periods.take(served))
        self._subtract_outages()

    def add_outages(self, joins: Records, start: Floats, end: Floats) -> None:
        """A spell without data for each of these joins."""
        periods = self._sessions.find(joins["session"])
        unicast = self._by_unicast(periods, joins["node"])
        for time, viewers in ((start, 1.0), (end, -1.0)):
            self._lose_data(time, np.full(len(time), viewers), periods.rates(), *unicast)

    def _write(
        self, joins: Records, participants: Sequence[str | None], periods: Periods, counted: Bools
    ) -> None:
        def text(choices: Sequence[str | None] | pl.Series, field: str) -> pl.Series:
            return pl.Series(choices, dtype=pl.String).gather(joins[field].astype(np.uint32))

        def number(field: str) -> pl.Series:
            return pl.Series(joins[field].copy(), nan_to_null=True)

        self._table.send(
            number("start"),
            periods.column("workload", pl.Int64),
            periods.column("name", pl.String),
            text(self._nodes, "node"),
            text(participants, "participant"),
            periods.rates() / BITS_PER_MBIT,
            number("end"),
            joins["branch"].copy(),
            counted,
            text(OUTCOMES, "outcome"),
            text(REASONS, "reason"),
            *map(number, SERVICE[1:]),
            periods.column("max_delay_ms", pl.Float64),
            number("outage"),
            joins["downgraded"].copy(),
            np.full(len(joins), self._sessions.is_unicast),
        )

    def _deliver(self, joins: Records, rows: Ints, periods: Periods) -> None:
        (warmup, duration), rate = self._window, periods.rates()
        hops, cost = self._by_unicast(periods, joins["node"][rows])
        first, last = joins["served_at"][rows], np.fmin(joins["end"][rows], duration)
        for time, step in ((first, 1.0), (last, -1.0)):
            self._traffic.deliver(time, np.full(len(rows), step), rate, hops, cost)
        outage = joins["outage"][rows]
        self._tally.outage_s += float(outage.sum())
        bits = rate * (np.maximum(last, warmup) - np.maximum(first, warmup) - outage)
        periods.add({DELIVERED: bits, UNICAST: bits * hops})

    def _subtract_outages(self) -> None:
        if self._outages:
            *columns, senders = zip(*self._outages, strict=True)
            time, viewers, rate, nodes = map(np.array, columns)
            self._outages.clear()
            unicast = self._unicast.lengths(list(senders), np.arange(len(nodes)), nodes)
            self._lose_data(time, viewers, rate, *unicast)

    def _lose_data(self, time: Floats, viewers: Floats, rate: Floats, *unicast: Floats) -> None:
        self._traffic.deliver(time, -viewers, rate, *unicast)
        self._traffic.outage.add(time, viewers)

    def _by_unicast(self, periods: Periods, nodes: Ints) -> tuple[Floats, Floats]:
        senders = [period.session.origins for period in periods.distinct]
        return self._unicast.lengths(senders, periods.places, nodes)


class _ByUnicast:
    """The cheapest paths with all links up, for the comparison with unicast."""

    def __init__(self, network: Network) -> None:
        self._tail, self._node_count = network.tail.tolist(), len(network.nodes)
        # A viewer who has no path of their own is served by way of a relay at a no-transit node.
        networks = network, replace(network, no_transit=())
        self._outward = [Routes(each, backwards=True) for each in networks]
        self._tree = lru_cache(self._outward[0].rows_kept)(self._tree_from)
        self._path = lru_cache(_PAIRS_KEPT)(self._path_between)

    def lengths(self, senders: list[Senders], places: Ints, nodes: Ints) -> tuple[Floats, Floats]:
        """The hops and the cost to each node, from the nearest of the senders at its place."""
        count, distinct = self._node_count, list(dict.fromkeys(senders))
        number = dict(zip(distinct, itertools.count(), strict=False))
        numbers = np.array([number[each] for each in senders], np.int64)[places]
        pairs, rows = np.unique(numbers * count + nodes, return_inverse=True)
        found = [self._path(distinct[pair // count], pair % count) for pair in pairs.tolist()]
        cost, hops = np.array(found, float).reshape(-1, 2).T
        return hops[rows], cost[rows]

    def _tree_from(self, senders: Senders, routes: Routes) -> tuple[Floats, Ints]:
        return routes.towards(senders).cost[0], routes.one_next_hop(senders)[0]

    def _path_between(self, senders: Senders, node: int) -> tuple[float, int]:
        cost, via = self._tree(senders, self._outward[0])
        if cost[node] == np.inf:
            cost, via = self._tree(senders, self._outward[1])
        hops, arc = 0, via.item(node)
        while arc >= 0:
            hops, arc = hops + 1, via.item(self._tail[arc])
        return cost.item(node), hops
