import codecs
import csv
import json
import subprocess
import sys

import polars as pl
import pytest

import analysis
from analysis.folder.files import figure_path
from analysis.folder.manifest import RunKey
from analysis.folder.runs import RunRecorder
from analysis.folder.writer import OtherResults, ResultsWriter
from simnet.errors import InputError
from simnet.run import RunResult
from simnet.tables.columns import SUMMARY, TABLES
from tests.analysis.made_up import FACTS, frame, manifest, record, ring, store, swept

FIRST, SECOND = RunKey(0, "a", 0), RunKey(0, "b", 0)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_summary_and_tables_name_each_run_with_the_values_as_written(tmp_path):
    sweep = [swept("network.capacity", ["1 Gbps", "../x"]), swept("workload.load", [1, 2.5])]
    described = manifest(["z/../*", "a"], sweep=sweep)
    results = store(tmp_path / "out [1]", described, lambda key: {"joins": key.point}, ring())

    names = ["policy", "replication", "network.capacity", "workload.load"]
    assert results.summary.columns == [*names, *SUMMARY]
    assert results.summary.select(*names, "joins").rows()[::2] == [
        ("z/../*", 0, "1 Gbps", 1.0, 0),
        ("z/../*", 0, "1 Gbps", 2.5, 1),
        ("z/../*", 0, "../x", 1.0, 2),
        ("z/../*", 0, "../x", 2.5, 3),
    ]
    assert results.joins.columns == [*names, *TABLES["joins"]]
    chosen = results.scan("joins").filter(pl.col("workload.load") == 2.5, policy="a").collect()
    assert chosen["time_s"].to_list() == [40, 55, 10] * 2
    assert results.gaps.is_empty()
    assert results.manifest.assumptions == FACTS.assumptions
    assert results.manifest.step_prices == {"z/../*": 5e-9, "a": 5e-9}
    assert [path.name for path in tmp_path.iterdir()] == ["out [1]"]
    with pytest.raises(ValueError, match="did you mean 'joins'"):
        results.scan("join")


def test_a_long_table_is_written_as_it_comes_and_keeps_its_order(tmp_path):
    with ResultsWriter(tmp_path, manifest()) as writer:
        scratch = writer.scratch()
        recorder = RunRecorder(scratch)
        for start in range(0, 250_000, 50_000):
            rows = frame("load").clear(50_000).with_columns(arc=pl.int_range(start, start + 50_000))
            recorder("load", rows)
        assert len(list(scratch.iterdir())) == 2
        recorder.finish(RunResult({}, FACTS))
        writer.commit(FIRST, scratch)
    assert analysis.load(tmp_path).load["arc"].to_list() == list(range(250_000))


def test_only_committed_runs_count_when_resuming(tmp_path):
    (remote := tmp_path / "remote").mkdir()
    with ResultsWriter(tmp_path / "out", manifest()) as writer:
        writer.commit(SECOND, record(remote, tables=ring()).pack())
        record(writer.scratch())
    with ResultsWriter(tmp_path / "out", manifest(command="simnet run --jobs 2")) as writer:
        assert writer.finished == {SECOND}
        assert writer.results().joins.height == 3


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (
            {"scenario": {"seed": 1, "network": {"asymmetry": 2}}},
            "network was unset and is now {.asymmetry.: 2}",
        ),
        ({"inputs": {"trace.csv": "ab"}}, "'trace.csv' changed"),
        ({"plugins": {"mine.py": "ab"}}, "other plug-ins"),
        ({"code": "ab"}, "simnet's code"),
    ],
)
def test_other_results_are_refused_and_left_alone(tmp_path, change, said):
    before = store(tmp_path, manifest())
    with pytest.raises(OtherResults, match=said), ResultsWriter(tmp_path, manifest(**change)):
        pass
    after = analysis.load(tmp_path)
    assert after.manifest == before.manifest
    assert after.summary.equals(before.summary)


def test_replacing_deletes_only_our_own_files(tmp_path):
    store(tmp_path, manifest())
    analysis.export(tmp_path)
    (tmp_path / "figures").mkdir()
    theirs = {"notes.txt", "runs/notes.txt", "figures/mine.png", "export/mine.csv"}
    for name in [*theirs, "report.html"]:
        (tmp_path / name).write_text("x")
    figure_path(tmp_path, "map-1.png").write_text("x")
    with ResultsWriter(tmp_path, manifest(["c"]), replace=True) as writer:
        assert not writer.finished
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert left - {".lock"} == {*theirs, "manifest.json"}


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json"])
def test_a_folder_of_the_users_own_is_never_touched(tmp_path, name):
    (tmp_path / name).write_text('{"name": "mine"}')
    with pytest.raises(InputError, match="not simnet's"), ResultsWriter(tmp_path, manifest(), True):
        pass
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        (name, '{"name": "mine"}')
    ]


