"""Small scenarios whose figures were worked out from the model's rules, through the command."""

import csv
import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "cases"
CASES = sorted(
    case
    for kind in (
        "simulation",
        "failures",
        "load",
        "delivery",
        "failover",
        "network",
        "unicast",
        "state",
    )
    for case in FOLDER.glob(f"{kind}/*")
)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_summary_has_the_expected_figures(simnet, case):
    result = simnet("run", case / "scenario.toml", "--out", "out", "--jobs", 1, "--no-report")
    assert result.exit_code == 0, result.stderr
    with open("out/summary.csv") as file:
        rows = {row["policy"]: row for row in csv.DictReader(file)}
    wanted = json.loads((case / "expected.json").read_text())
    wanted.pop("or_message", None)  # A warning would do too, but simnet gets the figures.
    for policy, expected in wanted.items():
        for column, value in expected.items():
            found = float(rows[policy][column])
            if isinstance(value, list):
                assert value[0] <= found <= value[1], (policy, column)
            else:
                assert found == pytest.approx(value), (policy, column)
