"""Meetings by unicast: through SFUs, or from each sender straight to each watcher."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from routing.arrays import Floats, Ints
from routing.engine import with_tolerance
from simnet.load import service
from simnet.load.admission import NOBODY, Admitted, People, Reasons, admit
from simnet.load.history import Moves, RouteHistory, once_each
from simnet.load.paths import NO_FLOWS, Flows, Paths, PathSteps, joined
from simnet.load.service import (
    UNREACHABLE,
    Served,
    SteadyLoad,
    UnicastJoins,
    Ways,
    flow_ids,
    last_legs,
)
from simnet.network.model import whole_bits
from simnet.network.routes import Routes
from simnet.workloads.meetings import Meeting
from simnet.workloads.outcomes import OUTCOMES, REASONS, Participation
from simnet.workloads.viewings import SessionIdentity, Stream

_EVENTS_PER_BATCH = 100_000
_UPLINK, _TRUNK = -1, -2
"""In a flow's id, in place of a watcher."""


class _MeetingWays(NamedTuple):
    """How streams travel in one state of the links."""

    uplink: Ints
    """By site, the path to its relay; NO_PATH if it needs none."""
    refusal: Ints
    """By site, why nobody there could take part."""
    between: Ways
    """By pair of sites. A feed leads from the sender's relay to the watcher's."""


class MeetingBatch:
    """The meetings have one rate, delay bound, number of speakers and set of relays."""

    def __init__(self, workload: int, meetings: Sequence[Meeting], people_before: int) -> None:
        self.meetings, self.rules = meetings, meetings[0]
        self.workload, self._people_before = workload, people_before
        sizes = [len(each.attendances) for each in meetings]
        self.names, node, start, end = zip(
            *(person for each in meetings for person in each.attendances), strict=True
        )
        meeting = np.repeat(np.arange(len(meetings)), sizes)
        self.people = People(np.array(start, float), np.array(end, float), np.array(node), meeting)
        self._sites, self.site = np.unique(self.people.node, return_inverse=True)
        present = csr_array((np.ones(len(node)), (meeting, self.site)))
        senders, watchers = np.array((present.T @ present).nonzero(), np.int64)
        self._pairs = np.sort(senders * len(self._sites) + watchers)
        time, speaker = np.concatenate([np.reshape(each.turns, (-1, 2)) for each in meetings]).T
        first_person = np.repeat(np.cumsum(sizes) - sizes, [len(each.turns) for each in meetings])
        self._turns = time, first_person + speaker.astype(np.int64)

    def ways_on(self, routes: Routes, paths: Paths) -> _MeetingWays:
        sites, relays = self._sites, np.array(self.rules.relays, np.int64)
        sender, watcher = np.divmod(self._pairs[:, None], len(sites))
        relay = sites  # Without relays, each site is its own.
        if len(relays):
            delay = routes.between(sites[:, None], relays).delay_ms
            delay[np.isinf(routes.between(relays, sites[:, None]).cost)] = np.inf
            relay = relays[delay.argmin(axis=1)]
        first, server = relay[sender], relay[watcher if len(relays) else sender]
        uplink_ms = routes.between(sites, relay).delay_ms
        upstream = first, uplink_ms[sender] + routes.between(first, server).delay_ms
        bound = with_tolerance(self.rules.max_delay_ms)
        legs = last_legs(routes, paths, server, sites[watcher], *upstream, bound)
        return _MeetingWays(
            paths.between(
                routes, np.where((relay == sites) | np.isinf(uplink_ms), -1, sites), relay
            ),
            UNREACHABLE * np.isinf(uplink_ms),
            Ways(np.ones(len(self._pairs), np.int64), legs),
        )

    def admit(self, history: RouteHistory, by_state: Sequence[_MeetingWays]) -> Admitted:
        by_pair = np.stack([ways.between.legs.reason[:, 0] for ways in by_state])
        by_site = np.stack([ways.refusal for ways in by_state])
        reasons = Reasons(self._pairs, len(self._sites), by_pair, by_site)
        speakers = self.rules.speakers or len(self.names)
        return admit(history, self.people._replace(node=self.site), self._turns, speakers, reasons)

    def members(self, admitted: Admitted, duration: float) -> tuple[Ints, Floats, Floats]:
        """Those who are admitted, and their time within the run."""
        first, last = np.maximum(self.people.start, 0), np.minimum(self.people.end, duration)
        members = np.flatnonzero((first < last) & (admitted.refusal == 0))
        return members, first[members], last[members]

    def flows(self, start: Floats, end: Floats, path: Ints, sender: Ints) -> Flows:
        return Flows(start, end, path, np.full(len(path), whole_bits(self.rules.rate_mbps)), sender)

    def ids(self, sender: Ints, watcher: Ints | int) -> Ints:
        """Those of the flows between these people."""
        places = watcher if isinstance(watcher, int) else watcher - sender + 2**19
        return flow_ids(self.workload, self._people_before + sender, places)

    def to_relays(self, paths: Paths, uplinks: Flows, trunks: Flows) -> Flows:
        """A sender's stream goes to their relay, and on once to each other relay while anyone
        watches it there."""
        trunks = once_each(trunks)
        return joined(
            paths.hashed(uplinks, self.ids(uplinks.session, _UPLINK)),
            paths.hashed(trunks, self.ids(trunks.session, _TRUNK)),
        )


