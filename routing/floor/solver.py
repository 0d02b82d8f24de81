"""Column generation for the arc prices that prove the most viewers lost.

Take any prices p >= 0. A routing that fits pays at most the sum of p x capacity. So the viewers
that it loses are at least the sum over sessions of the least (rate x price of a tree + viewers that
the tree leaves out), less that sum. The linear program only suggests prices: the bound is worked
out from them afresh, with lower bounds on each session's part, and holds wherever the search stops.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from routing.arrays import Floats
from routing.budget import Budget
from routing.errors import plain_interrupts
from routing.floor.pricing import RATE_TOLERANCE, Column, Pricing, Subproblem, WantedStream
from routing.graph import Graph

if TYPE_CHECKING:
    from routing.floor.master import Master, Mix

# The search ends when the bound is this near the linear program's value, as a share of that value
# plus a share of the viewers.
_GAP_OF_LOST, _GAP_OF_VIEWERS = 2e-3, 1e-5
_NEGLIGIBLE = 1e-9
_STEEPNESS = 8.0  # An arc's weight is exp(_STEEPNESS x utilization), so that trees spread out.
_SMOOTHING = 0.8
_FIRST_EXACT_WORK = 300_000


class Floor(NamedTuple):
    """What no routing can avoid."""

    lost: float
    """A lower bound on the viewers without data."""
    prices: Floats
    """By arc, in viewers per unit of rate: the prices that prove it. Unusable arcs have none."""


def unserved_floor(
    graph: Graph,
    capacity: Floats,
    streams: Sequence[WantedStream],
    work_limit: int,
    enough: float = np.inf,
) -> Floor:
    """Bound the viewers that any routing leaves without data, if every node can copy streams.

    `capacity` is by arc, in the rates' unit: 0 where the arc is down, and it may be infinite.
    A stream does not use an arc narrower than its rate. Of `max_delay`, the bound uses only that
    some nodes and arcs cannot be reached in time. Given enough work, it comes within 0.2% of the
    linear program over all trees, plus 0.001% of the viewers. It is valid at any `work_limit`.
    The search also ends once it has proven that more than `enough` are lost.
    """
    with plain_interrupts():
        capacity, budget = np.asarray(capacity, np.float64), Budget(work_limit)
        pricing = Pricing(graph, capacity, budget)
        parts = [pricing.subproblem(stream) for stream in streams]
        subproblems = [subproblem for subproblem, _ in parts if len(subproblem.twins)]
        out_of_reach = sum(viewers for _, viewers in parts)
        floor = _Search(pricing, subproblems, capacity, budget, enough - out_of_reach).run()
        return Floor(floor.lost + out_of_reach, floor.prices)


class _Search:
    """The search for prices, for subproblems that would each fit if they were alone."""

    def __init__(
        self,
        pricing: Pricing,
        subproblems: list[Subproblem],
        capacity: Floats,
        budget: Budget,
        enough: float,
    ) -> None:
        self._pricing, self._capacity, self._budget = pricing, capacity, budget
        self._enough = enough
        self._subproblems = sorted(
            subproblems, key=lambda subproblem: subproblem.rate / subproblem.viewers.sum()
        )
        self._viewers = sum(float(subproblem.viewers.sum()) for subproblem in subproblems)
        self._best = Floor(0.0, np.zeros(len(capacity)))

    def run(self) -> Floor:
        packed = self._pack()
        if self._budget.exhausted or not any(column.left_out for column in packed):
            return self._best
        from routing.floor.master import Master  # It loads HiGHS.

        master = Master(self._subproblems, self._capacity, self._budget)
        for index, column in enumerate(packed):
            master.add(index, column)

        while (mix := master.solve()) is not None:
            # The program's prices swing widely. Those between them and the best so far prove more,
            # and lead to better trees (Wentges's smoothing).
            smoothed = _SMOOTHING * self._best.prices + (1 - _SMOOTHING) * mix.prices
            improved = self._add_trees(master, mix, smoothed, thorough=False)
            improved = improved or self._add_trees(master, mix, mix.prices, thorough=True)
            if not improved or self._is_done(mix):
                break
        return self._best

    def _add_trees(self, master: "Master", mix: "Mix", prices: Floats, thorough: bool) -> bool:
        """Add those of the best trees at these prices that improve the mix. Says if there were any.

        If `thorough`, `exact` gets more and more work until it finds one or proves there is none.
        """
        negligible = _NEGLIGIBLE * self._viewers
        tie_break = negligible * np.exp(_STEEPNESS * (mix.utilization - 1))
        # Each subproblem's least value lies between these.
        lower, upper = np.zeros(len(self._subproblems)), np.full(len(self._subproblems), np.inf)
        exact_work, improved = 0, False
        while not self._is_done(mix):
            unsettled = np.flatnonzero(upper - lower > negligible).tolist()
            for index in unsettled:
                if self._budget.exhausted:
                    break
                subproblem = self._subproblems[index]
                if exact_work:
                    column, bound = self._pricing.exact(subproblem, prices, exact_work)
                else:
                    column, bound = self._pricing.quick(subproblem, prices, tie_break)
                if column.value(subproblem, mix.prices) < mix.values[index] - negligible:
                    improved |= master.add(index, column)
                lower[index] = max(lower[index], bound)
                upper[index] = min(upper[index], column.value(subproblem, prices))
            self._consider(prices, lower)
            if improved or not thorough or not unsettled:
                break
            exact_work = max(_FIRST_EXACT_WORK, 4 * exact_work)
        return improved

    def _pack(self) -> list[Column]:
        """First trees that fit together, for the streams with most viewers per rate first."""
        capacity = np.maximum(self._capacity, np.finfo(float).tiny) * (1 + RATE_TOLERANCE)
        load, columns = np.zeros(len(capacity)), []
        for subproblem in self._subproblems:
            if self._budget.exhausted:
                break
            weight = np.exp(_STEEPNESS * load / capacity)
            weight[load + subproblem.rate > capacity] = np.inf
            columns.append(self._pricing.lightest(subproblem, weight))
            load[columns[-1].arcs] += subproblem.rate
        return columns

    def _consider(self, prices: Floats, bounds: Floats) -> None:
        """Keep these prices if they prove the most so far. `bounds` are the sessions' parts."""
        priced = prices > 0
        paid = float(prices[priced] @ self._capacity[priced])
        lost = float(bounds.sum()) - paid * (1 + 2 * RATE_TOLERANCE)
        if lost > self._best.lost:
            self._best = Floor(lost, prices)

    def _is_done(self, mix: "Mix") -> bool:
        gap = _GAP_OF_LOST * mix.lost + _GAP_OF_VIEWERS * self._viewers
        is_proven = self._best.lost > self._enough or mix.lost - self._best.lost <= gap
        return self._budget.exhausted or is_proven
