"""`make demo` in a fresh clone with no compiled code, step by step."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import print_table

_OWN = ("PYTHONPATH", "POLARS_MAX_THREADS")  # Set for the benchmarks, not by a new user.


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "simnet")
        subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], clone], check=True)
        inherited = {name: value for name, value in os.environ.items() if name not in _OWN}
        environment = inherited | {"SIMNET_CACHE_DIR": f"{folder}/cache", "PIP_NO_CACHE_DIR": "1"}

        def make(target: str) -> float:
            start = time.perf_counter()
            command = ["make", target]
            subprocess.run(command, cwd=clone, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        install, first = make(".venv/installed"), make("demo")
        shutil.rmtree(clone / "results")
        warm = make("demo")
    seconds = [f"{figure:.0f} s" for figure in (install, first - warm, warm, install + first)]
    print_table("`make demo`", ["Install", "Compile", "Run and report", "First time"], [seconds])
