"""What each policy needs on each arc, as data for plan_map.js."""

from typing import Any

import numpy as np
import polars as pl

from analysis.figures.network import NetworkMap
from analysis.figures.style import policy_looks
from analysis.planning.plan import Plan
from analysis.report.sections.drawn_network import MOST_ARCS, DrawnNetwork, rounded


def map_data(plan: Plan) -> dict[str, Any]:
    """Of a huge network, only the links that lack most are drawn."""
    network, labels = plan.network, plan.manifest.policies
    needs = plan.links["needed_under_failure_mbps"].to_numpy().reshape(len(labels), -1).max(axis=0)
    neediest = np.lexsort((-needs, -np.maximum(needs - network.capacity_mbps, 0)))
    drawn = DrawnNetwork(
        NetworkMap.of(
            network.nodes, network.tail, network.head, network.position, network.geographic
        ),
        pl.DataFrame({"opposite": network.opposite, "cost": network.cost}),
        neediest[: MOST_ARCS // 2] if len(needs) > MOST_ARCS else None,
    )
    policies = []
    for label, look in policy_looks(labels).items():
        arcs = plan.links.filter(policy=label)[drawn.arcs]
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
                "allUp": rounded(arcs["needed_mbps"]),
                "needed": rounded(arcs["needed_under_failure_mbps"]),
                "lack": rounded(lack),
                "worst": arcs["worst_failure"].to_list(),
                "cutOffBy": [cut_off_by.get(node) for node in drawn.names],
            }
        )
    return {
        "network": drawn.data(),
        "leftOut": len(needs) - len(drawn.arcs),
        "isKnown": network.has_capacity[drawn.arcs].tolist(),
        "hasFailures": plan.failure_count > 0,
        "policies": policies,
        "chosen": labels.index(plan.manifest.baseline),
    }
