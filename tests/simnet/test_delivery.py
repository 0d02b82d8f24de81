"""Relays, several origins and adaptive rates. Expected values are worked out by hand."""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import routing
import scenarios
from simnet.network.routes import Routes
from simnet.run_settings import GradingSettings
from simnet.workloads.cdn import CdnSettings
from tests.simnet.test_crowds import assert_same_without_crowds, busy
from tests.simnet.test_invariants import check_state
from tests.simnet.test_pim_routes import held_at
from tests.simnet.worlds import Drawn, Listed, outage, outcome_of, run, spec_of, viewings_of

UPDATES = ["rebuild", "graft", "reoptimize"]
CONTROLLED = sorted(set(routing.registry.built_in()) - {"pim"})
FORK = "s-b b-c c-d b-e c-f"
both = pytest.mark.parametrize("policy", ["pim", "tm"])


def watching(nodes, rate=1):
    return [(0, math.inf, "tv", "s", node, rate) for node in nodes]


def checked(*arguments, **keywords):
    return outcome_of(spec_of(*arguments, **keywords), check_state)


@pytest.mark.parametrize("policy", CONTROLLED)
def test_every_policy_works_on_legs_and_with_several_origins(policy):
    for where, copies in (("source", 3 + 2 + 3), (["b"], 1 + 2 + 1 + 2), (["b", "c"], 5)):
        outcome = run(FORK, watching("def"), policy, update="rebuild", replicate_at=where)
        assert (outcome.served, outcome.bandwidth_mbps) == (3, approx(copies))
    two = Listed(watching("bd"), other_sources={"tv": "e"})
    for where in ("all", "source"):
        outcome = run("s-b b-c:5 c-d:5 d-e", two, policy, update="rebuild", replicate_at=where)
        assert outcome.cost_rate == approx(2)


@pytest.mark.parametrize("update", UPDATES)
def test_admission_is_on_the_sum_of_the_copies(update):
    links = FORK.replace("s-b", "s-b:1:0:2")
    outcome = checked(links, watching("def"), update=update, replicate_at="source")
    assert (outcome.served, outcome.blocked_capacity, outcome.utilization_max) == (2, 1, approx(1))
    # Both legs of a branch cross x>y: to the relay r, and from there, since r>y costs more.
    hairpin = "s-x x>y:1:0:1 y>x y>r r>y:9 r>x x>r:9 y-a"
    assert checked(hairpin, watching("ra"), update=update, replicate_at=["r"]).blocked_capacity == 1


@pytest.mark.parametrize("update", UPDATES)
def test_a_leg_cannot_detour_for_delay_but_a_relay_can_offer_a_faster_way(update):
    links, world = "s-a:1:90 s-r:2:10 r-a:2:10", {"update": update, "max_delay": 50}
    assert run(links, watching("a"), replicate_at="source", **world).blocked_delay == 1
    assert run(links, watching("a"), replicate_at=["r"], **world).delay_ms_max == 20


@pytest.mark.parametrize("update", UPDATES)
def test_legs_are_repaired_and_return_to_their_paths(update):
    world = {"failures": [outage("sb", 2, 3)], "detect_time": "1 s", "update": update}
    outcome = checked(f"{FORK} s-x:2 x-b:2", watching("de"), replicate_at="source", **world)
    assert outcome.outage_s == approx(2)
    assert held_at(outcome, 4).count(("s", "x")) == held_at(outcome, 10).count(("s", "b")) == 2
    assert ("s", "x") not in held_at(outcome, 10)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("policy", ["tm", "restless"])
def test_a_leg_that_cannot_return_to_its_path_holds_up_no_join_and_no_grading(policy, update):
    # The leg to a starts on the detour, and s-a comes back too small for it.
    viewings = [(2, math.inf, "tv", "s", "a", 2), (6, math.inf, "tv", "s", "b", 2)]
    world = {"failures": [outage("sa", 1, 2)], "run": {"grading": GradingSettings(samples=99)}}
    links = "s-a:1:0:1 s-x x-a s-b"
    outcome = checked(links, viewings, policy, update=update, replicate_at="source", **world)
    assert held_at(outcome, 10) == [("s", "b"), ("s", "x"), ("x", "a")]


def test_relays_on_free_links_do_not_each_leave_a_node_to_the_other():
    links = "a-s:0 b-a:0 c-s d-a:0 e-b f-a g-a g-e:0 g-s:0 d-e:0 e-a s-b:0 d-f:0"
    assert run(links, watching("abcdefg"), replicate_at=["a", "b", "c"]).served == 7


