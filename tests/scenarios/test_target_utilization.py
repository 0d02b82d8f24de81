"""The load that is carried before a link passes the target."""

import re
from pathlib import Path

import networkx as nx
import pytest

import analysis
import scenarios
from analysis.figures import over_time
from analysis.figures.style import policy_looks
from analysis.folder.files import remove_figures
from scenarios.cli.verdict import screen


def results_of(target=0.8, loads="auto", viewers=5000, share=0, **network):
    """With 1 Mbit/s each on one link, a target of 80% of 10 Gbit/s is 8,000 viewers."""
    audience = {"viewers": viewers, "ladder": ["1 Mbps"], "start": "steady", "stay": "10 min"}
    scenario = {
        "duration": "10 s",
        "replications": 3,
        "target_utilization": target,
        "policies": ["pim"],
        "network": {"topology": nx.Graph([("s", "r")]), "capacity": "10 Gbps", **network},
        "control": {"multicast_share": share},
        "workload": [{"kind": "cdn", "origins": ["s"], **audience}],
        "sweep": {"workload.load": loads} if loads else {},
    }
    return scenarios.run(scenario, "out", jobs=1, report=False)


def printed(results):
    return " ".join(screen(results)[0])


@pytest.mark.parametrize("loads", ["auto", [0.5, 3]])
@pytest.mark.parametrize(("target", "background", "viewers"), [(0.8, 0, 8000), (0.6, 3, 3000)])
def test_the_load_carried_fills_the_link_to_the_target(loads, target, background, viewers):
    results = results_of(target, loads, background=f"{background} Gbps")
    assert analysis.carried_load(results)["load"].item() == pytest.approx(viewers / 5000, rel=0.03)
    assert f"at {target:.0%} utilization and 1% not served" in printed(results)


def test_a_few_viewers_can_be_the_limit():
    results = results_of(capacity="100 Mbps", viewers=500)
    assert analysis.carried_load(results)["load"].item() == pytest.approx(80 / 500, rel=0.2)
    assert "Fullest link against load" in analysis.write_report("out").read_text()
    remove_figures(results.path)
    assert not list(results.path.glob("figures/*"))


def test_the_chart_of_a_link_does_not_call_unicast_viewers_multicast():
    run = results_of(loads=None).runs[0]
    arc = run.read("arcs").sort("mean_mbps").row(-1, named=True)
    figure = over_time.link(run, arc, policy_looks(["pim"]))
    assert [text.get_text() for text in figure.legends[0].texts] == ["peak", "video", "capacity"]


def test_the_search_says_so_if_other_traffic_alone_passes_the_target():
    with pytest.warns(UserWarning, match="the fullest link never falls to 80%. It is still 90"):
        results_of(background="9 Gbps")


def test_the_search_says_so_if_no_load_reaches_the_target():
    with pytest.warns(UserWarning, match="never reaches 1%, nor any link 80%"):
        results_of(viewers=50, share=1)


def test_a_run_says_which_link_passes_the_target():
    said = printed(results_of(loads=None, viewers=9000))
    assert re.search(r"links peak at 9\d\.\d% under pim, above the target of 80%", said)
    assert "The fullest link is s → r." in said


def test_a_lags_chart_shows_what_its_working_ports_carry():
    case = Path(__file__).parents[1] / "cases" / "routes" / "a-lag-loses-a-port"
    with pytest.warns(UserWarning, match="compute_time"):
        (run,) = scenarios.run(case / "scenario.toml", "out", jobs=1, report=False).runs
    figure = over_time.link(run, run.read("arcs").row(0, named=True), policy_looks(["pim"]))
    time, gbps = figure.axes[0].lines[1].get_data()
    assert gbps == pytest.approx([20 if 20 < each < 50 else 30 for each in time])
