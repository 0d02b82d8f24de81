import weakref

import numpy as np

from routing.algorithms.bsma.switching import (
    CONVERGED,
    NEEDS_LABELS,
    PAUSED,
    SinkNetwork,
    switch_paths,
)
from routing.arrays import Arcs, Ints, index_arcs
from routing.budget import Budget
from routing.graph import Graph
from routing.instance import Answer, Instance
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.draft import cheapest_back, new_draft
from routing.kernels.graft import new_labels
from routing.kernels.shaping import shape_tree

_MOST_LABELS = 1_000_000
_with_sink: weakref.WeakKeyDictionary[Graph, Arcs] = weakref.WeakKeyDictionary()


def solve(instance: Instance, work_limit: int, time_limit: float | None) -> Answer:
    """Replace the least-delay tree's superedges, costliest first, until none can be made cheaper.

    Each replacement is the cheapest path that keeps the delay bound. It is found by label
    setting, where the paper lists paths by rising cost until one fits. There is no guarantee.
    Each attempt takes O(n) plus one search, and there can be O(k^2) attempts or more. Arcs are
    directed, so a subtree that is entered below its root is charged for the reversed arcs.
    """
    budget = Budget(work_limit, time_limit)
    network, root, limit = _network(instance), instance.root, instance.delay_limit
    draft = new_draft(network.arcs, root, instance.terminals, _least_delay_tree(instance, budget))
    node_count = len(draft.entering)
    is_marked = np.zeros(node_count, np.bool_)
    labels, outcome = new_labels(node_count, 2 * len(network.cost)), PAUSED
    while outcome != CONVERGED and not budget.exhausted:
        allowed = budget.portion()
        outcome, work = switch_paths(network, root, limit, draft, is_marked, labels, allowed)
        budget.spend(work)
        if outcome == NEEDS_LABELS:
            if len(labels.node) > _MOST_LABELS:
                break
            labels = new_labels(node_count, 2 * len(labels.node))
    tree = draft.entering[draft.entering >= 0]
    return Answer(tree, budget.work, stats={"converged": outcome == CONVERGED})


def _least_delay_tree(instance: Instance, budget: Budget) -> Ints:
    """Where the graph has no delays, costs stand in for them."""
    graph, cost, root = instance.graph, instance.cost, instance.root
    length = np.where(cost < np.inf, graph.delay, np.inf) if graph.has_delays else cost
    _, via, work = shortest_paths(graph.arcs, length, root)
    budget.spend(work)
    return shape_tree(graph.arcs, cost, graph.delay, root, instance.terminals, via[via >= 0])[0]


def _network(instance: Instance) -> SinkNetwork:
    graph, sink = instance.graph, instance.graph.node_count
    if graph not in _with_sink:
        tails = np.append(graph.arcs.tail, np.arange(sink))
        heads = np.append(graph.arcs.head, np.full(sink, sink))
        _with_sink[graph] = index_arcs(sink + 1, tails, heads)
    return SinkNetwork(
        _with_sink[graph],
        np.append(instance.cost, np.zeros(sink)),
        np.append(graph.delay, np.zeros(sink)),
        cheapest_back(graph.arcs, instance.cost),
    )
