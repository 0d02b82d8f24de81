"""Whether the network was still filling when measuring began."""

import numpy as np
import polars as pl

from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.statistics.capacity import settled_comparisons
from analysis.statistics.intervals import estimate

_START = 10  # The window's first tenth is compared with the rest.
_SHORTFALL = 0.15
_SURGE = 2
_FEWEST_VIEWERS = 10


def warmup_warnings(results: Results) -> list[str]:
    """At most one warning, for the point at which the window starts emptiest."""
    shortfalls = {}
    for point, at in settled_comparisons(results).items():
        # Every policy meets the same arrivals; the one that blocks least hides least of them.
        blocking = at.means("blocking")
        runs = at.runs[min(blocking, key=blocking.__getitem__)] if blocking else ()
        shares = (_shortfall(run) for run in runs if not run.facts.starts_steady)
        found = estimate(share for share in shares if share is not None)
        if found and found.mean > _SHORTFALL and (found.excludes_zero or found.count == 1):
            shortfalls[point] = found.mean
    if not shortfalls:
        return []
    worst = max(shortfalls, key=shortfalls.__getitem__)
    where = results.manifest.in_words(worst)
    return [
        f"The warm-up may be too short{f' (at {where})' if where else ''}: the first tenth of the "
        f"measured window had {shortfalls[worst]:.0%} fewer viewers than is typical of the rest. "
        "Unless the workload is meant to rise, set warmup to several times a viewer's mean stay."
    ]


def _shortfall(run: Run) -> float | None:
    window = run.scan("timeline").filter(pl.col("start_s") >= run.facts.warmup_s).sort("start_s")
    middle = (pl.col("start_s") + pl.col("end_s")) / 2
    times, viewers = window.select(middle, "viewers").collect().to_numpy().T
    start = len(viewers) // _START
    if not start:
        return None
    first = viewers[:start].mean()
    # An empty network fills ever more slowly. What rises faster than that is the workload's doing.
    surging = viewers[start:] > _SURGE * first * times[start:] / times[:start].mean()
    rest = viewers[start:][: surging.argmax() if surging.any() else None]
    typical = float(np.median(rest)) if len(rest) else 0.0
    return float(1 - first / typical) if typical >= _FEWEST_VIEWERS else None
