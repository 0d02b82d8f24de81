"""Link counters, and demands by the hour. Small figures are worked out by hand."""

import json
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

import scenarios
from analysis.planning import answer
from benchmarks import counters
from tests.scenarios.test_planning import HEADER, column, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

pytestmark = pytest.mark.usefixtures("no_page")
# The only cheap way from a to c is by b.
DETOUR = (
    "from,to,cost,capacity_mbps,out_mbps,in_mbps\na,b,1,99,{},0\nb,c,1,99,{},0\na,c,5,99,{},0\n"
)


def network_of(links, **keys):
    Path("links.csv").write_text(links)
    return counters.built(topology="links.csv", **keys)


def by_arc(network, values):
    names = (
        network.nodes[t] + network.nodes[h] for t, h in zip(network.tail, network.head, strict=True)
    )
    return {name: value for name, value in zip(names, values, strict=True) if value > 1e-6}


def test_the_isps_worst_loads_follow_from_its_counters():
    network = counters.built(topology=str(counters.ISP / "counters" / "links.csv"))
    assert counters.error(network, counters.isp_truth()) <= 0.03


def test_of_all_matrices_that_fit_the_estimate_has_the_greatest_entropy():
    # Three demands of p each would give the same sum, so p is 3. With x from a to c, the entropy
    # is greatest where x / p = ((6 - x) / p)^2, and that is at x = 3.
    assert network_of(DETOUR.format(6, 6, 0)).estimated.toarray()[:2, 1:].ravel() == approx(
        [3, 3, 0, 3], abs=0.01
    )
    # Here x / 4 = (12 - x) (4 - x) / 16, so x = 10 - sqrt(52).
    assert network_of(DETOUR.format(12, 4, 0)).estimated[0, 2] == approx(10 - 52**0.5, abs=0.01)


def test_a_run_has_the_stated_loads_and_then_those_of_the_new_routes():
    failure = [{"link": ["b", "c"], "at": "55 s"}]
    document = scenario(DETOUR.format(6, 6, 1), workload=[], failure=failure)
    results = scenarios.run(document, "out", jobs=1, report=False)
    arcs = results.arcs.with_columns(name=pl.col("tail") + pl.col("head"))
    # Half of the window has a - c with its own 1, and 3 each from a and from b.
    means = {"ab": 4.5, "bc": 3, "ba": 1.5, "ac": 4}
    found = {name: 99 * used for name, used in arcs["name", "utilization"].rows() if used}
    assert found == approx(means, abs=0.01)
    assert arcs.filter(name="ac")["load_peak_mbps"].item() == approx(7, abs=0.01)
    assert results.causes["mbps"].sum() == approx(sum(means.values()), abs=0.02)
    assert arcs["demands_mbps"].max() == 0
    load = results.runs[0].read("load").filter(arc=arcs.filter(name="ac")["arc"].item())
    assert ((load["end_s"] - load["start_s"]) * load["moved_mbps"]).sum() == approx(45 * 6, abs=0.5)


def test_the_estimate_follows_a_new_link_or_cost_but_not_an_assumed_load():
    def loads(*link):
        network = network_of(DETOUR.format(6, 6, 0), link=list(link))
        return approx(by_arc(network, network.background_mbps), abs=0.01)

    assert loads({"between": ["a", "c"], "cost": 1}) == {"ab": 3, "bc": 3, "ac": 3}
    assert loads({"between": ["a", "c"], "cost": 1, "new": True}) == {"ab": 3, "bc": 3, "ac": 3}
    assumed = {"between": ["a", "b"], "direction": "forward", "background": "9 Mbps"}
    assert loads(assumed) == {"ab": 9, "bc": 6}


@pytest.mark.parametrize(
    ("links", "keys"),
    [
        ("from,to,Out (Gbps),In (Gbps)\na,b,0.1,0.9\n", {}),
        ("from,to,out_mbps,in_mbps\na,b,100,890\nb,a,900,103\n", {}),
        ("from,to,out_mbps\na,b,100\nb,a,900\n", {}),
        ("from,to,capacity_gbps,out %,in %\na,b,1,10,90\n", {}),
        ("from,to,out,in\na,b,1e8,9e8\n", {"units": {"background": "bps"}}),
        (
            "from,to,tx_kbps,rx_kbps\na,b,1e5,9e5\n",
            {"columns": {"background": "tx_kbps", "reverse_background": "rx_kbps"}},
        ),
    ],
)
def test_counters_are_read_as_operators_export_them(links, keys):
    network = network_of(links, **keys)
    assert len(network.tail) == 2
    assert by_arc(network, network.background_mbps) == approx({"ab": 100, "ba": 900})


