"""The run as a user's workload sees it."""

import copy
import inspect
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from routing.errors import PluginError
from routing.spec import is_number
from simnet.errors import InputError
from simnet.events.arrivals import ActiveRun
from simnet.events.clock import Steps, Turn
from simnet.events.sessions import Viewer
from simnet.workloads.viewings import Stream


@dataclass(frozen=True, eq=False)
class Join:
    """What `Simulation.join` returns."""

    outcome: simpy.Event
    """Its value is "served", "blocked" or "abandoned"."""
    _viewer: Viewer = field(repr=False)


class Simulation:
    """The first argument of a function under `@simnet.workload`."""

    def __init__(self, run: ActiveRun) -> None:
        self._run = run
        self._streams: dict[str, Stream] = {}
        self.env: simpy.Environment = run.state.env
        """The run's environment. Its time is in seconds."""
        self.random = run.context.streams.stream("process")
        """A NumPy generator that depends on the seed, the replication and the workload."""
        self.nodes = run.state.network.nodes
        """The names of the network's nodes."""

    def session(
        self, name: str, source: str, rate_mbps: float, max_delay_ms: float | None = None
    ) -> Stream:
        """A stream that viewers can join. It takes up nothing while nobody watches."""
        if not (is_number(rate_mbps) and 0 < rate_mbps < math.inf):
            raise InputError(f"rate_mbps must be a number above 0, not {rate_mbps!r}")
        if max_delay_ms is not None and not (is_number(max_delay_ms) and max_delay_ms >= 0):
            raise InputError(f"max_delay_ms must be a number, 0 or more, not {max_delay_ms!r}")
        bound = None if max_delay_ms in (None, math.inf) else float(max_delay_ms or 0)
        stream = Stream(str(name), self._node(source, "source"), float(rate_mbps), bound)
        if self._streams.setdefault(stream.name, stream) != stream:
            raise InputError(
                f"the session {name!r} already has another source, rate or delay bound; "
                "give each session its own name"
            )
        return stream

    def join(self, session: Stream, node: str) -> Join:
        """A viewer at the node starts to watch, or to wait for the stream."""
        if not isinstance(session, Stream) or self._streams.get(session.name) != session:
            raise InputError(f"join takes what sim.session returned, not {session!r}")
        run, outcome = self._run, self.env.event()
        live = run.state.session(run.context.workload, session)
        viewer = run.audience.join(
            live,
            self._node(node, "join"),
            on_outcome=lambda _, what, why: outcome.succeed(what),
            outlasts_warmup=True,
        )
        return Join(outcome, viewer)

    def leave(self, viewer: Join) -> None:
        """The viewer goes. Nothing happens if they were blocked, or have left already."""
        if not isinstance(viewer, Join):
            raise InputError(f"leave takes what sim.join returned, not {viewer!r}")
        self._run.audience.leave(viewer._viewer)

    def _node(self, name: str, where: str) -> int:
        return self._run.state.network.node(str(name), where)


def launch(run: ActiveRun, function: Callable[..., Any], keys: dict[str, Any]) -> None:
    def process() -> Steps[None]:
        yield run.state.clock.turn(0.0, Turn.JOIN)
        # The keys are copied, so that a run which changes a list does not affect the next.
        steps = function(Simulation(run), **copy.deepcopy(keys))
        if isinstance(steps, Generator):
            run.state.env.process(steps)
        elif not (steps is None or isinstance(steps, simpy.Process)):
            raise PluginError(
                f"{function.__name__} should yield SimPy events, not return {steps!r}"
            )

    run.state.clock.start(process())


def file_of(function: Callable[..., Any]) -> str | None:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return None if code is None else str(code.co_filename)
