"""Verdicts and plans that people act on. Each case's expected.txt works out its answer."""

import json
import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pytest import approx

import analysis
import scenarios
from analysis.folder.manifest import RunKey
from analysis.folder.migration import EarlierRun
from analysis.planning import tables
from analysis.statistics.comparison import comparisons
from analysis.statistics.floor import floor_sentences
from analysis.statistics.wording import plain
from scenarios.planning.blocking_rule import not_served
from scenarios.running import progress
from simnet.workloads.outcomes import FATES, Group
from tests.scenarios.test_planning import HEADER, TRACE, column, pageless, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

CASES = Path(__file__).parents[1] / "cases"
ONE_LINK = HEADER + "s,r,1,1,10\n"


def case(name, **settings):
    """The cases mean PIM with admission control."""
    settings = {"control.admission": True} | settings
    return scenarios.load(CASES / "answers" / name / "scenario.toml", settings=settings)


def run(experiment):
    return scenarios.run(experiment, "out", jobs=1, report=False, overwrite=True)


def screen(results):
    from scenarios.cli.verdict import screen

    return " ".join(" ".join(screen(results)[0]).split())


def test_a_saturated_controller_carries_less():
    results = run(case("slow-carries-more", duration="70 min", replications=3))
    assert screen(results).startswith("Keep the baseline fast.")
    carried = dict(analysis.carried_load(results).select("policy", "load").rows())
    assert carried == {"fast": approx(4.46 / 4, abs=0.2), "slow": None}


@pageless
def test_a_plan_that_no_capacity_helps_is_not_confirmed_and_saves_nothing():
    keys = {"workload.load": 4, "duration": "40 min", "target_blocking": 0.1}
    with pytest.warns(UserWarning, match="slow is not confirmed.* give up.* no capacity helps"):
        made = plan(case("slow-carries-more", **keys), survive="none")
    assert made.summary.select("confirmed", "saving").rows() == [(True, 0), (False, None)]
    assert made.summary["blocking"][1] == approx(1 - 60 / 20 / 16, abs=0.1)


def test_a_meeting_does_not_hide_viewers_who_gave_up():
    results = run(case("tv-not-served"))
    tv, meetings = results.workloads.rows(named=True)
    assert (tv["not_served"], tv["blocked"], meetings["not_served"]) == (1, 0, 0)
    share = tv["joins"] / (tv["joins"] + results.summary["participants"].item())
    assert results.summary["not_served"].item() == approx(share)
    assert "Not served in workload 1: 100% under tm." in screen(results)
    # An older folder lacks the column, and gives the same figure from its tables.
    stored = analysis.load("out").runs[0]
    assert EarlierRun(stored.key, {}, stored.facts, stored.files).not_served == approx(share)


@pytest.mark.parametrize("later", ["", "20,30,one,s,r,4\n" * 50])
def test_always_on_streams_that_were_refused_are_on_the_first_screen(later):
    always_on = "".join(f"0,,{name},s,r,4\n" for name in ("one", "two", "very", "wide"))
    results = run(scenario(ONE_LINK, TRACE + always_on + "1,2,brief,s,r,4\n" + later))
    told = "Refused, of the joins made before the window: 50% under pim."
    assert told in screen(results)
    assert told.removesuffix("pim.") in analysis.write_report("out").read_text("utf-8")


def test_without_a_warm_up_those_who_are_there_at_the_start_count_as_not_served():
    # Two of four streams fit, and two later viewers join one of those.
    there = "".join(f"0,,{name},s,r,4\n" for name in ("one", "two", "very", "wide"))
    document = scenario(ONE_LINK, TRACE + there + "15,,one,s,r,4\n" * 2) | {"warmup": 0}
    document["workload"][0]["time_zero"] = 10
    results = run(document)
    assert results.summary["joins", "not_served"].row(0) == (2, approx(2 / 6))
    assert "the share not served is 33%" in screen(results)


def test_so_do_those_of_a_drawn_audience_that_nobody_else_joins():
    document = scenario(ONE_LINK, TRACE) | {"warmup": 0}
    audience = {"viewers": 30, "channels": 10**4, "zipf": 0, "stay": "10000 d"}
    document["workload"] = [{"kind": "cdn", "origins": ["s"], "ladder": ["4 Mbps"], **audience}]
    results = run(document)
    assert results.summary["not_served"].item() == approx(1 - 2 / len(results.joins))


