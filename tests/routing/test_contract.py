"""What every policy's answer satisfies."""

import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings

import routing
from routing.registry import built_in
from tests.routing.oracle import check_tree, optimum, parse_graph, requests

CASES = json.loads((Path(__file__).parents[1] / "cases" / "trees.json").read_text())
every_policy = pytest.mark.parametrize("policy", sorted(built_in()))


@every_policy
@settings(max_examples=400)
@given(requests())
def test_the_answer_agrees_with_exhaustive_search(policy, request_):
    graph, source, receivers, max_delay = request_
    best = optimum(graph, source, receivers, max_delay)
    try:
        tree = routing.solve(graph, source, receivers, policy, max_delay)
    except routing.Infeasible as refusal:
        assert refusal.proven == (best is None)
        assert refusal.proven or policy == "pim"
        if refusal.proven:
            hopeless = {r for r in receivers if optimum(graph, source, [r], max_delay) is None}
            assert set(refusal.receivers) == hopeless
        return
    check_tree(tree, graph, source, receivers, max_delay)
    assert tree.cost >= best - 1e-9
    assert tree.work > 0 or not tree.arcs
    if tree.optimal:
        assert tree.cost == pytest.approx(best, rel=1e-9)
    if tree.lower_bound is not None:
        assert tree.lower_bound <= best + 1e-9


@every_policy
def test_the_small_cases(policy):
    for case in CASES:
        if policy != "halin" and set(case["options"]) - {"max_delay"}:
            continue
        named = {"all": True, "all but pim": policy != "pim"}.get(
            str(case["policies"]), policy in case["policies"]
        )
        graph, request = parse_graph(case["graph"]), (case["source"], case["receivers"])
        try:
            tree = routing.solve(graph, *request, policy, **case["options"])
        except routing.Infeasible:
            assert case["cost"] is None or (policy == "pim" and not named), case["why"]
            continue
        check_tree(tree, graph, *request, case["options"].get("max_delay"))
        assert case["cost"] is not None, case["why"]
        assert tree.cost == case["cost"] if named else tree.cost >= case["cost"], case["why"]


@every_policy
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_any_graph_class_and_any_labels(policy, kind):
    labels = [("rack", 1), 7, "7", frozenset("ab"), 2.5]
    graph = kind(nx.path_graph(labels))
    tree = routing.solve(graph, labels[0], iter(labels[3:]), policy)
    check_tree(tree, graph, labels[0], labels[3:])
    assert tree.cost == 4


TIED_GRID = """
import networkx as nx, routing
from routing.registry import built_in
graph = nx.relabel_nodes(nx.grid_2d_graph(4, 5), str)
receivers = {str(node) for node in [(3, 4), (0, 4), (3, 0), (2, 2), (1, 3)]}
for policy in sorted(built_in()):
    print(routing.solve(graph, "(0, 0)", receivers, policy).arcs)
"""


def test_trees_do_not_depend_on_the_hash_seed():
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", TIED_GRID], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second
    assert first.count(b"\n") == len(built_in())
