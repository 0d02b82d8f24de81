"""Compiling the kernels that only hard requests reach."""

from itertools import islice

import numpy as np

from routing.algorithms.exact.annealing import by_annealing
from routing.algorithms.exact.ascending import by_ascents
from routing.algorithms.exact.cutting import by_cuts
from routing.algorithms.exact.network import without_parallels
from routing.algorithms.exact.reducing import by_alternatives
from routing.algorithms.exact.subsets import by_subsets
from routing.algorithms.exact.task import first_task
from routing.budget import Budget
from routing.graph import Graph
from routing.instance import Instance


def run_every_kernel() -> None:
    tail, head = np.nonzero(~np.eye(5, dtype=bool))
    graph = Graph(range(5), tail, head, np.ones(len(tail)), np.ones(len(tail)))
    free = Instance(graph, graph.cost, 0, np.array([3, 4], np.int64))
    timed = Instance(graph, graph.cost, free.root, free.terminals, 2.0)
    for instance, method in [(free, by_subsets), (free, by_cuts), (timed, by_ascents)]:
        task = first_task(instance, Budget())
        task.best.cutoff = 9.0  # Far above the best tree, so that no bound ends the method early.
        list(islice(method(task), 2))
    next(by_annealing(first_task(timed, Budget())))
    by_alternatives(without_parallels(first_task(free, Budget())))
