"""A small scenario whose replications differ, and plug-ins that misbehave on request."""

import time
from pathlib import Path
from zipfile import ZipFile

import polars as pl

COMMAND = ("-c", "from scenarios.cli import main; main()")

LINKS = (
    "from,to,cost,delay_ms,capacity_mbps\ns,a,4,1,9\ns,b,5,2,9\na,b,2,1,9\nb,c,3,1,9\na,c,3,2,9\n"
)
TRACE = (
    "start_s,end_s,session,source,receiver,rate_mbps\n"
    "0,10,tv,s,a,1\n2,8,tv,s,c,1\n5,10,tv,s,b,1\n3,9,news,b,a,2\n"
)
SCENARIO = """\
duration = "10 s"
replications = 2
policies = ["tm", "spt"]

[network]
topology = "links.csv"
asymmetry = 4

[control]
compute_time = "1 ms"

[[workload]]
kind = "trace"
file = "trace.csv"
"""

# While the file `gate` exists, `mine` leaves its process id in a file, and waits.
PLUGIN = """\
import os, pathlib, time
import routing

HERE = pathlib.Path({folder!r})

@routing.policy("mine")
def mine(problem, fault=""):
    if (HERE / "gate").exists():
        (HERE / f"{{os.getpid()}}.pid").touch()
    while (HERE / "gate").exists():
        time.sleep(0.02)
    if fault == "raise":
        raise ZeroDivisionError("[bold]on purpose")
    if fault == "die":
        os._exit(7)
    print("chatter")
    return routing.solve(problem.to_networkx(), problem.source, problem.receivers, "spt").arcs
"""
WITH_PLUGIN = ("--plugin", "mine.py", "--policy", "tm", "--policy", "mine")


def write_sample(scenario=SCENARIO):
    files = {"links.csv": LINKS, "trace.csv": TRACE, "small.toml": scenario}
    for name, text in {**files, "mine.py": PLUGIN.format(folder=str(Path.cwd()))}.items():
        Path(name).write_text(text, encoding="utf-8")
    return "small.toml"


def sample_dict(**changes):
    write_sample()
    return {
        "duration": "10 s",
        "policies": ["tm", "spt"],
        "network": {"topology": "links.csv"},
        "workload": [{"kind": "trace", "file": "trace.csv"}],
        **changes,
    }


def summary(folder):
    return Path(folder, "summary.csv").read_text()


def saved_runs(folder):
    """Which runs there are, and when each was written."""
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*/run.json")}


def wait_until(condition):
    deadline = time.monotonic() + 300  # The first test to come here may have to compile.
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def waiting_at_gate(count):
    """The process ids, once that many processes are in the middle of a run."""
    wait_until(lambda: len(list(Path().glob("*.pid"))) >= count)
    return [int(path.stem) for path in Path().glob("*.pid")]


def text_in(path):
    """All that a file says, with its tables unpacked."""
    if path.suffix == ".xlsx":
        with ZipFile(path) as book:
            return "\n".join(book.read(name).decode() for name in book.namelist())
    rows = pl.read_parquet(path).rows() if path.suffix == ".parquet" else ""
    return f"{rows}{path.read_text('utf-8', 'replace')}"


def text_of(folder):
    return "\n".join(text_in(path) for path in Path(folder).rglob("*") if path.is_file())
