"""Each bundled scenario shows what its comments say it does."""

import pytest

import analysis
import scenarios
from tests.scenarios.test_planning import first_day_only as first_day_only
from tests.scenarios.test_planning import no_page as no_page

# A single replication is noisy enough to set off the warning about the warm-up.
pytestmark = pytest.mark.filterwarnings("ignore:The warm-up")


def figures(name, policies=(), settings=()):
    once = {"replications": 1, **dict(settings)}
    experiment = scenarios.load(name, policies=policies, settings=once)
    summary = scenarios.run(experiment, jobs=1, report=False).summary
    return {row["policy"]: row for row in summary.iter_rows(named=True)}


def test_cdn_serves_everyone_and_each_policy_costs_less_than_pim():
    runs = figures("cdn")
    pim = runs.pop("pim")
    assert pim["blocked"] == 0
    for run in runs.values():
        assert run["blocked"] == 0
        assert run["cost_per_delivered"] < 0.95 * pim["cost_per_delivered"]
    assert runs["fasterdsp"]["gap_mean"] < runs["spt"]["gap_mean"] < pim["gap_mean"]


def test_a_flash_crowd_costs_multicast_little():
    tm = figures("flash-crowd", ["tm"])["tm"]
    assert tm["joins"] > 20_000
    assert tm["unicast_mbps"] > 10 * tm["bandwidth_mbps"]


def test_each_step_from_one_sfu_to_multicast_carries_the_same_meetings_on_less():
    runs = figures("conference")
    one, cascaded, shortest, cheap = (run["bandwidth_mbps"] for run in runs.values())
    assert one > cascaded > shortest > cheap
    assert {run["participant_blocking"] for run in runs.values()} == {0}
    assert runs["multicast-tm"]["delay_repairs"] > 0
    assert runs["multicast"]["delay_ms_max"] < runs["one-sfu"]["delay_ms_max"]
    assert runs["multicast"]["delay_ms_max"] < runs["multicast-tm"]["delay_ms_max"] <= 30 + 1e-9


def test_one_sfu_and_the_origins_send_a_copy_to_each_person():
    origin_only = figures("relays", ["origin-only"])["origin-only"]
    assert origin_only["cost_rate"] == pytest.approx(origin_only["unicast_cost_rate"])
    experiment = scenarios.load("conference", policies=["one-sfu"], settings={"replications": 1})
    assert scenarios.run(experiment, jobs=1, report=False).joins["unicast"].all()


def test_on_half_the_capacity_only_the_origins_alone_overload_links():
    origin_only, relays, multicast = figures("relays", (), {"network.capacity": "5 Gbps"}).values()
    assert origin_only["overloaded_arcs"] > relays["overloaded_arcs"] == 0
    assert origin_only["bandwidth_mbps"] > relays["bandwidth_mbps"] > multicast["bandwidth_mbps"]


def test_each_of_the_finals_fixes_saves_ports(no_page, first_day_only):
    hundredth = {"workload.load": 0.01, "network.capacity": "8 Gbps", "duration": "10 s"}
    experiment = scenarios.load("final", settings=hundredth | {"control.site_capacity": "40 Gbps"})
    with pytest.warns(UserWarning, match="come from a local search"):
        plan = scenarios.plan(experiment, survive="link", step="1 Gbps", jobs=1)
    today, moved, tuned, multicast = plan.summary["ports"]
    assert 0.85 * today > max(moved, tuned) > 10 * multicast
    assert plan.sites.filter(policy="today").row(0, named=True)["needed_mbps"] > 40_000


def test_protection_trades_bandwidth_for_outage_on_both_planes():
    runs = figures("failures", settings={"duration": "30 min"})
    for plain, protected in (("pim", "mofrr"), ("tm", "live-live")):
        assert 0 < runs[protected]["outage_s"] < runs[plain]["outage_s"]
        assert runs[protected]["bandwidth_mbps"] > runs[plain]["bandwidth_mbps"]
    assert runs["live-live"]["protected_share"] > runs["mofrr"]["protected_share"] > 0


def test_halins_budget_binds():
    blocked = {label: run["blocked"] for label, run in figures("halin").items()}
    assert blocked["halin"] == 0 < blocked["halin-40ms"] < blocked["halin-30ms"]


def test_the_load_sweep_finds_that_load_weights_carry_more_than_pim():
    once = {"replications": 1, "grading.floor_samples": 1}
    experiment = scenarios.load("load-sweep", policies=["pim", "tm-load"], settings=once)
    results = scenarios.run(experiment, jobs=1, report=False)
    pim, weighted = analysis.carried_load(results)["load"]
    assert weighted > 1.5 * pim
    assert (results.summary["unserved_floor"] <= results.summary["unserved"]).all()
    assert results.summary["unserved_floor"].max() > 0


def test_in_the_studio_either_hash_overloads_links_and_the_controller_needs_to_refuse_nobody():
    runs = figures("studio")
    controller = runs.pop("controller")
    assert (controller["overloaded_arcs"], controller["blocked"]) == (0, 0)
    assert all(run["overloaded_arcs"] and not run["blocked"] for run in runs.values())
    assert runs["pim-consistent"]["bandwidth_mbps"] < 0.9 * runs["pim-hash"]["bandwidth_mbps"]


def test_trees_together_leave_more_room_and_come_near_the_proven_least():
    runs = figures("together", ["pim", "tm", "tm-together"])
    together = runs.pop("tm-together")
    assert together["not_served"] == together["outage_s"] == 0
    assert together["utilization_sampled"] <= together["utilization_floor"] + 2 * 8 / 200
    for run in runs.values():
        assert run["utilization_floor"] == pytest.approx(together["utilization_floor"])
        assert together["utilization_peak"] < run["utilization_peak"]
