"""Network files that can be read in two ways, and the keys that settle which."""

import json

import pytest

from tests.simnet.inputs import arcs, both_ways, build, notes, refusal, saved
from tests.simnet.topology.test_direction import as_csv, as_json, every_format


def pairs(network):
    return {(tail, head) for tail, head, _ in arcs(network, "cost") if tail < head}


@pytest.mark.parametrize(
    "text",
    [
        "node1,node2,5\nnode3,node4,3\n",
        "SiteA;SiteB;5\nSiteB;SiteC;3\n",
        "origin,destination,5\nrelay,destination,3\n",
        "node0,node1,3\nnode1,node2,5\nnode2,node3,4\n",
        "node3,node1,3\nnode2,node3,4\nnode1,node2,5\n",
        "hub,src,3\nsrc,dst,5\nhub,core,2\n",
    ],
)
def test_a_link_between_nodes_named_like_headings_is_kept(tmp_path, text):
    assert len(pairs(build(saved(tmp_path, text)))) == text.count("\n")


@pytest.mark.parametrize("header", ["node1,node2,cost", "node1,node2,fee", "from,to,2026"])
def test_a_header_over_such_nodes_is_still_a_header(tmp_path, header):
    network = build(saved(tmp_path, f"{header}\nnode1,node3,5\nnode1,node2,3\n"))
    assert pairs(network) == {("node1", "node2"), ("node1", "node3")}


@pytest.mark.parametrize(
    "text",
    [
        "Site A,Site B,Provider\nSite 1,Site 2,Colt\nSite 2,Site 3,BT\n",
        "source,target\nsource,r1\nr1,r2\n",
    ],
)
def test_an_ordinary_header_needs_no_key(tmp_path, text):
    assert len(pairs(build(saved(tmp_path, text)))) == 2


@pytest.mark.parametrize("above", ["", "a,b,1\n"])
def test_a_header_with_a_number_is_doubted_until_a_key_names_it(tmp_path, above):
    path = saved(tmp_path, f"{above}origin,destination,5\nhub,core,3\n")
    assert "may be a header or a row" in refusal(build, path)
    assert ("destination", "origin") in pairs(build(path, columns={"source": "column 1"}))
    assert pairs(build(path, columns={"cost": "5"})) == {("core", "hub")}


def test_a_later_header_does_not_make_the_first_one_a_link(tmp_path):
    network = build(saved(tmp_path, "from,to\na,b\n\nDemands\nfrom,to,rate\na,b,5\n"))
    assert pairs(network) == {("a", "b")}


def test_a_first_line_that_may_be_a_header_or_a_link_is_refused(tmp_path):
    path = saved(tmp_path, "node1,node2\nnode2,node3\n")
    assert 'columns.source = "node1" if it is a header' in refusal(build, path)
    assert len(pairs(build(path, columns={"source": "node1"}))) == 1
    assert len(pairs(build(path, columns={"source": "column 1"}))) == 2


def test_the_first_demand_is_not_lost_to_a_header(tmp_path):
    links = saved(tmp_path, "from,to\nnode1,node2\nnode2,node3\n")
    file = str(saved(tmp_path, "node1,node2,5\nnode2,node3,3\n", "demands.csv"))
    assert build(links, demands={"file": file, "scale": 1}).demands.sum() == 8


CABLES = both_ways(("a", "b", 10), ("a", "b", 1))
DIRECTIONS = [("a", "b", 10), ("b", "a", 1)]


def ports(near, far):
    return {"local_port": near, "remote_port": far}


