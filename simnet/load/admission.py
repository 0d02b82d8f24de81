"""Who is admitted to a unicast meeting, at which SFU, and who watches whom.

The rules are those of `events/meetings.py`, for an admission that takes no time. A person takes the
nearest SFU that is not full yet. When links or sites change, those whose nearest SFU is now another
choose again, and then those who have lost theirs. An SFU counts the streams that its people have
asked for.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel, leaf_kernel
from simnet.load.history import RouteHistory, Stays
from simnet.load.service import NO_ROOM, TOO_LATE, UNREACHABLE

_LEAVES, _LINKS_CHANGE, _ARRIVES, _SPEAKS = range(4)
"""In the order in which they happen within an instant."""
NOBODY = -1


class People(NamedTuple):
    """Those of some meetings, one meeting after another."""

    start: Floats
    """Negative for those who are there before the run begins."""
    end: Floats
    place: Ints
    """Their row in `Seats`."""
    meeting: Ints


class Rules(NamedTuple):
    """By meeting."""

    first: Ints
    """Its first person."""
    speakers: Ints
    rate: Floats
    """In bit/s; 0 if it has no SFUs."""
    bound_ms: Floats


class Seats(NamedTuple):
    """A place is a node of a workload. A seat is a place with one of its SFUs, or with none.

    Each place has as many seats, in a row. Its last is for those who find no room. Without SFUs,
    a person's own node stands for one. Each array but the first two is by state of the links.
    """

    sfu: Ints
    """By seat, its node; -1 for none."""
    sfu_pairs: Ints
    """Sorted: the sender's SFU times the number of nodes, plus the watcher's."""
    nearest_first: Ints
    """By place, its seats but the last."""
    up_ms: Floats
    down_ms: Floats
    """By seat, the delay to and from its SFU. Both are infinite if either is."""
    between_ms: Floats
    """By pair of SFUs."""


class Admitted(NamedTuple):
    """The streams that people join, and those that were refused with a newcomer."""

    start: Floats
    end: Floats
    sender: Ints
    watcher: Ints
    newcomer: Ints
    """Whose admission needed it; NOBODY if it came with a change of speaker."""
    refusal: Ints
    """By person, why they were blocked, as a place in REASONS."""
    seats: Stays
    """By person."""

    @property
    def refused(self) -> Ints:
        """By stream, why it was refused."""
        return np.where(self.newcomer == NOBODY, 0, self.refusal[self.newcomer])


class _Events(NamedTuple):
    time: Floats
    person: Ints
    kind: Ints
    state: Ints


class _Hall(NamedTuple):
    """The meetings as they stand."""

    people: People
    rules: Rules
    seats: Seats
    members: Ints
    """From each meeting's first person on, its members, the latest speaker first. The first
    `speakers` of them send."""
    size: Ints
    """By meeting, the number of its members."""
    seat: Ints
    """By person."""
    room: Floats
    """By node, the bit/s that its SFU can still send."""
    is_used: Ints
    """By node. It is scratch space, and all 0 between uses."""


def admit(
    history: RouteHistory,
    people: People,
    turns: tuple[Floats, Ints],
    rules: Rules,
    seats: Seats,
    limits: Floats,
) -> Admitted:
    """`turns` are the times at which someone starts to speak, and who. `limits` are by node."""
    arrival, count = np.maximum(people.start, 0), len(people.start)
    staying, changes = np.flatnonzero(arrival < people.end), history.times[1:]
    changes = changes[(changes > arrival.min()) & (changes < people.end.max())]
    times = people.end[staying], changes, arrival[staying], turns[0]
    time, kind = np.concatenate(times), np.arange(len(times)).repeat([*map(len, times)])
    person = np.concatenate([staying, np.full(len(changes), NOBODY), staying, turns[1]])
    order = np.argsort(time, kind="stable")
    events = _Events(time[order], person[order], kind[order], history.state_at(time[order]))
    first_seat = seats.nearest_first[history.state_at(arrival), people.place, 0]
    by_meeting, by_node = np.zeros_like(rules.first), np.zeros(len(limits), np.int64)
    members = np.empty(count, np.int64)
    hall = _Hall(
        people, rules, seats, members, by_meeting, first_seat.copy(), limits.copy(), by_node
    )
    refusal, sends_until = np.zeros(count, np.int64), np.empty(len(time))
    state = history.state_at(arrival.min(keepdims=True)).item()
    rows = _simulate_meetings(events, state, hall, refusal, sends_until)
    rows = rows[events.time[rows[:, 0]] < history.duration]

    event, person, _, seat = rows[rows[:, 2] == NOBODY].T
    is_move = events.kind[event] == _LINKS_CHANGE
    first_seat[person[~is_move]] = seat[~is_move]
    stays = Stays.of(first_seat, np.column_stack([person, events.time[event], seat])[is_move])

    event, sender, watcher, spell = rows[rows[:, 2] != NOBODY].T
    newcomer = np.where(events.kind[event] == _ARRIVES, events.person[event], NOBODY)
    start = np.where(newcomer == NOBODY, events.time[event], people.start[newcomer])
    end = np.minimum(people.end[watcher], sends_until[spell])
    return Admitted(start, end, sender.copy(), watcher.copy(), newcomer, refusal, stays)


@kernel
def _simulate_meetings(
    events: _Events, state: int, hall: _Hall, refusal: Ints, sends_until: Floats
) -> Ints:
    """A row for each stream: its event, sender, watcher, and the sender's spell of sending. And one
    for each seat that is taken: its event, the person, NOBODY and the seat.

    It fills in `refusal` by person, and `sends_until` by spell. `state` is the first of the links.
    """
    rows = [(0, 0, 0, 0)]  # numba needs a first row, to know their type.
    spell, spells = np.full(len(refusal), -1), 0
    for event, person in enumerate(events.person):
        kind, time = events.kind[event], events.time[event]
        if kind == _LINKS_CHANGE:
            for moved in _choose_again(hall, state, events.state[event]):
                rows.append((event, moved, NOBODY, hall.seat[moved]))
            state = events.state[event]
            continue
        meeting = hall.people.meeting[person]
        speakers, size = hall.rules.speakers[meeting], hall.size[meeting]
        members = hall.members[hall.rules.first[meeting] :]
        if kind == _ARRIVES:
            hall.seat[person], refusal[person] = _seat_of_newcomer(hall, state, person)
            rows.append((event, person, NOBODY, hall.seat[person]))
            rows += [(event, each, person, spell[each]) for each in members[: min(speakers, size)]]
            if size < speakers:
                spell[person], sends_until[spells], spells = spells, np.inf, spells + 1
                rows += [(event, person, each, spell[person]) for each in members[:size]]
            if refusal[person]:
                continue
        stopping = _rearrange(hall, kind, person)
        if stopping != NOBODY and spell[stopping] >= 0:
            sends_until[spell[stopping]], spell[stopping] = time, -1
        if _is_followed_by_a_leave(events, hall.people.meeting, event):
            continue  # Those who leave together are not asked to speak.
        members = members[: hall.size[meeting]]
        for sender in members[:speakers]:
            if spell[sender] < 0:
                spell[sender], spells = spells, spells + 1
                rows += [(event, sender, w, spell[sender]) for w in members if w != sender]
    return np.array(rows)[1:]


@leaf_kernel
def _is_followed_by_a_leave(events: _Events, meeting: Ints, event: int) -> bool:
    return bool(
        event + 1 < len(events.time)
        and events.time[event + 1] == events.time[event]
        and events.kind[event + 1] == _LEAVES
        and meeting[events.person[event + 1]] == meeting[events.person[event]]
    )


@leaf_kernel
def _rearrange(hall: _Hall, kind: int, person: int) -> int:
    """The person comes, speaks or leaves. Returns who stops sending: one who leaves, or one whom a
    new speaker displaces."""
    meeting, stopping, place = hall.people.meeting[person], NOBODY, 0
    members, size = hall.members[hall.rules.first[meeting] :], hall.size[meeting]
    while kind != _ARRIVES and place < size and members[place] != person:
        place += 1
    if kind != _ARRIVES and place == size:
        return NOBODY
    _book(hall, meeting, -1)
    if kind == _ARRIVES:
        members[size], hall.size[meeting] = person, size + 1
    elif kind == _LEAVES:
        for later in range(place + 1, size):
            members[later - 1] = members[later]
        hall.size[meeting], stopping = size - 1, person
    else:
        for earlier in range(place, 0, -1):
            members[earlier] = members[earlier - 1]
        members[0] = person
        if hall.rules.speakers[meeting] < size:
            stopping = members[hall.rules.speakers[meeting]]
    _book(hall, meeting, +1)
    return stopping


@leaf_kernel
def _book(hall: _Hall, meeting: int, step: int) -> None:
    """An SFU sends its people the streams that they watch, and its senders' streams to each other
    SFU of the meeting."""
    members = hall.members[hall.rules.first[meeting] :][: hall.size[meeting]]
    speakers, sfu, senders, sfus = hall.rules.speakers[meeting], hall.seats.sfu, 0, 0
    for place, person in enumerate(members):
        node = sfu[hall.seat[person]]
        if node >= 0:
            senders += place < speakers
            sfus, hall.is_used[node] = sfus + 1 - hall.is_used[node], 1
    for place, person in enumerate(members):
        node = sfu[hall.seat[person]]
        if node >= 0:
            streams = senders + (sfus - 2) * (place < speakers)
            hall.room[node] -= step * streams * hall.rules.rate[meeting]
            hall.is_used[node] = 0


@leaf_kernel
def _seat_of_newcomer(hall: _Hall, state: int, person: int) -> tuple[int, int]:
    """With the reason why they are blocked, if any. It is lack of room if their nearest SFU would
    have done."""
    seat = _nearest_with_room(hall, state, person, -1)
    nearest, reason = hall.seats.nearest_first[state, hall.people.place[person], 0], NO_ROOM
    if hall.seats.sfu[seat] >= 0:
        reason = _refusal(hall, state, person, seat)
    if reason and seat != nearest:
        reason = _refusal(hall, state, person, nearest) or NO_ROOM
    return seat, reason


@leaf_kernel
def _nearest_with_room(hall: _Hall, state: int, person: int, own: int) -> int:
    """Their `own` seat always has room for them. One who can reach no SFU gets the first."""
    seats = hall.seats.nearest_first[state, hall.people.place[person]]
    if hall.seats.up_ms[state, seats[0]] == np.inf:
        return int(seats[0])
    for seat in seats:
        if hall.seats.up_ms[state, seat] < np.inf and (
            seat == own or _has_room(hall, person, seat)
        ):
            return int(seat)
    return int((hall.people.place[person] + 1) * (len(seats) + 1) - 1)


@leaf_kernel
def _has_room(hall: _Hall, person: int, seat: int) -> bool:
    has_sfus = hall.rules.rate[hall.people.meeting[person]] > 0
    return bool(hall.room[hall.seats.sfu[seat]] > 0 or not has_sfus)


@leaf_kernel
def _refusal(hall: _Hall, state: int, person: int, seat: int) -> int:
    """Why the streams to and from a newcomer in this seat would not all have data. Members who have
    no SFU are left out."""
    seats, meeting = hall.seats, hall.people.meeting[person]
    speakers, size, slowest = hall.rules.speakers[meeting], hall.size[meeting], 0.0
    if seats.up_ms[state, seat] == np.inf:
        return UNREACHABLE
    for member in hall.members[hall.rules.first[meeting] :][: min(speakers, size)]:
        if seats.sfu[hall.seat[member]] >= 0:
            slowest = max(slowest, _delay_ms(hall, state, hall.seat[member], seat))
            if size < speakers:
                slowest = max(slowest, _delay_ms(hall, state, seat, hall.seat[member]))
    return int(
        UNREACHABLE if slowest == np.inf else TOO_LATE * (slowest > hall.rules.bound_ms[meeting])
    )


@leaf_kernel
def _delay_ms(hall: _Hall, state: int, sender: int, watcher: int) -> float:
    seats = hall.seats
    pair = np.searchsorted(seats.sfu_pairs, seats.sfu[sender] * len(hall.room) + seats.sfu[watcher])
    return float(
        seats.up_ms[state, sender] + seats.between_ms[state, pair] + seats.down_ms[state, watcher]
    )


@kernel
def _choose_again(hall: _Hall, before: int, state: int) -> list[int]:
    """Returns those who move."""
    seats, drawn_away, lost, moved = hall.seats, [0][:0], [0][:0], [0][:0]
    for meeting, first in enumerate(hall.rules.first):
        for person in np.sort(hall.members[first : first + hall.size[meeting]]):
            place = hall.people.place[person]
            if seats.up_ms[state, hall.seat[person]] == np.inf:
                lost.append(person)
            elif seats.nearest_first[before, place, 0] != seats.nearest_first[state, place, 0]:
                drawn_away.append(person)
    for person in drawn_away + lost:
        seat, meeting = (
            _nearest_with_room(hall, state, person, hall.seat[person]),
            hall.people.meeting[person],
        )
        if seat != hall.seat[person]:
            _book(hall, meeting, -1)
            hall.seat[person] = seat
            _book(hall, meeting, +1)
            moved.append(person)
    return moved
