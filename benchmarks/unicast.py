"""Unicast viewers and meetings at their real size, beside the same audience by multicast."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import scenarios
from benchmarks.measuring import print_table, timed
from benchmarks.release import HERE, timed_run
from simnet.sites.choosing import with_best_sites

_ROUNDS, _PLAN_ROUNDS = 10, 3


def _final(**control: Any) -> dict[str, Any]:
    audience = {"kind": "cdn", "viewers": 4_000_000, "start": "steady", "stay": "90 min"}
    return {
        "duration": "30 min",
        "policies": ["pim"],
        "network": {
            "topology": "sndlib/germany50",
            "capacity": "800 Gbps",
            "demands": {"busiest": "40 %"},
        },
        "control": control,
        "workload": [audience],
    }


def _meetings(**keys: Any) -> dict[str, Any]:
    held = {"kind": "conference", "meetings": 20_000, "start": "steady"}
    return {
        "duration": "30 min",
        "policies": ["spt"],
        "network": {"topology": "sndlib/cost266", "capacity": "100 Gbps"},
        "control": {"multicast_share": 0},
        "workload": [held | {"mode": "relay", "relay": {"best": 5}, **keys}],
    }


def at_size() -> None:
    """In turns, so that each round's ratios meet the same machine."""
    cases = {
        "4,000,000 viewers by multicast": _final(),
        "60% of them from five caches": _final(multicast_share=0.4, caches={"best": 5}),
        "20,000 meetings through five SFUs": _meetings(),
        "The same, with the last 3 speakers": _meetings(speakers=3),
    }
    rounds = []
    for _ in range(_ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            outs = (Path(folder, str(number)) for number in range(len(cases)))
            rounds.append([timed_run(HERE, each, next(outs), False) for each in cases.values()])

    def rows() -> Iterator[list[str]]:
        for name, runs in zip(cases, zip(*rounds, strict=True), strict=True):
            ratios = [run.run / others[0].run for run, others in zip(runs, rounds, strict=True)]
            yield [
                name,
                f"{runs[0].joins:,}",
                f"{median(run.run for run in runs):.1f}",
                _spread(ratios),
                f"{max(run.peak_mb for run in runs):.0f}",
            ]

    print_table("Unicast", ["", "Rows of joins", "Run s", "Times multicast", "Peak MB"], rows())


def best_sites() -> None:
    def row(topology: str, count: int) -> list[str]:
        scenario = _final(multicast_share=0, caches={"best": count})
        (spec,) = scenarios.load(scenario | {"network": {"topology": topology}}).specs.values()
        network = spec.topology.build(spec.streams)
        with_best_sites(spec, network)
        (_, proven), seconds = timed(with_best_sites, spec, network)
        return [
            topology,
            f"{len(network.nodes):,}",
            str(count),
            f"{seconds:.2f}",
            str(*proven.values()),
        ]

    topologies = ("sndlib/germany50", "gabriel/200/0", "backbone/world")
    rows = (row(topology, count) for topology in topologies for count in (5, 30))
    print_table("The best caches", ["Network", "Nodes", "Sites", "s", "Proven"], rows)


def plan_beside_a_run() -> None:
    """Each entry of `final` alone, for one replication, on one core. The plan writes its page."""

    def row(label: str) -> list[str]:
        times = []
        for load in (0.001, *[1] * _PLAN_ROUNDS):  # The first round compiles.
            settings = {"replications": 1, "workload.load": load}
            entry = scenarios.load("final", policies=[label], settings=settings)
            with tempfile.TemporaryDirectory() as folder:
                _, run = timed(scenarios.run, entry, Path(folder, "run"), jobs=1, report=False)
                times.append((run, timed(scenarios.plan, entry, Path(folder, "plan"), jobs=1)[1]))
        runs, plans = zip(*times[1:], strict=True)
        ratios = [plan / run for run, plan in times[1:]]
        return [label, f"{median(runs):.1f}", f"{median(plans):.1f}", _spread(ratios)]

    header = ["Entry", "Run s", "Plan s", "Times the run"]
    print_table("All 88 link failures", header, map(row, scenarios.load("final").points[0].labels))


def _spread(ratios: list[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
