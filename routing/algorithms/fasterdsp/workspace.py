"""The limits and the table of paths that `fasterdsp`, `charikar` and `roos` share."""

import math
from collections.abc import Iterator

import numpy as np

from routing.algorithms.fasterdsp.bunches import Forest, add_bunches
from routing.algorithms.fasterdsp.selection import (
    COVERED,
    Selection,
    TerminalPaths,
    fill_table,
    paths_from,
    select_arc,
    select_node,
)
from routing.arrays import Ints
from routing.errors import TooLarge
from routing.instance import Instance
from routing.kernels.dijkstra import reverse

MOST_PAIRS = 20_000_000
MOST_STEPS = 10_000_000_000
PORTION = 5_000_000
CALL_STEPS = 3_000
"""The steps charged for one call from Python to a kernel."""
_LONG_PATH = 256
"""Up to this many hops away, which covers real networks, junctions are tried as the paper says."""


def refuse(policy: str, instance: Instance, need: str, way_out: str) -> TooLarge:
    return TooLarge(
        f"{policy} on {instance.graph.node_count:,} nodes and {len(instance.terminals):,} "
        f"receivers would need {need}; use {way_out}"
    )


def require_affordable(
    policy: str, instance: Instance, steps: float, growth: float = 1, depth: int = 0
) -> None:
    """Refuse a table that is too large, or more than `MOST_STEPS` in `steps * growth ** depth`."""
    if instance.graph.node_count * len(instance.terminals) > MOST_PAIRS:
        need = f"more than its limit of {MOST_PAIRS:,} distances from nodes to receivers"
        raise refuse(policy, instance, need, "search or tm")
    digits = math.log10(steps) + depth * math.log10(growth)
    if digits > math.log10(MOST_STEPS):
        need = f"about 1e{math.ceil(digits)} steps, and its limit is {MOST_STEPS:,}"
        raise refuse(policy, instance, need, "a lower level, or search" if depth else "search")


def sweep_steps(instance: Instance, bunch_size: float) -> float:
    """An estimate for trying every junction once, with bunches of this many nodes."""
    graph = instance.graph
    return graph.arc_count + graph.node_count * bunch_size * (3 + len(instance.terminals) / 5)


def copy_of(tree: Selection) -> Selection:
    return Selection._make(array.copy() for array in tree)


class Workspace:
    """One instance's table of paths, the trees made from it, and the work that they took.

    `bunch_size` is the one that the work was estimated for, with `sweep_steps`.
    """

    def __init__(self, instance: Instance, bunch_size: int = 1) -> None:
        self.instance = instance
        self._long_path = max(_LONG_PATH, bunch_size)
        graph, terminals = instance.graph, instance.terminals
        nodes, count = graph.node_count, len(terminals)
        numbers = np.full(nodes, -1, np.int64)
        numbers[terminals] = np.arange(count)
        self.table = TerminalPaths(
            np.empty((nodes, count)), np.empty((count, nodes), np.int64), numbers
        )
        self.work = 0
        batch = 1 + PORTION // (nodes + graph.arc_count)
        for first in range(0, count, batch):
            some = terminals[first : first + batch]
            self.work += fill_table(reverse(graph.arcs), instance.cost, some, self.table)

    def root_alone(self) -> Selection:
        root, (nodes, count) = self.instance.root, self.table.distance.shape
        has_node = np.zeros(nodes, np.bool_)
        has_node[root] = True
        return Selection(
            np.empty(nodes, np.int64),
            np.zeros(2, np.int64),
            np.zeros(1),
            has_node,
            self.table.distance[root].copy(),
            np.full(count, root, np.int64),
        )

    def selection_of(self, arcs: Ints) -> Selection:
        tree = self.root_alone()
        for arc in arcs.tolist():
            select_arc(self.instance.graph.arcs.head, self.instance.cost, self.table, tree, arc)
        return tree

    def extensions(self, tree: Selection) -> Iterator[Selection]:
        """Copies of the tree: as it is, then with the path to each other node, nearest first."""
        arcs, cost = self.instance.graph.arcs, self.instance.cost
        distance, via = paths_from(arcs, cost, tree.has_node)
        for node in np.argsort(distance, kind="stable").tolist():
            if via[node] >= 0 or node == self.instance.root:
                extended = copy_of(tree)
                select_node(arcs, cost, self.table, extended, via, node)
                self.work += CALL_STEPS
                yield extended

    def add_bunches(self, tree: Selection, goal: int, rule: int, forest: Forest) -> None:
        instance = self.instance
        arcs, cost, root = instance.graph.arcs, instance.cost, instance.root
        while tree.tally[COVERED] < goal:
            self.work += add_bunches(
                arcs, cost, self.table, root, tree, goal, rule, forest, self._long_path, PORTION
            )
