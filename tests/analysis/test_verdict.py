"""The verdict on constructed results, whose right answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis.folder.manifest import RunKey
from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.report.overview import comparison_table
from analysis.statistics.intervals import estimate, replications_to_settle
from analysis.verdict.judging import Judgements
from analysis.verdict.table import verdict_table
from scenarios.cli.verdict import screen
from tests.analysis.made_up import (
    FACTS,
    SUMMARY,
    frame,
    in_memory,
    manifest,
    said,
    sweep,
    swept,
    table,
)

COST = "cost_per_delivered"
NO_PRICE = "There is no clear price."


def costs(**policies):
    return in_memory(**{label: {COST: each} for label, each in policies.items()})


def blocked(*shares):
    counts = [round(1000 * share) for share in shares]
    return {"blocking": shares, "not_served": shares, "blocked": counts}


def own_figures(results):
    judgements = Judgements(results)
    return comparison_table(judgements.main.at, judgements.measures, "")


def test_a_clear_winner_is_named_with_its_gain_and_its_price():
    old = {COST: [2, 2, 2], "delay_ms_max": [20] * 3}
    new = {COST: [1.5] * 3, "branch_setup_ms_mean": [30] * 3, "reroutes": [1190, 1230, 1270]}
    results = in_memory(old=old, new=new | {"delay_ms_max": [25.26] * 3})
    assert said(results) == [
        "Run new.",
        "Compared with the baseline old, cost is 25% lower (1.5 instead of 2.0 km per viewer).",
        "The price is 20 ms more setup latency, 5.3 ms more worst-case delay and 1,230 more "
        "reroutes per run.",
    ]
    shown = table(results)
    assert [each[:3] for each in shown["Cost"].values()] == [("2.00", "", ""), ("1.50", "", "-25%")]
    # The standard error is 40 / sqrt(3), and t is 4.303.
    assert shown["Reroutes"]["new"][:5] == ("1,230", "± 99", "+1,230", "(+1,130 to +1,330)", 1)


def test_a_rounded_change_lies_inside_its_interval():
    reading = table(costs(a=[100, 100, 100], b=[205, 205.4, 205.8]))["Cost"]["b"]
    assert (reading.change, reading.interval) == ("+105%", "(+104 to +106)")


def test_a_tie_among_the_best_does_not_hide_their_lead():
    results = costs(a=[3, 3.1, 3], b=[2, 2.1, 2.2], c=[2.1, 2.2, 2.1], d=[2.5, 2.6, 2.7])
    assert said(results) == [
        "Run b, which may be ahead of c.",
        "Compared with the baseline a, cost is 31% lower (2.1 instead of 3.0 km per viewer).",
        NO_PRICE,
    ]


def test_a_noisy_policy_does_not_hide_a_proven_lead():
    assert said(costs(a=[3, 3, 3], noisy=[0.1, 4, 1], steady=[2, 2, 2]))[0] == "Run steady."


def test_a_large_but_unproven_lead_does_not_hide_a_proven_one():
    outages = {"a": [100, 100, 100], "noisy": [0, 0, 120], "steady": [50, 50, 50]}
    results = in_memory(**{policy: {"outage_s": each} for policy, each in outages.items()})
    assert said(results)[0] == "Run steady."


def test_a_proven_but_slight_lead_is_a_tie():
    assert said(costs(a=[2.004, 2.004], b=[2, 2], c=[3, 3])) == [
        "Keep the baseline a.",
        "It ties with b (within 1% on cost), and is ahead of c.",
    ]


def test_a_winning_baseline_is_held_against_the_runner_up():
    assert said(costs(a=[3, 3], b=[8, 8], c=[4, 4]))[:2] == [
        "Keep the baseline a.",
        "Compared with the runner-up c, cost is 25% lower (3.0 instead of 4.0 km per viewer).",
    ]


def test_costs_are_not_ranked_where_blocking_differs_much():
    picky, fair = blocked(0.14, 0.15) | {COST: [1, 1]}, blocked(0.002, 0.002) | {COST: [2, 2]}
    results = in_memory(picky=picky, fair=fair, costly=fair | {COST: [3, 3]})
    assert said(results) == [
        "Run fair.",
        "Compared with the baseline picky, the share not served is 0.20% instead of 15%.",
        "There is no clear price, but costs are not compared.",
    ]
    assert table(results)["Cost"]["fair"].change == "n/c" and "Bandwidth" not in table(results)
    own = own_figures(results)
    assert [cell.sign for cell in own.rows[1][1:4]] == [
        -1,
        -1,
        0,
    ]  # Cost is not marked.


def test_a_little_more_blocking_is_a_price():
    results = in_memory(a=blocked(0, 0) | {COST: [2, 2]}, b=blocked(0.003, 0.003) | {COST: [1, 1]})
    assert said(results)[::2] == ["Run b.", "The price is 0.30 percentage points more not served."]


def test_blocking_too_noisy_to_prove_still_keeps_a_policy_from_winning_on_cost():
    a, b = blocked(0.01, 0.01) | {COST: [2, 2]}, blocked(0.1, 0.5) | {COST: [1, 1]}
    assert said(in_memory(a=a, b=b))[:2] == [
        "It is too early to choose between a and b.",
        "Under a, the share not served is 1.0% instead of 30%, which may be chance.",
    ]


def test_a_policy_does_not_win_by_keeping_viewers_waiting():
    slow, quick = {"not_served": [0.4, 0.4], COST: [1, 1]}, {COST: [2, 2]}
    assert said(in_memory(slow=slow, quick=quick))[:2] == [
        "Run quick.",
        "Compared with the baseline slow, the share not served is 0% instead of 40%.",
    ]


def test_a_policy_does_not_win_by_stepping_viewers_down():
    def rates(mean, share, cost):
        return {"rate_mbps_mean": [mean] * 2, "downgraded_share": [share] * 2, COST: [cost] * 2}

    results = in_memory(low=rates(3, 0.6, 1), high=rates(6, 0.1, 2))
    assert said(results)[:2] == [
        "Run high.",
        "Compared with the baseline low, the mean rate is 100% higher (6.0 instead of 3.0 Mbit/s).",
    ]
    shown = table(results)
    assert list(shown) == ["Mean rate", "Stepped down"]
    assert shown["Stepped down"]["high"][:3] == ("10.0", "", "-50")


def test_the_best_of_a_bad_lot_is_called_so():
    results = in_memory(a=blocked(0.4, 0.4), b=blocked(0.2, 0.2))
    assert said(results)[0] == "Run b, though 20% of people are not served (the target is 1%)."


def test_with_failures_outage_comes_before_cost():
    bare = {"outage_s": [400, 410], "protected_share": [0, 0], COST: [1, 1]}
    twice = {"outage_s": [40, 41], "protected_share": [0.9, 0.9], COST: [1.8, 1.8]}
    results = in_memory(bare=bare, twice=twice)
    assert said(results) == [
        "Run twice.",
        "Compared with the baseline bare, outage is 90% lower (40 instead of 405 viewer-seconds "
        "per run).",
        "The price is 80% more cost.",
    ]
    assert table(results)["Protected"]["twice"][::2] == ("90.0", "+90", 1)


def test_equal_outage_is_told_before_the_cost_that_decides():
    results = in_memory(a={"outage_s": [7, 7], COST: [2, 2]}, b={"outage_s": [7, 7], COST: [1, 1]})
    assert "outage is about the same (7.0 viewer-seconds per run), and cost is" in said(results)[1]


def test_an_outage_is_not_taken_for_a_refusal():
    """Of 25 viewers at 4 Mbit/s, 5 are in outage throughout the window of 80 s."""
    whole = {"rate_mbps_mean": [4, 4], "outage_s": [0, 0]}
    cut = whole | {"delivered_mbps": [80, 80], "outage_s": [400, 400]}
    assert said(in_memory(cut=cut, whole=whole))[1].startswith(
        "Compared with the baseline cut, outage is 0 instead of 400"
    )


def test_meetings_are_judged_on_people_admitted_and_on_delay():
    def meetings(refused, delay, cost):
        figures = {"participants": 1000, "participants_served": 1000 - refused, COST: cost}
        figures |= {"participants_blocked": refused, "not_served": refused / 1000}
        return {column: [each] * 2 for column, each in (figures | {"delay_ms_max": delay}).items()}

    assert said(in_memory(sfu=meetings(0, 60, 1), trees=meetings(0, 30, 1.1))) == [
        "Run trees.",
        "Compared with the baseline sfu, everybody is served, and the worst delay "
        "is 50% lower (30 instead of 60 ms).",
        "The price is 10% more cost.",
    ]
    assert said(in_memory(quick=meetings(4, 30, 1), roomy=meetings(0, 60, 1))) == [
        "Run roomy.",
        "Compared with the baseline quick, the share not served is 0% instead of 0.40%.",
        "The price is 30 ms more worst-case delay.",
    ]


def test_always_on_streams_get_a_verdict():
    def streams(delivered, cost):
        figures = {"joins": 0, "served": 0, "not_served": None, "branch_setup_ms_mean": None}
        figures |= {"delivered_mbps": delivered, COST: cost}
        return {column: [each] * 2 for column, each in figures.items()}

    assert said(in_memory(a=streams(100, 2), b=streams(100, 1)))[0] == "Run b."
    assert said(in_memory(a=streams(100, 2), refusing=streams(80, 1)))[:2] == [
        "Keep the baseline a.",
        "Compared with the runner-up refusing, the traffic admitted is 25% higher (100 instead of "
        "80 Mbit/s).",
    ]


def test_where_nothing_is_clear_it_says_how_many_replications_would_settle_it():
    # The differences have a mean of 1 and a standard deviation of 2. Cohen's tables give 34 pairs
    # for an effect of 0.5 at a power of 0.8.
    assert said(costs(a=[10, 10, 10], b=[7, 9, 11])) == [
        "It is too early to choose between b and a.",
        "Under b, cost is 10% lower (9.0 instead of 10 km per viewer), which may be chance.",
        "About 34 replications would settle it.",
    ]
    assert said(costs(a=[10, 10, 10], b=[4.9, 9.9, 14.9]))[2].startswith("Even 1,000 replications")


@pytest.mark.parametrize("effect", [0.3, 1.0])
def test_that_many_replications_show_the_difference_four_times_in_five(effect):
    count = replications_to_settle(estimate([effect - 1, effect, effect + 1]))
    samples = np.random.default_rng(1).normal(effect, 1, (4000, count))
    assert np.mean(stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05) == pytest.approx(
        0.8, abs=0.04
    )


def test_one_replication_recommends_nothing():
    first, gain, _ = said(costs(a=[9], b=[1]))
    assert first == "In this one replication b did best, but that may be chance: run five or more."
    assert "cost is 89% lower" in gain


def test_a_single_policy_is_described():
    assert said(in_memory(a=blocked(0.1, 0.1))) == [
        "Under a, the share not served is 10% and cost is 0.50 km per viewer.",
        "It costs 75% less than unicast.",
        "A new branch takes 10 ms to set up.",
    ]


def test_where_nothing_is_delivered_it_says_why():
    nothing = blocked(1) | {"delivered_mbps": [0], COST: [None]}
    reasons = {"blocked_capacity": [250], "blocked_unreachable": [750]}
    assert said(in_memory(a=nothing | reasons, b=nothing)) == [
        "Nobody got a stream inside the measured window.",
        "The cause is lack of a path and lack of capacity.",
    ]


def test_an_unfinished_baseline_is_stood_in_for():
    results = costs(b=[2, 2], c=[1, 1])
    results.manifest = manifest(["a", "b", "c"])
    assert said(results)[1].startswith("Compared with b, cost is 50% lower")


def load_sweep(others=lambda policy: {}, **blocking):
    axis = swept("workload.load", [1, 2, 3, 4], is_load=True)
    described = manifest(list(blocking), replications=2, sweep=[axis])
    return sweep(
        described, lambda key: {"not_served": blocking[key.policy][key.point]} | others(key.policy)
    )


def test_a_load_sweep_leads_with_the_load_carried():
    """The roots of 0 and 4% lie evenly about the target's: the loads are 1.5 and 3.5."""
    results = load_sweep(a=[0, 0.04, 0.2, 0.3], b=[0, 0, 0, 0.04])
    assert said(results) == [
        "Run b.",
        "Compared with the baseline a, the load carried at 1% not served is 2.3 times as high.",
        "At equal load, there is no clear price.",
    ]
    assert table(results)["Load carried"]["b"][:3] == ("3.50", "", "+133%")
    assert "Cost" not in table(results)


