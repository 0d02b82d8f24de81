"""Streams, and the viewings that ask for them. Times are in seconds; nodes are numbers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.network.model import whole_bits

BEFORE_THE_RUN = -3600.0
"""When those who are there at time 0 ask for their streams, so that their trees stand by then.

Nothing else happens until time 0, and the tables show all that happened before it as at that time.
"""


class Stream(NamedTuple):
    """What one session carries. Its name is unique within its workload."""

    name: str
    source: int
    rate_mbps: float
    max_delay_ms: float | None = None
    other_sources: tuple[int, ...] = ()
    """Nodes that have the stream too."""
    group: str | None = None
    """If rates adapt: the channel, of which this is one rate."""
    lower: "Stream | None" = None
    """What a viewer asks for next, if there is no capacity for this."""

    @property
    def sources(self) -> tuple[int, ...]:
        return (self.source, *self.other_sources)


class SessionIdentity:
    """What the tables say of a session, whether trees carry it or unicast does."""

    def __init__(self, workload: int, stream: Stream, group: str | None, number: int) -> None:
        self.workload = workload
        self.stream, self.name, self.max_delay_ms = stream, stream.name, stream.max_delay_ms
        self.sources = stream.sources
        self.group = group or stream.group or stream.name
        self.rate = whole_bits(stream.rate_mbps)
        self.number = number
        """Numbers the periods in which sessions are live; -1 outside one."""

    @property
    def origins(self) -> tuple[int, ...]:
        """The nodes at which the stream is made."""
        return self.sources


class Viewings(NamedTuple):
    """A batch of viewings, in the order in which they start."""

    start: Floats
    """BEFORE_THE_RUN for a viewer who is there when the run begins."""
    end: Floats
    """Infinite for a viewer who never leaves."""
    stream: Ints
    """The number that its workload gives it."""
    node: Ints
    """As a workload draws them, `~node` for a viewer who takes a copy of their own."""

    @property
    def size(self) -> int:
        return len(self.start)

    def take(self, rows: Any) -> "Viewings":
        return Viewings(self.start[rows], self.end[rows], self.stream[rows], self.node[rows])


NO_VIEWINGS = Viewings(np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))


def concatenated(batches: Iterable[Viewings]) -> Viewings:
    return Viewings(*map(np.concatenate, zip(NO_VIEWINGS, *batches, strict=True)))


def at_least(count: int, batches: Iterator[Viewings]) -> Viewings:
    """The next batches as one: that many viewings unless they run out, and all before time 0."""
    taken = []
    for batch in batches:
        taken.append(batch)
        count -= batch.size
        if count <= 0 and batch.size and batch.start[-1] >= 0:
            break
    return concatenated(taken)


def merged(sources: Sequence[Iterator[Viewings]]) -> Iterator[Viewings]:
    """In order of start, then of source. No instant is split between two batches."""
    held = [NO_VIEWINGS] * len(sources)
    known_until = [-math.inf] * len(sources)
    while (earliest := min(known_until, default=math.inf)) < math.inf:
        index = known_until.index(earliest)
        batch = at_least(1, sources[index])
        held[index] = concatenated([held[index], batch])
        known_until[index] = batch.start[-1] if batch.size else math.inf
        cuts = [(rows, np.searchsorted(rows.start, min(known_until))) for rows in held]
        ready = concatenated(rows.take(slice(cut)) for rows, cut in cuts)
        held = [rows.take(slice(cut, None)) for rows, cut in cuts]
        yield ready.take(np.argsort(ready.start, kind="stable"))


def marked_for_unicast(
    batches: Iterator[Viewings], random: np.random.Generator, multicast_share: float
) -> Iterator[Viewings]:
    """Each viewer draws one number, so a higher share only converts viewers."""
    for batch in batches:
        if multicast_share < 1:
            can_receive = random.random(batch.size) < multicast_share
            batch = batch._replace(node=np.where(can_receive, batch.node, ~batch.node))
        yield batch


def by_multicast(batches: Iterator[Viewings]) -> Iterator[Viewings]:
    return (batch.take(batch.node >= 0) for batch in batches)


def by_unicast(batches: Iterator[Viewings]) -> Iterator[Viewings]:
    return by_multicast(batch._replace(node=~batch.node) for batch in batches)


def busiest_instant(window: tuple[float, float], start: Floats, end: Floats, rate: Floats) -> float:
    """The first in the window at which the spans that are in progress have the highest rate."""
    time = np.append(end, start).clip(window[0])
    order = np.argsort(time, kind="stable")
    time, total = time[order], np.append(-rate, rate)[order].cumsum()
    lasting = np.flatnonzero((time < window[1]) & (time < np.append(time[1:], np.inf)))
    return float(time[lasting[total[lasting].argmax()]]) if len(lasting) else window[0]
