"""A viewing log held as arrays, and replayed."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.network import Network
from simnet.run_settings import ControlSettings
from simnet.viewings import BEFORE_THE_RUN, Stream, Viewings, marked_for_unicast
from simnet.workloads.interface import ActiveRun, Audiences, Context, ViewingSource

if TYPE_CHECKING:
    from simnet.unicast.service import UnicastAudience

_BATCH = 10_000


def logged_node(network: Network, name: str, path: Path, line: int) -> int:
    """The node that a line of a log names."""
    try:
        return network.node(name, f"{path}, line {line}")
    except InputError as error:
        raise InputError(f"{error}. The key `nodes` maps a log's places to nodes") from None


def outside_the_run(starts: Floats, duration: float, rows: str) -> Iterator[str]:
    """Notes on the starts, which are sorted, that lie before or after the run."""
    due, count = np.searchsorted(starts, duration), len(starts)
    if early := np.count_nonzero(np.isfinite(starts) & (starts < 0)):
        yield (
            f"{early:,} of {count:,} {rows} start before time_zero; those in progress are there "
            "from the start."
        )
    if due < count:
        yield f"{count - due:,} of {count:,} {rows} start after the run's end."


class LoggedStream(NamedTuple):
    """A stream as the log names it, and the first line that has it."""

    name: str
    source: str
    rate_mbps: float
    line: int


@dataclass(frozen=True, eq=False)
class Trace:
    """An entry per viewing, ordered by start, session name, receiver name and end."""

    path: Path
    start: Floats
    """Minus infinity for a viewer who was watching when the log began."""
    end: Floats
    session: NDArray[np.int32]
    receiver: NDArray[np.int32]
    sessions: tuple[LoggedStream, ...]
    receivers: tuple[tuple[str, int], ...]
    """Each name, and the first line that has it."""
    max_delay_ms: float | None
    notes: tuple[str, ...]
    is_scheduled, is_replayed, starts_steady = True, True, False

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        self._place(network)
        if not (self.end[self.start < duration] >= 0).any():
            raise InputError(
                f"{self.path}: no viewing falls within the run's {duration:g} s; the first starts "
                f"at {self.start[0]:g} s. Raise duration, or set {key}.time_zero or {key}.units"
            )
        notes = (*self.notes, *outside_the_run(self.start, duration, "viewings"))
        return [f"{key} ({self.path.name}): {note}" for note in notes]

    def launch(self, run: ActiveRun) -> None:
        run.schedule(self.viewings)

    def has_unicast(self, control: ControlSettings) -> bool:
        return control.multicast_share < 1

    def by_unicast(self, context: Context) -> "UnicastAudience":
        start, end = np.full(len(self.sessions), np.inf), np.zeros(len(self.sessions))
        np.minimum.at(start, self.session, self.start)
        np.maximum.at(end, self.session, self.end)
        return context.unicast_viewers(self.viewings(context), start, end)

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        (carried, places), size = self._place(network), len(network.nodes)
        sources, which = np.unique([stream.source for stream in carried], return_inverse=True)
        pair = which[self.session] * size + np.array(places)[self.receiver]
        seconds = self.end.clip(0, duration) - self.start.clip(0, duration)
        seconds *= 1 - control.multicast_share
        viewers = np.bincount(pair, seconds / duration, len(sources) * size).astype(float)
        return dict(zip(zip(sources.tolist()), viewers.reshape(-1, size), strict=True))

    def viewings(self, context: Context) -> ViewingSource:
        carried, places = self._place(context.network)
        nodes = np.array(places, np.int64)

        def viewings(rows: NDArray[np.intp] | slice) -> Viewings:
            starts = np.where(self.start[rows] < 0, BEFORE_THE_RUN, self.start[rows])
            sessions = self.session[rows].astype(np.int64)
            return Viewings(starts, self.end[rows], sessions, nodes[self.receiver[rows]])

        batches, share = self._batches(context.duration), context.control.multicast_share
        random = context.streams.stream("multicast viewers")
        return carried.__getitem__, marked_for_unicast(map(viewings, batches), random, share)

    def _batches(self, duration: float) -> Iterator[NDArray[np.intp] | slice]:
        # Those who are watching at time zero all come at one instant, so they are sorted again.
        begun = int(np.searchsorted(self.start, 0, side="right"))
        rows = np.flatnonzero((self.end[:begun] > 0) | (self.start[:begun] == 0))
        keys = self.end[rows], self.receiver[rows], self.session[rows], self.start[rows] == 0
        yield rows[np.lexsort(keys)]
        due = int(np.searchsorted(self.start, duration))
        for first in range(begun, due, _BATCH):
            yield slice(first, min(first + _BATCH, due))

    def _place(self, network: Network) -> tuple[list[Stream], list[int]]:
        carried = [
            Stream(name, logged_node(network, source, self.path, line), rate, self.max_delay_ms)
            for name, source, rate, line in self.sessions
        ]
        return carried, [
            logged_node(network, name, self.path, line) for name, line in self.receivers
        ]
