"""Results get forwarded. They name no person, no meeting and no folder, and take nobody's files."""

import json
from pathlib import Path

import polars as pl
import pytest

import analysis
import scenarios
from tests.scenarios.samples import text_in, text_of
from tests.scenarios.test_planning import HEADER, TRACE, pageless, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

pytestmark = [pytest.mark.filterwarnings("ignore:workload.1"), pytest.mark.pictures]

PEOPLE = """\
Report for secret@example.org

Topic,Email,Team,Join Time,Leave Time
Secret merger,ida@example.org,secret team,0,9
Secret merger,tom@example.org,secret team,1,10
secret Merger,tom@example.org,secret team,2,10

Secret guests
name,role
"""
SCENARIO = """\
duration = "10 s"
target_utilization = 0.8
policies = ["pim"]
network.topology = '{folder}/links.csv'

[[workload]]
kind = "conference"
file = '{folder}/people.csv'
columns.site = "Email"
nodes = {{ "ida@example.org" = "a", "tom@example.org" = "b", "ann@example.org" = "b" }}
"""
WHERE = ("--set", "workload.where.Team=secret team")


@pytest.fixture
def home():
    folder = Path("secret-home").absolute()
    folder.mkdir()
    (folder / "links.csv").write_text("Secret backbone\nfrom,to,bw,type\na,b,99,secret\n")
    (folder / "people.csv").write_text(PEOPLE)
    (folder / "mine.py").write_text("")
    Path("meet.toml").write_text(SCENARIO.format(folder=folder))
    return folder


@pytest.mark.parametrize("command", ["run", "plan"])
def test_the_page_and_the_manifest_hold_nothing_private(simnet, home, command):
    given = Path("meet.toml").absolute(), "--plugin", home / "mine.py", *WHERE
    result = simnet(command, *given, "--out", "out", "--jobs", 1)
    assert result.exit_code == 0, result.stderr
    assert "«Report for secret@example.org»" in result.stderr
    for path in Path("out").glob("*.*"):
        text = text_in(path).lower()
        assert [
            each for each in ("secret", "example.org", str(Path.cwd()).lower()) if each in text
        ] == []
    page = Path("out/report.html").read_text()
    assert "Lines not used: 1." in page and "a table of 3" in page and "people.csv" in page
    assert "example.org" not in text_of("out")
    assert command == "plan" or "meeting 1/person-" in page


def test_such_a_folder_resumes_and_refuses_another_scenario(simnet, home):
    def run(*more):
        return simnet("run", "meet.toml", "--out", "out", "--jobs", 1, "--no-report", *more)

    run()
    assert "already holds 1" in run("--set", "replications=2").stderr
    other = run("--set", 'workload.nodes={"ida@example.org" = "b", "tom@example.org" = "a"}')
    assert other.exit_code == 2 and "workload.1.nodes was" in other.stderr
    moved = home.rename(home.with_name("other"))
    Path("meet.toml").write_text(SCENARIO.format(folder=moved))
    assert "the folder of one of its files" in run("--set", "replications=2").stderr


def test_swept_files_of_one_name_stay_apart(home):
    paths = [home / year / "links.csv" for year in ("2026", "2027")]
    for path, capacity in zip(paths, (10, 20), strict=True):
        path.parent.mkdir()
        path.write_text(HEADER + f"s,r,1,1,{capacity}\n")
    document = scenario(trace=TRACE + "0,,tv,s,r,5\n", sweep={"network.topology": paths})
    summary = scenarios.run(document, "out", jobs=1, report=False).summary
    expected = [("2026/links.csv", 0.5), ("2027/links.csv", 0.25)]
    assert summary["network.topology", "utilization_peak"].rows() == expected
    assert len(json.loads(Path("out/manifest.json").read_text())["inputs"]) == 3


@pageless
def test_a_second_plan_moves_only_the_first_plans_files():
    mine = ["links-2027.csv", "planned-demands.csv", "figures/upgrades-mine.png"]
    plan(scenario(policies=["pim", "spt"]), survive="none")
    Path("plan/figures").mkdir()
    for name in mine:
        Path("plan", name).write_text("mine")
    plan(scenario(), survive="none")
    assert [Path("plan", name).read_text() for name in mine] == ["mine"] * 3
    moved = {path.name for path in Path("plan/earlier-1").glob("*.csv")}
    assert moved == {
        "plan.csv",
        "upgrades.csv",
        "causes.csv",
        "plan-failures.csv",
        "links-pim.csv",
        "links-spt.csv",
    }


@pageless
def test_a_name_like_a_formula_stays_text_in_a_plans_tables_and_loads_again():
    Path("demands.csv").write_text("from,to,rate_mbps\n=1+2,@b,16\n")
    links, demands = HEADER + "=1+2,-5,1,1,10\n-5,@b,1,1,10\n", {"demands": {"file": "demands.csv"}}
    document = scenario(links, network=demands, workload=[], target_utilization=0.8)
    plan(document, survive="none", step="10 Mbps")
    for path in Path("plan").glob("*.csv"):
        cells = pl.read_csv(path, infer_schema=False).unpivot()["value"]
        assert not cells.str.contains("^[=+@-]").any(), path
    bought = pl.read_csv("plan/upgrades.csv")["from", "to", "need_mbps", "ports", "port_mbps"]
    assert sorted(bought.rows()) == [("'-5", "'@b", 20, 1, 10), ("'=1+2", "'-5", 20, 1, 10)]
    planned = {"topology": "plan/links-pim.csv", "demands": {"file": "plan/planned-demands.csv"}}
    scenarios.run(document | {"network": planned}, "out", jobs=1, report=False)
    assert set(analysis.load("out").nodes["node"]) == {"=1+2", "-5", "@b"}
    assert analysis.load("out").summary["utilization_peak"].item() == 0.8


def test_nor_do_the_titles_that_a_sweep_or_a_default_names(simnet, home):
    more = 'defaults.meeting = "secret"\n[sweep]\n"workload.1.where.Team" = ["secret team"]\n'
    Path("meet.toml").write_text(SCENARIO.format(folder=home) + more)
    assert simnet("run", "meet.toml", "--out", "out", "--jobs", 1).exit_code == 0
    for name in ("report.html", "manifest.json"):
        assert "secret" not in Path("out", name).read_text()
