"""Requests that bounds do not settle at once, and an independent integer program."""

import itertools
import random
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import routing
from routing.instance import Instance


class Request(NamedTuple):
    network: nx.MultiDiGraph
    source: int
    receivers: list[int]
    max_delay: float | None

    def instance(self):
        graph = routing.Graph.from_networkx(self.network)
        terminals = np.array(sorted(map(graph.node, self.receivers)))
        return Instance(graph, graph.cost, graph.node(self.source), terminals, self.max_delay)


def random_request(seed, size, symmetric, timed):
    """Receivers are seldom neighbours, which is what leaves gaps between bounds and trees."""
    chance = random.Random(seed)
    shape = chance.choice(["cover", "cover", "grid", "sparse"])
    receivers = list(range(1, size // 2 + 1 - chance.randrange(size // 4)))
    routers = list(range(len(receivers) + 1, size))
    if shape == "cover":
        links = [(0, router) for router in routers]
        links += [(r, t) for t in receivers for r in chance.sample(routers, chance.choice([2, 3]))]
        links += [chance.sample(routers, 2) for _ in range(size // 4)]
    else:
        order = [0, *chance.sample(range(1, size), size - 1)]
        links = list(itertools.pairwise(order))
        across = zip(order, order[round(size**0.5) :], strict=False)
        links += across if shape == "grid" else [chance.choices(order, k=2) for _ in order]
    draw = chance.choice(
        [
            lambda: 1,
            lambda: chance.choice([0, 1, 1, 2]),
            lambda: chance.randint(8, 11),
            lambda: chance.randint(1, 40),
            lambda: chance.choice([0.1, 0.2, 0.3]),
            lambda: chance.uniform(1, 1.5),
            lambda: chance.uniform(0, 4),
        ]
    )
    delays = chance.choice([[1], [0, 1, 2], [0.1, 0.2, 0.3, 0.7], range(1, 30)])
    network = nx.MultiDiGraph()
    network.add_nodes_from(range(size))
    for tail, head in links:
        forth, back = ({"weight": draw(), "delay": chance.choice(delays)} for _ in range(2))
        network.add_edge(tail, head, **forth)
        if symmetric or chance.random() < 0.85:
            network.add_edge(head, tail, **(forth if symmetric else back))
    fastest = nx.single_source_dijkstra_path_length(network, 0, weight="delay")
    bound = max(fastest[receiver] for receiver in receivers) * chance.choice([1, 1.25, 1.5])
    return Request(network, 0, receivers, bound if timed else None)


def cheapest_tree(instance):
    """The arcs of an optimum, by a flow to each receiver. For costs and delays of modest range."""
    graph, terminals = instance.graph, instance.terminals
    usable = np.flatnonzero(instance.cost < np.inf)
    nodes, arcs, flows = graph.node_count, len(usable), len(terminals)
    enters, leaves = (
        sparse.coo_array((np.ones(arcs), (ends[usable], range(arcs))), (nodes, arcs))
        for ends in (graph.arcs.head, graph.arcs.tail)
    )
    supply = np.zeros((flows, nodes))
    supply[:, instance.root], supply[range(flows), terminals] = -1, 1
    each = sparse.eye_array(flows)
    matrix = sparse.block_array(
        [
            [None, sparse.kron(each, enters - leaves)],
            [sparse.vstack([-sparse.eye_array(arcs)] * flows), sparse.eye_array(flows * arcs)],
            [None, sparse.kron(each, graph.delay[None, usable])],
            [enters, None],
        ]
    )
    limit = np.inf if instance.max_delay is None else instance.max_delay + 1e-9
    upper = np.r_[supply.ravel(), np.zeros(flows * arcs), np.full(flows, limit), np.ones(nodes)]
    lower = np.r_[supply.ravel(), np.full(len(upper) - supply.size, -np.inf)]
    result = milp(
        np.r_[1000 * instance.cost[usable], np.zeros(flows * arcs)],
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.r_[np.ones(arcs), np.zeros(flows * arcs)],
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    assert result.success
    entering = {graph.arcs.head[arc]: arc for arc in usable[result.x[:arcs] > 0.5]}
    tree = []
    for node in terminals:
        while node != instance.root and node in entering:
            tree.append(entering.pop(node))
            node = graph.arcs.tail[tree[-1]]
    return np.array(tree, np.int64)
