import numpy as np

from routing.algorithms.router.template import Template, add_members, expand
from routing.budget import Budget
from routing.errors import TooLarge
from routing.graph import Graph
from routing.instance import Answer, Instance

MOST_DISTANCES = 30_000_000
MOST_STEPS = 20_000_000_000


def solve(instance: Instance) -> Answer:
    """Add the router that shortens the terminals' spanning tree most, while any does.

    A router is a node that is no terminal and at which the tree branches. With k terminals, the
    source included, the cost is at most 2(1 - 1/k) times the optimum on symmetric costs, and never
    more than the spanning tree of their distances. It takes O(k m log n + n k^2) time.

    It chooses the same routers as the paper, with three departures:

    - Distances are computed from terminals and chosen routers only, not between all pairs, and a
      candidate is inserted into the present spanning tree in O(k).
    - The paper's degree test belongs on the tree with the candidate, not on the present tree. Any
      candidate that strictly saves cost passes it there, so only the saving is tested.
    - The paths for the spanning tree's edges can overlap and close cycles, so the answer is a
      pruned minimum spanning tree of their nodes.
    """
    graph, cost = instance.graph, instance.cost
    terminal_count = len(instance.terminals) + 1
    capacity = min(2 * terminal_count - 2, graph.node_count)
    _require_room(graph, terminal_count, capacity)
    member = np.empty(capacity, np.int64)
    member[0], member[1:terminal_count] = instance.root, instance.terminals
    template = Template(
        member,
        np.empty(capacity, np.int64),
        np.empty((graph.node_count, capacity)),
        np.empty((capacity, graph.node_count), np.int64),
    )
    budget, size, finished = Budget(), 0, False
    while not finished:
        size, finished, work = add_members(
            graph.arcs, cost, template, size, terminal_count, budget.portion()
        )
        budget.spend(work)
    arcs, work = expand(graph.arcs, cost, template, size)
    return Answer(arcs, budget.work + work, stats={"routers": size - terminal_count})


def _require_room(graph: Graph, terminal_count: int, capacity: int) -> None:
    distances = capacity * graph.node_count
    steps = capacity * graph.arc_count + (capacity - terminal_count) * distances
    for needed, limit, what in (
        (distances, MOST_DISTANCES, "distances"),
        (steps, MOST_STEPS, "steps"),
    ):
        if needed > limit:
            raise TooLarge(
                f"router may need {needed:,} {what} for {terminal_count:,} terminals on "
                f"{graph.node_count:,} nodes; the limit is {limit:,}. Use tm or kmb"
            )
