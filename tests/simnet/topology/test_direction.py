"""What a link says of its direction and its values means the same in every format."""

import json

import networkx as nx
import pytest

from tests.simnet.inputs import arcs, both_ways, build, notes, refusal, saved, workbook


def cells(links):
    keys = list(dict.fromkeys(key for *_, data in links for key in data))
    rows = [[tail, head, *(data.get(key, "") for key in keys)] for tail, head, data in links]
    return [["from", "to", *keys], *rows]


def nodes(links):
    # Against the order of the links, so that a reader cannot take a node's place for its end.
    return sorted({end for link in links for end in link[:2]}, reverse=True)


def as_csv(folder, links):
    return saved(folder, "\n".join(",".join(map(str, row)) for row in cells(links)))


def as_workbook(folder, links):
    return workbook(folder, cells(links))


def as_json(folder, links, **graph):
    edges = [{"source": tail, "target": head, **data} for tail, head, data in links]
    listed = [{"id": node} for node in nodes(links)]
    return saved(folder, json.dumps({**graph, "nodes": listed, "links": edges}), "net.json")


def as_gml(folder, links, **graph):
    def pairs(data):
        return " ".join(f'{key} "{value}"' for key, value in data.items())

    text = " ".join(f"{key} {value:d}" for key, value in graph.items())
    text += "".join(f' node [ id "{node}" ]' for node in nodes(links))
    text += "".join(f' edge [ source "{a}" target "{b}" {pairs(data)} ]' for a, b, data in links)
    return saved(folder, f"graph [ {text} ]", "net.gml")


def as_graphml(folder, links, directed=None):
    default = {None: "", True: 'edgedefault="directed"', False: 'edgedefault="undirected"'}
    text = "".join(f'<key id="{key}"/>' for key in cells(links)[0][2:])
    text += f"<graph {default[directed]}>" + "".join(f'<node id="{n}"/>' for n in nodes(links))
    for tail, head, data in links:
        values = "".join(f'<data key="{key}">{value}</data>' for key, value in data.items())
        text += f'<edge source="{tail}" target="{head}">{values}</edge>'
    return saved(folder, f"<graphml>{text}</graph></graphml>", "net.graphml")


GRAPH_FILES = [as_json, as_gml, as_graphml]
every_format = pytest.mark.parametrize("write", [as_csv, as_workbook, *GRAPH_FILES])
graph_files = pytest.mark.parametrize("write", GRAPH_FILES)


@every_format
def test_opposite_entries_are_the_directions_of_one_link(tmp_path, write):
    links = [("a", "b", {"cost": 9}), ("b", "c", {"cost": 2}), ("b", "a", {"cost": 1})]
    network = build(write(tmp_path, links))
    assert arcs(network, "cost") == [("a", "b", 9), ("b", "a", 1), ("b", "c", 2), ("c", "b", 2)]
    assert sorted(network.cost + network.cost[network.opposite]) == [4, 4, 10, 10]


@every_format
def test_a_link_listed_once_among_links_listed_both_ways_is_pointed_out(tmp_path, write):
    links = [(*ends, {}) for ends in ("ab", "ba", "bc", "cb", "cd")]
    assert "listed once are two-way: 1" in notes(build(write(tmp_path, links)))


@graph_files
def test_an_undirected_graph_keeps_opposite_entries_apart_and_says_so(tmp_path, write):
    links = [("a", "b", {"cost": 9}), ("b", "a", {"cost": 1})]
    network = build(write(tmp_path, links, directed=False))
    assert arcs(network, "cost") == both_ways(("a", "b", 9), ("a", "b", 1))
    assert "mark the graph as directed" in notes(network)
    assert arcs(build(write(tmp_path, links, directed=True)), "cost") == [
        ("a", "b", 9),
        ("b", "a", 1),
    ]


