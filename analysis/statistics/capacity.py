"""The load that each policy carries at the target blocking."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
import polars as pl

from analysis.folder.manifest import Manifest
from analysis.folder.results import Results, swept_columns
from analysis.folder.runs import Run
from analysis.statistics.comparison import SHORTFALL, Comparison, comparisons
from analysis.statistics.crossing import Crossing


@dataclass(frozen=True)
class CarriedLoad(Crossing):
    """A crossing, with the runs that it was read from."""

    runs: Sequence[Sequence[Run]]
    """At each load."""

    def at_target(self, figure: Callable[[Run], float]) -> float | None:
        """The mean of a figure at the load carried; None if that was not found."""
        if not math.isfinite(self.load):
            return None
        around = slice(self.above - 1, self.above + 1)
        means = [fmean(map(figure, runs)) for runs in self.runs[around]]
        return float(np.interp(self.load, self.loads[around], means))


def load_axis(manifest: Manifest) -> int | None:
    """The place of the swept key that scales the traffic."""
    axes = [
        axis
        for axis, swept in enumerate(manifest.sweep)
        if swept.is_load and swept.numeric and len(swept.values) > 1
    ]
    return max(axes, key=lambda axis: manifest.sweep[axis].auto, default=None)


def load_key(manifest: Manifest) -> str | None:
    axis = load_axis(manifest)
    return None if axis is None else manifest.sweep[axis].key


def line_through(manifest: Manifest, point: int, axis: int) -> list[int]:
    """The points that differ from this one in one swept key alone, rising if it is numeric."""
    swept = manifest.sweep[axis]
    stride = math.prod(len(later.values) for later in manifest.sweep[axis + 1 :])
    places = list(range(len(swept.values)))
    if swept.numeric:
        places.sort(key=lambda place: swept.values[place].number or 0.0)
    return [point + stride * (place - manifest.points[point][axis]) for place in places]


def lines_along(manifest: Manifest, axis: int) -> list[list[int]]:
    """For each setting of the other swept keys, its points along this one."""
    starts = (point for point, places in enumerate(manifest.points) if not places[axis])
    return [line_through(manifest, point, axis) for point in starts]


def load_lines(manifest: Manifest) -> list[list[int]]:
    axis = load_axis(manifest)
    return [] if axis is None else lines_along(manifest, axis)


def settled_comparisons(results: Results) -> dict[int, Comparison]:
    """As `comparisons`, without the loads that a search only tried on its way.

    At such a load, a policy has fewer replications than at its other loads.
    """
    points = comparisons(results)
    if not results.manifest.auto:
        return points
    settled = {}
    for line in load_lines(results.manifest):
        tried = [points[point] for point in line if point in points]
        most = {
            policy: max((len(at.runs.get(policy, ())) for at in tried), default=0)
            for policy in results.manifest.policies
        }
        for at in tried:
            if kept := {p: runs for p, runs in at.runs.items() if len(runs) == most[p]}:
                settled[at.point] = replace(at, runs=kept)
    return dict(sorted(settled.items()))


def focus(manifest: Manifest, points: Mapping[int, Comparison]) -> Comparison:
    """The point to describe in detail: the last with joins, or the most load that is carried."""
    most = max(len(at.runs) for at in points.values())
    complete = {point: at for point, at in points.items() if len(at.runs) == most}
    lines = [[complete[p] for p in line if p in complete] for line in load_lines(manifest)]
    lines = list(filter(None, lines)) or [[at] for at in complete.values()]
    line = max(reversed(lines), key=lambda line: any(at.occurs("joins") for at in line))
    blocking = {at.point: min(at.means(SHORTFALL).values(), default=1.0) for at in line}
    carried = [at for at in line if blocking[at.point] <= manifest.target_blocking]
    return carried[-1] if carried else next((at for at in line if at.occurs("joins")), line[0])


def carried_loads(
    manifest: Manifest, points: Mapping[int, Comparison], through: int
) -> dict[str, CarriedLoad]:
    """By policy, along the load key through the given point. Empty if load is not swept."""
    axis = load_axis(manifest)
    if axis is None:
        return {}
    line = [points[point] for point in line_through(manifest, through, axis) if point in points]
    key = manifest.sweep[axis].key
    carried = {}
    for policy in manifest.policies:
        if known := [at for at in line if at.values(policy, SHORTFALL)]:
            loads = [manifest.values_at(at.point)[key].number or 0.0 for at in known]
            carried[policy] = _carried(policy, known, loads, manifest.target_blocking)
    return carried


def _carried(policy: str, line: list[Comparison], loads: list[float], target: float) -> CarriedLoad:
    samples = [at.values(policy, SHORTFALL) for at in line]
    intervals = [at.interval(policy, SHORTFALL) or (0.0, 1.0) for at in line]
    replicated = all(len(at.runs[policy]) > 1 for at in line)
    runs = [at.runs[policy] for at in line]
    return CarriedLoad(loads, samples, intervals if replicated else None, target, runs)


_COLUMNS = {"policy": pl.String(), **dict.fromkeys(("load", "low", "high"), pl.Float64())}


def carried_load(results: Results) -> pl.DataFrame:
    """The load at which each policy's share not served reaches the scenario's `target_blocking`.

    The share of the time in which any link is overloaded is added to the share not served. With
    `target_utilization`, it is the highest load that keeps both targets.

    Args:
        results: The results of a sweep over a workload's `load`, by a list or by "auto".

    Returns:
        A row for each `policy` and each combination of the other swept keys, with the `load` and
        its 95% interval from `low` to `high`. There are no rows if no load is swept. `load` is
        null if all loads that were run lie on one side of the target. An end of the interval that
        the runs do not bound is 0 or infinite, and a single replication gives no interval.

    Example:
        >>> import analysis, scenarios
        >>> quick = {"replications": 2, "grading.floor_samples": 0, "sweep.workload.load": [0.2, 1]}
        >>> experiment = scenarios.load("load-sweep", policies=["pim"], settings=quick)
        >>> results = scenarios.run(experiment, "sweep", jobs=1, report=False)
        >>> 0.2 < analysis.carried_load(results)["load"].item() < 1
        True
    """
    manifest, points = results.manifest, settled_comparisons(results)
    starts, rows = [], []
    for start, *_ in load_lines(manifest):
        for policy, carried in carried_loads(manifest, points, start).items():
            ends = [max(end, 0.0) for end in carried.interval] if carried.interval else (None, None)
            starts.append(start)
            rows.append((policy, carried.load if math.isfinite(carried.load) else None, *ends))
    swept, along = swept_columns(manifest, starts), load_axis(manifest)
    others = [column for axis, column in enumerate(swept) if axis != along]
    return pl.DataFrame([*others, *pl.DataFrame(rows, schema=_COLUMNS, orient="row")])
