"""Plans for a target utilization, against a plain calculation and against runs on their tables."""

import os
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest

import scenarios
from analysis.planning import answer, tables
from analysis.planning.map import PlanMap
from analysis.statistics.wording import plain
from simnet import survey
from simnet.run_settings import FailureSettings
from simnet.workloads.viewings import concatenated
from tests.scenarios.test_planning import HEADER, KITE, TRACE, column, pageless, plan, scenario
from tests.scenarios.test_planning import first_day_only as first_day_only
from tests.scenarios.test_planning import no_page as no_page
from tests.simnet.unicast_twin import Routing, Twin

NODES = "abcdes"
SEEDS = int(os.environ.get("SIMNET_WORLDS", 6))
pytestmark = pytest.mark.filterwarnings("ignore:control.*has no effect", "ignore:The warm-up")


def random_scenario(seed, policy, control, delays=(0,)):
    """A ring with two chords, on which no two paths cost the same."""
    draw = random.Random(seed)
    ring = draw.sample(NODES, 6)
    pairs = [*zip(ring, np.roll(ring, 1), strict=True), (ring[0], ring[3]), (ring[1], ring[4])]
    costs = draw.sample([2**power for power in range(8)], 8)
    links = (
        f"{a},{b},{256 + c},{draw.choice(delays)},50\n"
        for (a, b), c in zip(pairs, costs, strict=True)
    )
    demands = (f"{','.join(draw.sample(NODES, 2))},{draw.randint(1, 30)}\n" for _ in range(5))
    Path("demands.csv").write_text("from,to,rate_mbps\n" + "".join(demands))
    viewers = {"kind": "cdn", "origins": draw.sample(NODES, 2), "channels": 6, "viewers": 15}
    return scenario(
        HEADER + "".join(links),
        network={"demands": {"file": "demands.csv"}},
        duration="20 s",
        warmup=draw.choice(["0 s", "4 s"]),
        seed=seed,
        target_utilization=0.8,
        policies=[policy],
        control=control,
        workload=[viewers | {"stay": "8 s", "start": "steady"}],
    )


def plain_peaks(spec, network, down):
    """By arc: demands, unicast, and for each channel the union of its viewers' cheapest paths."""
    failures = (FailureSettings(link=sorted(down)),) if down else ()
    twin = Twin(replace(spec, failures=failures), network)
    failed = [
        {network.nodes[t], network.nodes[h]} == down
        for t, h in zip(network.tail, network.head, strict=True)
    ]
    routing, fixed = Routing(network, set(np.flatnonzero(failed).tolist())), np.zeros(len(failed))
    for (source, target), rate in network.demands.todok().items():
        for arc, share in routing.trip(source, target).shares.items():
            fixed[arc] += rate * share
    workload, context = next(spec.workloads_on(network))
    stream_of, batches = workload.viewings(context)
    on_trees = [row for row in zip(*concatenated(batches), strict=True) if row[3] >= 0]

    def load(time):
        total = fixed + twin.load(time)
        watching = [(stream_of(s), node) for start, end, s, node in on_trees if start <= time < end]
        held = {(s, arc) for s, node in watching for arc in routing.trip(s.source, node).shares}
        for stream, arc in held:
            total[arc] += stream.rate_mbps
        return total

    instants = {*twin.instants(), *(row[0] for row in on_trees)}
    times = {spec.warmup_s, *(t for t in instants if spec.warmup_s < t < spec.duration_s)}
    return np.max([load(time) for time in times], axis=0)


@pageless
@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_first_days_needs_equal_a_plain_calculation_over_all_failures(seed, first_day_only):
    draw, share = random.Random(seed), [0, 0.5, 1][seed % 3]
    instant = dict.fromkeys(("compute_time", "install_time", "detect_time"), "0 s")
    control = {"multicast_share": share, "caches": draw.sample(NODES, 2), **instant}
    document = random_scenario(seed, ["pim", "spt"][seed % 2], control)
    if share == 0:
        meetings = {"kind": "conference", "meetings": 2, "length": "10 s", "join_late": "1 s"}
        relays = {"mode": "relay", "relay": draw.sample(NODES, 2), "speakers": 2, "turn": "2 s"}
        document["workload"].append(meetings | relays | {"leave_early": "1 s", "start": "steady"})
    made = plan(document, survive="link", step="1 kbps")
    (spec,) = scenarios.load(document).specs.values()
    links = {frozenset(ends) for ends in made.links["from", "to"].rows()}
    peaks = {down: plain_peaks(spec, made.network, down) for down in (None, *links)}
    worst = np.max(list(peaks.values()), axis=0)
    assert made.links["needed_mbps"].to_numpy() == pytest.approx(peaks[None] / 0.8, abs=0.0011)
    assert made.links["needed_under_failure_mbps"].to_numpy() == pytest.approx(
        worst / 0.8, abs=0.0011
    )

    arcs = made.links["from", "to"].rows()
    for row in made.failures.rows(named=True):
        peak = peaks[row["failure"] and frozenset(row["failure"].split()[1::2])]
        assert row["utilization_peak"] == pytest.approx(peak.max() / 50)
        assert peak[arcs.index((row["from"], row["to"]))] == pytest.approx(peak.max())
        assert row["overloaded_arcs"] == len(row["overloaded"])
        assert Counter(row["overloaded"]) == Counter(
            " > ".join(arc) for arc, mbps in zip(arcs, peak, strict=True) if mbps > 50 + 1e-9
        )
    assert len(made.failures) == 9
    assert made.failures["utilization_peak"].round(6).is_sorted(descending=True)


