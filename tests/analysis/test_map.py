"""The map, in a browser, on a run whose every figure is set here.

 HUB ==== east      Two parallel links join these two. A one-way link without a capacity
  |        |        leads from the hub to the south.
  v        |
south -----+
"""

import shutil

import numpy as np
import polars as pl
import pytest

import analysis
from analysis.figures.scales import LOAD, NO_CAPACITY, UTILIZATION
from analysis.report.content import Study
from analysis.report.sections import traffic_map
from analysis.report.sections.traffic import traffic_section
from tests.analysis.made_up import frame, manifest, record, ring, store
from tests.analysis.test_format import STORED
from tests.analysis.views import View, stored

HUB = "</script><b id=intruder>"
POLICIES = ["heavy", "<i id=intruder>light", "third"]
PLACES = {HUB: (0.0, 30.0), "east": (40.0, 30.0), "south": (0.0, 0.0)}
ARCS = [  # Tail, head, opposite, cost, capacity, background, and under "heavy" the mean and peak.
    (HUB, "east", 1, 1.0, 2000.0, 0.0, 1960.0, 2000.0),
    ("east", HUB, 0, 2.5, 1000.0, 0.0, 115.49, 500.0),
    (HUB, "east", 3, 7.0, 100.0, 0.0, 0.0, 0.0),
    ("east", HUB, 2, 7.0, 100.0, 0.0, 0.0, 0.0),
    (HUB, "south", None, 3.0, np.inf, 0.0, 40.0, 80.0),
    ("south", "east", 6, 4.0, 100.0, 20.0, 32.0, 60.0),
    ("east", "south", 5, 4.0, 100.0, 0.0, 0.0, 0.0),
]
QUIET = {"joins": 0}
"""A summary that asks for few charts."""


def tables_of(policy):
    """The other policies carry a half and a quarter of the load, and block nobody."""
    share = 0.5 ** POLICIES.index(policy)
    columns = ("tail", "head", "opposite", "cost", "capacity_mbps", "background_mbps")
    arcs = [
        dict(zip(columns, row, strict=True))
        | {"arc": arc, "mean_mbps": share * mean, "peak_mbps": share * peak}
        | {"utilization": (share * mean + row[5]) / row[4]}
        for arc, (*row, mean, peak) in enumerate(ARCS)
    ]
    served = {"node": "east", "outcome": "served", "counted": True, "setup_ms": 0.0}
    blocked = {"node": "east", "outcome": "blocked", "counted": True, "time_s": 50.0}
    joins = [  # The window is from 20 s to 100 s, and holds 80 + 10 + 30 seconds of viewing.
        served | {"time_s": 0.0, "end_s": 15.0, "counted": False},
        served | {"time_s": 10.0, "counted": False},
        served | {"time_s": 30.0, "end_s": 42.0, "setup_ms": 2000.0},
        served | {"time_s": 40.0, "end_s": 80.0, "outage_s": 10.0},
        served | {"time_s": 60.0, "end_s": 61.0, "outcome": "abandoned"},
        *([blocked, blocked | {"time_s": 5.0, "counted": False}] if policy == "heavy" else []),
    ]
    nodes = [{"node": name, "x": x, "y": y} for name, (x, y) in PLACES.items()]
    session = {"workload": 1, "group": f"news of {policy}", "joins": 4, "blocked": 0}
    session |= {"bandwidth_mbps": 1.0, "delivered_mbps": 1.0}
    rows = {"nodes": nodes, "arcs": arcs, "joins": joins, "sessions": [session]}
    return {"timeline": ring()["timeline"]} | {name: frame(name, rows[name]) for name in rows}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    stored(folder, manifest(POLICIES), lambda policy, run: record(run, QUIET, tables_of(policy)))
    return analysis.write_report(folder)


@pytest.fixture
def view(visit, report):
    return View(visit(report).locator("#map"))


def nodes_of(view):
    """The hub, east and south. East alone has viewers."""
    (hub, south), (east,) = view.shapes(".marks .node"), view.shapes(".marks .audience")
    return np.array([hub, east, south])


