"""The routes of a run over time. Failures never depend on the traffic, so all are known ahead."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel, leaf_kernel
from simnet.load.paths import NO_PATH, Flows, Paths, PathSteps, joined, taken
from simnet.network.failures import LinkState
from simnet.network.routes import Routes
from simnet.randomness import RandomStreams


class Pieces(NamedTuple):
    """Spans of time, cut into parts. The parts of each span are together, and in order."""

    row: Ints
    """The span that each is a part of."""
    start: Floats
    end: Floats
    state: Ints
    """The state of the links at its start."""


class RouteHistory:
    """Numbers each distinct state that the links have in a run. The first is that of `routes`."""

    def __init__(
        self,
        routes: Routes,
        changes: Iterable[tuple[float, LinkState]],
        window: tuple[float, float],
        streams: RandomStreams,
    ) -> None:
        self.window = self.warmup, self.duration = window
        self.paths, self._first = Paths(routes.network, streams), routes
        self._streams, self._links = streams, list[LinkState]()
        numbers: dict[object, int] = {}
        times, states = [], []
        for time, links in ((-np.inf, routes.links), *changes):
            if time < self.duration:
                states.append(numbers.setdefault(links.for_routes, len(numbers)))
                times.append(time)
                self._links += [links] * (len(numbers) - len(self._links))
        self.times, self.states = np.array(times), np.array(states)
        """From each of the times on, the links are in that state."""

    def begun_on(self, routes: Routes, at: float) -> "RouteHistory":
        """A history that has those routes until that time, and then this one's first."""
        return RouteHistory(routes, [(at, self._first.links)], self.window, self._streams)

    def routes(self) -> Iterator[Routes]:
        """Those of each state. They are made anew each time, since a run can have thousands."""
        yield self._first
        yield from map(self._first.under, self._links[1:])

    def changes(self) -> Iterator[tuple[float, Routes]]:
        """Each instant at which the state changes, with the routes from then on."""
        for time, state in zip(self.times[1:].tolist(), self.states[1:].tolist(), strict=True):
            yield time, self._first.under(self._links[state]) if state else self._first

    def displaced(self, person: Ints, since: Floats, server: Ints) -> Ints:
        """The node of each server that fails in the window while it serves someone, once for each
        such person. The arguments list each person's servers in order, with -1 for none."""
        moves = (np.diff(person) == 0) & (np.diff(server) != 0)
        later = np.flatnonzero(moves & (since[1:] >= self.warmup)) + 1
        later, size = later[server[later - 1] >= 0], len(self._first.network.nodes)
        down = [
            state * size + node
            for state, links in enumerate(self._links)
            for node in links.down_nodes | links.down_sites
        ]
        left, change = server[later - 1], np.searchsorted(self.times, since[later], "right") - 1
        was_down, is_down = (
            np.isin(self.states[n] * size + left, down) for n in (change - 1, change)
        )
        return left[is_down & ~was_down]

    def state_at(self, time: Floats) -> Ints:
        return self.states[np.searchsorted(self.times, time, side="right") - 1]

    def steps(self, flows: Flows) -> PathSteps:
        """Whole audiences start at time 0, and move when links change. Those steps are summed."""
        rows = np.flatnonzero((flows.path != NO_PATH) & (flows.start < flows.end))
        ending = rows[flows.end[rows] < self.duration]
        steps = joined(
            PathSteps(flows.start[rows], flows.path[rows], flows.rate[rows], np.ones(len(rows))),
            PathSteps(
                flows.end[ending], flows.path[ending], flows.rate[ending], -np.ones(len(ending))
            ),
        )
        change = np.searchsorted(self.times, steps.time, side="right") - 1
        is_shared = steps.time == np.maximum(self.times[change], 0)
        shared = taken(steps, is_shared)
        rates = np.unique(shared.rate)
        place = change[is_shared] * len(rates) + np.searchsorted(rates, shared.rate)
        keys = place * (shared.path.max(initial=0) + 1) + shared.path
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        sums = taken(shared, first)._replace(copies=np.bincount(which, shared.copies).astype(float))
        return joined(taken(sums, sums.copies != 0), taken(steps, ~is_shared))


