"""Caches and SFUs in scenarios: choosing them, and what the output says of unicast."""

import itertools
import json
import random
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import scenarios
from scenarios.cli.verdict import screen
from simnet.load.choosing import medians

CASES = Path(__file__).parents[1] / "cases" / "unicast"
pytestmark = pytest.mark.filterwarnings("ignore:The warm-up")


def random_network(seed):
    draw, graph = random.Random(seed), nx.DiGraph()
    for a, b in nx.connected_watts_strogatz_graph(9, 3, 0.5, seed=seed).edges:
        for pair in ((a, b), (b, a)):
            graph.add_edge(*map(str, pair), cost=draw.randint(1, 9), delay_ms=draw.randint(1, 9))
    return graph, {node: draw.randint(1, 20) for node in graph}


def scenario(graph, workload, **control):
    return {
        "duration": "1 s",
        "policies": ["spt"],
        "network": {"topology": graph},
        "control": control,
        "workload": [{"start": "steady", **workload}],
    }


def results_of(content, **settings):
    experiment = scenarios.load(content, settings=settings)
    return scenarios.run(experiment, "out", jobs=1, report=False, overwrite=True)


def printed(results):
    return " ".join(screen(results)[0])


@pytest.mark.parametrize("seed", range(12))
def test_the_best_sites_for_viewers_equal_enumeration(seed):
    graph, weights = random_network(seed)
    count, key = 1 + seed % 3, "caches" if seed % 4 else "replicate_at"
    among = sorted(graph)[: 9 if seed < 6 else 6]
    cost = dict(nx.shortest_path_length(graph, weight="cost"))
    in_turn = seed % 2
    # Two channels with the shares 1 and 1/2.
    channels = [(1, ["0"]), (0.5, ["1"])] if in_turn else [(1, ["0", "1"])]

    def total(sites):
        return sum(
            share * weight * min(cost[site][node] for site in (*sites, *origins))
            for share, origins in channels
            for node, weight in weights.items()
        )

    viewers = {"kind": "cdn", "origins": ["0", "1"], "edges": weights, "channels": 2, "zipf": 1}
    viewers["origin_choice"] = "in-turn" if in_turn else "nearest"
    control = {key: {"best": count, "among": among}, "multicast_share": int(key != "caches")}
    first, second = results_of(scenario(graph, viewers, **control), replications=2).runs
    assert total(first.facts.sites[key]) == min(map(total, itertools.combinations(among, count)))
    assert first.facts.sites == second.facts.sites
    assert first.facts.best_sites == {key: True}


@pytest.mark.parametrize("seed", range(6))
def test_the_best_relays_for_meetings_equal_enumeration(seed):
    graph, weights = random_network(seed)
    for number, (*_, link) in enumerate(graph.edges(data=True)):
        link["delay_ms"] += random.Random(number).random()  # No SFUs tie.
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "delay_ms"), "cost")
    count, delay = 1 + seed % 3, dict(nx.shortest_path_length(graph, weight="delay_ms"))

    def total(sites):
        """The worst delay from a sender to a watcher, and then the sum of all."""
        sfu = {node: min(sorted(sites), key=delay[node].get) for node in graph}
        pairs = {
            (a, b): delay[a][sfu[a]] + delay[sfu[a]][sfu[b]] + delay[sfu[b]][b]
            for a, b in itertools.product(graph, repeat=2)
        }
        every = sum(weights[a] * weights[b] * ms for (a, b), ms in pairs.items())
        return round(max(pairs.values()), 9), round(every, 6)

    meetings = {"kind": "conference", "sites": weights, "mode": "relay", "relay": {"best": count}}
    (run,) = results_of(scenario(graph, meetings, multicast_share=seed % 2)).runs
    assert total(run.facts.sites["relay"]) == min(map(total, itertools.combinations(graph, count)))
    assert run.facts.best_sites == {"relay": True}


@pytest.mark.parametrize(("key", "best"), [("caches", "b"), ("relay", "a")])
def test_no_site_is_chosen_for_a_way_through_a_no_transit_node(key, best):
    # x would make a the nearest to v, and b the nearest to w.
    costs = {"sa": 50, "sb": 50, "ax": 1, "xv": 1, "bx": 1, "xw": 1, "av": 9, "bv": 5, "aw": 5}
    graph = nx.Graph([(*ends, {"cost": c, "delay_ms": c}) for ends, c in costs.items()])
    graph.edges["b", "x"].update({"cost": 2} if key == "caches" else {"delay_ms": 0, "cost": 0.5})
    sites = {"best": 1, "among": ["a", "b"]}
    if key == "caches":
        content = scenario(graph, {"kind": "cdn", "origins": ["s"], "edges": ["v"]}, caches=sites)
    else:
        meetings = {"kind": "conference", "sites": ["w"], "mode": "relay", "relay": sites}
        content = scenario(graph, meetings)
    content["control"]["multicast_share"] = 0
    assert results_of(content).runs[0].facts.sites[key] != [best]
    assert results_of(content, **{"network.no_transit": ["x"]}).runs[0].facts.sites[key] == [best]


