"""`start = "steady"` against the equilibrium of the M/G/infinity queue."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import routing
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.conference import ConferenceSettings
from tests.simnet.worlds import Drawn, outcome_of, spec_of, viewings_of

NETWORK = Drawn("s-a s-b").build()
STAY, VIEWERS = 100, 40_000
LAWS = [
    ("exponential", None, stats.expon(scale=STAY)),
    ("fixed", None, stats.uniform(STAY, 1e-9)),
    ("lognormal", None, stats.lognorm(1, scale=STAY / np.exp(0.5))),
    ("lognormal", 2, stats.lognorm(2, scale=STAY / np.exp(2))),
    ("pareto", None, stats.pareto(2.5, scale=STAY * 1.5 / 2.5)),
    ("pareto", 1.2, stats.pareto(1.2, scale=STAY * 0.2 / 1.2)),
]


def steady(**keys):
    usual = {"viewers": VIEWERS, "stay": f"{STAY} s", "origins": ["s"]}
    return CdnSettings(**usual | keys).read(None)


def spans(workload, duration):
    return np.array([(v.start, v.end) for v in viewings_of(workload, NETWORK, duration)]).T


def assert_poisson(count, mean):
    assert abs(count - mean) <= 4 * mean**0.5 + 1e-3


@pytest.mark.parametrize(("law", "shape", "stays"), LAWS)
def test_the_audience_is_at_its_mean_throughout_and_those_there_have_residual_stays(
    law, shape, stays
):
    start, end = spans(steady(stay_law=law, stay_shape=shape), 300)
    for time in (0, 10, 50, 120, 299):
        assert_poisson(((start <= time) & (time < end)).sum(), VIEWERS)
        # P(residual > t) = 1 - (the integral of P(stay > u) up to t) / the mean stay
        share = 1 - integrate.quad(stays.sf, 0, time, points=[min(time, STAY)])[0] / STAY
        assert_poisson(((start < 0) & (time < end)).sum(), VIEWERS * max(share, 0))


def test_under_a_daily_curve_the_start_is_like_the_same_time_on_a_later_day():
    curve = {"daily_curve": [1, 0, 0, 7], "day": "400 s", "viewers": 10_000}
    start, end = spans(steady(**curve), 1)
    # Arrivals a seconds before midnight come at 100/s x the level, and stay on with exp(-a / 100).
    level = lambda a: np.interp(-a, [0, 100, 200, 300], [0.5, 0, 0, 3.5], period=400)  # noqa: E731
    ages = np.linspace(0, 2000, 200_001)
    assert_poisson((start < 0).sum(), np.trapezoid(100 * level(ages) * np.exp(-ages / 100), ages))
    assert (end > 0).all()


def test_those_there_change_channel_too_and_that_is_a_join():
    start, end = spans(steady(channels=2, zipf=0, channel_change="10 s"), 5)
    assert_poisson((start < 0).sum(), VIEWERS)
    assert_poisson(((start <= 4) & (end > 4)).sum(), VIEWERS)
    assert_poisson((start >= 0).sum(), 5 * (VIEWERS / STAY + VIEWERS / 10 / 2))


def test_each_first_tree_takes_one_computation_and_its_viewers_are_no_joins():
    calls = []

    @routing.policy("counting")
    def counting(problem):
        calls.append(sorted(problem.receivers))
        return [("s", "a"), ("a", "b"), ("a", "c")]

    workload = steady(channels=3, ladder=["1 Mbps"], viewers=900, stay="1000 h")
    control = {"update": "rebuild", "compute_time": "1 s"}
    outcome = outcome_of(spec_of("s-a a-b a-c", workload, "counting", **control))
    assert calls == [["a", "b", "c"]] * 3
    assert outcome.tables.changes["time_s"].to_list() == [0, 0, 0]
    assert (outcome.joins, outcome.setup_ms_mean) == (0, None)
    assert outcome.bandwidth_mbps == pytest.approx(3 * 3)
    rows = outcome.tables.joins
    assert_poisson(rows.height, 900)
    assert rows.select("time_s", "counted", "outcome").unique().rows() == [(0, False, "served")]
    assert outcome.tables.timeline["viewers"][0] == pytest.approx(rows.height)


def test_those_for_whom_there_is_no_capacity_are_logged_as_blocked_but_not_counted():
    workload = steady(channels=2, ladder=["1 Mbps"], viewers=100, stay="1000 h")
    outcome = outcome_of(spec_of("s-a:1:0:1", workload))
    outcomes = outcome.tables.joins.group_by("session").agg(pl.col("outcome").unique())
    assert dict(outcomes.rows()) == {"channel-1": ["served"], "channel-2": ["blocked"]}
    assert outcome.blocked == 0


@pytest.mark.parametrize("share", [1, 0], ids=["trees", "unicast"])
@pytest.mark.parametrize(
    ("policy", "control"),
    [
        ("pim", {}),
        ("pim", {"protection": "link"}),
        ("tm", {"update": "rebuild"}),
        ("tm", {"update": "reoptimize", "protection": "link"}),
    ],
)
def test_without_a_warm_up_the_audience_has_its_data_from_the_first_instant(policy, control, share):
    # Setup takes over 2 s, and a fifth of these viewers leave within that.
    workload = steady(channels=3, ladder=["1 Mbps"], viewers=600, stay="10 s", edges=["a"])
    links, slow = "s-a:1:500:9000 s-b:1:1:9000 b-a:1:500:9000", {"install_time": "1 s"}
    spec = spec_of(
        links, workload, policy, compute_time="1 s", multicast_share=share, **slow | control
    )
    outcome = outcome_of(replace(spec, duration_s=1e-6))
    there = len(
        viewings_of(workload, spec.topology.build(), 1e-6, spec.streams.within("workload 1"))
    )
    assert outcome.delivered_mbps == pytest.approx(there)
    assert outcome.tables.workloads["people", "not_served", "earlier"].row(0) == (there, 0, 0)
    assert set(outcome.tables.joins["time_s", "setup_ms", "counted"].rows()) == {(0, 0, False)}
    parts = outcome.tables.joins.select("signalling_ms", "computing_ms", "installing_ms")
    assert not parts.to_numpy().any()
    copies = 3 * (3 if "protection" in control else 1) if share else there
    assert (outcome.bandwidth_mbps, outcome.switches) == (pytest.approx(copies), 0)
    assert outcome.protected_share == pytest.approx(share * ("protection" in control))


@pytest.mark.parametrize("share", [1, 0], ids=["trees", "unicast"])
def test_meetings_in_progress_have_their_streams_from_the_first_instant(share):
    keys = {"size": 3, "size_law": "fixed", "join_late": "0 s", "leave_early": "0 s"}
    meetings = ConferenceSettings(rate="1 Mbps", sites=["a", "b"], **keys).read(None)
    slow = {"install_time": "1 s", "compute_time": "1 s", "multicast_share": share}
    outcome = outcome_of(spec_of("s-a:1:9:900 s-b:1:9:900", meetings, duration=1e-6, **slow))
    people = outcome.tables.participants
    assert people.height > 30
    assert set(people["time_s", "outcome", "setup_ms"].rows()) == {(0, "served", 0)}
    assert outcome.delivered_mbps == pytest.approx(2 * people.height)  # Each watches two others.
    assert (outcome.joins, outcome.participants) == (0, 0)


def test_a_link_that_fails_at_time_zero_is_avoided_by_the_first_trees():
    workload = steady(channels=1, ladder=["1 Mbps"], viewers=50, stay="1000 h", edges=["a"])
    keys = {"failures": [{"link": ("s", "a")}], "detect_time": "5 s"}
    outcome = outcome_of(spec_of("s-a s-b b-a", workload, "pim", **keys))
    assert (outcome.outage_s, outcome.bandwidth_mbps) == (0, pytest.approx(2))


QUANTILES = {"10": "8 s", "50": "150 s", "90%": "5400 s", "99.5": "25000 s"}


def test_measured_stays_have_their_quantiles_and_a_steady_start_their_equilibrium():
    workload = steady(stay=None, stay_quantiles=QUANTILES)
    stays = workload.settings.stays()
    sample = stays.draw(np.random.default_rng(1), 1_000_000)
    for share, stay in ((0.1, 8), (0.3, (8 * 150) ** 0.5), (0.5, 150), (0.9, 5400), (0.05, 4)):
        assert_poisson((sample <= stay).sum(), share * len(sample))
    assert sample.max() == pytest.approx(25000)
    assert stays.mean == pytest.approx(sample.mean(), rel=0.01)
    start, end = spans(workload, 6000)
    for time in (0, 5, 100, 2000, 5999):
        assert_poisson(((start <= time) & (time < end)).sum(), VIEWERS)
        share = np.maximum(sample - time, 0).mean() / sample.mean()
        assert_poisson(((start < 0) & (time < end)).sum(), VIEWERS * share)


def test_a_mean_stay_stretches_the_table():
    stays = steady(stay="7 s", stay_quantiles=QUANTILES).settings.stays()
    assert stays.draw(np.random.default_rng(1), 1_000_000).mean() == pytest.approx(7, rel=0.01)


@pytest.mark.parametrize(
    "table",
    [
        {"50": "1 s"},
        {"0.5": "1 s", "0.9": "2 s"},
        {"50": "2 s", "90": "1 s"},
        {"a": "1 s", "9": "2 s"},
    ],
)
def test_a_table_that_is_no_distribution_is_refused(table):
    with pytest.raises(ValueError, match="percent"):
        steady(stay_quantiles=table)


def test_those_there_follow_the_load_and_the_channels_popularity():
    there = viewings_of(steady(load=0.5, channels=2, zipf=1), NETWORK, 1e-9)
    assert_poisson(len(there), VIEWERS / 2)
    assert_poisson(sum(each.stream.name == "channel-1" for each in there), VIEWERS / 2 * 2 / 3)


@pytest.mark.parametrize(
    ("links", "control", "reason"),
    [("s-a:1:90 s-x x-a s-b", {"late": "block"}, "delay"), ("s>a s-b", {}, "unreachable")],
)
def test_those_there_are_admitted_by_the_same_rules_as_joins(links, control, reason):
    workload = steady(channels=1, viewers=50, stay="1000 h", edges=["a", "b"], max_delay="50 ms")
    joins = outcome_of(spec_of(links, workload, update="rebuild", **control)).tables.joins
    assert set(joins.select("node", "reason").rows()) == {("a", reason), ("b", None)}


def test_one_who_is_still_waiting_at_time_zero_waits_from_then_on():
    workload = steady(channels=1, viewers=5, stay="1000 h", edges=["a"])
    joins = outcome_of(spec_of("s-a", workload, compute_time="3602 s")).tables.joins
    assert set(joins["time_s", "setup_ms", "queueing_ms"].rows()) == {(0, 2000, 2000)}
