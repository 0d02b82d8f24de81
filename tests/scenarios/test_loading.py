"""From a file, its overrides and its sweep to the runs."""

import json
import runpy
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import scenarios
from scenarios.documents import bundled
from scenarios.plugins import plugin_of
from scenarios.running.manifest import manifest_of
from scenarios.schema import PrecisionSettings
from simnet.tables.columns import SUMMARY
from tests.scenarios.conftest import ROOT
from tests.scenarios.samples import SCENARIO, sample_dict, write_sample

HALINS = [
    "tm",
    {"name": "halin", "label": "fine", "epsilon": 0.1},
    {"name": "halin", "label": "eps 0.5", "epsilon": 0.5},
]


def manifest(scenario, **overrides):
    return manifest_of(scenarios.load(scenario, **overrides), "")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_give_the_same_scenario(encoding, line_end):
    text = SCENARIO.replace('"spt"', '{ name = "spt", label = "café" }')
    expected = manifest(write_sample(text))
    Path("small.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert manifest("small.toml") == expected
    assert expected.policies == ["tm", "café"]


def test_spelling_and_working_directory_make_no_other_experiment(tmp_path, monkeypatch):
    expected = manifest(write_sample())
    write_sample("seed = 1\n" + SCENARIO.replace('"10 s"', '"10000 ms"'))
    monkeypatch.chdir(tmp_path.parent)
    assert manifest(tmp_path / "small.toml").difference(expected) is None


def test_the_recorded_scenario_loads_as_the_same_experiment():
    policies = [*HALINS, {"name": "halin", "max_total_delay": "0.4 s"}]
    first = manifest(sample_dict(policies=policies, sweep={"policies.fine.epsilon": [0.2, 0.3]}))
    assert manifest(json.loads(json.dumps(first.scenario))).difference(first) is None


def test_a_delay_option_reaches_the_run_in_milliseconds():
    policies = [{"name": "halin", "max_total_delay": "0.4 s"}]
    spec = scenarios.load(sample_dict(policies=policies)).specs[0, "halin"]
    assert spec.options["max_total_delay"] == 400


def test_a_sweep_has_every_combination_with_the_last_key_fastest():
    sweep = {"seed": range(5, 7), "control": {"workers": np.array([1, 2, 3])}}
    specs = scenarios.load(sample_dict(policies=["tm"], sweep=sweep)).specs
    found = [(spec.seed, spec.control.workers) for spec in specs.values()]
    assert found == [(5, 1), (5, 2), (5, 3), (6, 1), (6, 2), (6, 3)]
    assert len({id(spec.workloads[0]) for spec in specs.values()}) == 1


@pytest.mark.parametrize(("key", "loads"), [("workload.load", [3, 3]), ("workload.3.load", [1, 3])])
def test_a_workload_key_means_all_that_have_it_or_one_by_number(key, loads):
    scenario = sample_dict()
    scenario["workload"] += [{"kind": "cdn"}, {"kind": "conference"}]
    (point,) = scenarios.load(scenario, settings={key: 3}).points
    assert [workload.load for workload in point.workload[1:]] == loads
    assert scenario["workload"][2] == {"kind": "conference"}


@pytest.mark.parametrize(
    ("key", "epsilons"),
    [
        ("policies.epsilon", [None, 0.3, 0.3]),
        ("policies.2.epsilon", [None, 0.3, 0.5]),
        ("policies.eps 0.5.epsilon", [None, 0.1, 0.3]),
    ],
)
def test_a_policy_option_means_all_that_have_it_or_one_by_label_or_number(key, epsilons):
    specs = scenarios.load(sample_dict(policies=HALINS, sweep={key: [0.3]})).specs
    assert [spec.options.get("epsilon") for spec in specs.values()] == epsilons


def test_chosen_policies_keep_their_options_and_may_be_new():
    scenario = sample_dict(policies=HALINS, baseline="tm")
    chosen = manifest(scenario, policies=["pim", "eps 0.5"])
    assert (chosen.policies, chosen.baseline) == (["pim", "eps 0.5"], "pim")
    assert chosen.scenario["policies"][1]["epsilon"] == 0.5
    chosen = manifest(scenario, policies=["halin", "tm", "tm"])
    assert (chosen.policies, chosen.baseline) == (["fine", "eps 0.5", "tm"], "tm")


def test_a_setting_is_never_undone_by_the_sweep():
    scenario = sample_dict(sweep={"seed": [1, 2], "workload.max_delay": ["1 s", "2 s"]})
    assert [point.seed for point in scenarios.load(scenario, settings={"seed": 9}).points] == [9, 9]
    with pytest.raises(ValueError, match="would undo this setting"):
        scenarios.load(scenario, settings={"workload.1.max_delay": "5 s"})


def test_swept_values_are_numbers_in_one_unit_where_they_can_be():
    sweep = {
        "control.install_time": ["5 ms", "20 ms"],
        "control.detect_time": ["500 ms", "2 s"],
        "control.update": ["graft", "rebuild"],
        "workload.load": [0.5, 2],
    }
    swept = manifest(sample_dict(workload=[{"kind": "cdn"}], sweep=sweep)).sweep
    assert [([value.number for value in key.values], key.unit, key.is_load) for key in swept] == [
        ([5, 20], "ms", False),
        ([0.5, 2], "s", False),
        ([None, None], None, False),
        ([0.5, 2], None, True),
    ]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"policies": HALINS, "control": {"update": "graft"}}, "tm, fine, eps 0.5 coincide"),
        ({"policies": HALINS, "sweep": {"control.update": ["rebuild", "graft"]}}, "coincide"),
        ({"control": {"compute_time": "measured"}}, "will not repeat"),
        ({"policies": [{"name": "factoring", "time_limit": "2 s"}]}, "has a time_limit"),
    ],
)
def test_misleading_settings_get_one_warning(changes, expected):
    (warning,) = scenarios.load(sample_dict(**changes)).warnings
    assert expected in warning