@every_format
@pytest.mark.parametrize(
    ("there", "back", "expected"),
    [
        (ports("p1", "p1"), ports("p2", "p2"), CABLES),
        (ports("p1", "p2"), ports("p2", "p1"), DIRECTIONS),
        (ports("Gi0/1", "GigabitEthernet0/2"), ports("Gi0/2", "GigabitEthernet0/1"), DIRECTIONS),
        (ports("p1", "p2") | {"two_way": 1}, ports("p2", "p1") | {"two_way": 1}, DIRECTIONS),
        (ports("p1", ""), ports("p2", ""), DIRECTIONS),
        (ports("p1", "p2"), ports("p2", ""), DIRECTIONS),
        (ports("Gi0/1", "Gi0/1"), ports("Te0/1", "Te0/1"), CABLES),
        (ports("Eth1/1", "Ethernet1/2"), ports("e1/2", "Ethernet1/1"), DIRECTIONS),
        (ports("ge-0/0/1.0", "ge-0/0/2"), ports("ge-0/0/2.0", "ge-0/0/1"), DIRECTIONS),
        (ports("ge-0/0/1", "523"), ports("ge-0/0/2", "ge-0/0/1"), DIRECTIONS),
        (ports("eth0", "00:1a:22:33:44:55"), ports("eth1", "00:1a:22:33:44:66"), DIRECTIONS),
        (ports("tx", "rx") | {"oneway": 1}, ports("tx", "rx") | {"oneway": 1}, DIRECTIONS),
        ({"two_way": "yes"}, {"two_way": "yes"}, CABLES),
        ({"direction": "both"}, {"direction": "both"}, CABLES),
        ({}, {}, DIRECTIONS),
    ],
)
def test_ports_and_marks_tell_cables_from_directions(tmp_path, write, there, back, expected):
    network = build(write(tmp_path, [("a", "b", there | {"bw": 10}), ("b", "a", back | {"bw": 1})]))
    assert arcs(network, "capacity_mbps") == expected
    assert (network.opposite >= 0).all()
    assert "oneway" in there or "set network.opposite" in notes(network)


@pytest.mark.parametrize("write", [as_csv, as_json])
@pytest.mark.parametrize("marks", [{}, {"two_way": "yes"}])
def test_the_key_opposite_overrides_the_file(tmp_path, write, marks):
    path = write(tmp_path, [("a", "b", marks | {"bw": 10}), ("b", "a", marks | {"bw": 1})])
    assert arcs(build(path, opposite="parallel"), "capacity_mbps") == CABLES
    assert arcs(build(path, opposite="directions"), "capacity_mbps") == DIRECTIONS


def test_rows_pair_by_their_ports_and_not_by_their_order(tmp_path):
    text = "from,to,from_port,to_port,cost\na,b,1,1,1\na,b,2,2,2\nb,a,2,2,20\nb,a,1,1,10\n"
    network = build(saved(tmp_path, text))
    assert sorted(network.cost + network.cost[network.opposite]) == [11, 11, 22, 22]


def test_links_that_are_all_listed_from_both_ends_are_not_doubled(tmp_path):
    def count(*rows):
        return len(build(as_csv(tmp_path, [(*ends, {"two_way": 1}) for ends in rows])).tail)

    assert (count("ab", "ba", "bc", "cb"), count("ab", "ba", "bc")) == (4, 6)


def test_netboxs_export_and_a_unit_that_is_not_known(tmp_path):
    text = "ID,Device A,Termination A,Device B,Termination B,Length,Length unit\n"
    network = build(saved(tmp_path, f"{text}1,a,p1,b,p1,2,km\n2,b,p2,a,p2,3,km\n"))
    assert arcs(network, "cost") == both_ways(("a", "b", 2), ("a", "b", 3))
    assert "'2 cubits'" in refusal(build, saved(tmp_path, f"{text}1,a,p1,b,p1,2,cubits\n"))


ENDS = {"source": "column 1", "target": "column 2"}
NODES, LINKS = "0\t70\t12\n1\t2\t99\n2\t41\t0\n3\t8\t8\n", "0\t1\t30\n0\t2\t40\n"


