"""The command that prints the papers' tables."""

import pytest

from benchmarks import papers


def test_the_published_factors_have_the_means_that_the_targets_rest_on():
    columns = dict(zip(papers.COLUMNS, zip(*papers.TABLE_3.values(), strict=True), strict=True))
    assert sum(columns["fasterdsp 2"]) / 12 == pytest.approx(1.012, abs=5e-4)
    assert sum(columns["fasterdsp 3"]) / 12 == pytest.approx(1.008, abs=5e-4)


def test_our_figures_stand_beside_the_published_ones(public_data, monkeypatch, capsys):
    monkeypatch.setattr(papers, "TABLE_3", {"b01": papers.TABLE_3["b01"]})
    monkeypatch.setattr("sys.argv", ["papers", "fasterdsp"])
    papers.main()
    row = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("| b01"))
    assert row.startswith("| b01 | 9 | 82 | 1.037 (1.037) | 1.000 (1.000) | 1.000 (1.000) |")