def test_a_large_workload_does_not_hide_a_small_one():
    Path("few.csv").write_text(TRACE + "".join(f"20,,c{n},s,r,3\n" for n in range(4)))
    document = scenario(ONE_LINK, TRACE + "15,,tv,s,r,1\n" * 996)
    document["workload"].append({"kind": "trace", "file": "few.csv"})
    shown = screen(run(document))
    assert "not served is 0.10%" in shown and "Not served in workload 2: 25% under pim." in shown


@pageless
def test_a_plan_is_for_the_viewers_of_the_warm_up_too():
    slim = {"network.link": [{"between": ["s", "r"], "capacity": "5 Mbps"}]}
    assert column(plan(case("plan-drops-warmup", **slim), survive="none")) == {"sr": 20}


@pageless
def test_a_plan_is_not_for_a_peak_that_ends_in_the_warm_up():
    trace = TRACE + "0,8,one,s,r,10\n5,9,two,s,r,10\n20,,tv,s,r,10\n"
    assert column(plan(scenario(ONE_LINK, trace), survive="none")) == {"sr": 10}


@pageless
def test_two_empty_runs_do_not_prove_that_nobody_comes():
    made = plan(case("plan-thinks-repeating", seed=4, target_blocking=0.1), survive="none")
    assert min(column(made, policy="tm").values()) >= 3 * 1.5
    assert "same for every seed" not in " ".join(made.notes)


@pageless
def test_a_link_that_carries_most_of_the_audience_is_a_single_point():
    made = plan(case("spof-missed"))
    assert made.losses.select("failure", "share").rows() == [("link b - c", approx(27 / 28, 1e-3))]
    assert tables.single_points(made, 5).title == "Single points of failure"


@pageless
def test_a_viewer_who_had_the_stream_is_lost_to_the_delay_bound():
    links = HEADER + "s,r,1,1,9\ns,x,1,50,9\nx,r,1,50,9\n"
    workload = [{"kind": "trace", "file": "trace.csv", "max_delay": "10 ms"}]
    made = plan(scenario(links, TRACE + "0,,tv,s,r,1\n", workload=workload))
    assert made.losses.select("failure", "cause", "share").rows() == [("link r - s", "delay", 1)]


def test_speakers_count_however_many_keys_are_written_out():
    assert run(case("speakers-3")).summary["delivered_mbps"].item() == approx(
        108, rel=1e-3
    )  # Less the setup.


@pytest.mark.parametrize(("later_keys", "speakers"), [({}, None), ({"searching": False}, 3)])
def test_only_the_relay_of_release_1_forwards_everyone(later_keys, speakers):
    shutil.copytree(CASES.parent / "analysis" / "format-1", "old")
    content = json.loads(Path("old/manifest.json").read_text()) | later_keys
    content["scenario"]["workload"] = [{"kind": "conference", "mode": "relay", "speakers": 3}]
    Path("old/manifest.json").write_text(json.dumps(content))
    assert analysis.load("old").manifest.scenario["workload"][0]["speakers"] == speakers


@pytest.mark.parametrize("settings", [{}, {"workload.adaptive": False, "grading.work_limit": 1}])
def test_a_floor_of_zero_blames_no_routing_and_the_fullest_link_is_named(settings):
    results = run(case("floor-blames-routing", duration="20 min", **settings))
    for each in results.runs:
        each.summary["unserved_floor"] = 0.0
    said = plain(" ".join(floor_sentences(comparisons(results)[0])))
    assert "the rest may be so too" in said and "fault" not in said and "s → r" in said


def test_a_controller_that_was_placed_and_is_cut_off_gets_a_warning():
    path = CASES / "failover" / "origin-fails-over" / "scenario.toml"
    with pytest.warns(UserWarning, match="cuts routers off from the controller at p"):
        run(scenarios.load(path, settings={"control.controller": "p"}))
    assert "from the controller at p" in analysis.write_report("out").read_text("utf-8")


@pytest.mark.parametrize(
    ("policies", "control", "sweep", "is_unused"),
    [
        (["tm"], {"ecmp": True}, {}, True),
        (["tm", "pim"], {"ecmp": True}, {}, False),
        (["pim"], {"weights": "utilization"}, {}, True),
        (["tm"], {"switch_time": "1 s"}, {}, True),
        (["tm"], {"switch_time": "1 s"}, {"control.protection": ["none", "link"]}, False),
        (["tm"], {"reoptimize_threshold": 0.5}, {}, True),
        (["pim"], {"workers": 1}, {}, False),  # A manifest spells out every default.
    ],
)
def test_a_key_that_no_policy_uses_gets_a_warning(policies, control, sweep, is_unused):
    experiment = scenarios.load(scenario(policies=policies, control=control, sweep=sweep))
    expected = [f"control.{key} has no effect on these policies" for key in control]
    assert [each.partition(":")[0] for each in experiment.warnings] == expected * is_unused


