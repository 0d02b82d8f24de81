"""Every load that the arcs had in one run, from the steps of its trees and demands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from routing.arrays import Bools, Floats, Ints
from simnet.load.meter import ArcSteps
from simnet.network.model import BITS_PER_MBIT, Network, in_bits
from simnet.spec import RunSpec

_RESOLUTION = 0.001
"""Loads within this share of each other are one level, the highest of them."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Loads are in Mbit/s, with background and demands."""

    pool: Ints
    """By arc, the arc under which `levels`, `standing` and `peak` count its load. That is the first
    member of its bundle where trees may take any member, and otherwise the arc itself."""
    levels: Floats
    """A row for each load that a pool had in the window: its arc, the load, the seconds spent
    there, and how often a reservation raised the load from it and to it."""
    standing: Floats
    """The lowest load in the last quarter of the window."""
    peak: Floats
    """The highest load at any instant, warm-up included."""
    min_capacity_mbps: Floats
    """The least capacity at which an arc refuses streams rather than overloads. If demands moved
    onto the arc, that is its peak. Otherwise it is its background and demands, or `on_return`."""
    on_return: Floats
    """If demands left the arc, its peak should they return beside the trees that are there now."""
    overloaded: float
    """The arcs' time above capacity, summed, as a share of the window."""
    used: Bools
    """The arcs whose pool ever carried a stream."""
    video: Floats
    """By arc, the most that was reserved."""
    top_rate_mbps: float


class _Periods(NamedTuple):
    """The times between one change of a load and the next, by arc and then in order."""

    arc: Ints
    start: Floats
    end: Floats
    seconds: Floats
    """The part of the period that lies in the window."""
    reserved: Floats
    load: Floats
    """It and `reserved` are in bit/s."""
    is_rise: Bools
    """It began with a reservation."""


def levels_of(
    spec: RunSpec, network: Network, trees: ArcSteps, states: Sequence[tuple[float, Floats, Floats]]
) -> Levels:
    """`states` has the bit/s of demands and of failed ports by arc from each time on, first with
    all links up. A failed port counts as load, since it has to be bought too."""
    demands = [(time, rates + failed_ports) for time, rates, failed_ports in states]
    arcs, changes = np.arange(len(network.tail)), _changes(spec, network, trees, demands)
    pool = network.first_in_bundle if spec.has_controller else arcs
    by_arc, by_pool = _periods(spec, changes, arcs), _periods(spec, changes, pool)

    usual = in_bits(network.background_mbps) + (demands[0][1] if demands else 0)
    overload_s = by_arc.seconds[by_arc.load > in_bits(network.capacity_mbps)[by_arc.arc]].sum()
    return Levels(
        pool,
        *_levels(spec, by_pool, len(pool)),
        *_min_capacity(by_arc, usual, trees_stay=spec.has_controller),
        float(overload_s / (spec.duration_s - spec.warmup_s)),
        np.isin(pool, pool[by_arc.arc[by_arc.is_rise]]),
        _highest(by_arc.arc, by_arc.reserved, len(arcs)) / BITS_PER_MBIT,
        trees.rate.max(initial=0) / BITS_PER_MBIT,
    )


def _changes(
    spec: RunSpec, network: Network, trees: ArcSteps, demands: Sequence[tuple[float, Floats]]
) -> Floats:
    """Rows of a time, an arc, and the reserved and the other traffic that it gains."""
    arcs, (time, arc, rate) = np.arange(len(network.tail)), trees
    carried = np.bincount(arc, rate * (time < spec.warmup_s), len(arcs))
    moves = np.diff([0 * carried, *(rates for _, rates in demands)], axis=0)
    parts: list[tuple[ArrayLike, ...]] = [
        (0, arcs, 0, in_bits(network.background_mbps)),
        # What an arc carries when the window opens counts as one reservation.
        *((spec.warmup_s, arcs, step, 0) for step in (-carried, carried)),
        *((at, arcs, 0, move) for (at, _), move in zip(demands, moves, strict=True)),
        (time, arc, rate, 0),
    ]
    return np.concatenate([np.column_stack(np.broadcast_arrays(*part)) for part in parts])


def _periods(spec: RunSpec, changes: Floats, pool: Ints) -> _Periods:
    arc = pool[changes[:, 1].astype(np.int64)]
    order = np.lexsort((changes[:, 0], arc))
    arc, start, steps = arc[order], changes[order, 0], changes[order, 2:]
    sums = steps.cumsum(axis=0)
    reserved, other = (sums - (sums - steps)[np.searchsorted(arc, arc)]).T
    end = np.where(np.diff(arc, append=-1) == 0, np.roll(start, -1), spec.duration_s)
    seconds = np.maximum(end - np.maximum(start, spec.warmup_s), 0)
    return _Periods(arc, start, end, seconds, reserved, reserved + other, steps[:, 0] > 0)


def _levels(spec: RunSpec, periods: _Periods, arcs: int) -> tuple[Floats, Floats, Floats]:
    """`levels`, `standing` and `peak`."""
    mbps, now = periods.load / BITS_PER_MBIT, periods.start >= spec.warmup_s
    bins = np.log1p(periods.load) // _RESOLUTION
    _, row = np.unique(periods.arc * (bins.max() + 1) + bins, return_inverse=True)
    rises = periods.is_rise & now
    sums = (np.bincount(row, each) for each in (periods.seconds, np.roll(rises, -1), rises))
    places = (_highest(row[now], each[now], row.max() + 1) for each in (periods.arc, mbps))
    levels = np.column_stack([*places, *sums])[np.unique(row[now])]
    standing = np.full(arcs, np.inf)
    is_late = periods.end > (spec.warmup_s + 3 * spec.duration_s) / 4
    np.minimum.at(standing, periods.arc[is_late], mbps[is_late])
    # Demands move one member at a time, and the sums in between are no loads.
    is_real = periods.is_rise | (periods.seconds > 0)
    return levels, standing, _highest(periods.arc, mbps * is_real, arcs)


def _min_capacity(periods: _Periods, usual: Floats, trees_stay: bool) -> tuple[Floats, Floats]:
    """With `trees_stay`, a repaired tree may keep its detour once the failed link is back."""
    other, all_up = periods.load - periods.reserved, usual[periods.arc]
    has_risen = np.isin(periods.arc, periods.arc[other > all_up])
    may_return = (other < all_up) & (periods.seconds > 0) & trees_stay
    on_return = np.where(may_return & ~has_risen, all_up + periods.reserved, 0)
    least = np.maximum(np.where(has_risen, periods.load, other), on_return)
    mbps = (_highest(periods.arc, each, len(usual)) / BITS_PER_MBIT for each in (least, on_return))
    return next(mbps), next(mbps)


def _highest(place: Ints, values: Floats | Ints, size: int) -> Floats:
    highest = np.zeros(size)
    np.maximum.at(highest, place, values)
    return highest
