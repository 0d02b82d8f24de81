"""The network of one run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from routing import Graph
from routing.arrays import Bools, Floats, Ints
from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.inputs.networks.layout import component_labels, member_numbers
from simnet.network.igp import Igp
from simnet.randomness import RandomStreams

BITS_PER_MBIT = 1e6
AMPLE = 1e15
"""More bit/s than any arc is asked for. It is finite, so that plug-ins can calculate with it."""
COST_ROUNDING = 1e-12
"""Paths whose costs differ by less than this share are equally good."""

Demands: TypeAlias = Any
"""A SciPy `csc_array` of Mbit/s, from each row's node to each column's; or None."""


class Part(NamedTuple):
    """A node, the links between two nodes, or one member of those: a link, or a LAG's port."""

    node: int
    other: int | None = None
    member: int | None = None
    is_site: bool = False
    """It is only the node's cache or SFU."""


class CostChange(NamedTuple):
    """One direction of a link whose cost differs from the scenario's."""

    source: str
    target: str
    member: int
    before: float
    after: float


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
    """Other traffic with all links up. `Routes.other_traffic` moves it when some fail."""
    position: Floats
    """A row of x and y per node, NaN where unknown; longitude and latitude if `geographic`."""
    ports: Ints
    """By arc, how many ports its link has. A link with several is a LAG."""
    port_mbps: Floats
    """By arc, the rate of one port. It is infinite without stated ports, or without capacity."""
    address: Floats
    """By arc, the address of the interface at its head, as a number; 0 where it is unknown."""
    geographic: bool = False
    assumptions: tuple[str, ...] = ()
    """One sentence for each thing that the input left open."""
    risk_groups: Mapping[str, tuple[Part, ...]] = field(default_factory=dict)
    """By name, the links and members that fail together."""
    cost_unit: str | None = None
    """Such as "km"; None where costs are the user's own numbers, or drawn."""
    drawn_costs: bool = False
    is_redrawn: bool = False
    """Each replication draws another."""
    demands: Demands = None
    no_transit: tuple[int, ...] = ()
    """The nodes at which traffic may start or end, but which forward nothing."""
    hosts: tuple[int, ...] = ()
    """If any, the nodes that send and watch unless a workload names others."""
    listed_at: Floats | None = None
    """Each arc's place in its file, where that is not the order of their numbers."""
    segments: tuple[int, ...] = ()
    """The nodes that stand for LANs. They are not routers, and no default places anything there."""
    warnings: tuple[str, ...] = ()
    """Known reasons why it may differ from the real network. Verdicts and plans show them."""
    igp: Igp | None = None
    """Where routes are not simply the cheapest paths, what they depend on."""
    multicast_igp: Igp | None = None
    lacks_records: bool = False
    """Its database lacks something that routes depend on, and `warnings` say what."""
    series: Mapping[str, Demands] = field(default_factory=dict)
    """By time, the samples of the demands if there are several. `demands` is then the busiest."""
    takes_all_samples: bool = False
    """Each arc carries the most that any sample puts on it, as in a plan."""
    estimated: Demands = None
    """The demands that explain the background in its link table. They are a part of that."""
    unexplained_mbps: Floats | None = None
    """By arc, what they leave of the table's load."""
    assumed_arcs: tuple[int, ...] = ()
    """Those whose capacity neither the file nor the scenario states."""
    highest_background_mbps: Floats | None = None
    """By arc, the top of the range from which its background is drawn."""
    unchanged: "Network | None" = None
    """The scenario's network, if an entry has changed links or costs. Its arcs come first here, and
    it places the default origin and SFU, so that all entries have the same."""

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

    def forwarders(self, ends: Iterable[int]) -> Bools:
        """By node, whether it may be on the way of traffic that starts or ends at these nodes."""
        forwards = self._is_transit.copy()
        forwards[list(ends)] = True
        return forwards

    def arcs_from(self, sources: Iterable[int]) -> Bools:
        """By arc, whether traffic that starts at these nodes may use it."""
        return self.forwarders(sources)[self.tail]

    @cached_property
    def _is_transit(self) -> Bools:
        return ~np.isin(np.arange(len(self.nodes)), self.no_transit)

    @cached_property
    def is_router(self) -> Bools:
        """By node, whether it is not a LAN segment."""
        return ~np.isin(np.arange(len(self.nodes)), self.segments)

    @cached_property
    def is_link(self) -> Bools:
        """By arc: true for one direction of each link."""
        return np.asarray(self.opposite < np.arange(len(self.tail)))

    @cached_property
    def member(self) -> Ints:
        """By arc, the number of its link's first port among those between the same two nodes."""
        return member_numbers(self.tail, self.head, self.opposite, self.listed_at, self.ports)

    @cached_property
    def has_ports(self) -> Bools:
        """By arc, whether the rate of its ports is known."""
        return np.isfinite(self.port_mbps)

    @cached_property
    def has_capacity(self) -> Bools:
        """By arc, whether its capacity is known."""
        return ~np.isin(np.arange(len(self.tail)), self.assumed_arcs)

    @cached_property
    def rank_by_name(self) -> Ints:
        """By node, its place in the alphabet. Ties and hashes go by it, so that they do not depend
        on the order of a file."""
        return np.argsort(np.argsort(self.nodes))

    @cached_property
    def hash_keys(self) -> Ints:
        """By arc, a number that depends only on the names of its ends, and on its member."""
        ends = self.rank_by_name[self.tail] * len(self.nodes) + self.rank_by_name[self.head]
        return np.asarray((ends << 20) + self.member)

    @cached_property
    def bundles(self) -> list[list[int]]:
        """The sets of two or more parallel arcs of equal cost."""
        alike: dict[tuple[int, int, float], list[int]] = {}
        keys = zip(self.tail.tolist(), self.head.tolist(), self.cost.tolist(), strict=True)
        for arc, key in enumerate(keys):
            alike.setdefault(key, []).append(arc)
        return [arcs for arcs in alike.values() if len(arcs) > 1]

    @cached_property
    def first_in_bundle(self) -> Ints:
        """By arc, the first arc of its bundle, or else itself."""
        first = np.arange(len(self.tail))
        for bundle in self.bundles:
            first[bundle] = bundle[0]
        return first

    @property
    def has_other_traffic(self) -> bool:
        return self.demands is not None or bool(self.background_mbps.any())

    @property
    def demand_samples(self) -> Mapping[str, Demands]:
        """Those that count."""
        return self.series if self.series and self.takes_all_samples else {"": self.demands}

    def grown(self, factor: float) -> "Network":
        """With so many times its demands and background."""
        rates = {key: getattr(self, key) for key in ("demands", "estimated", "background_mbps")}
        more = {key: old * factor for key, old in rates.items() if old is not None}
        return replace(self, series={t: old * factor for t, old in self.series.items()}, **more)

    def shared_risks(self, one: Sequence[int], other: Sequence[int]) -> set[str]:
        """The risk groups that have a link on each of two paths, which are given as nodes."""
        return self.risks_on(one) & self.risks_on(other) if self.risk_groups else set()

    def risks_on(self, path: Sequence[int]) -> set[str]:
        links = {*pairwise(path), *pairwise(path[::-1])}
        return {name for name, ends in self.ends_at_risk.items() if not links.isdisjoint(ends)}

    @cached_property
    def ends_at_risk(self) -> dict[str, list[tuple[int, int]]]:
        """By risk group, the pairs of nodes between which it takes down a link or a port."""
        return {
            name: [(node, other or 0) for node, other, *_ in parts]
            for name, parts in self.risk_groups.items()
        }

    def components(self, strong: bool = False, up: Bools | None = None) -> Ints:
        """Each node's component. In a strong one, every node has a path to every other."""
        arcs = slice(None) if up is None else up
        return component_labels(len(self.nodes), self.tail[arcs], self.head[arcs], strong)

    @cached_property
    def usual_nodes(self) -> Ints:
        """Those to which generated workloads keep: the hosts, or else the main routers."""
        return np.array(self.hosts) if self.hosts else (self.unchanged or self).main_routers()

    def main_routers(self, strong: bool = False) -> Ints:
        """The routers of the component that has the most."""
        labels = self.components(strong)
        return np.flatnonzero(
            self.is_router & (labels == np.bincount(labels[self.is_router]).argmax())
        )


