"""SimPy's event queue, driven by callbacks: they cost a quarter of what a process does."""

import math
from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

WHEN_SETTLED = EventPriority(NORMAL + 1)
"""After all else at that instant, even what is scheduled later."""


class _Call(simpy.Event):
    def __init__(self, env: simpy.Environment, action: Callable[[Any], None], argument: Any):
        # Born triggered, as SimPy's own Timeout is.
        self.env, self.callbacks, self._ok = env, [_Call.make], True
        self.action, self.argument = action, argument

    def make(self) -> None:
        self.action(self.argument)


class Clock(simpy.Environment):
    def at(
        self,
        time: float,
        action: Callable[[Any], None],
        argument: Any = None,
        priority: EventPriority = NORMAL,
    ) -> None:
        """Call `action(argument)` at `time`, or now if that is past; never a rounding too early."""
        now = self.now
        delay = time - now if time > now else 0.0
        if now + delay < time:
            delay = math.nextafter(delay, math.inf)
        self.schedule(_Call(self, action, argument), priority, delay)
