"""Live-live at the controller, and MoFRR under pim."""

import math
import random
from dataclasses import replace

import networkx as nx
import pytest
from pytest import approx

import routing
from simnet.run_settings import FailureSettings
from simnet.workloads.cdn import CdnSettings
from tests.simnet.test_invariants import check_state
from tests.simnet.test_pim_routes import held_at
from tests.simnet.worlds import NO_TIMELINE, meeting, outage, outcome_of, run, spec_of

RING = "s-a a-b b-c c-d d-s"
EVERYWHERE = [(0, math.inf, "tv", "s", node) for node in "abcd"]
both = pytest.mark.parametrize("policy", ["pim", "tm"])


def random_world(seed, policy, protection, update):
    chance = random.Random(seed)
    graph = nx.random_labeled_tree(size := chance.randint(4, 9), seed=seed)
    graph.add_edges_from(chance.sample(range(size), 2) for _ in range(chance.randint(1, 6)))
    graph = nx.relabel_nodes(graph, dict(enumerate("sabcdefgh")))
    arcs = [arc for edge in graph.edges for arc in (edge, edge[::-1])]
    links = " ".join(f"{a}>{b}:{chance.uniform(1, 5)}:{chance.choice([0, 7])}" for a, b in arcs)
    nodes = chance.sample(sorted(set(graph) - {"s"}), chance.randint(1, size - 1))
    viewings = [(chance.uniform(0, 2), math.inf, "tv", "s", node) for node in nodes]
    viewings.append((0, 2.5, "tv", "s", chance.choice(sorted(graph))))
    control = {"protection": protection, "update": update, "switch_time": "20 ms"}
    timing = {"detect_time": "1 s", "install_time": "10 ms", "compute_time": "5 ms"}
    whole = {"warmup_s": 5, "log": NO_TIMELINE}
    spec = spec_of(links, viewings, policy, run=whole, **control, **timing)
    return graph, nodes, spec


def protected_nodes(spec):
    """Just before the end of the run."""
    found = set()

    def watch(world):
        check_state(world)
        if world.state.env.now < 9.99:
            found.clear()
            for session in world.state.sessions():
                names = world.state.network.nodes
                found.update(names[n] for n, r in session.receivers.items() if r.is_protected)

    return outcome_of(spec, watch), found


def with_two_paths(graph, nodes, protection):
    count = nx.edge_connectivity if protection == "link" else nx.node_connectivity
    return {node for node in nodes if count(graph, "s", node) >= 2}


@pytest.mark.parametrize("protection", ["link", "node"])
@pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
@pytest.mark.parametrize("seed", range(12))
def test_a_node_is_protected_exactly_when_it_has_two_paths_also_after_a_repair(
    seed, update, protection
):
    graph, nodes, spec = random_world(seed, ["tm", "spt"][seed % 2], protection, update)
    outcome, protected = protected_nodes(spec)
    assert protected == with_two_paths(graph, nodes, protection)
    assert outcome.protected_share == approx(len(protected) / len(nodes))

    link = random.Random(seed).choice(sorted(graph.edges))
    back = replace(spec, failures=(FailureSettings(**outage(link, 3, 2)),))
    assert protected_nodes(back)[1] == protected
    graph.remove_edge(*link)
    cut = replace(spec, failures=(FailureSettings(**outage(link, 3)),))
    # There the healthy tree, which must stay, is in the way of f's only second path.
    trapped = {"f"} if (seed, update) == (5, "graft") else set()
    assert protected_nodes(cut)[1] == with_two_paths(graph, nodes, protection) - trapped


@pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
@pytest.mark.parametrize("seed", range(12))
def test_a_failure_of_one_tree_leaves_the_other_where_it_is(seed, update):
    graph, nodes, spec = random_world(seed, "tm", "link", update)

    def paths_before_and_after(link):
        seen = {}

        def watch(world):
            names, tail = world.state.network.nodes, world.state.links.tail
            for session in world.state.sessions():
                seen[world.state.env.now >= 6] = [
                    {names[n]: [names[x] for x in tree.way_up(n, tail)] for n in tree.hops}
                    for tree in session.trees
                ]

        outcome_of(replace(spec, failures=(FailureSettings(**outage(link, 6)),)), watch)
        return seen[False], seen[True]

    for link in list(graph.edges):
        before, after = paths_before_and_after(link)
        for healthy in before:
            if not any(set(way[:2]) == set(link) for way in healthy.values()):
                # A node that is left with one path gets it from the mended tree alone.
                for node in healthy.keys() & after[1].keys() & set(nodes):
                    assert healthy[node] in [tree.get(node) for tree in after]


