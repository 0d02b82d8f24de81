"""Unicast viewers of channels in a run, and the feeds of the caches that serve them.

Equally good servers take the viewers of each stream and node in turn. A cache takes a stream while
it has a viewer of it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from routing.engine import with_tolerance
from simnet.load.crowds import CrowdLoads
from simnet.load.history import Moves, RouteHistory, Stays, once_each
from simnet.load.overflow import Arrivals, Overflow, fair_order
from simnet.load.parties import in_parties
from simnet.load.paths import NO_FLOWS, Paths, joined, taken
from simnet.load.servers import Servers, StreamKind
from simnet.load.service import (
    CHANNELS,
    LoadUnder,
    Served,
    UnicastJoins,
    Ways,
    flow_ids,
    hashed_feeds,
    stacked,
    watch,
)
from simnet.network.model import in_bits, whole_bits
from simnet.network.routes import Routes
from simnet.workloads.viewings import (
    SessionIdentity,
    Stream,
    Viewings,
    at_least,
    by_unicast,
    concatenated,
    merged,
)

_VIEWINGS_PER_BATCH = 100_000

_Batch = tuple[UnicastJoins, Stays, Ways, Moves]


class Channels(NamedTuple):
    """One workload's streams by number, and its viewings."""

    workload: int
    stream_of: Callable[[int], Stream]
    viewings: Iterator[Viewings]
    copies_per_viewer: float


