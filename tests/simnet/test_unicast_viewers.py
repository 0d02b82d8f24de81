"""Viewers and meetings that take a copy each."""

import os
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from simnet.load import channels, meetings, service
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.conference import ConferenceSettings
from tests.simnet.unicast_twin import Twin
from tests.simnet.worlds import Drawn, outage, outcome_of, run, spec_of

NODES = "abcdes"
LINE = "s-a:1:1 a-b:1:2 b-c:1:4"


def cdn(**keys):
    usual = {"origins": ["s"], "viewers": 12, "stay": "4 s", "channels": 3, "start": "steady"}
    return CdnSettings(**usual | keys).read(None)


def conference(**keys):
    usual = {"meetings": 2, "length": "6 s", "join_late": "1 s", "leave_early": "0.5 s"}
    return ConferenceSettings(**usual | {"turn": "1 s", "size": 4} | keys).read(None)


def random_spec(seed):
    draw = random.Random(seed)
    pairs = [*pairwise(draw.sample(NODES, 6)), *(draw.sample(NODES, 2) for _ in range(4))]
    links = " ".join(
        f"{a}{draw.choice('---->')}{b}:{draw.randint(1, 2)}:{draw.choice([0, 20, 70, 150])}:1000"
        for a, b in pairs
    )
    # Each flow is under 1% of a link, and so is split; background leaves them 25 Mbit/s.
    background = np.full(len(Drawn(links).build().tail), 975.0)
    closed = tuple(draw.sample(range(6), draw.randint(0, 1)))
    network = Drawn(links, {"no_transit": closed, "background_mbps": background})
    share = draw.choice([0, 0, 0.5, 1])
    bound = {"max_delay": draw.choice(["180 ms", "10 s"])}
    workloads = [
        cdn(
            origins=draw.sample(NODES, draw.randint(1, 2)),
            origin_choice=draw.choice(["in-turn", "nearest"]),
            adaptive=draw.random() < 0.3,
            channel_change=draw.choice([None, "2 s"]),
            start=draw.choice(["steady", "empty"]),
            **bound,
        )
    ]
    if share == 0:
        relay = {"mode": "relay", "relay": draw.sample(NODES, draw.randint(1, 3))}
        way = draw.choice([relay, relay, {"mode": "everyone"}, {"mode": "speakers"}])
        speakers, start = draw.choice([None, 1, 2]), draw.choice(["steady", "empty"])
        workloads.append(conference(**way, **bound, speakers=speakers, start=start))
        workloads = draw.sample(workloads, draw.randint(1, 2))
    limit = None
    if seed % 4 > 1:
        named = {node: f"{draw.choice([0, 5, 12, 20])} Mbps" for node in draw.sample(NODES, 5)}
        limit = draw.choice([named, "9 Mbps", "20 Mbps"])
        workloads.append(cdn(origins=draw.sample(NODES, 1), viewers=4, ladder=["2 Mbps"]))
    if seed % 4 == 3 and share == 0:
        workloads.append(conference(mode="relay", relay=draw.sample(NODES, 3), **bound))
        workloads.append(conference(mode="relay", relay=draw.sample(NODES, 2), rate="1 Mbps"))
    each = draw.choice(["link", "member", "node"])
    failures = [{"each": each, "mtbf": "25 s", "mttr": "2 s"}, outage(draw.choice(pairs), 4, 3)]
    failures += [{"site": node, "mtbf": "6 s", "mttr": "2 s"} for node in draw.sample(NODES, 2)]
    spec = spec_of(
        network,
        workloads[0],
        draw.choice(["pim", "tm"]),
        failures=draw.sample(failures, draw.randint(0, 3)),
        run={"seed": seed, "warmup_s": draw.choice([0, 2.5])},
        multicast_share=share,
        multicast_channels=draw.choice([1, 2] if share == 1 else [None, 2]),
        caches=draw.sample(NODES, draw.randint(0, 3)),
        site_capacity=limit,
    )
    return replace(spec, workloads=tuple(workloads))


def reserved_at(tables, times):
    """A row for each time, from the table of the trees' changes."""
    load = np.zeros((len(times), len(tables.arcs)))
    periods = tables.sessions.filter(~pl.col("unicast")).unique(["workload", "session"])
    changes = tables.changes.join(periods, ["workload", "session"])
    for time, rate, added, removed in changes["time_s", "rate_mbps", "added", "removed"].rows():
        step = np.zeros(len(tables.arcs))
        np.add.at(step, added, rate)
        np.add.at(step, removed, -rate)
        load[times >= time] += step
    return load


