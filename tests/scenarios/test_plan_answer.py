"""What a plan says, and the files that are forwarded. All figures are worked out by hand."""

from pathlib import Path

import openpyxl
import polars as pl
import pytest
from pytest import approx

import scenarios
from analysis.planning import answer, tables
from analysis.statistics.wording import plain
from tests.scenarios.test_overload import with_demands
from tests.scenarios.test_planning import HEADER, KITE, TRACE, column, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

pytestmark = pytest.mark.usefixtures("no_page")
UNICAST = {"multicast_share": 0}
TRIANGLE = HEADER + "s,r,1,0,100\ns,a,1,0,10\na,r,1,0,100\n"


def said(made):
    return plain(" ".join(answer.answer(made)))


def test_a_full_link_is_put_down_to_what_is_on_it_at_its_peak():
    # The early stream has gone when the nine viewers come.
    trace = "11,20,early,s,r,5\n" + "30,,tv,x,r,2\n" * 9
    links, control = TRIANGLE + "x,s,1,0,100\n", UNICAST | {"caches": ["s"]}
    document = with_demands(links, trace, "s,r,3\nx,r,1\n", control=control, target_utilization=1)
    made = plan(document)
    assert made.causes["kind", "source", "mbps"].rows() == [
        ("unicast", "s", 18),
        ("demand", "s", 3),
        ("demand", "x", 1),
    ]
    assert answer.reasons(made, "pim", 3) == [
        "s > a at 220% when link r - s fails: 18 Mbit/s of video from the cache at s, and 4 of "
        "demands."
    ]
    assert "with the failure of any one of 4 links and 1 cache or SFU." in answer.introduction(made)


def test_the_causes_are_the_largest_ten_and_the_rest():
    links = HEADER + "".join(f"n{n},s,1,0,99\n" for n in range(1, 14)) + "s,r,1,0,10\n"
    demands = "".join(f"n{n},r,{n}\n" for n in range(1, 14))
    made = plan(with_demands(links, "", demands, workload=[]), survive="none")
    assert made.causes["source"].to_list() == [*(f"n{n}" for n in range(13, 3, -1)), None]
    assert made.causes["kind", "mbps"].row(-1) == ("other", 1 + 2 + 3)


def test_a_failure_is_not_blamed_for_a_busy_day(monkeypatch):
    monkeypatch.setattr("scenarios.planning.method._WORK_PER_DAY", 1)  # One failure a day.
    links = HEADER + "s,r,1,0,1\ns,a,1,0,1\na,b,1,0,1\nb,s,1,0,1\n"
    tv = {"kind": "cdn", "origins": ["s"], "edges": ["r"], "viewers": 20, "stay": "1 min"}
    made = plan(scenario(links, workload=[tv], control=UNICAST))
    assert made.upgrades["to", "worst_failure"].rows() == [("r", None)]
    assert made.causes["mbps"].sum() == approx(made.upgrades["load_mbps"].item())


def test_each_entry_has_its_own_deciding_failure():
    links = HEADER + "s,a,1,0,99\ns,b,1,0,99\na,b,1.5,0,1\n"
    policies = [
        {"name": "pim", "label": node, "control": UNICAST | {"caches": [node]}} for node in "ab"
    ]
    trace = TRACE + "0,,tv,s,a,2\n0,,tv,s,b,2\n" * 3
    made = plan(scenario(links, trace, policies=policies, target_utilization=1))
    decided = [tables.upgrades(made, label, 5).rows[0][-1] for label in "ab"]
    assert decided == ["link b - s", "link a - s"]


def test_every_failure_that_cuts_something_off_is_named():
    links = HEADER + "".join(f"s,n{n},1,0,99\n" for n in range(1, 13))
    demands = "".join(f"s,n{n},{n}\n" for n in range(1, 13))
    table = tables.single_points(plan(with_demands(links, "", demands, workload=[])), 10)
    assert table.rows[0] == ["link n12 - s", "no path", "n12", "12 Mbit/s"]
    assert "Less is lost to link n2 - s and link n1 - s." in table.notes[0]


