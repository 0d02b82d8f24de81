"""The joins and leaves that are known in advance, in order, one window of time after another."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.events.crowds import VIEWER
from simnet.network.model import scalars
from simnet.workloads.outcomes import Records
from simnet.workloads.viewings import Stream, Viewings, at_least, merged

_JOINS_PER_WINDOW = 65_536


class Schedule(NamedTuple):
    """One workload's viewings. Those of one instant are ordered by stream, node name and end."""

    workload: int
    stream_of: Callable[[int], Stream]
    batches: Iterator[Viewings]


class Timetable:
    """Holds those who are there or who come in this window, so memory follows the audience."""

    def __init__(self, schedules: list[Schedule], nodes: tuple[str, ...], duration: float) -> None:
        self._schedules, self._nodes, self._duration = schedules, nodes, duration
        sources = [self._numbered(place) for place in range(len(schedules))]
        self._batches = sources[0] if len(sources) == 1 else map(self._untie, merged(sources))
        self._until = -math.inf
        self._loaded = 0
        self.viewers: Records = np.empty(0, VIEWER)
        self.serials: Ints = np.empty(0, np.int64)
        """Each viewer's place in the order of all joins."""
        self.moves: Ints = np.empty(0, np.int64)
        """In order of time: twice a viewer's row for a leave, and one more for a join."""

    def advance(self) -> bool:
        """Load the next window. False after the last."""
        if self._until == math.inf:
            return False
        staying = np.flatnonzero(self.viewers["end"] > self._until)
        # Each window copies all who stay, so it has to grow with the audience.
        batch = at_least(max(_JOINS_PER_WINDOW, len(staying) // 3), self._batches)
        self._until = batch.start[-1] if batch.size else math.inf
        viewers = np.zeros(len(staying) + batch.size, VIEWER)
        np.take(self.viewers, staying, out=viewers[: len(staying)], mode="clip")
        new = viewers[len(staying) :]
        new["start"], new["end"] = batch.start, batch.end
        new["key"] = batch.stream * len(self._nodes) + batch.node
        first, self._loaded = self._loaded, self._loaded + batch.size
        self.viewers = viewers
        self.serials = np.concatenate([self.serials[staying], np.arange(first, self._loaded)])

        start, end = viewers["start"], viewers["end"]
        leaving = np.flatnonzero(end <= min(self._until, math.nextafter(self._duration, 0)))
        leaving = leaving[start[leaving] < end[leaving]]
        leaving = leaving[_stable_order(end[leaving])]
        joining = np.flatnonzero(batch.start >= 0)
        times = np.concatenate([end[leaving], batch.start[joining]])
        moves = np.concatenate([2 * leaving, 2 * (len(staying) + joining) + 1])
        self.moves = moves[np.argsort(times, kind="stable")]
        self._join_positions = np.flatnonzero(self.moves & 1)
        self._views = [
            scalars(each) for each in (self.moves, self.serials, start, end, viewers["key"])
        ]
        return True

    def move(self, position: int) -> tuple[float, int, int, int, int]:
        """Its time, whether it is a join, and the viewer's row, serial and key."""
        moves, serials, start, end, keys = self._views
        row, joins = moves[position] >> 1, moves[position] & 1
        return (start if joins else end)[row], joins, row, serials[row], keys[row]

    def joins_before(self, position: int) -> int:
        """How many viewers have come before that move of this window."""
        later = len(self._join_positions) - np.searchsorted(self._join_positions, position)
        return self._loaded - int(later)

    def rows_of(self, serials: Ints) -> Ints:
        """The rows of those of these viewers whom the window still holds."""
        rows = np.searchsorted(self.serials, serials).clip(max=len(self.serials) - 1)
        return np.asarray(rows[self.serials[rows] == serials])

    def decode(self, key: int) -> tuple[int, Stream, int]:
        """The workload, the stream and the node that a viewer's key stands for."""
        stream, node = divmod(key, len(self._nodes))
        number, place = divmod(stream, len(self._schedules))
        workload, stream_of, _ = self._schedules[place]
        return workload, stream_of(number), node

    def _numbered(self, place: int) -> Iterator[Viewings]:
        """Stream numbers that differ from one workload to the next."""
        for batch in self._schedules[place].batches:
            yield batch._replace(stream=batch.stream * len(self._schedules) + place)

    def _untie(self, batch: Viewings) -> Viewings:
        """Interleave the joins that several workloads have at one instant."""

        def order(row: int) -> tuple[str, str, float]:
            _, stream, node = self.decode(batch.stream[row] * len(self._nodes) + batch.node[row])
            return stream.name, self._nodes[node], batch.end[row]

        rows, place = np.arange(batch.size), batch.stream % len(self._schedules)
        shared = (np.diff(batch.start) == 0) & (np.diff(place) != 0)
        for instant in np.unique(batch.start[1:][shared]):
            first, last = np.searchsorted(batch.start, [instant, math.nextafter(instant, math.inf)])
            each = itertools.groupby(range(first, last), place.__getitem__)
            rows[first:last] = list(heapq.merge(*(list(own) for _, own in each), key=order))
        return batch.take(rows)


def _stable_order(times: Floats) -> Ints:
    """NumPy's unstable sort is three times as quick, and does as well where no times are equal."""
    order = np.argsort(times)
    return np.argsort(times, kind="stable") if (np.diff(times[order]) == 0).any() else order
