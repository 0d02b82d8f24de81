"""A tree as it is installed in the routers, with the time at which data reaches each node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from routing.engine import Anchors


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


@dataclass(slots=True)
class SecondaryJoin:
    """MoFRR's second arc into a receiver node, from a node of the working tree."""

    arc: int
    install: Install


_ROOT = Hop(-1, 0.0, -math.inf, -math.inf, Install(-math.inf))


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

    def held_with(self, other: "SessionTree | None") -> set[int]:
        return self.held if other is None else self.held | other.held

    def drain(self) -> LiveTree:
        """Start again from the roots. Returns the former tree, which is now draining."""
        old = LiveTree(self._roots)
        old.hops, old.arcs, self.hops, self.arcs = self.hops, self.arcs, old.hops, old.arcs
        self.cost, self._anchors = 0.0, None
        self.draining.append(old)
        return old
