"""Building the order ear by ear. An ear is a path of new nodes between two placed ones."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from routing.kernels.heap import pop, push
from routing.kernels.jit import leaf_kernel
from routing.pairs.order import (
    BLUE,
    RED,
    Order,
    length_to_feed,
    length_to_reach,
    new_order,
    place_after,
)
from routing.pairs.suurballe import PairProblem, Scratch, find_two_paths, forget, new_scratch


class Draft(NamedTuple):
    """An order with the length of the two trees that its ears make, and the work that it took."""

    order: Order
    length: float
    work: int


def draft_order(
    request: PairProblem, terminals: Ints, shared: bool, mirrored: bool = False
) -> Draft:
    """Give each terminal in turn its shortest ear, if it has one; then place the other nodes.

    With `shared`, arcs that a tree has already are free, as befits costs but not delays.
    `mirrored` settles ties between the colours the other way.
    """
    node_count = len(request.arcs.out_start) - 1
    order, scratch = new_order(node_count, request.root), new_scratch(node_count)
    paths = np.empty((3, node_count), np.int64)
    length = _add_ears(request, order, scratch, paths, terminals, shared, mirrored)
    return Draft(order, length, int(scratch.counts[1]))


@leaf_kernel
def _add_ears(
    request: PairProblem,
    order: Order,
    scratch: Scratch,
    paths: Ints,
    terminals: Ints,
    shared: bool,
    mirrored: bool,
) -> float:
    length = 0.0
    for terminal in terminals:
        found = True
        while found and not order.placed[terminal] and not order.cut_off[terminal]:
            found = find_two_paths(request, order, scratch, terminal)
            if found:
                _add_ear(request, order, scratch, paths, terminal, mirrored)
            forget(scratch)
        if shared and order.placed[terminal]:
            length += _extend_tree(order, 2 * terminal + RED)
            length += _extend_tree(order, 2 * terminal + BLUE)
    _place_the_rest(request, order, scratch)
    return length


@leaf_kernel
def _add_ear(
    request: PairProblem, order: Order, scratch: Scratch, paths: Ints, terminal: int, mirrored: bool
) -> None:
    """Place the two paths up to the first node at which they meet."""
    red, blue, ear = paths[0], paths[1], paths[2]
    red_size = _take_path(request, order, scratch, terminal, red)
    blue_size = _take_path(request, order, scratch, terminal, blue)
    red_end, blue_end = red[red_size - 1], blue[blue_size - 1]
    as_found = length_to_feed(order, red_end, blue_end)
    swapped = length_to_feed(order, blue_end, red_end)
    if swapped < as_found or (swapped == as_found and mirrored):
        red, red_size, blue, blue_size = blue, blue_size, red, red_size

    rank_in_blue = scratch.via  # The searches have finished with it.
    for node in red[:red_size]:
        rank_in_blue[node] = -1
    for rank in range(blue_size - 1):
        rank_in_blue[blue[rank]] = rank
    size = 0
    for rank in range(red_size - 1, -1, -1):
        ear[size] = red[rank]
        size += 1
        if rank_in_blue[red[rank]] >= 0:
            break
    for node in blue[rank_in_blue[ear[size - 1]] + 1 : blue_size - 1]:
        ear[size] = node
        size += 1
    _place_ear(request, order, ear[:size], blue[blue_size - 1])


@leaf_kernel
def _take_path(
    request: PairProblem, order: Order, scratch: Scratch, terminal: int, path: Ints
) -> int:
    """Use up one path's arcs, and write its nodes from the terminal on. Returns their number."""
    upstream, node = scratch.previous, terminal
    while not order.placed[node]:
        entering = scratch.first_arc if scratch.first_arc[node] >= 0 else scratch.second_arc
        upstream[node], entering[node] = request.arcs.tail[entering[node]], -1
        node = upstream[node]
    path[0], size = terminal, 1
    while not order.placed[path[size - 1]]:  # A second walk leaves out loops of length 0.
        path[size] = upstream[path[size - 1]]
        size += 1
    return size


@leaf_kernel
def _place_ear(request: PairProblem, order: Order, ear: Ints, blue_end: int) -> None:
    """`ear` lists the red end and then the new nodes."""
    index = 2 * ear[0] + BLUE
    if order.position[index] >= order.position[2 * blue_end + BLUE]:
        index = 2 * ear[0] + RED  # The ear goes inside the red end's interval.
    for rank in range(1, len(ear)):
        node = ear[rank]
        place_after(order, request.root, index, node)
        index = 2 * node + BLUE
        _set_parent(request, order, 2 * node + RED, ear[rank - 1])
        _set_parent(request, order, index, ear[rank + 1] if rank + 1 < len(ear) else blue_end)


@leaf_kernel
def _set_parent(request: PairProblem, order: Order, index: int, parent: int) -> None:
    arcs, node = request.arcs, index // 2
    order.parent[index] = parent
    for arc in arcs.in_arc[arcs.in_start[node] : arcs.in_start[node + 1]]:
        if arcs.tail[arc] == parent:
            order.step[index] = min(order.step[index], request.length[arc])


@leaf_kernel
def _extend_tree(order: Order, index: int) -> float:
    """Extend a colour's tree to a node, unless a one-way link forbids it. Returns the length."""
    length = length_to_reach(order, index)
    if length == np.inf:
        return 0.0
    while not order.in_tree[index]:
        order.in_tree[index] = True
        index = 2 * order.parent[index] + index % 2
    return length


@leaf_kernel
def _place_the_rest(request: PairProblem, order: Order, scratch: Scratch) -> None:
    """Put each other node just after its neighbour on the shortest path from the red tree."""
    arcs, heap = request.arcs, scratch.heap
    distance = scratch.distance
    for node in range(len(distance)):
        if order.placed[node]:
            distance[node] = length_to_reach(order, 2 * node + RED)
            if distance[node] < np.inf:
                push(heap, node, distance[node])
    while heap.size[0] > 0:
        node = pop(heap)
        if not order.placed[node]:
            before = scratch.previous[node]
            index = 2 * before + (RED if before == request.root else BLUE)
            place_after(order, request.root, index, node)
        first, last = arcs.out_start[node], arcs.out_start[node + 1]
        scratch.counts[1] += 1 + last - first
        for arc in arcs.out_arc[first:last]:
            head, reached = arcs.head[arc], distance[node] + request.length[arc]
            if reached < distance[head] and not order.placed[head]:
                distance[head], scratch.previous[head] = reached, node
                push(heap, head, reached)
