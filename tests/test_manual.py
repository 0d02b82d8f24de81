"""The examples of the manual and of the public docstrings run, and the links lead somewhere.

Each page's examples run in order, in an empty folder. A fence whose language is followed by a file
name is saved under that name.
"""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import analysis
import scenarios
import simnet
from routing import registry
from scenarios.cli import app
from scenarios.documents import read_document
from simnet.units import parse_seconds
from simnet.workloads import plugins

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MINIMAL = {
    "duration": "1 h",
    "policies": ["tm"],
    "network": {"topology": "topozoo/Geant2012"},
    "workload": [{"kind": "cdn"}],
}
LONGEST_S = 21 * 60
SHORTENED = {
    "run": ["--jobs", "1", "--set", "replications=1", "--no-report"],
    "plan": ["--jobs", "1", "--set", "target_blocking=0.2", "--survive", "none"],
}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _own_plugins(monkeypatch):
    monkeypatch.setattr(registry, "_plugged_in", {})
    monkeypatch.setattr(plugins, "_plugged_in", {})


def run_command(line):
    arguments = shlex.split(line.removeprefix("$ simnet "))
    if arguments[0] in SHORTENED:
        duration = min(parse_seconds(read_document(arguments[1]).content["duration"]), LONGEST_S)
        arguments += [*SHORTENED[arguments[0]], "--set", f"duration={duration} s"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{line}\n{done.stderr}"


def run_script(text):
    done = subprocess.run([sys.executable, "-c", text], capture_output=True, text=True)
    assert done.returncode == 0, f"{text}\n{done.stderr}"


def check_scenario(text):
    fragment = tomllib.loads(text)
    network = MINIMAL["network"] | fragment.get("network", {})
    scenarios.load(MINIMAL | fragment | {"network": network}, plugins=sorted(Path().glob("*.py")))


@every_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    script = []
    for language, name, text in FENCE.findall(page.read_text()):
        if name:
            Path(name).write_text(text)
        elif language == "python":
            script.append(text)
        if language == "toml":
            check_scenario(text)
        elif language == "console" and page.name in ("tutorial.md", "planning.md", "sharing.md"):
            for line in text.splitlines():
                run_command(line)
    if script:
        run_script("\n".join(script))


def test_each_public_name_has_an_example_that_runs(tmp_path, monkeypatch):
    """They share a folder, so the experiment that most of them begin with is run only once."""
    monkeypatch.chdir(tmp_path)
    for package in (simnet, scenarios, analysis):
        for name in package.__all__:
            text = inspect.getdoc(getattr(package, name))
            example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
            failed, tried = doctest.DocTestRunner().run(example)
            assert tried and not failed, f"{package.__name__}.{name}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
