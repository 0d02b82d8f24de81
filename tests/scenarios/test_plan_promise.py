"""The plan's promise: it holds on other days, whenever a failure comes."""

from pathlib import Path

import numpy as np
import pytest

import scenarios
from benchmarks import promise
from scenarios.planning import trials
from scenarios.planning.method import DAYS
from tests.scenarios.test_planning import HEADER, TRACE, column, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

pytestmark = pytest.mark.usefixtures("no_page")


@pytest.fixture
def asked(monkeypatch):
    """Every trial that a plan asks for."""
    found, measure = [], trials.TrialRunner._measure
    monkeypatch.setattr(
        trials.TrialRunner, "_measure", lambda self, some: found.extend(some) or measure(self, some)
    )
    return found


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 9, 13])
def test_ordinary_runs_on_a_random_scenarios_plan_keep_the_target(seed):
    found = promise.checked(seed, days=4, has_limits=seed == 13)
    assert found.bought_mbps > 0
    assert sum(found.misses) <= 4 * len(found.misses) / 20


def small_audience(**keys):
    tv = {"kind": "cdn", "origins": ["s"], "edges": ["r"], "viewers": 12, "channels": 200}
    links = HEADER + "s,r,1,1,1\ns,a,1,1,1\na,r,1,1,1\n"
    return scenario(links, workload=[tv | {"stay": "1 min"}], **keys)


@pytest.mark.parametrize("target", [{"target_utilization": 0.8}, {"target_blocking": 0.1}])
def test_each_confirming_day_has_a_seed_that_no_other_day_and_no_run_has(asked, target):
    made = plan(small_audience(**target), survive="none", years=1, growth="10 %")
    days = [t for t in asked if t.question.wanted in ("peaks", "run") and not t.question.roughly]
    numbers = [each.replication for each in days]
    assert made.confirmations["runs"].item() == DAYS
    assert len(set(numbers)) == len(numbers) >= 2 * DAYS and min(numbers) >= 1_000_000


def test_a_small_audience_gets_what_poisson_asks_for_and_not_one_days_peak():
    # At any instant 12 viewers are expected. Over 21 are there in 0.6% of them, over 32 in 1e-6.
    document = small_audience(target_utilization=1, control={"multicast_share": 0})
    document["workload"][0]["ladder"] = ["1 Mbps"]
    assert 22 <= column(plan(document, survive="none"))["sr"] <= 32


def test_a_large_crowd_is_drawn_once_and_gets_three_deviations_between_two_days():
    tv = {"kind": "cdn", "origins": ["s"], "viewers": 10_000, "ladder": ["1 Mbps"], "stay": "1 h"}
    keys = {"workload": [tv], "control": {"multicast_share": 0}, "target_utilization": 1}
    made = plan(scenario(HEADER + "s,r,1,0,1000\n", **keys), survive="none")
    # Two days differ by the root of 2 x 10,000, and 2% of the load is tolerated.
    load = column(made, "load_mbps")["sr"]
    assert column(made)["sr"] == pytest.approx(load + 3 * 141.4 - 200, abs=5)
    assert made.confirmations.is_empty()


def test_protected_pim_is_tried_at_many_times_of_failure(asked):
    plan(small_audience(target_utilization=0.8, control={"protection": "link"}))
    times = {f.at for trial in asked for case in trial.question.cases for f in case}
    assert np.histogram(list(times), bins=4, range=(0, 100))[0].min() >= 3


def test_a_repair_lasts_for_the_time_of_detection_too():
    # Until the failure is noticed, the tree holds s-a, onto which the demand has moved at once.
    Path("demands.csv").write_text("from,to,rate_mbps\ns,r,5\n")
    links = HEADER + "s,a,1,1,1\na,r,1,1,1\ns,r,1.5,1,1\na,x,1,1,1\nr,x,1,1,1\ns,x,9,1,1\n"
    duct = {"name": "duct", "links": [["s", "r"], ["a", "x"], ["r", "x"]]}
    network = {"demands": {"file": "demands.csv"}, "risk_group": [duct]}
    keys = {"policies": ["spt"], "target_utilization": 0.5, "control": {"detect_time": "5 s"}}
    made = plan(scenario(links, TRACE + "0,,tv,s,x,4\n", network, **keys), survive="risk_group")
    assert column(made, "load_mbps", "spt")["sa"] == 5


@pytest.mark.parametrize("policy", ["pim", "tm"])
def test_with_protection_a_plans_peak_with_all_links_up_is_a_runs(policy):
    random = np.random.default_rng(3)
    rows = (
        f"{start:.2f},{start + random.uniform(1, 9):.2f},tv{random.integers(5)},s,{node},3\n"
        for start, node in zip(np.sort(random.uniform(0, 90, 80)), "abcr" * 20, strict=True)
    )
    links = HEADER + "s,a,1,4,20\na,b,2,9,20\nb,r,1,2,20\nr,c,3,7,20\nc,s,2,3,20\na,r,4,1,20\n"
    control = {"protection": "link", "admission": False}
    document = scenario(links, TRACE + "".join(rows), policies=[policy], control=control)
    arcs = scenarios.run(document, "run", jobs=1, report=False).arcs
    made = plan(document, survive="none")
    assert made.links["load_mbps"].to_list() == arcs["load_peak_mbps"].to_list()
    assert made.failures["utilization_peak"].item() == arcs["utilization_peak"].max() > 0.5
