"""Logs as they are held once they have been read. They name their nodes as the file does."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Floats


class LoggedStream(NamedTuple):
    """A stream as the log names it, and the first line that has it."""

    name: str
    source: str
    rate_mbps: float
    line: int


@dataclass(frozen=True, eq=False)
class ViewingLog:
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
    notes: tuple[str, ...]


class LoggedAttendance(NamedTuple):
    """A row of an attendance table, with its times in seconds of the run."""

    start: float
    meeting: str
    site: str
    end: float
    line: int


@dataclass(frozen=True, eq=False)
class AttendanceLog:
    """Who was in which meeting, and when. The rows are sorted."""

    path: Path
    rows: tuple[LoggedAttendance, ...]
    notes: tuple[str, ...]
