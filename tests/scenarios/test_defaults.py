"""Scenarios that leave things to the defaults, each with the answer that an engineer expects."""

import json
from pathlib import Path

import polars as pl
import pytest

import analysis
from tests.scenarios.samples import text_of

CASES = sorted((Path(__file__).parents[1] / "cases" / "defaults").iterdir())
# A case may allow a refusal. Only these make use of that.
REFUSED = {"speed-at-the-counters-limit", "two-way-rows-that-differ", "volume-read-as-a-rate"}


def within(found, wanted):
    return (
        wanted[0] <= found <= wanted[1]
        if isinstance(wanted, list)
        else found == pytest.approx(wanted)
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_default_gives_the_right_answer(simnet, case):
    expected = json.loads((case / "expected.json").read_text())
    refusal, private = expected.pop("or_refusal", None), expected.pop("never_writes", [])
    command = ["plan", *expected.pop("plan")] if "plan" in expected else ["run"]
    command += ["--no-report"] * (command == ["run"] and not private)
    result = simnet(*command, case / "scenario.toml", "--out", "out", "--jobs", 1)
    if case.name in REFUSED:
        assert (result.exit_code, refusal in result.stderr) == (2, True)
        return
    assert result.exit_code == 0, result.stderr
    written = text_of("out")
    assert [text for text in (*private, str(case)) if text in written] == []
    for policy, wanted in expected.pop("upgrades", {}).items():
        rows = pl.read_csv("out/upgrades.csv").filter(policy=policy)["from", "to", "ports"].rows()
        ports = {" ".join(sorted(ends)): count for *ends, count in rows}
        assert ports.keys() == wanted.keys()
        assert all(within(ports[link], wanted[link]) for link in wanted)
    if arcs := expected.pop("arcs", None):
        found = analysis.load("out").arcs.select(*arcs[0]).rows()
        assert sorted(found) == sorted(tuple(arc.values()) for arc in arcs)
    for policy, figures in expected.items():
        row = analysis.load("out").summary.filter(policy=policy).row(0, named=True)
        assert {column: row[column] for column in figures} == pytest.approx(figures)