def test_the_load_carried_is_shown_with_those_who_stepped_down_for_it():
    described = manifest(["a"], sweep=[swept("workload.load", [1, 2], is_load=True)])
    figures = [
        {"not_served": 0, "downgraded_share": 0.1},
        {"not_served": 0.04, "downgraded_share": 0.3},
    ]
    assert (
        table(sweep(described, lambda key: figures[key.point]))["Stepped down"]["a"].value == "20"
    )


def test_loads_too_far_apart_to_show_a_lead_are_called_so():
    first, _, advice = said(load_sweep(a=[0, 0.002, 0.04, 0.3], b=[0, 0.002, 0.03, 0.3]))
    assert first == "It is too early to choose between b and a."
    assert '"auto"' in advice


def test_a_load_beyond_the_sweep_is_told_as_such():
    assert said(load_sweep(a=[0, 0.04, 0.2, 0.3], b=[0, 0, 0, 0]))[1].endswith(
        "is above 4 instead of 1.50."
    )
    light = load_sweep(a=[0] * 4, b=[0] * 4)
    assert said(light)[:2] == [
        "Keep the baseline a.",
        "It is best or tied at all 4 settings of load.",
    ]
    assert any("sweep higher loads" in note for note in verdict_table(Judgements(light)).notes)


def test_costs_without_a_unit_of_their_own_still_have_one():
    results = costs(a=[2, 2], b=[1, 1])
    results.runs = [replace(run, facts=replace(FACTS, cost_unit=None)) for run in results.runs]
    assert "2.0 cost units per viewer" in said(results)[1]


