"""A network as a link table, and as it is once that table has been read again."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from analysis.folder.spreadsheet import as_cells
from routing.arrays import Floats
from simnet.inputs.networks.layout import partners
from simnet.network.model import Network, Part
from simnet.randomness import RandomStreams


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
    has_ports = (port > 0) & (port < np.inf)
    ports = np.maximum(network.ports, np.round(capacity_mbps / np.where(has_ports, port, np.inf)))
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
    return as_cells(pl.DataFrame(columns)).write_csv(quote_style="non_numeric").encode()


def demand_table(network: Network) -> bytes:
    """The demands at their scale, which no longer depends on the capacities."""
    names, pairs = pl.Series(network.nodes, dtype=pl.String), network.demands.tocoo()
    ends = {"from": names.gather(pairs.row), "to": names.gather(pairs.col)}
    table = pl.DataFrame(ends | {"rate_mbps": pl.Series(pairs.data)}).sort("from", "to")
    return as_cells(table).write_csv(quote_style="non_numeric").encode()