def test_policies_that_differ_under_graft_get_no_warning():
    scenario = sample_dict(policies=["tm", "spt", "pim"], control={"update": "graft"})
    assert scenarios.load(scenario).warnings == []


def test_a_notebook_policy_is_known_by_its_code_and_the_values_that_it_uses():
    def digest(cell, factor=1, line="sorted"):
        source = f"import routing\n@routing.policy('p')\ndef p(problem): return {line}(FACTOR)"
        exec(compile(source, cell, "exec"), {"__name__": "__main__", "FACTOR": factor})
        return plugin_of("p").digest()

    assert digest("cell 1") == digest("cell 2")
    assert len({digest("cell"), digest("cell", factor=2), digest("cell", line="list")}) == 3


@pytest.mark.parametrize("name", [*bundled(), "my own"])
def test_init_writes_a_valid_scenario_and_never_replaces_a_file(simnet, name):
    assert simnet("init", name).exit_code == 0
    path = Path(f"{name}.toml")
    assert scenarios.load(path).warnings == []
    if name in bundled():
        assert path.read_bytes() == bundled()[name].read_bytes()
    path.write_text("edited")
    assert simnet("init", name).exit_code == 2
    assert path.read_text() == "edited"


def test_a_bundled_name_is_not_shadowed_by_a_folder_or_silently_by_a_copy():
    Path("cdn").mkdir()
    Path("cdn.toml").write_text("edited")
    with pytest.warns(UserWarning, match="name cdn.toml"):
        assert scenarios.load("cdn").name == "cdn"


def test_the_json_schema_describes_a_file():
    schema = json.loads(json.dumps(scenarios.json_schema()))
    assert set(schema["required"]) == {"duration", "policies", "network"}
    assert schema["properties"]["duration"]["type"] == "string"
    assert {"type": "string"} in schema["properties"]["policies"]["items"]["anyOf"]


def test_a_precision_can_be_asked_only_of_summary_columns():
    assert set(get_args(PrecisionSettings.model_fields["figure"].annotation)) <= set(SUMMARY)


def test_the_reference_matches_the_schema():
    script = runpy.run_path(str(ROOT / "docs" / "update_reference.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["updated"](page), "run: python docs/update_reference.py"
