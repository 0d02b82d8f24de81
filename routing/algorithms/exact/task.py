"""A request, perhaps reduced, and the best tree known for it."""

import math
from dataclasses import dataclass

import numpy as np

from routing.arrays import Arcs, Floats, Ints
from routing.budget import Budget
from routing.instance import Instance
from routing.kernels.dual_ascent import cutoff_below
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import hasten_late, shape_tree

_SLOWEST_STEPS_PER_SECOND = 30_000_000


def affordable(budget: Budget, most: int) -> int:
    """The work to allow a call that cannot be stopped, so that it passes neither limit by much."""
    return budget.portion(int(min(most, budget.seconds_left * _SLOWEST_STEPS_PER_SECOND)))


class Best:
    """The cheapest tree so far, in the instance's own arcs. Only cheaper trees are sought."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.limit = instance.delay_limit
        self.whole = bool((np.floor(instance.cost) == instance.cost).all())
        self.arcs: Ints = np.empty(0, np.int64)
        self.cost = self.cutoff = math.inf

    def offer(self, arcs: Ints) -> None:
        """Keep these arcs if they are a tree for the request, on time, and the cheapest yet."""
        instance, graph = self.instance, self.instance.graph
        tree, _, cost, worst, paths_merge = shape_tree(
            graph.arcs, instance.cost, graph.delay, instance.root, instance.terminals, arcs
        )
        is_tree = not paths_merge and worst < math.inf
        if is_tree and worst <= self.limit and (cost < self.cost or not len(self.arcs)):
            self.arcs, self.cost, self.cutoff = tree, cost, cutoff_below(cost, self.whole)

    def is_proven_by(self, bound: float) -> bool:
        return bound > self.cutoff or bound == math.inf

    def rounded(self, bound: float) -> float:
        """A lower bound fit to report: up to a whole cost, or down by what rounding may add."""
        safe = cutoff_below(bound, False) if bound > 0 else 0.0
        return float(math.ceil(safe)) if self.whole else safe

    def offer_within(self, arcs: Ints) -> int:
        """Offer a tree made of some of these arcs. Returns the work done."""
        instance = self.instance
        within = np.full_like(instance.cost, np.inf)
        within[arcs] = instance.cost[arcs]
        tree, work = grow_nearest(instance.graph.arcs, within, instance.root, instance.terminals)
        self.offer(tree)
        return work + len(within) // 4

    def offer_hastened(self, tree: Ints) -> int:
        """Offer a tree with its late receivers moved to faster paths. Returns the work done."""
        instance, graph = self.instance, self.instance.graph
        delay = np.where(instance.cost < np.inf, graph.delay, np.inf)
        arcs, work = hasten_late(
            graph.arcs, delay, instance.root, instance.terminals, tree, self.limit
        )
        self.offer(arcs)
        return work


@dataclass(slots=True)
class Task:
    """If any tree beats `best`, then a cheapest tree of this task, plus `fixed`, is optimal."""

    arcs: Arcs
    cost: Floats
    root: int
    terminals: Ints
    """Without the root."""
    best: Best
    budget: Budget
    origin: list[tuple[int, ...]] | None = None
    """The instance's arcs that each arc stands for; None when the task is the instance itself."""
    fixed: tuple[int, ...] = ()
    fixed_cost: float = 0.0
    symmetric: bool = False
    """Arc `a` and arc `arcs.in_arc[a]` are the directions of one link, at one cost and origin."""

    @property
    def node_count(self) -> int:
        return len(self.arcs.out_start) - 1

    @property
    def cutoff(self) -> float:
        """The most that a tree of this task may cost to be of any use."""
        return self.best.cutoff - self.fixed_cost

    def offer(self, tree: Ints) -> None:
        if self.origin is None:
            self.best.offer(tree)
        elif self.cost[tree].sum() + self.fixed_cost < self.best.cost:
            arcs = [*self.fixed, *(part for arc in tree.tolist() for part in self.origin[arc])]
            self.budget.spend(10 * len(arcs) + self.best.offer_within(np.array(arcs, np.int64)))


def first_task(instance: Instance, budget: Budget) -> Task:
    """The instance itself, with `tm`'s tree as the one to beat."""
    arcs, root, terminals = instance.graph.arcs, instance.root, instance.terminals
    best = Best(instance)
    tree, work = grow_nearest(arcs, instance.cost, root, terminals)
    budget.spend(work + 4000)  # With what the interpreter takes to set out.
    best.offer(tree)
    if not len(best.arcs):
        budget.spend(best.offer_hastened(tree))
    return Task(arcs, instance.cost, root, terminals, best, budget)
