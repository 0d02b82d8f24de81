"""Every column of the summary, from runs worked out by the rules of docs/model.md.

Unless a run says otherwise, its window is from 10 s to 20 s, the controller is at `s`, and only
links take time.
"""

import math

import pytest
from pytest import approx

from simnet.run_settings import GradingSettings
from simnet.tables.columns import SUMMARY
from tests.simnet.worlds import Drawn, Listed, meeting, outage, run, shared

FOREVER = math.inf


def after_warm_up(links, workload, grading=None, **settings):
    window = {"warmup_s": 10, "grading": grading or GradingSettings()}
    return run(links, workload, duration=20, run=window, **settings)


def audience():
    # A request takes the node's delay from s, arcs are then reserved, and data takes as long again.
    links = "s-m:2:100:10 m-a:3:200:5 m-b:5:50 s-b:9:500 m-far:1:900 y-z"
    viewings = [
        (1, 15, "tv", "s", "a", 2),  # Not a join of the window. m>a is released at 15.3.
        (2, 3, "tv", "s", "z", 2),  # Blocked, but not in the window.
        (11, 14, "tv", "s", "a", 2),  # Finds the stream: 0 ms.
        (12, FOREVER, "tv", "s", "b", 2),  # m>b from 12.15, data at 12.3: 300 ms.
        (13, 18, "news", "s", "a", 3),  # s>m>a from 13.3 to 18.3, data at 13.6: 600 ms.
        (17, 19, "quiz", "s", "m", 1),  # s>m from 17.1 to 19.1, data at 17.2: 200 ms.
        *[(14, 19, f"film{n}", "s", "a", 1) for n in range(3)],  # tv and news fill m>a.
        *[(time, 19, "tv", "s", "far", 2) for time in (12, 16)],  # 1000 ms from s.
        (15, 19, "tv", "s", "z", 2),  # No path.
        (16, 16.15, "radio", "s", "m", 1),  # s>m from 16.1 to 16.25; leaves before the data.
        (18, 18, "radio", "s", "m", 1),  # Stays no time.
        (19.95, FOREVER, "radio", "s", "b", 1),  # The request is on its way at the end.
    ]
    return after_warm_up(links, viewings, max_delay=400)


# The audience's mean Mbit/s on each arc, and to the viewers at each node.
ON_SM = (2 * 10 + 3 * 5 + 1 * 2 + 1 * 0.15) / 10
ON_MA = (2 * 5.3 + 3 * 5) / 10
ON_MB = 2 * 7.85 / 10
TO_A = (2 * 5 + 2 * 3 + 3 * 4.4) / 10
TO_B = 2 * 7.7 / 10
TO_M = 1 * 1.8 / 10
BANDWIDTH = ON_SM + ON_MA + ON_MB
COST = 2 * ON_SM + 3 * ON_MA + 5 * ON_MB
DELIVERED = TO_A + TO_B + TO_M

AUDIENCE = {
    "joins": 13,
    "served": 4,
    "blocked": 6,
    "abandoned": 2,
    "pending": 1,
    "blocking": 6 / 13,
    "not_served": 8 / 12,  # The stay of 0 is not counted.
    "blocked_capacity": 3,
    "blocked_delay": 2,
    "blocked_unreachable": 1,
    "bandwidth_mbps": BANDWIDTH,
    "cost_rate": COST,
    "delivered_mbps": DELIVERED,
    "bandwidth_per_delivered": BANDWIDTH / DELIVERED,
    "cost_per_delivered": COST / DELIVERED,
    # The cheapest path to b is s>m>b, although s>b has fewer hops.
    "unicast_mbps": 2 * TO_A + 2 * TO_B + 1 * TO_M,
    "unicast_cost_rate": (2 + 3) * TO_A + (2 + 5) * TO_B + 2 * TO_M,
    "utilization_max": ON_MA / 5,  # s>m carries more, but on 10 Mbit/s.
    # Of 0, 200, 300 and 600 ms, at ranks 1.5, 2.85 and 2.97 from 0.
    "setup_ms_mean": 1100 / 4,
    "setup_ms_p50": 200 + 0.5 * 100,
    "setup_ms_p95": 300 + 0.85 * 300,
    "setup_ms_p99": 300 + 0.97 * 300,
    # Without the 0, at rank 1.9.
    "branch_joins": 3,
    "branch_setup_ms_mean": 1100 / 3,
    "branch_setup_ms_p95": 300 + 0.9 * 300,
    "delay_ms_max": 100 + 200,
    # tv is at s and m throughout, at a for 5.3 s and at b for 7.85 s. Then news, quiz and radio.
    "state_mean": (2 * 10 + 5.3 + 7.85 + 3 * 5 + 2 * 2 + 2 * 0.15) / 10,
    "state_max": 3,  # tv and news, with radio and later with quiz.
    "branching_mean": (15.3 - 12.15) / 10,  # tv at m.
}


