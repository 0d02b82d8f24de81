"""The viewers of channels in a plan. They are counted in crowds, so a failure only looks up paths.

A copy counts from the join on, a round trip before a run has it.
"""

from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel
from simnet.load.history import RouteHistory, once_each
from simnet.load.overflow import Arrivals, Overflow
from simnet.load.paths import NO_FLOWS, NO_PATH, Flows, PathSteps, joined, taken
from simnet.load.servers import Ranking, Servers
from simnet.load.service import (
    Failing,
    SteadyLoad,
    Steps,
    UnicastJoins,
    hashed_feeds,
)
from simnet.network.routes import Routes
from simnet.workloads.outcomes import REASONS
from simnet.workloads.viewings import busiest_instant

MOST_EXCESS = 0.005
"""A plan's count of a crowd may be this share above the true one, and is never below it."""


class _Events(NamedTuple):
    """Joins and leaves, in order of time. Within an instant, leaves come first."""

    time: Floats
    viewer: Ints
    step: Floats
    """The viewers who join, or who leave if it is negative."""
    pair: Ints
    """The place of the viewer's stream and key among all such pairs."""


class _Crowds(NamedTuple):
    """A crowd is the viewers of one key who go one way. It stands in the place of their path."""

    way: Ints
    """By viewer."""
    width: int
    """The ways that each key has."""
    since: float
    steps: PathSteps
    spells: Flows
    """The times in which a crowd wants each stream."""
    mean: Floats
    highest_rate: Floats
    most: Floats
    """By crowd, a bound on the bit/s that it takes at once."""


