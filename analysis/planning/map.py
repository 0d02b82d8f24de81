"""What each policy needs on each arc, as data for plan_map.js, and the tables that lead there."""

from typing import Any

import numpy as np
import polars as pl

from analysis.figures.all_arcs import AllArcs
from analysis.figures.network import NetworkMap
from analysis.figures.style import policy_looks
from analysis.planning.answer import port
from analysis.planning.plan import Plan
from analysis.planning.tables import LinkTable
from analysis.report.content import Table
from analysis.report.sections.drawn_network import MOST_ARCS, DrawnNetwork, rounded
from analysis.statistics.tables import TextTable
from simnet.network.model import Network

_ARC = ("from", "to", "member")
_NEEDED = "needed_under_failure_mbps"


class PlanMap:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._every = AllArcs({label: _arcs(own) for label, own in plan.networks.items()})
        self._tables = {
            label: self._every.widened(label, _links(plan, label)) for label in plan.networks
        }

    def table(self, table: TextTable) -> Table:
        """For the page, where the row of a link leads to the map."""
        if not isinstance(table, LinkTable) or not table.links:
            return Table(table.title, table.header, table.rows, table.notes)
        policy = table.links[0].get("policy", "")
        known = self._tables[policy] if policy else pl.concat(self._tables.values())
        places = {tuple(arc): place for place, *arc in known["place", *_ARC].rows()}
        arcs = [places[tuple(link[key] for key in _ARC)] for link in table.links]
        return Table(table.title, table.header, table.rows, table.notes, arcs=arcs, policy=policy)

    def data(self) -> dict[str, Any]:
        plan, drawn = self._plan, self._drawn()
        labels = plan.manifest.policies
        return {
            **drawn.map_data(),
            "hasFailures": plan.failure_count > 0,
            "years": plan.years,
            "shedsLoad": not plan.links.filter(
                pl.col("utilization_peak") > 1, pl.col(_NEEDED) <= pl.col("capacity_mbps")
            ).is_empty(),
            "policies": [
                {"label": label, "colour": look.colour, **self._figures(label, drawn)}
                for label, look in policy_looks(labels).items()
            ],
            "chosen": labels.index(plan.manifest.baseline),
        }

    def _drawn(self) -> DrawnNetwork:
        """Of a huge network, only the links that lack most are drawn."""
        network, every = self._plan.network, self._every.table
        needs, capacity = (
            np.max([arcs[column].fill_null(0).to_numpy() for arcs in self._tables.values()], axis=0)
            for column in (_NEEDED, "capacity_mbps")
        )
        neediest = np.lexsort((-needs, -np.maximum(needs - capacity, 0)))
        tail, head = (every[end].to_numpy() for end in ("tail", "head"))
        return DrawnNetwork(
            NetworkMap.of(network.nodes, tail, head, network.position, network.geographic),
            every,
            neediest[: MOST_ARCS // 2] if len(needs) > MOST_ARCS else None,
        )

    def _figures(self, label: str, drawn: DrawnNetwork) -> dict[str, Any]:
        plan, arcs = self._plan, self._tables[label][drawn.arcs]
        # A node's own failure always cuts it off, so that does not mark it on the map.
        cut_off_by = {
            node: failure
            for failure, nodes in plan.losses.filter(policy=label)["failure", "cut_off"].rows()
            for node in nodes
            if failure != f"node {node}" and failure != plan.maintenance
        }
        return {
            "capacity": rounded(arcs["capacity_mbps"].fill_null(0)),
            "isKnown": arcs["capacity_mbps"].is_not_null().to_list(),
            "cost": rounded(arcs["cost"].to_numpy()),
            "load": rounded(arcs["load_mbps"].fill_null(0)),
            "fullest": rounded(arcs["utilization_peak"].fill_null(0)),
            "allUp": rounded(arcs["needed_mbps"].fill_null(0)),
            "needed": rounded(arcs[_NEEDED].fill_null(0)),
            "lack": rounded((arcs[_NEEDED] - arcs["capacity_mbps"]).clip(0).fill_null(0)),
            "ports": {
                arc: [ports, port(mbps)]
                for arc, (ports, mbps) in enumerate(arcs["ports", "port_mbps"].rows())
                if ports and mbps > 1
            },
            "worst": arcs["worst_failure"].to_list(),
            "cutOffBy": [cut_off_by.get(node) for node in drawn.names],
        }


def _links(plan: Plan, label: str) -> pl.DataFrame:
    """The entry's arcs, with their cost and all years' ports, for the direction that lacks more."""
    bought = (
        plan.upgrades.filter(policy=label)
        .group_by(_ARC)
        .agg(pl.sum("ports"), pl.first("port_mbps"))
    )
    return (
        plan.links.filter(policy=label)
        .with_columns(cost=plan.networks[label].cost)
        .join(bought, _ARC, "left", maintain_order="left")
    )


def _arcs(network: Network) -> pl.DataFrame:
    columns = {key: getattr(network, key) for key in ("tail", "head", "opposite")}
    return pl.DataFrame(columns).with_row_index("arc")
