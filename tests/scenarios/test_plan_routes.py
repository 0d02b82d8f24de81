"""Plans on LAGs and hashed flows, and on an ISP whose loads were calculated elsewhere."""

import tomllib
from pathlib import Path

import polars as pl
import pytest

import scenarios
from analysis.planning import answer
from tests.scenarios.test_planning import TRACE, column, pageless, plan, scenario
from tests.scenarios.test_planning import first_day_only as first_day_only
from tests.scenarios.test_planning import no_page as no_page

ISP = Path(__file__).parents[1] / "cases" / "isp"
LAGS = "from,to,cost,delay_ms,capacity_mbps,ports\ns,a,1,0,20,2\na,r,1,0,50,2\nr,x,1,0,100,\n"


@pageless
def test_the_isps_worst_loads_are_those_of_the_plain_calculation():
    """The calculation has the final's mean rate at each node, which here is in copies of 50 Mbit/s.
    Rounding to those, and the 60 caches' feeds, make the difference."""
    given = tomllib.loads((ISP / "scenario.toml").read_text())
    final = given["workload"][1]
    mbps = (16 + 5 * 7.8 + 4 * 3) / 10 * final["viewers"] / sum(final["edges"].values())
    rows = (f"0,,tv,FRA-IX,{n},50,{round(mbps * w / 50)}\n" for n, w in final["edges"].items())
    Path("final.csv").write_text(TRACE.replace("\n", ",viewers\n") + "".join(rows))
    given["network"]["topology"] = str(ISP / "links.csv")
    given["network"]["demands"]["file"] = str(ISP / "demands.csv")
    given["workload"] = [{"kind": "trace", "file": "final.csv", "multicast_share": 0}]
    with pytest.warns(UserWarning):
        made = scenarios.plan(given, "plan", survive=["link", "node", "risk_group"], jobs=1)
    both = made.links.join(pl.read_csv(ISP / "loads.csv"), ["from", "to"])
    assert (made.failure_count, len(both)) == (708, 884)
    above = both["load_mbps"] / 1000 - both["worst_gbps"]
    assert above.min() > -0.2 and above.abs().median() < 0.02 and above.max() < 0.2 + 60 * 0.05


@pageless
def test_a_lag_grows_by_its_own_ports_and_keeps_the_target_with_one_down():
    trace = TRACE + "".join(f"0,,tv{n},s,r,9.5\n" for n in range(4))
    document = scenario(LAGS, trace, target_utilization=0.8, control={"admission": False})
    made = plan(document, survive="member", step="40 Mbps")
    # 38 / 0.8 is 47.5: five ports of 10 and two of 25, and a spare one for each.
    assert column(made) == {"sa": 60, "ar": 75}
    assert column(made, "load_mbps") == {"sa": 38, "ar": 38}
    assert answer.answer(made) == ["Add 1 port of 25 Mbit/s and 4 ports of 10 Mbit/s on 2 links."]
    assert made.upgrades["members", "ports"].rows() == [(2, 4), (2, 1)]
    worst = made.failures.row(0, named=True)
    assert (worst["failure"], worst["utilization_peak"]) == ("member 1 of link a - s", 3.8)
    document["network"] = {"topology": str(made.path / "links-pim.csv")}
    document["failure"] = [{"link": ["s", "a"], "member": 6}]
    summary = scenarios.run(document, "again", jobs=1, report=False).summary
    assert summary["utilization_peak"].item() == pytest.approx(38 / 50)


@pageless
def test_a_plan_for_blocking_buys_a_spare_port_too():
    trace = TRACE + "".join(f"{n + 1},,tv{n},s,r,10\n" for n in range(3))
    made = plan(scenario(LAGS, trace, policies=["spt"]), survive="member")
    assert made.reached
    assert made.upgrades["from", "to", "ports"].rows() == [("s", "a", 2), ("a", "r", 1)]
    assert column(made, "load_mbps", "spt") == {"sa": 30, "ar": 30}


@pageless
def test_a_plan_covers_each_way_that_a_flow_may_be_hashed_onto():
    links = "from,to,cost,capacity_mbps\n" + "".join(
        f"{a},{b},1,10\n" for a, b in ("sa", "ar", "sb", "br")
    )
    document = scenario(links, TRACE + "0,,uhd,s,r,12\n", control={"multicast_share": 0})
    made = plan(document, survive="none")
    assert column(made) == dict.fromkeys(["sa", "ar", "sb", "br"], 12)


