"""Time on Chen and Burkard's PARTITION graphs follows 1/epsilon, and not the size of the costs.

Run `python -m benchmarks.halin`. Times are CPU times, as multiples of the first one.
"""

import time
from random import Random

import routing
from routing.compiling import compile_policies
from tests.routing.halin.graphs import even_sizes, partition_graph

ITEMS = 40
LARGEST = [10**6, 10**9, 10**12, 10**14]
EPSILONS = [0.2, 0.1, 0.05, 0.025]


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
