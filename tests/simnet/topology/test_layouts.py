"""However a network file is laid out, each part of it is used or named in a note."""

import json
import re
import zipfile

import networkx as nx
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.errors import InputError
from simnet.network.settings import NetworkSettings
from tests.simnet.inputs import arcs, both_ways, build, mutated, notes, refusal, saved, workbook
from tests.simnet.topology.test_formats import SAMPLES

PATH = both_ways(("1", "2", 30), ("2", "3", 40), ("3", "4", 50))
ROWS = "1 2 30\n2 3 40\n3 4 50\n"
CSV = ROWS.replace(" ", ",")
LINKS = "from,to,cost\n" + CSV
DEMANDS = "source,target,traffic\n1,4,7\n"
NODES = "name,lon,lat\n" + "".join(f"{node},4,50\n" for node in range(60))

LAYOUTS = {
    "no header": (CSV, "column 3 is the cost"),
    "no header, tabs": (ROWS.replace(" ", "\t"), "no header"),
    "no header, decimal commas": (ROWS.replace(" ", ";").replace("\n", ",0\n"), "no header"),
    "no header, more columns": (ROWS.replace("\n", " 9\n"), "not used: 'column 4'"),
    "no header, a title": ("Backbone\n" + CSV, "Lines not used: 1 «Backbone»"),
    "no header, remarks": ("% sym weighted\n% 3 4 4\n" + ROWS, "no header"),
    "comment": ("# from to cost queue\n" + ROWS.replace("\n", " 9\n"), "not used: 'queue'"),
    "comment over tabs": ("# from to cost\n" + ROWS.replace(" ", "\t"), ""),
    "comment with a label": ("#Fields: src dst cost\n" + ROWS.replace(" ", "\t"), ""),
    "comment with commas": ("% from,to,cost\n" + CSV, ""),
    "comment in another order": ("# cost to from\n30 2 1\n40 3 2\n50 4 3\n", ""),
    "comment over a header": ("# source target metric\n" + LINKS, ""),
    "prose": ("# links from north to south\n" + ROWS.replace("\n", " 9 9\n"), "no header"),
    "numbered rows": ("# from to cost\n1 1 2 30\n2 2 3 40\n3 3 4 50\n", "not used: '#'"),
    "counts on a line": ("4 3\n" + ROWS, "no header"),
    "counts on two lines": ("4\n3\n" + ROWS, "no header"),
    "counts with commas": ("4,3\n" + CSV, "no header"),
    "counts with a spare node": ("5 3\n" + ROWS, "name 4 nodes"),
    "dicts": (re.sub(r"(\d0)", r"{'weight': \1, 'tag': 'x'}", ROWS), "not used: 'tag'"),
    "title": ("Backbone\n\n" + LINKS, "Lines not used: 1 «Backbone»"),
    "total": ("from,to,cost,sum\n" + CSV.replace("\n", ",\n") + ",,,120\n", "5 «120»"),
    "column without a heading": ("from,,to,cost\n" + re.sub(r"(?m)^(\d)", r"\1,x", CSV), "umn 2'"),
    "demands last": (f"{LINKS}\n{DEMANDS}", "Tables not used: at line 6 «source, target, traffic»"),
    "demands first": (f"{DEMANDS}\n{LINKS}", "Lines not used: 1 «source,target,traffic», 2"),
    "titled demands": (f"Demands\nfrom,to,bw\n1,4,7\n\nLinks\n{LINKS}", "1 «Demands»"),
    "titled demands alike": (f"{LINKS}DEMANDS\nfrom,to,cost\n1,4,7\n", "at line 6 «DEMANDS»"),
    "commented demands": (f"# from to cost\n{ROWS}# from to demand\n1 4 7\n", "Tables not used"),
    "nodes first": (f"{NODES}\n{LINKS}", "and 56 more"),
    "nodes last": (f"{LINKS}\nNodes\n{NODES}", "Tables not used: at line 7 «Nodes»"),
    "joined after a gap": ("from,to,cost\n1,2,30\n\nfrom,to,cost\n2,3,40\n3,4,50\n", ""),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_links_and_names_the_rest(tmp_path, layout):
    text, note = LAYOUTS[layout]
    network = build(saved(tmp_path, text))
    assert arcs(network, "cost") == PATH
    assert note in notes(network)
    assert note or "not used" not in notes(network)


def test_a_bare_unit_goes_with_the_column_before_it(tmp_path):
    network = build(saved(tmp_path, "from,to,delay,unit,speed,unit\na,b,500,us,2,Gbps\n"))
    assert arcs(network) == both_ways(("a", "b", 1, 0.5, 2000))


def test_a_comment_names_the_third_column_of_a_list(tmp_path):
    network = build(saved(tmp_path, "# source target delay\n" + ROWS))
    assert (arcs(network, "delay_ms"), set(network.cost)) == (PATH, {1})


@pytest.mark.parametrize("text", [ROWS, CSV])
def test_a_column_can_be_named_by_its_place(tmp_path, text):
    network = build(saved(tmp_path, text), columns={"delay": "column 3"})
    assert (arcs(network, "delay_ms"), set(network.cost)) == (PATH, {1})


@pytest.mark.parametrize("text", ["1,2\n2,3\n3,4\n", "4 3\n1 2\n2 3\n3 4\n", "3\n1 2\n2 3\n3 4\n"])
def test_a_list_of_bare_pairs(tmp_path, text):
    assert arcs(build(saved(tmp_path, text)), "cost") == [(*arc[:2], 1) for arc in PATH]


def test_the_first_link_is_not_lost_to_a_header(tmp_path):
    path = saved(tmp_path, "a,b,fibre,3\nb,c,radio,4\n")
    advice = 'columns.source = "column 1"'
    assert advice in refusal(build, path)
    assert advice in refusal(build, path, columns={"source": "a", "target": "b"})
    network = build(path, columns={"source": "column 1", "target": "column 2", "cost": "column 4"})
    assert arcs(network, "cost") == both_ways(("a", "b", 3), ("b", "c", 4))
    names_only = build(saved(tmp_path, "a,b\nb,c\n"), columns={"source": "a", "target": "b"})
    assert advice in notes(names_only)


def test_numbered_headings_are_a_header_when_they_are_named(tmp_path):
    path = saved(tmp_path, "0,1,2\n" + CSV)
    assert arcs(build(path, columns={"source": "0", "target": "1", "cost": "2"}), "cost") == PATH


MATRIX = [("a", "b", 12), ("a", "c", 30), ("b", "a", 13), ("c", "b", 22)]
MATRICES = {
    "named": "from,a,b,c\na,,12,30\nb,13,,\nc,,22,\n",
    "zeros": ",a,b,c\na,0,12,30\nb,13,0,0\nc,0,22,0\n",
    "rows in another order": ";a;b;c\nc;-;22;-\na;-;12,0;30\nb;13;-;inf\n",
    "no corner": "a b c\na 0 12 30\nb 13 0 -1\nc -1 22 0\n",
    "names on top": "a,b,c\n0,12,30\n13,0,NaN\nNaN,22,0\n",
    "names at the side": "a\t0\t12\t30\nb\t13\t0\t0\nc\t0\t22\t0\n",
    "units": "Title\n# remark\nDelay (us),a,b,c\na,,12000,30 ms\nb,13000,,\nc,,22000,\n",
}


@pytest.mark.parametrize("layout", MATRICES)
def test_the_rows_of_a_matrix_are_tails(tmp_path, layout):
    assert arcs(build(saved(tmp_path, MATRICES[layout]), matrix="delay"), "delay_ms") == MATRIX


@pytest.mark.parametrize("mark", ", ")
def test_a_matrix_without_names(tmp_path, mark):
    path = saved(tmp_path, "0 12 30\n13 0 0\n0 22 0\n".replace(" ", mark))
    assert "set network.matrix" in (refusal(build, path) if mark == "," else notes(build(path)))
    network = build(path, matrix="cost")
    assert arcs(network, "cost") == [("0", "1", 12), ("0", "2", 30), ("1", "0", 13), ("2", "1", 22)]
    assert "'0' is taken as no link: 2 cells" in notes(network)


def test_a_symmetric_matrix_has_no_names_for_looking_as_if_it_had(tmp_path):
    text = "0,12,30\n12,0,21\n30,21,0\n"
    expected = both_ways(("0", "1", 12), ("0", "2", 30), ("1", "2", 21))
    assert arcs(build(saved(tmp_path, text), matrix="cost"), "cost") == expected
    blank = ",12,30\n12,,21\n30,21,\n"
    assert "may be names or values" in refusal(build, saved(tmp_path, blank), matrix="cost")
    for corner, links in (("0", expected), ("from", both_ways(("12", "30", 21)))):
        assert arcs(build(saved(tmp_path, corner + blank), matrix="cost"), "cost") == links


@pytest.mark.parametrize(
    "text",
    [
        "a b 1\nb c 2\na c 3\n",
        "1,2,3\n2,3,4\n3,1,5\n",
        "from,to\nw,x\n\nx,y\n# delay capacity\ny,w\n",
        "FROM,TO,BACKGROUND\na,b,1\n# remark,,\nb,c,1\nc,a,1\n",
    ],
)
def test_a_triangle_is_not_taken_for_another_layout(tmp_path, text):
    network = build(saved(tmp_path, text))
    assert (len(network.nodes), len(network.tail)) == (3, 6)
    assert "not used" not in notes(network)


def test_a_matrix_in_a_workbook_and_half_a_matrix(tmp_path):
    path = workbook(tmp_path, [[None, 1, 2, 3], [1, None, 4, 5], [2, None, None, 6], [3]])
    assert "set network.matrix" in refusal(build, path)
    network = build(path, matrix="capacity", units={"capacity": "Gbps"})
    expected = both_ways(("1", "2", 4000), ("1", "3", 5000), ("2", "3", 6000))
    assert arcs(network, "capacity_mbps") == expected
    assert "Half of the matrix is empty" in notes(network)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINKS + "4,5,60\n", "square table"),
        (",A,B\na,,1\nb,3,\n", "differ in 'A'"),
        (",a,b,Total\na,,1,1\nb,3,,3\n", "differ in 'Total'"),
        (",a,b\na,,1\nx,3,\nx,4,\n", "the name 'x'"),
        ("0,1,2\n3,0,4\n5,6,0\n7,8,9\n1,1,1\n", "square table"),
        (",a,b\na,,far\nb,3,\n", "line 2, column 'delay': 'far' is not a number"),
        (",a,b\na,,-4\nb,3,\n", "line 2, column 'delay': '-4' must be"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, text, cause):
    message = refusal(build, saved(tmp_path, text), matrix="delay")
    assert cause in message
    assert "(read as a matrix" in message


