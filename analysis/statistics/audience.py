"""A run's audience in its users' terms: people and meetings, not streams."""

import polars as pl

from analysis.folder.runs import Run


def admitted_mbps(run: Run) -> float:
    """What was delivered, and would have been but for outages, taken at the mean rate."""
    in_outage = (run.summary.get("outage_s") or 0) / (run.facts.duration_s - run.facts.warmup_s)
    return delivered_mbps(run) + in_outage * (run.summary.get("rate_mbps_mean") or 0)


def delivered_mbps(run: Run) -> float:
    return run.summary.get("delivered_mbps") or 0.0


def mean_viewers(run: Run) -> float:
    """The viewers with data, outside meetings, averaged over the window."""
    viewers = (pl.col("delivered_mbps") / pl.col("rate_mbps")).fill_nan(0).sum()
    return float(_sessions(run, of_meetings=False).select(viewers).collect().item())


def mean_meetings(run: Run) -> float:
    """The meetings in progress, from their first stream to their last, averaged over the window."""
    start, end = run.facts.warmup_s, run.facts.duration_s
    first, last = pl.col("start_s").min(), pl.col("end_s").fill_null(end).max()
    meetings = _sessions(run, of_meetings=True).group_by("workload", "group", maintain_order=True)
    lengths = meetings.agg(seconds=last.clip(start, end) - first.clip(start, end))
    return float(lengths.select(pl.sum("seconds")).collect().item()) / (end - start)


def _sessions(run: Run, of_meetings: bool) -> pl.LazyFrame:
    meetings = run.scan("participants").select("workload").unique()
    return run.scan("sessions").join(
        meetings, on="workload", how="semi" if of_meetings else "anti", maintain_order="left"
    )