@pytest.mark.parametrize("write", [as_json, as_gml])
def test_what_is_no_multigraph_has_no_parallel_links(tmp_path, write):
    links = [("a", "b", {"cost": 5}), ("b", "a", {"cost": 1}), ("a", "b", {"cost": 9})]
    network = build(write(tmp_path, links, directed=False, multigraph=False))
    assert arcs(network, "cost") == [("a", "b", 9), ("b", "a", 1)]
    assert "repeated link replaces the earlier one: 1" in notes(network)
    assert len(build(write(tmp_path, links, directed=False, multigraph=True)).tail) == 6


@every_format
@pytest.mark.parametrize(
    ("key", "two_way", "forward", "backward"),
    [
        ("one_way", "no", "TRUE", -1),
        ("directed", 0, 1, "reverse"),
        ("Type", "Undirected", "Directed", "backward"),
        ("direction", "two-way", "One way", "reverse"),
    ],
)
def test_a_mark_gives_the_direction(tmp_path, write, key, two_way, forward, backward):
    marks = zip(("ab", "bc", "cd"), (two_way, forward, backward), strict=True)
    path = write(tmp_path, [(*ends, {key: mark, "cost": 3}) for ends, mark in marks])
    network = build(path)
    assert arcs(network, "cost") == [("a", "b", 3), ("b", "a", 3), ("b", "c", 3), ("d", "c", 3)]
    assert "not used" not in notes(network)
    assert "(set network.two_way = true)" in notes(network)
    expected = both_ways(("a", "b", 3), ("b", "c", 3), ("c", "d", 3))
    assert arcs(build(path, two_way=True), "cost") == expected


@graph_files
@pytest.mark.parametrize("directed", [True, False])
def test_an_edge_overrides_its_graph(tmp_path, write, directed):
    links = [("a", "b", {"directed": "true"}), ("b", "c", {"directed": "false"})]
    found = arcs(build(write(tmp_path, links, directed=directed)), "cost")
    assert found == [("a", "b", 1), ("b", "c", 1), ("c", "b", 1)]


@graph_files
def test_both_arcs_of_a_two_way_link_in_a_directed_graph_are_not_doubled(tmp_path, write):
    links = [("a", "b", {"oneway": "False"}), ("b", "a", {"oneway": "False"})]
    assert len(build(write(tmp_path, links, directed=True)).tail) == 2


@every_format
def test_a_type_that_is_no_direction_is_not_used(tmp_path, write):
    links = [("a", "b", {"type": "fibre", "up": 1, "down": 1, "active": 7})]
    network = build(write(tmp_path, links))
    assert len(network.tail) == 2
    assert "not used: 'type', 'up', 'down', 'active'" in notes(network)


@every_format
@pytest.mark.parametrize(
    ("there", "back"),
    [
        ("capacity_gbps", "reverse_capacity"),
        ("capacity_forward_gbps", "capacity_backward_gbps"),
        ("bw_gbps_ab", "bw_gbps_ba"),
        ("fwdSpeedGbps", "revSpeedGbps"),
        ("capacity_a_to_z_gbps", "capacity_z_to_a_gbps"),
    ],
)
def test_values_for_the_way_back(tmp_path, write, there, back):
    network = build(write(tmp_path, [("a", "b", {there: 10, back: 1}), ("c", "b", {there: 2})]))
    expected = [("a", "b", 10000), ("b", "a", 1000), ("b", "c", 2000), ("c", "b", 2000)]
    assert arcs(network, "capacity_mbps") == expected
    assert "not used" not in notes(network)


@graph_files
@pytest.mark.parametrize("directed", [True, False])
def test_the_way_back_is_from_the_target_whatever_the_graph(tmp_path, write, directed):
    path = write(tmp_path, [("a", "b", {"cost": 1, "reverse_cost": 7})], directed=directed)
    assert arcs(build(path), "cost") == [("a", "b", 1), ("b", "a", 7)]


