"""The summary's `viewers_behind_overload`, by hand and by plain calculations."""

import math
import os
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from simnet.load import channels, service
from simnet.tables import behind_overload
from simnet.tables.traffic import TrafficLog
from tests.simnet import test_invariants, test_unicast_viewers
from tests.simnet.unicast_twin import Twin
from tests.simnet.worlds import Drawn, Listed, meeting, outage, outcome_of, run

FOREVER = math.inf
WORLDS = int(os.environ.get("SIMNET_WORLDS", 120))
DIAMOND = "s-a a-m s-b b-m m-r"
ONE_AND_THREE = [(node, 0) for node in "srrr"]


class Meetings(Listed):
    """By unicast, a workload has either viewings or meetings."""

    def viewings(self, context):
        return None


def overloaded(links, *arcs):
    """Background overloads these arcs, such as "ab", throughout."""
    network = Drawn(links).build()
    ends = zip(network.tail, network.head, strict=True)
    is_full = [network.nodes[tail] + network.nodes[head] in arcs for tail, head in ends]
    return Drawn(links, {"background_mbps": 2 * network.capacity_mbps * is_full})


def behind(network, rows, policy="pim", **settings):
    return run(network, rows, policy, admission=False, **settings).viewers_behind_overload


def watching(*nodes, rate=1):
    return [(0, FOREVER, "tv", "s", node, rate) for node in nodes]


@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_a_viewer_counts_once_and_only_within_the_window(policy):
    network = overloaded("s-a a-b b-c s-d", "sa", "ab", "ds")
    viewings = [*watching(*"ccccccds"), (1, 6, "tv", "s", "a"), (8, FOREVER, "tv", "s", "c")]
    assert behind(network, viewings, policy, run={"warmup_s": 2}) == approx(6 + 4 / 8 + 2 / 8)


def test_an_arc_counts_for_the_whole_window_but_not_for_an_overload_in_the_warm_up():
    viewings = [*watching("a", "b"), (4, 5, "film", "s", "a", 100), (0, 1, "news", "s", "b", 100)]
    assert behind("s-a s-b", viewings, run={"warmup_s": 2}) == approx(1 + 1 / 8)
    assert behind("s-a s-b", viewings, run={"warmup_s": 5}) == 0


def test_a_leg_counts_with_all_links_under_it():
    network = overloaded("s-a a-m m-b m-c a-d s-e", "am")
    for copiers in ("source", ["m"]):
        assert behind(network, watching(*"bcde"), "tm", replicate_at=copiers) == approx(2)


@pytest.mark.parametrize(("full", "seconds"), [("sr", 4), ("ar", 5)])
def test_a_viewer_without_data_is_behind_no_link(full, seconds):
    network, failure = overloaded("s-r s-a a-r", full), outage("sr", 4)
    # The background of a failed link would move to the detour.
    network.changes["background_mbps"] *= full == "ar"
    viewings = [*watching("r"), *[(1, 1.5, "film", "s", "r", 100)] * (full == "sr")]
    found = behind(network, viewings, failures=[failure], detect_time="1 s")
    assert found == approx((seconds + 0.5 * (full == "sr")) / 10)


@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_a_second_path_counts_only_while_it_is_in_use(policy):
    network = overloaded("s-r s-a a-r", "ar")
    assert behind(network, watching("r"), policy, protection="link") == 0
    cut = {"failures": [outage("sr", 4)], "switch_time": "500 ms", "detect_time": "2 s"}
    assert behind(network, watching("r"), policy, protection="link", **cut) == approx(0.55)


def test_those_below_a_router_that_switches_go_with_it():
    network, cut = overloaded("s-a s-b b-a a-r", "ba"), [outage("sa", 4)]
    slow = {"protection": "link", "switch_time": "500 ms", "detect_time": "20 s"}
    assert behind(network, watching("a", "r"), failures=cut, **slow) == approx(2 * 0.55)


