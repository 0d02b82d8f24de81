"""Columns and lines that only look like those that the readers know."""

import json

import pytest

from simnet.workloads.trace import TraceSettings
from tests.simnet.inputs import arcs, both_ways, build, notes, refusal, saved

DEFAULTS = {"session": "tv", "source": "s", "receiver": "a", "rate": "4 Mbps"}


def log(folder, text, **settings):
    return TraceSettings(file=saved(folder, text).name, defaults=DEFAULTS, **settings).read(folder)


def graph(folder, *links, **rest):
    return saved(folder, json.dumps({"links": links, **rest}), "net.json")


def test_a_column_called_unit_that_holds_no_units_is_not_used(tmp_path):
    table = saved(tmp_path, "from,to,capacity,unit\na,b,10,100\n")
    for path in (table, graph(tmp_path, {"source": "a", "target": "b", "bw": 10, "unit": "sales"})):
        network = build(path)
        assert arcs(network, "capacity_mbps") == both_ways(("a", "b", 10))
        assert "not used: 'unit'" in notes(network)


def test_a_number_among_units_is_not_taken_for_thousands(tmp_path):
    path = saved(tmp_path, "from,to,capacity,unit\na,b,10,100\nb,c,1,Gbps\n")
    assert "line 2, column 'capacity'" in refusal(build, path)


@pytest.mark.parametrize(("corner", "delay"), [("us", 0.01), ("RTT (us)", 0.005), ("from/to", 10)])
def test_a_matrix_takes_its_unit_from_the_corner(tmp_path, corner, delay):
    path = saved(tmp_path, f"{corner},a,b\na,,10\nb,10,\n")
    assert arcs(build(path, matrix="delay"), "delay_ms") == both_ways(("a", "b", delay))


def test_after_a_gap_node_starts_a_table_but_london_does_not(tmp_path):
    network = build(saved(tmp_path, "from,to\nAMS,PAR\n\nLON,PAR\n\nnode,role\nAMS,core\n"))
    assert network.nodes == ("AMS", "LON", "PAR")
    assert "Tables not used: at line 6 «node, role»" in notes(network)


@pytest.mark.parametrize(
    ("comment", "is_noted"),
    [("# Directed graph: x", True), ("% asym posweighted", True), ("# Undirected graph", False)],
)
def test_a_direction_that_only_a_comment_states_is_noted(tmp_path, comment, is_noted):
    network = build(saved(tmp_path, f"{comment}\n1 2 5\n2 3 6\n", "net.txt"))
    assert ("calls the network directed" in notes(network)) == is_noted


def test_an_unknown_one_way_word_leaves_the_graphs_own_direction(tmp_path):
    link = {"source": "a", "target": "b", "oneway": "reversible"}
    network = build(graph(tmp_path, link, directed=True, graph={"capacity_unit": "Gbps"}))
    assert arcs(network, "cost") == [("a", "b", 1)]
    assert "not used: 'oneway'" in notes(network)
    assert "not used: 'capacity_unit'" in notes(network)


@pytest.mark.parametrize(("heading", "cell"), [("count", 3), ("viewers", "ann"), ("viewers", "")])
def test_a_column_that_need_not_count_viewers_is_not_used(tmp_path, heading, cell):
    trace = log(tmp_path, f"start_s,end_s,{heading}\n0,9,{cell}\n")
    assert len(trace.start) == 1
    assert f"Columns not used: '{heading}' (set columns)." in trace.notes


def test_a_log_of_one_day_may_state_its_date_once(tmp_path):
    text = "date,start,duration_s\n2026-04-03,20:00:00,5\n,20:02:00,5\n"
    assert log(tmp_path, text).start.tolist() == [0, 120]
    assert "line 3, column 'date'" in refusal(log, tmp_path, f"{text}2026-04-04,20:00:00,5\n")


def test_a_date_is_added_to_numbers_only_if_it_is_named(tmp_path):
    text = "date,start_s,duration_s\n2026-04-03,10,5\n2026-04-04,20,5\n"
    assert log(tmp_path, text).start.tolist() == [10, 20]
    assert log(tmp_path, text, columns={"date": "date"}).start.tolist() == [0, 86410]


def test_a_date_written_as_one_number_is_not_said_to_need_a_unit(tmp_path):
    message = refusal(log, tmp_path, "start,duration\n20260403201500,5\n")
    assert "2026-04-03T20:15:00" in message
    assert "units" not in message


def test_three_links_that_look_like_a_matrix_are_read_with_a_note(tmp_path):
    network = build(saved(tmp_path, "0 1 5\n2 0 3\n1 2 0\n", "net.txt"))
    assert arcs(network, "cost") == both_ways(("0", "1", 5), ("0", "2", 3), ("1", "2", 0))
    assert "may be a matrix" in notes(network)
    named = saved(tmp_path, "from 1 2\n1 0 5\n2 5 0\n", "net.txt")
    assert "set network.matrix" in refusal(build, named)


@pytest.mark.parametrize(
    ("rest", "is_noted"),
    [("site,owner\nAMS,Acme\n", True), ("LON,ROM\nROM,PAR\n", False), ("LON,ROM\n", False)],
)
def test_a_second_table_with_unknown_headings_is_pointed_out(tmp_path, rest, is_noted):
    network = build(saved(tmp_path, f"from,to\nAMS,PAR\n\n{rest}"))
    assert ("Line 4 is taken as a link" in notes(network)) == is_noted
