"""The cache of compiled code, for kernels of any module."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import routing

PACKAGE = Path(routing.__file__).parent


def python(code, root=PACKAGE.parent, **variables):
    variables = os.environ | variables | {"PYTHONPATH": str(root)}
    done = subprocess.run(
        [sys.executable, "-PBc", code], env=variables, capture_output=True, text=True, check=True
    )
    return done.stdout.split()


def test_an_edited_callee_in_another_file_is_not_run_stale(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "routing")
    start = "from routing.kernels.jit import kernel\n"
    (package / "caller.py").write_text(
        f"{start}from routing.callee import callee\n@kernel\ndef caller(): return callee()"
    )
    code = (
        "from routing.caller import caller\n"
        "from routing.compiling import on_first_compile\n"
        "with on_first_compile(lambda: print('compiling')): print(caller())"
    )
    answers = []
    for value in (1, 1, 2):
        (package / "callee.py").write_text(f"{start}@kernel\ndef callee(): return {value}")
        answers.append(python(code, tmp_path, SIMNET_CACHE_DIR=str(tmp_path / "cache")))
    assert answers == [["compiling", "1"], ["1"], ["compiling", "2"]]


def test_rare_kernels_wait_until_a_time_limit_is_given():
    code = (
        "import networkx, routing\n"
        "from routing.algorithms.halin.joining import join_fronts\n"
        "from routing.compiling import compile_policies\n"
        "compile_policies(['halin'], thorough=False)\n"
        "print(len(join_fronts.signatures))\n"
        "routing.solve(networkx.path_graph(2), 0, [1], 'halin', time_limit=1)\n"
        "print(len(join_fronts.signatures))"
    )
    assert python(code) == ["0", "1"]