def as_planned(network: Network) -> Network:
    """With all samples of its demands, and a drawn background at the top of its range."""
    top = network.highest_background_mbps
    background = network.background_mbps if top is None else top
    return replace(network, takes_all_samples=True, background_mbps=background)


def with_capacity(network: Network, mbps: Floats | None) -> Network:
    """The network with these capacities; given None, with more than any arc can use."""
    ample = np.full(len(network.tail), AMPLE / BITS_PER_MBIT)
    return replace(network, capacity_mbps=ample if mbps is None else mbps)


def in_bits(mbps: Floats) -> Floats:
    return np.round(mbps * BITS_PER_MBIT)


def scalars(array: Any) -> Any:
    """A view of an array whose single items are three times as quick to reach."""
    return memoryview(array)


def whole_bits(mbps: float) -> float:
    return float(max(1, round(mbps * BITS_PER_MBIT)))


class Topology(Protocol):
    """A network as read, before anything random. It can be pickled, and needs no file any more."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that it was read from."""

    def build(self, streams: RandomStreams) -> Network: ...


def draws_routes(topology: Topology, seed: int) -> bool:
    """Whether replications differ in their links or costs."""
    first = topology.build(RandomStreams(seed, 0))
    second = topology.build(RandomStreams(seed, 1)) if first.is_redrawn else first
    return not (np.array_equal(first.head, second.head) and np.array_equal(first.cost, second.cost))
