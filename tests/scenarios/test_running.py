"""The results folder of a command: made, shown again, resumed, and never mixed."""

import errno
import shlex
import shutil
from pathlib import Path

import networkx as nx
import polars as pl
import pytest
from scipy import stats

import analysis
import routing
import scenarios
from analysis.folder import runs
from scenarios.printing import print_table
from scenarios.running import manifest
from tests.scenarios.samples import (
    LINKS,
    TRACE,
    WITH_PLUGIN,
    sample_dict,
    saved_runs,
    summary,
    write_sample,
)

QUICK = ("--jobs", 1, "--no-report")


@pytest.mark.pictures
def test_a_run_prints_a_table_and_names_its_report(simnet):
    result = simnet("run", write_sample(), "--jobs", 1, "--set", 'policies.2.label="[b]x[/b]"')
    assert result.exit_code == 0
    lines = result.stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert {"tm", "[b]x[/b]"} <= {line.split()[0] for line in lines if line}
    assert Path(lines[-1].split()[-1]) == Path("results/small/report.html")
    Path("results/small/report.html").unlink()
    assert Path(simnet("report", "results/small").stdout.strip()).stat().st_size > 0
    assert "joins.csv" in simnet("export", "results/small").stdout


def test_a_run_tells_what_it_assumed(simnet):
    Path("links.csv").write_text("from,to,capcity\na,b,5\n")
    settings = {"duration": "1 min", "policies": ["tm"], "network.topology": "links.csv"}
    lines = [f"{key} = {value!r}" for key, value in settings.items()]
    Path("s.toml").write_text("\n".join([*lines, '[[workload]]\nkind = "cdn"\nviewers = 2']))
    told = simnet("run", "s.toml", *QUICK).stderr
    assert "note: Columns not used: 'capcity'" in told
    assert "note: The capacity of all links is unknown" in told


def test_a_table_too_wide_is_split_and_loses_nothing(capsys):
    figures = [f"{column}23,456.7 ± 89.0" for column in range(1, 10)]
    print_table(["Policy", *["A heading of several words"] * 9], [["東京", *figures]])
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert all(figure in text for figure in figures)
    assert text.count("東京") == 3


def test_policies_lists_a_plugin_with_its_options(simnet):
    write_sample()
    listed = simnet("policies", "--plugin", "mine.py").stdout
    assert all(word in listed for word in ("Takahashi", "epsilon", "mine", 'fault = ""'))


def test_swept_keys_are_columns_and_reach_the_runs():
    sweep = {"control.install_time": ["0 ms", "7 ms"]}
    scenario = sample_dict(policies=["tm"], control={"compute_time": "0 s"}, sweep=sweep)
    found = scenarios.run(scenario, jobs=1, report=False).summary
    assert found.columns[:3] == ["policy", "replication", "control.install_time"]
    assert found["control.install_time"].to_list() == ["0 ms", "7 ms"]
    assert found["branch_setup_ms_mean"][1] > found["branch_setup_ms_mean"][0]


def test_the_report_of_a_sweep_owns_up_to_its_networks_and_seeds():
    sweep = {"network.topology": ["topozoo/Abilene", "sndlib/nobel-eu"], "seed": [41, 42]}
    brief = {"duration": "5 s", "replications": 1, "policies": ["tm"], "sweep": sweep}
    world = {"network": {"topology": "topozoo/Abilene"}, "workload": [{"kind": "cdn"}]}
    page = (scenarios.run(brief | world, "out", jobs=1).path / "report.html").read_text()
    assert "on 2 networks" in page and "11 to 28 nodes" in page
    assert "41, 42" in page


def test_a_networkx_graph_is_a_topology_and_another_graph_is_another_experiment():
    graph = nx.Graph()
    nx.add_path(graph, "sabc", weight=1, delay=0)
    control = {"compute_time": "0 s", "install_time": "0 s"}
    scenario = sample_dict(network={"topology": graph}, control=control)
    results = scenarios.run(scenario, jobs=1, report=False)
    # tv holds s-a for 10 s, a-b for 8 and b-c for 6; news holds b-a for 6 s at twice the rate.
    assert results.summary["bandwidth_mbps"].to_list() == pytest.approx([3.6, 3.6])
    graph["s"]["a"]["weight"] = 2
    with pytest.raises(ValueError, match=r"network\.topology"):
        scenarios.run(scenario, jobs=1, report=False)


def test_the_recorded_command_shows_the_result_again_without_running(simnet):
    first = simnet("run", write_sample(), *QUICK, "--set", "duration=9 s", "--policy", "pim")
    before = saved_runs("results/small")
    again = simnet(*shlex.split(analysis.load("results/small").manifest.command)[1:], *QUICK)
    assert (again.exit_code, again.stdout) == (0, first.stdout)
    assert saved_runs("results/small") == before


@pytest.mark.parametrize("change", ["small.toml", "links.csv", "trace.csv", "mine.py", "code"])
def test_other_results_are_refused_until_overwritten(simnet, monkeypatch, change):
    command = ("run", write_sample(), *QUICK, *WITH_PLUGIN, "--out", "out")
    assert simnet(*command).exit_code == 0
    before = saved_runs("out")
    Path("out/notes.txt").write_text("mine")
    if change == "code":
        monkeypatch.setattr(manifest, "code_digest", lambda: "edited")
    else:
        added = {"small.toml": 'max_delay = "1 s"', "mine.py": "# Edited."}
        added |= {"links.csv": LINKS.split()[-1], "trace.csv": TRACE.split()[-1]}
        Path(change).write_text(Path(change).read_text() + added[change])
    refused = simnet(*command)
    assert refused.exit_code == 2
    assert "--overwrite" in refused.stderr
    assert saved_runs("out") == before
    assert simnet(*command, "--overwrite").exit_code == 0
    assert not saved_runs("out").items() & before.items()
    assert Path("out/notes.txt").read_text() == "mine"


