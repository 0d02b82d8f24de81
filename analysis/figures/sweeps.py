"""Charts of one figure against a swept key, with a curve for each policy."""

import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from analysis.figures.charts import add_legend, plain_number
from analysis.figures.style import DASHES, MUTED, Look, StyledFigure, policy_looks, short
from analysis.folder.manifest import Manifest, SweptKey, SweptValue
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import FULLEST, PEOPLE_NOT_SERVED, Metric
from analysis.statistics.overload import Targets
from analysis.statistics.pooling import network_keys
from analysis.statistics.wording import counted, joined, percent
from analysis.verdict.criteria import can_be_drawn

_MANY_PANELS = 10
_MOST_TICKS = 8
_POINTS_APART = 2.2
"""The policies' markers at one value stand this far apart, so that no whisker hides another."""
_LETTERS_PER_INCH = 15
_TILTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_CURVE: dict[str, Any] = {
    "markersize": 3.6,
    "markeredgewidth": 0.8,
    "linewidth": 1,
    "clip_on": False,
    "zorder": 3,
}
_BAND = "#f1f3f5"
_UNFAIR, _UNDEFINED = "that cannot be compared (overload, or unequal delivery)", "without a figure"
_NO_RATIO, _NO_RUN = "without a ratio to the baseline", "without a finished run"
_NO_BOUNDS = "without bounds (add replications)"


class Size(NamedTuple):
    """In inches."""

    narrow: float
    wide: float
    """The width for several panels, or for many named values."""
    height: float
    """That of a single row of panels."""


class _Point(NamedTuple):
    mean: float
    interval: tuple[float, float] | None


def sweep_chart(
    manifest: Manifest,
    points: Mapping[int, Comparison],
    axis: int,
    lines: Sequence[Sequence[int]],
    metric: Metric,
    relative: bool,
    size: Size,
) -> Figure:
    """A panel for each line of points along the axis. A note counts what is left out, and why."""
    swept = manifest.sweep[axis]
    is_named = not swept.numeric or swept.key in network_keys(manifest)
    figure, grid = _panels(len(lines), len(swept.values) * is_named, len(manifest.policies), size)
    looks, gaps = policy_looks(manifest.policies), Counter[str]()
    keys: dict[str, Artist] = {}
    for axes, along in zip(grid, lines, strict=True):
        if len(lines) > 1:
            axes.set_title(_title(manifest, along[0], axis), fontsize="medium")
        line = {manifest.points[at][axis]: points[at] for at in along if at in points}
        places = _named_axis(axes, swept) if is_named else _number_axis(axes, swept, list(line))
        if relative:
            keys[manifest.baseline] = axes.axhline(1, color=MUTED, linewidth=0.8)
        drawn = [policy for policy in looks if not relative or policy != manifest.baseline]
        for policy in drawn:
            curve = {x: _point(line.get(at), policy, metric, relative) for at, x in places.items()}
            if swept.auto:  # A search runs each policy at its own loads.
                curve = {x: point for x, point in curve.items() if point != _NO_RUN}
            gaps.update(filter(None, map(_gap, curve.values())))
            if any(isinstance(point, _Point) for point in curve.values()):
                style = _style(looks[policy], manifest.policies.index(policy), is_named)
                aside = drawn.index(policy) - (len(drawn) - 1) / 2
                keys[policy] = _curve(axes, curve, style, aside, len(drawn) * is_named)
    legend = [(short(policy), keys[policy]) for policy in looks if policy in keys]
    if not relative:
        legend += _mark_target(grid, metric, Targets.of(manifest))
        tops = [axes.dataLim.y1 for axes in grid]  # That of an empty panel is -inf.
        grid[0].set_ylim(0, 1.06 * max(0, *tops) or 1)
    heading = f"{metric.title}, ratio to {short(manifest.baseline)}" if relative else metric.heading
    _label(grid, short(swept.heading, 50), heading, is_named)
    if legend:
        add_legend(figure, legend, handlelength=2.4)
    if gaps:
        _add_note(figure, gaps)
    return figure


