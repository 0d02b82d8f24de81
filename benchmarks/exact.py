"""The speed of `exact`, as Markdown: `python -m benchmarks.exact`.

On asymmetric backbones it runs beside SteinerPy and NetworkX, then under delay bounds; on the
public sets under `SIMNET_DATA` it counts proofs within a time limit, so use an idle machine.
"""

import argparse
import logging
import math
import random
from collections.abc import Iterator
from statistics import fmean, geometric_mean, median
from typing import Any

import networkx as nx

import routing
from benchmarks.measuring import backbone, print_table, timed
from benchmarks.steiner_sets import instances
from routing.compiling import compile_policies
from simnet.run_settings import GradingSettings

BACKBONES = (
    "sndlib/germany50",
    "sndlib/ta2",
    "topozoo/Uninett2010",
    "gabriel/100/0",
    "topozoo/TataNld",
    "gabriel/150/0",
)
SETS = ("B", "GENE", "C", "D", "I080", "PACE1", "PACE2")
PARTS = ("steinerpy", "delay", "sets")
GRADING_WORK = GradingSettings().work_limit

Row = tuple[object, ...]


def requests(name: str, counts: list[int]) -> Iterator[tuple[Any, Any, list[Any]]]:
    """Each direction of a link costs 1 to 4, every other time multiplied by the link's length."""
    network = backbone(name).to_directed()
    draw = random.Random(name)
    for index, count in enumerate(counts):
        for _, _, link in network.edges(data=True):
            length = link["dist"] if index % 2 else 1
            link.update(weight=length * draw.uniform(1, 4), delay=link["dist"])
        source, *receivers = draw.sample(list(network), min(count, len(network)))
        yield network, source, receivers


def steinerpy_cost(network: Any, source: Any, receivers: list[Any]) -> float:
    from steinerpy import DirectedSteinerProblem

    logging.getLogger().setLevel(logging.WARNING)  # Importing it turns the root logger up.
    solution = DirectedSteinerProblem(network, source, receivers).get_solution(threads=1)
    return float(sum(network.edges[arc]["weight"] for arc in solution.edges))


def networkx_cost(network: Any, source: Any, receivers: list[Any]) -> float:
    """Its undirected heuristic on mean costs, charged by direction."""
    mean = nx.Graph()
    mean.add_weighted_edges_from(
        (tail, head, (cost + network[head][tail]["weight"]) / 2)
        for tail, head, cost in network.edges(data="weight")
    )
    tree = nx.approximation.steiner_tree(mean, [source, *receivers])
    return float(sum(network.edges[arc]["weight"] for arc in nx.bfs_edges(tree, source)))


def beside_steinerpy(draws: int) -> Iterator[Row]:
    """Every solver starts from the NetworkX graph, so each pays for its own conversion."""
    steinerpy_cost(*next(requests(BACKBONES[0], [3])))
    everything = []
    for name in BACKBONES:
        results = []
        for request in requests(name, [8, 14, 20] * draws):
            tree, ours = timed(routing.solve, *request, "exact")
            cost, theirs = timed(steinerpy_cost, *request)
            rough, heuristic = timed(networkx_cost, *request)
            # SteinerPy stops within HiGHS's default gap, so it may be that much dearer.
            if not tree.optimal or not tree.cost * (1 - 1e-9) <= cost <= tree.cost * (1 + 1e-4):
                raise SystemExit(f"{name}: exact has {tree}, SteinerPy {cost}")
            results.append((1e3 * ours, 1e3 * theirs, theirs / ours, 1e3 * heuristic, rough / cost))
        yield (name, *means(results))
        everything += results
    yield ("all", *means(everything))


def means(results: list[Any]) -> list[str]:
    return [f"{geometric_mean(column):,.2f}" for column in zip(*results, strict=True)]


def under_delay_bounds(draws: int) -> Iterator[Row]:
    for slack in (math.inf, 1.5, 1.2, 1.0):
        results = []
        for name in BACKBONES:
            for network, source, receivers in requests(name, [3, 9, 21, 41, 61] * draws):
                fastest = nx.single_source_dijkstra_path_length(network, source, weight="delay")
                bound = slack * max(1e-9, *(fastest[receiver] for receiver in receivers))
                request = routing.Graph.from_networkx(network), source, receivers
                results.append(
                    timed(routing.solve, *request, "exact", bound, work_limit=GRADING_WORK)
                )
        trees, seconds = zip(*results, strict=True)
        yield (
            "no bound" if slack == math.inf else slack,
            f"{sum(tree.optimal for tree in trees)} of {len(trees)}",
            f"{max(1 if tree.optimal else tree.cost / tree.lower_bound for tree in trees):.3f}",
            f"{1000 * median(seconds):.2f}",
            f"{1000 * fmean(seconds):.2f}",
        )


def public_sets(names: list[str], seconds: float) -> Iterator[Row]:
    for name in names:
        proofs, left_open = [], []
        for published in instances(name):
            tree, taken = timed(routing.solve, *published.read()[:3], "exact", time_limit=seconds)
            if tree.lower_bound > published.optimum or (
                published.proven and tree.cost < published.optimum
            ):
                raise SystemExit(f"{published} contradicts {tree} with bound {tree.lower_bound}")
            if tree.optimal and taken <= seconds:
                proofs.append(1000 * taken)
            else:
                left_open.append(published.name)
        typical = f"{median(proofs):,.1f}" if proofs else ""
        yield (
            name,
            f"{len(proofs)} of {len(proofs) + len(left_open)}",
            typical,
            " ".join(left_open),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--sets", nargs="+", default=SETS, help="folders under steiner/")
    parser.add_argument("--seconds", type=float, default=5.0, help="per instance of a set")
    parser.add_argument("--draws", type=int, default=4, help="requests per backbone and size")
    given = parser.parse_args()
    compile_policies(["exact"])
    if "steinerpy" in given.parts:
        print_table(
            "Asymmetric backbones, 8 to 20 terminals (geometric means)",
            [
                "network",
                "exact ms",
                "SteinerPy ms",
                "times as fast",
                "NetworkX ms",
                "its cost ratio",
            ],
            beside_steinerpy(given.draws),
        )
    if "delay" in given.parts:
        print_table(
            f"Asymmetric backbones, 2 to 60 receivers, work_limit={GRADING_WORK}",
            ["max_delay / least possible", "proven", "worst cost / bound", "median ms", "mean ms"],
            under_delay_bounds(given.draws),
        )
    if "sets" in given.parts:
        print_table(
            f"Proofs within {given.seconds:g} s",
            ["set", "proven", "median ms of a proof", "left open"],
            public_sets(given.sets, given.seconds),
        )


if __name__ == "__main__":
    main()
