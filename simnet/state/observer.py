"""What the model tells those who watch it."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Floats
from simnet.failure_schedule import Failure
from simnet.state.ledger import Footprint
from simnet.state.sessions import Outcome, Reason, Receiver, Session
from simnet.state.tree_arcs import TreeArcs

OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
REASONS: tuple[Reason | None, ...] = (None, *get_args(Reason))
RESERVING = ("graft", "switch")
CHANGES = (*RESERVING, "retire", "prune", "failure")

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


class Observer:
    """Hears what happens in a run, and changes nothing. This one ignores it all."""

    def session_opened(self, session: Session, now: float) -> None: ...

    def session_closed(self, session: Session, now: float) -> None:
        """All its joins have ended, and come with the next `joins_ended` at the latest."""

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        """The records are overwritten afterwards."""

    def tree_changed(
        self, session: Session, now: float, kind: str, arcs: Footprint, work: int, reroutes: int
    ) -> None:
        """One of CHANGES. Those in RESERVING reserve the arcs; the others release them."""

    def arcs_held(
        self, session: Session, now: float, arcs: list[int], step: int, of: TreeArcs
    ) -> None:
        """One of the session's trees has reserved these arcs or legs (1), or released them (-1)."""

    def outage_changed(self, receiver: Receiver, viewers: int, now: float) -> None:
        """Viewers lose their data. A negative number get it back, or leave without."""

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        """The node has lost its branch, and no other can be built at present."""

    def protected(self, viewer_seconds: float, now: float) -> None:
        """Watched on two disjoint paths. They lie wholly before, or after, the warm-up's end."""

    def delay_served(self, delay_ms: float, now: float) -> None: ...

    def delay_repaired(self, now: float) -> None: ...

    def failed(self, failure: Failure) -> None: ...

    def demands_moved(self, rates: Floats, lost_mbps: float, now: float) -> None:
        """From now on each arc carries these bit/s, and so much has no path."""

    def graded(
        self, session: Session, receivers: int, cost: float, best: float, lower: float, now: float
    ) -> None: ...

    def floor_sampled(
        self, now: float, viewers: int, unserved: int, floor: float, prices: Floats
    ) -> None: ...

    def participant_resolved(self, who: Participation) -> None: ...