def test_only_a_file_can_be_a_matrix():
    assert "must be a file" in refusal(build, {"kind": "ring", "nodes": 3}, matrix="cost")
    assert "does not exist" in refusal(build, "absent.csv", matrix="cost")


@settings(max_examples=400)
@given(st.data())
def test_a_damaged_layout_gives_a_network_or_one_clear_error(tmp_path, data):
    matrix = data.draw(st.sampled_from([None, "delay"]))
    texts = [*MATRICES.values()] if matrix else [text for text, _ in LAYOUTS.values()]
    path = saved(tmp_path, data.draw(st.sampled_from(texts).flatmap(mutated)))
    try:
        network = build(path, matrix=matrix)
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert (network.cost >= 0).all()
        assert (network.delay_ms >= 0).all()


EDGE = {"cost": 3}
DOCUMENTS = {
    "by place": {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1} | EDGE]},
    "by name": {
        "nodes": [{"name": "a"}, {"name": "b"}],
        "links": [{"source": "a", "target": "b"} | EDGE],
    },
    "by object": {"nodes": "ab", "links": [{"source": {"id": "a"}, "target": {"id": "b"}} | EDGE]},
    "from and to": {"nodes": "ab", "edges": [{"from": "a", "to": "b"} | EDGE]},
    "links alone": [{"src": "a", "dst": "b", "metrics": EDGE}],
    "wrapped": {
        "elements": {
            "nodes": [{"data": {"id": "a"}}, {"data": {"id": "b"}}],
            "edges": [{"data": {"source": "a", "target": "b"} | EDGE}],
        }
    },
    "nodes by id": {
        "graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"} | EDGE]}
    },
}


