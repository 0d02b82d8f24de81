"""How well demands that are estimated from link counters foretell the loads under failures."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.measuring import print_table, timed
from benchmarks.runs import HERE
from routing.arrays import Floats
from simnet.network.failures import state_under
from simnet.network.model import Network
from simnet.network.routes import Routes
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from simnet.run_settings import FailureSettings

ISP = HERE / "tests" / "cases" / "isp"
_NETWORKS = "abilene geant germany50 nobel-eu nobel-us janos-us cost266 polska"
_NOISE = 0.03


def built(**keys: Any) -> Network:
    return NetworkSettings.model_validate(keys).load(Path()).build(RandomStreams(1, 0))


def worst_loads(network: Network) -> dict[tuple[str, str], float]:
    """Each arc's highest load with all links up or any one down."""
    arcs = [
        (network.nodes[t], network.nodes[h])
        for t, h in zip(network.tail, network.head, strict=True)
    ]
    failures = [[], *([FailureSettings(link=ends)] for ends in arcs if ends[0] < ends[1])]
    routes = Routes(network)
    loads = [routes.under(state_under(each, network)).other_traffic().load for each in failures]
    return dict(zip(arcs, np.max(loads, axis=0) + network.background_mbps, strict=True))


def error(network: Network, true: dict[tuple[str, str], float]) -> float:
    """The sum of the arcs' differences, over the sum of their true worst loads."""
    found = worst_loads(network)
    return sum(abs(found[arc] - true[arc]) for arc in true) / sum(true.values())


def isp_truth() -> dict[tuple[str, str], float]:
    rows = pl.read_csv(ISP / "loads.csv")["from", "to", "demands_worst_link_gbps"].rows()
    return {(tail, head): 1000 * gbps for tail, head, gbps in rows}


def from_counters(network: Network, load: Floats) -> Network:
    names = pl.Series(network.nodes)
    ends = {"from": names.gather(network.tail), "to": names.gather(network.head)}
    with tempfile.TemporaryDirectory() as folder:
        table = pl.DataFrame(ends | {"cost": network.cost, "out_mbps": load})
        table.write_csv(file := Path(folder, "links.csv"))
        return built(topology=str(file))


def main() -> None:
    def row(name: str) -> list[object]:
        true = built(topology=f"sndlib/{name}", demands={"total": "1 Tbps", "two_way": True})
        load, worst = Routes(true).carry(true.demands).load, worst_loads(true)
        noise = np.random.default_rng(1).normal(1, _NOISE, len(load))
        exact, seconds = timed(from_counters, true, load)
        ways = exact, from_counters(true, load * noise), replace(exact, estimated=None)
        return [
            name,
            len(true.nodes),
            *(f"{error(each, worst):.1%}" for each in ways),
            f"{seconds:.1f}",
        ]

    rows = [row(name) for name in _NETWORKS.split()]
    isp, seconds = timed(built, topology=str(ISP / "counters" / "links.csv"))
    noise = np.random.default_rng(1).normal(1, _NOISE, len(isp.tail))
    ways = isp, from_counters(isp, isp.background_mbps * noise), replace(isp, estimated=None)
    errors = (f"{error(each, isp_truth()):.1%}" for each in ways)
    rows.append(["The ISP", len(isp.nodes), *errors, f"{seconds:.1f}"])
    header = ["Network", "Routers", "Estimated", "With 3% noise", "Detours alone", "s"]
    print_table("The error of the worst loads", header, rows)
