"""What policies see of the load."""

import math

import numpy as np
import pytest

import routing
from simnet.workloads.cdn import CdnSettings
from tests.simnet.worlds import Drawn, outage, outcome_of, run, spec_of

UPDATES = ["rebuild", "graft", "reoptimize"]


def spying(seen):
    @routing.policy("spy")
    def spy(problem):
        seen.append(problem)
        problem.count_work(1)
        graph = problem.to_networkx()
        return routing.solve(graph, problem.source, problem.receivers).arcs

    return "spy"


@pytest.mark.parametrize("update", UPDATES)
def test_a_plug_in_sees_the_session_its_viewers_and_what_is_free(update):
    links = Drawn("s>a:1:0:10 a>s a>b:1:0:8 b>a", {"background_mbps": np.array([1.0, 0, 0, 0])})
    viewings = [(0, 9, "news", "s", "b", 2), *[(1, 9, "tv", "s", "a", 3)] * 2]
    viewings += [(2, 9, "tv", "s", "b", 3)] * 3
    seen = []
    run(links, viewings, spying(seen), update=update, compute_time="10 ms", duration=5)
    problem = next(each for each in seen if len(each.receivers) == 2)
    assert (problem.session, problem.rate_mbps) == ("tv", 3)
    assert problem.viewers["a"] == 2
    assert problem.viewers["b"] >= 1  # They wait; the others of this instant come after the call.
    graph = problem.to_networkx()
    # 10, less 1 of background and 2 for the news. The 3 that tv holds count as free.
    assert (graph["s"]["a"]["capacity_mbps"], graph["s"]["a"]["free_mbps"]) == (10, 7)
    assert (graph["a"]["b"]["capacity_mbps"], graph["a"]["b"]["free_mbps"]) == (8, 6)
    assert problem.free_mbps.tolist() == [7, 100, 6, 100]
    assert len(problem.arrays) == 7


def test_those_of_a_steady_start_count_while_they_wait():
    seen = []
    cdn = CdnSettings(origins=["s"], channels=1, viewers=50, stay="1000 h", start="steady")
    outcome = outcome_of(spec_of("s-a", cdn.read(None), spying(seen)))
    assert seen[0].viewers == {"a": outcome.tables.joins.height}


def test_outside_a_simulation_there_is_no_load():
    seen = []
    routing.solve(Drawn("s-a").build().graph, "s", ["a"], spying(seen))
    (problem,) = seen
    assert problem.session is problem.rate_mbps is problem.viewers is problem.free_mbps is None
    assert problem.to_networkx()["s"]["a"].keys() == {"weight", "delay"}


def test_under_graft_the_branch_is_the_plug_ins_path_from_its_last_node_on_the_tree():
    answers = {1: ["sa"], 2: ["sx", "xa", "ay", "yb"]}

    @routing.policy("winding")
    def winding(problem):
        problem.count_work(1000)
        return [tuple(arc) for arc in answers[len(problem.receivers)]]

    viewings = [(0, math.inf, "tv", "s", "a"), (5, math.inf, "tv", "s", "b")]
    outcome = run("s-a s-x x-a a-b a-y:2 y-b:2", viewings, "winding", compute_time="modeled")
    assert outcome.tables.changes["cost"].to_list() == [1, 5]  # s>a stays, and a>y>b is added.
    assert outcome.tables.joins["computing_ms"].to_list() == pytest.approx([0.1, 0.1], rel=0.05)
    assert outcome.facts.seconds_per_step == 1e-7


def test_under_graft_a_plug_in_may_refuse():
    @routing.policy("choosy")
    def choosy(problem):
        raise routing.Infeasible({"a": "delay"})

    assert run("s-a", [(0, 5, "tv", "s", "a")], "choosy").blocked_delay == 1


@pytest.mark.parametrize(("weights", "cost_rate"), [("cost", 70), ("utilization", 72)])
def test_weights_that_follow_utilization_take_the_detour(weights, cost_rate):
    # With 6 of 10 Mbit/s taken, the direct link weighs 10 / 0.4 = 25, and the detour 12.
    links = Drawn("s-r:10:0:10 s-a:6:0:10 a-r:6:0:10")
    viewings = [(0, math.inf, "one", "s", "r", 6), (0, math.inf, "two", "s", "r", 1)]
    assert run(links, viewings, weights=weights).cost_rate == pytest.approx(cost_rate)


def test_a_plug_ins_branch_is_not_laid_through_routers_that_the_controller_cannot_reach():
    # The tree moves from s>m>a to s>b>a at 1 s, and the old one drains until 4 s. At 2 s the new
    # one fails, and the controller loses all routers. The plug-in's way back is the old tree.
    trees = iter([["sm", "ma"], ["sb", "ba"]])

    @routing.policy("stubborn")
    def stubborn(problem):
        return [tuple(arc) for arc in next(trees, ["sm", "ma"])]

    world = {
        "controller": "c",
        "update": "reoptimize",
        "failures": [outage("cs", 2), outage("sb", 2)],
    }
    timing = {"compute_time": "0.5 s", "install_time": "3 s"}
    viewings = [(0, math.inf, "tv", "s", "a"), (0, math.inf, "tv", "s", "a")]
    calls = []
    spec = spec_of("s-m:5 m-a:5 s-b b-a c-s", viewings, "stubborn", **world, **timing)
    outcome_of(spec, lambda world: calls.append(sum(world.branches.repairs_open.values())))
    assert 1 in calls
    assert calls[-1] == 0  # Such a plan would be stale however often it was made.