@both
@pytest.mark.parametrize("protection", ["link", "node"])
@pytest.mark.parametrize("seed", range(6))
def test_no_single_failure_costs_a_protected_viewer_more_than_the_switch_time(
    seed, protection, policy
):
    graph, _, spec = random_world(seed, policy, protection, ["rebuild", "graft"][seed % 2])
    protected = protected_nodes(spec)[1]
    nodes = set(graph) - {"s"} if protection == "node" else ()
    for what in (*graph.edges, *nodes):
        failing = replace(spec, failures=(FailureSettings(**outage(what, 6, 2)),))
        joins = outcome_of(failing, check_state).tables.joins
        for node, lost in joins.select("node", "outage_s").iter_rows():
            assert node not in protected - {what} or lost <= 0.02 + 1e-9


@pytest.mark.parametrize("protection", ["link", "node"])
@pytest.mark.parametrize("seed", range(12))
def test_mofrr_holds_the_routes_of_each_receiver_and_of_its_loop_free_alternate(seed, protection):
    _, nodes, spec = random_world(seed, "pim", protection, "graft")
    network, graph = spec.topology.build(), nx.DiGraph()
    for tail, head, cost in zip(network.tail, network.head, network.cost, strict=True):
        graph.add_edge(network.nodes[tail], network.nodes[head], weight=cost)
    d = dict(nx.all_pairs_dijkstra_path_length(graph))
    route = nx.shortest_path(graph, target="s", weight="weight")
    paths = [route[x] for x in nodes]

    def passes(n, e):
        return d[n]["s"] >= d[n][e] + d[e]["s"] - 1e-9

    for x in nodes:
        others = [x, route[x][1]] if protection == "node" else [x]
        alternates = [
            (passes(n, route[x][1]), graph[x][n]["weight"] + d[n]["s"], n)
            for n in set(graph[x]) - {route[x][1]}
            if not any(passes(n, e) for e in others)
        ]
        paths += [[x, *route[min(alternates)[2]]]] if alternates else []
    arcs = {arc for path in paths for arc in nx.utils.pairwise(path[::-1])}
    assert held_at(outcome_of(spec, check_state), 10) == sorted(arcs)


@both
def test_the_share_weighs_viewers_by_their_time_with_data_inside_the_window(policy):
    # From 4 to 10 s: e, behind a bridge, has one viewer throughout. b has a crowd of ten, who
    # leave at 7 s, and one who stays.
    viewings = [(0, math.inf, "tv", "s", node) for node in "be"] + [(1, 7, "tv", "s", "b")] * 10
    outcome = run(f"{RING} s-e", viewings, policy, protection="link", run={"warmup_s": 4})
    assert outcome.protected_share == approx((6 + 30) / (6 + 6 + 30))
    assert run(f"{RING} s-e", viewings, policy).protected_share == 0


@both
def test_protection_lapses_with_a_failure_and_returns_after_the_recovery(policy):
    world = {"failures": [outage("sd", 4, 2)], "detect_time": "1 s"}
    outcome = run(RING, EVERYWHERE[1:2], policy, protection="link", **world)
    # The controller learns of a recovery at once, and PIM after the detection time.
    assert outcome.protected_share == approx({"tm": 0.8, "pim": 0.7}[policy])
    assert outcome.outage_s == 0


@both
def test_a_node_whose_second_path_is_full_or_late_is_served_singly(policy):
    for links, bound in ((RING.replace("c-d", "c-d:1:0:0.5"), None), (f"{RING}:1:60", 50)):
        outcome = run(links, EVERYWHERE[1:2], policy, protection="link", max_delay=bound)
        assert (outcome.served, outcome.protected_share) == (1, 0)
        assert outcome.bandwidth_mbps == approx(2)


@both
def test_parallel_links_protect_nothing_because_they_fail_together(policy):
    assert run("s-a s-a", EVERYWHERE[:1], policy, protection="link").protected_share == 0


def test_under_graft_a_second_path_is_added_without_moving_anyone():
    viewings = [(time, math.inf, "tv", "s", node) for time, node in enumerate("abcd")]
    outcome = run(RING, viewings, protection="link", run={"warmup_s": 5})
    assert (outcome.bandwidth_mbps, outcome.protected_share) == (approx(8), approx(1))
    assert set(outcome.tables.changes["kind"]) == {"graft"}