def test_the_lock_keeps_a_second_command_out_until_its_holder_is_killed(tmp_path):
    store(tmp_path, manifest())
    hold = (
        "import sys, pathlib; from analysis.folder.files import lock;"
        "held = lock(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, tmp_path], **pipes) as holder:
        assert holder.stdout.readline()
        with pytest.raises(InputError, match="another simnet"), ResultsWriter(tmp_path, manifest()):
            pass
        with pytest.raises(InputError, match="another simnet"):
            analysis.export(tmp_path)
        holder.kill()
    with ResultsWriter(tmp_path, manifest()) as writer:
        assert writer.finished == {FIRST, SECOND}


@pytest.mark.parametrize("name", ["run.json", "joins-00000.parquet"])
def test_a_cut_off_file_is_named_and_its_run_is_done_again(tmp_path, name):
    store(tmp_path, manifest())
    path = tmp_path / "runs" / "point0-policy1-replication0" / name
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match=f"{name}: this file is missing or damaged"):
        analysis.load(tmp_path)
    with ResultsWriter(tmp_path, manifest()) as writer:
        assert writer.finished == {FIRST}


def test_a_table_spoiled_in_place_gets_a_clear_error(tmp_path):
    store(tmp_path, manifest(), tables=ring())
    path = next(tmp_path.glob("runs/*/joins-*"))
    path.write_bytes(bytes(path.stat().st_size))
    with pytest.raises(InputError, match="damaged"):
        analysis.export(tmp_path)


def test_a_newer_format_and_a_missing_folder_get_clear_errors(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        analysis.load(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        analysis.load(tmp_path / "absent")


def test_csv_cells_are_never_formulas_while_frames_keep_the_names(tmp_path):
    names = ["=1+1", "@x", "-2+3", "Zürich, 007"]
    results = store(tmp_path, manifest(["+a"]), tables=ring(names))
    written = {path.stem: read_csv(path) for path in analysis.export(tmp_path)}

    assert set(written) == {"summary", "comparison", *TABLES}
    assert [row["node"] for row in written["nodes"]] == ["'=1+1", "'@x", "'-2+3", "Zürich, 007"]
    assert [row["added"] for row in written["changes"]] == ["0", "2", ""]
    assert read_csv(tmp_path / "summary.csv")[0]["policy"] == "'+a"
    assert results.nodes["node"].to_list() == names


def test_an_export_is_marked_as_utf_8_and_quotes_what_a_spreadsheet_would_split(tmp_path):
    names = ["a;=1+1", "b\t=1+1", 'the "c"\nhall', "Zürich"]
    described = manifest(["x;=1"], sweep=[swept("y;=1", [""])])
    store(tmp_path, described, tables=ring(names))
    for path in analysis.export(tmp_path):
        content = path.read_bytes()
        assert content.startswith(codecs.BOM_UTF8) and content.count(codecs.BOM_UTF8) == 1
    nodes = tmp_path / "export" / "nodes.csv"
    assert nodes.read_text("utf-8-sig") == (
        'policy,replication,"y;=1",node,x,y,egress_peak_mbps,state_peak,'
        "site_capacity_mbps,egress_needed_mbps,spill_mbps,displaced\n"
        '"x;=1",0,"","a;=1+1",,,,,,,0.0,\n'
        '"x;=1",0,"","b\t=1+1",,,,,,,0.0,\n'
        '"x;=1",0,"","the ""c""\nhall",,,,,,,0.0,\n'
        '"x;=1",0,"",Zürich,,,,,,,0.0,\n'
    )
    assert [row["node"] for row in read_csv(nodes)] == names
    plain = (tmp_path / "summary.csv").read_bytes()
    assert plain.startswith(b"policy,replication,y;=1,") and b'\nx;=1,0,"",' in plain


def test_a_refusal_names_the_keys_that_differ_with_both_values():
    def said(before, after):
        return manifest(scenario=before).difference(manifest(scenario=after))

    before = {"seed": 1, "workload": [{"load": 1}, {"load": 1, "stay": "5 s"}]}
    after = {"seed": 2, "workload": [{"load": 1}, {"load": 3}]}
    assert said(before, after) == (
        "another scenario (seed was 1 and is now 2; workload.2.load was 1 and is now 3; "
        'workload.2.stay was "5 s" and is now unset)'
    )
    assert "failure was a list of 0 and is now a list of 1" in said(
        {"failure": []}, {"failure": [{}]}
    )
    assert said(dict.fromkeys("abcde", 1), {}).endswith("; 2 more)")
    assert said(before, before) is None
