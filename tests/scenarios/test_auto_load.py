"""`"workload.load" = "auto"`: first the search alone, on loss models; then whole experiments."""

import functools
import shutil
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from scipy import stats

import analysis
import scenarios
import simnet as model
from analysis.folder.manifest import RunKey
from analysis.report import overview
from analysis.report.content import Study
from analysis.statistics.capacity import load_lines
from scenarios.running.auto_sweep import AutoSweep
from scenarios.schema import PrecisionSettings
from scenarios.sweep import axes_of
from tests.analysis.loss_models import erlang_b, load_at, noisy_run
from tests.analysis.made_up import manifest, swept
from tests.scenarios.samples import sample_dict, saved_runs, summary
from tests.scenarios.test_processes import start_cluster

pytestmark = pytest.mark.filterwarnings("ignore:The warm-up")

AUTO = {"workload.load": "auto"}


def searched(curves, start, target=0.01, seed=0, precision=None, held=(), joins_per_load=2000):
    """The results of a search on loss models, and its warnings. `held` are runs already there."""
    (axis,) = axes_of({"workload": [{"kind": "cdn", "load": start}], "sweep": AUTO})
    sweep = [swept(axis.key, axis.values, is_load=True, auto=True)]
    described = manifest(list(curves), replications=5, target_blocking=target, sweep=sweep)
    runs = {}

    def add(keys):
        for key in keys:
            load = axis.values[key.point]
            runs[key] = noisy_run(key, load, curves[key.policy], seed, joins_per_load)

    add(held)
    search = AutoSweep(described, *load_lines(described), runs, precision)
    for batch in search.batches():
        add(batch)
    return analysis.Results(None, described, list(runs.values())), search.warnings()


@pytest.mark.parametrize("target", [0.01, 0.1])
@pytest.mark.parametrize("off", [0.1, 10])
def test_the_search_brackets_erlangs_load_closely_in_few_runs(target, off):
    truth, trials, covered = load_at(target, erlang_b), 40, 0
    for seed in range(trials):
        results, warnings = searched({"a": erlang_b}, off * truth, target, seed)
        _, load, low, high = analysis.carried_load(results).row(0)
        covered += low <= truth <= high
        assert 0.75 * truth < low < load < high < 1.25 * truth
        loads = results.summary.filter(replication=4)["workload.load"]
        assert loads.filter(loads > load).min() / loads.filter(loads <= load).max() < 1.07
        assert len(results.runs) < 45
        assert not warnings
    assert covered >= stats.binom.ppf(0.001, trials, 0.95)


def test_each_policy_is_replicated_near_its_own_limit_and_at_one_common_load():
    curves = {"small": erlang_b, "large": functools.partial(erlang_b, circuits=60)}
    results, _ = searched(curves, 15)
    replicated = results.summary.filter(replication=1)
    small, large = (set(replicated.filter(policy=policy)["workload.load"]) for policy in curves)
    (common,) = small & large
    for loads, curve in ((small - {common}, curves["small"]), (large, curves["large"])):
        assert list(loads) == pytest.approx([load_at(0.01, curve)] * len(loads), rel=0.3)


def test_chance_zeros_among_few_viewers_are_not_taken_for_a_crossing():
    for seed in range(10):
        results, (warning,) = searched({"a": lambda _: 0.2}, 1, seed=seed, joins_per_load=300)
        assert "never falls to 1%" in warning
        assert "too few people" in warning
        assert analysis.carried_load(results)["load"].to_list() == [None]


def test_precision_adds_replications_around_the_crossing():
    def search(within, held=()):
        precision = PrecisionSettings(figure="not_served", within=within)
        return searched({"a": erlang_b}, 1, precision=precision, held=held)[0]

    results = search(0.1)
    load = analysis.carried_load(results)["load"][0]
    rows = analysis.compare(results).filter(metric="not_served")
    around = rows.filter((rows["workload.load"] / load).is_between(1 / 1.06, 1.06))
    assert len(around) == 2
    assert ((around["high"] - around["mean"]) / around["mean"]).max() <= 0.1
    assert 5 < around["replications"].min() < 50
    # A stricter search was interrupted after one run, far from the crossing.
    resumed = search(0.9, held=[RunKey(0, "a", at) for at in range(6)])
    assert analysis.carried_load(resumed)["load"][0] == pytest.approx(load, rel=0.05)


def circuits(load=1.0, capacity="10 Mbps", **changes):
    """Viewers of one link, each with a channel of their own: Erlang's loss system."""
    viewers = {"kind": "cdn", "viewers": 1, "load": load, "stay": "1 s", "ladder": ["1 Mbps"]}
    return {
        "duration": "60 s",
        "warmup": "5 s",
        "replications": 2,
        "target_blocking": 0.1,
        "policies": ["spt"],
        "network": {"topology": nx.path_graph(2), "capacity": capacity, "delay": "0 ms"},
        "control": {"compute_time": "0 ms", "install_time": "0 ms"},
        "workload": [viewers | {"channels": 1_000_000, "zipf": 0}],
        "sweep": AUTO,
        **changes,
    }


def run(scenario, out="out", **options):
    return scenarios.run(scenario, out, **{"jobs": 1, "report": False} | options)


@pytest.mark.parametrize(("target", "off", "duration"), [(0.01, 0.1, "5 min"), (0.1, 10, "1 min")])
def test_simulated_circuits_carry_erlangs_load(target, off, duration):
    truth = load_at(target, erlang_b)
    scenario = circuits(off * truth, target_blocking=target, duration=duration, replications=4)
    _, load, low, high = analysis.carried_load(run(scenario)).row(0)
    assert 0.6 * truth < low < truth < high < 1.4 * truth
    assert load == pytest.approx(truth, rel=0.1)


