"""The ledger of reservations. Rates are in whole bit/s, so that sums are exact."""

from collections.abc import Collection, Mapping
from typing import Any, cast

import numpy as np

from routing.arrays import Bools, Floats
from simnet.network.model import AMPLE, Network, in_bits, scalars

CLOSED = -np.inf
_HIGHEST_UTILIZATION = 0.99

Footprint = Mapping[int, int]
"""How many copies of a stream each arc carries."""


class Ledger:
    """The only owner of reservations. It admits nothing past capacity, unless told to admit all.

    Demands may move onto an arc that is full, or one of its ports may fail, so residual capacity
    can be negative.
    """

    def __init__(
        self, network: Network, weighs_load: bool, admits_all: bool, overbooks: bool
    ) -> None:
        """A ledger that only `overbooks` still refuses a stream that is faster than a port."""
        self._cost = network.cost
        self.capacity = self._all_ports = in_bits(network.capacity_mbps)
        self._port = in_bits(network.port_mbps) + (np.inf if admits_all else 0)
        """The fastest stream that fits, since a LAG hashes each onto one port."""
        self._slowest_port = float(self._port.min(initial=np.inf))
        self._other = self._background = in_bits(network.background_mbps)
        self.spare = np.maximum(self.capacity - self._other, 0)
        """Each arc's capacity less its background and demands."""
        self.overbooking = AMPLE if admits_all or overbooks else 0.0
        """What sessions may reserve beyond that."""
        self.closed: set[int] = set()
        """The arcs that are down, or beyond the controller's reach."""
        self.reserved: Floats = np.zeros(len(network.tail))
        self.limit: Floats = self.spare + self.overbooking
        """What sessions may reserve; CLOSED if the arc is down or beyond the controller's reach."""
        self.residual: Floats = self.limit.copy()
        self._reserved, self._residual = scalars(self.reserved), scalars(self.residual)
        self._least_residual: float
        """A lower bound on every arc's residual capacity and port. A rate below it fits."""
        self.tighten()
        self.weighs_load = weighs_load
        self.weight: Floats = self._loaded(slice(None)) if self.weighs_load else network.graph.cost
        """What policies minimize."""

    @property
    def load(self) -> Floats:
        """Reservations, background and demands."""
        return self._other + self.reserved

    @property
    def open_capacity(self) -> Floats:
        """0 where an arc is closed."""
        return np.where(self.limit > CLOSED, self.capacity, 0)

    def utilization_with(self, footprint: Footprint, rate: float) -> float:
        """That of the fullest of the footprint's arcs, if it were reserved."""
        arcs, copies = list(footprint), np.array(list(footprint.values()))
        return float(self._utilization(arcs, rate * copies).max(initial=0))

    def peak(self) -> float:
        """The utilization of the fullest open arc."""
        return float(self._utilization(slice(None)).max(initial=0, where=self.limit > CLOSED))

    def on_wide_ports(self, prices: Floats, rate: float) -> Floats:
        """The prices, but infinite where the stream is faster than a port."""
        return (
            prices if rate <= self._slowest_port else np.where(rate <= self._port, prices, np.inf)
        )

    def room_for(self, rate: float) -> Floats:
        """The residual capacity that a stream of this rate could take."""
        if rate <= self._slowest_port:
            return self.residual
        return np.where(rate <= self._port, self.residual, np.minimum(self.residual, 0))

    def fits(self, footprint: Footprint, rate: float) -> bool:
        if rate * sum(footprint.values()) <= self._least_residual:
            return True
        room = self._residual if rate <= self._slowest_port else self.room_for(rate)
        return all(room[arc] >= rate * copies for arc, copies in footprint.items())

    def reserve(self, footprint: Footprint, rate: float) -> bool:
        """All of the footprint, or none of it."""
        if fits := self.fits(footprint, rate):
            self._book(footprint, rate)
        return fits

    def release(self, footprint: Footprint, rate: float) -> None:
        self._book(footprint, -rate)

    def set_aside(self, footprint: Footprint, rate: float) -> None:
        """Hide capacity for the length of one computation; a negative rate gives it back."""
        residual = self._residual
        for arc, copies in footprint.items():
            residual[arc] = left = residual[arc] - rate * copies
            if left < self._least_residual:
                self._least_residual = left

    def any_closed(self, arcs: Collection[int]) -> bool:
        return not self.closed.isdisjoint(arcs) if self.closed else False

    def links_changed(self, demands: Floats, failed_ports: Floats) -> None:
        """Both replace the earlier ones, in bit/s. No reservation is given up for them."""
        self._other, self.capacity = self._background + demands, self._all_ports - failed_ports
        self._other_load_changed()

    def add_background(self, rates: Floats) -> None:
        self._background, self._other = self._background + rates, self._other + rates
        self._other_load_changed()

    def _other_load_changed(self) -> None:
        self.spare = np.maximum(self.capacity - self._other, 0)
        self.open_only(self.limit > CLOSED)
        if self.weighs_load:
            self.weight[:] = self._loaded(slice(None))

    def open_only(self, usable: Bools) -> None:
        self.limit[:] = np.where(usable, self.spare + self.overbooking, CLOSED)
        self.residual[:] = self.limit - self.reserved
        self.closed = set(np.flatnonzero(~usable).tolist())
        self.tighten()

    def tighten(self) -> None:
        """Let the lower bound on residual capacity rise again. Only speed depends on it."""
        self._least_residual = float(self.residual.min(initial=self._slowest_port))

    def weights_for(self, rate: float, held: Collection[int]) -> Floats:
        """Each arc's weight for a stream; infinite unless it fits there, or is there already."""
        if rate <= self._least_residual and not self.weighs_load:
            return self.weight
        weights = np.where(self.room_for(rate) >= rate, self.weight, np.inf)
        own = np.fromiter(held, np.int64, len(held))
        # A session must not flee from its own load.
        weights[own] = self._loaded(own, rate) if self.weighs_load else self.weight[own]
        return weights

    def weights_without(self, own: Footprint, rate: float) -> Floats:
        """Each arc's weight if a stream did not have this footprint, whether it fits or not."""
        if not (self.weighs_load and own):
            return self.weight
        weights, arcs = self.weight.copy(), list(own)
        weights[arcs] = self._loaded(arcs, rate * np.array(list(own.values())))
        return weights

    def _book(self, footprint: Footprint, rate: float) -> None:
        reserved, residual = self._reserved, self._residual
        for arc, copies in footprint.items():
            reserved[arc] += rate * copies
            residual[arc] = left = residual[arc] - rate * copies
            if left < self._least_residual:
                self._least_residual = left
        if self.weighs_load:
            changed = list(footprint)
            self.weight[changed] = self._loaded(changed)

    def _loaded(self, arcs: Any, own_rate: float | Floats = 0.0) -> Floats:
        utilization = np.minimum(self._utilization(arcs, -own_rate), _HIGHEST_UTILIZATION)
        return cast(Floats, self._cost[arcs] / (1 - utilization))

    def _utilization(self, arcs: Any, added: float | Floats = 0.0) -> Floats:
        load = self._other[arcs] + self.reserved[arcs] + added
        return cast(Floats, load / np.maximum(self.capacity[arcs], 1))
