import numpy as np

from routing.instance import Answer, Instance
from routing.kernels.dijkstra import reverse, shortest_paths
from routing.kernels.shaping import arcs_of, shape_tree


def solve(instance: Instance) -> Answer:
    """Send data against the direction in which the paths were chosen.

    On asymmetric costs the ratio to the optimum is unbounded. A receiver is refused when its path
    has a link that cannot carry data back.
    """
    graph, root, terminals = instance.graph, instance.root, instance.terminals
    _, towards_source, work = shortest_paths(reverse(graph.arcs), instance.cost, root)
    arcs = arcs_of(graph.opposite[arcs_of(towards_source)])
    delays = shape_tree(graph.arcs, instance.cost, graph.delay, root, terminals, arcs)[1]
    if delays.max() == np.inf:
        raise instance.infeasible(terminals[delays == np.inf], "unreachable", proven=False)
    return Answer(arcs, work)
