"""Reading demands, and scaling them."""

import os
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from scenarios.validation import validate
from simnet.errors import InputError
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams

LINKS = "from,to,cost,capacity_mbps\na,b,1,100\nb,c,1,50\n"
GRAPH = """NODES 3
label x y
c 0 0
a 0 0
b 0 0

EDGES 2
label src dest weight bw delay
e0 0 1 1 9 1
e1 1 2 1 9 1
"""
NATIVE = """?SNDlib native format; type: network; version: 1.0
META (
  unit = GBITPERSEC
)
NODES (
  a ( 1 2 )
  b ( 2 2 )
  c ( 3 2 )
)
LINKS (
  ab ( a b ) 0 0 0 0 ( )
  bc ( b c ) 0 0 0 0 ( )
)
DEMANDS (
  one ( a c ) 1 0.004 UNLIMITED
  two ( c b ) 1 0.0015 UNLIMITED
)
"""
XML = """<network xmlns="http://sndlib.zib.de/network"><meta><unit>MBITPERSEC</unit></meta><demands>
<demand id="1"><source>a</source><target>c</target><demandValue> 4 </demandValue></demand>
<demand id="2"><source>c</source><target>b</target><demandValue>1.5</demandValue></demand>
</demands></network>"""
TWO = {"ac": 4, "cb": 1.5}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def built(text=None, links=LINKS, network=None, **keys):
    Path("links.txt").write_text(links)
    if text is not None:
        Path(keys.setdefault("file", "demands.txt")).write_text(text)
    settings = NetworkSettings(**{"topology": "links.txt", "demands": keys} | (network or {}))
    return settings.load(Path()).build(RandomStreams(1, 0))


def pairs(network):
    found = network.demands.todok().items()
    return {network.nodes[a] + network.nodes[b]: mbps for (a, b), mbps in found}


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("from,to,rate_mbps\na,c,4\nc,b,1.5\n", {}),
        ("Source;Destination;Traffic (Gbit/s);Owner\na;c;0,004;x\nc;b;0,0015;y\nb;a;0;z\n", {}),
        ("src,dst,demand\na,c,4 Mbps\nc,b,1500 kbps\nb,a,0\n", {}),
        ("from,to,rate,unit\na,c,4,Mbps\nc,b,1500,kbps\n", {}),
        ("Demands\nfrom,to,rate\na,c,1\nc,b,1.5\na,c,3\nb,b,7\n", {"units": {"rate": "Mbps"}}),
        ("a c 8\nc b 3\n", {"scale": 0.5}),
        ("from,to,peak\na,c,8\nc,b,3\n", {"total": "5.5 Mbps", "columns": {"rate": "peak"}}),
        ("kbps,a,b,c\na,0,0,4000\nb,,-,\nc,0,1500,0\n", {}),
        (",a,b,c\na,0,0,4\nb,0,0,0\nc,0,1.5,0\n", {"scale": 1}),
        (LINKS.replace("capacity_mbps", "bw") + "\nDemands\nfrom,to,bw_mbps\na,c,4\nc,b,1.5\n", {}),
        (NATIVE, {}),
        (XML, {}),
    ],
)
def test_each_form_gives_the_same_demands(text, keys):
    assert pairs(built(text, **keys)) == approx(TWO)