def test_highs_finds_the_sites_that_the_local_search_misses(monkeypatch):
    prices = np.random.default_rng(1).random((40, 12, 25))
    without = np.full(25, 0.9)

    def total(price, sites):
        return np.minimum(price[list(sites)].min(axis=0), without).sum()

    best = [min(total(p, s) for s in itertools.combinations(range(12), 3)) for p in prices]
    proven = [medians.best_sites(price.copy(), without, 3) for price in prices]
    monkeypatch.setattr(medians, "_MOST_PAIRS_TO_PROVE", 0)
    searched = [medians.best_sites(price.copy(), without, 3) for price in prices]
    for found, is_proven, worst in ((proven, True, 1), (searched, False, 1.25)):
        assert {each[1] for each in found} == {is_proven}
        gaps = np.array([total(p, each[0]) for p, each in zip(prices, found, strict=True)]) / best
        assert (gaps.max() <= worst + 1e-9, gaps.max() > 1 + 1e-9) == (True, not is_proven)


def test_a_local_search_says_so(monkeypatch):
    monkeypatch.setattr(medians, "_MOST_PAIRS_TO_PROVE", 0)
    content = scenario(random_network(0)[0], {"kind": "cdn"}, multicast_share=0, caches={"best": 2})
    assert "2 caches was found by a local search" in printed(results_of(content))


def test_a_site_goes_to_each_part_of_a_split_network_before_any_gets_two():
    graph = nx.Graph([("a", "b"), ("b", "c"), ("c", "d"), ("x", "y")])
    weights = {"a": 100, "d": 100, "x": 1}
    meetings = {"kind": "conference", "sites": weights, "mode": "relay", "relay": {"best": 2}}
    (run,) = results_of(scenario(graph, meetings, multicast_share=0)).runs
    assert run.facts.sites["relay"][1] == "x"


def test_no_cache_goes_where_no_origin_reaches():
    graph = nx.DiGraph([("s", "a"), ("a", "b"), ("b", "c"), ("b", "d"), ("x", "c"), ("x", "y")])
    viewers = {"kind": "cdn", "origins": ["s"], "edges": {"c": 1, "d": 1, "y": 100}}
    with pytest.warns(UserWarning, match="One-way links"):
        (run,) = results_of(scenario(graph, viewers, multicast_share=0, caches={"best": 1})).runs
    assert run.facts.sites["caches"] == ["b"]


def test_the_number_of_caches_can_be_swept():
    sweep = {"sweep.control.caches.best": [1, 2, 3], "policies": ["spt"]}
    sweep |= {"control.multicast_share": 0}
    results = results_of(CASES / "the-best-site/scenario.toml", **sweep)
    assert [run.facts.sites["caches"] for run in results.runs] == [["d"], [*"de"], [*"ade"]]
    assert results.summary["bandwidth_mbps"].to_list() == pytest.approx([7, 10, 10])
    stored = json.loads(Path("out/manifest.json").read_text())["scenario"]
    assert stored["control"]["caches"] == {"best": 1}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("control.caches", {"best": 0}, "control.caches.best: 0 should be greater than or equal"),
        ("control.caches", {"best": 1.5}, "control.caches.best: 1.5 should be a whole number"),
        ("control.caches", {"best": 10}, "control.caches.best: 10 sites are more than the 9 nodes"),
        ("control.caches", {"best": 1, "among": []}, "as many nodes in among, which has 0"),
        ("control.caches", {"best": 1, "among": ["x"]}, "control.caches.among: unknown node 'x'"),
        ("control.caches", {"bets": 1}, "did you mean 'best'"),
        ("control.caches", ["x"], "control.caches: unknown node 'x'"),
        ("control.caches", 3, "control.caches: 3 is not a list of nodes"),
        ("control.replicate_at", {"best": -1}, "control.replicate_at.best: -1 should be"),
        ("workload.relay", {"best": 10}, "workload.2.relay.best: 10 sites are more than"),
        ("control.multicast_share", 1.2, "control.multicast_share: 1.2 should be less"),
        ("control.multicast_share", 0.4, "workload.2 has meetings, .* use 0 or 1"),
    ],
)
def test_bad_sites_and_shares_get_a_clear_error(key, value, message):
    content = scenario(random_network(0)[0], {"kind": "cdn"})
    content["workload"].append({"kind": "conference", "mode": "relay"})
    with pytest.raises(ValueError, match=message):
        scenarios.load(content, settings={key: value})