def test_a_replaced_tree_counts_until_it_is_released():
    # The tree is s>a, and s>b>a once b has come and the routers have it, at 5 s.
    viewings = [(-1, FOREVER, "tv", "s", "a"), (4, FOREVER, "tv", "s", "b")]
    network, slow = overloaded("s-a:4 s-b:3 b-a:2", "sa"), {"install_time": "1 s"}
    assert behind(network, viewings, "tm", update="rebuild", **slow) == approx(0.5)


@pytest.mark.parametrize(
    ("full", "share"),
    [(["sa"], 0.5), (["sa", "am"], 0.5), (["sa", "bm"], 1), (["sa", "mr"], 1), (["as"], 0)],
)
def test_an_evenly_split_flow_counts_with_the_share_that_crosses(full, share):
    viewers = Listed(watching(*"rrr", rate=0.1), by_unicast=True)
    assert behind(overloaded(DIAMOND, *full), viewers, multicast_share=0) == approx(3 * share)


@pytest.mark.parametrize("caches", [[], ["m"]])
def test_two_splits_in_a_row_are_independent(caches):
    network = overloaded("s-a a-m s-b b-m m-c c-r m-d d-r", "sa", "cr")
    viewers = Listed(watching("r", rate=0.1), by_unicast=True)
    assert behind(network, viewers, multicast_share=0, caches=caches) == approx(1 - 0.5 * 0.5)


def test_a_hashed_flow_counts_on_the_way_that_it_takes():
    viewers = Listed(watching(*"r" * 21, rate=2), by_unicast=True)
    found = run(overloaded(DIAMOND, "sa"), viewers, "pim", multicast_share=0)
    crossing = found.tables.arcs.filter(tail="s", head="a")["mean_mbps"].item() / 2
    assert 0 < crossing < 21 and found.viewers_behind_overload == approx(crossing)


@pytest.mark.parametrize(
    ("workload", "caches"),
    [
        (Listed(watching(*"rrr", rate=2), by_unicast=True), ["m"]),
        (Meetings([meeting(*ONE_AND_THREE, rate=2, relay="m")]), []),
        (Meetings([meeting(*ONE_AND_THREE, rate=2, relay="sm")]), []),
    ],
    ids=["feed", "uplink", "between SFUs"],
)
def test_a_hashed_flow_to_a_server_takes_all_its_viewers_one_way(workload, caches):
    # With some delay, each person's nearest SFU is the one on their side.
    network, seen = overloaded(DIAMOND.replace("b-m", "b-m:1:0.001"), "sa"), set()
    for seed in range(8):
        found = run(network, workload, "pim", multicast_share=0, caches=caches, run={"seed": seed})
        crosses = found.tables.arcs.filter(tail="s", head="a")["mean_mbps"].item() > 0
        assert found.viewers_behind_overload == approx(3 * crosses, rel=1e-3)
        seen.add(crosses)
    assert seen == {False, True}


@pytest.mark.parametrize("share", [0, 1])
@pytest.mark.parametrize(("full", "streams"), [(["am"], 2), (["mb"], 2), (["am", "mb"], 3)])
def test_each_stream_of_a_meeting_counts_from_its_sender_on(share, full, streams):
    held = meeting(("a", 0), ("b", 0), ("c", 0), relay="m")
    network = overloaded("a-m b-m c-m s-m", *full)
    assert behind(network, Meetings([held]), multicast_share=share) == approx(streams)


def test_an_uplink_may_move_while_the_rest_of_the_way_stays():
    held, network = meeting(("a", 0), ("s", 0), relay="m"), overloaded("a-m a-b b-m m-s", "bm")
    found = behind(network, Meetings([held]), multicast_share=0, failures=[outage("am", 7)])
    assert found == approx(0.3)


