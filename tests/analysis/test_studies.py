"""Verdicts on sweeps, ties and plug-ins, on constructed results whose right answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import analysis
from analysis.statistics.wording import plain
from analysis.verdict.caveats import caveats
from analysis.verdict.judging import Judgements
from analysis.verdict.settings import settings_tables
from analysis.verdict.table import verdict_table
from tests.analysis.made_up import SUMMARY, frame, manifest, said, store, sweep, swept, table

COST = "cost_per_delivered"
SCALES = [100, 0.2, 5000, 30, 7]
"""The baseline's cost on each network. The last is a tree, on which all policies are alike."""
RATIOS = [0.8, 0.9, 0.85, 0.7, 1.0]
OWN = {"scenario": {"policies": [{"name": "idea", "label": "mine"}]}, "plugins": {"idea": "0"}}


def networks(count=5):
    return swept("network.topology", [f"net{number}" for number in range(count)])


def study(keys, figures=lambda key: {}, fields=None, **costs):
    """Each policy has a cost at each point, or None where it failed. Replications differ by 1%."""

    def summary(key):
        cost = costs[key.policy][key.point]
        return cost and {COST: cost * (1 + key.replication / 100)} | figures(key)

    return sweep(manifest(list(costs), replications=3, sweep=keys, **fields or {}), summary)


def times(ratios):
    return list(np.multiply(SCALES, ratios))


def hidden(results):
    return plain(" ".join(caveats(Judgements(results))))


def geometric(ratios):
    logs = np.log(ratios)
    return np.exp([logs.mean(), *stats.ttest_1samp(logs, 0).confidence_interval()])


def pooled_row(results, metric=COST, policy="b", **options):
    return (
        analysis.pooled(results, **options).filter(policy=policy, metric=metric).row(0, named=True)
    )


def ends(row):
    return [row["ratio"], row["low"], row["high"]]


def test_pooled_is_the_geometric_mean_of_the_networks_ratios():
    results = study([networks()], a=SCALES, b=times(RATIOS))
    row = pooled_row(results)
    assert ends(row) == pytest.approx(geometric(RATIOS))
    assert (row["count"], row["left_out"], row["not_comparable"]) == (5, 0, 0)
    assert ends(pooled_row(results, policy="a")) == [1, 1, 1]
    inverse = pooled_row(results, policy="a", baseline="b")
    assert ends(inverse) == pytest.approx(geometric(np.reciprocal(RATIOS)))


def test_pooled_counts_zeros_and_failed_runs_as_left_out():
    reroutes = {"a": [10, 0, 10, 10, 10], "b": [20, 5, 0, 80, 1]}
    results = study(
        [networks()],
        lambda key: {"reroutes": reroutes[key.policy][key.point]},
        a=SCALES,
        b=[*SCALES[:4], None],
    )
    row = pooled_row(results, "reroutes")
    assert (row["ratio"], row["count"], row["left_out"]) == (pytest.approx(4), 2, 3)
    never = pooled_row(results, "blocking")
    assert (never["ratio"], never["count"], never["left_out"]) == (None, 0, 5)


def test_pooled_pairs_the_replications_and_gives_one_network_no_interval():
    costs = {"a": [10, 30, 1000], "b": [9, 11, None]}
    described = manifest(replications=3, sweep=[networks(1)])
    results = sweep(described, lambda key: {COST: costs[key.policy][key.replication]})
    assert ends(pooled_row(results)) == [pytest.approx(20 / 40), None, None]


def test_pooled_has_rows_for_each_value_of_another_key():
    results = study([networks(2), swept("workload.viewers", [5, 9])], a=[1] * 4, b=[2, 3, 8, 27])
    cost = analysis.pooled(results).filter(policy="b", metric=COST)
    assert dict(cost["workload.viewers", "ratio"].rows()) == pytest.approx({5: 4, 9: 9})
    with pytest.raises(ValueError, match=r"did you mean 'network\.topology'"):
        analysis.pooled(results, over="network.topolgy")


