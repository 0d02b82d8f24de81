"""Meetings by unicast: through SFUs, or from each sender straight to each watcher."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load import service
from simnet.load.admission import NOBODY, Admitted
from simnet.load.history import Moves, RouteHistory, Stays, once_each
from simnet.load.paths import NO_FLOWS, joined
from simnet.load.seating import MeetingBatch, SeatDelays
from simnet.load.service import (
    Failing,
    LastLegs,
    LoadUnder,
    Served,
    SteadyLoad,
    Steps,
    UnicastJoins,
    Ways,
)
from simnet.network.model import in_bits
from simnet.workloads.meetings import Meeting
from simnet.workloads.outcomes import OUTCOMES, REASONS, Participation
from simnet.workloads.viewings import SessionIdentity, Stream, busiest_instant

_EVENTS_PER_BATCH = 100_000


@dataclass(frozen=True)
class UnicastMeetings:
    """Each sender is a session."""

    meetings: Iterator[tuple[Meeting, int]]
    """In the order of their starts, each with the number of its workload."""
    limits_mbps: Floats
    """By node."""

    def served(self, history: RouteHistory) -> Iterator[Served]:
        for batch in self._batches():
            yield from _served(batch, history, in_bits(self.limits_mbps))

    def steady_load(self, all_up: RouteHistory) -> LoadUnder:
        limits = in_bits(self.limits_mbps)
        batches = [_SteadyLoads(batch, all_up, limits) for batch in self._batches()]

        def load(history: RouteHistory, failing: Failing) -> SteadyLoad:
            return service.summed([each(history, failing) for each in batches])

        return load

    def _batches(self) -> Iterator[MeetingBatch]:
        """Meetings that share SFUs with limits depend on each other, and are one batch."""
        most = np.inf if np.isfinite(self.limits_mbps).any() else _EVENTS_PER_BATCH
        held, events, before, size = [], 0, 0, len(self.limits_mbps)
        for meeting, workload in self.meetings:
            held.append((meeting, workload))
            people = len(meeting.attendances)
            events += people * min(people, meeting.speakers or people) + len(meeting.turns)
            if events >= most:
                yield (batch := MeetingBatch(held, size, before))
                held, events, before = [], 0, before + len(batch.names)
        if held:
            yield MeetingBatch(held, size, before)


def _served(batch: MeetingBatch, history: RouteHistory, limits: Floats) -> Iterator[Served]:
    people, paths = batch.people, history.paths
    delays = [batch.delays_on(routes) for routes in history.routes()]
    admitted = batch.admit(history, delays, limits)
    start, end, sender, watcher, _, refusal, seats = admitted

    since, came = max(batch.meetings[0].start, 0.0), np.flatnonzero(people.start < history.duration)
    sessions = [_session(batch, person) for person in came.tolist()]
    first = np.maximum(people.start[came], 0)
    last = np.where(refusal[came], first, people.end[came].clip(first, history.duration))
    yield Served(since, list(zip(sessions, first.tolist(), strict=True)))
    closed = list(zip(sessions, last.tolist(), strict=True))

    (keys, stays), taken_seats = batch.stream_ways(admitted), np.unique(seats.way)
    by_state, uplink = [], np.empty((len(delays), len(taken_seats)), np.int64)
    for state, routes in enumerate(history.routes()):
        legs = batch.legs(routes, paths, delays[state], keys)
        by_state.append(Ways(np.ones_like(keys), LastLegs._make(each[:, None] for each in legs)))
        uplink[state] = batch.uplinks(routes, paths, delays[state], taken_seats)
    ways, key = service.stacked(by_state), stays.way[stays.first[:-1]]
    streams = batch.node[watcher], sender, batch.rate[sender], batch.ids(sender, watcher)
    wanted = UnicastJoins(start, end, key, np.zeros_like(key), *streams)
    uplink_by_key = uplink[:, np.searchsorted(taken_seats, keys // len(batch.sfu))]
    moves = Moves(history, *ways.legs.what_moves, uplink_by_key)
    trunks, times, names = NO_FLOWS, np.empty((2, len(end))), [None, *batch.names]
    for watching in service.watch(history, wanted, stays, ways, moves, admitted.refused):
        watching.joins["participant"] = watcher[watching.rows] + 1
        watching.joins["workload"] = batch.workload[watcher[watching.rows]]
        times[:, watching.rows] = watching.joins["served_at"], watching.joins["end"]
        trunks = once_each(joined(trunks, watching.feeds))
        uplinks = watching.feeds._replace(path=uplink_by_key.flat[watching.way_of])
        sent, passed_on = batch.hashed(paths, uplinks, watching.feeds)
        yield Served(since, watching=watching, names=names, feed=passed_on.path, uplink=sent.path)

    members, *span = batch.members(admitted, history.duration)
    row, first, last, seat = seats.cut(members, *span)
    place = np.searchsorted(taken_seats, seat)
    has_sfu = (
        np.isfinite([each.up_ms[taken_seats] for each in delays]) & batch.is_relayed[taken_seats]
    )
    part, first, last, states = Moves(history, uplink, has_sfu).cut(first, last, place)
    person, seat = members[row[part]], seat[part]
    uplinks = batch.flows(first, last, uplink[states, place[part]], person)
    sfu = np.where(has_sfu[states, place[part]], batch.sfu[seat], -1)
    lost = history.displaced(person, first, sfu)
    outcomes = _participations(batch, admitted, came, times)
    flows = batch.to_sfus(paths, uplinks, trunks)
    yield Served(since, (), closed, flows, people=outcomes, displaced=lost)


class _SteadyLoads:
    """One batch, under any failure."""

    def __init__(self, batch: MeetingBatch, all_up: RouteHistory, limits: Floats) -> None:
        self._batch, self._limits = batch, limits
        delays = batch.delays_on(next(all_up.routes()))
        self._usual = batch.admit(all_up, [delays], limits + np.inf)
        *_, self._usual_reasons = self._load(all_up, delays, self._usual)
        self._delays_before = lru_cache(1)(batch.delays_on)

    def __call__(self, history: RouteHistory, failing: Failing) -> SteadyLoad:
        batch, routes = self._batch, next(history.routes())
        delays = batch.delays_on(routes)
        nearest = delays.nearest_first[batch.people.place, 0]
        after, viewers, reasons = self._load(
            history, delays, self._usual._replace(seats=Stays.of(nearest))
        )
        free = after
        if not np.array_equal(reasons, self._usual_reasons):
            admitted = batch.admit(history, [delays], self._limits + np.inf)
            free, viewers, _ = self._load(history, delays, admitted)
        if np.isinf(self._limits[batch.sfu[batch.is_relayed & (batch.sfu >= 0)]]).all():
            return SteadyLoad(free, viewers, after, free)
        steps, admitted = free, batch.admit(history, [delays], self._limits)
        if (admitted.seats.way != nearest).any():
            steps, viewers, _ = self._load(history, delays, admitted)
        if routes.links.for_routes == failing.before.links.for_routes:
            return SteadyLoad(steps, viewers, steps, free)
        at = failing.at or busiest_instant(history.window, *batch.people[:2], batch.rate)
        both = [self._delays_before(failing.before), delays]
        admitted = batch.admit(history.begun_on(failing.before, at), both, self._limits)
        return SteadyLoad(steps, viewers, self._load(history, delays, admitted, at)[0], free)

    def _load(
        self, history: RouteHistory, delays: SeatDelays, admitted: Admitted, since: float = 0.0
    ) -> tuple[Steps, Floats, Ints]:
        """The steps and the viewers of a `SteadyLoad`, with everyone in their last seat; and why
        each stream, and then each person's uplink, would have no data."""
        batch, routes, paths = self._batch, next(history.routes()), history.paths
        seat = admitted.seats.way[admitted.seats.first[1:] - 1]
        keys, stays = batch.stream_ways(admitted._replace(seats=Stays.of(seat)))
        legs, taken = batch.legs(routes, paths, delays, keys), admitted.refused == 0
        start, end, sender, watcher, key = (each[taken] for each in (*admitted[:4], stays.way))
        copies = batch.flows(start.clip(since), end, legs.path[key], sender)
        members, first, last = batch.members(admitted, history.duration)
        taken_seats, place = np.unique(seat[members], return_inverse=True)
        uplink = batch.uplinks(routes, paths, delays, taken_seats)[place]
        uplinks = batch.flows(first.clip(since), last, uplink, members)
        to_sfus = batch.to_sfus(paths, uplinks, copies._replace(path=legs.feed[key]))
        steps = history.steps(joined(to_sfus, paths.hashed(copies, batch.ids(sender, watcher))))
        viewers = service.mean_viewers(history.window, start, end, legs.reason[key])
        viewers[0] = service.mean_viewers(history.window, first, last, 0 * members)[0]
        viewers[1:] += np.bincount(admitted.refusal, minlength=len(REASONS))[1:]
        return (
            Steps([steps]),
            viewers,
            np.append(legs.reason[stays.way], np.isinf(delays.up_ms[seat])),
        )


