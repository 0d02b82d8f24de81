"""The policies across the swept settings."""

from analysis.figures.charts import WIDTH
from analysis.figures.sweeps import Size, sweep_chart
from analysis.report.content import Picture, Section, Study, Table
from analysis.report.overview import comparison_table, whiskers
from analysis.report.sections.rows import cut
from analysis.statistics import metrics
from analysis.statistics.capacity import line_through, load_axis
from analysis.statistics.load_tables import load_tables
from analysis.statistics.metrics import Metric
from analysis.statistics.pooling import PooledComparison, network_keys
from analysis.statistics.wording import name
from analysis.verdict.settings import settings_tables

_MOST_SWEPT_KEYS = 3
_MOST_TABLES = 60
_SIZE = Size(WIDTH, 2.1 * WIDTH, 3.0)
_RELATIVE_OVER_NETWORKS = (metrics.COST, metrics.BANDWIDTH.column, metrics.STATE.column)


def sweep_section(study: Study) -> Section | None:
    manifest = study.manifest
    if len(study.points) < 2 and not manifest.auto:
        return None
    axes = sorted(range(len(manifest.sweep)), key=lambda axis: axis != load_axis(manifest))
    # A search chooses other loads at each setting, so no other key has a line at one load.
    drawn = axes[: 1 if manifest.auto else _MOST_SWEPT_KEYS]
    pictures = [
        picture
        for place, axis in enumerate(drawn, 1)
        for picture in _sweep_pictures(study, axis, place)
    ]
    note = "Interpolated between the loads that were run. Higher is better."
    carried = [
        Table(
            each.title,
            each.header,
            [[name(p), *rest] for p, *rest in each.rows],
            [note, *each.notes],
        )
        for each in load_tables(manifest, study.points)
    ]
    every = [
        comparison_table(at, study.judgements.measures, f"With {manifest.in_words(point)}")
        for point, at in list(study.points.items())[:_MOST_TABLES]
    ]
    lead = "The policies at each setting that was run."
    if manifest.auto:
        lead = (
            "Each policy was run at loads near its own limit, and all of them at one load. The "
            "trial runs that found those loads are in summary.csv alone."
        )
    lead += f" The sections after this one are of {manifest.in_words(study.at.point)}."
    if len(study.points) > _MOST_TABLES:
        lead += f" The first {_MOST_TABLES} settings have a table here; summary.csv has them all."
    if len(carried) > _MOST_TABLES:
        lead += f" The load carried is shown for {_MOST_TABLES} of {len(carried):,} settings."
    choices = [
        cut(
            Table(each.title, each.header, each.rows[:_MOST_TABLES], each.notes),
            len(each.rows),
            "summary",
        )
        for each in settings_tables(study.judgements)
    ]
    blocks: list[Picture | Table] = [*choices, *carried[:_MOST_TABLES], *pictures]
    return Section("sweep", "Across the sweep", lead, blocks, every)


def _sweep_pictures(study: Study, axis: int, place: int) -> list[Picture]:
    manifest, swept = study.manifest, study.manifest.sweep[axis]
    line = [
        study.points[p] for p in line_through(manifest, study.at.point, axis) if p in study.points
    ]
    if len(line) < 2:
        return []
    at = PooledComparison.of(line)
    shows_fullest = at.targets.utilization or not manifest.has_workload
    charts = {"fullest": (metrics.FULLEST, "Fullest link")} if shows_fullest else {}
    charts |= {
        "overload": (metrics.OVERLOAD, "Load above capacity"),
        "blocking": (metrics.PEOPLE_NOT_SERVED, "Not served"),
        "outage": (metrics.OUTAGE, "Outage"),
        "cost": (metrics.cost_metric(at), "Cost"),
        "bandwidth": (metrics.BANDWIDTH, "Bandwidth"),
        "setup": (metrics.SETUP, "Setup latency of new branches"),
        "state": (metrics.STATE, "Forwarding entries in all routers"),
        "reroutes": (metrics.REROUTES, "Reroutes"),
    }
    return [
        sweep_picture(
            study, axis, metric, f"sweep-{short}-{place}", f"{title} against {swept.words}"
        )
        for short, (metric, title) in charts.items()
        if at.occurs(metric.column)
    ]


def sweep_picture(study: Study, axis: int, metric: Metric, file: str, title: str) -> Picture:
    """Along one key, through the setting that the report shows in detail."""
    manifest, key = study.manifest, study.manifest.sweep[axis].key
    held = manifest.in_words(study.at.point, without=key)
    caption = (f"With {held}. " if held else "") + whiskers(study.at)
    # The networks differ far more in these figures than the policies do.
    relative = key in network_keys(manifest) and metric.column in _RELATIVE_OVER_NETWORKS
    relative = relative and len(manifest.policies) > 1
    lines = [line_through(manifest, study.at.point, axis)]
    figure = sweep_chart(manifest, study.points, axis, lines, metric, relative, _SIZE)
    return Picture(file, title, caption, figure, wide=figure.get_figwidth() > WIDTH)
