"""The guarantees of `halin`, against exhaustive search."""

import math
import pickle
from random import Random
from typing import NamedTuple

import networkx as nx
import pytest

import routing
from benchmarks.halin import even_sizes, partition_graph
from routing.algorithms.halin import program
from routing.errors import TooLarge
from tests.routing.halin.graphs import halin_graph, partial_3_tree, with_figures
from tests.routing.oracle import all_trees, check_tree, parse_graph

SHAPES = {
    "halin": lambda random: halin_graph(random, random.randint(5, 9)),
    "wheel": lambda random: nx.wheel_graph(random.randint(4, 7)),
    "partial 3-tree": lambda random: partial_3_tree(random, random.randint(4, 8)),
    "wider": lambda random: nx.gnm_random_graph(6, 14, random),
}
NARROW = ["halin", "wheel", "partial 3-tree"]


class Figures(NamedTuple):
    cost: float
    total: float
    slowest: float
    worst: float


def figures(arcs, delays):
    lags = [arc["delay"] for arc in arcs]
    return Figures(sum(arc["weight"] for arc in arcs), sum(lags), max(lags), max(delays.values()))


def cases(shape, symmetric=False, count=60):
    """(random, a function that solves, the figures of every tree) for requests with a tree."""
    random = Random(f"{shape} {symmetric}")
    for _ in range(count):
        graph = with_figures(random, SHAPES[shape](random), symmetric)
        source, *receivers = random.sample(list(graph), random.randint(2, 4))
        trees = [figures(*tree) for tree in all_trees(graph, source, receivers)]

        def solve(request=(graph, source, receivers), **options):
            tree = routing.solve(*request, "halin", **options)
            check_tree(tree, *request, options.get("max_delay"))
            used = zip(tree.arcs, tree.keys, strict=True)
            found = figures([request[0].edges[*arc, key] for arc, key in used], tree.delays)
            assert tree.stats["total_delay"] == pytest.approx(found.total)
            return tree, found

        if trees:
            yield random, solve, trees


def binding_budget(random, trees):
    return random.randint(min(tree.total for tree in trees), min(trees).total)


def check_claims(tree, best, epsilon):
    assert tree.cost >= best * (1 - 1e-9)
    assert (tree.lower_bound or 0) <= best * (1 + 1e-9)
    if tree.optimal:
        assert tree.cost == pytest.approx(best, rel=1e-9)
    if tree.stats["guaranteed"]:
        assert tree.cost <= (1 + epsilon) * best * (1 + 1e-9)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("shape", NARROW)
def test_the_budget_is_kept_and_the_cost_is_within_epsilon(shape, symmetric):
    for random, solve, trees in cases(shape, symmetric):
        tree, _ = solve()
        assert tree.optimal
        assert tree.cost == pytest.approx(min(trees).cost)
        assert tree.stats["halin"] or shape == "partial 3-tree"

        least = min(tree.total for tree in trees)
        for budget in least, binding_budget(random, trees), binding_budget(random, trees):
            best = min(tree.cost for tree in trees if tree.total <= budget)
            for epsilon in 0, 0.01, 0.3, 5:
                tree, found = solve(max_total_delay=budget, epsilon=epsilon)
                assert found.total <= budget
                assert tree.stats["guaranteed"]
                assert tree.optimal or epsilon > 0
                check_claims(tree, best, epsilon)
        with pytest.raises(routing.Infeasible, match="no tree keeps max_total_delay") as refusal:
            solve(max_total_delay=least - 0.5)
        assert refusal.value.proven


@pytest.mark.parametrize("shape", NARROW)
def test_least_total_delay_under_a_cost_budget(shape):
    for random, solve, trees in cases(shape):
        fastest = min(trees, key=lambda tree: tree.total)
        budget = random.choice([tree.cost for tree in trees if tree.cost <= fastest.cost])
        best = min(tree.total for tree in trees if tree.cost <= budget)
        for epsilon in 0, 0.2:
            tree, found = solve(max_cost=budget, epsilon=epsilon)
            assert found.cost <= budget * (1 + 1e-9)
            assert found.total <= (1 + epsilon) * best
            assert not tree.optimal
        if min(trees).cost > 0:
            with pytest.raises(routing.Infeasible, match="no tree keeps max_cost"):
                solve(max_cost=min(trees).cost * 0.999)


