"""Joins, leaves and switches on both planes. Each expected value is worked out by hand."""

import math

import numpy as np
import pytest
from pytest import approx

import routing
from simnet.tables.columns import SETUP_PARTS
from tests.simnet.worlds import Drawn, run

FOREVER = math.inf
both_planes = pytest.mark.parametrize("policy", ["tm", "pim"])

# A controller beside the path, and each direction with its own delay.
SIDE_CONTROLLER = "s>m:1:10 m>s:1:20 m>r:1:3 r>m:1:4 m>c:1:6 c>m:1:8"
# With a alone the tree is s>a. With b too, the nearest first is b, and a then hangs below it.
MOVES_A = "s-a:4:10 s-b:3:20 b-a:2:30"


def parts(outcome, row=0):
    return outcome.tables.joins.select(SETUP_PARTS).row(row)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [("tm", (4 + 6 + 8 + 20, 0, 7, 5, 10 + 3)), ("pim", (4 + 20, 0, 0, 3 * 5, 10 + 3))],
)
def test_setup_latency_is_split_into_its_parts(policy, expected):
    slow = {"controller": "c", "compute_time": "7 ms", "install_time": "5 ms"}
    outcome = run(SIDE_CONTROLLER, [(1, 9, "tv", "s", "r")], policy, **slow)
    assert parts(outcome) == approx(expected)


def test_a_viewer_who_finds_the_branch_under_way_gets_only_the_parts_waited_through():
    slow = {"controller": "c", "compute_time": "7 ms", "install_time": "5 ms"}
    outcome = run(SIDE_CONTROLLER, [(1, 9, "tv", "s", "r"), (1.047, 9, "tv", "s", "r")], **slow)
    assert parts(outcome, 1) == approx((0, 0, 0, 3, 13))
    assert outcome.branch_joins == 2
    assert outcome.tables.changes["kind"].to_list() == ["graft", "prune"]


def test_quantiles_interpolate_between_the_latencies():
    viewings = [(1, 9, name, "s", "a") for name in "xyz"] + [(2, 9, "x", "s", "a")]
    outcome = run("s-a", viewings, compute_time="10 ms")  # 10, 20, 30 and 0 ms
    assert (outcome.setup_ms_p50, outcome.setup_ms_p95) == approx((15, 28.5))
    assert (outcome.branch_setup_ms_mean, outcome.branch_setup_ms_p95) == approx((20, 29))
    assert parts(outcome, 2) == approx((0, 20, 10, 0, 0))


def test_one_sessions_requests_wait_for_each_other_but_not_for_others():
    viewings = [(1, 9, "x", "s", "a"), (1, 9, "x", "s", "b"), (1, 9, "y", "s", "a")]
    outcome = run("s-a s-b", viewings, compute_time="10 ms", workers=3)
    assert outcome.tables.joins["setup_ms"].to_list() == approx([10, 20, 10])
    outcome = run("s-a s-b", viewings, compute_time="10 ms", workers=1)
    assert outcome.tables.joins["setup_ms"].to_list() == approx([10, 20, 30])


def test_a_worker_that_loses_the_room_computes_again():
    lanes = "s-a:1:0:1 s-a:2:0:1 s-a:3:0:1 s-a:4:0:1"
    outcome = run(lanes, [(1, 9, n, "s", "a") for n in "wxyz"], compute_time="10 ms", workers=4)
    assert outcome.tables.joins["computing_ms"].to_list() == approx([10, 20, 30, 40])


@both_planes
@pytest.mark.parametrize("update", ["graft", "rebuild"])
def test_a_blocked_join_has_a_reason_and_changes_nothing(policy, update):
    viewings = [(1, 9, "tv", "s", node, 2) for node in "abz"]
    links = "s-m m-a:1:0:1 m-b:1:50 y-z"
    outcome = run(links, viewings, policy, max_delay=10, update=update)
    assert outcome.tables.joins["reason"].to_list() == ["capacity", "delay", "unreachable"]
    assert (outcome.blocking, outcome.bandwidth_mbps, outcome.setup_ms_mean) == (1, 0, None)


