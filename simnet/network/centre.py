"""The node with the least worst-case delay, found without a table of all pairs."""

import numpy as np

from routing.arrays import Floats
from simnet.network.model import Network
from simnet.network.routes import least_delays

_MOST_ARCS_SCANNED = 100_000_000


def central_node(network: Network) -> int:
    """Of the largest set of routers that all reach each other; the first, where several tie.

    The delay between two nodes is that of the slower direction. Each node probed gives every other
    a lower bound, so a few probes usually settle it. A huge network in which all nodes are nearly
    alike gets the best of those probed.
    """
    members, graph = network.main_routers(strong=True), network.graph

    def delays_of(member: int) -> Floats:
        node = int(members[member])
        outward, inward = (least_delays(network, graph.delay, node, way) for way in (False, True))
        return np.maximum(outward, inward)[members]

    lower = np.zeros(len(members))
    best = (np.inf, 0)
    for _ in range(max(10, _MOST_ARCS_SCANNED // (4 * graph.arc_count + 1))):
        candidate = int(lower.argmin())
        if (lower[candidate], candidate) >= best:
            break
        delays = delays_of(candidate)
        best = min(best, (float(delays.max()), candidate))
        lower = np.maximum.reduce([lower, delays, delays_of(int(delays.argmax()))])
        lower[candidate] = np.inf
    return int(members[best[1]])
