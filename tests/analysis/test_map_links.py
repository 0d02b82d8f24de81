"""Finding, choosing and telling apart the links of an overloaded network, in a browser.

A ring of five towns, in which Essen and Dortmund lie close together. All video is unicast.
"""

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_hex, to_rgb

import analysis
from analysis.figures.scales import UTILIZATION
from analysis.figures.utilization import traffic_map
from analysis.report import page as report_page
from analysis.report.content import Section, Study, Table
from analysis.report.sections import traffic_map as map_section
from tests.analysis.made_up import frame, manifest, record, ring
from tests.analysis.views import PHONE, View, stored

TOWNS = {
    "Essen": (0.0, 50.0),
    "Dortmund": (3.0, 50.0),
    "Hamburg-Harburg": (40.0, 90.0),
    "Hamburg": (60.0, 100.0),
    "Passau": (90.0, 0.0),
}
LOADS = {"today": {0: 24.5, 2: 10.3, 4: 10.0, 6: 3.0}, "later": {0: 5.0, 6: 7.0}}
"""By arc, on links of 10 Mbit/s. Arc 2i leads from town i to the next."""
SHORT_LINK = " | Essen → Dortmund | Dortmund → Essen"


def tables_of(policy):
    tables = ring(list(TOWNS)) | {"changes": frame("changes"), "joins": frame("joins")}
    x, y = np.transpose(list(TOWNS.values()))
    load = pl.col("arc").replace_strict(LOADS[policy], default=0.0)
    rates = dict.fromkeys(["mean_mbps", "unicast_mbps", "peak_mbps", "load_peak_mbps"], load)
    arcs = tables["arcs"].with_columns(
        **rates, utilization=load / 10, overload_s=80.0 * (load > 10)
    )
    return tables | {"nodes": tables["nodes"].with_columns(x=x, y=y), "arcs": arcs}


def rows_section(study):
    rows = [["short", "1"], ["long", "2"], ["none", "3"]]
    table = Table("", ["Link", "Figure"], rows, arcs=[0, 7, -1], policy="later")
    return Section("rows", "Rows", "", [table])


