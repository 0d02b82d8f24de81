"""The one meter: each arc's load over time, as exact integrals of its steps.

Rates are in bit/s. A step of `rate` at `time` adds `rate x (end - time)` to the integral up to
`end`, so nothing has to be sampled. A load that lasts for no time is no peak and no overload.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import inlined_kernel, leaf_kernel
from simnet.load.paths import NO_STEPS, Paths, PathSteps, Shares, in_order, taken
from simnet.network.model import Network, in_bits

RESERVED, DEMANDS, FAILED_PORTS = range(3)
"""What changes on an arc during a run. Unicast viewers count as reserved."""
_PARTS_OF_A_BIT = 64
"""Rates are rounded down to 1/64 bit/s, so that their sums are exact up to 140 Tbit/s."""
_NO_SHARES = Shares(NO_STEPS.path, NO_STEPS.path, NO_STEPS.rate)


class ArcSteps(NamedTuple):
    """At each time an arc gains one stream's rate, or loses it if that is negative."""

    time: Floats
    arc: Ints
    rate: Floats


NO_ARC_STEPS = ArcSteps(*NO_STEPS[:3])


class Interval(NamedTuple):
    """What the arcs carried. Arrays are by arc, and the load is all traffic together."""

    start: float
    end: float
    reserved: Floats
    demands: Floats
    failed_ports: Floats
    """These three are means over the interval."""
    reserved_peak: Floats
    load_peak: Floats
    utilization_peak: Floats
    """Of the ports that were up. For streams that are faster than a port, it is of their ports."""
    overload_s: Floats
    excess: float
    """The mean load above capacity, summed over the arcs."""
    any_overload_s: float
    egress_peak: Floats
    """By node."""


class _Arcs(NamedTuple):
    """The state of each arc, and its totals in the present interval."""

    capacity: Floats
    port: Floats
    """The rate of one."""
    load: Floats
    rate: Floats
    area: Floats
    """`rate` and `area` have a row for each kind of change."""
    too_fast: Floats
    too_fast_count: Floats
    """The sum of the streams that are faster than a port, and their number."""
    changed_at: Floats
    reserved_peak: Floats
    load_peak: Floats
    utilization_peak: Floats
    overload_s: Floats
    excess_area: Floats
    network: Floats
    """Three figures of all arcs together, at the places named below."""


_OVERLOADED_NOW, _LAST_STEP_AT, _ANY_OVERLOAD_S = range(3)


def _new_arcs(capacity: Floats, port: Floats, load: Floats) -> _Arcs:
    by_kind, others = np.zeros((2, 3, len(load))), np.zeros((8, len(load)))
    return _Arcs._make((capacity, port, load, *by_kind, *others, np.zeros(3)))


