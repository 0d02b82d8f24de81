"""The search for sites and costs: beside a plain local search, on other networks, and on an ISP."""

import itertools
import tempfile
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import scenarios
from benchmarks.isp import FOLDER, isp_scenario
from benchmarks.measuring import print_table, timed
from benchmarks.runs import HERE
from routing.arrays import Floats
from simnet.load.choosing import search
from simnet.load.choosing.choices import as_it_stands, choose, with_choices
from simnet.load.choosing.lack import Choice
from simnet.spec import RunSpec

_PORT_MBPS = 100_000
_OTHERS = ("cost266", "janos-us", "nobel-eu", "geant", "india35", "pioro40", "abilene")


def _final(**settings: Any) -> RunSpec:
    """Today's entry, against link failures, with no limit on its caches."""
    document = tomllib.loads((HERE / "scenarios" / "bundled" / "final.toml").read_text())
    del document["control"]["site_capacity"]
    document |= {"policies": ["pim"], "survive": ["link"]}
    (spec,) = scenarios.load(document, settings=settings).specs.values()
    return spec


def _ports(shortfall: Floats, opposite: np.ndarray) -> int:
    return int(np.ceil(np.maximum(shortfall, shortfall[opposite]).clip(0) / _PORT_MBPS).sum()) // 2


def _searched(spec: RunSpec) -> tuple[int, float]:
    """The ports that the mean audience lacks after the search, and its seconds."""
    choices, seconds = timed(choose, spec)
    made = with_choices(spec, choices)
    network = made.topology.build(made.streams)
    lack, sites = as_it_stands(made, network)
    rows = [lack.shortfall(Choice(sites), state)[0] for state in range(lack.state_count)]
    return _ports(np.max(rows, axis=0), network.opposite), seconds


def _nearest(count: int, **settings: Any) -> tuple[str, ...]:
    few = {"control.caches": {"best": count}, "workload.load": 1e-6, "network.demands": None}
    return choose(_final(**settings | few)).control["caches"]


class _Plain:
    """Every choice is tried under every failure, with SciPy. It knows no ties and no feeds."""

    def __init__(self, spec: RunSpec) -> None:
        self.network = network = spec.topology.build(spec.streams)
        streams = spec.workloads[0].busy_streams(network, spec.window, spec.control)
        self.viewers, self.origin = (
            sum(each.unicast_mbps for each in streams),
            streams[0].origins[0],
        )
        self.caches = [network.nodes.index(name) for name in spec.control.caches]
        self.links = np.flatnonzero(network.opposite > np.arange(len(network.tail)))
        self.demands, self.size = network.demands.toarray(), len(network.nodes)
        self.arc = np.zeros((self.size, self.size), int)
        self.arc[network.tail, network.head] = np.arange(len(network.tail))

    def routes(self, cost: Floats) -> list[tuple[np.ndarray, ...]]:
        network, found = self.network, []
        for down in ([], *([arc, network.opposite[arc]] for arc in self.links)):
            up = np.delete(np.arange(len(cost)), down)
            graph = csr_array((cost[up], (network.tail[up], network.head[up])), (self.size,) * 2)
            distance, before = dijkstra(graph, return_predecessors=True)
            found.append(
                (
                    distance,
                    before,
                    self._load(before, *np.nonzero(self.demands), self.demands[self.demands > 0]),
                )
            )
        return found

    def shortfall(self, routes: list[tuple[np.ndarray, ...]], caches: list[int]) -> Floats:
        servers, nodes = np.array([*caches, self.origin]), np.arange(self.size)
        loads = [
            other
            + self._load(before, servers[distance[servers].argmin(axis=0)], nodes, self.viewers)
            for distance, before, other in routes
        ]
        return np.max(loads, axis=0) / 0.8 - self.network.capacity_mbps

    def lack(self, routes: list[tuple[np.ndarray, ...]], caches: list[int]) -> float:
        short = self.shortfall(routes, caches)
        return float(np.maximum(short, short[self.network.opposite]).clip(0).sum())

    def swapped(self) -> int:
        """Each swap that helps is taken, until none does."""
        routes, caches = self.routes(self.network.cost), self.caches
        least, before = self.lack(routes, caches), np.inf
        while least < before:
            before = least
            for place, node in itertools.product(range(len(caches)), range(self.size)):
                other = [*caches[:place], node, *caches[place + 1 :]]
                if node not in caches and (lack := self.lack(routes, other)) < least:
                    least, caches = lack, other
        return _ports(self.shortfall(routes, caches), self.network.opposite)

    def tuned(self, count: int) -> int:
        """Each round takes the best of half, twice and four times each link's cost."""
        cost, opposite = self.network.cost, self.network.opposite
        for _ in range(count):
            tried = [cost.copy() for _ in range(3 * len(self.links))]
            for each, (arc, factor) in zip(
                tried, itertools.product(self.links, (0.5, 2, 4)), strict=True
            ):
                each[[arc, opposite[arc]]] *= factor
            cost = min(tried, key=lambda each: self.lack(self.routes(each), self.caches))
        return _ports(self.shortfall(self.routes(cost), self.caches), opposite)

    def _load(self, before: np.ndarray, source: np.ndarray, at: np.ndarray, rate: Floats) -> Floats:
        load = np.zeros(len(self.network.tail))
        while (going := before[source, at] >= 0).any():
            source, at, rate = source[going], at[going], rate[going]
            load += np.bincount(self.arc[before[source, at], at], rate, len(load))
            at = before[source, at]
        return load


