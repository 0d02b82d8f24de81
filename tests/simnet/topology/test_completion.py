import math
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from tests.simnet.inputs import STREAMS, arcs, both_ways, build, refusal

DEGREE_KM = 6371.0088 * math.pi / 180
RING = {"kind": "ring", "nodes": 1000}


def path_with(**values):
    graph = nx.path_graph("abcde"[: len(next(iter(values.values()))) + 1])
    for key, column in values.items():
        nx.set_edge_attributes(graph, dict(zip(graph.edges, column, strict=True)), key)
    return graph


def forward(network, field):
    return [value for tail, head, value in arcs(network, field) if tail < head]


def test_lengths_come_from_the_globe_and_are_never_zero_or_missing():
    graph = nx.path_graph("abcde")
    for node, longitude in zip("abcd", (179, -179, -179, -173), strict=True):
        graph.add_node(node, Longitude=longitude, Latitude=0)
    network = build(graph)
    lengths = np.array([2 * DEGREE_KM, 1, 6 * DEGREE_KM, 4 * DEGREE_KM])
    assert forward(network, "cost") == pytest.approx(lengths)
    assert forward(network, "delay_ms") == pytest.approx(lengths * 0.005)
    assert sum("1 of 4 links" in note for note in network.assumptions) == 2
    changed = build(graph, length="70 km", min_length="20 km", delay_per_km="1 ms")
    assert forward(changed, "delay_ms")[1::2] == [20, 70]
    assert forward(build(graph, delay="9 ms"), "delay_ms")[1::2] == [0.005, 9]


def test_a_drawing_gives_lengths_only_when_told_to():
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (300, 400)}, "pos")
    assert build(graph).cost[0] == 1
    assert build(graph, coordinates="km").cost[0] == 500
    assert "network.coordinates" in refusal(build, graph, cost="length")
    assert "too large for degrees" in refusal(build, graph, coordinates="degrees")


@pytest.mark.parametrize(
    ("rule", "costs"),
    [
        (None, [7, 8]),
        ("file", [7, 8]),
        ("hops", [1, 1]),
        ("length", [30, 40]),
        ("delay", [2, 3]),
        ("inverse_capacity", [4, 1]),
    ],
)
def test_cost_rules(rule, costs):
    graph = path_with(weight=[7, 8], length=[30, 40], delay=[2, 3], capacity=[25, 100])
    network = build(graph, cost=rule)
    assert forward(network, "cost") == costs


def test_capacity_fills_gaps_and_replaces_only_what_is_ignored():
    graph = path_with(capacity=[10, None, 30, 80])
    assert forward(build(graph), "capacity_mbps") == [10, 30, 30, 80]
    assert forward(build(graph, capacity="5 Mbps"), "capacity_mbps") == [10, 5, 30, 80]
    assert set(build(graph, capacity="5 Mbps", ignore=["capacity"]).capacity_mbps) == {5}


def test_access_links_differ_by_direction():
    network = build(path_with(capacity=[99] * 3), access={"down": "50 Mbps", "up": "5 Mbps"})
    ends = [("a", "b", 5), ("b", "a", 50), ("d", "c", 5), ("c", "d", 50)]
    assert arcs(network, "capacity_mbps") == sorted(ends + both_ways(("b", "c", 99)))


def test_single_links_can_be_changed():
    changes = [
        {"between": ["a", "b"], "cost": 9, "capacity": "40 Mbps"},
        {"between": ["b", "a"], "direction": "forward", "background": "25 %", "delay": "8 ms"},
    ]
    network = build(path_with(delay=[1, 1]), link=changes, asymmetry=4)
    rows = arcs(network, "cost", "delay_ms", "capacity_mbps", "background_mbps")
    assert rows[:2] == [("a", "b", 9, 1, 40, 0), ("b", "a", 9, 8, 40, 10)]


def test_a_changed_link_must_exist():
    graph = nx.path_graph("abc")
    assert "network.link.1.between: unknown node" in refusal(
        build, graph, link=[{"between": ["a", "x"]}]
    )
    assert "its links lead to 'b'" in refusal(build, graph, link=[{"between": ["a", "c"]}])


def test_asymmetry_is_uniform_with_mean_one_and_follows_the_replication():
    cost = build(RING, cost="hops", asymmetry=4).cost
    assert stats.kstest(cost * 2.5, stats.uniform(1, 3).cdf).pvalue > 0.001
    assert (cost == build(RING, cost="hops", asymmetry=4, background=[0, 1]).cost).all()
    assert (cost != build(RING, RandomStreams(1, 1), cost="hops", asymmetry=4).cost).all()


def test_a_network_seed_gives_every_run_the_same_draws():
    def drawn(streams, **seed):
        model = {"kind": "waxman", "nodes": 30}
        network = build(model, streams, asymmetry=4, background=[0.1, 0.6], **seed)
        return arcs(network, "cost", "background_mbps")

    unseeded = drawn(RandomStreams(7, 0))
    assert unseeded != drawn(RandomStreams(7, 1))
    for streams in (RandomStreams(1, 0), RandomStreams(1, 5), RandomStreams(2, 0)):
        assert drawn(streams, seed=7) == unseeded
    assert drawn(RandomStreams(7, 0), seed=0) != unseeded


def test_a_network_seed_fixes_the_links_that_single_changes_name():
    model, link = {"kind": "halin", "nodes": 4}, [{"between": [0, 1], "cost": 77}]
    assert "network.seed" in refusal(build, model, link=link)
    assert ("0", "1", 77) in arcs(build(model, link=link, seed=3), "cost")


def test_background_is_a_share_a_rate_or_a_draw_for_each_direction():
    def background(value):
        return build(RING, capacity="1 Gbps", background=value).background_mbps

    assert {*background("30%"), *background(0.3), *background("300 Mbps")} == {300}
    assert set(background("2 Gbps")) == {2000}
    drawn = background(["10 %", "600 Mbps"])
    assert stats.kstest(drawn, stats.uniform(100, 500).cdf).pvalue > 0.001
    with pytest.raises(ValueError, match="share of capacity"):
        background(30)


def test_components_are_stated_and_the_largest_can_be_kept_alone():
    graph = nx.Graph([("x", "y"), ("a", "b"), ("b", "c")])
    assert "2 components" in build(graph).assumptions[-1]
    network = build(graph, components="largest")
    assert arcs(network, "cost") == both_ways(("a", "b", 1), ("b", "c", 1))
    assert (network.tail[network.opposite] == network.head).all()


def test_settings_survive_storing_and_a_topology_survives_pickling():
    given = NetworkSettings(
        topology={"kind": "halin", "nodes": 9, "seed": 2, "width": "100 mi"},
        background=["10 %", 0.5],
        access={"up": "1 MB/s"},
        units={"delay": "2 us"},
        link=[{"between": [0, 1], "delay": "0.1 s"}],
    )
    assert NetworkSettings(**given.model_dump(mode="json")) == given
    topology = given.load(Path())
    assert arcs(pickle.loads(pickle.dumps(topology)).build(STREAMS)) == arcs(
        topology.build(STREAMS)
    )
