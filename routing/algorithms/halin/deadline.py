"""Meeting `max_delay`, the bound on each receiver, for which the paper has no guarantee."""

import contextlib
from dataclasses import replace

import numpy as np

from routing.algorithms.halin.goal import Candidate, Goal
from routing.algorithms.halin.program import OutOfWork, Program
from routing.algorithms.halin.scheme import rounded
from routing.budget import Budget
from routing.errors import TooLarge
from routing.instance import Instance
from routing.kernels.dijkstra import shortest_paths

# The front is only a source of candidates here, so it is not worth much work.
_MOST_WORK = 20_000_000


def without_late_arcs(instance: Instance, budget: Budget) -> Instance:
    """Rule out the arcs whose heads are late even by the fastest way."""
    graph = instance.graph
    delay = np.where(instance.cost < np.inf, graph.delay, np.inf)
    fastest, _, work = shortest_paths(graph.arcs, delay, instance.root)
    budget.spend(work)
    in_time = fastest[graph.arcs.tail] + delay <= instance.delay_limit
    return replace(instance, cost=np.where(in_time, instance.cost, np.inf))


def best_on_time(
    program: Program, goal: Goal, known: list[Candidate], epsilon: float
) -> Candidate | None:
    """The best tree within the budget among those known and on the front, repaired if late."""
    budget = program.budget
    allowed: list[Candidate] = []

    def consider(tree: Candidate) -> None:
        tree, work = goal.on_time(tree)
        budget.spend(work)
        if goal.allows(tree):
            allowed.append(tree)

    for tree in known:
        consider(tree)
    most = min((tree.value for tree in allowed), default=None)
    if most is None:
        most = float(goal.value[goal.value < np.inf].sum())
    grain = epsilon * most / goal.instance.graph.node_count
    scaled, _, cap = rounded(goal.value, grain, most)
    share = Budget(budget.portion(_MOST_WORK), budget.seconds_left)
    with contextlib.suppress(OutOfWork, TooLarge):
        for _, arcs in program.on(share).front(scaled, goal.load, cap, goal.limit):
            consider(goal.measure(arcs))
            if share.exhausted or budget.exhausted:
                break
    budget.spend(share.work)
    return min(allowed, key=lambda tree: (tree.value, tree.repaired), default=None)