@pytest.mark.parametrize("layout", DOCUMENTS)
def test_the_ways_to_list_nodes_and_links_in_json(tmp_path, layout):
    text = json.dumps(DOCUMENTS[layout]).replace('"ab"', '["a", "b"]')
    network = build(saved(tmp_path, text, "net.json"))
    assert arcs(network, "cost") == both_ways(("a", "b", 3))
    assert "not used" not in notes(network)


def test_nested_values_are_found_or_named_by_their_path(tmp_path):
    graph = nx.DiGraph()
    graph.add_node("a", location={"lon": 0, "lat": 0})
    graph.add_node("b", location={"lon": 1, "lat": 0})
    graph.add_edge(
        "a",
        "b",
        capacity={"value": 2, "unit": "Gbps"},
        properties={"background": {"forward": 5, "reverse": 7}},
        delay={"least": 1, "mean": 4},
        style={"weight": 9},
    )
    nx.write_gml(graph, tmp_path / "net.gml")
    for source in (graph, tmp_path / "net.gml"):
        assert "not used: 'delay.least', 'delay.mean', 'style.weight'" in notes(build(source))
        network = build(source, columns={"delay": "delay.mean"})
        found = arcs(network, "capacity_mbps", "background_mbps", "delay_ms")
        assert found == [("a", "b", 2000, 5, 4), ("b", "a", 2000, 7, 4)]
        # A degree of the equator.
        assert network.cost == pytest.approx(111.195, abs=0.001)