@dataclass(frozen=True)
class UnicastMeetings:
    """One workload's meetings. Each sender is a session."""

    workload: int
    meetings: Iterator[Meeting]

    def served(self, history: RouteHistory) -> Iterator[Served]:
        for batch in self._batches():
            yield from _served(batch, history)

    def steady_load(self, all_up: RouteHistory) -> Callable[[RouteHistory], SteadyLoad]:
        def ways_of(batch: MeetingBatch, history: RouteHistory) -> _MeetingWays:
            return batch.ways_on(next(history.routes()), history.paths)

        batches = [(batch, ways_of(batch, all_up)) for batch in self._batches()]
        admissions = [batch.admit(all_up, [ways]) for batch, ways in batches]

        def load(history: RouteHistory) -> SteadyLoad:
            found = SteadyLoad([], np.zeros(len(REASONS)), [])
            for (batch, usual), admitted in zip(batches, admissions, strict=True):
                ways = ways_of(batch, history)
                steps, viewers = _steady_load(batch, ways, admitted, history)
                found.admitted_before.append(steps)
                if (ways.between.legs.reason != usual.between.legs.reason).any():
                    others = batch.admit(history, [ways])
                    steps, viewers = _steady_load(batch, ways, others, history)
                found.steps.append(steps)
                found.viewers[:] += viewers
            return found

        return load

    def _batches(self) -> Iterator[MeetingBatch]:
        meetings, events, before = [], 0, 0
        for meeting in self.meetings:
            meetings.append(meeting)
            people = len(meeting.attendances)
            events += people * min(people, meeting.speakers or people) + len(meeting.turns)
            if events >= _EVENTS_PER_BATCH:
                yield (batch := MeetingBatch(self.workload, meetings, before))
                meetings, events, before = [], 0, before + len(batch.names)
        if meetings:
            yield MeetingBatch(self.workload, meetings, before)


def _served(batch: MeetingBatch, history: RouteHistory) -> Iterator[Served]:
    workload, people, paths = batch.workload, batch.people, history.paths
    by_state = [batch.ways_on(routes, paths) for routes in history.routes()]
    admitted = batch.admit(history, by_state)
    start, end, sender, watcher, pair, _, refusal = admitted

    since, came = max(batch.rules.start, 0.0), np.flatnonzero(people.start < history.duration)
    sessions = [_session(workload, batch, person) for person in came.tolist()]
    first = np.maximum(people.start[came], 0)
    last = np.where(refusal[came], first, people.end[came].clip(first, history.duration))
    yield Served(since, list(zip(sessions, first.tolist(), strict=True)))
    closed = list(zip(sessions, last.tolist(), strict=True))

    ways = service.stacked(each.between for each in by_state)
    rate = np.full(len(start), whole_bits(batch.rules.rate_mbps))
    streams = people.node[watcher], sender, rate, batch.ids(sender, watcher)
    wanted = UnicastJoins(start, end, pair, np.zeros_like(pair), *streams)
    moves, trunks, times = Moves(history, *ways.legs.what_moves), NO_FLOWS, np.empty((2, len(end)))
    for watching in service.watch(history, workload, wanted, ways, moves, admitted.refused):
        watching.joins["participant"] = watcher[watching.rows] + 1
        times[:, watching.rows] = watching.joins["served_at"], watching.joins["end"]
        trunks = once_each(joined(trunks, watching.feeds))
        yield Served(since, watching=watching, names=[None, *batch.names])

    uplink = np.stack([each.uplink for each in by_state])
    members, first, last = batch.members(admitted, history.duration)
    row, first, last, state = Moves(history, uplink).cut(first, last, batch.site[members])
    uplinks = batch.flows(first, last, uplink[state, batch.site[members[row]]], members[row])
    outcomes = _participations(workload, batch, admitted, came, times)
    yield Served(since, (), closed, batch.to_relays(paths, uplinks, trunks), people=outcomes)


def _steady_load(
    batch: MeetingBatch, ways: _MeetingWays, admitted: Admitted, history: RouteHistory
) -> tuple[PathSteps, Floats]:
    """The steps and the viewers of a `SteadyLoad`."""
    taken = np.flatnonzero(admitted.refused == 0)
    start, end = admitted.start[taken], admitted.end[taken]
    sender, pair = admitted.sender[taken], admitted.pair[taken]
    path, trunk, reason = (table[pair, 0] for table in ways.between.legs[:3])
    copies = batch.flows(np.maximum(start, 0), end, path, sender)
    members, first, last = batch.members(admitted, history.duration)
    uplinks = batch.flows(first, last, ways.uplink[batch.site[members]], members)
    to_relays = batch.to_relays(history.paths, uplinks, copies._replace(path=trunk))
    copies = history.paths.hashed(copies, batch.ids(sender, admitted.watcher[taken]))
    steps = history.steps(joined(to_relays, copies))
    viewers = service.mean_viewers(history.window, start, end, reason)
    viewers[0] = service.mean_viewers(history.window, first, last, 0 * members)[0]
    viewers[1:] += np.bincount(admitted.refusal, minlength=len(REASONS))[1:]
    return steps, viewers


def _session(workload: int, batch: MeetingBatch, person: int) -> SessionIdentity:
    rules, meeting = batch.rules, batch.meetings[batch.people.meeting[person]].name
    name, node = f"{meeting}/{batch.names[person]}", batch.people.node.item(person)
    stream = Stream(name, node, rules.rate_mbps, rules.max_delay_ms)
    return SessionIdentity(workload, stream, meeting, person)


def _participations(
    workload: int, batch: MeetingBatch, admitted: Admitted, came: Ints, times: Floats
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
    columns = (*people, streams, outcome, refusal, last_data, np.arange(len(refusal)))
    return [
        Participation(
            *(start, end, workload, batch.meetings[meeting].name, batch.names[person], node),
            *(count, OUTCOMES[what], REASONS[why], last if what == service.SERVED else None),
        )
        for start, end, node, meeting, count, what, why, last, person in zip(
            *(column[came].tolist() for column in columns), strict=True
        )
    ]
