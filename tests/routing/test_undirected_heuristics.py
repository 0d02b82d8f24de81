"""`tm`, `kmb`, `mst` and `router` against their proven bounds and plain versions of themselves."""

import itertools
from random import Random
from statistics import fmean

import networkx as nx
import pytest

import routing
from benchmarks.steiner_sets import instances
from routing.budget import Budget
from routing.errors import TooLarge
from tests.routing.symmetric_graphs import least_cost, random_request


def solve(graph, terminals, policy):
    return routing.solve(graph, terminals[0], terminals[1:], policy)


def without_ties(random, most_nodes):
    graph, terminals = random_request(random, most_nodes)
    for _, _, data in graph.edges(data=True):
        data["weight"] = random.uniform(1, 2)
    return graph, terminals[: max(2, len(terminals) // 2)]


def links_of(arcs):
    return set(map(frozenset, arcs))


def template(distance, members):
    closure = nx.Graph()
    pairs = itertools.combinations(members, 2)
    closure.add_weighted_edges_from((u, v, distance[u][v]) for u, v in pairs)
    return nx.minimum_spanning_tree(closure)


def pruned(tree, terminals):
    paths = (nx.shortest_path(tree, terminals[0], node) for node in terminals)
    return links_of(link for path in paths for link in itertools.pairwise(path))


def test_each_keeps_its_bound():
    random = Random(1)
    for _ in range(1000):
        graph, terminals = random_request(random)
        best, n, k = least_cost(graph, terminals), len(graph), len(terminals)
        factor = dict.fromkeys(["tm", "kmb", "router"], 2 * (1 - 1 / k)) | {"mst": n - k + 1}
        for policy in factor:
            cost = solve(graph, terminals, policy).cost
            assert best - 1e-9 <= cost <= factor[policy] * best + 1e-9, policy
            assert k < n or cost == pytest.approx(best), policy


@pytest.mark.parametrize("policy", ["tm", "kmb"])
@pytest.mark.parametrize("k", [3, 10, 100])
def test_the_bound_is_approached(policy, k):
    """Takahashi and Matsuyama's Fig. 2, with its ties broken: the star around the hub costs k."""
    graph = nx.Graph()
    nx.add_star(graph, ["hub", *range(k)], weight=1)
    nx.add_path(graph, range(k), weight=2 - 1e-6)
    assert solve(graph, range(k), policy).cost / k == pytest.approx(2 * (1 - 1 / k), rel=1e-5)
    assert solve(graph, range(k), "router").cost == k


def test_the_bound_of_mst_is_approached():
    ring = nx.cycle_graph(20)
    nx.set_edge_attributes(ring, 1, "weight")
    ring[0][19]["weight"] = 1.001
    assert solve(ring, [0, 19], "mst").cost == 19


def test_mst_and_kmb_equal_their_definitions():
    random = Random(2)
    for _ in range(200):
        graph, terminals = without_ties(random, 20)
        expected = pruned(nx.minimum_spanning_tree(graph), terminals)
        assert links_of(solve(graph, terminals, "mst").arcs) == expected
        distance = dict(nx.all_pairs_dijkstra_path_length(graph))
        paths = (nx.dijkstra_path(graph, *ends) for ends in template(distance, terminals).edges)
        expected = links_of(link for path in paths for link in itertools.pairwise(path))
        assert links_of(solve(graph, terminals, "kmb").arcs) == expected


def papers_routers(graph, terminals):
    """Algorithm 1, with all pairs, a new spanning tree for each candidate, and the degree test."""
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    members, best = list(terminals), template(distance, terminals)
    while len(members) < 2 * len(terminals) - 2:
        trials = {v: template(distance, [*members, v]) for v in graph if v not in members}
        weight = {v: tree.size("weight") for v, tree in trials.items() if tree.degree(v) > 2}
        router = min(weight, key=weight.get, default=None)
        if router is None or weight[router] >= best.size("weight") - 1e-9:
            break
        members, best = [*members, router], trials[router]
    return len(members) - len(terminals), best


def test_router_equals_the_papers_algorithm():
    random, most_routers = Random(3), 0
    for _ in range(150):
        graph, terminals = without_ties(random, 24)
        routers, best = papers_routers(graph, terminals)
        used = {node for ends in best.edges for node in nx.dijkstra_path(graph, *ends)}
        tree = solve(graph, terminals, "router")
        assert tree.stats["routers"] == routers
        assert links_of(tree.arcs) == pruned(
            nx.minimum_spanning_tree(graph.subgraph(used)), terminals
        )
        most_routers = max(most_routers, routers)
    assert most_routers >= 3


def test_router_gives_the_same_tree_however_its_work_is_divided(monkeypatch):
    grid = nx.grid_2d_graph(12, 12)
    terminals = Random(4).sample(sorted(grid), 20)
    whole = solve(grid, terminals, "router")
    monkeypatch.setattr(Budget, "portion", lambda _: 1)
    divided = solve(grid, terminals, "router")
    assert (divided.arcs, divided.work) == (whole.arcs, whole.work)


@pytest.mark.parametrize(("receivers", "what"), [(5000, "distances"), (1400, "steps")])
def test_router_refuses_at_once_what_would_explode(receivers, what):
    with pytest.raises(TooLarge, match=f"{what} .* the limit is .* tm or kmb"):
        solve(nx.path_graph(10_000), range(receivers), "router")


def test_router_meets_the_published_quality(public_data):
    def ratios(name):
        return [
            routing.solve(*item.read()[:3], "router").cost / item.optimum
            for item in instances(name)
        ]

    incidence = ratios("I080")
    assert fmean(incidence) <= 1.015
    assert 1 <= min(incidence) <= max(incidence) <= 1.12
    assert ratios("B").count(1) >= 16
    assert set(ratios("P6E")) == {1}