def test_graphml_may_nest_its_graphs(tmp_path):
    text = """<graphml><key id="cost" for="edge"><default>4</default></key>
    <graph edgedefault="undirected">
      <node id="west"><graph edgedefault="directed">
        <node id="a"/><node id="b"/><edge source="a" target="b"/>
      </graph></node>
      <node id="c"/><edge id="e" source="b" target="c"><data key="cost">2</data></edge>
    </graph></graphml>"""
    assert arcs(build(saved(tmp_path, text)), "cost") == [
        ("a", "b", 4),
        ("b", "c", 2),
        ("c", "b", 2),
    ]


def test_zoo_speeds_without_a_raw_value(tmp_path):
    edge = 'edge [ source 0 target 1 LinkSpeed "2.5" LinkSpeedUnits "G" ]'
    path = saved(tmp_path, f"graph [ node [ id 0 ] node [ id 1 ] {edge} ]")
    assert set(build(path).capacity_mbps) == {2500}


@pytest.mark.parametrize(
    ("kind", "old", "new", "named"),
    [
        ("graphml", '<node id="1"/>', '<node id="1"><data key="role">x</data></node>', ["role"]),
        ("graphml", "</graph>", '<data key="owner">x</data></graph>', ["owner"]),
        ("graphml", 'target="2"', 'target="2" targetport="p"', ["@targetport"]),
        ("gml", "cost 3", 'cost 3 kind "x" ] owner [ a 1', ["kind", "owner"]),
        ("json", '"links"', '"demands": [1], "units": "s", "links"', ["demands", "units"]),
        ("sndlib", "LINKS", "DEMANDS (\n D ( 1 2 ) 1 5 9\n)\nLINKS", ["DEMANDS", "modules"]),
        ("sndlib xml", "</network>", "<demands/></network>", ["demands"]),
        ("repetita", "2000\ne1", "2000 7\ne1", ["column 7"]),
        ("brite", "", "", ["AS", "kind"]),
        ("stp", "EOF", "SECTION Presolve\nEND\nEOF", ["Terminals", "Presolve"]),
    ],
)
def test_what_a_format_holds_beside_the_network_is_named(tmp_path, kind, old, new, named):
    found = notes(build(saved(tmp_path, SAMPLES[kind].replace(old, new), "net")))
    unused = " ".join(line for line in found.split("\n") if "not used" in line)
    assert [name for name in named if repr(name) not in unused] == []