def span_of(view):
    """The height of the network in pixels, from the lines of its links."""
    return np.ptp(np.array(view.shapes(".links"))[:, 1])


def test_a_link_gives_each_directions_load_capacity_and_cost(view):
    hub, east, south = nodes_of(view)
    assert view.card((south + east) / 2) == [
        " | south → east | east → south",
        "Video | 32 Mbit/s | 0 Mbit/s",  # These runs do not record which part is unicast.
        "Other traffic | 20 Mbit/s | 0 Mbit/s",
        "Total, mean | 52 Mbit/s | 0 Mbit/s",
        "Total, peak | 80 Mbit/s | 0 Mbit/s",
        "Capacity | 100 Mbit/s | 100 Mbit/s",
        "Mean utilization | 52% | 0%",
        "Peak utilization | 80% | 0%",
        "Cost | 4 | 4",
    ]
    assert view.card((hub + south) / 2) == [
        f"One-way | {HUB} → south",
        "Video | 40 Mbit/s",
        "Total, mean | 40 Mbit/s",
        "Total, peak | 80 Mbit/s",
        "Capacity | unlimited",
        "Cost | 3",
    ]
    assert view.card((hub + east + south) / 3) == []


def test_parallel_links_can_be_pointed_at_apart(view):
    middle = nodes_of(view)[:2].mean(axis=0)
    upper, lower = (view.card(np.add(middle, [0, aside])) for aside in (-8, 8))
    assert (upper[1], upper[-1]) == ("Video | 1.96 Gbit/s | 115 Mbit/s", "Cost | 1 | 2.5")
    assert (lower[1], lower[-1]) == ("Total, mean | 0 Mbit/s | 0 Mbit/s", "Cost | 7 | 7")


def test_a_node_gives_its_viewers_and_blocking_inside_the_window(view):
    hub, east, _ = nodes_of(view)
    figures = ["Mean viewers | 1.5", "Joins | 4", "Blocked | 1", "Blocking | 25%"]
    assert view.card(east) == ["east", *figures]
    assert view.shapes(".marks .blocked") == [east.tolist()]
    assert view.card(hub)[:3] == [HUB, "Mean viewers | 0", "Joins | 0"]


def test_the_map_and_its_tables_follow_the_chosen_policy(view):
    def first_rows():
        tables = view.page.locator("#traffic .block:visible").all()
        return [
            " ".join(table.locator("tbody tr").all_inner_texts()[:1]).split() for table in tables
        ]

    links, nodes, channels = first_rows()
    assert (links[-4], nodes, channels[2]) == ("98.0", ["east", "1", "25.0", "100"], "heavy")
    view.part.get_by_label("Policy").select_option(index=2)
    links, nodes, channels = first_rows()
    assert (links[:4], nodes, channels[2]) == (["south", "→", "east", "28.0"], [], "third")
    _, east, south = nodes_of(view)
    assert view.card((south + east) / 2)[1] == "Video | 8 Mbit/s | 0 Mbit/s"
    assert view.card(east)[3] == "Blocked | 0"
    assert view.shapes(".marks .blocked") == []


def test_all_policies_share_one_scale_of_colours(view):
    def legend():
        return view.part.locator(".scale").inner_text().splitlines()

    # Each band is 10% wide. The arcs are 11.5%, 52% and 98% full, and one has no capacity.
    assert view.fills() == [NO_CAPACITY, *(UTILIZATION.colours[band] for band in (1, 5, 9))]
    assert NO_CAPACITY not in UTILIZATION.colours
    assert legend() == ["Mean utilization", "0", "50%", "80%", "100%", "150%", "200%"]
    view.part.get_by_label("Policy").select_option(index=1)
    assert view.fills()[1:] == [UTILIZATION.colours[band] for band in (0, 3, 4)]
    view.part.locator("#measure").select_option("Peak load")
    assert view.fills() == [LOAD.colours[band] for band in (0, 1, 4)]
    assert legend() == ["Peak load", "0", "1 Gbit/s", "2 Gbit/s"]
    assert "Busiest: 1 Gbit/s" in view.labels()


