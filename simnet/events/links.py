"""The network as it stands: its arcs as lists, which of them are up, and its least delays."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from routing.arrays import Floats
from simnet.events.ledger import CLOSED, Ledger
from simnet.network.failures import LinkState, all_up
from simnet.network.model import Network, scalars
from simnet.network.routes import Routes, least_delays


class Links:
    """Each arc's ends, cost and delay, and what failures have taken down."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tail: list[int] = network.tail.tolist()
        self.head: list[int] = network.head.tolist()
        self.opposite: list[int] = network.opposite.tolist()
        self.cost: list[float] = network.cost.tolist()
        self.delay_ms: list[float] = network.delay_ms.tolist()
        self.routes, self.state = Routes(network), all_up(network)
        self.up, self.down_nodes, _, self.down_sites = self.state
        self.epoch = 0
        """Counts the instants at which links have failed or come back."""
        self.on_change: list[Callable[[], None]] = []
        """Called at each of those, once the trees have been cut."""

    def change(self, state: LinkState) -> None:
        self.routes, self.state, self.epoch = self.routes.under(state), state, self.epoch + 1
        self.up, self.down_nodes, _, self.down_sites = state

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The arcs out of each node."""
        arcs: list[list[int]] = [[] for _ in self.network.nodes]
        for arc, tail in enumerate(self.tail):
            arcs[tail].append(arc)
        return arcs

    def between(self, tail: int, head: int) -> list[int]:
        return [arc for arc in self.leaving[tail] if self.head[arc] == head]


class LeastDelays:
    """The delays of the fastest paths."""

    def __init__(self, links: Links, ledger: Ledger, relays: frozenset[int]) -> None:
        self._links, self._ledger, self._relays = links, ledger, relays
        self._from = lru_cache(links.routes.rows_kept)(self._find)

    def forget(self) -> None:
        """Drop the cached delays, since links have failed or come back."""
        self._from.cache_clear()

    def least_delay_ms(self, source: int, node: int) -> float:
        """Over the arcs that could be reserved if they had the capacity."""
        return self._from(source)[node]

    def message_times(self, node: int) -> tuple[Floats, Floats]:
        """The seconds that a message takes from the node to each other, and from each to it."""
        network, up = self._links.network, self._links.up
        seconds = np.where(up, network.delay_ms / 1000, np.inf)
        outward, inward = (least_delays(network, seconds, node, way) for way in (False, True))
        if node in self._links.down_nodes:
            outward[node] = inward[node] = np.inf
        return outward, inward

    def _find(self, source: int) -> Sequence[float]:
        network = self._links.network
        usable = network.arcs_from([source, *self._relays]) & (self._ledger.limit > CLOSED)
        delay_ms = np.where(usable, network.delay_ms, np.inf)
        least: Sequence[float] = scalars(least_delays(network, delay_ms, source))
        return least