def test_advice_names_only_keys_that_exist(tmp_path):
    rivals = "from,src,to,oneway,directed,Type,type,delay,latency,reverse_delay,status,x\n"
    texts = [*SAMPLES.values(), *(text for text, _ in LAYOUTS.values())]
    texts.append(rivals + "a,a,b,1,1,mutual,mutual,1,1,1,up,1\nb,b,c,,,,,,,,down,\n")
    advice = " ".join(notes(build(saved(tmp_path, text))) for text in texts)
    keys = set(re.findall(r"\bset (?:network\.)?([\w.]*\w)", advice))
    assert {"columns.source", "columns.delay", "units.delay", "ignore", "two_way"} <= keys
    for key in keys:
        table = NetworkSettings(topology="x").model_dump()
        for part in key.split("."):
            assert part in table, key
            table = table[part]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<?xml version="1.0"?>\n<gexf version="1.3"><graph/></gexf>', "this is GEXF"),
        ("digraph G {\n graph [rankdir=LR];\n a -> b [weight=3];\n}\n", "this is Graphviz DOT"),
        ("graph {\n a -- b\n b -- c\n}\n", "this is Graphviz DOT"),
        ("name: lab\ntopology:\n  links:\n    - endpoints: [a, b]\n", "this is YAML"),
        ("links:\n- {from: a, to: b}\n", "this is YAML"),
        ("  OSPF Router with ID (10.0.0.1)\n\n Link from a to b\n", "this is a router's"),
        ("IS-IS Level-2 link-state database:\nLSP ID  PduLen\nr1.00-00 9\n", "this is a router's"),
        ("hostname r1\ninterface eth0\n ip ospf cost 10\n", "this is a router's"),
        ('{"routerId": "1", "areas": {"0": {"routerLinkStates": []}}}', "this is a router's"),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', "this is JSON Lines"),
        ('{"type": "FeatureCollection", "features": []}', "this is GeoJSON"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 3\n', "this is Pajek"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", "this is Matrix Market"),
        ("c roads\np sp 2 1\na 1 2 3\n", "this is DIMACS"),
        ("from,1,2\n1,0,5\n2,6,0\n", "set network.matrix"),
        (MATRICES["no corner"], "set network.matrix"),
        ("a,b\nb,c,4\nc,d,5\n", "add a header"),
        ("3 4\n1 2 5\n2 3 5\n3 1 5\n", "4 links are announced"),
        ("4 4\n" + ROWS, "4 links are announced, but 3 links follow"),
        ("4\n4\n" + ROWS, "(read as a table with a row per link)"),
        ("4 3\n" + ROWS + "2\n1\n", "(read as a Steiner instance in OR-Library format)"),
        (ROWS + "4 5 x\n", "(read as a list with two nodes and a value on each line)"),
        (f"{LINKS}\nto,from,delay\n4,5,6\n", "line 6: there are two tables"),
        ("DEMANDS 1\nlabel src dest bw\nd 0 1 5\n", "demands are not links"),
        ("?SNDlib native format; type: model\nMODEL (\n)\n", "no NODES section"),
        (SAMPLES["gml"][:-3], "(read as GML)"),
        (SAMPLES["graphml"].replace("<edge", "<hyperedge/><edge"), "(read as GraphML)"),
    ],
    ids=lambda text: text[:30],
)
def test_a_refusal_names_the_format(tmp_path, text, cause):
    message = refusal(build, saved(tmp_path, text, "net"))
    assert cause in message
    assert message.count("read as") <= 1
    assert "this is" not in cause or not re.search("broken|cut |read as", message)


