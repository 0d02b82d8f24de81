"""Viewers of servers that fill up, one after another.

A viewer takes the best server that has room, and equal ones in turn. The first viewer of a stream
at a cache also needs room for its feed at the origin. When links or sites change, those whose
nearest server is now another choose again, and then those who have lost theirs. All others stay.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.engine import inlined_kernel, kernel, leaf_kernel
from simnet.load.servers import Ranking

_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Arrivals(NamedTuple):
    """Viewers, in the order in which they choose. Rates are in bit/s."""

    start: Floats
    """0 for those who are there before the run begins."""
    end: Floats
    key: Ints
    """Their row in a `Ranking`."""
    turn: Ints
    rate: Floats
    """That of the viewer's own copies."""
    stream: Ints
    feed_rate: Floats
    """By stream."""
    leaving: Ints
    leaves_at: Floats
    """Those who stay for some time, in the order of their ends; and those ends."""

    @classmethod
    def of(
        cls,
        start: Floats,
        end: Floats,
        key: Ints,
        turn: Ints,
        stream: Ints,
        rate: Floats,
        weight: Floats | int,
    ) -> "Arrivals":
        """Each stands for `weight` viewers."""
        start, (_, first, stream) = start.clip(0), np.unique(stream, True, True)
        staying = np.flatnonzero(start < end)
        leaving = staying[np.argsort(end[staying], kind="stable")]
        own_rate = np.round(rate * weight)
        return cls(start, end, key, turn, own_rate, stream, rate[first], leaving, end[leaving])


def fair_order(start: Floats, turn: Ints) -> Ints:
    """Those who come at one instant are interleaved evenly, so that no node or stream gets all the
    room by being first in a file. The starts are sorted."""
    instant = np.cumsum(np.diff(start, prepend=-np.inf) > 0)
    return np.argsort(instant + turn * _GOLDEN_RATIO % 1, kind="stable")


class _Use(NamedTuple):
    """Who has which server."""

    column: Ints
    is_admitted: Bools
    """By viewer."""
    room: Floats
    """By pool."""
    viewers: Ints
    """By stream and column, at the caches whose feed counts against a limit."""


class Overflow:
    """Follows the viewers through a run."""

    def __init__(self, arrivals: Arrivals, limits: Floats, ranking: Ranking) -> None:
        self._arrivals, self._limits, self._ranking = arrivals, limits, ranking
        viewers = np.zeros((len(arrivals.feed_rate), ranking.column.shape[1]), np.int64)
        by_viewer = (np.zeros(len(arrivals.start), kind) for kind in (np.int64, np.bool_))
        self._use = _Use._make((*by_viewer, limits.copy(), viewers))
        self.columns = self._use.column
        """Each viewer's latest server. One whom no server can reach has the best."""
        self._come = self._gone = 0

    def until(self, time: float) -> "Overflow":
        """A copy that has got only so far. A `change` at that time must follow."""
        earlier = Overflow(self._arrivals, self._limits, self._ranking)
        earlier._use.is_admitted[:] = self._use.is_admitted
        earlier.columns[:] = np.where(
            self._use.is_admitted, self.columns, self._use.viewers.shape[1]
        )
        earlier._come = int(np.searchsorted(self._arrivals.start, time))
        return earlier

    def follow_until(self, time: float) -> slice:
        """Returns the viewers who have come."""
        first, self._come = self._come, int(np.searchsorted(self._arrivals.start, time))
        self._gone = _follow(
            self._arrivals, self._ranking, self._use, first, self._come, self._gone
        )
        return slice(first, self._come)

    def change(self, time: float, ranking: Ranking) -> Ints:
        """Returns the viewers who move."""
        arrivals, use, before, self._ranking = self._arrivals, self._use, self._ranking, ranking
        use.room[:], use.viewers[:] = self._limits, 0
        self._gone = int(np.searchsorted(arrivals.leaves_at, time, "right"))
        return _choose_again(arrivals, before, ranking, use, self._come, time)