@pytest.mark.parametrize("shape", NARROW)
def test_the_bottleneck_variants(shape):
    for random, solve, trees in cases(shape):
        slowest = random.choice(trees).slowest
        tree, found = solve(max_link_delay=slowest)
        assert tree.optimal
        assert found.slowest <= slowest
        assert found.cost == pytest.approx(min(t.cost for t in trees if t.slowest <= slowest))

        for budget in None, binding_budget(random, trees):
            _, found = solve(bottleneck=True, max_total_delay=budget, epsilon=0)
            best = min((t.slowest, t.cost) for t in trees if t.total <= (budget or math.inf))
            assert (found.slowest, found.cost) == pytest.approx(best)
        with pytest.raises(routing.Infeasible, match="no tree keeps max_link_delay"):
            solve(max_link_delay=min(tree.slowest for tree in trees) - 0.5)


@pytest.mark.parametrize("shape", SHAPES)
def test_max_delay_never_breaks_another_limit(shape):
    repairs = 0
    for random, solve, trees in cases(shape, count=120):
        bound = random.randint(min(tree.worst for tree in trees), min(trees).worst)
        timely = [tree for tree in trees if tree.worst <= bound]
        tree, _ = solve(max_delay=bound)
        check_claims(tree, min(timely).cost, 0)
        repairs += tree.stats["repaired"]
        assert not (tree.stats["repaired"] and tree.stats["guaranteed"])

        slowest = random.choice(timely).slowest
        assert solve(max_delay=bound, max_link_delay=slowest)[1].slowest <= slowest

        budget = binding_budget(random, trees)
        best = min((tree.cost for tree in timely if tree.total <= budget), default=None)
        try:
            tree, found = solve(max_delay=bound, max_total_delay=budget)
        except routing.Infeasible as refusal:
            assert best is None or not refusal.proven
            continue
        assert found.total <= budget
        check_claims(tree, best, 0.1)
    assert repairs > 0


def test_the_front_offers_a_cheaper_timely_tree_than_repair():
    graph = parse_graph("s>a:1:6 s>a:3:2 s>a:20:1 a>t:1:6")
    tree = routing.solve(graph, "s", ["t"], "halin", max_delay=9)
    assert (tree.cost, tree.stats["repaired"], tree.stats["guaranteed"]) == (4, 0, False)


def test_wider_networks_get_a_declared_heuristic():
    heuristic = 0
    for random, solve, trees in cases("wider"):
        budget = binding_budget(random, trees)
        try:
            tree, found = solve(max_total_delay=budget)
        except routing.Infeasible as refusal:
            assert not refusal.proven
            continue
        assert found.total <= budget
        check_claims(tree, min(t.cost for t in trees if t.total <= budget), 0.1)
        if tree.stats["dropped_links"]:
            heuristic += 1
            assert (tree.stats["guaranteed"], tree.optimal, tree.lower_bound) == (
                False,
                False,
                None,
            )
    assert heuristic > 20


def test_the_heuristic_improves_on_the_tree_that_it_spares():
    random, ratios = Random(1), []
    for _ in range(30):
        graph = with_figures(random, nx.grid_2d_graph(7, 7), symmetric=True)
        source, *receivers = random.sample(list(graph), 10)
        costs = [routing.solve(graph, source, receivers, name).cost for name in ("halin", "tm")]
        ratios.append(costs[0] / costs[1])
    assert max(ratios) <= 1 + 1e-9
    assert sum(ratio < 0.999 for ratio in ratios) >= 10


def test_unusable_links_do_not_count_against_the_guarantee():
    graph = nx.complete_graph(5)
    nx.set_edge_attributes(graph, 1, "weight")
    assert not routing.solve(graph, 0, [1, 2], "halin").stats["guaranteed"]
    graph.edges[3, 4]["weight"] = math.inf
    assert routing.solve(graph, 0, [1, 2], "halin").optimal


def solve_partition(sizes, **options):
    graph, source, sink, half = partition_graph(sizes)
    tree = routing.solve(graph, source, [sink], "halin", max_total_delay=half, **options)
    assert tree.stats["total_delay"] <= half
    return tree, half


