"""What the verdict, the report and the plan say of a network that is shared, and overloads."""

import json
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

import analysis
import scenarios
from analysis.report.content import Study
from analysis.report.sections.replay import _failed_arcs
from tests.analysis.made_up import in_memory, said
from tests.scenarios.test_answers import CASES, ONE_LINK, run, screen
from tests.scenarios.test_planning import (
    HEADER,
    TRACE,
    column,
    pageless,
    plan,
    scenario,
    size_no_failure,
)
from tests.scenarios.test_planning import no_page as no_page

PLAIN = {"name": "pim", "label": "plain", "control": {"admission": False}}
pytestmark = pytest.mark.filterwarnings("ignore:Demands are left", "ignore:control.compute_time")

TRIANGLE = HEADER + "s,r,1,0,10\ns,a,1,0,10\na,r,1,0,10\n"


def case(name, **settings):
    return scenarios.load(CASES / "network" / name / "scenario.toml", settings=settings)


def with_demands(links, trace, demands, network=None, **keys):
    Path("demands.csv").write_text("from,to,rate_mbps\n" + demands)
    network = {"demands": {"file": "demands.csv"}} | (network or {})
    return scenario(links, TRACE + trace, network, **keys)


def test_overload_comes_first_and_the_entry_that_overloads_is_not_chosen():
    shown = screen(run(case("plain-pim-overloads", baseline="plain")))
    overload = "1 link, by up to 20%, for 40% of the time, with 2.3 viewers behind it"
    assert shown.startswith(f"plain overloads {overload}. Run pim")
    assert "cost is" not in shown and "Cost" not in shown
    assert "The price is 33 percentage points more not served" in shown


def test_an_entry_that_overloads_is_never_called_cheaper():
    # tm's tree costs 5 for 8, but needs a-b, which has no room.
    links = HEADER + "s,a,4,1,9\ns,b,4,1,9\na,b,1,1,0.5\n"
    trace = TRACE + "0,,tv,s,a,1\n0,,tv,s,b,1\n"
    shown = screen(
        run(scenario(links, trace, policies=["pim", "tm"], control={"admission": False}))
    )
    assert shown.startswith("tm overloads 1 link, by up to 100%") and "Keep the baseline" in shown
    assert "-38%" not in shown and "more cost" not in shown


def test_where_all_overload_alike_none_wins_on_cost():
    links = HEADER + "s,a,4,1,9\ns,b,4,1,9\na,b,1,1,9\ns,x,1,1,1\n"
    document = with_demands(links, "0,,tv,s,a,1\n0,,tv,s,b,1\n", "s,x,2\nx,s,2\n")
    shown = screen(run(document | {"policies": ["pim", "tm"]}))
    assert (
        "pim overloads 1 link" in shown and "Keep the baseline pim, though links overload" in shown
    )
    assert "less than unicast" not in screen(run(document))


def test_peaks_prove_a_lead_that_bursts_of_overload_leave_in_doubt():
    bursts = {
        "excess_mbps": [1, 90, 2],
        "overload_s": [1, 9, 1],
        "utilization_peak": [1.1, 1.2, 1.1],
    }
    sound = {"excess_mbps": [0] * 3, "overload_s": [0] * 3, "utilization_peak": [0.8] * 3}
    assert said(in_memory(hashed=bursts, placed=sound))[1] == "Run placed."


def test_time_in_overload_counts_against_the_load_carried():
    # Ten circuits: more than ten calls are up for 1% of the time at 4.77 erlangs (Poisson).
    calls = {"kind": "cdn", "channels": 10**6, "zipf": 0, "ladder": ["1 Mbps"], "origins": ["s"]}
    calls |= {"viewers": 1, "stay": "10 s", "start": "steady"}
    keys = {"duration": "4 h", "sweep": {"workload.load": [4, 5.5]}, "policies": [PLAIN]}
    results = run(scenario(ONE_LINK, workload=[calls], **keys))
    assert analysis.carried_load(results)["load"].item() == approx(4.77, abs=0.25)
    assert "the time in overload counts as not served" in screen(results)


@pytest.mark.parametrize(
    ("links", "control", "is_told"),
    [
        ("s,r,1,0,1\ns,r,1,0,1\n", {}, True),
        ("s,r,1,0,1\ns,r,1,0,1\n", {"admission": False}, True),
        ("s,r,1,0,1\ns,r,1,0,1\n", {"ecmp": "consistent"}, False),
        ("s,r,1,0,1\ns,r,2,0,1\n", {}, False),
        ("s,r,1,0,9\ns,r,1,0,9\n", {}, False),
    ],
)
def test_a_note_names_ecmp_where_it_could_help(links, control, is_told):
    trace = TRACE + "".join(f"0,,c{n},s,r,1\n" for n in range(3))
    shown = screen(run(scenario(HEADER + links, trace, control=control)))
    assert ("control.ecmp" in shown) == is_told


