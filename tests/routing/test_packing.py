"""`routing.pack`, against an integer program and cases worked by hand."""

import random
from collections import Counter

import networkx as nx
import pytest

import routing
from benchmarks.packing import least_peak_by_highs
from routing.registry import built_in


def small(seed):
    """Eight nodes with a capacity of its own in each direction, and six requests."""
    chance = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(8, 4, 0.4, seed=seed).to_directed()
    nx.set_edge_attributes(graph, {e: chance.choice([10, 20, 30]) for e in graph.edges}, "capacity")
    groups = [chance.sample(range(8), chance.randint(2, 4)) for _ in range(6)]
    return graph, [(first, rest, chance.choice([2, 3, 5])) for first, *rest in groups]


def peak_of(graph, requests, trees):
    load = Counter()
    for (source, receivers, rate), tree in zip(requests, trees, strict=True):
        assert nx.descendants(tree.to_networkx(), source) >= set(receivers)
        load.update(dict.fromkeys(tree.arcs, rate))
    return max(rate / graph.edges[arc]["capacity"] for arc, rate in load.items())


def test_the_optimum_lies_between_bound_and_peak_and_is_nearly_always_reached():
    reached = proven = 0
    for seed in range(30):
        graph, requests = small(seed)
        packing, least = routing.pack(graph, requests), least_peak_by_highs(graph, requests)
        assert packing.peak == pytest.approx(peak_of(graph, requests, packing.trees))
        assert packing.lower_bound <= least + 1e-6 <= packing.peak + 2e-6
        reached += packing.peak == pytest.approx(least, abs=1e-5)
        proven += packing.lower_bound == pytest.approx(least, abs=1e-5)
        # The bound must also hold where no good packing caps it.
        poor = routing.pack(graph, requests)
        poor.peak *= 1.7
        assert 0 < poor.lower_bound <= least + 1e-6
    assert reached >= 27 and proven >= 20


@routing.policy("dijkstra-for-packing")
def dijkstra(problem):
    paths = nx.shortest_path(problem.to_networkx(), problem.source, weight="weight")
    return [arc for node in problem.receivers for arc in nx.utils.pairwise(paths[node])]


@pytest.mark.parametrize("policy", [*sorted(built_in().keys() - {"pim"}), "dijkstra-for-packing"])
def test_every_policy_spreads_six_streams_over_three_ways(policy):
    graph = nx.wheel_graph(5)
    packing = routing.pack(graph, [(1, [3], 10)] * 6, policy, capacity=100)
    assert packing.peak == packing.lower_bound == pytest.approx(0.2)
    assert [tree.cost for tree in packing.trees] == [2] * 6


def test_parallel_links_are_filled_by_their_own_capacities():
    graph = nx.MultiDiGraph([("s", "r", {"capacity": each}) for each in (10, 30, 0)])
    packing = routing.pack(graph, [("s", ["r"], 5)] * 4)
    assert Counter(tree.keys[0] for tree in packing.trees) == {0: 1, 1: 3}
    assert packing.peak == packing.lower_bound == 0.5


def test_a_delay_bound_keeps_streams_off_the_slow_way_and_the_bound_knows_it():
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, 1, "delay")
    urgent, patient = (0, [1], 4, 1), (0, [1], 4)
    packing = routing.pack(graph, [patient, urgent, urgent, urgent], capacity=10)
    assert [tree.delays[1] for tree in packing.trees] == [2, 1, 1, 1]
    assert packing.peak == pytest.approx(1.2) == packing.lower_bound


def test_streams_that_do_not_set_the_peak_take_their_cheapest_trees():
    packing = routing.pack(nx.cycle_graph(5), [(0, [1], 9), *[(2, [3], 1)] * 4], capacity=10)
    assert [tree.cost for tree in packing.trees] == [1] * 5


def test_nothing_to_route_loads_nothing():
    for requests in ([], [(0, [0], 1)]):
        packing = routing.pack(nx.path_graph(2), requests, capacity=1)
        assert packing.peak == packing.lower_bound == 0


@pytest.mark.parametrize(
    ("request_", "options", "message"),
    [
        ((0, [1]), {}, r"requests\[1\]: expected \(source, receivers, rate\)"),
        ((0, [9], 1), {}, r"requests\[1\]: .*9"),
        ((0, 1, 1), {}, "receivers must be a collection"),
        ((0, [1], 0), {}, "rate must be a number above 0"),
        ((0, [1], "5"), {}, "rate must be a number above 0"),
        ((0, [1], 1, 5), {}, "no edge has a delay"),
        ((0, [1], 1), {"capacity": "capacity"}, "unknown edge attribute 'capacity'"),
        ((0, [1], 1), {"capacity": -1}, "capacity"),
        ((0, [1], 1), {"policy": "pim"}, "whatever the load"),
    ],
)
def test_bad_input_is_named(request_, options, message):
    with pytest.raises(ValueError, match=message):
        routing.pack(nx.path_graph(3), [(0, [1], 1), request_], **{"capacity": 1} | options)


def test_a_request_without_a_tree_is_named():
    with pytest.raises(routing.Infeasible, match=r"requests\[1\]"):
        routing.pack(nx.DiGraph([(0, 1)]), [(0, [1], 1), (1, [0], 1)], capacity=1)