def test_names_stay_text(view):
    view.page.get_by_label("Find a node").fill("script")
    view.page.keyboard.press("Enter")
    assert view.card()[0] == HUB
    assert set(view.labels()) == {*PLACES, "Fullest: 98%"}
    assert view.part.locator(".policies option").all_text_contents() == POLICIES
    assert view.page.locator("#intruder").count() == 0


def test_the_wheel_scrolls_the_page_until_the_map_is_clicked(view):
    page = view.page
    whole, top = span_of(view), page.evaluate("scrollY")
    page.mouse.move(*nodes_of(view).mean(axis=0))
    page.mouse.wheel(0, -20)
    page.wait_for_function(f"() => scrollY === {top - 20}")
    assert span_of(view) == pytest.approx(whole)

    east = nodes_of(view)[1]
    page.mouse.click(*east)
    page.mouse.wheel(0, -100)
    view.part.locator(".zoomed").wait_for()
    assert view.shapes(".marks .audience") == [pytest.approx(east, abs=1)]
    assert page.evaluate("scrollY") == top - 20

    page.mouse.wheel(0, 200)
    view.part.locator(".zoomed").wait_for(state="detached")
    page.mouse.wheel(0, 20)  # There is nothing left to zoom out of.
    page.wait_for_function(f"() => scrollY === {top}")


def test_buttons_keys_and_dragging_move_the_view(view):
    page, whole = view.page, nodes_of(view)
    view.svg.focus()
    page.keyboard.press("l")
    assert view.card()[1] == "Video | 1.96 Gbit/s | 115 Mbit/s"  # The busiest comes first.
    for key in "+nn":  # The hub sends most, and then east.
        page.keyboard.press(key)
    assert view.card()[0] == "east"
    (east,) = view.shapes(".marks .audience")
    page.keyboard.press("ArrowLeft")
    page.mouse.move(east[0], east[1] + 100)
    page.mouse.down()
    page.mouse.move(east[0] + 30, east[1] + 60)
    page.mouse.up()
    assert view.shapes(".marks .audience") == [pytest.approx(np.add(east, [90, -40]), abs=1)]

    view.part.get_by_label("Zoom out").click()
    assert np.ptp(nodes_of(view), axis=0) == pytest.approx(np.ptp(whole, axis=0))
    view.svg.press("Escape")
    view.part.get_by_label("Zoom in").click()
    assert len(view.labels()) == 0
    view.part.get_by_label("Show the whole network").click()
    assert set(view.labels()) == {*PLACES, "Fullest: 98%"}


def test_on_a_phone_a_tap_brings_up_a_card_that_fits(visit, report):
    page = visit(report, viewport={"width": 360, "height": 740}, has_touch=True)
    view = View(page.locator("#map"))
    page.touchscreen.tap(*nodes_of(view)[:2].mean(axis=0))
    assert f"{HUB} → east" in view.card()[0]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert view.svg.evaluate("svg => getComputedStyle(svg).touchAction") == "pan-y"


def test_still_maps_are_saved_for_papers(report):
    saved = {path.name for path in (report.parent / "figures").glob("map-*")}
    assert saved == {"map-1.png", "map-1.pdf", "map-2.png", "map-2.pdf"}


def test_labels_never_touch_and_more_appear_in_a_crowd_as_one_zooms_in(visit, tmp_path):
    """A town of 600 nodes, two of them at one place, far from the rest. No link has a capacity."""
    names = [f"{'Wide' * (number % 3)}-{number}" for number in range(603)]
    xy = np.random.default_rng(1).random((603, 2))
    xy[1], xy[600:] = xy[0], [[-20, -10], [20, -10], [0, 10]]
    tables = ring(names) | {"changes": frame("changes")}
    tables["nodes"] = tables["nodes"].with_columns(x=xy[:, 0], y=xy[:, 1])
    tables["arcs"] = tables["arcs"].with_columns(capacity_mbps=np.inf, utilization=pl.lit(0.0))
    store(tmp_path, manifest(["a"]), lambda key: QUIET, tables)
    view = View(visit(analysis.write_report(tmp_path)).locator("#map"))
    assert view.part.locator("#measure option").all_inner_texts() == ["Mean load", "Peak load"]

    counts = []
    for _ in range(6):
        counts.append(len(view.labels()))
        view.part.get_by_label("Zoom in").click()
    assert counts[0] < 12 and counts[-1] > 40
    view.page.get_by_label("Find a node").fill(names[1])
    view.page.keyboard.press("Enter")
    assert {names[0], names[1]} <= set(view.labels())
    dots = view.shapes(".marks .node, .marks .audience")
    assert len(np.unique(dots, axis=0)) == len(dots)


