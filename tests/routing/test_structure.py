"""Halin recognition and treewidth, against their definitions."""

import functools
import itertools
from random import Random

import networkx as nx
import numpy as np
import pytest

import routing
from benchmarks.halin import partition_graph
from routing.algorithms.halin.fans import fan_order
from routing.kernels.elimination import eliminate, new_elimination
from routing.structure import is_halin, treewidth_bound
from routing.undirected import skeleton_of
from tests.routing.halin.graphs import halin_graph, partial_3_tree, shuffled

prepared = routing.Graph.from_networkx


def treewidth(graph):
    """The least width over all elimination orders."""

    @functools.cache
    def width(gone):
        return min((max(width(gone - {v}), degree(v, gone)) for v in gone), default=0)

    def degree(node, gone):
        reached = [node]
        for inner in reached:
            reached += [v for v in graph[inner] if v not in reached] if inner in gone else []
        return len(set(reached) - gone)

    return width(frozenset(graph))


def width_of_order(graph, order):
    width = 0
    for node in order:
        width = max(width, len(graph[node]))
        graph.add_edges_from(itertools.combinations(list(graph[node]), 2))
        graph.remove_node(node)
    assert not graph
    return width


def halin_by_definition(graph):
    planar, embedding = nx.check_planarity(graph)
    if not planar or min(dict(graph.degree).values()) < 3:
        return False
    for face in (embedding.traverse_face(*arc) for arc in embedding.edges):
        tree = nx.restricted_view(graph, [], list(nx.utils.pairwise(face, cyclic=True)))
        if nx.is_tree(tree) and all(tree.degree[node] == 1 for node in face):
            return True
    return False


def test_treewidth_is_exact_up_to_3_and_a_bound_beyond():
    random = Random(1)
    graphs = [nx.gnm_random_graph(8, random.randint(0, 20), random) for _ in range(120)]
    graphs += [nx.random_regular_graph(3, random.choice([8, 8, 10]), random) for _ in range(20)]
    for graph in graphs:
        true, bound = treewidth(graph), treewidth_bound(prepared(graph))
        assert bound == true if true <= 3 else bound >= true


@pytest.mark.parametrize(
    ("graph", "width"),
    [
        (nx.empty_graph(0), 0),
        (nx.MultiDiGraph([(0, 1), (0, 1), (1, 0), (1, 1), (1, 2)]), 1),
        (nx.cubical_graph(), 3),
        (nx.complete_bipartite_graph(3, 7), 3),
        (nx.complete_graph(5), 4),
        (nx.octahedral_graph(), 4),
        (nx.circular_ladder_graph(5), 4),
        (nx.circulant_graph(8, [1, 4]), 4),
    ],
)
def test_known_treewidths(graph, width):
    assert treewidth_bound(prepared(graph)) == width


def test_every_partial_3_tree_is_recognised():
    random = Random(2)
    for _ in range(400):
        graph = partial_3_tree(random, random.randint(5, 80), random.uniform(0.6, 1))
        assert treewidth_bound(prepared(graph)) <= 3


def test_the_bound_on_a_large_grid_is_near_its_side():
    assert 40 <= treewidth_bound(prepared(nx.grid_2d_graph(40, 40))) <= 45


def test_recognition_agrees_with_the_definition():
    random, verdicts = Random(3), []
    for _ in range(400):
        graph = halin_graph(random, random.randint(4, 14))
        assert is_halin(prepared(graph))
        if random.random() < 0.5:
            (a, b), (c, d) = random.sample(list(graph.edges), 2)
            if len({a, b, c, d}) == 4:
                graph.remove_edges_from([(a, b), (c, d)])
                graph.add_edges_from([(a, c), (b, d)])
        else:  # A triangle in place of a node shrinks like a fan, but is one only on the rim.
            node = random.choice([node for node in graph if graph.degree[node] == 3])
            graph.add_edges_from(zip("abc", list(graph[node]), strict=True))
            graph.remove_node(node)
            nx.add_cycle(graph, "abc")
        verdicts.append(halin_by_definition(graph))
        assert is_halin(prepared(graph)) == verdicts[-1]
    assert 50 < sum(verdicts) < 350


def test_named_graphs():
    assert is_halin(prepared(partition_graph([1, 2, 3, 4])[0]))
    assert is_halin(prepared(nx.frucht_graph()))
    twice = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4))
    for graph in [nx.cubical_graph(), nx.complete_bipartite_graph(3, 3), twice, nx.empty_graph(0)]:
        assert not is_halin(prepared(graph))


def test_contracting_fans_never_needs_more_than_three_neighbours():
    random = Random(4)
    for _ in range(100):
        graph = halin_graph(random, random.randint(4, 60))
        network = prepared(graph)
        order = fan_order(skeleton_of(network).graph.arcs)
        assert width_of_order(graph, [network.labels[node] for node in order]) == 3


def test_a_large_wheel():
    wheel = prepared(shuffled(Random(5), nx.wheel_graph(20_000)))
    assert is_halin(wheel)
    assert treewidth_bound(wheel) == 3


def test_the_width_claimed_for_each_zoo_network_is_that_of_a_real_order(public_data):
    narrow = 0
    for path in sorted((public_data / "topologies" / "zoo").glob("*.graphml")):
        graph = nx.convert_node_labels_to_integers(nx.Graph(nx.read_graphml(path)))
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        network, result = prepared(graph, None, None), new_elimination(len(graph))
        bound = treewidth_bound(network)
        assert bound <= 3 or nx.approximation.treewidth_min_fill_in(graph)[0] > 3
        if bound <= 3:
            ends = skeleton_of(network).graph.arcs.tail
            eliminate(ends, np.arange(len(ends) // 2), np.empty(0, np.int64), result)
            assert width_of_order(graph, result.order) == bound
            narrow += 1
    assert narrow > 100
