"""What is said of the floor, for figures that the test sets."""

import pytest

import analysis
import scenarios
from analysis.statistics.comparison import comparisons
from analysis.statistics.floor import floor_sentences, priced_arcs
from analysis.statistics.wording import plain
from tests.analysis.made_up import SUMMARY, frame, in_memory, manifest, ring, store


def said(floor, **unserved):
    policies = {
        p: {"unserved": each, "unserved_floor": [floor] * 2} for p, each in unserved.items()
    }
    return plain(" ".join(floor_sentences(comparisons(in_memory(**policies))[0]))).strip()


def test_only_what_the_floor_proves_is_called_unavoidable():
    assert "Under a, 75% of that is proven to be unavoidable; the" in said(0.03, a=[0.04] * 2)
    assert "none of that is proven" in said(0, a=[0.04] * 2)
    assert said(0, a=[0, 0]) == "At the sampled moments every viewer had data."


def test_the_best_and_the_worst_policy_stand_beside_the_floor_and_nobody_is_blamed():
    clear = said(0.03, a=[0.2, 0.21], b=[0.04, 0.05])
    assert "4.5% under b and 20.5% under a; any routing would leave at least 3%" in clear
    assert "fault" not in clear


@pytest.mark.usefixtures("empty_pictures")
def test_arcs_are_ranked_by_their_mean_price_over_all_samples(tmp_path):
    prices = [(30.0, 0, 0.5), (30.0, 3, 0.8), (60.0, 0, 0.7)]
    tables = ring(("n0", "<i>", "n2", "n3")) | {
        "floors": frame("floors", [{"time_s": time} for time in (30.0, 60.0, 70.0, 90.0)]),
        "prices": frame("prices", [{"time_s": t, "arc": a, "price": p} for t, a, p in prices]),
    }
    figures = SUMMARY | {"unserved": 0.04, "unserved_floor": 0.03}
    results = store(tmp_path, manifest(), lambda key: figures, tables)
    assert priced_arcs(comparisons(results)[0]) == [
        ("n0 → <i>", pytest.approx(0.3), 0.5),
        ("n2 → <i>", pytest.approx(0.2), 0.25),
    ]
    page = analysis.write_report(tmp_path).read_text("utf-8")
    assert "per Mbit/s: n0 → &lt;i&gt; (0.3) and n2 → &lt;i&gt; (0.2)." in page
    assert "Links to upgrade" in page
    assert "<td>75%</td>" in page


@pytest.mark.usefixtures("empty_pictures")
def test_the_report_of_meetings_says_that_there_is_no_floor(tmp_path):
    scenario = {
        "duration": "2 min",
        "policies": ["spt"],
        "network": {"topology": "sndlib/polska"},
        "workload": [{"kind": "conference", "meetings": 1, "length": "20 s", "join_late": "1 s"}],
        "grading": {"floor_samples": 1},
    }
    with pytest.warns(UserWarning, match="there is no floor"):
        scenarios.run(scenario, tmp_path, jobs=1)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "there is no floor with meetings" in page
    assert "Could any routing serve more" not in page