def peak_on_the_plan(document, failures):
    network = document["network"] | {"upgrades": "plan/upgrades.csv"}
    swept = document | {"network": network, "sweep": {"failure": [[], *([f] for f in failures)]}}
    summary = scenarios.run(swept, "out", jobs=1, report=False, overwrite=True).summary
    assert summary["blocked_capacity"].sum() == 0
    return summary["utilization_peak"].max()


@pageless
@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_first_day_peaks_at_the_target_whichever_link_fails(seed, first_day_only):
    policy, control = [
        ("pim", {"multicast_share": 0.5, "caches": {"best": 2}}),
        ("tm", {"leave_delay": "1 s"}),
        ("pim", {"admission": False}),
        ("tm", {"update": "graft"}),
        ("spt", {"replicate_at": ["a", "b"]}),
        ("pim", {"protection": "link"}),
    ][seed % 6]
    document = random_scenario(seed, policy, control, delays=(1, 2, 5))
    made = plan(document, step="1 kbps")
    links = sorted({tuple(sorted(ends)) for ends in made.links["from", "to"].rows()})
    assert 0.799 < peak_on_the_plan(document, [{"link": link} for link in links]) <= 0.8 * 1.02


@pageless
def test_trees_that_are_repaired_by_grafts_are_planned_for_too():
    # Built without s-r, the tree reaches r by x before q joins. Repaired, it grafts r onto q.
    links = HEADER + "s,r,1,1,9\ns,q,2,1,9\ns,x,2,1,9\nx,r,1.5,1,9\nr,q,2.5,1,9\n"
    keys = {"policies": ["tm"], "control": {"update": "graft"}, "target_utilization": 1}
    made = plan(scenario(links, TRACE + "0,,tv,s,r,1\n1,,tv,s,q,1\n", **keys))
    assert column(made, "worst_failure", "tm")["qr"] == "link r - s"


@pageless
@pytest.mark.parametrize("share", [0, 1])
def test_each_arc_is_sized_for_its_own_busiest_moment(share):
    # Most watch in the first half, at a. The few at c come later.
    rows = [f"10,50,tv{n},s,a,2\n" for n in range(6)] + [f"60,70,tv{n},s,c,2\n" for n in range(2)]
    keys = {"target_utilization": 0.5, "control": {"multicast_share": share}}
    made = plan(scenario(KITE, TRACE + "".join(rows), **keys))
    assert column(made, "needed_mbps") == {"sa": 24, "ab": 8, "bc": 8}
    assert column(made) == {"sa": 24, "ab": 8, "bc": 8, "sb": 24, "ba": 24}
    # Two viewers for 10 s of the window's 90, beside six for 40 s.
    ((failure, cause, cut_off, *lost),) = made.losses.drop("policy", "demands_mbps").rows()
    assert (failure, cause, cut_off) == ("link b - c", "disconnected", ["c"])
    assert lost == pytest.approx([20 / 90, 20 / 260], rel=0.01)


@pageless
@pytest.mark.parametrize("share", [0, 1])
def test_viewers_whom_a_failure_leaves_too_far_away_are_a_single_point(share):
    document = scenario(
        KITE, TRACE + "0,,tv,s,a,1\n" * 3, target_utilization=1, control={"multicast_share": share}
    )
    document["workload"][0]["max_delay"] = "1.5 ms"
    ((failure, cause, _, *lost),) = plan(document).losses.drop("policy", "demands_mbps").rows()
    assert (failure, cause, lost) == ("link a - s", "delay", pytest.approx([3, 1]))
    document["workload"][0]["max_delay"] = "0.5 ms"
    with pytest.warns(UserWarning, match="Even with all links up, some under pim have no path"):
        plan(document)


