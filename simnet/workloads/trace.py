"""The workload that replays a viewing log."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.inputs.records import ViewingLog
from simnet.inputs.settings import FileName, TraceFormat
from simnet.network.model import Network
from simnet.run_settings import ControlSettings, WorkloadDelivery
from simnet.units import Milliseconds
from simnet.workloads.interface import (
    CERTAIN,
    Audiences,
    BusyStreams,
    Context,
    ViewingSource,
    Workload,
)
from simnet.workloads.viewings import (
    BEFORE_THE_RUN,
    Stream,
    Viewings,
    busiest_instant,
    marked_for_unicast,
)


class TraceSettings(TraceFormat, WorkloadDelivery):
    """A viewing log to replay."""

    kind: Literal["trace"] = "trace"
    """Replays a table with a row per viewing."""
    file: FileName
    """The table, relative to the scenario file."""
    max_delay: Milliseconds | None = None
    """The bound on each receiver's delay from the source."""

    def read(self, folder: Path) -> Workload:
        """Read and check the file. A relative path starts at `folder`."""
        from simnet.inputs.viewing_logs import read_trace

        return Trace(**vars(read_trace(folder / self.file, self)), max_delay_ms=self.max_delay)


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


@dataclass(frozen=True, eq=False)
class Trace(ViewingLog, Workload):
    """Replays a viewing log."""

    max_delay_ms: float | None
    copies_per_viewer: float = 1.0
    is_scheduled = is_replayed = True

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,)

    def grown(self, factor: float) -> Trace:
        """More people watch the same streams at the same times, so only unicast grows."""
        return replace(self, copies_per_viewer=self.copies_per_viewer * factor)

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        self._place(network)
        if not (self.end[self.start < duration] >= 0).any():
            raise InputError(
                f"{self.path}: no viewing falls within the run's {duration:g} s; the first starts "
                f"at {self.start[0]:g} s. Raise duration, or set {key}.time_zero or {key}.units"
            )
        notes = (*self.notes, *outside_the_run(self.start, duration, "viewings"))
        return [f"{key} ({self.path.name}): {note}" for note in notes]

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        (carried, places), size = self._place(network), len(network.nodes)
        sources, which = np.unique([stream.source for stream in carried], return_inverse=True)
        pair = which[self.session] * size + np.array(places)[self.receiver]
        seconds = self.end.clip(0, duration) - self.start.clip(0, duration)
        seconds *= 1 - control.multicast_share
        viewers = np.bincount(pair, seconds / duration, len(sources) * size).astype(float)
        return dict(zip(zip(sources.tolist()), viewers.reshape(-1, size), strict=True))

    def busy_streams(
        self, network: Network, window: tuple[float, float], control: ControlSettings
    ) -> list[BusyStreams]:
        """Streams are alike if they have the same source and the same receivers."""
        (carried, places), size = self._place(network), len(network.nodes)
        rate, share = np.array([each.rate_mbps for each in carried]), control.multicast_share
        now = busiest_instant(window, self.start, self.end, rate[self.session])
        rows = np.flatnonzero((self.start <= now) & (now < self.end))
        pair = self.session[rows].astype(np.int64) * size + np.array(places)[self.receiver[rows]]
        pairs, viewers = np.unique(pair, return_counts=True)
        alike: dict[tuple[int, bytes], BusyStreams] = {}
        for own in np.split(np.arange(len(pairs)), np.flatnonzero(np.diff(pairs // size)) + 1):
            if not len(own):
                continue
            stream, nodes = carried[pairs[own[0]] // size], pairs[own] % size
            if (key := (stream.source, nodes.tobytes() if share else b"")) not in alike:
                alike[key] = BusyStreams(
                    stream.sources, self.max_delay_ms, 0.0, *np.zeros((2, size))
                )
            each = alike[key] = alike[key]._replace(
                rate_mbps=alike[key].rate_mbps + stream.rate_mbps
            )
            each.unicast_mbps[nodes] += viewers[own] * stream.rate_mbps * (1 - share)
            each.on_trees[nodes] = CERTAIN if share == 1 else viewers[own] * share
        return list(alike.values())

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
