"""The paper's template: a minimum spanning tree of the distances between terminals and routers."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.filled import marks
from routing.kernels.jit import kernel, leaf_kernel
from routing.kernels.spanning import spanning_tree

# A node of degree 1 or 2 in the new template saves nothing, by the triangle inequality. So the
# paper's degree test is the test for a saving that is more than rounding.
_ROUNDING = 1e-12


class Template(NamedTuple):
    """Its members are the root, the other terminals, then the routers as they are chosen."""

    node: Ints
    parent: Ints
    """The member next on the way to the root."""
    distance: Floats
    """By node, then member."""
    via: Ints
    """By member, then node: the last arc of a cheapest path."""


@kernel
def add_members(
    arcs: Arcs, cost: Floats, template: Template, size: int, terminal_count: int, allowance: int
) -> tuple[int, bool, int]:
    """Carry on from `size` members. Returns their new number, whether that is all, and the work."""
    capacity = len(template.node)
    order = np.empty(capacity, np.int64)
    length, scratch = np.empty(capacity, np.float64), np.empty(capacity, np.float64)
    work = 0
    while work < allowance:
        if size >= terminal_count:
            weight = _span(template, size, order, length)
            work += size * size // 4
            if size == capacity or weight == np.inf:
                return size, True, work
            router = _best_router(template, order[:size], length, weight, scratch)
            work += size * len(template.distance) // 2
            if router < 0:
                return size, True, work
            template.node[size] = router
        distance, via, scanned = shortest_paths(arcs, cost, template.node[size])
        for node in range(len(distance)):
            template.distance[node, size], template.via[size, node] = distance[node], via[node]
        work += scanned
        size += 1
    return size, False, work


@leaf_kernel
def _span(template: Template, size: int, order: Ints, length: Floats) -> float:
    """Prim's method on the table of distances. Returns the tree's weight.

    Writes the members to `order`, parents first, and each one's distance to its parent to `length`.
    """
    for member in range(size):
        order[member], template.parent[member], length[member] = member, 0, np.inf
    weight = 0.0
    for done in range(1, size):
        latest, nearest = order[done - 1], done
        for position in range(done, size):
            member = order[position]
            distance = template.distance[template.node[latest], member]
            if distance < length[member]:
                length[member], template.parent[member] = distance, latest
            if length[member] < length[order[nearest]]:
                nearest = position
        order[done], order[nearest] = order[nearest], order[done]
        weight += length[order[done]]
    return weight


@leaf_kernel
def _best_router(
    template: Template, order: Ints, length: Floats, weight: float, longest: Floats
) -> int:
    """The node whose insertion makes the template lightest, or -1 if none saves anything.

    A candidate is tried in one pass from the leaves up. `longest` holds the longest edge on a
    member's path to the candidate: the only one on that path that a later cycle can drop.
    """
    best, least = -1, weight * (1.0 - _ROUNDING)
    for candidate in range(len(template.distance)):
        for member in range(len(order)):
            longest[member] = template.distance[candidate, member]
        total = 0.0
        for position in range(len(order) - 1, 0, -1):
            member = order[position]
            parent = template.parent[member]
            up, out = length[member], longest[member]
            total += up if up < out else out
            dearer = out if up < out else up
            longest[parent] = dearer if dearer < longest[parent] else longest[parent]
        if total + longest[0] < least:
            best, least = candidate, total + longest[0]
    return best


@kernel
def expand(arcs: Arcs, cost: Floats, template: Template, size: int) -> tuple[Ints, int]:
    """Span the nodes on the template's paths, which may overlap and close cycles."""
    is_used = marks(len(template.distance), template.node[:size])
    for member in range(1, size):
        parent, node = template.parent[member], template.node[member]
        while template.via[parent, node] >= 0:
            node = arcs.tail[template.via[parent, node]]
            is_used[node] = True
    return spanning_tree(arcs, cost, template.node[0], is_used)
