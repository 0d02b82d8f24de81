import math

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.statistics.capacity import line_through
from analysis.statistics.comparison import comparisons
from analysis.statistics.intervals import (
    Change,
    Estimate,
    bound_after_none,
    estimate,
    paired_change,
    paired_difference,
)
from analysis.statistics.load_tables import load_tables
from analysis.statistics.metrics import BLOCKING
from analysis.statistics.precision import imprecise_points
from analysis.statistics.tables import cell
from analysis.statistics.warmup import warmup_warnings
from analysis.statistics.wording import apart, mean_and_margin, percent, rough, rough_percent
from tests.analysis.made_up import SUMMARY, frame, in_memory, manifest, store, swept, table


def test_an_interval_matches_the_printed_t_table():
    found = estimate([1, 2, 3, 4, 5])
    assert (found.mean, found.half_width) == pytest.approx((3, 2.776 * math.sqrt(0.5)), rel=1e-3)
    assert estimate([7]) == Estimate(7, None, 1)
    assert estimate([]) is None


@pytest.mark.parametrize("replications", [3, 10])
def test_intervals_cover_the_true_value_95_times_in_100(replications):
    random, trials = np.random.default_rng(1), 2000
    means = differences = 0
    for _ in range(trials):
        ours = random.binomial(5000, 0.05, replications) / 5000
        theirs = ours + random.normal(0.001, 0.0002, replications)
        found = estimate(ours.tolist())
        gap = paired_difference(dict(enumerate(theirs.tolist())), dict(enumerate(ours.tolist())))
        means += found.low <= 0.05 <= found.high
        differences += gap.low <= 0.001 <= gap.high
    fewest, most = stats.binom.interval(0.999, trials, 0.95)
    assert fewest <= means <= most
    assert fewest <= differences <= most


@pytest.mark.parametrize("replications", [3, 10])
@pytest.mark.parametrize(
    "saving", [lambda base: 20, lambda base: base / 5], ids=["constant", "proportional"]
)
def test_the_interval_of_a_change_covers_the_true_share_95_times_in_100(replications, saving):
    random, trials, covered = np.random.default_rng(3), 2000, 0
    for _ in range(trials):
        theirs = random.normal(100, 10, replications)
        ours = theirs - saving(theirs) + random.normal(0, 0.5, replications)
        low, high = paired_change(dict(enumerate(ours)), dict(enumerate(theirs))).interval
        covered += low <= -0.2 <= high
    fewest, most = stats.binom.interval(0.999, trials, 0.95)
    assert fewest <= covered <= most


def test_a_change_ends_where_a_paired_t_test_starts_to_reject_it():
    theirs, ours = np.array([100, 120, 90, 105]), np.array([81, 99, 72, 83])
    change = paired_change(dict(enumerate(ours.tolist())), dict(enumerate(theirs.tolist())))
    assert change.interval[0] < change.mean == pytest.approx(335 / 415 - 1)
    assert change.interval[1] > change.mean
    for end in change.interval:
        assert stats.ttest_rel(ours, (1 + end) * theirs).pvalue == pytest.approx(0.05)


def test_a_change_has_no_ends_if_the_baseline_may_be_zero_and_no_interval_from_one_pair():
    assert paired_change({0: 1, 1: 5}, {0: 2, 1: 6}) == Change(-0.25, (-math.inf, math.inf))
    assert paired_change({0: 2, 1: 6}, {0: 2, 1: 6}) == Change(0, (0, 0))
    assert paired_change({0: 3, 1: 9}, {0: 4, 2: 9}) == Change(-0.25, None)
    assert paired_change({0: 3}, {0: 0}) is paired_change({0: 3}, {1: 3}) is None


def test_a_change_is_written_with_both_ends():
    assert [rough(each) for each in (1234, 9.96, 0.012345, -25.5)] == [
        "1,230",
        "10",
        "0.012",
        "-26",
    ]
    assert (rough_percent(0.9996), rough_percent(1), apart(2.004, 2)) == (
        "99.96%",
        "100%",
        ("2.004", "2.000"),
    )


def test_pairs_are_made_by_replication_and_rounding_is_no_difference():
    assert paired_difference({0: 5, 2: 9, 3: 1}, {0: 4, 1: 100, 2: 8}) == Estimate(1, 0, 2)
    assert not paired_difference({0: 0.1 + 0.2, 1: 0.1 + 0.2}, {0: 0.3, 1: 0.3}).excludes_zero


def test_no_blocked_join_gives_the_exact_binomial_bound():
    assert stats.binom.pmf(0, 3000, bound_after_none(3000)) == pytest.approx(0.05)
    results = in_memory(a={"blocking": [0.0] * 3})
    row = analysis.compare(results).filter(metric="blocking").row(0, named=True)
    assert (row["low"], row["high"]) == pytest.approx((0, 3 / 3000), rel=0.01)
    assert cell(comparisons(results)[0], "a", BLOCKING)[:2] == ("0", "(< 0.0998)")


