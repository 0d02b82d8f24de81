"""A tree as it is installed in the routers, with the time at which data reaches each node."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
class Spur:
    """A second arc into a receiver node, from a node of the tree. It stands in for the first."""

    arc: int
    install: Install


_ROOT = Hop(-1, 0.0, -math.inf, -math.inf, Install(-math.inf))


class LiveTree:
    """The arcs that carry a stream away from its root. With several roots it is a forest."""

    __slots__ = ("_anchors", "arcs", "cost", "hops", "retire_at")

    def __init__(self, roots: Iterable[int]) -> None:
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
