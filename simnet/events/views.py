"""The graph on which a session's tree is sought, with the capacity that is left on it."""

import functools
import math
from collections.abc import Collection, Iterable

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import Grafter, Graph
from simnet.events.ledger import CLOSED
from simnet.events.proposals import arcs_to
from simnet.events.sessions import Session
from simnet.events.state import RunState
from simnet.events.tree_arcs import Legs
from simnet.network.model import BITS_PER_MBIT

_VIEWS_KEPT = 256
_AMPLE_MBPS = 1e12
_ORIGINS = ("(origins)", "(first way)", "(second way)")
MOST_ADDED_NODES = len(_ORIGINS)


class View:
    """The network itself. Its arcs have the numbers that trees know them by."""

    def __init__(self, state: RunState, graph: Graph) -> None:
        self._ledger, self._network, self.graph = state.ledger, state.network, graph
        self.search = Grafter(graph).branch

    def root(self, session: Session) -> int:
        return session.sources[0]

    def local(self, arcs: Iterable[int]) -> list[int]:
        """The graph's numbers for those of a tree's arcs that it has."""
        return list(arcs)

    def tree_arcs(self, session: Session, local: list[int]) -> list[int]:
        return local

    def tree(self, session: Session, local: list[int], terminals: Iterable[int]) -> list[int]:
        """A policy's answer as a tree's arcs, parents first."""
        return local

    def weight(self) -> Floats:
        return self._ledger.weight

    def priced(self, prices: Floats, rate: float) -> Floats:
        """The weights of a stream that pays these prices on the network's arcs, room or none."""
        return self._summed(self._ledger.on_wide_ports(prices, rate))

    def weights_for(self, rate: float, held: Collection[int]) -> Floats:
        """Infinite where the stream neither fits nor is already."""
        return self._ledger.weights_for(rate, held)

    def total_weight(self, session: Session, arcs: Iterable[int]) -> float:
        return math.fsum(self.weights_for(session.rate, session.tree.held)[list(arcs)])

    def limit(self) -> Floats:
        """Below 0 where an arc is down, or beyond the controller's reach."""
        return self._ledger.limit

    def residual(self, rate: float, held: Collection[int]) -> Floats:
        """In bit/s, counting one copy on each of the held arcs as free."""
        if not held:
            return self._ledger.room_for(rate)
        return _with_own_copy(self._ledger.room_for(rate).copy(), list(held), rate)

    def free(self) -> Floats:
        """In bit/s, what is left of the capacity, even where more would be admitted."""
        return np.maximum(self.residual(0, ()) - self._ledger.overbooking, 0)

    def capacity_mbps(self) -> Floats:
        return self._network.capacity_mbps

    def _summed(self, values: Floats) -> Floats:
        return values


