"""How full links were, and which carried more than their capacity."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import polars as pl

from analysis.folder.manifest import Manifest
from analysis.folder.runs import Run
from analysis.statistics.wording import percent, plain


def time_overloaded(run: Run) -> float:
    """The share of the window in which any arc was overloaded."""
    return (run.summary.get("overload_s") or 0.0) / (run.facts.duration_s - run.facts.warmup_s)


def peak_of(run: Run) -> float:
    return run.summary.get("utilization_peak") or 0


class Targets(NamedTuple):
    """What a load has to keep, to count as carried; and what decides between equals."""

    blocking: float = 0.01
    utilization: float | None = None
    objective: str | None = None

    @classmethod
    def of(cls, manifest: Manifest) -> Self:
        asked = map(manifest.scenario.get, ("target_utilization", "objective"))
        return cls(manifest.target_blocking, *asked)

    @property
    def words(self) -> str:
        served = f"{percent(self.blocking)} not served"
        return (
            f"{percent(self.utilization)} utilization and {served}" if self.utilization else served
        )

    def shortfall(self, run: Run) -> float | None:
        """One figure for both targets, which is above `blocking` if either is missed.

        Loads are interpolated on its square root, so it grows as the square of the utilization.
        Without that target, it is the share not served plus the time in overload.
        """
        share = run.not_served
        if not self.utilization:
            return None if share is None else min(share + time_overloaded(run), 1.0)
        fullness = peak_of(run) / self.utilization
        return min(max(share or 0, self.blocking * round(fullness, 9) ** 2), 1.0)


def overloaded_links(run: Run, without_streams: bool = False) -> int:
    """A link counts once, even if both its directions are. Without streams, a lower bound."""
    over = run.scan("arcs").filter(pl.col("overload_s") > 0)
    if without_streams:
        others = pl.col("load_peak_mbps") - pl.col("peak_mbps")
        over = over.filter(others.round(6) > pl.col("capacity_mbps"))
    return int(over.select(pl.min_horizontal("arc", "opposite").n_unique()).collect().item())


def direction(arc: Mapping[str, Any], arcs: pl.DataFrame) -> str:
    """A row of `arcs` in words, with its member if it has parallel ones."""
    has_parallel = arc["member"] and arcs.filter(tail=arc["tail"], head=arc["head"]).height > 1
    return plain(f"{arc['tail']} → {arc['head']}") + (f" #{arc['member']}" if has_parallel else "")
