"""A directed multigraph held as arrays, with the caller's labels at its edge."""

from __future__ import annotations

import numbers
import re
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from routing.arrays import Floats, Ints, index_arcs
from routing.errors import listing, unknown_name, warn_caller

_LIKE_A_COST = re.compile("cost|weight|metric", re.IGNORECASE)
_LIKE_A_DELAY = re.compile("delay|latency", re.IGNORECASE)


class Graph:
    """A network prepared for repeated calls of `routing.solve`. Make it with `from_networkx`.

    It is a snapshot: later changes to the NetworkX graph do not reach it.

    Examples
    --------
    >>> import networkx as nx
    >>> import routing
    >>> ring = routing.Graph.from_networkx(nx.cycle_graph(6))
    >>> ring.node_count, ring.arc_count
    (6, 12)
    >>> [routing.solve(ring, 0, [receiver]).cost for receiver in (1, 3, 4)]
    [1.0, 3.0, 2.0]
    """

    def __init__(
        self,
        labels: Sequence[Hashable],
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        delay: ArrayLike | None = None,
        *,
        keys: Sequence[Hashable] | None = None,
        opposite: ArrayLike | None = None,
    ) -> None:
        self.labels: list[Any] = list(labels)
        self.index = {label: node for node, label in enumerate(self.labels)}
        self.arcs = index_arcs(len(self.labels), tail, head)
        self.cost: Floats = np.array(cost, dtype=np.float64)
        self.has_delays = delay is not None
        self.delay: Floats = (
            np.zeros_like(self.cost) if delay is None else np.array(delay, dtype=np.float64)
        )
        self._keys = keys
        self._opposite = opposite
        self.require(self.cost >= 0, self.cost, "cost", "a number, 0 or more")
        finite = (self.delay >= 0) & np.isfinite(self.delay)
        self.require(finite, self.delay, "delay", "a finite number, 0 or more")
        for what, values in (("costs", self.cost[self.cost < np.inf]), ("delays", self.delay)):
            with np.errstate(over="ignore"):  # Halved, since a link counts once for each way.
                if (values / 2).sum() == np.inf:
                    raise ValueError(f"the {what} are too large to add up; scale them down")

    @classmethod
    def from_networkx(
        cls, graph: Any, cost: str | None = "weight", delay: str | None = "delay"
    ) -> Graph:
        """Prepare any of NetworkX's four graph classes; an undirected edge becomes two arcs.

        Parameters
        ----------
        graph : NetworkX graph
            Directed or not, with or without parallel edges.
        cost, delay : str or None
            The names of edge attributes, which every edge must have or none. Without them, an arc
            costs 1 and has no delay, with a warning if another attribute may have been meant;
            None says that none was. An arc of infinite cost is never used.

        Examples
        --------
        >>> import networkx as nx
        >>> import routing
        >>> network = nx.DiGraph([("a", "b", {"metric": 10, "ms": 4})])
        >>> graph = routing.Graph.from_networkx(network, cost="metric", delay="ms")
        >>> tree = routing.solve(graph, "a", ["b"])
        >>> tree.cost, tree.delays
        (10.0, {'b': 4.0})
        """
        if not hasattr(graph, "is_multigraph"):
            raise ValueError(f"expected a NetworkX graph or a routing.Graph, not {type(graph)}")
        if graph.is_multigraph():
            edges = list(graph.edges(keys=True, data=True))
        else:
            edges = [(tail, head, 0, data) for tail, head, data in graph.edges(data=True)]
        index = {label: node for node, label in enumerate(graph)}
        tails = [index[edge[0]] for edge in edges]
        heads = [index[edge[1]] for edge in edges]
        keys = [edge[2] for edge in edges]
        costs = _attribute(edges, cost, optional=cost == "weight")
        delays = _attribute(edges, delay, optional=delay == "delay")
        if cost is not None and costs is None:
            _warn_of_default("cost", "costs 1", cost, _possible_costs(edges) - {delay})
        if delay is not None and delays is None:
            others = _named_like(_LIKE_A_DELAY, edges) - {cost}
            _warn_of_default("delay", "has a delay of 0", delay, others)
        costs = costs or [1.0] * len(edges)
        if graph.is_directed():
            return cls(list(index), tails, heads, costs, delays, keys=keys)
        return cls(
            list(index),
            tails + heads,
            heads + tails,
            costs * 2,
            None if delays is None else delays * 2,
            keys=keys * 2,
            opposite=np.roll(np.arange(2 * len(edges)), len(edges)),
        )

    @property
    def node_count(self) -> int:
        return len(self.labels)

    @property
    def arc_count(self) -> int:
        return len(self.cost)

    @cached_property
    def pairs(self) -> list[tuple[Any, Any]]:
        """Each arc's (tail, head), in the caller's labels."""
        labels = self.labels
        ends = zip(self.arcs.tail.tolist(), self.arcs.head.tolist(), strict=True)
        return [(labels[tail], labels[head]) for tail, head in ends]

    @cached_property
    def parallel(self) -> dict[tuple[Any, Any], list[int]]:
        """The arcs of each (tail, head)."""
        arcs: dict[tuple[Any, Any], list[int]] = {}
        for arc, pair in enumerate(self.pairs):
            arcs.setdefault(pair, []).append(arc)
        return arcs

    @cached_property
    def keys(self) -> Sequence[Hashable]:
        """What tells parallel arcs apart: the caller's keys, else 0, 1, ... in order."""
        if self._keys is not None:
            return self._keys
        rank = {arc: key for arcs in self.parallel.values() for key, arc in enumerate(arcs)}
        return [rank[arc] for arc in range(self.arc_count)]

    @cached_property
    def opposite(self) -> Ints:
        """The other direction of each arc's link, or -1.

        Where the input does not pair arcs into links, it is the cheapest arc that leads back.
        """
        if self._opposite is not None:
            return np.array(self._opposite, dtype=np.int64)
        back = (self.parallel.get((head, tail), ()) for tail, head in self.pairs)
        cheapest = [min(arcs, key=self.cost.item, default=-1) for arcs in back]
        return np.array(cheapest, dtype=np.int64)

    def node(self, label: Any) -> int:
        """The number of the node with this label."""
        try:
            return self.index[label]
        except (KeyError, TypeError):
            raise ValueError(unknown_name("node", label, self.labels)) from None

    def require(self, valid: Any, values: Floats, what: str, rule: str) -> None:
        if not valid.all():
            arc = int(np.argmin(valid))
            raise ValueError(f"the {what} of {self.pairs[arc]} is {values[arc]}; it must be {rule}")


