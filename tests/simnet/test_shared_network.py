"""Streams beside demands, on bundles, and around nodes that forward nothing."""

import math
from collections import Counter

import numpy as np
import pytest
from pytest import approx

import routing
from simnet.run_settings import GradingSettings
from tests.simnet.test_failover import checked, watching
from tests.simnet.test_pim_routes import held_at
from tests.simnet.worlds import Drawn, meeting, outage, run, shared

SEEN = []


@routing.policy("onlooker")
def onlooker(problem):
    graph = problem.to_networkx()
    SEEN.append({(a, b): data["free_mbps"] for a, b, data in graph.edges(data=True)})
    problem.count_work(1)
    return routing.solve(graph, problem.source, problem.receivers).arcs


def streams(count, rate=1, start=0, node="r"):
    return [(start, math.inf, f"c{start}-{n}", "s", node, rate) for n in range(count)]


def test_demands_count_for_admission_weights_and_the_floor():
    network = shared("s-r:1:0:10", [("s", "r", 7.5), ("r", "s", 10)])
    outcome = run(network, streams(4), run={"grading": GradingSettings(floor_samples=2)})
    assert (outcome.blocked, outcome.unserved, outcome.utilization_max) == (2, 0.5, 1)
    assert outcome.unserved_floor == approx(1.5 / 4, abs=0.002)  # 2.5 of the 4 fit, in fractions.
    assert outcome.bandwidth_mbps == approx(2)  # Demands are no part of it.
    network = shared("s-r:1:0:10 s-a a-r", [("s", "r", 6)])  # 1 / (1 - 0.6) is more than 2.
    assert held_at(run(network, watching("r"), weights="utilization"), 9) == [
        ("a", "r"),
        ("s", "a"),
    ]


@pytest.mark.parametrize("admission", [True, False])
def test_a_plug_in_sees_what_is_really_free_and_no_way_through_a_no_transit_node(admission):
    SEEN.clear()
    network = shared("s-r:5:0:10 s-a a-r", [("s", "r", 7)], no_transit="a")
    run(network, watching("r"), "onlooker", admission=admission)
    assert SEEN[-1] == {("s", "r"): 3, ("r", "s"): 10, ("s", "a"): 100, ("r", "a"): 100}


@pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
@pytest.mark.parametrize("policy", ["tm", "spt", "pim"])
@pytest.mark.parametrize("no_transit", ["", "s"])
def test_a_stream_on_an_overloaded_link_still_takes_viewers_beyond_it(policy, update, no_transit):
    network = shared("s-r:1:0:10 s-a a-r:2 r-x s-x:9:0:1", [("s", "a", 12)], no_transit)
    viewings = [(0, math.inf, "tv", "s", "r"), (5, math.inf, "tv", "s", "x"), *streams(1, 2, 6)]
    outcome = checked(network, viewings, policy, failures=[outage("sa", 2)], update=update)
    assert outcome.tables.joins["outcome"].to_list() == ["served", "served", "blocked"]
    assert held_at(outcome, 9) == [("r", "x"), ("s", "r")]
    assert (outcome.utilization_peak, outcome.overload_s) == approx((1.3, 8))


def test_viewers_in_outage_get_the_room_that_demands_leave():
    # Without s-a, tv needs s-r. The demand from x fills that until x is cut off.
    network = shared("s-a a-r s-r:3:0:5 x-s:1:0:5 s-y y-r:9:0:0", [("s", "y", 0), ("x", "r", 5)])
    outcome = checked(network, watching("r"), failures=[outage("sa", 2), outage("xs", 6)])
    assert (outcome.outage_s, outcome.demands_lost_mbps) == approx((4, 2))


def test_a_load_that_lasts_no_time_is_no_overload():
    # As the demand moves onto s-a, the stream that crossed it and the failed link is cut.
    network = shared("s-a:1:0:5 a-r s-x x-t a-t:1.5", [("s", "t", 4)])
    failures = [outage("sx", 2), outage("ar", 2)]
    outcome = checked(network, [(0, 9, "tv", "s", "r", 3)], failures=failures)
    assert (outcome.overloaded_arcs, outcome.utilization_peak) == (0, 0.8)


def test_a_demand_on_a_link_without_capacity_overloads_it_without_bound():
    outcome = run(shared("s-r s-a:1:0:0", [("s", "a", 2)]), watching("r"))
    assert (outcome.utilization_peak, outcome.excess_mbps) == (math.inf, approx(2))


