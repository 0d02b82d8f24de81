"""Full and failed sites, and entries with networks of their own, in runs, plans and reports."""

import json
import re
import shutil
from pathlib import Path

import networkx as nx
import polars as pl
import pytest

import analysis
import scenarios
from tests.scenarios.test_planning import no_page as no_page

CASES = Path(__file__).parents[1] / "cases" / "sites"
OVERFLOW, FIXES = (
    CASES / name / "scenario.toml" for name in ("a-full-cache-overflows", "fixes-side-by-side")
)


def said(result):
    assert result.exit_code == 0, result.stderr
    return " ".join(result.stdout.split())


def run(case, report=False, **settings):
    return scenarios.run(
        scenarios.load(case, settings=settings), "out", jobs=1, report=report, overwrite=True
    )


def plan(case, survive=None, **settings):
    return scenarios.plan(
        scenarios.load(case, settings=settings), "plan", survive=survive, step="10 Gbps", jobs=1
    )


def by_arc(table, column, ends=("tail", "head")):
    return {a + b: value for a, b, value in table[*ends, column].rows() if value}


def section(page, anchor):
    html = Path(page).read_text().partition(f'id="{anchor}"')[2].partition("</section")[0]
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def test_a_run_says_which_site_is_full_what_it_needs_and_where_the_rest_goes(simnet):
    text = said(simnet("run", OVERFLOW, "--out", "out", "--jobs", 1))
    assert "1 of 2 sites is full: x has 20 Gbit/s, and needs 30 Gbit/s." in text
    assert "Of the overflow, y → v carries most, 10 Gbit/s." in text
    results = analysis.load("out")
    x = results.nodes.filter(node="x")["site_capacity_mbps", "egress_needed_mbps", "spill_mbps"]
    assert x.row(0) == pytest.approx((20_000, 30_000, 10_000))
    assert by_arc(results.arcs, "spill_mbps") == pytest.approx({"yv": 10_000, "oy": 10})
    assert "x 20.0 20.0 30.0 10.0 y 20.0 10.0 0 0" in section("out/report.html", "sites")


def test_a_failed_site_is_in_the_verdict_with_the_people_whom_it_displaces(simnet):
    case = CASES / "a-cache-fails-without-its-router" / "scenario.toml"
    command = "run", case, "--no-report", "--overwrite", "--jobs", 1
    assert "The failure of the site at x displaces 3,000 people under pim." in said(
        simnet(*command)
    )
    assert "down from the start at x." in said(simnet(*command, "--set", "failure.at=0"))


def test_viewers_who_have_a_server_keep_it_when_another_fails():
    # y has room for 1,000 of x's 2,000 viewers, beside its own 1,000. The origin takes the rest.
    results = run(OVERFLOW, failure=[{"site": "x", "at": "50 s"}], warmup="50 s")
    nodes = dict(results.nodes["node", "egress_peak_mbps"].rows())
    assert nodes == pytest.approx({"o": 10_010, "x": 0, "y": 20_000, "v": 0})
    assert results.nodes["displaced"].sum() == 2000


def test_an_origins_feeds_count_against_its_limit():
    limits = {"x": "20 Mbps", "y": "20 Mbps", "o": "40 Mbps"}
    results = run(
        CASES / "every-server-is-full" / "scenario.toml",
        **{"control.site_capacity": limits, "control.caches": ["x", "y"]},
    )
    assert results.summary["served", "blocked_capacity"].row(0) == (6, 2)
    assert results.nodes.filter(node="o")["egress_peak_mbps"].item() == 40


def test_an_sfu_passes_its_limit_for_those_who_are_there_and_the_verdict_says_so(simnet):
    case = CASES / "a-full-sfu-overflows" / "scenario.toml"
    text = said(
        simnet("run", case, "--no-report", "--set", "control.site_capacity=3 Mbps", "--jobs", 1)
    )
    assert "x has 3 Mbit/s, and needs 6 Mbit/s. x passes its limit, with 4 Mbit/s." in text
    results = run(case, **{"control.site_capacity": "2 Mbps"})
    assert results.participants.sort("time_s")["reason"].to_list() == [None] * 4 + ["capacity"] * 2


