"""Checks before a release: the speed and the figures beside the last one, taken from git."""

import io
import json
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import polars as pl
from polars.testing import assert_frame_equal

import analysis
from benchmarks.crowds import audience
from benchmarks.measuring import print_table
from benchmarks.runs import HERE, run_python, timed_run
from benchmarks.simulation import germany50

LAST_RELEASE = "7da6a00"

_COLUMNS = """
import json
from simnet.log.tables import SUMMARY, TABLES
print(json.dumps({name: list(columns) for name, columns in {**TABLES, "summary": SUMMARY}.items()}))
"""


@contextmanager
def unpacked_release() -> Iterator[Path]:
    packed = subprocess.run(
        ["git", "archive", LAST_RELEASE], cwd=HERE, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder:
        tarfile.open(fileobj=io.BytesIO(packed.stdout)).extractall(folder, filter="data")  # noqa: SIM115
        yield Path(folder)


def churn() -> None:
    """The two versions run at the same time, so that the machine's slow spells hit both."""
    legs = {"control": {"replicate_at": ["Berlin", "Koeln", "Muenchen"]}}
    scenarios = {
        "tm, nearly every join changes a tree": germany50(40_000),
        "The same under pim": germany50(40_000) | {"policies": ["pim"]},
        "The same with three relays": germany50(15_000) | legs,
        "A crowd of 500,000": audience(500_000),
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

    with unpacked_release() as old, ThreadPoolExecutor(2) as threads:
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

    with unpacked_release() as old:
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
