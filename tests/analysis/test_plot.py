"""A plot's scales and titles, and what an export for a paper writes."""

import numpy as np
import pytest
from typer.testing import CliRunner

import analysis
from scenarios.cli import app
from tests.analysis.made_up import SUMMARY, manifest, store, sweep, swept

VIEWERS = swept("workload.viewers", [10, 20, 30])
GRIDS = swept(
    "network.topology",
    [
        {"kind": "grid", "rows": 5, "columns": 4, "width": "9 km"},
        {"kind": "waxman", "nodes": 30, "degree": 3, "width": "9 km"},
    ],
)


def reroutes(*points, keys=(VIEWERS,)):
    """Each point has its three replications, under both policies."""
    described = manifest(replications=3, sweep=list(keys))
    return sweep(described, lambda key: {"reroutes": points[key.point][key.replication]})


def on_paper(axes, x, y):
    """Where the points are drawn, from 0 to 1 across the panel."""
    return axes.transLimits.transform(axes.transScale.transform(np.c_[x, y])).T


def note(figure):
    return " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize("log", ["", "x", "y", "xy"])
def test_equal_ratios_are_equally_far_apart_on_a_logarithmic_axis(log):
    figure = analysis.plot(reroutes([1] * 3, [30] * 3, [900] * 3), "reroutes", log=log)
    for name, places in zip(
        "xy", on_paper(figure.axes[0], [10, 15, 22.5], [1, 30, 900]), strict=True
    ):
        assert (np.diff(places, 2) == pytest.approx([0], abs=1e-9)) == (name in log)
        assert places.min() > 0 and places.max() < 1
    assert not note(figure)


@pytest.mark.parametrize("first", [[0, 0, 0], [0, 0, 9]], ids=["point", "interval"])
def test_zero_stays_on_a_logarithmic_axis_and_the_note_says_how(first):
    figure = analysis.plot(reroutes(first, [3] * 3, [900] * 3), "reroutes", log="y")
    (axes,) = figure.axes
    _, (zero, *rest) = on_paper(axes, [10] * 4, [0, 3, 30, 300])
    assert 0 < zero < rest[0] - 0.1 and np.diff(rest, 2) == pytest.approx([0], abs=1e-9)
    assert list(axes.get_yticks()[:2]) == [0, 1]
    assert note(figure) == "The y axis is linear from 0 to 1."


def test_a_swept_zero_stays_on_a_logarithmic_axis():
    times = swept("control.install_time", [0, 0.02, 5])
    figure = analysis.plot(reroutes(*[[0] * 3] * 3, keys=[times]), "reroutes", log="xy")
    x, _ = on_paper(figure.axes[0], [0, 0.02, 5], [0] * 3)
    assert 0 < x[0] < x[1] - 0.1 < x[2] < 1
    assert note(figure) == (
        "The x axis is linear from 0 to 0.01. The y axis is linear, since nothing on it is above 0."
    )


@pytest.mark.parametrize("top", [101, 130, 450, 600, 5000, 1e15])
def test_a_logarithmic_axis_has_a_few_ticks_over_any_range(top):
    (axes,) = analysis.plot(reroutes([100] * 3, [100] * 3, [top] * 3), "reroutes", log="y").axes
    assert 2 <= len(axes.get_yticks()) <= 7


def test_panels_and_sentences_name_a_setting_in_words():
    results = reroutes(*[[1, 2, 3]] * 6, keys=[VIEWERS, GRIDS])
    names = ["grid with 5 rows and 4 columns", "waxman with 30 nodes and degree 3"]
    by_network = analysis.plot(results, "reroutes").axes
    assert [axes.get_title().replace("\n", " ") for axes in by_network] == names
    by_audience = analysis.plot(results, "reroutes", x=GRIDS.key).axes
    assert [axes.get_title() for axes in by_audience] == ["10 viewers", "20 viewers", "30 viewers"]
    assert [t.get_text().replace("\n", " ") for t in by_audience[0].get_xticklabels()] == names
    assert results.manifest.in_words(0) == f"viewers 10, topology {names[0]}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    described = manifest(sweep=[VIEWERS, GRIDS])
    path = tmp_path_factory.mktemp("plot")
    return store(path, described, lambda key: SUMMARY | {"reroutes": key.point}).path


@pytest.mark.parametrize(
    ("options", "status", "told"),
    [
        (["--log", "y", "--log", "x"], 0, "The y axis is linear from 0 to 1."),
        (["--log", "z"], 2, "give x, y or xy"),
        (["--log", "x", "--x", GRIDS.key], 2, "its values are names"),
    ],
)
def test_the_command_takes_the_logarithmic_axes(folder, tmp_path, options, status, told):
    out = tmp_path / "plot.svg"
    arguments = ["plot", str(folder), "--y", "reroutes", *options, "--out", str(out)]
    done = CliRunner().invoke(app, arguments)
    assert (done.exit_code, out.exists()) == (status, not status)
    assert told in done.stderr


def test_an_export_for_a_paper_leaves_out_the_runs_tables(folder):
    written = analysis.export(folder, latex=True)
    assert [path.name for path in written] == ["summary.csv", "comparison.csv", "comparison.tex"]
    assert set((folder / "export").iterdir()) == set(written)
