"""Counting crowds in arrays changes nothing but the speed."""

import math
import random
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from simnet.events import arrivals, crowds, observer, timetable, viewers
from simnet.events.observer import Observer
from simnet.events.world import World
from simnet.randomness import RandomStreams
from simnet.workloads.cdn import CdnSettings
from tests.simnet.test_invariants import check_state, random_spec
from tests.simnet.worlds import outage, outcome_of, run, spec_of

LINKS = "s-a:1:20:9 a-b:1:30:5 b-c:1:10:9 c-s:4:50:3 a-d:1:5:4 d-e:2:5:4 e-b:1:5:2"


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    """So that short runs cross the edges of windows, batches and the hash table."""
    monkeypatch.setattr(timetable, "_JOINS_PER_WINDOW", 1)
    monkeypatch.setattr(observer, "_RECORDS_PER_BATCH", 701)
    monkeypatch.setattr(crowds, "_FEWEST_SLOTS", 2)
    monkeypatch.setattr(arrivals, "_CROWD", 2)


def assert_same_without_crowds(spec):
    fast, plain = outcome_of(spec), outcome_of(spec, counts_crowds=False)
    assert fast.summary == pytest.approx(plain.summary, abs=1e-7)
    for name, table in vars(fast.tables).items():
        other = getattr(plain.tables, name)
        if name == "joins":  # Those who are there at the start or the end come in no set order.
            table, other = table.sort(pl.all()), other.sort(pl.all())
        assert_frame_equal(table, other, check_exact=name == "joins", rel_tol=1e-9, abs_tol=1e-9)
    return fast


def busy(policy, update, start):
    cdn = CdnSettings(
        origins=["s", "e"],
        channels=8,
        zipf=1.6,
        ladder=["2 Mbps", "1 Mbps"],
        viewers=400,
        stay="8 s",
        stay_law="lognormal",
        channel_change="20 s",
        start=start,
        flash_crowd=[{"at": "20 s", "over": "2 s", "viewers": 2000, "channel": 8, "stay": "3 s"}],
    )
    return spec_of(
        LINKS,
        cdn.read(None),
        policy,
        duration=60,
        failures=[outage("ab", 21, 5), outage("d", 30, 4), outage("sa", 55)],
        run={"warmup_s": 10},
        update=update,
        compute_time="80 ms",
        install_time="50 ms",
        leave_delay="700 ms",
        detect_time="1 s",
    )


@pytest.mark.parametrize("start", ["empty", "steady"])
@pytest.mark.parametrize(
    ("policy", "update"), [("pim", "graft"), ("tm", "rebuild"), ("spt", "reoptimize")]
)
def test_tables_are_the_same_through_flash_crowds_blocking_leave_delays_and_failures(
    policy, update, start
):
    outcome = assert_same_without_crowds(busy(policy, update, start))
    assert min(outcome.blocked, outcome.abandoned, outcome.outage_s) > 0
    assert outcome.served - outcome.branch_joins > 2000


@pytest.mark.parametrize("seed", range(60))
def test_tables_are_the_same_in_random_worlds_full_of_ties(seed):
    chance = random.Random(seed)
    spec = random_spec(chance)
    listed = spec.workloads[0]
    more = [
        (start := chance.randrange(32) / 4, start + chance.randrange(20) / 4, *row[2:])
        for row in listed.rows * 8
        if not callable(row)
    ]
    spec = replace(spec, workloads=(replace(listed, rows=listed.rows + more),))
    assert_same_without_crowds(spec)
    outcome_of(spec, check_state)


def test_viewers_who_change_no_tree_do_not_reach_the_model(monkeypatch):
    arrivals, arrive = [], viewers.Audience.arrive
    monkeypatch.setattr(
        viewers.Audience, "arrive", lambda *a, **k: arrivals.append(a) or arrive(*a, **k)
    )
    crowd = [(1 + n / 1000, 5 + n / 1000, "tv", "s", "a") for n in range(1000)]
    outcome = run("s-a", [(0, math.inf, "tv", "s", "a"), *crowd])
    assert outcome.tables.joins.height == outcome.served == 1001
    assert outcome.delivered_mbps == pytest.approx(1 + 1000 * 4 / 10)
    assert len(arrivals) == 2  # So many show that a crowd is forming.


def test_the_model_runs_without_a_log():
    spec = busy("tm", "rebuild", "steady")
    world = World(spec, spec.topology.build(RandomStreams(1, 0)), Observer())
    world.run()
    changes = outcome_of(spec).tables.changes
    held = changes["added"].list.len().cast(int) - changes["removed"].list.len()
    rates = changes["session"].str.tail(1).cast(int) % 2 + 1
    assert world.state.ledger.reserved.sum() == (held * rates).sum() * 1e6 > 0
