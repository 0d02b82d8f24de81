"""Timing one run of a checkout, in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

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


class Timing(NamedTuple):
    """Of one run on one core, in seconds, with all logs written."""

    joins: int
    reading: float
    run: float
    report: float
    peak_mb: float


def run_python(code: Path, *arguments: object) -> str:
    command = [sys.executable, "-P", "-c", *map(str, arguments)]
    variables = os.environ | {"PYTHONPATH": str(code)}
    return subprocess.run(
        command, env=variables, check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def timed_run(code: Path, scenario: dict[str, Any], out: Path, report: bool = True) -> Timing:
    return Timing(*json.loads(run_python(code, _CHILD, json.dumps(scenario), out, report)))