def test_the_way_back_goes_with_the_column_that_is_used(tmp_path):
    path = saved(tmp_path, "from,to,cost,Cost (reverse),fee,reverse_fee\na,b,1,2,3,4\n")
    assert arcs(build(path), "cost") == [("a", "b", 1), ("b", "a", 2)]
    by_fee = build(path, columns={"cost": "fee"}, units={"cost": 10})
    assert arcs(by_fee, "cost") == [("a", "b", 30), ("b", "a", 40)]
    assert "not used: 'cost', 'Cost (reverse)'" in notes(by_fee)


@every_format
def test_a_negative_cost_closes_a_direction(tmp_path, write):
    costs = {"ab": (1, -1), "bc": (-1, 2), "cd": (-1, -1), "ad": (3, 4)}
    links = [(*ends, {"cost": a, "reverse_cost": b}) for ends, (a, b) in costs.items()]
    expected = [("a", "b", 1), ("a", "d", 3), ("c", "b", 2), ("d", "a", 4)]
    assert arcs(build(write(tmp_path, links)), "cost") == expected
    opened = build(write(tmp_path, links), two_way=True)
    assert arcs(opened, "cost") == sorted([*expected, ("b", "a", 1), ("b", "c", 2)])


@every_format
def test_a_link_that_both_its_ends_describe_is_one_link(tmp_path, write):
    def count(back):
        costs = [{"cost": 1, "reverse_cost": 5}, {"cost": 5, "reverse_cost": back}]
        return len(build(write(tmp_path, [("a", "b", costs[0]), ("b", "a", costs[1])])).tail)

    assert (count(1), count(2)) == (2, 4)


@every_format
@pytest.mark.parametrize(
    ("key", "up", "down"),
    [("status", "up", "Down"), ("oper_status", "UP", "admin-down"), ("enabled", "true", "false")],
)
def test_links_that_are_down_are_left_out(tmp_path, write, key, up, down):
    states = {"ab": up, "bc": down, "ac": up, "ca": down}
    path = write(tmp_path, [(*ends, {key: state}) for ends, state in states.items()])
    network = build(path)
    assert arcs(network, "cost") == [("a", "b", 1), ("a", "c", 1), ("b", "a", 1)]
    assert sorted(network.opposite)[0] == -1
    assert 'left out: 2 (set network.ignore = ["status"])' in notes(network)
    assert len(build(path, ignore=["status"]).tail) == 6
    assert arcs(build(path, two_way=True), "cost") == both_ways(("a", "b", 1), ("a", "c", 1))


@every_format
def test_a_status_that_is_not_understood_is_named(tmp_path, write):
    links = [("a", "b", {"status": "up"}), ("b", "c", {"status": "degraded"})]
    assert "'status' that change nothing: 1 «degraded»" in notes(build(write(tmp_path, links)))
    path = write(tmp_path, [("a", "b", {"oneway": "maybe"})])
    if path.suffix in (".csv", ".xlsx"):
        assert "'maybe' must be" in refusal(build, path)
    else:  # The graph has a direction of its own.
        assert "not used: 'oneway'" in notes(build(path))


@every_format
def test_units_of_their_own_percentages_and_missing_values(tmp_path, write):
    links = [
        ("a", "b", {"speed": 2, "speed_unit": "Gbps", "delay": 5, "DelayUnits": "us"}),
        ("b", "c", {"speed": 100, "speed_unit": "Mbps", "delay": "NaN", "background": "25%"}),
        ("c", "d", {"speed": "nan", "speed_unit": "Mbps", "delay": 7, "background": 30}),
    ]
    network = build(write(tmp_path, links), capacity="40 Mbps", delay="9 ms")
    assert arcs(network, "capacity_mbps", "delay_ms", "background_mbps") == both_ways(
        ("a", "b", 2000, 0.005, 0), ("b", "c", 100, 9, 25), ("c", "d", 40, 7, 30)
    )
    assert "not used" not in notes(network)


@every_format
def test_a_column_of_percentages(tmp_path, write):
    path = write(tmp_path, [("a", "b", {"bw": 200, "background_pct": 30, "load": 10})])
    assert set(build(path).background_mbps) == {60}
    named = build(path, columns={"background": "load"}, units={"background": "%"})
    assert set(named.background_mbps) == {20}


