"""Where sites may stand: the nearest to the audience, and the moves from there."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.load.choosing.lack import Choice, Lack
from simnet.load.choosing.medians import best_sites
from simnet.load.choosing.search import Measure, Move, drawn
from simnet.network.model import Network
from simnet.network.routes import Routes
from simnet.workloads.interface import Audiences

_MOST_PAIRS = 150_000_000
"""Of a candidate and a client. Each takes 8 bytes."""


class Nearest(NamedTuple):
    """The sites that are nearest to an audience."""

    sites: tuple[int, ...]
    is_proven: bool
    price: Floats
    """By candidate and client, the distance times the people, or that of an origin if it is
    less."""


def nearest_sites(
    wanted: int,
    candidates: Ints,
    audiences: Audiences,
    network: Network,
    key: str,
    by_unicast: bool,
) -> Nearest:
    by_name = np.argsort(network.nodes)
    clients = {origins: by_name[people[by_name] > 0] for origins, people in audiences.items()}
    if not (count := sum(map(len, clients.values()))):
        raise InputError(f"{key}.best: no audience is known before the run; list the nodes")
    if count * len(candidates) > _MOST_PAIRS:
        raise InputError(f"{key}.best: there are too many nodes to choose from; list some in among")
    # Meetings send to their site, on the unicast route or else on a tree's fastest path.
    outward = Routes(network, backwards=True)
    inward = Routes(network, None if by_unicast else network.delay_ms)
    nodes = np.concatenate(list(clients.values()))
    people = np.concatenate([audiences[origins][own] for origins, own in clients.items()])
    sizes = [len(own) for own in clients.values()]
    fed = [outward.towards(each).cost[0] if each else np.zeros(len(by_name)) for each in clients]
    direct = (
        cost[own] if origins else np.full(len(own), np.inf)
        for cost, (origins, own) in zip(fed, clients.items(), strict=True)
    )
    price, without = np.empty((len(candidates), count)), np.concatenate(list(direct)) * people
    for row, site in zip(price, candidates.tolist(), strict=True):
        if () in clients:
            distance = inward.towards((site,)).delay_ms[0]
        else:
            distance = outward.costs_towards(site)
        is_fed = np.repeat([cost[site] < np.inf for cost in fed], sizes)
        row[:] = np.where(is_fed, distance[nodes] * people, np.inf)
    # To leave one client without a path is worse than any distance of all the others.
    dearest = price.max(axis=0, where=np.isfinite(price), initial=0)
    stranded = 1 + 2 * (dearest.sum() + without[np.isfinite(without)].sum())
    reachable = np.isfinite(np.minimum(price.min(axis=0), without))
    without = np.where(reachable, np.minimum(without, stranded), 0)
    sites, is_proven = best_sites(price, without, wanted)
    return Nearest(tuple(candidates[sites].tolist()), is_proven, price)


class Sites:
    """One group of `Choice.sites`. A move takes one site to another candidate."""

    reroutes = False

    def __init__(
        self,
        lack: Lack,
        group: int,
        candidates: Ints,
        start: Choice,
        price: Floats,
        by_unicast: bool,
    ) -> None:
        self._lack, self._group, self._start, self._price = lack, group, start, price
        self._candidates, network = candidates.tolist(), lack.network
        self._row = {node: row for row, node in enumerate(self._candidates)}
        self.rounds = self._count = len(start.sites[group])
        self._arcs_at = {node: np.flatnonzero(network.tail == node) for node in self._candidates}
        if group:  # Meetings on trees take the fastest paths.
            self._routes = lack.routes(()) if by_unicast else Routes(network, network.delay_ms)
            self._prepared = lack.meetings[group - 1].prepared(self._routes)

    def own_measure(self, choice: Choice) -> tuple[float, Measure]:
        """For caches, the cost from the nearest server. For meetings, the worst delay and the
        mean."""
        sites, lack = choice.sites[self._group], self._lack
        if not self._group:
            return 0, (float(self._price[[self._row[n] for n in sites]].min(axis=0).sum()),)
        meetings, lack.work = lack.meetings[self._group - 1], lack.work + 2 * lack.steps
        cut_off, worst, mean = meetings.delays(self._routes, self._prepared, lack.is_open(sites))
        return cut_off * meetings.most_mbps + max(worst - meetings.bound_ms, 0), (worst, mean)

    def moves(
        self, choice: Choice, heat: Floats, most: int, random: np.random.Generator
    ) -> list[Move]:
        sites = choice.sites[self._group]
        swaps = list(itertools.product(sites, self._others(sites)))
        return [
            swaps[n]
            for n in drawn(heat[np.array(swaps, int).reshape(-1, 2)].sum(axis=1), most, random)
        ]

    def after(self, move: Move, choice: Choice) -> Choice:
        """Each site keeps its place, which is that of its failure among the states."""
        sites, (old, new) = choice.sites[self._group], move
        return (
            choice
            if new in sites
            else self._with(choice, tuple(int(new) if n == old else n for n in sites))
        )

    def arcs_near(self, move: Move) -> Ints:
        return np.append(self._arcs_at[move[0]], self._arcs_at[int(move[1])])

    def shaken(self, choice: Choice, random: np.random.Generator) -> Choice:
        sites = list(choice.sites[self._group])
        for place in random.permutation(len(sites))[: random.integers(2, 5)]:
            sites[place] = int(random.choice(self._others(tuple(sites))))
        return self._with(choice, tuple(sites))

    def everything(self) -> tuple[float, Iterator[Choice]]:
        count = min(math.comb(len(self._candidates), self._count), 2**60)
        every = itertools.combinations(self._candidates, self._count)
        return count, (self._with(self._start, sites) for sites in every)

    def _others(self, sites: tuple[int, ...]) -> list[int]:
        return [node for node in self._candidates if node not in sites]

    def _with(self, choice: Choice, own: tuple[int, ...]) -> Choice:
        groups = choice.sites
        return choice._replace(sites=(*groups[: self._group], own, *groups[self._group + 1 :]))
