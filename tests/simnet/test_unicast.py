"""Where demands go: against pyNTM, topohub, and the balance at every node."""

import json
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import topohub
from pytest import approx
from scipy.sparse import csc_array

from simnet.network.failures import all_up
from simnet.network.named import network_names
from simnet.network.routes import Routes
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from tests.simnet.worlds import Drawn, demands_of

BY_PYNTM = json.loads((Path(__file__).parents[1] / "cases" / "demands.json").read_text())


def route_demands(network, demands, up=None):
    links = all_up(network)
    return Routes(network).under(links if up is None else links._replace(up=up)).carry(demands)


def loads(links, demands, **changes):
    network = Drawn(links, changes).build()
    load, lost = route_demands(network, demands_of(links, demands))
    names = (network.nodes[a] + network.nodes[b] for a, b in zip(network.tail, network.head))  # noqa: B905
    return [(name, mbps) for name, mbps in zip(names, load, strict=True) if mbps], lost


@pytest.mark.parametrize("case", BY_PYNTM)
def test_loads_are_those_of_pyntm(case):
    links = " ".join(f"{a}>{b}:{there} {b}>{a}:{back}" for a, b, there, back in case["links"])
    network, demands = Drawn(links).build(), demands_of(links, case["demands"])
    for state in case["states"]:
        up = np.arange(len(network.tail)) // 2 != state["down"]
        assert route_demands(network, demands, up).load == approx(np.ravel(state["loads"]))


@pytest.mark.parametrize("name", [name for name in network_names() if name.startswith("sndlib/")])
def test_loads_are_those_of_topohub(name):
    demands = {"two_way": True, "busiest": "100 %"}
    settings = NetworkSettings(topology=name, cost="hops", capacity="100 Mbps", demands=demands)
    network = settings.load(Path()).build(RandomStreams(1, 0))
    load = route_demands(network, network.demands).load
    found = dict(zip(zip(network.tail, network.head, strict=True), load, strict=True))
    published = {}
    for edge in topohub.get(name)["edges"]:
        published[edge["source"], edge["target"]] = edge["ecmp_fwd"]["org"]
        published[edge["target"], edge["source"]] = edge["ecmp_bwd"]["org"]
    assert found == approx(published, abs=0.0051)


def test_each_router_splits_evenly_and_parallel_links_count_singly():
    found, _ = loads("s-a s-a s-b a-t b-t", [("s", "t", 6)])
    assert found == [("sa", 2), ("sa", 2), ("sb", 2), ("at", 4), ("bt", 2)]


def test_costs_that_tie_to_rounding_tie():
    found, _ = loads("s-a:0.1 a-t:0.2 s-t:0.3 s-t:0.3000001", [("s", "t", 2)])
    assert found == [("sa", 1), ("at", 1), ("st", 1)]


def test_a_segment_that_is_left_at_no_cost_splits_over_all_its_routers():
    links = "s>l:1 " + " ".join(f"l>{r}:0 {r}>l:1 {r}-t" for r in "abc")
    assert dict(loads(links, [("s", "t", 3)])[0]) == {"sl": 3} | dict.fromkeys(
        ["la", "lb", "lc", "at", "bt", "ct"], 1
    )


def test_a_no_transit_node_sends_and_receives_but_forwards_nothing():
    demands = [("s", "t", 1), ("s", "a", 2), ("a", "t", 4), ("s", "z", 8)]
    found, lost = loads("s-a a-t s-t:5 a-z", demands, no_transit=(0,))
    assert (found, lost) == ([("sa", 2), ("at", 4), ("st", 1)], 8)


@pytest.mark.parametrize("seed", range(300))
def test_traffic_is_conserved_at_every_node_on_cheapest_paths_without_loops(seed):
    chance = random.Random(seed)
    costs = chance.choice([[0], [0, 0, 1], [0.1, 0.2, 0.3], [0, 1e-15, 1], [1, 2]])
    links = " ".join(
        f"{a}{chance.choice('-->')}{b}:{chance.choice(costs)}"
        for a, b in (chance.sample("abcdefgh", 2) for _ in range(chance.randint(3, 20)))
    )
    size = len(Drawn(links).build().nodes)
    closed = tuple(chance.sample(range(size), chance.choice([0, 0, 1, 2])))
    network = Drawn(links, {"no_transit": closed}).build()
    up = np.array([chance.random() < 0.9 for _ in network.tail])
    rates = np.array([[chance.random() * (a != b) for a in range(size)] for b in range(size)])
    total = np.zeros(len(up))
    for target in range(size):
        load, lost = route_demands(network, csc_array(rates * (np.arange(size) == target)), up)
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(range(size))
        for arc in np.flatnonzero(up):
            if network.head[arc] not in closed or network.head[arc] == target:
                graph.add_edge(network.tail[arc], network.head[arc], cost=network.cost[arc])
        least = nx.shortest_path_length(graph, target=target, weight="cost")
        sent = np.array([rates[node, target] * (node in least) for node in range(size)])
        assert lost == approx(rates[:, target].sum() - sent.sum())
        assert load @ network.cost == approx(sum(sent[node] * least[node] for node in least))
        out, into = (np.bincount(end, load, size) for end in (network.tail, network.head))
        assert out - into == approx(sent - sent.sum() * (np.arange(size) == target))
        assert not load[~up].any() and not into[[n for n in closed if n != target]].any()
        used = nx.DiGraph(zip(network.tail[load > 0], network.head[load > 0], strict=True))
        assert nx.is_directed_acyclic_graph(used)
        total += load
    assert route_demands(network, csc_array(rates), up).load == approx(total)
