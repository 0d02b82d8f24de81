"""Branch and bound on dual ascents, lowest bound first."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from routing.algorithms.exact.deadlines import Windows, ascend_in_time, narrow_windows
from routing.algorithms.exact.spent import busiest_node, contested_arc, first_spent_tree
from routing.algorithms.exact.task import Task
from routing.arrays import Bools, Floats, Ints
from routing.budget import Budget
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.dual_ascent import ascend, drop_dear_arcs, new_cut_log
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import hasten_late

ROUND_WORK = 3000  # What the interpreter adds to a round of kernel calls.
_WORTH_ANOTHER_ROUND = 0.1  # The share of the arcs that a round must drop.


class Region(NamedTuple):
    """The trees that hold every `needed` node and no arc of infinite `cost`."""

    cost: Floats
    needed: Bools


def climb(step: Callable[[float, int], tuple[float, int]], enough: float, budget: Budget) -> float:
    """Run an ascent, `step(enough, allowance)`, to its end or to that of the budget."""
    bound, most = 0.0, 20_000_000
    while True:
        allowance = budget.portion(most)
        gain, work = step(enough - bound, allowance)
        budget.spend(work)
        bound += gain
        if work < allowance or bound > enough or budget.exhausted:
            return bound
        if gain == 0.0:  # Finding its place again took the whole allowance.
            most *= 2


class BranchAndAscend:
    """Splits the trees of a task into regions, until each is too dear or holds a single tree."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.regions = 0
        self.log = new_cut_log(len(task.cost), 0)

    def bounds(self) -> Iterator[float]:
        """Yields a lower bound after each region, and ends when no tree can beat the best."""
        task = self.task
        needed = np.zeros(task.node_count, np.bool_)
        needed[task.terminals] = needed[task.root] = True
        order = itertools.count(0, -1)
        queue = [(0.0, next(order), np.packbits(task.cost < np.inf), needed)]
        while queue and queue[0][0] <= task.cutoff:
            inherited, _, usable, needed = heapq.heappop(queue)
            cost = np.where(np.unpackbits(usable, count=len(task.cost)), task.cost, np.inf)
            self.regions += 1
            bound, parts = self.explore(Region(cost, needed))
            for part in parts:
                packed = np.packbits(part.cost < np.inf)
                heapq.heappush(queue, (max(bound, inherited), next(order), packed, part.needed))
            if queue and queue[0][0] <= task.cutoff:
                yield queue[0][0]

    def explore(self, region: Region) -> tuple[float, list[Region]]:
        """A bound on the region's trees, and the parts of it that are still of interest."""
        task, cost = self.task, region.cost
        highest = 0.0
        while True:
            task.budget.spend(ROUND_WORK + len(cost))
            bound, reduced = self.ascent(region)
            highest = max(highest, bound)
            if bound > task.cutoff or bound == math.inf:
                return bound, []
            if task.budget.exhausted:
                return highest, [region]
            tree = self.find_trees(region, reduced)
            if highest > task.cutoff:
                return highest, []
            dropped = self.drop_arcs(region, reduced, bound)
            if dropped <= _WORTH_ANOTHER_ROUND * np.count_nonzero(cost < np.inf):
                return highest, self.split(region, reduced, tree)

    def ascent(self, region: Region) -> tuple[float, Floats]:
        task, reduced, needed = self.task, region.cost.copy(), np.flatnonzero(region.needed)
        bound = climb(
            lambda enough, most: ascend(
                task.arcs, reduced, task.root, needed, enough, most, self.log
            ),
            task.cutoff,
            task.budget,
        )
        return bound, reduced

    def find_trees(self, region: Region, reduced: Floats) -> Ints:
        """Offer the trees that the reduced costs suggest, and return one."""
        task = self.task
        tree = first_spent_tree(task.arcs, reduced, self.log.spent_at, task.root, task.terminals)
        task.offer(tree)
        spent = np.where(reduced == 0.0, region.cost, np.inf)
        nearest, work = grow_nearest(task.arcs, spent, task.root, task.terminals)
        task.offer(nearest)
        task.budget.spend(2 * work)
        return nearest if spent[nearest].sum() < spent[tree].sum() else tree

    def drop_arcs(self, region: Region, reduced: Floats, bound: float) -> int:
        task = self.task
        dropped, work = drop_dear_arcs(
            task.arcs, region.cost, reduced, task.root, task.terminals, task.cutoff - bound
        )
        task.budget.spend(work)
        return dropped

    def split(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        node = busiest_node(self.task.arcs, region.cost, reduced, region.needed, tree)
        if node < 0:
            return self.split_at_arc(region, reduced, tree)
        return self.split_at_node(region, node)

    def split_at_node(self, region: Region, node: int) -> list[Region]:
        without, needed = region.cost.copy(), region.needed.copy()
        without[self._arcs_into(node)] = np.inf
        needed[node] = True
        return [Region(without, region.needed), Region(region.cost, needed)]

    def split_at_arc(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        task, arcs = self.task, self.task.arcs
        arc = contested_arc(arcs, region.cost, reduced, tree)
        if arc < 0:  # No node has two ways in, so there is one tree at most.
            only, _ = grow_nearest(arcs, region.cost, task.root, task.terminals)
            task.offer(only)
            return []
        without, alone, needed = region.cost.copy(), region.cost.copy(), region.needed.copy()
        without[arc] = alone[self._arcs_into(arcs.head[arc])] = np.inf
        alone[arc] = region.cost[arc]
        needed[arcs.tail[arc]] = needed[arcs.head[arc]] = True
        return [Region(without, region.needed.copy()), Region(alone, needed)]

    def _arcs_into(self, node: int) -> Ints:
        arcs = self.task.arcs
        return arcs.in_arc[arcs.in_start[node] : arcs.in_start[node + 1]]


class BranchInTime(BranchAndAscend):
    """The same under a delay bound, on a task that is the instance itself."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        delay = task.best.instance.graph.delay
        self.windows = Windows(delay, np.empty(task.node_count), np.empty(task.node_count))

    def ascent(self, region: Region) -> tuple[float, Floats]:
        task, (cost, needed) = self.task, region
        possible, work = narrow_windows(
            task.arcs, cost, task.root, task.terminals, needed, task.best.limit, self.windows
        )
        task.budget.spend(work)
        if not possible:
            return math.inf, cost
        reduced, terminals = cost.copy(), np.flatnonzero(needed)
        bound = climb(
            lambda enough, most: ascend_in_time(
                task.arcs, reduced, task.root, terminals, enough, most, self.log, self.windows
            ),
            task.cutoff,
            task.budget,
        )
        return bound, reduced

    def find_trees(self, region: Region, reduced: Floats) -> Ints:
        task = self.task
        tree = first_spent_tree(task.arcs, reduced, self.log.spent_at, task.root, task.terminals)
        delay = np.where(reduced == 0.0, self.windows.delay, np.inf)
        fastest, _, work = shortest_paths(task.arcs, delay, task.root)
        if fastest[task.terminals].max() <= task.best.limit:
            limit = task.best.limit
            task.offer(hasten_late(task.arcs, delay, task.root, task.terminals, tree, limit)[0])
        task.budget.spend(4 * work)
        return tree

    def split(self, region: Region, reduced: Floats, tree: Ints) -> list[Region]:
        return self.split_at_arc(region, reduced, tree)