@both_planes
def test_a_leave_during_its_own_setup_releases_the_branch(policy):
    outcome = run("s-a:1:100", [(1, 1.15, "tv", "s", "a"), (5, 5, "tv", "s", "a")], policy)
    assert (outcome.joins, outcome.abandoned, outcome.delivered_mbps) == (2, 2, 0)
    assert outcome.bandwidth_mbps == approx((1.25 - 1.1) / 10)


@both_planes
def test_a_join_without_data_at_the_end_is_pending(policy):
    outcome = run("s-a:1:100", [(9.85, FOREVER, "tv", "s", "a")], policy)
    assert (outcome.joins, outcome.pending) == (1, 1)


@both_planes
def test_a_viewer_who_comes_before_the_prune_arrives_keeps_the_stream(policy):
    outcome = run("s-a:1:100", [(0, 4, "tv", "s", "a"), (4.05, 6, "tv", "s", "a")], policy)
    assert outcome.tables.joins["setup_ms"].to_list() == approx([200, 0])
    assert outcome.bandwidth_mbps == approx((6.1 - 0.1) / 10)


def test_hop_by_hop_each_arc_is_released_as_the_prune_reaches_its_tail():
    outcome = run("s-m:1:100 m-a:1:200", [(0, 5, "tv", "s", "a")], "pim")
    assert outcome.tables.changes["time_s"].to_list() == approx([0.3, 5.2, 5.3])


def test_hop_by_hop_a_join_that_follows_another_stops_when_that_branch_stands():
    # a's join reaches s at 1.11; b's has passed m by then, and gets the data with a.
    viewings = [(1, 9, "tv", "s", "a"), (1.09, 9, "tv", "s", "b")]
    outcome = run("s>m:1:1 m>s:1:100 m-a:1:10 m-b:1:10", viewings, "pim")
    assert outcome.tables.joins["setup_ms"].to_list() == approx([121, 31])


def test_pim_cannot_detour_around_a_full_or_missing_arc():
    for direct in ("s-a:1:0:0.5", "a>s:1"):
        blocked = {
            policy: run(f"{direct} s-x:5 x-a:5", [(1, 9, "tv", "s", "a")], policy).blocked
            for policy in ("pim", "spt")
        }
        assert blocked == {"pim": 1, "spt": 0}


def test_under_graft_spt_adds_its_own_path_and_the_others_the_cheapest():
    viewings = [(0, FOREVER, "tv", "s", "a"), (0, FOREVER, "tv", "s", "b")]
    costs = {p: run("s-a:4 s-b:5 a-b:2", viewings, p).cost_rate for p in ("spt", "tm")}
    assert costs == approx({"spt": 9, "tm": 6})


def test_a_graft_is_the_cheapest_path_that_keeps_the_bound_not_the_fastest():
    outcome = run("s-a:1:30 s-a:2:20 s-a:3:10", [(0, FOREVER, "tv", "s", "a")], max_delay=25)
    assert outcome.tables.changes["cost"].to_list() == [2]


@pytest.mark.parametrize(("policy", "update"), [("tm", "rebuild"), ("spt", "graft")])
def test_a_late_tree_is_repaired_and_counted_or_else_blocked(policy, update):
    world = ("s-a:1:30 s-a:9:5", [(0, FOREVER, "tv", "s", "a")], policy)
    repaired = run(*world, max_delay=10, update=update)
    assert (repaired.delay_repairs, repaired.delay_ms_max) == (1, 5)
    blocked = run(*world, max_delay=10, update=update, late="block")
    assert (blocked.blocked_delay, blocked.delay_repairs) == (1, 0)


def test_a_switch_holds_both_trees_until_the_new_arcs_carry_data():
    viewings = [(0, FOREVER, "tv", "s", "a"), (5, FOREVER, "tv", "s", "b")]
    outcome = run(MOVES_A, viewings, update="rebuild", install_time="100 ms")
    # The request takes 20 ms; s is ready 100 ms later; data then needs 20 + 30 ms to reach a.
    changes = outcome.tables.changes
    assert changes["kind"].to_list() == ["graft", "switch", "retire"]
    assert changes["time_s"].to_list() == approx([0.01, 5.02, 5.17])
    assert outcome.bandwidth_mbps == approx((5.17 - 0.01 + 2 * (10 - 5.02)) / 10)
    assert (outcome.reroutes, outcome.switches, outcome.outage_s) == (1, 1, 0)
    assert outcome.delay_ms_max == 50


