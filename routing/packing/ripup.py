"""Routing streams together, by ripping each up and routing it again at prices that rise with load.

A stream pays on each arc what it adds to exp(steepness x utilization). The prices get steeper round
by round, and an arc that stays the fullest gets dearer for good, as in McMurchie and Ebeling,
"PathFinder: A Negotiation-Based Performance-Driven Router for FPGAs". The best round is kept.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats, Ints

_FIRST_STEEPNESS, _STEEPER = 4.0, 1.5
"""In units of the peak; and its factor from one round to the next."""
_STEEPEST_STEP = 1.5
"""One stream more or less changes an arc's price by at most e to this."""
_NEAR_THE_PEAK = 2.5
"""Streams are ripped up on the arcs whose price is within e to this of the fullest's."""
_GRUDGE = 2.0
"""The factor on the price of an arc that is still too full after a round."""
_PRICE_OF_COST = 1e-6
_LARGEST_EXPONENT = 25
_ROUNDING = 1e-9


class Placed(NamedTuple):
    """Where a stream runs."""

    arcs: Ints
    """Each as often as it carries a copy."""
    tree: Any = None
    """Whatever else the caller needs to know of it."""


Reroute = Callable[[int, Floats], Placed | None]
"""Finds a place for the stream of that number, at these prices by arc."""


class Packer:
    """Some streams on a network. An arc without capacity has an infinite price."""

    def __init__(
        self,
        capacity: Floats,
        other_load: Floats,
        cost: Floats,
        rates: Sequence[float],
        reroute: Reroute,
    ) -> None:
        """Of arcs that are equally full, those of least `cost` are taken."""
        self._rates, self._reroute, self.load = rates, reroute, other_load.astype(np.float64)
        self._share_per_rate = 1 / np.where(capacity > 0, capacity, np.inf)
        finite = cost[cost < np.inf]
        self._cost = np.where(capacity > 0, cost / (finite.max(initial=0) or 1), np.inf)
        self._grudge, self._steepness, self._level = np.ones(len(capacity)), _FIRST_STEEPNESS, 0.0
        self._typical_share = float(np.median(self._share_per_rate)) if len(capacity) else 0.0
        self.placed = [Placed(np.empty(0, np.int64))] * len(rates)

    @property
    def utilization(self) -> Floats:
        return self.load * self._share_per_rate

    @property
    def peak(self) -> float:
        return float(self.utilization.max(initial=0))

    def put(self, stream: int, place: Placed) -> None:
        np.subtract.at(self.load, self.placed[stream].arcs, self._rates[stream])
        np.add.at(self.load, place.arcs, self._rates[stream])
        self.placed[stream] = place

    def route(self, stream: int) -> bool:
        """Place a stream anew, wherever it is now. Returns whether it found a place."""
        self._level = max(self.peak, self._rates[stream] * self._typical_share, _ROUNDING)
        if (found := self._reroute(stream, self._prices(stream))) is not None:
            self.put(stream, found)
        return found is not None

    def excess(self, target: float) -> tuple[float, float]:
        """What packing lowers: the peak, and then, given a target, the sum of what is above it."""
        above = (self.utilization - target).clip(0)
        return round(float(above.max(initial=0)), 9), round(float(above.sum()), 9) * bool(target)

    def lower(self, target: float = 0.0, patience: int | None = None) -> None:
        """Until the peak is at the target, or has not fallen for so many rounds. By default few
        streams get more rounds, since theirs are quick."""
        best, least, idle = list(self.placed), self.excess(target), 0
        patience = patience or max(8, 300 // max(len(best), 1))
        while best and idle < patience and least[0] > 0:
            utilization = self.utilization
            self._level = target or self.peak
            step = max(self._rates) * self._share_per_rate[utilization.argmax()] / self._level
            steepest = max(_STEEPEST_STEP / step, _FIRST_STEEPNESS)
            self._steepness = steepest if target else min(self._steepness, steepest)
            is_hot = utilization >= self._level * (1 - _NEAR_THE_PEAK / self._steepness)
            idle += self._steepness == steepest
            for stream, place in enumerate(self.placed):
                is_moved = least[0] and is_hot[place.arcs].any() and self._improve(stream)
                if is_moved and (excess := self.excess(target)) < least:
                    best, least, idle = list(self.placed), excess, 0
            if self._steepness == steepest:
                too_full = target + _ROUNDING if target else least[0] - _ROUNDING
                self._grudge[self.utilization > too_full] *= _GRUDGE
                self._grudge /= self._grudge.min()
            self._steepness *= _STEEPER
        for stream, place in enumerate(best):
            if place is not self.placed[stream]:
                self.put(stream, place)

    def restore(self, earlier: Sequence[Placed], target: float) -> None:
        """Put the first streams back in these places, as far as that leaves the packing as good."""
        least, has_moved = self.excess(target), True
        while has_moved:
            has_moved = False
            for stream, (place, now) in enumerate(zip(earlier, self.placed, strict=False)):
                if place is not now:
                    self.put(stream, place)
                    if self.excess(target) > least:
                        self.put(stream, now)
                    else:
                        has_moved = True

    def cheapen(self) -> None:
        """Give each stream its cheapest place that keeps the peak."""
        most = self.peak * (1 + _ROUNDING)
        for stream, now in enumerate(self.placed):
            prices = np.where(
                (self.load + self._rates[stream]) * self._share_per_rate <= most, self._cost, np.inf
            )
            prices[now.arcs] = self._cost[now.arcs]
            found = self._reroute(stream, prices)
            if found is not None and prices[found.arcs].sum() < prices[now.arcs].sum():
                self.put(stream, found)

    def _improve(self, stream: int) -> bool:
        prices, now = self._prices(stream), self.placed[stream]
        found = self._reroute(stream, prices)
        if found is None or prices[found.arcs].sum() >= prices[now.arcs].sum() * (1 - _ROUNDING):
            return False
        self.put(stream, found)
        return True

    def _prices(self, stream: int) -> Floats:
        rate, load = self._rates[stream], self.load.copy()
        np.subtract.at(load, self.placed[stream].arcs, rate)
        slope = self._share_per_rate * (self._steepness / self._level)
        exponent = load * slope - self._steepness
        without = np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        added = without * np.expm1(np.minimum(rate * slope, _LARGEST_EXPONENT))
        return np.asarray(self._grudge * added + _PRICE_OF_COST * self._cost)
