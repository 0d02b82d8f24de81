"""Bounding a region by dual ascent, without a delay bound and with one."""

import math
from collections.abc import Iterator

import numpy as np

from routing.algorithms.exact.deadlines import Windows, ascend_in_time, narrow_windows
from routing.algorithms.exact.regions import (
    Explored,
    Region,
    branch,
    everything,
    split_at_arc,
    split_at_node,
)
from routing.algorithms.exact.spent import busiest_node, contested_arc, first_spent_tree
from routing.algorithms.exact.task import Task, affordable
from routing.arrays import Bools, Floats, Ints
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.dual_ascent import ascend, drop_dear_arcs, new_cut_log
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import hasten_late

_ROUND_WORK = 5000  # What the interpreter adds to a round of kernel calls.
_WORTH_ANOTHER_ROUND = 0.1  # The share of the arcs that a round must drop.


def by_ascents(task: Task) -> Iterator[float]:
    """Yields lower bounds, infinite once the best tree is proven."""
    yield from branch(task, everything(task), ascents_for(task).explore)


class Ascents:
    """`log` holds the cuts of the last ascent, as far as `logged_arcs` allows."""

    def __init__(self, task: Task, logged_arcs: int = 0) -> None:
        self.task = task
        self.log = new_cut_log(len(task.cost), logged_arcs)

    def explore(self, region: Region) -> Explored:
        bound, hints = self.tighten(region)
        if bound == math.inf:
            return bound, []
        return bound, [region] if hints is None else self.split(region, *hints)

    def tighten(self, region: Region) -> tuple[float, tuple[Floats, Ints] | None]:
        """Drop arcs from the region. Returns its bound, infinite if no tree there beats the best.

        With it come the last reduced costs and a tree, unless the budget ran out first.
        """
        task, cost = self.task, region.cost
        highest = 0.0
        while self.narrow(region):
            task.budget.spend(_ROUND_WORK + len(cost))
            reduced = cost.copy()
            bound = self._climb(reduced, np.flatnonzero(region.needed))
            highest = max(highest, bound)
            if highest > task.cutoff or highest == math.inf:
                break
            if task.budget.exhausted:
                return highest, None
            tree = self._find_trees(region, reduced)
            if highest > task.cutoff:
                break
            dropped = self.drop_arcs(region, reduced, bound)
            if dropped <= _WORTH_ANOTHER_ROUND * np.count_nonzero(cost < np.inf):
                return highest, (reduced, tree)
        return math.inf, None

    def narrow(self, region: Region) -> bool:
        """Drop the arcs that the delay bound rules out. False if the region then holds no tree."""
        return True

    def offer(self, tree: Ints, spare: Bools) -> None:
        """Offer a tree. The `spare` arcs may serve to bring it within the delay bound."""
        self.task.offer(tree)

    def drop_arcs(self, region: Region, reduced: Floats, bound: float) -> int:
        task = self.task
        dropped, work = drop_dear_arcs(
            task.arcs, region.cost, reduced, task.root, task.terminals, task.cutoff - bound
        )
        task.budget.spend(2 * work)
        return dropped

    def split(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        node = busiest_node(self.task.arcs, region.cost, reduced, region.needed, tree)
        if node < 0:
            return self._split_at_contested_arc(region, reduced, tree)
        return split_at_node(self.task.arcs, region, node)

    def _split_at_contested_arc(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        task = self.task
        arc = contested_arc(task.arcs, region.cost, reduced, tree)
        if arc >= 0:
            return split_at_arc(task.arcs, region, arc)
        # No node has two ways in, so there is one tree at most.
        task.offer(grow_nearest(task.arcs, region.cost, task.root, task.terminals)[0])
        return []

    def _climb(self, reduced: Floats, needed: Ints) -> float:
        """Run an ascent to its end or to that of the budget, in portions."""
        budget, cutoff = self.task.budget, self.task.cutoff
        bound, most = 0.0, 30_000_000
        self.log.size[0] = 0
        while True:
            allowance = affordable(budget, most)
            gain, work = self._ascend(reduced, needed, cutoff - bound, allowance)
            budget.spend(work)
            bound += gain
            if work < allowance or bound > cutoff or budget.exhausted:
                return bound
            if gain == 0.0:  # Resuming the ascent took the whole allowance.
                most *= 2

    def _ascend(self, reduced: Floats, needed: Ints, enough: float, most: int) -> tuple[float, int]:
        return ascend(self.task.arcs, reduced, self.task.root, needed, enough, most, self.log)

    def _find_trees(self, region: Region, reduced: Floats) -> Ints:
        """Offer the trees that the reduced costs suggest, and return the cheaper."""
        task, is_spent = self.task, reduced == 0.0
        spent = np.where(is_spent, region.cost, np.inf)
        first = first_spent_tree(task.arcs, reduced, self.log.spent_at, task.root, task.terminals)
        nearest, work = grow_nearest(task.arcs, spent, task.root, task.terminals)
        task.budget.spend(2 * work)
        tree = nearest if spent[nearest].sum() < spent[first].sum() else first
        self.offer(tree, is_spent)
        return tree


class TimedAscents(Ascents):
    """For a task that is the instance itself. `windows` are those of the last region narrowed."""

    def __init__(self, task: Task, logged_arcs: int = 0) -> None:
        super().__init__(task, logged_arcs)
        delay = task.best.instance.graph.delay
        self.windows = Windows(delay, np.empty(task.node_count), np.empty(task.node_count))

    def narrow(self, region: Region) -> bool:
        task, (cost, needed) = self.task, region
        possible, work = narrow_windows(
            task.arcs, cost, task.root, task.terminals, needed, task.best.limit, self.windows
        )
        task.budget.spend(work)
        return possible

    def offer(self, tree: Ints, spare: Bools) -> None:
        task, limit = self.task, self.task.best.limit
        delay = np.where(spare, self.windows.delay, np.inf)
        fastest, _, work = shortest_paths(task.arcs, delay, task.root)
        task.budget.spend(4 * work)
        if fastest[task.terminals].max() <= limit:
            task.offer(hasten_late(task.arcs, delay, task.root, task.terminals, tree, limit)[0])

    def split(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        return self._split_at_contested_arc(region, reduced, tree)

    def _ascend(self, reduced: Floats, needed: Ints, enough: float, most: int) -> tuple[float, int]:
        arcs, root = self.task.arcs, self.task.root
        return ascend_in_time(arcs, reduced, root, needed, enough, most, self.log, self.windows)


def ascents_for(task: Task, logged_arcs: int = 0) -> Ascents:
    return (Ascents if task.best.limit == math.inf else TimedAscents)(task, logged_arcs)
