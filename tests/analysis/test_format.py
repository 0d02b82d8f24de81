"""Each release's folder must stay readable. Never regenerate one.

format-1/ is the first release's. In it, two viewers of a 1 Mbit/s stream lose their link at
4 s of 10. After detect_time, which is swept over 1 s and 3 s, a path of two links takes its place.
"""

import re
import shutil
from pathlib import Path

import pytest

import analysis
import scenarios
from simnet.tables.columns import SUMMARY, TABLES

STORED = Path(__file__).with_name("format-1")
MANUAL = Path(__file__).parents[2] / "docs" / "results.md"


def test_stored_results_load():
    results = analysis.load(STORED)
    figures = results.summary.select("policy", "control.detect_time", "outage_s", "bandwidth_mbps")
    assert figures.rows() == [
        ("tm", "1 s", 2 * 1, pytest.approx((4 + 2 * 5) / 10)),
        ("tm", "3 s", 2 * 3, pytest.approx((4 + 2 * 3) / 10)),
    ]
    assert results.joins["node"].to_list() == ["r"] * 4
    for table, columns in TABLES.items():
        assert getattr(results, table).columns[3:] == list(columns)


@pytest.mark.usefixtures("empty_pictures")
def test_stored_results_give_a_report_and_the_same_summary(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "results")
    assert "outage is 2.0 to 6.0 viewer-seconds" in analysis.write_report(folder).read_text("utf-8")
    analysis.export(folder)
    exported = (folder / "export" / "summary.csv").read_text("utf-8-sig")
    header, *rows = (STORED / "summary.csv").read_text().splitlines()
    newer = [column for column in SUMMARY if column not in header.split(",")]
    assert exported.splitlines() == [
        ",".join([header, *newer]),
        *(row + "," * len(newer) for row in rows),
    ]
    assert analysis.load(folder).floors.is_empty()


def test_the_manual_names_every_column():
    manual = MANUAL.read_text(encoding="utf-8")
    assert set(SUMMARY) <= set(re.findall(r"`(\w+)`", manual))
    for table, columns in TABLES.items():
        row = next(line for line in manual.splitlines() if line.startswith(f"| `{table}` |"))
        assert set(columns) <= set(re.findall(r"`(\w+)`", row))


@pytest.mark.usefixtures("empty_pictures")
@pytest.mark.parametrize("release", ["release-2", "release-3"])
@pytest.mark.usefixtures("empty_pictures")
def test_a_later_releases_folder_opens_whole(tmp_path, monkeypatch, release):
    """Beside 2 Mbit/s of background on 10, a stream of 5 is served, and a second is refused."""
    folder = shutil.copytree(STORED.with_name(release), tmp_path / "results")
    results = analysis.load(folder)
    assert results.joins["session", "outcome", "unicast"].sort("session").rows() == [
        ("news", "blocked", False),
        ("tv", "served", False),
    ]
    assert sorted(results.arcs["load_peak_mbps"]) == [0, 2, 5, 7]
    assert analysis.compare(results).filter(metric="blocking")["mean"].item() == 0.5
    assert results.runs[0].facts.sites == {"replicate_at": ["a"]}
    assert "not served is 50%" in analysis.write_report(folder).read_text("utf-8")
    assert analysis.export(folder)

    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text("from,to,capacity,background\ns,a,10,2\na,r,10,0\n")
    Path("trace.csv").write_text(
        "start_s,end_s,session,source,receiver,rate_mbps\n0,,tv,s,r,5\n2,6,news,s,r,5\n"
    )
    again = scenarios.run(results.manifest.scenario, "again", jobs=1, report=False)
    assert again.summary["blocking"].item() == 0.5


@pytest.mark.usefixtures("empty_pictures")
def test_an_earlier_reports_figures_go_with_it_and_the_users_own_stay(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "results")
    (folder / "figures").mkdir()
    for name in ("report.html", "figures/tradeoff.png", "figures/mine.png"):
        (folder / name).touch()
    analysis.write_report(folder)
    left = {path.name for path in (folder / "figures").iterdir()}
    assert "mine.png" in left and "tradeoff.png" not in left
