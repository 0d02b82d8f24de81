import numpy as np

from routing.instance import Answer, Instance
from routing.kernels.spanning import spanning_tree


def solve(instance: Instance) -> Answer:
    """Span the source's whole component; the shared layer prunes it.

    With n nodes and k terminals, the source included, the cost is at most n - k + 1 times the
    optimum on symmetric costs. It takes O(m log n) time.
    """
    everywhere = np.ones(instance.graph.node_count, np.bool_)
    return Answer(*spanning_tree(instance.graph.arcs, instance.cost, instance.root, everywhere))
