"""The approximation scheme: the paper's Algorithms 2 (TEST) and 3."""

import bisect
import contextlib
import math

import numpy as np

from routing.algorithms.halin.goal import Candidate, Goal, is_whole
from routing.algorithms.halin.program import OutOfWork, Program
from routing.arrays import Floats

# A finer grain than this, relative to the value, is lost in the rounding of sums.
_FINEST = 1e-15


class Scheme:
    """Narrows the least value within the budget to between `lower` (L) and `best.value` (U)."""

    def __init__(self, program: Program, goal: Goal, feasible: Candidate, lower: float) -> None:
        self._program = program
        self._goal = goal
        self._most_arcs = goal.instance.graph.node_count - 1
        self.best = feasible
        self.lower = lower
        self.tests = 0

    def run(self, epsilon: float) -> bool:
        """Bring `best` within 1 + epsilon of the optimum. False if a limit came first."""
        with contextlib.suppress(OutOfWork):
            self._bound_by_dearest_arc()
            while self.best.value > max(4, 1 + epsilon) * self.lower:
                self.test(math.sqrt(self.best.value) * math.sqrt(self.lower / 2), 1.0)
            if self.best.value > (1 + epsilon) * self.lower:
                self._search(epsilon * self.lower / self._most_arcs, self.best.value)
            return True
        return self.best.value <= (1 + epsilon) * self.lower

    def test(self, value: float, epsilon: float) -> bool:
        """TEST. Yes: `best` is now below (1 + epsilon) x value. No: the optimum exceeds value."""
        self.tests += 1
        found = self._search(epsilon * value / self._most_arcs, value)
        if not found:
            self.lower = max(self.lower, value)
        return found

    def _search(self, grain: float, most: float) -> bool:
        """Take the best tree in values rounded down to whole grains, if one is within `most`."""
        goal = self._goal
        scaled, grain, cap = rounded(goal.value, grain, most)
        for grains, arcs in self._program.front(scaled, goal.load, cap, goal.limit):
            self._offer(goal.measure(arcs))
            # Without rounding this is the optimum, though its two sums may differ in the last bit.
            bound = self.best.value if scaled is goal.value else grains * grain
            self.lower = max(self.lower, bound)
            return True
        return False

    def _bound_by_dearest_arc(self) -> None:
        """The least c for which arcs of value up to c suffice: the optimum is from c to (n-1)c."""
        goal = self._goal
        values = np.unique(goal.value[goal.value <= self.best.value]).tolist()

        def suffices(dearest: float) -> bool:
            if self._program.budget.exhausted:
                raise OutOfWork
            load = np.where(goal.value <= dearest, goal.load, np.inf)
            arcs = self._program.least(load, goal.value)
            if arcs is None or (tree := goal.measure(arcs)).load > goal.limit:
                return False
            self._offer(tree)
            return True

        place = bisect.bisect_left(values, True, hi=len(values) - 1, key=suffices)
        self.lower = max(self.lower, values[place])

    def _offer(self, tree: Candidate) -> None:
        if tree.value < self.best.value:
            self.best = tree


def rounded(value: Floats, grain: float, most: float) -> tuple[Floats, float, float]:
    """The values in whole grains, the grain, and `most` in grains.

    The values themselves come back where rounding would make them no coarser.
    """
    slack = 1 + 1e-9
    if grain <= most * _FINEST or (grain <= 1 and is_whole(value)):
        return value, 1.0, most * slack
    with np.errstate(over="ignore"):
        return np.floor(value / grain), grain, most / grain * slack
