"""What the arcs of reduced cost 0, the spent ones, suggest: a tree, and where to branch."""

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.filled import floats, marks, unset
from routing.kernels.heap import new_heap, pop, push
from routing.kernels.jit import kernel


@kernel
def first_spent_tree(
    arcs: Arcs, reduced: Floats, spent_at: Floats, root: int, terminals: Ints
) -> Ints:
    """Grow from the root by the arc that was spent first, then prune.

    It tends to enter each cut once, as a tree must to cost no more than the bound.
    """
    node_count = len(arcs.out_start) - 1
    entering, rank = unset(node_count), floats(node_count, np.inf)
    heap = new_heap(node_count)
    push(heap, root, 0.0)
    while heap.size[0] > 0:
        node = pop(heap)
        rank[node] = -1.0
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            arc = arcs.out_arc[position]
            head = arcs.head[arc]
            if reduced[arc] == 0.0 and spent_at[arc] < rank[head]:
                entering[head], rank[head] = arc, spent_at[arc]
                push(heap, head, spent_at[arc])
    tree, size = np.empty(node_count, np.int64), 0
    for node in terminals:
        while entering[node] >= 0:
            tree[size], entering[node] = entering[node], -1
            node = arcs.tail[tree[size]]
            size += 1
    return tree[:size]


@kernel
def busiest_node(arcs: Arcs, cost: Floats, reduced: Floats, needed: Bools, tree: Ints) -> int:
    """The undecided node with most arcs in the tree, then most spent arcs; -1 if there is none."""
    score = floats(len(needed), 0.0)
    for arc in range(len(cost)):
        if cost[arc] < np.inf:
            weight = 1e-3 if reduced[arc] == 0.0 else 1e-7
            score[arcs.tail[arc]] += weight
            score[arcs.head[arc]] += weight
    for arc in tree:
        if cost[arc] < np.inf:
            score[arcs.tail[arc]] += 1.0
    chosen, most = -1, 0.0
    for node in range(len(needed)):
        if score[node] > most and not needed[node]:
            chosen, most = node, score[node]
    return chosen


@kernel
def contested_arc(arcs: Arcs, cost: Floats, reduced: Floats, tree: Ints) -> int:
    """An arc whose head has other ways in, at best spent and dear ones; -1 if there is none."""
    in_tree = marks(len(cost), tree)
    chosen, most = -1, -2.0
    for arc in range(len(cost)):
        head = arcs.head[arc]
        if cost[arc] == np.inf or (chosen >= 0 and not in_tree[arc]):
            continue
        for position in range(arcs.in_start[head], arcs.in_start[head + 1]):
            rival = arcs.in_arc[position]
            if rival != arc and cost[rival] < np.inf:
                stake = cost[arc] + cost[rival] if reduced[rival] == 0.0 else 0.0
                score = stake if in_tree[arc] else -1.0
                if score > most:
                    chosen, most = arc, score
    return chosen
