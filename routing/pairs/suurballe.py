"""The shortest two disjoint paths to a node from the nodes already placed.

The method is Suurballe's, "Disjoint paths in a network": a shortest path, then a second search that
may undo parts of it. Both searches run backwards from the node and stop at placed nodes. They have
a loop of their own, since they must take time in proportion to what they touch.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.filled import floats
from routing.kernels.heap import Heap, clear, new_heap, pop, push
from routing.kernels.jit import inlined_kernel, leaf_kernel
from routing.pairs.order import BLUE, RED, Order, length_to_feed, length_to_reach


class PairProblem(NamedTuple):
    """The network in which disjoint paths are sought."""

    arcs: Arcs
    length: Floats
    root: int
    node_disjoint: bool


class Scratch(NamedTuple):
    """Space for the searches, by node. `forget` leaves it clean."""

    distance: Floats
    potential: Floats
    """The first search's distance less the first path's length, where that is negative."""
    previous: Ints
    """The node from which the search came."""
    via: Ints
    """The arc that it came by; -1 where it undid an arc of the first path."""
    downstream: Ints
    """The next node of the first path towards the target."""
    first_arc: Ints
    """The arc by which the first path enters the node."""
    second_arc: Ints
    touched: Ints
    """The nodes to clean, each listed at most once by each search."""
    counts: Ints
    """How many are `touched`, and the work done."""
    heap: Heap


def new_scratch(node_count: int) -> Scratch:
    previous, via, downstream, first_arc, second_arc = np.full((5, node_count), -1)
    return Scratch(
        floats(node_count, np.inf),
        np.zeros(node_count),
        previous,
        via,
        downstream,
        first_arc,
        second_arc,
        np.empty(2 * node_count, np.int64),
        np.zeros(2, np.int64),
        new_heap(node_count),
    )


@leaf_kernel
def find_two_paths(request: PairProblem, order: Order, scratch: Scratch, target: int) -> bool:
    """Leave the paths' arcs in `first_arc` and `second_arc`, or mark what is `cut_off`."""
    no_node = scratch.downstream[target]  # It is -1, but a literal would compile `_search` again.
    first_end, total = _search(request, order, scratch, target, no_node)
    if first_end < 0:
        return False
    searched = scratch.counts[0]
    for node in scratch.touched[:searched]:
        scratch.potential[node] = min(scratch.distance[node] - total, 0.0)
        scratch.distance[node] = np.inf
    node = first_end
    while node != target:
        scratch.downstream[node] = scratch.previous[node]
        scratch.first_arc[scratch.previous[node]] = scratch.via[node]
        node = scratch.previous[node]

    node, _ = _search(request, order, scratch, target, first_end)
    if node < 0:
        for node in scratch.touched[searched : scratch.counts[0]]:
            order.cut_off[node] = not order.placed[node]
        return False
    while node != target:
        arc = scratch.via[node]
        if arc >= 0:
            scratch.second_arc[scratch.previous[node]] = arc
        if arc < 0 or request.arcs.tail[arc] != node:
            scratch.first_arc[node] = -1
        node = scratch.previous[node]
    return True


@leaf_kernel
def forget(scratch: Scratch) -> None:
    for node in scratch.touched[: scratch.counts[0]]:
        scratch.distance[node], scratch.potential[node] = np.inf, 0.0
        scratch.downstream[node] = scratch.first_arc[node] = scratch.second_arc[node] = -1
    scratch.counts[0] = 0


@leaf_kernel
def _search(
    request: PairProblem, order: Order, scratch: Scratch, target: int, first_end: int
) -> tuple[int, float]:
    """The placed node at which the best path starts, or -1; and the path's reduced length."""
    arcs, heap, potential = request.arcs, scratch.heap, scratch.potential
    best_end, best = -1, np.inf
    no_arc = scratch.downstream[target]
    _relax(scratch, target, 0.0, target, no_arc)
    while heap.size[0] > 0 and heap.key[0] < best:
        node = pop(heap)
        reached = scratch.distance[node]
        if scratch.downstream[node] >= 0:
            _relax(scratch, scratch.downstream[node], reached, node, no_arc)
        if order.placed[node]:
            total = reached + potential[node] + _length_to_end(order, node, first_end)
            if total < best:
                best_end, best = node, total
            continue
        first, last = arcs.in_start[node], arcs.in_start[node + 1]
        scratch.counts[1] += 1 + last - first
        for arc in arcs.in_arc[first:last]:
            tail = arcs.tail[arc]
            if scratch.downstream[tail] == node or scratch.downstream[node] == tail:
                continue  # The first path has this link.
            further = reached + max(request.length[arc] + potential[node] - potential[tail], 0.0)
            if request.node_disjoint and tail != request.root and scratch.downstream[tail] >= 0:
                tail = scratch.downstream[tail]  # The first path has to give this node up.
            _relax(scratch, tail, further, node, arc)
    clear(heap)
    return best_end, best


@inlined_kernel
def _relax(scratch: Scratch, node: int, distance: float, previous: int, arc: int) -> None:
    if distance < scratch.distance[node]:
        if scratch.distance[node] == np.inf:
            scratch.touched[scratch.counts[0]] = node
            scratch.counts[0] += 1
        scratch.distance[node], scratch.previous[node], scratch.via[node] = distance, previous, arc
        push(scratch.heap, node, distance)


@leaf_kernel
def _length_to_end(order: Order, end: int, first_end: int) -> float:
    """What the trees must add for a path to start at `end`, beyond what the first path paid."""
    paid_end = end if first_end < 0 else first_end
    paid = min(
        length_to_reach(order, 2 * paid_end + RED), length_to_reach(order, 2 * paid_end + BLUE)
    )
    if first_end < 0:
        return paid
    return min(length_to_feed(order, first_end, end), length_to_feed(order, end, first_end)) - paid
