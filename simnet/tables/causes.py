"""The table `causes`: what the fullest arcs carry, as means over the window."""

import numpy as np
from scipy.sparse import csr_array

from routing.arrays import Floats, Ints
from simnet.load import causes
from simnet.load.history import RouteHistory
from simnet.network.model import BITS_PER_MBIT, Network
from simnet.tables.batches import Batches
from simnet.tables.columns import Sink

_FULLEST = 20


class CauseLog:
    """Sums the bits that are sent in the window on trees, by origin and arc."""

    def __init__(self, network: Network, sink: Sink) -> None:
        self._network, self._table = network, Batches("causes", sink)
        self._origins: dict[tuple[int, ...], int] = {}
        self._trees = csr_array((len(network.tail), 0))

    def number_of(self, origins: tuple[int, ...]) -> int:
        return self._origins.setdefault(origins, len(self._origins))

    def add_trees(self, origins: Ints, arcs: Ints, bits: Floats) -> None:
        self._trees.resize(shape := (len(self._network.tail), len(self._origins)))
        self._trees += csr_array((bits, (arcs, origins)), shape)

    def finish(
        self, utilization: Floats, moved: Floats, unicast: Floats, history: RouteHistory
    ) -> None:
        """`moved` is each arc's mean gain of background, and `unicast` the bits by path."""
        network, routes = self._network, next(history.routes())
        arcs = np.argsort(-utilization, kind="stable")[:_FULLEST].tolist()
        per_mbps = (history.duration - history.warmup) * BITS_PER_MBIT
        background = network.background_mbps + moved
        shares, origins = history.paths.shares(), list(self._origins)
        for arc, demands in zip(arcs, self._demands(arcs, history), strict=True):
            mbps = np.zeros((causes.BACKGROUND, len(network.nodes)))
            mbps[causes.DEMAND] = demands
            share, source = causes.shares_on(arc, shares, len(network.tail))
            used = slice(len(unicast))
            np.add.at(mbps[causes.UNICAST], source[used], share[used] * unicast / per_mbps)
            trees = self._trees[[arc]]
            for number, bits in zip(trees.indices, trees.data, strict=True):
                origin = causes.origin_of(origins[number], arc, routes)
                mbps[causes.MULTICAST, origin] += bits / per_mbps
            for kind, node, rate in causes.largest_causes(mbps, background[arc]):
                name = None if node == causes.NO_SOURCE else network.nodes[node]
                self._table.add((arc, causes.KINDS[kind], name, rate))
        self._table.flush()

    def _demands(self, arcs: list[int], history: RouteHistory) -> Floats:
        network, found = self._network, np.zeros((len(arcs), len(self._network.nodes)))
        if network.demands is not None:
            lasting = np.diff(history.times.clip(history.warmup), append=history.duration)
            shares = np.bincount(history.states, lasting) / lasting.sum()
            for routes, share in zip(history.routes(), shares, strict=True):
                found += share * routes.senders_on(arcs)
        return found
