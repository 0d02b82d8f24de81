from routing.instance import Answer, Instance
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.shaping import arcs_of


def solve(instance: Instance) -> Answer:
    """One search from the source. The cost is at most the optimum times the receivers."""
    _, via, work = shortest_paths(instance.graph.arcs, instance.cost, instance.root)
    return Answer(arcs_of(via), work)