@pytest.mark.parametrize("gap", "\t ")
def test_inets_nodes_are_not_links(tmp_path, gap):
    network = build(saved(tmp_path, f"4 2\n{NODES}{LINKS}".replace("\t", gap), "inet.txt"))
    assert network.nodes == ("0", "1", "2", "3")
    assert arcs(network, "cost") == both_ways(("0", "1", 30), ("0", "2", 40))
    assert "taken as links, not as nodes" in notes(build(saved(tmp_path, NODES + LINKS)))


@pytest.mark.parametrize("gap", ", ")
def test_nodes_with_coordinates_need_their_count(tmp_path, gap):
    text = "ams,52.3,4.9\nfra,50.1,8.6\npar,48.8,2.3\nams,fra,4\n".replace(",", gap)
    assert "may be nodes, not links" in refusal(build, saved(tmp_path, text, "net.txt"))
    network = build(saved(tmp_path, f"3\n{text}", "net.txt"))
    assert (network.nodes, pairs(network)) == (("ams", "fra", "par"), {("ams", "fra")})


@pytest.mark.parametrize(
    "text", [f"4 3\n{NODES}{LINKS}", f"3 3\n{LINKS}", f"2 2\n{LINKS}", "3 1 4\n0 1 5 x\n0 2 5 x\n"]
)
def test_counts_that_disagree_with_the_links_are_an_error(tmp_path, text):
    message = refusal(build, saved(tmp_path, text, "net.txt"), columns=ENDS)
    assert "line 1: " in message
    assert "are announced" in message


@pytest.mark.parametrize("switches", ["2", "2 3", "2 3 4 5 6", "2 3 4 5 6 7 8"])
def test_counts_and_any_number_of_switches_come_before_the_links(tmp_path, switches):
    text = f"9 {len(switches.split())} 2\n{switches}\n0 2 1Gbps 1ms 0\n1 2 4Gbps 1ms 0\n"
    network = build(saved(tmp_path, text, "net.txt"), columns={"capacity": "column 3"} | ENDS)
    assert arcs(network, "capacity_mbps") == both_ways(("0", "2", 1000), ("1", "2", 4000))


def test_titled_tables_are_joined_unless_they_may_be_alternatives(tmp_path):
    text = "Core\nfrom,to,cost\na,b,1\n\nAccess\nfrom,to,cost\nc,b,2\n"
    network = build(saved(tmp_path, text))
    assert arcs(network, "cost") == both_ways(("a", "b", 1), ("b", "c", 2))
    assert "at line 6 «Access» is read as more rows" in notes(network)
    assert "line 6: there are two tables" in refusal(build, saved(tmp_path, text + "b,a,5\n"))


def test_tables_under_comments_are_joined_with_a_note(tmp_path):
    text = "# today\nfrom,to,cost\na,b,1\n\n# planned\nfrom,to,cost\na,b,2\n"
    assert "at line 6 «# planned» is read as more rows" in notes(build(saved(tmp_path, text)))


def test_a_number_for_no_link_is_not_doubted_on_the_diagonal_alone(tmp_path):
    network = build(saved(tmp_path, ",a,b,c\na,9999,4,5\nb,4,9999,3\nc,5,3,9999\n"), matrix="cost")
    assert arcs(network, "cost") == both_ways(("a", "b", 4), ("a", "c", 5), ("b", "c", 3))


@pytest.mark.parametrize("heads", ["Paris,Lyon,Nizza", "PAR,LYS,NCE"])
def test_a_square_matrix_that_spells_its_nodes_in_two_ways_is_refused(tmp_path, heads):
    path = saved(tmp_path, f",{heads}\nParis,0,1,2\nLyon,1,0,3\nNice,2,3,\n")
    assert "spell each node's name in one way" in refusal(build, path, matrix="delay")


