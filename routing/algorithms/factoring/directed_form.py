"""A core as a directed Steiner problem with the same optimum, for bounds from both sides.

Every piece costs at least its `SPLIT` state, which is paid beforehand. Edge e becomes the arcs 2e
and 2e + 1, at what `JOINED` costs more. A piece that holds terminals also gets a stand-in terminal
for an end: free to reach from that end, and from the other at what doing without it costs more.
"""

from typing import NamedTuple

import numpy as np

from routing.algorithms.factoring.pieces import (
    JOINED,
    NEITHER,
    ONLY_U,
    ONLY_V,
    SPLIT,
    Pieces,
    settle,
)
from routing.algorithms.factoring.reduction import DELETED, SOURCE, Change, Core, unchanged
from routing.arrays import Arcs, Floats, Ints, index_arcs
from routing.kernels.filled import marks
from routing.kernels.jit import kernel


class DirectedForm(NamedTuple):
    arcs: Arcs
    cost: Floats
    terminals: Ints
    """Without the source."""
    prepaid: float


def directed_form(pieces: Pieces, core: Core) -> DirectedForm:
    nodes, tail, head, cost, terminals, prepaid = _directed_form(pieces.cost, core)
    return DirectedForm(index_arcs(nodes, tail, head), cost, terminals, prepaid)


@kernel
def _directed_form(piece_cost: Floats, core: Core) -> tuple[int, Ints, Ints, Floats, Ints, float]:
    nodes, edges = len(core.is_terminal), len(core.piece)
    tail, head = np.empty(6 * edges, np.int64), np.empty(6 * edges, np.int64)
    cost = np.empty(6 * edges, np.float64)
    terminals = np.empty(nodes + 2 * edges, np.int64)
    arcs, wanted, prepaid = 2 * edges, 0, 0.0
    for node in range(SOURCE + 1, nodes):
        if core.is_terminal[node]:
            terminals[wanted] = node
            wanted += 1
    for edge in range(edges):
        row, turned = core.piece[edge] >> 1, core.piece[edge] & 1
        split = piece_cost[row, SPLIT]
        prepaid += split
        needs_stand_in = piece_cost[row, NEITHER] > 0.0
        for side in range(2):
            near, far = (core.v[edge], core.u[edge]) if side else (core.u[edge], core.v[edge])
            arc = 2 * edge + side
            tail[arc], head[arc], cost[arc] = near, far, piece_cost[row, JOINED] - split
            without_near = piece_cost[row, ONLY_V ^ side ^ turned] - split
            if without_near > 0.0 or (side == 1 and needs_stand_in):
                tail[arcs], head[arcs], cost[arcs] = near, nodes, 0.0
                tail[arcs + 1], head[arcs + 1], cost[arcs + 1] = far, nodes, without_near
                terminals[wanted] = nodes
                arcs, nodes, wanted, needs_stand_in = arcs + 2, nodes + 1, wanted + 1, False
    return nodes, tail[:arcs], head[:arcs], cost[:arcs], terminals[:wanted], prepaid


@kernel
def settle_along(pieces: Pieces, core: Core, tree: Ints) -> float:
    """Settle every piece as a tree of the directed form meets it. Returns their cost."""
    is_used = marks(6 * len(core.piece), tree)
    is_reached = marks(len(core.is_terminal), tree[:0])
    is_reached[SOURCE] = True
    for edge in range(len(core.piece)):
        if is_used[2 * edge] or is_used[2 * edge + 1]:
            is_reached[core.u[edge]] = is_reached[core.v[edge]] = True
    paid = 0.0
    for edge in range(len(core.piece)):
        if is_used[2 * edge] or is_used[2 * edge + 1]:
            state = JOINED
        elif is_reached[core.u[edge]]:
            state = SPLIT if is_reached[core.v[edge]] else ONLY_U
        else:
            state = ONLY_V if is_reached[core.v[edge]] else NEITHER
        paid += settle(pieces, core.piece[edge], state)
    return paid


def without_unused(pieces: Pieces, core: Core, form: DirectedForm) -> tuple[Change, int]:
    """Leave out what only arcs of infinite cost lead to. Also returns how many edges go."""
    change = unchanged(core)
    is_usable = form.cost[: 2 * len(core.piece)] < np.inf
    is_entered = np.zeros(len(core.is_terminal), np.bool_)
    is_entered[form.arcs.head[: len(is_usable)][is_usable]] = is_entered[SOURCE] = True
    change.becomes[~is_entered] = DELETED

    is_empty = pieces.cost[core.piece >> 1, NEITHER] == 0
    has_both_ends = core.is_terminal[core.u] & core.is_terminal[core.v]
    is_split = ~(is_usable[::2] | is_usable[1::2]) & (is_empty | has_both_ends)
    change.state[is_split] = SPLIT
    return change, int(np.count_nonzero(is_split | ~(is_entered[core.u] & is_entered[core.v])))