def beside_a_plain_search() -> None:
    today, twenty = _final(), _final(**{"control.caches": _nearest(20)})
    _searched(replace(_final(**{"control.caches": {"best": 1}}), tune_costs=1, survive=("none",)))
    cases = {
        "Ten caches": (today, _final(**{"control.caches": {"best": 10}}), _Plain(today).swapped),
        "Five costs": (today, replace(today, tune_costs=5), lambda: _Plain(today).tuned(5)),
        "Twenty caches": (
            twenty,
            _final(**{"control.caches": {"best": 20}}),
            _Plain(twenty).swapped,
        ),
    }

    def rows() -> Iterator[list[object]]:
        for name, (before, spec, plain) in cases.items():
            (ports, seconds), (theirs, their_seconds) = _searched(spec), timed(plain)
            times = f"{seconds:.1f}", f"{their_seconds:.1f}", f"{seconds / their_seconds:.2f}"
            yield [name, _searched(before)[0], ports, theirs, *times]

    header = ["Change", "Ports before", "After", "After the plain search", "s", "Plain s", "Ratio"]
    print_table("The mean audience of final, under 88 link failures", header, rows())


def with_other_seeds() -> None:
    def row(seed: int) -> list[int]:
        specs = _final(**{"control.caches": {"best": 10}}), replace(_final(), tune_costs=5)
        with mock.patch.object(search, "SEED", seed):
            return [seed, *(_searched(each)[0] for each in specs)]

    header = ["Seed", "Ten caches", "Five costs"]
    print_table("Ports that the mean audience of final lacks", header, map(row, (1, 2, 3)))


def on_other_networks() -> None:
    """The audience and the demands of `final`, with the five nearest caches and the default
    origin."""

    def row(name: str) -> list[object]:
        keys = {"network.topology": f"sndlib/{name}", "workload.origins": None}
        keys |= {"workload.viewers": 2_000_000, "control.caches": {"best": 5}}
        today = _final(**keys | {"control.caches": _nearest(5, **keys)})
        specs = today, _final(**keys), replace(today, tune_costs=5)
        return [name, *(_searched(each)[0] for each in specs)]

    header = ["Network", "Ports", "With the caches moved", "With five costs changed"]
    print_table("Ports of 100 Gbit/s that the mean audience lacks", header, map(row, _OTHERS))


def on_the_isp() -> None:
    """Whole plans on one core, with caches of 400 Gbit/s. The first one compiles."""
    links = pl.read_csv(FOLDER / "links.csv")
    among = sorted(n for n in {*links["from"], *links["to"]} if "-P" in n or "-AG" in n)
    cases: dict[str, dict[str, Any]] = {
        "As it is": {},
        "tune_costs = 10": {"network.tune_costs": 10},
        f"The best 60 of {len(among)} routers": {"control.caches": {"best": 60, "among": among}},
    }

    def planned(settings: dict[str, Any]) -> tuple[int, float]:
        experiment = scenarios.load(
            isp_scenario(), settings={"control.site_capacity": "400 Gbps"} | settings
        )
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            plan, seconds = timed(scenarios.plan, experiment, folder, jobs=1)
        return plan.summary["ports"].item(), seconds

    planned({"survive": ["none"], "workload.load": 0.2})
    found = [planned(settings) for settings in cases.values()]
    rows = (
        [name, ports, f"{s:.0f}", f"{s / found[0][1]:.1f}"]
        for name, (ports, s) in zip(cases, found, strict=True)
    )
    print_table("The ISP's plan", ["Entry", "Ports", "s", "Times the first"], rows)
