"""Which caches and origins a viewer may take, and in which order.

A viewer prefers the cheapest path from an origin, or from a cache that an origin reaches. Of
equally cheap servers, those within the delay bound go first, and then the caches. A cache takes a
stream from its nearest origin.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.engine import kernel
from simnet.load.paths import Paths
from simnet.load.service import LastLegs, last_legs
from simnet.load.sites import Limits
from simnet.network.model import COST_ROUNDING, Network, in_bits
from simnet.network.routes import Routes


class StreamKind(NamedTuple):
    """All that decides how a stream reaches a node."""

    origins: tuple[int, ...]
    """Where several are equally near to a cache, it takes the first."""
    bound_ms: float


class Ranking(NamedTuple):
    """The servers of some keys, in one state of the links. A key is a kind of stream and a node.

    Arrays have a row for each key. A server is known by its column: one for each cache, and then
    for each origin. The column after the last stands for no room.
    """

    column: Ints
    """The best first."""
    equal_until: Ints
    """For each place in that order, the next with a worse server."""
    delivers: Bools
    """By column, whether the stream arrives in time."""
    is_served: Bools
    """Whether the best server delivers. If not, the viewer tries no other."""
    pool: Ints
    """By column, the server's place in `Servers.limits`."""
    feed_pool: Ints
    """By column, that of the origin which feeds it, or -1 if no limit applies."""
    server: Ints
    feeder: Ints
    """By column, the server's node, and that of the origin which feeds it."""
    upstream_ms: Floats
    """By column, the stream's delay at the server."""


class _Kinds(NamedTuple):
    """Each array has a row for each kind of stream. Those with few origins repeat them."""

    bound_ms: Floats
    server: Ints
    is_padding: Bools
    pool: Ints


class Servers:
    """The caches, and the origins of each kind of stream."""

    def __init__(self, network: Network, caches: Ints, limits: Limits) -> None:
        self.network, self._caches, self._size = network, caches, len(network.nodes)
        self._kinds: dict[StreamKind, int] = {}
        self.limits = np.append(in_bits(limits.of_sites), np.inf)
        """In bit/s by node, and then one for all servers that have none."""
        self._origin_pool = np.where(np.isinf(limits.of_origins), self._size, np.arange(self._size))

    @property
    def has_limits(self) -> bool:
        return bool(np.isfinite(self.limits[np.append(self._caches, self._origin_pool)]).any())

    def key(self, kind: StreamKind) -> int:
        """That of the kind at node 0. The other nodes follow."""
        if kind not in self._kinds:
            self._kinds[kind] = len(self._kinds)
            vars(self).pop("_of_kinds", None)
        return self._kinds[kind] * self._size

    def ranking(self, routes: Routes, keys: Ints) -> Ranking:
        kind, node = np.divmod(keys, self._size)
        server, pool = self._of_kinds.server[kind], self._of_kinds.pool[kind]
        feeder, upstream_ms = self._feeds(routes)
        feeder, upstream_ms = feeder[kind], upstream_ms[kind]
        trips = routes.between(server, node[:, None])
        cost = np.where(np.isinf(upstream_ms), np.inf, trips.cost)
        in_time = upstream_ms + trips.delay_ms <= self._bounds(keys)[:, None]
        delivers, is_origin = (
            in_time & (cost < np.inf),
            np.arange(cost.shape[1]) >= len(self._caches),
        )
        column, equal_until = _in_order(cost, 2 * ~delivers + is_origin, COST_ROUNDING)
        is_served = delivers[np.arange(len(keys)), column[:, 0]]
        equal_until[~is_served, 0] = 1
        feed_pool = self._origin_pool[feeder]
        feed_pool[(feeder == server) | (feed_pool == self._size)] = -1
        return Ranking(
            column, equal_until, delivers, is_served, pool, feed_pool, server, feeder, upstream_ms
        )

    def legs(
        self, routes: Routes, paths: Paths, ranking: Ranking, keys: Ints, row: Ints, column: Ints
    ) -> LastLegs:
        """From the servers in these rows and columns of the keys' ranking."""
        row, column = np.broadcast_arrays(row, column)
        lacks_room = column == ranking.server.shape[1]
        server, feeder, upstream_ms = (each[row, column - lacks_room] for each in ranking[-3:])
        node, bound_ms = keys[row] % self._size, self._bounds(keys)[row]
        return last_legs(routes, paths, server, node, feeder, upstream_ms, bound_ms, lacks_room)

    def _bounds(self, keys: Ints) -> Floats:
        return self._of_kinds.bound_ms[keys // self._size]

    @cached_property
    def _of_kinds(self) -> _Kinds:
        counts = np.array([len(each.origins) for each in self._kinds], int)
        width = counts.max(initial=1)
        origins = np.array([np.resize(each.origins, width) for each in self._kinds], int)
        origins = origins.reshape(-1, width)
        server = np.hstack([np.tile(self._caches, (len(origins), 1)), origins])
        is_padding = np.arange(server.shape[1]) >= len(self._caches) + counts[:, None]
        pool = np.hstack([server[:, : len(self._caches)], self._origin_pool[origins]])
        return _Kinds(np.array([each.bound_ms for each in self._kinds]), server, is_padding, pool)

    def _feeds(self, routes: Routes) -> tuple[Ints, Floats]:
        """By kind and column: the origin that feeds the server, and the stream's delay there."""
        caches, (_, server, is_padding, _) = self._caches, self._of_kinds
        origins, kinds = server[:, len(caches) :], np.arange(len(server))[:, None]
        feeds = routes.between(origins[:, None, :], caches[None, :, None])
        nearest, feeder, delay_ms = (
            feeds.cost.argmin(axis=2),
            server.copy(),
            np.where(is_padding, np.inf, 0),
        )
        feeder[:, : len(caches)] = origins[kinds, nearest]
        delay_ms[:, : len(caches)] = feeds.delay_ms[kinds, np.arange(len(caches)), nearest]
        for node in routes.links.down_sites:
            delay_ms[:, np.flatnonzero(caches == node)] = np.inf
        return feeder, delay_ms


@kernel
def _in_order(cost: Floats, flaws: Ints, rounding: float) -> Ints:
    """The first two arrays of a `Ranking`: by cost, and among equal costs by flaws from 0 to 3."""
    keys, width = cost.shape
    found = np.empty((2, keys, width), np.int64)
    for key in range(keys):
        by_cost, first, place = np.argsort(cost[key], kind="mergesort"), 0, 0
        while first < width:
            last = first + 1
            while last < width and cost[key, by_cost[last]] <= cost[key, by_cost[first]] * (
                1 + rounding
            ):
                last += 1
            if last - first > 1:
                by_cost[first:last].sort()
            for flaw in range(4):
                start = place
                for column in by_cost[first:last]:
                    if flaws[key, column] == flaw:
                        found[0, key, place], place = column, place + 1
                found[1, key, start:place] = place
            first = last
    return found
