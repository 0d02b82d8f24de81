"""Meetings by unicast: through SFUs, or from each sender straight to each watcher."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats, Ints
from simnet.rosters import Meeting
from simnet.state.ledger import whole_bits
from simnet.state.observer import OUTCOMES, REASONS, Participation, Records
from simnet.state.sessions import Session
from simnet.unicast import service
from simnet.unicast.admission import NOBODY, Admitted
from simnet.unicast.history import RouteHistory
from simnet.unicast.meeting_batch import MeetingBatch, Ways
from simnet.unicast.paths import LoadSteps, joined
from simnet.unicast.routes import UnicastRoutes
from simnet.unicast.service import Served, SteadyLoad, UnicastJoins
from simnet.viewings import Stream

_EVENTS_PER_BATCH = 100_000


@dataclass(frozen=True)
class UnicastMeetings:
    """One workload's meetings. Each sender is a session."""

    workload: int
    node_count: int
    meetings: Iterator[Meeting]

    def served(self, history: RouteHistory) -> Iterator[Served]:
        return (_served(self.workload, batch, history) for batch in self._batches())

    def load_by_routes(self, all_up: RouteHistory) -> Callable[[UnicastRoutes], SteadyLoad]:
        batches = [(batch, batch.ways_on(all_up.routes[0])) for batch in self._batches()]
        admissions = [batch.admit(all_up, [ways]) for batch, ways in batches]

        def load(routes: UnicastRoutes) -> SteadyLoad:
            found = SteadyLoad([], np.zeros(len(REASONS)), [])
            for (batch, usual), admitted in zip(batches, admissions, strict=True):
                ways = batch.ways_on(routes)
                steps, viewers = _steady_load(batch, ways, admitted, all_up)
                found.admitted_before.append(steps)
                if (ways.legs.reason != usual.legs.reason).any():  # Other people are admitted.
                    steps, viewers = _steady_load(batch, ways, batch.admit(all_up, [ways]), all_up)
                found.steps.append(steps)
                found.viewers[:] += viewers
            return found

        return load

    def _batches(self) -> Iterator[MeetingBatch]:
        meetings, events = [], 0
        for meeting in self.meetings:
            meetings.append(meeting)
            people = len(meeting.attendances)
            events += people * min(people, meeting.speakers or people) + len(meeting.turns)
            if events >= _EVENTS_PER_BATCH:
                yield MeetingBatch(meetings, self.node_count)
                meetings, events = [], 0
        if meetings:
            yield MeetingBatch(meetings, self.node_count)


def _served(workload: int, batch: MeetingBatch, history: RouteHistory) -> Served:
    people, by_state = batch.people, [batch.ways_on(routes) for routes in history.routes]
    admitted = batch.admit(history, by_state)
    start, end, sender, watcher, pair, _, refusal = admitted
    legs = service.stacked([ways.legs for ways in by_state])
    trunk, uplink = np.stack([w.trunk for w in by_state]), np.stack([w.uplink for w in by_state])
    rate = np.full(len(start), whole_bits(batch.rules.rate_mbps))
    wanted = UnicastJoins(start, end, pair, people.node[watcher], sender, rate)
    watching = service.watch(history, workload, wanted, legs, admitted.refused, [trunk])
    watching.joins["participant"] = watcher + 1
    trunks = batch.trunks(watching.copies, trunk[watching.pieces.state, pair[watching.pieces.row]])

    members, first, last = batch.members(admitted, history.duration)
    row, first, last, state = history.cut(first, last, members, uplink)
    uplinks = batch.flows(first, last, uplink[state, members[row]], members[row])

    came = np.flatnonzero(people.start < history.duration)
    sessions = [_session(workload, batch, person) for person in came.tolist()]
    first = np.maximum(people.start[came], 0)
    last = np.where(refusal[came], first, people.end[came].clip(first, history.duration))
    return Served(
        max(batch.rules.start, 0.0),
        list(zip(sessions, first.tolist(), strict=True)),
        list(zip(sessions, last.tolist(), strict=True)),
        joined(uplinks, trunks),
        watching,
        [None, *batch.names],
        _participations(workload, batch, admitted, came, watching.joins),
    )


def _steady_load(
    batch: MeetingBatch, ways: Ways, admitted: Admitted, history: RouteHistory
) -> tuple[LoadSteps, Floats]:
    """The steps and the viewers of a `SteadyLoad`."""
    taken = np.flatnonzero(admitted.refused == 0)
    start, end = admitted.start[taken], admitted.end[taken]
    sender, pair = admitted.sender[taken], admitted.pair[taken]
    copies = batch.flows(np.maximum(start, 0), end, ways.legs.path[pair], sender)
    members, first, last = batch.members(admitted, history.duration)
    uplinks = batch.flows(first, last, ways.uplink[members], members)
    steps = history.steps(joined(uplinks, batch.trunks(copies, ways.trunk[pair]), copies))
    viewers = service.mean_viewers(history.window, start, end, ways.legs.reason[pair])
    viewers[1:] += np.bincount(admitted.refusal, minlength=len(REASONS))[1:]
    return steps, viewers


def _session(workload: int, batch: MeetingBatch, person: int) -> Session:
    rules, meeting = batch.rules, batch.meetings[batch.people.meeting[person]].name
    name, node = f"{meeting}/{batch.names[person]}", batch.people.node.item(person)
    session = Session(workload, Stream(name, node, rules.rate_mbps, rules.max_delay_ms), meeting)
    session.number = person
    return session


def _participations(
    workload: int, batch: MeetingBatch, admitted: Admitted, came: Ints, joins: Records
) -> list[Participation]:
    """A person's setup ends when each of their streams has data, or its other end has left."""
    people, refusal, newcomer = batch.people, admitted.refusal, admitted.newcomer
    joins, newcomer = joins[newcomer != NOBODY], newcomer[newcomer != NOBODY]
    arrival, streams = np.maximum(people.start, 0), np.bincount(newcomer, None, len(refusal))
    last_data, settled = np.where(streams, np.nan, arrival), arrival.copy()
    np.fmax.at(last_data, newcomer, joins["served_at"])
    ended = np.nan_to_num(np.fmin(joins["served_at"], joins["end"]), nan=np.inf)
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
