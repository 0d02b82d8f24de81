"""A plan's page, in a browser."""

from pathlib import Path

from tests.analysis.views import View
from tests.scenarios.test_plan_ports import two_ways
from tests.scenarios.test_planning import plan


def test_the_page_opens_with_the_answer_and_its_map_marks_the_links_to_upgrade(
    visit, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    plan(two_ways(), survive="none", step="10 Mbps")
    page = visit(Path("plan/report.html").resolve())
    assert page.locator(".verdict").inner_text().startswith("Add 4 ports of 10 Mbit/s on 2 links")
    assert page.locator("#upgrades h3 .policy").all_inner_texts() == ["pim", "<b> (x)"]
    view = View(page.locator("#map"))
    assert view.fills() == ["#b3261e"]
    view.svg.press("l")
    assert {"Now | 10 Mbit/s | 10 Mbit/s", "To add | 30 Mbit/s | 20 Mbit/s"} <= set(view.card())
    page.locator("#map select").select_option(index=0)
    assert view.fills() == ["#7fa8c4", "#b3261e"]
