"""Charts of one figure against a swept key, with a curve for each policy."""

import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.charts import add_legend, plain_number
from analysis.figures.logarithmic import make_logarithmic
from analysis.figures.style import DASHES, MUTED, Look, StyledFigure, policy_looks, short
from analysis.folder.manifest import Manifest, SweptKey
from analysis.folder.naming import phrase
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import FULLEST, PEOPLE_NOT_SERVED, Metric
from analysis.statistics.overload import Targets
from analysis.statistics.pooling import network_keys
from analysis.statistics.wording import counted, joined, percent
from analysis.verdict.findings import can_be_drawn

_MANY_PANELS = 10
_MOST_TICKS = 8
_LETTERS_PER_INCH = 15
_LONGEST_WORD, _LONGEST_NAME = 22, 56
_TILTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_CURVE: dict[str, Any] = {"markeredgewidth": 0.8, "linewidth": 1, "clip_on": False, "zorder": 3}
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
    log: str = "",
) -> Figure:
    """A panel for each line of points along the axis. A note counts what is left out, and why.

    `log` names the axes that must be logarithmic.
    """
    swept = manifest.sweep[axis]
    is_named = has_names(manifest, swept)
    figure, grid = _panels(len(lines), _names(swept) * is_named, len(manifest.policies), size)
    looks, gaps = policy_looks(manifest.policies), Counter[str]()
    keys: dict[str, Artist] = {}
    remarks: list[str | None] = []
    for axes, along in zip(grid, lines, strict=True):
        if len(lines) > 1:
            axes.set_title(_title(manifest, along[0], axis, _letters(axes)), fontsize="medium")
        line = {manifest.points[at][axis]: points[at] for at in along if at in points}
        if is_named:
            places = _named_axis(axes, swept)
        else:
            places = _numbers(swept, list(line))
            remarks.append(_number_axis(axes, list(places.values()), "x" in log))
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
                # A name has a band, in which the policies stand side by side.
                aside = 0.8 * ((drawn.index(policy) + 0.5) / len(drawn) - 0.5) * is_named
                keys[policy] = _curve(axes, {x + aside: p for x, p in curve.items()}, style)
    legend = [(short(policy), keys[policy]) for policy in looks if policy in keys]
    if not relative:
        legend += _mark_target(grid, metric, Targets.of(manifest))
        tops = [axes.dataLim.y1 for axes in grid]  # That of an empty panel is -inf.
        grid[0].set_ylim(0, 1.06 * max(0, *tops) or 1)
    if "y" in log:
        remarks.append(make_logarithmic(grid[0], "y", _heights(grid)))
    heading = f"{metric.title}, ratio to {short(manifest.baseline)}" if relative else metric.heading
    _label(grid, short(swept.heading, 50), heading, is_named)
    if legend:
        add_legend(figure, legend, handlelength=2.4)
    if sentences := dict.fromkeys(filter(None, [_left_out(gaps), *remarks])):
        _add_note(figure, " ".join(sentences))
    return figure


def has_names(manifest: Manifest, swept: SweptKey) -> bool:
    """Whether the key's values are names, with no scale to lie on."""
    return not swept.numeric or swept.key in network_keys(manifest)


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
    """Shape, fill and dashes tell the policies apart without colour, also where they coincide."""
    is_hollow = number % 2
    return {
        "color": look.colour,
        "marker": look.marker,
        "markerfacecolor": "none" if is_hollow else look.colour,
        "markersize": 5 if is_hollow and not is_named else 3.6,
        # Nothing lies between names.
        "linestyle": "" if is_named else DASHES[number % len(DASHES)],
    }


def _curve(axes: Axes, curve: Mapping[float, _Point | str], style: dict[str, Any]) -> Artist:
    means = [point.mean if isinstance(point, _Point) else math.nan for point in curve.values()]
    (line,) = axes.plot(list(curve), means, **style, **_CURVE)
    whiskers = [
        (x, *point.interval)
        for x, point in curve.items()
        if isinstance(point, _Point) and point.interval and not _gap(point)
        if point.interval[0] < point.interval[1]
    ]
    if whiskers:
        x, low, high = zip(*whiskers, strict=True)
        axes.vlines(x, low, high, style["color"], linewidth=0.7)
        # Caps show where each whisker ends when several lie on one another.
        axes.plot(x + x, low + high, "_", color=style["color"], markersize=3.6, markeredgewidth=0.7)
    return line


def _heights(grid: list[Axes]) -> list[float]:
    """Those of all points, ends of whiskers and level lines."""
    lines = (line for axes in grid for line in axes.lines)
    return [y for line in lines for y in np.asarray(line.get_ydata()) if math.isfinite(y)]


def _mark_target(grid: list[Axes], metric: Metric, targets: Targets) -> list[tuple[str, Artist]]:
    """Returns the legend's key for it, if the figure has a target."""
    target = {PEOPLE_NOT_SERVED: targets.blocking, FULLEST: targets.utilization}.get(metric)
    if not target:
        return []
    marks = [axes.axhline(100 * target, color=MUTED, linestyle=":", linewidth=1) for axes in grid]
    return [(f"{percent(target)} target", marks[0])]


