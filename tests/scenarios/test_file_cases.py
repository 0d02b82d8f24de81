"""Files as other tools write them, each with the network or the figures that it must give."""

import csv
import json
from pathlib import Path

import pytest

from scenarios.documents import read_document
from simnet.network.settings import NetworkSettings
from tests.simnet.inputs import STREAMS, arcs

CASES = sorted((Path(__file__).parents[1] / "cases" / "files").iterdir())
# A case may allow a refusal. Only these make use of that.
REFUSED = {"formula-without-a-value", "matrix-big-number-for-none"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_file_gives_what_its_author_meant(simnet, case):
    expected = json.loads((case / "expected.json").read_text())
    message = expected.pop("or_message", None)
    result = simnet("run", case / "scenario.toml", "--out", "out", "--jobs", 1, "--no-report")
    if case.name in REFUSED:
        assert result.exit_code == 2
        assert message in result.stderr
        return
    assert result.exit_code == 0, result.stderr
    if listed := expected.pop("arcs", None):
        settings = NetworkSettings(**read_document(case / "scenario.toml").content["network"])
        fields = [key for key in listed[0] if key not in ("tail", "head")]
        found = [
            arc[: 2 + len(fields)] for arc in arcs(settings.load(case).build(STREAMS), *fields)
        ]
        assert found == sorted(tuple(arc.values()) for arc in listed)
    with open("out/summary.csv") as file:
        rows = {row["policy"]: row for row in csv.DictReader(file)}
    for policy, figures in expected.items():
        assert {key: float(rows[policy][key]) for key in figures} == pytest.approx(figures)
