"""Bounds that know of the delay limit.

In any tree of interest the stream reaches node v, if at all, between `earliest[v]` and
`latest[v]`.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.dual_ascent import PATIENCE, CutLog, record_cut
from routing.kernels.filled import floats, marks, unset
from routing.kernels.heap import new_heap, pop, push
from routing.kernels.jit import kernel, leaf_kernel

# Deadlines are found by subtraction and arrivals by addition, which round differently.
_LENIENCY = 1 + 1e-11


class Windows(NamedTuple):
    delay: Floats
    earliest: Floats
    latest: Floats


@kernel
def narrow_windows(
    arcs: Arcs, cost: Floats, root: int, terminals: Ints, needed: Bools, limit: float, at: Windows
) -> tuple[bool, int]:
    """Fill in the windows, drop the arcs that miss them, and mark more nodes as `needed`.

    No usable arc may enter the root. Returns whether every needed node can still be reached in
    time, and the work done.
    """
    delay, earliest, latest = at
    is_terminal = marks(len(needed), terminals)
    usable = np.empty(len(cost), np.float64)
    for node in range(len(needed)):
        latest[node] = limit * _LENIENCY
    work, dropped = 0, True
    while dropped:
        for arc in range(len(cost)):
            usable[arc] = delay[arc] if cost[arc] < np.inf else np.inf
        fastest, _, scanned = shortest_paths(arcs, usable, root)
        work += scanned + 2 * len(cost) + _pull_deadlines(arcs, usable, is_terminal, needed, latest)
        for node in range(len(needed)):
            earliest[node] = fastest[node]
            if needed[node] and (fastest[node] > limit or fastest[node] > latest[node]):
                return False, work
        dropped = False
        for arc in range(len(cost)):
            tail, head = arcs.tail[arc], arcs.head[arc]
            if cost[arc] < np.inf and earliest[tail] + delay[arc] > latest[head]:
                cost[arc], dropped = np.inf, True
    return True, work


@kernel
def _pull_deadlines(
    arcs: Arcs, delay: Floats, is_terminal: Bools, needed: Bools, latest: Floats
) -> int:
    """A node must be in time for some terminal, and for each needed node that only it can feed."""
    work = 0
    for start in range(len(needed)):
        node = start
        while needed[node]:
            feed = _only_feed(arcs, delay, node)
            work += 3
            if feed < 0:
                break
            tail, due = arcs.tail[feed], latest[node] - delay[feed]
            if needed[tail] and due >= latest[tail]:
                break
            needed[tail] = True
            if due < latest[tail]:
                latest[tail] = due
            if work > 8 * len(delay) + 3 * start:  # Such arcs can form a cycle.
                break
            node = tail
    loosest = floats(len(needed), -np.inf)
    heap = new_heap(len(needed))
    for node in range(len(needed)):
        if is_terminal[node]:
            loosest[node] = latest[node]
            push(heap, node, -latest[node])
    while heap.size[0] > 0:
        node = pop(heap)
        for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
            arc = arcs.in_arc[position]
            tail, due = arcs.tail[arc], loosest[node] - delay[arc]
            if due > latest[tail]:
                due = latest[tail]
            if due > loosest[tail]:
                loosest[tail] = due
                push(heap, tail, -due)
    for node in range(len(needed)):
        latest[node] = loosest[node]
    return work + len(delay) + len(needed)


@leaf_kernel
def _only_feed(arcs: Arcs, delay: Floats, node: int) -> int:
    feed = -1
    for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
        if delay[arcs.in_arc[position]] < np.inf:
            if feed >= 0:
                return -1
            feed = arcs.in_arc[position]
    return feed


@kernel
def ascend_in_time(
    arcs: Arcs,
    reduced: Floats,
    root: int,
    terminals: Ints,
    enough: float,
    allowance: int,
    log: CutLog,
    at: Windows,
) -> tuple[float, int]:
    """Like `ascend`, until arcs of reduced cost 0 lead to every terminal in time.

    `due[v]` is the last moment at which the stream can leave v for the terminal over such arcs.
    In a tree, the terminal has it by then and the root does not. So the path between them takes
    an arc that would make its tail's `due` later, and those arcs are a cut.
    """
    latest = at.latest
    node_count = len(latest)
    is_active = marks(node_count, terminals)
    waiting, fresh = new_heap(node_count), new_heap(node_count)
    for terminal in terminals:
        if terminal != root:
            push(waiting, terminal, 0.0)
    due, inside = floats(node_count, 0.0), unset(node_count)
    cut, listed = np.empty(len(reduced), np.int64), unset(len(reduced))
    bound, work, turn = 0.0, node_count, 0
    while waiting.size[0] > 0 and work < allowance and bound <= enough:
        terminal = pop(waiting)
        turn += 1
        inside[terminal], due[terminal] = turn, latest[terminal]
        push(fresh, terminal, -due[terminal])
        size, served = 0, False
        while work < allowance:
            while fresh.size[0] > 0:
                node = pop(fresh)
                implied = node != terminal and is_active[node] and due[node] >= latest[node]
                served = served or implied or node == root
                if served:
                    continue
                work += 2 + arcs.in_start[node + 1] - arcs.in_start[node]
                for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
                    arc = arcs.in_arc[position]
                    tail = arcs.tail[arc]
                    later = _later_due(at, due, inside, turn, arc, tail, node)
                    if later >= 0.0 and reduced[arc] == 0.0:
                        inside[tail], due[tail] = turn, later
                        push(fresh, tail, -later)
                    elif later >= 0.0 and reduced[arc] < np.inf and listed[arc] != turn:
                        cut[size], listed[arc] = arc, turn
                        size += 1
            if served:
                is_active[terminal] = False
                break
            work += 2 + size
            candidates, size, amount = size, 0, np.inf
            for index in range(candidates):
                arc = cut[index]
                listed[arc] = -1
                if _later_due(at, due, inside, turn, arc, arcs.tail[arc], arcs.head[arc]) >= 0.0:
                    cut[size], listed[arc] = arc, turn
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
                    push(fresh, arcs.head[arc], -due[arcs.head[arc]])
    return bound, work


@leaf_kernel
def _later_due(
    at: Windows, due: Floats, inside: Ints, turn: int, arc: int, tail: int, head: int
) -> float:
    """What `due[tail]` would become if the arc were free; -1 if that is no use or no gain."""
    later: float = due[head] - at.delay[arc]
    if later > at.latest[tail]:
        later = at.latest[tail]
    if later < at.earliest[tail] or (inside[tail] == turn and later <= due[tail]):
        return -1.0
    return later