class CrowdLoads:
    """One audience, under any failure."""

    def __init__(
        self, viewers: UnicastJoins, weight: Floats, servers: Servers, window: tuple[float, float]
    ) -> None:
        """All the viewers start at 0 or later, and stay for some time. Each stands for `weight`."""
        self._servers, self._window = servers, window
        self._keys, key = np.unique(viewers.key, return_inverse=True)
        self._viewers, self._weight = viewers._replace(key=key), weight
        start, end = viewers.start, viewers.end
        self._share = weight * (end.clip(*window) - start.clip(*window)) / (window[1] - window[0])
        _, first, pair = np.unique(viewers.session * len(self._keys) + key, True, True)
        self._pairs = taken(self._viewers, first)
        self._rates, rate = np.unique(self._pairs.rate, return_inverse=True)
        self._groups, self._group = np.unique(
            self._pairs.key * len(self._rates) + rate, False, True
        )
        """The distinct keys and rates, and each pair's place among them."""
        leaving = np.flatnonzero(end < window[1])
        time = np.append(end[leaving], start)
        order = np.argsort(time, kind="stable")
        viewer = np.append(leaving, np.arange(len(start)))[order]
        step = np.append(-weight[leaving], weight)[order]
        self._events = _Events(time[order], viewer, step, pair[viewer])
        self._shared_by = cache(lambda count: self._crowds(viewers.turn % count, count))
        self._before = lru_cache(1)(self._placed_before)

    def __call__(self, history: RouteHistory, failing: Failing) -> SteadyLoad:
        routes = next(history.routes())
        ranking = self._servers.ranking(routes, self._keys)
        nearest = self._nearest(ranking)
        free, service = self._load(history, ranking, nearest)
        if not self._servers.has_limits:
            return SteadyLoad(free, service, free, free)
        steps = after = free
        if may_fill := self._may_fill(ranking, nearest):
            columns = self._placed(ranking).columns
            steps, service = self._load(history, ranking, self._overflowing(ranking, columns))
        if routes.links.for_routes == failing.before.links.for_routes:
            return SteadyLoad(steps, service, steps, free)
        before, may_have_filled = self._before(failing.before)
        if may_fill or may_have_filled:
            overflow = before.until(at := failing.at or self._busiest)
            overflow.change(at, ranking)
            overflow.follow_until(np.inf)
            after, _ = self._load(
                history, ranking, self._overflowing(ranking, overflow.columns, at)
            )
        return SteadyLoad(steps, service, after, free)

    @cached_property
    def _arrivals(self) -> Arrivals:
        start, end, key, turn, _, stream, rate, _ = self._viewers
        return Arrivals.of(start, end, key, turn, stream, rate, self._weight)

    @cached_property
    def _busiest(self) -> float:
        return busiest_instant(self._window, *self._arrivals[:2], self._arrivals.rate)

    def _placed(self, ranking: Ranking) -> Overflow:
        overflow = Overflow(self._arrivals, self._servers.limits, ranking)
        overflow.follow_until(np.inf)
        return overflow

    def _placed_before(self, routes: Routes) -> tuple[Overflow, bool]:
        ranking = self._servers.ranking(routes, self._keys)
        return self._placed(ranking), self._may_fill(ranking, self._nearest(ranking))

    def _nearest(self, ranking: Ranking) -> list[tuple[_Crowds, Ints, Ints]]:
        """Keys with as many equally near servers are shared out alike. Each part has crowds, the
        numbers of those among them that count, and their servers' columns."""
        parts, equals = [], ranking.equal_until[:, 0]
        for count in np.unique(equals).tolist():
            crowds = self._shared_by(count)
            own = np.flatnonzero((equals == count).repeat(count) & (crowds.highest_rate > 0))
            parts.append((crowds, own, ranking.column[own // count, own % count]))
        return parts

    def _overflowing(
        self, ranking: Ranking, columns: Ints, since: float = 0.0
    ) -> list[tuple[_Crowds, Ints, Ints]]:
        """As `_nearest`, for viewers who have these servers."""
        crowds = self._crowds(columns, ranking.column.shape[1] + 1, since)
        own = np.flatnonzero(crowds.highest_rate)
        return [(crowds, own, own % crowds.width)]

    def _may_fill(self, ranking: Ranking, nearest: list[tuple[_Crowds, Ints, Ints]]) -> bool:
        """Whether some server might lack room for all to whom it is nearest."""
        room = self._servers.limits.copy()
        for crowds, own, column in nearest:
            key = own // crowds.width
            for pool in (ranking.pool, ranking.feed_pool):  # A feed is at most its viewers' rate.
                np.subtract.at(room, pool[key, column], crowds.most[own])
        return bool((room < 0).any())

    def _load(
        self, history: RouteHistory, ranking: Ranking, parts: list[tuple[_Crowds, Ints, Ints]]
    ) -> tuple[Steps, Floats]:
        """With the viewers of a `SteadyLoad`."""
        routes, paths, viewers = next(history.routes()), history.paths, self._viewers
        steps, feeds, service = [], [NO_FLOWS], np.zeros(len(REASONS))
        for crowds, own, column in parts:
            legs = self._servers.legs(
                routes, paths, ranking, self._keys, own // crowds.width, column
            )
            path, feed = np.full((2, len(crowds.mean)), NO_PATH)
            path[own], feed[own] = legs.path, legs.feed
            service += np.bincount(legs.reason, crowds.mean[own], len(REASONS))
            feeds.append(crowds.spells._replace(path=feed[crowds.spells.path]))
            # Flows that are hashed take a path each, so their crowd's viewers are not summed.
            is_hashed = paths.is_hashed(path, crowds.highest_rate)
            summed = taken(crowds.steps, ((path != NO_PATH) & ~is_hashed)[crowds.steps.path])
            steps.append(summed._replace(path=path[summed.path]))
            if is_hashed.any():
                crowd = viewers.key * crowds.width + crowds.way
                rows = np.flatnonzero(is_hashed[crowd])
                for weight in np.unique(self._weight[rows]):
                    some = taken(viewers, alike := rows[self._weight[rows] == weight])
                    start = some.start.clip(crowds.since)
                    flows = Flows(start, some.end, path[crowd[alike]], some.rate, some.session)
                    each = history.steps(paths.hashed(flows, some.flow_id))
                    steps.append(each._replace(copies=each.copies * weight))
        return Steps(steps, history.steps(hashed_feeds(once_each(joined(*feeds)), paths))), service

    def _crowds(self, way: Ints, width: int, since: float = 0.0) -> _Crowds:
        """All that happens before `since` counts as at that time."""
        pairs, keys, events = self._pairs, len(self._keys), self._events
        peak, viewers = np.zeros((len(self._groups), width)), np.zeros((len(pairs.key), width))
        time, cell, copies = _envelope(events, way, self._group, since, MOST_EXCESS, peak)
        group_key, rate = np.divmod(self._groups, len(self._rates))
        group, own_way = np.divmod(cell.astype(np.int64), width)
        key, rate = group_key[group], self._rates[rate]
        steps = PathSteps(time, key * width + own_way, rate[group], copies)

        start, end, cell = _spells(events, way, self._share, viewers)
        pair, own_way = np.divmod(cell.astype(np.int64), width)
        crowd = pairs.key[pair] * width + own_way
        spells = Flows(start.clip(since), end, crowd, pairs.rate[pair], pairs.session[pair])

        mean, most, highest = np.zeros((3, keys, width))
        np.add.at(mean, pairs.key, viewers)
        np.add.at(most, group_key, peak * rate[:, None])
        np.maximum.at(highest.ravel(), crowd, spells.rate)
        return _Crowds(
            way, width, since, steps, spells, mean.ravel(), highest.ravel(), most.ravel()
        )


@kernel
def _envelope(
    events: _Events, way: Ints, group: Ints, since: float, excess: float, peak: Floats
) -> Floats:
    """Fewer steps for the count of each group and way: three rows, of their times, their flat
    places in `peak`, and their sizes. `group` is by pair, and `peak` gets the highest counts.

    The count is held at its highest for as long as that is within `excess` of its lowest. So a
    small group keeps all its steps, and any sum of groups is never too low, nor more than `excess`
    too high.
    """
    count, lowest, level = np.zeros(peak.size), np.zeros(peak.size), np.zeros(peak.size)
    latest, steps, filled = np.full(peak.size, -1), np.empty((3, len(events.time))), 0
    highest, width = peak.ravel(), peak.shape[1]
    for event, viewer in enumerate(events.viewer):
        own, time = group[events.pair[event]] * width + way[viewer], max(events.time[event], since)
        count[own] += events.step[event]
        low, high = min(lowest[own], count[own]), max(level[own], count[own])
        if latest[own] >= 0 and steps[0, latest[own]] == time:
            low = high = count[own]
        elif high > low * (1 + excess):
            steps[0, filled], steps[1, filled], steps[2, filled] = time, own, 0
            latest[own], low, high = filled, count[own], count[own]
            filled += 1
        steps[2, latest[own]] += high - level[own]
        lowest[own], level[own], highest[own] = low, high, max(highest[own], high)
    return steps[:, :filled].copy()


@kernel
def _spells(events: _Events, way: Ints, share: Floats, viewers: Floats) -> Floats:
    """The times in which a pair has a viewer on a way: three rows, of their starts, their ends and
    their flat places in `viewers`. That gets the sums of the viewers' shares."""
    count, latest = np.zeros(viewers.size, np.int64), np.empty(viewers.size, np.int64)
    spells, filled, sums = np.empty((3, len(events.time))), 0, viewers.ravel()
    for event, viewer in enumerate(events.viewer):
        own = events.pair[event] * viewers.shape[1] + way[viewer]
        if events.step[event] > 0:
            if not count[own]:
                spells[0, filled], spells[1, filled], spells[2, filled] = (
                    events.time[event],
                    np.inf,
                    own,
                )
                latest[own], filled = filled, filled + 1
            count[own] += 1
            sums[own] += share[viewer]
        else:
            count[own] -= 1
            if not count[own]:
                spells[1, latest[own]] = events.time[event]
    return spells[:, :filled].copy()
