"""What `simnet run` prints, for results that the test sets."""

import pytest

from scenarios.cli.verdict import screen
from tests.analysis.made_up import SUMMARY, manifest, store, swept

EVERYTHING = {"outage_s": 3.0, "protected_share": 0.5, "rate_mbps_mean": 4, "downgraded_share": 0.1}


@pytest.fixture
def printed(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def printed(described, figures):
        answer, _ = screen(store(tmp_path, described, lambda key: SUMMARY | figures(key)))
        assert max(map(len, answer)) <= 80
        return answer

    return printed


def test_every_policy_has_a_row_with_its_own_figures(printed):
    labels = [f"policy-{number}" for number in range(20)]

    def figures(key):
        return EVERYTHING | {
            "cost_per_delivered": (40 - labels.index(key.policy)) * (1 + key.replication / 64)
        }

    lines = printed(manifest(labels, replications=2), figures)
    assert lines[0].startswith("Run policy-19. Compared with the baseline policy-0")
    rows = [line.split() for line in lines if line.startswith("policy-")]
    rows = [row for row in rows if row[1][0].isdigit()]
    assert [row[0] for row in rows] == labels
    assert rows[-1][1:] == ["21.2*", "(-48%)", "4.00", "(0)", "3.00", "(0)"]


def test_changes_give_way_to_columns(printed):
    def figures(key):
        columns = ["outage_s", "reroutes", "delay_ms_max", "state_mean", "branch_setup_ms_mean"]
        return dict.fromkeys(columns, {"a": 1000, "b": 2000}[key.policy] + key.replication)

    (row,) = (line for line in printed(manifest(replications=2), figures) if line.startswith("b  "))
    assert row.split() == ["b", "2,000*", "0.500", *["2,000*"] * 4]


def test_a_sweep_of_one_policy_shows_its_figures_at_each_setting(printed):
    described = manifest(["a"], sweep=[swept("control.detect_time", ["1 s", "3 s"])])
    lines = printed(described, lambda key: {"outage_s": [2, 6][key.point]})
    rows = [line.split() for line in lines if line.startswith("detect time")]
    assert [(row[2], row[4]) for row in rows] == [("1", "2.00"), ("3", "6.00")]
