"""A request as a plug-in sees it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.graph import Graph
from routing.instance import Instance


class ProblemArrays(NamedTuple):
    """The request in read-only arrays. Node `v` is `labels[v]`; unusable arcs cost infinity."""

    labels: tuple[Any, ...]
    tail: Ints
    head: Ints
    cost: Floats
    delay: Floats
    source: int
    receivers: Ints


class Problem:
    """The argument of a function decorated with `routing.policy`."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        labels = instance.graph.labels
        self.source: Any = labels[instance.root]
        self.receivers: list[Any] = [labels[node] for node in instance.terminals.tolist()]
        self.max_delay = instance.max_delay
        self.work = 0

    @property
    def current(self) -> list[tuple[Any, Any]]:
        """The (tail, head) pairs of the session's present tree; empty when there is none."""
        pairs = self._instance.graph.pairs
        return [pairs[arc] for arc in self._instance.current]

    @property
    def arrays(self) -> ProblemArrays:
        instance, graph = self._instance, self._instance.graph
        per_arc = (graph.arcs.tail, graph.arcs.head, instance.cost, graph.delay)
        tail, head, cost, delay = map(_read_only, per_arc)
        receivers = _read_only(instance.terminals)
        return ProblemArrays(tuple(graph.labels), tail, head, cost, delay, instance.root, receivers)

    def count_work(self, steps: int) -> None:
        """Report elementary steps, so that modeled compute time repeats exactly."""
        self.work += int(steps)

    def to_networkx(self, multi: bool = False) -> Any:
        """The usable arcs with `weight` and `delay`.

        A `DiGraph` holds the cheapest of parallel arcs; `multi=True` gives a `MultiDiGraph`.
        """
        import networkx as nx

        graph, cost = self._instance.graph, self._instance.cost
        usable = np.flatnonzero(cost < np.inf).tolist()
        if not multi:
            usable = [a for a in usable if a == cheapest(cost, graph.parallel[graph.pairs[a]])]
        result = nx.MultiDiGraph() if multi else nx.DiGraph()
        result.add_nodes_from(graph.labels)
        add_arcs(result, graph, cost, usable)
        return result


def cheapest(cost: Floats, arcs: list[int]) -> int:
    return arcs[0] if len(arcs) == 1 else min(arcs, key=cost.item)


def add_arcs(target: Any, graph: Graph, cost: Floats, arcs: Iterable[int]) -> None:
    """Copy arcs into a NetworkX graph."""
    multi = target.is_multigraph()
    for arc in arcs:
        ends = (*graph.pairs[arc], graph.keys[arc]) if multi else graph.pairs[arc]
        target.add_edge(*ends, weight=cost.item(arc), delay=graph.delay.item(arc))


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