@pytest.mark.parametrize("share", [0, 1])
def test_people_in_meetings_are_lost_as_people_and_not_as_streams(share):
    people = "start_s,end_s,meeting,site\n" + "0,,m,s\n" * 3 + "0,,m,c\n" * 4
    meeting = {"kind": "conference", "file": "trace.csv", "mode": "relay", "relay": "s"}
    control = {"multicast_share": share}
    made = plan(scenario(KITE, people, workload=[meeting], control=control, target_utilization=1))
    assert made.losses["failure", "viewers", "share"].rows() == [
        ("site s", approx(7), approx(1)),
        ("link b - c", approx(4), approx(4 / 7)),
    ]
    lost = made.failures.filter(pl.col("viewers_lost") > 1e-6)
    assert dict(lost["failure", "viewers_lost"].rows()) == approx({"link b - c": 4, "site s": 7})


def test_maintenance_leads_the_answer_with_what_it_cuts_off():
    document = with_demands(KITE, "", "s,b,4\ns,a,3\n", workload=[], failure=[{"node": "a"}])
    made = plan(document)
    assert said(made) == (
        "With node a out, nothing to add. The outage itself cuts off 3 Mbit/s of demands."
    )
    assert made.failure_count == 2
    assert made.losses["failure", "demands_mbps"].rows() == [("link b - s", 4), ("node a", 3)]


def test_a_failure_for_part_of_the_run_is_one_more_case():
    failure = [{"link": ["s", "r"], "at": "20 s", "duration": "5 s"}]
    made = plan(
        with_demands(TRIANGLE, "", "s,r,14\n", workload=[], failure=failure), survive="none"
    )
    assert made.upgrades["to", "add_mbps", "worst_failure"].rows() == [("a", 4, "link s - r")]
    assert "any one of 1 scheduled outage" in answer.introduction(made)


def test_without_any_capacity_there_are_needs_and_no_purchases():
    made = plan(scenario("from,to\ns,r\n", TRACE + "0,,tv,s,r,4\n", target_utilization=0.8))
    assert (
        said(made)
        == "The capacity of 1 link is unknown, so this plan gives needs and no purchases."
    )
    assert made.upgrades.is_empty() and tables.unknown(made, 5).rows == [["s > r", "5 Mbit/s"]]


def test_no_link_of_the_planned_table_shrinks():
    plan(with_demands(TRIANGLE, "", "s,r,14\n", workload=[]), step="10 Mbps")
    table = pl.read_csv("plan/links-pim.csv")
    assert sorted(table["capacity_mbps"]) == [20, 20, 100, 100, 100, 100]


def test_a_logs_unicast_grows_with_demands_and_background_and_its_trees_do_not():
    links = "from,to,capacity_mbps,background_mbps\ns,r,100,10\n"
    Path("iptv.csv").write_text(TRACE + "0,,news,s,r,8\n" * 5)
    workload = [
        {"kind": "trace", "file": "iptv.csv"},
        {"kind": "trace", "file": "trace.csv"} | UNICAST,
    ]
    document = with_demands(links, "0,,tv,s,r,1\n" * 40, "s,r,30\n", workload=workload)
    made = plan(document, survive="none", step="100 Mbps", years=2, growth="100 %")
    # 80 Mbit/s double each year, beside the one copy of the news.
    assert made.upgrades["year", "capacity_mbps", "load_mbps", "ports"].rows() == [
        (1, 100, 168, 1),
        (2, 200, 328, 2),
    ]
    assert said(made) == "Add 3 ports of 100 Mbit/s on 1 link by year 2."
    assert [row[1] for row in tables.purchases(made).rows[1:]] == [
        "1 port of 100 Mbit/s",
        "2 ports of 100 Mbit/s",
    ]
    assert made.causes["kind", "mbps"].rows() == [
        ("unicast", 160),
        ("demand", 120),
        ("background", 40),
        ("multicast", 8),
    ]


def test_the_causes_are_those_of_the_last_year():
    document = with_demands(TRIANGLE, "", "s,r,8\n", workload=[])
    assert answer.reasons(plan(document, years=2, growth="50 %"), "pim", 1) == [
        "s > a at 180% in year 2 when link r - s fails: 18 Mbit/s of demands."
    ]


def test_a_stream_with_two_origins_is_put_down_to_the_nearer_one():
    links = HEADER + "x,a,1,0,1\na,b,5,0,1\nb,y,1,0,1\n"
    tv = {"kind": "cdn", "origins": ["x", "y"], "origin_choice": "nearest", "channels": 1}
    document = scenario(links, workload=[tv | {"viewers": 200}], target_utilization=1)
    causes = plan(document, survive="none").causes
    assert set(causes["from", "source"].rows()) == {("x", "x"), ("y", "y")}


