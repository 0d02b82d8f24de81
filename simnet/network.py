"""The network of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Protocol

import numpy as np

from routing import Graph
from routing.arrays import Floats, Ints
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.randomness import RandomStreams


@dataclass(frozen=True, eq=False)
class Network:
    """Named nodes, and arrays with an entry per arc: one direction of one link. No loops."""

    name: str
    nodes: tuple[str, ...]
    tail: Ints
    head: Ints
    opposite: Ints
    """The other direction of the same link, or -1."""
    cost: Floats
    delay_ms: Floats
    capacity_mbps: Floats
    background_mbps: Floats
    """Other traffic, which takes up capacity throughout the run."""
    position: Floats
    """A row of x and y per node, NaN where unknown; longitude and latitude if `geographic`."""
    geographic: bool = False
    congestion_cost: bool = False
    """Policies see costs that rise with present utilization."""
    assumptions: tuple[str, ...] = ()
    """One sentence for each thing that the input left open."""
    risk_groups: Mapping[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    """By name, the ends of links that fail together."""
    cost_unit: str | None = None
    """Such as "km"; None where costs are the user's own numbers, or drawn."""
    drawn_costs: bool = False
    is_redrawn: bool = False
    """Each replication draws another."""

    @cached_property
    def graph(self) -> Graph:
        return Graph(
            self.nodes, self.tail, self.head, self.cost, self.delay_ms, opposite=self.opposite
        )

    def node(self, name: str, where: str) -> int:
        """The node's number. `where` is the key, or the file and line, that names it."""
        if name not in self.graph.index:
            raise InputError(f"{where}: {unknown_name('node', name, self.nodes)}")
        return self.graph.index[name]

    def shared_risks(self, one: Sequence[int], other: Sequence[int]) -> set[str]:
        """The risk groups that have a link on each of two paths, which are given as nodes."""
        return self.risks_on(one) & self.risks_on(other) if self.risk_groups else set()

    def risks_on(self, path: Sequence[int]) -> set[str]:
        links = {*pairwise(path), *pairwise(path[::-1])}
        return {name for name, group in self.risk_groups.items() if not links.isdisjoint(group)}

    def components(self, strong: bool = False) -> Ints:
        """Each node's component. In a strong one, every node has a path to every other."""
        return component_labels(len(self.nodes), self.tail, self.head, strong)

    @cached_property
    def largest_component(self) -> Ints:
        """The nodes to which generated workloads keep."""
        labels = self.components()
        return np.flatnonzero(labels == np.bincount(labels).argmax())


def component_labels(size: int, tail: Ints, head: Ints, strong: bool = False) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    _, labels = connected_components(matrix, connection="strong" if strong else "weak")
    return np.asarray(labels, dtype=np.int64)


class Topology(Protocol):
    """A network as read, before anything random. It can be pickled, and needs no file any more."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that it was read from."""

    def build(self, streams: RandomStreams) -> Network: ...
