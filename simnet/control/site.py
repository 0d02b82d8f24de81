"""Where the controller runs, and what happens if failures cut routers off from it."""

import numpy as np

from routing.arrays import Floats
from simnet.state.run_state import RunState


class ControllerSite:
    """A controller that the user has not placed is no single point of failure: in each part of the
    network that is cut off from it, a standby takes over at the node that was nearest to it."""

    def __init__(self, state: RunState, node: int, is_placed: bool) -> None:
        self._state, self._node, self._is_placed = state, node, is_placed
        self._usual_trip = np.add(*state.paths.message_times(node))

    def message_times(self) -> tuple[Floats, Floats]:
        """The seconds that a message takes from its controller to each node, and back."""
        state, network = self._state, self._state.network
        outward, inward = state.paths.message_times(self._node)
        cut_off = np.isinf(outward + inward) & np.isfinite(self._usual_trip)
        if not cut_off.any():
            return outward, inward
        parts = network.components(strong=True, up=state.links.up)
        sizes = np.bincount(parts)
        for part in np.unique(parts[cut_off & (sizes[parts] > 1)]):
            if not self._is_placed:
                standby = int(np.where(parts == part, self._usual_trip, np.inf).argmin())
                there, back = state.paths.message_times(standby)
                outward = np.where((parts == part) | np.isinf(outward), there, outward)
                inward = np.where((parts == part) | np.isinf(inward), back, inward)
            else:
                state.warnings[
                    f"A failure cuts routers off from the controller at {network.nodes[self._node]}"
                    ", so no policy can give them a new branch, even from a source on their side. "
                    "Leave control.controller out to have a standby."
                ] = None
        return outward, inward
