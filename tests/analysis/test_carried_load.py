"""The load at the target blocking, against loss models whose answer is known."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.folder.manifest import RunKey
from analysis.folder.runs import Run
from analysis.statistics.capacity import carried_loads, settled_comparisons
from analysis.statistics.load_tables import load_tables
from analysis.verdict.judging import Judgements
from tests.analysis.loss_models import erlang_b, load_at, noisy_run, shared_link, two_bottlenecks
from tests.analysis.made_up import FACTS, SUMMARY, frame, manifest, said, store, swept

CURVES = {"a": erlang_b, "b": functools.partial(erlang_b, circuits=12)}


def sweep_of(loads, run, policies="a", replications=2, target=0.01, **fields):
    """Results in memory. `run` makes each run from its key and its load."""
    sweep = [swept("workload.load", loads, is_load=True, **fields)]
    described = manifest(policies, replications=replications, target_blocking=target, sweep=sweep)
    keys = itertools.product(range(len(loads)), policies, range(replications))
    runs = [run(RunKey(*key), loads[key[0]]) for key in keys]
    return analysis.Results(None, described, list(filter(None, runs)))


def exact(curve):
    return lambda key, load: Run(
        key, SUMMARY | {"not_served": curve(load), "joins": 10**9}, FACTS, {}
    )


@pytest.mark.parametrize("curve", [erlang_b, shared_link, two_bottlenecks])
@pytest.mark.parametrize("target", [0.01, 0.1])
def test_the_interval_holds_the_truth_however_coarse_the_sweep(curve, target):
    truth = load_at(target, curve)
    for below, above in itertools.product([0.2, 0.5, 0.8, 0.95], [1.1, 1.2, 2, 5]):
        for factors in ([below, above], [0.8 * below, below, above, 1.2 * above]):
            results = sweep_of([truth * each for each in factors], exact(curve), target=target)
            _, load, low, high = analysis.carried_load(results).row(0)
            assert below * truth <= low <= min(load, truth)
            assert max(load, truth) <= high <= above * truth


def test_ten_circuits_run_at_6_and_24_erlangs():
    found = analysis.carried_load(sweep_of([6, 24], exact(erlang_b), target=0.1))
    assert found.columns == ["policy", "load", "low", "high"]
    # 0.259 and 14.58 erlangs are lost, and the line between them meets 10% at 6.49. The truth,
    # 7.51, lies below the logarithmic chord's 6 + 18 ln(0.1 / 0.0431) / ln(0.6075 / 0.0431).
    assert found.select("low", "high").row(0) == pytest.approx((6.49, 11.72), abs=0.01)


@pytest.mark.parametrize("loads", [[3, 4, 5, 6, 7], [3.8, 4.2, 4.6, 5.0, 5.4, 5.8, 6.2, 6.6]])
def test_intervals_of_the_load_and_of_the_paired_ratio_cover_and_are_bounded(loads):
    ours, theirs = load_at(0.01, CURVES["b"]), load_at(0.01, CURVES["a"])
    truths, trials, intervals = np.array([ours, ours / theirs]), 100, []
    for seed in range(trials):

        def run(key, load, seed=seed):
            return noisy_run(key, load, CURVES[key.policy], seed, joins_per_load=2000)

        results = sweep_of(loads, run, "ab", replications=5)
        a, b = carried_loads(results.manifest, settled_comparisons(results), 0).values()
        intervals.append([b.interval, b.ratio_interval(a)])
    low, high = np.moveaxis(intervals, 2, 0)
    assert min(((low <= truths) & (truths <= high)).sum(0)) >= stats.binom.ppf(0.001, trials, 0.95)
    assert max(np.median(high - low, 0) / truths) < 0.25  # Not won by width.


def test_pairing_finds_a_lead_that_separate_intervals_would_miss():
    def run(key, load):
        traffic = load * [0.97, 1, 1.03][key.replication] / {"a": 1, "b": 1.04}[key.policy]
        return exact(erlang_b)(key, traffic)

    results = sweep_of([3.5 + 0.1 * step for step in range(25)], run, "ab", replications=3)
    a, b = analysis.carried_load(results).iter_rows(named=True)
    assert b["low"] < a["high"]
    assert load_table(results).rows[1][-1] == "1.04 (1.04 to 1.04)"
    assert said(results)[0] == "Run b."
    assert said(results)[1].endswith("is 4.0% higher.")


def load_table(results):
    (table,) = load_tables(results.manifest, settled_comparisons(results))
    return table


def test_what_the_sweep_does_not_bound_is_not_made_up():
    def found(loads, replications):
        results = sweep_of(loads, exact(erlang_b), replications=replications)
        return analysis.carried_load(results).row(0)[1:]

    assert found([1, 2], 2) == (None, 2, math.inf)
    assert found([10, 20], 2) == (None, 0, 10)
    assert found([4.4, 4.5], 1) == (pytest.approx(4.461, abs=0.001), None, None)
    assert load_table(sweep_of([10, 20], exact(erlang_b))).rows[0][2] == "below 10"
    assert analysis.carried_load(analysis.Results(None, manifest(), [])).is_empty()


def test_a_searchs_trial_runs_stay_out_of_the_figures_but_not_out_of_the_comparison():
    ran = {("a", 1): 1, ("a", 4): 2, ("a", 5): 2, ("a", 6): 2, ("b", 5): 2, ("b", 6): 2}

    def run(key, load):
        curve = CURVES[key.policy] if load > 1 else lambda _: 0.5  # A freak.
        return exact(curve)(key, load) if key.replication < ran.get((key.policy, load), 0) else None

    results = sweep_of([1, 4, 5, 6, 7], run, "ab", auto=True)
    expected = [load_at(0.01, curve) for curve in CURVES.values()]
    assert analysis.carried_load(results)["load"].to_list() == pytest.approx(expected, rel=0.01)
    assert results.manifest.in_words(Judgements(results).main.at.point) == "load 5"
    rows = analysis.compare(results, "b").filter(metric="blocking", policy="a")
    assert rows["difference"].is_null().to_list() == [True, True, False, False]


def test_people_count_once_and_the_audience_is_told_as_viewers_and_meetings(tmp_path):
    """The window is from 20 s to 100 s. 100 viewers and 100 participants come in each run."""
    tv = {"workload": 1, "group": "tv", "rate_mbps": 4.0, "delivered_mbps": 120.0}
    talk = {"workload": 2, "rate_mbps": 1.0, "delivered_mbps": 9.0, "joins": 400, "blocked": 90}
    sessions = [
        tv | {"joins": 100, "blocked": 1, "start_s": 0.0, "end_s": 100.0},
        talk | {"group": "early", "start_s": 0.0, "end_s": 30.0},
        talk | {"group": "early", "start_s": 10.0, "end_s": 60.0},
        talk | {"group": "late", "start_s": 20.0, "end_s": 100.0},
    ]
    tables = {
        "sessions": frame("sessions", sessions),
        "participants": frame("participants", [{"workload": 2}]),
    }

    def summary(key):
        refused = {"participants": 100, "not_served": [0.01, 0.09][key.point]}
        return SUMMARY | refused | {"blocking": 0.2, "delivered_mbps": [1000, 3000][key.point]}

    sweep = [swept("workload.load", [1, 3], is_load=True)]
    results = store(tmp_path, manifest("a", target_blocking=0.04, sweep=sweep), summary, tables)
    # 1% and 9% of people are blocked, whose roots 0.1 and 0.3 lie evenly about the target's.
    table = load_table(results)
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["Load"], row["Viewers"], row["Meetings"]) == ("2.00", "30.0", "1.50")
    assert row["Delivered"] == "2 Gbit/s"
    assert said(results)[0].endswith("4% not served is 2.00 (30 viewers and 1.5 meetings).")
