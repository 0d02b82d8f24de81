"""Where unicast goes: each router splits it evenly over its equal-cost next links.

Traffic is routed one destination at a time, so no share is ever held for every pair and arc.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.engine import heap, kernel, leaf_kernel, reverse, shortest_paths
from simnet.network import COST_ROUNDING, Demands, Network


class Routed(NamedTuple):
    """In Mbit/s."""

    load: Floats
    """By arc."""
    lost: float
    """The demands that have no path."""


def route_demands(network: Network, demands: Demands, up: Bools | bool = True) -> Routed:
    arcs, load, lost = network.graph.arcs, np.zeros(len(network.tail)), 0.0
    backwards = reverse(arcs)
    for target in np.flatnonzero(np.diff(demands.indptr)).tolist():
        usable = up & network.forwarders([target])[network.head]
        cost = np.where(usable, network.cost, np.inf)
        distance = shortest_paths(backwards, cost, target)[0]
        column = slice(*demands.indptr[target : target + 2])
        sent = np.zeros(len(distance))
        np.add.at(sent, demands.indices[column], demands.data[column])
        lost += float(sent[np.isinf(distance)].sum())
        through = cost + distance[network.head]
        is_next = (through < np.inf) & (through <= distance[network.tail] * (1 + COST_ROUNDING))
        _split(arcs, is_next, _without_loops(arcs, is_next, distance, target), sent, load)
    return Routed(load, lost)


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
        leaving, ways = arcs.out_arc[arcs.out_start[node] : arcs.out_start[node + 1]], 0
        for arc in leaving:
            ways += is_next[arc]
        for arc in leaving:
            if is_next[arc]:
                load[arc] += sent[node] / ways
                sent[arcs.head[arc]] += sent[node] / ways
