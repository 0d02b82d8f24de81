"""Beyond treewidth 3: dropping the least useful links until the dynamic program applies."""

from typing import NamedTuple

import numpy as np

from routing.algorithms.halin.goal import Candidate, Goal
from routing.algorithms.halin.schedule import NO_NODES, Layout, Schedule
from routing.arrays import Arcs, Floats, Ints
from routing.budget import Budget
from routing.kernels.dijkstra import add_source, new_search, reverse, settle_until
from routing.kernels.elimination import eliminate, new_elimination
from routing.kernels.filled import floats, marks
from routing.kernels.jit import kernel
from routing.kernels.nearest import grow_nearest

# Once a link for every so many nodes was refused, or after this much work, the rest go untried.
_NODES_PER_REFUSAL = 12
_MOST_WORK = 50_000_000
_STEPS_PER_ITEM = 12


class Thinned(NamedTuple):
    schedule: Schedule
    dropped: int
    """Usable links that the schedule leaves out."""
    known: list[Candidate]
    """Trees found on the way."""


def thin(layout: Layout, goal: Goal, budget: Budget) -> Thinned:
    """A schedule that holds the best tree known, and as many useful links as the width allows."""
    known = _known_trees(goal, budget)
    ranked, spared = _ranked_links(layout, goal, known, budget)
    order, trial = new_elimination(layout.node_count), new_elimination(layout.node_count)

    def fits(links: Ints) -> bool:
        nonlocal order, trial
        budget.spend(_STEPS_PER_ITEM * (len(links) + layout.node_count))
        if eliminate(layout.ends, links, NO_NODES, trial) < layout.node_count:
            return False
        order, trial = trial, order
        return True

    if fits(ranked):
        return Thinned(layout.schedule(ranked, order), 0, known)
    kept, rest = ranked[:spared], ranked[spared:]
    fits(kept)
    batch, most_work = (len(rest) + 1) // 2, budget.work + _MOST_WORK
    patience = max(4, layout.node_count // _NODES_PER_REFUSAL)
    while len(rest) and patience and budget.work < most_work and not budget.exhausted:
        links = np.concatenate((kept, rest[:batch]))
        if fits(links):
            kept, rest, batch = links, rest[batch:], batch + 1
        elif batch == 1:
            rest, patience = rest[1:], patience - 1
        else:
            batch = max(1, min(batch, len(rest)) // 2)
    return Thinned(layout.schedule(kept, order), len(ranked) - len(kept), known)


def _known_trees(goal: Goal, budget: Budget) -> list[Candidate]:
    """Nearest-first trees, the best of those that keep every limit first."""
    instance, trees = goal.instance, []
    for length in [goal.value] if goal.limit == np.inf else [goal.value, goal.load]:
        arcs, work = grow_nearest(instance.graph.arcs, length, instance.root, instance.terminals)
        tree = goal.measure(arcs)
        repaired, more_work = goal.on_time(tree)
        trees += [tree, repaired] if tree.late else [tree]
        budget.spend(work + more_work)
    return sorted(trees, key=lambda tree: (max(tree.load, goal.limit), tree.late, tree.value))


def _ranked_links(
    layout: Layout, goal: Goal, known: list[Candidate], budget: Budget
) -> tuple[Ints, int]:
    """The usable links, most useful first, and how many at the front form the best tree."""
    arcs, best = goal.instance.graph.arcs, known[0].arcs
    nodes = np.append(arcs.head[best], goal.instance.root)
    outward, work = _distances(arcs, goal.value, nodes)
    back, more_work = _distances(reverse(arcs), goal.value, nodes[:-1])
    budget.spend(work + more_work + layout.link_count * _STEPS_PER_ITEM)
    detour = _detours(arcs, goal.value, outward, back, layout.link_of, layout.link_count)
    for place in reversed(range(len(known))):
        detour[layout.link_of[known[place].arcs]] = place - len(known)
    ranked = detour.argsort(kind="stable")
    return ranked[: np.count_nonzero(detour < np.inf)], len(best)


@kernel
def _distances(arcs: Arcs, length: Floats, sources: Ints) -> tuple[Floats, int]:
    node_count = len(arcs.out_start) - 1
    search = new_search(node_count)
    for node in sources:
        add_source(search, node)
    _, work = settle_until(arcs, length, search, marks(node_count, np.empty(0, np.int64)))
    return search.distance, work


@kernel
def _detours(
    arcs: Arcs, length: Floats, outward: Floats, back: Floats, link_of: Ints, link_count: int
) -> Floats:
    """By link, the shortest way from the tree over it and back; infinite if no tree can use it."""
    detour = floats(link_count, np.inf)
    for arc in range(len(length)):
        through = outward[arcs.tail[arc]] + length[arc] + back[arcs.head[arc]]
        if link_of[arc] >= 0 and through < detour[link_of[arc]]:
            detour[link_of[arc]] = through
    return detour
