"""A batch of unicast meetings as arrays: who is admitted, and which flows carry their streams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from routing.arrays import Floats, Ints
from routing.engine import with_tolerance
from simnet.rosters import Meeting
from simnet.state.ledger import whole_bits
from simnet.unicast.admission import Admitted, People, Reasons, admit
from simnet.unicast.history import RouteHistory, unions
from simnet.unicast.paths import NO_PATH, Flows
from simnet.unicast.routes import UnicastRoutes
from simnet.unicast.service import UNREACHABLE, LastLegs, last_legs


class Ways(NamedTuple):
    """How streams travel in one state of the links. A part that is not needed is NO_PATH."""

    uplink: Ints
    refusal: Ints
    """`uplink` and `refusal` are by person, and the other fields by pair of nodes."""
    trunk: Ints
    """From the sender's relay to the watcher's."""
    legs: LastLegs


class MeetingBatch:
    """The meetings have one rate, delay bound, number of speakers and set of relays."""

    def __init__(self, meetings: Sequence[Meeting], node_count: int) -> None:
        self.meetings, self.rules, self._node_count = meetings, meetings[0], node_count
        sizes = [len(each.attendances) for each in meetings]
        self.names, node, start, end = zip(
            *(person for each in meetings for person in each.attendances), strict=True
        )
        meeting = np.repeat(np.arange(len(meetings)), sizes)
        self.people = People(np.array(start, float), np.array(end, float), np.array(node), meeting)
        present = csr_array((np.ones(len(node)), (meeting, node)), (len(meetings), node_count))
        senders, watchers = np.array((present.T @ present).nonzero(), np.int64)
        self._pairs = np.sort(senders * node_count + watchers)
        time, speaker = np.concatenate([np.reshape(each.turns, (-1, 2)) for each in meetings]).T
        first_person = np.repeat(np.cumsum(sizes) - sizes, [len(each.turns) for each in meetings])
        self._turns = time, first_person + speaker.astype(np.int64)

    def ways_on(self, routes: UnicastRoutes) -> Ways:
        sender, watcher = np.divmod(self._pairs, self._node_count)
        sites, relays = np.unique(sender), np.array(self.rules.relays, np.int64)
        relay = np.arange(self._node_count)  # Without relays, each node is its own.
        if len(relays):
            delay = routes.between(sites[:, None], relays).delay_ms
            delay[routes.between(relays, sites[:, None]).path == NO_PATH] = np.inf
            relay[sites] = relays[delay.argmin(axis=1)]
        server = relay[watcher] if len(relays) else sender
        trunk = routes.between(relay[sender], server)
        upstream_ms = routes.between(sender, relay[sender]).delay_ms + trunk.delay_ms
        bound = with_tolerance(self.rules.max_delay_ms)
        legs = last_legs(routes, server, watcher, upstream_ms, bound)
        node = self.people.node
        uplink = routes.between(node, relay[node]).path
        return Ways(
            np.where(relay[node] == node, NO_PATH, uplink),
            np.where(uplink == NO_PATH, UNREACHABLE, 0),
            np.where((relay[sender] == server) | (legs.path == NO_PATH), NO_PATH, trunk.path),
            legs,
        )

    def admit(self, history: RouteHistory, by_state: Sequence[Ways]) -> Admitted:
        by_pair = np.stack([ways.legs.reason for ways in by_state])
        by_person = np.stack([ways.refusal for ways in by_state])
        reasons = Reasons(self._pairs, self._node_count, by_pair, by_person)
        speakers = self.rules.speakers or len(self.names)
        return admit(history, self.people, self._turns, speakers, reasons)

    def members(self, admitted: Admitted, duration: float) -> tuple[Ints, Floats, Floats]:
        """Those who are admitted, and their time within the run."""
        first, last = np.maximum(self.people.start, 0), np.minimum(self.people.end, duration)
        members = np.flatnonzero((first < last) & (admitted.refusal == 0))
        return members, first[members], last[members]

    def flows(self, start: Floats, end: Floats, path: Ints, sender: Ints) -> Flows:
        return Flows(start, end, path, np.full(len(path), whole_bits(self.rules.rate_mbps)), sender)

    def trunks(self, copies: Flows, trunk: Ints) -> Flows:
        """A sender's stream goes once to each other relay, while anyone watches it there."""
        used = np.flatnonzero(trunk != NO_PATH)
        start, path, sender = copies.start[used], trunk[used], copies.session[used]
        rows, end = unions(path * len(self.names) + sender, start, copies.end[used])
        return self.flows(start[rows], end, path[rows], sender[rows])
