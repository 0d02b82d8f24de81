"""The search for sites and costs, against enumeration with a plain calculation of what is
lacking."""

import functools
import itertools
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import scenarios
from simnet.load.choosing import choices, search
from simnet.load.choosing.choices import as_it_stands, choose, with_choices
from simnet.load.choosing.lack import Choice
from simnet.network.changes import cost_changes
from simnet.survey import Survey
from tests.simnet.unicast_twin import Routing

TARGET = 0.8
routed = functools.lru_cache(32)(Routing)
"""All choices of caches on a network meet the same failures."""


def world(seed, size=6, is_whole=True, **keys):
    """A ring with chords, some demands, and a log of viewers who stay throughout."""
    draw, nodes = random.Random(seed), "abcdefghij"[:size]
    links = {
        *nx.cycle_graph(nodes).edges,
        *(tuple(sorted(draw.sample(nodes, 2))) for _ in range(3)),
    }
    rows = []
    for a, b in sorted({tuple(sorted(link)) for link in links}):
        cost = draw.randint(1, 3) + (not is_whole) * draw.randint(0, 9) / 10
        rows.append(f"{a},{b},{cost},1,{draw.choice([40, 100])}")
    Path("links.csv").write_text("from,to,cost,delay_ms,capacity_mbps\n" + "\n".join(rows))
    demands = {tuple(draw.sample(nodes, 2)): draw.randint(5, 30) for _ in range(4)}
    Path("demands.csv").write_text(
        "from,to,rate_mbps\n" + "".join(f"{a},{b},{r}\n" for (a, b), r in demands.items())
    )
    viewers = {node: 120 * draw.randint(1, 9) for node in nodes[1:]}
    Path("viewers.csv").write_text(
        "start_s,end_s,session,source,receiver,rate_mbps,viewers\n"
        + "".join(f"0,,tv,a,{node},0.05,{count}\n" for node, count in viewers.items())
    )
    document = {
        "duration": "10 s",
        "target_utilization": TARGET,
        "policies": ["pim"],
        "network": {"topology": "links.csv", "demands": {"file": "demands.csv"}},
        "control": {"multicast_share": 0, "caches": ["d"]},
        "workload": [{"kind": "trace", "file": "viewers.csv"}],
    }
    (spec,) = scenarios.load(document, settings=keys).specs.values()
    return spec, {nodes.index(node): 0.05 * count for node, count in viewers.items()}


def plainly_lacking(network, viewers, caches, survive):
    """The origin is node 0."""
    down = [({a, int(b)}, None) for a, b in enumerate(network.opposite) if a < b] * (
        "link" in survive
    )
    worst = np.zeros(len(network.tail))
    for arcs, failed in [(set(), None), *down, *[(set(), c) for c in caches] * ("site" in survive)]:
        routing, flows = (
            routed(network, frozenset(arcs)),
            Counter(dict(network.demands.todok().items())),
        )
        for node, mbps in viewers.items():
            best = routing.servers([0], None, [c for c in caches if c != failed], node)[0]
            for server, _ in best:
                flows[server, node] += mbps / len(best)
                flows["feed", server] = 0.05
        load = np.zeros(len(worst))
        for (source, target), mbps in flows.items():
            for arc, share in routing.trip(
                0 if source == "feed" else source, target
            ).shares.items():
                load[arc] += mbps * share
        worst = np.maximum(worst, load / TARGET - network.capacity_mbps)
    return np.maximum(worst, worst[network.opposite]).sum() / 2


def lacking_as_chosen(spec, viewers):
    made = with_choices(spec)
    network = made.topology.build(made.streams)
    caches = [network.nodes.index(name) for name in made.control.caches]
    return plainly_lacking(network, viewers, caches, spec.survive), made, network


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("enumerates", [True, False])
def test_the_best_caches_lack_the_least_of_all(seed, enumerates, monkeypatch):
    if not enumerates:
        monkeypatch.setattr(choices.Sites, "everything", lambda _: (np.inf, iter(())))
    survive, count = [["link", "site"], ["link"], ["none"]][seed % 3], 2 + seed % 2
    spec, viewers = world(seed, 7, survive=survive, **{"control.caches": {"best": count}})
    found, made, network = lacking_as_chosen(spec, viewers)
    every = itertools.combinations(range(7), count)
    assert found == pytest.approx(min(plainly_lacking(network, viewers, c, survive) for c in every))
    assert made.proven["caches"] == enumerates or not found


