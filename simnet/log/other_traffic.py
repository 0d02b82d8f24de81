"""Background and demands in a run made for planning, and the load that no refusal prevents."""

import numpy as np

from routing.arrays import Floats, Ints
from simnet.network import Network
from simnet.state.ledger import in_bits


class OtherTraffic:
    """Rates are by arc, in bit/s."""

    def __init__(self, network: Network, admission: bool, trees_stay: bool) -> None:
        """With `trees_stay`, a repaired tree may keep its detour once the failed link is back."""
        self._admission, self._trees_stay = admission, trees_stay
        self._background = in_bits(network.background_mbps)
        self._capacity: list[float] = in_bits(network.capacity_mbps).tolist()
        self.now: list[float] = self._background.tolist()
        self._all_up: list[float] | None = None
        self._highest, self._on_return = self._background, np.zeros(len(self.now))
        self.overload_s = self.lost_mbps = 0.0

    def move(self, demands: Floats, lost_mbps: float) -> None:
        """The first call is for all links up."""
        self.now = (self._background + demands).tolist()
        self._all_up = self._all_up or self.now
        self._highest = np.maximum(self._highest, self.now)
        self.lost_mbps = max(self.lost_mbps, lost_mbps)

    def dwell(self, arc: int, reserved: float, seconds: float) -> None:
        if reserved + self.now[arc] > self._capacity[arc]:
            self.overload_s += seconds
        if self._trees_stay and seconds and self._all_up and self.now[arc] < self._all_up[arc]:
            self._on_return[arc] = max(self._on_return[arc], self._all_up[arc] + reserved)

    def firm_levels(self, peak: Ints, unit: float) -> Ints:
        """With less capacity than this, an arc would overload rather than refuse.

        That is its peak if demands moved onto it, or if nothing is refused. Elsewhere it is the
        other traffic, with the trees that this may find there when it returns.
        """
        has_risen = self._highest > (self._all_up or self._background)
        other = -(-np.maximum(self._highest, self._on_return) // unit)
        return np.where(has_risen | (not self._admission), peak, other).astype(np.int64)
