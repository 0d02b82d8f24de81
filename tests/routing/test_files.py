"""Reading STP, PACE and OR-Library files."""

import gzip
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.steiner_sets import instances
from routing.files import SteinerFileError, looks_like_steiner, parse_steiner, read_steiner, reading

STP = """33D32945 STP File, STP Format Version 1.0
SECTION Comment
Name "café"
END
SECTION Graph
Nodes 4
Edges 3
E 1 2 5
E 2 3 0
E 2 4 1.5
END
SECTION Terminals
Terminals 2
T 3
T 1
END
SECTION Coordinates
DD 1 -2 7
END
EOF
"""
OR_LIBRARY = " 4 3\n 1 2 5\n 2 3 0\n 2 4 1.5\n 2\n 3 1\n"
ARCS = {(1, 2): 5, (2, 1): 5, (2, 3): 0, (3, 2): 0, (2, 4): 1.5, (4, 2): 1.5}


def costs(graph):
    return dict(zip(graph.pairs, graph.cost.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        STP,
        STP.lower(),
        STP.replace("\n", " # remark\r\n\r\n"),
        STP[STP.index("SECTION Graph") :],
        STP.replace("EOF", "SECTION Tree Decomposition\ns td 1 2 3\nEND\nSECTION Open\nEOF"),
        OR_LIBRARY,
    ],
)
def test_every_spelling_gives_the_same_instance(text):
    graph, source, receivers, _ = parse_steiner(text, "x")
    assert looks_like_steiner(text)
    assert (graph.labels, costs(graph), source, receivers) == ([1, 2, 3, 4], ARCS, 3, [1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_any_encoding_packed_or_not(tmp_path, encoding, pack):
    (tmp_path / "x").write_bytes(pack(STP.encode(encoding)))
    instance = read_steiner(tmp_path / "x")
    assert (costs(instance.graph), instance.coordinates) == (ARCS, {1: (-2, 7)})


@pytest.mark.parametrize("count", ["Edges 2", "Edges 3", "Arcs 2", "Arcs 3"])
def test_arcs_keep_their_direction_and_the_root_is_the_source(count):
    text = f"SECTION Graph\nNodes 3\n{count}\nA 1 2 4 9\nA 2 3 1\nEND\n"
    text += "SECTION Terminals\nTerminals 2\nRoot 2\nT 3\nT 2\nEND\nEOF"
    graph, source, receivers, _ = parse_steiner(text, "x")
    assert (costs(graph), source, receivers) == ({(1, 2): 4, (2, 1): 9, (2, 3): 1}, 2, [3])
    assert graph.opposite.tolist() == [1, 0, -1]


def test_long_comments_may_come_first():
    assert costs(parse_steiner("# remark\n" * 10_000 + STP, "x").graph) == ARCS


def test_a_file_without_terminals_is_a_topology():
    instance = parse_steiner(STP[: STP.index("SECTION Terminals")] + "EOF", "x")
    assert (costs(instance.graph), instance.source, instance.receivers) == (ARCS, None, [])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "empty"),
        ("<!DOCTYPE html>", 1, "does not begin a Steiner instance"),
        (STP.replace("Edges 3", "Edges 4"), 7, "4 edges are declared, but 3"),
        (STP.replace("Edges 3", "Edges 6"), 7, "6 edges are declared, but 3"),
        (STP.replace("Terminals 2", "Terminals 1"), 13, "1 terminals are declared, but 2"),
        (STP.replace("Nodes 4", f"Nodes {10**12}"), 6, "limit is 2,000,000"),
        (STP.replace("Edges 3", "Edges " + "9" * 5000), 7, "limit is 20,000,000"),
        (STP.replace("Nodes 4", "Nodes 3"), 10, "'4' is not a node"),
        (STP.replace("E 1 2 5", "E 0 2 5"), 8, "'0' is not a node"),
        (STP.replace("E 1 2 5", "E 1 2 -5"), 8, "0 or more, not '-5'"),
        (STP.replace("E 1 2 5", "E 1 2 nan"), 8, "not 'nan'"),
        (STP.replace("E 1 2 5", "E 1 2"), 8, "E node node cost"),
        (STP.replace("T 3", "TP 3 8"), 14, "not 'TP'"),
        (STP.replace("EOF", "SECTION MaximumDegrees"), 20, "not supported"),
        (OR_LIBRARY.replace("4 3", "4 2"), 4, "more edges than declared"),
        (OR_LIBRARY.replace("4 3", "4 4"), 5, "edge 4 of 4"),
        (OR_LIBRARY + "4", 7, "more terminals"),
        (f"{10**12} 1", 1, "limit"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_fault_is_named_with_its_line(text, line, words):
    with pytest.raises(SteinerFileError, match=f"^bad.stp, line {line}: .*{re.escape(words)}"):
        parse_steiner(text, "bad.stp")


@pytest.mark.parametrize("text", [STP, OR_LIBRARY])
def test_a_file_cut_anywhere_is_refused(text):
    for length in range(len(text.rstrip())):
        with pytest.raises(SteinerFileError):
            parse_steiner(text[:length], "x")


def test_unreadable_and_oversized_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_BYTES", 1000)
    (tmp_path / "cut").write_bytes(gzip.compress(STP.encode())[:-20])
    (tmp_path / "large").write_bytes(gzip.compress(STP.encode() + b" " * 1000))
    for name, words in [("absent", "No such"), ("cut", "cannot be read"), ("large", "limit")]:
        with pytest.raises(SteinerFileError, match=f"{name}.*{words}"):
            read_steiner(tmp_path / name)


@pytest.mark.parametrize("text", ["", "from,to\n1,2", "graph [", "1 2 3\n2 3 4", "1 2\n2 3"])
def test_other_formats_are_not_taken_for_these(text):
    assert not looks_like_steiner(text)


@settings(max_examples=1000)
@given(st.sampled_from([STP, OR_LIBRARY]), st.randoms(use_true_random=True))
def test_a_mutated_file_gives_an_instance_or_the_clear_error(text, random):
    pieces = re.split(r"(\s)", text)
    odd = ["", "-1", "0", "nan", "1e999", "9" * 30, "²", "\0", "A", "Root", "Arcs", "D", "\n"]
    for _ in range(random.randint(1, 3)):
        pieces[random.randrange(len(pieces))] = random.choice(random.choice([odd, pieces]))
    try:
        graph, source, receivers, coordinates = parse_steiner("".join(pieces), "x")
    except SteinerFileError as error:
        assert re.match(r"x, line \d+: ", str(error))
    else:
        assert {source, *receivers, *coordinates} <= {None, *graph.labels}


@pytest.mark.parametrize("name", ["format-samples", "B", "GENE", "P6E", "PACE2"])
def test_public_files_have_their_published_sizes(public_data, name):
    for published in instances(name)[:18]:
        graph, _, receivers, _ = published.read()
        sizes = (graph.node_count, graph.arc_count / 2, len(receivers) + 1)
        assert sizes == (published.nodes, published.edges, published.terminals), published.name


def test_reading_does_not_import_numba():
    code = "import sys, routing.files; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
