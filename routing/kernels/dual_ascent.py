"""Lower bounds from Wong, "A dual ascent approach for Steiner tree problems on a directed graph".

A cut is a set of arcs of which every tree uses one. Taking an amount off the cost of all its arcs
takes at least that much off every tree. So a tree costs at least the sum of those amounts, the
bound, plus what is left on its own arcs, their reduced costs.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dijkstra import add_source, new_search, reverse, settle_until
from routing.kernels.filled import floats, marks, unset
from routing.kernels.heap import new_heap, pop, push
from routing.kernels.jit import constructor, kernel, leaf_kernel

# Small cuts go first. One keeps its turn until it is this much larger than the next.
PATIENCE = 1.25
_ROUNDING = 1e-12


class CutLog(NamedTuple):
    """The cuts of an ascent, as many as fit. Cut `i` is `arc[start[i]:start[i + 1]]`."""

    size: Ints
    """One element: the number of cuts."""
    start: Ints
    arc: Ints
    terminal: Ints
    amount: Floats
    spent_at: Floats
    """By arc: the bound at the moment when its reduced cost reached zero."""


@constructor
def new_cut_log(arc_count: int, capacity: int) -> CutLog:
    """With room for `capacity` arcs in all cuts together, which may be 0."""
    count, start = np.empty(1, np.int64), np.empty(capacity + 1, np.int64)
    count[0] = start[0] = 0
    arc, terminal = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    amount = np.empty(capacity, np.float64)
    return CutLog(count, start, arc, terminal, amount, floats(arc_count, 0.0))


@leaf_kernel
def cutoff_below(upper: float, whole: bool) -> float:
    """The most that a tree may cost to count as cheaper than `upper`.

    Sums of `whole` costs are exact. Others round, so a part in 10^12 makes no difference.
    """
    if whole and upper < 2.0**52:
        return upper - 1.0
    return upper * (1.0 - _ROUNDING) if upper > 0.0 else -1.0


@kernel
def ascend(
    arcs: Arcs,
    reduced: Floats,
    root: int,
    terminals: Ints,
    enough: float,
    allowance: int,
    log: CutLog,
) -> tuple[float, int]:
    """Turn the costs in `reduced` into reduced costs. Returns the bound and the work done.

    The bound is infinite if a terminal cannot be reached. The ascent ends when arcs of reduced
    cost 0 lead to every terminal, or early, with a bound that still holds, once that exceeds
    `enough` or the work reaches `allowance`. To carry on, call again and add the bounds.
    """
    node_count = len(arcs.out_start) - 1
    is_active = marks(node_count, terminals)
    is_active[root] = True
    waiting = new_heap(node_count)
    for terminal in terminals:
        if terminal != root:
            push(waiting, terminal, 0.0)
    inside = unset(node_count)  # The last turn in which a node had a free path to the terminal.
    stack, cut = np.empty(node_count, np.int64), np.empty(len(reduced), np.int64)
    bound, work, turn = 0.0, node_count, 0
    while waiting.size[0] > 0 and work < allowance and bound <= enough:
        terminal = pop(waiting)
        turn += 1
        inside[terminal], stack[0] = turn, terminal
        top, size = 1, 0
        while work < allowance:
            while top > 0 and (stack[top - 1] == terminal or not is_active[stack[top - 1]]):
                top -= 1
                first, last = arcs.in_start[stack[top]], arcs.in_start[stack[top] + 1]
                work += 1 + (last - first) // 2
                for position in range(first, last):
                    arc = arcs.in_arc[position]
                    tail = arcs.tail[arc]
                    if reduced[arc] == np.inf or inside[tail] == turn:
                        continue
                    if reduced[arc] > 0.0:
                        cut[size] = arc
                        size += 1
                    else:
                        inside[tail], stack[top] = turn, tail
                        top += 1
            if top > 0:  # Whatever reaches that node reaches this terminal too.
                is_active[terminal] = False
                break
            work += 2 + size // 2
            candidates, size, amount = size, 0, np.inf
            for index in range(candidates):
                arc = cut[index]
                if inside[arcs.tail[arc]] != turn:
                    cut[size] = arc
                    size += 1
                    if reduced[arc] < amount:
                        amount = reduced[arc]
            if size == 0:
                return np.inf, work
            if waiting.size[0] > 0 and size > PATIENCE * waiting.key[0]:
                push(waiting, terminal, float(size))
                break
            bound += amount
            record_cut(log, cut[:size], terminal, amount)
            for index in range(size):
                arc = cut[index]
                reduced[arc] -= amount
                if reduced[arc] == 0.0:
                    log.spent_at[arc] = bound
                    tail = arcs.tail[arc]
                    if inside[tail] != turn:
                        inside[tail], stack[top] = turn, tail
                        top += 1
    return bound, work


@leaf_kernel
def record_cut(log: CutLog, cut: Ints, terminal: int, amount: float) -> None:
    count, size = log.size[0], len(cut)
    first = log.start[count]
    if first + size <= len(log.arc):
        for index in range(size):
            log.arc[first + index] = cut[index]
        log.start[count + 1], log.terminal[count] = first + size, terminal
        log.amount[count] = amount
        log.size[0] += 1


@kernel
def drop_dear_arcs(
    arcs: Arcs, cost: Floats, reduced: Floats, root: int, terminals: Ints, slack: float
) -> tuple[int, int]:
    """Make `cost` infinite on the arcs of no tree that costs at most the bound plus `slack`.

    A tree that uses an arc holds a path from the root to it, and one from it to a terminal.
    Returns the number of arcs dropped and the work done.
    """
    node_count = len(arcs.out_start) - 1
    nowhere = marks(node_count, np.empty(0, np.int64))
    before, after = new_search(node_count), new_search(node_count)
    add_source(before, root)
    for terminal in terminals:
        if terminal != root:
            add_source(after, terminal)
    back = reverse(arcs)
    work = settle_until(arcs, reduced, before, nowhere)[1]
    work += settle_until(back, reduced, after, nowhere)[1]
    dropped = 0
    for arc in range(len(cost)):
        extra = before.distance[arcs.tail[arc]] + reduced[arc] + after.distance[arcs.head[arc]]
        if cost[arc] < np.inf and (extra > slack or extra == np.inf):
            cost[arc] = np.inf
            dropped += 1
    return dropped, work
