"""The replay, in a browser. Costs are powers of two, so a tree's cost tells its copies."""

import re

import pytest

import analysis
from analysis.folder.runs import RunRecorder
from analysis.report.content import Study
from analysis.report.sections import replay
from simnet.run import simulate
from tests.analysis.made_up import SUMMARY, manifest, ring, store, swept
from tests.analysis.views import View, stored
from tests.simnet.worlds import Listed, meeting, outage, spec_of

LINKS = "s-a:1 a-r:2 r-x:4 x-y:8 y-s:64 o-y:16"
NODES = "aorsxy"
VIEWINGS = [(0, 12, "tv", "s", "x"), (3, 12, "tv", "s", "y")]
CONTROLS = {
    "multicast": {},
    "unicast": {"replicate_at": "source"},
    "relay": {"replicate_at": ["a"]},
    "live-live": {"protection": "link"},
    "mofrr": {"protection": "link"},
    "origins": {},
}


def simulated(folder, specs, **described):
    def write(policy, run):
        recorder = RunRecorder(run)
        recorder.finish(simulate(specs[policy], recorder))

    stored(folder, manifest(list(specs), **described), write)
    return analysis.write_report(folder)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A ring with a spur. `x` watches from the start and `y` from 3 s. A link fails at 6 s."""
    specs = {
        label: spec_of(
            LINKS,
            Listed(VIEWINGS, other_sources={"tv": "o"} if label == "origins" else {}),
            "pim" if label == "mofrr" else "tm",
            duration=12,
            failures=[outage("rx", 6)],
            **control,
        )
        for label, control in CONTROLS.items()
    }
    entries = [{"label": label, "control": control} for label, control in CONTROLS.items()]
    return simulated(tmp_path_factory.mktemp("replay"), specs, scenario={"policies": entries})


class Side(View):
    def __init__(self, page, policy):
        super().__init__(page.locator("#replay .side").first)
        self.part.get_by_label("Policy").select_option(policy)

    def at(self, seconds):
        """Of 12."""
        self.page.locator("#moment").fill(str(seconds * 20))
        return self.part.locator(".state").inner_text()

    def marked(self, kind):
        return sorted(self.card(point)[0] for point in self.shapes(f".marks .{kind}"))

    def copies(self):
        return sorted(text for text in self.labels() if text not in NODES)


@pytest.mark.parametrize(
    ("policy", "state", "arrows", "copies"),
    [
        ("multicast", "4 links · cost 15", 4, []),
        ("unicast", "7 copies on 4 links · cost 22", 4, [2, 2, 2]),
        ("relay", "6 copies on 4 links · cost 21", 4, [2, 2]),
        # One tree goes each way round the ring, and both use the link between x and y.
        ("live-live", "6 copies on 5 links · cost 87", 6, []),
        # Only y has a loop-free neighbour.
        ("mofrr", "5 links · cost 79", 5, []),
    ],
)
def test_every_copy_is_drawn_and_paid_for(visit, report, policy, state, arrows, copies):
    side = Side(visit(report), policy)
    assert side.at(4) == f"2 viewers · {state}"
    assert len(side.shapes(".arrows [fill]")) == arrows
    assert side.copies() == [f"\N{MULTIPLICATION SIGN}{count}" for count in copies]
    assert side.marked("relay") == (["a"] if policy == "relay" else [])
    assert (side.marked("origin"), side.marked("watching")) == (["s"], ["x", "y"])


def test_the_slider_follows_the_legs_the_viewers_and_the_failure(visit, report):
    side = Side(visit(report), "relay")
    assert (side.at(1), side.marked("watching")) == ("1 viewer · 3 links · cost 7", ["x"])
    side.at(4)
    figures = ["Role | relay", "Has viewers | no", "Copies in | 1", "Copies out | 2"]
    assert side.card(side.shapes(".marks .relay")[0]) == ["a", *figures]
    assert side.shapes(".down") == []
    assert side.at(8) == "2 viewers · 3 copies on 2 links · cost 136"
    assert len(side.shapes(".down")) == 1


def test_the_replay_waits_while_its_slider_is_held(visit, report):
    page = visit(report)
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 60"))
    slider = page.locator("#moment")
    page.get_by_role("button", name="Play").click()
    slider.hover()
    page.mouse.down()
    held = int(slider.input_value())
    page.clock.run_for(1200)
    assert int(slider.input_value()) == held
    page.mouse.up()
    page.clock.run_for(1200)
    assert int(slider.input_value()) == held + 10


def test_the_moments_at_which_the_tree_changes_are_marked_and_can_be_gone_to(visit, report):
    """It gains `y` at 3 s, and is cut and repaired just after 6 s. A second has 20 moments."""
    page = visit(report)
    page.locator("#replay select").last.select_option("multicast")
    side, slider = Side(page, "multicast"), page.locator("#moment")
    marks = page.locator(".changes path").first.get_attribute("d")
    moments = [int(moment) for moment in re.findall(r"M(\d+)", marks)]
    assert {moment // 20 for moment in moments} - {0} == {3, 6}
    assert side.at(1).endswith("3 links · cost 7")
    page.get_by_role("button", name="Next change").click()
    assert slider.input_value() == "60" and 60 in moments
    assert side.part.locator(".state").inner_text().endswith("4 links · cost 15")
    side.at(8)
    assert page.get_by_role("button", name="Next change").is_disabled()
    page.get_by_role("button", name="Previous change").click()
    assert int(slider.input_value()) == moments[-1]


def test_each_origin_that_sends_is_marked(visit, report):
    side = Side(visit(report), "origins")
    assert side.at(8) == "2 viewers · 2 links · cost 24"  # After the failure, all from o.
    assert side.marked("origin") == ["o", "s"]
    assert "stream from s and o," in side.page.locator("#replay .lead").inner_text()


def test_a_side_has_its_policys_colour_and_zooms_with_the_other(visit, report):
    side = Side(visit(report), "relay")
    assert side.fills() == ["#009e73"]
    other = View(side.page.locator("#replay .side").last)
    side.part.get_by_label("Zoom in").click()
    assert set(other.labels()) < set(NODES)


def test_a_meetings_stream_is_followed_from_its_sender_through_the_relay(visit, tmp_path):
    people = meeting(("s", 0), ("x", 0), ("y", 1, 5), ("y", 7), relay="r")
    spec = spec_of(LINKS, [people], duration=12, replicate_at="source")
    side = Side(visit(simulated(tmp_path, {"sfu": spec})), "sfu")
    assert "“meeting 1/p1”" in side.page.locator("#replay .lead").inner_text()
    # Up from x for 4, and down to s for 3 and to y for 12.
    assert side.at(4) == "2 viewers · 5 copies on 4 links · cost 19"
    assert (side.marked("origin"), side.marked("relay")) == (["x"], ["r"])
    assert len(side.fills()) == 2


@pytest.mark.parametrize(
    ("key", "values", "relays"),
    [
        ("network.asymmetry", [1, 4], [[1], [2]]),
        ("control.replicate_at", [["n1"], ["n3"]], [[3], [2]]),
        ("control.replicate_at", [["n1"], "source"], [[], [2]]),
        ("policies.b.control.replicate_at", [["n2"], ["n0", "n3"]], [[1], [0, 3]]),
        ("policies.control.replicate_at", [["n2"], ["n3"]], [[3], [3]]),
        ("control", [{"replicate_at": ["n1"]}, {}], [[], []]),
    ],
)
def test_the_relays_are_those_of_the_swept_setting_that_is_shown(tmp_path, key, values, relays):
    entries = [{"label": "a"}, {"label": "b", "control": {"replicate_at": ["n2"]}}]
    scenario = {"control": {"replicate_at": ["n1"]}, "policies": entries}
    # Release 2 has no `not_served`, and names the relays only in its scenario.
    earlier = {column: value for column, value in SUMMARY.items() if column != "not_served"}
    described = manifest(scenario=scenario, sweep=[swept(key, values)])
    results = store(tmp_path, described, lambda key: earlier, ring())
    policies = replay.replay_section(Study(results)).widget.data["policies"]
    assert [policy["relays"] for policy in policies] == relays


def test_of_a_huge_network_only_the_links_that_the_session_used_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "MOST_ARCS", 4)
    tables = ring()
    tables["nodes"] = tables["nodes"].reverse()
    data = replay.replay_section(Study(store(tmp_path, manifest(["a"]), tables=tables))).widget.data
    (policy,), names = data["policies"], data["network"]["names"]
    assert (names, policy["origins"]) == (["n2", "n1", "n0"], [2])
    assert [each for each in policy["copies"] if each] == [{0: 1}, {2: 1}, {2: 0}]
    assert [each for each in policy["watched"] if each] == [{1: 1}, {0: 1}, {0: 0}]
    assert not any(data["down"])


def test_an_entry_without_trees_is_not_replayed(tmp_path):
    shares = {"copies": 0, "tree": 1}
    specs = {
        p: spec_of(LINKS, Listed(VIEWINGS), "pim", duration=12, multicast_share=share)
        for p, share in shares.items()
    }
    simulated(tmp_path, specs)
    data = replay.replay_section(Study(analysis.load(tmp_path))).widget.data
    assert ([each["label"] for each in data["policies"]], data["sides"]) == (["tree"], [0])
