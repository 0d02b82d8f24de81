"""The streams whose viewers one failure can cut off, under each policy that protects."""

import polars as pl

from analysis.folder.runs import Run
from analysis.report.content import Section, Study, Table
from analysis.report.sections.rows import cut
from analysis.statistics.wording import name, number, percent

_ROWS = 8
_LEAST_SHARE = 1e-4
"""A second path takes a moment longer to set up than the first, which is not worth a row."""


def protection_section(study: Study) -> Section | None:
    runs = [run for run in study.shown.values() if run.summary.get("protected_share")]
    tables = [table for run in runs if (table := _unprotected(study, run))]
    if not tables:
        return None
    lead = (
        "A viewer is protected while their stream comes on two paths that no single failure cuts "
        "together. Viewers are means over time."
    )
    return Section("protection", "Unprotected streams", lead + study.one_replication, tables)


def _unprotected(study: Study, run: Run) -> Table | None:
    """None if all are protected, or the run is from before that was recorded for each stream."""
    viewers = (pl.col("delivered_mbps") / pl.col("rate_mbps")).fill_nan(0)
    protected = (pl.col("protected_mbps") / pl.col("rate_mbps")).fill_nan(0)
    streams = (
        run.scan("sessions")
        .drop_nulls("protected_mbps")
        .group_by("workload", "group")  # A viewer may move between the sessions of a meeting.
        .agg(viewers=viewers.sum(), bare=(viewers - protected).sum())
        .filter(pl.col("bare") > _LEAST_SHARE * pl.col("viewers"))
        .sort("bare", "workload", "group", descending=[True, False, False])
        .collect()
    )
    if streams.is_empty():
        return None
    rows = [
        [study.stream_name(workload, group), number(bare), percent(bare / watching)]
        for workload, group, watching, bare in streams.head(_ROWS).rows()
    ]
    title = f"Unprotected under {name(run.key.policy)}"
    header = ["Channel or meeting", "Unprotected (viewers)", "Share (of its viewers)"]
    return cut(Table(title, header, rows, wide=False), len(streams), "sessions")
