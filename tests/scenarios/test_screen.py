"""What `simnet run` prints, for results that the test sets."""

import pytest

from scenarios.cli.verdict import screen
from tests.analysis.made_up import SUMMARY, manifest, store, swept

EVERYTHING = {"outage_s": 3.0, "protected_share": 0.5, "rate_mbps_mean": 4, "downgraded_share": 0.1}


@pytest.fixture
def printed(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def printed(described, figures):
        answer, paths = screen(store(tmp_path, described, lambda key: SUMMARY | figures(key)))
        assert len(answer) + len(paths) <= 24
        assert max(map(len, answer)) <= 80
        return answer

    return printed


def test_many_policies_are_cut_to_one_screen_which_keeps_the_chosen(printed):
    labels = [f"policy-{number}" for number in range(20)]

    def figures(key):
        return EVERYTHING | {
            "cost_per_delivered": (40 - labels.index(key.policy)) * (1 + key.replication / 64)
        }

    lines = printed(manifest(labels, replications=2), figures)
    assert lines[0].startswith("Run policy-19. Compared with the baseline policy-0")
    rows = [line.split() for line in lines if line.startswith("policy-")]
    assert [row[0] for row in rows[:2]] == ["policy-0", "policy-19"]
    assert "-48%*" in rows[1]
    assert f"The report has {20 - len(rows)} more rows." in " ".join(lines)


def test_a_sweep_of_one_policy_shows_its_figures_at_each_setting(printed):
    described = manifest(["a"], sweep=[swept("control.detect_time", ["1 s", "3 s"])])
    lines = printed(described, lambda key: {"outage_s": [2, 6][key.point]})
    rows = [line.split() for line in lines if line.startswith("detect time")]
    assert [(row[2], row[5]) for row in rows] == [("1", "2.0"), ("3", "6.0")]
