"""Users' own policies."""

import os
import subprocess
import sys

import pytest

import routing
from routing.plugins import load_plugin
from tests.routing.oracle import parse_graph

GRAPH = parse_graph("s-a:9 s-a:2 a-b:1 s-b:7 b-x:1")


def solve_with(function, receivers=("b",), **options):
    routing.policy("mine")(function)
    return routing.solve(GRAPH, "s", receivers, "mine", **options)


def test_an_answer_is_pruned_and_priced_and_a_pair_is_the_cheapest_parallel_arc():
    tree = solve_with(lambda problem: [("b", "x"), ("a", "b"), ("s", "a"), ("a", "s")])
    assert (tree.arcs, tree.keys, tree.cost) == ([("s", "a"), ("a", "b")], [1, 0], 3)
    assert solve_with(lambda problem: [("s", "a", 0), ("a", "b")]).cost == 10


def test_an_answer_with_cycles_is_cut_down_to_a_tree():
    assert solve_with(lambda problem: problem.to_networkx(multi=True).edges(keys=True)).cost == 3


def test_the_problem_shows_the_request():
    def mine(problem):
        assert (problem.source, problem.receivers, problem.current) == ("s", ["b"], [])
        assert problem.to_networkx()["s"]["a"] == {"weight": 2, "delay": 0}
        with pytest.raises(ValueError, match="read-only"):
            problem.arrays.cost[0] = 0
        problem.count_work(12)
        return [("s", "b")]

    assert solve_with(mine).work == 12


def test_further_parameters_are_options():
    def mine(problem, direct=False):
        return [("s", "b")] if direct else [("s", "a"), ("a", "b")]

    assert (solve_with(mine).cost, solve_with(mine, direct=True).cost) == (3, 7)
    with pytest.raises(ValueError, match="did you mean 'direct'"):
        solve_with(mine, dirct=True)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([("s", "a")], "'mine' does not reach 'b'"),
        ([("a", "b"), ("b", "a")], "'mine' does not reach 'b'"),
        ([("s", "x")], r"'mine' used the arc \('s', 'x'\)"),
        ([("s", "b", 5)], "'mine' used the arc"),
        ([7], "'mine' returned 7"),
        (None, "'mine' returned None"),
    ],
)
def test_a_wrong_answer_is_an_error_that_names_the_plug_in(answer, message):
    with pytest.raises(ValueError, match=message):
        solve_with(lambda problem: answer)


def test_a_plug_ins_refusal_proves_nothing():
    def mine(problem):
        raise routing.Infeasible({"b": "delay"})

    with pytest.raises(routing.Infeasible) as raised:
        solve_with(mine)
    assert (raised.value.receivers, raised.value.proven) == (["b"], False)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(ValueError, match="built-in"):
        routing.policy("tm")(lambda problem: [])


def test_a_file_that_fails_to_load_is_reported_with_its_line():
    with pytest.raises(ValueError, match=r"mine\.py, line 2: ZeroDivisionError"):
        load_plugin(b"import routing\n1 / 0\n", "mine.py")


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).strip()


SOLVE = (
    "import networkx as nx, routing; solve = lambda p: routing.solve(nx.path_graph(2), 0, [1], p)"
)


def test_entry_points_are_found_and_a_broken_one_spoils_no_other(tmp_path):
    (tmp_path / "theirs.py").write_text("def direct(problem):\n    return [(0, 1)]\n")
    info = tmp_path / "theirs-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[simnet.policies]\nbroken = theirs:missing\ndirect = theirs:direct\n"
    )
    code = f"import sys; sys.path.append({str(tmp_path)!r}); {SOLVE}; print(solve('direct').arcs)"
    assert python(code) == "[(0, 1)]"


def test_only_a_first_use_compiles_and_an_unwritable_cache_does_no_harm(tmp_path):
    code = (
        "from routing.compiling import on_first_compile\n"
        "from routing.kernels.filled import unset\n"
        "with on_first_compile(lambda: print('compiling')): print(unset(1))"
    )
    cache = str(tmp_path / "cache")
    assert python(code, SIMNET_CACHE_DIR=cache) == "compiling\n[-1]"
    assert python(code, SIMNET_CACHE_DIR=cache) == "[-1]"
    (tmp_path / "file").touch()
    assert python(code, SIMNET_CACHE_DIR=str(tmp_path / "file" / "cache")) == "compiling\n[-1]"
