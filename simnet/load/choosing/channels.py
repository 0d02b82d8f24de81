"""The mean audience of channels at its busiest, as a fluid, in one state of the links.

It follows the rules of a run, but nothing in it is drawn: flows split evenly, and sites fill as
they do when a run starts. All trees count as PIM's.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.engine import kernel, with_tolerance
from simnet.load.servers import Ranking, Servers, StreamKind
from simnet.load.sites import Limits
from simnet.network.model import BITS_PER_MBIT, Network
from simnet.network.next_hops import Order
from simnet.network.routes import Routes
from simnet.workloads.interface import BusyStreams

_HASHES = 4
"""Under `ecmp`, streams that are alike are spread over so many trees."""


class Viewers:
    """Those of channels who take unicast. Any of `candidates` may be open as a cache."""

    def __init__(
        self, streams: Sequence[BusyStreams], network: Network, candidates: Ints, limits: Limits
    ) -> None:
        self._servers, self.candidates = Servers(network, candidates, limits), candidates
        size, rates = len(network.nodes), defaultdict[int, float](float)
        wanted = defaultdict[int, Floats](lambda: np.zeros(size))
        for each in (each for each in streams if each.unicast_mbps.any()):
            key = self._servers.key(StreamKind(each.origins, with_tolerance(each.max_delay_ms)))
            wanted[key] += each.unicast_mbps
            rates[key] += each.rate_mbps
        every = np.concatenate([np.empty(0), *wanted.values()])
        self._keys, self._rates = np.flatnonzero(every), np.array([*rates.values()])
        self._wanted, self._room = every[self._keys], self._servers.limits / BITS_PER_MBIT

    def __len__(self) -> int:
        return len(self._keys)

    def prepared(self, routes: Routes) -> Ranking:
        return self._servers.ranking(routes, self._keys)

    def add(self, ranking: Ranking, is_open: Bools, sent: Floats) -> float:
        """Add their copies and feeds to `sent[target, source]`, and return the rate not served.
        `is_open` is by node."""
        taken, lost = self._taken(ranking, is_open)
        _add_copies(ranking.server, ranking.feeder, taken, self._keys, self._rates, sent)
        return lost

    def delays(self, routes: Routes, is_open: Bools) -> tuple[Floats, Floats]:
        """Each flow's delay from its origin, and its rate."""
        ranking, node = self.prepared(routes), self._keys[:, None] % len(is_open)
        delay_ms = ranking.upstream_ms + routes.between(ranking.server, node).delay_ms
        return delay_ms.ravel(), self._taken(ranking, is_open)[0].ravel()

    def _taken(self, ranking: Ranking, is_open: Bools) -> tuple[Floats, float]:
        may_serve = np.ones(ranking.column.shape[1], np.bool_)
        may_serve[: len(self.candidates)] = is_open[self.candidates]
        taken = np.zeros(ranking.column.shape)
        order = ranking.column, ranking.equal_until, ranking.delivers, ranking.pool
        return taken, fill(*order, may_serve, self._room, self._wanted, taken)


@kernel
def _add_copies(
    server: Ints, feeder: Ints, taken: Floats, keys: Ints, rates: Floats, sent: Floats
) -> None:
    """A cache's feed is the rate of all streams of its kind, or what it sends if that is less."""
    fed = np.zeros((len(rates), taken.shape[1]))
    for row, key in enumerate(keys):
        kind, node = divmod(key, len(sent))
        for column in range(taken.shape[1]):
            if taken[row, column]:
                sent[node, server[row, column]] += taken[row, column]
                more = min(taken[row, column], rates[kind] - fed[kind, column])
                sent[server[row, column], feeder[row, column]] += more
                fed[kind, column] += more


@kernel
def fill(
    order: Ints,
    equal_until: Ints,
    delivers: Bools,
    pool: Ints,
    may_serve: Bools,
    limits: Floats,
    wanted: Floats,
    taken: Floats,
) -> float:
    """All keys pour what they want into their best open servers at the same pace, and go on to the
    next when those are full. It fills in `taken` by key and column, and returns what is left over.
    The first four arrays are as in a `Ranking`."""
    (keys, width), room, done, lost = order.shape, limits.copy(), 0.0, 0.0
    place, pace, inflow = np.zeros(keys, np.int64), np.zeros(order.shape), np.zeros(len(room))
    for key in range(keys):
        while place[key] < width and not may_serve[order[key, place[key]]]:
            place[key] += 1
        if place[key] < width and not delivers[key, order[key, place[key]]]:
            place[key] = width
    while done < 1:
        inflow[:] = 0
        for key in range(keys):
            with_room = 0
            while place[key] < width and not with_room:
                for column in order[key, place[key] : equal_until[key, place[key]]]:
                    is_usable = may_serve[column] and delivers[key, column]
                    pace[key, column] = is_usable and room[pool[key, column]] > 0
                    with_room += int(pace[key, column])
                if not with_room:
                    place[key] = equal_until[key, place[key]]
            if with_room:
                for column in order[key, place[key] : equal_until[key, place[key]]]:
                    pace[key, column] *= wanted[key] / with_room
                    inflow[pool[key, column]] += pace[key, column]
        step, fullest = 1 - done, -1
        for server in range(len(room)):
            if inflow[server] and room[server] < step * inflow[server]:
                step, fullest = room[server] / inflow[server], server
        for key in range(keys):
            if place[key] == width:
                lost += step * wanted[key]
            else:
                for column in order[key, place[key] : equal_until[key, place[key]]]:
                    taken[key, column] += step * pace[key, column]
        if fullest < 0:
            break
        room -= step * inflow
        room[fullest], done = 0, done + step
    return lost


class Trees:
    """The viewers of channels who take multicast."""

    def __init__(self, streams: Sequence[BusyStreams], ecmp: bool | str) -> None:
        alike = defaultdict[tuple[int, ...], list[BusyStreams]](list)
        for each in (each for each in streams if each.on_trees.any()):
            alike[each.origins] += [each] * (_HASHES if ecmp else 1)
        self._ecmp, self._groups = ecmp, []
        for origins, own in alike.items():
            rates = np.array([each.rate_mbps for each in own]) / (_HASHES if ecmp else 1)
            self._groups.append((origins, rates, np.array([each.on_trees for each in own])))
        self.count = sum(map(len, alike.values()))

    def load(self, routes: Routes) -> Floats:
        network, joins = routes.network, routes.of_joins
        load = np.zeros(len(network.tail))
        for origins, rates, viewers in self._groups:
            upstream = joins.one_next_hop(origins, self._ecmp, np.arange(len(rates)))
            order = joins.towards(origins).order[0]
            _add_trees(network.head, network.opposite, upstream, order, rates, viewers.copy(), load)
        return load

    def flows(self) -> Iterator[tuple[tuple[int, ...], Floats]]:
        """Each set of origins, with the mean rate that each node takes from it."""
        return ((origins, rates @ -np.expm1(-viewers)) for origins, rates, viewers in self._groups)


@kernel
def _add_trees(
    head: Ints,
    opposite: Ints,
    upstream: Ints,
    order: Order,
    rates: Floats,
    viewers: Floats,
    load: Floats,
) -> None:
    """An arc carries a stream with the chance that anyone below it watches."""
    for row, rate in enumerate(rates):
        for node in order[::-1]:
            arc = upstream[row % len(upstream), node] if node >= 0 else -1
            if arc >= 0 and opposite[arc] >= 0 and viewers[row, node]:
                load[opposite[arc]] -= rate * np.expm1(-viewers[row, node])
                viewers[row, head[arc]] += viewers[row, node]
