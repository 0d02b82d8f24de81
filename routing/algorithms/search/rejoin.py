"""The second half of a move: joining an orphan to the nearest other part of the tree.

The search runs backwards from the orphan. A path may enter it at any node from which arcs lead
back up to its top; those arcs then replace the ones that led down, at their own costs and delays.
"""

from typing import NamedTuple

import numpy as np

from routing.algorithms.search.chance import uniform
from routing.arrays import Arcs, Floats, Ints
from routing.kernels.draft import Draft, enter_by, has_node, measure_entries
from routing.kernels.heap import Heap, clear, pop, push
from routing.kernels.jit import leaf_kernel


class Terms(NamedTuple):
    """What a search holds fixed."""

    root: int
    cost: Floats
    back: Ints
    delay: Floats
    fastest: Floats
    """By node, the least delay from the root; zeros will do without a limit."""
    delay_limit: float


class WaysToOrphan(NamedTuple):
    """By node, the best way known from it into the orphan."""

    length: Floats
    """As the search sees it: with noise and a price on delay. Infinite between searches."""
    paid: Floats
    lag: Floats
    """The delay from the node to the orphan's farthest terminal; unused without a limit."""
    via: Ints
    touched: Ints


class Parts(NamedTuple):
    """Which part each node is in, found on demand and remembered for one search."""

    top: Ints
    """By node; -1 when unknown."""
    arrival: Floats
    """The delay from the root; in an orphan, an estimate."""
    known: Ints


_OWN = -np.inf


@leaf_kernel
def start_from(
    arcs: Arcs,
    terms: Terms,
    draft: Draft,
    paths: WaysToOrphan,
    heap: Heap,
    top: int,
    most: int,
    delay_price: float,
) -> tuple[int, bool, int]:
    """Make about `most` of an orphan's nodes, from its top down, the sources of a search.

    Returns how many it touched, whether that is all of them, and the work done.
    """
    length, paid, lag, via, touched = paths
    touched[0], paid[top], lag[top], via[top] = top, 0.0, 0.0, -1
    done, count, work = 0, 1, 0
    while done < count < most:
        node = touched[done]
        done += 1
        position, missing = arcs.out_start[node], draft.children[node]
        while missing > 0:
            arc = arcs.out_arc[position]
            child, back = arcs.head[arc], terms.back[arc]
            position += 1
            if draft.entering[child] == arc:
                missing -= 1
                touched[count], via[child] = child, back
                count += 1
                turning = terms.cost[back] - terms.cost[arc] if back >= 0 else np.inf
                paid[child], lag[child] = paid[node] + turning, 0.0
        work += 2 + (position - arcs.out_start[node]) // 2
    if terms.delay_limit < np.inf:
        measure_entries(terms.delay, terms.back, draft, touched[:count], length, lag)
        work += count
    for index in range(count):
        node = touched[index]
        length[node] = _OWN
        if paid[node] < np.inf and terms.fastest[node] + lag[node] <= terms.delay_limit:
            push(heap, node, paid[node] + delay_price * lag[node])
    return count, done == count, work


@leaf_kernel
def _locate(tails: Ints, terms: Terms, entering: Ints, parts: Parts, node: int, count: int) -> int:
    """Fill in `parts` for a node and those above it. Returns the new count of known nodes."""
    first = count
    while parts.top[node] < 0:
        parts.known[count] = node
        count += 1
        if entering[node] < 0:
            parts.top[node], parts.arrival[node] = node, terms.fastest[node]
        else:
            node = tails[entering[node]]
    top, arrival = parts.top[node], parts.arrival[node]
    for index in range(count - 1, first - 1, -1):
        node = parts.known[index]
        if node != top:
            arrival += terms.delay[entering[node]]
        parts.top[node], parts.arrival[node] = top, arrival
    return count


@leaf_kernel
def find_way_in(
    arcs: Arcs,
    terms: Terms,
    draft: Draft,
    paths: WaysToOrphan,
    parts: Parts,
    heap: Heap,
    chance: Ints,
    count: int,
    is_whole: bool,
    most_paid: float,
    noise: float,
    delay_price: float,
) -> tuple[int, int]:
    """After `start_from`: the first arc of a short path from another part, or -1; and the work."""
    length, paid, lag, via, touched = paths
    must_locate = terms.delay_limit < np.inf or not is_whole
    best, least, work = -1, np.inf, 0
    known: int = np.int64(0)  # type: ignore[assignment]  # A literal would compile _locate twice.
    while heap.size[0] > 0 and heap.key[0] < least:
        so_far = heap.key[0]
        node = pop(heap)
        length[node] = _OWN
        work += 4 + arcs.in_start[node + 1] - arcs.in_start[node]
        for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
            arc = arcs.in_arc[position]
            tail, cost = arcs.tail[arc], terms.cost[arc]
            if paid[node] + cost > most_paid or so_far + cost >= min(least, length[tail]):
                continue
            later = lag[node] + terms.delay[arc]
            longer = so_far + cost * (1 + noise * uniform(chance)) + delay_price * terms.delay[arc]
            work += 1
            if (
                longer >= min(least, length[tail])
                or terms.fastest[tail] + later > terms.delay_limit
            ):
                continue
            if not has_node(draft, tail):
                if length[tail] == np.inf:
                    touched[count] = tail
                    count += 1
                length[tail], paid[tail] = longer, paid[node] + cost
                lag[tail], via[tail] = later, arc
                push(heap, tail, longer)
                continue
            if must_locate:
                known = _locate(arcs.tail, terms, draft.entering, parts, tail, known)
                if parts.top[tail] == touched[0] or parts.arrival[tail] + later > terms.delay_limit:
                    continue
                longer += delay_price * parts.arrival[tail]
            if longer < least:
                best, least = arc, longer
    clear(heap)
    for index in range(count):
        length[touched[index]] = np.inf
    for index in range(known):
        parts.top[parts.known[index]] = -1
    return best, work + known


@leaf_kernel
def attach(arcs: Arcs, cost: Floats, draft: Draft, via: Ints, arc: int) -> float:
    """Add the path that `find_way_in` found. Returns the change in cost."""
    change = 0.0
    while arc >= 0:
        change += enter_by(arcs.tail, cost, draft, arcs.head[arc], arc)
        arc = via[arcs.head[arc]]
    return change
