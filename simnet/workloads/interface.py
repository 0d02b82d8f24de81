"""What a workload is, and what it is told about the run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.network.model import Network
from simnet.randomness import RandomStreams
from simnet.run_settings import ControlSettings
from simnet.workloads.meetings import Meeting
from simnet.workloads.viewings import Stream, Viewings

ViewingSource = tuple[Callable[[int], Stream], Iterator[Viewings]]
"""A workload's streams by number; and, lazily, its viewings that start before the run ends."""

Audiences = dict[tuple[int, ...], Floats]
"""By the origins of their streams, the mean number of people at each node."""


CERTAIN = 50.0
"""So many viewers on average are as good as one for certain."""


class BusyStreams(NamedTuple):
    """Some streams that are alike, when their workload is busiest. Arrays are by node."""

    origins: tuple[int, ...]
    max_delay_ms: float | None
    rate_mbps: float
    """That of all the streams together."""
    unicast_mbps: Floats
    on_trees: Floats
    """The mean number of viewers that each stream has by multicast. It is a Poisson count."""


class Conversations(NamedTuple):
    """Who watches whom in meetings. Both are sparse, with a row for each group of senders and a
    column for each node."""

    senders: Any
    watchers: Any
    """The mean number who watch one sender of the group."""


@dataclass(frozen=True)
class Context:
    """All that decides whom one workload brings to a run, and how they are served."""

    workload: int
    """The workload's place in the scenario, from 1."""
    network: Network
    streams: RandomStreams
    duration: float
    control: ControlSettings = field(default_factory=ControlSettings)


class UsersProcess(NamedTuple):
    """A function under `@simnet.workload`, and the scenario's values for its parameters."""

    function: Callable[..., Any]
    keys: dict[str, Any]


class Workload:
    """A source of viewers: viewings, meetings or a user's process. It can be pickled, and needs no
    file any more."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that it was read from."""
        return ()

    @property
    def is_scheduled(self) -> bool:
        """Whether it has viewings alone, so that who wants which stream is known in advance."""
        return False

    @property
    def is_replayed(self) -> bool:
        """Whether it brings the same people for every seed."""
        return False

    @property
    def starts_steady(self) -> bool:
        """Whether its usual audience is there when the run begins."""
        return False

    @property
    def copies_per_viewer(self) -> float:
        """How many unicast viewers a plan counts for each of its own."""
        return 1.0

    def grown(self, factor: float) -> "Workload":
        """With so many times its audience, for a plan."""
        raise InputError(
            "--growth: simnet cannot grow a workload of your own; plan each year by itself, and "
            "give its audience with --set"
        )

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        """Raise `InputError` if it cannot run, else return warnings. `key` is its place."""
        return []

    def viewings(self, context: Context) -> ViewingSource | None:
        """The viewers whose coming and going does not depend on what they get."""
        return None

    def meetings(self, context: Context) -> Iterator[Meeting] | None:
        return None

    def process(self) -> UsersProcess | None:
        return None

    def has_unicast(self, control: ControlSettings) -> bool:
        """Whether any of its people may take a copy each."""
        return control.multicast_share < 1

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        """The people who are known without a run: a channel's unicast viewers, or those in
        meetings, which have no origins."""
        return {}

    def busy_streams(
        self, network: Network, window: tuple[float, float], control: ControlSettings
    ) -> list[BusyStreams]:
        """Its channels' audience at its highest, as far as that is known without a run."""
        return []