def test_networks_are_judged_together_and_not_by_the_last():
    assert geometric(RATIOS) == pytest.approx([0.844, 0.716, 0.996], abs=0.0005)
    results = study([networks()], a=SCALES, b=times(RATIOS))
    assert said(results)[:3] == [
        "Run b.",
        "It is best or tied on all 5 networks.",
        "Compared with the baseline a, cost is 16% lower (0.43 to 28) over 5 networks.",
    ]
    shown = table(results)
    assert shown["Cost"]["b"][2:5] == ("-16%", "(-28 to -0.43)", -1)
    # The fifth root of the costs' product is 29.1, and the replications add 1%.
    assert [each.value for each in shown["Cost"].values()] == ["29.4", "24.8"]
    assert [each.value for each in shown["Best or tied"].values()] == ["1", "5"]


def test_a_network_with_long_links_does_not_outweigh_the_others():
    told = said(study([networks()], a=SCALES, b=times([0.5, 0.5, 1.05, 0.5, 0.5])))
    assert told[:2] == ["Run b.", "It is best or tied on all networks but net2."]


def test_a_lead_on_every_network_that_differs_needs_no_narrow_interval():
    results = study([networks(2)], a=[10, 10], b=[8, 10])
    assert said(results)[0] == "Run b."
    assert table(results)["Cost"]["b"].mark == -1
    assert "each network where the two differ" in verdict_table(Judgements(results)).notes[-1]


def test_a_lead_that_no_network_proves_stays_in_doubt():
    def summary(key):
        return {COST: [7, 9, 11][key.replication] if (key.policy, key.point) == ("b", 0) else 10}

    results = sweep(manifest(replications=3, sweep=[networks(2)]), summary)
    assert said(results)[0] == "It is too early to choose between b and a."
    assert table(results)["Best or tied"]["a"].value == "1"


def test_networks_that_disagree_settle_nothing():
    first, gain, where, _ = said(study([networks(3)], a=[10] * 3, b=[7, 8, 12]))
    assert first == "It is too early to choose between b and a."
    assert gain.startswith("Under b, cost is 12% lower (-76 to 56) over 3 networks, which may")
    assert where == "b is best or tied on all networks but net2."


def test_a_cost_saved_by_refusing_viewers_is_left_out_of_the_verdict_and_flagged_in_pooled():
    def refusing(key):
        return {"not_served": 0.02} if (key.policy, key.point) == ("b", 0) else {}

    results = study([networks()], refusing, a=SCALES, b=times([0.1, 0.9, 0.9, 0.9, 0.9]))
    first, _, gain, *_ = said(results)
    assert first == "Run b, though on 1 network 2.0% of people are not served (the target is 1%)."
    assert "10% lower (10 to 10) over the 4 of 5 networks where it can be compared" in gain
    assert table(results)["Cost"]["b"].change == "-10%†"
    assert pooled_row(results)["not_comparable"] == 1


def test_the_share_not_served_decides_over_networks_before_cost():
    def refusing(key):
        return {"not_served": [0.1, 0.2, 0.3, 0.2, 0.2][key.point] * (key.policy == "a")}

    results = study([networks()], refusing, a=SCALES, b=times([2] * 5))
    # The standard error is 7.07 / sqrt(5), and t is 2.776.
    assert "not served is 20 percentage points lower (11 to 29) over 5" in said(results)[2]
    assert "Cost" not in table(results)


def test_a_figure_that_is_zero_somewhere_is_pooled_by_its_differences():
    def figures(key):
        is_b = key.policy == "b"
        return {"reroutes": [30, 30, 20, 20, 0][key.point] * is_b, "delay_ms_max": 10 + 5 * is_b}

    price = said(study([networks()], figures, a=SCALES, b=times(RATIOS)))[3]
    assert (
        price
        == "Over all networks, the price is 50% more worst-case delay and 20 more reroutes per run."
    )


def test_settings_with_failed_runs_or_no_streams_are_left_out_and_counted():
    def idle(key):
        return {"delivered_mbps": 0.0} if key.point == 1 else {}

    results = study([networks()], idle, a=SCALES, b=[None, *times(RATIOS)[1:]], c=[None] * 5)
    assert "over 3 networks" in said(results)[2]
    assert hidden(results) == (
        "The verdict leaves out c, for lack of finished runs. At 1 of the 5 settings runs are "
        "missing: these are left out. At 1 of the 5 settings nobody got a stream: these are left "
        "out."
    )


