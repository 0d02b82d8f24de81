"""The paths that unicast takes in a run, each held once, and the flows along them."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from routing.arrays import Bools, Floats, Ints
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
        self._numbers: dict[int, int] = {}
        """By a digest of the path's shares."""
        self._parts: list[tuple[np.ndarray, ...]] = [
            (np.zeros(2, np.int64), np.empty(0, np.int64), np.empty(0))
        ]
        """The paths as they were added: their numbers of entries, and their arcs and shares."""
        self.has_hashed = False
        """Whether some flow's path has depended on the seed."""

    def between(self, routes: Routes, source: Ints, target: Ints) -> Ints:
        """The paths of these pairs of nodes. A source below 0 has none, and all others must."""
        size, wanted = len(self._network.nodes), source >= 0
        pairs, places = np.unique(target[wanted] * size + source[wanted], return_inverse=True)
        paths = np.full(source.shape, NO_PATH)
        paths[wanted] = self._ids(pairs % size, routes.shares(pairs % size, pairs // size))[places]
        return paths

    def shares(self) -> Shares:
        if len(self._parts) > 1:
            self._parts = [tuple(map(np.concatenate, zip(*self._parts, strict=True)))]
        lengths, arc, share = self._parts[0]
        return Shares(lengths.cumsum(), arc, share)

    def sources(self, paths: Ints) -> Ints:
        """The node at which each starts, or -1."""
        first, arc, _ = self.shares()
        return np.append(-1, arc[first[1:-1]] - len(self._network.tail))[paths]

    def lengths(self, paths: Ints) -> tuple[Floats, Floats]:
        """The paths' mean hops, and their costs."""
        share, cost = self.shares().share, self._network.cost
        hops, costs = (
            self._by_path(np.add, share * self._by_entry(each, 0.0))[paths]
            for each in (np.ones(len(cost)), cost)
        )
        return hops, costs

    def shares_across(self, arcs: Bools) -> Floats:
        """By path, the share of its flows that cross at least one of these arcs."""
        links = self._network.graph.arcs
        return _across(self.shares(), links.tail, links.head, arcs, len(self._network.nodes))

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
        arcs = network.graph.arcs
        links = arcs.tail, arcs.head, network.hash_keys
        taken_arcs = _walk(shares, *links, flows.path[rows], flow_ids[rows], salt)
        path, sources = flows.path.copy(), self.sources(flows.path[rows])
        path[rows] = self._ids(sources, np.column_stack([taken_arcs, np.ones(len(taken_arcs))]))
        return flows._replace(path=path)

    def _ids(self, sources: Ints, entries: Floats) -> Ints:
        """Return these paths' ids, adding those that are new. `entries` are as `Routes.shares` has
        them."""
        arc, share = entries[:, 0].astype(np.int64), entries[:, 1].copy()
        first = np.flatnonzero(arc < 0)
        arc[first] = len(self._network.tail) + sources
        digests, numbers = (
            np.add.reduceat(_digests(arc, share.view(np.int64)), first),
            self._numbers,
        )
        known = len(numbers)
        ids = np.array(
            [numbers.setdefault(each, len(numbers) + 1) for each in digests.tolist()], int
        )
        is_new = ids > np.maximum.accumulate(np.append(known, ids))[:-1]
        if is_new.any():
            lengths = np.diff(first, append=len(arc))
            kept = is_new.repeat(lengths)
            self._parts.append((lengths[is_new], arc[kept], share[kept]))
        return ids

    def _by_entry(self, by_arc: Floats, at_egress: float) -> Floats:
        return np.append(by_arc, at_egress)[np.minimum(self.shares().arc, len(by_arc))]

    def _by_path(self, combine: np.ufunc, by_entry: Floats, without_path: float = 0.0) -> Floats:
        return np.append(without_path, combine.reduceat(by_entry, self.shares().first[1:-1]))


class PathBits:
    """Sums the bits that flows send in a window, by their paths."""

    def __init__(self, paths: Paths, warmup: float) -> None:
        self.by_path: Floats = np.zeros(0)
        self._paths, self._warmup = paths, warmup

    def add(self, flows: Flows) -> Floats:
        """Returns each flow's bits."""
        bits = flows.rate * (flows.end.clip(self._warmup) - flows.start.clip(self._warmup))
        sums = np.bincount(flows.path, bits, len(self.by_path)).astype(np.float64)
        self.by_path = sums + np.pad(self.by_path, (0, len(sums) - len(self.by_path)))
        return np.asarray(bits)

    def by_arc(self, count: int) -> Floats:
        """On the first so many arcs, numbered as in `Shares`."""
        first, arc, share = self._paths.shares()
        bits = np.pad(self.by_path, (0, len(first) - 1 - len(self.by_path)))
        return np.bincount(arc, share * bits.repeat(np.diff(first)), count).astype(np.float64)


@kernel
def _digests(arc: Ints, share_bits: Ints) -> Ints:
    return np.array([hashed(hashed(0, arc[entry]), share_bits[entry]) for entry in range(len(arc))])


@kernel
def _across(shares: Shares, tail: Ints, head: Ints, is_marked: Bools, nodes: int) -> Floats:
    """A router splits the flows that have crossed a marked arc as it splits all others."""
    found, arrived, crossed = np.zeros(len(shares.first) - 1), np.zeros(nodes), np.zeros(nodes)
    for path in range(len(found)):
        first, last = shares.first[path] + 1, shares.first[path + 1]
        for entry in range(first, last):
            arc, share = shares.arc[entry], shares.share[entry]
            before = share * crossed[tail[arc]] / arrived[tail[arc]] if crossed[tail[arc]] else 0.0
            arrived[head[arc]] += share
            crossed[head[arc]] += share if is_marked[arc] else before
            found[path] += share - before if is_marked[arc] else 0.0
        for entry in range(first, last):
            arrived[head[shares.arc[entry]]] = crossed[head[shares.arc[entry]]] = 0.0
    return found


@kernel
def _walk(
    shares: Shares, tail: Ints, head: Ints, keys: Ints, path: Ints, flow_ids: Ints, salt: int
) -> Ints:
    """Each flow's arcs, after a -1. Each router sends a flow to the next hop with the highest hash,
    weighted by their shares (RFC 2991)."""
    found = [0][:0]
    for flow in range(len(path)):
        entry, last = shares.first[path[flow]] + 1, shares.first[path[flow] + 1]
        node, own_salt = tail[shares.arc[entry]], hashed(salt, flow_ids[flow])
        found.append(-1)
        while entry < last:
            chosen, highest = -1, -np.inf
            while entry < last and tail[shares.arc[entry]] == node:
                draw = (hashed(own_salt, keys[shares.arc[entry]]) + 1.0) / 2.0**63
                weight = np.log(draw) / shares.share[entry]
                if weight > highest:
                    chosen, highest = shares.arc[entry], weight
                entry += 1
            if chosen < 0:  # The flow does not pass this entry's node.
                entry += 1
            else:
                node = head[chosen]
                found.append(chosen)
    return np.array(found)