def moving_tree():
    # The tree is s>a>c without b, and s>b>a>c with b. Each time b comes or goes, a and c move:
    # twice in the warm-up, and at 12, 14 and 16 s.
    viewings = [(0, FOREVER, "tv", "s", node) for node in "aac"]
    viewings += [(start, end, "tv", "s", "b") for start, end in [(2, 4), (12, 14), (16, FOREVER)]]
    return after_warm_up("s-a:4 s-b:3 b-a:2 a-c:1", viewings, update="rebuild")


MOVING_TREE = {
    "switches": 3,
    "reroutes": 3 * 2,
    "state_mean": 3 + (2 + 4) / 10,
    "branching_mean": 0,  # s holds both trees during a switch, but that takes no time here.
}


def late_trees():
    # Each session's cheapest tree takes 30 ms and is moved to the fast link; one in the warm-up.
    viewings = [(start, FOREVER, f"tv{start}", "s", "a") for start in (5, 11, 12)]
    return after_warm_up("s-a:1:30 s-a:9:5", viewings, max_delay=10, update="rebuild")


LATE_TREES = {"delay_repairs": 2, "delay_ms_max": 5}


def cut_link():
    # a has no data from 9.5 s to 11.5 s. Two viewers sit that out, and one leaves at 11 s.
    viewings = [(0, end, "tv", "s", "a") for end in (11, FOREVER, FOREVER)]
    return after_warm_up("s-a s-b b-a", viewings, failures=[outage("sa", 9.5)], detect_time="2 s")


CUT_LINK = {"outage_s": 2 * 1.5 + 1, "delivered_mbps": 2 * 8.5 / 10}


def conference():
    # A newcomer's own stream is their last: the request, the message back, then the data.
    people = [
        ("s", 0),  # Not in the window.
        ("a", 11),  # 10 + 10, and 10 to s: 30 ms.
        ("b", 12),  # 30 + 30, and 30 + 10 to a: 100 ms.
        ("c", 13),  # Three streams do not fit into 2 Mbit/s.
        ("d", 14, 14.01),  # Leaves before the request has arrived.
    ]
    return after_warm_up("s-a:1:10 s-b:1:30 s-c:1:0:2 s-d:1:50", [meeting(*people)])


CONFERENCE = {
    "participants": 4,
    "participants_served": 2,
    "participants_blocked": 1,
    "participant_blocking": 1 / 4,
    "participant_setup_ms_mean": (30 + 100) / 2,
    "participant_setup_ms_p95": 30 + 0.95 * 70,
}


def graded_trees():
    # With so many samples, every tree of the window is graded. Grafts take the direct links:
    # 7 for a, which is optimal; 14 with b, against 3 x 4 through h; 21 with c, against 4 x 4.
    viewings = [(start, FOREVER, "tv", "s", node) for start, node in enumerate("abc", 12)]
    links = "s-a:7 s-b:7 s-c:7 s-h:4 h-a:4 h-b:4 h-c:4"
    return after_warm_up(links, viewings, GradingSettings(samples=100))


GRADED_TREES = {"gaps_proven": 3, "gap_mean": (0 + 2 / 12 + 5 / 16) / 3, "gap_max": 5 / 16}


