"""Which methods run, and for how long.

A method is an iterator of lower bounds on the trees that beat the best one known. It offers the
trees that it finds, and is never resumed once its bound has passed the cutoff.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from routing.algorithms.exact.annealing import by_annealing
from routing.algorithms.exact.ascending import by_ascents
from routing.algorithms.exact.cutting import by_cuts
from routing.algorithms.exact.network import without_parallels
from routing.algorithms.exact.reducing import reduce
from routing.algorithms.exact.subsets import by_subsets
from routing.algorithms.exact.task import Task, first_task
from routing.budget import Budget
from routing.instance import Answer, Instance

_DEFAULT_WORK = 5_000_000_000
_HEAD_START = 1_000_000
_TIMED_HEAD_START = 200_000
_WORK_BEFORE_RELAXING = 20_000_000
_LEADERS_BONUS = 3


def solve(instance: Instance, work_limit: int | None, time_limit: float | None) -> Answer:
    """Find a cheapest tree and prove it, or stop at a limit with a tree and a lower bound.

    Branching on dual ascents settles most requests of a simulation. What it leaves open is
    reduced, and then the methods take turns. Any of them can take exponential time.

    The methods are in `ascending.py` (dual ascent, reduced-cost fixing and branching), `cutting.py`
    (branch and cut on directed cuts, with HiGHS), `annealing.py` (`search`, for cheaper trees) and
    `subsets.py` (a dynamic program over sets of up to 61 receivers). That program and the
    reductions need a request without a delay bound, and `link_tests.py` needs symmetric costs too.

    Under a delay bound each node has a window of arrival times, and a cut holds only the arcs that
    a path within the bound can use. A long run also solves the request without the bound, which is
    enough if the bound is loose.
    """
    if time_limit is None and work_limit is None:
        work_limit = _DEFAULT_WORK
    budget = Budget(work_limit, time_limit)
    task = first_task(instance, budget)
    best, lower = task.best, 0.0
    for bound in _free_bounds(task) if instance.max_delay is None else _timed_bounds(task):
        lower = max(lower, bound)
        if best.is_proven_by(lower):
            return Answer(best.arcs, budget.work, optimal=True)
        if budget.exhausted:
            break
    return Answer(best.arcs, budget.work, lower_bound=best.rounded(lower))


def _free_bounds(task: Task) -> Iterator[float]:
    if len(task.terminals) == 1:  # The first tree is a cheapest path.
        yield math.inf
    yield from _for_a_while(by_ascents(task), task.budget, _HEAD_START)
    task = yield from reduce(without_parallels(task))
    methods = {by_subsets(task): 4, by_cuts(task): 5, by_ascents(task): 1, by_annealing(task): 1}
    for bound in _take_turns(methods, task.budget):
        yield bound + task.fixed_cost


def _timed_bounds(task: Task) -> Iterator[float]:
    ascents = by_ascents(task)
    yield from _for_a_while(ascents, task.budget, _TIMED_HEAD_START)
    methods = {by_annealing(task): 1, by_cuts(task): 8, ascents: 1}
    yield from _for_a_while(_take_turns(methods, task.budget), task.budget, _WORK_BEFORE_RELAXING)
    yield from _take_turns(methods | {_without_the_delay_bound(task): 8}, task.budget)


def _without_the_delay_bound(timed: Task) -> Iterator[float]:
    """Solve with the reductions, which need no delay bound. If it is loose, the tree keeps it."""
    instance = timed.best.instance
    free = Instance(instance.graph, instance.cost, instance.root, instance.terminals)
    task = first_task(free, timed.budget)
    for bound in _free_bounds(task):
        if task.best.is_proven_by(bound):
            timed.budget.spend(timed.best.offer_hastened(task.best.arcs))
            yield task.best.cost
            return
        yield bound


def _for_a_while(method: Iterator[float], budget: Budget, work: int) -> Iterator[float]:
    end = budget.work + work
    while budget.work < end and (bound := next(method, None)) is not None:
        yield bound


@dataclass
class _Account:
    """A method, its best bound, and the work that it has had, divided by its share."""

    method: Iterator[float]
    share: int
    bound: float = 0.0
    charged: float = 0.0


def _take_turns(shares: dict[Iterator[float], int], budget: Budget) -> Iterator[float]:
    """Share the work among methods. The one with the highest bound gets more than its share."""
    accounts = [_Account(method, share) for method, share in shares.items()]
    while accounts:
        account, before = min(accounts, key=lambda each: each.charged), budget.work
        bound = next(account.method, None)
        if bound is None:
            accounts.remove(account)
            continue
        leads = bound > 0 and bound >= max(each.bound for each in accounts)
        account.bound = max(account.bound, bound)
        share = account.share * (_LEADERS_BONUS if leads else 1)
        account.charged += (1 + budget.work - before) / share
        yield bound
