"""Plots and the LaTeX table, from results that the test sets."""

import re
import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from typer.testing import CliRunner

import analysis
from analysis.folder.writer import ResultsWriter
from analysis.paper.latex import latex_table, text
from scenarios.cli import app
from tests.analysis.made_up import SUMMARY, manifest, store, sweep, swept
from tests.analysis.test_studies import COST, RATIOS, SCALES, VIEWERS, networks, study, times

AWKWARD = ["a_b%c&d#e$f", r"{x}~^\input{y}<>|", "[Zürich] Łódź--東京"]


def curves(axes):
    return [line for line in axes.lines if line.get_marker() not in ("None", "_")]


def whiskers(axes):
    """The x, the low end and the high end of each."""
    segments = (each for lines in axes.collections for each in lines.get_segments())
    return np.array([(low[0], low[1], high[1]) for low, high in segments])


def test_a_plot_has_each_policys_means_and_intervals_by_rising_value():
    (axes,) = analysis.plot(study([VIEWERS], a=[800, 100, 200, 400], b=[50] * 4), COST).axes
    a, b = curves(axes)
    assert a.get_xydata().T.tolist() == [[1, 2, 4, 8], pytest.approx([101, 202, 404, 808])]
    # The replications are 100, 101 and 102: the standard error is 1 / sqrt(3), and t is 4.303.
    assert whiskers(axes)[0] == pytest.approx([1, 101 - 2.484, 101 + 2.484], abs=0.001)
    assert axes.get_ylim()[1] > whiskers(axes).max()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Viewers", "Cost (km per viewer)")
    assert a.get_transform() == b.get_transform() == axes.transData
    assert list(b.get_xdata()) == [1, 2, 4, 8]
    assert a.get_marker() != b.get_marker() and a.get_linestyle() != b.get_linestyle()


def test_a_relative_plot_has_the_ratios_to_the_baseline():
    (axes,) = analysis.plot(
        study([networks()], a=SCALES, b=times(RATIOS)), COST, relative=True
    ).axes
    (b,) = curves(axes)
    assert b.get_ydata() == pytest.approx(RATIOS)
    assert axes.get_ylim()[0] < min(RATIOS)


def test_a_ratios_whisker_allows_for_the_baselines_error():
    # The baseline is 100 ± 24.8, and b always saves 20.
    described = manifest(replications=3, sweep=[networks(1)])
    results = sweep(described, lambda k: {COST: 90 + 10 * k.replication - 20 * (k.policy == "b")})
    (axes,) = analysis.plot(results, COST, relative=True).axes
    assert whiskers(axes)[0, 1:] == pytest.approx([1 - 20 / 75.2, 1 - 20 / 124.8], abs=0.001)


def test_a_second_key_gives_panels():
    results = study([networks(2), swept("workload.viewers", [5, 9])], a=[100, 200, 300, 400])
    figure = analysis.plot(results, COST, x="workload.viewers")
    assert {axes.get_title(): list(curves(axes)[0].get_ydata()) for axes in figure.axes} == {
        "net0": pytest.approx([101, 202]),
        "net1": pytest.approx([303, 404]),
    }


@pytest.mark.parametrize(("refusing", "gaps"), [("b", [False, True]), ("a", [True, True])])
def test_costs_that_cannot_be_compared_are_not_drawn_and_are_counted(refusing, gaps):
    def figures(key):
        return {"not_served": 0.3 * ((key.policy, key.point) == (refusing, 0))}

    results = study([VIEWERS], figures, a=[10] * 4, b=[1, None, 9, 9])
    figure = analysis.plot(results, COST)
    assert [bool(np.isnan(line.get_ydata()[-1])) for line in curves(figure.axes[0])] == gaps
    note = " ".join(figure.get_supxlabel().split())
    assert re.search(rf"{sum(gaps)} points? that cannot be compared", note)
    assert "1 point without a finished run" in note
    assert not np.isnan(curves(analysis.plot(results, "reroutes").axes[0])[1].get_ydata()[-1])


