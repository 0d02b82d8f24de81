"""How long plans take."""

import tempfile
from pathlib import Path
from statistics import median

import scenarios
from benchmarks.measuring import print_table, spread, timed
from scenarios.experiment import Experiment

_ROUNDS = 3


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
    print_table(
        "All 98 failures of a link or a cache",
        header,
        map(row, scenarios.load("final").points[0].labels),
    )


def for_blocking() -> None:
    """The demo under two policies."""
    demo = scenarios.load("cdn", policies=["pim", "tm"], settings={"control.admission": True})
    _on_two_cores("A plan for blocking", demo)


def of_the_studio() -> None:
    _on_two_cores("The plan of studio", scenarios.load("studio"))


def _on_two_cores(title: str, experiment: Experiment) -> None:
    with tempfile.TemporaryDirectory() as folder:
        outs = (Path(folder, str(number)) for number in range(1 + _ROUNDS))
        _, *seconds = (timed(scenarios.plan, experiment, out, jobs=2)[1] for out in outs)
    print_table(f"{title}, after a round that compiles", ["s"], [[spread(seconds)]])
