"""Where unicast goes: each router splits it evenly over its equal-cost next links.

Traffic is routed one destination at a time, so no share is ever held for every pair and arc.
"""

import itertools
from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.engine import heap, kernel, leaf_kernel, reverse, shortest_paths
from simnet.failure_schedule import LinkState
from simnet.network import COST_ROUNDING, Demands, Network
from simnet.unicast.paths import NO_PATH, Paths


class Routed(NamedTuple):
    """In Mbit/s."""

    load: Floats
    """By arc."""
    lost: float
    """The demands that have no path."""


def route_demands(network: Network, demands: Demands, up: Bools | bool = True) -> Routed:
    load, lost = np.zeros(len(network.tail)), 0.0
    for target in np.flatnonzero(np.diff(demands.indptr)).tolist():
        distance, is_next, order = _next_hops(network, up, target)
        column = slice(*demands.indptr[target : target + 2])
        sent = np.zeros(len(distance))
        np.add.at(sent, demands.indices[column], demands.data[column])
        lost += float(sent[np.isinf(distance)].sum())
        _split(network.graph.arcs, is_next, order, sent, load)
    return Routed(load, lost)


def delays_to(network: Network, target: int) -> Floats:
    """From each node, with all links up."""
    cost, is_next, order = _next_hops(network, True, target)
    slowest = _slowest(network.graph.arcs, is_next, order, network.graph.delay)
    return np.where(np.isinf(cost), np.inf, slowest)


class Trips(NamedTuple):
    """For pairs of nodes. Without a path, cost and delay are infinite."""

    cost: Floats
    delay_ms: Floats
    """That of the slowest of the equal-cost ways."""
    path: Ints


class UnicastRoutes:
    """The routes of one state of the links, found as they are asked for."""

    def __init__(self, network: Network, links: LinkState, paths: Paths) -> None:
        self._network, self._links, self._paths = network, links, paths
        self._known: dict[int, tuple[float, float, int]] = {}

    def between(self, source: Ints, target: Ints) -> Trips:
        """The two are broadcast against each other."""
        size, known = len(self._network.nodes), self._known
        pairs = target * size + source
        distinct, places = np.unique(pairs.ravel(), return_inverse=True)
        missing = (pair for pair in distinct.tolist() if pair not in known)
        for node, group in itertools.groupby(missing, lambda pair: pair // size):
            self._find(node, [pair % size for pair in group])
        cost, delay, path = np.reshape([known[pair] for pair in distinct.tolist()], (-1, 3)).T
        places = places.reshape(pairs.shape)
        return Trips(cost[places], delay[places], path.astype(np.int64)[places])

    def _find(self, target: int, sources: list[int]) -> None:
        network, arcs = self._network, self._network.graph.arcs
        cost, is_next, order = _next_hops(network, self._links.up, target)
        delay = _slowest(arcs, is_next, order, network.graph.delay)
        for source in sources:
            trip = np.inf, np.inf, NO_PATH
            if cost[source] < np.inf and target not in self._links.down_nodes:
                sent, shares = np.zeros(len(cost)), np.zeros(len(is_next))
                sent[source] = 1
                _split(arcs, is_next, order, sent, shares)
                trip = cost.item(source), delay.item(source), self._paths.number(source, shares)
            self._known[target * len(cost) + source] = trip


def _next_hops(network: Network, up: Bools | bool, target: int) -> tuple[Floats, Bools, Ints]:
    """Each node's distance to the target, the arcs that lead there, and an order of the nodes."""
    arcs = network.graph.arcs
    cost = np.where(up & network.forwarders([target])[network.head], network.cost, np.inf)
    distance = shortest_paths(reverse(arcs), cost, target)[0]
    through = cost + distance[network.head]
    is_next = (through < np.inf) & (through <= distance[network.tail] * (1 + COST_ROUNDING))
    return distance, is_next, _without_loops(arcs, is_next, distance, target)


@kernel
def _without_loops(arcs: Arcs, is_next: Bools, distance: Floats, target: int) -> Ints:
    """The nodes that reach the target, each after all of its next hops (Kahn's order).

    Links of cost 0 can form a cycle of next hops. Its node nearest to the target then goes first,
    and its links to nodes that come later are taken out of `is_next`.
    """
    size = len(distance)
    unplaced_hops, is_placed = np.zeros(size, np.int64), np.zeros(size, np.bool_)
    for arc in range(len(is_next)):
        unplaced_hops[arcs.tail[arc]] += is_next[arc]
    order, count, ready = np.empty(size, np.int64), 0, distance[target] - 1
    queue = heap.new_heap(size)
    heap.push(queue, target, ready)
    while queue.size[0] > 0:
        node = heap.pop(queue)
        order[count], is_placed[node] = node, True
        count += 1
        for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
            arc = arcs.in_arc[position]
            tail = arcs.tail[arc]
            if is_placed[tail]:
                is_next[arc] = False
            elif is_next[arc]:
                unplaced_hops[tail] -= 1
                heap.push(queue, tail, distance[tail] if unplaced_hops[tail] else ready)
    return order[:count]


@leaf_kernel
def _split(arcs: Arcs, is_next: Bools, order: Ints, sent: Floats, load: Floats) -> None:
    """Add to `load` what each node sends or passes on, the farthest node first."""
    for node in order[:0:-1]:
        if not sent[node]:
            continue
        leaving, ways = arcs.out_arc[arcs.out_start[node] : arcs.out_start[node + 1]], 0
        for arc in leaving:
            ways += is_next[arc]
        for arc in leaving:
            if is_next[arc]:
                load[arc] += sent[node] / ways
                sent[arcs.head[arc]] += sent[node] / ways


@kernel
def _slowest(arcs: Arcs, is_next: Bools, order: Ints, delay: Floats) -> Floats:
    slowest = np.zeros(len(arcs.out_start) - 1)
    for node in order:
        for arc in arcs.out_arc[arcs.out_start[node] : arcs.out_start[node + 1]]:
            if is_next[arc]:
                slowest[node] = max(slowest[node], delay[arc] + slowest[arcs.head[arc]])
    return slowest