@pytest.mark.parametrize("replications", [1, 3])
def test_a_trace_with_nothing_random_is_neither_starred_nor_told_to_replicate(replications):
    links = HEADER + "s,a,4,1,9\ns,b,4,1,9\na,b,1,1,9\n"
    trace = TRACE + "0,,tv,s,a,1\n0,,tv,s,b,1\n"
    document = scenario(links, trace, policies=["pim", "tm"], replications=replications)
    shown = screen(run(document))
    assert shown.startswith("Run tm.") and "*" not in shown and "Nothing here is random" in shown
    drawn = screen(run(document | {"network": {"topology": "links.csv", "asymmetry": 1.1}}))
    assert "Nothing here is random" not in drawn


def test_drawn_costs_are_not_called_km():
    network = {"topology": "sndlib/polska", "asymmetry": 4}
    document = {"duration": "20 s", "policies": ["spt"], "network": network}
    document["workload"] = [{"kind": "cdn", "start": "steady", "viewers": 20}]
    shown = screen(run(document))
    assert "km" not in shown and "costs are drawn at random" in shown
    assert "km per viewer" in screen(run(document | {"network": {"topology": "sndlib/polska"}}))


def test_a_steady_start_with_a_flash_crowd_needs_no_longer_warm_up(recwarn):
    crowd = {"at": "30 s", "viewers": 300, "over": "150 s"}
    tv = {"kind": "cdn", "start": "steady", "viewers": 100, "stay": "1 h", "flash_crowd": [crowd]}
    run(scenario(ONE_LINK, workload=[tv | {"channels": 1}], duration="200 s"))
    assert not [each for each in recwarn if "warm-up" in str(each.message)]


@pytest.mark.parametrize(
    ("stage", "end"), [("", " s left\n"), ("Sizing: ", " left in this step\n")]
)
def test_progress_in_a_file_is_a_plain_line_with_the_time_left(monkeypatch, capsys, stage, end):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    keys, shown = [RunKey(0, "tm", number) for number in range(4)], ""
    with progress.ProgressBar() as bar:
        bar.stage = stage
        bar.expect(dict(zip(keys, [3, 1, 1, 5], strict=True)))
        bar.report(keys[0], 0.5)
        time.sleep(0.01)
        bar.finish(keys[0])
        for _ in range(3000):
            time.sleep(0.01)
            if "3 of 10 runs after" in (shown := shown + capsys.readouterr().err):
                break
    assert "3 of 10 runs after" in shown and end in shown and "\x1b" not in shown


def test_the_workloads_add_up_to_the_summary():
    results = run(case("tv-not-served", duration="20 min", **{"control.install_time": "5 ms"}))
    columns = pl.col("joins", "blocked", "bandwidth_mbps", "delivered_mbps")
    assert results.workloads.select(columns.sum()).row(0) == approx(
        results.summary.select(columns).row(0)
    )


@pytest.mark.parametrize(
    ("fates", "all_up", "under_failure"),
    [
        ({"pending": 1, "unreachable": 999}, 1, 0.001),  # The origin's node is down.
        ({"abandoned": 100, "unreachable": 400, "served": 450, "capacity": 50}, 0.55, 0.19),
        ({"abandoned": 7}, 1, 1),
    ],
)
def test_under_a_failure_those_who_wait_may_have_had_no_path(fates, all_up, under_failure):
    outcomes = np.zeros((len(Group), len(FATES)), int)
    outcomes[Group.VIEWERS] = [fates.get(fate, 0) for fate in FATES]
    run = SimpleNamespace(outcomes=outcomes, viewer_s=1.0, outage_s=0.0, overloaded=0.0)
    assert not_served(SimpleNamespace(failures=()), run) == all_up
    assert not_served(SimpleNamespace(failures=["any"]), run) == under_failure


@pageless
def test_a_small_remote_audience_is_not_given_up():
    # 1% of the viewers are behind a costly link, so the target of 5% could do without them all.
    trace = "".join(f"{20 + n / 2},{20.4 + n / 2},tv,s,near,1\n" for n in range(99))
    links = HEADER + "s,near,1,0,9\ns,far,1000,0,9\n"
    document = scenario(links, TRACE + trace + "30,31,tv,s,far,1\n", target_blocking=0.05)
    assert column(plan(document, survive="none")) == {"snear": 1, "sfar": 1}
