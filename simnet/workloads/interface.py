"""What a workload is, and what it gets from the run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from routing.arrays import Floats
from simnet.network import Network
from simnet.randomness import RandomStreams
from simnet.run_settings import ControlSettings
from simnet.viewings import Stream, Viewings, by_multicast, by_unicast

if TYPE_CHECKING:  # Checking a scenario must not load the model.
    from simnet.audience.arrivals import Arrivals
    from simnet.audience.viewers import Audience
    from simnet.state.run_state import RunState
    from simnet.unicast.service import UnicastAudience

MOST_JOINS_PER_RUN = 1_000_000_000

ViewingSource = tuple[Callable[[int], Stream], Iterator[Viewings]]
"""A workload's streams by number; and, lazily, its viewings that start before the run ends."""
Audiences = dict[tuple[int, ...], Floats]
"""By the origins of their streams, the mean number of people at each node."""


@dataclass(frozen=True)
class Context:
    """All that decides whom one workload brings to a run, and how they are served."""

    workload: int
    """Its place in the scenario, from 1."""
    network: Network
    streams: RandomStreams
    duration: float
    control: ControlSettings = field(default_factory=ControlSettings)

    def unicast_viewers(self, source: ViewingSource, start: Floats, end: Floats) -> UnicastAudience:
        """`start` and `end` are by stream: the time in which the caches take it."""
        from simnet.unicast.channels import OnAir, UnicastViewers

        (stream_of, viewings), network, names = source, self.network, self.control.caches
        assert isinstance(names, tuple), "the best sites are chosen before the run"
        caches = np.array([network.node(n, "control.caches") for n in sorted({*names})], np.int64)
        on_air = OnAir(start.clip(0, self.duration), end.clip(0, self.duration))
        size = len(network.nodes)
        return UnicastViewers(self.workload, size, stream_of, by_unicast(viewings), caches, on_air)


@dataclass(frozen=True)
class ActiveRun:
    """A run, as one of its workloads sees it."""

    context: Context
    state: RunState
    audience: Audience
    arrivals: Arrivals
    at_end: list[Callable[[], None]]
    """What to call when the run is over."""
    users_files: list[str]
    """An error that passes through one of these is reported with its line there."""

    def schedule(self, source: Callable[[Context], ViewingSource]) -> None:
        """Add viewers whose coming and going does not depend on what they get."""
        if (control := self.context.control).multicast_share:
            stream_of, viewings = source(self.context)
            viewings = by_multicast(viewings) if control.has_unicast else viewings
            self.arrivals.schedule(self.context.workload, stream_of, viewings)


class Workload(Protocol):
    """A source of viewers. It can be pickled, and needs no file any more."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that it was read from."""

    @property
    def is_scheduled(self) -> bool:
        """Who wants which stream is known in advance, whatever the network does."""

    @property
    def is_replayed(self) -> bool:
        """It brings the same people for every seed."""

    @property
    def starts_steady(self) -> bool:
        """Its usual audience is there when the run begins."""

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        """Raise `InputError` if it cannot run, else return warnings. `key` is its place."""

    def launch(self, run: ActiveRun) -> None:
        """Schedule its multicast viewers, or start its processes."""

    def has_unicast(self, control: ControlSettings) -> bool:
        """Whether any of its people may take a copy each."""

    def by_unicast(self, context: Context) -> UnicastAudience:
        """Those people."""

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        """As far as they are known without a run: a channel's unicast viewers, or the people in
        meetings, which have no origins."""


class ScheduledWorkload(Workload, Protocol):
    """One for which `is_scheduled` holds."""

    def viewings(self, context: Context) -> ViewingSource: ...
