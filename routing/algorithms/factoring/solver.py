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

    Departures from the paper:

    - Eqs. 16 to 18 miss trees that use the middle node as a junction although the far half has no
      terminal, and Eq. 19 may leave out a middle node that is a terminal. `pieces.py` has every
      valid case.
    - The source is never reduced into a subgraph. That removes one case that Eq. 21 lacks, where
      all terminals lie inside one subgraph. The other missing case, where the tree uses neither
      end, is added.
    - Parallel edges left by a contraction may hold terminals, so they are composed instead of
      keeping only the cheaper one. Loops, leaves and a deleted node's edges may hold terminals too.
    - 4^c subproblems are too many even for SteinLib's set B. So with `bounds`, a heuristic tree
      bounds each subproblem from above, Wong's dual ascent bounds it from below, and edges that no
      cheaper tree can use are dropped.
    - The edge to factor on does not come from the paper's reduction sequence: see `theorem.py`.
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