def test_replaying_a_trace_adds_no_evidence(tmp_path):
    results = store(tmp_path, manifest(replications=10, scenario={"workload": [{"kind": "trace"}]}))
    bound = comparisons(results)[0].zero_bound("a", "blocking")
    assert bound == pytest.approx(1 - 0.05 ** (1 / 1000))


def test_an_interval_keeps_to_possible_values_but_that_of_a_difference_is_not_cut():
    results = in_memory(
        a={"blocking": [0.0, 0.0, 0.3], "outage_s": [0.0, 0.0, 3.0]},
        b={"blocking": [1.0, 1.0, 0.7], "outage_s": [0.0, 0.0, 0.0]},
    )

    def ends(policy, metric, columns=("low", "high")):
        return analysis.compare(results).filter(policy=policy, metric=metric).select(columns).row(0)

    # The standard errors are 0.1 and 1, and t is 4.303 for two degrees of freedom.
    assert ends("a", "blocking") == pytest.approx((0, 0.1 + 0.4303), abs=1e-3)
    assert ends("b", "blocking") == pytest.approx((0.9 - 0.4303, 1), abs=1e-3)
    assert ends("a", "outage_s") == pytest.approx((0, 1 + 4.303), abs=1e-3)
    difference = ends("b", "outage_s", ("difference_low", "difference_high"))
    assert difference == pytest.approx((-1 - 4.303, -1 + 4.303), abs=1e-3)


def test_the_table_marks_paired_differences_that_separate_intervals_would_miss():
    results = in_memory(
        a={"cost_per_delivered": [10, 20, 30]},
        b={"cost_per_delivered": [9, 19.1, 28.9]},
        c={"cost_per_delivered": [9, 22, 28]},
    )
    assert [reading.mark for reading in table(results)["Cost"].values()] == [0, -1, 0]
    against_b = analysis.compare(results, "b").filter(metric="cost_per_delivered", policy="a")
    expected = stats.ttest_rel([10, 20, 30], [9, 19.1, 28.9]).confidence_interval()
    assert against_b.select("difference_low", "difference_high").row(0) == pytest.approx(expected)


def test_a_target_outside_the_sweep_is_not_extrapolated(tmp_path):
    blocking = {"a": [0, 0.001], "b": [0.3, 0.5], "c": [0, 0.04]}
    described = manifest(list(blocking), sweep=[swept("workload.load", [3, 1], is_load=True)])
    results = store(
        tmp_path,
        described,
        lambda key: SUMMARY | {"not_served": blocking[key.policy][1 - key.point]},
    )
    (table,) = load_tables(described, comparisons(results))
    assert [row[1] for row in table.rows] == ["above 3", "below 1", "2.00"]


def test_a_line_through_a_sweep_holds_the_other_keys():
    described = manifest(sweep=[swept("x", [4, 1, 2]), swept("y", ["p", "q"])])
    assert line_through(described, 3, axis=0) == [3, 5, 1]
    assert line_through(described, 3, axis=1) == [2, 3]


def test_precision_is_relative_and_needs_two_replications():
    def imprecise(values):
        return imprecise_points(in_memory(a={"cost_rate": values}), ["cost_rate", "gap_mean"], 0.05)

    assert imprecise([100]) == imprecise([97, 100, 103]) == {0}
    assert imprecise([99, 100, 101]) == imprecise([0, 0]) == set()


@pytest.mark.parametrize(
    ("viewers", "warned"),
    [
        (lambda time: 500 * (1 - math.exp(-time / 30)), True),
        (lambda time: 500 * (1 - math.exp(-time / 4)), False),
        (lambda time: 5000 if time > 40 else 500, False),
    ],
    ids=["filling", "full", "flash crowd"],
)
def test_the_warm_up_is_too_short_if_the_audience_is_still_growing(tmp_path, viewers, warned):
    steps = [{"start_s": t, "end_s": t + 1, "viewers": viewers(t)} for t in range(100)]
    results = store(tmp_path, manifest(["a"]), tables={"timeline": frame("timeline", steps)})
    assert bool(warmup_warnings(results)) == warned


def test_rounding_hides_neither_a_margin_nor_a_rare_event():
    assert mean_and_margin(Estimate(123.456, 0.04, 5)) == ("123.46", "± 0.04")
    assert mean_and_margin(Estimate(26.367, 0.0001, 5)) == ("26.4", "± 0.0")
    assert mean_and_margin(Estimate(12345.6, 789.0, 5)) == ("12,346", "± 789")
    assert [percent(share) for share in (1e-6, 0.99996, 1)] == ["0.0001%", "99.99%", "100%"]
