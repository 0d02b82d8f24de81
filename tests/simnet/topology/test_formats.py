import gzip
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.errors import InputError
from simnet.network.settings import NetworkSettings
from tests.simnet.inputs import arcs, both_ways, build, mutated, refusal, saved

# Each has a link from 1 to 2 of cost 3, 2 ms and 100 Mbit/s, as far as its format can say so.
SAMPLES = {
    "graphml": """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>3</default></key>
<key id="d" for="edge" attr.name="latency" attr.type="string"/>
<key id="s" for="edge" attr.name="LinkSpeedRaw" attr.type="double"/>
<graph edgedefault="undirected"><node id="1"/><node id="2"/>
<edge source="1" target="2"><data key="d">2ms</data><data key="s">1e8</data></edge>
</graph></graphml>""",
    "gml": 'graph [\n node [ id 7 label "1" ]\n node [ id 8 label "2" ]\n'
    " edge [ source 7 target 8 cost 3 delay 2 capacity 1e2 ]\n]\n",
    "json": '{"nodes": [{"id": 1, "pos": [0, 1]}, {"id": 2}], "links": '
    '[{"source": 1, "target": 2, "weight": 3, "delay_us": 2000, "bw": 100}]}',
    "sndlib": "?SNDlib native format; type: network; version: 1.0\nNODES (\n 1 ( 5 6 )\n"
    " 2 ( 7 8 )\n)\nLINKS (\n L1 ( 1 2 ) 100.00 0.00 3.00 0.00 ( 40.00 133.00 )\n)\n",
    "sndlib xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    '<node id="1"/><node id="2"/></nodes><links><link id="L"><source>1</source><target>2</target>'
    "<routingCost>3</routingCost><preInstalledModule><capacity>100</capacity>"
    "</preInstalledModule></link></links></networkStructure></network>",
    "repetita": "NODES 2\nlabel x y\n1 0 0\n2 0 0\n\nEDGES 2\nlabel src dest weight bw delay\n"
    "e0 0 1 3 100000 2000\ne1 1 0 3 100000 2000\n",
    "rocketfuel": "1 2 3\n2 1 3\n",
    "brite": "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2\n\nNodes: ( 2 )\n"
    "1 0 0 1 1 -1 RT_NODE\n2 3 0 1 1 -1 RT_NODE\n\nEdges: ( 1 ):\n0 1 2 3 2 100 -1 -1 E_RT U\n",
    "stp": "SECTION Graph\nNodes 2\nEdges 1\nE 1 2 3\nEND\nSECTION Terminals\nTerminals 1\nT 1\n"
    "END\nEOF\n",
    "table": "from;to;cost;Delay (ms);capacity;one_way\n1;2;3,0;2;0,1 Gbps;no\n",
}
FILLED = {
    "sndlib": {"delay": "2 ms"},
    "sndlib xml": {"delay": "2 ms"},
    "rocketfuel": {"delay": "2 ms", "capacity": "100 Mbps"},
    "stp": {"delay": "2 ms", "capacity": "100 Mbps"},
}


@pytest.mark.parametrize("encode", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_is_recognized_by_content(tmp_path, kind, encode):
    network = build(saved(tmp_path, encode(SAMPLES[kind]), "download"), **FILLED.get(kind, {}))
    assert arcs(network) == both_ways(("1", "2", 3, 2, 100))
    assert network.opposite.tolist() == [1, 0]


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=120)
@given(data=st.data())
def test_a_damaged_file_gives_a_network_or_one_clear_error(tmp_path, kind, data):
    try:
        network = build(saved(tmp_path, data.draw(mutated(SAMPLES[kind])), "damaged"))
    except InputError as error:
        assert "damaged" in str(error)
        assert "\n" not in str(error)
    else:
        values = np.array([network.cost, network.delay_ms, network.capacity_mbps])
        assert (np.isfinite(values) & (values >= 0)).all()
        assert len(set(network.nodes)) == len(network.nodes)


