"""Exact time integrals of rates that change in steps.

A step of `rate` at `now` adds `rate x (end - now)` to the integral up to `end`, so nothing has
to be sampled, and nothing visited until the interval ends.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from routing.arrays import Floats


class ArcMeter:
    """Each arc's reservation, and its integral and peak in the present interval."""

    def __init__(self, arc_count: int) -> None:
        self.reserved: Floats = np.zeros(arc_count)
        self._area, self._peak, self._changed_at = (np.zeros(arc_count) for _ in range(3))
        arrays: Any = (self.reserved, self._area, self._peak, self._changed_at)
        self._views: list[Any] = [memoryview(array) for array in arrays]
        self._start = self._end = 0.0

    def begin(self, start: float, end: float) -> None:
        self._start, self._end = start, end
        self._area[:] = self.reserved * (end - start)
        self._peak[:] = 0
        self._changed_at[:] = start

    def adjust(self, arcs: Collection[int], rate: float, now: float) -> None:
        reserved, area, peak, changed_at = self._views
        gain = rate * (self._end - now)
        for arc in arcs:
            before = reserved[arc]
            if before > peak[arc] and now > changed_at[arc]:  # A peak must last for some time.
                peak[arc] = before
            changed_at[arc] = now
            reserved[arc] = before + rate
            area[arc] += gain

    def finish(self) -> tuple[Floats, Floats]:
        """The means and the peaks."""
        peak = np.maximum(self._peak, np.where(self._changed_at < self._end, self.reserved, 0))
        return np.clip(self._area / (self._end - self._start), 0, peak), peak


class AudienceMeter:
    """What viewers get, summed over the network."""

    def __init__(self) -> None:
        self._delivered = self._unicast = self._unicast_cost = self._viewers = self._dark = 0.0
        self.begin(0.0, 0.0)

    def begin(self, start: float, end: float) -> None:
        self._start, self._end, width = start, end, end - start
        if not self._viewers:
            self._unicast_cost = 0.0  # The only level that is not a sum of whole numbers.
        self._delivered_area = self._delivered * width
        self._unicast_area = self._unicast * width
        self._unicast_cost_area = self._unicast_cost * width
        self._viewers_area = self._viewers * width
        self._dark_area = self._dark * width

    def deliver(self, viewers: int, rate: float, hops: int, cost: float, now: float) -> None:
        """Some viewers, with `rate` between them, start to get data; negative if they stop."""
        left = self._end - now
        self._viewers += viewers
        self._viewers_area += viewers * left
        self._delivered += rate
        self._delivered_area += rate * left
        self._unicast += rate * hops
        self._unicast_area += rate * hops * left
        self._unicast_cost += rate * cost
        self._unicast_cost_area += rate * cost * left

    def darken(self, viewers: int, now: float) -> None:
        """Some viewers enter an outage; negative if they come out."""
        self._dark += viewers
        self._dark_area += viewers * (self._end - now)

    def finish(self) -> list[float]:
        """The means of: delivered, unicast, unicast cost, viewers with data, and without."""
        areas = (
            self._delivered_area,
            self._unicast_area,
            self._unicast_cost_area,
            self._viewers_area,
            self._dark_area,
        )
        return [max(area, 0.0) / (self._end - self._start) for area in areas]