def written(folder):
    """With a table of links above the map."""
    stored(folder, manifest(list(LOADS)), lambda p, run: record(run, {"joins": 0}, tables_of(p)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "_SECTIONS", (rows_section, *report_page._SECTIONS))
        return analysis.write_report(folder)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return written(tmp_path_factory.mktemp("links"))


@pytest.fixture
def view(visit, report):
    return View(visit(report).locator("#map"))


def towns_of(view):
    return dict(zip(TOWNS, np.array(view.shapes(".marks .node, .backdrop .node")), strict=True))


def search(view, text):
    box = view.page.get_by_label("Find a node")
    if text is not None:
        box.fill(text)
    box.press("Enter")


def test_an_entry_without_multicast_shows_none(view):
    towns = towns_of(view)
    card = view.card((towns["Hamburg"] + towns["Passau"]) / 2)
    assert card[1:3] == ["Unicast video | 3 Mbit/s | 0 Mbit/s", "Total, mean | 3 Mbit/s | 0 Mbit/s"]
    assert "multicast" not in view.part.text_content().lower()


def test_overloads_differ_in_colour_are_never_blue_and_the_fullest_is_marked(view):
    roomy, full, slightly_over, far_over = map(to_rgb, view.fills())
    assert [blue > red for red, _, blue in (roomy, full, slightly_over, far_over)] == [1, 0, 0, 0]
    assert sum(full) > sum(slightly_over) > 2 * sum(far_over)
    assert view.outlined() == 2

    towns = towns_of(view)
    between = (towns["Essen"] + towns["Dortmund"]) / 2
    assert view.shapes(".ring") == [pytest.approx(between, abs=0.2)]
    assert "Fullest: 245%" in view.labels()
    view.part.get_by_text("Fullest: Essen → Dortmund, 245%").click()
    assert view.card()[0] == SHORT_LINK


def test_from_nearly_full_on_each_band_is_clearly_darker():
    """So their order shows without any sense of colour."""
    bands = np.array([*map(to_rgb, UTILIZATION.colours[UTILIZATION.edges.index(0.8) :])])
    lightness = (bands**2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3)
    assert (np.diff(lightness) < -0.05).all()


def test_the_still_map_has_the_same_colours_and_names_the_fullest(view, report):
    study = Study(analysis.load(report.parent))
    axes, _ = traffic_map(study.network, study.arcs["today"], 1, {}, 0, True).axes
    (arrows,) = (each for each in axes.collections if each.get_zorder() == 2)
    assert [to_hex(colour) for colour in arrows.get_facecolors()] == view.fills()
    assert axes.get_legend().texts[0].get_text() == "Fullest: Essen → Dortmund, 245%"


def test_a_row_leads_to_its_link_under_its_entry_and_back(view):
    page, rows = view.page, view.page.locator("#rows tbody tr")
    rows.nth(0).locator("td").click()
    assert view.part.get_by_label("Policy").input_value() == "later"
    assert view.card()[:2] == [SHORT_LINK, "Unicast video | 5 Mbit/s | 0 Mbit/s"]
    assert view.card_is_in_the_window() and view.part.locator(".zoomed").count()
    assert page.locator(".of-policy").nth(1).is_visible()
    page.go_back()
    page.wait_for_function("() => document.querySelector('#rows td').getBoundingClientRect().y > 0")
    rows.nth(1).get_by_role("link").press("Enter")
    assert view.card()[0] == " | Hamburg → Passau | Passau → Hamburg"
    assert rows.nth(2).get_by_role("link").count() == 0


def test_a_row_leads_nowhere_if_its_link_is_not_drawn(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(map_section, "MOST_ARCS", 2)
    monkeypatch.setitem(LOADS, "later", {6: 99.0})
    page = visit(written(tmp_path))
    assert page.locator("#rows").get_by_role("link").all_inner_texts() == ["long"]
    page.locator("#rows").get_by_role("link").click()
    assert View(page.locator("#map")).card()[0] == " | Hamburg → Passau | Passau → Hamburg"


def test_a_link_that_was_clicked_stays_chosen_when_the_entry_changes(view):
    towns, choice = towns_of(view), view.part.get_by_label("Policy")
    view.page.mouse.click(*(towns["Hamburg"] + towns["Passau"]) / 2)
    assert view.card(towns["Essen"])[0] == "Essen"
    choice.hover()
    choice.focus()
    choice.select_option("later")
    assert view.card()[1] == "Unicast video | 7 Mbit/s | 0 Mbit/s"
    view.svg.press("Escape")
    assert view.card() == []


@pytest.mark.parametrize("how", ["key", "button"])
def test_plus_closes_in_on_the_node_that_was_found(view, how):
    search(view, "Hamburg")
    for _ in range(2):
        if how == "key":
            view.page.keyboard.press("+")
        else:
            view.part.get_by_label("Zoom in").click()
    assert view.card()[0] == "Hamburg" and "Passau" not in view.labels()
    assert view.shapes(".chosen .node") == [pytest.approx(view.middle(), abs=10)]


def test_a_name_is_found_again_and_however_it_is_spaced(view):
    for text in ("Hamburg ", " hamburg", None):
        search(view, text)
        assert view.card()[0] == "Hamburg"
        view.svg.press("Escape")
        assert view.card() == []
    search(view, "Bonn")
    assert view.card() == [] and view.part.locator("#find:invalid:focus").count()


def test_on_a_phone_a_short_link_can_be_tapped_or_reached_from_its_node(visit, report):
    view = View(visit(report, **PHONE).locator("#map"))
    essen, dortmund, *_ = towns_of(view).values()
    assert np.hypot(*essen - dortmund) < 12
    view.page.touchscreen.tap(*essen)
    assert view.card()[0] == "Essen"
    view.page.touchscreen.tap(*(essen + dortmund) / 2)
    assert view.card()[0] == SHORT_LINK and view.card_is_in_the_window()

    search(view, "Dortmund")
    view.part.get_by_role("button", name="Link to Essen").tap()
    assert view.card()[0] == SHORT_LINK
