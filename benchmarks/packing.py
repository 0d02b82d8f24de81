"""Trees routed together: beside a plain rip-up and HiGHS, by policy, and in a run."""

import math
import random
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from statistics import fmean, median
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array

import analysis
import routing
import scenarios
from benchmarks.measuring import backbone, print_table, timed

Requests = list[tuple[Any, list[Any], float]]

_BACKBONES = (
    *("abilene", "atlanta", "cost266", "france", "geant", "germany50"),
    *("giul39", "india35", "janos-us", "nobel-eu", "pioro40", "polska"),
)
_PAPERS = ("tm", "router", "factoring", "fasterdsp", "halin")


def sessions_on(graph: Any, count: int, seed: int, is_mixed: bool = False) -> tuple[Any, Requests]:
    """Each has five receivers. Mixed: three rates, and one of three capacities in each
    direction."""
    chance, directed = random.Random(seed), graph.to_directed()
    for *_, data in directed.edges(data=True):
        data["capacity"] = chance.choice([100, 250, 400]) if is_mixed else 250
    groups = [chance.sample(range(len(graph)), 6) for _ in range(count)]
    rates = [3, 5, 10] if is_mixed else [10]
    return directed, [(source, rest, chance.choice(rates)) for source, *rest in groups]


def least_peak_by_highs(graph: Any, requests: Requests) -> float:
    """The integer program: a flow to each receiver, on arcs that its request has chosen."""
    arcs, nodes = list(graph.edges), len(graph)
    flows = [(number, node) for number, (_, wanted, _) in enumerate(requests) for node in wanted]
    chosen = len(requests) * len(arcs)
    width = chosen + len(flows) * len(arcs) + 1
    within = lil_array(((1 + len(flows)) * len(arcs), width))
    balance, supply = lil_array((len(flows) * nodes, width)), np.zeros(len(flows) * nodes)
    for place, (tail, head) in enumerate(arcs):
        within[place, -1] = -graph.edges[tail, head]["capacity"]
        for number, (_, _, rate) in enumerate(requests):
            within[place, number * len(arcs) + place] = rate
        for flow, (number, node) in enumerate(flows):
            column, row = chosen + flow * len(arcs) + place, (1 + flow) * len(arcs) + place
            within[row, column], within[row, number * len(arcs) + place] = 1, -1
            balance[flow * nodes + tail, column], balance[flow * nodes + head, column] = 1, -1
            supply[flow * nodes + requests[number][0]], supply[flow * nodes + node] = 1, -1
    rules = [
        LinearConstraint(within.tocsr(), ub=0),
        LinearConstraint(balance.tocsr(), supply, supply),
    ]
    peak = np.arange(width) == width - 1
    return float(milp(peak, constraints=rules, integrality=np.arange(width) < chosen).fun)


def plain_rip_up(graph: Any, requests: Requests, rounds: int = 20) -> float:
    """In NetworkX: every tree again in every round, by nearest receiver, at ever steeper prices."""
    load, best = Counter[Any](), math.inf
    trees: list[list[Any]] = [[] for _ in requests]
    for turn in range(rounds):
        for tree, (source, receivers, rate) in zip(trees, requests, strict=True):
            load.subtract(dict.fromkeys(tree, rate))
            for tail, head, data in graph.edges(data=True):
                share = (load[tail, head] + rate) / data["capacity"]
                data["price"] = math.exp(min((4 + 2 * turn) * share / min(best, 1), 600))
            reached, tree[:] = {source}, []
            while missing := [node for node in receivers if node not in reached]:
                price, paths = nx.multi_source_dijkstra(graph, reached, weight="price")
                path = paths[min(missing, key=price.__getitem__)]
                tree += nx.utils.pairwise(path)
                reached.update(path)
            load.update(dict.fromkeys(tree, rate))
        best = min(best, max(load[arc] / graph.edges[arc]["capacity"] for arc in graph.edges))
    return best


def beside_a_plain_rip_up() -> None:
    def row(name: str, is_mixed: bool) -> list[object]:
        graph, requests = sessions_on(backbone(f"sndlib/{name}"), 60, 1, is_mixed)
        routing.pack(graph, requests[:2]).lower_bound  # noqa: B018
        packing, ours = timed(routing.pack, graph, requests)
        bound, proving = timed(lambda: packing.lower_bound)
        plain, theirs = timed(plain_rip_up, graph, requests)
        peaks = (f"{each:.1%}" for each in (packing.peak, plain, bound))
        return [name, *peaks, f"{ours:.3f}", f"{proving:.2f}", f"{theirs / ours:.0f}"]

    header = ["Network", "Peak", "Plain", "Bound", "Seconds", "For the bound", "Times as fast"]
    for is_mixed, title in enumerate(["60 equal sessions", "60 mixed sessions, mixed capacities"]):
        print_table(title, header, (row(name, bool(is_mixed)) for name in _BACKBONES))
    graph, requests = sessions_on(backbone("gabriel/500/0"), 1000, 1)
    packing, seconds = timed(routing.pack, graph, requests)
    bound, proving = timed(lambda: packing.lower_bound)
    print(f"\n1,000 sessions on 500 nodes: {packing.peak:.0%} in {seconds:.1f} s;", end=" ")
    print(f"the bound {bound:.0%} in {proving:.1f} s")


def by_policy() -> None:
    names = ("abilene", "atlanta", "geant", "nobel-eu", "polska")
    cases = [sessions_on(backbone(f"sndlib/{name}"), 30, 1, is_mixed=True) for name in names]
    bounds = [routing.pack(*case).lower_bound for case in cases]

    def row(policy: str) -> list[object]:
        routing.pack(cases[0][0], cases[0][1][:2], policy)
        found = [timed(routing.pack, *case, policy) for case in cases]
        above = [
            packing.peak / bound - 1 for (packing, _), bound in zip(found, bounds, strict=True)
        ]
        seconds = median(seconds for _, seconds in found)
        return [policy, f"{fmean(above):.1%}", f"{max(above):.1%}", f"{seconds:.3f}"]

    header = ["Policy", "Above the bound", "At most", "Seconds, median"]
    print_table("30 mixed sessions on five backbones", header, map(row, (*_PAPERS, "spt")))


def in_a_run() -> None:
    """The load carried with `rebalance`, on `load-sweep` and on the same with germany50."""
    changes = {
        "policies": [
            {"name": "tm", "label": "tm-load", "control": {"weights": "utilization"}},
            {"name": "tm", "label": "together", "control": {"rebalance": "1 min"}},
        ],
        "grading.floor_samples": 0,
        "replications": 3,
        "duration": "30 min",
        "warmup": "10 min",
    }
    german = {
        "network.topology": "sndlib/germany50",
        "workload.origins": ["Berlin", "Frankfurt", "Hamburg", "Muenchen"],
    }
    for network in ({}, german):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            scenario = scenarios.load("load-sweep", settings=changes | network)
            results = scenarios.run(scenario, Path(folder))
            runs, rows = results.summary, []
            for policy, load in analysis.carried_load(results).select("policy", "load").rows():
                own = runs.filter(policy=policy)
                nearest = min(own["workload.load"], key=lambda each: abs(each - load))
                near = own.filter(own["workload.load"] == nearest)
                rows.append(
                    [policy, f"{load:.3g}", f"{near['reroutes'].sum() / near['joins'].sum():.3f}"]
                )
            title = network.get("network.topology", "load-sweep")
            print_table(str(title), ["Policy", "Load carried", "Reroutes per join, near it"], rows)