@pageless
@pytest.mark.parametrize(
    ("rows", "mbps", "survive", "bought"),
    [
        ("s,r,1,200,2\ns,r,1,10,\n", 100, "none", [(4, 10)]),  # Each next hop takes half.
        ("s,r,1,10,\ns,r,1,200,2\n", 100, "none", [(4, 10)]),
        ("s,r,1,10,1\n", 15, "member", [(2, 10)]),  # It becomes a LAG, and needs a spare port.
        ("s,r,1,10,1\n", 15, "link", [(1, 10)]),
        ("s,r,1,10,1\n", 10, "member", []),
        ("s,r,1,0,2\n", 15, "member", [(2, 10)]),
    ],
)
def test_ports_are_bought_for_the_link_that_lacks_them(rows, mbps, survive, bought):
    Path("demands.csv").write_text(f"from,to,rate_mbps\ns,r,{mbps}\n")
    links = "from,to,cost,capacity_mbps,ports\n" + rows + "s,x,5,500,\nx,r,5,500,\n"
    document = scenario(links, network={"demands": {"file": "demands.csv"}}, workload=[])
    made = plan(document, survive=survive, step="10 Mbps")
    assert made.upgrades["ports", "port_mbps"].rows() == bought


@pageless
@pytest.mark.parametrize(("streams", "needs_ports"), [(30, False), (66, True)])
def test_streams_stay_on_a_lag_that_loses_a_port_although_another_has_room(streams, needs_ports):
    links = "from,to,cost,capacity_mbps,ports\n" + "s,r,1,40,4\n" * 2
    trace = TRACE + "".join(f"0,,tv{n},s,r,1\n" for n in range(streams))
    document = scenario(links, trace, policies=["spt"], target_utilization=1)
    assert bool(len(plan(document, survive="member").upgrades)) == needs_ports
    document["failure"] = [{"link": ["s", "r"], "member": 1, "at": "50 s"}]
    today = scenarios.run(document, "today", jobs=1, report=False).summary
    document["network"]["upgrades"] = "plan/upgrades.csv"
    planned = scenarios.run(document, "planned", jobs=1, report=False).summary
    assert (today["overload_s"].item() > 0, planned["overload_s"].item()) == (needs_ports, 0)


@pageless
@pytest.mark.parametrize("control", [{"multicast_share": 0}, {"ecmp": True, "admission": False}])
def test_a_plan_hashes_as_a_run_of_its_seed_does_whatever_the_order_of_the_links(
    control, first_day_only
):
    new = {"link": [{"between": ["s", "a"], "new": True}]}
    trace = TRACE + "".join(f"0,,tv{n},s,r,{2**n}\n" for n in range(8))
    links = "from,to,cost,capacity_mbps\na,r,1,10\ns,b,1,10\nb,r,1,10\n"
    document = scenario(links, trace, new, control=control, replications=1)
    arcs = scenarios.run(document, "run", jobs=1, report=False).arcs
    loads = {
        tail + head: mbps for tail, head, mbps in arcs["tail", "head", "peak_mbps"].rows() if mbps
    }
    assert column(plan(document, survive="none"), "load_mbps") == loads


@pageless
def test_small_flows_are_split_on_the_planned_table_as_they_are_today():
    links = "from,to,cost,capacity_mbps\ns,a,1,1e4\na,r,1,1e4\ns,b,1,1e4\nb,r,1,1e4\n"
    document = scenario(links, TRACE + "0,,tv,s,r,50\n" * 20, control={"multicast_share": 0})
    document["network"] = {"topology": str(plan(document, survive="none").path / "links-pim.csv")}
    arcs = scenarios.run(document, "again", jobs=1, report=False).arcs
    assert set(arcs["peak_mbps"]) == {0, 500}


@pageless
def test_a_planned_table_keeps_the_risks_of_whole_links_and_names_the_others():
    links = "from,to,capacity_mbps,bundle,srlg\ns,r,5,x,north;duct\ns,r,5,x,duct\ns,r,5,,south\n"
    made = plan(scenario(links, TRACE + "0,,tv,s,r,1\n", target_utilization=1))
    table = pl.read_csv(made.path / "links-pim.csv").filter(to="r")
    assert table["ports", "risk_group"].rows() == [(2, "duct"), (None, "south")]
    assert any("lacks the risks north." in note for note in made.notes)
