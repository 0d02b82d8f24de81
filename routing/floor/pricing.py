"""One session's best answer to arc prices: what its tree pays, plus the viewers it leaves out.

That is a directed Steiner tree in a larger graph. A new root leads to the session's roots for free.
Each receiver node has a twin, which is the terminal. The twin is reached from its node for free, or
from the new root by a penalty arc that costs the node's viewers.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.budget import Budget
from routing.graph import Graph
from routing.instance import Instance, with_tolerance
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.dual_ascent import ascend, new_cut_log
from routing.kernels.jit import kernel
from routing.kernels.nearest import grow_nearest
from routing.registry import built_in
from routing.shared_layer import route

# Rates and capacities are rounded, so one that is this much over still fits.
RATE_TOLERANCE = 1e-9
_CALL_WORK = 3000  # What the interpreter adds to a kernel call.


class WantedStream(NamedTuple):
    """A stream, and the viewers who want it, whether they have it or not."""

    roots: Ints
    """The nodes that have the stream."""
    rate: float
    nodes: Ints
    viewers: Floats
    """At each of `nodes`."""
    max_delay: float | None
    allowed: Bools | bool = True
    """By arc. It must be the same for all streams with the same roots."""


class Subproblem(NamedTuple):
    """One stream's Steiner problem in the larger graph, for the viewers that a path can reach."""

    rate: float
    open_arcs: Floats
    """0 on the arcs that the stream can use, infinite on the others and on all penalty arcs."""
    twins: Ints
    penalty_arcs: Ints
    viewers: Floats


class Column(NamedTuple):
    """A tree for a subproblem: one column of the linear program."""

    arcs: Ints
    """Its arcs in the network, without the extra ones of the larger graph."""
    left_out: float
    """The number of viewers that it does not reach."""

    def value(self, subproblem: Subproblem, prices: Floats) -> float:
        """What the tree pays, plus the viewers that it leaves out. Less is better."""
        return subproblem.rate * float(prices[self.arcs].sum()) + self.left_out


