"""How long plans take, and how well a plan by load holds at the times that it did not try."""

import tempfile
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import polars as pl

import scenarios
from benchmarks.measuring import print_table, spread, timed

_ROUNDS, _TIMES, _TARGET = 3, 8, 0.8


def beside_a_run() -> None:
    """Each entry of `final` alone, for one replication, on one core. The plan writes its page."""

    def row(label: str) -> list[str]:
        times = []
        for load in (0.001, *[1] * _ROUNDS):  # The first round compiles.
            settings = {"replications": 1, "workload.load": load}
            entry = scenarios.load("final", policies=[label], settings=settings)
            with tempfile.TemporaryDirectory() as folder:
                _, run = timed(scenarios.run, entry, Path(folder, "run"), jobs=1, report=False)
                times.append((run, timed(scenarios.plan, entry, Path(folder, "plan"), jobs=1)[1]))
        runs, plans = zip(*times[1:], strict=True)
        ratios = [plan / run for run, plan in times[1:]]
        return [label, f"{median(runs):.1f}", f"{median(plans):.1f}", spread(ratios)]

    header = ["Entry", "Run s", "Plan s", "Times the run"]
    print_table("All 88 link failures", header, map(row, scenarios.load("final").points[0].labels))


def for_blocking() -> None:
    """The demo under two policies, on two cores."""
    demo = scenarios.load("cdn", policies=["pim", "tm"], settings={"control.admission": True})
    with tempfile.TemporaryDirectory() as folder:
        outs = (Path(folder, str(number)) for number in range(1 + _ROUNDS))
        _, *seconds = (timed(scenarios.plan, demo, out, jobs=2)[1] for out in outs)  # One compiles.
    print_table("A plan for blocking", ["s"], [[spread(seconds)]])


def at_other_times() -> None:
    """Runs on the planned link table. Each is measured from when its trees have been repaired."""
    entries = {
        "pim": ("pim", {}),
        "pim, protected": ("pim", {"protection": "link"}),
        "tm": ("tm", {"update": "rebuild"}),
        "tm, graft": ("tm", {"update": "graft"}),
        "tm, protected": ("tm", {"protection": "link"}),
    }
    header = [
        "Entry",
        "Runs",
        "Over by more than 2%",
        "Fullest arc",
        "Most Mbit/s over",
        "Refusing",
    ]
    rows = ([name, *_on_its_plan(*entry)] for name, entry in entries.items())
    with warnings.catch_warnings(action="ignore"):
        print_table(f"Each link fails at {_TIMES} random times", header, rows)


def _on_its_plan(policy: str, control: dict[str, Any]) -> list[object]:
    audience = {"kind": "cdn", "origins": ["Frankfurt"], "viewers": 200, "channels": 20}
    scenario = {
        "duration": "4 min",
        "target_utilization": _TARGET,
        "policies": [policy],
        "network": {"topology": "sndlib/nobel-germany"},
        "control": control,
        "workload": [audience | {"stay": "2 min"}],
    }
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        plan = scenarios.plan(scenario, Path(folder, "plan"), step="1 kbps")
        links = plan.links.filter(pl.col("from") < pl.col("to"))["from", "to"].rows()
        for at in np.random.default_rng(1).uniform(10, 220, _TIMES).tolist():
            failing = {
                "warmup": f"{at + 1.1} s",
                "network": {"topology": str(Path(folder, "plan", f"links-{policy}.csv"))},
                "sweep": {"failure": [[{"link": link, "at": f"{at} s"}] for link in links]},
            }
            found = scenarios.run(scenario | failing, Path(folder, str(at)), report=False)
            for run in found.runs:
                arcs = run.read("arcs")
                over = arcs["load_peak_mbps"] - _TARGET * arcs["capacity_mbps"]
                runs.append((run.summary["utilization_peak"], over.max(), run.summary["blocked"]))
    peak, over_mbps, blocked = np.array(runs).T
    figures = f"{peak.max():.1%}", f"{max(over_mbps.max(), 0):.1f}", np.count_nonzero(blocked)
    return [len(runs), np.sum(peak > 1.02 * _TARGET), *figures]
