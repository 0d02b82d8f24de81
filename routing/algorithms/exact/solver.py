import math

from routing.algorithms.exact.branching import BranchAndAscend, BranchInTime
from routing.algorithms.exact.task import Best, Task
from routing.budget import Budget
from routing.instance import Answer, Instance
from routing.kernels.nearest import grow_nearest

DEFAULT_WORK = 5_000_000_000


def solve(instance: Instance, work_limit: int | None, time_limit: float | None) -> Answer:
    """Find a cheapest tree and prove it, or stop at a limit with a tree and a lower bound."""
    if work_limit is None and time_limit is None:
        work_limit = DEFAULT_WORK
    budget = Budget(work_limit, time_limit)
    arcs, root, terminals = instance.graph.arcs, instance.root, instance.terminals
    best = Best(instance, instance.delay_limit)
    tree, work = grow_nearest(arcs, instance.cost, root, terminals)
    budget.spend(work)
    best.offer(tree)
    if not len(best.arcs):
        budget.spend(best.offer_hastened(tree))
    task = Task(arcs, instance.cost, root, terminals, best, budget)
    search = BranchAndAscend(task) if best.limit == math.inf else BranchInTime(task)
    for bound in search.bounds():
        if budget.exhausted:
            return Answer(best.arcs, budget.work, False, bound)
    return Answer(best.arcs, budget.work, True)
