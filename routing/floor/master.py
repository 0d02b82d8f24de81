"""The linear program that mixes the trees found so far, so as to serve the most viewers."""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from routing.algorithms.exact.program import run_on_one_thread
from routing.arrays import Floats
from routing.budget import Budget
from routing.floor.pricing import Column, Subproblem

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 4,  # Primal, since new columns leave the last solution feasible.
}


class Mix(NamedTuple):
    """The best mix of the known trees, and its dual values."""

    lost: float
    prices: Floats
    utilization: Floats
    values: Floats
    """By subproblem: a tree helps if its price and the viewers that it leaves out come to less."""


class Master:
    """A row for each subproblem, then one for each arc's utilization; a column for each tree."""

    def __init__(self, subproblems: Sequence[Subproblem], capacity: Floats, budget: Budget) -> None:
        self._subproblems, self._budget = subproblems, budget
        self._viewers = np.array([subproblem.viewers.sum() for subproblem in subproblems])
        # HiGHS's tolerances are absolute.
        self._unit = float(self._viewers.mean())
        self._share_per_rate = 1 / np.where(capacity > 0, capacity, np.inf)
        self._known: set[tuple[int, float, bytes]] = set()
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        count, none = len(subproblems) + len(capacity), np.empty(0, np.int32)
        self._highs.addRows(count, np.full(count, -np.inf), np.ones(count), 0, none, none, none)

    def add(self, index: int, column: Column) -> bool:
        """Add a tree for a subproblem, and say whether it is new."""
        arcs = np.sort(column.arcs)
        key = index, column.left_out, arcs.tobytes()
        if key in self._known:
            return False
        self._known.add(key)
        rows = np.concatenate([[index], len(self._subproblems) + arcs]).astype(np.int32)
        entries = np.concatenate(
            [[1.0], self._subproblems[index].rate * self._share_per_rate[arcs]]
        )
        gain = (self._viewers[index] - column.left_out) / self._unit
        self._highs.addCol(-gain, 0.0, np.inf, len(rows), rows, entries)
        return True

    def solve(self) -> Mix | None:
        """None if HiGHS fails or the work runs out."""
        highs, first_arc = self._highs, len(self._subproblems)
        iteration_work = 1000 + highs.getNumRow() + highs.getNumNz() // 4
        allowed = 1 + self._budget.portion(10**12) // iteration_work
        highs.setOptionValue("simplex_iteration_limit", allowed)
        run_on_one_thread(highs)
        info, solution = highs.getInfo(), highs.getSolution()
        self._budget.spend((40 + max(0, info.simplex_iteration_count)) * iteration_work)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        duals = np.maximum(-np.array(solution.row_dual), 0.0) * self._unit
        return Mix(
            self._viewers.sum() + info.objective_function_value * self._unit,
            duals[first_arc:] * self._share_per_rate,
            np.array(solution.row_value)[first_arc:],
            self._viewers - duals[:first_arc],
        )
