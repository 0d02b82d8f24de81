"""Whole moves, and whether to keep them."""

import math
from typing import NamedTuple

import numpy as np

from routing.algorithms.search.chance import below, uniform
from routing.algorithms.search.rejoin import (
    Parts,
    Terms,
    WaysToOrphan,
    attach,
    find_way_in,
    start_from,
)
from routing.algorithms.search.ruin import NO_HUB, ruin
from routing.arrays import Arcs, Floats, Ints
from routing.kernels.draft import Draft, has_node, prune, undo
from routing.kernels.heap import Heap, new_heap
from routing.kernels.jit import leaf_kernel

_ROUNDING = 1e-12
_MOST_MOVE_WORK = 20_000_000
_MOST_NOISE = 0.35
_TIE_BREAKING_NOISE = 1e-6


class Scratch(NamedTuple):
    paths: WaysToOrphan
    parts: Parts
    heap: Heap
    rim: Ints
    chance: Ints


def new_scratch(node_count: int) -> Scratch:
    paid, lag, arrival = np.empty((3, node_count))
    via, touched, known = np.empty((3, node_count), np.int64)
    return Scratch(
        WaysToOrphan(np.full(node_count, np.inf), paid, lag, via, touched),
        Parts(np.full(node_count, -1, np.int64), arrival, known),
        new_heap(node_count),
        np.empty(2 * node_count + 2, np.int64),
        np.ones(1, np.int64),
    )


@leaf_kernel
def anneal(
    arcs: Arcs,
    terms: Terms,
    terminals: Ints,
    draft: Draft,
    best: Ints,
    scratch: Scratch,
    temperature: float,
    allowed: int,
) -> int:
    """Make moves until the work is used up, and return that.

    `best` holds each node's entering arc in the cheapest tree so far.
    """
    cost, node_count = terms.cost, len(best)
    total, least = _total(cost, draft.entering), _total(cost, best)
    is_unsaved = False  # The draft is the best tree; copying it can wait until it gets worse.
    work = 0
    while work < allowed:
        draft.journal[0] = 0
        slack = _ROUNDING * total
        tolerated = slack - temperature * math.log(1 - uniform(scratch.chance))
        change, hub = ruin(arcs, cost, draft, terminals, scratch.rim, scratch.chance)
        change, searched = _rejoin(arcs, terms, draft, scratch, hub, change, tolerated)
        work += 20 + searched + draft.journal[0]
        if not (math.isfinite(change) and change <= tolerated):  # Either may have overflowed.
            undo(arcs.tail, draft)
            continue
        if is_unsaved and change > slack:
            _save_before_edits(draft, best)
            is_unsaved = False
            work += node_count // 8
        # After a steep fall, the rounding errors of the running sum are no longer small.
        total = total + change if change > -total / 2 else _total(cost, draft.entering)
        if total < least - _ROUNDING * total:
            least, is_unsaved = total, True
    draft.journal[0] = 0
    if is_unsaved:
        _save_before_edits(draft, best)
    return work


@leaf_kernel
def _rejoin(
    arcs: Arcs,
    terms: Terms,
    draft: Draft,
    scratch: Scratch,
    hub: int,
    change: float,
    tolerated: float,
) -> tuple[float, int]:
    """Join the orphans and the hub in random order, on costs with random noise.

    Returns the move's whole change in cost, infinite if it was given up; and the work done.
    """
    paths, parts, heap, rim, chance = scratch
    node_count = len(draft.entering)
    noise = _MOST_NOISE * uniform(chance) if uniform(chance) < 0.5 else _TIE_BREAKING_NOISE
    # Mostly a few of a large orphan's nodes, now and then many. A delay bound needs them all.
    most = int((3 + draft.journal[0] // 2) / math.sqrt(1 - uniform(chance)))
    delay_price = 0.0
    if terms.delay_limit < np.inf:
        most = node_count + 1
        if terms.delay_limit > 0 and uniform(chance) < 0.5:
            delay_price = -change / terms.delay_limit * 4 * uniform(chance) ** 2
    if hub != NO_HUB:
        draft.is_kept[hub] = True
        rim[0] += 1
        rim[rim[0]] = hub

    work = 0
    while rim[0] > 0 and change < np.inf:
        index = 1 + below(chance, rim[0])
        top, rim[index] = rim[index], rim[rim[0]]
        rim[0] -= 1
        if top == terms.root or draft.entering[top] >= 0 or not has_node(draft, top):
            continue
        count, is_whole, seeded = start_from(
            arcs, terms, draft, paths, heap, top, most, delay_price
        )
        arc, searched = find_way_in(
            arcs, terms, draft, paths, parts, heap, chance,
            count, is_whole, tolerated - change, noise, delay_price,
        )  # fmt: skip
        work += 15 + seeded + searched
        has_room = draft.journal[0] + 4 * node_count < len(draft.journal)
        if arc >= 0 and has_room and work < _MOST_MOVE_WORK:
            change += attach(arcs, terms.cost, draft, paths.via, arc)
        else:
            change = np.inf
    if hub != NO_HUB:
        draft.is_kept[hub] = False
        change += prune(arcs.tail, terms.cost, draft, hub)[1]
    return change, work


@leaf_kernel
def _save_before_edits(draft: Draft, best: Ints) -> None:
    for node in range(len(best)):
        best[node] = draft.entering[node]
    for index in range(draft.journal[0], 0, -2):
        best[draft.journal[index - 1]] = draft.journal[index]


@leaf_kernel
def _total(cost: Floats, entering: Ints) -> float:
    total = 0.0
    for arc in entering:
        if arc >= 0:
            total += cost[arc]
    return total
