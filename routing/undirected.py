"""Lets an undirected policy serve a directed network."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from routing.arrays import Ints
from routing.graph import Graph
from routing.instance import Answer, Instance
from routing.kernels.nearest import grow_nearest
from routing.kernels.orienting import MERGE_RULES, merge_directions, orient
from routing.spec import Policy


class Skeleton(NamedTuple):
    """The simple two-way graph under a directed multigraph. Arcs 2i and 2i + 1 are link i."""

    graph: Graph
    arc_of: Ints
    """For each arc of the directed graph, the skeleton's arc along it; -1 for a loop."""


_skeletons: WeakKeyDictionary[Graph, Skeleton] = WeakKeyDictionary()


def skeleton_of(graph: Graph) -> Skeleton:
    if graph not in _skeletons:
        tail, head, size = graph.arcs.tail, graph.arcs.head, graph.node_count
        proper = tail != head
        codes = np.minimum(tail, head) * size + np.maximum(tail, head)
        links, link_of = np.unique(codes[proper], return_inverse=True)
        ends = np.column_stack(np.divmod(links, size))
        arc_of = np.full(graph.arc_count, -1, dtype=np.int64)
        arc_of[proper] = 2 * link_of + (tail > head)[proper]
        numbers = np.arange(2 * len(links))
        simple = Graph(
            graph.labels,
            ends.ravel(),
            ends[:, ::-1].ravel(),
            np.ones(len(numbers)),
            opposite=numbers ^ 1,
        )
        _skeletons[graph] = Skeleton(simple, arc_of)
    return _skeletons[graph]


def solve_undirected(instance: Instance, policy: Policy, options: Mapping[str, Any]) -> Answer:
    """Run the policy on one cost per link, then turn its links into usable arcs."""
    own_options = dict(options)
    rule = own_options.pop("symmetrize")
    simple, arc_of = skeleton_of(instance.graph)
    cost, best_arc, symmetric = merge_directions(
        arc_of, instance.cost, simple.arc_count, MERGE_RULES.index(rule)
    )
    root, terminals = instance.root, instance.terminals
    answer = policy.run(Instance(simple, cost, root, terminals), **own_options)

    arcs = best_arc[orient(simple.arcs, root, terminals, answer.arcs)]
    if len(arcs) and arcs.min() < 0:
        # The tree needs a missing direction. Its other arcs count as free, so that growing a tree
        # again keeps them and reattaches the parts that were cut off.
        discounted = instance.cost.copy()
        discounted[arcs[arcs >= 0]] = 0.0
        arcs, work = grow_nearest(instance.graph.arcs, discounted, root, terminals)
        answer.work += work
        answer.stats["reattached"] = True
    answer.arcs = arcs
    if not symmetric:
        answer.stats["undirected_optimal"] = answer.optimal
        answer.optimal = False
        if rule != "min":  # Only the cheaper directions are sure to undercut every tree.
            answer.lower_bound = None
    return answer
