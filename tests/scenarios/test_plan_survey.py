"""The survey that both kinds of plan start from: against whole runs, and whom failures cost."""

from dataclasses import replace

import numpy as np
import pytest

import scenarios
from scenarios.planning.contingencies import Case, contingencies
from simnet.survey import Survey
from simnet.tables.measurement import measure_run
from tests.scenarios.test_plan_by_load import random_scenario
from tests.scenarios.test_planning import (
    HEADER,
    TRACE,
    column,
    crowd,
    erlang_circuits,
    pageless,
    plan,
    scenario,
)
from tests.scenarios.test_planning import first_day_only as first_day_only
from tests.scenarios.test_planning import no_page as no_page

both_kinds = pytest.mark.parametrize("target", ["target_blocking", "target_utilization"])


@pytest.mark.parametrize(
    ("seed", "policy", "control"),
    [
        (0, "pim", {"leave_delay": "1 s"}),
        (1, "tm", {"update": "graft", "compute_time": "0 s"}),
        (2, "pim", {"protection": "link"}),
        (5, "spt", {"replicate_at": ["a", "b"], "compute_time": "0 s"}),
    ],
)
def test_a_survey_has_the_loads_of_whole_runs(seed, policy, control):
    (spec,) = scenarios.load(random_scenario(seed, policy, control, (1, 2, 5))).specs.values()
    survey = Survey(spec, network := spec.topology.build(spec.streams), with_levels=True)
    for failure in contingencies(spec, network, ["link"])[1:]:
        failures = Case(failure, 9.0).failures
        surveyed = survey.under(failures).levels()
        whole = measure_run(replace(spec, failures=failures), network, True, lambda _: None)
        for field in ("peak", "min_capacity_mbps", "standing", "used"):
            np.testing.assert_allclose(getattr(surveyed, field), getattr(whole, field))
        # Signalling may differ by milliseconds, and the order of sessions within an instant.
        ours, theirs = (run.levels[run.levels[:, 2] > 0.1, :3] for run in (surveyed, whole))
        np.testing.assert_allclose(ours, theirs, atol=0.05)
        assert surveyed.levels[:, 4].sum() == whole.levels[:, 4].sum() > 0


@pageless
def test_a_detour_is_sized_as_erlang_b_has_it_before_anything_is_added(first_day_only):
    calls = {"kind": "cdn", "channels": 10**6, "zipf": 0, "ladder": ["1 Mbps"], "origins": ["a"]}
    document = scenario(
        HEADER + "a,b,1,0,1\na,c,1,0,1\nc,b,1,0,1\n",
        duration="5000 s",
        warmup="300 s",
        target_blocking=0.1,
        workload=[calls | {"viewers": 20, "stay": "1 min", "edges": ["b"]}],
    )
    # Two links in a row refuse the same calls, but the estimate gives each half of the 10%.
    circuits = column(plan(document, step="1 Mbps"))["cb"]
    assert circuits == pytest.approx(erlang_circuits(20, 0.05), abs=1)


@pageless
def test_a_stream_takes_the_room_that_another_leaves_at_that_instant():
    trace = TRACE + "20,50,one,s,r,10\n50,,two,s,r,10\n"
    document = scenario(HEADER + "s,r,1,0,9\n", trace, control={"install_time": "0 s"})
    assert column(plan(document, survive="none")) == {"sr": 10}


@pageless
@both_kinds
def test_the_side_without_the_controller_is_lost_although_it_has_an_origin(target):
    links = HEADER + "x,a,1,1,9\na,b,5,1,9\nb,y,1,1,9\n"
    workload = crowd(origins=["x", "y"], origin_choice="nearest", viewers=1_000)
    for controller in "ab":
        control = {"controller": controller}
        made = plan(
            scenario(links, workload=workload, policies=["tm"], control=control, **{target: 0.3})
        )
        assert made.losses["failure", "cause"].rows() == [("link a - b", "controller")]


@pageless
@both_kinds
def test_a_relay_and_a_sender_are_lost_for_lack_of_a_path_and_not_of_the_controller(target):
    meeting = {"kind": "conference", "file": "trace.csv", "mode": "relay", "relay": "r"}
    document = scenario(
        HEADER + "a,r,1,1,9\nb,r,1,1,9\nr,q,1,1,9\nq,b,1,1,9\na,c,1,1,9\nc,q,1,1,9\nq,d,1,1,9\n",
        "start_s,end_s,meeting,site\n1,,m,a\n2,,m,b\n3,,m,d\n",
        workload=[meeting],
        policies=["tm"],
        control={"controller": "c"},
        **{target: 0.3},
    )
    lost = {
        row[0]: row[1:]
        for row in plan(document, survive=["link", "node"])
        .losses["failure", "cause", "share"]
        .rows()
    }
    assert lost["node r"] == ("disconnected", 1) and lost["node c"] == ("controller", 1)
    # People count, and not the four of six streams that are to or from d.
    assert lost["link d - q"] == ("disconnected", pytest.approx(1 / 3, 0.02))
