"""Sessions, their trees as the routers have them, their receiver nodes, and the viewers there."""

from __future__ import annotations

import ctypes
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Any

from routing.engine import Anchors
from simnet.workloads.outcomes import Outcome, Reason
from simnet.workloads.viewings import SessionIdentity, Stream


@dataclass(slots=True)
class Install:
    """One round of installing forwarding state, and the seconds that went into it."""

    base: float
    message: Sequence[float] = ()
    """Router `v` is ready at `base + message[v]`."""
    installing: float = 0.0
    computing: float = 0.0
    queueing: float = 0.0
    signalling: float = 0.0


@dataclass(slots=True)
class Hop:
    """A node's place on a tree. It never changes, so trees share the hops they agree on."""

    arc: int
    delay_ms: float
    fed: float
    """When data first leaves the node over this path."""
    ready: float
    """When the router that held that data up longest was ready, and by which install."""
    install: Install
    above: Hop | None
    """That of the node at the arc's tail. A root has none."""


@dataclass(slots=True)
class SecondaryJoin:
    """MoFRR's second arc into a receiver node, from a node of the working tree."""

    arc: int
    install: Install


_ROOT = Hop(-1, 0.0, -math.inf, -math.inf, Install(-math.inf), None)


class LiveTree:
    """The arcs that carry a stream away from its root. With several roots it is a forest."""

    __slots__ = ("_anchors", "arcs", "cost", "hops", "retire_at")

    def __init__(self, roots: Sequence[int]) -> None:
        self.hops = dict.fromkeys(roots, _ROOT)
        """By node, parents first."""
        self.arcs: set[int] = set()
        self.cost = 0.0
        self.retire_at = math.inf
        """Once it is draining: when its successor carries data."""
        self._anchors: Anchors | None = None

    def add(self, node: int, hop: Hop, cost: float) -> None:
        self.hops[node] = hop
        self.arcs.add(hop.arc)
        self.cost += cost
        if self._anchors is not None:
            self._anchors.on_tree[node], self._anchors.delay[node] = True, hop.delay_ms

    def remove(self, node: int, cost: Sequence[float]) -> int:
        """Returns the arc that entered the node."""
        arc = self.hops.pop(node).arc
        self.arcs.remove(arc)
        self.cost = max(self.cost - cost[arc], 0.0) if self.arcs else 0.0
        if self._anchors is not None:
            self._anchors.on_tree[node] = False
        return arc

    def entering(self) -> dict[int, int]:
        """The arc into each node but the roots, parents first."""
        return {node: hop.arc for node, hop in self.hops.items() if hop.arc >= 0}

    def way_up(self, node: int, tail: Sequence[int]) -> list[int]:
        """The node and all above it, up to its root."""
        way = [node]
        while (arc := self.hops[way[-1]].arc) >= 0:
            way.append(tail[arc])
        return way

    def anchors(self, node_count: int) -> Anchors:
        """The tree as a search for a branch needs it. Made on first use, then kept up to date."""
        if self._anchors is None:
            self._anchors = Anchors.none(node_count)
            for node, hop in self.hops.items():
                self._anchors.on_tree[node], self._anchors.delay[node] = True, hop.delay_ms
        return self._anchors


class Role(IntEnum):
    """What a tree does for its session. The value is its place in `Session.trees`."""

    WORKING = 0
    STANDBY = 1
    """Under live-live, it carries a second copy of the stream to the same nodes."""


class SessionTree(LiveTree):
    """One of a session's trees, with its predecessors and the arcs that they all reserve."""

    __slots__ = ("_roots", "draining", "held", "role")

    def __init__(self, roots: Sequence[int], role: Role) -> None:
        super().__init__(roots)
        self._roots, self.role = roots, role
        self.draining: list[LiveTree] = []
        """Trees that it has replaced, which stay until their successors carry data."""
        self.held: set[int] = set()

    def held_with(self, other: SessionTree | None) -> set[int]:
        return self.held if other is None else self.held | other.held

    def drain(self) -> LiveTree:
        """Start again from the roots. Returns the former tree, which is now draining."""
        old = LiveTree(self._roots)
        old.hops, old.arcs, self.hops, self.arcs = self.hops, self.arcs, old.hops, old.arcs
        self.cost, self._anchors = 0.0, None
        self.draining.append(old)
        return old


OnOutcome = Callable[["Viewer", Outcome, Reason | None], object]


class Session(SessionIdentity):
    """One stream, the trees that carry it, and the nodes that want it."""

    def __init__(self, workload: int, stream: Stream, group: str | None = None) -> None:
        super().__init__(workload, stream, group, number=-1)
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
    def origins(self) -> tuple[int, ...]:
        return (self if self.upstream is None else self.upstream.session).sources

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
        self.way: tuple[Hop, ...] = ()
        """While it has data: the hop by which that comes, and then its relay's, if it has one."""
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
