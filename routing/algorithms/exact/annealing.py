"""Upper bounds from the `search` policy. The cheaper the best tree, the more every bound prunes."""

import math
from collections.abc import Iterator

import numpy as np

from routing.algorithms.exact.task import Task
from routing.algorithms.search import solver as search
from routing.arrays import Ints
from routing.graph import Graph
from routing.instance import Instance

_FIRST_WORK_PER_ARC = 300
_MOST_WORK = 40_000_000


def by_annealing(task: Task) -> Iterator[float]:
    """Run longer and longer searches, each from the last tree. Their lower bound is always 0."""
    instance = _as_instance(task)
    work = _FIRST_WORK_PER_ARC * len(task.cost)
    tree: Ints = np.empty(0, np.int64)
    while True:
        instance.current = (task.best.arcs if task.origin is None else tree).tolist()
        seconds = task.budget.seconds_left
        answer = search.solve(
            instance,
            task.budget.portion(min(work, _MOST_WORK)),
            max(seconds, 0.0) if seconds < math.inf else None,
        )
        task.budget.spend(answer.work + 20_000)
        tree = answer.arcs
        task.offer(tree)
        yield 0.0
        work += work // 2


def _as_instance(task: Task) -> Instance:
    if task.origin is None:
        graph = task.best.instance.graph
    else:
        graph = Graph(range(task.node_count), task.arcs.tail, task.arcs.head, task.cost)
        task.budget.spend(10 * len(task.cost))
    return Instance(graph, task.cost, task.root, task.terminals, task.best.instance.max_delay)