def test_replications_that_repeat_each_other_are_called_so():
    def notes(results):
        return " ".join(verdict_table(Judgements(results)).notes)

    assert "Nothing here is random" in notes(costs(a=[1, 1]))
    assert "random" not in notes(costs(a=[1, 2]))


def test_a_noisy_policy_is_not_chosen_for_the_lead_of_others():
    """x clearly beats a, and y beats x, but nothing is proven of y or the dearest against a."""
    results = costs(a=[10, 10, None], x=[9, 9, 9], y=[None, 8, 8], dearest=[1, 30, 5])
    assert Judgements(results).main.choice.chosen == ["y"]


def test_a_policy_that_looks_far_worse_is_not_said_to_tie():
    assert said(costs(a=[1, 1], b=[1, 1], c=[1.5, 4]))[1] == (
        "It ties with b (within 1% on cost), and may be ahead of c."
    )


def test_a_replication_that_only_some_policies_finished_is_left_out():
    assert "10% lower (9.0 instead of 10 km" in said(costs(a=[10, 10, 40], b=[9, 9]))[1]
    assert said(costs(a=[10, 10, 10], b=[1]))[0].startswith("In this one replication b did best")


def test_a_figure_that_one_replication_has_is_not_called_hopeless():
    assert said(costs(a=[10, 10], b=[1, None]))[2].startswith("Too few replications have")


