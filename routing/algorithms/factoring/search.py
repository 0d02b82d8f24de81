"""The paper's tree of subproblems, walked depth first on a stack of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from routing.algorithms.factoring import theorem
from routing.algorithms.factoring.directed_form import (
    DirectedForm,
    directed_form,
    settle_along,
    without_unused,
)
from routing.algorithms.factoring.pieces import SETTLED, link_pieces, settled_arcs
from routing.algorithms.factoring.reduction import SOURCE, Change, Core, reduce, unchanged
from routing.arrays import Floats, Ints
from routing.budget import Budget
from routing.instance import Instance
from routing.kernels.dual_ascent import ascend, cutoff_below, drop_dear_arcs, new_cut_log
from routing.kernels.nearest import grow_nearest

# The steps charged for a reduction, and for a pair of bounds: per edge, and per call.
_REDUCING_EDGE, _REDUCING = 15, 4_000
_BOUNDING_EDGE, _BOUNDING = 20, 20_000
# Reducing again beats factoring when the bounds rule out this share of the edges.
_WORTH_REDUCING = 0.05
_ASCENT_PORTION = 5_000_000


class _Subproblem(NamedTuple):
    core: Core
    change: Callable[[], Change]
    """Called on the subproblem's turn, so that waiting subproblems share their parent's arrays."""
    height: Ints
    """Of the stacks of pieces."""
    paid: float
    bound: float


class Search:
    """After `run`, `arcs` is the best tree found, if any, and `cost` its cost."""

    def __init__(self, instance: Instance, bounds: bool, budget: Budget) -> None:
        self.arcs: Ints | None = None
        self.cost = math.inf
        self.factorings = 0
        self._bounds = bounds
        self._budget = budget
        self._link_cost = instance.cost[::2]
        self._costs_are_whole = bool((self._link_cost == np.floor(self._link_cost)).all())
        self._cutoff = math.inf
        self._pieces = link_pieces(self._link_cost)
        self._waiting: list[_Subproblem] = []
        core = _whole_graph(instance)
        self._postpone(core, partial(unchanged, core), 0.0, 0.0)

    @property
    def finished(self) -> bool:
        return not self._waiting

    @property
    def lower_bound(self) -> float:
        return min([self.cost, *(subproblem.bound for subproblem in self._waiting)])

    def run(self) -> None:
        """The first reduction takes linear time, and is made whatever the limits."""
        self._solve(self._waiting.pop())
        while self._waiting:
            if self._waiting[-1].bound > self._cutoff:
                self._waiting.pop()
            elif self._budget.exhausted:
                return
            else:
                self._solve(self._waiting.pop())

    def _solve(self, subproblem: _Subproblem) -> None:
        self._pieces.height[:] = subproblem.height
        core, paid = reduce(self._pieces, subproblem.core, subproblem.change())
        self._budget.spend(_REDUCING + _REDUCING_EDGE * len(subproblem.core.piece))
        paid += subproblem.paid
        if paid == math.inf or paid > self._cutoff:
            return
        bound = max(paid, subproblem.bound)
        if not len(core.piece):
            self._offer(paid)
        elif self._bounds:
            self._prune_or_factor(core, paid, bound)
        else:
            self._factor(core, theorem.edge_at_source(core), paid, bound)

    def _prune_or_factor(self, core: Core, paid: float, bound: float) -> None:
        form = directed_form(self._pieces, core)
        self._budget.spend(_BOUNDING + _BOUNDING_EDGE * len(core.piece))
        ascent, reduced = self._ascend(form, paid + form.prepaid)
        bound = max(bound, ascent)
        if bound == math.inf or bound > self._cutoff:
            return
        if self._budget.exhausted:
            self._postpone(core, partial(unchanged, core), paid, bound)
            return
        tree = self._try_tree(core, paid, form, np.where(reduced == 0, form.cost, np.inf))
        if bound <= self._cutoff and not self.factorings:
            self._try_tree(core, paid, form, form.cost)
        if bound > self._cutoff:
            return
        slack = self._cutoff - ascent
        _, work = drop_dear_arcs(form.arcs, form.cost, reduced, SOURCE, form.terminals, slack)
        self._budget.spend(work)
        change, dropped = without_unused(self._pieces, core, form)
        if dropped >= _WORTH_REDUCING * len(core.piece):
            self._postpone(core, lambda: change, paid, bound)
        else:
            self._factor(core, theorem.edge_at_busiest_junction(core, tree), paid, bound)

    def _ascend(self, form: DirectedForm, bound: float) -> tuple[float, Floats]:
        """Raise `bound` by dual ascent. Also returns the reduced costs."""
        reduced, log = form.cost.copy(), new_cut_log(len(form.cost), 0)
        most = _ASCENT_PORTION
        while not self._budget.exhausted and bound <= self._cutoff:
            portion = self._budget.portion(most)
            gain, work = ascend(
                form.arcs, reduced, SOURCE, form.terminals, self._cutoff - bound, portion, log
            )
            self._budget.spend(work)
            bound += gain
            if work < portion:
                break
            if gain == 0.0:  # Resuming the ascent took the whole portion.
                most *= 2
        return bound, reduced

    def _try_tree(self, core: Core, paid: float, form: DirectedForm, cost: Floats) -> Ints:
        """Offer the tree that grows by the nearest terminal on these costs, and return it."""
        tree, work = grow_nearest(form.arcs, cost, SOURCE, form.terminals)
        self._budget.spend(work)
        is_reached = np.zeros(len(form.arcs.out_start), np.bool_)
        is_reached[form.arcs.head[tree]] = True
        if is_reached[form.terminals].all():
            height = self._pieces.height[SETTLED]
            self._offer(paid + settle_along(self._pieces, core, tree))
            self._pieces.height[SETTLED] = height
        return tree

    def _offer(self, cost: float) -> None:
        """Keep the tree of the settled pieces, if it is the best so far."""
        if cost < self.cost:
            self.cost, self.arcs = cost, settled_arcs(self._pieces)
            self._budget.spend(len(self._link_cost))
            if self._bounds:
                self._cutoff = cutoff_below(cost, self._costs_are_whole)

    def _factor(self, core: Core, edge: int, paid: float, bound: float) -> None:
        self.factorings += 1
        for state in reversed(theorem.possible_states(self._pieces, core, edge)):
            self._postpone(core, partial(theorem.factored, core, edge, state), paid, bound)

    def _postpone(
        self, core: Core, change: Callable[[], Change], paid: float, bound: float
    ) -> None:
        self._waiting.append(_Subproblem(core, change, self._pieces.height.copy(), paid, bound))


def _whole_graph(instance: Instance) -> Core:
    """The usable links, with the root and node `SOURCE` exchanged."""
    graph = instance.graph
    number = np.arange(graph.node_count, dtype=np.int64)
    number[SOURCE], number[instance.root] = instance.root, SOURCE
    is_terminal = np.zeros(graph.node_count, np.bool_)
    is_terminal[number[instance.terminals]] = is_terminal[SOURCE] = True
    arcs = 2 * np.flatnonzero(instance.cost[::2] < np.inf)
    return Core(number[graph.arcs.tail[arcs]], number[graph.arcs.head[arcs]], arcs, is_terminal)
