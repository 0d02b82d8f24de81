"""What a Steiner file holds, whatever its format."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from routing.graph import Graph


class SteinerFile(NamedTuple):
    """An instance. The graph's labels are the file's node numbers, 1 and up."""

    graph: Graph
    source: int | None
    """The root, else the first terminal; None when the file names neither."""
    receivers: list[int]
    """The other terminals, in the file's order."""
    coordinates: dict[int, tuple[float, float]]
    """Drawing positions, for the nodes that have them."""


@dataclass
class Contents:
    """Gathers an instance as its file is read."""

    node_count: int = 0
    root: int | None = None
    terminals: list[int] = field(default_factory=list)
    coordinates: dict[int, tuple[float, float]] = field(default_factory=dict)
    _tails: "array[int]" = field(default_factory=lambda: array("q"))
    _heads: "array[int]" = field(default_factory=lambda: array("q"))
    _costs: "array[float]" = field(default_factory=lambda: array("d"))
    _all_two_way: bool = True

    def add_link(self, tail: int, head: int, cost: float, cost_back: float | None) -> None:
        self._tails.append(tail - 1)
        self._heads.append(head - 1)
        self._costs.append(cost)
        if cost_back is None:
            self._all_two_way = False
        else:
            self._tails.append(head - 1)
            self._heads.append(tail - 1)
            self._costs.append(cost_back)

    def finished(self) -> SteinerFile:
        opposite = np.arange(len(self._costs)) ^ 1 if self._all_two_way else None
        labels = range(1, self.node_count + 1)
        graph = Graph(labels, self._tails, self._heads, self._costs, opposite=opposite)
        source = self.root or next(iter(self.terminals), None)
        receivers = [node for node in dict.fromkeys(self.terminals) if node != source]
        return SteinerFile(graph, source, receivers, self.coordinates)