@pytest.mark.parametrize("policy", sorted(routing.registry.built_in()))
def test_no_policy_and_no_grade_passes_a_no_transit_node(policy):
    network = shared("s-a a-r s-b:3 b-r:3 a-b", no_transit="sar")
    grading = GradingSettings(samples=50)
    viewings = [(1, math.inf, "tv", "s", "a"), (2, math.inf, "tv", "s", "r")]
    outcome = checked(network, viewings, policy, update="rebuild", run={"grading": grading})
    assert held_at(outcome, 9) == [("b", "r"), ("s", "a"), ("s", "b")]
    assert (outcome.gap_max, outcome.unicast_cost_rate) == (0, approx(0.9 + 6 * 0.8))


@pytest.mark.parametrize("policy", ["pim", "tm"])
@pytest.mark.parametrize("update", ["rebuild", "graft"])
def test_a_second_path_keeps_out_of_no_transit_nodes(policy, update):
    network = shared("s-r s-a a-r s-b:4 b-r:2", no_transit="ar")  # b's route cannot lead through r.
    outcome = checked(network, watching("r"), policy, protection="link", update=update)
    assert held_at(outcome, 9) == [("b", "r"), ("s", "b"), ("s", "r")]


def test_the_floor_knows_that_a_no_transit_node_forwards_nothing():
    network = shared("s-a a-r s-r:1:0:1", no_transit="a")
    outcome = run(network, streams(2), run={"grading": GradingSettings(floor_samples=1)})
    assert (outcome.unserved, outcome.unserved_floor) == approx((0.5, 0.5), abs=0.002)


def test_a_leg_avoids_a_no_transit_node_but_a_relay_may_stand_at_one():
    network = shared("s-a a-r s-r:5", no_transit="a")
    assert checked(network, watching("r"), replicate_at="source").cost_rate == approx(5)
    assert checked(network, watching("r"), replicate_at=["a"]).cost_rate == approx(2)
    people = [meeting(("s", 0), ("r", 0), relay="a")]
    outcome = checked(shared("s-a a-r", no_transit="a"), people)
    assert (outcome.served, outcome.unicast_cost_rate) == (2, approx(4))


@pytest.mark.parametrize("update", ["rebuild", "graft"])
@pytest.mark.parametrize("policy", ["tm", "spt"])
def test_legs_fill_all_equal_members_and_leave_only_one_that_fails(policy, update):
    links = "s-a:1:1:4 s-a:1:7:4 s-a:1:1:4 s-a:2:1:50 a-r"
    failure = outage("sa", 3, 2) | {"member": 1}
    world = {"failures": [failure], "replicate_at": "source", "update": update}
    outcome = checked(links, streams(6) + streams(7, start=6), policy, **world)
    assert outcome.tables.arcs["peak_mbps"][:8:2].to_list() == [4, 4, 4, 0]
    assert outcome.tables.changes.filter(kind="failure").height == 2
    assert (outcome.blocked, outcome.reroutes, outcome.delay_ms_max) == (1, 0, 7)


def test_each_member_fails_on_its_own():
    failures = [{"each": "member", "mtbf": "1 s", "mttr": "1 s"}]
    outcome = run("s-r s-r r-x", watching("r"), failures=failures, duration=2000)
    parts = set(outcome.tables.failures.select("node", "other_node", "member").rows())
    assert parts == {("r", "s", 1), ("r", "s", 2), ("r", "x", 1)}
    assert outcome.outage_s / 2000 == approx(1 / 4, abs=0.04)


def spines_taken(ecmp, **run_keys):
    """For each of 200 sessions from s, the uplinks on which it leaves s."""
    links = " ".join(f"{leaf}-{spine} {leaf}-{spine}" for leaf in "sabc" for spine in "xy")
    viewings = [(0, math.inf, f"c{n}", "s", leaf) for n in range(200) for leaf in "abc"]
    outcome = run(Drawn(links), viewings, "pim", ecmp=ecmp, admission=False, run=run_keys)
    added = outcome.tables.changes.group_by("session").agg("added").sort("session")["added"]
    return [{arc for arcs in each.to_list() for arc in arcs if arc < 8} for each in added]


def test_a_consistent_hash_sends_each_session_up_once_and_spreads_them():
    taken = spines_taken("consistent")
    assert {len(uplinks) for uplinks in taken} == {1}
    assert list(Counter(map(min, taken)).values()) == approx([50] * 4, abs=20)
    # Three routers that toss a coin each take both spines with a chance of 3/4.
    assert np.mean([len(uplinks) for uplinks in spines_taken(True)]) == approx(1.75, abs=0.1)


@pytest.mark.parametrize("ecmp", [True, "consistent"])
def test_the_hash_varies_with_the_seed_and_the_replication(ecmp):
    usual, again = spines_taken(ecmp), spines_taken(ecmp)
    assert (
        again == usual != spines_taken(ecmp, seed=2) != spines_taken(ecmp, replication=1) != usual
    )
