"""Shrinking a task without a delay bound, by all reductions in turn."""

import dataclasses
import itertools
import math
from collections.abc import Generator

import numpy as np

from routing.algorithms.exact.annealing import by_annealing
from routing.algorithms.exact.ascending import Ascents
from routing.algorithms.exact.link_tests import drop_long_links, sure_links, voronoi
from routing.algorithms.exact.network import ARC_WORK, EditableTask
from routing.algorithms.exact.regions import everything
from routing.algorithms.exact.task import Task

_OTHER_ROOTS = 2
_WORTH_ANOTHER_ROUND = 0.95  # The share of the arcs that may be left.
_MOST_EDITED_ARCS = 100_000


def reduce(task: Task) -> Generator[float, None, Task]:
    """Yields lower bounds on the way, and returns the smaller task, at its most promising root."""
    for turn in itertools.count():
        arcs_before = _usable_arcs(task)
        task = by_alternatives(task)
        if not len(task.terminals):
            task.offer(np.empty(0, np.int64))
            yield math.inf
        yield task.fixed_cost
        if turn < 2:
            next(by_annealing(task))
        bounds = {}
        for root in _roots(task, turn):
            bounds[root] = by_bounds(rooted_at(task, root))
            yield bounds[root] + task.fixed_cost
        task = rooted_at(task, max(bounds, key=bounds.__getitem__))
        if _usable_arcs(task) >= _WORTH_ANOTHER_ROUND * arcs_before:
            break
    return task


def by_alternatives(task: Task) -> Task:
    """Drop or contract links wherever some optimal tree is sure to avoid or to use them."""
    sure = []
    if task.symmetric:
        near = voronoi(task)
        drop_long_links(task, near)
        sure = sure_links(task, near)
    arcs = _usable_arcs(task)
    editing = ARC_WORK * (arcs + task.node_count)
    if arcs > _MOST_EDITED_ARCS or task.budget.portion(editing) < editing:
        return task
    network = EditableTask(task)
    for tail, head in sure:
        network.contract(tail, head)
    network.reduce_by_degree()
    return network.as_task()


def by_bounds(task: Task) -> float:
    """Drop arcs that no tree cheaper than the best can use. Returns a bound, infinite if all."""
    region = everything(task)
    bound, _ = Ascents(task).tighten(region)
    dropped = region.cost == np.inf
    if task.symmetric:
        dropped &= dropped[task.arcs.in_arc]
    task.cost[dropped] = np.inf
    return bound


def rooted_at(task: Task, root: int) -> Task:
    """On symmetric costs any terminal can be the root. The two tasks share their costs."""
    terminals = np.sort(np.where(task.terminals == root, task.root, task.terminals))
    return dataclasses.replace(task, root=root, terminals=terminals)


def _roots(task: Task, turn: int) -> list[int]:
    count = min(_OTHER_ROOTS, len(task.terminals)) if task.symmetric else 0
    others = np.random.default_rng(turn).choice(task.terminals, count, replace=False)
    return [task.root, *others.tolist()]


def _usable_arcs(task: Task) -> int:
    return int(np.count_nonzero(task.cost < np.inf))
