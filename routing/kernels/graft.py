"""The cheapest branch within a delay bound: label setting, backwards from the new receiver."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.heap import Heap, clear, new_heap, pop, push
from routing.kernels.jit import leaf_kernel

NO_BRANCH = -1
OUT_OF_LABELS = -2


class Labels(NamedTuple):
    """Scratch space, left clean by each search. A label is a path from `node` to the receiver."""

    node: Ints
    arc: Ints
    rest: Ints
    """The label that follows `arc`."""
    delay: Floats
    heap: Heap
    least_delay: Floats
    """By node, among its settled labels. They settle cheapest first, so only a faster one helps."""
    path: Ints


def new_labels(node_count: int, capacity: int) -> Labels:
    node, arc, rest = (np.empty(capacity, np.int64) for _ in range(3))
    least_delay = np.full(node_count, np.inf)
    path = np.empty(node_count, np.int64)
    return Labels(node, arc, rest, np.empty(capacity), new_heap(capacity), least_delay, path)


@leaf_kernel
def cheapest_branch(
    arcs: Arcs,
    cost: Floats,
    delay: Floats,
    width: Floats,
    least_width: float,
    on_tree: Bools,
    tree_delay: Floats,
    receiver: int,
    limit: float,
    labels: Labels,
) -> tuple[int, int]:
    """Returns the number of arcs written to `labels.path`, or why there are none; and the work."""
    heap = labels.heap
    start = heap.size[0]  # It is 0, but a literal would compile `push` a second time.
    labels.node[start], labels.rest[start], labels.delay[start] = receiver, -1, 0.0
    push(heap, start, 0.0)
    count, work, length = start + 1, 0, NO_BRANCH
    while heap.size[0] > 0 and length == NO_BRANCH:
        paid = heap.key[0]
        label = pop(heap)
        node, lag = labels.node[label], labels.delay[label]
        work += 1
        if lag >= labels.least_delay[node]:
            continue
        labels.least_delay[node] = lag
        if on_tree[node]:
            if tree_delay[node] + lag <= limit:
                length = _write_path(labels, label)
            continue
        first, last = arcs.in_start[node], arcs.in_start[node + 1]
        work += last - first
        if count + last - first > len(labels.node):
            length = OUT_OF_LABELS
            break
        for position in range(first, last):
            arc = arcs.in_arc[position]
            tail = arcs.tail[arc]
            longer = lag + delay[arc] if limit < np.inf else 0.0
            usable = width[arc] >= least_width and cost[arc] < np.inf
            if usable and longer <= limit and longer < labels.least_delay[tail]:
                labels.node[count], labels.arc[count] = tail, arc
                labels.rest[count], labels.delay[count] = label, longer
                push(heap, count, paid + cost[arc])
                count += 1
    clear(heap)
    for label in range(count):
        labels.least_delay[labels.node[label]] = np.inf
    return length, work


@leaf_kernel
def _write_path(labels: Labels, label: int) -> int:
    length = 0
    while labels.rest[label] >= 0:
        labels.path[length] = labels.arc[label]
        label = labels.rest[label]
        length += 1
    return length