def test_entries_that_refuse_nobody_are_planned_by_load_beside_those_that_do():
    entries = [
        {"name": "pim", "label": "unicast", "control": {"multicast_share": 0}},
        {"name": "pim", "label": "cached", "control": {"multicast_share": 0, "caches": ["b"]}},
        "pim",
    ]
    document = scenario(KITE, TRACE + "0,,tv,s,c,4\n" * 6, policies=entries)
    made = plan(document, survive="link", step="10 Mbps")
    assert [plain(sentence) for sentence in answer.answer(made)] == [
        "Add 8 ports of 10 Mbit/s on 4 links with unicast.",
        "With cached, 2.",
        "With pim, nothing to add.",
    ]
    told = plain(answer.introduction(made))
    assert (
        "over 100% full under unicast and cached, and at most 1% are not served under pim" in told
    )
    assert "For the failures of routers, add --survive node." in told
    assert "For the failures of caches and SFUs, add --survive site." in told
    assert set(made.confirmations["policy"]) == {"pim"}
    # Without b-c, nobody is left to send to.
    assert made.failures.filter(policy="pim")["utilization_peak"].to_list() == [0.4] * 4 + [0]
    written = pl.read_csv("plan/plan-failures.csv").filter(policy="cached", failure="link a - b")
    assert written["utilization_peak", "overloaded"].row(0) == (2.4, "b > c")
    assert "If nothing is added" in Path("plan/report.html").read_text()


@pageless
def test_the_loss_of_a_cache_is_planned_for_with_survive_node():
    control = {"multicast_share": 0, "caches": ["a"]}
    document = scenario(KITE, TRACE + "0,,tv,s,c,4\n" * 6, control=control)
    made = plan(document, survive="node")
    assert column(made) == {"sa": 4, "ab": 24, "bc": 24, "sb": 24}
    assert "routers" not in answer.introduction(made)
    assert set(made.losses["failure"]) == {"node s", "node b", "node c"}


BUNDLE = HEADER + "s,r,1,1,400\n" * 2


@pageless
@pytest.mark.parametrize(
    ("control", "viewers", "ports"),
    [
        *(({"multicast_share": 0}, *each) for each in [(64, 0), (65, 2), (152, 12)]),
        *(({"weights": "utilization"}, *each) for each in [(64, 0), (65, 1), (152, 11)]),
    ],
)
def test_parallel_links_that_share_the_load_grow_only_without_room(control, viewers, ports):
    # Unicast is split evenly only in flows under 1% of a link.
    rates = [10] if "weights" in control else [2] * 5
    trace = TRACE + "".join(f"0,,tv{n},s,r,{rate}\n" for n in range(viewers) for rate in rates)
    document = scenario(BUNDLE, trace, policies=["tm"], control=control, target_utilization=0.8)
    made = plan(document, survive="none", step="100 Mbps")
    assert made.summary["ports"].item() == ports
    assert peak_on_the_plan(document, []) <= 0.8


@pageless
def test_trees_that_are_never_refused_keep_to_one_member_and_are_planned_so():
    trace = TRACE + "".join(f"0,,tv{n},s,r,10\n" for n in range(50))
    document = scenario(BUNDLE, trace, policies=["spt"], control={"admission": False})
    made = plan(document, survive="none", step="100 Mbps")
    assert made.summary["ports"].item() == 1
    assert peak_on_the_plan(document, []) == 1


@pageless
def test_a_plan_covers_the_hashes_of_other_days():
    document = {
        "duration": "5 s",
        "replications": 3,
        "target_utilization": 0.8,
        "policies": ["pim"],
        "control": {"admission": False, "ecmp": True},
        "network": {"topology": nx.complete_bipartite_graph(3, 4), "capacity": "1 Mbps"},
        "workload": [{"kind": "cdn", "origins": ["3"], "channels": 30, "start": "steady"}],
    }
    made = plan(document, step="1 kbps")
    failures = [{"link": list(ends), "at": "0 s"} for ends in made.links["from", "to"].rows()[:12]]
    assert 0.65 < peak_on_the_plan(document, failures) <= 0.8 * 1.02


@pageless
def test_an_interrupted_plan_by_load_goes_on(monkeypatch):
    calls, real = [], survey.Survey.under

    def interrupted(self, *rest):
        calls.append(self._spec.policy)
        if calls == ["pim"] * 5 + ["tm"]:
            raise KeyboardInterrupt
        return real(self, *rest)

    monkeypatch.setattr(survey.Survey, "under", interrupted)
    document = scenario(
        KITE.replace(",10\n", ",20\n"), policies=["pim", "tm"], target_utilization=0.5
    )
    with pytest.raises(KeyboardInterrupt):
        plan(document)
    assert column(plan(document), "needed_mbps") == {"sa": 13, "ab": 13, "bc": 8}
    assert calls.count("pim") == 5  # With all links up, and without each of the four.