def test_a_stream_through_a_relay_is_protected_on_both_legs():
    people = [meeting(("a", 0), ("c", 0), relay="s")]
    world = {"failures": [outage("sa", 5)], "switch_time": "100 ms", "detect_time": "1 s"}
    outcome = run("s-a:1:9 a-b:1:9 b-c:1:9 c-s:1:9", people, protection="link", **world)
    assert outcome.tables.joins["outage_s"].to_list() == approx([0.1, 0.1])


UPDATES = pytest.mark.parametrize("update", ["rebuild", "graft", "reoptimize"])
NARROW_RING = " ".join(f"{link}:1:0:1" for link in RING.split())


@UPDATES
def test_a_sessions_own_second_tree_makes_way_for_its_repair(update):
    # Once s-a is cut, e can be reached only over arcs that the second tree fills.
    viewings = [*EVERYWHERE, (0, math.inf, "tv", "s", "e")]
    world = {"failures": [outage("sa", 2)], "detect_time": "100 ms", "switch_time": "0 s"}
    spec = spec_of(f"{NARROW_RING} a-e", viewings, protection="link", update=update, **world)
    assert outcome_of(spec, check_state).outage_s == approx(0.1)


@UPDATES
def test_a_second_path_that_protects_nobody_is_released(update):
    world = {"failures": [outage("sa", 2)], "update": update, "run": {"warmup_s": 5}}
    outcome = run(RING, EVERYWHERE, protection="link", **world)
    assert (outcome.bandwidth_mbps, outcome.protected_share) == (approx(4), 0)


@both
@UPDATES
def test_a_node_is_protected_as_soon_as_the_capacity_is_freed(policy, update):
    viewings = [(0, 4, "other", "d", "c"), (1, math.inf, "tv", "s", "b")]
    world = {"update": update, "protection": "link", "run": {"warmup_s": 4}}
    links = RING.replace("c-d", "c-d:1:0:1")
    assert run(links, viewings, policy, **world).protected_share == approx(1)


def test_a_join_is_not_blocked_because_a_second_path_had_to_be_made_faster():
    links, world = "s-a s-x:1:90 x-a s-y:5 y-a", {"late": "block", "update": "rebuild"}
    outcome = run(links, EVERYWHERE[:1], protection="link", max_delay=50, **world)
    assert (outcome.served, outcome.protected_share) == (1, approx(1))


def test_a_node_counts_as_protected_only_once_data_comes_on_both_paths():
    # The second path has data 2 s after the first.
    outcome = run("s-a s-x:1:1000 x-a:1:1000", EVERYWHERE[:1], protection="link", update="rebuild")
    assert outcome.protected_share == approx(8 / 10)


@pytest.mark.parametrize(
    ("protection", "extra", "share"), [("link", "", 1), ("node", "", 0), ("link", "e", 0)]
)
def test_a_stream_through_a_relay_is_as_safe_as_the_relay_and_its_weaker_leg(
    protection, extra, share
):
    people = [meeting((extra or "a", 0), ("c", 0), relay="s")]
    assert run(f"{RING} a-e", people, protection=protection).protected_share == approx(share)


def test_a_plug_in_counts_both_of_its_trees_as_free():
    seen = []

    @routing.policy("spy")
    def spy(problem):
        seen.append(problem.free_mbps.tolist())
        return routing.solve(problem.to_networkx(), problem.source, problem.receivers).arcs

    run(RING, [*EVERYWHERE[:1], (5, 9, "tv", "s", "c")], "spy", protection="link", update="rebuild")
    assert seen[-1] == [100] * 10


def test_those_of_a_steady_start_count_from_their_first_data():
    cdn = CdnSettings(origins=["s"], edges=["b", "e"], channels=1, stay="1000 h", start="steady")
    outcome = outcome_of(
        spec_of(
            f"{RING} s-e", cdn.read(None), protection="link", install_time="2 s", update="rebuild"
        )
    )
    assert outcome.protected_share == approx((outcome.tables.joins["node"] == "b").mean())


def test_a_senders_slower_second_path_to_the_relay_counts_against_the_delay_bound():
    # x reaches the relay s in 10 ms, or in 400. From s, the cheap way to w takes 200 ms more.
    links = "x-s:1:10 x-m:1:200 m-s:1:200 s-w:1:200 s-n:5:20 n-w:5:20"
    people = meeting(("w", 0), ("x", 2), relay="s", max_delay=500)
    outcome = run(links, [people], failures=[outage("xs", 5)], protection="link", update="rebuild")
    assert outcome.delay_ms_max == pytest.approx(400 + 40)
