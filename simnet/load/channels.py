"""Unicast viewers of channels, and the caches that serve them.

A viewer takes the cheapest path from an origin, or from a cache that an origin reaches. Equally
cheap caches, or else origins, take the viewers of each stream and node in turn. A cache takes a
stream from its nearest origin while it has a viewer of it.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel, with_tolerance
from simnet.load.history import Moves, RouteHistory, once_each, unions
from simnet.load.paths import NO_FLOWS, Flows, Paths, PathSteps, joined, taken
from simnet.load.service import (
    Served,
    SteadyLoad,
    UnicastJoins,
    Ways,
    flow_ids,
    last_legs,
    mean_viewers,
    stacked,
    watch,
)
from simnet.network.model import COST_ROUNDING, whole_bits
from simnet.network.routes import Routes
from simnet.workloads.interface import Context
from simnet.workloads.outcomes import REASONS
from simnet.workloads.viewings import (
    SessionIdentity,
    Stream,
    Viewings,
    at_least,
    by_unicast,
    concatenated,
)

_VIEWINGS_PER_BATCH = 100_000
_FEED = -1
"""In a flow's id, in place of a viewer."""
MOST_EXCESS = 0.005
"""A plan's count of a crowd may be this share above the true one, and is never below it."""


class _Kind(NamedTuple):
    """All that decides how a stream reaches a node."""

    origins: tuple[int, ...]
    """Where several are equally near to a cache, it takes the first."""
    bound_ms: float