def test_demands_without_a_path_are_told():
    failure = [{"link": ["r", "s"], "at": "55 s"}]
    document = with_demands(ONE_LINK, "0,,tv,s,r,1\n", "s,r,6\n", failure=failure)
    assert "On average 3 Mbit/s of the demands have no path" in screen(run(document))


@pytest.mark.pictures
def test_the_report_shows_load_against_capacity_by_kind():
    run(case("demand-moves-onto-a-stream"))
    page = analysis.write_report("out").read_text("utf-8")
    assert "s → r, the fullest under" in page and "1 overloaded link direction under" in page
    assert Path("out/figures/link-1-over-time.png").exists()
    data = json.loads(page.split('id="map-data" type="application/json">')[1].split("</script>")[0])
    arc = data["policies"][0]["overload"].index(30)
    assert (data["policies"][0]["kinds"]["other"][arc], data["policies"][0]["peak"][arc]) == (
        approx(2.4),
        12,
    )


def test_the_replay_takes_down_only_the_member_that_failed():
    results = run(case("one-member-fails"))
    first = results.arcs.filter(member=1)["arc"].to_list()
    (down,) = _failed_arcs(Study(results), pl.Series([30.0]).to_numpy())
    assert sorted(down) == first


def test_a_member_that_is_not_there_is_refused():
    with pytest.raises(ValueError, match=r"failure.1.member: there is no member 3; .* up to 2"):
        case("one-member-fails", **{"failure.1.member": 3})


def test_topology_shows_the_total_and_the_fullest_arcs(simnet):
    path = CASES / "network" / "one-member-fails" / "scenario.toml"
    shown = " ".join(simnet("topology", path).stdout.split())
    assert "Demands: 1, with a total of 12 Mbit/s" in shown and "s > r #2 6 10 60.0%" in shown
    assert json.loads(simnet("topology", path, "--json").stdout)["demands"]["total_mbps"] == 12


def test_a_leaf_spine_fabric_carries_nothing_through_its_leaves():
    fabric = {"kind": "leaf-spine", "spines": 2, "leaves": 3, "uplinks": 2}
    failure = [
        {"link": ["leaf-0", "spine-0"], "at": "0 s"},
        {"link": ["leaf-1", "spine-1"], "at": "0 s"},
    ]
    tv = {"kind": "cdn", "channels": 3, "viewers": 90, "start": "steady"}
    document = scenario(workload=[tv], policies=["tm"], failure=failure)
    results = run(document | {"network": {"topology": fabric}})
    assert results.arcs.height == 2 * 3 * 2 * 2
    joins = results.joins.join(results.sessions.select("session", "source").unique(), "session")
    leaves = {f"leaf-{n}" for n in range(3)}
    assert set(joins["source"]) == set(joins["node"]) == leaves
    refused = set(joins.filter(outcome="blocked").select("source", "node").rows())
    assert refused == {("leaf-0", "leaf-1"), ("leaf-1", "leaf-0")}


@pageless
def test_a_plan_reroutes_demands_even_where_no_stream_runs():
    made = plan(with_demands(TRIANGLE, "0,,tv,s,r,4\n", "s,a,8\n"))
    assert column(made, "needed_mbps") == {"sr": 4, "sa": 8}
    assert column(made) == {"sr": 12, "ra": 8, "sa": 12, "ar": 4} and made.reached


@pageless
@pytest.mark.parametrize("weights", ["cost", "utilization"])
@pytest.mark.parametrize("policy", ["tm", "unicast"])
def test_a_bundle_with_room_needs_nothing(policy, weights):
    path = CASES / "network" / "legs-on-parallel-links" / "scenario.toml"
    experiment = scenarios.load(path, policies=[policy], settings={"control.weights": weights})
    made = plan(experiment, survive="none")
    assert made.summary.select("upgrades", "confirmed").row(0) == (0, True)


@pageless
@pytest.mark.parametrize("survive", [["member"], ["link", "member"]])
def test_a_plan_survives_the_loss_of_a_member(survive):
    links = HEADER + "s,r,1,0,10\ns,r,1,0,10\nr,x,1,0,10\n"
    made = plan(with_demands(links, "0,,tv,s,r,1\n", "s,r,12\n"), survive=survive)
    rows = made.links.filter(pl.col("to") == "r", pl.col("from") == "s")
    assert rows.select("needed_mbps", "needed_under_failure_mbps", "worst_failure").rows() == [
        (7, 13, "member 2 of link r - s"),
        (6, 13, "member 1 of link r - s"),
    ]
    assert made.failure_count == 2 + len(survive)