def test_the_only_setting_that_all_policies_finished_is_named():
    results = study([networks(2)], a=[10, 10], b=[8, None])
    assert said(results)[0] == "With topology net0, run b."


def test_overload_on_any_network_comes_first():
    def overloading(key):
        over = {"overload_s": 40, "excess_mbps": 9, "utilization_peak": 1.5}
        calm = dict.fromkeys(over, 0)
        return over if (key.policy, key.point) == ("b", 1) else calm

    first, second, *_ = said(study([networks()], overloading, a=SCALES, b=times(RATIOS)))
    assert first == "Links overload at 1 setting, most with topology net1: 150% full under b."
    assert second == "Keep the baseline a."


VIEWERS = swept("workload.viewers", [8, 1, 2, 4])


def test_a_choice_that_holds_throughout_is_told_with_its_range():
    def reroutes(key):
        return {"reroutes": 10 * key.point * (key.policy == "b")}

    results = study([VIEWERS], reroutes, a=[10] * 4, b=[7, 10, 9, 8])
    assert said(results) == [
        "Run b.",
        "It is best or tied at all 4 settings of viewers.",
        "Compared with the baseline a, cost is 10 to 30% lower at 3 settings, and the two tie at "
        "1 setting.",
        "The price is up to 30 more reroutes per run at 3 settings.",
    ]
    assert table(results)["Cost"]["b"][::2] == ("7.07 to 10.1", "-30% to 0", 0)
    assert table(study([VIEWERS], a=[10] * 4, b=[7, 9, 9, 8]))["Cost"]["b"].mark == -1


def test_a_choice_that_changes_says_where():
    results = study([VIEWERS], a=[10] * 4, b=[7, 12, 10, 8])
    first, gain = said(results)
    assert first == "The choice changes with viewers: run a with 1; b with 2 to 8."
    assert gain.startswith("Where b is chosen, compared with the baseline a, cost is 20 to 30% lo")
    (shown,) = settings_tables(Judgements(results))
    assert [plain(row[1]) for row in shown.rows] == ["b", "a", "a or b", "b"]
    assert [row[2] for row in shown.rows] == ["7.07", "10.1", "10.1", "8.08"]


def sure_and_noisy(keys, noisy):
    """Against a's 10, 20 and 30, the lead of `sure` is small and proven."""
    costs = {"a": [[10, 20, 30]] * 2, "noisy": noisy, "sure": [[9, 19, 29]] * 2}
    described = manifest(list(costs), replications=3, sweep=keys)
    return sweep(described, lambda k: {COST: costs[k.policy][k.point][k.replication]})


def test_the_cheapest_is_best_or_tied_even_where_only_a_dearer_one_has_a_proven_lead():
    cheapest = [[5, 15, 25], [8.9, 18, 15]]
    assert said(sure_and_noisy([networks(2)], cheapest))[1].endswith(
        "best or tied on both networks."
    )
    viewers = [swept("workload.viewers", [5, 9])]
    assert said(sure_and_noisy(viewers, cheapest))[0] == "Run noisy."
    assert said(sure_and_noisy(viewers, [cheapest[1]] * 2))[0] == "Run sure."


def test_a_policy_with_a_worse_mean_is_not_counted_as_tied_for_its_noise():
    costs = {"a": [10] * 3, "b": [10] * 3, "c": [5, 10, 30]}
    described = manifest("abc", replications=3, sweep=[networks(2)])
    results = sweep(described, lambda k: {COST: costs[k.policy][k.replication]})
    assert [cell.value for cell in table(results)["Best or tied"].values()] == ["2", "2", "0"]


def test_a_lead_that_no_setting_proves_is_not_recommended():
    described = manifest(replications=3, sweep=[VIEWERS])
    results = sweep(
        described, lambda k: {COST: [7, 9, 11][k.replication] if k.policy == "b" else 10}
    )
    assert said(results)[:2] == [
        "It is too early to choose between b and a.",
        "Under b, cost is 10% lower, which may be chance.",
    ]