@pytest.mark.parametrize("share", [0, 1])
def test_a_drawn_audiences_later_year_is_the_plan_for_that_audience(share):
    def last_need(viewers, **over_time):
        tv = {"kind": "cdn", "origins": ["s"], "viewers": viewers, "channels": 300, "stay": "1 h"}
        keys = {"control": {"multicast_share": share}, "target_utilization": 0.8}
        document = scenario(HEADER + "s,r,1,0,2000\n", workload=[tv], **keys)
        return column(plan(document, survive="none", **over_time))["sr"]

    assert last_need(5_000, years=2, growth="100 %") == approx(last_need(20_000), rel=0.05)


def test_the_workbook_has_units_in_its_headings_and_names_stay_text():
    links = HEADER + "=1+2,007,1,0,10\n007,1e3,1,0,0\n"
    made = plan(
        with_demands(links, "", "=1+2,1e3,16\n", workload=[]), survive="none", step="10 Mbps"
    )
    book = openpyxl.load_workbook(made.path / "plan.xlsx")
    assert book.sheetnames == ["upgrades", "causes", "plan-failures", "plan"]
    header, _, row = book["upgrades"].rows
    cells = {heading.value: cell for heading, cell in zip(header, row, strict=True)}
    assert [(cells[end].value, cells[end].data_type) for end in ("From", "To")] == [
        ("=1+2", "s"),
        ("007", "s"),
    ]
    assert [cells[each].value for each in ("Highest load (Mbit/s)", "Ports to add")] == [16, 1]
    assert [cell.value for cell in book["causes"]["I"]][1:] == ["infinite", 1.6]


def upgraded(rows, links=TRIANGLE):
    Path("list.csv").write_text("policy,from,to,member,ports,port_mbps\n" + rows)
    network = {"upgrades": "list.csv", "background": "10 %"}
    document = scenario(links, TRACE + "0,,tv,s,r,1\n", network)
    return scenarios.run(document, "out", jobs=1, report=False).arcs


def test_upgrades_add_ports_both_ways_and_change_nothing_else():
    arcs = upgraded("pim,a,s,1,2,10\npim,s,a,1,1,10\nother,s,r,1,9,10\n")
    assert (
        sorted(arcs["capacity_mbps", "background_mbps"].rows()) == [(40, 1)] * 2 + [(100, 10)] * 4
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("pim,s,x,1,1,10", "line 2.*'x'"),
        ("pim,s,r,3,1,10", "line 2: this network has no link 's' - 'r' with a member 3"),
        ("pim,s,r,1,1,40", "have 10 Mbit/s, and a LAG takes no others"),
        ("pim,s,r,1,1.5,10", "whole number"),
        ("pim,s,r,1,,10", "ports"),
        ("pim,s,r,1,1,10\nPIM,s,r,1,1,10", "line 3: no entry is 'PIM'; write 'pim'"),
    ],
)
def test_a_wrong_row_of_upgrades_is_refused(row, message):
    with pytest.raises(ValueError, match=message):
        upgraded(row + "\n", "from,to,capacity_mbps,ports\ns,r,20,2\n")


def test_a_plan_on_top_of_a_plan_buys_nothing_and_does_not_replace_its_list():
    document = with_demands(TRIANGLE, "", "s,r,14\n", workload=[])
    assert len(plan(document).upgrades) == 1
    document["network"]["upgrades"] = "plan/upgrades.csv"
    with pytest.raises(ValueError, match="would replace; choose another folder"):
        plan(document)
    assert scenarios.plan(document, "next", jobs=1).upgrades.is_empty()


def test_a_scheduled_failure_that_is_planned_for_anyway_counts_once():
    failure = [{"link": ["s", "r"], "at": "20 s", "duration": "5 s"}]
    made = plan(with_demands(TRIANGLE, "", "s,r,14\n", workload=[], failure=failure))
    assert made.failure_kinds == {"link": 3}


def test_a_lag_with_room_to_spare_is_as_full_as_its_working_ports():
    links = "from,to,capacity_mbps,ports\na,b,40,4\n"
    made = plan(with_demands(links, "", "a,b,15\n", workload=[], target_utilization=1))
    assert made.links["utilization_peak"].to_list() == [0.5, 0]
