"""The one table of routes, which demands, unicast viewers, PIM and legs all follow.

A router's next hops are its pairs of a link and a neighbour that lie on a cheapest path. No path
passes through a no-transit node. The routes are found once with all links up, and a failure is a
mask under which only the nodes that lost all their next hops are routed again.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from routing.arrays import Bools, Floats, Ints
from routing.engine import reverse, shortest_paths
from simnet.network import next_hops
from simnet.network.areas import AreaRoutes
from simnet.network.failures import LinkState, all_up
from simnet.network.model import COST_ROUNDING, Demands, Network
from simnet.network.next_hops import NextHops, RoutedLinks

_BYTES_PER_BLOCK = 2_000_000
"""Routes are found for as many destinations at a time as take this much memory."""
_BYTES_KEPT = 200_000_000
_NO_SALTS = np.empty(0, np.int64)


class Trips(NamedTuple):
    """For pairs of nodes. Without a path, cost and delay are infinite."""

    cost: Floats
    delay_ms: Floats
    """That of the slowest equal-cost path."""


class RoutedDemands(NamedTuple):
    """Where demands go, in Mbit/s."""

    load: Floats
    """By arc."""
    lost: float
    """The demands that have no path."""


class OtherTraffic(NamedTuple):
    """Demands and background in one state of the links, in Mbit/s."""

    load: Floats
    """By arc, on top of its stated background: the demands, and `moved`."""
    moved: Floats
    """By arc, the background that failures have moved onto it; negative if they took some away."""
    lost: float
    """What has no path."""


class Routes:
    """The routes of one state of the links, found as they are asked for.

    With `backwards` every arc is turned round, so that the routes towards a node are the cheapest
    paths from it. `cost` replaces the network's own metric. With either, areas do not count.
    """

    def __init__(self, network: Network, cost: Floats | None = None, backwards: bool = False):
        self.network, self.links, self._backwards = network, all_up(network), backwards
        self._igp = network.igp if cost is None and not backwards else None
        self._has_areas = self._igp is not None and len(self._igp.metric) > 1
        if self._igp is not None and not self._has_areas:
            (cost,) = self._igp.metric
        graph = network.graph
        self._kernel_links = RoutedLinks(
            reverse(graph.arcs) if backwards else graph.arcs,
            np.array(network.cost if cost is None else cost, np.float64),
            np.array(network.delay_ms, np.float64),
            network.forwarders([]),
            ~network.is_router,
            COST_ROUNDING,
        )
        bytes_per_row = 20 * len(network.nodes) + len(network.tail)
        self._rows_per_block = max(1, _BYTES_PER_BLOCK // bytes_per_row)
        self.rows_kept = max(16, _BYTES_KEPT // bytes_per_row)
        self._all_up: Routes | None = None
        self._blocks: dict[int, NextHops] = {}
        self._alone: dict[tuple[int, ...], NextHops] = {}

    def under(self, links: LinkState) -> "Routes":
        """The routes of the same network in another state."""
        usual = self._all_up or self
        keeps_routes = links.up.all() and not links.down_nodes
        if keeps_routes and not links.down_sites:
            return usual
        routes = copy.copy(usual)
        routes.links, routes._all_up = links, usual
        if keeps_routes:
            return routes
        cost, routes._blocks, routes._alone = (
            np.where(links.up, usual._kernel_links.cost, np.inf),
            {},
            {},
        )
        for of_one_state in ("explained", "_of_multicast", "_between_areas"):
            vars(routes).pop(of_one_state, None)
        routes._kernel_links = usual._kernel_links._replace(cost=cost)
        return routes

    @property
    def of_joins(self) -> "Routes":
        """Those that PIM's joins take: of the multicast topology, where there is one."""
        return self if self.network.multicast_igp is None else self._of_multicast

    @cached_property
    def _of_multicast(self) -> "Routes":
        if self._all_up:
            return self._all_up.of_joins.under(self.links)
        return Routes(replace(self.network, igp=self.network.multicast_igp))

    def between(self, source: Ints, target: Ints) -> Trips:
        """The two are broadcast against each other. A node that is down has no path to itself."""
        source, target = np.broadcast_arrays(source, target)
        trips = Trips(*np.empty((2, *source.shape)))
        for pairs, table, rows in self._by_block(target):
            trips.cost[pairs] = table.cost[rows, source[pairs]]
            trips.delay_ms[pairs] = table.delay_ms[rows, source[pairs]]
        for node in self.links.down_nodes:
            trips.cost[target == node] = trips.delay_ms[target == node] = np.inf
        return trips

    def shares(self, source: Ints, target: Ints) -> Floats:
        """For each pair, rows of an arc and its share of the pair's traffic, from the source on.
        Each pair's rows come after one of -1. All must have a path, and the targets be sorted."""
        parts = (
            next_hops.shares_of(self._kernel_links, table, rows, source[pairs])
            for pairs, table, rows in self._by_block(target)
        )
        return np.concatenate([np.empty((0, 2)), *parts])

    def carry(self, demands: Demands, keep: bool = False) -> RoutedDemands:
        """Demands are many flows, so each router splits them evenly over its next hops. With
        `keep`, the routes are kept for further demands."""
        load, lost = np.zeros(len(self.network.tail)), 0.0
        for listed in self._demands_by_block(demands, keep):
            lost += next_hops.add_demands(self._kernel_links, *listed, load)
        return RoutedDemands(load, lost)

    def carry_matrix(self, sent: Floats) -> Floats:
        """Each arc's load, from the rate towards each row's node from each column's. What has no
        path is left out."""
        load, size = np.zeros(len(self.network.tail)), self._rows_per_block
        for first in range(0, len(sent), size):
            if len(sent) <= size or sent[first : first + size].any():
                table = self._block(first // size)
                next_hops.add_matrix(self._kernel_links, table, sent[first : first + size], load)
        return load

    def other_traffic(self) -> OtherTraffic:
        """Estimated demands take the routes of this state. All other background stays on its link,
        and detours between the ends of that when it fails."""
        network, (loads, losses) = self.network, self._carried_samples()
        load, lost = loads.max(axis=0), max(losses)
        if self._all_up is None or not network.background_mbps.any():
            return OtherTraffic(load, 0 * load, lost)
        down, explained = ~self.links.up, self._all_up.explained
        stranded = (network.background_mbps - explained).clip(0) * down
        ends, size = (network.tail[down], network.head[down]), len(network.nodes)
        detours = self.carry(csc_array((stranded[down], ends), shape=(size, size)))
        estimated = self.carry(network.estimated)
        moved = np.where(down, -np.inf, estimated.load - explained + detours.load)
        moved = np.maximum(moved, -network.background_mbps)
        return OtherTraffic(load + moved, moved, lost + estimated.lost + detours.lost)

    @cached_property
    def explained(self) -> Floats:
        """By arc, the load of the estimated demands."""
        return self.carry(self.network.estimated).load

    def splits(self, targets: Ints) -> tuple[Ints, Ints, Floats]:
        """For each of the sorted targets, where its entries start; and the entries' arcs and
        shares, as from `next_hops.splits_of`."""
        arcs, shares = [np.empty(0, np.int64)], [np.empty(0)]
        for _, table, rows in self._by_block(targets):
            for row in rows.tolist():
                used, share = next_hops.splits_of(self._kernel_links, table, row)
                arcs.append(used)
                shares.append(share)
        return np.cumsum([*map(len, arcs)]), np.concatenate(arcs), np.concatenate(shares)

    def senders_on(self, arcs: Sequence[int]) -> Floats:
        """For each of the arcs, the Mbit/s on it of each node's demands, in its busiest sample."""
        samples, wanted = list(self.network.demand_samples.values()), np.array(arcs, np.int64)
        busiest = (
            self._carried_samples()[0][:, wanted].argmax(axis=0) if samples[1:] else 0 * wanted
        )
        found = np.zeros((len(arcs), len(self.network.nodes)))
        for sample in np.unique(busiest).tolist():
            own = found[busiest == sample]
            for listed in self._demands_by_block(samples[sample], keep=False):
                next_hops.add_senders(self._kernel_links, *listed, wanted[busiest == sample], own)
            found[busiest == sample] = own
        return found

    def _carried_samples(self) -> tuple[Floats, list[float]]:
        samples = self.network.demand_samples.values()
        routed = [self.carry(each, keep=len(samples) > 1) for each in samples]
        return np.array([each.load for each in routed]), [each.lost for each in routed]

    def towards(self, nodes: tuple[int, ...]) -> NextHops:
        """The one row of routes to the nearest of these nodes."""
        if (table := self._alone.get(nodes)) is None:
            if len(self._alone) >= self.rows_kept // 4:
                self._alone.clear()
            usual = self._all_up.towards(nodes) if self._all_up else None
            table = self._alone[nodes] = self._completed(np.unique(nodes)[None], usual)
        return table

    def costs_towards(self, node: int) -> Floats:
        """The costs of `towards`, without the work of finding its next hops."""
        links = self._kernel_links
        forwards = self.network.forwarders([node])[links.arcs.head]
        return shortest_paths(reverse(links.arcs), np.where(forwards, links.cost, np.inf), node)[0]

    def one_next_hop(
        self, nodes: tuple[int, ...], ecmp: bool | str = False, salts: Ints = _NO_SALTS
    ) -> Ints:
        """Each node's arc towards the nearest of these, or -1, for a stream that takes one path.

        Without `ecmp` there is one row, by the order of neighbours. With it there is a row for
        each stream's salt, by a hash of the link, or with "consistent" of the neighbour.
        """
        table, keys = self.towards(nodes), (self._all_up or self)._keys[ecmp]
        salts = salts if ecmp else _NO_SALTS
        return next_hops.choose_next_hops(
            self._kernel_links, table.is_next[0], table.order[0], keys, salts
        )

    @cached_property
    def _keys(self) -> dict[bool | str, Ints]:
        """Neighbours are preferred by highest address, then by name, and parallel links by their
        number. That order is the same in every state."""
        network, neighbour = self.network, self._kernel_links.arcs.head
        address = network.address * (not self._backwards)
        by_name = network.rank_by_name[neighbour]
        preference = np.argsort(np.lexsort((-network.member, -by_name, address)))
        choices: dict[bool | str, Ints]
        choices = {False: preference, True: network.hash_keys, "consistent": by_name}
        return {ecmp: np.array([key, network.member], np.int64) for ecmp, key in choices.items()}

    def _demands_by_block(
        self, demands: Demands, keep: bool
    ) -> Iterator[tuple[NextHops, Ints, Ints, Floats]]:
        """Each block of the table, with the demands towards it as `add_demands` takes them."""
        if demands is None:
            return
        size = self._rows_per_block
        for block in np.unique(np.flatnonzero(np.diff(demands.indptr)) // size).tolist():
            starts = demands.indptr[block * size : (block + 1) * size + 1].astype(np.int64)
            own, table = slice(starts[0], starts[-1]), self._block(block, keep)
            source, rate = demands.indices[own].astype(np.int64), demands.data[own].astype(float)
            yield table, starts - starts[0], source, rate

    def _by_block(self, target: Ints) -> Iterator[tuple[Bools | slice, NextHops, Ints]]:
        """For each block of the table: which of the targets it has, and their rows."""
        if self._rows_per_block >= len(self.network.nodes):
            yield slice(None), self._block(0), target
            return
        block, row = np.divmod(target, self._rows_per_block)
        for number in np.flatnonzero(np.bincount(block.ravel())).tolist():
            is_here = block == number
            yield is_here, self._block(number), row[is_here]

    def _block(self, number: int, keep: bool = True) -> NextHops:
        if (table := self._blocks.get(number)) is None:
            size = self._rows_per_block
            nodes = np.arange(number * size, min((number + 1) * size, len(self.network.nodes)))
            usual = self._all_up._block(number) if self._all_up else None
            table = self._completed(nodes[:, None], usual)
            # The blocks are read round and round, so dropping old ones would keep none of use.
            is_whole = size >= len(self.network.nodes)
            if is_whole or (keep and len(self._blocks) * size < self.rows_kept):
                self._blocks[number] = table
        return table

    def _completed(self, destinations: Ints, usual: NextHops | None) -> NextHops:
        """`destinations` has a row of nodes for each; `usual` has their routes with all up."""
        if not self._has_areas:
            return next_hops.completed(self._kernel_links, destinations, usual)
        every, links = self._between_areas, self._kernel_links
        if destinations.shape[1] == 1:
            return NextHops._make(each[destinations[:, 0]] for each in every)
        cost = every.cost[destinations]
        is_nearest = cost <= cost.min(axis=1, keepdims=True) * (1 + COST_ROUNDING)
        chosen = (every.is_next[destinations] & is_nearest[:, :, links.arcs.tail]).any(axis=1)
        return next_hops.along(links, destinations, chosen)

    @cached_property
    def _between_areas(self) -> NextHops:
        """A range's metric depends on other destinations, so all are routed at once."""
        return (self._all_up or self)._areas.table(self._kernel_links)

    @cached_property
    def _areas(self) -> AreaRoutes:
        assert self._igp is not None
        return AreaRoutes(self._igp, self._kernel_links)


def least_delays(network: Network, delay: Floats, node: int, inward: bool = False) -> Floats:
    """From the node to each other, or from each to it, given each arc's delay. This is no route:
    it is what a control message takes, or a tree at best."""
    arcs = network.graph.arcs
    return shortest_paths(reverse(arcs) if inward else arcs, delay, node)[0]
