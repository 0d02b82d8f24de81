"""Failures and their repair. Each expected value is worked out by hand."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from simnet.errors import InputError
from simnet.run import check_world
from simnet.workloads.cdn import CdnSettings
from tests.simnet.test_invariants import check_state
from tests.simnet.test_planes import MOVES_A, both_planes
from tests.simnet.worlds import outage, outcome_of, run, spec_of

WATCHING = [(0, math.inf, "tv", "s", "a")]


@both_planes
def test_the_outage_lasts_from_the_failure_to_the_first_data_of_the_repair(policy):
    links = "s-a:1 s-x:2:10 x-a:2:10"
    outcome = run(links, WATCHING, policy, failures=[outage("sa", 4)], detect_time="1 s")
    # Either a message goes out to a with the data, or a's join has to come in first.
    assert outcome.outage_s == approx({"tm": 1.02, "pim": 1.04}[policy])
    assert outcome.tables.joins["outage_s"].to_list() == approx([outcome.outage_s])
    assert outcome.delivered_mbps == approx(1 - outcome.outage_s / 10)
    assert (outcome.reroutes, outcome.delay_ms_max) == (0, 20)


@both_planes
def test_a_viewer_who_cannot_be_reached_waits_for_the_last_overlapping_failure_to_end(policy):
    failures = [outage("ma", 2, 3), outage("m", 4, 3)]
    outcome = run("s-m m-a m-a", WATCHING, policy, failures=failures, detect_time="1 s")
    # Routers need the detection time to learn that the links are back, too.
    late = {"tm": 0, "pim": 1}[policy]
    assert (outcome.outage_s, outcome.blocked) == (approx(5 + late), 0)
    # The stump s>m stays until the repair has been tried.
    assert outcome.bandwidth_mbps == approx((2 * 2 + 1 + 2 * (3 - late)) / 10)


@both_planes
def test_a_stranded_viewer_is_tried_again_when_room_is_freed(policy):
    viewings = [*WATCHING, (0, 7, "other", "s", "x")]
    outcome = run("s-a:1 s-x:2:0:1 x-a:2", viewings, policy, failures=[outage("sa", 4)])
    assert outcome.outage_s == approx(3)


@both_planes
def test_a_join_at_a_node_that_is_cut_off_waits_for_the_repair(policy):
    viewings = [*WATCHING, (4.25, math.inf, "tv", "s", "a")]
    world = {"failures": [outage("sa", 4)], "detect_time": "1 s"}
    assert run("s-a:1 s-x:2 x-a:2", viewings, policy, **world).setup_ms_mean == approx(750 / 2)
    assert run("s-a:1 s-x:2", viewings, policy, **world).blocked_unreachable == 1


@both_planes
def test_viewers_at_a_failed_source_lose_the_stream_too(policy):
    viewings = [(0, math.inf, "tv", "a", "a"), (3, math.inf, "tv", "a", "a")]
    outcome = run("s-a", viewings, policy, failures=[outage("a", 2, 3)])
    assert (outcome.outage_s, outcome.blocked_unreachable) == (approx(3), 1)


@both_planes
def test_outage_counts_inside_the_window_only(policy):
    outcome = run("s-a", WATCHING, policy, failures=[outage("sa", 2, 5)], run={"warmup_s": 6})
    assert outcome.outage_s == approx(1)


@both_planes
def test_at_one_instant_links_come_back_then_fail_then_viewers_join(policy):
    viewings = [(2, 9, "tv", "s", "a"), (2, 9, "tv", "s", "b")]
    outcome = run("s-a s-b", viewings, policy, failures=[outage("sa", 1, 1), outage("sb", 2, 1)])
    assert outcome.tables.joins["outcome"].to_list() == ["served", "blocked"]


def test_control_messages_avoid_failed_links():
    links, viewing = "s-a:1:1 c-a:1:2 c-s:1:30", [(5, 9, "tv", "s", "a")]
    assert run(links, viewing, controller="c").setup_ms_mean == approx(2 + 3 + 1)
    detour = run(links, viewing, controller="c", failures=[outage("ca", 1)])
    assert detour.setup_ms_mean == approx(31 + 30 + 1)


def test_a_router_cut_off_from_the_controller_forwards_but_takes_no_change():
    viewings = [(0, 3, "tv", "s", "a"), (2.5, 9, "tv", "s", "b"), (2.5, 2.8, "tv", "s", "a")]
    outcome = run("s-a s-b s-c", viewings, controller="c", failures=[outage("sc", 2, 4)])
    assert outcome.tables.joins["reason"].to_list() == [None, None, "unreachable"]
    assert outcome.outage_s == 0
    assert outcome.bandwidth_mbps == approx(0.6)  # The prune of 3 s arrives at 6 s.


def switching(failure):
    """From s>a to s>b>a: reserved at 5.02 s, carrying data at b from 6.04 s and a from 6.07 s."""
    viewings = [*WATCHING, (5, math.inf, "tv", "s", "b")]
    slow = {"install_time": "1 s", "detect_time": "2 s"}
    spec = spec_of(MOVES_A, viewings, update="rebuild", failures=[failure], **slow)
    return outcome_of(spec, check_state)


def test_when_the_new_tree_fails_during_a_switch_the_old_one_serves_on():
    outcome = switching(outage("ba", 5.5))
    assert outcome.outage_s == 0
    assert outcome.tables.arcs.filter(tail="s", head="a")["mean_mbps"].item() == approx(0.999)


def test_when_the_old_tree_fails_during_a_switch_data_resumes_on_the_new_one():
    assert switching(outage("sa", 5.5)).outage_s == approx(6.07 - 5.5)


def test_random_failures_keep_a_link_down_for_its_share_of_the_time():
    failure = {"each": "link", "mtbf": "3 s", "mttr": "1 s"}
    outcomes = [run("s-a", WATCHING, p, duration=8000, failures=[failure]) for p in ("tm", "pim")]
    # An alternating renewal process: the share's variance is 2 (3 x 1)^2 / (4^3 x 8000).
    assert outcomes[0].outage_s / 8000 == approx(1 / 4, abs=3 * math.sqrt(18 / 64 / 8000))
    assert outcomes[0].tables.failures.equals(outcomes[1].tables.failures)


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (outage("ab", 1), "failure.1.link: no link joins 'a' and 'b'. 'a' is linked to 's'"),
        (outage("q", 1), "failure.1.node: unknown node 'q'"),
        ({"each": "link", "mtbf": "1 us", "mttr": "0.01 us"}, "failures per run"),
    ],
)
def test_a_failure_that_cannot_happen_is_refused(failure, message):
    spec = spec_of("s-a s-b", [], failures=[failure])
    with pytest.raises(InputError, match=message):
        check_world(replace(spec, workloads=(CdnSettings().read(None),)))


@both_planes
def test_a_link_is_back_at_the_instant_that_its_decimal_times_add_up_to(policy):
    outcome = run("s-a", [(0.3, 9, "tv", "s", "a")], policy, failures=[outage("sa", 0.1, 0.2)])
    assert outcome.served == 1


def test_pim_tries_again_when_a_further_failure_gives_it_a_route_with_room():
    links = "s-a:1 s-x:1:0:0.5 x-a:1 s-y:2 y-a:2"
    outcome = run(links, WATCHING, "pim", failures=[outage("sa", 1), outage("xa", 2)])
    assert outcome.outage_s == approx(1)


def test_a_background_tree_keeps_no_branch_to_a_transit_viewer_who_left_meanwhile():
    # From 5 s the policy works out s>m and s>a, in place of s>m>a. The viewer at m goes at 5.5 s.
    viewings = [(0, 8, "tv", "s", "a"), (2, 5.5, "tv", "s", "m")]
    control = {"update": "reoptimize", "compute_time": "1 s"}
    outcome = run("s-m:2 m-a:5 s-a:1", viewings, failures=[outage("sa", 0, 5)], **control)
    assert outcome.cost_rate == approx((7 * (7 - 1) + 1 * (8 - 7)) / 10)
