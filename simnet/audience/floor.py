"""How many viewers any routing would leave without data. It takes no time and changes nothing."""

import numpy as np

from routing.engine import WantedStream, unserved_floor
from simnet.audience.arrivals import Arrivals
from simnet.network import BITS_PER_MBIT
from simnet.state.clock import Steps, Turn
from simnet.state.ledger import whole_bits
from simnet.state.run_state import RunState
from simnet.viewings import Stream

_GRADED_TREES = 5
"""A sample covers every session, so it may take as many steps as so many graded trees."""


def sample_floor(
    state: RunState, arrivals: Arrivals, instants: list[float], work_limit: int
) -> Steps[None]:
    """At each instant, set those without data beside the fewest that there could be."""
    for instant in sorted(instants):
        yield state.clock.turn(instant, Turn.SNAPSHOT)
        wanted: dict[tuple[int, Stream], dict[int, int]] = {}
        for workload, stream, node, viewers in arrivals.wanted_now():
            while stream.lower is not None:  # Nobody need go without while the lowest rate fits.
                stream = stream.lower
            nodes = wanted.setdefault((workload, stream), {})
            nodes[node] = nodes.get(node, 0) + viewers
        streams = [_wanted_stream(state, stream, nodes) for (_, stream), nodes in wanted.items()]
        capacity = np.where(state.links.up, state.ledger.spare, 0) / BITS_PER_MBIT
        floor = unserved_floor(state.network.graph, capacity, streams, _GRADED_TREES * work_limit)
        receivers = (each for session in state.sessions() for each in session.receivers.values())
        served = sum(each.reception.watching for each in receivers if each.reception.has_data)
        viewers = sum(sum(nodes.values()) for nodes in wanted.values())
        state.observer.floor_sampled(instant, viewers, viewers - served, floor.lost, floor.prices)


def _wanted_stream(state: RunState, stream: Stream, viewers: dict[int, int]) -> WantedStream:
    nodes, counts = np.array(list(viewers), np.int64), np.array(list(viewers.values()), np.float64)
    rate = whole_bits(stream.rate_mbps) / BITS_PER_MBIT
    allowed = state.network.arcs_from([*stream.sources, *state.arcs.relays])
    roots = np.array(stream.sources, np.int64)
    return WantedStream(roots, rate, nodes, counts, stream.max_delay_ms, allowed)