@every_format
def test_costs_of_one_beside_lengths_are_pointed_out(tmp_path, write):
    def links(weight):
        return [("a", "b", {"Weight": 1, "length": 800}), ("b", "c", {"Weight": weight})]

    advice = '(set network.cost = "length")'
    assert advice not in notes(build(write(tmp_path, links(2))))
    path = write(tmp_path, links(1))
    assert advice in notes(build(path))
    followed = build(path, cost="length")
    assert set(followed.cost) == {800}
    assert advice not in notes(followed)


def yed_graphml(arrows):
    edge = (
        '<edge source="{}" target="{}"><data key="e"><y:PolyLineEdge>'
        '<y:Arrows source="{}" target="{}"/></y:PolyLineEdge></data></edge>'
    )
    return (
        '<graphml xmlns:y="y"><key id="e" yfiles.type="edgegraphics"/>'
        '<graph edgedefault="directed">'
        + "".join(f'<node id="{node}"/>' for node in "abcde")
        + "".join(edge.format(*ends, *heads) for ends, heads in arrows.items())
        + "</graph></graphml>"
    )


def yed_gml(arrows):
    text = 'Creator "yFiles"\ngraph [ directed 1 ' + "".join(f'node [id "{n}"]' for n in "abcde")
    for (tail, head), heads in arrows.items():
        drawn = zip(("source", "target"), heads, strict=True)
        graphics = " ".join(f'{end}Arrow "{kind}"' for end, kind in drawn if kind != "none")
        text += f'edge [ source "{tail}" target "{head}" graphics [ fill "#000" {graphics} ] ]'
    return text + "]"


@pytest.mark.parametrize("draw", [yed_graphml, yed_gml])
def test_arrowheads_give_the_direction_of_a_drawn_line(tmp_path, draw):
    no, yes = "none", "standard"
    arrows = {"ab": (no, no), "bc": (no, yes), "cd": (yes, no), "de": (yes, yes)}
    found = {tail + head for tail, head, _ in arcs(build(saved(tmp_path, draw(arrows))), "cost")}
    assert found == {"ab", "ba", "bc", "dc", "de", "ed"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.stp", "SECTION Graph\nNodes 2\nArcs 1\nA 1 2 3\nEND\nEOF\n"),
        ("weights.intra", "1 2 3\n"),
        ("a.graph", "NODES 2\nlabel x y\n1 0 0\n2 0 0\nEDGES 1\ne 0 1 3 1 1\n"),
    ],
)
def test_two_way_holds_for_formats_of_arcs(tmp_path, name, text):
    assert arcs(build(path := saved(tmp_path, text, name)), "cost") == [("1", "2", 3)]
    assert arcs(build(path, two_way=True), "cost") == both_ways(("1", "2", 3))


def test_an_undirected_networkx_graph_cannot_tell_its_directions_apart():
    data = {"cost": 1, "reverse_cost": 5}
    assert "use a DiGraph" in notes(build(nx.Graph([("a", "b", data)])))
    network = build(nx.DiGraph([("b", "a", data)]))
    assert arcs(network, "cost") == [("a", "b", 5), ("b", "a", 1)]
    assert "DiGraph" not in notes(network)


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [as_gml, as_graphml])
def test_arcs_are_numbered_as_networkx_lists_them(tmp_path, write, kind):
    """Seeded draws go by that number, so it must not change between releases."""
    ends = ["ab", "cd", "db", "ba", "da", "bd", "ac", "ab"]
    links = [(*pair, {"cost": cost}) for cost, pair in enumerate(ends, 1)]
    graph = kind()
    graph.add_nodes_from(nodes(links))
    graph.add_edges_from(links)
    read, expected = build(write(tmp_path, links, directed=graph.is_directed())), build(graph)
    for field in ("tail", "head", "opposite", "cost"):
        assert getattr(read, field).tolist() == getattr(expected, field).tolist()