@pytest.mark.parametrize("seed", range(int(os.environ.get("SIMNET_WORLDS", 60))))
def test_mixed_audiences_failures_and_speakers_agree_with_the_slow_twin(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(channels, "_VIEWINGS_PER_BATCH", 5)
        monkeypatch.setattr(meetings, "_EVENTS_PER_BATCH", 20)
    if seed % 3 == 0:
        monkeypatch.setattr(service, "_MOVES_AT_ONCE", 3)
    spec = random_spec(seed)
    network, found = spec.topology.build(), outcome_of(spec)
    twin, tables, window = Twin(spec, network), found.tables, (spec.warmup_s, spec.duration_s)
    instants = {*twin.instants(), *tables.changes["time_s"]}
    edges = np.unique(np.clip([*window, *instants], *window))
    seconds, times = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    shares = seconds / seconds.sum()
    load = np.array([twin.load(time) for time in times]) + reserved_at(tables, times)
    background = np.array([twin.background(time) for time in times])
    over = load + background > 1000 + 1e-9

    def close(value):
        return pytest.approx(value, rel=1e-6, abs=1e-6)

    assert tables.arcs["mean_mbps"].to_numpy() == close(shares @ load)
    assert tables.arcs["load_peak_mbps"].to_numpy() == close((load + background).max(axis=0))
    assert tables.arcs["moved_mbps"].to_numpy() == close(shares @ background - 975)
    assert tables.arcs["overload_s"].to_numpy() == close(seconds @ over)
    assert found.overload_s == close(seconds @ over.any(axis=1))
    assert found.cost_rate == close(shares @ load @ network.cost)
    for column in ("bandwidth_mbps", "cost_rate", "delivered_mbps", "unicast_mbps"):
        assert tables.sessions[column].sum() == close(found.summary[column])
    assert tables.workloads["bandwidth_mbps"].sum() == close(found.bandwidth_mbps)

    flows, fed, live = zip(*map(twin.flows, times), strict=True)
    sent = [[sum(f[2] for f in each if f[0] == node) for node in range(6)] for each in flows]
    assert tables.nodes["egress_peak_mbps"].to_numpy() == close(np.max(sent, axis=0))
    assert tables.nodes["displaced"].to_list() == [twin.displaced[node] for node in range(6)]
    delivered = shares @ [sum(join.rate for join in each) for each in fed]
    assert tables.sessions.filter("unicast")["delivered_mbps"].sum() == close(delivered)
    joins = tables.joins.filter("unicast")
    dark = [len(all_of_them) - len(some) for all_of_them, some in zip(live, fed, strict=True)]
    assert joins["outage_s"].sum() == close(seconds @ dark)

    def outcome(join):
        if join.reason or join.first < min(join.end, spec.duration_s):
            return join.reason or "served"
        return "abandoned" if join.end < spec.duration_s else "pending"

    fates = joins.select(pl.coalesce("reason", "outcome"), "counted").rows()
    assert Counter(fates) == Counter((outcome(j), j.start >= spec.warmup_s) for j in twin.joins)
    setups = [j.first - max(j.start, 0) for j in twin.joins if outcome(j) == "served"]
    assert joins["setup_ms"].sum() == close(1000 * sum(setups))
    assert Counter(tables.participants["counted", "reason"].rows()) == Counter(
        (start >= spec.warmup_s, reason) for start, reason in twin.people
    )
    if not spec.control.multicast_share:
        delays = [
            twin.at(t).delay(j.way(t)) for t, each in zip(times, fed, strict=True) for j in each
        ]
        assert found.delay_ms_max == (close(max(delays)) if delays else None)
        inside = tables.timeline.filter(pl.col("start_s") >= spec.warmup_s)
        assert inside["viewers_in_outage"].mean() == close(shares @ dark)


@pytest.mark.parametrize("start", ["empty", "steady"])
@pytest.mark.parametrize(
    "way", [{}, {"mode": "speakers", "speakers": 2}, {"mode": "relay", "speakers": 1}]
)
def test_the_same_people_watch_the_same_senders_as_on_trees(way, start):
    held = conference(**way, start=start)
    by_unicast, on_trees = (
        run("s-a a-b b-c", held, duration=60, multicast_share=share) for share in (0, 1)
    )
    columns = ["time_s", "session", "participant", "node", "end_s", "counted", "outcome"]
    assert by_unicast.joins > 100
    assert Counter(by_unicast.tables.joins[columns].rows()) == Counter(
        on_trees.tables.joins[columns].rows()
    )
    assert Counter(by_unicast.tables.participants.rows()) == Counter(
        on_trees.tables.participants.rows()
    )


def test_a_persons_setup_is_the_longest_round_trip_of_their_streams():
    held = conference(sites=["s", "c"], size=2, size_law="fixed", mode="relay", relay="a")
    people = run(LINE, held, duration=100, multicast_share=0).tables.participants
    assert set(people.filter(counted=False)["setup_ms"]) == {0}
    served = people.filter("counted", outcome="served")
    # The relay is 1 ms from s and 6 ms from c. The first to come waits for nobody.
    assert set(served.filter(streams=0)["setup_ms"]) == {0}
    assert set(served.filter(streams=2, node="c")["setup_ms"].round(6)) == {12}
    assert set(served.filter(streams=2, node="s")["setup_ms"].round(6)) == {2, 12}


def test_without_caches_unicast_takes_what_the_comparison_with_unicast_says():
    found = run(LINE, cdn(viewers=300), multicast_share=0, run={"warmup_s": 1})
    assert found.bandwidth_mbps == pytest.approx(found.unicast_mbps, rel=1e-9)
    assert found.cost_rate == pytest.approx(found.unicast_cost_rate, rel=1e-9)
    assert found.overloaded_arcs == 3
    assert found.blocked == 0


def test_with_a_share_of_one_caches_change_nothing():
    assert run(LINE, cdn(), caches=["a"], multicast_share=1).summary == run(LINE, cdn()).summary


def test_a_higher_share_only_converts_viewers():
    crowd = [{"at": "1 s", "viewers": 500, "over": "2 s"}]
    audience = cdn(viewers=2000, flash_crowd=crowd, channel_change="3 s")
    few, many, everyone = (
        run(LINE, audience, multicast_share=share)
        .tables.joins.filter("counted")
        .sort("time_s")["time_s", "session", "node", "unicast"]
        for share in (0.3, 0.8, 1)
    )
    assert few.drop("unicast").equals(everyone.drop("unicast"))
    assert many.drop("unicast").equals(everyone.drop("unicast"))
    assert not (many["unicast"] & ~few["unicast"]).any()
    assert (few["unicast"].mean(), many["unicast"].mean()) == pytest.approx((0.7, 0.2), abs=0.03)


def test_a_viewer_who_changes_channels_keeps_their_kind_of_delivery():
    found = run(LINE, cdn(viewers=200, channel_change="1 s"), multicast_share=0.5)
    joins = found.tables.joins
    changes = joins.join(joins, left_on="end_s", right_on="time_s")
    assert len(changes) > 500
    assert (changes["unicast"] == changes["unicast_right"]).all()


@pytest.mark.parametrize("adaptive", [False, True])
def test_only_the_most_popular_channels_are_multicast(adaptive):
    joins = run(LINE, cdn(viewers=50, adaptive=adaptive), multicast_channels=2).tables.joins
    assert (joins["unicast"] == joins["session"].str.starts_with("channel-3")).all()
    assert joins["unicast"].any()


def test_an_even_split_in_three_that_just_fills_the_links_is_no_overload():
    one_viewer = cdn(edges=["a"], ladder=["2 Mbps"], viewers=400, stay="1e6 s")
    count = len(run("s-a", one_viewer, multicast_share=0).tables.joins)
    found = run(" ".join([f"s-a:1:0:{count * 2 / 3 + 1e-6}"] * 3), one_viewer, multicast_share=0)
    assert (found.overloaded_arcs, found.utilization_peak) == (0, pytest.approx(1))


@pytest.mark.parametrize(
    "keys",
    [{}, {"length_law": "fixed", "on_the_hour": 0.7, "hour": "4 s"}, {"length_law": "pareto"}],
)
def test_meetings_that_start_steady_carry_at_once_what_a_long_run_does(keys):
    def delivered(start, share, duration, warmup=0, **more):
        held = conference(**keys, **more, start=start, mode="speakers", speakers=2, rate="1 kbps")
        found = run("s-a", held, "pim", duration=duration, multicast_share=share)
        timeline = found.tables.timeline.filter(pl.col("start_s") >= warmup)
        assert found.facts.starts_steady == (start == "steady")
        return timeline.group_by((pl.col("start_s") + 1e-9) % 4 // 2, maintain_order=True).mean()

    # The first two halves of an "hour", against those of many later ones.
    at_last = delivered("empty", 0, 240, 120, meetings=300)["delivered_mbps"] / 300
    for share in (0, 1):
        at_once = delivered("steady", share, 4, meetings=1500)["delivered_mbps"] / 1500
        assert at_once.to_numpy() == pytest.approx(at_last.to_numpy(), rel=0.08), share