def test_after_a_prune_the_tree_moves_only_if_that_is_cheaper():
    viewings = [(0, FOREVER, "tv", "s", "a"), (2, 6, "tv", "s", "b")]
    assert run(MOVES_A, viewings, update="rebuild").reroutes == 2
    assert run("s-a:5 s-b:3 b-a:2", viewings, update="rebuild").reroutes == 1


def test_a_viewer_at_a_transit_node_is_not_dropped_by_a_tree_being_computed():
    viewings = [(0, FOREVER, "tv", "s", "a"), (2, FOREVER, "tv", "s", "b")]
    viewings.append((2.05, FOREVER, "tv", "s", "m"))
    outcome = run("s-m:2 m-a:2 s-b:3 b-a:2", viewings, update="rebuild", compute_time="100 ms")
    assert outcome.tables.joins["setup_ms"].to_list() == approx([100, 200, 0])
    assert outcome.outage_s == 0


@pytest.mark.parametrize(("threshold", "switches"), [(0.1, 1), (0.2, 0)])
def test_reoptimize_grafts_at_once_and_switches_if_it_saves_enough(threshold, switches):
    viewings = [(0, FOREVER, "tv", "s", "a"), (5, FOREVER, "tv", "s", "b")]
    control = {"update": "reoptimize", "reoptimize_threshold": threshold, "compute_time": "1 s"}
    outcome = run("s-a:4 s-b:3 b-a:2", viewings, **control)  # From cost 6 to 5 saves a sixth.
    assert (outcome.switches, outcome.reroutes) == (switches, 2 * switches)  # s>a>b to s>b>a
    assert outcome.cost_rate == approx((4 * 5 + 6 * 1 + (6 - switches) * 3) / 10)


def test_reoptimize_waits_its_interval_between_computations():
    viewings = [(0, FOREVER, "tv", "s", "a"), (1, FOREVER, "tv", "s", "b")]
    outcome = run("s-a:4 s-b:3 b-a:2", viewings, update="reoptimize", reoptimize_interval="7 s")
    assert outcome.tables.changes.filter(kind="switch")["time_s"].to_list() == [7]


def test_background_traffic_takes_room_and_counts_in_utilization_only():
    links = Drawn("s-a:1:0:10", {"background_mbps": np.array([7.0, 0.0])})
    outcome = run(links, [(0, 5, name, "s", "a", 2) for name in "xy"])
    assert (outcome.blocked, outcome.bandwidth_mbps) == (1, approx(1))
    assert outcome.utilization_max == approx(0.8)


# Once x is on it, s>a of the first link seems to cost 2 / (1 - 0.5) = 4, and the second link 3.
# That turns away z's data under tm, but y's join under pim. The log charges configured costs.
@pytest.mark.parametrize(
    ("policy", "cost_rate"), [("tm", 2 * 5 + 2 * 5 + 3 * 0.9), ("pim", 2 * 5 + 2 * 5 + 2 * 0.9)]
)
def test_costs_that_rise_with_utilization_steer_the_controller_and_not_pim(policy, cost_rate):
    viewings = [(0, FOREVER, "x", "s", "a", 5), (0, FOREVER, "y", "a", "s", 5)]
    viewings.append((1, FOREVER, "z", "s", "a", 1))
    links = Drawn("s-a:2:0:10 s-a:3:0:10")
    assert run(links, viewings, policy, weights="utilization").cost_rate == approx(cost_rate)


def test_a_full_link_holds_exactly_its_decimal_share_of_streams():
    outcome = run("s-a:1:0:0.3", [(1, 2, f"tv{n}", "s", "a", 0.1) for n in range(4)])
    assert (outcome.served, outcome.blocked) == (3, 1)
    assert outcome.tables.timeline["bandwidth_mbps"][-1] == 0


