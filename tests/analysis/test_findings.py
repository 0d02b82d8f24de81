from analysis.statistics.findings import findings
from tests.analysis.made_up import in_memory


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
        "new needed the least cost per delivered Mbit/s. "
        "That is 25% less than old, and 75% less than unicast."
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
    assert blocking.startswith("Blocking differs.")
    assert cost.startswith("Of the policies that blocked least, fair needed the least cost")
    assert "lower for picky, with more viewers refused" in cost


def test_blocking_too_noisy_to_prove_is_still_told_beside_the_cost():
    _, cost, *_ = findings(
        in_memory(
            a={"blocking": [0.01, 0.01], "cost_per_delivered": [2, 2]},
            b={"blocking": [0.1, 0.5], "cost_per_delivered": [1, 1]},
        )
    )
    assert "needed the least" not in cost
    assert "b blocked 30% of joins" in cost


def test_no_winner_where_the_interval_holds_zero():
    blocking, cost, *_ = findings(
        in_memory(
            a={"blocking": [0.02, 0.01, 0.03], "cost_per_delivered": [2, 3, 4]},
            b={"blocking": [0.01, 0.02, 0.02], "cost_per_delivered": [3, 2, 3]},
        )
    )
    assert "may be chance" in blocking
    assert "a cannot be told apart from b" in cost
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


def test_nothing_everything_and_nobody_blocked():
    assert "below 0.15%" in findings(in_memory(a={"blocking": [0, 0]}))[0]
    assert findings(in_memory(a={"blocking": [1, 1]}))[0] == "Every join was blocked."
    assert findings(in_memory(a={"joins": [0], "blocking": [None]})) == [
        "Nobody joined inside the measured window."
    ]