@pytest.mark.parametrize(
    ("seed", "most"), [*((n, 1) for n in range(6)), *((n, 2) for n in range(4))]
)
def test_tuned_costs_lack_no_more_than_any_small_whole_ones(seed, most):
    survive = ["link"] if most == 1 and seed % 2 else ["none"]
    spec, viewers = world(seed, 5, survive=survive, **{"network.tune_costs": most})
    today, least = spec.topology.build(spec.streams), np.inf
    links = np.flatnonzero(today.opposite > np.arange(len(today.tail)))
    for some in itertools.combinations(links, most):
        for values in itertools.product(range(1, 10 if most == 1 else 7), repeat=most):
            cost = today.cost.copy()
            cost[[*some]] = cost[today.opposite[[*some]]] = values
            least = min(least, plainly_lacking(replace(today, cost=cost), viewers, [3], survive))
    found, made, network = lacking_as_chosen(spec, viewers)
    assert found <= least + 1e-6
    assert made.proven["costs"] == (most == 1 or not found)
    assert len(cost_changes(network)) <= 2 * most
    assert (
        network.cost == network.cost[network.opposite].round()
    ).all() and network.cost.min() >= 1


@pytest.mark.parametrize("seed", range(3))
def test_a_search_repeats_exactly_and_never_ends_worse_however_little_it_may_do(seed, monkeypatch):
    monkeypatch.setattr(search, "_LEAST_WORK", 10 ** (5 + seed))
    keys = {"network.tune_costs": 3, "network.asymmetry": 2, "network.seed": 1}
    spec, viewers = world(seed, 8, False, survive=["link"], **keys)
    today = plainly_lacking(spec.topology.build(spec.streams), viewers, [3], ["link"])
    assert lacking_as_chosen(spec, viewers)[0] <= today
    assert choose(spec) == choose(replace(spec, seed=7, replication=3))


def two_ways(costs, **keys):
    """16 Mbit/s from a to b, directly or by way of c, on links of 10."""
    rows = [f"{ends[0]},{ends[1]},{cost},1,10" for ends, cost in costs.items()]
    Path("links.csv").write_text("from,to,cost,delay_ms,capacity_mbps\n" + "\n".join(rows))
    Path("demands.csv").write_text("from,to,rate_mbps\na,b,16\n")
    network = {"topology": "links.csv", "demands": {"file": "demands.csv"}, "tune_costs": 2}
    return {"duration": "1 s", "survive": ["none"], "policies": ["pim"], "network": network, **keys}


def only_run(document):
    return scenarios.run(document, "out", jobs=1, report=False, overwrite=True).runs[0]


def test_a_cost_that_is_no_whole_number_is_set_to_an_exact_tie():
    run = only_run(two_ways({"ab": 101.37, "ac": 77.7, "cb": 45.61}))
    assert run.summary["utilization_peak"] == pytest.approx(0.8)
    assert [(*ends, new) for *ends, _, _, new in run.facts.changed_costs] == [
        ("a", "b", 123.31),
        ("b", "a", 123.31),
    ]


def test_a_link_with_two_costs_changes_only_the_direction_that_needs_it():
    run = only_run(two_ways({"ab": 10, "ba": 7, "ac": 6, "ca": 5, "cb": 6, "bc": 5}))
    assert run.facts.changed_costs == [("a", "b", 1, 10, 12)]
    assert run.facts.best_costs


def test_where_nothing_is_lacking_no_cost_changes():
    document = two_ways({"ab": 1, "ac": 1, "cb": 1})
    document["network"]["demands"]["scale"] = 0.6
    assert only_run(document).facts.changed_costs == []
    assert only_run(document | {"target_utilization": 0.9}).facts.changed_costs != []


def test_a_lag_lacks_what_it_would_with_one_port_down():
    document = two_ways({"ab": 1, "ac": 1, "cb": 1})
    document["network"]["link"] = [{"between": ["a", "b"], "capacity": "20 Mbps", "ports": 2}]
    (spec,) = scenarios.load(document | {"survive": ["member"]}).specs.values()
    lack, sites = as_it_stands(spec, spec.topology.build(spec.streams))
    assert lack.of(lack.shortfall(Choice(sites), 0)[0]) == 16 - 10


