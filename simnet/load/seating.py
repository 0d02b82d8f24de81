"""Some unicast meetings as arrays, and the ways that their streams take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from routing.arrays import Floats, Ints
from routing.engine import with_tolerance
from simnet.load.admission import Admitted, People, Rules, Seats, admit
from simnet.load.history import RouteHistory, Stays, once_each
from simnet.load.paths import Flows, Paths, joined
from simnet.load.service import MEETINGS, LastLegs, flow_ids, last_legs
from simnet.network.model import whole_bits
from simnet.network.routes import Routes
from simnet.workloads.meetings import Meeting

_UPLINK, _TRUNK = -1, -2
"""In a flow's id, in place of a watcher."""


class SeatDelays(NamedTuple):
    """The parts of `Seats` for one state of the links."""

    nearest_first: Ints
    up_ms: Floats
    down_ms: Floats
    between_ms: Floats


class MeetingBatch:
    """Each meeting comes with the number of its workload."""

    def __init__(self, held: Sequence[tuple[Meeting, int]], size: int, people_before: int) -> None:
        """`size` is the number of nodes."""
        self.meetings = meetings = [meeting for meeting, _ in held]
        self._size, self._people_before = size, people_before
        sizes = np.array([len(each.attendances) for each in meetings])
        self.names, node, start, end = zip(
            *(person for each in meetings for person in each.attendances), strict=True
        )
        meeting, first = np.arange(len(held)).repeat(sizes), sizes.cumsum() - sizes
        self.node, self.workload = np.array(node), np.array([n for _, n in held])[meeting]
        places, person, place = np.unique(self.workload * size + self.node, True, True)
        self.people = People(np.array(start, float), np.array(end, float), place, meeting)
        rate, bound_ms, speakers, is_relayed = np.transpose(
            [
                (
                    whole_bits(m.rate_mbps),
                    with_tolerance(m.max_delay_ms),
                    m.speakers or len(node),
                    bool(m.relays),
                )
                for m in meetings
            ]
        ).copy()
        self.rate, self._rules = (
            rate[meeting],
            Rules(first, speakers.astype(np.int64), rate * is_relayed, bound_ms),
        )
        time, speaker = np.concatenate([np.reshape(each.turns, (-1, 2)) for each in meetings]).T
        self._turns = (
            time,
            first.repeat([len(m.turns) for m in meetings]) + speaker.astype(np.int64),
        )

        sfus = [meetings[meeting[one]].relays or (node[one],) for one in person.tolist()]
        self._width = max(map(len, sfus)) + 1
        self.sfu = np.array([(*each, *[-1] * (self._width - len(each))) for each in sfus]).ravel()
        """By seat, as are the next three."""
        self._node, of_seat = (
            (places % size).repeat(self._width),
            meeting[person].repeat(self._width),
        )
        self.is_relayed, self._bound_ms = is_relayed[of_seat] > 0, bound_ms[of_seat]
        direct = np.flatnonzero(is_relayed[meeting] == 0)
        present = csr_array(
            (np.ones(len(direct)), (meeting[direct], self.node[direct])), (len(held), size)
        )
        senders, watchers = np.array((present.T @ present).nonzero(), np.int64)
        relays = np.unique(self.sfu[self.is_relayed & (self.sfu >= 0)])
        self._sfu_pairs = np.union1d(senders * size + watchers, relays[:, None] * size + relays)

    def delays_on(self, routes: Routes) -> SeatDelays:
        node, sfu = self._node, np.where(self.sfu < 0, self._node, self.sfu)
        up, down = routes.between(node, sfu).delay_ms, routes.between(sfu, node).delay_ms
        has_failed = self.is_relayed & np.isin(sfu, [*routes.links.down_sites])
        is_out = has_failed | (self.sfu < 0) | np.isinf(up + down)
        up[is_out] = down[is_out] = np.inf
        order = np.argsort(up.reshape(-1, self._width)[:, :-1], axis=1, kind="stable")
        between = routes.between(*np.divmod(self._sfu_pairs, self._size)).delay_ms
        return SeatDelays(order + np.arange(0, len(up), self._width)[:, None], up, down, between)

    def admit(
        self, history: RouteHistory, by_state: Sequence[SeatDelays], limits: Floats
    ) -> Admitted:
        seats = Seats(self.sfu, self._sfu_pairs, *map(np.stack, zip(*by_state, strict=True)))
        return admit(history, self.people, self._turns, self._rules, seats, limits)

    def stream_ways(self, admitted: Admitted) -> tuple[Ints, Stays]:
        """The pairs of seats that the streams have, each as a key; and by stream, their places."""
        seats, start = admitted.seats, admitted.start.clip(0)
        row, since, until, sender = seats.cut(admitted.sender, start, admitted.end)
        part, since, _, watcher = seats.cut(admitted.watcher[row], since, until)
        keys, way = np.unique(sender[part] * len(self.sfu) + watcher, return_inverse=True)
        return keys, Stays(np.searchsorted(row[part], np.arange(len(start) + 1)), since, way)

    def legs(self, routes: Routes, paths: Paths, delays: SeatDelays, keys: Ints) -> LastLegs:
        """A feed leads from the sender's SFU to the watcher's."""
        sender, watcher = np.divmod(keys, len(self.sfu))
        first, last = self.sfu[sender], self.sfu[watcher]
        lacks_room = (first < 0) | (last < 0)
        first, server = first.clip(0), np.where(self.is_relayed[sender], last, first).clip(0)
        upstream_ms = delays.up_ms[sender] + routes.between(first, server).delay_ms
        upstream_ms[np.isinf(delays.down_ms[watcher])] = np.inf
        node, bound_ms = self._node[watcher], self._bound_ms[watcher]
        return last_legs(routes, paths, server, node, first, upstream_ms, bound_ms, lacks_room)

    def uplinks(self, routes: Routes, paths: Paths, delays: SeatDelays, seats: Ints) -> Ints:
        """The path from each of these seats to its SFU; NO_PATH if it needs none."""
        node, sfu = self._node[seats], self.sfu[seats]
        return paths.between(
            routes, np.where((node == sfu) | np.isinf(delays.up_ms[seats]), -1, node), sfu
        )

    def members(self, admitted: Admitted, duration: float) -> tuple[Ints, Floats, Floats]:
        """Those who are admitted, and their time within the run."""
        first, last = np.maximum(self.people.start, 0), np.minimum(self.people.end, duration)
        members = np.flatnonzero((first < last) & (admitted.refusal == 0))
        return members, first[members], last[members]

    def flows(self, start: Floats, end: Floats, path: Ints, sender: Ints) -> Flows:
        return Flows(start, end, path, self.rate[sender], sender)

    def ids(self, sender: Ints, watcher: Ints | int) -> Ints:
        """Those of the flows between these people."""
        places = watcher if isinstance(watcher, int) else watcher - sender + 2**19
        return flow_ids(MEETINGS, self._people_before + sender, places)

    def to_sfus(self, paths: Paths, uplinks: Flows, trunks: Flows) -> Flows:
        """A sender's stream goes to their SFU, and on once to each other SFU while anyone watches
        it there."""
        return joined(*self.hashed(paths, uplinks, once_each(trunks)))

    def hashed(self, paths: Paths, uplinks: Flows, trunks: Flows) -> tuple[Flows, Flows]:
        return (
            paths.hashed(uplinks, self.ids(uplinks.session, _UPLINK)),
            paths.hashed(trunks, self.ids(trunks.session, _TRUNK)),
        )
