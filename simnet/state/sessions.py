"""Sessions, their receiver nodes, and the viewers there."""

from __future__ import annotations

import ctypes
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal

from simnet.state.ledger import whole_bits
from simnet.state.trees import Role, SecondaryJoin, SessionTree
from simnet.viewings import Stream

Reason = Literal["capacity", "delay", "unreachable"]
Outcome = Literal["served", "blocked", "abandoned", "pending"]
OnOutcome = Callable[["Viewer", Outcome, Reason | None], object]


class Session:
    """One stream, the trees that carry it, and the nodes that want it."""

    def __init__(self, workload: int, stream: Stream, group: str | None = None) -> None:
        self.workload = workload
        self.stream, self.name, self.max_delay_ms = stream, stream.name, stream.max_delay_ms
        self.sources = stream.sources
        self.group = group or stream.group or stream.name
        self.rate = whole_bits(stream.rate_mbps)
        self.number = -1
        """Numbers the periods in which sessions are live; -1 outside one."""
        self.receivers: dict[int, Receiver] = {}
        self.tree = SessionTree(self.sources, Role.WORKING)
        self.trees: tuple[SessionTree, ...] = (self.tree,)
        """By role: the working tree, and under live-live a standby tree."""
        self.secondary_joins: dict[int, SecondaryJoin] = {}
        """By receiver node."""
        self.version = 0
        """Counts changes of the tree, after which a proposal made earlier is stale."""
        self.receiver_changes = 0
        self.queue: deque[Any] = deque()
        """Its requests at the controller, in order. Sessions that are requested together share
        one queue."""
        self.upstream: Receiver | None = None
        """If another session feeds it: its source, as a receiver node of that session."""
        self.downstream: Session | None = None
        """The session that it feeds."""

    @property
    def partner(self) -> Session | None:
        """The session that it feeds or is fed by. The two share one delay bound."""
        return self.downstream if self.upstream is None else self.upstream.session


class ReceiverState(Enum):
    """Why a receiver node exists, and how far its prune has come."""

    WANTED = auto()
    """Viewers watch there, or wait for data."""
    CLAIMED = auto()
    """It has no viewer and no prune is coming; it goes with its last claim."""
    LEAVING = auto()
    """Its prune is due or on its way. A viewer who comes now cancels it."""
    WITHDRAWN = auto()
    """Its prune is queued at the controller, which builds no branch to it any more."""
    GONE = auto()


WANTED, CLAIMED, LEAVING, WITHDRAWN, GONE = ReceiverState


class Reception(ctypes.Structure):
    """What a receiver node gets. It is a C struct so that the crowd kernel can share it."""

    _fields_ = (
        ("watching", ctypes.c_int64),  # Viewers who have had data, crowds included.
        # The times of their arrivals less those of their leaves, for the viewer-seconds.
        ("arrivals", ctypes.c_double),
        ("has_data", ctypes.c_bool),
        ("on_tree", ctypes.c_bool),  # False if only a draining tree brings the data.
        ("since", ctypes.c_double),  # When `has_data` last changed.
        ("due", ctypes.c_double),  # When data that is on its way arrives.
        ("delay_ms", ctypes.c_double),
        ("outage", ctypes.c_double),  # Seconds of the window without data, up to `since`.
    )


class Receiver:
    """A node at which a session is wanted. It lasts from the first join until the prune."""

    def __init__(self, session: Session, node: int) -> None:
        self.session, self.node = session, node
        self.state = CLAIMED
        self.reception = Reception()
        self.waiting: dict[Viewer, None] = {}
        """Viewers who have had no data yet."""
        self.followers = 0
        """Further viewers who wait, in the arrays of a crowd."""
        self.claims = 0
        """Uses other than by viewers: undecided admissions, and a session that it feeds."""
        self.prune: object = None
        """Identifies the prune that is in force. A prune with another token was cancelled."""
        self.is_protected = self.on_second_path = False
        self.switches_at = self.reassess_at = -math.inf
        """Under protection: when it has changed to its second path, and when more data is due."""

    @property
    def has_viewers(self) -> bool:
        return bool(self.waiting or self.reception.watching)

    @property
    def audience(self) -> int:
        """All who want the stream there, served or not."""
        return int(self.reception.watching) + len(self.waiting) + self.followers + self.claims

    @property
    def needs_branch(self) -> bool:
        return self.node not in self.session.tree.hops and self.state is not GONE

    def enter(self, state: ReceiverState) -> None:
        """Any earlier prune is cancelled, and LEAVING starts a new one."""
        self.state, self.prune = state, object() if state is LEAVING else None

    def confirm(self, prune: object) -> bool:
        """Whether the prune may go on. A claim cancels it, and sends another when it ends."""
        if prune is self.prune and self.claims:
            self.enter(CLAIMED)
        return prune is self.prune

    def close(self) -> None:
        self.enter(GONE)
        self.reception.has_data = False
        del self.session.receivers[self.node]
        self.session.receiver_changes += 1


@dataclass(slots=True, eq=False)
class Viewer:
    """One join, from when it is made until its row is logged."""

    receiver: Receiver
    time: float
    branch: bool
    """It did not find the stream at its node."""
    participant: str | None = None
    on_outcome: OnOutcome | None = None
    outlasts_warmup: bool = False
    """It means to stay until the window opens, or may. A refused join has no end to show that."""
    admitted: bool = False
    """Capacity was once reserved for it, so it is never blocked, whatever fails."""
    downgraded: bool = False
    """It has stepped down from the rate that it asked for."""
    done: bool = False
    service: tuple[float, ...] | None = None
    """Once served: when, the setup latency and its five parts in ms, and the delay in ms."""
    outage_before: float = 0.0
