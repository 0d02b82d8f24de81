"""This checkout beside an earlier release, which is taken from git: its speed, and its figures."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import polars as pl
from polars.testing import assert_frame_equal

import analysis
from benchmarks.measuring import print_table
from benchmarks.simulation import germany50

RELEASE, LAST_RELEASE = "0857e3c", "7da6a00"
HERE = Path(__file__).parents[1]

# A short run first, so that imports and compiled code are not timed.
_CHILD = """
import json, resource, sys, time, warnings, analysis, scenarios
warnings.simplefilter("ignore")
scenario, out = json.loads(sys.argv[1]), sys.argv[2]
short = {"duration": "2 s", "warmup": "0 s", "workload": [{"kind": "cdn"}]}
scenarios.run(scenario | short, out + "-short", jobs=1, report=False)
times = [time.perf_counter()]
experiment = scenarios.load(scenario)
times.append(time.perf_counter())
results = scenarios.run(experiment, out, jobs=1, report=False)
times.append(time.perf_counter())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
peak *= 1 if sys.platform == "darwin" else 1024
if sys.argv[3] == "True":
    analysis.write_report(out)
times.append(time.perf_counter())
joins = results.scan("joins").select("time_s").count().collect().item()
print(json.dumps([joins, *(b - a for a, b in zip(times, times[1:])), peak]))
"""
_COLUMNS = """
import json
from simnet.log.tables import SUMMARY, TABLES
print(json.dumps({name: list(columns) for name, columns in {**TABLES, "summary": SUMMARY}.items()}))
"""


class Timing(NamedTuple):
    """Of one run on one core, in seconds, with all logs written."""

    joins: int
    reading: float
    run: float
    report: float
    peak_mb: float

    def row(self, name: str) -> list[str]:
        rates = (f"{self.joins / s:,.0f}" for s in (self.run, self.run + self.reading))
        seconds = (f"{each:.1f}" for each in (self.reading, self.run, self.report))
        return [name, f"{self.joins:,}", *seconds, *rates, f"{self.peak_mb:.0f}"]


_HEADER = ["", "Joins", "Reading s", "Run s", "Report s", "Joins/s", "with reading", "Peak MB"]


@contextmanager
def unpacked_release(commit: str = RELEASE) -> Iterator[Path]:
    packed = subprocess.run(["git", "archive", commit], cwd=HERE, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        tarfile.open(fileobj=io.BytesIO(packed.stdout)).extractall(folder, filter="data")  # noqa: SIM115
        yield Path(folder)


def run_python(code: Path, *arguments: object) -> str:
    command = [sys.executable, "-P", "-c", *map(str, arguments)]
    variables = os.environ | {"PYTHONPATH": str(code)}
    return subprocess.run(
        command, env=variables, check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def timed_run(code: Path, scenario: dict[str, Any], out: Path, report: bool = True) -> Timing:
    return Timing(*json.loads(run_python(code, _CHILD, json.dumps(scenario), out, report)))


def _audience(viewers: int) -> dict[str, Any]:
    return {
        "duration": "1 h",
        "policies": ["tm"],
        "network": {"topology": "sndlib/germany50"},
        "workload": [{"kind": "cdn", "channels": 200, "viewers": viewers}],
    }


def _as_trace(results: Path, file: Path) -> dict[str, Any]:
    found = analysis.load(results)
    sources = found.scan("sessions").select("session", "source").unique()
    columns = {"start_s": "time_s", "receiver": "node"}
    rows = found.scan("joins").join(sources, on="session")
    rows.select("end_s", "session", "source", "rate_mbps", **columns).sink_csv(file)
    return {"workload": [{"kind": "trace", "file": str(file)}]}


def crowd() -> None:
    def rows() -> Iterator[list[str]]:
        scenario = _audience(1_000_000)
        for kind in ("drawn", "trace"):
            yield timed_run(HERE, scenario, old / f"{kind}-new").row(f"Now, {kind}")
            yield timed_run(old, scenario, old / f"{kind}-old").row(f"Release 1, {kind}")
            scenario |= _as_trace(old / "drawn-new", old / "trace.csv")

    with unpacked_release() as old:
        print_table("A million viewers for an hour", _HEADER, rows())


def larger_crowd() -> None:
    with tempfile.TemporaryDirectory() as folder:
        timing = timed_run(HERE, _audience(10_000_000), Path(folder, "out"))
    print_table("Ten million viewers for an hour", _HEADER, [timing.row("Now")])


def churn() -> None:
    """The two versions run at the same time, so that the machine's slow spells hit both."""
    legs = {"control": {"replicate_at": ["Berlin", "Koeln", "Muenchen"]}}
    scenarios = {
        "tm, nearly every join changes a tree": germany50(40_000),
        "The same under pim": germany50(40_000) | {"policies": ["pim"]},
        "The same with three relays": germany50(15_000) | legs,
        "A crowd of 500,000": _audience(500_000),
    }

    def rows() -> Iterator[list[str]]:
        for number, (name, scenario) in enumerate(scenarios.items()):
            ratios = []
            for turn in range(7):
                now, then = [
                    threads.submit(timed_run, code, scenario, old / f"{code.name}-{number}-{turn}")
                    for code in (HERE, old)
                ]
                ratios.append(then.result().run / now.result().run)
            yield [name, *(f"{pick(ratios):.2f}" for pick in (median, min, max))]

    with unpacked_release(LAST_RELEASE) as old, ThreadPoolExecutor(2) as threads:
        print_table("Speed over release 2's, in 7 rounds", ["", "Median", "Least", "Most"], rows())


def figures() -> None:
    """The last release's own scenario files, run by both: those bundled now may differ."""

    def rows() -> Iterator[list[str]]:
        command = "import sys, scenarios; scenarios.run(*sys.argv[1:], report=False)"
        known = json.loads(run_python(old, _COLUMNS))
        for file in sorted(old.glob("scenarios/bundled/*.toml")):
            folders = [old / f"{file.stem}-{age}" for age in ("new", "old")]
            for code, folder in zip((HERE, old), folders, strict=True):
                run_python(code, command, file, folder)
            # A search for loads may try other ones, so only those of both are compared.
            new, before = ({run.key: run for run in analysis.load(f).runs} for f in folders)
            runs = [(new[key], before[key]) for key in new.keys() & before]
            differing = {
                (now.key.policy, name) for now, then in runs for name in _differ(now, then, known)
            }
            found = ", ".join(map("/".join, sorted(differing))) or "none"
            yield [file.stem, f"{len(runs)} of {len(before)}", found]

    with unpacked_release(LAST_RELEASE) as old:
        print_table("Figures beside release 2", ["Scenario", "Runs", "Tables that differ"], rows())


def _differ(now: Any, then: Any, known: dict[str, list[str]]) -> Iterator[str]:
    """In the columns `known` to the release, by table. Its folders read as empty in later ones."""
    pairs = {name: (now.read(name), then.read(name)) for name in known if name != "summary"}
    pairs["summary"] = pl.DataFrame([now.summary]), pl.DataFrame([then.summary])
    for name, (new, old) in pairs.items():
        new, old = new.select(known[name]), old.select(known[name])
        keys = [key for key in ("time_s", "session", "node", "participant") if key in old]
        if name in ("joins", "participants"):  # Those who stay to the end are in no set order.
            new, old = new.sort(keys), old.sort(keys)
        try:
            assert_frame_equal(new, old, rel_tol=1e-9, abs_tol=1e-7)
        except AssertionError:
            yield name
