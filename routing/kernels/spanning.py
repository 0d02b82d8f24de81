"""Prim's minimum spanning tree, for graphs whose two directions cost the same."""

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.dijkstra import add_source, new_search
from routing.kernels.heap import pop, push
from routing.kernels.jit import kernel


@kernel
def spanning_tree(arcs: Arcs, cost: Floats, root: int, is_wanted: Bools) -> tuple[Ints, int]:
    """Span the wanted nodes that the root can reach through wanted nodes, and clear their marks.

    Returns the tree's arcs and the work done.
    """
    search = new_search(len(is_wanted))
    add_source(search, root)
    cheapest, via, heap = search
    tree = np.empty(len(is_wanted), np.int64)
    size, work = 0, 0
    while heap.size[0] > 0:
        node = pop(heap)
        is_wanted[node] = False
        if node != root:
            tree[size] = via[node]
            size += 1
        first, last = arcs.out_start[node], arcs.out_start[node + 1]
        work += 1 + last - first
        for position in range(first, last):
            arc = arcs.out_arc[position]
            head = arcs.head[arc]
            if is_wanted[head] and cost[arc] < cheapest[head]:
                cheapest[head], via[head] = cost[arc], arc
                push(heap, head, cost[arc])
    return tree[:size], work
