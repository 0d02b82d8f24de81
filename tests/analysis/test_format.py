"""format-1/ was written by the first release, and must stay readable. Never regenerate it.

In it, two viewers of a 1 Mbit/s stream lose their link at 4 s of 10. After detect_time, which is
swept over 1 s and 3 s, a path of two links takes its place.
"""

import re
import shutil
from pathlib import Path

import pytest

import analysis
from simnet.log.tables import SUMMARY, TABLES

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