@pytest.mark.parametrize(("key", "field"), [("cost", "cost"), ("delay", "delay_ms")])
def test_a_matrixs_number_for_no_link_needs_its_key(tmp_path, key, field):
    def matrix(big):
        return saved(tmp_path, f",a,b,c\na,0,2,{big}\nb,2,0,3\nc,{big},3,0\n")

    links = both_ways(("a", "b", 2), ("b", "c", 3))
    assert "set network.no_link = 9999" in refusal(build, matrix(9999), matrix=key)
    assert arcs(build(matrix(9999), matrix=key, no_link=9999), field) == links
    assert "set network.no_link = 1000000000" in refusal(build, matrix("1e9"), matrix=key)
    assert arcs(build(matrix("1e9"), matrix=key, no_link=1e9), field) == links
    assert len(build(matrix("1e9"), matrix="capacity").tail) == 6
    assert len(build(matrix(9999), matrix=key, no_link=0).tail) == 6
    assert len(build(matrix(9999), matrix=key, no_link=9999, units={"delay": "us"}).tail) == 4
    for big, is_noted in ((65535, True), (99, True), (250, False)):
        assert ("no_link" in notes(build(matrix(big), matrix=key))) == is_noted


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",x,y\na,1,2\nb,3,\n", [("a", "x", 1), ("a", "y", 2), ("b", "x", 3)]),
        ("a b\na 0 1\nc 2 3\n", [("a", "b", 1), ("c", "a", 2), ("c", "b", 3)]),
        ("from,1,2\n1,0,5\n3,6,7\n", [("1", "2", 5), ("3", "1", 6), ("3", "2", 7)]),
    ],
)
def test_a_matrixs_rows_and_columns_may_name_different_nodes(tmp_path, text, expected):
    network = build(saved(tmp_path, text), matrix="cost")
    assert arcs(network, "cost") == expected
    assert "only a row, or only a column" in notes(network)


def test_so_may_a_matrix_of_demands(tmp_path):
    file = str(saved(tmp_path, "Mbps,b,c\na,1,2\nb,,\nd,4,8\n", "demands.csv"))
    network = build(saved(tmp_path, "from,to\na,b\nb,c\nc,d\n"), demands={"file": file, "scale": 1})
    assert network.demands.toarray()[:, 1:3].tolist() == [[1, 2], [0, 0], [0, 0], [4, 8]]
    assert "taken as no demand: 1." in notes(network)


def test_a_round_trip_is_twice_the_delay(tmp_path):
    path = saved(tmp_path, "RTT,a,b\na,,10\nb,10,\n")
    assert set(build(path, matrix="delay").delay_ms) == {5}
    assert set(build(path, matrix="delay", units={"delay": "0.5 ms"}).delay_ms) == {5}
    path = saved(tmp_path, "from,to,avg_rtt_us\na,b,3000\n")
    assert set(build(path, columns={"delay": "avg_rtt_us"}).delay_ms) == {1.5}


ELEMENTS = [
    {"group": "nodes", "data": {"id": "1", "label": "a"}, "position": {"x": 0, "y": 0}},
    {"data": {"id": "e", "source": "1", "target": "2", "cost": 3}},
    {"data": {"id": "2", "label": "b"}},
]


@pytest.mark.parametrize("document", [ELEMENTS, {"elements": ELEMENTS}])
def test_cytoscapes_one_list_of_nodes_and_edges(tmp_path, document):
    network = build(saved(tmp_path, json.dumps(document), "net.json"))
    assert arcs(network, "cost") == both_ways(("a", "b", 3))


def test_graphml_with_a_namespace_prefix(tmp_path):
    text = """<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">
      <g:key id="d" for="edge" attr.name="cost"><g:default>4</g:default></g:key>
      <g:graph edgedefault="directed"><g:node id="a"/><g:node id="b"/>
        <g:edge source="a" target="b"><g:data key="d">2</g:data></g:edge>
        <g:edge source="b" target="a"/>
      </g:graph></g:graphml>"""
    assert arcs(build(saved(tmp_path, text, "net.xml")), "cost") == [("a", "b", 2), ("b", "a", 4)]
