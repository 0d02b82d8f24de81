"""Between arcs and links. In a skeleton, arcs 2i and 2i + 1 are the directions of link i."""

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.filled import floats, marks, unset
from routing.kernels.jit import kernel
from routing.kernels.shaping import arcs_of

MERGE_RULES = ("mean", "max", "min")
_MEAN, _MAX = 0, 1


@kernel
def merge_directions(
    arc_of: Ints, cost: Floats, skeleton_arcs: int, rule: int
) -> tuple[Floats, Ints, bool]:
    """Give both arcs of each link one cost.

    Also returns the cheapest usable arc along each skeleton arc, or -1, and whether the two
    directions agreed everywhere.
    """
    merged = floats(skeleton_arcs, np.inf)
    best_arc = unset(skeleton_arcs)
    for arc in range(len(cost)):
        along = arc_of[arc]
        if along >= 0 and cost[arc] < merged[along]:
            merged[along], best_arc[along] = cost[arc], arc
    symmetric = True
    for forth in range(0, skeleton_arcs, 2):
        low, high = merged[forth], merged[forth + 1]
        if low == high:
            continue
        symmetric = False
        if low > high:
            low, high = high, low
        if high < np.inf and rule == _MEAN:
            low = (low + high) / 2
        elif high < np.inf and rule == _MAX:
            low = high
        merged[forth] = merged[forth + 1] = low
    return merged, best_arc, symmetric


@kernel
def orient(skeleton: Arcs, root: int, terminals: Ints, chosen: Ints) -> Ints:
    """The skeleton arcs that lead from the root to the terminals along the chosen links."""
    node_count = len(skeleton.out_start) - 1
    is_chosen = marks(len(skeleton.tail), chosen)
    entering = unset(node_count)
    queue = np.empty(node_count, np.int64)
    queue[0] = root
    done, size = 0, 1
    while done < size:
        node = queue[done]
        done += 1
        for position in range(skeleton.out_start[node], skeleton.out_start[node + 1]):
            arc = skeleton.out_arc[position]
            head = skeleton.head[arc]
            if (is_chosen[arc] or is_chosen[arc ^ 1]) and entering[head] < 0 and head != root:
                entering[head] = arc
                queue[size] = head
                size += 1
    needed = unset(node_count)
    for node in terminals:
        while entering[node] >= 0 and needed[node] < 0:
            needed[node] = entering[node]
            node = skeleton.tail[entering[node]]
    return arcs_of(needed)