class UnicastViewers:
    """One workload's viewers who take a copy each. Their key is their stream's kind and their
    node, since all who share those have the same ways."""

    def __init__(
        self,
        context: Context,
        stream_of: Callable[[int], Stream],
        viewings: Iterator[Viewings],
        copies_per_viewer: float = 1.0,
    ) -> None:
        network, names = context.network, context.control.caches
        assert isinstance(names, tuple), "the best sites are chosen before the run"
        self._caches = np.array([network.node(n, "control.caches") for n in sorted({*names})], int)
        self._workload, self._node_count = context.workload, len(network.nodes)
        self._stream_of, self._viewings = stream_of, by_unicast(viewings)
        self._rank, self._copies_per_viewer = network.rank_by_name, copies_per_viewer
        self._kinds: dict[_Kind, int] = {}
        self._turns: dict[int, int] = {}
        """By stream and node, the turn of the next viewer."""
        self._viewers_so_far = 0

    def served(self, history: RouteHistory) -> Iterator[Served]:
        sessions: dict[int, SessionIdentity] = {}
        ends: dict[int, float] = {}
        keys, feeds, since = np.empty(0, np.int64), NO_FLOWS, 0.0
        for batch in self._batches():
            wanted, opened = self._joins(batch), []
            for number, first, last in _spans(batch, history.duration):
                ends[number] = max(ends.get(number, 0.0), last)
                if number not in sessions:
                    stream = self._stream_of(number)
                    sessions[number] = SessionIdentity(self._workload, stream, None, number)
                    opened.append((sessions[number], first))
            yield Served(since, opened)
            if len(new := np.setdiff1d(wanted.key, keys)):
                keys = np.union1d(keys, new)
                ways = stacked([self._ways(r, history.paths, keys) for r in history.routes()])
                moves = Moves(history, ways.choices, *ways.legs.what_moves)
            wanted = wanted._replace(key=np.searchsorted(keys, wanted.key))
            for watching in watch(history, self._workload, wanted, ways, moves):
                feeds = once_each(joined(feeds, watching.feeds))
                yield Served(since, watching=watching)
            # Later viewers may lengthen a feed, or fill a gap between two, but not before `until`.
            until = max(batch.start.item(-1), 0.0)
            past = taken(feeds, feeds.start < until)
            past = past._replace(end=np.minimum(past.end, until))
            yield Served(since, flows=self._hashed(past, history.paths))
            feeds, since = taken(feeds, feeds.end > until), until
            feeds = feeds._replace(start=np.maximum(feeds.start, until))
        closed = [(session, ends[number]) for number, session in sessions.items()]
        yield Served(since, closed=closed, flows=self._hashed(feeds, history.paths))

    def steady_load(self, all_up: RouteHistory) -> Callable[[RouteHistory], SteadyLoad]:
        """The viewers are summed once by key and server, so a failure only looks up paths.

        A copy counts from the join on, a round trip before a run has it.
        """
        viewings = concatenated(self._viewings)
        viewers = self._joins(viewings._replace(start=np.maximum(viewings.start, 0)))
        viewers = taken(viewers, viewers.start < viewers.end)
        keys, key = np.unique(viewers.key, return_inverse=True)
        viewers = viewers._replace(key=key)
        shared_by = cache(lambda servers: _Crowds.of(viewers, len(keys), servers, all_up.window))

        def load(history: RouteHistory) -> SteadyLoad:
            paths, steps, feeds = history.paths, [], [NO_FLOWS]
            count, legs = self._ways(next(history.routes()), paths, keys)
            service, one_by_one = np.zeros(len(REASONS)), np.zeros(len(keys), np.bool_)
            # Keys with as many equally near servers are shared out alike.
            for servers in np.unique(count).tolist():
                crowds, is_own = shared_by(servers), (count == servers).repeat(servers)
                path, feed, reason = (
                    each[:, :servers].ravel() for each in (legs.path, legs.feed, legs.reason)
                )
                service += np.bincount(reason, crowds.mean * is_own, len(REASONS))
                spells = taken(crowds.spells, is_own[crowds.spells.path])
                feeds.append(spells._replace(path=feed[spells.path]))
                # Flows that are hashed take a path each, so their key's viewers are not summed.
                large = np.flatnonzero(is_own & paths.is_hashed(path, crowds.highest_rate))
                one_by_one[large // servers] = True
                is_own &= ~one_by_one.repeat(servers)
                own = taken(crowds.steps, is_own[crowds.steps.path])
                steps.append(own._replace(path=path[own.path]))
            if one_by_one.any():
                some = taken(viewers, one_by_one[viewers.key])
                path = legs.path[some.key, some.turn % count[some.key]]
                copies = Flows(some.start, some.end, path, some.rate, some.session)
                steps.append(history.steps(paths.hashed(copies, some.flow_id)))
            steps = [each._replace(copies=each.copies * self._copies_per_viewer) for each in steps]
            to_caches = history.steps(self._hashed(once_each(joined(*feeds)), paths))
            return SteadyLoad(steps, service * self._copies_per_viewer, steps, to_caches)

        return load

    def _batches(self) -> Iterator[Viewings]:
        while (some := at_least(_VIEWINGS_PER_BATCH, self._viewings)).size:
            parts = np.array_split(np.arange(some.size), max(some.size // _VIEWINGS_PER_BATCH, 1))
            yield from map(some.take, parts)

    def _joins(self, batch: Viewings) -> UnicastJoins:
        """The next viewers, with their keys, turns and rates."""
        size = self._node_count
        pair = batch.stream * size + batch.node
        order = np.argsort(pair, kind="stable")
        firsts = np.flatnonzero(np.diff(pair[order], prepend=-1))
        pairs, counts = pair[order[firsts]], np.diff(firsts, append=batch.size)
        # Pairs start at different servers, or the first would take all the rare channels.
        first_turns = (pairs // size + self._rank[pairs % size]).tolist()
        turns = np.array(list(map(self._turns.get, pairs.tolist(), first_turns)), int)
        self._turns.update(zip(pairs.tolist(), (turns + counts).tolist(), strict=True))
        numbers, which = np.unique(pairs // size, return_inverse=True)
        described = [self._described(number) for number in numbers.tolist()]
        kind, rate = np.reshape(described, (-1, 2))[which].T
        place, turn = np.empty_like(order), np.empty_like(order)
        place[order] = np.arange(len(pairs)).repeat(counts)
        turn[order] = np.arange(batch.size) + (turns - firsts).repeat(counts)
        ids = flow_ids(self._workload, self._viewers_so_far + np.arange(batch.size), 0)
        self._viewers_so_far += batch.size
        key = kind.astype(np.int64)[place] * size + batch.node
        return UnicastJoins(*batch[:2], key, turn, batch.node, batch.stream, rate[place], ids)

    def _described(self, number: int) -> tuple[int, float]:
        """The number of a stream's kind, and its rate. Streams take turns as to which origin comes
        first."""
        stream = self._stream_of(number)
        sources, first = stream.sources, number % len(stream.sources)
        kind = _Kind(sources[first:] + sources[:first], with_tolerance(stream.max_delay_ms))
        return self._kinds.setdefault(kind, len(self._kinds)), whole_bits(stream.rate_mbps)

    def _ways(self, routes: Routes, paths: Paths, keys: Ints) -> Ways:
        kind, node = np.divmod(keys[:, None], self._node_count)
        server, feeder, upstream_ms = (each[kind[:, 0]] for each in self._servers(routes))
        bound_ms = np.array([each.bound_ms for each in self._kinds])[kind]
        trips = routes.between(server, node)
        cost = np.where(np.isinf(upstream_ms), np.inf, trips.cost)

        # Of the cheapest servers, those within the delay bound go first, and then the caches.
        is_best = cost <= cost.min(axis=1, keepdims=True) * (1 + COST_ROUNDING)
        is_cache = np.arange(server.shape[1]) < len(self._caches)
        for is_better in (upstream_ms + trips.delay_ms <= bound_ms, is_cache):
            is_best &= is_better | ~(is_best & is_better).any(axis=1, keepdims=True)
        choices = np.where(np.isinf(cost.min(axis=1)), 1, is_best.sum(axis=1))

        # A key with fewer choices than another repeats its last.
        slots = np.minimum(np.arange(choices.max(initial=1)), choices[:, None] - 1)
        columns = np.take_along_axis(np.argsort(~is_best, axis=1, kind="stable"), slots, 1)
        server, feeder, upstream_ms = (
            np.take_along_axis(each, columns, 1) for each in (server, feeder, upstream_ms)
        )
        node = np.broadcast_to(node, server.shape)
        return Ways(choices, last_legs(routes, paths, server, node, feeder, upstream_ms, bound_ms))

    def _servers(self, routes: Routes) -> tuple[np.ndarray, ...]:
        """A row for each kind of stream, with a column for each cache and then for each origin:
        the server, the origin that feeds it, and the stream's delay there."""
        width = max((len(each.origins) for each in self._kinds), default=1)
        origins = np.array([np.resize(each.origins, width) for each in self._kinds], int)
        origins, caches = origins.reshape(-1, width), self._caches
        feeds = routes.between(origins[:, None, :], caches[None, :, None])
        nearest = feeds.cost.argmin(axis=2)
        feed_ms = np.take_along_axis(feeds.delay_ms, nearest[:, :, None], 2)[:, :, 0]
        return (
            np.hstack([np.tile(caches, (len(origins), 1)), origins]),
            np.hstack([np.take_along_axis(origins, nearest, 1), origins]),
            np.hstack([feed_ms, np.zeros(origins.shape)]),
        )

    def _hashed(self, feeds: Flows, paths: Paths) -> Flows:
        return paths.hashed(feeds, flow_ids(self._workload, feeds.session, _FEED))


def _spans(batch: Viewings, duration: float) -> Iterator[tuple[int, float, float]]:
    """Each stream, with the first start and the last end of its viewings within the run."""
    numbers, first, which = np.unique(batch.stream, return_index=True, return_inverse=True)
    last = np.zeros(len(numbers))
    np.maximum.at(last, which, batch.end)
    times = (each.clip(0, duration).tolist() for each in (batch.start[first], last))
    return zip(numbers.tolist(), *times, strict=True)


class _Crowds(NamedTuple):
    """An audience as it would be if each key had some number of servers. A crowd is the viewers
    of one key and server, and stands in the place of its path."""

    steps: PathSteps
    spells: Flows
    """The times in which a crowd wants each stream."""
    mean: Floats
    highest_rate: Floats

    @classmethod
    def of(
        cls, viewers: UnicastJoins, keys: int, servers: int, window: tuple[float, float]
    ) -> "_Crowds":
        start, end, key, turn, _, stream, rate, _ = viewers
        crowd, size = key * servers + turn % servers, keys * servers
        rows, last = unions(stream * size + crowd, start, end)
        spells = Flows(start[rows], last, crowd[rows], rate[rows], stream[rows])
        highest = np.zeros(size)
        np.maximum.at(highest, spells.path, spells.rate)

        rates = np.unique(spells.rate)
        groups = np.unique(spells.path * len(rates) + np.searchsorted(rates, spells.rate))
        group = np.searchsorted(groups, crowd * len(rates) + np.searchsorted(rates, rate))
        leaving = np.flatnonzero(end < window[1])
        time = np.concatenate([end[leaving], start])
        order = np.argsort(time, kind="stable")
        events = time[order], np.append(group[leaving], group)[order], order >= len(leaving)
        time, group, copies = _envelope(*events, len(groups), MOST_EXCESS)
        own, place = np.divmod(groups[group.astype(np.int64)], len(rates))
        steps = PathSteps(time, own, rates[place], copies)
        return cls(steps, spells, mean_viewers(window, start, end, crowd, size), highest)


@kernel
def _envelope(time: Floats, group: Ints, joins: np.ndarray, groups: int, excess: float) -> Floats:
    """Fewer steps for each group's count: three rows, of their times, groups and sizes.

    The count is held at its highest for as long as that is within `excess` of its lowest. So a
    small group keeps all its steps, and any sum of groups is never too low, nor more than `excess`
    too high. Within an instant, leaves must come first.
    """
    count, lowest, level = np.zeros(groups), np.zeros(groups), np.zeros(groups)
    latest, steps, filled = np.full(groups, -1), np.empty((3, len(time))), 0
    for event, own in enumerate(group):
        count[own] += 1 if joins[event] else -1
        low, high = min(lowest[own], count[own]), max(level[own], count[own])
        if latest[own] >= 0 and steps[0, latest[own]] == time[event]:
            low = high = count[own]
        elif high > low * (1 + excess):
            steps[0, filled], steps[1, filled], steps[2, filled] = time[event], own, 0
            latest[own], low, high = filled, count[own], count[own]
            filled += 1
        steps[2, latest[own]] += high - level[own]
        lowest[own], level[own] = low, high
    return steps[:, :filled].copy()
