"""What became of viewers, and the one definition of who counts as served.

A viewer, or a person in a meeting, is not served if they are blocked, give up while they wait, or
still wait when the run ends. A stay of 0 is not counted.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Ints

Reason = Literal["capacity", "delay", "unreachable"]
Outcome = Literal["served", "blocked", "abandoned", "pending"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
REASONS: tuple[Reason | None, ...] = (None, *get_args(Reason))
SERVICE = (
    *("served_at", "setup_ms", "signalling_ms", "queueing_ms", "computing_ms"),
    *("installing_ms", "propagation_ms", "delay_ms"),
)
JOIN = np.dtype(
    [
        *((name, np.float64) for name in ("start", "end", *SERVICE, "outage")),
        ("session", np.int64),  # Its number.
        ("node", np.int32),
        ("participant", np.int32),  # A place in the list of names that comes with the records.
        ("workload", np.uint16),
        ("outcome", np.uint8),  # A place in OUTCOMES.
        ("reason", np.uint8),  # A place in REASONS.
        ("branch", np.bool_),
        ("counted", np.bool_),  # False for those who were there before the run began.
        ("downgraded", np.bool_),
        ("outlasts_warmup", np.bool_),  # As in `Viewer`.
    ],
    align=True,
)
"""A join that has ended. A figure that it lacks is NaN."""
Records = NDArray[np.void]


class Participation(NamedTuple):
    """A person in a meeting whose outcome is known."""

    start: float
    """Negative for one who was there before the run began."""
    end: float
    """When they mean to leave."""
    workload: int
    meeting: str
    name: str
    node: int
    streams: int
    outcome: Outcome
    reason: Reason | None
    last_data: float | None


class Group(IntEnum):
    """Each join, and each person in a meeting, is in one of these."""

    VIEWERS = 0
    PARTICIPANTS = 1
    STREAMS = 2
    """The joins that participants make."""
    BRIEF_JOINS = 3
    BRIEF_PARTICIPANTS = 4
    """The brief ones have a stay of 0."""
    EARLIER = 5
    """Viewers and participants who came before the window, and meant to stay into it."""
    GONE = 6
    INITIAL = 7
    """The earlier ones of a run without a warm-up, where they count among its people."""


PEOPLE = [Group.VIEWERS, Group.PARTICIPANTS, Group.INITIAL]
EARLIER = [Group.EARLIER]
JOINS = [Group.VIEWERS, Group.STREAMS, Group.BRIEF_JOINS]

FATES = ("served", "stepped down", "abandoned", "pending", "capacity", "delay", "unreachable")
SERVED, WAITED, BLOCKED = FATES[:2], FATES[2:4], FATES[4:]
CAUSES = {
    "capacity": "lack of capacity",
    "delay": "the delay bound",
    "unreachable": "lack of a path",
    **dict.fromkeys(WAITED, "a setup so slow that people give up, or still wait at the end"),
}
_SHAPE = len(Group), len(FATES)
_FATE_OF = np.array(
    [
        [FATES.index(f) if (f := why or what) in FATES else -1 for why in REASONS]
        for what in OUTCOMES
    ]
)
"""By outcome and reason. The fate of a blocked join is its reason."""


def count(table: Ints, groups: Sequence[Group], fates: Sequence[str] = FATES) -> int:
    """`table` has a row for each group, and a column for each fate."""
    return int(table[np.ix_(groups, [FATES.index(fate) for fate in fates])].sum())


def not_served(table: Ints, groups: Sequence[Group] = PEOPLE) -> float | None:
    asked = count(table, groups)
    return count(table, groups, WAITED + BLOCKED) / asked if asked else None


def speaks_for_earlier(table: Ints, is_replayed: bool) -> bool:
    """Drawn arrivals are a fair sample of those who came before them. A log's are other people."""
    return not is_replayed and count(table, PEOPLE) > 0


class Outcomes:
    """Counts how the joins of a run ended."""

    def __init__(self, warmup: float) -> None:
        self._warmup = warmup
        self.by_workload: defaultdict[int, Ints] = defaultdict(lambda: np.zeros(_SHAPE, np.int64))

    @property
    def total(self) -> Ints:
        return sum(self.by_workload.values(), np.zeros(_SHAPE, np.int64))

    def add_joins(self, joins: Records) -> None:
        start, end = joins["start"], joins["end"]
        fates = _FATE_OF[joins["outcome"], joins["reason"]]
        fates[joins["downgraded"] & (fates == 0)] = FATES.index("stepped down")
        of_meeting, is_brief = joins["participant"] > 0, joins["counted"] & (end == start)
        groups = np.select(
            [is_brief, of_meeting], [Group.BRIEF_JOINS, Group.STREAMS], Group.VIEWERS
        )
        early = np.flatnonzero(~joins["counted"] | (start < self._warmup))
        is_blocked = fates[early] >= FATES.index(BLOCKED[0])
        stays = np.where(is_blocked, joins["outlasts_warmup"][early], ~(end[early] <= self._warmup))
        matters = stays & ~(of_meeting | is_brief)[early]
        groups[early] = np.where(matters, Group.EARLIER, Group.GONE)
        places = (joins["workload"].astype(np.int64) * len(Group) + groups) * len(FATES) + fates
        counts = np.bincount(places)
        for place in np.flatnonzero(counts).tolist():
            workload, cell = divmod(place, len(Group) * len(FATES))
            self.by_workload[workload].flat[cell] += counts[place]

    def add_participant(self, who: Participation) -> None:
        group = Group.PARTICIPANTS if who.end > who.start else Group.BRIEF_PARTICIPANTS
        if who.start < self._warmup:
            group = Group.EARLIER if who.end > self._warmup else Group.GONE
        self.by_workload[who.workload][group, FATES.index(who.reason or who.outcome)] += 1