def test_failed_runs_are_named_while_the_others_finish(simnet):
    sweep = 'sweep.policies.fault=["", "raise"]'
    result = simnet("run", write_sample(), *QUICK, *WITH_PLUGIN, "--set", sweep)
    assert result.exit_code == 1
    assert "2 of 8 runs failed" in result.stderr
    assert "mine, replication 1, policies.fault = raise" in result.stderr
    assert result.stderr.count("ZeroDivisionError: [bold]on purpose") == 1
    assert analysis.load("results/small").summary.height == 6


def test_a_full_disk_stops_the_command_and_the_same_one_goes_on(simnet, monkeypatch):
    command = ("run", write_sample(), *QUICK, "--out")
    simnet(*command, "whole")
    write_whole = runs.write_whole

    def filling(path, content):
        if len(saved_runs("out")) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_whole(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(runs, "write_whole", filling)
        result = simnet(*command, "out")
    assert result.exit_code == 1
    assert "No space left on device" in result.stderr
    kept = saved_runs("out")
    assert len(kept) == 2
    assert simnet(*command, "out").exit_code == 0
    assert summary("out") == summary("whole")
    assert kept.items() < saved_runs("out").items()


def test_an_experiment_keeps_its_policy_and_the_notebook_keeps_a_newer_one():
    experiment = scenarios.load(write_sample(), plugins=["mine.py"], policies=["mine"])
    routing.policy("mine")(lambda problem: "newer")
    assert scenarios.run(experiment, jobs=1, report=False).summary.height == 2
    with pytest.raises(scenarios.RunsFailed, match="plug-in 'mine'"):
        scenarios.run(scenarios.load("small.toml", policies=["mine"]), "newer", jobs=1)


def relative_half_width(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values) / values.mean()


def test_replications_are_added_where_needed_and_resuming_adds_the_same():
    scenario = sample_dict(
        policies=["tm"],
        replications=3,
        control={"compute_time": "0 s"},
        precision={"figure": "cost_rate", "within": 0.12},
        sweep={"network.asymmetry": [1, 4]},
    )
    found = scenarios.run(scenario, "out", jobs=1, report=False).summary
    even, uneven = (found.filter(pl.col("network.asymmetry") == value) for value in (1, 4))
    assert even.height == 3 < uneven.height < 50
    costs = uneven["cost_rate"].to_numpy()
    assert relative_half_width(costs) <= 0.12 < relative_half_width(costs[:3])
    for run in sorted(saved_runs("out"))[1::3]:
        shutil.rmtree(run.parent)
    assert scenarios.run(scenario, "out", jobs=1, report=False).summary.equals(found)


def test_a_precision_out_of_reach_stops_with_a_warning():
    network = {"topology": "links.csv", "asymmetry": 4}
    scenario = sample_dict(network=network, precision={"within": 1e-6, "max_replications": 3})
    with pytest.warns(UserWarning, match="not within 0.0001% after 3 replications"):
        assert scenarios.run(scenario, jobs=1, report=False).summary.height == 6


def test_raising_replications_does_only_the_missing_runs_and_lowering_is_refused(simnet):
    def command(folder, replications):
        count = f"replications={replications}"
        return simnet("run", write_sample(), *QUICK, "--set", count, "--out", folder)

    command("whole", 4)
    command("out", 2)
    kept = saved_runs("out")
    assert command("out", 4).exit_code == 0
    assert len(kept) == 4 and kept.items() < saved_runs("out").items()
    assert summary("out") == summary("whole")
    assert analysis.load("out").manifest.replications == 4
    refused = command("out", 3)
    assert refused.exit_code == 2
    assert "replications was 4 and is now 3" in " ".join(refused.stderr.split())
    assert summary("out") == summary("whole")


@pytest.mark.filterwarnings("ignore:.*not within")
def test_a_precision_can_be_added_and_its_limit_raised_but_not_below_the_runs_held():
    def run(folder, most=None):
        precision = {"precision": {"within": 1e-6, "max_replications": most}} if most else {}
        network = {"topology": "links.csv", "asymmetry": 4}
        scenario = sample_dict(network=network, policies=["tm"], replications=2, **precision)
        return scenarios.run(scenario, folder, jobs=1, report=False).summary

    run("out")
    kept = saved_runs("out")
    assert run("out", 3).height == 3
    assert run("out", 5).equals(run("whole", 5))
    assert kept.items() < saved_runs("out").items()
    with pytest.raises(ValueError, match="max_replications was 5 and is now 4"):
        run("out", 4)


@pytest.mark.parametrize("command", ["run", "report", "export", "solve"])
def test_a_missing_argument_is_a_usage_error(simnet, command):
    result = simnet(command)
    assert result.exit_code == 2
    assert "Missing argument" in result.stderr


@pytest.mark.filterwarnings("ignore:compute_time")
@pytest.mark.parametrize(
    ("policy", "compute_time", "thorough"),
    [("tm", "modeled", False), ("tm", "measured", True), ("mine", "modeled", True)],
)
def test_a_run_that_is_timed_compiles_every_kernel_first(
    monkeypatch, policy, compute_time, thorough
):
    asked = set()
    monkeypatch.setattr("routing.engine.compile_policies", lambda _, how: asked.add(how))
    settings = {"control.compute_time": compute_time, "replications": 1}
    experiment = scenarios.load(
        write_sample(), settings=settings, policies=[policy], plugins=["mine.py"]
    )
    scenarios.run(experiment, jobs=1, report=False)
    assert any(asked) == thorough