def test_a_format_that_is_taken_from_the_extension_says_so(tmp_path):
    message = refusal(build, saved(tmp_path, "5 6\n2 3\n", "a.graph"))
    assert "(read as REPETITA, going by its extension)" in message


@pytest.mark.parametrize(
    ("member", "kind"), [("links.csv", "a zip archive"), ("content.xml", "an OpenDocument file")]
)
def test_an_archive_that_is_no_workbook_is_named(tmp_path, member, kind):
    with zipfile.ZipFile(tmp_path / "data", "w") as archive:
        archive.writestr(member, LINKS)
    assert f"this is {kind}" in refusal(build, tmp_path / "data")


def test_the_other_sheets_of_a_workbook_are_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Demands"
    book.active.append(["from", "to", "bandwidth"])
    book.active.append([1, 4, 7])
    for title in ("Links", "Plan"):
        sheet = book.create_sheet(title)
        for line in LINKS.split():
            sheet.append(line.split(","))
    book.save(tmp_path / "net.xlsx")
    network = build(tmp_path / "net.xlsx")
    assert arcs(network, "cost") == PATH
    assert "2 «Links» is read. Sheets not used: 1 «Demands», 3 «Plan»" in notes(network)


def test_a_merged_cell_holds_for_all_that_it_covers(tmp_path):
    rows = [["Links"], ["from", "to", "cost", "reverse_cost"], ["a", "b", 3], [None, "c", 4, 5]]
    rows += [["c", "d", 6], []]
    merged = ["A1:D1", "A3:A4", "C3:D3", "A5:A6", "B5:B6", "C5:D6"]
    expected = [*both_ways(("a", "b", 3), ("c", "d", 6)), ("a", "c", 4), ("c", "a", 5)]
    assert arcs(build(workbook(tmp_path, rows, merged=merged)), "cost") == sorted(expected)


def test_only_a_cell_shown_as_a_percentage_is_one(tmp_path):
    rows = [["from", "to", "bw", "background"], ["a", "b", 200, 0.125], ["b", "c", 200, 12]]
    network = build(workbook(tmp_path, rows, {"D2": "0.0%", "D3": '0" of 100%"'}))
    assert arcs(network, "background_mbps") == both_ways(("a", "b", 25), ("b", "c", 12))


@pytest.mark.parametrize(
    ("stored", "is_stale", "capacity"),
    [("<v>8</v>", True, 8), ("<v>0</v>", False, 0), ("<v>0</v>", True, None), ("", False, None)],
)
def test_a_formula_needs_a_stored_value(tmp_path, stored, is_stale, capacity):
    made = workbook(tmp_path, [["from", "to", "bw", "note"], ["a", "b", "=2*4", "=A2"]])
    with zipfile.ZipFile(made) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub(r"(2\*4</f>)<v ?(/>|></v>)", rf"\1{stored}", old.read(name).decode())
            new.writestr(name, text if is_stale else text.replace('fullCalcOnLoad="1"', ""))
    if capacity is None:
        assert "formula in C2 has no stored value" in refusal(build, tmp_path / "new.xlsx")
    else:
        assert set(build(tmp_path / "new.xlsx").capacity_mbps) == {capacity}
