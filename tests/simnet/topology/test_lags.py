"""LAGs, risk groups and new links, as tables and scenarios state them."""

import json

import numpy as np
import pytest

from simnet.network.failures import state_under
from simnet.run_settings import FailureSettings
from tests.simnet.inputs import arcs, both_ways, build, notes, refusal, saved

PORTS = "capacity_mbps", "ports", "port_mbps"


@pytest.fixture
def read(tmp_path):
    return lambda text, name="links.csv", **keys: build(saved(tmp_path, text, name), **keys)


def working(network, **failure):
    """The capacities from a to b that a failure leaves."""
    up, _, lost, _ = state_under([FailureSettings(**failure)], network)
    there = np.flatnonzero((network.tail == 0) & (network.head == 1))
    return ((network.capacity_mbps - lost) * up)[there[np.argsort(network.member[there])]].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "from,to,capacity_gbps,ports\na,b,30,3\n",
        "from,to,capacity_gbps,bundle\na,b,10,ae1\na,b,10,ae1\na,b,10,AE1\n",
        "from,to,capacity_gbps,LAG,status\n" + "a,b,10,7,up\n" * 3 + "a,b,10,7,down\n",
        "from,to,capacity_gbps,lag\n" + "a,b,10,ae1\nb,a,10,Po9\n" * 3,
        "from,to,capacity_gbps,lag\n" + "a,b,10,ae1\nb,a,10,\n" * 3,
        "from,from_port,to,to_port,capacity_gbps,bundle\n" + "a,ae1,b,ae2,10,ae1\n" * 3,
        "from,from_port,to,to_port,capacity_gbps,bundle\n"
        "a,Te1,b,Te1,10,x\nb,Te2,a,Te2,10,x\na,Te3,b,Te3,10,x\n",
    ],
)
def test_each_way_to_write_a_lag_gives_one_link(read, text):
    assert arcs(read(text), *PORTS) == both_ways(("a", "b", 30_000, 3, 10_000))


def test_a_graph_file_and_a_scenario_state_ports_too(read):
    link = {"source": "a", "target": "b", "capacity_mbps": 30, "ports": 3, "srlg": [7, 8]}
    graph = json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]})
    stated = read("from,to,capacity\na,b,30\n", link=[{"between": ["b", "a"], "ports": 3}])
    for network in (read(graph, "net.json"), stated):
        assert arcs(network, *PORTS) == both_ways(("a", "b", 30, 3, 10))
    assert list(read(graph, "net.json").risk_groups) == ["7", "8"]


def test_a_lag_has_its_rows_cost_their_slowest_delay_and_all_their_background(read):
    text = "from,to,bundle,cost,delay_ms,background\na,b,x,5,1,2\na,b,x,,3,4\na,b,,5,1,0\n"
    fields = "capacity_mbps", "cost", "delay_ms", "background_mbps"
    network = read(text, capacity="10 Mbps")
    assert arcs(network, *fields) == both_ways(("a", "b", 10, 5, 1, 0), ("a", "b", 20, 5, 3, 6))
    shares = read("from,to,bundle,capacity,background\na,b,x,10,20 %\na,b,x,10,40 %\n")
    assert shares.background_mbps.tolist() == [6, 6]
    whole = read(text, link=[{"between": ["a", "b"], "capacity": "8 Mbps"}])
    assert whole.capacity_mbps.tolist() == [8] * 4


def test_the_ports_between_two_nodes_are_numbered_in_the_files_order(read):
    network = read("from,to,bundle,capacity\na,b,,7\na,b,x,10\na,b,y,3\na,b,x,10\n")
    left = [working(network, link=("b", "a"), member=number) for number in (1, 2, 3, 4)]
    assert left == [[0, 20, 3], [7, 10, 3], [7, 10, 3], [7, 20, 0]]
    assert "numbered up to 4" in refusal(lambda: working(network, link=("a", "b"), member=5))


