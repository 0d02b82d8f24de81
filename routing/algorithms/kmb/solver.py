import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.instance import Answer, Instance
from routing.kernels.dijkstra import add_source, new_search, settle_until
from routing.kernels.filled import marks, unset
from routing.kernels.heap import new_heap, pop, push
from routing.kernels.jit import kernel
from routing.kernels.union_find import find, union


def solve(instance: Instance) -> Answer:
    """Join the terminals along a minimum spanning tree of their distances.

    With k terminals, the source included, the cost is at most 2(1 - 1/k) times the optimum on
    symmetric costs. It takes one search, O(m log n) time, whatever k is.
    """
    arcs = instance.graph.arcs
    return Answer(*_join_regions(arcs, instance.cost, instance.root, instance.terminals))


@kernel
def _join_regions(arcs: Arcs, cost: Floats, root: int, terminals: Ints) -> tuple[Ints, int]:
    """Kruskal's method over the links between regions, each the nodes nearest to one terminal.

    Paths within a region follow one search tree, so the result has no cycle to remove.
    """
    node_count = len(arcs.out_start) - 1
    search = new_search(node_count)
    add_source(search, root)
    for terminal in terminals:
        add_source(search, terminal)
    work = settle_until(arcs, cost, search, marks(node_count, terminals[:0]))[1]
    distance, via, _ = search

    tree = np.empty(node_count, np.int64)
    size = 0
    regions = unset(node_count)
    for arc in via:
        if arc >= 0:
            union(regions, arcs.tail[arc], arcs.head[arc])
            tree[size] = arc
            size += 1

    crossings = new_heap(len(cost))
    for arc in range(0, len(cost), 2):
        tail, head = arcs.tail[arc], arcs.head[arc]
        length = distance[tail] + cost[arc] + distance[head]
        if length < np.inf and find(regions, tail) != find(regions, head):
            push(crossings, arc, length)
    complete = size + len(terminals)
    while crossings.size[0] > 0 and size < complete:
        arc = pop(crossings)
        work += 4
        if union(regions, arcs.tail[arc], arcs.head[arc]):
            tree[size] = arc
            size += 1
    return tree[:size], work + len(cost)
