"""The state of every arc: up or down, and how much is reserved. Rates are in whole bit/s."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from routing.arrays import Bools, Floats
from simnet.log.meters import ArcMeter
from simnet.model.sessions import BITS_PER_MBIT, Session
from simnet.network import Network

CLOSED = -np.inf
_HIGHEST_UTILIZATION = 0.99


def scalars(array: Any) -> Any:
    """A view of an array whose single items are three times as quick to reach."""
    return memoryview(array)


class Links:
    def __init__(self, network: Network, meter: ArcMeter) -> None:
        self.network = network
        self.tail: Sequence[int] = network.tail.tolist()
        self.head: Sequence[int] = network.head.tolist()
        self.cost: Sequence[float] = network.cost.tolist()
        self.delay_ms: Sequence[float] = network.delay_ms.tolist()
        self._meter = meter
        self._capacity = np.round(network.capacity_mbps * BITS_PER_MBIT)
        self._background = np.round(network.background_mbps * BITS_PER_MBIT)
        self._spare = np.maximum(self._capacity - self._background, 0)
        self.up: Bools = np.ones(len(network.tail), dtype=np.bool_)
        self.down_nodes: set[int] = set()
        self.epoch = 0
        """Counts failures and recoveries."""
        self.limit: Floats = self._spare.copy()
        """What sessions may reserve; CLOSED if the arc is down or beyond the controller's reach."""
        self.room: Floats = self._spare.copy()
        self.price: Floats = network.graph.cost
        """The cost that policies see."""
        if network.congestion_cost:
            self.price = self._congested(slice(None), 0.0)
        self._limit, self._room = scalars(self.limit), scalars(self.room)
        self._reserved = scalars(meter.reserved)
        self._closed: set[int] = set()
        self.least_room: float
        """No arc has less, which spares looking at arcs while none is nearly full."""
        self.refresh_least_room()

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The arcs out of each node."""
        arcs: list[list[int]] = [[] for _ in self.network.nodes]
        for arc, tail in enumerate(self.tail):
            arcs[tail].append(arc)
        return arcs

    def adjust(self, arcs: Collection[int], rate: float, now: float) -> float:
        """Reserve `rate` on each arc, or release it if negative. Returns the arcs' summed cost."""
        self._meter.adjust(arcs, rate, now)
        room, limit, reserved, cost = self._room, self._limit, self._reserved, self.cost
        total = 0.0
        for arc in arcs:
            room[arc] = left = limit[arc] - reserved[arc]
            if left < self.least_room:
                self.least_room = left
            total += cost[arc]
        if self.network.congestion_cost:
            changed = list(arcs)
            self.price[changed] = self._congested(changed, 0.0)
        return total

    def set_aside(self, arcs: Collection[int], rate: float) -> None:
        """Hide room for the length of one computation; a negative rate gives it back."""
        for arc in arcs:
            self._room[arc] -= rate
            self.least_room = min(self.least_room, self._room[arc])

    def have_room(self, arcs: Collection[int], rate: float) -> bool:
        room = self._room
        return all(room[arc] >= rate for arc in arcs)

    def any_closed(self, arcs: Collection[int]) -> bool:
        return not self._closed.isdisjoint(arcs) if self._closed else False

    def open_only(self, usable: Bools) -> None:
        self.limit[:] = np.where(usable, self._spare, CLOSED)
        self.room[:] = self.limit - self._meter.reserved
        self._closed = set(np.flatnonzero(~usable).tolist())
        self.epoch += 1
        self.refresh_least_room()

    def refresh_least_room(self) -> None:
        self.least_room = float(self.room.min(initial=np.inf))

    def seen_by(self, session: Session) -> Floats:
        """Each arc's price; infinite unless it has room or the session holds it."""
        congested = self.network.congestion_cost
        if session.rate <= self.least_room and not congested:
            return self.price
        cost = np.where(self.room >= session.rate, self.price, np.inf)
        held = np.fromiter(session.held, np.int64, len(session.held))
        # A session must not flee from its own load.
        cost[held] = self._congested(held, session.rate) if congested else self.price[held]
        return cost

    def _congested(self, arcs: Any, own_rate: float) -> Floats:
        load = self._background[arcs] + self._meter.reserved[arcs] - own_rate
        utilization = np.minimum(load / np.maximum(self._capacity[arcs], 1), _HIGHEST_UTILIZATION)
        return cast(Floats, self.network.cost[arcs] / (1 - utilization))
