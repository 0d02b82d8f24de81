"""Trees compared with the optimum inside a run."""

import math

import pytest
from pytest import approx

from simnet.run_settings import GradingSettings
from simnet.workloads.cdn import CdnSettings
from tests.simnet.worlds import meeting, run

# The junction h serves a and b for 12; the direct links, which tm and pim take, cost 14.
JUNCTION = "s-a:7 s-b:7 s-h:4 h-a:4 h-b:4"
VIEWINGS = [(0, math.inf, "tv", "s", "a"), (9.999, math.inf, "tv", "s", "b")]
GRADED = {"grading": GradingSettings(samples=1)}


@pytest.mark.parametrize(("policy", "gap"), [("tm", 1 / 6), ("pim", 1 / 6), ("exact", 0)])
def test_the_gap_is_against_the_proven_optimum(policy, gap):
    outcome = run(JUNCTION, VIEWINGS, policy, update="rebuild", run=GRADED)
    assert (outcome.gaps_proven, outcome.gaps_unproven) == (1, 0)
    assert outcome.gap_mean == outcome.gap_max == approx(gap)


def test_the_optimum_is_that_of_the_network_as_it_is_at_that_moment():
    filling = (0, math.inf, "other", "s", "h", 100)
    assert run(JUNCTION, [filling, *VIEWINGS], update="rebuild", run=GRADED).gap_mean == 0


def busy_grid(**grading):
    across = [f"n{i}-n{i + 1}:{1 + i % 3}:1:12" for i in range(36) if i % 6 < 5]
    down = [f"n{i}-n{i + 6}:{1 + i % 4}:1:12" for i in range(30)]
    cdn = CdnSettings(viewers=40, stay="1 s", channels=4, origins=["n0", "n20"]).read(None)
    settings = {"grading": GradingSettings(**grading)}
    control = {"controller": "n0", "update": "rebuild", "compute_time": "modeled"}
    return run(" ".join(across + down), cdn, run=settings, **control)


def test_grading_changes_nothing_in_the_run():
    plain, graded = busy_grid(), busy_grid(samples=20)
    assert graded.gaps_proven >= 19
    assert graded.tables.joins.equals(plain.tables.joins)
    assert graded.tables.changes.equals(plain.tables.changes)


def test_a_gap_that_is_not_proven_is_kept_apart_as_a_bound():
    proven, hurried = busy_grid(samples=20), busy_grid(samples=20, work_limit=1)
    assert hurried.gaps_unproven == hurried.tables.gaps["proven"].not_().sum() > 0
    optimum = proven.tables.gaps["best_cost"]
    assert (hurried.tables.gaps["lower_bound"] <= optimum + 1e-9).all()
    assert (hurried.tables.gaps["best_cost"] >= optimum - 1e-9).all()


def test_in_a_meeting_any_senders_tree_may_be_graded_but_no_leg_to_a_relay():
    rooms = [
        meeting(
            *((node, n / 10 + k / 100) for k, node in enumerate("abh")), name=f"m{n}", relay="s"
        )
        for n in range(90)
    ]
    links = "s-a:1:0:999 s-b:1:0:999 s-h:1:0:999"
    graded = run(links, rooms, run={"grading": GradingSettings(samples=150)}).tables.gaps
    assert {session.split("/", 1)[1] for session in graded["session"]} == {"p0", "p1", "p2"}