class Pricing:
    """Finds trees for subproblems, and lower bounds on their value."""

    def __init__(self, graph: Graph, capacity: Floats, budget: Budget) -> None:
        self._capacity, self._budget = capacity, budget
        self._arc_count, self._node_count = graph.arc_count, graph.node_count
        self._root = 2 * graph.node_count
        nodes = np.arange(graph.node_count)
        twins, root = nodes + len(nodes), np.full(len(nodes), self._root)
        tail = np.concatenate([graph.arcs.tail, root, nodes, root])
        head = np.concatenate([graph.arcs.head, nodes, twins, twins])
        delay = np.concatenate([graph.delay, np.zeros(3 * len(nodes))])
        self._graph = Graph(range(self._root + 1), tail, head, np.zeros(len(tail)), delay)
        self._reach: dict[tuple[object, ...], tuple[Floats, Floats]] = {}

    def subproblem(self, stream: WantedStream) -> tuple[Subproblem, float]:
        """The stream's subproblem, and the number of viewers whom no path reaches in time."""
        key = (stream.rate, stream.max_delay, *np.asarray(stream.roots).tolist())
        if key not in self._reach:
            self._reach[key] = self._within_reach(stream)
        open_arcs, least_delay = self._reach[key]
        viewers = np.zeros(self._node_count)
        np.add.at(viewers, stream.nodes, stream.viewers)
        is_reached = least_delay < np.inf
        nodes = np.flatnonzero(is_reached & (viewers > 0))
        twins, penalty_arcs = nodes + self._node_count, nodes + self._arc_count + self._root
        subproblem = Subproblem(float(stream.rate), open_arcs, twins, penalty_arcs, viewers[nodes])
        return subproblem, float(viewers[~is_reached].sum())

    def lightest(self, subproblem: Subproblem, weight: Floats) -> Column:
        """A tree of low weight to every receiver that arcs of finite weight reach."""
        cost = subproblem.open_arcs.copy()
        cost[: self._arc_count] += weight
        tree, work = grow_nearest(self._graph.arcs, cost, self._root, subproblem.twins)
        self._budget.spend(work + _CALL_WORK)
        return self._column(subproblem, tree)

    def quick(
        self, subproblem: Subproblem, prices: Floats, tie_break: Floats
    ) -> tuple[Column, float]:
        """A tree and a lower bound from one dual ascent. Often the bound proves the tree best."""
        cost, allowance = self._cost(subproblem, prices), self._budget.portion(50_000_000)
        tree, bound, work = _ascend_and_grow(
            self._graph.arcs, cost, tie_break, self._root, subproblem.twins, allowance
        )
        self._budget.spend(work + _CALL_WORK)
        return self._column(subproblem, tree), bound

    def exact(
        self, subproblem: Subproblem, prices: Floats, work_limit: int
    ) -> tuple[Column, float]:
        """The best tree and its value; at the limit, a tree and a lower bound."""
        policy = built_in()["exact"]
        instance = Instance(
            self._graph, self._cost(subproblem, prices), self._root, subproblem.twins
        )
        limits = {"work_limit": self._budget.portion(work_limit)}
        found = route(instance, policy, policy.resolve_options(limits))
        self._budget.spend(found.work + _CALL_WORK)
        return self._column(subproblem, found.arcs), found.lower_bound or 0.0

    def _within_reach(self, stream: WantedStream) -> tuple[Floats, Floats]:
        """The arcs that a stream can use, and each node's least delay, infinite if that is late."""
        arcs, first_extra, nodes = self._graph.arcs, self._arc_count, self._node_count
        is_open = np.zeros(self._graph.arc_count, np.bool_)
        is_wide = self._capacity * (1 + RATE_TOLERANCE) >= stream.rate
        is_open[:first_extra] = is_wide & (self._capacity > 0) & stream.allowed
        is_open[first_extra + np.asarray(stream.roots, np.int64)] = True
        is_open[first_extra + nodes : first_extra + 2 * nodes] = True
        delay = np.where(is_open, self._graph.delay, np.inf)
        least, _, work = shortest_paths(arcs, delay, self._root)
        self._budget.spend(work + _CALL_WORK)
        limit = with_tolerance(stream.max_delay)
        is_open &= least[arcs.tail] + delay <= limit
        return np.where(is_open, 0.0, np.inf), np.where(least <= limit, least, np.inf)[:nodes]

    def _cost(self, subproblem: Subproblem, prices: Floats) -> Floats:
        cost = subproblem.open_arcs.copy()
        cost[: self._arc_count] += subproblem.rate * prices
        cost[subproblem.penalty_arcs] = subproblem.viewers
        return cost

    def _column(self, subproblem: Subproblem, tree: Ints) -> Column:
        is_reached = np.zeros(self._graph.node_count, np.bool_)
        is_reached[self._graph.arcs.head[tree]] = True
        left_out = subproblem.viewers @ ~is_reached[subproblem.twins - self._node_count]
        return Column(tree[tree < self._arc_count], float(left_out))


@kernel
def _ascend_and_grow(
    arcs: Arcs, cost: Floats, tie_break: Floats, root: int, terminals: Ints, allowance: int
) -> tuple[Ints, float, int]:
    """A tree on the arcs that the ascent saturates, the ascent's bound, and the work done."""
    reduced = cost.copy()
    log = new_cut_log(len(cost), len(cost[:0]))  # A literal 0 would compile it again.
    bound, work = ascend(arcs, reduced, root, terminals, np.inf, allowance, log)
    for arc in range(len(cost)):
        if reduced[arc] > 0.0:
            cost[arc] = np.inf
        elif arc < len(tie_break):
            cost[arc] += tie_break[arc]
    tree, grown = grow_nearest(arcs, cost, root, terminals)
    return tree, bound, work + grown + len(cost)
