"""The first half of a move: cutting key paths out of the tree.

The rim lists the nodes at which cuts ended, after its own length. Every orphan's top is in it.
"""

import math

import numpy as np

from routing.algorithms.search.chance import below, uniform
from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dijkstra import reverse
from routing.kernels.draft import Draft, enter_by, has_node, is_key, prune
from routing.kernels.jit import leaf_kernel

NO_HUB = -1


@leaf_kernel
def ruin(
    arcs: Arcs, cost: Floats, draft: Draft, terminals: Ints, rim: Ints, chance: Ints
) -> tuple[float, int]:
    """Cut the tree at a random place. The odds were tuned on SteinLib and PACE instances.

    Returns the change in cost, and a node off the tree to try as a junction, or `NO_HUB`.
    """
    backwards = reverse(arcs)
    rim[0] = 0
    node = _random_key_node(arcs.tail, draft, terminals, chance)
    kind = uniform(chance)
    if kind < 0.12:  # Key-path exchange.
        return _cut_above(arcs, cost, draft, rim, node), NO_HUB

    if kind < 0.52:  # Vertex insertion: cut loose what lies near the hub, however far in the tree.
        change = _cut_above(arcs, cost, draft, rim, node)
        hub = _wander(backwards, cost, chance, node)
        while uniform(chance) < 0.15:
            hub = _wander(backwards, cost, chance, hub)
        for _ in range(1 + int(-3 * math.log(1 - uniform(chance)))):
            node = hub
            for _ in range(3):
                node = _wander(arcs, cost, chance, node)
                if has_node(draft, node):
                    change += _cut_above(arcs, cost, draft, rim, node)
                    break
        return change, hub if uniform(chance) < 0.9 and not has_node(draft, hub) else NO_HUB

    # Key-vertex elimination, of one or several neighbours in the tree.
    change = _cut_around(arcs, cost, draft, rim, node)
    while uniform(chance) < 0.5:
        change += _cut_around(arcs, cost, draft, rim, rim[1 + below(chance, rim[0])])
    hub = draft.journal[1 + 2 * below(chance, draft.journal[0] // 2)]
    while uniform(chance) < 0.65:
        hub = _wander(backwards, cost, chance, hub)
    return change, hub if uniform(chance) < 0.6 and not has_node(draft, hub) else NO_HUB


@leaf_kernel
def _random_key_node(tails: Ints, draft: Draft, terminals: Ints, chance: Ints) -> int:
    """A terminal, or a key node a little above one; never the root."""
    chosen: int = terminals[below(chance, len(terminals))]
    node = chosen
    while uniform(chance) < 0.5:
        node = tails[draft.entering[node]]
        while not is_key(draft, node):
            node = tails[draft.entering[node]]
        if draft.entering[node] < 0:
            break
        chosen = node
    return chosen


@leaf_kernel
def _wander(arcs: Arcs, cost: Floats, chance: Ints, node: int) -> int:
    """The head of a random arc, or the node itself if that is unusable. Of many arcs, cheap ones
    are likelier."""
    first, degree = arcs.out_start[node], arcs.out_start[node + 1] - arcs.out_start[node]
    least = np.inf
    for _ in range(2 if degree > 4 else min(degree, 1)):
        arc = arcs.out_arc[first + below(chance, degree)]
        if cost[arc] < least:
            least, node = cost[arc], arcs.head[arc]
    return node


@leaf_kernel
def _cut_above(arcs: Arcs, cost: Floats, draft: Draft, rim: Ints, node: int) -> float:
    """Remove the key path that enters or passes a node, if any. Returns the change in cost."""
    if draft.entering[node] < 0:
        return 0.0
    parent = arcs.tail[draft.entering[node]]
    none = np.int64(-1)
    change = enter_by(arcs.tail, cost, draft, node, none)  # type: ignore[arg-type]
    upper, pruned = prune(arcs.tail, cost, draft, parent)
    for end in (upper, node):
        while draft.entering[end] < 0 and draft.children[end] == 1 and not draft.is_kept[end]:
            position = arcs.out_start[end]
            while draft.entering[arcs.head[arcs.out_arc[position]]] != arcs.out_arc[position]:
                position += 1
            end = arcs.head[arcs.out_arc[position]]
            change += enter_by(arcs.tail, cost, draft, end, none)  # type: ignore[arg-type]
        if has_node(draft, end):
            rim[0] += 1
            rim[rim[0]] = end
    return change + pruned


@leaf_kernel
def _cut_around(arcs: Arcs, cost: Floats, draft: Draft, rim: Ints, node: int) -> float:
    """Remove every key path that meets a node. Returns the change in cost."""
    change = 0.0
    for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
        arc = arcs.out_arc[position]
        if draft.entering[arcs.head[arc]] == arc:
            change += _cut_above(arcs, cost, draft, rim, arcs.head[arc])
    return change + _cut_above(arcs, cost, draft, rim, node)
