"""Shortest paths from or to single nodes, kept while they hold and memory allows."""

import functools
from collections.abc import Sequence

import numpy as np

from routing.arrays import Floats
from routing.engine import reverse, shortest_paths
from simnet.state.ledger import CLOSED, Ledger
from simnet.state.links import Links, scalars

NODES_KEPT = 8_000_000
"""A cache of shortest-path trees holds as many as have this number of nodes between them."""


class Paths:
    """The fastest paths of the network as it stands."""

    def __init__(self, links: Links, ledger: Ledger, relays: frozenset[int]) -> None:
        self._links, self._ledger, self._relays = links, ledger, relays
        self._graph = links.network.graph
        self._reversed = reverse(self._graph.arcs)
        kept = functools.lru_cache(max(4, NODES_KEPT // self._graph.node_count))
        self._fastest = kept(self._fastest_from)

    def forget(self) -> None:
        """Drop the cached paths, since links have failed or come back."""
        self._fastest.cache_clear()

    def least_delay_ms(self, source: int, node: int) -> float:
        """Over the arcs that could be reserved if they had the capacity."""
        return self._fastest(source)[node]

    def message_times(self, node: int) -> tuple[Floats, Floats]:
        """The seconds that a message takes from the node to each other, and from each to it."""
        seconds = np.where(self._links.up, self._graph.delay / 1000, np.inf)
        outward = shortest_paths(self._graph.arcs, seconds, node)[0]
        inward = shortest_paths(self._reversed, seconds, node)[0]
        if node in self._links.down_nodes:
            outward[node] = inward[node] = np.inf
        return outward, inward

    def _fastest_from(self, source: int) -> Sequence[float]:
        allowed = self._links.network.arcs_from([source, *self._relays])
        delay = np.where(allowed & (self._ledger.limit > CLOSED), self._graph.delay, np.inf)
        least: Sequence[float] = scalars(shortest_paths(self._graph.arcs, delay, source)[0])
        return least