def test_a_figure_that_the_rival_lacks_is_not_about_the_same():
    nothing = blocked(1, 1) | {"delivered_mbps": [0, 0], COST: [None] * 2}
    served = {"rate_mbps_mean": [4, 4], "downgraded_share": [0, 0]}
    assert said(in_memory(a=nothing, b=served))[1] == (
        "Compared with the baseline a, the share not served is 0% instead of 100%."
    )


def test_blocking_just_over_the_target_is_seen_to_be_over_it():
    results = in_memory(a=blocked(0.4, 0.4), b=blocked(0.0102, 0.0102))
    assert said(results)[0] == "Run b, though 1.02% of people are not served (the target is 1%)."


def test_loads_beyond_the_sweep_do_not_tie():
    low, high = [0, 0.04, 0.2, 0.3], [0] * 4
    assert said(load_sweep(a=low, b=high, c=high))[0] == (
        "Run b, which cannot be told from c at the loads that were run."
    )
    assert said(load_sweep(a=high, b=high, c=low))[1] == (
        "It cannot be told from b at the loads that were run, and is ahead of c."
    )


def test_a_policy_does_not_carry_more_for_being_unfinished():
    results = load_sweep(a=[0, 0, 0, 0.04], b=[0, 0.04, 0.2, 0.3])
    results.runs = [run for run in results.runs if run.key.policy == "a" or not run.key.point]
    assert said(results)[0].startswith("With load 1, keep the baseline a")
    assert "Too few loads" in " ".join(verdict_table(Judgements(results)).notes)


