"""The load of PIM's trees where nothing is refused, without a simulation.

Each router counts those below it that want a stream. When the count leaves 0 it joins its upstream
neighbour, and when it returns to 0 it prunes. Joins and prunes take no time here.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel, with_tolerance
from simnet.load.causes import TreeSteps
from simnet.load.history import unions
from simnet.load.meter import ArcSteps
from simnet.load.paths import taken
from simnet.load.service import TOO_LATE, UNREACHABLE, mean_viewers
from simnet.network.model import whole_bits
from simnet.network.next_hops import Order
from simnet.network.routes import Routes
from simnet.randomness import RandomStreams
from simnet.workloads.interface import Context, Workload
from simnet.workloads.outcomes import REASONS
from simnet.workloads.viewings import Stream, Viewings, by_multicast, concatenated

_ENTRIES_AT_ONCE = 1_000_000
"""Of a stream and a router."""


def group_addresses(streams: RandomStreams) -> Callable[[int, str], int]:
    """What routers hash to spread sessions, by workload and name. Each run has other addresses."""
    salt = streams.stream("group addresses").bytes(hashlib.blake2b.SALT_SIZE)

    def address(workload: int, name: str) -> int:
        key = f"{workload} {name}".encode(errors="replace")
        return int.from_bytes(hashlib.blake2b(key, digest_size=7, salt=salt).digest())

    return address


class Spells(NamedTuple):
    """The times in which a node wants a stream. Only its first viewer and its last change a tree
    that is never refused."""

    stream_of: Callable[[int], Stream]
    viewings: Viewings
    """One for each spell, in the order of their starts."""
    viewers: Floats
    """The mean number that each spell adds to the window's audience."""

    @classmethod
    def of(
        cls,
        workload: Workload,
        context: Context,
        window: tuple[float, float],
        leave_delay: float = 0.0,
    ) -> "Spells":
        source = workload.viewings(context)
        assert source is not None, "only a scheduled workload has spells"
        stream_of, batches = source
        viewings = concatenated(by_multicast(batches) if context.control.multicast_share else ())
        viewings = viewings.take(np.maximum(viewings.start, 0) < viewings.end)
        pair = viewings.stream * len(context.network.nodes) + viewings.node
        rows, ends = unions(pair, viewings.start, viewings.end + leave_delay)
        pairs, first = np.unique(pair[rows], return_index=True)
        viewers = np.zeros(len(rows))  # A pair's first spell stands for all its viewers.
        places = np.searchsorted(pairs, pair)
        viewers[first] = mean_viewers(window, viewings.start, viewings.end, places, len(pairs))
        return cls(stream_of, viewings.take(rows)._replace(end=ends), viewers)


class _Changes(NamedTuple):
    """Nodes that start or stop wanting a stream, by stream and then in order of time."""

    time: Floats
    stream: Ints
    """Its place in the bunch."""
    node: Ints
    step: Ints
    viewers: Floats


class _Bunch(NamedTuple):
    """Some streams with the same sources."""

    sources: tuple[int, ...]
    rate: Floats
    bound_ms: Floats
    address: Ints
    changes: _Changes


class PimTrees:
    """One workload's trees, in any state of the links."""

    def __init__(self, context: Context, spells: Spells, streams: RandomStreams) -> None:
        self._ecmp, (start, end, stream, node) = context.control.ecmp, spells.viewings
        by_sources = defaultdict[tuple[int, ...], list[tuple[int, Stream]]](list)
        for number in np.unique(stream).tolist():
            by_sources[(each := spells.stream_of(number)).sources].append((number, each))
        ending = np.flatnonzero(end < context.duration)
        changes = _Changes(
            np.append(end[ending], np.maximum(start, 0)),
            np.append(stream[ending], stream),
            np.append(node[ending], node),
            np.repeat([-1, 1], [len(ending), len(start)]),
            np.append(np.zeros(len(ending)), spells.viewers),
        )
        changes = taken(changes, np.lexsort((changes.time, changes.stream)))
        address, size = group_addresses(streams), _ENTRIES_AT_ONCE // len(context.network.nodes) + 1
        self._bunches = []
        for sources, listed in by_sources.items():
            for first in range(0, len(listed), size):
                numbers, some = zip(*listed[first : first + size], strict=True)
                own = taken(changes, np.isin(changes.stream, numbers))
                bunch = _Bunch(
                    sources,
                    np.array([whole_bits(each.rate_mbps) for each in some]),
                    np.array([with_tolerance(each.max_delay_ms) for each in some]),
                    np.array([address(context.workload, each.name) for each in some]),
                    own._replace(stream=np.searchsorted(numbers, own.stream)),
                )
                self._bunches.append(bunch)

    def load(self, routes: Routes) -> tuple[TreeSteps, Floats]:
        """The steps of load if these routes held throughout; and by REASONS, the mean number of
        viewers who have data, and who lack it."""
        network, parts, service = routes.network, [], np.zeros(len(REASONS))
        for sources, rate, bound_ms, address, changes in self._bunches:
            upstream = routes.one_next_hop(sources, self._ecmp, address)
            up = [node for node in sources if node not in routes.links.down_nodes]
            links = network.head, network.opposite
            delay_ms = np.full(upstream.shape, np.inf)
            delay_ms[:, up] = 0
            order = routes.towards(sources).order[0]
            _add_delays(*links, network.graph.delay, upstream, order, delay_ms)
            reason = np.empty(len(changes.time), np.int64)
            time, arc, step = _walk(*links, upstream, delay_ms, rate, bound_ms, changes, reason)
            parts.append((sources, ArcSteps(time, arc.astype(np.int64), step)))
            reasons = np.array([0, TOO_LATE, UNREACHABLE])
            service[reasons] += np.bincount(reason, changes.viewers, len(reasons))
        return parts, service


@kernel
def _add_delays(
    head: Ints, opposite: Ints, delay: Floats, upstream: Ints, order: Order, from_source: Floats
) -> None:
    """Data comes down the opposite of each arc that a join takes, and a one-way link has none."""
    for row in range(len(upstream)):
        for node in order[order >= 0]:
            arc = upstream[row, node]
            if arc >= 0 and opposite[arc] >= 0:
                from_source[row, node] = from_source[row, head[arc]] + delay[opposite[arc]]


@kernel
def _walk(
    head: Ints,
    opposite: Ints,
    upstream: Ints,
    delay_ms: Floats,
    rate: Floats,
    bound_ms: Floats,
    changes: _Changes,
    refusal: Ints,
) -> Floats:
    """Three rows: the times, arcs and sizes of the steps. A change's `refusal` becomes 1 if its
    node's delay breaks the bound, 2 if it has no path, and otherwise 0."""
    wanting, steps = np.zeros(upstream.shape[1], np.int64), [(0.0, 0.0, 0.0)]
    for change, stream in enumerate(changes.stream):
        if change and stream != changes.stream[change - 1]:
            wanting[:] = 0
        row, node, step = stream % len(upstream), changes.node[change], changes.step[change]
        delay = delay_ms[row, node]
        refusal[change] = 2 if delay == np.inf else delay > bound_ms[stream]
        while not refusal[change] and upstream[row, node] >= 0:
            arc = upstream[row, node]
            wanting[node] += step
            if wanting[node] != (step > 0):
                break
            steps.append((changes.time[change], float(opposite[arc]), step * rate[stream]))
            node = head[arc]
    return np.array(steps)[1:].T.copy()  # numba needed a first row, to know their type.
