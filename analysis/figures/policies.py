"""Charts that set the policies' means side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from analysis.figures.charts import Looks, add_legend, row_chart
from analysis.figures.style import INK, MUTED
from analysis.statistics.capacity import CarriedLoad
from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import Change
from analysis.statistics.load_tables import load_text
from analysis.statistics.metrics import Metric
from analysis.statistics.wording import UNBOUNDED, rough

_WHISKERS: dict[str, Any] = {
    "elinewidth": 1,
    "capsize": 2,
    "path_effects": [withStroke(linewidth=2, foreground="white")],  # It shows on dark bars.
}


def _mean_and_reach(at: Comparison, policy: str, metric: Metric) -> tuple[float, float, float]:
    """The mean, and how far its interval reaches below and above it. NaN if there is none."""
    found = at.estimate(policy, metric.column)
    if found is None:
        return math.nan, 0.0, 0.0
    low, high = at.interval(policy, metric.column) or (found.mean, found.mean)
    mean = found.mean
    return (
        mean * metric.scale,
        max(0, mean - low) * metric.scale,
        max(0, high - mean) * metric.scale,
    )


def means(at: Comparison, metric: Metric, looks: Looks) -> Figure:
    bars = {policy: _mean_and_reach(at, policy, metric) for policy in at.policies}
    return _bars(metric.heading, bars, looks)


def carried(loads: Mapping[str, CarriedLoad], looks: Looks) -> Figure:
    """A bar ends at the last load that was run if the policy carries more than that."""
    bars, beyond = {}, {}
    for policy, each in loads.items():
        load = min(max(each.load, 0.0), each.loads[-1])
        low, high = each.interval if each.interval and load == each.load else (load, load)
        bars[policy] = load, load - max(low, 0.0), min(high, each.loads[-1]) - load
        if load != each.load:
            beyond[policy] = load_text(each)
    return _bars("Load (1 is the scenario's own audience)", bars, looks, beyond)


def _bars(
    label: str,
    bars: Mapping[str, tuple[float, float, float]],
    looks: Looks,
    texts: Mapping[str, str] = {},
) -> Figure:
    figure, axes = row_chart(label, list(bars))
    for row, (policy, (mean, below, above)) in enumerate(bars.items()):
        axes.barh(row, mean, 0.62, color=looks[policy].colour)
        if below > 0 or above > 0:
            axes.errorbar(
                mean, row, xerr=[[max(below, 0)], [max(above, 0)]], color=INK, **_WHISKERS
            )
        if not math.isnan(mean):
            text = texts.get(policy, rough(mean))
            axes.annotate(
                text, (mean + above, row), (4, 0), textcoords="offset points", va="center"
            )
    axes.margins(x=0.12)
    axes.set_xlim(left=0)
    return figure


def changes(label: str, rows: Mapping[str, Sequence[Change]], looks: Looks) -> Figure:
    """A bar for a policy's one change from the baseline, or a marker for each of several."""
    figure, axes = row_chart(label, list(rows))
    axes.use_sticky_edges = False
    axes.axvline(0, color=MUTED, linewidth=0.8)
    has_several = any(len(found) > 1 for found in rows.values())
    for row, (policy, found) in enumerate(rows.items()):
        if has_several:
            x = [change.mean for change in found]
            axes.plot(
                x, [row] * len(x), looks[policy].marker, color=looks[policy].colour, alpha=0.7
            )
            continue
        for change in found:
            mean = change.mean
            axes.barh(row, mean, 0.62, color=looks[policy].colour)
            reach = [[abs(end - mean)] for end in change.interval or ()]
            if [math.inf] in reach:
                middle, halo = (mean / 2, row), _WHISKERS["path_effects"]
                axes.annotate(UNBOUNDED, middle, ha="center", va="center", path_effects=halo)
            elif any(side for (side,) in reach):
                axes.errorbar(mean, row, xerr=reach, color=INK, **_WHISKERS)
    return figure


_GAPS = (
    ("gap_mean", "proven: mean", "o", "full"),
    ("gap_max", "proven: worst", "D", "full"),
    ("gap_bound_mean", "bound: mean", "o", "none"),
    ("gap_bound_max", "bound: worst", "D", "none"),
)


def gaps(at: Comparison, looks: Looks) -> Figure:
    figure, axes = row_chart("Cost above the optimal tree (%)", at.policies)
    keys: dict[str, Artist] = {}
    apart = 0.16 if at.occurs("gaps_proven") and at.occurs("gaps_unproven") else 0.0
    for row, policy in enumerate(at.policies):
        for column, label, marker, fill in _GAPS:
            if (gap := at.gap(policy, column)) is not None and math.isfinite(gap):
                style: dict[str, Any] = {"marker": marker, "fillstyle": fill, "linestyle": ""}
                y, colour = row + (-apart if fill == "full" else apart), looks[policy].colour
                axes.hlines(y, 0, 100 * gap, colour, linewidth=2.5 if "mean" in column else 0.6)
                axes.plot(100 * gap, y, color=colour, markersize=6, clip_on=False, **style)
                keys[label] = Line2D([], [], color=MUTED, **style)
    axes.set_xlim(0, max(1.0, axes.get_xlim()[1]))
    if keys:
        add_legend(figure, list(keys.items()))
    return figure
