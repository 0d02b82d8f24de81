"""The network's arcs as lists, and which of them are up."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from routing.arrays import Bools
from simnet.network import Network


def scalars(array: Any) -> Any:
    """A view of an array whose single items are three times as quick to reach."""
    return memoryview(array)


class Links:
    """Each arc's ends, cost and delay, and what failures have taken down."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tail: list[int] = network.tail.tolist()
        self.head: list[int] = network.head.tolist()
        self.opposite: list[int] = network.opposite.tolist()
        self.cost: list[float] = network.cost.tolist()
        self.delay_ms: list[float] = network.delay_ms.tolist()
        self.up: Bools = np.ones(len(network.tail), dtype=np.bool_)
        self.down_nodes: frozenset[int] = frozenset()
        self.epoch = 0
        """Counts the instants at which links have failed or come back."""
        self.on_change: list[Callable[[], None]] = []
        """Called at each of those, once the trees have been cut."""

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The arcs out of each node."""
        arcs: list[list[int]] = [[] for _ in self.network.nodes]
        for arc, tail in enumerate(self.tail):
            arcs[tail].append(arc)
        return arcs

    def between(self, tail: int, head: int) -> list[int]:
        return [arc for arc in self.leaving[tail] if self.head[arc] == head]
