"""What a workload asks of the network. Times are in seconds; nodes are numbers."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from simnet.network import Network
from simnet.randomness import RandomStreams

MOST_JOINS_PER_RUN = 1_000_000_000


class Stream(NamedTuple):
    """What one session carries. Its name is unique within its workload."""

    name: str
    source: int
    rate_mbps: float
    max_delay_ms: float | None = None


class Viewing(NamedTuple):
    start: float
    stream: Stream
    node: int
    end: float
    """Infinite for a viewer who never leaves."""


class Attendance(NamedTuple):
    name: str
    node: int
    start: float
    end: float


class Meeting(NamedTuple):
    """Which streams it needs depends on who is admitted, so the model derives them."""

    start: float
    """No later than the first attendance."""
    name: str
    attendances: tuple[Attendance, ...]
    rate_mbps: float
    max_delay_ms: float | None = None
    speakers: int | None = None
    """Only this many of the latest speakers send; None when everyone does."""
    turns: tuple[tuple[float, int], ...] = ()
    """When someone starts to speak, and their index in `attendances`."""
    relay: int | None = None
    """The node through which every stream passes."""


class Workload(Protocol):
    """A source of requests. It can be pickled, and needs no file any more."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that it was read from."""

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        """Raise `InputError` if it cannot run, else return warnings. `key` is its place."""

    def requests(
        self, network: Network, streams: RandomStreams, duration: float
    ) -> Iterator[Viewing | Meeting]:
        """Lazily, those that start before `duration`, ordered by start.

        Viewings of one instant are ordered by stream name, node name and end.
        """
