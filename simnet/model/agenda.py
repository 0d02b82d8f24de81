"""What the outside world does to the network, in a fixed order within each instant."""

import heapq
import itertools
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from simnet.model.clock import WHEN_SETTLED, Clock


class Turn(IntEnum):
    """The order within an instant."""

    RECOVERY = 0
    FAILURE = 1
    LINKS_CHANGED = 2
    LEAVE = 3
    INTERVAL_END = 4
    JOIN = 5
    SPEECH = 6


class Agenda:
    """The network's own events of an instant finish before each of these, so a leave has freed
    its room when a join of the same instant asks for it. Only these actions may add further ones.
    """

    def __init__(self, clock: Clock, duration: float) -> None:
        self._clock = clock
        self._duration = duration
        self._entries: list[tuple[float, Turn, int, Callable[[Any], None], Any]] = []
        self._numbers = itertools.count()

    def add(
        self, time: float, turn: Turn, action: Callable[[Any], None], argument: Any = None
    ) -> None:
        if time < self._duration:
            heapq.heappush(self._entries, (time, turn, next(self._numbers), action, argument))

    def run(self) -> None:
        if self._entries:
            self._clock.at(self._entries[0][0], self._act, None, WHEN_SETTLED)
        self._clock.run_until(self._duration)

    def _act(self, _: None) -> None:
        entries = self._entries
        time, turn, _number, action, argument = heapq.heappop(entries)
        action(argument)
        # Nothing reacts between the failures and leaves of one instant.
        while entries and entries[0][0] == time and turn <= entries[0][1] <= Turn.LEAVE:
            time, turn, _number, action, argument = heapq.heappop(entries)
            action(argument)
        if entries:
            self._clock.at(entries[0][0], self._act, None, WHEN_SETTLED)
