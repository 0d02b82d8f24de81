import networkx as nx
import numpy as np
import pytest
from scipy import stats

from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from tests.simnet.inputs import arcs, build

RANDOM = [
    {"kind": "waxman", "nodes": 60},
    {"kind": "barabasi-albert", "nodes": 60},
    {"kind": "transit-stub"},
    {"kind": "halin", "nodes": 60},
    {"kind": "series-parallel", "nodes": 60},
]
SMALLEST = [
    {"kind": "waxman", "nodes": 2, "degree": 1e-9},
    {"kind": "waxman", "nodes": 5, "degree": 1000},
    {"kind": "barabasi-albert", "nodes": 2, "links_per_node": 1},
    {"kind": "transit-stub", "transit_domains": 1, "transit_nodes": 1, "stubs": 1, "stub_nodes": 1},
    {"kind": "halin", "nodes": 4},
    {"kind": "series-parallel", "nodes": 3},
    {"kind": "ring", "nodes": 3},
    {"kind": "grid", "rows": 1, "columns": 2},
    {"kind": "fat-tree", "ports": 2},
]


def generated(seed=1, **table):
    network = build(table, RandomStreams(seed, 0))
    graph = nx.Graph((tail, head) for tail, head, *_ in arcs(network))
    assert (len(graph), 2 * graph.number_of_edges()) == (len(network.nodes), len(network.tail))
    return graph


@pytest.mark.parametrize("table", RANDOM + SMALLEST, ids=str)
def test_generated_networks_are_simple_connected_and_of_the_declared_size(table):
    graph = generated(**table)
    assert nx.is_connected(graph)
    assert len(graph) == NetworkSettings(topology=table).topology.counts[0]


@pytest.mark.parametrize("table", RANDOM, ids=str)
def test_replications_differ_in_links_but_not_in_names_unless_seeded(table):
    first, second = (build(table, RandomStreams(1, number)) for number in (0, 1))
    assert first.nodes == second.nodes
    assert arcs(first) == arcs(build(table)) != arcs(second)
    fixed = table | {"seed": 5}
    assert arcs(build(fixed)) == arcs(build(fixed, RandomStreams(2, 3)))


def test_ring_and_grid_are_those_of_networkx():
    assert nx.is_isomorphic(generated(kind="ring", nodes=7), nx.cycle_graph(7))
    assert nx.is_isomorphic(generated(kind="grid", rows=3, columns=4), nx.grid_2d_graph(3, 4))
    assert set(build({"kind": "grid", "rows": 3, "columns": 4, "width": "30 km"}).cost) == {10}


def test_a_fat_tree_uses_every_port_and_has_a_path_through_each_core():
    graph = generated(kind="fat-tree", ports=6)
    assert all(degree == (1 if "host" in node else 6) for node, degree in graph.degree)
    assert len(list(nx.all_shortest_paths(graph, "host-0-0-0", "host-5-2-2"))) == 9


def test_each_stub_domain_hangs_by_one_link_from_its_transit_node():
    graph = generated(kind="transit-stub", transit_domains=3, stubs=2, stub_nodes=5)
    stubs = list(nx.connected_components(graph.subgraph(n for n in graph if n[0] == "s")))
    assert [(len(stub), nx.cut_size(graph, stub)) for stub in stubs] == [(5, 1)] * 24


@pytest.mark.parametrize("nodes", range(4, 24))
def test_a_halin_network_has_a_face_whose_removal_leaves_a_tree(nodes):
    graph = generated(nodes, kind="halin", nodes=nodes)
    planar, embedding = nx.check_planarity(graph)
    assert planar
    assert min(degree for _, degree in graph.degree) == 3

    def is_rim(face):
        tree = nx.restricted_view(graph, [], list(nx.utils.pairwise(face, cyclic=True)))
        return nx.is_tree(tree) and all(graph.degree[node] == 3 for node in face)

    assert any(is_rim(embedding.traverse_face(*edge)) for edge in embedding.edges)


def test_a_series_parallel_network_is_biconnected_with_treewidth_two():
    graph = generated(kind="series-parallel", nodes=200)
    assert nx.is_biconnected(graph)
    assert nx.approximation.treewidth_min_degree(graph)[0] == 2


def test_barabasi_albert_has_the_theoretical_share_of_least_degree():
    degrees = [degree for _, degree in generated(kind="barabasi-albert", nodes=3000).degree]
    assert stats.binomtest(degrees.count(2), 3000, 2 / (2 + 2)).pvalue > 0.001


def test_waxman_links_follow_the_exponential_law():
    network = build({"kind": "waxman", "nodes": 600, "degree": 20, "reach": 0.2})
    first, second = np.triu_indices(600, 1)
    apart = np.hypot(*(network.position[first] - network.position[second]).T)
    bins = [0, 300, 600, 1000, 1500, 2000, 5000]
    weights = np.histogram(apart, bins, weights=np.exp(-apart / (0.2 * 3000 * 2**0.5)))[0]
    counts = np.histogram(network.cost[network.tail < network.head], bins)[0]
    assert stats.chisquare(counts, weights / weights.sum() * counts.sum()).pvalue > 0.001
    assert counts.sum() == pytest.approx(600 * 20 / 2, rel=0.1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"kind": "waxmann"}, "did you mean 'waxman'"),
        ({"nodes": 5}, "needs a kind"),
        ({"kind": "ring", "nodes": 10**12}, "less than or equal to 1000000"),
        ({"kind": "grid", "rows": 10**5, "columns": 10**5}, "past the limit"),
        ({"kind": "waxman", "nodes": 10**6, "degree": 100}, "past the limit"),
        ({"kind": "fat-tree", "ports": 3}, "multiple of 2"),
    ],
)
def test_impossible_tables_are_refused_before_anything_is_drawn(table, cause):
    with pytest.raises(ValueError, match=cause):
        NetworkSettings(topology=table)
