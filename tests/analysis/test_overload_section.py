"""The report where links overload, and its tables of links."""

import re
from dataclasses import replace

import polars as pl
import pytest

import analysis
from analysis.folder.manifest import RunKey
from analysis.folder.writer import ResultsWriter
from analysis.report.content import Study, Table
from analysis.report.page import _sections
from analysis.report.sections.overload import overload_section
from analysis.report.sections.rows import cut
from analysis.report.sections.sites import costs_section
from analysis.report.sections.traffic import traffic_section
from analysis.statistics.tables import Cell
from analysis.statistics.wording import MISSING, plain
from tests.analysis.made_up import FACTS, SUMMARY, frame, manifest, record, ring, swept

CAUSES = [
    (2, "other", None, 5.0),
    (2, "unicast", "n0", 4.0),
    (2, "background", None, 2.0),
    (2, "demand", "n3", 1.0),
    (0, "multicast", "n0", 12.0),
]


def run_with(peaks, nodes=4, unicast=6.0, causes=CAUSES):
    """A summary and tables. These arcs of 10 Mbit/s carry 8 of video and 4 of other traffic."""
    tables = ring([f"n{number}" for number in range(nodes)])
    peak = pl.col("arc").replace_strict(peaks, default=0.5, return_dtype=pl.Float64)
    tables["arcs"] = tables["arcs"].with_columns(
        utilization_peak=peak,
        load_peak_mbps=10 * peak,
        overload_s=7.0 * (peak > 1),
        mean_mbps=8.0,
        unicast_mbps=pl.lit(unicast, pl.Float64),
        background_mbps=2.5,
        moved_mbps=0.5,
        demands_mbps=1.0,
    )
    tables["causes"] = pl.DataFrame(causes, frame("causes").schema, orient="row")
    highest = max(peaks.values(), default=0.5)
    figures = {"utilization_peak": highest, "overload_s": 7.0 * (highest > 1)}
    figures |= {"excess_mbps": max(highest - 1, 0), "viewers_behind_overload": 100 * highest}
    return SUMMARY | figures, tables


def study_of(folder, sweep=(), **runs):
    """By policy, each replication's run."""
    described = manifest(list(runs), replications=len(runs["a"]), sweep=list(sweep))
    with ResultsWriter(folder, described) as writer:
        for point in range(len(described.points)):
            for policy, own in runs.items():
                for replication, run in enumerate(own):
                    record(scratch := writer.scratch(), *run)
                    writer.commit(RunKey(point, policy, replication), scratch)
        writer.finish()
    return Study(analysis.load(folder))


def test_the_worst_replication_is_shown_with_its_kinds_and_causes(tmp_path):
    mild, worst = run_with({4: 2.6}), run_with({0: 1.5, 2: 2.45, 3: 1.0001})
    section = overload_section(study_of(tmp_path, a=[mild, worst], b=[run_with({})] * 2))
    (table,) = section.blocks
    assert plain(table.title) == "3 overloaded link directions under a, on 2 links"
    assert [each.split(" (")[0] for each in table.header[4:7]] == [
        *("Unicast video", "Multicast", "Other traffic")
    ]
    assert table.rows[0] == (
        *("n1 → n2", "245", "10 Mbit/s", "7 s", "6.00", "2.00", "4.00"),
        *(Cell("n0", "unicast, 33%"), Cell("Background", "17%")),
    )
    assert table.rows[1][-2:] == (Cell("n0", "multicast, 100%"), Cell(MISSING))
    assert table.rows[2][:2] == ("n2 → n1", "> 100")
    assert (table.arcs, table.policy) == ([2, 0, 3], "a")
    notes = " ".join(table.notes)
    for words in ("of them is 245.", "number 1,", "overload 1 to 2 links", "map shows number 0"):
        assert words in notes
    assert plain(section.lead).endswith("No link overloads under b.")


def test_every_entry_has_a_table_the_baseline_first_and_then_the_worst(tmp_path):
    runs = {label: [run_with({0: 1.1 + place})] for place, label in enumerate("abcd")}
    section = overload_section(study_of(tmp_path, **runs))
    assert [table.policy for table in (*section.blocks, *section.folded)] == list("adcb")


def test_an_older_folder_has_no_kinds_of_video_and_no_causes(tmp_path):
    study = study_of(tmp_path, a=[run_with({0: 1.2}, unicast=None, causes=[])])
    (table,) = overload_section(study).blocks
    assert table.header[4:] == ["Video (mean, Mbit/s)", "Other traffic (mean, Mbit/s)"]


@pytest.mark.parametrize(
    ("peak", "unicast", "first", "last"),
    [
        (0.9, 6, ["sweep", "cost"], "replay"),
        (1.2, 6, ["overload", "traffic", "sweep"], "latency"),
        (1.2, 0, ["overload", "traffic", "sweep"], "replay"),
    ],
)
def test_the_sections_follow_the_question(tmp_path, peak, unicast, first, last):
    sweep = [swept("seed", [1, 2])]
    sections = _sections(study_of(tmp_path, sweep, a=[run_with({0: peak}, unicast=unicast)]))
    anchors = [section.anchor for section in sections]
    assert (anchors[: len(first)], anchors[-1]) == (first, last)
    for section in sections[: anchors.index("sweep")]:
        assert re.search(r"This is with seed\D+[12]\.", section.lead)


def test_a_cut_table_says_so_and_where_the_rest_is(tmp_path):
    study = study_of(tmp_path, a=[run_with({arc: 2 + arc for arc in range(23)}, nodes=12)])
    (table,) = overload_section(study).blocks
    assert plain(table.title).endswith("on 12 links (showing 20 of 23)")
    assert table.notes[-1].startswith("The other 3 are in arcs.csv")
    busiest = traffic_section(study).widget.tables[0][0]
    assert busiest.title.endswith("(showing 8 of 24)") and len(busiest.arcs) == 8
    whole = Table("All", ["Name"], [["one"]])
    assert cut(whole, 1, "arcs") == whole


def test_each_changed_cost_leads_to_its_link(tmp_path):
    study = study_of(tmp_path, a=[run_with({})])
    changes = [("n1", "n0", 1, 1, 5), ("n0", "n1", 1, 1, 5), ("n3", "n2", 1, 3, 9)]
    study.shown["a"] = replace(study.shown["a"], facts=replace(FACTS, changed_costs=changes))
    study.arcs["a"] = study.arcs["a"].with_columns(member=1)
    (table,) = costs_section(study).blocks
    assert [row[0] for row in table.rows] == ["n0 - n1", "n3 > n2"] and table.arcs == [0, 5]
