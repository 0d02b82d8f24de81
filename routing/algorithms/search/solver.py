from collections.abc import Iterator

import numpy as np

from routing.algorithms.search.anneal import anneal, new_scratch
from routing.algorithms.search.cooling import portions
from routing.algorithms.search.rejoin import Terms
from routing.arrays import Floats, Ints
from routing.budget import Budget
from routing.instance import Answer, Instance
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.draft import cheapest_back, new_draft
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import hasten_late, shape_tree


def solve(instance: Instance, work_limit: int | None, time_limit: float | None) -> Answer:
    """Anneal the cheaper of `tm`'s tree and the present one; the answer is no dearer than either.

    A move cuts out a few key paths and joins the pieces by shortest paths, perhaps through a new
    junction. That covers key-path exchange, key-vertex elimination and vertex insertion, in time
    that follows the neighbourhood of the cut. Every tree on the way keeps the delay bound.
    Key paths are the stretches between terminals and branching nodes. Memory is linear.
    """
    graph, root, terminals = instance.graph, instance.root, instance.terminals
    if time_limit is None and work_limit is None:
        work_limit = min(300 * graph.arc_count + 3000 * len(terminals), 200_000_000)
    budget = Budget(work_limit, time_limit)

    delay = np.where(instance.cost < np.inf, graph.delay, np.inf)
    start, start_cost = min(_starts(instance, delay, budget), key=lambda priced: priced[1])
    stats = {"start_cost": start_cost}
    if start_cost == 0 or (len(terminals) == 1 and instance.max_delay is None):
        return Answer(start, budget.work, optimal=True, stats=stats)

    if instance.max_delay is None:
        fastest = np.zeros(graph.node_count)
    else:
        fastest = shortest_paths(graph.arcs, delay, root)[0]
    back = cheapest_back(graph.arcs, instance.cost)
    terms = Terms(root, instance.cost, back, graph.delay, fastest, instance.delay_limit)
    draft, scratch = new_draft(graph.arcs, root, terminals, start), new_scratch(graph.node_count)
    best = draft.entering.copy()
    for heat, allowed in portions(budget, work_limit, time_limit, graph.arc_count):
        temperature = heat * float(instance.cost[best[best >= 0]].sum()) / len(terminals)
        budget.spend(
            anneal(graph.arcs, terms, terminals, draft, best, scratch, temperature, allowed)
        )
    return Answer(best[best >= 0], budget.work, stats=stats)


def _starts(instance: Instance, delay: Floats, budget: Budget) -> Iterator[tuple[Ints, float]]:
    """Trees that serve every terminal in time, with their costs. The present tree comes first,
    to win ties and so spare its receivers a reroute."""
    arcs, root, terminals = instance.graph.arcs, instance.root, instance.terminals
    for chosen in _rough_starts(instance, budget):
        tree, _, cost, worst, paths_merge = shape_tree(
            arcs, instance.cost, delay, root, terminals, chosen
        )
        if paths_merge or worst == np.inf:
            continue
        if worst > instance.delay_limit:
            chosen, work = hasten_late(arcs, delay, root, terminals, tree, instance.delay_limit)
            budget.spend(work)
            tree, _, cost, _, _ = shape_tree(arcs, instance.cost, delay, root, terminals, chosen)
        yield tree, cost


def _rough_starts(instance: Instance, budget: Budget) -> Iterator[Ints]:
    prices = [instance.cost]
    if len(instance.current):
        current = np.array(instance.current, np.int64)
        yield current
        present_is_free = instance.cost.copy()
        present_is_free[current[instance.cost[current] < np.inf]] = 0.0
        prices.insert(0, present_is_free)
    for price in prices:
        tree, work = grow_nearest(instance.graph.arcs, price, instance.root, instance.terminals)
        budget.spend(work)
        yield tree