def test_work_on_partition_graphs_follows_epsilon_and_not_the_costs():
    work = {}
    for largest in 10**6, 10**10, 10**14:
        for epsilon in 0.2, 0.02:
            tree, half = solve_partition(even_sizes(Random(1), 26, largest), epsilon=epsilon)
            assert half <= tree.cost <= (1 + epsilon) * half
            assert tree.stats["guaranteed"]
            work.setdefault(epsilon, []).append(tree.work)
    assert all(max(counts) < 1.5 * min(counts) for counts in work.values())
    assert 3 < min(work[0.02]) / max(work[0.2]) < 100


def test_the_exact_mode_decides_partition_to_the_last_unit():
    huge = 10**14
    tree, half = solve_partition([huge + 1, huge + 2, huge + 3, huge + 4], epsilon=0)
    assert (tree.cost, tree.optimal) == (half, True)
    tree, half = solve_partition([huge + 1, huge + 2, huge + 3, huge + 6], epsilon=0)
    assert (tree.cost, tree.optimal) == (half + 1, True)


@pytest.mark.parametrize("epsilon", [0, 0.01])
def test_sizes_too_large_to_add_exactly_still_find_their_partition(epsilon):
    for seed in range(10):
        graph, source, sink, half = partition_graph(even_sizes(Random(seed), 10, 10**30))
        tree = routing.solve(graph, source, [sink], "halin", max_total_delay=half, epsilon=epsilon)
        assert tree.stats["total_delay"] <= half * (1 + 1e-12)
        assert tree.cost <= (1 + epsilon + 1e-12) * half


def test_the_bound_search_runs_when_the_first_bounds_are_far_apart():
    tree, half = solve_partition(even_sizes(Random(2), 60, 10**9))
    assert tree.stats["tests"] > 0
    assert half / 1.1 <= tree.lower_bound <= half


def test_decimal_delays_fit_a_budget_of_their_sum():
    graph = parse_graph("s>a:1:0.1 a>t:1:0.2 s>t:1:5")
    assert routing.solve(graph, "s", ["t"], "halin", max_total_delay=0.3).cost == 2


@pytest.mark.parametrize("limit", [{"work_limit": 100_000}, {"time_limit": 0}])
def test_at_a_limit_the_best_tree_comes_without_guarantee(limit):
    tree, half = solve_partition(even_sizes(Random(3), 60, 10**12), epsilon=0, **limit)
    assert (tree.optimal, tree.stats["guaranteed"]) == (False, False)
    assert tree.lower_bound <= half <= tree.cost


def test_stopping_and_carrying_on_changes_nothing(monkeypatch):
    sizes = even_sizes(Random(4), 12, 10**6)
    expected = solve_partition(sizes, epsilon=0)[0]
    monkeypatch.setattr(program, "_WORK_PER_CALL", 20)
    monkeypatch.setattr(program, "_FIRST_ROWS", 1)
    assert solve_partition(sizes, epsilon=0)[0].arcs == expected.arcs


def test_a_front_that_outgrows_memory_is_refused(monkeypatch):
    monkeypatch.setattr(program, "MOST_LABELS", 100_000)
    with pytest.raises(TooLarge, match="raise epsilon"):
        solve_partition(even_sizes(Random(3), 60, 10**12), epsilon=0)


def test_work_without_a_budget_is_linear():
    work = []
    for size in 1000, 10_000:
        graph = halin_graph(Random(5), size)
        tree = routing.solve(graph, 0, graph, "halin")
        assert (tree.cost, tree.optimal) == (len(graph) - 1, True)
        work.append(tree.work)
    assert work[1] < 12 * work[0]


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="not both"):
        routing.solve(parse_graph("a-b:1"), "a", ["b"], "halin", max_cost=1, max_total_delay=1)
    with pytest.raises(ValueError, match="need delays"):
        routing.solve(nx.path_graph(2), 0, [1], "halin", max_total_delay=1)


def test_a_refusal_survives_pickling():
    with pytest.raises(routing.Infeasible) as refusal:
        routing.solve(parse_graph("a-b:2"), "a", ["b"], "halin", max_cost=1)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == "no tree keeps max_cost for 'b'"