@pytest.mark.parametrize("share", [0, 1])
def test_people_move_to_another_relay_when_theirs_fails(share):
    keys = {"control.multicast_share": share, "control.site_capacity": None, "warmup": "60 s"}
    results = run(
        CASES / "a-full-sfu-overflows" / "scenario.toml",
        failure=[{"site": "x", "at": "50 s"}],
        **keys,
    )
    assert by_arc(results.arcs, "mean_mbps") == pytest.approx({"ay": 6, "ya": 6})
    assert results.summary["outage_s"].item() == 0


def test_a_plan_buys_for_the_overflow_and_for_the_failure_of_a_site(simnet):
    text = said(simnet("plan", OVERFLOW, "--out", "plan", "--jobs", 1, "--survive", "site"))
    assert "any one of 2 caches or SFUs" in text
    assert "1 of 2 sites is full: x has 20 Gbit/s, and needs 30 Gbit/s." in text
    links = pl.read_csv("plan/plan.csv")
    # With either cache down, the origin sends 10 Gbit/s by way of x.
    loads = {"ox": 10_010, "oy": 10, "xv": 30_000, "yv": 20_000}
    assert by_arc(links, "load_mbps", ("from", "to")) == pytest.approx(loads, rel=0.005)
    assert by_arc(links, "spill_mbps", ("from", "to")) == pytest.approx(
        {"yv": 10_000, "oy": 10}, rel=0.005
    )
    sites = pl.read_csv("plan/sites.csv")
    assert sites.drop("policy", "worst_failure").to_numpy()[:, 1:].ravel() == pytest.approx(
        [20_000, 20_000, 30_000, 30_000, 20_000, 10_000, 0, 30_000], rel=0.005
    )
    assert "Where the overflow goes" in section("plan/report.html", "sites")


def test_there_is_no_all_clear_where_full_sites_turn_people_away(simnet):
    text = said(simnet("plan", CASES / "every-server-is-full" / "scenario.toml", "--jobs", 1))
    assert text.startswith("No link has to grow. The sites are too small, and turn people away.")


def test_a_site_failure_that_leaves_no_room_is_a_single_point(no_page):
    limits = {"x": "30 Gbps", "y": "10 Gbps", "o": "20 Mbps"}
    losses = plan(OVERFLOW, "site", **{"control.site_capacity": limits}).losses
    assert losses["failure", "cause"].rows() == [("site x", "full")]
    assert losses["viewers"].item() == pytest.approx(2000, abs=5)


def test_one_plan_sets_the_fixes_side_by_side(simnet):
    text = said(simnet("plan", FIXES, "--out", "plan", "--step", "10 Gbps", "--jobs", 1))
    assert text.startswith(
        "Add 1 port of 10 Gbit/s on 1 link with today. With cost, nothing to add."
    )
    assert (
        "1 cost to change for tuned Cost Link today New cost ----- ----- -------- a - b 1 2"
        in text.replace("Link Cost today", "Cost Link today")
    )
    changes = pl.read_csv("plan/changes.csv").filter(policy="tuned").drop("policy")
    assert changes.rows() == [("cost", "a", "b", 1, 1, 2), ("cost", "b", "a", 1, 1, 2)]
    assert "today 1.00 1.00 cost 2.00 2.00 tuned 2.00 2.00" in section(
        "plan/report.html", "changes"
    )
    assert pl.read_csv("plan/links-tuned.csv")["cost"].max() == 2
    assert pl.read_csv("plan/links-link.csv").height == 8


