"""Links that fail together."""

import json
from pathlib import Path

import pytest

import scenarios

CASE = Path(__file__).parents[1] / "cases" / "failures" / "shared-duct"
DUCT = {"name": "duct", "links": [["s", "r"], ["s", "a"]]}


def run(**settings):
    experiment = scenarios.load(CASE / "scenario.toml", settings=settings)
    return scenarios.run(experiment, "out", jobs=1, report=False)


def test_the_repair_avoids_every_link_of_the_group():
    summary = run().summary
    for policy, expected in json.loads((CASE / "expected.json").read_text()).items():
        found = summary.filter(policy=policy).select(*expected).row(0, named=True)
        assert found == pytest.approx(expected)


def test_each_group_fails_as_one_and_on_its_own():
    twice = {"name": "bridge", "links": [["b", "r"], ["r", "b"]]}
    failure = [{"each": "risk_group", "mtbf": "10 s", "mttr": "1 s"}]
    results = run(policies=["pim"], failure=failure, **{"network.risk_group": [DUCT, twice]})
    spells = {}
    for row in results.failures.iter_rows(named=True):
        spells.setdefault((row["start_s"], row["end_s"]), []).append(
            row["node"] + row["other_node"]
        )
    assert set(map(tuple, spells.values())) == {("sr", "sa"), ("br",)}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("failure.risk_group", "dcut", "failure.1.risk_group: unknown risk group 'dcut'.*'duct'"),
        ("failure.node", "s", "exactly one of link, node, site, risk_group and each"),
        ("network.risk_group", [], "failure.1: the network has no risk group"),
        ("network.risk_group", [DUCT, DUCT], "2 groups are named 'duct'"),
        ("network.risk_group.links", [], "risk_group.1.links: it is empty"),
        ("network.risk_group.links", [["a", "b"]], "risk_group.1.links: no link leads from 'a'"),
        ("network.risk_group.links", [["a", "x"]], "risk_group.1.links: unknown node 'x'"),
        ("network.topology", {"kind": "waxman", "nodes": 9}, "risk_group: each replication draws"),
    ],
)
def test_a_group_that_does_not_fit_is_refused(key, value, message):
    with pytest.raises(ValueError, match=message):
        scenarios.load(CASE / "scenario.toml", settings={key: value})
