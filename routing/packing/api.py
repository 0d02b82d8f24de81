"""`routing.pack`: from the caller's requests to numbers and back."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from routing.api import prepared, request_of, shared_layer
from routing.arrays import Floats
from routing.errors import Infeasible
from routing.graph import Graph, values_by_arc
from routing.instance import Instance
from routing.packing.ripup import Packer, Placed
from routing.registry import find_policy
from routing.spec import is_number
from routing.tree import Tree

_BOUND_WORK = 2_000_000_000


class _Request(NamedTuple):
    instance: Instance
    source_receives: bool
    rate: float


class Packing:
    """Trees that share a network. `routing.pack` returns it.

    Attributes
    ----------
    trees : list of Tree
        One for each request, in their order.
    peak : float
        The highest load of any arc, as a share of its capacity. It is above 1 if they do not fit.
    lower_bound : float
        A peak that no routing undercuts. It is worked out on first use, and takes longer than the
        trees did.

    Examples
    --------
    >>> import networkx as nx
    >>> import routing
    >>> routing.pack(nx.cycle_graph(4), [(0, [2], 3)] * 3, capacity=10)
    <Packing of 3 trees, peak 0.6>
    """

    def __init__(
        self, trees: list[Tree], peak: float, requests: list[_Request], capacity: Floats
    ) -> None:
        self.trees, self.peak, self._requests, self._capacity = trees, peak, requests, capacity

    @cached_property
    def lower_bound(self) -> float:
        """A peak that no routing undercuts."""
        from routing.floor.pricing import WantedStream  # They load numba.
        from routing.packing.bound import least_peak

        if not self.peak:
            return 0.0
        streams = [
            WantedStream(np.array([each.root]), rate, each.terminals, np.empty(0), each.max_delay)
            for each, _, rate in self._requests
        ]
        graph, capacity = self._requests[0].instance.graph, self._capacity
        return least_peak(graph, capacity, np.zeros(len(capacity)), streams, self.peak, _BOUND_WORK)

    def __repr__(self) -> str:
        return f"<Packing of {len(self.trees)} trees, peak {self.peak:g}>"


def pack(
    graph: Any,
    requests: Iterable[Sequence[Any]],
    policy: str = "tm",
    capacity: str | float = "capacity",
    *,
    cost: str | None = "weight",
    delay: str | None = "delay",
    **options: Any,
) -> Packing:
    """Compute a tree for each request, so that the fullest link is as little full as possible.

    This is the multicast packing problem, which is NP-hard. The policy routes each request again
    and again, at prices that rise with an arc's utilization. At the end, each request gets the
    policy's cheapest tree that keeps the peak. The same call always gives the same trees.

    Parameters
    ----------
    graph : NetworkX graph or Graph
        The network, as for `solve`.
    requests : iterable of tuples
        Each is (source, receivers, rate), or (source, receivers, rate, max_delay).
    policy : str
        One of `policies()` but "pim", which follows its routes whatever the prices.
    capacity : str or float
        The edge attribute that holds the capacity, in the rates' unit; or one capacity for all.
        An undirected edge has it in each direction.
    cost, delay : str or None
        The names of the edge attributes, as for `solve`.
    **options
        The policy's own.

    Returns
    -------
    Packing
        The `trees`, their `peak` utilization, and a proven `lower_bound` on it.

    Raises
    ------
    Infeasible
        If some request has no tree, whatever the load. A note on the error says which.
    ValueError
        For bad input, such as an unknown node or a rate of 0.

    Examples
    --------
    Two streams take different ways round a ring, and no routing does better.

    >>> import networkx as nx
    >>> import routing
    >>> ring = nx.cycle_graph(4)
    >>> nx.set_edge_attributes(ring, 100, "capacity")
    >>> packing = routing.pack(ring, [(0, [1], 40), (0, [1], 40)])
    >>> sorted(tree.cost for tree in packing.trees), packing.peak, packing.lower_bound
    ([1.0, 3.0], 0.4, 0.4)
    """
    chosen, route = find_policy(policy), shared_layer()
    if chosen.plane == "hop-by-hop":
        raise ValueError(f"{policy} follows its routes whatever the load; pack with 'spt' or 'tm'")
    resolved, network = chosen.resolve_options(options), prepared(graph, cost, delay)
    limits = np.where(network.cost < np.inf, _capacities(graph, network, capacity), 0)
    wanted = [_request(network, number, each) for number, each in enumerate(requests)]

    def reroute(stream: int, prices: Floats) -> Placed | None:
        instance, present = wanted[stream].instance, packer.placed[stream]
        instance.cost, instance.current = prices, present.arcs.tolist()
        try:
            found = route(instance, chosen, resolved)
        except Infeasible as refusal:
            if present.tree is not None:
                return None
            refusal.add_note(f"This is requests[{stream}].")
            raise
        return Placed(found.arcs, found)

    rates = [each.rate for each in wanted]
    packer = Packer(limits, np.zeros(len(limits)), network.cost, rates, reroute)
    for stream in sorted(range(len(rates)), key=lambda stream: -rates[stream]):
        packer.route(stream)
    packer.lower()
    packer.cheapen()
    trees = []
    for (instance, source_receives, _), (arcs, found) in zip(wanted, packer.placed, strict=True):
        priced = replace(
            found, cost=float(network.cost[arcs].sum()), optimal=False, lower_bound=None
        )
        trees.append(Tree(replace(instance, cost=network.cost), priced, source_receives))
    return Packing(trees, packer.peak, wanted, limits)


def _capacities(graph: Any, network: Graph, capacity: Any) -> Floats:
    if is_number(capacity):
        values = np.full(network.arc_count, float(capacity))
    elif isinstance(capacity, str) and graph is not network:
        values = values_by_arc(graph, capacity)
    else:
        raise ValueError("capacity must be a number, or an edge attribute of a NetworkX graph")
    network.require(values >= 0, values, "capacity", "a number, 0 or more")
    return values


def _request(graph: Graph, number: int, request: Any) -> _Request:
    try:
        if not isinstance(request, tuple | list) or len(request) not in (3, 4):
            raise ValueError(
                f"expected (source, receivers, rate), and perhaps max_delay, not {request!r}"
            )
        source, receivers, rate = request[:3]
        max_delay = request[3] if len(request) == 4 else None
        if not is_number(rate) or not 0 < rate < np.inf:
            raise ValueError(f"the rate must be a number above 0, not {rate!r}")
        return _Request(*request_of(graph, source, receivers, max_delay), float(rate))
    except ValueError as error:
        raise ValueError(f"requests[{number}]: {error}") from None
