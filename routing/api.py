"""`routing.solve`: from the caller's labels to numbers and back."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from routing.graph import Graph
from routing.instance import Instance, Route
from routing.registry import find_policy
from routing.spec import is_number
from routing.tree import Tree


def solve(
    graph: Any,
    source: Any,
    receivers: Iterable[Any],
    policy: str = "tm",
    max_delay: float | None = None,
    *,
    cost: str | None = "weight",
    delay: str | None = "delay",
    **options: Any,
) -> Tree:
    """Compute a multicast tree from `source` to `receivers`.

    Finding the cheapest such tree is the directed Steiner tree problem, which is NP-hard. The
    policy decides how close the answer comes, and how long that takes; docs/policies.md gives each
    one's guarantee and source. Under every policy the tree is checked: it reaches all receivers
    within `max_delay`, and has no other leaves. A policy is compiled on its first use.

    Parameters
    ----------
    graph : NetworkX graph or Graph
        The network. An undirected edge can be used in either direction. For many calls on one
        network, convert it once with `Graph.from_networkx`.
    source : node
        Where the stream enters the network.
    receivers : iterable of nodes
        The nodes that must get the stream.
    policy : str
        One of `policies()`. The default, "tm", adds the nearest receiver to the tree until none
        is left. "exact" proves the optimum.
    max_delay : float, optional
        A bound on each receiver's delay from the source, in the unit of the edges' delays.
    cost, delay : str or None
        The names of the edge attributes of a NetworkX graph, as in `Graph.from_networkx`.
    **options
        The policy's own, such as `time_limit`. The command `simnet policies` lists them.

    Returns
    -------
    Tree
        Its arcs, its cost and each receiver's delay.

    Raises
    ------
    Infeasible
        If some receivers cannot be reached, or not within `max_delay`.
    ValueError
        For bad input, such as an unknown node, policy or option, or a negative cost.

    Examples
    --------
    The cheapest way to Rome is through Paris, but the direct link is faster.

    >>> import networkx as nx
    >>> import routing
    >>> network = nx.Graph()
    >>> network.add_edge("London", "Paris", weight=2, delay=5)
    >>> network.add_edge("Paris", "Rome", weight=3, delay=15)
    >>> network.add_edge("London", "Rome", weight=4, delay=16)
    >>> tree = routing.solve(network, "London", ["Paris", "Rome"])
    >>> tree.arcs, tree.cost
    ([('London', 'Paris'), ('Paris', 'Rome')], 5.0)
    >>> routing.solve(network, "London", ["Paris", "Rome"], max_delay=18).cost
    6.0
    """
    chosen = find_policy(policy)
    resolved = chosen.resolve_options(options)
    network = prepared(graph, cost, delay)
    instance, source_receives = request_of(network, source, receivers, max_delay)
    return Tree(instance, shared_layer()(instance, chosen, resolved), source_receives)


def prepared(graph: Any, cost: str | None, delay: str | None) -> Graph:
    if not isinstance(graph, Graph):
        return Graph.from_networkx(graph, cost, delay)
    if cost != "weight" or delay != "delay":
        raise ValueError("a routing.Graph has its costs and delays: name them in from_networkx")
    return graph


def request_of(
    graph: Graph, source: Any, receivers: Iterable[Any], max_delay: Any
) -> tuple[Instance, bool]:
    """The request in numbers, and whether the source is among its receivers."""
    if max_delay is not None:
        max_delay = _checked_bound(graph, max_delay)
    root = graph.node(source)
    nodes = _receiver_nodes(graph, receivers)
    terminals = np.array(sorted(nodes - {root}), np.int64)
    return Instance(graph, graph.cost, root, terminals, max_delay), root in nodes


def _receiver_nodes(graph: Graph, receivers: Iterable[Any]) -> set[int]:
    if isinstance(receivers, str) or not hasattr(receivers, "__iter__"):
        raise ValueError(f"receivers must be a collection of nodes, such as [{receivers!r}]")
    labels = list(receivers)
    try:
        return set(map(graph.index.__getitem__, labels))
    except (KeyError, TypeError):
        return set(map(graph.node, labels))  # Slower, but its error names the unknown node.


def _checked_bound(graph: Graph, max_delay: Any) -> float | None:
    if not is_number(max_delay) or not max_delay >= 0:
        raise ValueError(f"max_delay must be a number, 0 or more, not {max_delay!r}")
    if not graph.has_delays:
        raise ValueError("max_delay is given, but no edge has a delay; name it with delay=")
    return float(max_delay) if max_delay < np.inf else None


@functools.cache
def shared_layer() -> Callable[..., Route]:
    """Imported on first use, since it brings numba with it."""
    from routing.shared_layer import route

    return route
