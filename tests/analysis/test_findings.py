from analysis.statistics.findings import findings
from tests.analysis.made_up import SUMMARY, in_memory, manifest, store, swept


def test_a_clear_winner_is_named_with_its_gain_and_its_price():
    blocking, cost, _, price = findings(
        in_memory(
            old={"blocking": [0.05, 0.06, 0.07], "cost_per_delivered": [2, 2, 2]},
            new={
                "blocking": [0.01, 0.02, 0.03],
                "cost_per_delivered": [1.5, 1.5, 1.5],
                "branch_setup_ms_mean": [30, 30, 30],
                "reroutes": [10, 20, 30],
            },
        )
    )
    assert blocking.startswith("Blocking differs. new blocked least: 2% of joins")
    assert "6% for the baseline old" in blocking
    assert cost == (
        "new needed the least cost per delivered Mbit/s: "
        "25% less than old, and 75% less than unicast."
    )
    assert "30.0 ms on average, against 10.0 ms under old" in price
    assert "20 times a run, against none under old" in price


def test_a_policy_does_not_win_by_refusing_viewers():
    blocking, cost, *_ = findings(
        in_memory(
            dear={"blocking": [0.01, 0.02], "cost_per_delivered": [3, 3]},
            fair={"blocking": [0.01, 0.02], "cost_per_delivered": [2, 2]},
            picky={"blocking": [0.31, 0.32], "cost_per_delivered": [1, 1]},
        )
    )
    assert blocking.startswith("Blocking differs: 31.5% of joins for picky, against 1.5% for dear")
    assert cost.startswith("Of the policies that served the most joins, fair needed the least cost")
    assert "lower for picky, with fewer joins served" in cost


def test_a_policy_does_not_win_by_keeping_viewers_waiting():
    blocking, cost, *_ = findings(
        in_memory(
            slow={"served": [600, 600], "cost_per_delivered": [1, 1]},
            quick={"served": [1000, 1000], "cost_per_delivered": [2, 2]},
        )
    )
    assert "40% of joins, under slow, were abandoned or still waiting" in blocking
    assert cost.startswith("Under quick")
    assert cost.endswith("lower for slow, with fewer joins served.")


def test_blocking_too_noisy_to_prove_is_still_told_beside_the_cost():
    _, cost, *_ = findings(
        in_memory(
            a={"blocking": [0.01, 0.01], "served": [990, 990], "cost_per_delivered": [2, 2]},
            b={"blocking": [0.1, 0.5], "served": [900, 500], "cost_per_delivered": [1, 1]},
        )
    )
    assert "needed the least" not in cost
    assert "b left 30% of joins unserved" in cost


def test_no_winner_where_the_interval_holds_zero():
    blocking, cost, *_ = findings(
        in_memory(
            a={"blocking": [0.02, 0.01, 0.03], "cost_per_delivered": [2, 3, 4]},
            b={"blocking": [0.01, 0.02, 0.02], "cost_per_delivered": [3, 2, 3]},
        )
    )
    assert "may be chance" in blocking
    assert cost.startswith("b had the lowest mean cost")
    assert "least" not in blocking + cost
    assert "than a (which may be chance)" in cost


def test_no_winner_from_one_replication():
    text = " ".join(
        findings(
            in_memory(
                a={"blocking": [0.5], "cost_per_delivered": [9]},
                b={"blocking": [0.1], "cost_per_delivered": [1]},
            )
        )
    )
    assert "One replication cannot tell" in text
    assert "least" not in text
    assert "than a (which may be chance)" in text


def test_only_proven_gaps_are_told_as_distances_from_the_optimum():
    unproven = {"gaps_unproven": [1], "gap_bound_mean": [0.9]}
    assert findings(in_memory(a={"gap_mean": [0.02]} | unproven))[-1] == (
        "Under a, the graded trees with a proven optimum cost 2% more than the optimum on average."
    )
    assert "graded" not in " ".join(findings(in_memory(a=unproven)))


def test_nothing_everything_and_nobody_blocked():
    assert "below 0.15%" in findings(in_memory(a={"blocking": [0, 0]}))[0]
    assert findings(in_memory(a={"blocking": [1, 1]}))[0] == "Every join was blocked."
    assert findings(in_memory(a={"joins": [0], "blocking": [None]})) == [
        "Nobody joined inside the measured window."
    ]


def test_a_sweep_counts_only_clear_leads(tmp_path):
    def summary(key):
        cost = {"a": [2, 2, 1, 2], "b": [1, 1, 2, 2]}[key.policy][key.point]
        return SUMMARY | {"cost_per_delivered": cost + key.replication}

    described = manifest(replications=2, sweep=[swept("network.asymmetry", [1, 2, 4, 8])])
    overall, first, *_ = findings(store(tmp_path, described, summary))
    assert overall.startswith(
        "Of 4 settings, no one policy clearly blocked least in any; b clearly"
    )
    assert overall.endswith("in 2 of them and a in 1.")
    assert first.startswith("At network.asymmetry = 8: ")


def test_a_load_sweep_leads_with_the_load_carried_and_details_the_highest_that_is(tmp_path):
    def summary(key):
        blocking = {"a": [0, 0.04, 0.2, 0.3], "b": [0, 0, 0, 0.04]}[key.policy][key.point]
        return SUMMARY | {"blocking": blocking}

    described = manifest(replications=2, sweep=[swept("load", [1, 2, 3, 4], is_load=True)])
    overall, first, *_ = findings(store(tmp_path, described, summary))
    assert overall.startswith("The load at which blocking reaches 1% is 3.50 under b")
    assert "1.50 under a" in overall
    assert overall.endswith("b carried the most.")
    assert first.startswith("At load = 3: ")
