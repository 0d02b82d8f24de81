"""Scenarios that leave things to the defaults, each with the answer that an engineer expects."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import polars as pl
import pytest

import analysis
import scenarios
from simnet import workload
from tests.scenarios.samples import text_of
from tests.scenarios.test_planning import HEADER, TRACE, column, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

FOLDER = Path(__file__).parents[1] / "cases"
CASES = sorted(
    case
    for kind in ("defaults", "routes", "plans", "measured", "sites", "together", "verdicts")
    for case in FOLDER.glob(f"{kind}/*")
)
# A case may allow a refusal. Only these make use of that.
REFUSED = {
    "speed-at-the-counters-limit",
    "two-way-rows-that-differ",
    "volume-read-as-a-rate",
    "bundle-beside-its-members",
    "a-matrix-on-each-line",
}


def within(found, wanted):
    return (
        wanted[0] <= found <= wanted[1]
        if isinstance(wanted, list)
        else found == pytest.approx(wanted)
    )


def check_plan_files(expected):
    for policy, wanted in expected.pop("upgrades", {}).items():
        ports = Counter()
        bought = pl.read_csv("out/upgrades.csv").filter(policy=policy)
        for *ends, count in bought["from", "to", "ports"].rows():
            ports[frozenset(ends)] += count
        assert ports.keys() == {frozenset(link.split()) for link in wanted}
        assert all(within(ports[frozenset(link.split())], wanted[link]) for link in wanted)
    if by_year := expected.pop("ports_by_year", None):
        rows = pl.read_csv("out/upgrades.csv").group_by("year").agg(pl.sum("ports")).rows()
        assert {str(year): ports for year, ports in rows} == by_year
    for failure, figures in expected.pop("failures", {}).items():
        (row,) = pl.read_csv("out/plan-failures.csv").filter(failure=failure).rows(named=True)
        assert {column: row[column] for column in figures} == pytest.approx(figures)
    for arc, wanted in expected.pop("causes", {}).items():
        rows = pl.read_csv("out/causes.csv").filter(pl.col("from") + " " + pl.col("to") == arc)
        assert set(rows["failure"]) == {wanted.pop("failure")}
        found = {
            f"{kind} {node}": mbps for kind, node, mbps in rows["kind", "source", "mbps"].rows()
        }
        assert found == pytest.approx(wanted)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_default_gives_the_right_answer(simnet, case):
    expected = json.loads((case / "expected.json").read_text())
    refusal, private = expected.pop("or_refusal", None), expected.pop("never_writes", [])
    command = ["plan", *expected.pop("plan")] if "plan" in expected else ["run"]
    command += ["--no-report"] * (command == ["run"] and not private)
    result = simnet(*command, case / "scenario.toml", "--out", "out", "--jobs", 1)
    if case.name in REFUSED:
        assert (result.exit_code, refusal in result.stderr) == (2, True)
        return
    assert result.exit_code == 0, result.stderr
    written = text_of("out")
    assert [text for text in (*private, str(case)) if text in written] == []
    said = " ".join(result.output.split())
    assert all(text in said for text in expected.pop("says", []))
    assert not any(text in said for text in expected.pop("never_says", []))
    check_plan_files(expected)
    if arcs := expected.pop("arcs", None):
        found = analysis.load("out").arcs.select(*arcs[0]).rows()
        assert sorted(found) == sorted(tuple(arc.values()) for arc in arcs)
    for node, figures in expected.pop("nodes", {}).items():
        (row,) = analysis.load("out").nodes.filter(node=node).rows(named=True)
        assert all(within(row[column], wanted) for column, wanted in figures.items()), row
    for policy, figures in expected.items():
        if command[0] == "plan":
            bought = pl.read_csv("out/upgrades.csv").filter(policy=policy)
            row = {
                "links": len(bought),
                **bought.select("ports", "add_mbps").sum().row(0, named=True),
            }
        else:
            row = analysis.load("out").summary.filter(policy=policy).row(0, named=True)
        assert all(within(row[column], wanted) for column, wanted in figures.items()), row


def fullest(document, policy="pim"):
    summary = scenarios.run(document, "out", jobs=1, report=False, overwrite=True).summary
    return summary.filter(policy=policy)["utilization_peak"].item()


def two_services(iptv, **keys):
    """On 10 Gbit/s, 100 viewers of a 100 Mbit/s final beside IPTV, whose two channels take 10."""
    tv = {"kind": "cdn", "origins": ["s"], "channels": 2, "ladder": ["10 Mbps"], **iptv}
    final = {"kind": "trace", "file": "trace.csv"}
    trace = TRACE + "0,,final,s,r,100\n" * 100
    return scenario(HEADER + "s,r,1,0,10000\n", trace, workload=[tv, final], **keys)


@pytest.mark.parametrize(
    "control", [{"multicast_share": 0}, {"multicast_share": 0, "multicast_channels": 0}]
)
@pytest.mark.filterwarnings("ignore:control.multicast_channels has no effect")
def test_a_workloads_own_share_holds_in_runs_and_in_plans(control, no_page):
    document = two_services({"multicast_share": 1}, control=control)
    assert fullest(document) == pytest.approx(1.002)
    assert column(plan(document, survive="none")) == {"sr": 10_020}


def test_caches_are_placed_for_the_workloads_that_use_them():
    links = HEADER + "s,a,1,0,1000\ns,b,1,0,1000\n"
    crowd = {"kind": "cdn", "origins": ["s"], "channels": 1}
    workload = [
        crowd | {"edges": ["a"], "viewers": 1000, "multicast_share": 0.99},
        crowd | {"edges": ["b"], "viewers": 50, "multicast_share": 0},
    ]
    document = scenario(links, workload=workload, control={"caches": {"best": 1}})
    (run,) = scenarios.run(document, "out", jobs=1, report=False).runs
    assert run.facts.sites["caches"] == ["b"]  # It has 50 unicast viewers, and a has 10.


def test_a_workload_of_your_own_can_stay_multicast_beside_unicast():
    @workload("one-viewer")
    def one_viewer(sim):
        sim.join(sim.session("tv", "s", 20), "r")

    document = two_services({}, control={"multicast_share": 0})
    document["workload"][0] = {"kind": "one-viewer"}
    with pytest.raises(ValueError, match="Give it multicast_share = 1"):
        scenarios.load(document)
    document["workload"][0]["multicast_share"] = 1
    assert fullest(document) == pytest.approx(1.002)


def test_a_scenario_may_have_other_traffic_alone(simnet):
    Path("links.csv").write_text("from,to,capacity_gbps\na,b,10\nb,c,10\na,c,10\n")
    Path("demands.csv").write_text("from,to,rate_gbps\na,b,6\na,c,3\n")
    toml = 'duration = "1 min"\npolicies = ["pim", "tm"]\nnetwork.topology = "links.csv"\n'
    Path("idle.toml").write_text(toml)
    assert "the network has no traffic" in simnet("run", "idle.toml").stderr
    Path("today.toml").write_text(toml + 'network.demands.file = "demands.csv"\n')
    result = simnet("run", "today.toml", "--jobs", 1, "--set", 'failure=[{link=["a","b"]}]')
    assert result.stdout.startswith("With no workload, the fullest link peaks at 90%.\n")
    assert "Nobody got" not in Path("results/today/report.html").read_text()


@pytest.mark.parametrize(("control", "cost_rate"), [({}, 72), ({"weights": "cost"}, 70)])
def test_a_stored_scenario_may_have_its_weights_as_the_networks_cost(control, cost_rate):
    # With 6 of 10 Mbit/s taken, the direct link weighs 10 / 0.4 = 25, and the detour 12.
    links = HEADER + "s,r,10,0,10\ns,a,6,0,10\na,r,6,0,10\n"
    trace = TRACE + "0,,one,s,r,6\n1,,two,s,r,1\n"
    document = scenario(links, trace, {"cost": "utilization"}, policies=["tm"], control=control)
    summary = scenarios.run(document, "out", jobs=1, report=False).summary
    assert summary["cost_rate"].item() == pytest.approx(cost_rate)


def test_a_plan_and_a_run_take_the_same_origin_whatever_the_order_of_the_nodes(no_page):
    network = {"topology": nx.cycle_graph(["z", "a", "m"])}
    workload = [{"kind": "cdn", "channels": 1, "ladder": ["5 Mbps"]}]
    document = scenario(network=network, workload=workload, target_utilization=1)
    assert column(plan(document, survive="none")) == {"am": 5, "az": 5}
    assert scenarios.run(document, "out", jobs=1, report=False).sessions["source"][0] == "a"
