"""The `halin` policy: which of the paper's problems is asked, and what the answer may claim."""

import bisect
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from routing.algorithms.halin.deadline import best_on_time, without_late_arcs
from routing.algorithms.halin.goal import Goal, is_whole
from routing.algorithms.halin.program import Program
from routing.algorithms.halin.schedule import layout_of
from routing.algorithms.halin.scheme import Scheme
from routing.algorithms.halin.thinning import Thinned, thin
from routing.budget import Budget
from routing.errors import Infeasible, Reason, listing
from routing.graph import Graph
from routing.instance import Answer, Instance, with_tolerance
from routing.shared_layer import require_feasible


class OverBudget(Infeasible):
    """The receivers cannot be served together within the limit that `option` sets."""

    def __init__(self, reasons: dict[Any, Reason], proven: bool, option: str) -> None:
        super().__init__(reasons, proven)
        self.args = (reasons, proven, option)

    def __str__(self) -> str:
        subject = "no tree" if self.proven else "this policy finds no tree that"
        return f"{subject} keeps {self.args[2]} for {listing(self.receivers)}"


@dataclass(slots=True)
class _Options:
    epsilon: float
    max_total_delay: float | None
    max_cost: float | None
    budget: Budget


def solve(
    instance: Instance,
    epsilon: float,
    max_total_delay: float | None,
    max_cost: float | None,
    max_link_delay: float | None,
    bottleneck: bool,
    work_limit: int | None,
    time_limit: float | None,
) -> Answer:
    """Dynamic programming over boundaries of three nodes, on directed costs and delays.

    Up to treewidth 3 it finds the cheapest tree in O(n), and under a budget one within
    1 + epsilon of the best in O(n^3 (log log n + 1 / epsilon^2)) heap operations. On other
    networks, and where `max_delay` binds, it is a heuristic: see `stats["guaranteed"]`.

    Departures from the paper:

    - The paper prints one of its 15 recurrences. `states.py` derives them by joining partitions,
      and records where the stream enters each block, so that arcs are charged by direction.
    - The paper's fan contraction is one elimination order of width 3. On other graphs, Arnborg and
      Proskurowski's rules find one.
    - Pareto fronts replace the tables indexed by cost, so costs may be real numbers.
    - The search for bounds on the optimum also starts from the optimum without a budget, takes the
      costs of trees found as upper bounds, and stops once the bounds are within 1 + epsilon.
    """
    if max_cost is not None and max_total_delay is not None:
        raise ValueError("give max_cost or max_total_delay, not both: the other is minimized")
    needs_delays = bottleneck or (max_total_delay, max_cost, max_link_delay) != (None,) * 3
    if needs_delays and not instance.graph.has_delays:
        raise ValueError(
            "max_total_delay, max_cost, max_link_delay and bottleneck need delays, "
            "but no edge has one"
        )
    options = _Options(epsilon, max_total_delay, max_cost, Budget(work_limit, time_limit))
    if max_link_delay is not None:
        instance = _without_slow_arcs(instance, max_link_delay)
    answer = _least_bottleneck(instance, options) if bottleneck else _best_tree(instance, options)
    answer.work = options.budget.work
    return answer


def _without_slow_arcs(instance: Instance, slowest: float) -> Instance:
    fast_enough = instance.graph.delay <= with_tolerance(slowest)
    instance = replace(instance, cost=np.where(fast_enough, instance.cost, np.inf))
    try:
        require_feasible(instance)
    except Infeasible as refusal:
        reasons: dict[Any, Reason] = dict.fromkeys(refusal.receivers, "delay")
        raise OverBudget(reasons, True, _named("max_link_delay", instance)) from None
    return instance


def _least_bottleneck(instance: Instance, options: _Options) -> Answer:
    """Bisect on the delay of the slowest arc."""
    delays = np.unique(instance.graph.delay[instance.cost < np.inf]).tolist()
    answers, unproven = [], []

    def suffices(slowest: float) -> bool:
        try:
            answers.append(_best_tree(_without_slow_arcs(instance, slowest), options))
        except Infeasible as refusal:
            unproven.append(not refusal.proven)
            return False
        return True

    bisect.bisect_left(delays, True, hi=len(delays) - 1, key=suffices)
    answer = answers[-1] if answers else _best_tree(instance, options)
    if any(unproven):
        answer.optimal, answer.lower_bound, answer.stats["guaranteed"] = False, None, False
    return answer


def _best_tree(instance: Instance, options: _Options) -> Answer:
    budget = options.budget
    if instance.max_delay is not None:
        instance = without_late_arcs(instance, budget)
    goal, layout = _goal(instance, options), layout_of(instance.graph)
    schedule, dropped, known = (
        thin(layout, goal, budget) if layout.whole is None else Thinned(layout.whole, 0, [])
    )
    program = Program(instance, schedule, budget)
    arcs = program.least(goal.value, goal.load)
    assert arcs is not None, "the schedule holds a tree"
    best = goal.measure(arcs)
    lower, guaranteed, tests = best.value, True, 0

    if best.load > goal.limit:
        arcs = program.least(goal.load, goal.value)
        assert arcs is not None
        lightest = goal.measure(arcs)
        if lightest.load > goal.limit:
            raise _over_budget(instance, options, proven=not dropped)
        scheme = Scheme(program, goal, lightest, lower)
        guaranteed = scheme.run(options.epsilon)
        best, lower, tests = scheme.best, scheme.lower, scheme.tests
        known.append(lightest)
    if best.late:
        timely = best_on_time(program, goal, [best, *known], options.epsilon)
        if timely is None:
            raise _over_budget(instance, options, proven=False)
        best, guaranteed = timely, False

    stats = {
        "guaranteed": guaranteed and not dropped,
        "halin": layout.is_halin,
        "dropped_links": dropped,
        "tests": tests,
        "total_delay": best.load if options.max_cost is None else best.value,
        "repaired": best.repaired,
    }
    if dropped or options.max_cost is not None:
        return Answer(best.arcs, 0, stats=stats)
    return Answer(best.arcs, 0, best.value <= lower, lower, stats)


def _goal(instance: Instance, options: _Options) -> Goal:
    delay = np.where(instance.cost < np.inf, instance.graph.delay, np.inf)
    if options.max_cost is None:
        value, load, limit = instance.cost, delay, options.max_total_delay
    else:
        value, load, limit = delay, instance.cost, options.max_cost
    # Whole numbers below 2^53 add exactly, and large ones would slip through a relative tolerance.
    if limit is not None and not (limit < 2**53 and is_whole(load)):
        limit = with_tolerance(limit)
    return Goal(instance, value, load, delay, math.inf if limit is None else limit)


def _over_budget(instance: Instance, options: _Options, proven: bool) -> OverBudget:
    reason: Reason = "delay" if options.max_cost is None else "unreachable"
    option = "max_total_delay" if options.max_cost is None else "max_cost"
    receivers = [instance.graph.labels[node] for node in instance.terminals]
    return OverBudget(dict.fromkeys(receivers, reason), proven, _named(option, instance))


def _named(option: str, instance: Instance) -> str:
    return option if instance.max_delay is None else f"{option} and max_delay"


def compile_kernels() -> None:
    """Solve on five nodes, all linked, with a budget that the cheapest tree breaks."""
    tail, head = np.nonzero(~np.eye(5, dtype=bool))
    graph = Graph(range(5), tail, head, np.abs(tail - head) ** 2, np.ones(len(tail)))
    instance = Instance(graph, graph.cost, 0, np.array([4], np.int64))
    _best_tree(instance, _Options(0.0, 2.0, None, Budget()))
