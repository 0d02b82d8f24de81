"""From a set of arcs to a pruned arborescence that keeps the delay bound."""

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.filled import floats, unset
from routing.kernels.jit import kernel, leaf_kernel

_OFF_TREE = -1.0
_ON_WALK = -2.0


@kernel
def shape_tree(
    arcs: Arcs, cost: Floats, delay: Floats, root: int, terminals: Ints, chosen: Ints
) -> tuple[Ints, Floats, float, float, bool]:
    """Keep the usable chosen arcs that lead from the root to terminals.

    Returns them, parents first; each terminal's delay, infinite if it is missed; their cost; the
    worst delay; and whether two chosen arcs enter one node, in which case the rest means nothing.
    """
    node_count = len(arcs.out_start) - 1
    entering = unset(node_count)
    paths_merge = False
    for arc in chosen:
        head = arcs.head[arc]
        if cost[arc] < np.inf and head != root:
            paths_merge |= entering[head] >= 0 and entering[head] != arc
            entering[head] = arc

    lag = floats(node_count, _OFF_TREE)
    lag[root] = 0.0
    tree = np.empty(len(chosen), np.int64)
    walk = np.empty(len(chosen), np.int64)
    delays = np.empty(len(terminals), np.float64)
    size, total, worst = 0, 0.0, 0.0
    for index in range(len(terminals)):
        node, steps = terminals[index], 0
        while lag[node] == _OFF_TREE and entering[node] >= 0:
            lag[node] = _ON_WALK
            walk[steps] = entering[node]
            node = arcs.tail[walk[steps]]
            steps += 1
        reached = lag[node] if lag[node] >= 0 else np.inf
        for step in range(steps - 1, -1, -1):
            arc = walk[step]
            reached += delay[arc]
            lag[arcs.head[arc]] = reached
            tree[size] = arc
            size += 1
            total += cost[arc]
        delays[index] = reached
        if reached > worst:
            worst = reached
    return tree[:size], delays, total, 0.0 if paths_merge else worst, paths_merge


@kernel
def hasten_late(
    arcs: Arcs, delay: Floats, root: int, terminals: Ints, tree: Ints, limit: float
) -> tuple[Ints, int]:
    """Move each late terminal to as much of its least-delay path as it needs.

    Every terminal must have a path within the limit. No node's delay ever rises, so terminals
    that are on time stay so. Returns arcs that still need pruning, and the work done.
    """
    _, fastest, work = shortest_paths(arcs, delay, root)
    entering = unset(len(fastest))
    for arc in tree:
        entering[arcs.head[arc]] = arc
    path = np.empty(len(fastest), np.int64)
    scratch = np.empty(len(fastest), np.int64)
    for terminal in terminals:
        node, steps = terminal, 0
        while node != root:
            lag = _delay_to(arcs, delay, entering, root, node, scratch)
            for step in range(steps - 1, -1, -1):
                lag += delay[path[step]]
            work += 1 + steps
            if lag <= limit:
                break
            path[steps] = fastest[node]
            node = arcs.tail[path[steps]]
            steps += 1
        for step in range(steps):
            entering[arcs.head[path[step]]] = path[step]
    return arcs_of(entering), work


@leaf_kernel
def _delay_to(
    arcs: Arcs, delay: Floats, entering: Ints, root: int, node: int, scratch: Ints
) -> float:
    """Summed from the root down, as `shape_tree` does, so that both round alike."""
    steps = 0
    while node != root:
        if entering[node] < 0:
            return np.inf
        scratch[steps] = entering[node]
        node = arcs.tail[entering[node]]
        steps += 1
    lag = 0.0
    for step in range(steps - 1, -1, -1):
        lag += delay[scratch[step]]
    return lag


@kernel
def arcs_of(entering: Ints) -> Ints:
    """The arcs in an array that holds each node's entering arc, or -1."""
    chosen = np.empty(len(entering), np.int64)
    size = 0
    for arc in entering:
        if arc >= 0:
            chosen[size] = arc
            size += 1
    return chosen[:size]