def test_a_watcher_who_is_cut_off_is_not_behind_the_senders_uplink():
    held, network = meeting(("a", 0), ("s", 0), relay="m"), overloaded("a-m m-s", "am")
    found = behind(network, Meetings([held]), multicast_share=0, failures=[outage("ms", 7)])
    assert found == approx(0.7)


def some_arcs_overloaded(monkeypatch, spec, seed):
    """Few random worlds would overload the arcs that matter by themselves."""
    marked = np.random.default_rng(seed).random(len(spec.topology.build().tail)) < 0.3
    monkeypatch.setattr(TrafficLog, "overloaded", marked)
    return marked


def arcs_in_use(state, receiver):
    """From the trees as they stand: the path of the node's kind that has had data longest."""
    session, tail, ways = receiver.session, state.arcs.tail, []
    node, tree, last = receiver.node, session.tree, []
    if receiver.on_second_path and session.secondary_joins:
        last = [session.secondary_joins[node].arc]
        node = tail[last[0]]
    elif receiver.on_second_path:
        tree = session.trees[1]
    for each in (tree, *tree.draining):
        if node in each.hops:
            legs = [each.hops[on].arc for on in each.way_up(node, tail)[:-1]]
            ways.append((each.hops[node].fed, list(state.arcs.footprint(legs + last))))
    before = arcs_in_use(state, session.upstream) if session.upstream else []
    return before + min(ways, key=lambda way: way[0])[1]


@pytest.mark.parametrize("seed", range(WORLDS))
def test_trees_agree_with_a_count_after_every_event(seed, monkeypatch):
    spec = test_invariants.random_spec(random.Random(seed))
    marked, counts = some_arcs_overloaded(monkeypatch, spec, seed), {-1: 0}

    def count(world):
        state = world.state
        counts[state.env.now] = sum(
            receiver.reception.watching
            for session in state.sessions()
            for receiver in session.receivers.values()
            if receiver.reception.has_data
            and receiver.reception.watching
            and marked[arcs_in_use(state, receiver)].any()
        )

    outcome_of(spec, count, counts_crowds=False)
    seconds = np.diff(np.maximum(list(counts), spec.warmup_s), append=spec.duration_s)
    monkeypatch.setattr(behind_overload, "_BRANCHES_PER_BATCH", 2)
    expected = seconds @ list(counts.values()) / seconds.sum()
    assert outcome_of(spec).viewers_behind_overload == approx(expected, abs=1e-7)


def share_clear(routing, leg, marked):
    """Of the flows between two nodes, by following each of their ways."""
    network, shares = routing.network, routing.trip(*leg).shares

    def onward(node):
        arcs = [arc for arc in shares if network.tail[arc] == node]
        clear = sum(shares[arc] * onward(network.head[arc]) for arc in arcs if not marked[arc])
        return clear / sum(shares[arc] for arc in arcs) if arcs else 1

    return onward(leg[0])


@pytest.mark.parametrize("seed", range(WORLDS // 3))
def test_unicast_agrees_with_the_slow_twin(seed, monkeypatch):
    spec = test_unicast_viewers.random_spec(seed)
    by_unicast = {"multicast_share": 0, "multicast_channels": None}
    spec = replace(spec, control=spec.control.model_copy(update=by_unicast))
    if seed % 2:
        monkeypatch.setattr(channels, "_VIEWINGS_PER_BATCH", 5)
        monkeypatch.setattr(service, "_MOVES_AT_ONCE", 3)
    marked, twin = some_arcs_overloaded(monkeypatch, spec, seed), Twin(spec, spec.topology.build())
    edges = np.unique(np.clip([*spec.window, *twin.instants()], *spec.window))
    counts = [
        sum(
            1 - math.prod(share_clear(twin.at(time), leg, marked) for leg in join.way(time))
            for join in twin.flows(time)[1]
        )
        for time in (edges[1:] + edges[:-1]) / 2
    ]
    expected = np.average(counts, weights=np.diff(edges))
    assert outcome_of(spec).viewers_behind_overload == approx(expected, abs=1e-6)