def test_a_risk_group_takes_down_only_the_rows_that_name_it(read):
    text = 'from,to,bundle,capacity,srlg\na,b,x,10,"east duct; 7"\na,b,x,10,7\n'
    text += "a,b,,5,7 8\nb,c,,1,EAST DUCT\n"
    network = read(text)
    left = {name: working(network, risk_group=name) for name in network.risk_groups}
    assert left == {"7": [0, 0], "8": [20, 0], "east duct": [10, 5]}
    assert not read(text, ignore=["risk_group"]).risk_groups


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,bundle,capacity\na,b,x,10\na,b,x,100\n", "differ in capacity"),
        ("from,to,bundle,cost\na,b,x,1\na,b,x,2\n", "differ in cost"),
        ("from,to,bundle\na,b,x\na,b,x\nb,a,y\nb,a,z\n", "not the same in both directions"),
        ("from,to,ports\na,b,2.5\n", "line 2.*whole number of ports"),
        ("from,to,ports\na,b,0\n", "whole number of ports"),
        ("from,from_port,to\na,ae1,b\na,xe-0/0/1,b\n", "may be its ports"),
        ("from,from_port,to,lag\na,ae1,b,\na,xe-0/0/1,b,ae1\n", "may be its ports"),
        ("from,from_port,to,lag\na,ae1,b,ae1\na,xe-0/0/1,b,ae1\n", "may be its ports"),
    ],
)
def test_what_cannot_be_a_lag_or_may_count_twice_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("from,to,lag,capacity\na,b,no,10\na,b,no,20\n", {}),
        ("from,to,bundle,capacity\na,b,x,10\na,b,x,20\n", {"ignore": ["bundle"]}),
        ("from,to,lag,capacity\na,b,1,10\na,b,1,20\n", {"columns": {"delay": "lag"}}),
        ("from,to,lag_ms,capacity\na,b,1,10\na,b,1,20\n", {}),
        ("from,to,ports,capacity\na,b,Te1-Te1,10\na,b,Te2-Te2,20\n", {}),
        ("from,from_port,to,capacity\na,ae1,b,10\na,et-0/0/1,b,20\n", {}),
        ("from,from_port,to,capacity,bundle\na,ae1,b,20,\na,xe-0/0/1,b,10,\n", {}),
    ],
)
def test_other_parallel_rows_stay_links_of_their_own(read, text, keys):
    wanted = both_ways(("a", "b", 10, 1), ("a", "b", 20, 1))
    assert arcs(read(text, **keys), "capacity_mbps", "ports") == wanted


def test_a_new_link_comes_after_those_that_are_there(read):
    links = [
        {"between": ["a", "b"], "cost": 4},
        {"between": ["b", "a"], "new": True, "cost": 2, "capacity": "40 Mbps", "ports": 4},
        {"between": ["a", "c"], "new": True, "direction": "forward", "cost": 9},
        {"between": ["a", "b"], "delay": "7 ms"},
    ]
    network = read("from,to,cost,delay_ms,capacity\na,b,1,1,10\nb,c,1,3,10\n", link=links)
    two_way = both_ways(("a", "b", 4, 7, 10), ("a", "b", 2, 7, 40), ("b", "c", 1, 3, 10))
    assert arcs(network) == sorted([*two_way, ("a", "c", 9, 2, 10)])
    assert working(network, link=("a", "b"), member=5) == [10, 30]
    assert "The capacity of 1 of 4 links is unknown" in notes(network)
    for between, message in (("ax", "unknown node 'x'"), ("aa", "joins two nodes")):
        new = [{"between": list(between), "new": True}]
        assert message in refusal(read, "from,to\na,b\n", link=new)


def test_a_tables_risks_stay_with_their_links_when_the_scenario_changes_them(read):
    text, ends = "from,to,capacity,srlg\na,b,10,north\na,b,10,south\n", {"between": ["a", "b"]}
    grown = read(text, link=[ends | {"ports": 4, "capacity": "40 Mbps"}])
    assert [working(grown, risk_group=name) for name in ("north", "south")] == [[0, 40], [40, 0]]
    added = read(text.replace("south", "north"), link=[ends | {"new": True}])
    assert working(added, risk_group="north") == [0, 0, 10]
    text = "from,to,capacity,bundle,srlg\na,b,10,x,north\na,b,10,x,south\na,b,5,,\n"
    assert working(read(text, ignore=["ports"]), risk_group="south") == [10, 5]
