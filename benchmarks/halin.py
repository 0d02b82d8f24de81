"""Time on Chen and Burkard's PARTITION graphs follows 1/epsilon, and not the size of the costs.

Run `python -m benchmarks.halin`. Times are CPU times, as multiples of the first one.
"""

import time
from random import Random

import networkx as nx

import routing
from routing.compiling import compile_policies

Node = tuple[str, int]

ITEMS = 40
LARGEST = [10**6, 10**9, 10**12, 10**14]
EPSILONS = [0.2, 0.1, 0.05, 0.025]


def partition_graph(sizes: list[int]) -> tuple[nx.MultiGraph, Node, Node, int]:
    """The graph of the paper's Theorem 2.1, its two ends, and B."""
    count, total = len(sizes), sum(sizes)

    def node(row: str, place: int) -> Node:
        return (row if 0 < place < count else "v", place)

    graph = nx.MultiGraph()
    for place, size in enumerate(sizes):
        for row, cost, delay in [("v", size, 0), ("u", 0, size), ("x", total, total)]:
            graph.add_edge(node(row, place), node(row, place + 1), weight=cost, delay=delay)
        if place:
            graph.add_edge(("v", place), ("u", place), weight=0, delay=0)
            graph.add_edge(("u", place), ("x", place), weight=total, delay=total)
    return graph, ("v", 0), ("v", count), total // 2


def even_sizes(random: Random, count: int, largest: int) -> list[int]:
    """Sizes that split into two halves of equal sum."""
    half = [random.randint(largest // 2, largest) for _ in range(count // 2)]
    other = half[:]
    for place in range(len(other) - 1):
        shift = random.randint(0, largest // 4)
        other[place] -= shift
        other[place + 1] += shift
    return random.sample(half + other, 2 * len(half))


def measure(largest: int, epsilon: float) -> tuple[float, float]:
    """The seconds taken, and the cost over the optimum, which is half the sum of the sizes."""
    network, source, sink, half = partition_graph(even_sizes(Random(1), ITEMS, largest))
    graph = routing.Graph.from_networkx(network)
    began = time.process_time()
    tree = routing.solve(graph, source, [sink], "halin", max_total_delay=half, epsilon=epsilon)
    return time.process_time() - began, tree.cost / half


def main() -> None:
    compile_policies(["halin"])
    table = {eps: [measure(largest, eps) for largest in LARGEST] for eps in EPSILONS}
    unit = table[EPSILONS[0]][0][0]
    print(f"PARTITION graphs of {ITEMS} items; time 1 is {unit:.3f} s\n")
    sizes = " | ".join(f"sizes near {largest:.0e}" for largest in LARGEST)
    print(f"| epsilon | {sizes} | worst cost / optimum |")
    print("|---:" * (len(LARGEST) + 2) + "|")
    for epsilon, results in table.items():
        times = " | ".join(f"{seconds / unit:.1f}" for seconds, _ in results)
        print(f"| {epsilon} | {times} | {max(ratio for _, ratio in results):.5f} |")


if __name__ == "__main__":
    main()