def test_a_leg_that_is_being_computed_when_a_link_comes_back_returns_too():
    world = {"failures": [outage("sa", 1, 2)], "compute_time": "2 s", "replicate_at": "source"}
    outcome = checked("s-a s-x x-a", [(2, math.inf, "tv", "s", "a")], **world)
    assert held_at(outcome, 10) == [("s", "a")]


@pytest.mark.parametrize("update", UPDATES)
def test_a_repair_that_needs_two_copies_on_an_arc_is_made_when_the_second_fits(update):
    # Once s-a fails, the cheapest path to a is too small. Both legs by way of r cross x>y, which
    # others fill until 4 s and 6 s.
    links = "s-a s-n:1:0:0.5 n-a s>x x>y:1:0:2 y>r r>x y>a"
    others = [(0, end, f"until {end}", "x", "y") for end in (4, 6)]
    world = {"failures": [outage("sa", 2)], "update": update, "replicate_at": ["r"]}
    assert checked(links, watching("a") + others, **world).outage_s == approx(4)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("policy", ["tm", "spt", "fasterdsp"])
def test_with_every_node_listed_the_figures_are_those_of_multicast(policy, update):
    # Costs from 1 to 2, so that each link is the cheapest path between its ends.
    chance, graph = random.Random(1), nx.petersen_graph()
    arcs = [arc for edge in graph.edges for arc in (edge, edge[::-1])]
    links = " ".join(f"{a}>{b}:{chance.uniform(1, 2)}:{chance.randint(1, 9)}" for a, b in arcs)
    cdn = CdnSettings(channels=4, viewers=12, stay="1 s", max_delay="20 ms").read(None)
    world = {"controller": None, "update": update, "compute_time": "modeled"}
    world["run"] = {"grading": GradingSettings(samples=5)}
    everywhere = run(links, cdn, policy, replicate_at=list(range(10)), **world)
    assert everywhere.summary == approx(run(links, cdn, policy, **world).summary)


def test_trees_of_legs_are_graded_against_the_best_tree_of_legs():
    # Grafts take two direct legs, of 7 each. Through the relay h it would be 3 x 4.
    graded = {"run": {"grading": GradingSettings(samples=200)}, "replicate_at": ["h"]}
    viewings = [(1, math.inf, "tv", "s", "a"), (2, math.inf, "tv", "s", "b")]
    assert run("s-a:7 s-b:7 s-h:4 h-a:4 h-b:4", viewings, **graded).gap_max == approx(14 / 12 - 1)


def test_a_plug_in_sees_legs_with_the_capacity_of_their_tightest_arc():
    seen = []

    @routing.policy("direct")
    def direct(problem):
        seen.append(problem.to_networkx())
        return [(problem.source, node) for node in problem.receivers]

    run("s-m:2:3:9 m-a:4:5:6", watching("a", 2), "direct", replicate_at="source")
    expected = {"weight": 6, "delay": 8, "capacity_mbps": 6, "free_mbps": 6}
    assert list(seen[0].edges(data=True)) == [("s", "a", expected)]


def test_legs_are_found_from_the_nodes_that_copy_and_not_from_all(monkeypatch):
    starts, search = set(), Routes.towards
    monkeypatch.setattr(Routes, "towards", lambda *a: starts.add(a[1]) or search(*a))
    run(FORK, watching("def"), update="rebuild", replicate_at=["b"])
    assert len(starts) == 2


@pytest.mark.parametrize(
    ("policies", "control", "message"),
    [
        (["tm", "pim"], {"replicate_at": "source"}, "under pim every router copies.*control ="),
        (["tm"], {"replicate_at": "source", "protection": "link"}, "cannot have protection too"),
        (["tm"], {"replicate_at": ["XX"]}, "control.replicate_at: unknown node 'XX'"),
        (["tm"], {"replicate_at": "DE"}, "is not .* a list of nodes"),
    ],
)
def test_what_cannot_be_done_is_refused_when_the_scenario_is_checked(policies, control, message):
    world = {"network": {"topology": "topozoo/Geant2012"}, "workload": [{"kind": "cdn"}]}
    with pytest.raises(ValueError, match=message):
        scenarios.load({"duration": "1 h", "policies": policies, "control": control, **world})


LINE = "s-a:1:1 a-x:2:2 x-b:3:3 b-e:1:1"
TWO_ORIGINS = Listed(watching("ab"), other_sources={"tv": "e"})


@both
@pytest.mark.parametrize("update", UPDATES)
def test_viewers_fail_over_when_an_origin_goes_down(policy, update):
    world = {"failures": [outage("e", 4, 3)], "detect_time": "1 s", "update": update}
    outcome = checked(LINE, TWO_ORIGINS, policy, **world)
    assert held_at(outcome, 3) == [("e", "b"), ("s", "a")]
    assert held_at(outcome, 6) == [("a", "x"), ("s", "a"), ("x", "b")]
    assert held_at(outcome, 10) == held_at(outcome, 6 if (policy, update) == ("tm", "graft") else 3)
    assert outcome.outage_s == approx(1, abs=0.02)
    assert outcome.unicast_mbps == approx(outcome.delivered_mbps)  # One hop from the nearest.


