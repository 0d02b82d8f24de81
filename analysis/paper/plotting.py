"""`analysis.plot`: a summary column against a swept key, at the size of a paper's figures."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from analysis.folder.results import Results, load
from analysis.statistics.capacity import lines_along, settled_comparisons
from analysis.statistics.metrics import metric_of
from analysis.statistics.pooling import PooledComparison
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.tables.columns import SUMMARY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 30
_FONT_SIZE = 8
_COLUMN, _PAGE, _HEIGHT = 3.35, 7.0, 2.1
"""In inches: the widths that a two-column paper allows, and the height of a panel."""


def plot(
    results: Results | str | os.PathLike[str],
    y: str,
    x: str | None = None,
    relative: bool = False,
    log: str = "",
) -> Figure:
    """Plot a summary column against a swept key: a curve for each policy, with 95% intervals.

    Each setting of any other swept key gets a panel. Costs that cannot be compared with the
    baseline's are left out, and a note under the plot says so.

    Args:
        results: What `analysis.load` or `scenarios.run` returned, or a results folder.
        y: The summary column.
        x: The swept key. By default the first, or a load that is "auto".
        relative: Plot each policy's ratio to the baseline.
        log: The axes to make logarithmic: "x", "y" or "xy". One on which a point or an interval
            reaches 0 is linear below its smallest other value, and the note says so.

    Returns:
        The Matplotlib figure, as wide as one column of a paper or as two.

    Raises:
        ValueError: The column or the key is unknown, no run has the figure, or `log` names
            no axis of numbers.

    Example:
        >>> import analysis, scenarios
        >>> seeds = {"replications": 1, "sweep.seed": [1, 2, 3]}
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"], settings=seeds)
        >>> results = scenarios.run(experiment, "seeds", jobs=1, report=False)
        >>> analysis.plot(results, "state_mean", relative=True).savefig("state.pdf")
    """
    from analysis.figures.style import house_style  # Matplotlib is slow to load.
    from analysis.figures.sweeps import Size, has_names, sweep_chart

    results = results if isinstance(results, Results) else load(results)
    manifest, points = results.manifest, settled_comparisons(results)
    if y not in SUMMARY:
        raise InputError(unknown_name("summary column", y, SUMMARY))
    axis = manifest.axis_of(x)
    swept = manifest.sweep[axis]
    if not set(log) <= {"x", "y"}:
        raise InputError(f"log: {log!r} is no axis; give x, y or xy")
    if "x" in log and has_names(manifest, swept):
        raise InputError(f"{swept.key}: its values are names, which have no logarithm; use --log y")
    if manifest.auto and not swept.auto:
        raise InputError(f'{swept.key}: each setting has its own "auto" loads; plot against those')
    if not any(at.means(y) for at in points.values()):
        raise InputError(f"{results.path}: no finished run has a figure for {y}")
    if relative and not any(at.total(at.baseline, y) for at in points.values()):
        raise InputError(
            f"{y}: the baseline {manifest.baseline} has none, so there is no ratio to it; "
            "leave out --relative"
        )
    lines = [
        line for line in lines_along(manifest, axis) if points.keys() & {*line} or not swept.auto
    ]
    if len(lines) > _MOST_PANELS:
        raise InputError(
            f"the other swept keys would take {len(lines):,} panels, and {_MOST_PANELS} fit; "
            "plot against another key, or draw the frame of analysis.compare"
        )
    metric = metric_of(y, PooledComparison.of(list(points.values())))
    with house_style(_FONT_SIZE):
        size = Size(_COLUMN, _PAGE, _HEIGHT)
        return sweep_chart(manifest, points, axis, lines, metric, relative, size, log)