def test_it_resumes_and_repeats_on_processes_and_on_a_cluster(python):
    scenario = circuits(4, duration="30 s")
    run(scenario, "whole")
    for out, where in (("pool", {"jobs": 2}), ("dask", {"scheduler": start_cluster(python, 1)})):
        shutil.copytree("whole", out)
        for folder in sorted(Path(out, "runs").iterdir())[::2]:
            shutil.rmtree(folder)
        kept = saved_runs(out)
        run(scenario, out, **where)
        assert summary(out) == summary("whole")
        assert kept.items() < saved_runs(out).items()


def test_raising_replications_gives_the_figures_of_a_fresh_start():
    run(circuits(4, duration="30 s"))
    more = circuits(4, duration="30 s", replications=3)
    assert analysis.carried_load(run(more)).equals(analysis.carried_load(run(more, "fresh")))


def test_each_setting_of_another_key_has_its_own_search(simnet):
    sweep = AUTO | {"network.capacity": ["3 Mbps", "10 Mbps"]}
    results = run(circuits(4, sweep=sweep, replications=3))
    found = analysis.carried_load(results)
    assert found["network.capacity"].to_list() == sweep["network.capacity"]
    assert found["load"].to_list() == pytest.approx([1.27, 7.51], rel=0.25)
    assert results.manifest.scenario["sweep"] == sweep
    assert results.manifest.scenario["workload"][0]["load"] == pytest.approx(4, rel=0.03)
    assert simnet("export", "out").exit_code == simnet("report", "out").exit_code == 0
    page = Path("out/report.html").read_text()
    assert page.count("Load carried at 10% not served, with capacity") == 2
    assert "Repeat the command" not in page


def test_meetings_count_blocked_people():
    meetings = {"kind": "conference", "meetings": 2, "length": "3 s", "size": 4, "rate": "1 Mbps"}
    meetings |= {"join_late": "0.1 s", "leave_early": "0.1 s"}
    results = run(circuits(workload=[meetings], replications=1))
    load, runs = analysis.carried_load(results)["load"][0], results.summary
    below = runs.filter(runs["workload.load"] <= load).tail(1)
    above = runs.filter(runs["workload.load"] > load).head(1)
    assert below["participant_blocking"][0] <= 0.1 < above["participant_blocking"][0]
    assert below["blocking"][0] > 0.1


@pytest.mark.parametrize(
    ("scenario", "why"),
    [
        (circuits(workload=[{"kind": "cdn", "viewers": 0}]), "never reaches 10%.* Nobody joined"),
        (circuits(0.05, capacity="1 Gbps"), "never reaches 10%.* at load 5.01.* busiest link"),
        (circuits(4, capacity="0.5 Mbps"), "never falls to 10%.* 100% .* lack of capacity"),
    ],
)
def test_it_stops_and_says_why(scenario, why):
    with pytest.warns(UserWarning, match=why) as caught:
        results = run(scenario)
    assert str(caught[0].message) in analysis.load("out").manifest.warnings
    assert analysis.carried_load(results)["load"].drop_nulls().is_empty()
    assert len(results.runs) < 12


def test_it_says_that_the_load_carried_has_viewers_at_lower_rates():
    # Only the lower rate fits, so all step down, and the link is ten circuits again.
    scenario = circuits(7, duration="30 s", replications=1)
    scenario["workload"][0] |= {"adaptive": True, "ladder": ["20 Mbps", "1 Mbps"]}
    with pytest.warns(UserWarning, match="Under spt, 100% of the served joins step down"):
        results = run(scenario)
    assert analysis.carried_load(results)["load"][0] == pytest.approx(7.51, rel=0.3)


def test_a_failing_policy_ends_only_its_own_search():
    sample_dict()
    policies = ["spt", {"name": "mine", "fault": "raise"}]
    experiment = scenarios.load(circuits(4, policies=policies), plugins=["mine.py"])
    with pytest.raises(scenarios.RunsFailed) as caught:
        run(experiment)
    assert Counter(name.split(",")[0] for name in caught.value.failures) == {"mine": 1}
    assert analysis.carried_load(caught.value.results)["load"][0] == pytest.approx(7.5, rel=0.25)
    assert "has not finished" in overview.warnings(Study(caught.value.results))[0]


def test_a_workload_of_ones_own_needs_a_load_and_starts_from_its_default():
    @model.workload("scaled")
    def scaled(sim, load=100):
        yield sim.env.timeout(load)

    @model.workload("fixed")
    def fixed(sim):
        yield sim.env.timeout(1)

    assert scenarios.load(circuits(workload=[{"kind": "scaled"}])).axes[0].start == 100
    with pytest.raises(ValueError, match="needs a workload with a load"):
        scenarios.load(circuits(workload=[{"kind": "fixed"}]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"workload": [{"kind": "trace", "file": "trace.csv"}]}, "needs a workload with a load"),
        ({"workload": [{"kind": "cdn", "load": 0}]}, "a number above 0"),
        ({"sweep": {"network.capacity": "auto"}}, "only a workload's load"),
        ({"sweep": {"workload.load": "Auto"}}, 'or "auto"'),
        ({"sweep": AUTO | {"workload.1.load": "auto"}}, 'both "auto"'),
        ({"sweep": AUTO | {"seed": list(range(99))}}, '"auto" counts as 161'),
    ],
)
def test_what_cannot_be_searched_is_refused_when_the_scenario_is_checked(changes, message):
    with pytest.raises(ValueError, match=message):
        scenarios.load(circuits(**changes))
