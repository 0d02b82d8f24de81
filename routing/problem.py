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
    """A request for a tree: the first argument of a function decorated with `routing.policy`.

    The network comes as a NetworkX graph from `to_networkx`, or as NumPy arrays from `arrays`.

    Attributes
    ----------
    source : node
        Where the stream enters the network.
    receivers : list of nodes
        The nodes to reach. There is at least one, and the source is not among them.
    max_delay : float or None
        The bound on each receiver's delay from the source.
    current : list of (tail, head)
        The session's present tree, if it has one.
    session, rate_mbps, viewers
        The session's name, its bit rate, and its viewers by node. None outside a simulation.
    capacity_mbps, free_mbps
        Arrays by arc, in the order of `arrays`. None outside a simulation.

    Examples
    --------
    >>> import networkx as nx
    >>> import routing
    >>> @routing.policy("flood")
    ... def flood(problem):
    ...     print(problem.source, problem.receivers, problem.max_delay)
    ...     return nx.bfs_edges(problem.to_networkx(), problem.source)
    >>> tree = routing.solve(nx.path_graph("abcd"), "a", ["c"], policy="flood")
    a ['c'] None
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        labels = instance.graph.labels
        self.source: Any = labels[instance.root]
        self.receivers: list[Any] = [labels[node] for node in instance.terminals.tolist()]
        self.max_delay = instance.max_delay
        self.work = 0
        info = instance.session_info() if instance.session_info else None
        self.session = info.session if info else None
        self.rate_mbps = info.rate_mbps if info else None
        self.viewers = {labels[node]: n for node, n in info.viewers.items()} if info else None
        self.capacity_mbps = _read_only(info.capacity_mbps) if info else None
        self.free_mbps = _read_only(info.free_mbps) if info else None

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
        """The usable arcs with `weight` and `delay`; in a simulation also with `capacity_mbps`
        and `free_mbps`.

        A `DiGraph` holds the cheapest of parallel arcs; `multi=True` gives a `MultiDiGraph`.
        """
        import networkx as nx

        graph, cost = self._instance.graph, self._instance.cost
        usable = np.flatnonzero(cost < np.inf).tolist()
        if not multi and len(graph.parallel) < graph.arc_count:
            usable = [a for a in usable if a == cheapest(cost, graph.parallel[graph.pairs[a]])]
        result = nx.MultiDiGraph() if multi else nx.DiGraph()
        result.add_nodes_from(graph.labels)
        load = {"capacity_mbps": self.capacity_mbps, "free_mbps": self.free_mbps}
        add_arcs(result, graph, cost, usable, **({} if self.session is None else load))
        return result


def cheapest(cost: Floats, arcs: list[int]) -> int:
    return arcs[0] if len(arcs) == 1 else min(arcs, key=cost.item)


def add_arcs(target: Any, graph: Graph, cost: Floats, arcs: Iterable[int], **more: Any) -> None:
    """Copy arcs into a NetworkX graph. `more` are further attributes, as arrays by arc."""
    chosen, columns = list(arcs), {"weight": cost, "delay": graph.delay, **more}
    values = zip(*(column[chosen].tolist() for column in columns.values()), strict=True)
    attributes = [dict(zip(columns, row, strict=True)) for row in values]
    ends: list[tuple[Any, ...]] = [graph.pairs[arc] for arc in chosen]
    if target.is_multigraph():
        ends = [(*pair, graph.keys[arc]) for pair, arc in zip(ends, chosen, strict=True)]
    target.add_edges_from([(*end, data) for end, data in zip(ends, attributes, strict=True)])


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
