"""Growing a tree by the nearest terminal."""

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dijkstra import add_source, new_search, settle_until
from routing.kernels.filled import marks
from routing.kernels.jit import kernel


@kernel
def grow_nearest(arcs: Arcs, cost: Floats, root: int, terminals: Ints) -> tuple[Ints, int]:
    """Add the cheapest path from the tree to a terminal, until none is left that can be reached.

    One search carries on throughout: each new path's nodes go back into it at distance 0.
    Returns the tree's arcs and the work done.
    """
    node_count = len(arcs.out_start) - 1
    search = new_search(node_count)
    is_wanted = marks(node_count, terminals)
    tree = np.empty(node_count, np.int64)
    size, work, wanted = 0, 0, len(terminals)
    add_source(search, root)
    while wanted > 0:
        node, scanned = settle_until(arcs, cost, search, is_wanted)
        work += scanned
        if node < 0:
            break
        while search.via[node] >= 0:
            arc = search.via[node]
            tree[size] = arc
            size += 1
            wanted -= is_wanted[node]
            is_wanted[node] = False
            add_source(search, node)
            node = arcs.tail[arc]
    return tree[:size], work
