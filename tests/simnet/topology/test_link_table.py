import gzip

import openpyxl
import pytest

from tests.simnet.inputs import arcs, both_ways, build, refusal, saved

HEADER = "from,to,cost,delay_ms,capacity_mbps\n"
CLEAN = HEADER + "Zürich,NA,1.5,2.25,10000\nNA,007,1200,0.5,1.1\n"
LINKS = both_ways(("Zürich", "NA", 1.5, 2.25, 10000), ("NA", "007", 1200, 0.5, 1.1))

SAVED = {
    "clean": CLEAN,
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page and CRLF": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decomposed accents": CLEAN.replace("ü", "u\N{COMBINING DIAERESIS}"),
    "spaces": CLEAN.replace(",", "  "),
    "padding": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("10000", "10.000"),
    "thousands": CLEAN.replace("10000", '"10,000"').replace("1200", "1 200"),
    "title and gaps": "Links from A to B\n\n" + CLEAN.replace("\n", "\n,,,,\n\n") + "# end\n",
    "title like a network": "Backbone links 2026\n" + CLEAN,
    "joined files": CLEAN + HEADER,
    "units in cells": CLEAN.replace("10000", "10 Gbps").replace("0.5", "500 us"),
    "other headings": (
        "Note,TARGET,Source,Weight,Latency [us],Capacity (Gbps)\n"
        'x,007,NA,1200,500,0.0011\n"a, b",NA,Zürich,1.5,2250,10\n'
    ),
    "bytes": "From Node,To Node,Cost,delayMs,Bandwidth MB/s\n"
    "Zürich,NA,1.5,2.25,1250\nNA,007,1200,.5,0.1375",
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_as_people_save_them(tmp_path, way):
    assert arcs(build(saved(tmp_path, SAVED[way]))) == LINKS


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this network"])
    sheet = book.create_sheet("Links")
    sheet.append(["Title"])
    sheet.append(HEADER.strip().split(","))
    sheet.append(["Zürich", "NA", 1.5, 2.25, 10000])
    sheet.append(["NA", "007", 1200, 0.5, 1.1])
    book.save(path := tmp_path / "links.xlsx")
    network = build(path)
    assert arcs(network) == LINKS
    assert "«Links» is read" in network.assumptions[0]
    assert "xlsx workbook" in refusal(build, saved(tmp_path, path.read_bytes()[:-200]))


def test_rows_pair_with_their_opposites_in_order(tmp_path):
    rows = "from,to,cost,one_way\na,b,1\na,b,2\na,b,3\nb,a,10\nb,a,20\nb,c,4,TRUE\nc,c,5\n"
    network = build(saved(tmp_path, rows))
    back = [network.cost[arc] if arc >= 0 else None for arc in network.opposite]
    pairs = sorted(zip(network.cost, back, strict=True))
    assert pairs == [(1, 10), (2, 20), (3, 3), (3, 3), (4, None), (10, 1), (20, 2)]
    assert "Links from a node to itself are dropped: 1." in network.assumptions


def test_seeded_values_do_not_depend_on_the_order_of_rows(tmp_path):
    rows = ["a,b\n", "c,b\n", "c,d\n"]
    one, other = (
        arcs(build(saved(tmp_path, "from,to\n" + "".join(order)), asymmetry=4))
        for order in (rows, rows[::-1])
    )
    assert one == other


@pytest.mark.parametrize(("decimal", "cost"), [(",", 1.234), (".", 1234)])
def test_an_ambiguous_number_needs_the_decimal_mark(tmp_path, decimal, cost):
    path = saved(tmp_path, "from;to;cost\na;b;1,234\n")
    assert "line 2, column 'cost': '1,234' may hold decimals or thousands" in refusal(build, path)
    assert build(path, decimal=decimal).cost[0] == cost


def test_columns_and_units_can_be_named(tmp_path):
    path = saved(tmp_path, "here,there,fee,lag,cost\na,b,3,250,99\n")
    columns = {"source": "here", "target": "there", "cost": "fee", "delay": "lag"}
    network = build(path, columns=columns, units={"cost": 2, "delay": "2 us"}, capacity="1 Gbps")
    assert arcs(network) == both_ways(("a", "b", 6, 0.5, 1000))


def test_names_that_look_like_slips_are_pointed_out(tmp_path):
    network = build(saved(tmp_path, "from,to\nLe Mans,Nice\nLe\u00a0Mans,nice\n#Lyon,Nice\n"))
    assert network.nodes == ("#Lyon", "Le Mans", "Nice", "nice")
    assert "«Nice, nice»" in network.assumptions[0]
    assert "«#Lyon»" in network.assumptions[1]


def test_unused_columns_and_assumed_units_are_stated(tmp_path):
    notes = " ".join(build(saved(tmp_path, "from,to,delay,capcity\na,b,3,4\n")).assumptions)
    assert "'delay' states no unit; it is taken as ms" in notes
    assert "not used: 'capcity'" in notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER, "no rows follow the header"),
        (HEADER + "a,b,1,1,1\na,c,-1,1,1\n", "line 3, column 'cost': '-1' must be"),
        (HEADER + "a,b,1,inf,1\n", "line 2, column 'delay_ms': 'inf' must be"),
        (HEADER + "a,b,1,1,fast\n", "line 2, column 'capacity_mbps': 'fast' is not a number"),
        (HEADER + "a,,1,1,1\n", "line 2, column 'to': the empty cell needs a name"),
        (HEADER + "a,b,1,1,1\na,c,1", "line 3: 'a,c,1' has 3 cells"),
        (HEADER + "a,b,1,5,1,1\n", "line 2: 'a,b,1,5,1,1' has 6 cells"),
        ('from,to,note\na,b,"open\nb,c,x\n', "line 2: a quotation mark is not closed"),
        ("from;to;cost\na;b;1.5\nb;c;2,5\n", "line 3, column 'cost': '2,5' does not fit"),
        ("from,to,cost,cost\na,b,1,2\n", "two columns are named 'cost'"),
        ("from,to,Delay (fortnights)\na,b,1\n", "unknown unit 'fortnights'"),
        ("from,till\na,b\n", "no column for 'target' among 'from', 'till'"),
        ("from,to,one_way\na,b,maybe\n", "'maybe' must be true, false or empty"),
        ("from,to\na,a\n", "no link between two nodes"),
        ("from,to\na," + "b" * 100_000, "line 2: it is past the limit"),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_tables_name_the_place_and_the_value(tmp_path, content, cause):
    message = refusal(build, saved(tmp_path, content))
    assert "data.csv" in message
    assert cause in message
