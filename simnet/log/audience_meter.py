"""What viewers get over time, and what unicast would have needed to bring it to them."""

import functools
import itertools

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import shortest_paths
from simnet.network import Network
from simnet.state.paths import NODES_KEPT

_PAIRS_KEPT = 50_000

Senders = tuple[int, ...]


class StepIntegrals:
    """Exact means, by interval, of quantities that change in steps. Steps come in any order."""

    def __init__(self, ends: list[float], quantities: int) -> None:
        self._ends = np.array(ends)
        self._steps, self._areas = np.zeros((2, quantities, len(ends)))

    def add(self, time: Floats, *steps: Floats) -> None:
        """A column of steps for each quantity."""
        interval = np.searchsorted(self._ends[:-1], time, side="right")
        left = self._ends[interval] - time
        for quantity, step in enumerate(steps):
            self._steps[quantity] += np.bincount(interval, step, len(self._ends))
            self._areas[quantity] += np.bincount(interval, step * left, len(self._ends))

    def means(self) -> Floats:
        """A row for each quantity."""
        at_start = self._steps.cumsum(axis=1) - self._steps
        return np.asarray(np.maximum(at_start + self._areas / np.diff(self._ends, prepend=0), 0))


class Unicast:
    """The cheapest paths of the idle network, for the comparison with unicast."""

    def __init__(self, network: Network) -> None:
        self._network, self._graph, self._tail = network, network.graph, network.tail.tolist()
        self._tree = functools.lru_cache(max(4, NODES_KEPT // len(network.nodes)))(self._tree_from)
        self._path = functools.lru_cache(_PAIRS_KEPT)(self._path_between)

    def paths(self, senders: list[Senders], places: Ints, nodes: Ints) -> tuple[Floats, Floats]:
        """The hops and the cost to each node, from the nearest of the senders at its place."""
        count, distinct = self._graph.node_count, list(dict.fromkeys(senders))
        number = dict(zip(distinct, itertools.count(), strict=False))
        numbers = np.array([number[each] for each in senders], np.int64)[places]
        pairs, rows = np.unique(numbers * count + nodes, return_inverse=True)
        found = [self._nearest(distinct[pair // count], pair % count) for pair in pairs.tolist()]
        cost, hops = np.array(found, float).reshape(-1, 2).T
        return hops[rows], cost[rows]

    def _nearest(self, senders: Senders, node: int) -> tuple[float, int]:
        nearest = min(self._path(sender, node, True) for sender in senders)
        if nearest[0] < np.inf:
            return nearest
        # The viewer is served by way of a relay at a no-transit node.
        return min(self._path(sender, node, False) for sender in senders)

    def _tree_from(self, source: int, keeps_no_transit: bool) -> tuple[Floats, Ints]:
        allowed = self._network.arcs_from([source]) | (not keeps_no_transit)
        usable = np.where(allowed, self._graph.cost, np.inf)
        return shortest_paths(self._graph.arcs, usable, source)[:2]

    def _path_between(self, source: int, node: int, keeps_no_transit: bool) -> tuple[float, int]:
        cost, via = self._tree(source, keeps_no_transit)
        hops, arc = 0, via.item(node)
        while arc >= 0:
            hops, arc = hops + 1, via.item(self._tail[arc])
        return cost.item(node), hops
