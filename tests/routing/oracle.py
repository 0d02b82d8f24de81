"""Exhaustive search and the contract's checks, in plain Python that shares nothing with routing."""

import math
import re

import networkx as nx
import pytest
from hypothesis import strategies as st


def parse_graph(text):
    """`a-b:3` is a two-way link of cost 3; `a>b:3:10` one arc of cost 3 and delay 10."""
    graph = nx.MultiDiGraph()
    for link in text.split():
        ends, cost, *delay = link.split(":")
        tail, kind, head = re.split("([->])", ends)
        values = {"weight": float(cost), "delay": float(delay[0]) if delay else 0.0}
        graph.add_edge(tail, head, **values)
        if kind == "-":
            graph.add_edge(head, tail, **values)
    return graph


def all_trees(graph, source, receivers):
    """Every arborescence whose leaves are receivers, as (arcs' attributes, delay by node)."""
    graph = nx.MultiDiGraph(graph)

    def branches(node, delays, visited):
        if node in delays:
            yield [], delays
            return
        for tail, _, data in graph.in_edges(node, data=True):
            if tail not in visited:
                for arcs, reached in branches(tail, delays, visited | {tail}):
                    yield [*arcs, data], {**reached, node: reached[tail] + data.get("delay", 0)}

    def extend(arcs, delays, rest):
        if not rest:
            yield arcs, delays
            return
        for branch, reached in branches(rest[0], delays, {rest[0]}):
            yield from extend(arcs + branch, reached, rest[1:])

    return extend([], {source: 0}, list(receivers))


def optimum(graph, source, receivers, max_delay=None):
    """The least cost of a tree, or None when there is none."""
    bound = math.inf if max_delay is None else max_delay + 1e-9
    costs = (
        sum(arc["weight"] for arc in arcs)
        for arcs, delays in all_trees(graph, source, receivers)
        if all(delays[receiver] <= bound for receiver in receivers)
    )
    return min(costs, default=None)


def check_tree(tree, graph, source, receivers, max_delay=None):
    """The tree is a pruned arborescence of the graph, and its figures are its own."""
    delays, cost = {source: 0}, 0
    for (tail, head), key in zip(tree.arcs, tree.keys, strict=True):
        assert tail in delays
        assert head not in delays
        data = graph[tail][head][key] if graph.is_multigraph() else graph[tail][head]
        delays[head] = delays[tail] + data.get("delay", 0)
        cost += data.get("weight", 1)
    assert set(delays) - {tail for tail, _ in tree.arcs} <= {source, *receivers}
    assert tree.cost == pytest.approx(cost)
    assert tree.delays == pytest.approx({receiver: delays[receiver] for receiver in receivers})
    if max_delay is not None:
        assert all(delay <= max_delay + 1e-9 for delay in tree.delays.values())


@st.composite
def requests(draw, most_nodes=7, symmetric=None):
    """(graph, source, receivers, max_delay) with ties, zeros, loops, parallel and one-way arcs."""
    random = draw(st.randoms(use_true_random=True))
    size = random.randint(2, most_nodes)
    symmetric = random.random() < 0.4 if symmetric is None else symmetric
    palette = random.choice([[0, 1], [1, 2, 3], range(20), [0.1, 0.2, 0.3, 0.7, 2.5, 1e-3, 1e4]])

    def values():
        return {"weight": random.choice(palette), "delay": random.choice([0, 0.1, 0.2, 1, 2, 5])}

    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(size))
    links = [(node, random.randrange(node)) for node in range(1, size) if random.random() < 0.95]
    links += [(random.randrange(size), random.randrange(size)) for _ in range(size)]
    for link in links:
        tail, head = random.sample(link, 2)
        forth = values()
        graph.add_edge(tail, head, **forth)
        if symmetric or random.random() < 0.8:
            graph.add_edge(head, tail, **(forth if symmetric else values()))
    receivers = random.sample(range(size), random.randint(1, size))
    return graph, random.randrange(size), receivers, random.choice([None, None, None, 0.3, 3, 6])