def _point(at: Comparison | None, policy: str, metric: Metric, relative: bool) -> _Point | str:
    """The mean and its interval, or why there is none."""
    if at is None or policy not in at.runs:
        return _NO_RUN
    found = at.estimate(policy, metric.column)
    if found is None or not math.isfinite(found.mean):
        return _UNDEFINED
    if not can_be_drawn(at.in_common(), policy, metric.column):
        return _UNFAIR
    if not relative:
        low, high = at.interval(policy, metric.column) or (found.mean, found.mean)
        return _Point(found.mean * metric.scale, (low * metric.scale, high * metric.scale))
    change = at.change(policy, metric.column)
    if change is None or not math.isfinite(change.mean):
        return _NO_RATIO
    ends = change.interval and (max(1 + change.interval[0], 0), 1 + change.interval[1])
    return _Point(1 + change.mean, ends)


def _gap(point: _Point | str) -> str | None:
    """What the chart lacks of a point, if anything."""
    if isinstance(point, str):
        return point
    return _NO_BOUNDS if point.interval and math.isinf(point.interval[1]) else None


def _style(look: Look, number: int, is_named: bool) -> dict[str, Any]:
    """Shape, fill and dashes tell the policies apart without colour."""
    return {
        "color": look.colour,
        "marker": look.marker,
        "markerfacecolor": "white" if number % 2 else look.colour,
        # Nothing lies between names.
        "linestyle": "" if is_named else DASHES[number % len(DASHES)],
    }


def _curve(
    axes: Axes, curve: Mapping[float, _Point | str], style: dict[str, Any], aside: float, slots: int
) -> Artist:
    """It stands `aside` steps from the values: slots of a named value's band, or else points."""
    points = [p if isinstance(p, _Point) else _Point(math.nan, None) for p in curve.values()]
    x, shifted = list(curve), axes.transData
    if slots:
        x = [place + 0.8 * aside / slots for place in x]
    else:
        shifted = offset_copy(shifted, axes.get_figure(True), _POINTS_APART * aside, units="points")
    (line,) = axes.plot(x, [point.mean for point in points], transform=shifted, **style, **_CURVE)
    for place, point in zip(x, points, strict=True):
        ends = point.interval if point.interval and not _gap(point) else (point.mean, point.mean)
        if ends[0] < ends[1]:
            axes.vlines(place, *ends, style["color"], linewidth=0.7, transform=shifted)
        axes.update_datalim([(place, end) for end in ends])  # Matplotlib skips shifted curves.
    return line


def _mark_target(grid: list[Axes], metric: Metric, targets: Targets) -> list[tuple[str, Artist]]:
    """Returns the legend's key for it, if the figure has a target."""
    target = {PEOPLE_NOT_SERVED: targets.blocking, FULLEST: targets.utilization}.get(metric)
    if not target:
        return []
    marks = [axes.axhline(100 * target, color=MUTED, linestyle=":", linewidth=1) for axes in grid]
    return [(f"{percent(target)} target", marks[0])]


def _panels(count: int, names: int, policies: int, size: Size) -> tuple[Figure, list[Axes]]:
    """Named values need room for their labels, and for each policy's marker."""
    roomy, tight = (0.6 + names * max(0.15, each * policies) for each in (0.065, 0.04))
    width = size.narrow if count == 1 and roomy <= size.narrow else max(size.wide, tight)
    most = max(1, min(3 if count < _MANY_PANELS else 4, int(width / roomy)))
    rows = math.ceil(count / most)
    height = size.height * (1 + 0.7 * (rows - 1)) + 0.4 * (names > 4)
    figure, grid = StyledFigure(figsize=(width, height)), list[Axes]()
    for place in range(1, count + 1):
        first = grid[0] if grid else None
        axes = figure.add_subplot(rows, math.ceil(count / rows), place, sharey=first)
        axes.grid(axis="y")
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(plain_number)
        grid.append(axes)
    return figure, grid


def _label(grid: list[Axes], x: str, y: str, is_named: bool) -> None:
    """The axes are labelled only in the first column of panels, and in the lowest ones."""
    columns = spec.get_gridspec().ncols if (spec := grid[0].get_subplotspec()) else 1
    for axes in grid[::columns]:
        axes.set_ylabel(textwrap.fill(y, 28 if len(grid) <= columns else 20))
    for axes in grid[-columns:]:
        axes.set_xlabel(x)
    for axes in grid[:-columns]:
        axes.tick_params(labelbottom=not is_named)


