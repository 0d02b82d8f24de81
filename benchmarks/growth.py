"""How time and memory grow with the length of a run and the size of its network."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table, timed
from benchmarks.simulation import germany50
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from simnet.run import RunSpec, simulate
from simnet.run_settings import ControlSettings
from simnet.workloads.cdn import CdnSettings

_RUN = "import json, sys, scenarios; scenarios.run(json.loads(sys.argv[1]), sys.argv[2], jobs=1)"
_CORNER = 20


def run_with_report(joins: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, "-c", _RUN, json.dumps(germany50(joins)), folder])
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"the run of {joins:,} joins failed")
        unit = 1 if sys.platform == "darwin" else 1024
        return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6


def with_joins() -> None:
    run_with_report(10_000)
    small, large = run_with_report(200_000), run_with_report(2_000_000)
    rows = [
        ["200,000", *(f"{figure:.0f}" for figure in small)],
        ["2,000,000", *(f"{figure:.0f}" for figure in large)],
        ["Ratio", *(f"{more / less:.2f}" for less, more in zip(small, large, strict=True))],
    ]
    print_table("A run and its report", ["Joins", "Seconds", "Peak MB"], rows)


def grafting(side: int, audience_side: int) -> list[str]:
    """The microseconds and the steps of one join. Set-up cancels between two lengths of run."""
    grid = {"kind": "grid", "rows": side, "columns": side}
    corner = [
        row * side + column for row in range(audience_side) for column in range(audience_side)
    ]
    cdn = CdnSettings(channels=10, zipf=0, viewers=200, stay="10 s", origins=[0], edges=corner)
    spec = RunSpec(
        NetworkSettings(topology=grid, cost="hops", asymmetry=2).load(Path()),
        (cdn.read(Path()),),
        "tm",
        duration_s=100.0,
        control=ControlSettings(controller="0", update="graft", compute_time="0 s"),
    )

    def totals(duration: float) -> tuple[float, int, int]:
        steps = []

        def sink(table: str, rows: object) -> None:
            if table == "changes":
                steps.append(rows["work"].sum())

        start = time.perf_counter()
        joins = simulate(replace(spec, duration_s=duration), sink).summary["joins"]
        return time.perf_counter() - start, sum(steps), joins

    totals(1.0)
    short, long = totals(200.0), totals(1700.0)
    seconds, steps, joins = (more - less for less, more in zip(short, long, strict=True))
    return [f"{seconds / joins * 1e6:.0f}", f"{steps / joins:,.0f}"]


def with_nodes() -> None:
    def rows() -> Iterator[list[str]]:
        for side in (32, 100, 317):
            yield [f"{side**2:,}", *grafting(side, _CORNER), *grafting(side, side)]

    header = ["Nodes", "Viewers in one corner: µs", "steps", "Viewers everywhere: µs", "steps"]
    print_table("A grafted join and its leave, on square grids", header, rows())


def with_relays() -> None:
    """The 20 nodes with the most links are the relays; the first of them is the origin."""
    topology = NetworkSettings(topology="backbone/world").load(Path())
    network = topology.build(RandomStreams(1, 0))
    busiest = np.argsort(-np.bincount(network.tail), kind="stable")[:20]
    relays = [network.nodes[node] for node in busiest]
    cdn = CdnSettings(channels=20, viewers=400, stay="1 min", start="steady", origins=relays[:1])

    def rows() -> Iterator[list[str]]:
        for name, where in (("The source", "source"), ("20 relays", relays), ("Every node", "all")):
            control = ControlSettings(replicate_at=where)
            spec = RunSpec(topology, (cdn.read(Path()),), "tm", duration_s=300.0, control=control)
            simulate(replace(spec, duration_s=0.1), lambda table, rows: None)
            result, seconds = timed(simulate, spec, lambda table, rows: None)
            figures = result.summary
            per_join = 1000 * seconds / figures["joins"]
            yield [name, f"{figures['bandwidth_per_delivered']:.1f}", f"{per_join:.1f}"]

    title = f"`tm` with `rebuild` on `backbone/world`, {len(network.nodes):,} nodes"
    print_table(title, ["Copied at", "Arcs for each viewer", "ms a join"], rows())
