"""`unserved` and its floor in a run. The bound itself is tested with the routing algorithms."""

import math
import random
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from simnet.run import check_world
from simnet.run_settings import GradingSettings
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.conference import ConferenceSettings
from tests.simnet.test_crowds import busy
from tests.simnet.test_invariants import random_spec
from tests.simnet.worlds import Drawn, outage, outcome_of, run, spec_of

SAMPLED = {"grading": GradingSettings(floor_samples=6), "warmup_s": 5}


def test_the_floor_counts_only_those_whom_no_routing_serves():
    # Two channels for a, and two ways there. pim tries only the direct one.
    viewings = [(0, math.inf, "one", "s", "a"), *[(1, math.inf, "two", "s", "a")] * 3]
    links = "s-a:1:0:1 s-x:1:0:1 x-a:1:0:1"
    outcome = run(links, viewings, "pim", run=SAMPLED)
    assert (outcome.unserved, outcome.unserved_floor) == (3 / 4, 0)
    # With the other way down, the best is to carry the channel that has three viewers.
    cut = run(links, viewings, "pim", run=SAMPLED, failures=[outage("xa", 2)])
    assert (cut.unserved, cut.unserved_floor) == (3 / 4, approx(1 / 4, abs=0.0025))
    assert cut.tables.floors.select("viewers", "unserved").rows() == [(4, 3)] * 6
    assert 0 in cut.tables.prices["arc"]


def test_viewers_in_outage_are_unserved_and_those_who_have_left_are_not():
    viewings = [(0, math.inf, "tv", "s", node) for node in "abbbbbb"] + [(0, 4, "tv", "s", "a")]
    outcome = run("s-a s-b", viewings, run=SAMPLED, failures=[outage("sb", 2)])
    assert (outcome.unserved, outcome.unserved_floor) == approx((6 / 7, 6 / 7), abs=0.009)


@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_it_changes_no_other_figure_and_no_policy_gets_below_it(policy):
    spec = busy(policy, "rebuild", "steady")
    plain, sampled = outcome_of(spec), outcome_of(replace(spec, grading=SAMPLED["grading"]))
    own = dict.fromkeys(["unserved", "unserved_floor", "utilization_sampled", "utilization_floor"])
    assert sampled.summary | own == plain.summary
    floors = sampled.tables.floors
    assert (floors["floor"] <= floors["unserved"] + 1e-6).all()
    assert floors["floor"].sum() > 0
    joins = sampled.tables.joins.filter(outcome="served")
    for time, viewers, unserved, _ in floors.iter_rows():
        there = (pl.col("time_s") + pl.col("setup_ms") / 1000 <= time) & (
            pl.col("end_s").fill_null(math.inf) > time
        )
        dark = joins.filter(there).height - (viewers - unserved)
        assert 0 <= dark <= joins.filter(there, pl.col("outage_s") > 0).height


def test_no_routing_gets_below_it_with_failures_relays_origins_and_lower_rates():
    tight = 0
    for seed in range(60):
        spec = random_spec(random.Random(seed))
        rows = [row for row in spec.workloads[0].rows if not callable(row)]
        workloads = (replace(spec.workloads[0], rows=rows),)
        spec = replace(spec, workloads=workloads, duration_s=8, grading=SAMPLED["grading"])
        floors = outcome_of(spec).tables.floors
        for time, viewers, unserved, floor in floors.iter_rows():
            assert viewers == sum(start < time < end for start, end, *_ in rows)
            assert floor <= unserved
            tight += floor > 0.9 * unserved
    assert tight > 10


def test_with_meetings_there_is_none_and_a_warning_says_so():
    spec = spec_of("s-a", CdnSettings(origins=["s"], stay="1 s").read(None), run=SAMPLED)
    assert check_world(spec) == []
    mixed = replace(spec, workloads=(*spec.workloads, ConferenceSettings().read(None)))
    assert "there is no floor" in check_world(mixed)[0]
    assert outcome_of(mixed).unserved_floor is None


def test_background_is_not_for_any_routing_to_use():
    # Of 2 Mbit/s one is taken, so the channel with one viewer must go.
    viewings = [(0, math.inf, "one", "s", "a"), *[(1, math.inf, "two", "s", "a")] * 3]
    network = Drawn("s-a:1:0:2", {"background_mbps": np.ones(2)})
    assert run(network, viewings, run=SAMPLED).unserved_floor == approx(1 / 4, abs=0.0025)
