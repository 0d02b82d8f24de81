"""What trees are made of: the network's arcs, or unicast legs between the nodes that copy."""

import functools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

import numpy as np

from routing.arrays import Ints
from simnet.events.ledger import Footprint, Ledger
from simnet.events.links import Links
from simnet.events.sessions import Session
from simnet.network.model import scalars
from simnet.network.routes import Routes

_PAIRS_KEPT = 250_000
_NEARLY_FREE = 1e-9
"""As a share of the highest cost."""


class TreeArcs:
    """Every router copies streams, so a tree's arcs are the network's, with one copy on each."""

    can_overlap = False
    most_copies = 1
    """How many copies one branch can put on one of the network's arcs."""
    relays: frozenset[int] = frozenset()

    def __init__(self, links: Links, ledger: Ledger) -> None:
        self._links, self._ledger = links, ledger
        self.tail, self.head = links.tail, links.head
        self.cost, self.delay_ms = links.cost, links.delay_ms

    def leaving(self, node: int) -> Sequence[int]:
        return self._links.leaving[node]

    def path(self, arc: int) -> tuple[int, ...]:
        """The network's arcs under it."""
        return (arc,)

    def footprint(self, arcs: Iterable[int]) -> Footprint:
        return dict.fromkeys(arcs, 1)

    def nominal(self, arcs: Iterable[int]) -> Iterable[int]:
        """As a policy knows them: without regard to which member of a bundle they use."""
        return arcs

    def placed(self, nominal: list[int], session: Session) -> list[int]:
        """The arcs that the session is to reserve for these."""
        return nominal

    def on_roomiest(self, arcs: Ints) -> Ints:
        """Replaces each bundle's first arc by the member that a new copy would use. -1 stays."""
        return arcs

    def any_closed(self, arcs: Collection[int]) -> bool:
        return self._ledger.any_closed(arcs) if self._ledger.closed else False

    def any_off_route(self, arcs: Iterable[int], sources: Collection[int]) -> bool:
        """Whether one of them no longer takes the path that unicast would."""
        return False

    def links_changed(self, failed: set[int]) -> set[int]:
        """Returns those that run over any of the failed arcs of the network."""
        return failed


