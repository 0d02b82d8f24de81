"""What the speed benchmarks share."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any

import networkx as nx
import topohub

_SECONDS_PER_ROUND = 0.02


def seconds_per_call(call: Callable[[], object], rounds: int = 5) -> float:
    """Warm: the best of some rounds, each long enough for the clock."""
    call()
    best = float("inf")
    for _ in range(rounds):
        calls, start = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - start) < _SECONDS_PER_ROUND:
            call()
            calls += 1
        best = min(best, elapsed / calls)
    return best


def backbone(name: str) -> Any:
    """A topohub network on the nodes 0, 1, ..., whose links weigh their length."""
    graph = nx.Graph(nx.node_link_graph(topohub.get(name), edges="edges"))
    for *_, data in graph.edges(data=True):
        data["weight"] = max(data["dist"], 1.0)
    largest = graph.subgraph(max(nx.connected_components(graph), key=len))
    return nx.convert_node_labels_to_integers(largest)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, each row as soon as it is there."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """One call's result, and its seconds."""
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def run_parts(parts: dict[str, Callable[[], None]], command: str, description: str | None) -> None:
    """Those that the command line names, or else all."""
    parser = argparse.ArgumentParser(prog=command, description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := [part for part in chosen if part not in parts]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(parts)}")
    for part in chosen:
        parts[part]()
