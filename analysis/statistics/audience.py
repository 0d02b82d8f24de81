"""A run's audience in its users' terms: people and meetings, not streams."""

import functools

import polars as pl

from analysis.folder.runs import Run


def people(run: Run) -> float:
    """How many people came. A participant counts once, however many streams their meeting has."""
    return _service(run)[0]


def not_served(run: Run) -> float | None:
    return _service(run)[1]


@functools.lru_cache(maxsize=4096)
def _service(run: Run) -> tuple[float, float | None]:
    if "not_served" in run.summary:
        came = run.read("workloads")["people"].sum() or run.summary.get("joins")
        return float(came or 0), run.summary["not_served"]
    # A folder of release 1 or 2 lacks the figure, but has each person's outcome.
    stays = pl.col("end_s").ne_missing(pl.col("time_s"))
    viewers = run.scan("joins").filter(pl.col("participant").is_null(), stays)
    rows = pl.concat(
        t.filter("counted").select("outcome") for t in (viewers, run.scan("participants"))
    )
    return rows.select(pl.len(), (pl.col("outcome") != "served").mean()).collect().row(0)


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