class Legs(TreeArcs):
    """Only sources and relays copy streams. A tree's arc is a leg: one copy, sent from such a node
    along its cheapest path. Legs are numbered as they are first needed, and never change.

    In a bundle of equal parallel links, a new leg takes the member with most residual capacity, and
    counts the slowest one's delay. Its nominal leg is the one over each bundle's first member.
    """

    can_overlap = True

    def __init__(self, links: Links, ledger: Ledger, relays: Iterable[int]) -> None:
        super().__init__(links, ledger)
        self.relays = frozenset(relays)
        self.most_copies = len(self.relays) + 1
        self.tail, self.head, self.cost, self.delay_ms = [], [], [], []
        self._paths: list[tuple[int, ...]] = []
        self._numbers: dict[tuple[int, ...], int] = {}
        self._nominal: list[int] = []
        bundles = links.network.bundles
        self._bundle_of = {arc: bundle for bundle in bundles for arc in bundle}
        width = max(map(len, bundles), default=1)
        self._bundles = np.array([np.resize(b, width) for b in bundles], int).reshape(-1, width)
        self._leaving: dict[int, list[int]] = {}
        # Over links that are wholly free, two relays could each send a stream by way of the other.
        cost = np.maximum(links.network.cost, _NEARLY_FREE * (links.network.cost.max() or 1.0))
        self._outward = Routes(links.network, cost, backwards=True)
        self._search = functools.lru_cache(self._outward.rows_kept)(self._search_from)
        self._route = functools.lru_cache(_PAIRS_KEPT)(self._route_between)

    def leaving(self, node: int) -> Sequence[int]:
        return self._leaving.get(node, ())

    def path(self, arc: int) -> tuple[int, ...]:
        return self._paths[arc]

    def footprint(self, arcs: Iterable[int]) -> Footprint:
        return Counter(chain.from_iterable(map(self._paths.__getitem__, arcs)))

    def nominal(self, arcs: Iterable[int]) -> Iterable[int]:
        return map(self._nominal.__getitem__, arcs)

    def placed(self, nominal: list[int], session: Session) -> list[int]:
        if not self._bundle_of:
            return nominal
        legs = {self._nominal[leg]: leg for leg in (*sorted(session.tree.held), *session.tree.arcs)}
        residual = self._ledger.residual.copy()
        for leg in (leg for leg in nominal if leg not in legs):
            path = [max(self._members(arc), key=residual.item) for arc in self._paths[leg]]
            residual[path] -= session.rate
            legs[leg] = self._number(tuple(path))
        return [legs[leg] for leg in nominal]

    def on_roomiest(self, arcs: Ints) -> Ints:
        if not self._bundle_of:
            return arcs
        bundles, residual = self._bundles, self._ledger.residual
        chosen = np.append(np.arange(len(residual)), -1)
        chosen[bundles[:, 0]] = bundles[np.arange(len(bundles)), residual[bundles].argmax(axis=1)]
        return chosen[arcs]

    def any_closed(self, arcs: Collection[int]) -> bool:
        return any(self._ledger.any_closed(self._paths[leg]) for leg in arcs)

    def any_off_route(self, arcs: Iterable[int], sources: Collection[int]) -> bool:
        return bool(self._links.epoch) and any(
            self.direct(self.tail[leg], self.head[leg], sources) != leg
            for leg in self.nominal(arcs)
        )

    def links_changed(self, failed: set[int]) -> set[int]:
        self._outward = self._outward.under(self._links.state)
        self._search.cache_clear()
        self._route.cache_clear()
        return {leg for leg, path in enumerate(self._paths) if not failed.isdisjoint(path)}

    def direct(self, start: int, end: int, sources: Collection[int]) -> int | None:
        """The leg from one node to another, unless their path meets a node that copies."""
        path, inner = self._route(start, end)
        if path and inner.isdisjoint(sources) and inner.isdisjoint(self.relays):
            return self._number(path)
        return None

    def between(self, start: int, end: int, sources: Collection[int]) -> list[int]:
        """The legs into which the nodes that copy divide the path; none if there is no path."""
        head, legs = self._links.head, []
        while path := self._route(start, end)[0]:
            ends = (head[arc] in self.relays or head[arc] in sources for arc in path)
            length = next((count for count, is_end in enumerate(ends, 1) if is_end), len(path))
            legs.append(self._number(path[:length]))
            start = head[path[length - 1]]  # Where paths tie, it may choose another way on.
        return legs

    def _members(self, arc: int) -> list[int]:
        return self._bundle_of.get(arc) or [arc]

    def _number(self, path: tuple[int, ...]) -> int:
        if path not in self._numbers:
            firsts = tuple(self._members(arc)[0] for arc in path)
            self._nominal.append(len(self._paths) if firsts == path else self._number(firsts))
            links, self._numbers[path] = self._links, len(self._paths)
            self._leaving.setdefault(links.tail[path[0]], []).append(len(self._paths))
            self._paths.append(path)
            self.tail.append(links.tail[path[0]])
            self.head.append(links.head[path[-1]])
            self.cost.append(sum(links.cost[arc] for arc in path))
            slowest = (max(links.delay_ms[each] for each in self._members(arc)) for arc in path)
            self.delay_ms.append(sum(slowest))
        return self._numbers[path]

    def _route_between(self, start: int, end: int) -> tuple[tuple[int, ...], set[int]]:
        """The cheapest path that is up, and its inner nodes."""
        via, tail, backwards = self._search(start), self._links.tail, []
        while via[end] >= 0:
            backwards.append(self._members(via[end])[0])
            end = tail[via[end]]
        return tuple(reversed(backwards)), {tail[arc] for arc in backwards[:-1]}

    def _search_from(self, start: int) -> Sequence[int]:
        """By node, the last arc of the cheapest path to it."""
        via: Sequence[int] = scalars(self._outward.one_next_hop((start,))[0])
        return via
