"""`make demo` as a new user meets it, in a clone of the last commit."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import print_table
from benchmarks.runs import HERE

_OWN = ("PYTHONPATH", "POLARS_MAX_THREADS")  # Set for the benchmarks, not by a new user.
_ROUNDS = 2


class Seconds(NamedTuple):
    wall: float
    cpu: float


def _make(checkout: Path, target: str) -> Seconds:
    inherited = {name: value for name, value in os.environ.items() if name not in _OWN}
    caches = {name: str(checkout / "cache" / name) for name in ("SIMNET_CACHE_DIR", "MPLCONFIGDIR")}
    variables = inherited | caches | {"PIP_NO_CACHE_DIR": "1"}
    start, before = time.perf_counter(), os.times()
    subprocess.run(["make", target], cwd=checkout, env=variables, check=True, capture_output=True)
    wall, after = time.perf_counter() - start, os.times()
    user = after.children_user - before.children_user
    return Seconds(wall, user + after.children_system - before.children_system)


def _demo(checkout: Path, first: bool) -> Seconds:
    """A later demo has the compiled code of the first, but none of its results."""
    for name in ("results", "cache") if first else ("results",):
        shutil.rmtree(checkout / name, ignore_errors=True)
    return _make(checkout, "demo")


def main() -> None:
    """On all cores. The best round counts."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "simnet")
        subprocess.run(["git", "clone", "--quiet", HERE, clone], check=True)
        steps = {"Install": _make(clone, ".venv/installed")}
        for step, first in (("First demo", True), ("A later demo", False)):
            steps[step] = min(_demo(clone, first) for _ in range(_ROUNDS))
    rows = ([step, f"{wall:.0f}", f"{cpu:.0f}"] for step, (wall, cpu) in steps.items())
    print_table("`make demo`", ["", "s", "s of CPU"], rows)
