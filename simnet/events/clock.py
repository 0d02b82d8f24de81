"""SimPy's environment, and the order of the events that share an instant.

SimPy takes those by priority, then in the order in which they were scheduled.
"""

import math
from collections.abc import Callable, Generator
from enum import IntEnum
from functools import partial
from typing import Any, NoReturn, TypeVar, cast

import simpy
from simpy.events import NORMAL, URGENT

from simnet.workloads.viewings import BEFORE_THE_RUN

Result = TypeVar("Result")
Steps = Generator[simpy.Event, Any, Result]
"""A process, or a part of one that another takes up with `yield from`."""


class Turn(IntEnum):
    """What the outside world does within one instant. The network settles before each turn,
    except that nothing reacts until all the failures and leaves are over."""

    LINKS_CHANGED = 1
    LEAVE = 2
    REACTION = 3
    SNAPSHOT = 4
    ARRIVAL = 5
    JOIN = 6
    SPEECH = 7


_PLACES_PER_TURN = 2**48
_REACTION = Turn.REACTION * _PLACES_PER_TURN


class Environment(simpy.Environment):
    """SimPy's own, except that a mistake in a process ends the run with its own traceback."""

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        if math.isnan(delay):  # SimPy would take it, and then run events out of order.
            raise ValueError("a timeout needs a number of seconds, not NaN")
        return simpy.Timeout(self, float(delay), value)

    def process(self, generator: Steps[Any]) -> simpy.Process:
        process = _Process(self, generator)
        process.steps = generator
        process.callbacks.append(_raise_unless_copyable)
        return process

    def run(self, until: Any = None) -> NoReturn:
        raise RuntimeError("the simulation is running already; yield a timeout in place of run()")

    def run_until(self, end: float) -> None:
        try:
            super().run(until=end)
        except Exception as copy:
            if isinstance(self.active_process, _Process):  # SimPy has stopped at its `yield`.
                self.active_process.steps.throw(TypeError("what is yielded here is no SimPy event"))
            error: BaseException = copy
            while (cause := error.__cause__) and (type(cause), cause.args) == (
                type(copy),
                copy.args,
            ):
                error = cause
            raise error from error.__cause__


class _Process(simpy.Process):
    """A process that keeps its generator at hand."""

    steps: Steps[Any]


def _raise_unless_copyable(process: simpy.Event) -> None:
    """SimPy passes on a copy of a process's error, made from its `args`."""
    if not process.ok:
        error: Any = process.value
        try:
            type(error)(*error.args)
        except Exception:
            raise error from error.__cause__


class _Unscheduled(simpy.Environment):
    """Makes triggered events that are in no queue yet, so that they can get any priority."""

    def schedule(self, event: simpy.Event, priority: int = NORMAL, delay: float = 0) -> None:
        pass


_UNSCHEDULED = _Unscheduled()


class Handovers(simpy.Environment):
    """The run's environment for a resource that changes hands before anything else happens."""

    def __init__(self, env: simpy.Environment) -> None:
        self._run = env

    @property
    def now(self) -> float:
        return self._run.now

    @property
    def active_process(self) -> simpy.Process | None:
        return self._run.active_process

    def schedule(self, event: simpy.Event, priority: int = NORMAL, delay: float = 0) -> None:
        self._run.schedule(event, URGENT)


class Clock:
    """Starts the model's processes, and makes the events that they wait for."""

    def __init__(self) -> None:
        self.env = Environment(BEFORE_THE_RUN)
        self._reactions_held_at = -math.inf

    def start(self, steps: Steps[Any]) -> None:
        """Like `env.process`, but the steps before the first wait are taken before it returns.

        Nothing can wait for these steps or interrupt them, which spares two events for each start.
        """
        first = next(steps, None)
        if first is not None:
            _resume(steps, first)

    def after(self, seconds: float) -> simpy.Event:
        return simpy.Timeout(self.env, seconds) if seconds else self.at(self.env.now)

    def at(self, time: float) -> simpy.Event:
        """An event at exactly that time, or now if it is past."""
        now = self.env.now
        if time <= now == self._reactions_held_at:
            return self._schedule(self.signal(), now, _REACTION)
        if time <= now or now + (time - now) == time:
            return simpy.Timeout(self.env, time - now if time > now else 0)
        return self._schedule(self.signal(), time, NORMAL)

    def call_at(self, time: float, action: Callable[[Any], None], argument: Any) -> None:
        """Call the action at that time, without the cost of a process."""
        self.at(time).callbacks.append(lambda _: action(argument))

    def turn(self, time: float, turn: Turn, place: int = 0) -> simpy.Event:
        """An event in that turn of the instant. Within a turn, lower places come first."""
        event, priority = self.signal(), turn * _PLACES_PER_TURN + place
        if priority < _REACTION:
            event.callbacks.append(self._hold_reactions)
        return self._schedule(event, time, priority)

    def signal(self) -> simpy.Event:
        """An event that happens when it is passed to `send`."""
        event = simpy.Timeout(_UNSCHEDULED, 0)
        event.env = self.env  # SimPy combines only events of one environment.
        return event

    def send(self, signal: simpy.Event) -> simpy.Event:
        """Its waiters go on as soon as the present step is over, before all other events."""
        self.env.schedule(signal, URGENT)
        return signal

    def _hold_reactions(self, _: simpy.Event) -> None:
        self._reactions_held_at = self.env.now

    def _schedule(self, event: simpy.Event, time: float, priority: Any) -> simpy.Event:
        now = self.env.now
        if time <= now:
            self.env.schedule(event, priority)
        elif now + (time - now) == time:
            self.env.schedule(event, priority, time - now)
        else:
            # Every sum rounds to a neighbour of `time`. From half a step later, one is exact.
            # A negative time has coarser steps than `time`, so the clock first goes on to 0.
            nudge = simpy.Timeout(self.env, min(time, 0) - now if now < 0 else math.ulp(time) / 2)
            nudge.callbacks.append(lambda _: self._schedule(event, time, priority))  # type: ignore[arg-type]
        return event


def _resume(steps: Steps[Any], event: simpy.Event) -> None:
    """Go on with steps that wait for the event, as soon as it has happened."""
    try:
        while event.callbacks is None:  # It has been processed.
            if event.ok:
                event = steps.send(event.value)
            else:
                event.defused = True
                event = steps.throw(cast(BaseException, event.value))
    except StopIteration:
        return
    event.callbacks.append(partial(_resume, steps))


class Countdown:
    """Its event `done` follows the last `tick` at once. SimPy's `all_of` would let other events of
    that instant come between."""

    def __init__(self, clock: Clock, count: int) -> None:
        self._clock, self.left, self.done = clock, count, clock.signal()

    def tick(self) -> None:
        self.left -= 1
        if not self.left:
            self._clock.send(self.done)