@pytest.mark.parametrize("kind", sorted(SAMPLES.keys() - {"rocketfuel"}))
def test_a_file_that_is_cut_off_is_refused(tmp_path, kind):
    text = SAMPLES[kind]
    assert "half" in refusal(build, saved(tmp_path, text[: len(text) // 2], "half"))


def test_rocketfuel_takes_the_latencies_beside_the_weights(tmp_path):
    weights = saved(tmp_path, "a,+X1 b 2.5\nb a,+X1 4\n", "weights.intra")
    latencies = saved(tmp_path, "b a,+X1 8\na,+X1 b 7\n", "latencies.intra")
    for path in (weights, latencies):
        assert arcs(build(path), "cost", "delay_ms") == [
            ("a,+X1", "b", 2.5, 7),
            ("b", "a,+X1", 4, 8),
        ]
    assert NetworkSettings(topology=weights).load(tmp_path).files == (weights, latencies)
    latencies.write_text("b a,+X1 8\n")
    assert "line 1: the link from 'a,+X1' to 'b' is not in" in refusal(build, weights)


def test_a_plain_list_of_edges_runs_both_ways(tmp_path):
    network = build(saved(tmp_path, "a b 1\nb c 2\nc b 3\n", "edges.txt"))
    assert arcs(network, "cost") == [("a", "b", 1), ("b", "a", 1), ("b", "c", 2), ("c", "b", 3)]


def test_zoo_labels_edges_and_speeds(tmp_path):
    labels = ['LinkLabel "OC192/STM64"', 'LinkLabel "2 x OC-3"', 'LinkSpeed "1" LinkSpeedRaw 1.0e9']
    edges = "".join(f"edge [ source 0 target 1 {label} ]\n" for label in labels)
    path = saved(tmp_path, f'graph [\nnode [ id 0 label "A" ] node [ id 1 label "A" ]\n{edges}]')
    network = build(path, capacity="7 Mbps")
    assert network.nodes == ("A#0", "A#1")
    assert sorted(network.capacity_mbps) == [7, 7, 1000, 1000, 9953.28, 9953.28]
    assert build(path, columns={"name": "id"}).nodes == ("0", "1")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("NODES 1000000000000\nlabel x y\n", "line 1: 1,000,000,000,000 nodes are past the limit"),
        (SAMPLES["brite"].replace("( 2 )", "( 1000000000000 )"), "past the limit"),
        ("SECTION Graph\nNodes 1000000000000\n", "limit"),
        ("graph [\n" + "a [ " * 100_000, "line 2: nesting is past the limit"),
        ('{"nodes": ' + "[" * 100_000, "nesting is past the limit"),
        ("<graphml>" + "<graph>" * 100_000, "nesting is past the limit"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "line 1: XML entities"),
        (SAMPLES["gml"].replace("cost 3", "cost -3"), "'cost' of the link from '7' to '8': -3"),
        (SAMPLES["json"].replace("2000", "Infinity"), "inf must be a finite number"),
        (SAMPLES["json"].replace('"target": 2', '"target": 3'), "unknown node '3'"),
        (SAMPLES["repetita"] + "e2 0 1 1 1 1\n", "line 10: 'e2 0 1 1 1 1' follows the last"),
        (SAMPLES["graphml"].replace('id="2"', 'id="1"/><node id="2"'), "give each its own id"),
        ('{"nodes": ["\\ud800"], "edges": []}', "not valid Unicode"),
        ("<svg/>", "neither GraphML nor SNDlib"),
    ],
    ids=lambda text: text[:25],
)
def test_bad_and_oversized_files_are_refused(tmp_path, content, cause):
    assert cause in refusal(build, saved(tmp_path, content, "network"))


def test_a_networkx_graph_is_stored_as_plain_data():
    graph = nx.MultiDiGraph()
    graph.add_edge((0, 1), 5, weight=np.float32(2), delay=1, owner=object())
    graph.add_edge((0, 1), 5, weight=3, delay=1)
    graph.add_edge(5, (0, 1), weight=4, delay=2)
    given = NetworkSettings(topology=graph)
    stored = json.loads(json.dumps(given.model_dump(mode="json")))
    assert NetworkSettings(**stored) == given
    expected = [("(0, 1)", "5", 2, 1), ("(0, 1)", "5", 3, 1), ("5", "(0, 1)", 4, 2)]
    assert arcs(build(stored["topology"]), "cost", "delay_ms") == expected


def test_an_attribute_that_is_not_used_is_stated():
    graph = nx.Graph([(1, 2, {"value": 4, "colour": "red"})])
    assert (
        build(graph).assumptions[0] == "Link attributes not used: 'value', 'colour' (set columns)."
    )
    assert build(graph, columns={"cost": "value"}).cost[0] == 4


def test_networkx_labels_must_differ_as_text():
    with pytest.raises(ValueError, match="relabel"):
        NetworkSettings(topology=nx.Graph([(1, "1")]))


def test_named_networks():
    network = build("topozoo/Geant2012")
    # topohub gives 173.53 km for this link.
    assert ("NL", "BE", 173.53, 0.86765) in arcs(network, "cost", "delay_ms")
    assert network.geographic
    assert set(build("sndlib/di-yuan").cost) == {1}
    assert "did you mean 'topozoo/Geant2012'" in refusal(build, "geant2012")
    assert "a generator is a table" in refusal(build, "waxman")
