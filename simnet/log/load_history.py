"""Every load that the arcs had in a run made for planning. Rates are in bit/s until read out."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.network import BITS_PER_MBIT, Network, in_bits

_RESOLUTION = 0.001
"""Loads within this share of each other are one level, the highest of them."""


class Periods(NamedTuple):
    """The times between one change of a load and the next, by arc and then in order."""

    arc: Ints
    reserved: Floats
    load: Floats
    """With background and demands."""
    end: Floats
    seconds: Floats
    """Those in the window."""
    is_rise: Bools
    """It began with a reservation."""
    in_window: Bools


class LoadHistory:
    """`pool` gives, for each arc, the arc under which its load is counted."""

    def __init__(self, network: Network, pool: Ints, warmup: float, duration: float) -> None:
        self.pool, self._warmup, self._duration = pool, warmup, duration
        self._capacity = in_bits(network.capacity_mbps)
        self._other = self._background = in_bits(network.background_mbps)
        self._all_up: Floats | None = None
        self._reserved, self._rows = np.zeros(len(pool)), array("d")
        self._first_in_window: int | None = None
        self._note(range(len(pool)), 0.0, self._reserved)

    def reserve(self, arcs: Iterable[int], now: float, reserved: Floats) -> None:
        self._open_window_by(now)
        self._note(arcs, now, reserved)

    def move_demands(self, rates: Floats, now: float) -> None:
        """The first call is for all links up."""
        self._open_window_by(now)
        self._other = self._background + rates
        self._all_up = self._other if self._all_up is None else self._all_up
        self._note(range(len(rates)), now, self._reserved)

    def levels(self) -> tuple[Floats, Floats, Floats]:
        """By pool: `levels`, `standing` and `peak`, as in a `Measurement`."""
        periods = self._periods(self.pool)
        mbps, arcs = periods.load / BITS_PER_MBIT, len(self.pool)
        bins = np.log1p(periods.load) // _RESOLUTION
        _, row = np.unique(periods.arc * (bins.max() + 1) + bins, return_inverse=True)
        rises = periods.is_rise & periods.in_window
        sums = (np.bincount(row, each) for each in (periods.seconds, np.roll(rises, -1), rises))
        rows, now = row.max() + 1, periods.in_window
        places = (_highest(row[now], each[now], rows) for each in (periods.arc, mbps))
        levels = np.column_stack([*places, *sums])[np.unique(row[now])]
        standing, is_late = (
            np.full(arcs, np.inf),
            periods.end > (self._warmup + 3 * self._duration) / 4,
        )
        np.minimum.at(standing, periods.arc[is_late], mbps[is_late])
        # Demands move one member at a time, and the sums in between are no loads.
        is_real = periods.is_rise | (periods.seconds > 0)
        return levels, standing, _highest(periods.arc, mbps * is_real, arcs)

    def limits(self, trees_stay: bool) -> tuple[Floats, float, Bools]:
        """By arc: `firm`, `overloaded` and `used`, as in a `Measurement`.

        With `trees_stay`, a repaired tree may keep its detour once the failed link is back.
        """
        arcs = len(self.pool)
        periods = self._periods(np.arange(arcs))
        usual = (self._background if self._all_up is None else self._all_up)[periods.arc]
        other = periods.load - periods.reserved
        has_risen = np.isin(periods.arc, periods.arc[other > usual])
        may_return = (other < usual) & (periods.seconds > 0) & trees_stay
        firm = np.select([has_risen, may_return], [periods.load, usual + periods.reserved], other)
        overload_s = periods.seconds[periods.load > self._capacity[periods.arc]].sum()
        return (
            _highest(periods.arc, firm, arcs) / BITS_PER_MBIT,
            float(overload_s / (self._duration - self._warmup)),
            np.isin(self.pool, self.pool[periods.arc[periods.is_rise]]),
        )

    def _note(self, arcs: Iterable[int], now: float, reserved: Floats) -> None:
        for arc in arcs:
            self._reserved[arc] = rate = reserved.item(arc)
            self._rows.extend((arc, now, rate, self._other.item(arc)))

    def _open_window_by(self, now: float) -> None:
        """What an arc carries when the window opens counts as one reservation."""
        if now >= self._warmup and self._first_in_window is None:
            self._first_in_window, carried = len(self._rows) // 4, self._reserved.copy()
            for reserved in (np.zeros(len(carried)), carried):
                self._note(range(len(carried)), self._warmup, reserved)

    def _periods(self, pool: Ints) -> Periods:
        self._open_window_by(self._duration)
        rows = np.array(self._rows).reshape(-1, 4)
        arc = rows[:, 0].astype(np.int64)
        # Each arc's changes, which are then summed in order within its pool.
        order, changes = np.argsort(arc, kind="stable"), rows[:, 2:].copy()
        follows = np.diff(arc[order]) == 0
        changes[order[1:][follows]] -= rows[order[:-1][follows], 2:]
        order = np.argsort(pool[arc], kind="stable")
        arc, start, changes = pool[arc][order], rows[order, 1], changes[order]
        sums = changes.cumsum(axis=0)
        reserved, other = (sums - (sums - changes)[np.searchsorted(arc, arc)]).T
        end = np.where(np.diff(arc, append=-1) == 0, np.roll(start, -1), self._duration)
        seconds = np.maximum(end - np.maximum(start, self._warmup), 0)
        in_window = order >= (self._first_in_window or 0)
        return Periods(arc, reserved, reserved + other, end, seconds, changes[:, 0] > 0, in_window)


def _highest(place: Ints, values: Floats | Ints, size: int) -> Floats:
    highest = np.zeros(size)
    np.maximum.at(highest, place, values)
    return highest
