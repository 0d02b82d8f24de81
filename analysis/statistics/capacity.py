"""The load that a policy carries at the target blocking."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.folder.manifest import Manifest
from analysis.statistics.comparison import Comparison


@dataclass(frozen=True)
class CarriedLoad:
    """A load below all swept ones is -inf, and one above them all is inf."""

    load: float
    interval: tuple[float, float] | None
    """None unless every swept load has an interval for its blocking."""
    swept: tuple[float, float]
    """The lowest and the highest load that was run."""
    delivered_mbps: float | None = None


def load_at_target(
    loads: Sequence[float],
    means: Sequence[float],
    intervals: Sequence[tuple[float, float]] | None,
    target: float,
) -> tuple[float, tuple[float, float] | None]:
    """Where blocking reaches the target, and the 95% interval of that. `loads` rise.

    Between swept loads, a curve like Erlang's lies below its chord and above its chord on a
    logarithmic scale. The interval takes the worse of these at each end, so it also covers a coarse
    sweep; the estimate lies between them, on the scale of the square root.
    """
    load = _crossing(loads, means, target, math.sqrt, _first_above(means, target))
    if intervals is None:
        return load, None
    lows, highs = zip(*intervals, strict=True)
    stays_above = len(lows) - _first_above([-low for low in reversed(lows)], -target)
    return load, (
        _crossing(loads, highs, target, float, _first_above(highs, target)),
        _crossing(loads, lows, target, lambda share: math.log(max(share, 1e-300)), stays_above),
    )


def _first_above(curve: Sequence[float], target: float) -> int:
    return next((place for place, share in enumerate(curve) if share > target), len(curve))


def _crossing(
    loads: Sequence[float],
    curve: Sequence[float],
    target: float,
    scale: Callable[[float], float],
    above: int,
) -> float:
    if above in (0, len(loads)):
        return math.inf if above else -math.inf
    before, after = scale(curve[above - 1]), scale(curve[above])
    share = (scale(target) - before) / (after - before)
    return loads[above - 1] + share * (loads[above] - loads[above - 1])


def load_axis(manifest: Manifest) -> int | None:
    """The place of the swept key that scales the traffic."""
    for axis, swept in enumerate(manifest.sweep):
        if swept.is_load and swept.numeric and len(swept.values) > 1:
            return axis
    return None


def line_through(manifest: Manifest, point: int, axis: int) -> list[int]:
    """The points that differ from this one in one swept key alone, rising if it is numeric."""
    swept = manifest.sweep[axis]
    stride = math.prod(len(later.values) for later in manifest.sweep[axis + 1 :])
    places = list(range(len(swept.values)))
    if swept.numeric:
        places.sort(key=lambda place: swept.values[place].number or 0.0)
    return [point + stride * (place - manifest.points[point][axis]) for place in places]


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
        known = [at for at in line if at.values(policy, "blocking")]
        if len(known) > 1:
            loads = [manifest.values_at(at.point)[key].number or 0.0 for at in known]
            carried[policy] = _carried(policy, known, loads, manifest.target_blocking)
    return carried


def _carried(policy: str, line: list[Comparison], loads: list[float], target: float) -> CarriedLoad:
    means = [at.means("blocking")[policy] for at in line]
    intervals = [interval for at in line if (interval := at.interval(policy, "blocking"))]
    replicated = all(len(at.values(policy, "blocking")) > 1 for at in line)
    load, interval = load_at_target(loads, means, intervals if replicated else None, target)
    delivered = [at.means("delivered_mbps").get(policy, 0.0) for at in line]
    at_load = float(np.interp(load, loads, delivered)) if math.isfinite(load) else None
    return CarriedLoad(load, interval, (loads[0], loads[-1]), at_load)
