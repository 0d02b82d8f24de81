"""Live-live protection: the arcs are divided between two trees, and the policy finds each tree.

1. Each receiver gets its cheapest two disjoint paths from the nodes that are already connected
   (`suurballe.py`). This is tried nearest receiver first and farthest first; the cheaper is kept.
2. These paths define an order of the nodes (`ears.py`, `order.py`). One tree may only climb it and
   the other only descend it, which keeps each receiver's two paths disjoint. Under a delay bound,
   or with one-way links, a few more orders are tried (`colouring.py`).
3. The policy computes each tree on the arcs that this tree may use.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from routing.arrays import Ints
from routing.budget import Budget
from routing.errors import Infeasible, plain_interrupts
from routing.instance import Instance, Route
from routing.pairs.checking import with_disjoint_paths
from routing.pairs.colouring import Colouring, Share, pruned
from routing.registry import built_in
from routing.shared_layer import route
from routing.spec import Policy

# When `tm` stands in for a plug-in, links of the plug-in's own tree get this factor on their cost.
_FAVOURED = 0.75


@dataclass(slots=True)
class TreePair:
    """Two pruned trees with no arc in common. Each arc comes after the one that enters its tail."""

    first: Ints
    """The tree that reaches every terminal."""
    second: Ints
    """The tree that reaches the protected terminals, and may pass through others."""
    protected: Ints
    """The terminals whose two paths are disjoint, ascending."""
    cost: float
    """The cost of both trees."""
    work: int
    """Elementary steps, the policy's included."""
    repaired: bool
    """True if the policy left a terminal late, and it was moved to a faster path."""
    counts_work: bool
    """False if the policy is a plug-in that reported no work."""


def route_pair(
    instance: Instance,
    policy: Policy,
    options: Mapping[str, Any],
    disjoint: Literal["link", "node"],
) -> TreePair:
    """Find two trees in which a terminal's paths share no link, or no link and no inner node.

    A link is all the arcs between two nodes. On two-way links and with no delay bound, every
    terminal that has two such paths is protected; otherwise some may be missed. Both trees keep the
    bound. If all are protected, `first` is the tree with more arcs of `instance.current`.
    The policy is called at most three times. `Infeasible` is raised only where `route` raises it.
    """
    if not len(instance.terminals):
        nothing = np.empty(0, np.int64)
        return TreePair(nothing, nothing, nothing, 0.0, 0, False, True)
    with plain_interrupts():
        return _route_pair(instance, _PolicyCalls(instance, policy, options), disjoint == "node")


class _PolicyCalls:
    """Runs the policy on shares of the arcs, and keeps its answers."""

    def __init__(self, instance: Instance, policy: Policy, options: Mapping[str, Any]) -> None:
        self._instance = instance
        self._policy = policy
        self._options = options
        self._own_tree: Ints | None = None
        self.routes: list[Route] = []

    def tree(self, share: Share) -> Ints:
        """The policy's tree on a share.

        A plug-in may refuse a share and yet serve the request as it stands. Then `tm` finds the
        tree, favouring the links of the plug-in's unprotected tree.
        """
        cost = np.where(share.allowed, self._instance.cost, np.inf)
        restricted = replace(self._instance, cost=cost, terminals=share.terminals)
        with contextlib.suppress(Infeasible):
            return self._route(restricted, self._policy, self._options)
        if self._own_tree is None:
            self._own_tree = self._route(self._instance, self._policy, self._options)
        back = self._instance.graph.opposite[self._own_tree]
        cost[np.concatenate([self._own_tree, back[back >= 0]])] *= _FAVOURED
        return self._route(restricted, built_in()["tm"], {})

    def _route(self, instance: Instance, policy: Policy, options: Mapping[str, Any]) -> Ints:
        self.routes.append(route(instance, policy, options))
        return self.routes[-1].arcs


def _route_pair(instance: Instance, calls: _PolicyCalls, node_disjoint: bool) -> TreePair:
    budget = Budget()
    colouring = Colouring(instance, node_disjoint, budget)
    first = calls.tree(colouring.first_share())
    share = colouring.second_share(first)
    second = calls.tree(share)
    protected = with_disjoint_paths(instance, first, second, share.terminals, node_disjoint)
    if len(protected) < len(share.terminals):
        second = pruned(instance, second, protected)
    if len(protected) == len(instance.terminals):
        current = set(instance.current)
        if len(current.intersection(second.tolist())) > len(current.intersection(first.tolist())):
            first, second = second, first
    return TreePair(
        first,
        second,
        protected,
        float(instance.cost[first].sum() + instance.cost[second].sum()),
        budget.work + sum(each.work for each in calls.routes),
        any(each.stats["repaired"] for each in calls.routes),
        not any("counts_no_work" in each.stats for each in calls.routes),
    )
