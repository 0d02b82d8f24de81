"""A plan's arcs, gathered into the links and bundles for which one buys ports."""

import numpy as np
import polars as pl

from simnet.inputs.networks.layout import component_labels
from simnet.network.model import Network


def by_link(links: pl.DataFrame, network: Network, step_mbps: float) -> pl.DataFrame:
    """A row for each policy and link or bundle, with the figures of its needier direction.

    `member` is the number of its first member, which tells parallel links of unequal cost apart.
    """
    arcs, has_ports = np.arange(len(network.tail)), network.has_ports
    # A link that states its ports is bought for by itself, and not with those beside it.
    together = np.where(has_ports, ~arcs, network.first_in_bundle)
    _, firsts, places = np.unique(together, return_index=True, return_inverse=True)
    bundle = firsts[places]
    back = np.where(network.opposite < 0, arcs, network.opposite)
    link = component_labels(len(arcs), np.tile(arcs, 2), np.append(bundle, back), strong=False)
    policies = links["policy"].unique(maintain_order=True)
    need, capacity = pl.col("needed_under_failure_mbps"), pl.col("capacity_mbps")
    lack = (need - capacity).clip(0)
    # Rounded, so that the error of a sum of fractions costs no port.
    ports = (lack.sum().over("policy", "bundle").round(6) / pl.col("port_mbps")).round(12).ceil()
    deciding = pl.when(lack > 0).then("worst_failure")
    directions = (
        links.with_columns(link=np.tile(link, len(policies)), bundle=np.tile(bundle, len(policies)))
        .with_columns(
            port_mbps=np.tile(np.where(has_ports, network.port_mbps, step_mbps), len(policies))
        )
        .with_columns(pl.col("member").min().over("link"), ports=ports.cast(pl.Int64))
        .group_by("policy", "link", "from", "to", "member", maintain_order=True)
        .agg(
            members=pl.len().cast(pl.Int64),
            capacity_mbps=capacity.sum().round(6),
            need_mbps=need.sum().round(6),
            add_mbps=lack.sum().round(6),
            ports=pl.col("ports").filter(pl.col("bundle").is_first_distinct()).sum(),
            worst_failure=deciding.sort_by(-lack, maintain_order=True).drop_nulls().first(),
            port_mbps=pl.col("port_mbps").first(),
        )
    )
    place = pl.col("policy").cast(pl.Enum(policies))
    fullness = (pl.col("need_mbps") / capacity).fill_nan(0)
    ranked = directions.sort(
        place, -pl.col("ports"), -pl.col("add_mbps"), -fullness, maintain_order=True
    )
    return ranked.unique(["policy", "link"], keep="first", maintain_order=True).drop("link")
