"""The loads that plans are made from, against full runs and against plain calculations."""

import math
import os
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from simnet.errors import InputError
from simnet.events import replay
from simnet.load.crowds import MOST_EXCESS
from simnet.network.model import Part
from simnet.run_settings import FailureSettings
from simnet.survey import Survey
from simnet.workloads.viewings import concatenated
from tests.simnet.test_unicast_viewers import cdn, conference
from tests.simnet.worlds import NO_TIMELINE, Drawn, demands_of, lags, outcome_of, spec_of

NODES = "abcdefs"


def surveyed(spec, failures=()):
    survey = Survey(spec, spec.topology.build(spec.streams))
    return [survey.under(each).peaks for each in ([], *([FailureSettings(**f)] for f in failures))]


def random_world(seed):
    """Delays are so short that no two joins and prunes cross, yet some break the bound."""
    draw = random.Random(seed)
    pairs = [*pairwise(draw.sample(NODES, 7)), *(draw.sample(NODES, 2) for _ in range(6))]
    capacity = draw.choice([200, 20_000])  # Flows are hashed whole on the first.
    links = " ".join(
        f"{a}{draw.choice('------->')}{b}:{draw.randint(1, 2)}:{draw.randint(1, 3)}e-6:{capacity}"
        for a, b in pairs
    )
    changes = {"no_transit": tuple(draw.sample(range(7), draw.randint(0, 2)))}
    if draw.random() < 0.5:
        links += "".join(
            f" {n}>z:1:0:{capacity} z>{n}:0:0:{capacity}" for n in draw.sample(NODES, 3)
        )
        changes["segments"] = (7,)
    demands = [(*draw.sample(NODES, 2), draw.randint(1, 9)) for _ in range(4)]
    changes["demands"] = demands_of(links, demands)
    changes["risk_groups"] = {"duct": tuple(Part(*map(NODES.index, p)) for p in pairs[:2])}
    workloads = [
        cdn(
            origins=draw.sample(NODES, draw.randint(1, 3)),
            edges=list(NODES),
            origin_choice=draw.choice(["in-turn", "nearest"]),
            viewers=draw.choice([6, 30]),
            channels=6,
            channel_change=draw.choice([None, "2 s"]),
            max_delay=draw.choice([None, "0.0000045 ms"]),
        )
        for _ in range(draw.randint(1, 2))
    ]
    share = draw.choice([0, 0.5, 1, 1])
    if share != 0.5 and draw.random() < 0.3:
        workloads.append(conference(mode="relay", relay=draw.sample(NODES, 2), sites=list(NODES)))
    spec = spec_of(
        lags(links, {"".join(pairs[2]): 2, "".join(pairs[3]): 4}, **changes),
        workloads[0],
        "pim",
        run={"seed": seed, "warmup_s": draw.choice([0, 2.5]), "log": NO_TIMELINE},
        admission=False,
        ecmp=draw.choice([False, True, "consistent"]),
        leave_delay=draw.choice(["0 s", "0.7 s"]),
        multicast_share=share,
        caches=draw.sample(NODES, draw.randint(0, 3)),
        site_capacity=[None, "20 Mbps", dict.fromkeys(NODES[2:], "30 Mbps")][seed % 3],
    )
    failures = [{"link": pair} for pair in draw.sample(pairs, 2)]
    failures += [{"node": draw.choice(NODES)}, {"risk_group": "duct"}]
    failures += [{"site": node} for node in spec.control.caches[:1]]
    return replace(spec, workloads=tuple(workloads)), [*failures, {"link": pairs[2], "member": 1}]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SIMNET_WORLDS", 30))))
def test_each_failures_peaks_are_those_of_a_full_run(seed):
    spec, failures = random_world(seed)
    for failure, peaks in zip([None, *failures], surveyed(spec, failures), strict=True):
        run = outcome_of(replace(spec, failures=(FailureSettings(**failure),) if failure else ()))
        highest = run.tables.arcs["load_peak_mbps"].to_numpy()
        if all(each.is_scheduled for each in spec.workloads):
            assert peaks.load == pytest.approx(highest, abs=1e-6), failure
            for found, column in ((peaks.egress, "peak"), (peaks.egress_needed, "needed")):
                wanted = run.tables.nodes[f"egress_{column}_mbps"].to_numpy()
                assert found == pytest.approx(wanted, abs=1e-4)
            watching = run.delivered_mbps / run.rate_mbps_mean if run.delivered_mbps else 0
            assert peaks.service[0] == pytest.approx(watching, abs=1e-4)
        else:  # Meetings are planned for those admitted before the failure too.
            assert (peaks.load >= highest - 1e-6).all(), failure
        assert peaks.lost_mbps == pytest.approx(run.demands_lost_mbps)


@pytest.mark.parametrize("seed", [n for n in range(24) if n % 3])
def test_with_limits_a_failure_in_mid_run_is_planned_for_as_a_run_has_it(seed):
    spec, failures = random_world(seed)
    unicast = spec.control.model_copy(update={"multicast_share": 0})
    spec = replace(spec, control=unicast, warmup_s=4 + unicast.repair_s)
    for failure, peaks in zip(
        failures, surveyed(spec, [f | {"at": "4 s"} for f in failures])[1:], strict=True
    ):
        runs = (
            outcome_of(replace(spec, failures=(FailureSettings(**failure, at=at),)))
            for at in ("0 s", "4 s")
        )
        highest = np.max([run.tables.arcs["load_peak_mbps"].to_numpy() for run in runs], axis=0)
        assert peaks.load == pytest.approx(highest, abs=1e-6), failure


