"""Dijkstra's search, in a form that can stop, take new sources and carry on."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.filled import floats, marks, unset
from routing.kernels.heap import Heap, new_heap, pop, push
from routing.kernels.jit import constructor, kernel, leaf_kernel


class Search(NamedTuple):
    distance: Floats
    via: Ints
    """The last arc of the best path known to each node; -1 at sources and unreached nodes."""
    heap: Heap


@constructor
def reverse(arcs: Arcs) -> Arcs:
    """The same arcs, turned round: a search over them finds paths *to* its sources."""
    return Arcs(arcs.head, arcs.tail, arcs.in_start, arcs.in_arc, arcs.out_start, arcs.out_arc)


@constructor
def new_search(node_count: int) -> Search:
    return Search(floats(node_count, np.inf), unset(node_count), new_heap(node_count))


@leaf_kernel
def add_source(search: Search, node: int) -> None:
    search.distance[node] = 0.0
    search.via[node] = -1
    push(search.heap, node, 0.0)


@leaf_kernel
def settle_until(arcs: Arcs, length: Floats, search: Search, is_goal: Bools) -> tuple[int, int]:
    """Settle nodes, nearest first. Returns the first goal settled, or -1, and the work done.

    Arcs of infinite length are never used.
    """
    distance, via, heap = search
    work = 0
    while heap.size[0] > 0:
        node = pop(heap)
        first, last = arcs.out_start[node], arcs.out_start[node + 1]
        work += 1 + last - first
        settled = distance[node]
        for position in range(first, last):
            arc = arcs.out_arc[position]
            head = arcs.head[arc]
            reached = settled + length[arc]
            if reached < distance[head]:
                distance[head], via[head] = reached, arc
                push(heap, head, reached)
        if is_goal[node]:
            return node, work
    return -1, work


@kernel
def shortest_paths(arcs: Arcs, length: Floats, source: int) -> tuple[Floats, Ints, int]:
    """Each node's distance from the source and the last arc of its path; and the work done."""
    node_count = len(arcs.out_start) - 1
    search = new_search(node_count)
    add_source(search, source)
    _, work = settle_until(arcs, length, search, marks(node_count, np.empty(0, np.int64)))
    return search.distance, search.via, work
