"""Sharing the arcs between the two trees, so that any tree on each share keeps paths disjoint."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.budget import Budget
from routing.instance import Instance
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.shaping import arcs_of, shape_tree
from routing.pairs.checking import parents, with_disjoint_paths
from routing.pairs.ears import draft_order
from routing.pairs.order import BLUE, RED, Order
from routing.pairs.suurballe import PairProblem
from routing.shared_layer import require_feasible


class Share(NamedTuple):
    """The arcs that one tree may use, and the terminals that they reach in time."""

    allowed: Bools
    terminals: Ints
    fastest: Ints
    """A tree of least delay on these arcs, not pruned."""


class Colouring:
    """Chooses an order of the nodes, and gives each tree its arcs. It may raise `Infeasible`."""

    def __init__(self, instance: Instance, node_disjoint: bool, budget: Budget) -> None:
        self._instance = instance
        self._node_disjoint = node_disjoint
        self._budget = budget
        self._usable = instance.cost < np.inf
        self._order = self._best_order()

    def first_share(self) -> Share:
        """The red arcs, and what else it takes to reach every terminal in time."""
        return self._red_share(self._order)

    def second_share(self, first: Ints) -> Share:
        """The blue arcs that the first tree has left."""
        return self._blue_share(self._order, first)

    def _best_order(self) -> Order:
        """The cheapest order; or, if that loses a terminal, the one that protects the most."""
        instance = self._instance
        orders = self._orders(instance.cost, shared=True)
        best = orders[0]
        protectable = instance.terminals[~best.cut_off[instance.terminals]]
        if instance.max_delay is None and best.in_tree.reshape(-1, 2)[protectable].all():
            return best
        most = self._count_protected(best)
        if most >= len(protectable):
            return best
        orders += self._orders(instance.cost, shared=True, mirrored=True)
        if instance.max_delay is not None:
            delay = np.where(self._usable, instance.graph.delay, np.inf)
            orders += self._orders(delay, shared=False)
            orders += self._orders(delay, shared=False, mirrored=True)
        for order in orders[1:]:
            if most < len(protectable) and (count := self._count_protected(order)) > most:
                best, most = order, count
        return best

    def _orders(self, length: Floats, shared: bool, mirrored: bool = False) -> list[Order]:
        """The orders from taking terminals nearest first and farthest first, the better first."""
        instance, arcs = self._instance, self._instance.graph.arcs
        distance, _, work = shortest_paths(arcs, length, instance.root)
        nearest = instance.terminals[np.argsort(distance[instance.terminals], kind="stable")]
        request = PairProblem(arcs, length, int(instance.root), self._node_disjoint)
        drafts = [draft_order(request, nearest, shared, mirrored)]
        cut_off = drafts[0].order.cut_off
        farthest = nearest[~cut_off[nearest]][::-1].copy()
        if len(farthest) > 1:
            drafts.append(draft_order(request, farthest, shared, mirrored))
            drafts[1].order.cut_off[cut_off] = True
        self._budget.spend(work + sum(draft.work for draft in drafts))
        return [draft.order for draft in sorted(drafts, key=lambda draft: draft.length)]

    def _count_protected(self, order: Order) -> int:
        """How many terminals the fastest trees in this order protect."""
        first = pruned(self._instance, self._red_share(order).fastest, self._instance.terminals)
        blue = self._blue_share(order, first)
        return len(
            with_disjoint_paths(
                self._instance, first, blue.fastest, blue.terminals, self._node_disjoint
            )
        )

    def _red_share(self, order: Order) -> Share:
        instance = self._instance
        tail, head = instance.graph.arcs.tail, instance.graph.arcs.head
        start = order.position[RED::2]
        climbs = (start[tail] < start[head]) & (order.parent[BLUE::2][head] != tail)
        share = self._share(climbs | order.cut_off[head])
        if len(share.terminals) == len(instance.terminals):
            return share
        require_feasible(instance)
        missed = np.setdiff1d(instance.terminals, share.terminals)
        share.allowed[pruned(instance, self._share(self._usable).fastest, missed)] = True
        return self._share(share.allowed)

    def _blue_share(self, order: Order, first: Ints) -> Share:
        tail, head = self._instance.graph.arcs.tail, self._instance.graph.arcs.head
        end = order.position[BLUE::2]
        is_left = parents(self._instance, first)[head] != tail
        return self._share((end[tail] > end[head]) & is_left & ~order.cut_off[head])

    def _share(self, allowed: Bools) -> Share:
        instance, allowed = self._instance, allowed & self._usable
        delay = np.where(allowed, instance.graph.delay, np.inf)
        least, via, work = shortest_paths(instance.graph.arcs, delay, instance.root)
        self._budget.spend(work)
        least = least[instance.terminals]
        in_time = (least < np.inf) & (least <= instance.delay_limit)
        return Share(allowed, instance.terminals[in_time], arcs_of(via))


def pruned(instance: Instance, tree: Ints, terminals: Ints) -> Ints:
    """The arcs of a tree that lead to these terminals, parents first."""
    graph = instance.graph
    return shape_tree(graph.arcs, instance.cost, graph.delay, instance.root, terminals, tree)[0]
