"""`halin` inside a simulation."""

import csv
from pathlib import Path

import pytest
from typer.testing import CliRunner

from scenarios.cli import app

SCENARIO = """
duration = "60 s"
policies = ["halin", { name = "halin", max_total_delay = "7 ms", label = "tight" }]
network.topology = "links.csv"
workload = [{ kind = "trace", file = "trace.csv", max_delay = "9 ms" }]
"""
LINKS = "from,to,cost,delay_ms\ns,a,1,6\ns,a,3,2\ns,a,20,1\na,t,1,6\n"
TRACE = "start_s,end_s,session,source,receiver,rate_mbps\n0,60,x,s,t,1\n"


def test_it_serves_the_receivers_bound_and_its_own_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"run.toml": SCENARIO, "links.csv": LINKS, "trace.csv": TRACE}.items():
        Path(name).write_text(text)
    result = CliRunner().invoke(app, ["run", "run.toml", "--out=out", "--jobs=1", "--no-report"])
    assert result.exit_code == 0, result.output
    rows = csv.DictReader(Path("out/summary.csv").read_text("utf-8-sig").splitlines())
    delays = {row["policy"]: float(row["delay_ms_max"]) for row in rows}
    assert delays == pytest.approx({"halin": 8, "tight": 7})
