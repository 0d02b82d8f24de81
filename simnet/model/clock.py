"""SimPy's event queue, driven by callbacks: they cost a quarter of what a process does."""

import gc
from collections.abc import Callable
from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

WHEN_SETTLED = EventPriority(NORMAL + 1)
"""After all else at that instant, even what is scheduled later."""

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Call(simpy.Event):
    _ok = True  # Born triggered, as SimPy's own Timeout is.

    def __init__(self, env: "Clock", action: Callable[[Any], None], argument: Any) -> None:
        self.env, self.action, self.argument = env, action, argument
        self.callbacks = _MAKE


def _make(call: Any) -> None:
    call.env.now = call.env._now
    call.action(call.argument)


_MAKE: list[Any] = [_make]


class Clock(simpy.Environment):
    now: float = 0.0
    """A plain attribute in place of SimPy's property: it is read some twenty times per join."""

    def at(
        self,
        time: float,
        action: Callable[[Any], None],
        argument: Any = None,
        priority: EventPriority = NORMAL,
    ) -> None:
        """Call `action(argument)` at `time`, or now if that is past."""
        # `schedule` takes a delay, and now + (time - now) need not round to `time`.
        due = time if time > self.now else self.now
        heappush(self._queue, (due, priority, next(self._eid), _Call(self, action, argument)))

    def run_until(self, end: float) -> None:
        """Make all calls before `end`."""
        # Rows waiting for their batch would otherwise be searched for cycles again and again.
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 2, 2)
        try:
            self.run(until=end)
        finally:
            gc.set_threshold(*thresholds)
        self.now = end
