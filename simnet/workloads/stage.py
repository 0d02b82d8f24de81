"""What a workload is, and what it gets from the run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from simnet.demand import Stream, Viewings
from simnet.network import Network
from simnet.randomness import RandomStreams

if TYPE_CHECKING:  # Checking a scenario must not load the model.
    from simnet.audience.feed import Feed
    from simnet.audience.viewers import Audience
    from simnet.state.run_state import RunState

MOST_JOINS_PER_RUN = 1_000_000_000

Demand = tuple[Callable[[int], Stream], Iterator[Viewings]]
"""A workload's streams by number; and, lazily, its viewings that start before the run ends."""


@dataclass(frozen=True)
class Stage:
    """A run, as one of its workloads sees it."""

    workload: int
    """Its place in the scenario, from 1."""
    streams: RandomStreams
    duration: float
    state: RunState
    audience: Audience
    feed: Feed
    at_end: list[Callable[[], None]]
    """What to call when the run is over."""
    users_files: list[str]
    """An error that passes through one of these is reported with its line there."""

    def schedule(self, demand: Callable[[Network, RandomStreams, float], Demand]) -> None:
        """For viewers whose coming and going does not depend on what they get."""
        self.feed.schedule(self.workload, *demand(self.state.network, self.streams, self.duration))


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

    def launch(self, stage: Stage) -> None:
        """Schedule its viewers, or start its processes."""
