"""Finding the cuts that a fractional tree violates, by maximum flows."""

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.kernels.dual_ascent import CutLog, record_cut
from routing.kernels.filled import floats, unset
from routing.kernels.jit import kernel

_ENOUGH = 1 - 1e-4
_NOTHING = 1e-9

_NESTED = 5


@kernel
def find_thin_cuts(
    arcs: Arcs, capacity: Floats, root: int, terminals: Ints, allowance: int, log: CutLog
) -> int:
    """Log cuts of capacity under 1 between the root and terminals. Returns the work done.

    Arcs of negative capacity do not exist. A cut that is found gets capacity 1, so that the next
    lies behind it. A terminal that is done becomes a source, which keeps the searches short.
    """
    node_count = len(arcs.out_start) - 1
    flow, is_source, seen = floats(len(capacity), 0.0), unset(node_count), unset(node_count)
    queue, cut = np.empty(node_count, np.int64), np.empty(len(capacity), np.int64)
    onward = np.empty(node_count, np.int64)  # To the terminal: an arc, or ~arc to undo its flow.
    is_source[root] = 1
    work, turn = 0, 0
    for terminal in terminals:
        arrived, cuts = 0.0, 0
        while arrived < _ENOUGH and cuts < _NESTED and work < allowance:
            turn += 1
            queue[0], seen[terminal] = terminal, turn
            done, size = 0, 1
            while done < size and is_source[queue[done]] < 0:
                node = queue[done]
                done += 1
                work += 1 + arcs.in_start[node + 1] - arcs.in_start[node]
                for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
                    arc = arcs.in_arc[position]
                    tail = arcs.tail[arc]
                    if seen[tail] != turn and capacity[arc] - flow[arc] > _NOTHING:
                        queue[size], seen[tail], onward[tail] = tail, turn, arc
                        size += 1
                for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
                    arc = arcs.out_arc[position]
                    head = arcs.head[arc]
                    if flow[arc] > _NOTHING and seen[head] != turn:
                        queue[size], seen[head], onward[head] = head, turn, ~arc
                        size += 1
            if done < size:
                arrived += _augment(arcs, capacity, flow, onward, queue[done], terminal)
                continue
            width = 0
            for node in queue[:size]:
                for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
                    arc = arcs.in_arc[position]
                    if seen[arcs.tail[arc]] != turn and capacity[arc] >= 0.0:
                        cut[width], capacity[arc] = arc, 1.0
                        width += 1
            record_cut(log, cut[:width], terminal, arrived)
            cuts += 1
        is_source[terminal] = 1
    return work


@kernel
def _augment(
    arcs: Arcs, capacity: Floats, flow: Floats, onward: Ints, source: int, terminal: int
) -> float:
    amount, node = 1.0, source
    while node != terminal:
        arc = onward[node]
        room = capacity[arc] - flow[arc] if arc >= 0 else flow[~arc]
        if room < amount:
            amount = room
        node = arcs.head[arc] if arc >= 0 else arcs.tail[~arc]
    node = source
    while node != terminal:
        arc = onward[node]
        flow[arc if arc >= 0 else ~arc] += amount if arc >= 0 else -amount
        node = arcs.head[arc] if arc >= 0 else arcs.tail[~arc]
    return amount
