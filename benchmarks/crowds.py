"""Audiences of millions, in which few joins change a tree."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import analysis
from benchmarks import policies
from benchmarks.measuring import print_table
from benchmarks.runs import HERE, Timing, timed_run
from benchmarks.simulation import plain_rate

_CHANNELS, _STAY_S = 200, 600
_HEADER = ["", "Joins", "Reading s", "Run s", "Report s", "Joins/s", "with reading", "Peak MB"]


def audience(viewers: int) -> dict[str, Any]:
    cdn = {"kind": "cdn", "channels": _CHANNELS, "viewers": viewers, "stay": f"{_STAY_S} s"}
    return {
        "duration": "1 h",
        "policies": ["tm"],
        "network": {"topology": "sndlib/germany50"},
        "workload": [cdn | {"start": "empty"}],  # Every viewer is then a join, also in a trace.
    }


def _as_trace(results: Path, file: Path) -> dict[str, Any]:
    found = analysis.load(results)
    sources = found.scan("sessions").select("session", "source").unique()
    columns = {"start_s": "time_s", "receiver": "node"}
    rows = found.scan("joins").join(sources, on="session")
    rows.select("end_s", "session", "source", "rate_mbps", **columns).sink_csv(file)
    return {"workload": [{"kind": "trace", "file": str(file)}]}


def _row(name: str, timing: Timing) -> list[str]:
    joins, reading, run, report, peak_mb = timing
    rates = (f"{joins / seconds:,.0f}" for seconds in (run, run + reading))
    seconds = (f"{each:.1f}" for each in (reading, run, report))
    return [name, f"{joins:,}", *seconds, *rates, f"{peak_mb:.0f}"]


def crowd(viewers: int = 1_000_000) -> None:
    def rows(folder: Path) -> Iterator[list[str]]:
        scenario = audience(viewers)
        yield _row("Drawn", drawn := timed_run(HERE, scenario, folder / "drawn"))
        scenario |= _as_trace(folder / "drawn", folder / "trace.csv")
        yield _row("From a trace", timed_run(HERE, scenario, folder / "trace"))
        rate, _ = plain_rate(drawn.joins, policies.rustworkx, _CHANNELS, viewers, _STAY_S)
        figures = f"{drawn.joins:,}", "", f"{drawn.joins / rate:.1f}", "", f"{rate:,.0f}"
        yield ["SimPy and rustworkx", *figures, "", ""]

    with tempfile.TemporaryDirectory() as folder:
        print_table("A million viewers for an hour", _HEADER, rows(Path(folder)))


def larger_crowd() -> None:
    with tempfile.TemporaryDirectory() as folder:
        timing = timed_run(HERE, audience(10_000_000), Path(folder, "out"))
    print_table("Ten million viewers for an hour", _HEADER, [_row("Drawn", timing)])
