"""A network as a link table, and as it is once that table has been read again."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from analysis.folder.spreadsheet import as_cells
from routing.arrays import Floats
from simnet.network import Network
from simnet.randomness import RandomStreams
from simnet.topology.layout import partners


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
        demands=None if network.demands is None else network.demands[nodes][:, nodes],
        no_transit=tuple(map(number.item, network.no_transit)),
        hosts=tuple(map(number.item, network.hosts)),
        segments=tuple(map(number.item, network.segments)),
        listed_at=network.member[arcs].astype(np.float64),
        risk_groups={
            name: tuple((number.item(node), number.item(other)) for node, other in links)
            for name, links in network.risk_groups.items()
        },
    )


def link_table(network: Network, capacity_mbps: Floats) -> bytes:
    """A row for each arc."""
    names = pl.Series(network.nodes, dtype=pl.String)
    columns = {
        "from": names.gather(network.tail),
        "to": names.gather(network.head),
        "cost": network.cost,
        "delay_ms": network.delay_ms,
        "capacity_mbps": capacity_mbps,
        "background_mbps": network.background_mbps,
        "one_way": network.opposite < 0,
    }
    return as_cells(pl.DataFrame(columns)).write_csv(quote_style="non_numeric").encode()


def demand_table(network: Network) -> bytes:
    """The demands at their scale, which no longer depends on the capacities."""
    names, pairs = pl.Series(network.nodes, dtype=pl.String), network.demands.tocoo()
    ends = {"from": names.gather(pairs.row), "to": names.gather(pairs.col)}
    table = pl.DataFrame(ends | {"rate_mbps": pl.Series(pairs.data)}).sort("from", "to")
    return as_cells(table).write_csv(quote_style="non_numeric").encode()
