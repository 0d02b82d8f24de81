import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from routing import registry
from scenarios.cli import app
from simnet.workloads import plugins

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _own_folder_and_plugins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(registry, "_plugged_in", {})
    monkeypatch.setattr(plugins, "_plugged_in", {})


@pytest.fixture(autouse=True)
def _pictures_only_on_request(request):
    if not request.node.get_closest_marker("pictures"):
        request.getfixturevalue("empty_pictures")


@pytest.fixture
def simnet():
    """Run the command in this process. The result has exit_code, stdout and stderr."""

    def invoke(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    return invoke


@pytest.fixture
def python():
    """Start Python in a process of its own, which imports as the installed command does."""
    started = []

    def start(*arguments, **variables):
        process = subprocess.Popen(
            [sys.executable, "-P", *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": str(ROOT)} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()