def test_a_workbook_may_hold_the_links_and_the_demands():
    book = openpyxl.Workbook()
    sheets = {
        "Links": [["from", "to", "bandwidth (Mbps)"], ["a", "b", 9], ["b", "c", 9]],
        "Demands": [["from", "to", "rate (Mbps)"], ["a", "c", 4], ["c", "b", 1.5]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("both.xlsx")
    assert pairs(built(file="both.xlsx", network={"topology": "both.xlsx"})) == approx(TWO)


def test_repetita_numbers_nodes_as_its_graph_does():
    text = "DEMANDS 2\nlabel src dest bw\nd0 1 0 4000\nd1 0 2 1500\n"
    assert pairs(built(text, GRAPH)) == approx(TWO)
    with pytest.raises(InputError, match="line 3: unknown node id '1'"):
        built(text)


def test_a_topologys_own_demands_are_used_only_when_asked_for():
    network = built(links=NATIVE)
    assert pairs(network) == approx(TWO) and "DEMANDS" not in " ".join(network.assumptions)
    plain = built(links=NATIVE, network={"demands": None})
    assert plain.demands is None and "DEMANDS" in " ".join(plain.assumptions)


def test_what_is_changed_or_passed_over_is_told():
    text = "from,to,rate_mbps,owner\na,c,1,x\na,c,3,x\nb,b,7,x\nc,b,1.5,x\ny,z,1,x\n"
    network = built(text, LINKS + "y,z,1,1\n", {"components": "largest"})
    told = " ".join(network.assumptions)
    assert pairs(network) == TWO
    for words in ("'owner'", "itself are dropped: 1", "added to it: 1", "component are dropped: 1"):
        assert words in told
    assert "two_way = true" in told


def test_scales():
    text = "from,to,rate\na,c,3\na,b,1\n"
    assert pairs(built(text, total="16 Mbps", two_way=True)) == {"ac": 6, "ca": 6, "ab": 2, "ba": 2}
    assert pairs(built(text, busiest="60 %")) == approx({"ac": 30, "ab": 10})
    # b-c has 5 of background, and so room for 25.
    assert pairs(built(text, network={"background": 0.1}, busiest=0.6))["ac"] == approx(25)


def test_gravity_follows_the_product_of_the_weights():
    # The capacities at a, b and c are 100, 150 and 50, so the products are as 6, 2 and 3.
    one_way = {"ab": 6, "ac": 2, "bc": 3}
    both = one_way | {pair[::-1]: mbps for pair, mbps in one_way.items()}
    assert pairs(built(gravity=True, total="22 Mbps")) == approx(both)
    assert pairs(built(gravity={"a": 2, "c": 5}, scale=0.5)) == {"ac": 5, "ca": 5}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("from,to,rate_mbps\na,c,1\nb,x,1\n", {}, r"demands.txt, line 3: unknown node 'x'"),
        ("from,to,rate_mbps\na,c,-1\n", {}, "line 2, column 'rate_mbps': '-1' must be"),
        ("from,to,rate_mbps\na,c,\n", {}, "line 2.* needs a rate"),
        ("from,to,rate\na,c,1 Gbps\nc,a,5\n", {"scale": 1}, "line 3.* has no unit"),
        ("from,to,rate\na,c,1\n", {}, "have no unit; set total, busiest or scale"),
        ("from,to,owner\na,c,me\n", {}, "no column for 'rate'"),
        ("Mbps,a,b,c\na,0,0,-1\nb,0,0,0\nc,0,1,0\n", {}, "line 2.*'-1' must be"),
        ("Mbps,a,b,c,Sum\na,0,0,1,1\nb,0,0,0,0\nc,0,1,0,1\n", {}, "differ in 'Sum'"),
        (NATIVE.replace("0.004", "-4"), {}, "line 15: the demand from 'a' to 'c' is '-4'"),
        (XML.replace("demand ", "x ").replace("/demand>", "/x>"), {}, "lists no demand"),
        (XML.replace("1.5", "nan"), {}, "from 'c' to 'b' is 'nan'"),
        ("DEMANDS 2\nlabel src dest bw\nd0 a b 1\n", {}, "2 demands are announced, but 1"),
        ("from,to,rate\na,c,0\n", {"total": "1 Gbps"}, "no demand between two nodes"),
        (None, {"file": "none.csv"}, "none.csv"),
        (None, {}, "none come with this topology"),
        (None, {"gravity": True}, "gravity model have no unit"),
        (None, {"gravity": {"x": 1}, "scale": 1}, "gravity: unknown node 'x'"),
        (
            None,
            {"gravity": True, "busiest": 0.2, "network": {"background": 0.2}},
            "background alone",
        ),
        (
            None,
            {"gravity": True, "scale": 1, "network": {"no_transit": ["x"]}},
            "no_transit: unknown",
        ),
    ],
)
def test_bad_demands_get_a_clear_error(text, keys, message):
    with pytest.raises(InputError, match=message):
        built(text, **keys)


@pytest.mark.parametrize(
    ("demands", "message"),
    [
        ({"file": "a.csv", "gravity": True}, "file or gravity"),
        ({"total": "1 Gbps", "scale": 2}, "only one of"),
        ({"total": 5}, "total: 5 needs a number and a unit"),
        ({"busiest": 60}, "busiest: 60 should be less than"),
        ({"busiest": "full"}, "not a share of capacity"),
        ({"gravity": {"a": -1}}, "weights of 0 or more"),
        ({"totl": "1 Gbps"}, "did you mean 'total'"),
    ],
)
def test_bad_keys_get_a_clear_error(demands, message):
    document = {"duration": "1 s", "policies": ["tm"], "workload": [{"kind": "cdn"}]}
    with pytest.raises(InputError, match=f"network.demands.*{message}"):
        validate(document | {"network": {"topology": "x", "demands": demands}})


def test_members_are_numbered_in_the_order_of_the_file():
    links = "from,to,cost,reverse_cost\nb,a,1,2\nc,a,9,9\na,b,3,4\nb,a,5,6\n"
    network = built(links=links, network={"demands": None})
    assert dict(zip(network.cost, network.member, strict=True)) == {
        **{1: 1, 2: 1, 3: 2, 4: 2, 5: 3, 6: 3, 9: 1}
    }


@pytest.mark.skipif("SIMNET_DATA" not in os.environ, reason="SIMNET_DATA is not set")
@pytest.mark.parametrize(
    ("topology", "file", "count", "first"),
    [
        ("repetita/Geant2012.graph", "Geant2012.0000.demands", 1560 - 4, 20.287),  # Four are 0.
        ("repetita/synth50_opt_hard.graph", "synth50_opt_hard.demands", 2449, 1.33),
        ("sndlib/abilene.xml", "abilene-20040301-0000.xml", 132, 0.522208),
    ],
)
def test_public_files(topology, file, count, first):
    data = Path(os.environ["SIMNET_DATA"])
    network = {"topology": str(data / "topologies" / topology)}
    demands = built(file=str(data / "demands" / file), network=network).demands
    assert (demands.nnz, demands[0, 1]) == (count, approx(first))
