"""Meetings by unicast: through SFUs, or from each sender straight to each watcher."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from routing.arrays import Floats, Ints
from routing.engine import with_tolerance
from simnet.demand import Stream
from simnet.invitations import Meeting
from simnet.state.ledger import whole_bits
from simnet.state.observer import OUTCOMES, REASONS, Participation, Records
from simnet.state.sessions import Session
from simnet.unicast import service
from simnet.unicast.admission import NOBODY, Admitted, People, Reasons, admit
from simnet.unicast.history import Pieces, RouteHistory, unions
from simnet.unicast.paths import NO_PATH, Flows, LoadSteps, joined
from simnet.unicast.routes import UnicastRoutes
from simnet.unicast.service import (
    LastLegs,
    Served,
    SteadyLoad,
    Wanted,
    by_reason,
    last_legs,
    mean_viewers,
    stacked,
    watch,
)

_EVENTS_PER_BATCH = 100_000


@dataclass(frozen=True)
class UnicastMeetings:
    """Its meetings have one rate, delay bound, number of speakers and set of relays."""

    workload: int
    node_count: int
    meetings: Iterator[Meeting]

    def served(self, history: RouteHistory) -> Iterator[Served]:
        return (rooms.served(self.workload) for rooms in self._batches(history))

    def load_by_routes(self, all_up: RouteHistory) -> Callable[[UnicastRoutes], SteadyLoad]:
        """Those are admitted who are with all links up, as at the moment of a failure."""
        batches = list(self._batches(all_up))

        def load(routes: UnicastRoutes) -> SteadyLoad:
            loads = [rooms.load_on(routes) for rooms in batches]
            viewers = sum((viewers for _, viewers in loads), np.zeros(len(REASONS)))
            return SteadyLoad([steps for steps, _ in loads], viewers)

        return load

    def _batches(self, history: RouteHistory) -> Iterator["_Rooms"]:
        batch, events = [], 0
        for meeting in self.meetings:
            batch.append(meeting)
            people = len(meeting.attendances)
            events += people * min(people, meeting.speakers or people) + len(meeting.turns)
            if events >= _EVENTS_PER_BATCH:
                yield _Rooms(batch, self.node_count, history)
                batch, events = [], 0
        if batch:
            yield _Rooms(batch, self.node_count, history)


class _Ways(NamedTuple):
    """How streams travel in one state of the links. A part that is not needed is NO_PATH."""

    uplink: Ints
    refusal: Ints
    """Those two are by person, and the others by pair of nodes."""
    trunk: Ints
    """From the sender's relay to the watcher's."""
    legs: LastLegs


class _Rooms:
    """A batch of meetings, from their starts to their ends."""

    def __init__(self, meetings: Sequence[Meeting], node_count: int, history: RouteHistory) -> None:
        self._meetings, self._node_count, self._history = meetings, node_count, history
        self._rules, self._rate = meetings[0], whole_bits(meetings[0].rate_mbps)
        sizes = [len(each.attendances) for each in meetings]
        self._names, node, start, end = zip(
            *(person for each in meetings for person in each.attendances), strict=True
        )
        meeting = np.repeat(np.arange(len(meetings)), sizes)
        self._people = People(np.array(start, float), np.array(end, float), np.array(node), meeting)
        present = csr_array((np.ones(len(node)), (meeting, node)), (len(meetings), node_count))
        senders, watchers = np.array((present.T @ present).nonzero(), np.int64)
        self._pairs = np.sort(senders * node_count + watchers)
        self._ways = [self._ways_on(routes) for routes in history.routes]
        self._legs = stacked([each.legs for each in self._ways])

        turns = [np.reshape(each.turns, (-1, 2)) for each in meetings]
        time, speaker = np.concatenate(turns).T
        speaker = speaker + np.repeat(np.cumsum(sizes) - sizes, [len(each) for each in turns])
        alone = np.stack([each.refusal for each in self._ways])
        self._admitted: Admitted = admit(
            history,
            self._people,
            (time, speaker.astype(np.int64)),
            self._rules.speakers or len(node),
            Reasons(self._pairs, node_count, self._legs.reason, alone),
        )

    def served(self, workload: int) -> Served:
        history, people, admitted = self._history, self._people, self._admitted
        start, end, sender, watcher, newcomer, refusal = admitted
        trunks = np.stack([each.trunk for each in self._ways])
        rate = np.full(len(start), self._rate)
        wanted = Wanted(start, end, self._key, people.node[watcher], sender, rate)
        refused = np.where(newcomer == NOBODY, 0, refusal[newcomer])
        watching = watch(history, workload, wanted, self._legs, refused, [trunks])
        watching.joins["participant"] = watcher + 1

        uplinks = np.stack([each.uplink for each in self._ways])
        members, first, last = self._members
        row, *span, state = history.cut(first, last, members, uplinks)
        sending = self._flows(span[0], span[1], uplinks[state, members[row]], members[row])
        pieces = watching.pieces
        between = self._shared(pieces, trunks[pieces.state, self._key[pieces.row]])
        came = np.flatnonzero(people.start < history.duration)
        sessions = [self._session(workload, person) for person in came.tolist()]
        first = np.maximum(people.start[came], 0)
        last = np.where(refusal[came], first, people.end[came].clip(first, history.duration))
        return Served(
            self._rules.start,
            list(zip(sessions, first.tolist(), strict=True)),
            list(zip(sessions, last.tolist(), strict=True)),
            joined(sending, between),
            watching,
            [None, *self._names],
            self._participations(workload, came, watching.joins),
        )

    def load_on(self, routes: UnicastRoutes) -> tuple[LoadSteps, Floats]:
        ways, (start, end, sender, _, newcomer, refusal) = self._ways_on(routes), self._admitted
        row = np.flatnonzero((newcomer == NOBODY) | (refusal[newcomer] == 0))
        pieces, key = Pieces(row, np.maximum(start[row], 0), end[row], row), self._key[row]
        members, first, last = self._members
        flows = joined(
            self._flows(first, last, ways.uplink[members], members),
            self._shared(pieces, ways.trunk[key]),
            self._flows(pieces.start, pieces.end, ways.legs.path[key], sender[row]),
        )
        viewers = mean_viewers(self._history, pieces.start, pieces.end, key, len(self._pairs))
        return self._history.steps(flows), by_reason(ways.legs, viewers)

    @cached_property
    def _key(self) -> Ints:
        """By stream, the place of its pair of nodes."""
        node, admitted = self._people.node, self._admitted
        pair = node[admitted.sender] * self._node_count + node[admitted.watcher]
        return np.asarray(np.searchsorted(self._pairs, pair))

    @property
    def _members(self) -> tuple[Ints, Floats, Floats]:
        """Those who are admitted, and their time within the run."""
        first = np.maximum(self._people.start, 0)
        last = np.minimum(self._people.end, self._history.duration)
        members = np.flatnonzero((first < last) & (self._admitted.refusal == 0))
        return members, first[members], last[members]

    def _ways_on(self, routes: UnicastRoutes) -> _Ways:
        sender, watcher = np.divmod(self._pairs, self._node_count)
        sites, relays = np.unique(sender), np.array(self._rules.relays, np.int64)
        relay = np.arange(self._node_count)  # Without relays, each node is its own.
        if len(relays):
            delay = routes.between(sites[:, None], relays).delay_ms
            delay[routes.between(relays, sites[:, None]).path == NO_PATH] = np.inf
            relay[sites] = relays[delay.argmin(axis=1)]
        server = relay[watcher] if len(relays) else sender
        trunk = routes.between(relay[sender], server)
        upstream_ms = routes.between(sender, relay[sender]).delay_ms + trunk.delay_ms
        bound = with_tolerance(self._rules.max_delay_ms)
        legs = last_legs(routes, server, watcher, upstream_ms, bound)
        node = self._people.node
        uplink = routes.between(node, relay[node]).path
        return _Ways(
            np.where(relay[node] == node, NO_PATH, uplink),
            np.where(uplink == NO_PATH, service.UNREACHABLE, 0),
            np.where((relay[sender] == server) | (legs.path == NO_PATH), NO_PATH, trunk.path),
            legs,
        )

    def _shared(self, watching: Pieces, trunk: Ints) -> Flows:
        """A sender's stream goes once to each other relay, while anyone watches it there."""
        used = np.flatnonzero(trunk != NO_PATH)
        start, path, sender = watching.start[used], trunk[used], self._admitted.sender
        sender = sender[watching.row[used]]
        rows, end = unions(path * len(self._names) + sender, start, watching.end[used])
        return self._flows(start[rows], end, path[rows], sender[rows])

    def _flows(self, start: Floats, end: Floats, path: Ints, sender: Ints) -> Flows:
        return Flows(start, end, path, np.full(len(path), self._rate), sender)

    def _session(self, workload: int, person: int) -> Session:
        rules, meeting = self._rules, self._meetings[self._people.meeting[person]].name
        name, node = f"{meeting}/{self._names[person]}", self._people.node.item(person)
        session = Session(
            workload, Stream(name, node, rules.rate_mbps, rules.max_delay_ms), meeting
        )
        session.number = person
        return session

    def _participations(self, workload: int, came: Ints, joins: Records) -> list[Participation]:
        """A person's setup ends when each of their streams has data, or its other end has left."""
        people, refusal, newcomer = self._people, self._admitted.refusal, self._admitted.newcomer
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
                *(start, end, workload, self._meetings[meeting].name, self._names[person], node),
                *(count, OUTCOMES[what], REASONS[why], last if what == service.SERVED else None),
            )
            for start, end, node, meeting, count, what, why, last, person in zip(
                *(column[came].tolist() for column in columns), strict=True
            )
        ]
