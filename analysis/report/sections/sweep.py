"""The policies across the swept settings."""

from analysis.figures import policies
from analysis.report.content import Picture, Section, Study, Table
from analysis.report.overview import comparison_table, whiskers
from analysis.statistics import metrics
from analysis.statistics.capacity import line_through, load_axis
from analysis.statistics.load_tables import load_tables
from analysis.statistics.wording import name
from analysis.verdict.settings import settings_table

_MOST_SWEPT_KEYS = 3
_MOST_TABLES = 60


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
        comparison_table(at, f"With {manifest.in_words(point)}")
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
    blocks: list[Picture | Table] = [*carried[:_MOST_TABLES], *pictures]
    if choices := settings_table(study.judgements):
        blocks.insert(
            0, Table(choices.title, choices.header, choices.rows[:_MOST_TABLES], choices.notes)
        )
    return Section("sweep", "Across the sweep", lead, blocks, every)


def _sweep_pictures(study: Study, axis: int, place: int) -> list[Picture]:
    manifest, swept = study.manifest, study.manifest.sweep[axis]
    line = [
        (manifest.values_at(point)[swept.key], study.points[point])
        for point in line_through(manifest, study.at.point, axis)
        if point in study.points
    ]
    held = manifest.in_words(study.at.point, without=swept.key)
    caption = (f"With {held}. " if held else "") + whiskers(study.at)
    charts = {"fullest": (metrics.FULLEST, "Fullest link")} if study.at.targets.utilization else {}
    charts |= {
        "overload": (metrics.OVERLOAD, "Load above capacity"),
        "blocking": (metrics.PEOPLE_NOT_SERVED, "Not served"),
        "outage": (metrics.OUTAGE, "Outage"),
        "cost": (metrics.cost_metric(study.at), "Cost"),
        "bandwidth": (metrics.BANDWIDTH, "Bandwidth"),
        "setup": (metrics.SETUP, "Setup latency of new branches"),
    }
    return [
        Picture(
            f"sweep-{short}-{place}",
            f"{title} against {swept.words}",
            caption,
            policies.sweep(swept, line, metric, study.looks, study.at.targets),
        )
        for short, (metric, title) in charts.items()
        if len(line) > 1 and any(at.occurs(metric.column) for _, at in line)
    ]
