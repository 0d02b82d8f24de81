"""Exit status 2, one message with the place and the mend, and nothing written."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from scenarios.documents import MOST_BYTES
from simnet.errors import InputError
from tests.scenarios.samples import COMMAND, SCENARIO, write_sample


def refusal(simnet, *arguments):
    result = simnet("run", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1
    assert not Path("results").exists()
    return result.stderr


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("duration", "duraton", "duraton: unknown key 'duraton'; did you mean 'duration'?"),
        ("asymmetry", "asymetry", "network.asymetry: unknown key 'asymetry'; did you mean 'asy"),
        ("file =", "flie =", "workload.1.flie: unknown key 'flie'; did you mean 'file'?"),
        ('duration = "10 s"', "", "duration: this key is missing"),
        ('"10 s"', "10", "duration: 10 "),
        ('"10 s"', '"0 s"', "duration: it must be more than 0"),
        ('"10 s"', '"10 Mbps"', "duration: '10 Mbps'"),
        ('"10 s"', "10 s", "line 1: 'duration = 10 s' is not valid TOML"),
        ('"10 s"', "\u201c10 s\u201d", "use straight quotes"),
        ('"links.csv"', '"C:\\data\\links.csv"', "write a path with /"),
        ("= 4", "= 4,5", "decimal point"),
        ("= 4", "= nan", "network.asymmetry: nan should be a finite number"),
        ("= 4", "= -1", "network.asymmetry: -1 should be greater than or equal to"),
        ("= 4", "= 4\nasymmetry = 5", "line 8"),
        ("= 2", '= "2"', "replications: '2' should be a whole number, without quotes"),
        ("= 2", "= 1_000_000", "limit of 100,000 runs"),
        ("= 2", '= 2\nwarmup = "1 min"', "warmup: 60 s leaves nothing of a duration of 10 s"),
        ("= 2", '= 2\nbaseline = "sp"', "baseline: unknown label 'sp'; did you mean 'spt'?"),
        ("= 2", "= 2\nformat = 2\nnovelty = 1", "has format 2, and this simnet reads format 1"),
        ("= 2", '= 2\nupdate = "graft"', "belongs under [control]"),
        ('"trace.csv"', '"trace.csv"\nwarmup = "1 s"', "move it above the first [table]"),
        ('"spt"', '"sptt"', "policies.2: unknown policy 'sptt'; did you mean 'spt'?"),
        ('"spt"', '"tm"', "'tm' is there twice; give each its own label"),
        ('"spt"', '{ name = "halin", epsilom = 1 }', "did you mean 'epsilon'?"),
        ('"spt"', '{ name = "halin", max_total_delay = 5 }', "policies.2: max_total_delay: 5 "),
        ('"spt"', '{ label = "x" }', "policies.2.name: this key is missing"),
        ('["tm", "spt"]', "[]", "policies: it is empty"),
        ('["tm", "spt"]', '"tm"', "policies: 'tm' should be a list"),
        ('"trace"', '"trcae"', "workload.1: unknown kind 'trcae'; did you mean 'trace'?"),
        ('kind = "trace"', "", "workload.1: kind is missing"),
        ("[[workload]]", "[workload]", "[[workload]], with double brackets"),
        ('"links.csv"', '{ kind = "ring", node = 5 }', "network.topology.node: unknown key 'node'"),
        ('"trace.csv"', '"absent.csv"', "absent.csv"),
        ("[control]", '[control]\ncontroller = "ss"', "unknown node 'ss'; did you mean 's'?"),
        ("[control]", '[control]\nupdate = "grafting"', "'grafting' should be 'rebuild', 'graft'"),
        ("[control]", '[control]\nstep_price = { tn = "1 us" }', "unknown policy 'tn'"),
        ("[control]", '[[failure]]\nlink = ["s"]\nat = "1 s"\n[control]', "too few entries"),
    ],
)
def test_a_fault_in_the_file_is_named(simnet, old, new, expected):
    message = refusal(simnet, write_sample(SCENARIO.replace(old, new)))
    assert message.startswith("error: small.toml")
    assert expected in message


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ('"network.asymetry" = [1, 2]', "did you mean 'asymmetry'?"),
        ('"network.asymmetry" = [1, 0.5]', "(in the sweep, at network.asymmetry = 0.5)"),
        ('warmup = ["1 s", "20 s"]', "(in the sweep, at warmup = '20 s')"),
        ('"control.controller" = ["s", "zz"]', "unknown node 'zz'"),
        ("seed = 3", "should be a list of values"),
        ("seed = []", "should be a list of values"),
        ('"network.asymmetry" = [1, 1.0]', "there twice"),
        ("seed = [2026-01-01]", "cannot be swept"),
        ("replications = [1, 2]", "set it outside [sweep]"),
        ('policies = [["tm"], ["spt"]]', "every policy runs at every point"),
        ('"policies.level" = [1, 2]', "unknown option 'level'"),
        ('"workload.0.max_delay" = ["1 s"]', "they run from 1 to 1"),
        ('"workload.max_delay" = ["1 s"]\n"workload.1.max_delay" = ["2 s"]', "the same value"),
        ('"network.topology.nodes" = [5]', "'links.csv' is not a table"),
        (f'seed = {[*range(200)]}\n"network.asymmetry" = {[*range(1, 99)]}', "limit of 10,000"),
    ],
    ids=lambda text: text[:40],
)
def test_every_point_of_a_sweep_is_checked_first(simnet, sweep, expected):
    assert expected in refusal(simnet, write_sample(f"{SCENARIO}[sweep]\n{sweep}"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "empty"),
        ("# Nothing yet.", "no settings"),
        ("<!DOCTYPE html><html></html>", "HTML page"),
        (SCENARIO[:55], "cut off"),
        ("a = " + "[" * 100_000, "nested more than 32 deep"),
        ("a" + ".a" * 100_000 + " = 1", "nested more than 32 deep"),
        ("a" + ".a" * 100 + " = 1", "nested more than 32 deep"),
        ("seed = " + "9" * 5000, "small.toml"),
        ("#" * (MOST_BYTES + 1), "limit of 4 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_scenario_is_refused(simnet, content, expected):
    assert expected in refusal(simnet, write_sample(content))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--set", "seed"], "write KEY=VALUE"),
        (["--set", "policies=[tm,spt]"], "put text in quotes"),
        (["--set", "network..x=1"], "is not a key"),
        (["--set", "failure.at=1s"], "the scenario has no failure"),
        (["--set", "policies.tn.level=1"], "did you mean 'tm'?"),
        (["--policy", "[red]x[/red]"], "unknown policy '[red]x[/red]'"),
        (["--set", "\x1b[2Jkey=1"], "\\x1b[2Jkey"),
        (["--plugin", "absent.py"], "absent.py: the plug-in cannot be read"),
        (["--plugin", "links.csv"], "links.csv"),
        (["--jobs", "0"], "--jobs: 0 should be"),
        (["--out", "links.csv"], "this is a file"),
        (["--out", "."], "not simnet's results"),
    ],
)
def test_a_fault_in_the_arguments_is_named(simnet, arguments, expected):
    assert expected in refusal(simnet, write_sample(), *arguments)


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port", "htp://127.0.0.1:8786"])
def test_a_malformed_scheduler_address_is_refused(simnet, address):
    pytest.importorskip("distributed")
    assert "write tcp://HOST:PORT" in refusal(simnet, write_sample(), "--scheduler", address)


def test_an_unknown_scenario_gets_the_nearest_name(simnet):
    write_sample()
    assert "did you mean 'conference'?" in refusal(simnet, "conferance")
    assert "did you mean 'small.toml'?" in refusal(simnet, "smal.toml")


@pytest.mark.parametrize("command", ["report", "export"])
def test_a_folder_without_results_is_refused(simnet, command):
    result = simnet(command, ".")
    assert result.exit_code == 2
    assert "manifest.json" in result.stderr


KEYS = ["seed", "policies", "sweep", "workload", "network", "topology", "name", "label", "kind"]
KEYS += ["1", "2", "tm", "file", "failure", "link", "precision", "baseline", "control", "format"]
VALUES = st.recursive(
    st.sampled_from([0, 1, -1, 2.5, float("inf"), True, "", "tm", "1 s", "ring", "trace"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2)
    ),
    max_leaves=4,
)
DOTTED = st.lists(st.sampled_from(KEYS), min_size=1, max_size=3).map(".".join)


@settings(max_examples=400)
@given(st.dictionaries(DOTTED, VALUES, min_size=1, max_size=2), st.booleans())
def test_any_value_at_any_key_loads_or_is_refused(changes, swept):
    if swept:
        changes = {f"sweep.{key}": [value] for key, value in changes.items()}
    try:
        assert scenarios.load(write_sample(), settings=changes).specs
    except InputError as error:
        assert str(error).startswith("small.toml: ")


@pytest.mark.parametrize("arguments", [["--help"], ["run", "small.toml", "--set", "warmup=1h"]])
def test_help_and_validation_import_no_heavy_library(python, arguments):
    write_sample()
    _, log = python("-X", "importtime", *COMMAND, *arguments).communicate()
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "scenarios.schema" in imported
    assert not imported & {"numba", "polars", "matplotlib", "scipy", "networkx", "distributed"}


def test_a_meeting_that_memory_cannot_hold_is_refused_at_once():
    def load(**keys):
        network = {"topology": {"kind": "ring", "nodes": 4}}
        workload = [{"kind": "conference", **keys}]
        scenarios.load(
            {"duration": "1 h", "policies": ["tm"], "network": network, "workload": workload}
        )

    def attendance(stay):
        rows = "".join(f"{n},{n + stay},m,0\n" for n in range(3000))
        Path("people.csv").write_text("start_s,end_s,meeting,site\n" + rows)
        return {"file": "people.csv"}

    for keys in ({"size": 3000, "meetings": 1}, attendance(stay=3000)):
        with pytest.raises(ValueError, match="about 8,997,000 streams"):
            load(**keys)
        load(**keys, mode="speakers")
    load(**attendance(stay=10))
