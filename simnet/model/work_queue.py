"""The controller's queue: first come, first served, and one job at a time in each lane.

It is a heap because a SimPy `PriorityResource` would add two events and a sort to every job.
"""

import heapq
import itertools
from collections import deque
from typing import Protocol

from simnet.model.clock import Clock


class Job(Protocol):
    rank: int
    """Waiting jobs of a lower rank go first. One of rank 0 takes no worker and no time."""

    def start(self) -> float | None:
        """Returns the seconds that its computation takes, or None if there is nothing to do."""

    def end(self) -> bool:
        """Returns whether it must start again."""


Lane = deque[tuple[int, Job]]


class WorkQueue:
    def __init__(self, clock: Clock, workers: int) -> None:
        self._clock = clock
        self._idle = workers
        self._waiting: list[tuple[int, int, Lane]] = []
        self._numbers = itertools.count()

    def submit(self, lane: Lane, job: Job) -> None:
        lane.append((next(self._numbers), job))
        if len(lane) == 1:
            self._advance(lane)
            self._dispatch()

    def _advance(self, lane: Lane) -> None:
        while lane:
            number, job = lane[0]
            if job.rank:
                heapq.heappush(self._waiting, (job.rank, number, lane))
                return
            job.start()
            lane.popleft()

    def _dispatch(self) -> None:
        while self._idle and self._waiting:
            self._idle -= 1
            self._start(heapq.heappop(self._waiting)[2])

    def _start(self, lane: Lane) -> None:
        seconds = lane[0][1].start()
        if seconds is None:
            self._release(lane)
        else:
            self._clock.at(self._clock.now + seconds, self._end, lane)

    def _end(self, lane: Lane) -> None:
        if lane[0][1].end():
            self._start(lane)
        else:
            self._release(lane)
        self._dispatch()

    def _release(self, lane: Lane) -> None:
        lane.popleft()
        self._advance(lane)
        self._idle += 1