def test_long_labels_and_settings_fit_the_screen(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    described = manifest(["a" * 90, "b" * 90], sweep=[swept("network", ["x", "y " * 1000])])
    results = sweep(described, lambda key: {})
    results.path = tmp_path
    lines, paths = screen(results)
    assert len(lines + paths) <= 24
    assert max(map(len, lines)) <= 80
    assert any(line.startswith("Policy") for line in lines)


def test_a_difference_of_rounding_is_not_starred():
    usual = [2.0, 2.1, 2.3]
    cell = table(costs(old=usual, new=[cost * (1 + 2.7e-9) for cost in usual]))["Cost"]["new"]
    assert (cell.change, cell.mark) == ("0", 0)


def test_protection_decides_before_cost():
    safe, cheap = ({"protected_share": [p] * 2, COST: [c] * 2} for p, c in [(0.66, 2), (0.58, 1)])
    assert said(in_memory(cheap=cheap, safe=safe)) == [
        "Run safe.",
        "Compared with the baseline cheap, the share protected is 66% instead of 58%.",
        "The price is 100% more cost.",
    ]


def test_protection_is_a_price_even_where_it_may_be_chance():
    def price(*shares):
        old = {"outage_s": [9] * 3, "protected_share": [0.66] * 3}
        return said(in_memory(old=old, new={"outage_s": [1] * 3, "protected_share": shares}))[2:]

    less = "8.0 percentage points less protection"
    assert price(0.58, 0.58, 0.58) == [f"The price is {less}."]
    assert price(0.48, 0.58, 0.68) == [f"It may take {less}, but that may be chance."]


def test_a_column_in_which_all_are_alike_is_left_out():
    results = in_memory(
        **{
            p: {"protected_share": [1, 1], COST: [c, c]}
            for p, c in zip("abc", (3, 2, 1), strict=True)
        }
    )
    assert list(table(results)) == ["Cost"]


def test_one_person_in_a_million_is_no_gain():
    results = in_memory(a=blocked(1.1e-6, 1.2e-6, 1.1e-6), b=blocked(0, 0, 0))
    own = own_figures(results)
    assert not any(cell.sign for cell in own.rows[1][1:])
    assert "Not served" not in table(results)


def test_the_policy_to_run_is_not_called_behind_one_that_a_third_puts_out():
    """mine ties with both on outage, but x is over 2% behind a."""
    figures = {"a": (100, 12), "x": (103, 9), "mine": (101.5, 10)}
    results = in_memory(
        **{p: {"outage_s": [o] * 2, COST: [c] * 2} for p, (o, c) in figures.items()}
    )
    own = {"policies": [{"name": "idea", "label": "mine"}]}
    results.manifest = manifest(list(figures), scenario=own, plugins={"idea": "0"})
    first, *_, passed, standing = said(results)
    assert (first, standing) == ("Run mine.", "The plug-in mine is ahead of a.")
    assert passed.startswith(
        "x is passed over: compared with a, outage is 3.0% higher (103 instead"
    )


def test_each_figure_of_an_overload_is_that_of_its_own_worst_replication(tmp_path):
    worst = [
        {"overload_s": 8, "utilization_peak": 2.4441, "viewers_behind_overload": 100},
        {"overload_s": 40, "utilization_peak": 1.5, "viewers_behind_overload": 200},
        {"overload_s": 20, "utilization_peak": 1.2, "viewers_behind_overload": 312_400},
    ]
    runs = []
    for replication, (figures, links) in enumerate(zip(worst, [10, 9, 11], strict=True)):
        arcs = frame("arcs", [{"arc": arc, "overload_s": 1.0} for arc in range(links)])
        arcs.write_parquet(path := tmp_path / f"{replication}.parquet")
        summary = SUMMARY | figures | {"excess_mbps": 5.0}
        runs.append(Run(RunKey(0, "a", replication), summary, FACTS, {"arcs": [path]}))
    assert said(Results(None, manifest(["a"]), runs))[0] == (
        "a overloads 11 links, by up to 145%, for 50% of the time, with 312,000 viewers behind "
        "them (each figure from its worst replication)."
    )


def test_a_link_above_the_target_is_in_the_first_sentence():
    results = in_memory(
        a={"utilization_peak": [0.9] * 2}, b={"utilization_peak": [0.807] * 2, COST: [0.1] * 2}
    )
    results.manifest = manifest(scenario={"target_utilization": 0.8})
    assert said(results)[0] == "Run b, though a link is 80.7% full (the target is 80%)."


def test_of_those_that_chance_leaves_the_one_with_the_best_means_is_named():
    outages = {"a": [100] * 3, "cheap": [50, 52, 50], "safe": [40, 55, 45]}
    figures = {p: {"outage_s": each, COST: [1, 2, 3]} for p, each in outages.items()}
    figures["cheap"][COST] = [1.1, 1.5, 3]
    assert said(in_memory(**figures))[0] == "Run safe, which may be ahead of cheap."


def test_the_baselines_overload_opens_the_verdict_and_the_others_follow_the_choice():
    def overloading(mbps):
        return {
            "excess_mbps": [mbps] * 2,
            "overload_s": [9 * bool(mbps)] * 2,
            "utilization_peak": [0.5 + mbps] * 2,
        }

    told = said(in_memory(today=overloading(1), worse=overloading(2), fixed=overloading(0)))
    assert [each.split(" overloads")[0] for each in (*told[:2], told[-1])] == [
        "today",
        "Run fixed.",
        "worse",
    ]


def test_outage_is_a_price_of_more_load_and_decides_between_equal_loads():
    def outage(policy):
        return {"outage_s": {"a": 1000, "b": 10, "c": 2000}[policy]}

    low, high = [0, 0.04, 0.2, 0.3], [0, 0, 0, 0.04]
    assert (
        said(load_sweep(outage, a=low, c=high))[2]
        == "At equal load, the price is 100% more outage."
    )
    assert said(load_sweep(outage, a=low, b=low))[0] == "Run b."


@pytest.mark.parametrize(
    ("target", "first"), [(0.5, "Run roomy."), (0.7, "Keep the baseline cheap.")]
)
def test_keeping_the_target_decides_before_cost_and_room_beyond_it_does_not(target, first):
    figures = {"cheap": (0.6, 1), "roomy": (0.4, 2)}
    results = in_memory(
        **{p: {"utilization_peak": [u] * 2, COST: [c] * 2} for p, (u, c) in figures.items()}
    )
    results.manifest = manifest(list(figures), scenario={"target_utilization": target})
    assert said(results)[0] == first


def test_of_equal_overloads_the_one_that_harms_fewer_is_chosen():
    over = {"excess_mbps": [9] * 2, "overload_s": [40] * 2, "utilization_peak": [2] * 2}
    many, few = (over | {"viewers_behind_overload": [count] * 2} for count in (9000, 100))
    assert said(in_memory(a=many, b=few))[1] == "Run b, though links overload."


def test_the_column_that_decides_comes_first():
    a, b = ({"outage_s": [7, 7], "protected_share": [share] * 2} for share in (0.5, 0.9))
    assert list(table(in_memory(a=a, b=b))) == ["Protected", "Outage", "Cost"]
