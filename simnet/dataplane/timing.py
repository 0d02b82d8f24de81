"""When data first reaches each node of a new branch or tree."""

import math

from simnet.state.tree_arcs import TreeArcs
from simnet.state.trees import Hop, Install, LiveTree


def next_hop(tree_arcs: TreeArcs, above: Hop, arc: int, install: Install) -> Hop:
    """Data leaves a router when it has arrived there and the router is ready."""
    base, message, delay_ms = install.base, install.message, tree_arcs.delay_ms[arc]
    ready = base + message[tree_arcs.tail[arc]]
    if ready >= above.fed:
        fed, cause = ready + delay_ms / 1000, install
    else:
        fed, ready, cause = above.fed + delay_ms / 1000, above.ready, above.install
    head_ready = base + message[tree_arcs.head[arc]]
    if head_ready > fed:
        fed, ready, cause = head_ready, head_ready, install
    return Hop(arc, above.delay_ms + delay_ms, fed, ready, cause)


def build_successor(
    tree_arcs: TreeArcs, old: LiveTree, new: LiveTree, arcs: list[int], install: Install
) -> list[int]:
    """Give the empty new tree these arcs, and set when the old one may go. Returns the nodes whose
    path is new."""
    tail, head, moved, last_fed = tree_arcs.tail, tree_arcs.head, [], -math.inf
    hops, old_hops, old_arcs = new.hops, old.hops, old.arcs
    for arc in arcs:
        node, parent = head[arc], tail[arc]
        above = hops[parent]
        if arc not in old_arcs:
            if above.arc in old_arcs and above is not old_hops[parent]:
                above = _reached_anew(tree_arcs, above, hops, old_arcs)
            hop = hops[node] = next_hop(tree_arcs, above, arc, install)
            if hop.fed > last_fed:
                last_fed = hop.fed
        elif above is old_hops[parent]:
            hops[node] = old_hops[node]
            continue
        else:  # The arc stays, below a node that moves.
            later = above if above.fed > old_hops[node].fed else old_hops[node]
            lag = above.delay_ms + tree_arcs.delay_ms[arc]
            hops[node] = Hop(arc, lag, later.fed, later.ready, later.install)
        moved.append(node)
    new.arcs.update(arcs)
    new.cost = sum(map(tree_arcs.cost.__getitem__, arcs))
    old.retire_at = last_fed
    return moved


def _reached_anew(tree_arcs: TreeArcs, hop: Hop, hops: dict[int, Hop], old_arcs: set[int]) -> Hop:
    """A node on a kept arc never loses the stream, but a new branch below it must wait until
    the data has come down the new tree."""
    moved = hop
    while moved.arc in old_arcs:
        moved = hops[tree_arcs.tail[moved.arc]]
    fed = moved.fed + (hop.delay_ms - moved.delay_ms) / 1000
    if fed <= hop.fed:
        return hop
    return Hop(hop.arc, hop.delay_ms, fed, moved.ready, moved.install)