def test_results_of_the_first_release_have_a_map_and_a_replay(visit, tmp_path):
    """Their nodes have no coordinates. Of 10 s, the viewers of `r` had data for 7 and for 6."""
    page = visit(analysis.write_report(shutil.copytree(STORED, tmp_path / "results")))
    view = View(page.locator("#map"))
    assert view.card(view.shapes(".marks .audience")[0])[:2] == ["r", "Mean viewers | 1.3"]
    page.locator("#moment").fill("239")
    assert page.locator("#replay .state").inner_text().startswith("2 viewers · 2 links")


def test_of_too_large_a_network_the_busiest_links_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(traffic_map, "MOST_ARCS", 4)
    tables = ring(list("abcdef"))
    load = pl.Series([0, 0, 0, 3, 1, 0, 0, 0, 9, 0, 0, 0], dtype=pl.Float64)
    tables["arcs"] = tables["arcs"].with_columns(mean_mbps=load, utilization=load / 10)
    data = traffic_section(Study(store(tmp_path, manifest(["p"]), tables=tables))).widget.data
    network, (policy,) = data["network"], data["policies"]
    arcs = zip(network["tail"], network["head"], policy["kinds"]["video"], strict=True)
    drawn = [(network["names"][tail] + network["names"][head], mean) for tail, head, mean in arcs]
    assert drawn == [("bc", 0), ("cb", 3), ("ef", 9), ("fe", 0)]
    assert (network["opposite"], data["leftOut"]) == ([1, 0, 3, 2], 8)
    assert data["drawnArcs"] == [2, 3, 8, 9]
    assert policy["joins"] == [0, 1, 0, 0]


def test_an_overloaded_link_stands_out_and_gives_its_load_by_kind(visit, tmp_path):
    tables, on_arc = tables_of("heavy"), pl.when(pl.col("arc") == 5)
    tables["arcs"] = tables["arcs"].with_columns(
        unicast_mbps=on_arc.then(12.0).otherwise(0.0),
        demands_mbps=on_arc.then(40.0).otherwise(0.0),
        load_peak_mbps=on_arc.then(130.0),
        overload_s=on_arc.then(7.0),
    )
    stored(tmp_path, manifest(["heavy"]), lambda policy, run: record(run, QUIET, tables))
    view = View(visit(analysis.write_report(tmp_path)).locator("#map"))
    assert view.part.locator("#measure").input_value() == "Peak utilization"
    assert view.fills()[-1] == UTILIZATION.colours[UTILIZATION.edges.index(1.25)]
    assert view.outlined() == 1 and view.part.get_by_text("Overloaded").is_visible()
    _, east, south = nodes_of(view)
    assert [line.rpartition(" | ")[0] for line in view.card((south + east) / 2)[1:-1]] == [
        "Unicast video | 12 Mbit/s",
        "Multicast | 20 Mbit/s",
        "Other traffic | 60 Mbit/s",
        "Total, mean | 92 Mbit/s",
        "Total, peak | 130 Mbit/s",
        "Capacity | 100 Mbit/s",
        "Mean utilization | 92%",
        "Peak utilization | 130%",
        "Overloaded for | 7 s",
    ]
    note = view.part.locator(".note").first.inner_text()
    assert all(f" {kind} is " in note for kind in ("Unicast video", "Multicast", "Other traffic"))