@pytest.mark.parametrize("stay", ["3 s", "40 s", "400 s"])
def test_parties_overflow_as_the_viewers_of_a_run_do(stay):
    links = " ".join(
        f"{a}-{b}:{cost}:0:4e5" for a, b, cost in ("sa9", "sb9", "ac1", "bc2", "bd1", "ad3")
    )
    audience = cdn(viewers=60_000, edges={"c": 2, "d": 1}, channels=2, stay=stay)
    spec = spec_of(
        links, audience, "pim", multicast_share=0, caches=["a", "b"], site_capacity="170 Gbps"
    )
    failure = {"link": ("a", "c"), "at": "4 s"}
    usual, failed = surveyed(spec, [failure])
    after = replace(
        spec, failures=(FailureSettings(**failure),), warmup_s=4 + spec.control.repair_s
    )
    plain, moved = (
        outcome_of(each).tables.arcs["load_peak_mbps"].to_numpy() for each in (spec, after)
    )
    # Half a percent of a link.
    assert usual.load == pytest.approx(plain, abs=2000)
    assert usual.spill.max() > 40_000
    # The overflow varies as much as the whole audience of the full cache does.
    assert (usual.video - usual.load)[usual.spill > 0].min() > 169_000
    assert (failed.load > moved - 2000).all()


def test_plain_pim_is_planned_without_simulating_its_viewers(monkeypatch):
    runs, real = [], replay.StepLog.steps
    monkeypatch.setattr(replay.StepLog, "steps", lambda log: runs.append(real(log)) or runs[-1])
    spec = spec_of("s-a a-b s-b:5", cdn(edges=["b"], channels=1), "pim")
    usual, failed = surveyed(spec, [{"link": ("a", "b")}])
    assert (list(usual.load), list(failed.load)) == ([7.8, 0, 7.8, 0, 0, 0], [0, 0, 0, 0, 7.8, 0])
    assert runs == []


@pytest.mark.parametrize("viewers", [300, 3_000, 60_000])
def test_a_crowds_load_is_never_below_the_plain_count_and_hardly_above_it(viewers):
    crowd = [{"at": "3 s", "viewers": viewers / 2, "over": "1 s", "stay": "2 s"}]
    audience = cdn(viewers=viewers, edges=["b", "c"], flash_crowd=crowd)
    spec = spec_of("s-a:1:0:1e4 a-b:1:0:1e4 a-c:1:0:1e4", audience, "pim", multicast_share=0)
    ((workload, context),) = spec.workloads_on(spec.topology.build())
    stream_of, batches = workload.viewings(context)
    start, end, stream, node = concatenated(batches)
    rate = np.array([stream_of(number).rate_mbps for number in range(3)])[stream]

    def plain_peak(nodes):
        own = np.isin(~node, nodes)
        order = np.argsort(np.concatenate([end[own], start[own]]), kind="stable")
        return np.concatenate([-rate[own], rate[own]])[order].cumsum().max()

    plain = np.array([plain_peak([1, 2]), plain_peak([1]), plain_peak([2])])
    found = surveyed(spec)[0].load[::2]
    assert (found >= plain - 1e-3).all() and (found <= plain * (1 + MOST_EXCESS)).all()


def test_trees_that_follow_load_are_all_simulated_again_when_a_failure_moves_one():
    # With s-a down, "one" takes s-b. "two" never crossed s-a, but now finds s-b dearer than s-c-b.
    links = "s-a a-x s-b b-x:1.5 s-c:0.5 c-b:0.5000000000001"
    viewings = [(1, math.inf, "one", "s", "x", 1e6), (2, math.inf, "two", "s", "b", 1)]
    spec = spec_of(links, viewings, "spt", weights="utilization")
    usual, failed = (each.load[::2] for each in surveyed(spec, [{"link": ("s", "a")}]))
    assert (list(usual), list(failed)) == ([1e6, 1e6, 1, 0, 0, 0], [0, 0, 1e6, 1e6, 1, 1])


def test_legs_on_a_bundle_are_all_simulated_again_when_a_failure_moves_one():
    viewings = [(1, math.inf, "one", "s", "x", 5), (2, math.inf, "two", "s", "b", 1)]
    spec = spec_of("s-a a-x s-b s-b b-x:2", viewings, "spt", replicate_at="source")
    usual, failed = (each.load[::2] for each in surveyed(spec, [{"link": ("s", "a")}]))
    assert (list(usual), list(failed)) == ([5, 5, 1, 0, 0], [0, 0, 5, 1, 5])


@pytest.mark.parametrize(("policy", "share"), [("pim", 1), ("pim", 0), ("spt", 1)])
def test_no_plan_is_made_for_a_stream_that_is_faster_than_a_port(policy, share):
    audience = cdn(ladder=["12 Mbps"], edges=["a"])
    spec = spec_of(lags("s-a:1:0:30", {"sa": 3}), audience, policy, multicast_share=share)
    with pytest.raises(InputError, match="faster than a port"):
        surveyed(spec)
    assert surveyed(replace(spec, topology=Drawn("s-a:1:0:30")))[0].load[0] >= 12
