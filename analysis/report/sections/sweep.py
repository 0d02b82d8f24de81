"""The policies across the swept settings."""

from analysis.figures import policies
from analysis.report.content import Picture, Section, Study, Table
from analysis.report.overview import comparison_table, whiskers
from analysis.statistics import tables
from analysis.statistics.capacity import line_through, load_axis
from analysis.statistics.wording import name

_MOST_SWEPT_KEYS = 3
_MOST_TABLES = 60
_SWEPT = {
    "blocking": (tables.BLOCKING, "Blocking"),
    "cost": (tables.COST, "Cost"),
    "bandwidth": (tables.BANDWIDTH, "Bandwidth"),
    "setup": (tables.SETUP, "Setup latency of new branches"),
}


def sweep_section(study: Study) -> Section | None:
    manifest = study.manifest
    if len(study.points) < 2:
        return None
    axes = sorted(range(len(manifest.sweep)), key=lambda axis: axis != load_axis(manifest))
    pictures = [
        picture
        for place, axis in enumerate(axes[:_MOST_SWEPT_KEYS], 1)
        for picture in _sweep_pictures(study, axis, place)
    ]
    note = "Interpolated between the swept loads. Higher is better."
    carried = [
        Table(each.title, each.header, [[name(p), *rest] for p, *rest in each.rows], [note])
        for each in tables.load_tables(manifest, study.points)
    ]
    every = [
        comparison_table(at, f"All policies at {manifest.describe(point)}")
        for point, at in list(study.points.items())[:_MOST_TABLES]
    ]
    lead = f"The sections after this one describe {manifest.describe(study.at.point)}."
    if len(study.points) > _MOST_TABLES:
        lead += f" The first {_MOST_TABLES} settings have a table here; summary.csv has them all."
    return Section("sweep", "Across the sweep", lead, [*pictures, *carried[:_MOST_TABLES]], every)


def _sweep_pictures(study: Study, axis: int, place: int) -> list[Picture]:
    manifest, swept = study.manifest, study.manifest.sweep[axis]
    line = [
        (manifest.values_at(point)[swept.key], study.points[point])
        for point in line_through(manifest, study.at.point, axis)
        if point in study.points
    ]
    held = manifest.describe(study.at.point, without=swept.key)
    caption = (f"With {held}. " if held else "") + whiskers(study.at)
    return [
        Picture(
            f"sweep-{short}-{place}",
            f"{title} against {swept.key}",
            caption,
            policies.sweep(swept, line, metric, study.looks, manifest.target_blocking),
        )
        for short, (metric, title) in _SWEPT.items()
        if len(line) > 1 and any(at.means(metric.column) for _, at in line)
    ]