class FlowQueue:
    """The steps of unicast flows, fetched a batch at a time and put in order."""

    def __init__(self, paths: Paths, batches: Iterator[tuple[float, PathSteps]]) -> None:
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
        self.steps, self.shares = in_order(*parts), self._paths.shares()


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
        port = np.append(in_bits(network.port_mbps), egress + np.inf)
        self._arcs = _new_arcs(capacity, port, background)
        self._arcs.network[_OVERLOADED_NOW] = np.sum(background > capacity)
        self._ends, self._flows, self._interval_ended = iter(ends), flows, interval_ended
        self._start, self._end = 0.0, next(self._ends)

    def add(self, steps: ArcSteps, kind: int = RESERVED) -> None:
        """Steps in order of time, and none before those already added."""
        first = 0
        while True:
            last = int(np.searchsorted(steps.time, min(self._end, self._flows.known_until)))
            self._take(taken(steps, slice(first, last)), kind)
            if (first := last) == len(steps.time):
                return
            self._move_on()

    def links_changed(self, time: float, demands: Floats, failed_ports: Floats) -> None:
        """From this time on, each arc carries these demands and lacks this much capacity."""
        for kind, rates in ((DEMANDS, demands), (FAILED_PORTS, failed_ports)):
            steps = rates - self._arcs.rate[kind, : self._arc_count]
            moved = np.flatnonzero(steps)
            self.add(ArcSteps(np.full(len(moved), time, np.float64), moved, steps[moved]), kind)

    def catch_up(self, time: float) -> None:
        """End all intervals up to this time. The caller will add no earlier step."""
        while min(self._end, self._flows.known_until) <= time and self._end < np.inf:
            self._move_on()

    def _take(self, steps: ArcSteps, kind: int = RESERVED) -> None:
        flows = self._flows
        done = _step_all(self._arcs, kind, steps, flows.steps, flows.shares, self._end)
        flows.steps = taken(flows.steps, slice(done, None))

    def _move_on(self) -> None:
        """Go on to the end of the interval, or of the known flows if that comes first."""
        size, until = len(self._arcs.load), min(self._end, self._flows.known_until)
        self._take(ArcSteps(np.full(size, until), np.arange(size), np.zeros(size)))
        if until < self._end:
            self._flows.fetch()
        else:
            self._next_interval()

    def _next_interval(self) -> None:
        arcs, start, end, count = self._arcs, self._start, self._end, self._arc_count
        reserved, *others = np.maximum(arcs.area / (end - start), 0)
        means = np.minimum(reserved, arcs.reserved_peak), *others
        totals = arcs.reserved_peak, arcs.load_peak, arcs.utilization_peak, arcs.overload_s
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
    arcs: _Arcs, kind: int, steps: ArcSteps, flows: PathSteps, shares: Shares, end: float
) -> int:
    """Apply the arcs' steps, and the flows' up to the last of those. Returns the flows' count."""
    done = 0
    for index in range(len(steps.time)):
        while done < len(flows.time) and flows.time[done] <= steps.time[index]:
            path, copies = flows.path[done], flows.copies[done]
            for entry in range(shares.first[path], shares.first[path + 1]):
                parts = np.trunc(flows.rate[done] * shares.share[entry] * _PARTS_OF_A_BIT)
                rate = parts / _PARTS_OF_A_BIT
                _step(arcs, RESERVED, flows.time[done], shares.arc[entry], rate, copies, end)
            done += 1
        rate = steps.rate[index]
        _step(arcs, kind, steps.time[index], steps.arc[index], abs(rate), np.sign(rate), end)
    return done


@inlined_kernel
def _step(
    arcs: _Arcs, kind: int, now: float, arc: int, rate: float, copies: float, end: float
) -> None:
    network, step, excess = arcs.network, rate * copies, _excess(arcs, arc)
    if network[_OVERLOADED_NOW]:
        network[_ANY_OVERLOAD_S] += now - network[_LAST_STEP_AT]
    network[_LAST_STEP_AT] = now
    _dwell(arcs, arc, now, excess)
    if kind == FAILED_PORTS:
        arcs.capacity[arc] -= step
    else:
        arcs.load[arc] += step
    if kind == RESERVED and rate > arcs.port[arc]:
        arcs.too_fast[arc] += step
        arcs.too_fast_count[arc] += copies
    arcs.rate[kind, arc] += step
    arcs.area[kind, arc] += step * (end - now)
    network[_OVERLOADED_NOW] += int(_excess(arcs, arc) > 0) - int(excess > 0)


@inlined_kernel
def _excess(arcs: _Arcs, arc: int) -> float:
    """A LAG hashes each stream onto one port, which a faster stream overloads by itself."""
    excess: float = arcs.load[arc] - arcs.capacity[arc]
    if arcs.too_fast_count[arc]:
        excess = max(excess, arcs.too_fast[arc] - arcs.too_fast_count[arc] * arcs.port[arc])
    return excess


@inlined_kernel
def _dwell(arcs: _Arcs, arc: int, now: float, excess: float) -> None:
    """Account for the time since the arc's last step."""
    seconds, load = now - arcs.changed_at[arc], arcs.load[arc]
    arcs.changed_at[arc] = now
    if seconds > 0:
        arcs.reserved_peak[arc] = max(arcs.reserved_peak[arc], arcs.rate[RESERVED, arc])
        arcs.load_peak[arc] = max(arcs.load_peak[arc], load)
        fullest = load / arcs.capacity[arc] if load > 0 else 0.0
        if arcs.too_fast_count[arc]:
            fullest = max(fullest, arcs.too_fast[arc] / (arcs.too_fast_count[arc] * arcs.port[arc]))
        arcs.utilization_peak[arc] = max(arcs.utilization_peak[arc], fullest)
        if excess > 0:
            arcs.overload_s[arc] += seconds
            arcs.excess_area[arc] += seconds * excess


def compile_kernels() -> None:
    _step_all(_new_arcs(*np.zeros((3, 0))), RESERVED, NO_ARC_STEPS, NO_STEPS, _NO_SHARES, 0.0)