def test_a_plan_lists_the_caches_to_move_and_what_that_does_to_delay(no_page):
    case = CASES / "the-nearest-site-overloads" / "scenario.toml"
    entries = [
        {"name": "pim", "label": label, "control": {"multicast_share": 0, "caches": caches}}
        for label, caches in (("today", ["A"]), ("moved", {"best": 1, "among": ["A", "B"]}))
    ]
    made = plan(
        case, policies=entries, **{"network.link": [{"between": ["B", "V"], "delay": "4 ms"}]}
    )
    assert made.summary["ports"].to_list() == [1, 0]
    assert made.changes["policy", "change", "from"].rows() == [
        ("moved", "close cache", "A"),
        ("moved", "open cache", "B"),
    ]
    assert made.delays["video_mean_ms", "video_worst_ms"].rows() == [(2, 2), (5, 5)]


def test_the_mean_delay_of_demands_is_weighted_by_their_rates(no_page):
    Path("demands.csv").write_text("from,to,rate_gbps\na,b,16\na,c,4\n")
    made = plan(FIXES, **{"network.demands.file": str(Path("demands.csv").resolve())})
    # With a tie, the 16 count with their slower path, of two links.
    row = made.delays.filter(policy="cost").row(0)
    assert row == ("cost", None, None, pytest.approx((16 * 2 + 4) / 20), 2)


def test_a_run_on_the_purchase_makes_the_plans_choices(no_page):
    # Once a - b has its ports, nothing would be lacking without the tuned cost.
    keys = {"network.demands.scale": 2, "policies": [{"name": "pim", "network": {"tune_costs": 1}}]}
    keys["network.link"] = [{"between": ["a", "b"], "capacity": "15 Gbps"}]
    made = plan(FIXES, **keys)
    keys["policies"][0]["network"]["upgrades"] = str(Path("plan/upgrades.csv").resolve())
    (checked,) = run(FIXES, **keys, failure=[{"link": ["a", "c"], "at": "99 s"}]).runs
    assert checked.facts.changed_costs == made.changes.drop("policy", "change").rows()
    assert checked.read("arcs")["capacity_mbps"].sum() == 2 * (
        35_000 + made.summary["add_mbps"].item()
    )


def test_an_entrys_links_leave_the_traffic_and_the_default_origin_as_they_are():
    links = [
        {"between": ["c", "d"], "capacity": "20 Gbps"},
        {"between": ["c", "e"], "new": True, "cost": 9},
    ]
    network = {"topology": nx.path_graph("abcde"), "capacity": "10 Gbps", "background": "10 %"}
    network["demands"] = {"gravity": True, "busiest": "50 %"}
    entries = ["pim", {"name": "pim", "label": "more", "network": {"link": links}}]
    document = {
        "duration": "1 s",
        "policies": entries,
        "network": network,
        "workload": [{"kind": "cdn"}],
    }
    today, more = (each.read("arcs") for each in run(document, report=True).runs)
    columns = ["background_mbps", "demands_mbps", "mean_mbps"]
    assert more[columns].rows() == [*today[columns].rows(), (0, 0, 0), (0, 0, 0)]
    assert by_arc(more, "capacity_mbps").items() >= {"cd": 20_000, "ce": 10_000}.items()


def test_measured_loads_follow_an_entrys_costs():
    Path("links.csv").write_text(
        "from,to,cost,capacity_mbps,background_mbps\na,b,1,10,8\na,c,1,10,0\nc,b,1,10,0\n"
    )
    own = [{"link": [{"between": ["a", "b"], "cost": 2}]}, {"tune_costs": 1}]
    entries = [
        {"name": "pim", "label": str(n), "network": each} for n, each in enumerate([{}, *own])
    ]
    document = {"duration": "1 s", "policies": entries, "network": {"topology": "links.csv"}}
    results = run(document | {"survive": ["none"], "target_utilization": 0.5})
    assert results.summary["utilization_peak"].to_list() == pytest.approx([0.8, 0.4, 0.4], rel=1e-3)


