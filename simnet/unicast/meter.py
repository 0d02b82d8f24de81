"""Each arc's load over time, as exact integrals of its steps. Rates are in whole bit/s.

A step of `rate` at `time` adds `rate x (end - time)` to the integral up to `end`, so nothing has
to be sampled. A load that lasts for no time is neither a peak nor an overload.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel, leaf_kernel

RESERVED, DEMANDS = range(2)
"""The kinds of traffic that change during a run."""


class Interval(NamedTuple):
    """What the arcs carried. Arrays are by arc, and the load is all traffic together."""

    start: float
    end: float
    reserved: Floats
    demands: Floats
    """Those two are means."""
    reserved_peak: Floats
    load_peak: Floats
    overload_s: Floats
    excess: float
    """The mean load above capacity, summed over the arcs."""
    any_overload_s: float


class _Arcs(NamedTuple):
    """The state of each arc, and its totals in the present interval."""

    capacity: Floats
    load: Floats
    rate: Floats
    area: Floats
    """Those two have a row for each kind of traffic."""
    changed_at: Floats
    reserved_peak: Floats
    load_peak: Floats
    overload_s: Floats
    excess_area: Floats
    network: Floats
    """Three figures of all arcs together, at the places named below."""


_OVERLOADED_NOW, _LAST_STEP_AT, _ANY_OVERLOAD_S = range(3)


class ArcMeter:
    """Calls `interval_ended` for one interval after another."""

    def __init__(
        self,
        capacity: Floats,
        background: Floats,
        ends: list[float],
        interval_ended: Callable[[Interval], None],
    ) -> None:
        size = len(capacity)
        state = (*np.zeros((2, 2, size)), *np.zeros((5, size)), np.zeros(3))
        self._arcs = _Arcs(capacity, background.copy(), *state)
        self._arcs.network[_OVERLOADED_NOW] = np.sum(background > capacity)
        self._ends, self._interval_ended = iter(ends), interval_ended
        self._start, self._end = 0.0, next(self._ends)

    def add(self, kind: int, time: Floats, arc: Ints, rate: Floats) -> None:
        """Steps of load, in order of time, and none before those already added."""
        first = 0
        while True:
            last = int(np.searchsorted(time, self._end))
            part = slice(first, last)
            _step(self._arcs, kind, time[part], arc[part], rate[part], self._end)
            if (first := last) == len(time):
                return
            self._next_interval()

    def set_demands(self, time: float, rates: Floats) -> None:
        steps = rates - self._arcs.rate[DEMANDS]
        moved = np.flatnonzero(steps)
        self.add(DEMANDS, np.full(len(moved), time, np.float64), moved, steps[moved])

    def finish(self) -> None:
        while self._end < np.inf:
            self._next_interval()

    def _next_interval(self) -> None:
        arcs, start, end = self._arcs, self._start, self._end
        size = len(arcs.load)
        _step(arcs, RESERVED, np.full(size, end), np.arange(size), np.zeros(size), end)
        reserved, demands = np.maximum(arcs.area / (end - start), 0)
        means = np.minimum(reserved, arcs.reserved_peak), demands
        totals = arcs.reserved_peak, arcs.load_peak, arcs.overload_s
        excess = float(arcs.excess_area.sum()) / (end - start)
        self._interval_ended(
            Interval(start, end, *means, *totals, excess, arcs.network.item(_ANY_OVERLOAD_S))
        )
        self._start, self._end = end, next(self._ends, np.inf)
        if self._end < np.inf:
            arcs.area[:] = arcs.rate * (self._end - end)
            for total in (*totals, arcs.excess_area, arcs.network[_ANY_OVERLOAD_S:]):
                total[:] = 0


@kernel
def _step(arcs: _Arcs, kind: int, time: Floats, which: Ints, rate: Floats, end: float) -> None:
    network = arcs.network
    for index in range(len(time)):
        arc, now, step = which[index], time[index], rate[index]
        if network[_OVERLOADED_NOW]:
            network[_ANY_OVERLOAD_S] += now - network[_LAST_STEP_AT]
        network[_LAST_STEP_AT] = now
        _dwell(arcs, arc, now)
        excess = arcs.load[arc] - arcs.capacity[arc]
        network[_OVERLOADED_NOW] += int(excess + step > 0) - int(excess > 0)
        arcs.load[arc] += step
        arcs.rate[kind, arc] += step
        arcs.area[kind, arc] += step * (end - now)


@leaf_kernel
def _dwell(arcs: _Arcs, arc: int, now: float) -> None:
    """Account for the time since the arc's last step."""
    seconds, load = now - arcs.changed_at[arc], arcs.load[arc]
    arcs.changed_at[arc] = now
    if seconds > 0:
        arcs.reserved_peak[arc] = max(arcs.reserved_peak[arc], arcs.rate[RESERVED, arc])
        arcs.load_peak[arc] = max(arcs.load_peak[arc], load)
        if load > arcs.capacity[arc]:
            arcs.overload_s[arc] += seconds
            arcs.excess_area[arc] += seconds * (load - arcs.capacity[arc])


def compile_kernels() -> None:
    ArcMeter(np.zeros(1), np.zeros(1), [1.0], lambda interval: None).finish()
