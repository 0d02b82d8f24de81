"""Series-parallel reduction, in linear time. A graph without a K4 minor shrinks to its source."""

from typing import NamedTuple

import numpy as np

from routing.algorithms.factoring.pieces import (
    JOINED,
    NEITHER,
    ONLY_U,
    ONLY_V,
    PARALLEL,
    SERIES,
    SERIES_AT_TERMINAL,
    SPLIT,
    Pieces,
    compose,
    own_state,
    settle,
)
from routing.arrays import Bools, Ints
from routing.kernels.filled import marks, unset
from routing.kernels.jit import kernel, leaf_kernel

SOURCE = 0
DELETED = OPEN = -1
_SCATTER = 0x2545F4914F6CDD1D


class Core(NamedTuple):
    """A graph whose edges are pieces. Node `SOURCE` is the source."""

    u: Ints
    v: Ints
    piece: Ints
    is_terminal: Bools


class Change(NamedTuple):
    """What is decided about a core before it is reduced again."""

    becomes: Ints
    """By node: itself, a terminal that it is merged into, or `DELETED`."""
    state: Ints
    """By edge: the state to settle it in, or `OPEN`."""
    is_terminal: Bools


class _Draft(NamedTuple):
    """A simple graph under reduction. Edge e has the halves 2e and 2e + 1, one at each end."""

    node: Ints
    """By half."""
    following: Ints
    """By half: the next at the same node, or -1. Halves of removed edges stay listed."""
    first: Ints
    degree: Ints
    piece: Ints
    """By half, with that half's node as u; -1 once the edge is removed."""
    table: Ints
    """A hash table of each edge's half at its lower node."""
    halves: Ints
    """One element: how many there are."""
    is_terminal: Bools


def unchanged(core: Core) -> Change:
    nodes = np.arange(len(core.is_terminal), dtype=np.int64)
    return Change(nodes, np.full(len(core.piece), OPEN, np.int64), core.is_terminal.copy())


def reduce(pieces: Pieces, core: Core, change: Change) -> tuple[Core, float]:
    """Apply a change, then remove every node but the source that has fewer than three neighbours.

    Returns what is left and the cost of the pieces settled: infinite if a terminal is cut off.
    """
    u, v, piece, is_terminal, paid = _reduce(pieces, core, change)
    return Core(u, v, piece, is_terminal), paid


@kernel
def _reduce(pieces: Pieces, core: Core, change: Change) -> tuple[Ints, Ints, Ints, Bools, float]:
    nodes = len(core.is_terminal)
    most_halves = 2 * (len(core.piece) + nodes)
    slots = 2
    while slots < most_halves:
        slots *= 2
    draft = _Draft(
        np.empty(most_halves, np.int64),
        np.empty(most_halves, np.int64),
        unset(nodes),
        np.empty(nodes, np.int64),
        np.empty(most_halves, np.int64),
        unset(slots),
        np.empty(1, np.int64),
        marks(nodes, core.u[:0]),
    )
    paid = _apply(pieces, core, change, draft)
    paid += _remove_small_nodes(pieces, draft, np.empty(3 * nodes, np.int64))

    edges = draft.halves[0] // 2
    u, v, piece = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges, np.int64)
    nodes, edges = _renumber(draft, Core(u, v, piece, draft.is_terminal))
    if draft.degree[SOURCE] == 0:  # The rest is out of reach, which is fine if nobody is there.
        for node in range(1, nodes):
            paid += np.inf if draft.is_terminal[node] else 0.0
        for edge in range(edges):
            paid += pieces.cost[piece[edge] >> 1, NEITHER]
        nodes, edges = 1, 0
    return u[:edges], v[:edges], piece[:edges], draft.is_terminal[:nodes], paid


@leaf_kernel
def _apply(pieces: Pieces, core: Core, change: Change, draft: _Draft) -> float:
    """Fill the draft with the changed core. Returns the cost of the pieces settled."""
    paid = 0.0
    draft.halves[0] = 0
    for node in range(len(change.becomes)):
        draft.degree[node] = 0
        if change.is_terminal[node]:
            if change.becomes[node] == DELETED:
                paid = np.inf
            else:
                draft.is_terminal[change.becomes[node]] = True
    for edge in range(len(core.piece)):
        u, v = change.becomes[core.u[edge]], change.becomes[core.v[edge]]
        piece, state = core.piece[edge], change.state[edge]
        if u == DELETED or v == DELETED:
            state = NEITHER
            if u != v and pieces.cost[piece >> 1, NEITHER] > 0.0:  # It holds terminals.
                state = ONLY_U if v == DELETED else ONLY_V
                draft.is_terminal[u if v == DELETED else v] = True
        elif u == v and state == OPEN:
            state = SPLIT
        if state == OPEN:
            _add_edge(pieces, draft, u, v, piece)
        else:
            paid += settle(pieces, piece, state)
    return paid


