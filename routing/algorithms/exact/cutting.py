"""Branch and cut on the directed cut relaxation, where the dual ascent falls short."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from routing.algorithms.exact.ascending import Ascents, TimedAscents, ascents_for
from routing.algorithms.exact.program import Outcome, Program
from routing.algorithms.exact.regions import (
    Explored,
    Region,
    branch,
    everything,
    split_at_arc,
    split_at_node,
)
from routing.algorithms.exact.rows import LOGGED_ARCS, VIOLATION, Formulation
from routing.algorithms.exact.task import Task
from routing.arrays import Floats
from routing.kernels.nearest import grow_nearest

_TURN = 5_000_000
_STALLING = 0.02  # The share of the gap that two rounds of rows must close.
_USED = 1e-6


def by_cuts(task: Task) -> Iterator[float]:
    """Yields lower bounds, infinite once the best tree is proven."""
    ascents, region = ascents_for(task, LOGGED_ARCS), everything(task)
    yield ascents.tighten(region)[0]
    yield from branch(task, region, Cuts(ascents, region).explore)


class Cuts:
    """Bounds the parts of the region that `ascents` has just tightened, starting from its cuts."""

    def __init__(self, ascents: Ascents, region: Region) -> None:
        task = self._task = ascents.task
        self._ascents = ascents
        windows = copy.deepcopy(ascents.windows) if isinstance(ascents, TimedAscents) else None
        self._model = Formulation(task, region, windows)
        cost = task.cost[self._model.arcs]
        self._program = Program(cost, task.cutoff, self._model.degree_rows(), task.budget)
        self._program.add(self._model.cut_rows(ascents.log))

    def explore(self, region: Region) -> Explored:
        """Add rows while they help, then split. If the turn ends first, return it unsplit."""
        task = self._task
        end_of_turn, highest = task.budget.work + _TURN, 0.0
        history: list[float] = []
        while self._ascents.narrow(region):
            outcome = self._solve(region)
            if outcome is None:  # Most likely the region is empty, but that needs a proof.
                return self._ascents.explore(region)
            highest = max(highest, outcome.bound)
            if highest > task.cutoff:
                break
            if outcome.finished:
                history.append(highest)
                gain = highest - history[-3] if len(history) > 2 else math.inf
                parts = self._split(region, self._model.by_arc(outcome.values, 0.0))
                stalls = gain < _STALLING * (task.cutoff - highest)
                if (stalls and parts) or not self._add_rows(outcome.values):
                    return (highest, parts) if parts else self._ascents.explore(region)
            if task.budget.work > end_of_turn or task.budget.exhausted:
                return highest, [region]
        return math.inf, []

    def _solve(self, region: Region) -> Outcome | None:
        """Also offers a tree near the solution, and drops the arcs that it shows are too costly."""
        task, model = self._task, self._model
        fed = region.needed.astype(np.float64)
        fed[task.root] = 0.0
        self._program.restrict(region.cost[model.arcs] < np.inf, fed)
        outcome = self._program.solve()
        if outcome is None or outcome.bound > task.cutoff:
            return outcome
        if outcome.finished:
            use = model.by_arc(outcome.values, 0.0)
            discounted = task.cost * (1.001 - use)
            tree, work = grow_nearest(task.arcs, discounted, task.root, task.terminals)
            task.budget.spend(2 * work)
            self._ascents.offer(tree, use > _USED)
        reduced = np.where(region.cost < np.inf, model.by_arc(outcome.reduced, 0.0), np.inf)
        self._ascents.drop_arcs(region, reduced, outcome.bound)
        return outcome

    def _add_rows(self, values: Floats) -> bool:
        violated = self._model.violated_rows(values)
        for rows in violated:
            self._program.add(rows)
        return bool(violated)

    def _split(self, region: Region, use: Floats) -> list[Region]:
        """Split at the most fractional node, or else the arc with most fractional cost, if any.

        Under a delay bound the way into a node matters more than whether it is used.
        """
        arcs = self._task.arcs
        fed = np.bincount(arcs.head, use, self._task.node_count)
        fraction = np.where(region.needed, 0.0, np.minimum(fed, 1 - fed))
        if fraction.max() > VIOLATION and not isinstance(self._ascents, TimedAscents):
            return split_at_node(arcs, region, int(fraction.argmax()))
        fraction = np.minimum(use, 1 - use)
        open_arcs = np.flatnonzero((fraction > VIOLATION) & (region.cost < np.inf))
        if not len(open_arcs):
            return []
        stakes = fraction[open_arcs] * region.cost[open_arcs]
        return split_at_arc(arcs, region, int(open_arcs[stakes.argmax()]))
