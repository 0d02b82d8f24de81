"""The facts about a network that decide how policies fare on it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from routing import policies
from routing.arrays import Floats
from routing.structure import is_halin, treewidth_bound
from simnet.network.model import Network
from simnet.network.routes import Routes

_FULLEST_ARCS = 5
_NOISE_OF_COUNTERS = 0.1


class Spread(NamedTuple):
    """The least, the median and the greatest of some values."""

    min: float
    median: float
    max: float

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        return cls(*np.quantile(values, [0, 0.5, 1]).tolist())


@dataclass(frozen=True)
class DemandsDescription:
    """The demands, routed with all links up."""

    pairs: int
    total_mbps: float
    lost_mbps: float
    fullest: list[dict[str, Any]]
    """Arcs: `from`, `to`, `member`, `demands_mbps`, `background_mbps` and `capacity_mbps`."""


@dataclass(frozen=True)
class EstimateDescription:
    """How well demands explain the loads of a link table."""

    pairs: int
    total_mbps: float
    contradicting: list[dict[str, Any]]
    """The arcs with a load that the routes cannot explain, the most first: `from`, `to`, `member`,
    `background_mbps` and `unexplained_mbps`."""


@dataclass(frozen=True)
class Description:
    """A network's size, values and structure, as `simnet topology` shows them."""

    name: str
    nodes: int
    links: int
    arcs: int
    components: int
    spreads: dict[str, Spread]
    asymmetry: float
    """The largest ratio of the costs from one node to a neighbour and back; infinite if one-way."""
    treewidth_bound: int
    halin: bool
    guarantees: dict[str, str]
    """By policy, for trees without a delay bound on the idle network."""
    assumptions: tuple[str, ...]
    no_transit: list[str]
    segments: list[str]
    risk_groups: list[str]
    demands: DemandsDescription | None
    estimate: EstimateDescription | None


def describe(network: Network) -> Description:
    is_link = network.is_link
    ends = np.concatenate([network.tail[is_link], network.head[is_link]])
    values = {
        "degree": np.bincount(ends, minlength=len(network.nodes)).astype(np.float64),
        "cost": network.cost,
        "delay_ms": network.delay_ms,
        "capacity_mbps": network.capacity_mbps,
        "background_mbps": network.background_mbps,
    }
    asymmetry, width = _asymmetry(network), treewidth_bound(network.graph)
    return Description(
        network.name,
        len(network.nodes),
        int(is_link.sum()),
        len(network.tail),
        int(network.components().max()) + 1,
        {key: Spread.of(column) for key, column in values.items()},
        asymmetry,
        width,
        is_halin(network.graph),
        _guarantees(asymmetry, width),
        network.warnings + network.assumptions,
        [network.nodes[node] for node in network.no_transit],
        [network.nodes[node] for node in network.segments],
        list(network.risk_groups),
        None if network.demands is None else _demands(network),
        None if network.unexplained_mbps is None else _estimate(network, network.unexplained_mbps),
    )


def _demands(network: Network) -> DemandsDescription:
    load, lost = Routes(network).carry(network.demands)
    utilization = (load + network.background_mbps) / np.maximum(network.capacity_mbps, 1e-9)
    fullest = [
        {
            **_arc(network, arc),
            "demands_mbps": load.item(arc),
            "capacity_mbps": network.capacity_mbps.item(arc),
        }
        for arc in np.argsort(-utilization, kind="stable")[:_FULLEST_ARCS]
        if utilization[arc]
    ]
    return DemandsDescription(network.demands.nnz, float(network.demands.sum()), lost, fullest)


def _estimate(network: Network, unexplained: Floats) -> EstimateDescription:
    contradicting = [
        _arc(network, arc) | {"unexplained_mbps": unexplained.item(arc)}
        for arc in np.argsort(-unexplained, kind="stable")
        if unexplained[arc] > _NOISE_OF_COUNTERS * network.background_mbps[arc] > 0
    ]
    return EstimateDescription(network.estimated.nnz, float(network.estimated.sum()), contradicting)


def _arc(network: Network, arc: int) -> dict[str, Any]:
    return {
        "from": network.nodes[network.tail[arc]],
        "to": network.nodes[network.head[arc]],
        "member": network.member.item(arc),
        "background_mbps": network.background_mbps.item(arc),
    }


def _asymmetry(network: Network) -> float:
    cost = network.cost.tolist()
    least = {pair: min(cost[arc] for arc in arcs) for pair, arcs in network.graph.parallel.items()}
    worst = 1.0
    for (tail, head), there in least.items():
        back = least.get((head, tail), math.inf)
        if back > there:
            worst = max(worst, back / there if there else math.inf)
    return worst


def _guarantees(asymmetry: float, treewidth: int) -> dict[str, str]:
    proven = "optimal, if it ends within its limits"
    found = {"exact": proven}
    if treewidth <= 3:
        found["halin"] = "optimal; within 1 + epsilon under max_total_delay"
    if asymmetry == 1:
        found["factoring"] = proven
        found["kmb"] = "at most 2 times the optimum"
    if asymmetry < math.inf:
        # Price each link at its dearer direction. No step of tm costs more than the shortest way
        # out of the terminals that it has joined, so all steps cost at most their spanning tree.
        # That is at most twice the optimal tree at these prices, which `asymmetry` bounds.
        found["tm"] = f"at most {math.ceil(200 * asymmetry) / 100:g} times the optimum"
    return {name: promise for name, promise in found.items() if name in policies()}