def hastily_graded_trees():
    # Each of the hubs x, y and z leads to two of the receivers, at a cost of 1 each, so all three
    # receivers need two hubs. A hub costs 2 from s and 4 from t: the trees cost 7 and 11.
    # `exact` has steps for one dual ascent, which charges each receiver its last arc, and the first
    # of them a hub as well, after which all are reached: the bounds are 3 + 2 and 3 + 4.
    arcs = [(f"{source}>{hub}", cost) for source, cost in [("s", 2), ("t", 4)] for hub in "xyz"]
    arcs += [(ends, 1) for ends in ("x>a", "x>b", "y>b", "y>c", "z>c", "z>a")]
    links = " ".join(f"{ends}:{cost} {ends[::-1]}:99" for ends, cost in arcs)
    viewings = [
        (start, FOREVER, f"from {source}", source, node)
        for source, last in [("s", 14), ("t", 18)]
        for start, node in [(1, "a"), (2, "b"), (last, "c")]
    ]
    return after_warm_up(links, viewings, GradingSettings(samples=100, work_limit=12_000))


HASTILY_GRADED_TREES = {
    "gaps_unproven": 2,
    "gap_bound_mean": (2 / 5 + 4 / 7) / 2,
    "gap_bound_max": 4 / 7,
    "gap_mean": None,
}


def protected_ring():
    # b has two ways round the ring. Its viewer watches for the whole window; the one at e, behind
    # a bridge, for 5 s of it.
    viewings = [(0, FOREVER, "tv", "s", "b"), (15, FOREVER, "tv", "s", "e")]
    return after_warm_up("s-a a-b b-c c-s s-e", viewings, protection="link")


def full_link():
    # The link carries one channel. x has it, so 3 of 5 viewers go without, where 2 would do.
    viewings = [*[(0, FOREVER, "x", "s", "a")] * 2, *[(1, FOREVER, "y", "s", "a")] * 3]
    return after_warm_up("s-a:1:0:1", viewings, GradingSettings(floor_samples=3))


def one_way_of_two():
    # All three channels take the direct link of 10, where two there and one by b would do.
    viewings = [(0, FOREVER, name, "s", "a") for name in "xyz"]
    links = "s-a:1:0:10 s-b:1:0:10 b-a:1:0:10"
    return after_warm_up(links, viewings, GradingSettings(floor_samples=3))


def stepping_down():
    # The link to a takes 4 Mbit/s, and the one to b only 2. Three viewers get 4, and one gets 2.
    viewings = [(10, FOREVER, "tv", "s", node, 4) for node in "aaab"]
    return after_warm_up("s-a:1:0:4 s-b:1:0:2", Listed(viewings, steps=1))


def overloaded_links():
    # From 12 to 16 s the demand of 8 for a goes by r. That for x has no path until 16 s.
    network = shared("s-r:1:0:10 s-a:1:0:10 a-r:1:0:6 s-x", [("s", "a", 8), ("s", "x", 1)])
    viewings = [
        (0, FOREVER, "tv", "s", "r", 4),
        (14, 18, "news", "s", "r", 7),
        (1, 2, "old", "s", "x", 900),
    ]
    failures = [outage("sa", 12, 4), outage("x", 5, 11)]
    return after_warm_up(network, viewings, failures=failures, admission=False)


# s>r carries 12 from 12 s, 19 from 14 s and 11 from 16 to 18 s; r>a has 8 on 6 from 12 to 16 s.
OVERLOADED_LINKS = {
    "utilization_peak": 1.9,
    "overloaded_arcs": 2,
    "overload_s": 6,
    "viewers_behind_overload": (10 + 4) / 10,
    "excess_mbps": (2 * 2 + 9 * 2 + 1 * 2 + 2 * 4) / 10,
    "demands_lost_mbps": 6 / 10,
    "utilization_max": (4 * 10 + 7 * 4 + 8 * 4) / 10 / 10,
}

WORKED_RUNS = {
    overloaded_links: OVERLOADED_LINKS,
    stepping_down: {"downgraded_share": 1 / 4, "rate_mbps_mean": (3 * 4 + 2) / 4},
    full_link: {"unserved": 3 / 5, "unserved_floor": 2 / 5},
    one_way_of_two: {"utilization_sampled": 3 / 10, "utilization_floor": 2 / 10},
    protected_ring: {"protected_share": 10 / (10 + 5)},
    audience: AUDIENCE,
    moving_tree: MOVING_TREE,
    late_trees: LATE_TREES,
    cut_link: CUT_LINK,
    conference: CONFERENCE,
    graded_trees: GRADED_TREES,
    hastily_graded_trees: HASTILY_GRADED_TREES,
}