class UnicastViewers:
    """The viewers who take a copy each. Their key is their stream's kind and their node, since all
    who share those have the same ways. The workloads take turns in numbering the streams."""

    def __init__(self, channels: Sequence[Channels], servers: Servers) -> None:
        def renumbered(place: int) -> Iterator[Viewings]:
            for batch in by_unicast(channels[place].viewings):
                yield batch._replace(stream=batch.stream * len(channels) + place)

        first, *others = map(renumbered, range(len(channels)))
        self._viewings = merged([first, *others]) if others else first
        self._channels, self._servers = channels, servers
        self._turns: dict[int, int] = {}
        """By stream and node, the turn of the next viewer."""
        self._viewers_so_far = 0

    def served(self, history: RouteHistory) -> Iterator[Served]:
        sessions: dict[int, SessionIdentity] = {}
        ends: dict[int, float] = {}
        workloads, paths = np.array([each.workload for each in self._channels]), history.paths
        feeds, since = NO_FLOWS, 0.0
        batches = self._overflowing if self._servers.has_limits else self._at_nearest
        for wanted, stays, ways, moves in batches(history):
            opened = []
            for number, first, last in _spans(wanted, history.duration):
                ends[number] = max(ends.get(number, 0.0), last)
                if number not in sessions:
                    channels, stream = self._stream(number)
                    sessions[number] = SessionIdentity(channels.workload, stream, None, number)
                    opened.append((sessions[number], first))
            yield Served(since, opened)
            for watching in watch(history, wanted, stays, ways, moves):
                joins, copies = watching.joins, watching.copies
                joins["workload"] = workloads[joins["session"] % len(workloads)]
                feeds = once_each(joined(feeds, watching.feeds))
                lost = history.displaced(watching.join_of, copies.start, paths.sources(copies.path))
                feed = hashed_feeds(watching.feeds, paths).path
                yield Served(since, watching=watching, displaced=lost, feed=feed)
            # Later viewers may lengthen a feed, or fill a gap between two, but not before `until`.
            until = max(wanted.start.item(-1), 0.0)
            past = taken(feeds, feeds.start < until)
            past = past._replace(end=np.minimum(past.end, until))
            yield Served(since, flows=hashed_feeds(past, paths))
            feeds, since = taken(feeds, feeds.end > until), until
            feeds = feeds._replace(start=np.maximum(feeds.start, until))
        closed = [(session, ends[number]) for number, session in sessions.items()]
        yield Served(since, closed=closed, flows=hashed_feeds(feeds, paths))

    def steady_load(self, all_up: RouteHistory) -> LoadUnder:
        servers, viewers = self._servers, self._joins(concatenated(self._viewings))
        viewers = taken(viewers, viewers.start.clip(0) < viewers.end)
        weight = np.ones(len(viewers.key))
        if servers.has_limits:
            capacity = np.append(in_bits(servers.network.capacity_mbps), servers.limits)
            least = capacity[capacity > 0].min(initial=np.inf)
            viewers, weight = in_parties(viewers, all_up.window, least)
            order = fair_order(viewers.start, viewers.turn)
            viewers, weight = taken(viewers, order), weight[order]
        weight *= np.array([each.copies_per_viewer for each in self._channels])[
            viewers.session % len(self._channels)
        ]
        return CrowdLoads(
            viewers._replace(start=viewers.start.clip(0)), weight, servers, all_up.window
        )

    def _at_nearest(self, history: RouteHistory) -> Iterator[_Batch]:
        """Where every server has room, no viewer depends on another."""
        keys = np.empty(0, np.int64)
        while (some := at_least(_VIEWINGS_PER_BATCH, self._viewings)).size:
            for rows in _portions(some.size):
                wanted = self._joins(some.take(rows))
                if len(new := np.setdiff1d(wanted.key, keys)):
                    keys = np.union1d(keys, new)
                    ways = stacked(
                        [self._nearest(r, history.paths, keys) for r in history.routes()]
                    )
                    moves = Moves(history, ways.choices, *ways.legs.what_moves)
                wanted = wanted._replace(key=np.searchsorted(keys, wanted.key))
                yield wanted, Stays.of(wanted.key), ways, moves

    def _nearest(self, routes: Routes, paths: Paths, keys: Ints) -> Ways:
        """A key with fewer choices than another repeats its last."""
        ranking, rows = self._servers.ranking(routes, keys), np.arange(len(keys))[:, None]
        choices = ranking.equal_until[:, 0]
        places = np.minimum(np.arange(choices.max()), choices[:, None] - 1)
        columns = ranking.column[rows, places]
        return Ways(choices, self._servers.legs(routes, paths, ranking, keys, rows, columns))

    def _overflowing(self, history: RouteHistory) -> Iterator[_Batch]:
        """Where a viewer goes after a failure depends on all who have come by then, so the whole
        audience is in memory. A key is then one of the usual keys, with one of its servers."""
        servers, everyone = self._servers, self._joins(concatenated(self._viewings))
        everyone = taken(everyone, fair_order(everyone.start, everyone.turn))
        if not len(everyone.key):
            return
        keys, key = np.unique(everyone.key, return_inverse=True)
        start, end, _, turn, _, stream, rate, _ = everyone
        arrivals = Arrivals.of(start, end, key, turn, stream, rate, 1)
        ranking = servers.ranking(next(history.routes()), keys)
        overflow, width = Overflow(arrivals, servers.limits, ranking), ranking.column.shape[1] + 1
        first, moves = np.empty_like(key), [np.empty((0, 3))]
        for time, routes in (*history.changes(), (np.inf, None)):
            come = overflow.follow_until(time)
            first[come] = overflow.columns[come]
            if routes is not None:
                moved = overflow.change(time, servers.ranking(routes, keys))
                moves.append(np.column_stack([moved, 0 * moved + time, overflow.columns[moved]]))
        stays = Stays.of(first, np.concatenate(moves))
        taken_ways, way = np.unique(key[stays.person] * width + stays.way, return_inverse=True)
        stays, (row, column) = stays._replace(way=way), np.divmod(taken_ways[:, None], width)

        def ways_on(routes: Routes) -> Ways:
            legs = servers.legs(
                routes, history.paths, servers.ranking(routes, keys), keys, row, column
            )
            return Ways(np.ones(len(row), np.int64), legs)

        ways = stacked(map(ways_on, history.routes()))
        changes = Moves(history, *ways.legs.what_moves)
        for rows in _portions(len(key)):
            own = stays.between(rows.start, rows.stop)
            yield taken(everyone, rows)._replace(key=own.way[own.first[:-1]]), own, ways, changes

    def _joins(self, batch: Viewings) -> UnicastJoins:
        """The next viewers, with their keys, turns and rates."""
        rank = self._servers.network.rank_by_name
        size = len(rank)
        pair = batch.stream * size + batch.node
        order = np.argsort(pair, kind="stable")
        firsts = np.flatnonzero(np.diff(pair[order], prepend=-1))
        pairs, counts = pair[order[firsts]], np.diff(firsts, append=batch.size)
        # Pairs start at different servers, or the first would take all the rare channels.
        first_turns = (pairs // size // len(self._channels) + rank[pairs % size]).tolist()
        turns = np.array(list(map(self._turns.get, pairs.tolist(), first_turns)), int)
        self._turns.update(zip(pairs.tolist(), (turns + counts).tolist(), strict=True))
        numbers, which = np.unique(pairs // size, return_inverse=True)
        described = [self._described(number) for number in numbers.tolist()]
        key, rate = np.reshape(described, (-1, 2))[which].T
        place, turn = np.empty_like(order), np.empty_like(order)
        place[order] = np.arange(len(pairs)).repeat(counts)
        turn[order] = np.arange(batch.size) + (turns - firsts).repeat(counts)
        ids = flow_ids(CHANNELS, self._viewers_so_far + np.arange(batch.size), 0)
        self._viewers_so_far += batch.size
        key = key.astype(np.int64)[place] + batch.node
        return UnicastJoins(*batch[:2], key, turn, batch.node, batch.stream, rate[place], ids)

    def _stream(self, number: int) -> tuple[Channels, Stream]:
        own, place = divmod(number, len(self._channels))
        return self._channels[place], self._channels[place].stream_of(own)

    def _described(self, number: int) -> tuple[int, float]:
        """The key of a stream at node 0, and its rate. Streams take turns as to which origin comes
        first."""
        _, stream = self._stream(number)
        sources, first = stream.sources, number // len(self._channels) % len(stream.sources)
        bound_ms = with_tolerance(stream.max_delay_ms)
        kind = StreamKind(sources[first:] + sources[:first], bound_ms)
        return self._servers.key(kind), whole_bits(stream.rate_mbps)


def _portions(count: int) -> Iterator[slice]:
    ends = np.linspace(0, count, max(count // _VIEWINGS_PER_BATCH, 1) + 1).astype(int).tolist()
    return map(slice, ends, ends[1:])


def _spans(joins: UnicastJoins, duration: float) -> Iterator[tuple[int, float, float]]:
    """Each stream, with the first start and the last end of its viewings within the run."""
    numbers, first, which = np.unique(joins.session, return_index=True, return_inverse=True)
    last = np.zeros(len(numbers))
    np.maximum.at(last, which, joins.end)
    times = (each.clip(0, duration).tolist() for each in (joins.start[first], last))
    return zip(numbers.tolist(), *times, strict=True)
