"""What each policy needs on each arc, as data for plan_map.js."""

from typing import Any

import numpy as np
import polars as pl

from analysis.figures.all_arcs import AllArcs
from analysis.figures.network import NetworkMap
from analysis.figures.style import policy_looks
from analysis.planning.plan import Plan
from analysis.report.sections.drawn_network import MOST_ARCS, DrawnNetwork, rounded
from simnet.network.model import Network


def map_data(plan: Plan) -> dict[str, Any]:
    """Of a huge network, only the links that lack most are drawn."""
    network, labels = plan.network, plan.manifest.policies
    every = AllArcs({label: _arcs(own) for label, own in plan.networks.items()})
    tables = {
        label: every.widened(label, plan.links.filter(policy=label).with_columns(cost=own.cost))
        for label, own in plan.networks.items()
    }
    needs, capacity = (
        np.max([table[column].fill_null(0).to_numpy() for table in tables.values()], axis=0)
        for column in ("needed_under_failure_mbps", "capacity_mbps")
    )
    neediest = np.lexsort((-needs, -np.maximum(needs - capacity, 0)))
    tail, head = (every.table[end].to_numpy() for end in ("tail", "head"))
    drawn = DrawnNetwork(
        NetworkMap.of(network.nodes, tail, head, network.position, network.geographic),
        every.table,
        neediest[: MOST_ARCS // 2] if len(needs) > MOST_ARCS else None,
    )
    policies = []
    for label, look in policy_looks(labels).items():
        arcs = tables[label][drawn.arcs]
        lack = (arcs["needed_under_failure_mbps"] - arcs["capacity_mbps"]).clip(0).fill_null(0)
        # A node's own failure always cuts it off, so that does not mark it on the map.
        cut_off_by = {
            node: failure
            for failure, nodes in plan.losses.filter(policy=label)["failure", "cut_off"].rows()
            for node in nodes
            if failure != f"node {node}" and failure != plan.maintenance
        }
        policies.append(
            {
                "label": label,
                "colour": look.colour,
                "capacity": rounded(arcs["capacity_mbps"].fill_null(0)),
                "isKnown": arcs["capacity_mbps"].is_not_null().to_list(),
                "cost": rounded(arcs["cost"].to_numpy()),
                "allUp": rounded(arcs["needed_mbps"].fill_null(0)),
                "needed": rounded(arcs["needed_under_failure_mbps"].fill_null(0)),
                "lack": rounded(lack),
                "worst": arcs["worst_failure"].to_list(),
                "cutOffBy": [cut_off_by.get(node) for node in drawn.names],
            }
        )
    return {
        "network": drawn.data(),
        "leftOut": len(needs) - len(drawn.arcs),
        "hasUnknown": bool(plan.links["capacity_mbps"].has_nulls()),
        "hasFailures": plan.failure_count > 0,
        "policies": policies,
        "chosen": labels.index(plan.manifest.baseline),
    }


def _arcs(network: Network) -> pl.DataFrame:
    columns = {key: getattr(network, key) for key in ("tail", "head", "opposite")}
    return pl.DataFrame(columns).with_row_index("arc")