@pytest.mark.parametrize("world", WORKED_RUNS)
def test_the_summary_is_as_worked_out(world):
    summary, expected = world().summary, WORKED_RUNS[world]
    assert {column: summary[column] for column in expected} == approx(expected)


def test_every_column_is_worked_out_at_a_value_other_than_zero():
    pinned = {name for figures in WORKED_RUNS.values() for name, value in figures.items() if value}
    assert pinned == set(SUMMARY)


def test_a_lan_segment_holds_no_forwarding_state():
    # The nodes are a, b, lan and s. The stream is copied on the segment, which is no router.
    network = Drawn("s-lan lan-a lan-b", {"segments": (2,)})
    outcome = after_warm_up(network, [(0, FOREVER, "tv", "s", node) for node in "ab"])
    assert (outcome.state_mean, outcome.branching_mean) == (3, 0)
    assert outcome.tables.nodes["state_peak"].to_list() == [1, 1, 0, 1]


def test_a_background_computation_lets_a_later_request_go_first():
    # x has the worker from 1 s to 2 s, and y until 3 s. x's background computation has waited
    # since 2 s and z only since 2.5 s, yet z is computed from 3 s to 4 s.
    viewings = [(start, FOREVER, name, "s", "a") for start, name in [(1, "x"), (1.5, "y")]]
    viewings.append((2.5, FOREVER, "z", "s", "a"))
    outcome = run("s-a", viewings, update="reoptimize", compute_time="1 s")
    assert outcome.tables.joins["setup_ms"].to_list() == approx([1000, 1500, 1500])


@pytest.mark.parametrize("update", ["rebuild", "reoptimize"])
def test_a_session_does_not_avoid_its_own_load(update):
    # With tv's own 5 Mbit/s, its link would seem to cost 2 / (1 - 0.5) = 4, and the other one 3.
    links = Drawn("s-a:2:0:10 s-a:3:0:10 s-b:1")
    viewings = [(0, FOREVER, "tv", "s", "a", 5), (1, FOREVER, "tv", "s", "b", 5)]
    outcome = run(links, viewings, update=update, weights="utilization")
    assert (outcome.switches, outcome.cost_rate) == (0, approx(2 * 5 + 1 * 5 * 0.9))


@pytest.mark.parametrize(("policy", "update"), [("tm", "rebuild"), ("spt", "graft")])
def test_a_session_goes_on_using_an_arc_that_it_has_filled(policy, update):
    viewings = [(0, FOREVER, "tv", "s", "a", 5), (1, FOREVER, "tv", "s", "b", 5)]
    outcome = run("s-a:2:0:5 a-b:1 s-b:9", viewings, policy, update=update)
    assert (outcome.switches, outcome.cost_rate) == (0, approx(2 * 5 + 1 * 5 * 0.9))


PRICED = {"compute_time": "modeled", "step_price": {"spt": "1 ms", "tm": "50 ms"}}


@pytest.mark.parametrize(("update", "step_ms"), [("graft", 1), ("reoptimize", 1), ("rebuild", 50)])
def test_a_graft_is_priced_as_spt_and_a_whole_tree_as_the_policy(update, step_ms):
    outcome = run("s-m m-a", [(1, FOREVER, "tv", "s", "a")], update=update, **PRICED)
    steps = outcome.tables.changes["work"].item()
    assert steps > 0
    assert outcome.setup_ms_mean == approx(steps * step_ms)


def test_a_refusal_is_priced_as_one_search_of_spt():
    # y waits while x is refused: a step for each of the 3 nodes and 4 arcs.
    viewings = [(1, FOREVER, "x", "s", "a", 200), (1, FOREVER, "y", "s", "a")]
    outcome = run("s-m m-a", viewings, update="rebuild", **PRICED)
    assert outcome.tables.joins["queueing_ms"].to_list() == approx([None, 3 + 4])
