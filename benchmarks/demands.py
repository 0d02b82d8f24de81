"""Routing demands between all pairs of nodes: at size, and beside pyNTM."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import print_table, seconds_per_call, timed
from routing.arrays import Floats
from simnet.network.failures import all_up
from simnet.network.model import Network
from simnet.network.routes import Routes
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams


def _all_pairs(topology: Any) -> Network:
    """Every link costs 1, so many paths tie."""
    demands = {"gravity": True, "total": "1 Tbps"}
    keys = {"topology": topology, "cost": "hops", "demands": demands}
    return NetworkSettings.model_validate(keys).load(Path()).build(RandomStreams(1, 0))


def _route(network: Network) -> Floats:
    return Routes(network).carry(network.demands).load


def at_size() -> None:
    def row(topology: Any) -> list[str]:
        network = _all_pairs(topology)
        busiest = _route(network).argmax()
        without = ~np.isin(np.arange(len(network.tail)), [busiest, network.opposite[busiest]])
        routes, failed = Routes(network), all_up(network)._replace(up=without)
        times = [
            seconds_per_call(partial(_route, network), 3),
            seconds_per_call(lambda: routes.under(failed).carry(network.demands), 3),
        ]
        tracemalloc.start()
        _route(network)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        matrix = network.demands.data.nbytes + network.demands.indices.nbytes
        sizes = (f"{n:,}" for n in (len(network.nodes), len(network.tail), network.demands.nnz))
        figures = (*times, matrix / 1e6, peak / 1e6)
        return [network.name, *sizes, *(f"{figure:.2f}" for figure in figures)]

    header = ["Network", "Nodes", "Arcs", "Demands", "s", "s after a failure", "Matrix MB"]
    topologies = [{"kind": "waxman", "nodes": 1000}, "backbone/world"]
    print_table("All pairs", [*header, "Working MB"], map(row, topologies))


def beside_pyntm() -> None:
    def rows() -> Iterator[list[str]]:
        for name in ("sndlib/nobel-eu", "sndlib/germany50", "gabriel/100/0"):
            network = _all_pairs(name)
            ours = seconds_per_call(partial(_route, network))
            load, theirs = _by_pyntm(network)
            differs = np.abs(load - _route(network)).max() / load.max()
            times = f"{1000 * ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:,.0f}"
            yield [name, f"{network.demands.nnz:,}", *times, f"{differs:.1e}"]

    header = ["Network", "Demands", "simnet ms", "pyNTM s", "Times as fast", "Largest difference"]
    print_table("Beside pyNTM", header, rows())


def _by_pyntm(network: Network) -> tuple[Floats, float]:
    """Each arc's load, and the seconds that the routing alone took."""
    from pyNTM import Demand, FlexModel, Interface, Node

    nodes, pairs = [Node(name) for name in network.nodes], network.demands.tocoo()
    interfaces = [
        Interface(str(arc), 1, 10**9, nodes[tail], nodes[head], str(min(arc, back)))
        for arc, (tail, head, back) in enumerate(
            zip(network.tail, network.head, network.opposite, strict=True)
        )
    ]
    demands = {
        Demand(nodes[source], nodes[target], float(mbps))
        for source, target, mbps in zip(pairs.row, pairs.col, pairs.data, strict=True)
    }
    model = FlexModel(set(interfaces), set(nodes), demands, set())
    _, seconds = timed(model.update_simulation)
    return np.array([interface.traffic for interface in interfaces]), seconds