@leaf_kernel
def _follow(
    arrivals: Arrivals, ranking: Ranking, use: _Use, first: int, last: int, gone: int
) -> int:
    """Returns how many have left, as `gone` did before."""
    leaving, leaves_at = arrivals.leaving, arrivals.leaves_at
    for viewer in range(first, last):
        while gone < len(leaving) and leaves_at[gone] <= arrivals.start[viewer]:
            if use.is_admitted[leaving[gone]]:
                _book(arrivals, ranking, use, leaving[gone], -1)
            gone += 1
        use.column[viewer] = _choice(arrivals, ranking, use, viewer)
        stays = arrivals.start[viewer] < arrivals.end[viewer]
        use.is_admitted[viewer] = stays and _book(arrivals, ranking, use, viewer, +1)
    return gone


@kernel
def _choose_again(
    arrivals: Arrivals, before: Ranking, ranking: Ranking, use: _Use, come: int, time: float
) -> Ints:
    drawn_away, lost, moved = [0][:0], [0][:0], [0][:0]
    for viewer in range(come):
        if use.is_admitted[viewer] and arrivals.end[viewer] > time:
            key, turn = arrivals.key[viewer], arrivals.turn[viewer]
            if not _book(arrivals, ranking, use, viewer, +1):
                lost.append(viewer)
            elif _nearest(before, key, turn) != _nearest(ranking, key, turn):
                drawn_away.append(viewer)
    for place, viewer in enumerate(drawn_away + lost):
        if place < len(drawn_away):
            _book(arrivals, ranking, use, viewer, -1)
        column = _choice(arrivals, ranking, use, viewer)
        if column != use.column[viewer]:
            moved.append(viewer)
        use.column[viewer] = column
        _book(arrivals, ranking, use, viewer, +1)
    return np.array(moved)


@inlined_kernel
def _nearest(ranking: Ranking, key: int, turn: int) -> int:
    equals = ranking.equal_until[key, 0]
    column: int = ranking.column[key, turn % equals if equals > 1 else 0]
    return column


@inlined_kernel
def _choice(arrivals: Arrivals, ranking: Ranking, use: _Use, viewer: int) -> int:
    key, turn, first = arrivals.key[viewer], arrivals.turn[viewer], 0
    if not ranking.is_served[key]:
        return _nearest(ranking, key, turn)
    while first < ranking.column.shape[1]:
        last, with_room = ranking.equal_until[key, first], 0
        for place in range(first, last):
            with_room += _has_room(arrivals, ranking, use, viewer, ranking.column[key, place])
        if with_room:
            passed = turn % with_room if with_room > 1 else 0
            for place in range(first, last):
                column: int = ranking.column[key, place]
                passed -= _has_room(arrivals, ranking, use, viewer, column)
                if passed < 0:
                    return column
        first = last
    return int(ranking.column.shape[1])


@inlined_kernel
def _has_room(arrivals: Arrivals, ranking: Ranking, use: _Use, viewer: int, column: int) -> bool:
    key = arrivals.key[viewer]
    if (
        use.room[ranking.pool[key, column]] < arrivals.rate[viewer]
        or not ranking.delivers[key, column]
    ):
        return False
    origin = ranking.feed_pool[key, column]
    if origin < 0 or use.viewers[arrivals.stream[viewer], column]:
        return True
    return bool(use.room[origin] >= arrivals.feed_rate[arrivals.stream[viewer]])


@inlined_kernel
def _book(arrivals: Arrivals, ranking: Ranking, use: _Use, viewer: int, step: int) -> bool:
    """Returns whether the viewer has a server that delivers."""
    key, column = arrivals.key[viewer], use.column[viewer]
    has_room = column < ranking.column.shape[1]
    if not (has_room and ranking.is_served[key] and ranking.delivers[key, column]):
        return False
    use.room[ranking.pool[key, column]] -= step * arrivals.rate[viewer]
    origin = ranking.feed_pool[key, column]
    if origin >= 0:
        stream = arrivals.stream[viewer]
        use.viewers[stream, column] += step
        if use.viewers[stream, column] == (step > 0):
            use.room[origin] -= step * arrivals.feed_rate[stream]
    return True
