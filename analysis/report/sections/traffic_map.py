"""Each policy's load on the links and audience at the nodes, as data for map.js."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from analysis.folder.runs import Run
from analysis.report.content import Study
from analysis.report.sections.drawn_network import MOST_ARCS, DrawnNetwork, rounded
from analysis.statistics.load_kinds import load_by_kind
from routing.arrays import Ints

_MOST_LOADS = 90_000
"""Arcs times policies. It keeps the map to about 2 MB."""
_BY_ARC = {
    "capacity": "capacity_mbps",
    "cost": "cost",
    "peak": "load_peak_mbps",
    "fullest": "utilization_peak",
    "overload": "overload_s",
}


def audience_by_node(run: Run) -> pl.DataFrame:
    """The window's `joins` and `blocked` joins, and the mean number of `viewers` with data."""
    warmup, duration = run.facts.warmup_s, run.facts.duration_s
    first = (pl.col("time_s") + pl.col("setup_ms") / 1000).clip(lower_bound=warmup)
    last = pl.col("end_s").fill_null(duration).clip(warmup, duration)
    watched = pl.when(outcome="served").then(last - first - pl.col("outage_s").fill_null(0))
    figures = run.scan("joins").select(
        "node",
        joins=pl.col("counted").cast(pl.Int64),
        blocked=(pl.col("counted") & (pl.col("outcome") == "blocked")).cast(pl.Int64),
        viewers=watched.clip(lower_bound=0) / (duration - warmup),
    )
    return figures.group_by("node").sum().collect(engine="streaming")


def map_data(
    study: Study, arcs: Mapping[str, pl.DataFrame], audiences: Mapping[str, pl.DataFrame]
) -> dict[str, Any]:
    """Both mappings are by policy. `arcs` have a row for each of `study.all_arcs`."""
    drawn = DrawnNetwork.of(study, _busiest_if_too_many(list(arcs.values())))
    nodes = pl.DataFrame({"node": drawn.names}, schema={"node": pl.String})
    policies = []
    for policy, table in arcs.items():
        audience = nodes.join(audiences[policy], "node", "left", maintain_order="left").fill_null(0)
        kinds = study.all_arcs.widened(policy, load_by_kind(study.arcs[policy])).fill_null(0)
        policies.append(
            {
                "label": policy,
                "colour": study.looks[policy].colour,
                **{key: drawn.column(table[column]) for key, column in _BY_ARC.items()},
                "kinds": {kind.name: drawn.column(kind) for kind in kinds if kind.sum()},
                "viewers": rounded(audience["viewers"]),
                "joins": audience["joins"].to_list(),
                "blocked": audience["blocked"].to_list(),
            }
        )
    return {
        **drawn.map_data(),
        "policies": policies,
        "chosen": list(arcs).index(study.pair[0]),
        "stills": study.pair,
    }


def _busiest_if_too_many(tables: list[pl.DataFrame]) -> Ints | None:
    """Each arc counts with the policy that fills it most."""
    most = min(MOST_ARCS, _MOST_LOADS // len(tables))
    if tables[0].height <= most:
        return None
    keys = (
        np.max([table[column].to_numpy() for table in tables], axis=0)
        for column in ("mean_mbps", "utilization", "overload_s")
    )
    # Each arc that is drawn also draws its opposite.
    return np.lexsort([-key for key in keys])[: most // 2]
