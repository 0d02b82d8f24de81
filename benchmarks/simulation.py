"""A whole simulation beside the plain scripts that a user would write, and a sweep on two cores."""

import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import simpy

import scenarios
from benchmarks import policies
from benchmarks.measuring import backbone, print_table, timed

SESSIONS, VIEWERS, STAY = 50, 400, 60
SIMNET = [sys.executable, "-c", "from scenarios.cli import main; main()"]


def germany50(joins: int) -> dict[str, Any]:
    """50 sessions of about 8 viewers, for as long as it takes to see that many joins."""
    cdn = {"kind": "cdn", "channels": SESSIONS, "zipf": 0, "viewers": VIEWERS, "stay": f"{STAY} s"}
    return {
        "duration": f"{joins * STAY // VIEWERS} s",
        "warmup": f"{4 * STAY} s",
        "replications": 1,
        "policies": ["tm"],
        "network": {"topology": "sndlib/germany50"},
        "control": {"update": "rebuild"},
        "workload": [cdn | {"origins": ["Frankfurt"], "start": "empty"}],
    }


def simnet_rate(joins: int) -> float:
    """Joins per second, from the scenario to the finished results folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = scenarios.run(germany50(joins), folder, jobs=1, report=False)
        seconds = time.perf_counter() - start
        return len(results.joins) / seconds


def plain_rate(
    joins: int,
    library: Callable[[Any], policies.Solver],
    sessions: int = SESSIONS,
    viewers: int = VIEWERS,
    stay: float = STAY,
) -> tuple[float, float]:
    """Joins per second, and the share of that time spent in the library's `steiner_tree`.

    The script has a process per viewer, and computes a new tree whenever a session's set of nodes
    changes. It has no capacities, signalling or log files.
    """
    graph, env, chance = backbone("sndlib/germany50"), simpy.Environment(), random.Random(1)
    watching: list[Counter[int]] = [Counter() for _ in range(sessions)]
    steiner_tree, routing_seconds = library(graph), []

    def changed(session: int) -> None:
        if receivers := +watching[session]:
            routing_seconds.append(timed(steiner_tree, [0, *receivers])[1])

    def viewer(session: int, node: int) -> Iterator[Any]:
        watching[session][node] += 1
        if watching[session][node] == 1:
            changed(session)
        yield env.timeout(chance.expovariate(1 / stay))
        watching[session][node] -= 1
        if not watching[session][node]:
            changed(session)

    def arrivals() -> Iterator[Any]:
        for _ in range(joins):
            yield env.timeout(chance.expovariate(viewers / stay))
            env.process(viewer(chance.randrange(sessions), chance.randrange(1, len(graph))))

    start = time.perf_counter()
    env.run(env.process(arrivals()))
    seconds = time.perf_counter() - start
    return joins / seconds, sum(routing_seconds) / seconds


def sweep_seconds(jobs: int) -> float:
    """The whole command, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        # Fixed loads and no floor, so that it times the same runs whatever a search would choose.
        settings = ["duration=6 h", "sweep.workload.load=[0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4]"]
        settings.append("grading.floor_samples=0")
        options = [word for setting in settings for word in ("--set", setting)]
        options += [word for policy in ("pim", "spt", "tm") for word in ("--policy", policy)]
        options += ["--jobs", str(jobs), "--no-report"]
        command = [*SIMNET, "run", "load-sweep", "--out", str(Path(folder, "out")), *options]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


def beside_a_plain_script(joins: int = 100_000, rounds: int = 3) -> None:
    """The best of some rounds. NetworkX is slow enough to need fewer joins."""
    scripts = {
        "SimPy and NetworkX": (joins // 16, policies.networkx),
        "SimPy and rustworkx": (joins, policies.rustworkx),
    }
    simnet_rate(2_000)
    ours = max(simnet_rate(joins) for _ in range(rounds))
    rows = [["simnet", f"{ours:,.0f}", "", ""]]
    for name, script in scripts.items():
        rate, share = max(plain_rate(*script) for _ in range(rounds))
        rows.append([name, f"{rate:,.0f}", f"{ours / rate:.2g}", f"{share:.0%}"])
    header = ["Program", "Joins a second", "simnet's rate over it", "Time in `steiner_tree`"]
    print_table("A simulation in which most joins change a tree", header, rows)


def on_two_cores() -> None:
    one, two = sweep_seconds(1), sweep_seconds(2)
    row = [f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"]
    print_table("`load-sweep` with 6 h runs", ["--jobs 1", "--jobs 2", "Ratio"], [row])