def values_by_arc(graph: Any, name: str) -> Floats:
    """An attribute of a NetworkX graph's edges, in the order of `Graph.from_networkx`'s arcs."""
    edges = [(tail, head, 0, data) for tail, head, data in graph.edges(data=True)]
    values = _attribute(edges, name, optional=False) or []
    return np.array(values * (1 if graph.is_directed() else 2), np.float64)


def _attribute(edges: list[Any], name: str | None, optional: bool) -> list[float] | None:
    if name is None:
        return None
    if edges and not any(name in data for *_, data in edges):
        if optional:
            return None
        present = dict.fromkeys(key for *_, data in edges for key in data)
        raise ValueError(unknown_name("edge attribute", name, present))
    values = []
    for tail, head, _, data in edges:
        try:
            values.append(float(data[name]))
        except KeyError:
            raise ValueError(f"edge {(tail, head)} has no {name!r}, though others do") from None
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"the {name!r} of edge {(tail, head)} is {data[name]!r}; it must be a number"
            ) from None
    return values


def _named_like(pattern: re.Pattern[str], edges: list[Any]) -> set[Any]:
    names = {name for *_, data in edges for name in data}
    return {name for name in names if pattern.search(str(name))}


def _possible_costs(edges: list[Any]) -> set[Any]:
    """Any number can be a cost, and files often hold costs as text."""
    kinds = {(name, type(value)) for *_, data in edges for name, value in data.items()}
    numeric = {name for name, kind in kinds if kind is not bool and issubclass(kind, numbers.Real)}
    return numeric | _named_like(_LIKE_A_COST, edges)


def _warn_of_default(keyword: str, default: str, missing: str, others: set[Any]) -> None:
    if others:
        warn_caller(
            f"no edge has {missing!r}, so every arc {default}, although edges have "
            f"{listing(sorted(others, key=str))}; name the attribute to use with {keyword}=, "
            f"or pass {keyword}=None"
        )
