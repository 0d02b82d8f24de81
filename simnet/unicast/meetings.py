"""Meetings by unicast: through SFUs, or from each sender straight to each watcher."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats, Ints
from simnet.demand import Stream
from simnet.invitations import Meeting
from simnet.state.ledger import whole_bits
from simnet.state.observer import OUTCOMES, REASONS, Participation, Records
from simnet.state.sessions import Session
from simnet.unicast import service
from simnet.unicast.admission import NOBODY, Admitted
from simnet.unicast.history import RouteHistory
from simnet.unicast.paths import LoadSteps, joined
from simnet.unicast.rooms import Rooms, Ways
from simnet.unicast.routes import UnicastRoutes
from simnet.unicast.service import Served, SteadyLoad, Wanted

_EVENTS_PER_BATCH = 100_000


@dataclass(frozen=True)
class UnicastMeetings:
    """Those of one workload. Each sender is a session."""

    workload: int
    node_count: int
    meetings: Iterator[Meeting]

    def served(self, history: RouteHistory) -> Iterator[Served]:
        return (_served(self.workload, rooms, history) for rooms in self._batches())

    def load_by_routes(self, all_up: RouteHistory) -> Callable[[UnicastRoutes], SteadyLoad]:
        batches = [(rooms, rooms.ways_on(all_up.routes[0])) for rooms in self._batches()]
        admissions = [rooms.admit(all_up, [ways]) for rooms, ways in batches]

        def load(routes: UnicastRoutes) -> SteadyLoad:
            found = SteadyLoad([], np.zeros(len(REASONS)), [])
            for (rooms, usual), admitted in zip(batches, admissions, strict=True):
                ways = rooms.ways_on(routes)
                steps, viewers = _steady_load(rooms, ways, admitted, all_up)
                found.admitted_before.append(steps)
                if (ways.legs.reason != usual.legs.reason).any():  # Then others get to speak.
                    steps, viewers = _steady_load(rooms, ways, rooms.admit(all_up, [ways]), all_up)
                found.steps.append(steps)
                found.viewers[:] += viewers
            return found

        return load

    def _batches(self) -> Iterator[Rooms]:
        batch, events = [], 0
        for meeting in self.meetings:
            batch.append(meeting)
            people = len(meeting.attendances)
            events += people * min(people, meeting.speakers or people) + len(meeting.turns)
            if events >= _EVENTS_PER_BATCH:
                yield Rooms(batch, self.node_count)
                batch, events = [], 0
        if batch:
            yield Rooms(batch, self.node_count)


def _served(workload: int, rooms: Rooms, history: RouteHistory) -> Served:
    people, by_state = rooms.people, [rooms.ways_on(routes) for routes in history.routes]
    admitted = rooms.admit(history, by_state)
    start, end, sender, watcher, pair, _, refusal = admitted
    legs = service.stacked([ways.legs for ways in by_state])
    trunk, uplink = np.stack([w.trunk for w in by_state]), np.stack([w.uplink for w in by_state])
    rate = np.full(len(start), whole_bits(rooms.rules.rate_mbps))
    wanted = Wanted(start, end, pair, people.node[watcher], sender, rate)
    watching = service.watch(history, workload, wanted, legs, admitted.refused, [trunk])
    watching.joins["participant"] = watcher + 1
    trunks = rooms.trunks(watching.copies, trunk[watching.pieces.state, pair[watching.pieces.row]])

    members, first, last = rooms.members(admitted, history.duration)
    row, first, last, state = history.cut(first, last, members, uplink)
    uplinks = rooms.flows(first, last, uplink[state, members[row]], members[row])

    came = np.flatnonzero(people.start < history.duration)
    sessions = [_session(workload, rooms, person) for person in came.tolist()]
    first = np.maximum(people.start[came], 0)
    last = np.where(refusal[came], first, people.end[came].clip(first, history.duration))
    return Served(
        rooms.rules.start,
        list(zip(sessions, first.tolist(), strict=True)),
        list(zip(sessions, last.tolist(), strict=True)),
        joined(uplinks, trunks),
        watching,
        [None, *rooms.names],
        _participations(workload, rooms, admitted, came, watching.joins),
    )


def _steady_load(
    rooms: Rooms, ways: Ways, admitted: Admitted, history: RouteHistory
) -> tuple[LoadSteps, Floats]:
    """The steps and the viewers of a `SteadyLoad`."""
    taken = np.flatnonzero(admitted.refused == 0)
    start, end = admitted.start[taken], admitted.end[taken]
    sender, pair = admitted.sender[taken], admitted.pair[taken]
    copies = rooms.flows(np.maximum(start, 0), end, ways.legs.path[pair], sender)
    members, first, last = rooms.members(admitted, history.duration)
    uplinks = rooms.flows(first, last, ways.uplink[members], members)
    steps = history.steps(joined(uplinks, rooms.trunks(copies, ways.trunk[pair]), copies))
    viewers = service.mean_viewers(history.window, start, end, ways.legs.reason[pair])
    viewers[1:] += np.bincount(admitted.refusal, minlength=len(REASONS))[1:]
    return steps, viewers


def _session(workload: int, rooms: Rooms, person: int) -> Session:
    rules, meeting = rooms.rules, rooms.meetings[rooms.people.meeting[person]].name
    name, node = f"{meeting}/{rooms.names[person]}", rooms.people.node.item(person)
    session = Session(workload, Stream(name, node, rules.rate_mbps, rules.max_delay_ms), meeting)
    session.number = person
    return session


def _participations(
    workload: int, rooms: Rooms, admitted: Admitted, came: Ints, joins: Records
) -> list[Participation]:
    """A person's setup ends when each of their streams has data, or its other end has left."""
    people, refusal, newcomer = rooms.people, admitted.refusal, admitted.newcomer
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
            *(start, end, workload, rooms.meetings[meeting].name, rooms.names[person], node),
            *(count, OUTCOMES[what], REASONS[why], last if what == service.SERVED else None),
        )
        for start, end, node, meeting, count, what, why, last, person in zip(
            *(column[came].tolist() for column in columns), strict=True
        )
    ]