@pageless
def test_a_plan_on_which_demands_overflow_is_not_confirmed(monkeypatch):
    size_no_failure(monkeypatch)
    monkeypatch.setattr("scenarios.planning.method.ROUNDS", 1)
    with pytest.warns(UserWarning, match="not confirmed.* the time in overload"):
        assert not plan(with_demands(TRIANGLE, "0,,tv,s,s,4\n", "s,a,18\n")).reached


@pageless
@pytest.mark.parametrize("policy", ["pim", "tm", PLAIN])
def test_no_failure_overloads_the_planned_network(policy):
    network = {
        "topology": {"kind": "ring", "nodes": 4},
        "capacity": "500 Mbps",
        "no_transit": ["2"],
    }
    network["demands"] = {"gravity": True, "busiest": "70 %"}
    tv = {"kind": "cdn", "origins": ["0"], "viewers": 40, "stay": "20 s", "start": "steady"}
    document = scenario(workload=[tv], policies=[policy], target_blocking=0.1) | {
        "network": network
    }
    made = plan(document, step="10 Mbps")
    (table,) = Path("plan").glob("links-*.csv")
    total = pl.read_csv("plan/planned-demands.csv")["rate_mbps"].sum()
    assert made.reached and total == approx(made.network.demands.sum())
    planned = {"topology": str(table), "no_transit": ["2"]}
    planned["demands"] = {"file": "plan/planned-demands.csv"}
    failures = [[{"link": [n, (n + 1) % 4], "at": "40 s"}] for n in range(4)]
    summary = run(document | {"network": planned, "sweep": {"failure": failures}}).summary
    assert summary["overload_s"].max() == 0
    assert (summary["blocked_capacity"] / summary["joins"]).max() <= 0.1


@pageless
def test_a_plan_has_room_for_the_demands_to_return_beside_a_tree_that_stays():
    # Without a-b, the demand leaves s-a, and the stream from b takes it.
    links = HEADER + "s,a,1,0,10\na,b,1,0,10\ns,b,3,0,10\n"
    document = with_demands(links, "0,,tv,b,a,6\n", "s,b,7\n", policies=["pim", "tm"])
    made = plan(document | {"control": {"update": "graft"}})
    assert (column(made)["sa"], column(made, policy="tm")["sa"]) == (7, 13)


@pageless
@pytest.mark.parametrize("policy", ["pim", PLAIN])
def test_a_peak_that_cannot_be_refused_is_sized_for_however_rare(policy):
    # Two of 100 streams overlap for a moment, at which the link s-a may fail.
    brief = "".join(f"{20 + n / 2},{20.25 + n / 2},c{n},s,r,1\n" for n in range(99))
    trace = brief + "30.1,30.2,late,s,r,1\n"
    document = with_demands(TRIANGLE, trace, "s,a,7\n", policies=[policy], target_blocking=0.5)
    made = plan(document).links.filter(pl.col("from") == "s", to="r")
    assert made["needed_under_failure_mbps"].item() == 2 + 7
    assert made["needed_mbps"].item() == (2 if policy == PLAIN else 1)


@pageless
def test_a_plan_tells_of_demands_without_a_path():
    links = TRIANGLE + "a,x,1,0,10\nx,y,1,0,10\n"
    document = with_demands(links, "0,,tv,s,r,1\n", "s,x,9\ns,y,2\n", {"no_transit": ["x"]})
    with pytest.warns(UserWarning, match="without a path|no path"):
        made = plan(document)
    assert "all links up, 2 Mbit/s of the demands have no path" in made.warnings[0]
    assert made.losses["failure", "demands_mbps"].rows() == [("link a - x", 9)]
    assert made.failures.filter(failure="link a - x")["demands_lost_mbps"].item() == 11


def test_a_moment_of_overload_is_better_than_half_not_served():
    trace = TRACE + "10,20.1,one,s,r,5.1\n20,,two,s,r,5.1\n"
    shown = screen(run(scenario(ONE_LINK, trace, policies=["pim", PLAIN])))
    assert shown.startswith("plain overloads") and "Run plain, though links overload" in shown


def test_demands_that_overload_alone_are_not_blamed_on_the_audience():
    tv = {"kind": "cdn", "viewers": 1, "ladder": ["1 Mbps"], "stay": "10 s", "start": "steady"}
    document = with_demands(ONE_LINK, "", "r,s,11\n", sweep={"workload.load": [5, 10]})
    shown = screen(run(document | {"workload": [tv | {"origins": ["s"]}]}))
    assert "Other traffic alone overloads 1 link" in shown and "sweep lower" not in shown


def test_without_admission_only_the_fullest_link_has_a_floor():
    summary = run(scenario(policies=[PLAIN], grading={"floor_samples": 2})).summary
    assert summary["unserved_floor"].to_list() == [None]
    assert 0 < summary["utilization_floor"].item() <= summary["utilization_sampled"].item()
