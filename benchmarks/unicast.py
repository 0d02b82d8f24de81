"""Unicast viewers and meetings at their real size, beside the same audience by multicast."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import analysis
import scenarios
from benchmarks.measuring import print_table, spread, timed
from benchmarks.runs import HERE, timed_run
from simnet.load.choosing.choices import choose

_ROUNDS = 5


def _final(**control: Any) -> dict[str, Any]:
    audience = {"kind": "cdn", "viewers": 4_000_000, "stay": "90 min"}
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
    held = {"kind": "conference", "meetings": 20_000}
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
                spread(ratios),
                f"{max(run.peak_mb for run in runs):.0f}",
            ]

    print_table("Unicast", ["", "Rows of joins", "Run s", "Times multicast", "Peak MB"], rows())


def under_failures() -> None:
    """Single runs of an hour on `germany50`, where each link fails about ten times."""
    viewers = _final(multicast_share=0, caches={"best": 5}) | {"duration": "1 h"}
    viewers["workload"][0]["viewers"] = 100_000
    meetings = _meetings(meetings=2_000) | {"duration": "1 h", "network": viewers["network"]}
    failures = [{"each": "link", "mtbf": "6 min", "mttr": "5 s"}]

    def rows() -> Iterator[list[object]]:
        for name, scenario in {"100,000 viewers": viewers, "2,000 meetings": meetings}.items():
            for failure in ([], failures):
                with tempfile.TemporaryDirectory() as folder:
                    out = Path(folder, "run")
                    run = timed_run(HERE, scenario | {"failure": failure}, out, False)
                    count = analysis.load(out).scan("failures").collect().height
                yield [name, count, f"{run.run:.1f}", f"{run.peak_mb:.0f}"]

    print_table("Unicast under link failures", ["", "Failures", "Run s", "Peak MB"], rows())


def best_sites() -> None:
    def row(topology: str, count: int) -> list[str]:
        scenario = _final(multicast_share=0, caches={"best": count})
        (spec,) = scenarios.load(
            scenario | {"network": {"topology": topology, "capacity": "1000 Tbps"}}
        ).specs.values()
        network = spec.topology.build(spec.streams)
        choose(spec)
        choices, seconds = timed(choose, spec)
        return [
            topology,
            f"{len(network.nodes):,}",
            str(count),
            f"{seconds:.2f}",
            str(*choices.proven.values()),
        ]

    topologies = ("sndlib/germany50", "gabriel/200/0", "backbone/world")
    rows = (row(topology, count) for topology in topologies for count in (5, 30))
    print_table(
        "The best caches, where no capacity is lacking",
        ["Network", "Nodes", "Sites", "s", "Proven"],
        rows,
    )