@pytest.mark.parametrize(
    ("costs", "told"),
    [
        ([8, 12, 8, 12], "seed alone: run b with 1; a with 2."),
        (
            [8, 12, 8, 8],
            "viewers and seed: run b at 3 of the 4 settings; a at 1 of the 4 settings.",
        ),
    ],
)
def test_of_two_keys_the_one_that_decides_is_named(costs, told):
    keys = [swept("workload.viewers", [5, 9]), swept("seed", [1, 2])]
    assert said(study(keys, a=[10] * 4, b=costs))[0] == f"The choice changes with {told}"


def test_networks_are_pooled_at_each_value_of_another_key():
    keys = [swept("workload.viewers", [5, 9]), networks(2)]
    assert said(study(keys, a=[10] * 4, b=[9, 9, 4, 9]))[1:3] == [
        "It is best or tied at both settings of viewers, each judged over 2 networks.",
        "Compared with the baseline a, cost is 10 to 40% lower.",
    ]


def test_loads_carried_are_pooled_over_networks():
    """The roots of 0 and 4% lie evenly about the target's, so a carries 1.5 on each network. b
    carries 3.5, and then more than 4."""
    shares = {"a": [0, 0.04, 0.2, 0.3] * 2, "b": [0, 0, 0, 0.04, 0, 0, 0, 0]}
    keys = [networks(2), swept("workload.load", [1, 2, 3, 4], is_load=True)]
    results = sweep(
        manifest(replications=2, sweep=keys), lambda k: {"not_served": shares[k.policy][k.point]}
    )
    assert round(100 * (3.5 * 4) ** 0.5 / 1.5) == 249
    assert "the load carried at 1% not served is 149% higher" in said(results)[2]
    assert "At 1 setting a load carried lies beyond those that were run" in hidden(results)


def test_a_single_policy_is_described_over_all_settings():
    assert said(study([VIEWERS], a=[4, 1, 2, 3])) == [
        "Under a, over 4 settings, the share not served is 0% and cost is 1.0 to 4.0 km per viewer."
    ]


@pytest.mark.parametrize(
    ("keys", "mine", "told"),
    [
        ([], [8.8], "is ahead of a, and is behind b; compared with b, cost is 10% higher"),
        ([], [4], "is ahead of a and b; compared with b, cost is 50% lower"),
        ([networks(2)], [12, 12], "is behind a and b; compared with b, cost is 50% higher"),
        (
            [VIEWERS],
            [8, 10, 12, 12],
            "is best or tied at 1 of the 4 settings of viewers; compared with b, ",
        ),
    ],
)
def test_a_plug_in_is_told_where_it_stands(keys, mine, told):
    results = study(keys, fields=OWN, a=[10] * 4, b=[8] * 4, mine=mine)
    assert said(results)[-1].startswith(f"The plug-in mine {told}")


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    """b and c cost the same. Each counts 1,000,000 steps, in two changes of its tree."""

    def summary(key):
        return SUMMARY | {COST: 2 if key.policy == "a" else 1}

    work = {"changes": frame("changes", [{"work": 400_000}, {"work": 600_000}])}
    return store(tmp_path_factory.mktemp("tied"), manifest("abc", replications=2), summary, work)


@pytest.mark.parametrize(
    ("facts", "told"),
    [
        (
            {"seconds_per_step": 2e-9},
            "c computes least (2.0 modeled ms per run, against 5.0)",
        ),
        ({}, "b is the first listed of those that compute least"),
        ({"controller": None}, "c needs no controller"),
        (
            {"seconds_per_step": 2e-9, "repeatable": False},
            "b is listed first (their work cannot be compared)",
        ),
    ],
)
def test_one_of_a_tie_is_named_with_its_reason(tied, facts, told):
    runs = [
        replace(run, facts=replace(run.facts, **facts)) if run.key.policy == "c" else run
        for run in tied.runs
    ]
    named, reason = told.split(" ", 1)
    assert said(analysis.Results(tied.path, tied.manifest, runs))[0] == (
        f"Run {named}, which ties with {'bc'.strip(named)} (within 1% on cost), and {reason}."
    )


