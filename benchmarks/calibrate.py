"""Each policy's CPU time per counted step on this machine, as a table for a scenario."""

import random
import time
from statistics import geometric_mean

import numpy as np

import routing
from benchmarks.measuring import backbone, print_table
from routing.compiling import compile_policies
from routing.registry import built_in

NETWORKS = ("topozoo/Geant2012", "sndlib/germany50", "topozoo/TataNld", "backbone/europe")
RECEIVERS = (3, 8, 20)
DRAWS = 10


def asymmetric(name: str) -> routing.Graph:
    graph, chance = backbone(name).to_directed(), random.Random(1)
    for *_, data in graph.edges(data=True):
        data["weight"] *= chance.uniform(1, 4)
    return routing.Graph.from_networkx(graph)


def seconds_per_step(policy: str, graph: routing.Graph, receivers: int) -> float:
    chance = random.Random(receivers)
    groups = [chance.sample(graph.labels, receivers + 1) for _ in range(DRAWS)]

    def once() -> float:
        start = time.thread_time()
        work = sum(routing.solve(graph, group[0], group[1:], policy).work for group in groups)
        return (time.thread_time() - start) / work

    return min(once(), once())


def main() -> None:
    policies = {name: policy for name, policy in sorted(built_in().items()) if name != "pim"}
    compile_policies(policies)
    graphs = [asymmetric(name) for name in NETWORKS]
    rows, prices = [], {}
    for name, policy in policies.items():
        measured = [seconds_per_step(name, graph, size) for graph in graphs for size in RECEIVERS]
        prices[name] = geometric_mean([min(measured), max(measured)]) * 1e9  # Least worst error.
        ratios = policy.seconds_per_step / np.array(measured)
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
        rows.append(
            [f"`{name}`", f"{policy.seconds_per_step * 1e9:g}", f"{prices[name]:.1f}", spread]
        )
    header = ["Policy", "Price, ns a step", "Measured", "Modeled / measured time"]
    print_table("Modeled compute time", header, rows)
    print("\n[control.step_price]")
    for name, nanoseconds in prices.items():
        print(f'{name} = "{nanoseconds / 1000:.3g} us"')


if __name__ == "__main__":
    main()
