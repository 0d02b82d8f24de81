"""Elimination orders of width 3.

Eliminating a node removes it and links its neighbours to each other. A graph has treewidth at most
3 exactly when it vanishes by eliminations that Arnborg and Proskurowski's rules allow: any node of
degree 2 or less, and one of degree 3 that is in a triangle, has a buddy or is a spoke of a cube.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from routing.kernels.filled import unset
from routing.kernels.jit import kernel, leaf_kernel

WIDTH = 3
_HALVES, _WAITING = 0, 1


class Elimination(NamedTuple):
    order: Ints
    scope: Ints
    """A row per node: its neighbours when it was eliminated, then -1."""


def new_elimination(node_count: int) -> Elimination:
    return Elimination(np.empty(node_count, np.int64), np.empty((node_count, WIDTH), np.int64))


class _Remainder(NamedTuple):
    """The graph that is left. A node has a linked list of half links, cleaned as it is read."""

    degree: Ints
    """-1 once eliminated."""
    first: Ints
    halves: Ints
    """A row per half link: the neighbour, and the next half of the list."""
    seen: Ints
    """A hash table. A row holds the code of a link or a neighbourhood, and a node that has it."""
    waiting: Ints
    is_waiting: Ints
    counts: Ints


@kernel
def eliminate(ends: Ints, links: Ints, forced: Ints, result: Elimination) -> int:
    """Eliminate the nodes `forced`, then all that the rules allow. Returns how many went.

    Link i joins `ends[2i]` and `ends[2i + 1]`; only `links` count, and they form a simple graph.
    The order has the least possible width. The time is linear.
    """
    size = len(result.order)
    rows = 16
    while rows < 2 * len(links) + 8 * size:
        rows *= 2
    graph = _Remainder(
        unset(size),
        unset(size),
        np.empty((2 * (len(links) + WIDTH * size), 2), np.int64),
        np.empty((rows, 2), np.int64),
        unset(size),
        unset(size),
        np.empty(2, np.int64),
    )
    return _reduce(graph, ends, links, forced, result)


@leaf_kernel
def _reduce(graph: _Remainder, ends: Ints, links: Ints, forced: Ints, result: Elimination) -> int:
    size = len(graph.degree)
    graph.counts[_HALVES] = graph.counts[_WAITING] = 0
    for row in range(len(graph.seen)):
        graph.seen[row, 0] = -1
    for node in range(size):
        graph.degree[node] = graph.is_waiting[node] = 0
    for link in links:
        _connect(graph, ends[2 * link], ends[2 * link + 1])
    done = 0
    for node in forced:
        _remove(graph, node, result.scope)
        result.order[done] = node
        done += 1
    for width in range(1, WIDTH + 1):
        for node in range(size):
            if graph.degree[node] <= width:
                _wake(graph, node)
        while graph.counts[_WAITING] > 0:
            graph.counts[_WAITING] -= 1
            node = graph.waiting[graph.counts[_WAITING]]
            graph.is_waiting[node] = 0
            if not 0 <= graph.degree[node] <= width:
                continue
            if graph.degree[node] == WIDTH:
                node = _safe_choice(graph, node)
            if node >= 0:
                _remove(graph, node, result.scope)
                result.order[done] = node
                done += 1
    return done


@leaf_kernel
def _row_of(seen: Ints, code: int) -> int:
    """The row that holds the code, or else the free row where it belongs."""
    mask = len(seen) - 1
    row = ((code % 2147483647) * 2654435761 >> 20) & mask
    while seen[row, 0] != code and seen[row, 0] != -1:
        row = (row + 1) & mask
    return row


@leaf_kernel
def _link_code(one: int, other: int) -> int:
    return (one << 32) + other if one < other else (other << 32) + one


@leaf_kernel
def _linked(seen: Ints, one: int, other: int) -> bool:
    return bool(seen[_row_of(seen, _link_code(one, other)), 0] != -1)


@leaf_kernel
def _connect(graph: _Remainder, one: int, other: int) -> None:
    code = _link_code(one, other)
    graph.seen[_row_of(graph.seen, code), 0] = code
    for _ in range(2):
        half = graph.counts[_HALVES]
        graph.counts[_HALVES] += 1
        graph.halves[half, 0], graph.halves[half, 1] = other, graph.first[one]
        graph.first[one] = half
        graph.degree[one] += 1
        one, other = other, one


@leaf_kernel
def _wake(graph: _Remainder, node: int) -> None:
    if 0 <= graph.degree[node] <= WIDTH and not graph.is_waiting[node]:
        graph.is_waiting[node] = 1
        graph.waiting[graph.counts[_WAITING]] = node
        graph.counts[_WAITING] += 1


@leaf_kernel
def _neighbours(graph: _Remainder, node: int) -> tuple[int, int, int]:
    """Three of them, padded with -1. Eliminated nodes drop out of the list."""
    a = b = c = kept = -1
    half = graph.first[node]
    while half >= 0:
        other, following = graph.halves[half, 0], graph.halves[half, 1]
        if graph.degree[other] >= 0:
            a, b, c, kept = other, a, b, half
        elif kept < 0:
            graph.first[node] = following
        else:
            graph.halves[kept, 1] = following
        half = following
    return a, b, c


@leaf_kernel
def _remove(graph: _Remainder, node: int, scope: Ints) -> None:
    scope[node, 0], scope[node, 1], scope[node, 2] = _neighbours(graph, node)
    count, graph.degree[node] = graph.degree[node], -1
    for index in range(count):
        one = scope[node, index]
        graph.degree[one] -= 1
        for earlier in range(index):
            other = scope[node, earlier]
            if not _linked(graph.seen, one, other):
                _connect(graph, one, other)
                # The new link may close a triangle for a neighbour that both ends have.
                smaller = one if graph.degree[one] < graph.degree[other] else other
                _neighbours(graph, smaller)
                half = graph.first[smaller]
                while half >= 0:
                    _wake(graph, graph.halves[half, 0])
                    half = graph.halves[half, 1]
    for index in range(count):
        _wake(graph, scope[node, index])


@leaf_kernel
def _safe_choice(graph: _Remainder, node: int) -> int:
    """This node of degree 3, or one near it, that a rule allows to eliminate; else -1."""
    a, b, c = _neighbours(graph, node)
    seen = graph.seen
    if _linked(seen, a, b) or _linked(seen, a, c) or _linked(seen, b, c):
        return node
    low, high, size = min(a, b, c), max(a, b, c), len(graph.degree)
    code = -2 - ((low * size + high) * size + a + b + c - low - high)
    row = _row_of(seen, code)
    if seen[row, 0] == -1:
        seen[row, 0], seen[row, 1] = code, node
    elif seen[row, 1] != node:  # A buddy: it keeps these neighbours as long as they last.
        return node
    for centre in (node, a, b, c):
        spoke = _cube_spoke(graph, centre)
        if spoke >= 0:
            return spoke
    return -1


@leaf_kernel
def _cube_spoke(graph: _Remainder, centre: int) -> int:
    """A neighbour of the centre, if all three lead on to different pairs of three nodes."""
    degree = graph.degree
    if degree[centre] != WIDTH:
        return -1
    a, b, c = _neighbours(graph, centre)
    if degree[a] != WIDTH or degree[b] != WIDTH or degree[c] != WIDTH:
        return -1
    for spoke, other in ((a, b), (b, c), (c, a)):
        for beyond in _neighbours(graph, spoke):
            third = a + b + c - spoke - other
            shared = _linked(graph.seen, beyond, other) != _linked(graph.seen, beyond, third)
            if beyond != centre and not shared:
                return -1
    return a