def _session(batch: MeetingBatch, person: int) -> SessionIdentity:
    meeting = batch.meetings[batch.people.meeting[person]]
    name, node = f"{meeting.name}/{batch.names[person]}", batch.node.item(person)
    stream = Stream(name, node, meeting.rate_mbps, meeting.max_delay_ms)
    return SessionIdentity(batch.workload.item(person), stream, meeting.name, person)


def _participations(
    batch: MeetingBatch, admitted: Admitted, came: Ints, times: Floats
) -> list[Participation]:
    """A person's setup ends when each of their streams has data, or its other end has left.
    `times` has two rows: when each stream was served, and when it ended."""
    people, refusal, newcomer = batch.people, admitted.refusal, admitted.newcomer
    (served_at, end), newcomer = times[:, newcomer != NOBODY], newcomer[newcomer != NOBODY]
    arrival, streams = np.maximum(people.start, 0), np.bincount(newcomer, None, len(refusal))
    last_data, settled = np.where(streams, np.nan, arrival), arrival.copy()
    np.fmax.at(last_data, newcomer, served_at)
    ended = np.nan_to_num(np.fmin(served_at, end), nan=np.inf)
    np.maximum.at(settled, newcomer, ended)
    outcome = np.select(
        [refusal > 0, np.isinf(settled), np.isnan(last_data) | (people.end <= settled)],
        [service.BLOCKED, service.PENDING, service.ABANDONED],
        service.SERVED,
    )
    columns = (
        *people[:2],
        batch.workload,
        batch.node,
        people.meeting,
        streams,
        outcome,
        refusal,
        last_data,
        np.arange(len(refusal)),
    )
    return [
        Participation(
            *(start, end, workload, batch.meetings[meeting].name, batch.names[person], node),
            *(count, OUTCOMES[what], REASONS[why], last if what == service.SERVED else None),
        )
        for start, end, workload, node, meeting, count, what, why, last, person in zip(
            *(column[came].tolist() for column in columns), strict=True
        )
    ]
