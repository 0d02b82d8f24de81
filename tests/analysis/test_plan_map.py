"""A plan's page, in a browser."""

from contextlib import chdir
from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import expect

from analysis.figures.scales import UTILIZATION
from analysis.planning.page import write_page
from tests.analysis.views import PHONE, View
from tests.scenarios.test_plan_ports import streams, two_ways
from tests.scenarios.test_planning import HEADER, TRACE, plan, scenario

LONG_FAILURE = "link Frankfurt_Roedelheim_core_1 - Kaiserslautern_Einsiedlerhof_2"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """On links of 10 Mbit/s, pim puts 35 from s to r, 21 back, and 12 from s to <x>."""
    with chdir(tmp_path_factory.mktemp("plan")):
        found = plan(two_ways(), survive="none", step="10 Mbps")
        return replace(found, path=found.path.resolve())


def colour_from(edge):
    return UTILIZATION.colours[UTILIZATION.edges.index(edge)]


@pytest.fixture(scope="module")
def large_report(made, tmp_path_factory):
    """With 100 rows of upgrades, and a failure with a long name that decides them all."""
    folder, decided = tmp_path_factory.mktemp("large"), pl.lit(LONG_FAILURE).alias("worst_failure")
    links, upgrades = made.links.with_columns(decided), made.upgrades.with_columns(decided)
    many = pl.concat([upgrades] * 50)
    write_page(replace(made, links=links, upgrades=many, failure_kinds={"link": 3}), folder)
    return folder / "report.html"


def test_the_page_opens_with_the_answer_and_its_map_marks_the_links_to_upgrade(visit, made):
    page = visit(made.path / "report.html")
    assert page.locator(".verdict").inner_text().startswith("Add 4 ports of 10 Mbit/s on 2 links")
    assert page.locator("#upgrades h3 .policy").all_inner_texts() == ["pim", "<b> (x)"]
    view = View(page.locator("#map"))
    assert (view.fills(), view.outlined()) == ([colour_from(1), colour_from(2)], 3)
    assert "Fullest: 350%" in view.labels()
    view.svg.press("l")
    assert view.card()[:-1] == [
        " | s → r | r → s",
        "Now | 10 Mbit/s | 10 Mbit/s",
        "Peak load | 35 Mbit/s | 21 Mbit/s",
        "Peak utilization | 350% | 210%",
        "Needed | 40 Mbit/s | 30 Mbit/s",
        "To add | 30 Mbit/s | 20 Mbit/s",
        "Ports to add | 3 \N{MULTIPLICATION SIGN} 10 Mbit/s",
    ]
    page.locator("#map select").select_option(index=0)
    assert (view.fills(), view.outlined()) == ([colour_from(0.1), colour_from(2)], 2)
    assert view.card()[0] == " | s → r | r → s"


def test_a_row_of_upgrades_leads_to_its_link_under_its_entry(visit, made):
    page = visit(made.path / "report.html")
    view = View(page.locator("#map"))
    page.locator("#upgrades").get_by_role("link").last.click()
    assert view.part.get_by_label("Policy").input_value() == "<b> (x)"
    page.locator("#findings").get_by_role("link", name="s - <x>").click()
    assert view.part.get_by_label("Policy").input_value() == "pim"
    assert "Ports to add | 1 \N{MULTIPLICATION SIGN} 10 Mbit/s" in view.card()


def test_entries_that_need_nothing_share_their_sentences_and_tables(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    entries = [{"name": "tm", "label": label} for label in "abc"]
    roomy = scenario(HEADER + "s,r,1,0,10\n", TRACE + streams(4), policies=entries)
    found = plan(roomy, survive="none")
    runs = [{"policy": label, "runs": 1, "joins": 1, "blocking": 0.0} for label in "abc"]
    tried = pl.DataFrame([run | {"confirmed": True} for run in runs], found.confirmations.schema)
    write_page(replace(found, confirmations=tried), tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.locator("#upgrades .lead").inner_text() == "No link to upgrade under a, b and c."
    assert page.locator("#findings dd:visible").last.inner_text().endswith("under a, b and c.")
    assert page.locator("#findings details dd").count() == 3
    assert page.locator("#findings table").count() == 0
    rows = page.locator("#failures tbody tr:visible").all_inner_texts()
    assert rows == [f"{label}\tno failure\ts > r\t40%\t0" for label in "abc"]


def test_on_a_phone_the_card_shows_both_directions_whole(visit, large_report):
    page = visit(large_report, **PHONE)
    view = View(page.locator("#map"))
    page.locator("#findings").get_by_role("link", name="s - r").first.tap()
    assert f"Decided by | {LONG_FAILURE} | {LONG_FAILURE}" in view.card()
    assert view.card_is_in_the_window()


@pytest.mark.parametrize("window", [{}, PHONE])
def test_a_long_table_keeps_its_header(visit, large_report, window):
    """On the phone, the table scrolls sideways too."""
    page = visit(large_report, **window)
    expect(page.locator("#upgrades .fits")).to_have_count(0 if window else 2)
    table = page.locator("#upgrades table").first
    table.locator("tbody tr").nth(70).evaluate("row => row.scrollIntoView({block: 'center'})")
    assert table.locator("tbody tr").first.bounding_box()["y"] < -500
    assert 0 <= table.locator("thead").bounding_box()["y"] < 100
