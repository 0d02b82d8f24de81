"""The quality of `search`, as Markdown: `python -m benchmarks.search`.

On the public sets under `SIMNET_DATA` it runs beside NetworkX's `steiner_tree`; on asymmetric
backbones under delay bounds, beside `bsma` and `tm`, all against `exact`. Its limits are
wall-clock times, so use an idle machine, or `--work-limit`.
"""

import argparse
import random
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import networkx as nx

import routing
from benchmarks.measuring import backbone, print_table, timed
from benchmarks.steiner_sets import instances
from routing.compiling import compile_policies

SECONDS = {"C": 1.0, "D": 1.0, "I080": 1.0, "PACE3": 10.0}
BACKBONES = ("sndlib/germany50", "sndlib/ta2", "topozoo/TataNld")
RECEIVER_COUNTS = (8, 20)
SLACKS = (1.0, 1.2, 1.5)
HEURISTICS = ("tm", "bsma", "search")
EXACT_WORK = 1_000_000_000


def figures(results: list[tuple[float, float]]) -> tuple[str, ...]:
    """From (ratio, seconds): mean and worst ratio, how many are at the optimum, mean time."""
    ratios, seconds = zip(*results, strict=True)
    reached = sum(ratio <= 1 + 1e-9 for ratio in ratios)
    return (
        f"{fmean(ratios):.4f}",
        f"{max(ratios):.4f}",
        f"{reached} of {len(ratios)}",
        f"{1000 * fmean(seconds):,.2f}",
    )


def timed_cost(*request: Any, **options: Any) -> tuple[float, float]:
    tree, seconds = timed(routing.solve, *request, **options)
    return tree.cost, seconds


def timed_networkx(graph: routing.Graph, terminals: list[Any]) -> tuple[float, float]:
    plain = nx.Graph()
    dearest_first = sorted(zip(graph.cost.tolist(), graph.pairs, strict=True), reverse=True)
    plain.add_weighted_edges_from((*pair, cost) for cost, pair in dearest_first)
    tree, seconds = timed(nx.approximation.steiner_tree, plain, terminals)
    return tree.size("weight"), seconds


def public_rows(names: list[str], work_limit: int | None) -> Iterator[tuple[object, ...]]:
    for name in names:
        limit: dict[str, Any] = {"time_limit": SECONDS[name]}
        if work_limit is not None:
            limit = {"work_limit": work_limit}
        label = "search, " + ", ".join(f"{key}={value:g}" for key, value in limit.items())
        results: dict[str, list[tuple[float, float]]] = {}
        for published in instances(name):
            graph, source, receivers = published.read()[:3]
            for method, (cost, seconds) in {
                label: timed_cost(graph, source, receivers, "search", **limit),
                "search, default": timed_cost(graph, source, receivers, "search"),
                "NetworkX": timed_networkx(graph, [source, *receivers]),
            }.items():
                results.setdefault(method, []).append((cost / published.optimum, seconds))
        for method, each in results.items():
            yield name, method, *figures(each)


def bounded_requests(slack: float, draws: int) -> Iterator[tuple[routing.Graph, Any, Any, float]]:
    """Each direction of a link costs 1 to 4, and its delay follows its length. The bound is
    `slack` times the least that can be kept."""
    for name in BACKBONES:
        network = backbone(name).to_directed()
        draw = random.Random(name)
        for count in RECEIVER_COUNTS * draws:
            for _, _, link in network.edges(data=True):
                link.update(weight=draw.uniform(1, 4), delay=link["dist"])
            source, *receivers = draw.sample(list(network), count + 1)
            fastest = nx.single_source_dijkstra_path_length(network, source, weight="delay")
            bound = slack * max(fastest[receiver] for receiver in receivers)
            yield routing.Graph.from_networkx(network), source, receivers, bound


def delay_rows(draws: int) -> Iterator[tuple[object, ...]]:
    for slack in SLACKS:
        results: dict[str, list[tuple[float, float]]] = {policy: [] for policy in HEURISTICS}
        unproven = 0
        for *request, bound in bounded_requests(slack, draws):
            best = routing.solve(*request, "exact", bound, work_limit=EXACT_WORK)
            unproven += not best.optimal
            for policy in HEURISTICS if best.optimal else ():
                cost, seconds = timed_cost(*request, policy, bound)
                results[policy].append((cost / best.cost, seconds))
        for policy, each in results.items():
            yield slack, policy, *figures(each), unproven


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*SECONDS, "delay"]
    parser.add_argument("--sets", nargs="+", choices=parts, default=parts)
    parser.add_argument("--work-limit", type=int, help="steps, in place of each set's time limit")
    parser.add_argument("--draws", type=int, default=10, help="requests per backbone and size")
    given = parser.parse_args()
    compile_policies(["search"])
    if names := [name for name in given.sets if name in SECONDS]:
        print_table(
            "Cost over the best known, on public sets",
            ["set", "method", "mean", "worst", "at the best known", "mean ms"],
            public_rows(names, given.work_limit),
        )
    if "delay" in given.sets:
        compile_policies(["bsma", "exact"])
        print_table(
            "Cost over the optimum, on asymmetric backbones under a delay bound",
            [
                "bound / least",
                "policy",
                "mean",
                "worst",
                "optimal",
                "mean ms",
                "left out: unproven",
            ],
            delay_rows(given.draws),
        )


if __name__ == "__main__":
    main()