@leaf_kernel
def _add_edge(pieces: Pieces, draft: _Draft, u: int, v: int, piece: int) -> None:
    """Compose the piece in parallel with the edge between u and v, if there is one.

    An edge is only removed together with one of its ends, so the table needs no deletion.
    """
    if u > v:
        u, v, piece = v, u, piece ^ 1
    mask = len(draft.table) - 1
    slot = ((u * len(draft.first) + v) * _SCATTER >> 32) & mask
    half = draft.table[slot]
    while half >= 0 and (draft.node[half] != u or draft.node[half + 1] != v):
        slot = (slot + 1) & mask
        half = draft.table[slot]
    if half >= 0:
        piece = compose(pieces, draft.piece[half], piece, PARALLEL)
    else:
        half = draft.table[slot] = draft.halves[0]
        draft.halves[0] += 2
        for side in range(2):
            end = v if side else u
            draft.node[half + side], draft.following[half + side] = end, draft.first[end]
            draft.first[end] = half + side
            draft.degree[end] += 1
    draft.piece[half], draft.piece[half + 1] = piece, piece ^ 1


@leaf_kernel
def _remove_small_nodes(pieces: Pieces, draft: _Draft, stack: Ints) -> float:
    """Returns the cost of the pieces settled. A removed node's degree is -1."""
    paid, top = 0.0, len(draft.degree)
    for node in range(top):
        stack[node] = node
    while top > 0:
        top -= 1
        node = stack[top]
        degree = draft.degree[node]
        if node == SOURCE or degree < 0 or degree > 2:
            continue
        draft.degree[node] = -1
        u = v = from_u = from_v = node  # Not a literal, which would compile the callees twice.
        half = draft.first[node]
        while half >= 0:
            if draft.piece[half] >= 0:
                v, from_v = u, from_u
                u, from_u = draft.node[half ^ 1], draft.piece[half ^ 1]
                draft.piece[half] = draft.piece[half ^ 1] = -1
                draft.degree[u] -= 1
                stack[top] = u
                top += 1
            half = draft.following[half]
        if degree == 2:
            rules = SERIES_AT_TERMINAL if draft.is_terminal[node] else SERIES
            _add_edge(pieces, draft, u, v, compose(pieces, from_u, from_v ^ 1, rules))
        elif degree == 1:
            paid += _settle_pendant(pieces, draft, u, node, from_u)
        elif draft.is_terminal[node]:
            paid = np.inf
    return paid


@leaf_kernel
def _settle_pendant(pieces: Pieces, draft: _Draft, u: int, leaf: int, piece: int) -> float:
    """Terminals in a piece that hangs from u, or at its far end, make u a terminal."""
    cost, row = pieces.cost, piece >> 1
    state = ONLY_U if not draft.is_terminal[leaf] else JOINED
    if cost[row, JOINED] < cost[row, own_state(piece, state)]:
        state = JOINED
    if draft.is_terminal[leaf] or cost[row, NEITHER] > 0.0:
        draft.is_terminal[u] = True
    return settle(pieces, piece, state)


@leaf_kernel
def _renumber(draft: _Draft, left: Core) -> tuple[int, int]:
    """Write what is left of the draft, which this spoils. Returns its nodes and edges."""
    number, nodes, edges = draft.first, 0, 0
    for node in range(len(number)):
        if draft.degree[node] >= 0:
            number[node], left.is_terminal[nodes] = nodes, draft.is_terminal[node]
            nodes += 1
    for half in range(0, draft.halves[0], 2):
        if draft.piece[half] >= 0:
            left.u[edges], left.v[edges] = number[draft.node[half]], number[draft.node[half + 1]]
            left.piece[edges] = draft.piece[half]
            edges += 1
    return nodes, edges
