"""The unicast routes that PIM follows. They use the configured costs, never load."""

import functools
import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from routing.engine import reverse, shortest_paths
from simnet.network import COST_ROUNDING
from simnet.randomness import RandomStreams
from simnet.state.links import Links, scalars
from simnet.state.paths import NODES_KEPT
from simnet.state.sessions import Session


class Routes:
    """Each router's way towards any other, over the arcs that are up."""

    def __init__(self, links: Links, ecmp: bool | str, streams: RandomStreams) -> None:
        self._links, self._ecmp = links, ecmp
        # The salt stands for the run's group addresses.
        self._salt = streams.stream("group addresses").bytes(hashlib.blake2b.SALT_SIZE)
        self.has_ties = False
        """Whether some router has had equal-cost links towards a source."""
        self._reversed = reverse(links.network.graph.arcs)
        kept = functools.lru_cache(max(8, NODES_KEPT // 2 // len(links.network.nodes)))
        self.forwarders = kept(lambda ends: scalars(links.network.forwarders(ends)))
        self.towards = kept(lambda targets: self._find(targets, links.up))
        """Each node's distance to the nearest of some targets, and its first arc."""
        self._usually_to = kept(lambda targets: self._find(targets, True))

    def forget(self) -> None:
        """Drop the cached routes, since links have failed or come back."""
        self.towards.cache_clear()

    def path(self, session: Session, node: int) -> list[int] | None:
        """The arcs from the node to the session's nearest source."""
        path = []
        while node not in session.sources:
            path.append(self.upstream(session, node))
            if path[-1] < 0:
                return None
            node = self._links.head[path[-1]]
        return path

    def upstream(self, session: Session, node: int) -> int:
        """The node's first arc towards the source, or -1."""
        links = self._links
        distance, first = self.towards(session.sources)
        if first[node] < 0 or not (self._ecmp or links.epoch):
            return first[node]
        # Only arcs that get strictly nearer are alternatives, or links of cost 0 could loop.
        forwards = self.forwarders(session.sources)
        equal = {first[node]} | {
            arc
            for arc in links.leaving[node]
            if links.up[arc]
            and forwards[links.head[arc]]
            and (onward := distance[links.head[arc]]) < distance[node]
            and math.isclose(links.cost[arc] + onward, distance[node], rel_tol=COST_ROUNDING)
        }
        if len(equal) == 1:
            return first[node]
        if self._ecmp:
            return max(equal, key=lambda arc: self._hash(session, arc))
        usual = self._usually_to(session.sources)[1][node]  # A change elsewhere does not move it.
        return usual if usual in equal else first[node]

    def _find(self, targets: tuple[int, ...], up: Any) -> tuple[Sequence[float], Sequence[int]]:
        network = self._links.network
        usable = np.where(up & network.forwarders(targets)[network.head], network.cost, np.inf)
        distance, first, _ = shortest_paths(self._reversed, usable, targets[0])
        for target in targets[1:]:
            other, its_first, _ = shortest_paths(self._reversed, usable, target)
            first, distance = np.where(other < distance, its_first, first), np.fmin(distance, other)
        first[list(targets)] = -1
        if not self.has_ties:
            onward, own = distance[network.head], distance[network.tail]
            ways = (onward < own) & (usable + onward <= own * (1 + COST_ROUNDING)) & (own < np.inf)
            self.has_ties = bool(np.bincount(network.tail[ways]).max(initial=0) > 1)
        return scalars(distance), scalars(first)

    def _hash(self, session: Session, arc: int) -> list[bytes]:
        """The highest random weight of RFC 2991: of the router's own link, or else of the neighbour
        and then of the link's number among those to that neighbour."""
        links, choices = self._links, [str(arc)]
        if self._ecmp == "consistent":
            choices = [f"to {links.head[arc]}", f"to {links.head[arc]} {links.network.member[arc]}"]
        keys = (f"{session.workload} {c} {session.name}".encode(errors="replace") for c in choices)
        return [hashlib.blake2b(key, digest_size=8, salt=self._salt).digest() for key in keys]