def test_twenty_networks_fit_a_page_without_overlap():
    names = swept("network.topology", [f"topozoo/SomeLongNetwork{n}" for n in range(20)])
    figure = analysis.plot(study([names], **{policy: [10] * 20 for policy in "abcd"}), COST)
    figure.draw_without_rendering()
    (axes,), points = figure.axes, 72 / figure.dpi
    assert figure.get_figwidth() <= 7
    x = sorted(axes.transData.transform(whiskers(axes)[:, :2])[:, 0] * points)
    assert len(x) == 80 and min(b - a for a, b in pairwise(x)) > curves(axes)[0].get_markersize()
    first, second, *_ = axes.get_xticklabels()
    assert first.get_text() == "SomeLongNetwork0"
    apart = (second.get_window_extent().x1 - first.get_window_extent().x1) * points
    assert apart * np.sin(np.radians(first.get_rotation())) > first.get_fontsize()


def test_a_figure_that_the_caller_saves_embeds_truetype_fonts(tmp_path):
    results = sweep(manifest(["$\\bad{$"], sweep=[VIEWERS]), lambda key: {})
    analysis.plot(results, COST).savefig(tmp_path / "mine.pdf")
    content = (tmp_path / "mine.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def summary(key):
        cost = 100 * (1 + AWKWARD.index(key.policy)) + key.replication
        return SUMMARY | {COST: cost, "not_served": 0.5 * (key.policy == AWKWARD[2])}

    described = manifest(AWKWARD, replications=3, sweep=[swept("control.controller", ["a&b", "#"])])
    return store(tmp_path_factory.mktemp("paper"), described, summary).path


@pytest.mark.parametrize(
    ("options", "status", "told"),
    [
        (["--y", COST, "--relative"], 0, "Left out: 2 points that cannot be compared"),
        (["--y", "rerotes"], 2, "did you mean 'reroutes'?"),
        (["--y", COST, "--x", "controller"], 2, "did you mean 'control.controller'?"),
        (["--y", "state_mean"], 2, "no finished run has a figure for state_mean"),
        (["--y", "reroutes", "--relative"], 2, "leave out --relative"),
    ],
)
def test_the_plot_command(folder, tmp_path, options, status, told):
    out = tmp_path / "plot.svg"
    done = CliRunner().invoke(app, ["plot", str(folder), *options, "--out", str(out)])
    assert (done.exit_code, out.exists()) == (status, not status)
    assert told in done.stderr


def test_names_stay_text_in_latex():
    assert list(map(text, AWKWARD)) == [
        r"a\_b\%c\&d\#e\$f",
        r"\{x\}\textasciitilde{}\textasciicircum{}\textbackslash{}input\{y\}\textless{}"
        r"\textgreater{}\textbar{}",
        r"{[}Z\"{u}rich] Ł\'{o}d\'{z}{-}{-}{[}U+6771]{[}U+4EAC]",
    ]


def test_the_table_has_the_figures_and_goes_with_its_results(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert CliRunner().invoke(app, ["export", str(copy), "--latex"]).exit_code == 0
    table = (copy / "export" / "comparison.tex").read_text("utf-8")
    assert table.count(r"\midrule") == 2 and r"\emph{controller a\&b}" in table
    assert r"& 201 {\scriptsize $\pm$ 2.5} &" in table and r"{\scriptsize +99\%{*}}" in table
    assert r"& 301 {\scriptsize $\pm$ 2.5} &" in table and r"& {\scriptsize n/c} &" in table
    with ResultsWriter(copy, manifest(), replace=True):
        assert not (copy / "export").exists()


def test_the_table_of_networks_is_pooled():
    table = latex_table(study([networks()], a=SCALES, b=times(RATIOS)))
    assert r"$-$16\%{*} ($-$28 to $-$0.43)" in table and "over 5 networks" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_table_compiles(folder, tmp_path):
    (tmp_path / "comparison.tex").write_text(latex_table(analysis.load(folder)), "utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\begin{table*}\input{comparison}\end{table*}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout


def test_a_plot_with_nothing_to_draw_says_why():
    results = study([VIEWERS], lambda key: {"overload_s": 1}, a=[1] * 4)
    assert "4 points that cannot be compared" in analysis.plot(results, COST).get_supxlabel()
