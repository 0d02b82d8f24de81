from routing.instance import Answer, Instance
from routing.kernels.nearest import grow_nearest


def solve(instance: Instance) -> Answer:
    """Grow the tree from the source by the nearest receiver, on directed costs.

    With k terminals, the source included, the cost is at most 2(1 - 1/k) times the optimum on
    symmetric costs and k - 1 times on others. It takes at most k searches, in practice about two.
    """
    arcs, work = grow_nearest(instance.graph.arcs, instance.cost, instance.root, instance.terminals)
    return Answer(arcs, work)