def test_the_map_has_each_entrys_own_links_and_loads():
    other = {
        "name": "pim",
        "label": "other",
        "network": {"link": [{"between": ["c", "b"], "new": True}]},
    }
    entries = [*scenarios.load(FIXES).points[0].model_dump(mode="json")["policies"], other]
    run(FIXES, report=True, policies=entries)
    page = Path("out/report.html").read_text()
    data = json.loads(
        page.partition('id="map-data" type="application/json">')[2].partition("</script>")[0]
    )
    today, cost, _, link, other = data["policies"]
    assert today["cost"] == [1] * 6 + [None] * 4
    assert [sum(each["kinds"]["other"]) for each in (today, cost, link)] == [16_000, 24_000, 16_000]
    assert [each["capacity"][6:] for each in (link, other)] == [[1e4, 1e4, 0, 0], [0, 0, 1e4, 1e4]]
    assert data["network"]["opposite"][6:] == [7, 6, 9, 8]
    assert "a - b 1 2" in section("out/report.html", "costs")


def test_an_entry_is_not_called_cheaper_for_lower_costs(simnet):
    Path("s.toml").write_text(
        'duration = "1 min"\nreplications = 2\nnetwork.topology = { kind = "ring", nodes = 3 }\n'
        'workload = [{ kind = "cdn", origins = ["0"], edges = ["1"] }]\n'
        'policies = ["pim", { name = "pim", label = "low", network.link = ['
        '{ between = ["0", "1"], cost = 0.1 }] }]'
    )
    assert "Run low" not in said(simnet("run", "s.toml", "--jobs", 1))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("control.site_capacity", 400, "control.site_capacity: 400 needs a number and a unit"),
        ("control.site_capacity", {"a": "fast"}, "control.site_capacity: a: 'fast' needs a number"),
        ("control.site_capacity", {"z": "1 Gbps"}, "control.site_capacity: unknown node 'z'"),
        ("failure", [{"site": "z"}], "failure.1.site: unknown node 'z'"),
        ("failure", [{"site": "a", "node": "a"}], "exactly one of link, node, site"),
        ("network.tune_costs", -1, "network.tune_costs: -1 should be greater"),
        (
            "policies.tuned.network.tune_costs",
            1.5,
            "policies.3.network.tune_costs: 1.5 should be a whole",
        ),
        (
            "policies.cost.network.link",
            [{"between": ["a", "z"]}],
            "policies.cost.network.link.1.between: unknown node 'z'",
        ),
        ("policies.cost.network.capacity", "1 Gbps", "policies.2.network.capacity: unknown key"),
    ],
)
def test_bad_limits_failures_and_networks_get_a_clear_error(key, value, message):
    with pytest.raises(ValueError, match=message):
        scenarios.load(FIXES, settings={key: value})


def test_keys_without_effect_get_a_warning():
    warnings = scenarios.load(OVERFLOW, settings={"failure": [{"site": "v"}]}).warnings
    assert "failure.1 has no effect: no entry has a cache or an SFU at 'v'." in warnings
    keys = {"control.caches": {"best": 1, "among": ["x", "y"]}, "control.site_capacity": {"x": 0}}
    assert any(
        "caches may choose 'y', where" in w
        for w in scenarios.load(OVERFLOW, settings=keys).warnings
    )
    warnings = scenarios.load(OVERFLOW, settings={"control.multicast_share": 1}).warnings
    assert any("control.site_capacity has no effect" in each for each in warnings)


def test_a_manifest_loads_again_with_limits_and_own_networks():
    shutil.copytree(FIXES.parent, ".", dirs_exist_ok=True)
    experiment = scenarios.load(
        "scenario.toml", settings={"control.site_capacity": {"a": "1 Gbps"}}
    )
    stored = experiment.points[0].model_dump(mode="json")
    assert scenarios.load(stored).points[0].model_dump(mode="json") == stored
