"""From needs to whole ports. Arrays are in Mbit/s by arc."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from routing.arrays import Floats, Ints
from simnet.network.model import Network

_NOISE = 1e-9
"""The error of a sum of fractions must cost no port."""


@dataclass(frozen=True)
class Ports:
    """What can be added to a network. A link of unknown capacity gets its need, and no ports."""

    network: Network
    step_mbps: float
    present: Floats
    """The capacity that is known to be there."""

    @classmethod
    def of(cls, network: Network, step_mbps: float) -> "Ports":
        return cls(network, step_mbps, np.where(network.has_capacity, network.capacity_mbps, 0))

    def on_top_of(self, capacity: Floats) -> "Ports":
        return replace(self, present=capacity)

    @cached_property
    def rate(self) -> Floats:
        """That of a link's own ports, or else the step."""
        own = self.network.port_mbps
        own = np.where(np.isfinite(own), own, own[self.back])
        rate = np.where(np.isfinite(own), own, self.step_mbps)
        return np.where(self.network.has_capacity, rate, min(self.step_mbps, 1))

    @cached_property
    def back(self) -> Ints:
        """By arc, the other direction of its link, or else itself."""
        opposite = self.network.opposite
        return np.where(opposite < 0, np.arange(len(opposite)), opposite)

    def lacking(self, need: Floats) -> Ints:
        """The ports that each arc lacks."""
        lack = np.maximum(need * (1 - _NOISE) - self.present, 0)
        return np.ceil(lack / self.rate).astype(np.int64)

    def bought(self, need: Floats) -> Ints:
        """A port serves both directions, so the one that lacks more decides."""
        lacking = self.lacking(need) * self.network.has_capacity
        return np.asarray(np.maximum(lacking, lacking[self.back]))

    def planned(self, need: Floats) -> Floats:
        ports = np.where(self.network.has_capacity, self.bought(need), self.lacking(need))
        return np.asarray(self.present + ports * self.rate).round(6)

    def rounded(self, need: Floats) -> Floats:
        """Each arc's own need in whole ports, but no more than is present if that suffices."""
        lacking = self.lacking(need)
        within = np.minimum(np.ceil(need * (1 - _NOISE) / self.rate) * self.rate, self.present)
        return np.where(lacking, self.present + lacking * self.rate, within).round(6)

    def spread(self, need: Floats, fixed: Floats, down: Collection[int]) -> Floats:
        """Share each bundle's total need among its members, for traffic that can take any of them.

        `fixed` is the part of an arc's need that cannot move, such as demands. The rest goes to the
        members that are not `down`: in proportion to their room, and then a port at a time.
        """
        result, present = np.maximum(need, fixed), self.planned(fixed)
        for bundle in self.network.bundles:
            up = [arc for arc in bundle if arc not in down] or bundle
            moving = max(need[bundle].sum() - fixed[bundle].sum(), 0)
            room, rate = np.clip(present[up] - fixed[up], 0, moving), self.rate[up]
            rounds, rest = divmod(max(moving - room.sum(), 0), rate.sum())
            in_last_round = np.clip(rest - (rate.cumsum() - rate), 0, rate)
            result[bundle] = fixed[bundle]
            result[up] += room * min(moving / (room.sum() or 1), 1) + rounds * rate + in_last_round
        return np.asarray(result)
