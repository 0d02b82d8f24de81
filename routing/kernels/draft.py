"""A tree that is being edited: parts are cut off and attached again, and edits can be undone.

A part that is cut off is an orphan. It keeps its arcs, and its top has no entering arc.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.kernels.filled import unset
from routing.kernels.jit import kernel, leaf_kernel


class Draft(NamedTuple):
    entering: Ints
    """By node; -1 at the root, at tops and off the tree."""
    children: Ints
    """By node, how many."""
    is_kept: Bools
    """The root and the terminals."""
    journal: Ints
    """Its length in use, then (node, former entering arc) for each edit since that was 0."""


def new_draft(arcs: Arcs, root: int, terminals: Ints, tree: Ints) -> Draft:
    """Its journal holds six edits for each node."""
    node_count = len(arcs.out_start) - 1
    entering = np.full(node_count, -1, np.int64)
    entering[arcs.head[tree]] = tree
    children = np.bincount(arcs.tail[tree], minlength=node_count).astype(np.int64, copy=False)
    is_kept = np.zeros(node_count, np.bool_)
    is_kept[terminals] = is_kept[root] = True
    return Draft(entering, children, is_kept, np.zeros(1 + 12 * node_count, np.int64))


@kernel
def cheapest_back(arcs: Arcs, cost: Floats) -> Ints:
    """For each arc, the cheapest usable arc from its head to its tail, or -1."""
    back = np.empty(len(cost), np.int64)
    towards = unset(len(arcs.out_start) - 1)
    for node in range(len(towards)):
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            arc = arcs.out_arc[position]
            known = towards[arcs.head[arc]]
            if cost[arc] < (cost[known] if known >= 0 else np.inf):
                towards[arcs.head[arc]] = arc
        for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
            back[arcs.in_arc[position]] = towards[arcs.tail[arcs.in_arc[position]]]
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            towards[arcs.head[arcs.out_arc[position]]] = -1
    return back


@leaf_kernel
def has_node(draft: Draft, node: int) -> bool:
    return bool((draft.entering[node] >= 0) | (draft.children[node] > 0) | draft.is_kept[node])


@leaf_kernel
def is_key(draft: Draft, node: int) -> bool:
    """Whether a node of the tree is the root, a terminal or a fork. Key paths run between such."""
    return bool(draft.is_kept[node] | (draft.children[node] > 1))


@leaf_kernel
def enter_by(tails: Ints, cost: Floats, draft: Draft, node: int, arc: int) -> float:
    """Give a node another entering arc, or none for -1. Returns the change in cost."""
    former, used = draft.entering[node], draft.journal[0]
    draft.journal[0], draft.journal[used + 1], draft.journal[used + 2] = used + 2, node, former
    draft.entering[node] = arc
    change = 0.0
    if former >= 0:
        draft.children[tails[former]] -= 1
        change -= cost[former]
    if arc >= 0:
        draft.children[tails[arc]] += 1
        change += cost[arc]
    return change


@leaf_kernel
def prune(tails: Ints, cost: Floats, draft: Draft, node: int) -> tuple[int, float]:
    """Remove the branch that ends at a node, as far as it serves nobody.

    Returns the node at which that ended, and the change in cost.
    """
    change = 0.0
    while draft.entering[node] >= 0 and draft.children[node] == 0 and not draft.is_kept[node]:
        parent = tails[draft.entering[node]]
        change += enter_by(tails, cost, draft, node, np.int64(-1))  # type: ignore[arg-type]
        node = parent
    return node, change


@leaf_kernel
def measure_entries(
    delay: Floats, back: Ints, draft: Draft, orphan: Ints, down: Floats, farthest: Floats
) -> None:
    """For each node of an orphan, listed breadth first, the delay to its farthest terminal if the
    stream entered there and took the arcs `back` up to the top. `down` is scratch space."""
    last = len(orphan)
    for index in range(len(orphan) - 1, -1, -1):
        node, longest = orphan[index], 0.0
        for position in range(last - draft.children[node], last):
            child = orphan[position]
            longest = max(longest, down[child] + delay[draft.entering[child]])
        down[node] = longest
        last -= draft.children[node]

    first, farthest[orphan[0]] = 1, 0.0  # Until a node's turn, it holds the way up alone.
    for node in orphan:
        upwards = farthest[node]
        farthest[node] = max(upwards, down[node])
        deepest, elsewhere = -1, upwards
        for position in range(first, first + draft.children[node]):
            child = orphan[position]
            lag = down[child] + delay[draft.entering[child]]
            if deepest < 0 and lag == down[node]:
                deepest = child
            else:
                elsewhere = max(elsewhere, lag)
        for position in range(first, first + draft.children[node]):
            child = orphan[position]
            arc = back[draft.entering[child]]
            onward = elsewhere if child == deepest else farthest[node]
            farthest[child] = delay[arc] + onward if arc >= 0 else np.inf
        first += draft.children[node]


@leaf_kernel
def undo(tails: Ints, draft: Draft) -> None:
    for index in range(draft.journal[0], 0, -2):
        node, former = draft.journal[index - 1], draft.journal[index]
        if draft.entering[node] >= 0:
            draft.children[tails[draft.entering[node]]] -= 1
        if former >= 0:
            draft.children[tails[former]] += 1
        draft.entering[node] = former
    draft.journal[0] = 0
