"""A linear program on HiGHS whose bounds do not depend on HiGHS's tolerances.

Its dual values serve only as multipliers, from which the bound is recomputed here, and its claims
of infeasibility are not taken on trust.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from routing.algorithms.exact.task import affordable
from routing.arrays import Bools, Floats, Ints
from routing.budget import Budget

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 2,  # Steepest edge.
    # The perturbation is in proportion to each cost, so a few large costs would drown the rest.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_scale_strategy": 0,
}
_ROUNDING = 2e-14

_IDLE_ROUNDS = 8
_MOST_WORK = 50_000_000  # Stopping and starting again costs many iterations.


class Rows(NamedTuple):
    """Entry `i` puts `value[i]` at `row[i]`, which ascends from 0, and `column[i]`."""

    row: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats

    def only(self, kept: Bools) -> "Rows":
        entries, number = kept[self.row], np.cumsum(kept) - 1
        by_entry = number[self.row[entries]], self.column[entries], self.value[entries]
        return Rows(*by_entry, self.lower[kept], self.upper[kept])


class Outcome(NamedTuple):
    """Whatever meets the rows costs at least `bound` plus its columns' `reduced` costs."""

    bound: float
    reduced: Floats
    values: Floats
    finished: bool


class Program:
    """Least cost over columns between 0 and 1. The first rows stay; added ones go when idle."""

    def __init__(self, cost: Floats, typical_total: float, rows: Rows, budget: Budget) -> None:
        self._cost, self._budget = cost, budget
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        # HiGHS's tolerances are absolute.
        self._exponent = 17 - math.frexp(typical_total)[1]
        self._columns = np.arange(len(cost), dtype=np.int32)
        self._highs.addVars(len(cost), np.zeros(len(cost)), np.ones(len(cost)))
        self._highs.changeColsCost(len(cost), self._columns, np.ldexp(cost, self._exponent))
        self._usable = np.ones(len(cost), np.bool_)
        self._rows = rows.only(np.zeros(len(rows.lower), np.bool_))
        self._idle = np.zeros(0, np.int64)
        self._lasting = len(rows.lower)
        self.add(rows)

    def add(self, rows: Rows) -> None:
        count = len(rows.lower)
        starts = np.searchsorted(rows.row, np.arange(count)).astype(np.int32)
        columns = rows.column.astype(np.int32)
        self._highs.addRows(
            count, rows.lower, rows.upper, len(columns), starts, columns, rows.value
        )
        shifted = rows._replace(row=rows.row + len(self._idle))
        self._rows = Rows._make(map(np.concatenate, zip(self._rows, shifted, strict=True)))
        self._idle = np.append(self._idle, np.zeros(count, np.int64))

    def restrict(self, usable: Bools, lower: Floats) -> None:
        """Hold other columns at 0, and give the first rows new lower limits."""
        changed = self._columns[usable != self._usable]
        upper = usable[changed].astype(np.float64)
        self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)
        self._usable = usable
        for row in np.flatnonzero(lower != self._rows.lower[: len(lower)]).tolist():
            self._rows.lower[row] = lower[row]
            self._highs.changeRowBounds(row, lower[row], self._rows.upper[row])

    def solve(self) -> Outcome | None:
        """Run the simplex method for a while. None if it fails; else call again to carry on."""
        highs, rows = self._highs, self._rows
        size = len(rows.lower) + len(self._cost)
        iteration_work = 1000 + size + len(rows.value) // 8
        allowed = 1 + affordable(self._budget, _MOST_WORK) // iteration_work
        highs.setOptionValue("simplex_iteration_limit", allowed)
        run_on_one_thread(highs)
        iterations = max(0, highs.getInfo().simplex_iteration_count)
        self._budget.spend(30_000 + (40 + iterations) * iteration_work)
        status, solution = highs.getModelStatus(), highs.getSolution()
        finished = status == highspy.HighsModelStatus.kOptimal
        duals = np.ldexp(np.array(solution.row_dual), -self._exponent)
        sound = len(duals) == len(rows.lower) and np.isfinite(duals).all()
        if not sound or not (finished or status == highspy.HighsModelStatus.kIterationLimit):
            return None
        bound, reduced = self._bound_from(duals)
        if finished:
            self._retire(np.array(solution.row_value) > rows.lower + 1e-6)
        return Outcome(bound, reduced, np.clip(solution.col_value, 0.0, 1.0), finished)

    def _bound_from(self, duals: Floats) -> tuple[float, Floats]:
        """Lagrange's bound, which holds for any multipliers, less a margin for our own rounding."""
        rows = self._rows
        limit = np.where(duals > 0, rows.lower, rows.upper)
        duals, limit = np.where(np.isinf(limit), 0.0, (duals, limit))
        reduced = self._cost - np.bincount(
            rows.column, duals[rows.row] * rows.value, len(self._cost)
        )
        bound = (duals * limit).sum() + np.minimum(reduced[self._usable], 0.0).sum()
        return float(bound - _ROUNDING * np.abs(duals).sum()), np.maximum(reduced, 0.0)

    def _retire(self, is_slack: Bools) -> None:
        self._idle = np.where(is_slack, self._idle + 1, 0)
        kept = self._idle < _IDLE_ROUNDS
        kept[: self._lasting] = True
        if kept.all():
            return
        gone = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteRows(len(gone), gone)
        self._rows, self._idle = self._rows.only(kept), self._idle[kept]


def run_on_one_thread(highs: highspy.Highs) -> None:
    """HiGHS keeps one pool of threads, and refuses a run that asks for another size.

    So this resets the pool that it made, and uses the caller's pool if there is one already.
    """
    highs.setOptionValue("threads", 1)
    if highs.run() == highspy.HighsStatus.kError:
        highs.setOptionValue("threads", 0)
        highs.run()
    else:
        highspy.Highs.resetGlobalScheduler(True)
