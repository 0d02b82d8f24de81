"""`search` and `bsma`, the policies that improve a tree step by step."""

import itertools
import random
import statistics
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import routing
from benchmarks.steiner_sets import instances
from routing.algorithms.bsma import solver as bsma_solver
from routing.budget import Budget
from routing.compiling import compile_policies
from routing.instance import Instance
from routing.registry import built_in
from routing.shared_layer import route
from tests.routing.oracle import check_tree, optimum, parse_graph, requests


def uneven_grid(seed, side=8, group=12):
    """(graph, source, receivers, least bound): cost opposes delay, and some links are one-way."""
    draw = random.Random(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed()
    for tail, head, data in list(graph.edges(data=True)):
        data["weight"] = draw.uniform(1, 9)
        data["delay"] = 10 - data["weight"] + draw.random()
        if tail > head and draw.random() < 0.15:
            graph.remove_edge(tail, head)
    receivers = draw.sample(range(1, side * side), group)
    fastest = nx.single_source_dijkstra_path_length(graph, 0, weight="delay")
    return graph, 0, receivers, max(fastest[receiver] for receiver in receivers)


def search_from(graph, receivers, current, max_delay=None, cost=None, **options):
    cost = graph.cost if cost is None else cost
    instance = Instance(graph, cost, 0, np.array(sorted(receivers)), max_delay, current)
    policy = built_in()["search"]
    return route(instance, policy, policy.resolve_options(options))


@settings(max_examples=400)
@given(requests())
def test_search_finds_the_optimum_of_small_requests(request_):
    graph, source, receivers, max_delay = request_
    best = optimum(graph, source, receivers, max_delay)
    if best is not None:
        tree = routing.solve(graph, source, receivers, "search", max_delay, work_limit=400_000)
        assert tree.cost == pytest.approx(best)


@pytest.mark.parametrize("policy", ["search", "bsma"])
@pytest.mark.parametrize("slack", [1, 1.1, 1.5])
def test_the_delay_bound_is_kept_without_repair(policy, slack):
    ratios = []
    for seed in range(25):
        *request, least = uneven_grid(seed)
        tree = routing.solve(*request, policy, slack * least)
        check_tree(tree, *request, slack * least)
        assert tree.stats["repaired"] == 0
        ratios.append(tree.cost / routing.solve(*request, "tm", slack * least).cost)
    assert statistics.mean(ratios) < 1
    assert max(ratios) <= 1 or policy == "bsma"


@pytest.mark.parametrize("policy", ["search", "bsma"])
def test_a_subtree_is_turned_round_only_where_its_receivers_stay_in_time(policy):
    # Entering at b saves 3. Then a, which is 1 away by its own arc, is 2 + 5 away.
    graph = parse_graph("s>a:10:1 a>b:1:0 a>c:1:1 s>b:6:2 b>a:2:5")
    assert routing.solve(graph, "s", list("abc"), policy, 8).cost == 9
    assert routing.solve(graph, "s", list("abc"), policy, 7.9).cost == 12


def test_a_work_limit_is_kept_and_repeats_whatever_the_clock_allows():
    request = uneven_grid(1, side=30, group=150)[:3]
    first = routing.solve(*request, "search", work_limit=3_000_000)
    second = routing.solve(*request, "search", work_limit=3_000_000, time_limit=1e6)
    assert (first.arcs, first.work) == (second.arcs, second.work)
    assert 3_000_000 <= first.work < 3_100_000
    assert first.cost < first.stats["start_cost"] == routing.solve(*request, "tm").cost


@pytest.mark.parametrize("limit", ["work_limit", "time_limit"])
def test_no_budget_gives_the_starting_tree(limit):
    request = uneven_grid(2)[:3]
    assert routing.solve(*request, "search", **{limit: 0}).cost == routing.solve(*request).cost
    stopped = routing.solve(*request, "bsma", **{limit: 0})
    assert not stopped.stats["converged"]
    assert stopped.cost > routing.solve(*request, "bsma").cost


@pytest.mark.parametrize("seconds_per_step", [2e-9, 5e-8])
def test_a_time_limit_alone_is_used_up_and_no_more(monkeypatch, seconds_per_step):
    compile_policies(["search"])

    def seconds_left(budget):
        return 0.02 - budget.work * seconds_per_step

    monkeypatch.setattr(Budget, "seconds_left", property(seconds_left))
    tree = routing.solve(*uneven_grid(3)[:3], "search", time_limit=0.02)
    assert 0.02 <= tree.work * seconds_per_step < 0.021


def test_search_starts_from_the_present_tree():
    network, _, receivers, least = uneven_grid(4)
    graph, bound = routing.Graph.from_networkx(network), 1.2 * least
    good = search_from(graph, receivers, (), bound, work_limit=3_000_000)
    assert good.cost < search_from(graph, receivers, (), bound, work_limit=0).cost
    for limit in 0, 50_000:
        again = search_from(graph, receivers, good.arcs.tolist(), bound, work_limit=limit)
        assert again.cost <= good.cost


def test_a_present_tree_stays_when_nothing_is_cheaper():
    graph = routing.Graph.from_networkx(nx.cycle_graph(6))
    for way in [0, 1, 2, 3], [0, 5, 4, 3]:
        current = [graph.parallel[pair][0] for pair in itertools.pairwise(way)]
        assert search_from(graph, [3], current, 1.0).arcs.tolist() == current


def test_a_present_tree_may_be_late_broken_or_made_for_other_receivers():
    for seed in range(20):
        network, _, receivers, least = uneven_grid(seed)
        graph = routing.Graph.from_networkx(network)
        current = search_from(graph, receivers[:8], ()).arcs.tolist()
        assert search_from(graph, receivers[2:8], current, least).delays.max() <= least + 1e-9
        cost = graph.cost.copy()
        cost[current[0]] = np.inf
        result = search_from(graph, [9, 27, 63], current, cost=cost)
        assert current[0] not in result.arcs
        assert {9, 27, 63} <= set(graph.arcs.head[result.arcs])


def test_a_huge_cost_in_the_starting_tree_does_not_blur_the_rest():
    # The hub saves 2 of 14, but only once the repair's arc of 1e19 has gone.
    graph = parse_graph("s>z:1e19:1 s>z:1:9 s>z:2:2 s>a:7:1 s>b:7:1 s>h:8:1 h>a:2:1 h>b:2:1")
    tree = routing.solve(graph, "s", list("abz"), "search", 5)
    assert tree.stats["start_cost"] >= 1e19
    assert tree.cost == 14


@settings(max_examples=300)
@given(requests())
def test_bsma_finds_the_cheapest_path_within_the_bound(request_):
    graph, source, receivers, max_delay = request_
    best = optimum(graph, source, receivers[:1], max_delay)
    if best is not None:
        tree = routing.solve(graph, source, receivers[:1], "bsma", max_delay)
        assert tree.cost == pytest.approx(best)


def trade_offs(stages):
    """Stage i costs 2^i or delays by 2^i, so no path is better than another in both."""
    graph = nx.MultiDiGraph()
    for stage in range(stages):
        graph.add_edge(stage + 1, stage, weight=2**stage, delay=0)
        graph.add_edge(stage + 1, stage, weight=0, delay=2**stage)
    return graph


def test_bsma_makes_room_for_many_labels_up_to_a_limit(monkeypatch):
    tree = routing.solve(trade_offs(12), 12, [0], "bsma", 1000)
    assert (tree.cost, tree.stats["converged"]) == (4095 - 1000, True)
    monkeypatch.setattr(bsma_solver, "_MOST_LABELS", 100)
    tree = routing.solve(trade_offs(12), 12, [0], "bsma", 1000)
    assert (tree.cost, tree.stats["converged"]) == (4095, False)


@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize(("name", "step"), [("C", 2), ("D", 2), ("I080", 7)])
def test_search_comes_close_to_published_optima(name, step):
    ratios = [
        routing.solve(*each.read()[:3], "search", work_limit=15_000_000).cost / each.optimum
        for each in instances(name)[::step]
    ]
    assert min(ratios) >= 1
    assert statistics.mean(ratios) <= 1.002


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_move_that_was_given_up_is_undone_when_the_temperature_overflows():
    """Every tree takes the dear link; a move that is given up changes the cost by infinity."""
    graph = nx.grid_2d_graph(4, 4)
    nx.set_edge_attributes(graph, 1.0, "weight")
    graph.add_edge((3, 3), "far", weight=sys.float_info.max)
    graph.add_edge("source", (3, 0), weight=1.0)
    receivers = [(3, 1), "far"]
    nx.set_edge_attributes(graph, 1.0, "delay")
    tree = routing.solve(graph, "source", receivers, "search", 8, work_limit=2_000_000)
    assert set(receivers) <= {head for _, head in tree.arcs}
