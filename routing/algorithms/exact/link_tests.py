"""Reductions that hold on symmetric costs only, and never under a delay bound.

They are the bottleneck Steiner distance, nearest vertex and short link tests of Duin and
Volgenant, in the forms that Polzin and Vahdati Daneshmand build on Voronoi regions.
"""

from typing import NamedTuple

import numpy as np

from routing.algorithms.exact.task import Task
from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.dijkstra import Search, add_source, new_search, settle_until
from routing.kernels.filled import unset
from routing.kernels.heap import clear
from routing.kernels.jit import kernel, leaf_kernel
from routing.kernels.union_find import find, union

_BALL_WORK = 60  # How far to look around each end of a link.
_MOST_WORK = 20_000_000


class Voronoi(NamedTuple):
    """For each node: the nearest terminal, how far it is, and the last arc of the path from it."""

    base: Ints
    distance: Floats
    via: Ints


def voronoi(task: Task) -> Voronoi:
    search = new_search(task.node_count)
    for terminal in [task.root, *task.terminals.tolist()]:
        add_source(search, terminal)
    _, work = settle_until(task.arcs, task.cost, search, np.zeros(task.node_count, np.bool_))
    task.budget.spend(10 * work + 100 * len(task.terminals))
    base = np.arange(task.node_count)
    base[search.via >= 0] = task.arcs.tail[search.via[search.via >= 0]]
    while not np.array_equal(base, base[base]):
        base = base[base]
    return Voronoi(base, search.distance, search.via)


def drop_long_links(task: Task, near: Voronoi) -> None:
    """Drop each link whose ends another walk joins, in legs between terminals that are no longer.

    Taking the link out of a tree leaves two parts, and one of the legs joins them again.
    """
    arcs, cost = task.arcs, task.cost
    span = near.distance[arcs.tail] + cost + near.distance[arcs.head]
    links = np.flatnonzero((arcs.tail < arcs.head) & (span < np.inf))
    by_span = links[np.argsort(span[links], kind="stable")]
    by_cost = links[np.argsort(cost[links], kind="stable")]
    everywhere = np.ones(task.node_count, np.bool_)
    task.budget.spend(
        20 * len(links) + _sweep(arcs, cost, near, span, by_span, by_cost, everywhere)
    )


@kernel
def _sweep(
    arcs: Arcs,
    cost: Floats,
    near: Voronoi,
    span: Floats,
    by_span: Ints,
    by_cost: Ints,
    everywhere: Bools,
) -> int:
    """Cheapest link first, while Kruskal's method joins the terminals that such a leg can join.

    The links of those legs are never dropped, so that ties are safe.
    """
    base, distance, via = near
    joined, touched_by, is_leg = unset(len(base)), unset(len(base)), unset(len(cost))
    here, there = new_search(len(base)), new_search(len(base))
    ball, other_ball = np.empty(len(base), np.int64), np.empty(len(base), np.int64)
    legs, work = 0, 0
    for link in by_cost:
        tail, head, back, length = arcs.tail[link], arcs.head[link], arcs.in_arc[link], cost[link]
        while legs < len(by_span) and span[by_span[legs]] <= length:
            leg = by_span[legs]
            if union(joined, base[arcs.tail[leg]], base[arcs.head[leg]]):
                is_leg[leg] = 1
            legs += 1
        if is_leg[link] > 0 or via[head] == link or via[tail] == back:
            continue
        cost[link] = cost[back] = np.inf
        is_long = find(joined, base[tail]) == find(joined, base[head])
        is_long = is_long and distance[tail] <= length and distance[head] <= length
        if not is_long and work < _MOST_WORK:
            size, scanned = _explore(arcs, cost, here, everywhere, tail, length, ball)
            other_size, more = _explore(arcs, cost, there, everywhere, head, length, other_ball)
            work += 2 * (scanned + more)
            for node in ball[:size]:
                if here.distance[node] + distance[node] <= length:
                    touched_by[find(joined, base[node])] = link
            for node in other_ball[:other_size]:
                is_long |= there.distance[node] + here.distance[node] <= length
                if there.distance[node] + distance[node] <= length:
                    is_long |= touched_by[find(joined, base[node])] == link
                there.distance[node] = np.inf
            for node in ball[:size]:
                here.distance[node] = np.inf
        if not is_long:
            cost[link] = cost[back] = length
    return work


@leaf_kernel
def _explore(
    arcs: Arcs, cost: Floats, search: Search, every: Bools, start: int, radius: float, ball: Ints
) -> tuple[int, int]:
    """Write the nodes that a short search reaches to `ball`. Returns their number and the work."""
    heap = search.heap
    add_source(search, start)
    size, work = 0, 0
    while heap.size[0] > 0 and heap.key[0] <= radius and work < _BALL_WORK:
        ball[size], scanned = settle_until(arcs, cost, search, every)
        size += 1
        work += scanned
    for slot in range(heap.size[0]):
        ball[size] = heap.item[slot]
        size += 1
    clear(heap)
    return size, work


def sure_links(task: Task, near: Voronoi) -> list[tuple[int, int]]:
    """The ends of links that one cheapest tree holds, all together.

    A tree leaves a terminal, and its region too. The cheapest way out is sure when any other
    costs as much as a whole path over it to another terminal.
    """
    tail, head, cost = task.arcs.tail, task.arcs.head, task.cost
    base, distance, _ = near
    usable = cost + distance[tail] < np.inf
    crossing = np.flatnonzero(usable & (base[tail] != base[head]))
    out, next_cost = _two_cheapest(crossing, base[tail], cost)
    short = out[distance[tail[out]] + cost[out] + distance[head[out]] <= next_cost]

    abroad = np.full(task.node_count, np.inf)  # To a terminal other than the node's base.
    np.minimum.at(abroad, tail[crossing], cost[crossing] + distance[head[crossing]])
    out, next_cost = _two_cheapest(np.flatnonzero(usable & (base[tail] == tail)), tail, cost)
    onward = np.where(base[head[out]] == tail[out], abroad[head[out]], distance[head[out]])
    nearest = out[(cost[out] + onward <= next_cost) & (onward < np.inf)]

    chosen, changed = [], set()
    for arc in [*nearest.tolist(), *short.tolist()]:
        if base[tail[arc]] not in changed:
            chosen.append((int(tail[arc]), int(head[arc])))
            changed |= {base[tail[arc]], base[head[arc]]}
    task.budget.spend(20 * len(cost))
    return chosen


def _two_cheapest(arcs: Ints, group: Ints, cost: Floats) -> tuple[Ints, Floats]:
    """Each group's cheapest arc, and the cost of its next, which is infinite if it has none."""
    arcs = arcs[np.lexsort((cost[arcs], group[arcs]))]
    first = np.flatnonzero(np.diff(group[arcs], prepend=-1))
    following = np.where(np.diff(group[arcs], append=-1) == 0, np.roll(cost[arcs], -1), np.inf)
    return arcs[first], following[first]
