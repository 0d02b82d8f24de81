"""The `exact` policy as a whole."""

import itertools

import highspy
import networkx as nx
import pytest
from hypothesis import given, settings

import routing
from benchmarks.steiner_sets import instances
from routing.algorithms.exact import solver
from tests.routing.exact_oracle import cheapest_tree, random_request
from tests.routing.oracle import check_tree, optimum, parse_graph, requests


def solve(request, **options):
    network, source, receivers, max_delay = request
    tree = routing.solve(network, source, receivers, "exact", max_delay, **options)
    check_tree(tree, *request)
    return tree


def least_cost(request):
    instance = request.instance()
    return instance.cost[cheapest_tree(instance)].sum()


@pytest.fixture(params=["all", "by_ascents", "by_cuts", "by_subsets", "relaxing"])
def any_method(request, monkeypatch):
    """Without a head start, so that small requests reach the reductions and the named method."""
    if request.param == "all":
        return
    monkeypatch.setattr(solver, "_HEAD_START", 0)
    monkeypatch.setattr(solver, "_TIMED_HEAD_START", 0)
    if request.param == "relaxing":
        monkeypatch.setattr(solver, "_WORK_BEFORE_RELAXING", 0)
        monkeypatch.setattr(solver, "_take_turns", last_first(solver._take_turns))
        return
    idle = {"by_ascents", "by_cuts", "by_subsets", "by_annealing"} - {request.param}
    if request.param == "by_subsets":  # It has no form for delay bounds.
        monkeypatch.setattr(solver, "_timed_bounds", solver.by_ascents)
    for name in idle:
        monkeypatch.setattr(solver, name, lambda _: iter(()))


def last_first(take_turns):
    def in_order(methods, budget):
        *_, last = methods
        if last.__name__ == "_without_the_delay_bound":
            yield from last
        yield from take_turns(methods, budget)

    return in_order


def test_it_proves_what_exhaustive_search_finds(any_method):
    @settings(max_examples=60)
    @given(requests())
    def check(request):
        best = optimum(*request)
        if best is not None:
            tree = solve(request)
            assert tree.optimal
            assert tree.cost == pytest.approx(best, rel=1e-12)

    check()


@pytest.fixture(scope="module")
def hard_requests():
    kinds = itertools.product(range(100, 105), [26], [False, True], [False, True])
    return [(request, least_cost(request)) for request in itertools.starmap(random_request, kinds)]


@pytest.mark.parametrize("unit", [1, 1e-200, 1e15, 1e200])
def test_it_proves_what_an_integer_program_finds_in_any_unit(any_method, hard_requests, unit):
    for request, best in hard_requests:
        network = request.network.copy()
        for *_, arc in network.edges(data=True):
            arc["weight"] *= unit
        tree = solve(request._replace(network=network))
        assert tree.optimal
        assert tree.cost / unit == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize("toll", [10**13, 1e7 + 0.5])
def test_huge_costs_do_not_hide_small_differences(any_method, hard_requests, toll):
    """Each tree pays the toll once for every receiver, so the same tree stays the cheapest."""
    for request, _ in hard_requests[::3]:
        network = request.network.copy()
        for *_, arc in network.edges(data=True):
            arc["weight"] = round(arc["weight"] * 10)
        best = least_cost(request._replace(network=network))
        for _, head, arc in network.edges(data=True):
            arc["weight"] += toll * (head in request.receivers)
        tree = solve(request._replace(network=network))
        assert tree.optimal
        assert tree.cost == best + toll * len(request.receivers)


def test_at_any_work_limit_the_optimum_lies_between_bound_and_tree(any_method, hard_requests):
    for (request, best), limit in itertools.product(hard_requests, [0, 9500, 60_000, 400_000]):
        tree = solve(request, work_limit=limit)
        assert tree.lower_bound <= best * (1 + 1e-12)
        assert tree.cost >= best * (1 - 1e-12)


def hypercube(dimensions):
    """With every other corner a terminal: far too hard to prove from 7 dimensions on."""
    cube = nx.hypercube_graph(dimensions)
    nx.set_edge_attributes(cube, 1, "delay")
    source, *receivers = (corner for corner in cube if sum(corner) % 2 == 0)
    return cube, source, receivers


@pytest.mark.parametrize("max_delay", [None, 8])
def test_a_work_limit_is_kept_and_repeats(max_delay):
    request = (*hypercube(7), max_delay)
    first, second = (solve(request, work_limit=25_000_000) for _ in range(2))
    assert not first.optimal
    assert len(request[2]) < first.lower_bound < first.cost
    assert 25_000_000 <= first.work < 26_000_000
    assert (first.arcs, first.work, first.lower_bound) == (
        second.arcs,
        second.work,
        second.lower_bound,
    )


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_gives_a_tree_and_no_proof(seconds):
    tree = solve((*hypercube(7), None), time_limit=seconds)
    assert not tree.optimal
    assert 0 <= tree.lower_bound < tree.cost


def test_wrong_duals_from_highs_prove_nothing_false(hard_requests, monkeypatch):
    honest = highspy.Highs.getSolution

    def inflated(highs):
        solution = honest(highs)
        solution.row_dual = [1.3 * dual + 100 for dual in solution.row_dual]
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", inflated)
    monkeypatch.setattr(solver, "_free_bounds", solver.by_cuts)
    monkeypatch.setattr(solver, "_timed_bounds", solver.by_cuts)
    for request, best in hard_requests:
        assert solve(request, work_limit=3_000_000).lower_bound <= best * (1 + 1e-12)


def test_it_gets_along_with_the_callers_own_use_of_highs(monkeypatch):
    def run_own_program():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        return highs.run()

    monkeypatch.setattr(solver, "_free_bounds", solver.by_cuts)
    highspy.Highs.resetGlobalScheduler(True)
    before = solve((*hypercube(5), None), work_limit=2_000_000)
    assert run_own_program() == highspy.HighsStatus.kOk
    after = solve((*hypercube(5), None), work_limit=2_000_000)
    highspy.Highs.resetGlobalScheduler(True)
    assert (after.work, after.lower_bound) == (before.work, before.lower_bound)


def test_a_delay_bound_changes_the_shared_trunk():
    """The slow trunk would do for `a`, but `b` needs the fast one, and then both take it."""
    network = parse_graph("s>m:1:5 s>m:4:1 m>a:1:1 m>b:1:4 s>b:5:1")
    assert solve((network, "s", ["a", "b"], None)).cost == 3
    assert solve((network, "s", ["a", "b"], 6)).cost == 6


def test_decimal_delays_that_meet_the_bound_exactly_are_on_time():
    network = parse_graph("s>m:1:0.1 m>a:1:0.2 m>b:1:0.2 s>a:9:0.1 s>b:9:0.1")
    assert solve((network, "s", ["a", "b"], 0.3)).cost == 3
    assert solve((network, "s", ["a", "b"], 0.3 * (1 - 3e-12))).cost == 18


@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize(("name", "step"), [("B", 1), ("GENE", 1), ("C", 4), ("I080", 17)])
def test_published_optima(name, step):
    for published in instances(name)[::step]:
        file = published.read()
        tree = routing.solve(file.graph, file.source, file.receivers, "exact")
        assert (tree.cost, tree.optimal) == (published.optimum, True), published.name
