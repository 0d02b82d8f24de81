"""A proven lower bound on the utilization of the fullest arc, under any routing.

A peak is impossible if, with every capacity cut down to that share, some receiver must go without
data, which `unserved_floor` proves. The bound is the least peak that bisection cannot rule out.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from routing.arrays import Floats
from routing.floor.pricing import WantedStream
from routing.floor.solver import unserved_floor
from routing.graph import Graph

_ROUNDING = 1e-9
_PROOF = 1e-6  # Fewer receivers lost than this may be rounding.
_STEPS = 7
_NEAR_ENOUGH = 0.002


def least_peak(
    graph: Graph,
    capacity: Floats,
    other_load: Floats,
    streams: Sequence[WantedStream],
    reached: float,
    work_limit: int,
) -> float:
    """`reached` is the peak of some routing. The bound holds at any `work_limit`, but is weaker
    where that ends the search. An arc without capacity is not used."""
    streams = [each._replace(viewers=np.ones(len(each.nodes))) for each in streams]
    room = _Room(capacity, other_load, [each.rate for each in streams])
    entering = np.zeros(graph.node_count)
    for each in streams:
        entering[np.setdiff1d(each.nodes, each.roots)] += each.rate

    def starves_a_node(peak: float) -> bool:
        into = np.bincount(graph.arcs.head, room.at(peak), graph.node_count)
        return bool((into < entering * (1 - _ROUNDING)).any())

    def loses_a_receiver(peak: float) -> bool:
        floor = unserved_floor(graph, room.at(peak), streams, work_limit // _STEPS, _PROOF)
        return floor.lost > _PROOF

    least = _bisect(starves_a_node, room, room.idle_peak, reached, 40)
    return min(_bisect(loses_a_receiver, room, least, reached, _STEPS), reached)


class _Room:
    """What streams can put on each arc at some peak. Loads come in multiples of the rates' greatest
    common divisor, so only some peaks can occur."""

    def __init__(self, capacity: Floats, other_load: Floats, rates: Sequence[float]) -> None:
        self._is_limited = (capacity > 0) & (capacity < np.inf)
        self._unlimited = np.where(capacity > 0, np.inf, 0)
        self._capacity, self._other = capacity[self._is_limited], other_load[self._is_limited]
        self.idle_peak = float((self._other / self._capacity).max(initial=0))
        millionths = [rate * 1e6 for rate in rates]
        is_whole = all(math.isclose(each, round(each), rel_tol=1e-14) for each in millionths)
        self._unit = math.gcd(*map(round, millionths)) / 1e6 if is_whole else 0.0

    def at(self, peak: float) -> Floats:
        room = self._unlimited.copy()
        room[self._is_limited] = self._limited(peak)
        return room

    def next_peak(self, peak: float) -> float:
        """The least that can occur above this one."""
        fuller = (self._other + self._limited(peak) + self._unit) / self._capacity
        return max(float(fuller.min(initial=np.inf)), peak) if self._unit else peak

    def _limited(self, peak: float) -> Floats:
        room = (peak * (1 + _ROUNDING) * self._capacity - self._other).clip(0)
        return np.asarray(np.floor(room / self._unit) * self._unit if self._unit else room)


def _bisect(
    is_impossible: Callable[[float], bool], room: _Room, least: float, reached: float, steps: int
) -> float:
    """The first try is just below what was reached, since that is often the optimum."""
    tried, open_from = reached * (1 - 1e-6), reached
    for _ in range(steps):
        if least >= open_from * (1 - _NEAR_ENOUGH):
            break
        if is_impossible(tried):
            least = room.next_peak(tried)
        else:
            open_from = tried
        tried = (least + open_from) / 2
    return least