@both
@pytest.mark.parametrize("protection", ["link", "node"])
@pytest.mark.parametrize("update", UPDATES)
def test_two_paths_may_start_at_different_origins(policy, protection, update):
    viewer = Listed(watching("a"), other_sources={"tv": "e"})
    world = {"protection": protection, "update": update, "detect_time": "1 s", "controller": "a"}
    outcome = checked("s-a a-e:2", viewer, policy, failures=[outage("s", 8)], **world)
    assert (outcome.outage_s, outcome.protected_share) == (approx(0.05), approx(8 / 9.95))


def test_two_paths_from_one_of_the_origins_protect_against_links_but_not_nodes():
    viewer = Listed(watching("a"), other_sources={"tv": "e"})
    for protection, share in (("link", 1), ("node", 0)):
        outcome = run("s-a s-b b-a s-e", viewer, update="rebuild", protection=protection)
        assert outcome.protected_share == approx(share)


@both
def test_a_viewer_steps_down_for_capacity_and_is_blocked_only_at_the_lowest_rate(policy):
    # The rates are 4, 2 and 1. One link takes 3 Mbit/s, and the other none of them.
    viewings = Listed([*watching("ab", 4), (5, math.inf, "tv", "s", "a", 4)], steps=2)
    outcome = checked("s-a:1:10:3 s-b:1:0:0.5", viewings, policy)
    assert (outcome.joins, outcome.served, outcome.blocked_capacity) == (3, 2, 1)
    assert (outcome.downgraded_share, outcome.rate_mbps_mean) == (1, approx(2))
    joins = outcome.tables.joins.filter(node="a")
    # Each refusal costs the request's 10 ms. The first viewer then waits 20 ms for the branch.
    assert joins["setup_ms"].to_list() == approx([30, 10])
    assert joins["rate_mbps"].to_list() == [2, 2]


@both
def test_nobody_steps_down_for_delay(policy):
    outcome = run("s-a:1:90", Listed(watching("a", 4), max_delay=50, steps=2), policy)
    assert outcome.tables.joins.select("rate_mbps", "reason").rows() == [(4, "delay")]


def test_viewers_ask_for_rates_by_their_shares():
    keys = {"ladder": ["1 Mbps", "5 Mbps", "3 Mbps"], "adaptive": True, "stay": "1 s"}
    network = Drawn("s-a").build()
    asked = viewings_of(CdnSettings(**keys, ladder_shares=[1, 3, 0]).read(None), network, 20)
    rates = np.array([viewing.stream.rate_mbps for viewing in asked])
    assert set(rates) == {1, 5}
    assert (rates == 5).mean() == approx(3 / 4, abs=4 * math.sqrt(3 / 16 / len(rates)))
    (first, *_) = viewings_of(CdnSettings(**keys, channels=1).read(None), network, 1)
    ladder = itertools.accumulate(range(2), lambda stream, _: stream.lower, initial=first.stream)
    assert [stream.name for stream in ladder] == ["channel-1@5", "channel-1@3", "channel-1@1"]


def test_the_floor_of_adaptive_streams_takes_the_lowest_rate():
    viewings = [(start, math.inf, name, "s", "a", 4) for start, name in enumerate("xyz")]
    sampled = {"grading": GradingSettings(floor_samples=2), "warmup_s": 5}
    outcome = run("s-a:1:0:4", Listed(viewings, steps=2), run=sampled)
    assert (outcome.unserved, outcome.unserved_floor) == (approx(2 / 3), 0)


@pytest.mark.parametrize(
    ("policy", "control"),
    [
        ("pim", {"protection": "link"}),
        ("tm", {"replicate_at": ("a",)}),
        ("tm", {"protection": "node"}),
    ],
)
def test_crowds_stay_exact_with_all_of_it(policy, control):
    spec = busy(policy, "rebuild", "steady")
    cdn = spec.workloads[0].settings
    keys = {"adaptive": True, "origin_choice": "nearest", "viewers": 200, "ladder_shares": (3, 1)}
    cdn = cdn.model_copy(update=keys | {"stay_quantiles": {"25": 1, "75": 8, "99": 90}})
    control = spec.control.model_copy(update=control)
    outcome = assert_same_without_crowds(
        replace(spec, workloads=(cdn.read(None),), control=control)
    )
    assert 0 < outcome.downgraded_share < 1
    assert outcome.tables.joins.filter("downgraded", time_s=0).height > 1
