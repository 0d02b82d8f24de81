"""The paths that unicast takes in a run, each held once, and the flows along them."""

from array import array
from typing import Any, NamedTuple, TypeVar

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import hashed, kernel
from simnet.network.model import Network, in_bits
from simnet.network.routes import Routes
from simnet.randomness import RandomStreams

NO_PATH = 0
_SMALL_FLOW = 0.01
"""For a flow under this share of the slowest link that it may take, an even split stands in for
the hash that would send it one way."""


class Shares(NamedTuple):
    """Path `p` puts `share[i]` of its rate on `arc[i]`, for i from `first[p]` to `first[p + 1]`.

    A path's first entry is its source's egress, which counts as one more arc, numbered after those
    of the network. The arcs follow from the source on, with those of one node together.
    """

    first: Ints
    arc: Ints
    share: Floats


class Flows(NamedTuple):
    """Streams that each keep to one path for some time. Rates are in bit/s."""

    start: Floats
    end: Floats
    path: Ints
    rate: Floats
    session: Ints


class PathSteps(NamedTuple):
    """At each time some copies of one rate start on a path, or end if they are negative."""

    time: Floats
    path: Ints
    rate: Floats
    copies: Floats


NO_STEPS = PathSteps(np.empty(0), np.empty(0, np.int64), np.empty(0), np.empty(0))
NO_FLOWS = Flows(NO_STEPS.time, *NO_STEPS[:3], NO_STEPS.path)

Columns = TypeVar("Columns", bound=tuple[Any, ...])
"""A named tuple of arrays of one length."""


def joined(*parts: Columns) -> Columns:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def taken(columns: Columns, rows: Any) -> Columns:
    return type(columns)(*(column[rows] for column in columns))


def in_order(*parts: Columns) -> Columns:
    """By their first column, the time. Steps of one instant keep their order."""
    steps = joined(*parts)
    return taken(steps, np.argsort(steps[0], kind="stable"))


class Paths:
    """A path is all the equal-cost ways between two nodes, with the share that each arc gets; or
    the one of them onto which a large flow is hashed."""

    def __init__(self, network: Network, streams: RandomStreams) -> None:
        self._network, self._streams = network, streams
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._first, self._entries = array("q", [0, 0]), array("d")
        self._shares: Shares | None = None
        self.has_hashed = False
        """Whether some flow's path has depended on the seed."""

    def between(self, routes: Routes, source: Ints, target: Ints) -> Ints:
        """The paths of these pairs of nodes. A source below 0 has none."""
        size, wanted = len(self._network.nodes), source >= 0
        pairs, places = np.unique(target[wanted] * size + source[wanted], return_inverse=True)
        found, sources = np.full(len(pairs), NO_PATH), (pairs % size).tolist()
        for pair, entries in routes.shares(pairs % size, pairs // size):
            found[pair] = self._number(sources[pair], entries)
        paths = np.full(source.shape, NO_PATH)
        paths[wanted] = found[places]
        return paths

    def shares(self) -> Shares:
        if self._shares is None:
            arc, share = np.array(self._entries).reshape(-1, 2).T
            self._shares = Shares(np.array(self._first), arc.astype(np.int64), share.copy())
        return self._shares

    def lengths(self, paths: Ints) -> tuple[Floats, Floats]:
        """The paths' mean hops, and their costs."""
        shares, cost = self.shares().share, self._by_entry(self._network.cost, 0.0)
        hops = self._by_entry(np.ones(len(self._network.cost)), 0.0)
        return self._by_path(np.add, shares * hops)[paths], self._by_path(np.add, shares * cost)[
            paths
        ]

    def is_hashed(self, path: Ints, rate: Floats) -> np.ndarray:
        """Whether flows of these rates have a choice of ways, and are too large to split."""
        capacity = self._by_entry(in_bits(self._network.capacity_mbps), np.inf)
        branches = self._by_path(np.minimum, self.shares().share, 1.0) < 1
        least = np.where(branches, _SMALL_FLOW * self._by_path(np.minimum, capacity), np.inf)
        return np.asarray(rate >= least[path])

    def hashed(self, flows: Flows, flow_ids: Ints) -> Flows:
        """The flows with each large one on a single way. A flow keeps its id when links change, and
        so its way wherever that is still a choice."""
        if not len(rows := np.flatnonzero(self.is_hashed(flows.path, flows.rate))):
            return flows
        self.has_hashed, network, shares = True, self._network, self.shares()
        salt = int(self._streams.stream("flow hashes").integers(2**62))

        def walk(some: Ints, lists_arcs: bool) -> Ints:
            ends = network.graph.arcs.tail, network.graph.arcs.head
            return _walk(shares, *ends, flows.path[some], flow_ids[some], salt, lists_arcs)

        _, first, way = np.unique(walk(rows, False), return_index=True, return_inverse=True)
        arcs = walk(rows[first], True)
        numbers = [
            self._number(network.tail.item(own[0]), np.column_stack([own, np.ones(len(own))]))
            for own in (each[1:] for each in np.split(arcs, np.flatnonzero(arcs < 0))[1:])
        ]
        path = flows.path.copy()
        path[rows] = np.array(numbers)[way]
        return flows._replace(path=path)

    def _number(self, source: int, entries: Floats) -> int:
        """Return this path's id, adding it if it is new. `entries` has rows of arc and share."""
        key = source, entries.tobytes()
        if (number := self._numbers.get(key)) is None:
            number = self._numbers[key] = len(self._first) - 1
            self._entries.extend((len(self._network.tail) + source, 1.0))
            self._entries.frombytes(key[1])
            self._first.append(len(self._entries) // 2)
            self._shares = None
        return number

    def _by_entry(self, by_arc: Floats, at_egress: float) -> Floats:
        return np.append(by_arc, at_egress)[np.minimum(self.shares().arc, len(by_arc))]

    def _by_path(self, combine: np.ufunc, by_entry: Floats, without_path: float = 0.0) -> Floats:
        return np.append(without_path, combine.reduceat(by_entry, self.shares().first[1:-1]))


@kernel
def _walk(
    shares: Shares, tail: Ints, head: Ints, path: Ints, flow_ids: Ints, salt: int, lists_arcs: bool
) -> Ints:
    """Each router sends a flow to the next hop with the highest hash, weighted by their shares
    (RFC 2991). Returns a digest of each flow's way; or each one's arcs, after a -1."""
    found = [0][:0]
    for flow in range(len(path)):
        entry, last = shares.first[path[flow]] + 1, shares.first[path[flow] + 1]
        node, digest, own_salt = tail[shares.arc[entry]], 0, hashed(salt, flow_ids[flow])
        if lists_arcs:
            found.append(-1)
        while entry < last:
            chosen, highest = -1, -np.inf
            while entry < last and tail[shares.arc[entry]] == node:
                draw = (hashed(own_salt, shares.arc[entry]) + 1.0) / 2.0**63
                weight = np.log(draw) / shares.share[entry]
                if weight > highest:
                    chosen, highest = shares.arc[entry], weight
                entry += 1
            if chosen < 0:
                entry += 1
                continue
            node, digest = head[chosen], hashed(digest, chosen)
            if lists_arcs:
                found.append(chosen)
        if not lists_arcs:
            found.append(digest)
    return np.array(found)