def test_load_is_exact_between_interval_ends():
    outcome = run("s-a", [(1.01, 1.02, "x", "s", "a", 3), (1.015, 7, "y", "s", "a", 1)])
    arc = outcome.tables.arcs.row(0, named=True)
    assert (arc["peak_mbps"], arc["mean_mbps"]) == approx((4, (0.03 + 5.985) / 10))


def test_the_worst_delay_counts_those_who_joined_in_the_warm_up_and_are_still_there():
    viewings = [(0, 5, "tv", "s", "b"), (0, FOREVER, "tv", "s", "a")]
    outcome = run("s-a:1:10 s-b:1:90", viewings, run={"warmup_s": 5})
    assert (outcome.joins, outcome.delay_ms_max) == (0, 10)


def test_modeled_compute_time_is_work_times_price():
    @routing.policy("diligent", seconds_per_step=1e-6)
    def diligent(problem):
        problem.count_work(3000)
        return [("s", "a")]

    world = ("s-a", [(1, 9, "tv", "s", "a")], "diligent")
    outcome = run(*world, update="rebuild", compute_time="modeled")
    assert outcome.setup_ms_mean == approx(3)
    assert (outcome.facts.repeatable, outcome.facts.seconds_per_step) == (True, 1e-6)
    dearer = run(*world, update="rebuild", compute_time="modeled", step_price={"diligent": "2 us"})
    assert dearer.setup_ms_mean == approx(6)


@pytest.mark.parametrize(("policy", "mode"), [("tm", "measured"), ("uncounted", "modeled")])
def test_a_run_that_uses_the_cpu_clock_is_marked(policy, mode):
    routing.policy("uncounted")(lambda problem: [("s", "a")])
    outcome = run("s-a", [(1, 9, "tv", "s", "a")], policy, update="rebuild", compute_time=mode)
    assert not outcome.facts.repeatable


def test_a_plug_in_sees_the_arcs_with_room_and_those_that_the_session_holds():
    seen = []

    @routing.policy("watchful")
    def watchful(problem):
        seen.append((sorted(problem.to_networkx().edges), problem.current))
        return [("s", node) for node in problem.receivers]

    viewings = [(0, 9, "tv", "s", "a"), (1, 9, "tv", "s", "b")]
    run("s>a:1:0:1 a>s:1:0:0.5 s>b b>s:1:0:0.5", viewings, "watchful", update="rebuild")
    assert seen[1] == ([("s", "a"), ("s", "b")], [("s", "a")])


def test_a_new_receiver_below_a_kept_arc_gets_its_data_along_the_new_tree():
    links = "s-a:4 a-b:1:40 b-r:1:10 s-x:3:50 x-a:2:50 s-c c-x:99 c-r:99"

    @routing.policy("by way of x")
    def by_way_of_x(problem):
        first = [("s", "x"), ("x", "a")] if "r" in problem.receivers else [("s", "a")]
        return [*first, ("a", "b"), ("b", "r")]

    viewings = [(0, FOREVER, "tv", "s", "b"), (5, FOREVER, "tv", "s", "r")]
    outcome = run(links, viewings, "by way of x", update="rebuild")
    assert outcome.tables.joins["setup_ms"][1] == approx(50 + 50 + 40 + 10)


def test_a_transit_node_of_a_tree_that_is_being_replaced_still_has_the_stream():
    viewings = [(0, FOREVER, "tv", "s", "a"), (2, FOREVER, "tv", "s", "b")]
    viewings.append((2.5, FOREVER, "tv", "s", "m"))
    outcome = run("s-m:2 m-a:2 s-b:3 b-a:2", viewings, update="rebuild", install_time="1 s")
    assert outcome.tables.joins.select("setup_ms", "branch").row(2) == (0, False)
    assert outcome.tables.timeline["viewers"][-1] == approx(3)


def test_joins_are_logged_at_exactly_their_times():
    times = [0.1, 0.3, 0.9, 2.7]
    outcome = run("s-a", [(time, 9, "tv", "s", "a") for time in times])
    assert outcome.tables.joins["time_s"].to_list() == times
