"""Adding one receiver to a tree that stays as it is."""

import math
from typing import NamedTuple

import numpy as np

from routing.arrays import Bools, Floats
from routing.graph import Graph
from routing.kernels.graft import OUT_OF_LABELS, cheapest_branch, new_labels


class Anchors(NamedTuple):
    """The nodes at which a branch may start, and their delays from the source."""

    on_tree: Bools
    delay: Floats

    @classmethod
    def none(cls, node_count: int) -> "Anchors":
        # Zeroed pages cost nothing until written, so a small tree in a large network stays small.
        return cls(np.zeros(node_count, dtype=np.bool_), np.zeros(node_count))


class Grafter:
    """Finds branches in time that follows the part of the graph searched, not its size."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._labels = new_labels(graph.node_count, 1024)

    def branch(
        self,
        anchors: Anchors,
        node: int,
        cost: Floats,
        width: Floats,
        least_width: float,
        delay_limit: float = math.inf,
    ) -> tuple[list[int] | None, int]:
        """The cheapest path from an anchor to `node` within the limit, or None; and the work.

        Only arcs whose `width` is at least `least_width` are used.
        """
        graph = self._graph
        while True:
            length, work = cheapest_branch(
                graph.arcs,
                cost,
                graph.delay,
                width,
                float(least_width),
                anchors.on_tree,
                anchors.delay,
                node,
                delay_limit,
                self._labels,
            )
            if length != OUT_OF_LABELS:
                return (self._labels.path[:length].tolist() if length >= 0 else None), work
            self._labels = new_labels(graph.node_count, 4 * len(self._labels.node))
