"""Series-parallel subgraphs, called pieces, and the five ways in which a tree can meet one.

A piece touches the rest of the graph at its ends u and v only. Piece i is referred to as 2i, or
as 2i + 1 with its ends exchanged. The first pieces are the links, so references to them are arcs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Floats, Ints
from routing.kernels.jit import kernel, leaf_kernel

# The paper's elementary Steiner subgraphs. Each serves every terminal inside the piece.
JOINED = 0  # T(K+u+v): both ends are on the tree, and are connected through the piece.
SPLIT = 1  # ST(K+u+v): both are on the tree, and are connected outside it.
ONLY_U = 2  # T(K+u-v)
ONLY_V = 3  # T(K+v-u)
NEITHER = 4  # T(K-u-v): the source is never inside, so this is empty or impossible.
STATES = 5

# A rule is (the whole's state, the first part's, the second part's).
PARALLEL = np.array(
    [
        (JOINED, JOINED, SPLIT),
        (JOINED, SPLIT, JOINED),
        (SPLIT, SPLIT, SPLIT),
        (ONLY_U, ONLY_U, ONLY_U),
        (ONLY_V, ONLY_V, ONLY_V),
        (NEITHER, NEITHER, NEITHER),
    ]
)
SERIES_AT_TERMINAL = np.array(
    [
        (JOINED, JOINED, JOINED),
        (SPLIT, JOINED, SPLIT),
        (SPLIT, SPLIT, JOINED),
        (ONLY_U, JOINED, ONLY_U),
        (ONLY_V, ONLY_V, JOINED),
    ]
)
# Any other middle node may be on the tree in the same ways, or be left out.
SERIES = np.array(
    [
        (SPLIT, ONLY_U, ONLY_V),
        (ONLY_U, ONLY_U, NEITHER),
        (ONLY_V, NEITHER, ONLY_V),
        (NEITHER, NEITHER, NEITHER),
        *SERIES_AT_TERMINAL,
    ]
)

MADE, SETTLED = 0, 1


class Pieces(NamedTuple):
    """Two stacks: the pieces made, and those whose state is settled.

    Putting `height` back to an earlier value undoes all that was done since.
    """

    cost: Floats
    """By piece and state."""
    part: Ints
    """By piece: the two that it was composed of."""
    part_state: NDArray[np.int8]
    """By piece, state and part."""
    settled: Ints
    """Rows of (reference, state)."""
    height: Ints
    """Of the two stacks, at `MADE` and `SETTLED`."""


def link_pieces(link_cost: Floats) -> Pieces:
    """A piece per link, and room for every composition: each leaves one piece fewer in use."""
    links = len(link_cost)
    cost = np.zeros((2 * links, STATES))
    cost[:links, JOINED] = link_cost
    return Pieces(
        cost,
        np.empty((2 * links, 2), np.int64),
        np.empty((2 * links, STATES, 2), np.int8),
        np.empty((links, 2), np.int64),
        np.array([links, 0], np.int64),
    )


@leaf_kernel
def own_state(reference: int, state: int) -> int:
    """A state of the reference, as a state of its piece."""
    return state ^ (reference & 1) if ONLY_U <= state <= ONLY_V else state


@leaf_kernel
def compose(pieces: Pieces, first: int, second: int, rules: Ints) -> int:
    """Make a piece of two, and return its reference. In series, `first`'s v is `second`'s u."""
    cost = pieces.cost
    whole: int = pieces.height[MADE]
    pieces.height[MADE] += 1
    pieces.part[whole, 0], pieces.part[whole, 1] = first, second
    for state in range(STATES):
        cost[whole, state] = np.inf
    for rule in range(len(rules)):
        state, of_first, of_second = rules[rule, 0], rules[rule, 1], rules[rule, 2]
        total = cost[first >> 1, own_state(first, of_first)]
        total += cost[second >> 1, own_state(second, of_second)]
        if total < cost[whole, state]:
            cost[whole, state] = total
            pieces.part_state[whole, state, 0] = of_first
            pieces.part_state[whole, state, 1] = of_second
    return 2 * whole


@leaf_kernel
def settle(pieces: Pieces, reference: int, state: int) -> float:
    """Decide how the tree meets a piece, and return what that costs."""
    row = pieces.height[SETTLED]
    pieces.height[SETTLED] += 1
    pieces.settled[row, 0], pieces.settled[row, 1] = reference, state
    cost: float = pieces.cost[reference >> 1, own_state(reference, state)]
    return cost


@kernel
def settled_arcs(pieces: Pieces) -> Ints:
    """An arc of each link that the settled pieces use. Their cost must be finite."""
    links = len(pieces.settled)
    references, states = np.empty(links, np.int64), np.empty(links, np.int64)
    arcs = np.empty(links, np.int64)
    top, size = pieces.height[SETTLED], 0
    for row in range(top):
        references[row], states[row] = pieces.settled[row, 0], pieces.settled[row, 1]
    while top > 0:
        top -= 1
        piece, state = references[top] >> 1, own_state(references[top], states[top])
        if piece >= links:
            for side in range(2):
                references[top] = pieces.part[piece, side]
                states[top] = pieces.part_state[piece, state, side]
                top += 1
        elif state == JOINED:
            arcs[size] = 2 * piece
            size += 1
    return arcs[:size]