def _panels(count: int, names: list[str], policies: int, size: Size) -> tuple[Figure, list[Axes]]:
    """Named values need room for their labels, and for each policy's marker."""
    label = 0.85 if any(name.count(" ") > 2 for name in names) else 0.15
    roomy = 0.6 + len(names) * max(label, 0.065 * policies)
    tight = 0.6 + len(names) * max(0.15, 0.04 * policies)
    width = size.narrow if count == 1 and roomy <= size.narrow else max(size.wide, tight)
    most = max(1, min(3 if count < _MANY_PANELS else 4, int(width / roomy)))
    rows = math.ceil(count / most)
    height = size.height * (1 + 0.7 * (rows - 1)) + 0.4 * (len(names) > 4)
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


def _letters(axes: Axes) -> int:
    """About how many fit across a panel."""
    return int(axes.bbox.width / axes.figure.dpi * _LETTERS_PER_INCH)


def _named_axis(axes: Axes, swept: SweptKey) -> dict[int, float]:
    """Returns where each value lies, by its place in the sweep."""
    room = _letters(axes) // len(swept.values) - 1
    # Tilted labels of several lines would run into each other.
    labels = [_wrapped(name, room if room >= 6 else _LONGEST_NAME) for name in _names(swept)]
    is_crowded = any(len(line) > room for label in labels for line in label.splitlines())
    axes.set_xticks(range(len(labels)), labels, **(_TILTED if is_crowded else {}))
    axes.set_xlim(-0.5, len(labels) - 0.5)
    for place in range(1, len(labels), 2):
        axes.axvspan(place - 0.5, place + 0.5, color=_BAND, linewidth=0, zorder=0)
    return {place: place for place in range(len(labels))}


def _numbers(swept: SweptKey, run: list[int]) -> dict[int, float]:
    """As `_named_axis`, from left to right. Of "auto" loads, it has only those that were `run`."""
    places = run if swept.auto else range(len(swept.values))
    numbers = {place: swept.values[place].number or 0.0 for place in places}
    return dict(sorted(numbers.items(), key=lambda item: item[1]))


def _number_axis(axes: Axes, x: list[float], is_log: bool) -> str | None:
    """Returns what a reader must be told of its scale, if any."""
    margin = 0.07 * (x[-1] - x[0]) or 1
    axes.set_xlim(x[0] - margin, x[-1] + margin)
    axes.xaxis.set_major_formatter(plain_number)
    remark = make_logarithmic(axes, "x", x) if is_log or _suits_logarithms(x) else None
    scaled = axes.xaxis.get_transform().transform(x)
    if all(b - a >= (scaled[-1] - scaled[0]) / _MOST_TICKS for a, b in pairwise(scaled)):
        axes.set_xticks(x)
    return remark


def _suits_logarithms(x: Sequence[float]) -> bool:
    """Whether they span a wide range, in steps that are more even on that scale."""
    if x[0] <= 0 or x[-1] < 8 * x[0]:
        return False
    closest = min(math.log(b / a) for a, b in pairwise(x)) / math.log(x[-1] / x[0])
    return closest > min(b - a for a, b in pairwise(x)) / (x[-1] - x[0])


def _title(manifest: Manifest, point: int, axis: int, letters: int) -> str:
    """A panel's values of the other swept keys. A network's name needs no key before it."""
    lines = []
    for other, (swept, place) in enumerate(
        zip(manifest.sweep, manifest.points[point], strict=True)
    ):
        if other != axis:
            name = _names(swept)[place]
            lines.append(name if swept.key == "network.topology" else phrase(swept.words, name))
    return "\n".join(_wrapped(line, letters) for line in lines)


def _names(swept: SweptKey) -> list[str]:
    """A label for each value, without the folder that all share."""
    names = swept.names
    if len({name.rpartition("/")[0] for name in names}) == 1:
        return [name.rpartition("/")[2] for name in names]
    return names


def _wrapped(text: str, letters: int) -> str:
    words = " ".join(short(word, _LONGEST_WORD) for word in short(text, _LONGEST_NAME).split())
    return textwrap.fill(words, letters, break_long_words=False, break_on_hyphens=False)


def _left_out(gaps: Counter[str]) -> str | None:
    parts = [f"{counted(n, 'point')} {why}" for why, n in gaps.items() if why != _NO_BOUNDS]
    if unbounded := gaps[_NO_BOUNDS]:
        parts.append(f"{counted(unbounded, 'whisker')} {_NO_BOUNDS}")
    return f"Left out: {joined(parts)}." if parts else None


def _add_note(figure: Figure, note: str) -> None:
    lines = textwrap.wrap(note, int(figure.get_figwidth() * _LETTERS_PER_INCH * 1.1))
    figure.set_figheight(figure.get_figheight() + 0.14 * len(lines))
    figure.supxlabel("\n".join(lines), fontsize="small", color=MUTED)