def test_topology_names_what_contradicts_the_routes_and_saves_the_estimate(simnet):
    Path("links.csv").write_text(DETOUR.format(6, 6, 4))
    shown = " ".join(simnet("topology", "links.csv", "--demands", "d.csv").stdout.split())
    assert "explain 75.0%" in shown and "a > c 4 4" in shown
    assert pl.read_csv("d.csv")["rate_mbps"].to_list() == approx([3, 3, 3], abs=0.01)
    assert simnet("topology", "links.csv", "--demands", "d.csv").exit_code == 2
    (arc,) = json.loads(simnet("topology", "links.csv", "--json").stdout)["estimate"][
        "contradicting"
    ]
    assert (arc["from"], arc["to"]) == ("a", "c")


def test_a_plan_says_that_it_rests_on_an_estimate_which_grows_too():
    document = scenario(DETOUR.format(6, 6, 0), workload=[], target_utilization=1)
    made = plan(document, years=1, growth="100 %")
    assert "The demands are estimated" in answer.introduction(made)
    assert column(made, "load_mbps")["ac"] == approx(12, abs=0.02)


HOURS = "hour,from,to,rate_mbps\n19,a,b,90\n19,b,c,30\n19,a,c,1\n21,a,b,40\n21,b,c,70\n21,a,c,2\n"


def hourly(table=HOURS, **keys):
    Path("demands.csv").write_text(table)
    demands = {"demands": {"file": "demands.csv", **keys}}
    return scenario(HEADER + "a,b,1,0,100\nb,c,1,0,50\n", network=demands, workload=[])


def loads_of_a_run(document):
    arcs = scenarios.run(document, "out", jobs=1, report=False, overwrite=True).arcs
    return [mbps for mbps in arcs["demands_mbps"] if mbps]


def test_a_run_takes_the_sample_with_the_fullest_arc_and_names_it():
    assert loads_of_a_run(hourly()) == approx([42, 72])
    assert loads_of_a_run(hourly(where={"hour": 19})) == approx([91, 31])
    assert loads_of_a_run(hourly(busiest="72 %")) == approx([21, 36])
    assert loads_of_a_run(hourly(total="242 Mbps")) == approx([84, 144])
    network = counters.built(**hourly()["network"])
    assert network.assumptions[-1].endswith("that with the fullest arc: 21.")


def test_a_plan_takes_each_links_own_hour_with_its_causes():
    made = plan(hourly() | {"target_utilization": 0.5}, survive="none", years=1, growth="100 %")
    assert column(made, "load_mbps") == {"ab": 182, "bc": 144}
    causes = made.causes["from", "source", "mbps"].rows()
    assert causes == [("b", "b", 140), ("b", "a", 4), ("a", "a", 182)]
    assert pl.read_csv("plan/planned-demands.csv")["time"].to_list() == [19] * 3 + [21] * 3
    assert not any("fullest arc" in note for note in made.notes)


def test_the_same_hour_of_two_days_is_two_samples():
    table = "date,hour,from,to,rate_mbps\nMon,19,a,b,90\nTue,19,a,b,80\n"
    assert loads_of_a_run(hourly(table)) == approx([90])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("19:00:01,a,b,9\n19:00:02,b,c,9\n19:00:03,a,c,9\n", "may not be whole samples"),
        ("19:00,a,b,9\n,b,c,9\n", "line 3.*needs a time"),
    ],
)
def test_times_that_make_no_whole_samples_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        scenarios.load(hourly("time,from,to,rate_mbps\n" + rows))


def with_counters(rows):
    Path("counters.csv").write_text("from,to,out_gbps,in_gbps\n" + rows)
    return network_of("from,to\na,b\nb,c\nb,c\n", counters="counters.csv")


def test_a_table_of_counters_goes_onto_another_files_network():
    network = with_counters("b,a,1,2\nb,a,3,4\nb,c,5,6\nb,c,7,8\n")
    assert list(network.background_mbps / 1000) == [6, 4, 5, 6, 7, 8]
    assert "4 of 6 arcs have no measured load" in with_counters("a,b,1,1\n").assumptions[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a,x,1,1\n", "unknown node 'x'"), ("a,c,1,1\n", "line 2.*has 0"), ("b,c,1,1\n", "has 2")],
)
def test_counters_of_other_links_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        with_counters(rows)
