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

    `graph` is a NetworkX graph, whose edge attributes `cost` and `delay` name, or a `Graph`.
    `max_delay` bounds each receiver's delay from the source. `options` go to the policy.

    Raises `Infeasible` when receivers cannot be served, and `ValueError` for bad input.
    """
    chosen = find_policy(policy)
    resolved = chosen.resolve_options(options)
    if not isinstance(graph, Graph):
        graph = Graph.from_networkx(graph, cost, delay)
    elif cost != "weight" or delay != "delay":
        raise ValueError("a routing.Graph has its costs and delays: name them in from_networkx")
    if max_delay is not None:
        max_delay = _checked_bound(graph, max_delay)
    root = graph.node(source)
    nodes = _receiver_nodes(graph, receivers)
    source_receives = root in nodes
    nodes.discard(root)
    instance = Instance(graph, graph.cost, root, np.array(sorted(nodes), np.int64), max_delay)
    return Tree(instance, _shared_layer()(instance, chosen, resolved), source_receives)


def _receiver_nodes(graph: Graph, receivers: Iterable[Any]) -> set[int]:
    if isinstance(receivers, str) or not hasattr(receivers, "__iter__"):
        raise ValueError(f"receivers must be a collection of nodes, such as [{receivers!r}]")
    labels = list(receivers)
    try:
        return set(map(graph.index.__getitem__, labels))
    except (KeyError, TypeError):
        return set(map(graph.node, labels))  # Slower, but says which.


def _checked_bound(graph: Graph, max_delay: Any) -> float | None:
    if not is_number(max_delay) or not max_delay >= 0:
        raise ValueError(f"max_delay must be a number, 0 or more, not {max_delay!r}")
    if not graph.has_delays:
        raise ValueError("max_delay is given, but no edge has a delay; name it with delay=")
    return float(max_delay) if max_delay < np.inf else None


@functools.cache
def _shared_layer() -> Callable[..., Route]:
    """Imported on first use, since it brings numba with it."""
    from routing.shared_layer import route

    return route
