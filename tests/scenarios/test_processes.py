"""Real processes: the pool, a Dask cluster, and what happens when they are killed."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import analysis
import scenarios
from scenarios.running.tasks import Compile, PickledWork, perform
from tests.scenarios.samples import (
    COMMAND,
    WITH_PLUGIN,
    saved_runs,
    summary,
    wait_until,
    waiting_at_gate,
    write_sample,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests send POSIX signals")

RUN = ("run", "small.toml", *WITH_PLUGIN, "--no-report", "--out")


@pytest.fixture
def gate():
    path = Path("gate").absolute()
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def undisturbed(simnet, gate):
    """The summary of a run that nothing happened to. Later runs of `mine` wait at the gate."""
    write_sample()
    assert simnet(*RUN, "whole", "--jobs", 1).exit_code == 0
    gate.touch()
    return summary("whole")


def test_figures_depend_on_neither_jobs_nor_hash_seed_nor_files_nearby(python):
    for name in ("analysis.py", "routing.py", "signal.py", "scenarios/__init__.py"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("raise RuntimeError('a file of the user was imported')")
    Path("both.toml").write_text(
        'duration = "5 min"\nreplications = 2\npolicies = ["pim", "tm"]\n'
        'network = { topology = "topozoo/Abilene", capacity = "60 Mbps", asymmetry = 4 }\n'
        'workload = [{ kind = "cdn" }, { kind = "conference" }]\n'
        'failure = [{ each = "link", mtbf = "10 min", mttr = "20 s" }]\n'
    )
    for jobs in ("1", "2"):
        arguments = ("run", "both.toml", "--no-report", "--jobs", jobs, "--out", jobs)
        process = python(*COMMAND, *arguments, PYTHONHASHSEED=jobs)
        _, log = process.communicate()
        assert process.returncode == 0, log
    assert "Compiling" not in log
    assert summary("1") == summary("2")
    one, two = analysis.load("1"), analysis.load("2")
    assert one.summary["served"].min() > 0
    assert one.joins.equals(two.joins)


def test_a_script_without_a_guard_runs_its_own_policy_in_workers(python):
    write_sample()
    Path("script.py").write_text(
        "import routing, scenarios\n"
        "print('started')\n"
        "INNER = 'spt'\n"
        "@routing.policy('own')\n"
        "def own(p):\n"
        "    return routing.solve(p.to_networkx(), p.source, p.receivers, INNER).arcs\n"
        "experiment = scenarios.load('small.toml', policies=['spt', 'own'])\n"
        "scenarios.run(experiment, 'out', jobs=2, report=False)\n"
    )
    printed, log = python("script.py", PYTHONHASHSEED="1").communicate()
    assert printed == "started\n", log
    costs = analysis.load("out").summary["cost_rate"].to_list()
    assert costs[:2] == pytest.approx(costs[2:])
    assert "already holds 4" in python("script.py", PYTHONHASHSEED="2").communicate()[1]


@pytest.mark.parametrize(("how", "jobs"), [("ctrl-c", 1), ("ctrl-c", 2), ("kill", 2)])
def test_an_interrupted_command_goes_on_to_the_same_figures(
    simnet, python, gate, undisturbed, how, jobs
):
    process = python(*COMMAND, *RUN, "out", "--jobs", jobs)
    waiting_at_gate(jobs)
    wait_until(lambda: len(saved_runs("out")) == jobs)
    second = simnet(*RUN, "out")
    assert second.exit_code == 2
    assert "another simnet command is writing" in second.stderr
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    # The workers share its standard error, so this returns only when they are gone too.
    _, log = process.communicate(timeout=60)
    assert "Traceback" not in log
    if how == "ctrl-c":
        assert process.returncode == 1
        assert "the same command goes on" in log
    kept = saved_runs("out")
    gate.unlink()
    assert simnet(*RUN, "out", "--jobs", 1).exit_code == 0
    assert summary("out") == undisturbed
    assert kept.items() < saved_runs("out").items()


def test_a_killed_worker_is_replaced(python, gate, undisturbed):
    process = python(*COMMAND, *RUN, "out", "--jobs", 2)
    os.kill(waiting_at_gate(1)[0], signal.SIGKILL)
    gate.unlink()
    printed, log = process.communicate()
    assert process.returncode == 0, log
    assert summary("out") == undisturbed
    assert "chatter" in log
    assert "chatter" not in printed


def test_a_run_that_kills_its_workers_fails_alone():
    settings = {"policies.fault": "die", "replications": 1}
    experiment = scenarios.load(
        write_sample(), plugins=["mine.py"], policies=["mine", "tm"], settings=settings
    )
    with pytest.raises(scenarios.RunsFailed, match=r"died 2 times \(exit status 7\)") as caught:
        scenarios.run(experiment, jobs=2, report=False)
    assert list(caught.value.failures) == ["mine, replication 0"]
    assert caught.value.results.summary["policy"].to_list() == ["tm"]


def test_a_worker_with_other_code_refuses():
    assert (
        "another version of simnet"
        in perform(PickledWork("other", b""), Compile(()), print).message
    )


def start_cluster(python, workers, *options, **settings):
    """The address of a new scheduler on this machine."""
    pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    dask = ("-m", "dask")
    settings |= {"DASK_LOGGING__DISTRIBUTED": "error"}
    python(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", "dask.json", **settings)
    wait_until(lambda: Path("dask.json").exists() and Path("dask.json").read_text().endswith("}"))
    address = json.loads(Path("dask.json").read_text())["address"]
    for _ in range(workers):
        python(*dask, "worker", address, *local, *options, "--local-directory", ".", **settings)
    return address


def test_a_cluster_needs_no_files_and_survives_a_killed_worker(python, gate, undisturbed):
    experiment = scenarios.load("small.toml", plugins=["mine.py"], policies=["tm", "mine"])
    for name in ("small.toml", "links.csv", "trace.csv", "mine.py"):
        Path(name).unlink()
    address = start_cluster(python, 2, "--nthreads", 1, "--no-nanny")
    with ThreadPoolExecutor() as threads:
        running = threads.submit(scenarios.run, experiment, "out", scheduler=address, report=False)
        try:
            wait_until(lambda: running.done() or any(Path().glob("*.pid")))
            assert not running.done(), running.result()
            os.kill(waiting_at_gate(1)[0], signal.SIGKILL)
        finally:
            gate.unlink()
        running.result()
    assert summary("out") == undisturbed


@pytest.mark.parametrize("threads", [1, 4])
def test_a_run_that_kills_a_clusters_worker_fails_alone(python, threads):
    settings = {"policies.fault": "die", "replications": 1}
    policies = ["mine", "tm", "spt"]
    experiment = scenarios.load(
        write_sample(), plugins=["mine.py"], policies=policies, settings=settings
    )
    # Dask then gives up after one death, and not four. Its nanny starts the worker again.
    impatient = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    address = start_cluster(python, 1, "--nthreads", threads, **impatient)
    with pytest.raises(scenarios.RunsFailed, match="every worker that tried it died") as caught:
        scenarios.run(experiment, scheduler=address, report=False)
    assert list(caught.value.failures) == ["mine, replication 0"]
    assert caught.value.results.summary["policy"].to_list() == ["tm", "spt"]


def test_a_cluster_on_another_python_is_refused(python, monkeypatch):
    experiment, address = scenarios.load(write_sample()), start_cluster(python, 0)
    monkeypatch.setattr("scenarios.running.cluster.sys", SimpleNamespace(version_info=(3, 99)))
    with pytest.raises(ValueError, match=r"cluster runs Python 3\.\d+, and this command 3\.99"):
        scenarios.run(experiment, scheduler=address, report=False)