class Moves:
    """The instants at which a change of links gives each of some keys another way."""

    def __init__(self, history: RouteHistory, *tables: np.ndarray) -> None:
        """The tables describe the ways, by state and then by key."""
        self._history, states, keys = history, history.states, tables[0].shape[1]
        moves = np.zeros((keys, len(states)), np.bool_)
        for table in tables if len(states) > 1 else ():
            differs = table[states[1:]] != table[states[:-1]]
            moves[:, 1:] |= differs.any(axis=tuple(range(2, table.ndim))).T
        self._moves = np.flatnonzero(moves)
        """Sorted: the key times the number of changes, plus the change."""

    def count(self, start: Floats, end: Floats, key: Ints) -> Ints:
        """How often each of these spans of time is cut."""
        return self._within(start, end, key)[1]

    def cut(self, start: Floats, end: Floats, key: Ints) -> Pieces:
        history, (first, count) = self._history, self._within(start, end, key)
        if not count.any():
            return Pieces(np.arange(len(start)), start, end, history.state_at(start))
        row = np.arange(len(start)).repeat(count + 1)
        part = np.arange(len(row)) - (np.cumsum(count + 1) - count - 1)[row]
        moved_at = history.times[self._moves[first[row] + part - 1] % len(history.times)]
        begin = np.where(part == 0, start[row], moved_at)
        stop = np.where(part == count[row], end[row], np.roll(begin, -1))
        return Pieces(row, begin, stop, history.state_at(begin))

    def _within(self, start: Floats, end: Floats, key: Ints) -> tuple[Ints, Ints]:
        """The place of each span's first move, and the number of its moves."""
        if not len(self._moves):
            return np.zeros_like(key), np.zeros_like(key)
        times = self._history.times
        first, last = (
            np.searchsorted(self._moves, key * len(times) + change)
            for change in (np.searchsorted(times, start, "right"), np.searchsorted(times, end))
        )
        return first, np.maximum(last - first, 0)


class Stays(NamedTuple):
    """Which of some ways each person has over time. Person `p` has the stays from `first[p]` to
    `first[p + 1]`, and each lasts until the next."""

    first: Ints
    since: Floats
    """It is not read for a person's first stay."""
    way: Ints

    @classmethod
    def of(cls, way: Ints, moves: Floats | None = None) -> "Stays":
        """From each person's first way, and rows of a person, a time and their next way, which are
        in order of time."""
        if moves is None or not len(moves):
            return cls(np.arange(len(way) + 1), np.zeros(len(way)), way)
        person = np.append(np.arange(len(way)), moves[:, 0].astype(np.int64))
        order, first = np.argsort(person, kind="stable"), np.append(0, np.bincount(person).cumsum())
        since, ways = (
            np.append(0.0 * way, moves[:, 1]),
            np.append(way, moves[:, 2].astype(np.int64)),
        )
        return cls(first, since[order], ways[order])

    @property
    def person(self) -> Ints:
        """By stay."""
        return np.arange(len(self.first) - 1).repeat(np.diff(self.first))

    def between(self, first: int, last: int) -> "Stays":
        """Those of a range of people."""
        own = slice(self.first[first], self.first[last])
        return Stays(self.first[first : last + 1] - own.start, self.since[own], self.way[own])

    def cut(self, person: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats, Ints]:
        """Spans of these people's time, cut where their way changes: each part's span, start, end
        and way."""
        if len(self.way) == len(self.first) - 1:
            return np.arange(len(person)), start, end, self.way[person]
        row, stay = _overlapping(self.first, self.since, person, start, end).T
        is_first = np.diff(row, prepend=-1) > 0
        begin = np.where(is_first, start[row], self.since[stay])
        stop = np.where(np.roll(is_first, -1), end[row], np.roll(begin, -1))
        return row.copy(), begin, stop, self.way[stay]


@kernel
def _overlapping(first: Ints, since: Floats, person: Ints, start: Floats, end: Floats) -> Ints:
    """Rows of a span, and each stay that holds at its start or begins within it."""
    found = [0][:0]
    for row, own in enumerate(person):
        stay = first[own] + np.searchsorted(
            since[first[own] + 1 : first[own + 1]], start[row], "right"
        )
        found.extend((row, stay))
        while stay + 1 < first[own + 1] and since[stay + 1] < end[row]:
            stay += 1
            found.extend((row, stay))
    return np.array(found).reshape(-1, 2)


def unions(group: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats]:
    """The spans of time that each group's spans cover together, in order of their starts: the row
    with which each begins, and its end."""
    order = np.argsort(start, kind="stable")
    distinct, groups = np.unique(group[order], return_inverse=True)
    ends = end[order]
    _absorb(groups, start[order], ends, np.full(len(distinct), -1))
    kept = np.flatnonzero(~np.isnan(ends))
    return order[kept], ends[kept]


@leaf_kernel
def _absorb(group: Ints, start: Floats, end: Floats, latest: Ints) -> None:
    """A span that starts within the latest of its group lengthens that, and gets an end of NaN."""
    for row in range(len(group)):
        earlier = latest[group[row]]
        if earlier >= 0 and start[row] <= end[earlier]:
            end[earlier], end[row] = max(end[earlier], end[row]), np.nan
        else:
            latest[group[row]] = row


def once_each(flows: Flows) -> Flows:
    """One flow for each time in which any of these wants its session on its path. That is how a
    cache is fed, and how one relay sends to another."""
    flows = taken(flows, flows.path != NO_PATH)
    group = flows.session * (flows.path.max(initial=0) + 1) + flows.path
    rows, end = unions(group, flows.start, flows.end)
    return taken(flows, rows)._replace(end=end)
