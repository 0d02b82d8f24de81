"""A network as a link table, and as it is once that table has been read again."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from analysis.folder.spreadsheet import as_cells
from routing.arrays import Floats, Ints
from simnet.inputs.networks.lags import risk_names
from simnet.inputs.networks.layout import partners
from simnet.network.failures import state_under
from simnet.network.model import Network, Part
from simnet.randomness import RandomStreams
from simnet.run_settings import FailureSettings


@dataclass(frozen=True)
class FixedTopology:
    """The same network for every replication."""

    network: Network
    files: tuple[Path, ...] = ()

    def build(self, streams: RandomStreams) -> Network:
        return self.network


def in_table_order(network: Network) -> Network:
    """With nodes and arcs numbered as a link table's are.

    Numbers break ties between routes of equal cost, so a plan made in another order would put
    capacity where a run on its table sends no traffic.
    """
    nodes = sorted(range(len(network.nodes)), key=network.nodes.__getitem__)
    number = np.argsort(nodes)
    tail, head, opposite = number[network.tail], number[network.head], network.opposite
    # A reader pairs parallel arcs with their opposites in the order of the rows.
    link = np.minimum(np.arange(len(tail)), opposite)
    arcs = np.lexsort((link, opposite < 0, head, tail))
    tail, head = tail[arcs], head[arcs]
    return replace(
        network,
        nodes=tuple(network.nodes[node] for node in nodes),
        tail=tail,
        head=head,
        opposite=partners(tail, head, np.ones(len(arcs), dtype=np.bool_)),
        cost=network.cost[arcs],
        delay_ms=network.delay_ms[arcs],
        capacity_mbps=network.capacity_mbps[arcs],
        background_mbps=network.background_mbps[arcs],
        position=network.position[nodes],
        ports=network.ports[arcs],
        port_mbps=network.port_mbps[arcs],
        address=network.address[arcs],
        demands=None if network.demands is None else network.demands[nodes][:, nodes],
        no_transit=tuple(map(number.item, network.no_transit)),
        hosts=tuple(map(number.item, network.hosts)),
        segments=tuple(map(number.item, network.segments)),
        listed_at=network.member[arcs].astype(np.float64),
        risk_groups={
            name: tuple(Part(number.item(a), number.item(b or 0), member) for a, b, member in links)
            for name, links in network.risk_groups.items()
        },
    )


def link_table(network: Network, capacity_mbps: Floats) -> bytes:
    """A row for each arc. A link keeps all its ports, and gains as many in both directions."""
    names, port = pl.Series(network.nodes, dtype=pl.String), network.port_mbps
    has_ports = network.has_ports
    ports = np.maximum(network.ports, np.round(capacity_mbps / port))
    ports = np.maximum(ports, ports[network.opposite] * (network.opposite >= 0))
    enlarged = network.capacity_mbps * ports / network.ports
    capacity_mbps = np.where(has_ports, enlarged, capacity_mbps)
    columns = {
        "from": names.gather(network.tail),
        "to": names.gather(network.head),
        "cost": network.cost,
        "delay_ms": network.delay_ms,
        "capacity_mbps": capacity_mbps,
        "background_mbps": network.background_mbps,
        "one_way": network.opposite < 0,
    }
    if has_ports.any():
        columns["ports"] = pl.Series(np.where(has_ports, ports, np.nan), nan_to_null=True).cast(int)
    if groups := groups_in_table(network):
        risks: list[list[str]] = [[] for _ in network.tail]
        for name, arcs in groups.items():
            for arc in arcs.tolist():
                risks[arc].append(name)
        columns["risk_group"] = pl.Series(["; ".join(each) for each in risks])
    return as_cells(pl.DataFrame(columns)).write_csv(quote_style="non_numeric").encode()


def groups_in_table(network: Network) -> dict[str, Ints]:
    """The arcs of each risk group that a link table can hold: one of whole links, whose name is not
    read as a list."""
    found = {}
    for name in network.risk_groups:
        up, _, lost_mbps = state_under(FailureSettings(risk_group=name), network)
        if not lost_mbps.any() and risk_names(name) == [name]:
            found[name] = np.flatnonzero(~up)
    return found


def demand_table(network: Network) -> bytes:
    """The demands at their scale, which no longer depends on the capacities."""
    names, pairs = pl.Series(network.nodes, dtype=pl.String), network.demands.tocoo()
    ends = {"from": names.gather(pairs.row), "to": names.gather(pairs.col)}
    table = pl.DataFrame(ends | {"rate_mbps": pl.Series(pairs.data)}).sort("from", "to")
    return as_cells(table).write_csv(quote_style="non_numeric").encode()
