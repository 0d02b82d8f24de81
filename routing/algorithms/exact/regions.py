"""Branch and bound: splitting the trees of a task into regions, lowest bound first."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.algorithms.exact.task import Task
from routing.arrays import Arcs, Bools, Floats, Ints


class Region(NamedTuple):
    """The pruned trees that hold every `needed` node and no arc of infinite `cost`."""

    cost: Floats
    needed: Bools


Explored = tuple[float, list[Region]]
"""A bound on a region's trees, and the parts of it in which one may still beat the best."""


def everything(task: Task) -> Region:
    needed = np.zeros(task.node_count, np.bool_)
    needed[task.terminals] = needed[task.root] = True
    useless = (task.arcs.head == task.root) | (task.arcs.head == task.arcs.tail)
    return Region(np.where(useless, np.inf, task.cost), needed)


def branch(task: Task, region: Region, explore: Callable[[Region], Explored]) -> Iterator[float]:
    """Yields a lower bound after each region, infinite once no tree can beat the best."""
    newest_first = itertools.count(0, -1)
    queue: list[tuple[float, int, NDArray[np.uint8], Bools]] = []
    inherited = 0.0
    while True:
        bound, parts = explore(region)
        for cost, needed in parts:
            usable = np.packbits(cost < np.inf)
            heapq.heappush(queue, (max(bound, inherited), next(newest_first), usable, needed))
        if not queue or queue[0][0] > task.cutoff:
            break
        inherited, _, usable, needed = heapq.heappop(queue)
        yield inherited
        cost = np.where(np.unpackbits(usable, count=len(task.cost)), task.cost, np.inf)
        region = Region(cost, needed)
    yield math.inf


def split_at_node(arcs: Arcs, region: Region, node: int) -> list[Region]:
    without, needed = region.cost.copy(), region.needed.copy()
    without[arcs_into(arcs, node)] = np.inf
    needed[node] = True
    return [Region(without, region.needed), Region(region.cost, needed)]


def split_at_arc(arcs: Arcs, region: Region, arc: int) -> list[Region]:
    without, alone, needed = region.cost.copy(), region.cost.copy(), region.needed.copy()
    without[arc] = alone[arcs_into(arcs, arcs.head[arc])] = np.inf
    alone[arc] = region.cost[arc]
    needed[arcs.tail[arc]] = needed[arcs.head[arc]] = True
    return [Region(without, region.needed), Region(alone, needed)]


def arcs_into(arcs: Arcs, node: int) -> Ints:
    return arcs.in_arc[arcs.in_start[node] : arcs.in_start[node + 1]]
