"""How full links were, and which carried more than their capacity."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from analysis.folder.runs import Run
from analysis.statistics.audience import not_served
from analysis.statistics.wording import plain


def time_overloaded(run: Run) -> float:
    """The share of the window in which any arc was."""
    return (run.summary.get("overload_s") or 0.0) / (run.facts.duration_s - run.facts.warmup_s)


def shortfall(run: Run) -> float | None:
    """What counts against the target: the share not served, plus the time in overload."""
    share = not_served(run)
    return None if share is None else min(share + time_overloaded(run), 1.0)


def overloaded_links(run: Run, without_streams: bool = False) -> int:
    """A link counts once, even if both its directions are. Without streams, a lower bound."""
    over = run.scan("arcs").filter(pl.col("overload_s") > 0)
    if without_streams:
        others = pl.col("load_peak_mbps") - pl.col("peak_mbps")
        over = over.filter(others.round(6) > pl.col("capacity_mbps"))
    return int(over.select(pl.min_horizontal("arc", "opposite").n_unique()).collect().item())


def with_peak_utilization(arcs: pl.DataFrame) -> pl.DataFrame:
    """The table `arcs` with `utilization_peak`, and with the loads that an old folder lacks."""
    peak = pl.col("load_peak_mbps").fill_null(pl.col("peak_mbps") + pl.col("background_mbps"))
    return arcs.with_columns(
        pl.col("demands_mbps", "overload_s").fill_null(0),
        load_peak_mbps=peak,
        utilization_peak=(peak / pl.col("capacity_mbps")).fill_nan(0),
    )


def direction(arc: Mapping[str, Any], arcs: pl.DataFrame) -> str:
    """A row of `arcs` in words, with its member if it has parallel ones."""
    has_parallel = arc["member"] and arcs.filter(tail=arc["tail"], head=arc["head"]).height > 1
    return plain(f"{arc['tail']} → {arc['head']}") + (f" #{arc['member']}" if has_parallel else "")
