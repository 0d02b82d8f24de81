"""Who attends which meeting, before the network has admitted anyone."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.viewings import BEFORE_THE_RUN

NO_TURNS = np.empty((0, 2))


class Attendance(NamedTuple):
    """One person's stay in a meeting."""

    name: str
    node: int
    start: float
    """Negative for one who is there before the run begins."""
    end: float

    @property
    def arrival(self) -> float:
        return self.start if self.start >= 0 else BEFORE_THE_RUN


class Roster(NamedTuple):
    """A meeting's people, drawn or read from a table."""

    start: float
    name: str
    attendances: tuple[Attendance, ...]


class Meeting(NamedTuple):
    """Which streams it needs depends on who is admitted, so the run derives them."""

    start: float
    """No later than the first arrival."""
    name: str
    attendances: tuple[Attendance, ...]
    rate_mbps: float
    max_delay_ms: float | None = None
    speakers: int | None = None
    """Only this many of the latest speakers are watched; None when everyone is."""
    turns: Floats = NO_TURNS
    """Rows of the time at which someone starts to speak, and their index in `attendances`."""
    relays: tuple[int, ...] = ()
    """If there are any, each person's stream passes through the one that is nearest to them."""
