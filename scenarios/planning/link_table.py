"""A planned network as a link table, and what such a table cannot hold."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from analysis.folder.spreadsheet import as_cells
from analysis.statistics.wording import some
from routing.arrays import Floats, Ints
from simnet.inputs.networks.lags import risk_names
from simnet.inputs.networks.rules import NetworkRules
from simnet.network.failures import state_under
from simnet.network.model import Demands, Network
from simnet.run_settings import FailureSettings


def link_table(network: Network, capacity_mbps: Floats) -> bytes:
    """A row for each arc, with these capacities in place of its own."""
    names, has_ports = pl.Series(network.nodes, dtype=pl.String), network.has_ports
    has_ports = has_ports & network.has_capacity
    ports = np.round(np.where(has_ports, capacity_mbps, 0) / network.port_mbps)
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
    table = pl.DataFrame(columns)[_rows(network)]
    return as_cells(table).write_csv(quote_style="non_numeric").encode()


def _rows(network: Network) -> Ints:
    """The arcs in a table's order. A reader pairs parallel ones with their opposites by that."""
    rank = network.rank_by_name
    return np.lexsort((network.member, rank[network.head], rank[network.tail]))


def left_out(network: Network, rules: NetworkRules, has_controller: bool) -> Iterator[str]:
    """What a run on the table would lack, even with the scenario's other keys."""
    if network.hosts:
        yield "which nodes are leaves"
    elif len(network.no_transit) > len({*rules.no_transit}):
        yield "which routers are overloaded"
    if network.background_mbps.any() and network.estimated is None:
        yield "that its background is assumed, and not measured"
    if network.igp:
        yield "the areas and metrics that routes follow"
    if network.segments:
        yield "which nodes are LANs"
    if network.address.any():
        yield "the addresses by which pim breaks ties"
    if has_controller and (np.diff(_rows(network)) < 0).any():
        yield "the order in which a controller breaks ties"
    if len(np.union1d(network.tail, network.head)) < len(network.nodes):
        yield "the nodes that have no link"
    kept = {*groups_in_table(network), *(group.name for group in rules.risk_group)}
    if lacking := [group for group in network.risk_groups if group not in kept]:
        yield f"the risks {some(lacking)}"


def groups_in_table(network: Network) -> dict[str, Ints]:
    """The arcs of each risk group that a link table can hold: one of whole links, whose name is not
    read as a list."""
    found = {}
    for name in network.risk_groups:
        up, _, lost_mbps, _ = state_under([FailureSettings(risk_group=name)], network)
        if not lost_mbps.any() and risk_names(name) == [name]:
            found[name] = np.flatnonzero(~up)
    return found


def demand_table(nodes: Sequence[str], samples: Mapping[str, Demands]) -> bytes:
    """Demands at their scale, which no longer depends on the capacities. `samples` are by time."""
    names, tables = pl.Series(nodes, dtype=pl.String), []
    for time, demands in samples.items():
        pairs = demands.tocoo()
        ends = {"from": names.gather(pairs.row), "to": names.gather(pairs.col)}
        table = pl.DataFrame(ends | {"rate_mbps": pl.Series(pairs.data)}).sort("from", "to")
        tables.append(table.with_columns(time=pl.lit(time)) if len(samples) > 1 else table)
    return as_cells(pl.concat(tables)).write_csv(quote_style="non_numeric").encode()
