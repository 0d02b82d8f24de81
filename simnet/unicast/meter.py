"""Each arc's load over time, as exact integrals of its steps. Rates are in bit/s.

A step of `rate` at `time` adds `rate x (end - time)` to the integral up to `end`, so nothing has
to be sampled. A load that lasts for no time is neither a peak nor an overload.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import inlined_kernel, leaf_kernel
from simnet.network import Network, in_bits
from simnet.unicast.paths import NO_STEPS, LoadSteps, Paths, Shares, in_order

RESERVED, DEMANDS = range(2)
"""The kinds of traffic that change during a run. Unicast viewers count as reserved."""
_PARTS_OF_A_BIT = 64
"""Rates are rounded down to 1/64 bit/s, so that their sums are exact up to 140 Tbit/s."""
_NO_SHARES = Shares(NO_STEPS.path, NO_STEPS.path, NO_STEPS.rate)


class Interval(NamedTuple):
    """What the arcs carried. Arrays are by arc, and the load is all traffic together."""

    start: float
    end: float
    reserved: Floats
    demands: Floats
    """It and `reserved` are means over the interval."""
    reserved_peak: Floats
    load_peak: Floats
    overload_s: Floats
    excess: float
    """The mean load above capacity, summed over the arcs."""
    any_overload_s: float
    egress_peak: Floats
    """By node."""


class _Arcs(NamedTuple):
    """The state of each arc, and its totals in the present interval."""

    capacity: Floats
    load: Floats
    rate: Floats
    area: Floats
    """`rate` and `area` have a row for each kind of traffic."""
    changed_at: Floats
    reserved_peak: Floats
    load_peak: Floats
    overload_s: Floats
    excess_area: Floats
    network: Floats
    """Three figures of all arcs together, at the places named below."""


_OVERLOADED_NOW, _LAST_STEP_AT, _ANY_OVERLOAD_S = range(3)


class FlowQueue:
    """The steps of unicast flows, fetched a batch at a time and put in order."""

    def __init__(self, paths: Paths, batches: Iterator[tuple[float, LoadSteps]]) -> None:
        """Each batch comes with a time before which no later batch has a step."""
        self._paths, self._batches = paths, batches
        self.steps, self.shares = NO_STEPS, _NO_SHARES
        self.known_until = 0.0

    def fetch(self) -> None:
        parts, wanted = [self.steps], len(self.steps.time) // 2
        for until, steps in self._batches:
            parts.append(steps)
            # Each fetch copies all the steps that wait, so it has to grow with them.
            if (wanted := wanted - len(steps.time)) < 0 and until > self.known_until:
                self.known_until = until
                break
        else:
            self.known_until = np.inf
        self.steps, self.shares = in_order(parts), self._paths.shares()


class ArcMeter:
    """Calls `interval_ended` for one interval after another."""

    def __init__(
        self,
        network: Network,
        ends: list[float],
        flows: FlowQueue,
        interval_ended: Callable[[Interval], None],
    ) -> None:
        self._arc_count, egress = len(network.tail), np.zeros(len(network.nodes))
        capacity = np.append(in_bits(network.capacity_mbps), egress + np.inf)
        background = np.append(in_bits(network.background_mbps), egress)
        state = (*np.zeros((2, 2, len(capacity))), *np.zeros((5, len(capacity))), np.zeros(3))
        self._arcs = _Arcs(capacity, background, *state)
        self._arcs.network[_OVERLOADED_NOW] = np.sum(background > capacity)
        self._ends, self._flows, self._interval_ended = iter(ends), flows, interval_ended
        self._start, self._end = 0.0, next(self._ends)

    def add(self, kind: int, time: Floats, arc: Ints, rate: Floats) -> None:
        """Steps of load, in order of time, and none before those already added."""
        first = 0
        while True:
            last = int(np.searchsorted(time, min(self._end, self._flows.known_until)))
            self._take(kind, time[first:last], arc[first:last], rate[first:last])
            if (first := last) == len(time):
                return
            self._move_on()

    def set_demands(self, time: float, rates: Floats) -> None:
        steps = rates - self._arcs.rate[DEMANDS, : self._arc_count]
        moved = np.flatnonzero(steps)
        self.add(DEMANDS, np.full(len(moved), time, np.float64), moved, steps[moved])

    def catch_up(self, time: float) -> None:
        """End all intervals up to this time. The caller will add no earlier step."""
        while min(self._end, self._flows.known_until) <= time and self._end < np.inf:
            self._move_on()

    def _take(self, kind: int, time: Floats, arc: Ints, rate: Floats) -> None:
        flows = self._flows
        taken = _step_all(self._arcs, kind, time, arc, rate, flows.steps, flows.shares, self._end)
        flows.steps = flows.steps.take(slice(taken, None))

    def _move_on(self) -> None:
        """Go on to the end of the interval, or of the known flows if that comes first."""
        size, until = len(self._arcs.load), min(self._end, self._flows.known_until)
        self._take(RESERVED, np.full(size, until), np.arange(size), np.zeros(size))
        if until < self._end:
            self._flows.fetch()
        else:
            self._next_interval()

    def _next_interval(self) -> None:
        arcs, start, end, count = self._arcs, self._start, self._end, self._arc_count
        reserved, demands = np.maximum(arcs.area / (end - start), 0)
        means = np.minimum(reserved, arcs.reserved_peak), demands
        totals = arcs.reserved_peak, arcs.load_peak, arcs.overload_s
        by_arc = (each[:count] for each in (*means, *totals))
        excess = float(arcs.excess_area[:count].sum()) / (end - start)
        overall = excess, arcs.network.item(_ANY_OVERLOAD_S), arcs.load_peak[count:]
        self._interval_ended(Interval._make((start, end, *by_arc, *overall)))
        self._start, self._end = end, next(self._ends, np.inf)
        if self._end < np.inf:
            arcs.area[:] = arcs.rate * (self._end - end)
            for total in (*totals, arcs.excess_area, arcs.network[_ANY_OVERLOAD_S:]):
                total[:] = 0


@leaf_kernel
def _step_all(
    arcs: _Arcs,
    kind: int,
    time: Floats,
    which: Ints,
    rate: Floats,
    flows: LoadSteps,
    shares: Shares,
    end: float,
) -> int:
    """Apply the arcs' steps, and the flows' up to the last of those. Returns the flows' count."""
    taken = 0
    for index in range(len(time)):
        while taken < len(flows.time) and flows.time[taken] <= time[index]:
            path = flows.path[taken]
            for entry in range(shares.first[path], shares.first[path + 1]):
                parts = np.trunc(flows.rate[taken] * shares.share[entry] * _PARTS_OF_A_BIT)
                step = parts / _PARTS_OF_A_BIT * flows.copies[taken]
                _step(arcs, RESERVED, flows.time[taken], shares.arc[entry], step, end)
            taken += 1
        _step(arcs, kind, time[index], which[index], rate[index], end)
    return taken


@inlined_kernel
def _step(arcs: _Arcs, kind: int, now: float, arc: int, step: float, end: float) -> None:
    network = arcs.network
    if network[_OVERLOADED_NOW]:
        network[_ANY_OVERLOAD_S] += now - network[_LAST_STEP_AT]
    network[_LAST_STEP_AT] = now
    _dwell(arcs, arc, now)
    excess = arcs.load[arc] - arcs.capacity[arc]
    network[_OVERLOADED_NOW] += int(excess + step > 0) - int(excess > 0)
    arcs.load[arc] += step
    arcs.rate[kind, arc] += step
    arcs.area[kind, arc] += step * (end - now)


@inlined_kernel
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
    arcs = _Arcs(*np.zeros((2, 0)), *np.zeros((2, 2, 0)), *np.zeros((6, 0)))
    _step_all(arcs, RESERVED, *NO_STEPS[:3], NO_STEPS, _NO_SHARES, 0.0)