def _named_axis(axes: Axes, swept: SweptKey) -> dict[int, float]:
    """Returns where each value lies, by its place in the sweep."""
    labels = _names(swept)
    inches = axes.bbox.width / axes.figure.dpi
    is_crowded = (max(map(len, labels)) + 1) * len(labels) > inches * _LETTERS_PER_INCH
    axes.set_xticks(range(len(labels)), labels, **(_TILTED if is_crowded else {}))
    axes.set_xlim(-0.5, len(labels) - 0.5)
    for place in range(1, len(labels), 2):
        axes.axvspan(place - 0.5, place + 0.5, color=_BAND, linewidth=0, zorder=0)
    return {place: place for place in range(len(labels))}


def _number_axis(axes: Axes, swept: SweptKey, run: list[int]) -> dict[int, float]:
    """As `_named_axis`, from left to right. Of "auto" loads, it has only those that were `run`."""
    places = run if swept.auto else range(len(swept.values))
    numbers = {place: swept.values[place].number or 0.0 for place in places}
    x = sorted(numbers.values())
    if is_log := _suits_logarithms(x):
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.xaxis.set_major_formatter(plain_number)
    scaled = list(map(math.log, x)) if is_log else x
    span = scaled[-1] - scaled[0]
    if all(b - a >= span / _MOST_TICKS for a, b in pairwise(scaled)):
        axes.set_xticks(x)
    ends = scaled[0] - (margin := 0.07 * span or 1), scaled[-1] + margin
    axes.set_xlim(*(map(math.exp, ends) if is_log else ends))
    return dict(sorted(numbers.items(), key=lambda item: item[1]))


def _suits_logarithms(x: Sequence[float]) -> bool:
    """Whether they span a wide range, in steps that are more even on that scale."""
    if x[0] <= 0 or x[-1] < 8 * x[0]:
        return False
    closest = min(math.log(b / a) for a, b in pairwise(x)) / math.log(x[-1] / x[0])
    return closest > min(b - a for a, b in pairwise(x)) / (x[-1] - x[0])


def _title(manifest: Manifest, point: int, axis: int) -> str:
    """A panel's values of the other swept keys. A network's name needs no key before it."""
    others = [
        pair
        for other, pair in enumerate(zip(manifest.sweep, manifest.points[point], strict=True))
        if other != axis
    ]
    return "\n".join(
        _names(swept)[place]
        if swept.key == "network.topology"
        else short(f"{swept.words} {_names(swept)[place]}", 28)
        for swept, place in others
    )


def _names(swept: SweptKey) -> list[str]:
    """A label for each value, without the folder or the entries that all share."""
    texts = [_differing(value, swept.values) for value in swept.values]
    if len({text.rpartition("/")[0] for text in texts}) == 1:
        texts = [text.rpartition("/")[2] for text in texts]
    return list(map(short, texts))


def _differing(value: SweptValue, values: Sequence[SweptValue]) -> str:
    tables = [each.written for each in values if isinstance(each.written, dict)]
    if not isinstance(value.written, dict):
        return value.text
    entries = value.written.items()
    own = [str(entry) for key, entry in entries if any(t.get(key) != entry for t in tables)]
    return " ".join(own) or value.text


def _add_note(figure: Figure, gaps: Counter[str]) -> None:
    unbounded = gaps.pop(_NO_BOUNDS, 0)
    points = [f"{counted(count, 'point')} {why}" for why, count in gaps.items()]
    whiskers = [f"{counted(unbounded, 'whisker')} {_NO_BOUNDS}"] if unbounded else []
    width = int(figure.get_figwidth() * _LETTERS_PER_INCH * 1.1)
    lines = textwrap.wrap(f"Left out: {joined(points + whiskers)}.", width)
    figure.set_figheight(figure.get_figheight() + 0.14 * len(lines))
    figure.supxlabel("\n".join(lines), fontsize="small", color=MUTED)
