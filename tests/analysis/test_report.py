import shutil

import pytest

import analysis
from analysis.folder.writer import ResultsWriter
from analysis.report.content import Study
from analysis.report.sections.traffic import load_percentiles
from simnet.errors import InputError
from tests.analysis.made_up import SUMMARY, frame, manifest, ring, store, swept

LABELS = ["$\\bad{$", "</script><b id=intruder>", "_hidden"]
NODES = ["<img id=intruder src=x>", "$x^$", "</script><!--", "東京"]
SESSION = "<i id=intruder>{{ 1 + 1 }}"
EVERYTHING = {
    **{"blocked": 10, "blocked_capacity": 10, "blocking": 0.01, "outage_s": 3.0},
    "not_served": 0.01,
    **{"participants": 40, "participant_blocking": 0.05, "participant_setup_ms_mean": 12.0},
    **{"gaps_proven": 3, "gap_mean": 0.02, "gap_max": 0.04},
    **{"gaps_unproven": 1, "gap_bound_mean": 0.5, "gap_bound_max": float("inf")},
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """With every section, and with names that would break a careless page or plot."""
    folder = tmp_path_factory.mktemp("report")
    sweep = [swept("control.controller", NODES[:2])]
    described = manifest(LABELS, name=SESSION, replications=2, sweep=sweep)
    store(folder, described, lambda key: SUMMARY | EVERYTHING, ring(NODES, SESSION))
    return analysis.write_report(folder)


@pytest.fixture
def page(browser, report):
    """It also checks that the page logs nothing, and asks for nothing but itself."""
    page, trouble = browser.new_page(offline=True), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: trouble.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert [each for each in trouble if not each.startswith("data:")] == [report.as_uri()]


def test_names_stay_text(page):
    assert page.locator("#intruder").count() == 0
    assert page.locator("h1").inner_text() == SESSION
    assert page.locator("#findings tbody th").all_inner_texts() == LABELS


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_proven_gaps_stand_apart_from_bounds(page):
    cells = page.locator("#optimum tbody tr").first.locator("td").all_inner_texts()
    assert [cell.split()[0] for cell in cells] == ["6", "2", "4.00", "2", "50", "infinite"]


def test_every_figure_is_saved_as_png_and_pdf_and_goes_with_its_results(report, tmp_path):
    figures = {path.name for path in (report.parent / "figures").iterdir()}
    stems = {name.split(".")[0] for name in figures}
    assert figures == {f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")}
    assert len(stems - {"map-1", "map-2"}) == report.read_text("utf-8").count("<figure") == 16

    copy = shutil.copytree(report.parent, tmp_path / "copy")
    with ResultsWriter(copy, manifest(), replace=True):
        assert not (copy / "figures").exists()


def test_a_users_plot_with_the_name_of_an_older_figure_is_kept(report, tmp_path):
    copy = shutil.copytree(report.parent, tmp_path / "copy")
    (copy / "figures" / "tradeoff.pdf").write_text("mine")
    with ResultsWriter(copy, manifest(), replace=True):
        assert [path.name for path in (copy / "figures").iterdir()] == ["tradeoff.pdf"]


def test_the_digest_and_the_percentiles_keep_to_the_window(tmp_path):
    results = store(tmp_path, manifest(["a"], replications=2), tables=ring())
    digest = Study(results).digests["a"]
    assert digest.setup_part_totals.tolist() == [4.0] * 5
    assert digest.branch_setup_ms.cumulative() == (pytest.approx([10], rel=0.012), [1])
    assert (digest.blocked_in.sum(), digest.late) == (1, 0)
    # Arc 2 carries 5 Mbit/s in three of the window's eight intervals.
    assert load_percentiles(results.runs[0], [0, 2], 50) == {0: 5, 2: 0}


@pytest.mark.usefixtures("empty_pictures")
def test_a_run_without_joins_has_a_report(tmp_path):
    tables = {table: ring()[table] for table in ("nodes", "arcs", "timeline")}
    store(tmp_path, manifest(["a"]), lambda key: {"joins": 0}, tables)
    assert "Nobody got a stream" in analysis.write_report(tmp_path).read_text(encoding="utf-8")


def test_a_large_network_on_which_every_join_is_blocked_has_a_small_report(tmp_path):
    tables = ring([f"n{number}" for number in range(4000)])
    tables |= {"joins": tables["joins"].filter(outcome="blocked"), "changes": frame("changes")}
    summary = {"joins": 1, "blocked": 1, "blocked_delay": 1, "blocking": 1.0}
    store(tmp_path, manifest(list("abcdefghijklmn")), lambda key: summary, tables)
    page = analysis.write_report(tmp_path).read_text(encoding="utf-8")
    assert "The cause is the delay bound." in page
    assert len(page) < 3_000_000


@pytest.mark.usefixtures("empty_pictures")
def test_an_unfinished_experiment_says_so(tmp_path):
    store(tmp_path, manifest(), lambda key: {"joins": 0}, ring())
    shutil.rmtree(tmp_path / "runs" / "point0-policy0-replication0")
    assert "Only 1 of 2 runs" in analysis.write_report(tmp_path).read_text(encoding="utf-8")
    shutil.rmtree(tmp_path / "runs")
    with pytest.raises(InputError, match="no run has finished"):
        analysis.write_report(tmp_path)


@pytest.mark.parametrize(
    ("costs", "interval"),
    # The first baseline is 100 ± 24.8, so a saving of 20 is from 20 / 75.2 to 20 / 124.8 of it.
    [([90, 100, 110], "(-27 to -16)"), ([30, 100, 170], "(no bounds)")],
)
@pytest.mark.usefixtures("empty_pictures")
def test_a_constant_saving_in_percent_is_as_uncertain_as_the_baseline(tmp_path, costs, interval):
    def summary(key):
        return SUMMARY | {"cost_per_delivered": costs[key.replication] - 20 * (key.policy == "b")}

    store(tmp_path, manifest(replications=3), summary, ring())
    page = analysis.write_report(tmp_path).read_text("utf-8").replace("\N{NO-BREAK SPACE}", " ")
    assert f"<small>-20% {interval}</small>" in page
