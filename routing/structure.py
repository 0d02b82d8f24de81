"""The shape of a network, which decides what `halin` guarantees on it.

Directions, loops and parallel arcs make no difference here.
"""

import numpy as np

from routing.algorithms.halin.fans import fan_order
from routing.arrays import Ints
from routing.graph import Graph
from routing.kernels.elimination import eliminate, new_elimination
from routing.undirected import skeleton_of

# Eliminating the node of least degree first takes cubic time at worst.
_MOST_NODES_BY_DEGREE = 500


def is_halin(graph: Graph) -> bool:
    """Whether it is a plane tree without nodes of degree 2, plus a cycle through the leaves."""
    return fan_order(skeleton_of(graph).graph.arcs) is not None


def treewidth_bound(graph: Graph) -> int:
    """The treewidth when that is at most 3, else an upper bound on it."""
    ends = skeleton_of(graph).graph.arcs.tail
    result = new_elimination(graph.node_count)
    done = eliminate(ends, np.arange(len(ends) // 2), np.empty(0, np.int64), result)
    scopes = result.scope[result.order[:done]]
    if done == graph.node_count:
        return int((scopes >= 0).sum(axis=1).max(initial=0))
    links = np.vstack([ends.reshape(-1, 2), scopes[:, :2], scopes[:, 1:], scopes[:, ::2]])
    links = links[(links >= 0).all(axis=1) & ~np.isin(links, result.order[:done]).any(axis=1)]
    core, numbers = np.unique(links.ravel(), return_inverse=True)
    links = numbers.reshape(-1, 2)
    if len(core) <= _MOST_NODES_BY_DEGREE:
        return _width_by_least_degree(links)
    return _width_of_sweep(len(core), links)


def _width_by_least_degree(links: Ints) -> int:
    import networkx as nx

    return int(nx.approximation.treewidth_min_degree(nx.Graph(links.tolist()))[0])


def _width_of_sweep(size: int, links: Ints) -> int:
    """The most nodes ahead of a breadth-first sweep that have a neighbour behind it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrix = csr_array((np.ones(len(links)), tuple(links.T)), shape=(size, size))
    rank = np.argsort(reverse_cuthill_mckee(matrix)[::-1])
    earlier, later = np.sort(rank[links]).T
    touched = np.arange(size)
    np.minimum.at(touched, later, earlier)
    return int((np.bincount(touched, minlength=size) - 1).cumsum().max())
