import numpy as np

from routing.algorithms.factoring.search import Search
from routing.budget import Budget
from routing.graph import Graph
from routing.instance import Answer, Instance
from routing.kernels.nearest import grow_nearest


def solve(
    instance: Instance, bounds: bool, work_limit: int | None, time_limit: float | None
) -> Answer:
    """Reduce series-parallel subgraphs to single edges, and factor on an edge where none is left.

    The tree is optimal on symmetric costs. It takes O(m) time on a series-parallel graph, and
    O(4^c m) without `bounds` on one that needs c factorings in a row. At a limit, the answer is the
    best tree found, and no worse than `tm`'s.
    """
    budget = Budget(work_limit, time_limit)
    search = Search(instance, bounds, budget)
    search.run()
    stats = {"factorings": search.factorings}
    if search.finished and search.arcs is not None:
        return Answer(search.arcs, budget.work, True, search.cost, stats)
    arcs, work = grow_nearest(instance.graph.arcs, instance.cost, instance.root, instance.terminals)
    if search.arcs is not None and search.cost <= instance.cost[arcs].sum():
        arcs = search.arcs
    return Answer(arcs, budget.work + work, False, search.lower_bound, stats)


def compile_kernels() -> None:
    """Solve a cube with terminals at alternate corners, where the first bounds leave a gap."""
    links = np.array([(node, node | bit) for node in range(8) for bit in (1, 2, 4) if ~node & bit])
    cost = np.full(links.size, 0.5)
    cube = Graph(range(8), links.ravel(), links[:, ::-1].ravel(), cost)
    solve(Instance(cube, cost, 0, np.array([3, 5, 6], np.int64)), True, None, None)