def test_the_gain_and_price_of_a_tie_are_those_of_the_policy_named():
    def reroutes(key):
        return {"reroutes": {"a": 0, "b": 10, "c": 50}[key.policy]}

    _, gain, price = said(study([], reroutes, a=[200], b=[100.9], c=[100]))
    assert "(102 instead of 202" in gain
    assert price == "The price is 10 more reroutes per run."


def test_state_is_a_column_and_a_price_where_the_runs_have_it():
    results = study([], lambda key: {"state_mean": 30 if key.policy == "b" else 20}, a=[2], b=[1])
    assert said(results)[2] == "The price is 50% more entries in routers."
    assert table(results)["State"]["b"].change == "+50%"
    assert "State" not in table(study([], a=[2], b=[1]))


def test_a_change_is_marked_over_settings_only_if_it_is_clear_at_each():
    marks = [
        table(study([VIEWERS], a=[10] * 4, b=[12, 12, 12, last]))["Cost"]["b"].mark
        for last in (12, 10, 8)
    ]
    assert marks == [1, 0, 0]


def test_a_moment_of_overload_on_each_network_does_not_add_up_to_a_lasting_one():
    def figures(key):
        moment = {"overload_s": 0.1, "excess_mbps": 5.0, "utilization_peak": 1.1}
        return moment if key.policy == "b" else dict.fromkeys(moment, 0.0) | {"not_served": 0.5}

    assert said(study([networks(2)], figures, a=[1, 1], b=[1, 1]))[1].startswith("Run b, though")


def test_the_peak_above_the_target_is_that_of_the_worst_replication():
    described = manifest(["a"], replications=3, scenario={"target_utilization": 0.8})
    results = sweep(described, lambda key: {"utilization_peak": [0.7, 0.9, 0.85][key.replication]})
    assert hidden(results).startswith("In the worst replication, links peak at 90% under a, above")


def test_a_loss_on_one_network_is_told_although_the_mean_hides_it():
    def figures(key):
        return {"outage_s": [1000, 30, 33.3][key.point] if key.policy == "b" else 100}

    *_, price, loss = said(study([networks(3)], figures, a=[10] * 3, b=[8] * 3))
    assert price == "Over all networks, there is no clear price."
    assert loss.startswith("With topology net0 alone, compared with a, outage is 900% higher")


def test_a_loss_on_every_network_is_told_once_as_the_price():
    def figures(key):
        return {
            "protected_share": 0.5 if key.policy == "b" else 0.9,
            "not_served": served[key.policy],
        }

    served = {"a": 0.2, "b": 0.0}
    *_, price = said(study([networks(3)], figures, a=[10] * 3, b=[10] * 3))
    assert price.startswith("Over all networks, the price is 40 percentage points less protection")


def test_a_policy_that_is_clearly_out_at_one_setting_leaves_nothing_open():
    costs = {"a": [[10] * 3] * 2, "b": [[7, 9, 11], [20] * 3]}
    described = manifest(replications=3, sweep=[swept("workload.viewers", [5, 9])])
    results = sweep(described, lambda k: {COST: costs[k.policy][k.point][k.replication]})
    assert said(results)[0] == "Keep the baseline a."


def test_a_price_of_up_to_so_much_is_not_rounded_down():
    def figures(key):
        return {"branch_setup_ms_mean": 10 + [10.45, 5, 5, 5][key.point] * (key.policy == "b")}

    told = said(study([VIEWERS], figures, a=[10] * 4, b=[8] * 4))
    assert told[-1] == "The price is up to 11 ms more setup latency."


def test_one_replication_puts_no_plug_in_ahead_for_sure():
    results = sweep(manifest(["a", "mine"], **OWN), lambda k: {COST: 9 + (k.policy == "a")})
    assert said(results)[-1] == "The plug-in mine may be ahead of a."


def test_policies_that_have_no_replication_in_common_do_not_tie():
    def summary(key):
        return {} if (key.policy == "a") == (key.replication < 2) else None

    assert said(sweep(manifest(replications=4), summary)) == [
        "It is too early to choose: a and b have finished no replication in common."
    ]
