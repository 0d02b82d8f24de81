"""What takes over after a failure: MoFRR's routers, another relay, a standby controller."""

import math

import pytest
from pytest import approx

from simnet.network.model import Part
from tests.simnet.test_invariants import check_state
from tests.simnet.test_pim_routes import held_at
from tests.simnet.worlds import Drawn, meeting, outage, outcome_of, spec_of

SWITCHING = {"protection": "link", "switch_time": "100 ms", "detect_time": "1 s"}


def checked(*arguments, **keywords):
    return outcome_of(spec_of(*arguments, **keywords), check_state)


def watching(nodes):
    return [(0, math.inf, "tv", "s", node) for node in nodes]


def outages(outcome):
    return dict(outcome.tables.joins.select("node", "outage_s").rows())


def test_a_router_that_has_switched_feeds_all_below_it_that_are_on_time():
    # By b, x has a delay of 30 ms, d of 40 and e of 60, which is too much until s-a is back.
    links = "s-a a-x s-b:1:30 b-x:2 x-d:1:10 d-e:1:20"
    world = {"failures": [outage("sa", 2, 3)], "max_delay": 50, **SWITCHING}
    outcome = checked(links, watching("xde"), "pim", **world)
    assert outages(outcome) == {"x": approx(0.1), "d": approx(0.1), "e": approx(4, abs=0.1)}
    assert ("a", "x") in held_at(outcome, 10) and ("b", "x") in held_at(outcome, 10)


def test_a_second_path_may_start_below_another_router_that_has_switched():
    links = "s-a a-x s-b b-x:2 x-n a-y:1.5 n-y"
    world = {"failures": [outage("a", 2)], **SWITCHING}
    assert outages(checked(links, watching("yx"), "pim", **world)) == approx({"x": 0.1, "y": 0.1})


def in_a_duct(links, *pairs):
    number = Drawn(links).build().nodes.index
    return Drawn(links, {"risk_groups": {"duct": tuple(Part(*map(number, p)) for p in pairs)}})


@pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_a_second_path_keeps_out_of_the_risk_groups_of_the_first(policy, update):
    network = in_a_duct("s-r:2 s-a:2 a-r:2 s-b:3 b-r:3", "sr", "sa")
    outcome = checked(network, watching("r"), policy, update=update, **SWITCHING)
    assert held_at(outcome, 10) == [("b", "r"), ("s", "b"), ("s", "r")]
    assert (outcome.protected_share, outcome.facts.warnings) == (approx(1), [])


@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_two_paths_in_one_risk_group_are_kept_but_do_not_count(policy):
    network = in_a_duct("s-r:2 s-a:2 a-r:2", "sr", "sa")
    outcome = checked(network, watching("r"), policy, failures=[outage("sr", 5)], **SWITCHING)
    assert (outcome.protected_share, outcome.outage_s) == (0, approx(0.1))
    assert "risk group 'duct'" in outcome.facts.warnings[0]


def test_viewers_without_data_are_not_protected():
    outcome = checked("s-a", watching("s"), failures=[outage("s", 2, 6)], **SWITCHING)
    assert (outcome.protected_share, outcome.outage_s) == (approx(1), approx(6))


@pytest.mark.parametrize("policy", ["pim", "tm"])
@pytest.mark.parametrize("failure", [outage("x", 4), outage("x", 4, 3)])
def test_a_sender_moves_to_another_relay_after_the_detection_time(policy, failure):
    people = [meeting(("a", 0), ("b", 0), ("b", 8), relay="xs")]
    world = {"failures": [failure], "detect_time": "1 s"}
    outcome = checked("a-x a-s:3:5 b-s x-s:1:9", people, policy, **world)
    # b's stream to a may pass x too. Each waits 1 s, and for some trips of 5 ms.
    assert (outcome.joins, outcome.not_served) == (6, 0)
    assert outcome.outage_s == approx(2, abs=0.05)
    assert outcome.delivered_mbps == approx((2 * 9 + 4 * 2) / 10, abs=0.02)


def test_a_sender_keeps_a_relay_that_is_back_within_the_detection_time():
    world = {"failures": [outage("x", 4, 0.5)], "detect_time": "1 s"}
    outcome = checked("a-x a-s:3:5 b-s x-s:1:9", [meeting(("a", 0), ("b", 0), relay="xs")], **world)
    assert outcome.tables.sessions.height == 4


def test_each_part_of_a_split_network_has_a_standby_controller():
    viewings = [(5, 9, "one", "s", "a"), (5, 9, "two", "c", "d")]
    world = {"failures": [outage("bc", 1)], "controller": None}
    assert checked("s-a:1:1 a-b:1:1 b-c:1:1 c-d:1:1", viewings, **world).served == 2
    placed = checked("s-a:1:1 a-b:1:1 b-c:1:1 c-d:1:1", viewings, **world | {"controller": "b"})
    assert placed.served == 1 and "controller at b" in placed.facts.warnings[0]


def test_a_stub_that_is_cut_off_is_not_blamed_on_the_controller():
    assert not checked("s-a a-b b-c", watching("c"), failures=[outage("bc", 1)]).facts.warnings


@pytest.mark.parametrize("workers", [1, 4, 9])
def test_workers_that_race_refuse_only_what_does_not_fit(workers):
    links = " ".join(f"s-{via}:{cost}:0:1 {via}-r" for cost, via in enumerate("abcdefgh", 1))
    viewings = [(0, math.inf, f"c{n}", "s", "r") for n in range(9)]
    assert checked(links, viewings, workers=workers, compute_time="10 ms").blocked == 1
