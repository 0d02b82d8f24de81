"""What is minimized and what is limited, and the totals of both for a tree."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.instance import Instance
from routing.kernels.shaping import hasten_late, shape_tree


class Candidate(NamedTuple):
    """A pruned tree, with its totals of `Goal.value` and `Goal.load`."""

    arcs: Ints
    value: float
    load: float
    late: int
    """How many receivers miss `max_delay`."""
    repaired: int = 0


@dataclass(slots=True)
class Goal:
    """Least total `value` with a total `load` of at most `limit`: the paper's c, w and W.

    One is the cost and the other the delay. Both are infinite on arcs that cannot be used.
    """

    instance: Instance
    value: Floats
    load: Floats
    delay: Floats
    limit: float = math.inf

    def measure(self, arcs: Ints) -> Candidate:
        """Prune a tree that reaches every receiver."""
        instance, bound = self.instance, self.instance.delay_limit
        tree, delays, value, worst, _ = shape_tree(
            instance.graph.arcs, self.value, self.delay, instance.root, instance.terminals, arcs
        )
        late = int(np.count_nonzero(delays > bound)) if worst > bound else 0
        return Candidate(tree, value, float(self.load[tree].sum()), late)

    def on_time(self, tree: Candidate) -> tuple[Candidate, int]:
        """The tree with its late receivers on faster paths, and the work done."""
        if not tree.late:
            return tree, 0
        instance = self.instance
        request = instance.root, instance.terminals
        arcs, work = hasten_late(
            instance.graph.arcs, self.delay, *request, tree.arcs, instance.delay_limit
        )
        return self.measure(arcs)._replace(repaired=tree.late), work

    def allows(self, tree: Candidate) -> bool:
        return tree.load <= self.limit and not tree.late


def is_whole(figures: Floats) -> bool:
    return bool((figures == np.floor(figures)).all())
