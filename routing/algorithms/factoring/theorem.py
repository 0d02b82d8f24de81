"""The factoring theorem: a tree meets any one piece in one of its five states."""

import numpy as np

from routing.algorithms.factoring.pieces import JOINED, NEITHER, ONLY_U, ONLY_V, SPLIT, Pieces
from routing.algorithms.factoring.reduction import DELETED, SOURCE, Change, Core, unchanged
from routing.arrays import Ints

# Whether each state has u, and v, on the tree. In the order in which they are tried.
_ENDS = {
    JOINED: (True, True),
    ONLY_U: (True, False),
    ONLY_V: (False, True),
    SPLIT: (True, True),
    NEITHER: (False, False),
}


def possible_states(pieces: Pieces, core: Core, edge: int) -> list[int]:
    """The states of an edge's piece that leave out no terminal."""
    needs_u, needs_v = core.is_terminal[[core.u[edge], core.v[edge]]].tolist()
    is_empty = pieces.cost[core.piece[edge] >> 1, NEITHER] == 0
    return [
        state
        for state, (has_u, has_v) in _ENDS.items()
        if has_u >= needs_u and has_v >= needs_v and (has_u or has_v or is_empty)
    ]


def factored(core: Core, edge: int, state: int) -> Change:
    """Ends on the tree become terminals, the others are deleted, and a joined edge contracts."""
    change = unchanged(core)
    change.state[edge] = state
    ends = core.u[edge], core.v[edge]
    for end, is_on_tree in zip(ends, _ENDS[state], strict=True):
        if is_on_tree:
            change.is_terminal[end] = True
        else:
            change.becomes[end] = DELETED
    if state == JOINED:
        change.becomes[max(ends)] = min(ends)  # The source keeps its number.
    return change


def edge_at_source(core: Core) -> int:
    """The plain recursion's choice. Repeating it works outwards, like a breadth-first search."""
    return int(np.argmax((core.u == SOURCE) | (core.v == SOURCE)))


def edge_at_busiest_junction(core: Core, tree: Ints) -> int:
    """An edge at the optional node where a good tree of the directed form branches most.

    Deciding that node moves the bounds furthest. Among equals, the node with the most neighbours
    leaves most to reduce, and an edge to a terminal makes the fewest cases.
    """
    nodes = len(core.is_terminal)
    used = tree[tree < 2 * len(core.piece)] >> 1
    ends = np.concatenate((core.u, core.v))
    on_tree = np.bincount(np.concatenate((core.u[used], core.v[used])), minlength=nodes)
    score = on_tree * nodes + np.bincount(ends, minlength=nodes)
    node = np.argmax(np.where(core.is_terminal, 0, score))
    fitness = 2 * (core.is_terminal[core.u] | core.is_terminal[core.v]) + 1
    fitness[used] += 1
    return int(np.argmax(fitness * ((core.u == node) | (core.v == node))))
