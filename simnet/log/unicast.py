"""Logging those who take a copy each."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from simnet.log.joins import JoinLog
from simnet.log.sessions import BANDWIDTH, COST, SessionLog
from simnet.state.observer import Observer
from simnet.unicast.history import RouteHistory
from simnet.unicast.paths import NO_PATH, LoadSteps
from simnet.unicast.service import Served, UnicastAudience


def logged_steps(
    audiences: list[UnicastAudience],
    history: RouteHistory,
    observer: Observer,
    new_logs: Callable[[], tuple[SessionLog, JoinLog]],
) -> Iterator[tuple[float, LoadSteps]]:
    """The load of all workloads, for a `FlowQueue`. A batch is logged when it is fetched."""

    def of_workload(audience: UnicastAudience) -> Iterator[tuple[float, LoadSteps]]:
        sessions, joins = new_logs()
        for batch in audience.served(history):
            for steps in _log(batch, history, observer, sessions, joins):
                yield batch.since, steps
        sessions.rows.flush()

    return heapq.merge(*map(of_workload, audiences), key=lambda batch: batch[0])


def _log(
    batch: Served, history: RouteHistory, observer: Observer, sessions: SessionLog, joins: JoinLog
) -> list[LoadSteps]:
    for session, time in batch.opened:
        sessions.opened(session, time)
    carried = [] if batch.flows is None else [batch.flows]
    if watching := batch.watching:
        carried.append(copies := watching.copies)
        joins.add(watching.joins, batch.names)
        dark = copies.path == NO_PATH
        joins.add_outages(
            watching.joins[watching.pieces.row[dark]], copies.start[dark], copies.end[dark]
        )
        observer.delay_served(watching.delay_ms_max, history.warmup)
    for start, end, path, rate, session_numbers in carried:
        bits = rate * (np.maximum(end, history.warmup) - np.maximum(start, history.warmup))
        hops, cost = history.paths.lengths(path)
        sessions.find(session_numbers).add({BANDWIDTH: bits * hops, COST: bits * cost})
    for who in batch.people:
        observer.participant_resolved(who)
    for session, time in batch.closed:
        sessions.closed(session, time)
    sessions.write_ended()
    return [history.steps(flows) for flows in carried]
