"""The floor under unserved viewers, against the enumeration of all trees."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from routing.floor.pricing import WantedStream
from routing.floor.solver import unserved_floor
from routing.graph import Graph

AMPLE = 10**9


def stream(roots, rate, viewers, max_delay=None):
    nodes, counts = np.array(list(viewers), np.int64), np.array(list(viewers.values()), float)
    return WantedStream(np.array(roots, np.int64), rate, nodes, counts, max_delay)


def network(*arcs, delay=None):
    tail, head = np.array(arcs).T
    return Graph(range(np.max(arcs) + 1), tail, head, np.ones(len(arcs)), delay)


def all_trees(graph, capacity, wanted):
    """Every forest from the roots that keeps the delay bound, with the viewers that it serves."""
    tail, head = graph.arcs.tail, graph.arcs.head
    usable = (capacity >= wanted.rate) & ~np.isin(head, wanted.roots)
    entering = [[None, *np.flatnonzero(usable & (head == v))] for v in range(graph.node_count)]
    limit = np.inf if wanted.max_delay is None else wanted.max_delay
    for choice in itertools.product(*entering):
        arcs = [arc for arc in choice if arc is not None]
        delay = dict.fromkeys(wanted.roots.tolist(), 0.0)
        for arc in arcs * len(arcs):
            if tail[arc] in delay:
                delay[head[arc]] = delay[tail[arc]] + graph.delay[arc]
        if all(head[arc] in delay for arc in arcs) and max(delay.values()) <= limit:
            yield (
                arcs,
                sum(n for v, n in zip(wanted.nodes, wanted.viewers, strict=True) if v in delay),
            )


def least_lost(graph, capacity, streams):
    """The viewers lost by the best mix of trees, and by the best choice of one tree each."""
    columns, served = [], []
    for index, wanted in enumerate(streams):
        for arcs, viewers in all_trees(graph, capacity, wanted):
            columns.append(np.zeros(graph.arc_count + len(streams)))
            columns[-1][arcs], columns[-1][graph.arc_count + index] = wanted.rate, 1
            served.append(-viewers)
    rows = LinearConstraint(np.array(columns).T, ub=[*capacity, *np.ones(len(streams))])
    total = sum(wanted.viewers.sum() for wanted in streams)
    return [total + milp(served, constraints=rows, integrality=whole).fun for whole in (0, 1)]


def random_case(seed, bounded=False):
    random = np.random.default_rng(seed)
    ring = [(node, (node + 1) % 6) for node in range(6)]
    chords = [tuple(random.choice(6, 2, replace=False)) for _ in range(8)]
    graph = network(*ring, *chords, delay=random.integers(1, 4, 14))
    capacity = random.choice([0, 1.5, 2, 3, 4, np.inf], 14, p=[0.05, 0.15, 0.3, 0.25, 0.2, 0.05])
    streams = [
        stream(
            random.choice(6, random.choice([1, 1, 2]), replace=False),
            random.choice([1.0, 1.5, 2.0]),
            {node: random.integers(1, 9) for node in random.choice(6, 4)},
            float(random.integers(2, 7)) if bounded else None,
        )
        for _ in range(6)
    ]
    return graph, capacity, streams


def test_the_floor_meets_the_linear_program_and_holds_at_any_work_limit():
    crowded = cut_short = 0
    for seed in range(30):
        case = random_case(seed)
        mixed, whole = least_lost(*case)
        floors = [unserved_floor(*case, int(work)).lost for work in np.geomspace(1, 10**6, 25)]
        lost = unserved_floor(*case, AMPLE).lost
        assert max(*floors, lost) <= mixed + 1e-7 <= whole + 1e-6, seed
        assert lost >= 0.997 * mixed - 0.002, seed
        crowded += lost > floors[0] + 1
        cut_short += any(floors[0] < floor < lost - 0.1 for floor in floors)
    assert crowded >= 20 and cut_short >= 10


def test_the_floor_holds_under_delay_bounds():
    for seed in range(15):
        case = random_case(seed, bounded=True)
        assert unserved_floor(*case, AMPLE).lost <= least_lost(*case)[0] + 1e-7, seed


def test_the_prices_prove_the_floor():
    for seed in range(10):
        graph, capacity, streams = random_case(seed)
        lost, prices = unserved_floor(graph, capacity, streams, AMPLE)
        proven = -prices[prices > 0] @ capacity[prices > 0]
        for each in streams:
            proven += each.viewers.sum() + min(
                each.rate * prices[arcs].sum() - served
                for arcs, served in all_trees(graph, capacity, each)
            )
        assert prices.min() >= 0 and lost <= proven + 1e-9


def test_exact_closes_the_gap_that_a_dual_ascent_leaves():
    """Each of three hubs feeds two of three receivers, so a tree needs two hubs.

    The hubs' arcs carry nine copies of six streams, so three streams get one hub and lose a viewer.
    To a dual ascent, half of each hub is enough, and nobody is lost.
    """
    feeds = [(hub, 4 + (hub + step) % 3) for hub in (1, 2, 3) for step in (0, 1)]
    graph = network((0, 1), (0, 2), (0, 3), *feeds)
    capacity = np.array([3.0] * 3 + [np.inf] * 6)
    streams = [stream([0], 1.0, {4: 1, 5: 1, 6: 1})] * 6
    assert unserved_floor(graph, capacity, streams, AMPLE).lost == pytest.approx(3, abs=0.01)


def test_a_link_for_two_of_three_channels_loses_the_smallest_audience():
    streams = [stream([0], 1.0, {1: viewers}) for viewers in (1, 1, 8)]
    lost, prices = unserved_floor(network((0, 1), (1, 0)), np.full(2, 2.0), streams, AMPLE)
    assert 0.999999 < lost <= 1
    assert prices == pytest.approx([1, 0])


@pytest.mark.parametrize(("rate", "audience"), [(1e-6, 1e7), (4.5e9, 1e-3)])
def test_units_do_not_matter(rate, audience):
    streams = [stream([0], rate, {1: viewers * audience}) for viewers in (2, 2, 8)]
    lost, prices = unserved_floor(network((0, 1)), np.array([2 * rate]), streams, AMPLE)
    assert (lost, prices[0]) == pytest.approx((2 * audience, 2 * audience / rate))


@pytest.mark.parametrize(
    ("wanted", "capacity", "lost"),
    [
        (stream([0], 1.0, {1: 2, 2: 3}), [1, 0], 3),
        (stream([0], 2.0, {1: 2, 2: 3}), [2, 1.9], 3),
        (stream([0], 1.0, {1: 2, 2: 3}, max_delay=0.29), [1, 1], 3),
        (stream([0], 1.0, {1: 2, 2: 3}, max_delay=0.3), [1, 1], 0),
        (stream([0, 2], 1.0, {0: 7, 1: 2, 2: 3}), [0, 0], 2),
        (stream([], 1.0, {1: 2}), [1, 1], 2),
        (stream([0], 1.0, {}), [1, 1], 0),
    ],
)
def test_viewers_out_of_reach_are_lost_without_any_work(wanted, capacity, lost):
    graph = network((0, 1), (1, 2), delay=[0.1, 0.2])
    assert unserved_floor(graph, np.array(capacity, float), [wanted], 0).lost == lost


def test_rates_that_fill_a_link_but_for_rounding_fit():
    streams = [stream([0], 0.1, {1: 1})] * 3
    assert unserved_floor(network((0, 1)), np.array([0.3]), streams, AMPLE).lost == 0


def test_highs_is_not_loaded_while_everybody_fits():
    program = """
import sys
from routing.floor.pricing import WantedStream
from routing.floor.solver import unserved_floor
from routing.graph import Graph
streams = [WantedStream([0], 1, [1], [5], None)] * 2
floor = unserved_floor(Graph("ab", [0], [1], [1]), [2], streams, 10**9)
assert floor.lost == 0 and "highspy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
