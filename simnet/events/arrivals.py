"""The process that lets the timetable's viewers come and go."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import simpy

from routing.arrays import Ints
from simnet.events.clock import Steps, Turn
from simnet.events.crowds import ALONE, FOLLOWING, INITIAL, Crowds
from simnet.events.observer import record_of
from simnet.events.sessions import Receiver, Session, Viewer
from simnet.events.state import RunState
from simnet.events.timetable import Schedule, Timetable
from simnet.events.viewers import Audience
from simnet.workloads.interface import Context
from simnet.workloads.outcomes import JOIN, Outcome, Reason
from simnet.workloads.viewings import BEFORE_THE_RUN, Stream, Viewings


class ScheduledStart(NamedTuple):
    """The start of a meeting. Among the joins of its instant, it takes its place by name."""

    time: float
    name: str
    begin: Callable[[], None]


_CROWD = 4
"""So many viewers at one node make it worth a place in the kernel's table."""
_NEVER = ScheduledStart(math.inf, "", lambda: None)


class Arrivals:
    """Takes the timetable's joins and leaves in order. The crowd kernel counts in bulk those that
    change no tree, and the others go to the `Audience` one by one."""

    def __init__(self, state: RunState, audience: Audience, counts_crowds: bool) -> None:
        self._state, self._clock, self._audience = state, state.clock, audience
        self._counts_crowds, self._crowds = counts_crowds, Crowds(audience.ended)
        self._schedules: list[Schedule] = []
        self._starts: list[Iterator[ScheduledStart]] = []
        self._alone: dict[int, Viewer] = {}
        """By serial, the timetable's viewers who are in no crowd."""
        self._position = 0

    def schedule(
        self, workload: int, stream_of: Callable[[int], Stream], batches: Iterator[Viewings]
    ) -> None:
        self._schedules.append(Schedule(workload, stream_of, batches))

    def schedule_starts(self, starts: Iterator[ScheduledStart]) -> None:
        self._starts.append(starts)

    def run(self, duration: float) -> Steps[None]:
        clock, env, crowds = self._clock, self._state.env, self._crowds
        self._timetable = timetable = Timetable(
            self._schedules, self._state.network.nodes, duration
        )
        starts = heapq.merge(*self._starts, key=lambda start: start[:2])
        start = next(starts, _NEVER)
        turns = Turn.LEAVE, Turn.JOIN
        timetable.advance()
        yield clock.turn(BEFORE_THE_RUN, Turn.JOIN)
        self._admit_initial_viewers(np.flatnonzero(timetable.viewers["start"] < 0))
        while self._position < len(timetable.moves) or self._next_window():
            time, joins, row, serial, key = timetable.move(self._position)
            if start.time <= time and start[:2] < (time, self._name(key, joins)):
                yield clock.turn(start.time, Turn.JOIN)
                start.begin()
                start = next(starts, _NEVER)
                continue
            yield clock.turn(time, turns[joins], 2 * serial + 1)
            if not joins and serial in self._alone:
                self._position += 1
                self._audience.leave(self._alone.pop(serial))
                continue
            if crowds.may_count(key):
                horizon = min(env.peek(), start.time)
                instant = time if time < start.time else -math.inf
                first = self._position
                self._position = crowds.count(
                    timetable.viewers, timetable.moves, first, horizon, instant
                )
                if self._position > first:
                    continue
            self._position += 1
            if joins:
                self._join(serial, key, timetable.viewers["end"].item(row))
            else:
                self._leave_crowd(row)
        for time, _, begin in itertools.chain([start], starts):
            yield clock.turn(time, Turn.JOIN)
            begin()

    def turn_to_leave(self, time: float) -> simpy.Event:
        """The leave of someone who joins now, outside the timetable. Within an instant, people
        leave in the order in which they came."""
        return self._clock.turn(time, Turn.LEAVE, 2 * self._timetable.joins_before(self._position))

    def wanted_now(self) -> Iterator[tuple[int, Stream, int, int]]:
        """Those who want a stream now, blocked or not: workload, stream, node and their number."""
        viewers, now = self._timetable.viewers, self._state.env.now
        there = viewers["key"][(viewers["start"] < now) & (now < viewers["end"])]
        keys, counts = np.unique(there, return_counts=True)
        for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
            yield *self._timetable.decode(key), count

    def finish(self) -> None:
        self._crowds.finish(self._timetable.viewers, self._audience.delivery)

    def _next_window(self) -> bool:
        while self._timetable.advance():
            self._position = 0
            if len(self._timetable.moves):
                return True
        return False

    def _name(self, key: int, joins: int) -> str:
        return self._timetable.decode(key)[1].name if joins else ""

    def _join(self, serial: int, key: int, end: float) -> None:
        workload, stream, node = self._timetable.decode(key)
        session = self._state.session(workload, stream)
        if end <= self._state.env.now:
            self._audience.join_and_leave(session, node)
            return
        viewer = self._audience.join(session, node, outlasts_warmup=end > self._state.warmup)
        if not viewer.done:
            self._alone[serial] = viewer
        if viewer.receiver.reception.watching >= _CROWD and self._counts_crowds:
            self._crowds.add(key, viewer.receiver)

    def _leave_crowd(self, row: int) -> None:
        start, end, key, delay_ms, outage_before, role = self._timetable.viewers.item(row)
        self._timetable.viewers["role"][row] = ALONE
        if role == FOLLOWING:
            leader = self._crowds.leaders[key]
            leader.receiver.followers -= 1
            self._audience.ended.add(leader, "abandoned", None, end, math.nan)
        elif role != ALONE:
            self._audience.leave(self._crowds.single_out(key, start, delay_ms, outage_before))

    def _admit_initial_viewers(self, rows: Ints) -> None:
        """Let in those who are there before the run begins, with one request for each session.

        At each node the one who stays longest joins, and the others share the outcome.
        """
        timetable = self._timetable
        waiting: dict[Session, list[Receiver]] = {}
        keys = timetable.viewers["key"][rows]
        order = np.lexsort((timetable.viewers["end"][rows], keys))
        for party in np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)[: len(rows)]:
            key = timetable.viewers["key"].item(party[0])
            workload, stream, node = timetable.decode(key)
            followers = len(party) - 1 if self._counts_crowds else 0
            timetable.viewers["role"][party[:followers]] = FOLLOWING
            follow = partial(self._follow, key, timetable.serials[party[:followers]])
            for row in party[followers:].tolist():
                session = self._state.session(workload, stream)
                outlasts = timetable.viewers["end"].item(row) > self._state.warmup
                viewer = self._alone[timetable.serials.item(row)] = self._audience.arrive(
                    session, node, on_outcome=follow, outlasts_warmup=outlasts
                )
            self._crowds.leaders.setdefault(key, viewer)
            if viewer.receiver.needs_branch:
                viewer.receiver.followers = followers
                waiting.setdefault(session, []).append(viewer.receiver)
        for session, receivers in waiting.items():
            self._audience.branches.request_together(session, receivers)

    def _follow(
        self, key: int, serials: Ints, leader: Viewer, outcome: Outcome, reason: Reason | None
    ) -> None:
        viewers, reception = self._timetable.viewers, leader.receiver.reception
        rows = self._timetable.rows_of(serials)
        rows = rows[viewers["role"][rows] == FOLLOWING]
        leader.receiver.followers -= len(rows)
        if outcome != "served":
            viewers["role"][rows] = ALONE
            records = np.array([record_of(leader, outcome, reason)], JOIN).repeat(len(rows))
            records["outlasts_warmup"] = viewers["end"][rows] > self._state.warmup
            self._audience.ended.extend(records)
        elif leader.downgraded:  # The kernel knows them by the stream that they asked for.
            viewers["role"][rows] = ALONE
            for serial in self._timetable.serials[rows].tolist():
                self._alone[serial] = self._audience.add_like(leader)
        elif len(rows):
            viewers["role"][rows] = INITIAL
            viewers["delay_ms"][rows] = reception.delay_ms
            viewers["outage_before"][rows] = reception.outage
            reception.watching += len(rows)
            reception.arrivals += len(rows) * self._state.env.now
            self._crowds.leaders[key] = replace(leader, on_outcome=None)
            self._crowds.add(key, leader.receiver)


@dataclass(frozen=True)
class ActiveRun:
    """A run, as one of its workloads' meetings or processes see it."""

    context: Context
    state: RunState
    audience: Audience
    arrivals: Arrivals
