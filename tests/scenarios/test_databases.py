"""From a router's database to a run and a plan."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import scenarios
from scenarios.cli import app
from tests.simnet.inputs import build

DATABASE = Path(__file__).parents[1] / "cases" / "lsdb" / "xr-isis.txt"
LAN = "LAN-c.01"


def scenario(**keys):
    return {
        "duration": "2 min",
        "replications": 1,
        "policies": ["pim"],
        "network": {"topology": str(DATABASE)},
        "workload": [{"kind": "cdn", "channels": 1, "start": "steady", "ladder": ["8 Mbps"]}],
    } | keys


def test_the_description_names_what_the_database_adds():
    done = CliRunner().invoke(app, ["topology", str(DATABASE), "--json", "--set", "process=core"])
    facts = json.loads(done.stdout)
    assert (facts["segments"], facts["no_transit"]) == ([LAN], ["c"])
    assert facts["risk_groups"] == ["40", "41"]


def test_a_lan_is_no_site(tmp_path):
    control = {"multicast_share": 0, "caches": {"best": 4}}
    with pytest.raises(ValueError, match="more than the 3 nodes"):
        scenarios.run(scenario(control=control), tmp_path / "run", jobs=1)


def test_a_plan_sends_one_copy_into_a_lan_for_all_its_routers(tmp_path):
    """The origin is a, and the LAN is the cheapest way to it from both b and c."""
    plan = scenarios.plan(scenario(target_utilization=0.8), tmp_path, survive="none", jobs=1)
    used = plan.links.filter(plan.links["needed_mbps"] > 0)
    assert sorted(used.select("from", "to", "needed_mbps").rows()) == [
        (LAN, "b", 10),
        (LAN, "c", 10),
        ("a", LAN, 10),
    ]


def test_a_plan_survives_the_databases_risk_groups_and_says_what_its_table_lacks(tmp_path):
    plan = scenarios.plan(scenario(target_utilization=0.8), tmp_path, survive="risk_group", jobs=1)
    assert {"risk group 40", "risk group 41"} <= set(plan.failures["failure"])
    assert all(word in " ".join(plan.notes) for word in ("LANs", "overloaded"))
    table = build(tmp_path / next(iter(plan.link_tables.values())))
    assert list(table.risk_groups) == ["40", "41"]


def test_a_run_and_a_plan_on_an_incomplete_database_say_so_beside_their_answers(tmp_path):
    network = {"topology": str(DATABASE.with_name("ospf-routers-only.txt"))}
    incomplete = scenario(network=network, target_utilization=0.8)
    with pytest.warns(UserWarning, match="database is incomplete"):
        scenarios.run(incomplete, tmp_path / "run", jobs=1, report=False)
    with pytest.warns(UserWarning, match="database is incomplete"):
        plan = scenarios.plan(incomplete, tmp_path / "plan", survive="none", jobs=1)
    assert any("show ip ospf database network" in warning for warning in plan.warnings)