def test_a_workload_of_ones_own_is_refused_a_share_below_one():
    Path("own.py").write_text("import simnet\n@simnet.workload('idle')\ndef idle(sim): pass")
    content = scenario(random_network(0)[0], {}, multicast_share=0) | {
        "workload": [{"kind": "idle"}]
    }
    with pytest.raises(ValueError, match="is of your own, and its viewers can only take multicast"):
        scenarios.load(content, plugins=["own.py"])


def test_caches_without_unicast_viewers_get_a_warning():
    experiment = scenarios.load(scenario(random_network(0)[0], {"kind": "cdn"}, caches=["1"]))
    assert "control.caches has no effect" in experiment.warnings[0]


def test_a_cache_takes_a_session_only_while_it_has_a_viewer():
    Path("log.csv").write_text(
        "start_s,end_s,session,source,receiver,rate_mbps\n10,20,tv,s,a,2\n50,70,tv,s,a,2\n"
    )
    settings = {"workload.file": str(Path("log.csv").resolve())}
    results = results_of(CASES / "a-copy-for-each-viewer/scenario.toml", **settings)
    assert results.summary["bandwidth_mbps"].to_list() == pytest.approx([0.6, 0.6, 0.6])


def test_the_verdict_names_the_overloaded_link_and_credits_only_entries_that_fit():
    said = printed(results_of(CASES / "a-copy-for-each-viewer/scenario.toml", baseline="unicast"))
    assert "cached overloads 1 link, by up to 20%, for 100% of the time" in said
    assert "The fullest link is a → r." in said
    assert "Of the 24 Mbit/s that unicast puts on the links, multicast saves 67%." in said


def test_a_large_saving_over_unicast_is_on_the_first_screen():
    said = printed(results_of(CASES / "a-copy-for-each-viewer/scenario.toml", policies=["spt"]))
    assert "spt puts 8 Mbit/s on the links" in said
    assert "would take 24 Mbit/s, 3.0 times as much" in said


def test_replicate_at_says_that_it_counts_nodes():
    entries = ["spt", {"name": "spt", "label": "legs", "control": {"replicate_at": "source"}}]
    said = printed(results_of(CASES / "a-copy-for-each-viewer/scenario.toml", policies=entries))
    assert "Under legs, replicate_at counts a copy for each node, not for each viewer" in said


def test_the_report_names_the_best_sites_and_gives_their_peak_egress():
    results = scenarios.run(CASES / "the-best-site/scenario.toml", "out", jobs=1)
    assert "The best place for 1 cache is d." in printed(results)
    section = (
        Path("out/report.html").read_text().partition('id="sites"')[2].partition("</section")[0]
    )
    assert "1 cache at d (proven the best)" in section
    # The cache sends to five viewers, and the origin to the cache and to one viewer.
    assert re.findall(r">\s*(\w|\d\.\d+)\s*<", section) == ["d", "5.00", "s", "2.00"]


@pytest.mark.parametrize(("share", "relay"), [(0, "y"), (1, "x")])
def test_the_best_relay_goes_by_the_delay_that_its_streams_would_get(share, relay):
    graph = nx.Graph()
    for a, b, cost, delay in (
        ("a", "x", 100, 1),
        ("a", "z", 1, 20),
        ("z", "x", 1, 20),
        ("a", "y", 1, 5),
    ):
        graph.add_edge(a, b, cost=cost, delay_ms=delay)
    best = {"mode": "relay", "relay": {"best": 1, "among": ["x", "y"]}}
    held = {"kind": "conference", "sites": ["a"], **best}
    (run,) = results_of(scenario(graph, held, multicast_share=share)).runs
    assert run.facts.sites["relay"] == [relay]


@pytest.mark.parametrize(("channels", "caches"), [(0, ["4"]), (1, ["0"]), (2, None)])
def test_caches_go_where_the_channels_that_are_not_multicast_need_them(channels, caches):
    viewers = {"kind": "cdn", "origins": ["0", "4"], "edges": ["0", "4"], "channels": 2, "zipf": 2}
    content = scenario(nx.path_graph(5), viewers, multicast_channels=channels, caches={"best": 1})
    assert results_of(content).runs[0].facts.sites.get("caches") == caches


def test_a_sweep_opens_with_overload_at_any_setting():
    sweep = {"sweep.control.multicast_share": [0, 1], "policies": ["spt"]}
    said = printed(results_of(CASES / "a-copy-for-each-viewer/scenario.toml", **sweep))
    assert said.startswith("Links overload at 1 setting, most with multicast share 0: 120% full")
    assert "120% full under spt" in said