def meetings(links, **keys):
    held = {"kind": "conference", "start": "steady", "length": "1 min", "join_late": "5 s"}
    document = scenario(HEADER + links, control={"multicast_share": 0}, target_utilization=0.8)
    return document | {"workload": [held | {"leave_early": "1 s", **keys}]}


@pageless
def test_a_failure_that_changes_who_speaks_is_planned_for(first_day_only):
    sites = {"sites": {"hq": 6, "b": 1, "c": 3}, "size": 8, "meetings": 300}
    document = meetings("hq,b,1,1,9\nhq,c,1,1,9\nb,c,1,1,9\n", mode="speakers", speakers=1, **sites)
    plan(document, survive="node")
    failures = [{"node": node, "at": at} for node in ("hq", "b", "c") for at in ("0 s", "40 s")]
    assert 0.79 < peak_on_the_plan(document, failures) <= 0.8 * 1.02


@pageless
def test_a_plan_says_that_people_are_blocked_from_unicast_meetings():
    document = meetings("a,far,1,30,9\n", mode="relay", relay="a", max_delay="50 ms")
    with pytest.warns(UserWarning, match="Even with all links up, some under pim have no path"):
        plan(document, survive="none")


@pageless
@pytest.mark.filterwarnings("ignore:Even with all links up")
def test_a_viewer_whom_only_a_detour_brings_within_the_bound_is_planned_for():
    links = HEADER + "s,r,1,50,9\ns,a,1,1,9\na,r,1,1,9\n"
    document = scenario(links, TRACE + "0,,tv,s,r,10\n", target_utilization=0.8)
    document["workload"][0]["max_delay"] = "20 ms"
    assert column(plan(document)) == {"sa": 12.5, "ar": 12.5}


@pageless
def test_trees_beside_unicast_viewers_do_not_overload_the_first_member(first_day_only):
    audience = {"kind": "cdn", "origins": ["s"], "viewers": 250, "channels": 500, "zipf": 0}
    document = scenario(BUNDLE, policies=["spt"], control={"multicast_share": 0.5})
    document |= {"target_utilization": 0.8, "workload": [audience | {"start": "steady"}]}
    assert "control.weights would spread them" in plan(document, survive="none").notes[0]
    assert 0.79 < peak_on_the_plan(document, []) <= 0.8


@pageless
@pytest.mark.parametrize(("detour_mbps", "bought"), [(100, []), (14, [("s", "r", 5)])])
def test_nothing_is_bought_where_a_detour_keeps_the_target(detour_mbps, bought):
    # 12 Mbit/s do not fit the direct link, so the controller goes round it.
    links = HEADER + f"s,r,1,1,10\ns,a,1,1,{detour_mbps}\na,r,1,1,100\n"
    document = scenario(links, TRACE + "0,,uhd,s,r,12\n", policies=["spt"], target_utilization=0.8)
    made = plan(document, survive="none")
    assert made.upgrades["from", "to", "add_mbps"].rows() == bought
    assert made.reached and peak_on_the_plan(document, []) <= 0.8
    assert made.confirmations["utilization_peak"].item() == pytest.approx(
        12 / (15 if bought else 100)
    )
    assert tables.upgrades(made, "spt", 1).title.endswith("s > r, is offered 120%") == (not bought)
    assert PlanMap(made).data()["shedsLoad"] == (not bought)


@pageless
def test_the_loss_of_a_link_that_carries_no_tree_moves_no_hashed_one(first_day_only):
    links = HEADER + "".join(f"s,{n},1,1,1\n{n},r,1,1,1\n" for n in "abcdefgh")
    keys = {"control": {"ecmp": True}, "target_utilization": 0.8}
    document = scenario(links, TRACE + "0,,tv,s,r,1\n0,,radio,s,r,1\n", **keys)
    plan(document, step="1 kbps")
    failures = [{"link": [n, "r"], "at": "0 s"} for n in "abcdefgh"]
    assert peak_on_the_plan(document, failures) == 0.8


@pageless
def test_the_warm_up_does_not_count_and_a_failed_links_load_goes_round():
    links = "from,to,capacity_mbps,background_mbps\ns,r,10,9\ns,a,10,0\na,r,10,0\n"
    trace = TRACE + "0,5,early,s,r,100\n0,,tv,s,r,2\n"
    made = plan(scenario(links, trace, target_utilization=1))
    assert column(made) == {"sr": 11, "rs": 9, "sa": 11, "ar": 11, "ra": 9, "as": 9}
    assert made.failures.filter(failure="link r - s")["utilization_peak"].item() == 1.1
