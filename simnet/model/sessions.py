"""Sessions, the nodes at which they are wanted, and their viewers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from simnet.model.trees import LiveTree
from simnet.workloads.requests import Stream

Reason = Literal["capacity", "delay", "unreachable"]
Outcome = Literal["served", "blocked", "abandoned", "pending"]

BITS_PER_MBIT = 1e6


@dataclass(slots=True)
class SessionTotals:
    """What a session adds to the summary. Rates are integrated over the window, in bits."""

    start: float
    joins: int = 0
    blocked: int = 0
    bandwidth: float = 0.0
    cost: float = 0.0
    delivered: float = 0.0
    unicast: float = 0.0


class Session:
    def __init__(self, workload: int, stream: Stream, group: str | None = None) -> None:
        self.workload = workload
        self.name, self.source, _, self.max_delay_ms = stream
        self.group = group or stream.name
        self.rate = float(max(1, round(stream.rate_mbps * BITS_PER_MBIT)))
        """In whole bit/s, so that sums are exact and what is released is what was reserved."""
        self.sites: dict[int, Site] = {}
        self.tree = LiveTree(stream.source)
        self.old_trees: list[LiveTree] = []
        """Replaced, and held until their successors carry data."""
        self.held: set[int] = set()
        """The arcs of all its trees."""
        self.version = 0
        """Counts changes of the tree, after which a plan made earlier is stale."""
        self.site_changes = 0
        self.repairs_open = 0
        self.lane: deque[Any] = deque()
        """Its jobs at the controller, in order. A meeting's sessions share one."""
        self.uplink: Site | None = None
        """If it starts at a relay: that node's site in the session that brings the stream."""
        self.downlink: Session | None = None
        """If it brings a stream to a relay: the session that carries it on."""
        self.totals: SessionTotals | None = None
        """None while the session is not live."""


class Site:
    """A node at which a session is wanted. It lasts from the first join until the prune."""

    def __init__(self, session: Session, node: int) -> None:
        self.session, self.node = session, node
        self.alive = True
        self.watching: dict[Viewer, None] = {}
        self.waiting: dict[Viewer, None] = {}
        """Viewers who have had no data yet."""
        self.claims = 0
        """Streams of participants whose admission is undecided, and a relay's own use."""
        self.visits = 0
        """Counts arrivals; a prune sent before the latest is void."""
        self.prune_owed = True
        """No viewer is here and no prune is coming: only claims keep it."""
        self.requested = False
        self.withdrawn = False
        """The controller has its prune."""
        self.receiving = False
        self.since = 0.0
        """When `receiving` last changed."""
        self.wake_at = -1.0
        self.delay_ms = 0.0
        self.outage = 0.0
        """Seconds of the window without data, up to `since`."""
        self.unicast: tuple[int, float] | None = None
        """The hops and the cost of a copy of a viewer's own."""

    @property
    def needs_branch(self) -> bool:
        return self.alive and self.node not in self.session.tree.hops

    def may_be_pruned(self, visits: int) -> bool:
        """Whether a prune decided on at that count of visits holds. A claim puts it off."""
        if not self.alive or self.visits != visits:
            return False
        self.prune_owed = bool(self.claims)
        return not self.claims

    def close(self) -> None:
        self.alive = self.receiving = False
        del self.session.sites[self.node]
        self.session.site_changes += 1


@dataclass(slots=True, eq=False)
class Viewer:
    site: Site
    time: float
    branch: bool
    participant: str | None = None
    on_resolved: Callable[[bool], None] | None = None
    """Called with True when the viewer gets data, or with False if they leave without."""
    admitted: bool = False
    """Room was once reserved, so the join is never blocked, whatever fails."""
    done: bool = False
    setup: tuple[float, ...] | None = None
    """Once served: the setup latency and its parts, then the delay, all in milliseconds."""
    outage_before: float = 0.0