class DerivedView(View):
    """A graph of legs; one without the arcs that leave no-transit nodes; or one whose made-up root
    has a free link to each of several origins."""

    def __init__(self, state: RunState, arcs: list[int], origins: tuple[int, ...], ways: int):
        """With two `ways` from the root, two disjoint paths can start at the same origin."""
        labels, own = list(state.network.nodes), state.arcs
        self._own, self._arcs, self._root = own, arcs, origins[0]
        self._local = {arc: place for place, arc in enumerate(arcs)}
        free: list[tuple[int, int]] = []
        if len(origins) > 1:
            self._root = len(labels)
            gates = [self._root] if ways == 1 else [self._root + 1, self._root + 2]
            free = [(self._root, gate) for gate in gates if gate != self._root]
            free += [(gate, origin) for gate in gates for origin in origins]
            free += [(head, tail) for tail, head in free]
            labels += _ORIGINS[: 2 * ways - 1]
        rows = [(own.tail[a], own.head[a], own.cost[a], own.delay_ms[a]) for a in arcs]
        tail, head, cost, delay = np.reshape(rows + [(*e, 0, 0) for e in free], (-1, 4)).T
        super().__init__(state, Graph(labels, tail.astype(int), head.astype(int), cost, delay))
        paths = [own.path(arc) for arc in arcs] + [()] * len(free)
        longest = max([1, *map(len, paths)])
        # A row of the network's arcs for each of the graph's. -1 stands for a neutral value.
        padded = [path + (-1,) * (longest - len(path)) for path in paths]
        self._nominal_paths = np.array(padded, np.int64).reshape(-1, longest)

    @property
    def _paths(self) -> Ints:
        return self._own.on_roomiest(self._nominal_paths)

    def root(self, session: Session) -> int:
        return self._root

    def local(self, arcs: Iterable[int]) -> list[int]:
        return [self._local[arc] for arc in self._own.nominal(arcs) if arc in self._local]

    def tree_arcs(self, session: Session, local: list[int]) -> list[int]:
        nominal = [self._arcs[place] for place in local if place < len(self._arcs)]
        return self._own.placed(nominal, session)

    def tree(self, session: Session, local: list[int], terminals: Iterable[int]) -> list[int]:
        head, arcs = self._own.head, self.tree_arcs(session, local)
        entering = {head[a]: a for a in arcs if head[a] not in session.sources}
        return arcs_to(terminals, entering, self._own.tail)

    def weight(self) -> Floats:
        return self._summed(self._ledger.weight)

    def weights_for(self, rate: float, held: Collection[int]) -> Floats:
        usable = self._least(self._ledger.room_for(rate)) >= rate
        usable[self.local(held)] = True
        weights = self._ledger.weights_without(self._own.footprint(held), rate)
        return np.where(usable, self._summed(weights), np.inf)

    def total_weight(self, session: Session, arcs: Iterable[int]) -> float:
        weights = self._ledger.weights_without(self._own.footprint(session.tree.held), session.rate)
        return math.fsum(weights[arc] for each in arcs for arc in self._own.path(each))

    def limit(self) -> Floats:
        return self._least(self._ledger.limit)

    def residual(self, rate: float, held: Collection[int]) -> Floats:
        return _with_own_copy(self._least(self._ledger.room_for(rate)), self.local(held), rate)

    def capacity_mbps(self) -> Floats:
        """Of the arc with the least residual capacity on each path."""
        tightest = np.append(self._ledger.residual, np.inf)[self._paths].argmin(axis=1)
        arcs = np.take_along_axis(self._paths, tightest[:, None], axis=1)[:, 0]
        return np.asarray(np.append(self._network.capacity_mbps, _AMPLE_MBPS)[arcs])

    def _summed(self, values: Floats) -> Floats:
        return np.asarray(np.append(values, 0.0)[self._paths].sum(axis=1))

    def _least(self, bits: Floats) -> Floats:
        return np.asarray(np.append(bits, _AMPLE_MBPS * BITS_PER_MBIT)[self._paths].min(axis=1))


def _with_own_copy(residual: Floats, held: list[int], rate: float) -> Floats:
    """A stream keeps its place on an arc that demands have overloaded."""
    left = residual[held]
    residual[held] = np.where(left > CLOSED, np.maximum(left, 0) + rate, CLOSED)
    return residual


class Views:
    """Gives each session its view. Legs are found from the nodes that copy, never for all pairs."""

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._legs = state.arcs if isinstance(state.arcs, Legs) else None
        self._plain = View(state, state.network.graph)
        kept = max(4, min(_VIEWS_KEPT, 2_000_000 // len(state.network.tail)))
        self._derived = functools.lru_cache(kept)(self._derive)

    def of(self, session: Session, ways: int = 1) -> View:
        if self._legs is not None:
            ends = frozenset(session.receivers.keys() - self._legs.relays)
            return self._derived(session.sources, ways, ends, self._state.links.epoch)
        if len(session.sources) > 1 or self._state.network.no_transit:
            return self._derived(session.sources, ways, frozenset(), 0)
        return self._plain

    def _derive(
        self, sources: tuple[int, ...], ways: int, ends: frozenset[int], epoch: int
    ) -> View:
        legs, arcs = self._legs, np.flatnonzero(self._state.network.arcs_from(sources)).tolist()
        if legs is not None:
            copying = legs.relays.union(sources)
            found = (
                legs.direct(start, end, sources) for start in copying for end in copying | ends
            )
            arcs = sorted((leg for leg in found if leg is not None), key=legs.path)
        return DerivedView(self._state, arcs, sources, ways)
