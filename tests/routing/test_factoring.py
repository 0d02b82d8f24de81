"""`factoring` against exhaustive search, theory and published optima."""

import itertools
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

import routing
from benchmarks.papers import series_parallel
from benchmarks.steiner_sets import instances
from tests.routing.oracle import check_tree
from tests.routing.symmetric_graphs import covering_request, least_cost, random_request


def factoring(graph, terminals, **options):
    return routing.solve(graph, terminals[0], terminals[1:], "factoring", **options)


def proven_tree(graph, terminals, best, **options):
    tree = factoring(graph, terminals, **options)
    check_tree(tree, graph, terminals[0], terminals[1:])
    assert tree.optimal
    assert tree.cost == pytest.approx(best, rel=1e-9)
    return tree


def test_both_modes_equal_exhaustive_search():
    random, factored = Random(1), 0
    for _ in range(3000):
        graph, terminals = random_request(random, most_nodes=8)
        best = least_cost(graph, terminals)
        proven_tree(graph, terminals, best)
        factored += proven_tree(graph, terminals, best, bounds=False).stats["factorings"] > 0
    assert factored >= 500


def test_where_the_first_bounds_leave_a_gap_it_equals_exhaustive_search():
    random, factored = Random(1), 0
    for _ in range(500):
        graph, terminals = covering_request(random)
        tree = proven_tree(graph, terminals, least_cost(graph, terminals))
        factored += tree.stats["factorings"] > 0
    assert factored >= 50


@pytest.mark.parametrize("bounds", [True, False])
def test_at_any_limit_the_claims_are_true(bounds):
    random, unproven = Random(2), 0
    for _ in range(40):
        graph, terminals = covering_request(random)
        best = least_cost(graph, terminals)
        for limit in (0, 25_000, 26_000, 60_000, 120_000):
            tree = factoring(graph, terminals, bounds=bounds, work_limit=limit)
            check_tree(tree, graph, terminals[0], terminals[1:])
            assert tree.lower_bound - 1e-9 <= best <= tree.cost + 1e-9
            unproven += not tree.optimal
    assert unproven >= 40


@pytest.mark.parametrize("limit", [{"work_limit": 300_000}, {"time_limit": 0}])
def test_a_hard_instance_ends_at_the_limit_unproven(limit):
    cube = routing.Graph.from_networkx(nx.hypercube_graph(6))
    terminals = [node for node in cube.labels if sum(node) % 2]
    tree = factoring(cube, terminals, **limit)
    assert not tree.optimal
    assert tree.lower_bound < tree.cost
    assert tree.work < 400_000


def test_it_proves_every_optimum_of_steinlib_b(public_data):
    for item in instances("B"):
        graph, source, receivers, _ = item.read()
        tree = routing.solve(graph, source, receivers, "factoring")
        assert (tree.cost, tree.optimal) == (item.optimum, True), item.name


def test_it_proves_published_optima_that_need_factoring(public_data):
    factorings = 0
    for item in instances("I080")[::7] + instances("P6E"):
        graph, source, receivers, _ = item.read()
        tree = routing.solve(graph, source, receivers, "factoring", work_limit=10**9)
        assert (tree.cost, tree.optimal) == (item.optimum, True), item.name
        factorings += tree.stats["factorings"]
    assert factorings > 0


def test_a_large_series_parallel_graph_needs_no_factoring_whatever_the_limit():
    graph, source, receivers, _ = series_parallel(100_000)
    assert graph.arc_count == 200_000
    matrix = csr_array((graph.cost, (graph.arcs.tail, graph.arcs.head)))
    distance = dijkstra(matrix, indices=source)
    for group, cost in [
        (graph.labels, minimum_spanning_tree(matrix).sum()),
        ([int(distance.argmax())], distance.max()),
        (receivers, factoring(graph, [*receivers, source]).cost),
    ]:
        tree = factoring(graph, [source, *group], bounds=False, work_limit=0)
        assert (tree.cost, tree.optimal, tree.stats["factorings"]) == (cost, True, 0)


def test_a_ring_of_100_000_links_loses_its_longest_gap():
    size = 100_000
    node = np.arange(size)
    after = (node + 1) % size
    ring = routing.Graph(range(size), [*node, *after], [*after, *node], np.ones(2 * size))
    terminals = sorted(Random(3).sample(range(size), 30))
    gaps = [b - a for a, b in itertools.pairwise([*terminals, terminals[0] + size])]
    assert factoring(ring, terminals).cost == size - max(gaps)


def test_k4_needs_one_factoring_and_a_k4_out_of_reach_none():
    graph = nx.complete_graph(4)
    assert factoring(graph, [0, 1, 2, 3], bounds=False).stats["factorings"] == 1
    graph.add_edge("s", "t")
    tree = factoring(graph, ["s", "t"], bounds=False)
    assert (tree.cost, tree.optimal, tree.stats["factorings"]) == (1, True, 0)


def test_on_asymmetric_costs_it_claims_only_the_undirected_optimum():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("s", "t", 1), ("t", "s", 99)])
    graph.add_weighted_edges_from((*arc, 5) for arc in ["sm", "ms", "mt", "tm"])
    tree = factoring(graph, ["s", "t"])
    assert (tree.cost, tree.optimal, tree.stats["undirected_optimal"]) == (10, False, True)
    assert factoring(graph, ["s", "t"], symmetrize="min").cost == 1


def test_an_ascent_goes_on_when_resuming_takes_a_whole_portion(monkeypatch):
    """As on a grid of 100,000 nodes with 300 receivers. Three terminals need half a perimeter."""
    monkeypatch.setattr("routing.algorithms.factoring.search._ASCENT_PORTION", 1)
    tree = routing.solve(nx.grid_2d_graph(5, 5), (0, 0), [(4, 1), (2, 4)], "factoring")
    assert (tree.cost, tree.optimal) == (8, True)
