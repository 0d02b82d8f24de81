"""Unicast viewers of channels, and the caches that serve them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import with_tolerance
from simnet.state.ledger import whole_bits
from simnet.state.observer import REASONS
from simnet.state.sessions import Session
from simnet.unicast.history import RouteHistory
from simnet.unicast.paths import NO_PATH, Flows, in_order
from simnet.unicast.routes import Trips, UnicastRoutes
from simnet.unicast.service import (
    LastLegs,
    Served,
    SteadyLoad,
    UnicastJoins,
    last_legs,
    mean_viewers,
    stacked,
    watch,
)
from simnet.viewings import Stream, Viewings, at_least, concatenated

_VIEWINGS_PER_BATCH = 100_000


class OnAir(NamedTuple):
    """When each stream is sent to the caches. Streams are numbered from 0."""

    start: Floats
    end: Floats


class _Keys(NamedTuple):
    """Distinct pairs of a stream and a node."""

    node: Ints
    origins: Ints
    """A row for each, in which a stream with few origins repeats its first."""
    rate: Floats
    bound_ms: Floats


@dataclass(frozen=True)
class UnicastViewers:
    """Each takes the cheapest path from an origin, or from a cache that an origin reaches."""

    workload: int
    node_count: int
    stream_of: Callable[[int], Stream]
    viewings: Iterator[Viewings]
    caches: Ints
    on_air: OnAir

    def served(self, history: RouteHistory) -> Iterator[Served]:
        sessions: dict[int, Session] = {}

        def opened(streams: Iterable[int]) -> list[tuple[Session, float]]:
            new = [number for number in streams if number not in sessions]
            for number in new:
                sessions[number] = Session(self.workload, self.stream_of(number))
                sessions[number].number = number
            return [(sessions[number], self.on_air.start.item(number)) for number in new]

        start, end, stream, keys = self._feeds()
        paths = np.stack([_from_nearest(routes, keys).path for routes in history.routes])
        row, *span, state = history.cut(start, end, np.arange(len(start)), paths)
        feeds = Flows(span[0], span[1], paths[state, row], keys.rate[row], stream[row])
        yield Served(0.0, opened(np.unique(stream).tolist()), flows=feeds)
        for batch in self._batches():
            keys, key = self._keys(batch.stream, batch.node)
            legs = stacked([self._last_legs(routes, keys) for routes in history.routes])
            wanted = UnicastJoins(
                batch.start, batch.end, key, batch.node, batch.stream, keys.rate[key]
            )
            yield Served(
                max(batch.start.item(0), 0.0),
                opened(np.unique(batch.stream).tolist()),
                watching=watch(history, self.workload, wanted, legs),
            )
        ends = [(session, self.on_air.end.item(number)) for number, session in sessions.items()]
        yield Served(history.duration, closed=ends)

    def load_by_routes(self, all_up: RouteHistory) -> Callable[[UnicastRoutes], SteadyLoad]:
        """The steps are put in order once, with keys in place of paths."""
        start, end, stream, node = concatenated(self.viewings)
        keys, key = self._keys(stream, node)
        viewers = mean_viewers(all_up.window, start, end, key, len(keys.node))
        # A copy starts a round trip after its join, so from the join on it is never less.
        copies = Flows(np.maximum(start, 0), end, key + 1, keys.rate[key], stream)
        steps = in_order([all_up.steps(copies)])
        start, end, stream, feeds = self._feeds()

        def load(routes: UnicastRoutes) -> SteadyLoad:
            legs = self._last_legs(routes, keys)
            copies = steps._replace(path=np.append(NO_PATH, legs.path)[steps.path])
            feeding = Flows(start, end, _from_nearest(routes, feeds).path, feeds.rate, stream)
            parts = [all_up.steps(feeding), copies]
            return SteadyLoad(
                parts, np.bincount(legs.reason, viewers, len(REASONS)).astype(float), parts
            )

        return load

    def _batches(self) -> Iterator[Viewings]:
        while (some := at_least(_VIEWINGS_PER_BATCH, self.viewings)).size:
            parts = np.array_split(np.arange(some.size), max(some.size // _VIEWINGS_PER_BATCH, 1))
            yield from map(some.take, parts)

    def _feeds(self) -> tuple[Floats, Floats, Ints, _Keys]:
        """A row for each stream and each cache that is not one of its origins."""
        start, end = self.on_air
        stream = np.flatnonzero(start < end).repeat(len(self.caches))
        keys, key = self._keys(stream, np.resize(self.caches, len(stream)))
        fed = (keys.origins != keys.node[:, None]).all(axis=1)[key]
        stream = stream[fed]
        return start[stream], end[stream], stream, _Keys._make(each[key[fed]] for each in keys)

    def _keys(self, stream: Ints, node: Ints) -> tuple[_Keys, Ints]:
        """The distinct keys of the rows, and each row's place among them."""
        pairs, places = np.unique(stream * self.node_count + node, return_inverse=True)
        numbers, which = np.unique(pairs // self.node_count, return_inverse=True)
        streams = [self.stream_of(number) for number in numbers.tolist()]
        most = max((len(each.sources) for each in streams), default=1)
        origins = [(*each.sources, *[each.source] * most)[:most] for each in streams]
        by_stream = (
            np.array(origins, np.int64).reshape(-1, most),
            np.array([whole_bits(each.rate_mbps) for each in streams]),
            np.array([with_tolerance(each.max_delay_ms) for each in streams]),
        )
        return _Keys._make([pairs % self.node_count, *(each[which] for each in by_stream)]), places

    def _last_legs(self, routes: UnicastRoutes, keys: _Keys) -> LastLegs:
        """Where costs tie, a cache goes before an origin."""
        rows = np.arange(len(keys.node))
        origins, which = np.unique(keys.origins, axis=0, return_inverse=True)
        feeds = _nearest(routes.between(origins[:, None, :], self.caches[None, :, None]))
        servers = np.hstack([np.tile(self.caches, (len(rows), 1)), keys.origins])
        upstream_ms = np.hstack([feeds.delay_ms[which.ravel()], np.zeros(keys.origins.shape)])
        cost = routes.between(servers, keys.node[:, None]).cost
        chosen = rows, np.where(np.isinf(upstream_ms), np.inf, cost).argmin(axis=1)
        return last_legs(routes, servers[chosen], keys.node, upstream_ms[chosen], keys.bound_ms)


def _from_nearest(routes: UnicastRoutes, keys: _Keys) -> Trips:
    return _nearest(routes.between(keys.origins, keys.node[:, None]))


def _nearest(trips: Trips) -> Trips:
    """The cheapest along the last axis."""
    chosen = trips.cost.argmin(axis=-1, keepdims=True)
    return Trips._make(np.take_along_axis(each, chosen, -1)[..., 0] for each in trips)
