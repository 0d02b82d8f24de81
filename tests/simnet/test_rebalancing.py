"""`control.rebalance`, and plug-ins that do not go by cost. The random worlds include it too."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import routing
from simnet.run_settings import GradingSettings
from tests.simnet.test_invariants import check_state
from tests.simnet.worlds import Drawn, outage, outcome_of, run, spec_of

UPDATES = pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
THREE_WAYS = "s-r:1:1:10 s-a:5:1:10 a-r:5:1:10 s-b:9:1:10 b-r:9:1:10"
SIX = [(0, math.inf, f"ch{number}", "s", "r") for number in range(6)]
SETTLED = {"warmup_s": 5, "grading": GradingSettings(floor_samples=2)}


@UPDATES
def test_six_streams_end_up_two_on_each_way_with_the_fewest_moves_and_no_loss(update):
    spec = spec_of(THREE_WAYS, SIX, update=update, rebalance="1 s", install_time="50 ms")
    whole = outcome_of(spec, check_state)
    assert (whole.reroutes, whole.outage_s) == (4, 0)
    settled = outcome_of(replace(spec, **SETTLED))
    assert settled.reroutes == 0
    assert settled.utilization_sampled == settled.utilization_floor == approx(0.2)


def test_without_it_the_floor_shows_what_could_be_gained():
    outcome = run(THREE_WAYS, SIX, run=SETTLED)
    assert (outcome.utilization_sampled, outcome.utilization_floor) == approx((0.6, 0.2))


def test_the_floor_is_for_the_links_that_are_up_and_the_viewers_who_are_served():
    world = {"failures": [outage("sb", 0)], "run": SETTLED}
    late = [(1, math.inf, "big", "s", "r", 11), (1, 2, "gone", "s", "r")]
    assert run(THREE_WAYS, SIX + late, **world).utilization_floor == approx(0.3)


def test_background_counts_in_the_peak_and_in_its_floor():
    # 3 of background and 6 of streams, on three ways of 10.
    links = Drawn(THREE_WAYS, {"background_mbps": np.array([3.0, 3] + [0] * 8)})
    outcome = run(links, SIX, run=SETTLED, rebalance="1 s")
    assert (outcome.utilization_sampled, outcome.utilization_floor) == approx((0.3, 0.3))


def test_a_prune_does_not_take_a_tree_back_to_the_links_that_it_was_moved_off():
    passing = [(0, 6.5, f"ch{number}", "s", "x") for number in range(6)]
    world = {"update": "rebuild", "weights": "cost", "run": SETTLED}
    outcome = run(f"{THREE_WAYS} s-x:1:1:100", SIX + passing, rebalance="1 s", **world)
    assert (outcome.reroutes, outcome.utilization_peak) == (0, approx(0.2))


def test_trees_move_only_as_far_as_the_target_asks():
    outcome = run(THREE_WAYS, SIX, rebalance="1 s", run={"target_utilization": 0.5})
    assert outcome.reroutes == 1


def test_a_tree_that_could_be_spread_but_does_not_set_the_peak_stays():
    beside = [(0, math.inf, f"other{number}", "s", "x") for number in range(2)]
    links = f"s-x:1:1:10 s-y:5:1:100 y-x:5:1:100 {THREE_WAYS}"
    assert run(links, beside + SIX, rebalance="1 s").reroutes == 4


def test_a_swap_of_two_full_links_is_not_tried_since_it_would_break_before_it_makes():
    links = "s-r:1:0:4 s-a:2:0:3 a-r:2:0:3"
    viewings = [(0, math.inf, "small", "s", "r", 2), (1, math.inf, "large", "s", "r", 3)]
    outcome = outcome_of(spec_of(links, viewings, rebalance="1 s"), check_state)
    assert (outcome.reroutes, outcome.outage_s, outcome.blocked) == (0, 0, 0)


@UPDATES
def test_a_chain_of_moves_makes_room_and_a_hopeless_join_moves_nobody(update):
    # Only s - r takes the last stream. Its occupant fits only via a, whose occupant fits via b.
    links = "s-r:1:1:3 s-a:2:1:2 a-r:2:1:2 s-b:9:1:1 b-r:9:1:1"
    viewings = [(at, math.inf, f"ch{at}", "s", "r", rate) for at, rate in enumerate([2, 1, 3, 1])]
    viewings[1:1] = [(0.5, 1.5, "filler", "s", "r", 1)]
    spec = spec_of(
        links, viewings, update=update, rebalance="1 h", weights="cost", install_time="9 ms"
    )
    outcome = outcome_of(spec, check_state)
    assert outcome.tables.joins.filter(outcome="blocked")["session"].to_list() == ["ch3"]
    assert (outcome.outage_s, outcome.overloaded_arcs) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("protection", ["none", "link"])
def test_settled_sessions_come_within_two_streams_of_their_packing(seed, protection):
    chance, names = random.Random(seed), "sabcdefghijk"
    graph = nx.relabel_nodes(nx.random_regular_graph(4, 12, seed), dict(enumerate(names)))
    requests = [(first, rest, 1) for first, *rest in (chance.sample(names, 4) for _ in range(40))]
    viewings = [
        (chance.random(), math.inf, f"ch{number}", source, node)
        for number, (source, nodes, _) in enumerate(requests)
        for node in nodes
    ]
    links = " ".join(f"{a}-{b}:{chance.choice([1, 9])}:1:100" for a, b in graph.edges)
    world = {"update": "rebuild", "protection": protection, "run": SETTLED}
    alone, together = run(links, viewings, **world), run(links, viewings, rebalance="1 s", **world)
    assert together.utilization_peak < alone.utilization_peak
    assert (together.reroutes, together.protected_share) == (0, alone.protected_share)
    if protection == "none":
        assert together.utilization_peak <= routing.pack(graph, requests, capacity=100).peak + 0.02


def roomiest(problem):
    """To r by the first link that has most room, and to any other node directly."""
    graph = problem.to_networkx()
    way = max(nx.all_simple_paths(graph, "s", "r"), key=lambda way: graph["s"][way[1]]["free_mbps"])
    return [*nx.utils.pairwise(way), *(("s", node) for node in problem.receivers if node != "r")]


@pytest.mark.parametrize(("by_cost", "reroutes"), [(True, 0), (False, 1)])
def test_a_plug_in_that_does_not_go_by_cost_may_move_to_a_dearer_tree(by_cost, reroutes):
    # Big fits only beside tv on s - r. The prune at x has tv's tree computed again.
    routing.policy("roomiest", by_cost=by_cost)(roomiest)
    links = "s-r:1:0:10 s-a:5:0:8 a-r:5:0:8 s-x:1:0:10"
    viewings = [(0, math.inf, "tv", "s", "r"), (0, 3, "tv", "s", "x")]
    viewings.append((1, math.inf, "big", "s", "r", 8.5))
    assert run(links, viewings, "roomiest", update="rebuild").reroutes == reroutes


@UPDATES
@pytest.mark.parametrize("reason", ["capacity", "delay"])
def test_a_plug_ins_refusal_is_logged_with_its_own_reason(update, reason):
    @routing.policy("refusing")
    def refusing(problem):
        raise routing.Infeasible(dict.fromkeys(problem.receivers, reason))

    outcome = run(THREE_WAYS, SIX[:1], "refusing", update=update)
    assert outcome.tables.joins["reason"].to_list() == [reason]
