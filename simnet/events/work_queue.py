"""The controller's queue: first come, first served, and one job at a time for each session."""

import bisect
import itertools
from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter

import simpy
from simpy.resources.resource import PriorityRequest

from simnet.events.clock import Clock, Handovers, Steps

_JOBS_PER_URGENCY = 2**48


class Urgency(IntEnum):
    """A background job gets a worker only when no request waits for one."""

    REQUEST = 0
    BACKGROUND = 1


@dataclass(slots=True)
class _Ticket:
    """A job's place in its session's queue."""

    called: simpy.Event | None = None
    worker: PriorityRequest | None = None


class _KeptSorted(list[PriorityRequest]):
    """SimPy's own queue sorts itself anew for each request, which an overload makes quadratic."""

    def append(self, request: PriorityRequest) -> None:
        bisect.insort(self, request, key=attrgetter("key"))


class _Workers(simpy.PriorityResource):
    """The computations that the controller can run at once."""

    PutQueue = _KeptSorted  # type: ignore[assignment]


class WorkQueue:
    """A job waits with `enter`, does its work, and calls `leave`."""

    def __init__(self, clock: Clock, workers: int) -> None:
        self._clock = clock
        self._workers = _Workers(Handovers(clock.env), workers)
        self._arrivals = itertools.count()
        self._idle: list[PriorityRequest] = []
        """Workers that nobody waited for when their job ended. Handing one back to the resource
        and requesting it again would take a tenth of a run's time."""

    def enter(self, queue: deque[_Ticket], urgency: Urgency | None) -> Steps[None]:
        """Wait for the earlier jobs of this queue; then, given an urgency, for a worker."""
        arrival, ticket = next(self._arrivals), _Ticket()
        queue.append(ticket)
        if len(queue) > 1:
            ticket.called = self._clock.signal()
            yield ticket.called
        if urgency is None:
            return
        inherited = ticket.worker
        if not self._workers.queue and (inherited or self._idle):
            ticket.worker = inherited or self._idle.pop()
            return
        ticket.worker = self._workers.request(urgency * _JOBS_PER_URGENCY + arrival)
        if inherited is not None:
            self._workers.release(inherited)
        if not ticket.worker.triggered:
            yield ticket.worker

    def leave(self, queue: deque[_Ticket]) -> None:
        worker = queue.popleft().worker
        if queue:
            # The next job frees the worker once it is in line, or later arrivals would pass it.
            assert queue[0].called is not None
            queue[0].worker = worker
            self._clock.send(queue[0].called)
        elif worker is not None and self._workers.queue:
            self._workers.release(worker)
        elif worker is not None:
            self._idle.append(worker)