def test_an_experiment_searches_once_for_all_replications_and_entries_that_share_it(monkeypatch):
    calls = []
    monkeypatch.setattr(choices, "choose", lambda spec: calls.append(1) or choose(spec))
    document = two_ways({"ab": 1, "ac": 1, "cb": 1}, replications=3, policies=["pim", "tm"])
    document["network"]["background"] = ["1 %", "2 %"]
    assert len(scenarios.run(document, "out", jobs=1, report=False).runs) == 6
    assert len(calls) == 1
    document["network"]["asymmetry"] = 2
    scenarios.run(document, "redrawn", jobs=1, report=False)
    assert len(calls) == 1 + 3


def lacking_by_the_plans_loads(spec):
    network = spec.topology.build(spec.streams)
    lack, sites = as_it_stands(spec, network)
    lack.is_ample = False
    return lack.shortfall(Choice(sites), 0)[0] + network.capacity_mbps, Survey(spec, network).under(
        []
    ).peaks.load


BIG = {
    "duration": "1 s",
    "policies": ["pim"],
    "network": {"topology": "sndlib/nobel-germany", "capacity": "100 Gbps"},
}


@pytest.mark.parametrize(
    ("workload", "control"),
    [
        (
            {"kind": "cdn", "viewers": 3e5, "channels": 2},
            {"caches": ["Berlin", "Ulm"], "site_capacity": "300 Gbps"},
        ),
        (
            {"kind": "cdn", "viewers": 3e5, "adaptive": True, "ladder_shares": [1, 2, 3]},
            {"multicast_share": 0.5},
        ),
        ({"kind": "cdn", "viewers": 3e3, "channels": 3000, "zipf": 1}, {"multicast_share": 1}),
        (
            {
                "kind": "conference",
                "meetings": 4000,
                "mode": "relay",
                "relay": ["Berlin", "Ulm", "Essen"],
            },
            {},
        ),
        ({"kind": "conference", "meetings": 4000, "mode": "speakers", "speakers": 2}, {}),
    ],
)
def test_the_search_has_the_loads_of_a_large_drawn_audience(workload, control):
    prompt = {"join_late": "0 s", "leave_early": "0 s"} if workload["kind"] == "conference" else {}
    document = BIG | {"workload": [workload | prompt], "control": {"multicast_share": 0} | control}
    mean, drawn = lacking_by_the_plans_loads(*scenarios.load(document).specs.values())
    assert mean == pytest.approx(drawn, abs=0.08 * drawn.max())
    assert mean.sum() == pytest.approx(drawn.sum(), rel=0.05)


@pytest.mark.parametrize("relay", [{"mode": "relay", "relay": ["Berlin", "Ulm"]}, {}])
def test_the_search_has_the_loads_of_logs_at_their_busiest(relay):
    Path("people.csv").write_text(
        "start_s,end_s,meeting,site\n0,1,early,Norden\n0,1,early,Ulm\n"
        + "".join(
            f"2,,{m},{site}\n"
            for m, sites in enumerate(["Berlin Hamburg Hamburg Ulm", "Ulm Muenchen"])
            for site in sites.split()
        )
    )
    Path("viewers.csv").write_text(
        "start_s,end_s,session,source,receiver,rate_mbps\n3,,a,Essen,Ulm,7\n3,,a,Essen,Berlin,7\n3,,b,Essen,Ulm,2\n"
    )
    logs = [
        {"kind": "conference", "file": "people.csv", "multicast_share": 0, **relay},
        {"kind": "trace", "file": "viewers.csv"},
    ]
    (spec,) = scenarios.load(
        BIG | {"duration": "9 s", "warmup": "1.5 s", "workload": logs}
    ).specs.values()
    found, planned = lacking_by_the_plans_loads(spec)
    assert found == pytest.approx(planned, abs=1e-6)


def test_the_best_sfus_for_a_log_go_by_those_who_meet():

    Path("people.csv").write_text("start_s,end_s,meeting,site\n0,,w,a\n0,,w,a\n0,,e,f\n0,,e,f\n")
    meetings = {"kind": "conference", "file": "people.csv", "mode": "relay", "relay": {"best": 2}}
    network = {"topology": nx.path_graph("abcdef")}
    run = only_run(
        BIG | {"network": network, "workload": [meetings], "control": {"multicast_share": 0}}
    )
    assert run.facts.sites["relay"] == ["a", "f"]
